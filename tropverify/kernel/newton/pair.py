"""An approximate invariant pair (X, T), with T block diagonal, and the powers of T."""

# See "The identity" in docs/proofs.md.
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from flint import acb, acb_mat, arb
from scipy.sparse import csr_array

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array, ldexp
from tropverify.kernel.arithmetic.balls import Ball
from tropverify.kernel.arithmetic.limbs import BITS_PEELED, Fixed, peeled

# Numbers in one limb of one block of columns: this bounds memory, and suits the cache.
_CHUNK_ENTRIES = 2**16
_LEAST_CHUNK_COLUMNS = 64
_LARGEST_SHARED_BLOCK = 16  # a larger one is a dense product by itself


class Layout:
    """The pattern of a block diagonal matrix, whose entries are listed block by block, by rows."""

    def __init__(self, sizes: Array) -> None:
        self.sizes = sizes
        self.starts = np.concatenate([[0], np.cumsum(sizes)])
        self.entry_starts = np.concatenate([[0], np.cumsum(sizes**2)])
        self.width, self.largest = int(self.starts[-1]), int(sizes.max())
        self.owners = np.repeat(np.arange(len(sizes)), sizes)

    def span(self, block: int) -> slice:
        return slice(int(self.starts[block]), int(self.starts[block + 1]))

    def clusters(self) -> list[tuple[int, slice]]:
        """The blocks larger than 1×1, with their columns."""
        return [(block, self.span(block)) for block in np.flatnonzero(self.sizes > 1).tolist()]

    def matrix(self, entries: Array) -> csr_array:
        return csr_array((entries, *self._pattern), shape=(self.width, self.width))

    def times(self, X: Array, entries: Array) -> Array:
        """X times the block diagonal matrix with these entries."""
        if self.largest == 1:
            return np.asarray(X * entries)
        if len(self.sizes) == 1:
            return np.asarray(X @ entries.reshape(self.width, self.width))
        return np.asarray(X @ self.matrix(entries))

    def chunks(self, rows: int) -> Iterator[tuple[slice, slice, "Layout"]]:
        """Runs of whole blocks: their columns, their entries, and their own layout."""
        labels = self.starts[:-1] // max(_CHUNK_ENTRIES // rows, _LEAST_CHUNK_COLUMNS)
        is_large = self.sizes > _LARGEST_SHARED_BLOCK
        breaks = (np.diff(labels) != 0) | np.diff(self.sizes > 1) | is_large[1:] | is_large[:-1]
        bounds = [0, *(np.flatnonzero(breaks) + 1), len(self.sizes)]
        for first, last in pairwise(bounds):
            columns = slice(self.starts[first], self.starts[last])
            entries = slice(self.entry_starts[first], self.entry_starts[last])
            yield columns, entries, Layout(self.sizes[first:last])

    @cached_property
    def _pattern(self) -> tuple[Array, Array]:
        lengths = self.sizes[self.owners]
        pointers = np.concatenate([[0], np.cumsum(lengths)])
        offsets = np.repeat(self.starts[self.owners] - pointers[:-1], lengths)
        return np.arange(pointers[-1]) + offsets, pointers


