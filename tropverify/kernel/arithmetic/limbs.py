"""Fixed-point arrays cut into short integer limbs, so that BLAS multiplies them without error."""

# See "The residual on limbs" in docs/proofs.md.
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb
from scipy.sparse import csr_array

from tropverify.errors import TooManyBits, require
from tropverify.kernel.arithmetic.arb_numbers import float_above
from tropverify.kernel.arithmetic.arrays import EPS, Array, matmul, thinned
from tropverify.kernel.arithmetic.balls import Ball, Product, above, size, up

MAX_BITS = 900
"""The weight of every limb, and of every product that is kept, stays a normal float."""

ARB_BITS = MAX_BITS + 128
"""A precision at which Arb loses nothing that the limbs hold."""

BITS_PEELED = 52  # that each float takes off a ball
_LEAST_BITS, _MOST_BITS = 2, 25
_ENTRIES_AT_ONCE = 2**15  # this bounds memory, and suits the cache
EXPONENTS = range(-100, 101)
"""The powers of two that an engine may put before its limbs."""


def limb_bits(terms: int) -> int:
    """The widest limbs for which a sum of ``terms`` real products stays within 2^53."""
    return min((55 - (terms - 1).bit_length()) // 2, _MOST_BITS)


@dataclass(frozen=True, eq=False)
class Fixed:
    """An array within ``error`` of Σ_t limbs[t] · 2^(-bits·(t + 1)), entry by entry, in ‖·‖.

    The limbs are real or complex integers held in float64. Those after the first are at most
    2^(bits - 1) in each part, and so is the first if the value is at most one half.
    """

    limbs: Array
    bits: int
    error: float

    @classmethod
    def cut(cls, terms: Iterable[Array], bits: int, count: int, error: float = 0.0) -> "Fixed":
        """The sum of float arrays, known to within ``error``, in ``count`` limbs."""
        require(count > 0, "there must be some limbs")
        levels: Any = None
        is_sum = False
        for term in terms:
            rest = _real_view(term).copy()
            require(_peak(rest) <= 2**10, "a number is out of range")
            is_sum, limb = levels is not None, np.empty_like(rest)
            if not is_sum:
                levels, is_complex = np.zeros((count, *rest.shape)), np.iscomplexobj(term)
            for level in levels:
                if not rest.any():
                    break
                # All four lines are exact.
                rest *= 2.0**bits
                np.rint(rest, out=limb)
                rest -= limb
                level += limb
            error = up(error + 2 * _peak(rest) * 2.0 ** (-bits * count))
        if is_sum:
            return cls(_carried(levels.astype(np.int64), bits, count, is_complex), bits, error)
        return cls(levels.view(complex) if is_complex else levels, bits, error)

    def as_exact(self) -> "Fixed":
        """For limbs that a guess made, which define their value and so have no error."""
        is_whole = all(np.array_equal(limb, np.rint(limb)) for limb in map(_real_view, self.limbs))
        is_short = self.bits in range(_LEAST_BITS, _MOST_BITS + 1)
        require(is_whole and is_short, "a limb is no short integer")
        return Fixed(self.limbs, self.bits, 0.0)

    @cached_property
    def peaks(self) -> tuple[float, ...]:
        """The largest real or imaginary part in each limb."""
        return tuple(_peak(part) for part in map(_real_view, self.limbs))

    def tail(self, first: int) -> Array:
        """The limbs from ``first`` on summed in float64, in the units of the first."""
        later = [t for t in range(first + 1, len(self.limbs)) if self.peaks[t]]
        total = self.limbs[first]
        for t in later:
            total = total + self.limbs[t] * 2.0 ** (-self.bits * (t - first))
        return np.asarray(total)

    def factor(self, t: int, *, with_tail: bool) -> Array | csr_array:
        """A limb or its `tail` as a left factor of matrix products: sparse if that is faster."""
        if (t, with_tail) not in self._factors:
            self._factors[t, with_tail] = thinned(self.tail(t) if with_tail else self.limbs[t])
        return self._factors[t, with_tail]

    @cached_property
    def _factors(self) -> dict[tuple[int, bool], Array | csr_array]:
        return {}

    def limb_sizes(self) -> Array:
        """Bounds on ‖limb‖ times its weight."""
        weights = np.ldexp(1.0, -self.bits * np.arange(1, len(self.limbs) + 1))
        return np.asarray((2 if np.iscomplexobj(self.limbs) else 1) * weights * self.peaks)

    def part(self, columns: slice | Array) -> "Fixed":
        return Fixed(np.ascontiguousarray(self.limbs[..., columns]), self.bits, self.error)

    def differs_from(self, old: "Fixed") -> Array:
        """For each column of two exact matrices; true also where their limbs cannot be compared."""
        count = len(old.limbs)
        if self.bits != old.bits or self.limbs[:count].shape != old.limbs.shape:
            return np.ones(self.limbs.shape[2], dtype=bool)
        is_longer = self.limbs[count:].any(axis=(0, 1))
        return np.asarray(is_longer | (self.limbs[:count] != old.limbs).any(axis=(0, 1)))

    def lowered(self, count: int) -> "Fixed":
        """Moved right by whole limbs, which is exact."""
        levels = np.zeros((count + len(self.limbs), *_real_view(self.limbs).shape[1:]), np.int64)
        levels[count:] = _real_view(self.limbs)
        limbs = _carried(levels, self.bits, len(levels), np.iscomplexobj(self.limbs))
        return Fixed(limbs, self.bits, up(self.error * 2.0 ** (-self.bits * count)))

    def rounded(self) -> Array:
        """The midpoint of `to_ball`."""
        mid = np.zeros_like(self.limbs[0])
        for limb in self.limbs[::-1]:
            mid += limb
            mid *= 2.0**-self.bits
        return np.asarray(mid)

    def to_ball(self) -> Ball:
        total = np.zeros(self.limbs.shape[1:])
        for limb in self.limbs[::-1]:
            total += size(limb)
            total *= 2.0**-self.bits
        count = len(self.limbs)
        return Ball(self.rounded(), above(total * (count * EPS) + self.error, count + 4))

    def moved(self, change: Array, count: int) -> "Fixed":
        """An exact array near self + change. No error is kept: the result defines itself."""
        count, is_complex = max(count, len(self.limbs)), np.iscomplexobj(change)
        require(is_complex == np.iscomplexobj(self.limbs), "the limbs do not match")
        limbs = np.zeros((count, *change.shape), dtype=self.limbs.dtype)
        limbs[: len(self.limbs)] = self.limbs
        # Where few columns move, the others are spared the carries.
        moving = np.flatnonzero(change.any(axis=0))
        columns = moving if 0 < len(moving) < change.shape[1] / 2 else slice(None)
        step = max(_ENTRIES_AT_ONCE // max(change.shape[1], 1), 1)
        for rows in (slice(start, start + step) for start in range(0, len(change), step)):
            moves = Fixed.cut([change[rows, columns]], self.bits, count).limbs
            levels = _real_view(moves).astype(np.int64)
            levels += _real_view(limbs[:, rows, columns]).astype(np.int64)
            limbs[:, rows, columns] = _carried(levels, self.bits, count, is_complex)
        return Fixed(limbs, self.bits, 0.0)


def multiply(left: Fixed, right: Fixed, count: int, terms: int, product: Product) -> Fixed:
    """The ``product`` in ``count`` limbs. Each entry is a sum of at most ``terms`` products."""
    _check_exactness(left, right, count, terms)
    levels, is_complex = _exact_levels(
        left, right, count, lambda s, t: product(left.limbs[s], right.limbs[t])
    )
    a, b = left.limb_sizes(), right.limb_sizes()
    skipped = np.add.outer(np.arange(len(a)), np.arange(len(b))) >= count
    error = _error(left, right, count, terms, np.outer(a, b)[skipped].sum())
    return Fixed(_carried(levels, left.bits, count, is_complex), left.bits, error)


def matrix_product(left: Fixed, right: Fixed, count: int) -> Fixed:
    """As `multiply`, with fewer calls of BLAS: what falls in the last limb need not be exact.

    Each limb of ``left`` takes the rest of ``right`` in one rounded product. Their rounding
    costs about as much as `multiply` loses by skipping the levels beyond.
    """
    terms, last = left.limbs.shape[2], count - 2
    if last < 1:
        return multiply(left, right, count, terms, matmul)
    real_terms = _check_exactness(left, right, count, terms)
    levels, is_complex = _exact_levels(
        left, right, last, lambda s, t: matmul(left.factor(s, with_tail=False), right.limbs[t]), 1
    )
    a, b = left.limb_sizes(), right.limb_sizes()
    rounded, sizes = np.zeros(levels.shape[1:]), 0.0
    for s in range(min(len(a), last + 1)):
        own = slice(s, None if s == last else s + 1)
        if any(left.peaks[own]) and any(right.peaks[last - s :]):
            rounded += _real_view(matmul(left.factor(s, with_tail=s == last), right.tail(last - s)))
            sizes += a[own].sum() * b[last - s :].sum()
    levels[-1] = np.rint(rounded)
    roundings = real_terms + len(a) + len(b) + count
    error = _error(left, right, count, terms, up(roundings * (EPS / 2), roundings) * sizes)
    return Fixed(_carried(levels, left.bits, count, is_complex), left.bits, error)


def subtract(left: Fixed, right: Fixed) -> Fixed:
    return add(left, right, -1)


def add(left: Fixed, right: Fixed, sign: int = 1) -> Fixed:
    """Exact but for the errors that they bring. Both have as many limbs."""
    is_complex = np.iscomplexobj(left.limbs) or np.iscomplexobj(right.limbs)
    both = (x.limbs + 0j if is_complex else x.limbs for x in (left, right))
    a, b = (_real_view(limbs).astype(np.int64) for limbs in both)
    require(left.bits == right.bits and a.shape == b.shape, "the limbs do not match")
    a += b if sign > 0 else -b
    return Fixed(
        _carried(a, left.bits, len(a), is_complex), left.bits, up(left.error + right.error)
    )


def peeled(balls: Sequence[arb | acb], count: int) -> tuple[list[Array], float]:
    """So many arrays of floats that add up to Arb's numbers, and a bound on what they leave."""
    terms, rests = [], [acb(z) for z in balls]
    for _ in range(count):
        floats = [complex(z) for z in rests]
        rests = [z - f for z, f in zip(rests, floats, strict=True)]
        terms.append(np.array(floats))
    return terms, 2 * max(map(float_above, rests))  # ‖z‖ ≤ 2|z|


def from_balls(balls: Sequence[arb | acb], shape: tuple[int, ...], bits: int, count: int) -> Fixed:
    """Arb's numbers, by rows."""
    terms, error = peeled(balls, bits * count // BITS_PEELED + 1)
    is_real = not any(term.imag.any() for term in terms)
    return Fixed.cut([(x.real if is_real else x).reshape(shape) for x in terms], bits, count, error)


def stack(parts: list[Fixed]) -> Fixed:
    """One above the other."""
    limbs = np.concatenate([part.limbs for part in parts], axis=1)
    return Fixed(limbs, parts[0].bits, max(part.error for part in parts))


def _check_exactness(left: Fixed, right: Fixed, count: int, terms: int) -> int:
    """Refuse unless any two limbs multiply exactly. Returns the real terms in each sum."""
    both_complex = np.iscomplexobj(left.limbs) and np.iscomplexobj(right.limbs)
    real_terms, bits = 2 * terms if both_complex else terms, left.bits
    # Then every partial sum is an integer that float64 holds, in whatever order BLAS adds.
    largest = real_terms * int(max(left.peaks)) * int(max(right.peaks))
    require(largest <= 2**53, "a limb product would not be exact")
    require(bits == right.bits, "the limbs do not match")
    if bits * count > MAX_BITS:
        raise TooManyBits(f"it needs over {MAX_BITS} bits")
    return real_terms


def _exact_levels(
    left: Fixed, right: Fixed, depth: int, of_limbs: Callable[[int, int], Array], spare: int = 0
) -> tuple[Array, bool]:
    """Level s + t + 1 sums the products of limbs with s + t < ``depth``; and if it is complex."""
    levels: Any = None
    for s in range(min(len(left.limbs), depth)):
        for t in range(min(len(right.limbs), depth - s)):
            if levels is None or (left.peaks[s] and right.peaks[t]):
                exact = of_limbs(s, t)
                is_complex, exact = np.iscomplexobj(exact), _real_view(exact)
                if levels is None:
                    levels = np.zeros((depth + 1 + spare, *exact.shape), np.int64)
                    integers = np.empty_like(levels[0])
                np.copyto(integers, exact, casting="unsafe")
                # At most MAX_BITS/bits < 2^9 addends of at most 2^53: no overflow.
                levels[s + t + 1] += integers
    return levels, is_complex


def _error(left: Fixed, right: Fixed, count: int, terms: int, lost: float) -> float:
    """Of a product in which the arithmetic has ``lost`` at most so much in each term."""
    a, b = left.limb_sizes(), right.limb_sizes()
    per_term = lost + a.sum() * right.error + left.error * (b.sum() + right.error)
    last_limb = 2.0 ** (-left.bits * count)  # it is rounded, by half a unit in each part
    return up(terms * per_term + last_limb, (len(a) + 1) * (len(b) + 1) + 8)


def _carried(levels: Array, bits: int, count: int, is_complex: bool) -> Array:
    """The first ``count`` limbs, after carries that bring each within 2^(bits - 1)."""
    for t in range(len(levels) - 1, 0, -1):
        carry = levels[t] + (1 << (bits - 1))
        carry >>= bits
        levels[t - 1] += carry
        carry <<= bits
        levels[t] -= carry
    require(np.abs(levels[0]).max(initial=0) <= 2**53, "a number is out of range")
    limbs = levels[:count].astype(float)
    return limbs.view(complex) if is_complex else limbs


def _real_view(values: Array) -> Array:
    return np.ascontiguousarray(values).view(float)


def _peak(reals: Array) -> float:
    return float(max(reals.max(initial=0.0), -reals.min(initial=0.0)))
