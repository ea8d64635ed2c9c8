"""Enclosures of BV, of R = Σ A_k X T^k in extra precision, and of F = (BV)⁻¹ER."""

# See "The residual on limbs" in docs/proofs.md.
import math
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from tropverify.errors import CertificationError, TooManyBits, require
from tropverify.kernel.arithmetic import balls, inverse, limbs
from tropverify.kernel.arithmetic.arrays import Array, exponents_for
from tropverify.kernel.arithmetic.balls import TINY, Ball, multiply, multiply_with_twins, size
from tropverify.kernel.arithmetic.limbs import MAX_BITS
from tropverify.kernel.newton.coefficients import Coefficients
from tropverify.kernel.newton.pair import Pair, Powers

_LIMBS_OF_A_FLOAT = 4
_GUARD_BITS = 3  # more cost limbs, and fewer cost steps
_BEYOND_ALL_LIMBS = 1000


class Evaluation:
    """The polynomial at one pair. Every array is normalized, with its exponents kept apart."""

    def __init__(self, A: Coefficients, pair: Pair) -> None:
        if pair.mirrored.any() and not A.is_real:
            raise CertificationError("a complex problem has no conjugate twins")
        self.A, self.pair, self.powers = A, pair, Powers(pair, A.degree)
        layout = pair.layout
        sizes = A.exponents[:, None] + self.powers.exponents
        self._shifts = sizes - sizes.max(axis=0)
        self.residual_exponents: Array = sizes.max(axis=0)[layout.owners]
        """R is `residual` with column j times 2 to this power."""
        self.basis_exponents: Array = self.powers.exponents[:-1, layout.owners]
        """X T^k is ``basis[k]`` with column j times 2 to this power."""
        X = pair.X.to_ball()
        powers = [self.powers.fixed(k, _LIMBS_OF_A_FLOAT).to_ball() for k in range(A.degree)]
        self.float_powers = powers
        self.basis = [balls.multiply(X, power, layout.largest, layout.times) for power in powers]

    @cached_property
    def weighted_basis(self) -> tuple[Ball, Array]:
        """BV, as a ball and the exponents of its d blocks of rows, column by column."""
        if self.A.has_diagonal_leading:
            last = balls.multiply(self.A.leading, self.basis[-1], 1, np.multiply)
        else:
            last = balls.multiply(self.A.leading, self.basis[-1], self.A.n)
        mids, radii = zip(*self.basis[:-1], last, strict=True)
        exponents = self.basis_exponents.copy()
        exponents[-1] += self.A.exponents[-1]
        return Ball(np.vstack(mids), np.vstack(radii)), exponents

    def residual(self, counts: Array) -> Ball:
        """Normalized R, as [Â₀ … Â_d]·[X T̂₀; …; X T̂_d], each column on its count of limbs."""
        A, pair, most = self.A, self.pair, int(counts.max())
        powers = [self.powers.fixed(k, most, shifts) for k, shifts in enumerate(self._shifts)]
        pieces = []
        for columns, entries, layout in pair.layout.chunks(A.n):
            X, count = pair.X.part(columns), int(counts[columns].max())
            terms = [
                limbs.multiply(X, power.part(entries), count, layout.largest, layout.times)
                for power in powers
            ]
            products = [
                limbs.matrix_product(row, limbs.stack([terms[k] for k in own]), count)
                for own, row in A.rows(most)
            ]
            pieces.append(reduce(limbs.add, products).to_ball())
        return Ball(*(np.hstack(parts) for parts in zip(*pieces, strict=True)))


class Frame(NamedTuple):
    """Z ≈ W⁻¹ for W = D_r·BV·D_c. Any Z and any exponents are sound.

    D_c has one exponent for each block of T, so it commutes with T and only rescales X.
    """

    rows: Array
    blocks: Array
    Z: Array
    levels: Array
    """The part of ``rows`` that each block of V has in common. Only the guesses use it."""

    def columns(self, pair: Pair) -> Array:
        return np.asarray(self.blocks[pair.layout.owners])

    def basis(self, at: Evaluation) -> Ball:
        """The columns of W that X has."""
        BV, exponents = at.weighted_basis
        shifts = np.repeat(exponents + self.columns(at.pair), at.A.n, axis=0) + self.rows[:, None]
        return BV.scaled(shifts)

    def residual_exponents(self, at: Evaluation, blocks: Array | slice = slice(None)) -> Array:
        """What turns the normalized residual into the last n rows of D_r·ER·D_c.

        ``at`` is the evaluation of these ``blocks`` of the pair alone.
        """
        shifts = at.residual_exponents + self.blocks[blocks][at.pair.layout.owners]
        return np.asarray(self.rows[-at.A.n :, None] + shifts)