@dataclass(frozen=True, eq=False)
class Pair:
    """Exact X and T. For a real problem, the ``mirrored`` blocks stand for their conjugates too.

    The whole pair has these columns first, and then the conjugates of the mirrored ones.
    """

    X: Fixed
    blocks: Sequence[acb_mat]
    mirrored: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "X", self.X.as_exact())
        object.__setattr__(self, "blocks", tuple(block.mid() for block in self.blocks))
        object.__setattr__(self, "mirrored", np.array(self.mirrored, dtype=bool))
        is_square = all(block.nrows() == block.ncols() for block in self.blocks)
        if not is_square or self.mirrored.shape != (len(self.blocks),):
            raise CertificationError("the pair's parts do not fit together")

    @cached_property
    def layout(self) -> Layout:
        return Layout(np.array([block.nrows() for block in self.blocks]))

    @cached_property
    def whole_layout(self) -> Layout:
        return Layout(np.concatenate([self.layout.sizes, self.layout.sizes[self.mirrored]]))

    @cached_property
    def twins(self) -> Array:
        """The columns whose conjugates end the whole pair."""
        return np.flatnonzero(self.mirrored[self.layout.owners])

    @cached_property
    def whole_blocks(self) -> list[acb_mat]:
        twins = [self.blocks[block] for block in np.flatnonzero(self.mirrored).tolist()]
        return [*self.blocks, *(block.conjugate() for block in twins)]

    @cached_property
    def entries(self) -> Array:
        """T in float64, in the order of the layout."""
        return np.array([complex(z) for block in self.blocks for z in block.entries()])

    @cached_property
    def norms(self) -> Array:
        """About the 1-norm of each block."""
        sums = self.layout.times(np.ones((1, self.layout.width)), np.abs(self.entries))[0]
        norms = np.maximum.reduceat(sums, self.layout.starts[:-1])
        if not (np.isfinite(norms).all() and norms.min() > 0):
            raise CertificationError("an eigenvalue is outside the range of float64")
        return np.asarray(norms)

    def whole(self, columns: Array) -> Array:
        """From an array with a column for each of X's to one for each of the whole pair's."""
        return np.concatenate([columns, columns.take(self.twins, axis=-1).conj()], axis=-1)

    def part(self, chosen: Array) -> "Pair":
        """The pair of the blocks where ``chosen`` is true."""
        blocks = [self.blocks[index] for index in np.flatnonzero(chosen).tolist()]
        return Pair(self.X.part(chosen[self.layout.owners]), blocks, self.mirrored[chosen])

    def moved_since(self, old: "Pair") -> Array:
        """For each block, whether T or X differs at all from an earlier pair's. Values decide."""
        is_alike = np.array_equal(self.layout.sizes, old.layout.sizes)
        if not (is_alike and np.array_equal(self.mirrored, old.mirrored)):
            return np.ones(len(self.blocks), dtype=bool)
        differs = self.X.differs_from(old.X)
        # Arb calls two balls equal only if both are exact.
        changed = [not new == block for new, block in zip(self.blocks, old.blocks, strict=True)]  # noqa: SIM201
        return np.asarray(np.logical_or.reduceat(differs, self.layout.starts[:-1]) | changed)

    def whole_ball(self, ball: Ball) -> Ball:
        return Ball(self.whole(ball.mid), self.whole(ball.rad))


class Powers:
    """T^k = 2^exponents[k] T̂_k block by block, for k = 0, …, d, with ‖T̂_k‖₁ at most about ½."""

    def __init__(self, pair: Pair, degree: int) -> None:
        self._pair = pair
        steps = np.arange(degree + 1)[:, None]
        self.exponents = np.ceil(steps * np.log2(pair.norms)).astype(int) + 1
        self._entries: list[list[acb]] = [[] for _ in range(degree + 1)]
        unit = cache(lambda exponent: arb((1, -exponent)))
        for index, block in enumerate(pair.blocks):
            if block.nrows() == 1:  # a scalar is several times faster than a 1×1 matrix
                base, number = block[0, 0], acb(1)
                exponents = self.exponents[:, index].tolist()
                for entries, exponent in zip(self._entries, exponents, strict=True):
                    entries.append(number * unit(exponent))
                    number = number * base
                continue
            power = acb_mat(block.nrows(), block.nrows(), 1)
            for k, entries in enumerate(self._entries):
                # The powers of a block that is far from normal lie far below those of its norm.
                columns = power.transpose().tolist()
                norm = max(sum(map(acb.abs_upper, column), arb(0)).upper() for column in columns)
                mantissa, exponent = norm.man_exp()
                if mantissa:
                    self.exponents[k, index] = int(exponent) + int(mantissa).bit_length() + 1
                entries += (power * unit(int(self.exponents[k, index]))).entries()
                power = power * block

    def fixed(self, k: int, count: int, shifts: Array | None = None) -> Fixed:
        """T̂_k, times 2^shifts ≤ 1 for each block, in ``count`` limbs."""
        bits = self._pair.X.bits
        terms, error = peeled(self._entries[k], bits * count // BITS_PEELED + 1 if k else 1)
        if shifts is not None:
            if shifts.max() > 0:
                raise ValueError("the error bound allows only shifts to the right")
            terms = [ldexp(term, np.repeat(shifts, self._pair.layout.sizes**2)) for term in terms]
        return Fixed.cut(terms, bits, count, error)
