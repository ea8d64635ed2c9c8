"""Fixed-point arrays cut into short integer limbs, so that BLAS multiplies them without error."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb

from tropverify.arithmetic.arb_numbers import float_above
from tropverify.arithmetic.arrays import EPS, Array, matmul, thinned
from tropverify.arithmetic.balls import TINY, Ball, Product, above, size
from tropverify.errors import CertificationError

MAX_BITS = 900
"""The weight of every limb, and of every product that is kept, stays a normal float."""

ARB_BITS = MAX_BITS + 128
"""A precision at which Arb loses nothing that the limbs hold."""

_BITS_PEELED = 52


def limb_bits(terms: int) -> int:
    """The widest limbs for which a sum of ``terms`` real products stays within 2^53."""
    return min((55 - (terms - 1).bit_length()) // 2, 25)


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
        levels: Any = None
        for term in terms:
            rest = _real_view(term).copy()
            _require(np.abs(rest).max(initial=0.0) <= 2**10, "a number is out of range")
            if levels is None:
                levels, is_complex = np.zeros((count, *rest.shape), np.int64), np.iscomplexobj(term)
            for level in levels:
                if not rest.any():
                    break
                # All three lines are exact.
                rest *= 2.0**bits
                limb = np.rint(rest)
                rest -= limb
                level += limb.astype(np.int64)
            error = _up(error + 2 * np.abs(rest).max(initial=0.0) * 2.0 ** (-bits * count))
        return cls(_carried(levels, bits, count, is_complex), bits, error)

    def as_exact(self) -> "Fixed":
        """For limbs that a guess made, which define their value. They can no longer change."""
        is_whole = all(np.array_equal(limb, np.rint(limb)) for limb in map(_real_view, self.limbs))
        _require(is_whole, "a limb is no integer")
        self.limbs.flags.writeable = False
        return Fixed(self.limbs, self.bits, 0.0)

    @cached_property
    def peaks(self) -> list[float]:
        """The largest real or imaginary part in each limb."""
        return [
            float(max(part.max(initial=0.0), -part.min(initial=0.0)))
            for part in map(_real_view, self.limbs)
        ]

    @cached_property
    def factors(self) -> list[Any]:
        """The limbs as left factors of a matrix product: sparse where that is faster."""
        return [thinned(limb) for limb in self.limbs]

    def limb_sizes(self) -> Array:
        """Bounds on ‖limb‖ times its weight."""
        weights = np.ldexp(1.0, -self.bits * np.arange(1, len(self.limbs) + 1))
        return np.asarray((2 if np.iscomplexobj(self.limbs) else 1) * weights * self.peaks)

    def part(self, columns: slice | Array) -> "Fixed":
        return Fixed(np.ascontiguousarray(self.limbs[..., columns]), self.bits, self.error)

    def lowered(self, count: int) -> "Fixed":
        """Moved right by whole limbs, which is exact."""
        levels = np.zeros((count + len(self.limbs), *_real_view(self.limbs).shape[1:]), np.int64)
        levels[count:] = _real_view(self.limbs)
        limbs = _carried(levels, self.bits, len(levels), np.iscomplexobj(self.limbs))
        return Fixed(limbs, self.bits, _up(self.error * 2.0 ** (-self.bits * count)))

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
        count = max(count, len(self.limbs))
        _require(np.iscomplexobj(change) == np.iscomplexobj(self.limbs), "the limbs do not match")
        levels = _real_view(Fixed.cut([change], self.bits, count).limbs).astype(np.int64)
        levels[: len(self.limbs)] += _real_view(self.limbs).astype(np.int64)
        return Fixed(_carried(levels, self.bits, count, np.iscomplexobj(change)), self.bits, 0.0)


def multiply(
    left: Fixed, right: Fixed, count: int, terms: int, product: Product | None = None
) -> Fixed:
    """The product in ``count`` limbs. Each of its entries is a sum of at most ``terms`` products.

    The default ``product`` is the matrix product.
    """
    bits = left.bits
    both_complex = np.iscomplexobj(left.limbs) and np.iscomplexobj(right.limbs)
    real_terms = 2 * terms if both_complex else terms
    # Then every partial sum is an integer that float64 holds, in whatever order BLAS adds.
    largest = real_terms * int(max(left.peaks)) * int(max(right.peaks))
    _require(largest <= 2**53, "a limb product would not be exact")
    _require(bits == right.bits and bits * count <= MAX_BITS, f"it needs over {MAX_BITS} bits")
    factors = left.limbs if product else left.factors
    levels: Any = None
    for s in range(min(len(left.limbs), count)):
        for t in range(min(len(right.limbs), count - s)):
            if levels is None or (left.peaks[s] and right.peaks[t]):
                exact = (product or matmul)(factors[s], right.limbs[t])
                is_complex, exact = np.iscomplexobj(exact), _real_view(exact)
                if levels is None:
                    levels = np.zeros((count + 1, *exact.shape), np.int64)
                    integers = np.empty_like(levels[0])
                np.copyto(integers, exact, casting="unsafe")
                # At most MAX_BITS/bits < 2^9 addends of at most 2^53: no overflow.
                levels[s + t + 1] += integers
    a, b = left.limb_sizes(), right.limb_sizes()
    skipped = np.add.outer(np.arange(len(a)), np.arange(len(b))) >= count
    per_term = (
        np.outer(a, b)[skipped].sum() + a.sum() * right.error + left.error * (b.sum() + right.error)
    )
    last_level = 2.0 ** (-bits * count)  # dropped after the carry: half a unit in each part
    error = _up(terms * per_term + last_level, len(a) * len(b) + 8)
    return Fixed(_carried(levels, bits, count, is_complex), bits, error)


def subtract(left: Fixed, right: Fixed) -> Fixed:
    return add(left, right, -1)


def add(left: Fixed, right: Fixed, sign: int = 1) -> Fixed:
    """Exact but for the errors that they bring. Both have as many limbs."""
    is_complex = np.iscomplexobj(left.limbs) or np.iscomplexobj(right.limbs)
    a, b = (
        _real_view(x.limbs + 0j if is_complex else x.limbs).astype(np.int64) for x in (left, right)
    )
    _require(left.bits == right.bits and a.shape == b.shape, "the limbs do not match")
    a += b if sign > 0 else -b
    return Fixed(
        _carried(a, left.bits, len(a), is_complex), left.bits, _up(left.error + right.error)
    )


def from_balls(entries: list[Any], shape: tuple[int, ...], bits: int, count: int) -> Fixed:
    """Arb's numbers, by rows. Floats are peeled off them, and what is left is the error."""
    terms, entries = [], list(map(acb, entries))
    for _ in range(bits * count // _BITS_PEELED + 1):
        floats = [complex(z) for z in entries]
        entries = [z - f for z, f in zip(entries, floats, strict=True)]
        terms.append(np.reshape(floats, shape))
    is_real = not any(term.imag.any() for term in terms)
    error = 2 * max(map(float_above, entries))  # ‖z‖ ≤ 2|z|
    return Fixed.cut([term.real if is_real else term for term in terms], bits, count, error)


def stack(parts: list[Fixed]) -> Fixed:
    """One above the other."""
    limbs = np.concatenate([part.limbs for part in parts], axis=1)
    return Fixed(limbs, parts[0].bits, max(part.error for part in parts))


def _carried(levels: Array, bits: int, count: int, is_complex: bool) -> Array:
    """The first ``count`` limbs, after carries that bring each within 2^(bits - 1)."""
    for t in range(len(levels) - 1, 0, -1):
        carry = (levels[t] + (1 << (bits - 1))) >> bits
        levels[t - 1] += carry
        carry <<= bits
        levels[t] -= carry
    _require(np.abs(levels[0]).max(initial=0) <= 2**53, "a number is out of range")
    limbs = levels[:count].astype(float)
    return limbs.view(complex) if is_complex else limbs


def _real_view(values: Array) -> Array:
    return np.ascontiguousarray(values).view(float)


def _up(computed: float, roundings: int = 4) -> float:
    return float(computed * (1 + (roundings + 4) * EPS) + TINY)


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise CertificationError(otherwise)