class State:
    """R is good to about ``bits`` in the eigenvalues.

    If the frame is that of ``previous``, each block that has not moved and needs no more limbs
    keeps its columns of R, and of the products with Z.
    """

    def __init__(
        self, at: Evaluation, frame: Frame, bits: float, previous: "State | None" = None
    ) -> None:
        self.at, self.frame = at, frame
        A, pair = at.A, at.pair
        N = A.n * A.degree
        exponents_for(N + len(pair.blocks), np.concatenate([frame.rows, frame.blocks]))
        expected = [("i", (N,)), ("i", (len(pair.blocks),)), ("c", (N, N))]
        if [(array.dtype.kind, array.shape) for array in frame[:3]] != expected:
            raise CertificationError("the frame's exponents or inverse do not fit the pair")
        last_columns = self.frame.Z[:, -A.n :]
        exponents = self.frame.residual_exponents(self.at)
        self._counts = self._limbs_needed(exponents, bits)
        self.count = int(self._counts.max())
        self.bits = self.count * A.bits
        if self.bits > MAX_BITS:
            raise TooManyBits(f"it needs over {MAX_BITS} bits")
        self._moved = np.ones(len(pair.blocks), dtype=bool)
        self._kept_ZW: Ball | None = None
        if previous is not None and previous.frame is frame and previous.at.A is A:
            moved = pair.moved_since(previous.at.pair)
            if not moved.all():  # an exact eigenpair never moves, and may yet need more limbs
                is_coarse = previous._counts < self._counts
                moved |= np.logical_or.reduceat(is_coarse, pair.layout.starts[:-1])
            self._moved = moved if moved.any() else self._moved
        if previous is None or self._moved.all():
            self.R: Ball = at.residual(self._counts).scaled(exponents)
            self._ZR: Ball = self._times(last_columns, self.R, None)
        else:
            self.R = self._updated(previous.R, self._moved)
            self._ZR = self._times(last_columns, self.R, previous._ZR)
            self._kept_ZW = vars(previous).get("_ZW")
        self.F: Array = self._ZR.mid
        require(np.isfinite(self.F).all(), "the spectrum spans more than the range of float64")

    def enclose_correction(self) -> Ball | None:
        """A ball around the exact F; None if BV cannot be proved invertible."""
        return inverse.correct(self._ZW, self._ZR)

    @cached_property
    def _ZW(self) -> Ball:
        return self._times(self.frame.Z, self.frame.basis(self.at), self._kept_ZW)

    def _limbs_needed(self, exponents: Array, bits: float) -> Array:
        """How many limbs each column of R needs to show the bits. Any counts are sound."""
        A, pair = self.at.A, self.at.pair
        norms = pair.norms[pair.layout.owners]
        # One unit of error in column j of the normalized R moves F[i, j] by 2^(rows[i] + own[j]).
        top, own = exponents[:, 0] - exponents[:, 0].max(), exponents.max(axis=0)
        rows = np.log2(size(self.frame.Z[: len(norms), -A.n :]) @ np.exp2(top) + TINY)
        logs = np.log2(norms)
        for_all_values = (rows + own - logs).max()
        # A tiny eigenvalue needs more limbs in its own column than in the others.
        for_one_column = (rows[:, None] - np.maximum.outer(logs, logs)).max(axis=0) + own
        reach = np.clip(np.fmin(for_one_column, for_all_values), 0, _BEYOND_ALL_LIMBS)
        guard = reach + math.log2(A.inner_size) + _GUARD_BITS
        return np.asarray(np.ceil((bits + guard) / A.bits), dtype=int)

    @cached_property
    def _has_twin_rows(self) -> bool:
        """Whether swapping the twins' rows conjugates Z."""
        Z, pair = self.frame.Z, self.at.pair
        own, later = Z[: pair.layout.width], Z[pair.layout.width :]
        is_mirrored = len(pair.twins) and np.array_equal(later, own[pair.twins].conj())
        return bool(is_mirrored and not np.delete(own, pair.twins, axis=0).imag.any())

    def _times(self, Z: Array, M: Ball, old: Ball | None) -> Ball:
        """Z times M with its twins. The columns of unmoved blocks come from ``old``."""
        pair = self.at.pair
        width, twins = pair.layout.width, pair.twins
        wanted = (self._moved | (old is None))[pair.layout.owners]
        if not self._has_twin_rows:
            M, wanted = pair.whole_ball(M), pair.whole(wanted) > 0
        if not wanted.all():
            M = Ball(M.mid[:, wanted], M.rad[:, wanted])
        if self._has_twin_rows:
            product = multiply_with_twins(Z[:width], twins, M)
        else:
            product = multiply(Z, M, len(M.mid))
        if old is not None and not wanted.all():
            part, product = product, Ball(*(array[:, : len(wanted)].copy() for array in old))
            product.mid[:, wanted], product.rad[:, wanted] = part
        if not self._has_twin_rows:
            return product
        # Z·conj(m) is conj(Z·m) with the twins' rows swapped.
        swap = np.concatenate([np.arange(width), twins])
        swap[twins] = width + np.arange(len(twins))
        return Ball(*(np.hstack([A, A.take(twins, axis=1)[swap].conj()]) for A in product))

    def _updated(self, old: Ball, moved: Array) -> Ball:
        """A column of R depends only on its own block of the pair."""
        pair = self.at.pair
        columns = np.flatnonzero(moved[pair.layout.owners])
        part = Evaluation(self.at.A, pair.part(moved))
        exponents = self.frame.residual_exponents(part, moved)
        new = part.residual(self._counts[columns]).scaled(exponents)
        mid, rad = (array.copy() for array in old)
        mid[:, columns], rad[:, columns] = new
        return Ball(mid, rad)
