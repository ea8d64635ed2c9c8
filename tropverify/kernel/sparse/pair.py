"""An approximate invariant pair (V, T) of the pencil, and an enclosure of R = AV - BVT."""

# See "The bordered identity" in docs/proofs.md.
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb_mat, arb
from scipy.sparse import csr_array

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic import limbs
from tropverify.kernel.arithmetic.arb_numbers import float_above
from tropverify.kernel.arithmetic.arrays import EPS, Array, exponent_of, ldexp, matmul, with_entries
from tropverify.kernel.arithmetic.balls import TINY, above, size
from tropverify.kernel.arithmetic.columns import (
    NEGLIGIBLE,
    Columns,
    column_norms,
    gamma,
    joined,
    rounded_columns,
)
from tropverify.kernel.arithmetic.limbs import EXPONENTS, Fixed
from tropverify.kernel.problem.companion import TAIL, Pencil

_ENTRIES_AT_ONCE = 2**15  # this bounds memory, and suits the cache
_WORTH_THE_ENTRIES = 2.0**-28  # a larger relative error is bounded again, entry by entry
_TWO_FLOATS = 106  # bits


@dataclass(frozen=True, eq=False)
class SparsePair:
    """V = [2^exponent·inner, outer] and T = diag(inner_T, outer_T), all exact by definition.

    The inner part has as many digits as it needs. The outer part only has to stay outside the disc.
    """

    inner: Fixed
    exponent: int
    inner_T: acb_mat
    outer: Array
    outer_T: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "inner", self.inner.as_exact())
        object.__setattr__(self, "inner_T", self.inner_T.mid())
        k, rest = self.inner.limbs.shape[2], self.outer.shape[1]
        shapes = (self.inner_T.nrows(), self.inner_T.ncols()), self.outer_T.shape
        if shapes != ((k, k), (rest, rest)) or self.exponent not in EXPONENTS:
            raise CertificationError("the pair's parts do not fit together")

    @property
    def inner_width(self) -> int:
        return int(self.inner.limbs.shape[2])

    @cached_property
    def V(self) -> Columns:
        """An enclosure of all the columns in float64."""
        outer = Columns(self.outer, np.zeros(self.outer.shape[1]))
        return joined([rounded_columns(self.inner, self.exponent), outer])

    @cached_property
    def T(self) -> Array:
        """All of T in float64, each entry within one rounding."""
        k = self.inner_width
        T = np.zeros((k + len(self.outer_T),) * 2, dtype=complex)
        T[:k, :k] = np.reshape([complex(z) for z in self.inner_T.entries()], (k, k))
        T[k:, k:] = self.outer_T
        return T if T.imag.any() else T.real

    def stayed_since(self, old: "SparsePair") -> Array:
        """The inner columns that are an eigenpair by themselves, and have not changed at all."""
        k = self.inner_width
        if not k or (self.exponent, k) != (old.exponent, old.inner_width):
            return np.zeros(k, dtype=bool)
        T, old_T = (np.array(pair.inner_T.tolist()) for pair in (self, old))
        is_off = ~(T == 0) & ~np.eye(k, dtype=bool)  # Arb calls balls equal only if they are exact
        is_same = (old_T == T).all(axis=0) & ~self.inner.differs_from(old.inner)
        return np.asarray(is_same & ~is_off.any(axis=0) & ~is_off.any(axis=1))


def times(M: csr_array, norm: float, row_length: int, pair: SparsePair, first: int = 0) -> Columns:
    """The exact A or B times V's columns from ``first`` on. M is in float64, and ‖|M|‖ ≤ norm."""
    V, rounding = pair.V.part(slice(first, None)), gamma(row_length + 1)
    # One more rounding stands for an exact entry's later terms.
    mid, errors = matmul(M, V.mid), norm * above(rounding * column_norms(V.mid) + 2 * V.errors)
    # Only finite norms keep an entry's underflow negligible.
    if np.isfinite(errors).all() and (errors > _WORTH_THE_ENTRIES * column_norms(mid)).any():
        doubts, rad = rounding * size(V.mid), pair.inner.part(slice(first, None)).to_ball().rad
        doubts[:, : rad.shape[1]] += 2 * above(ldexp(rad, pair.exponent))
        by_entries = above(with_entries(M, size(M.data)) @ above(doubts), row_length + 4)
        errors = np.minimum(errors, column_norms(by_entries))
    return Columns(mid, above(errors) + NEGLIGIBLE)


def residual(
    pencil: Pencil,
    pair: SparsePair,
    BV: Columns,
    count: int | None,
    known: tuple[Array, Columns] | None = None,
) -> Columns:
    """The inner columns on ``count`` limbs, or like the outer ones in float64 if that is None.

    ``known`` has the columns that have stayed since an earlier pair, and the R of that pair.
    """
    k = 0 if count is None else pair.inner_width
    AV, T = times(pencil.A, pencil.norms[0], pencil.row_length, pair, k), pair.T[k:, k:]
    mid = AV.mid - BV.mid[:, k:] @ T
    spread = above(2 * BV.errors[k:] + gamma(len(T) + 2) * column_norms(BV.mid[:, k:]))
    errors = AV.errors + above(spread @ size(T), len(T) + 4) + EPS * column_norms(mid)
    rough = Columns(mid, above(errors) + NEGLIGIBLE)
    if not k or count is None:
        return rough
    if known is None:
        return joined([_on_limbs(pencil, pair, count, np.ones(k, dtype=bool)), rough])
    stayed, old = known
    parts = [_on_limbs(pencil, pair, count, ~stayed), old.part(np.flatnonzero(stayed))]
    return joined([joined(parts).part(np.argsort(np.argsort(stayed, kind="stable"))), rough])


def limb_bits_for(pencil: Pencil, width: int, is_complex: bool) -> int:
    """BV is up to ``row_length`` times as large as a limb can hold, and is then multiplied by T."""
    return limbs.limb_bits((2 if is_complex else 1) * 2 * pencil.row_length * (width + 1))


def times_on_limbs(pencil: Pencil, side: int, u: Array) -> Columns:
    """The exact A, or for ``side`` 1 the exact B, times u, to about twice float64's digits."""
    terms = [pair[side] for pair in ((pencil.A, pencil.B), *pencil.later)]
    a, e = (int(exponent_of(x)) + 1 for x in (terms[0].data, u))
    count = _TWO_FLOATS // (bits := limb_bits_for(pencil, 0, True)) + 1
    V, tail, pieces = Fixed.cut([ldexp(u, -e)], bits, count, TINY), _tail(pencil, a), []
    for start in range(0, pencil.size, step := _ENTRIES_AT_ONCE // u.shape[1]):
        rows = slice(start, min(start + step, pencil.size))
        pieces.append(_product(terms, rows, a, tail, V, count, pencil.row_length).to_ball())
    mid, rad = map(np.vstack, zip(*pieces, strict=True))
    return Columns(ldexp(mid, a + e), above(ldexp(column_norms(rad), a + e)) + NEGLIGIBLE)


def _tail(pencil: Pencil, exponent: int) -> float:
    """Underflow in scaling the entries, and what the terms of exact entries leave out."""
    return (TAIL if pencil.later else 0.0) + math.ldexp(TINY, min(max(-exponent, 0), 990))


def _on_limbs(pencil: Pencil, pair: SparsePair, count: int, chosen: Array) -> Columns:
    """R = 2^e (ÂV̂ - (B̂V̂)T̂), a block of rows at a time, with every factor below one half.

    T must not couple the ``chosen`` columns to the others.
    """
    V, k, bits = pair.inner, int(chosen.sum()), pair.inner.bits
    V = V if chosen.all() else V.part(chosen)  # a copy is too large for the largest problems
    entries = np.array(pair.inner_T.tolist())[np.ix_(chosen, chosen)].ravel().tolist()
    a, b = (int(exponent_of(M.data)) + 1 for M in (pencil.A, pencil.B))
    t = math.frexp(max(map(float_above, entries)))[1] + 1
    top = max(a, b + t)
    unit = arb((1, b - top))
    T = limbs.from_balls([z * unit for z in entries], (k, k), bits, count)
    fewer = max(count - (top - b - t) // bits, 1)  # T̂ begins with so many zero limbs
    terms = [(pencil.A, pencil.B), *pencil.later]
    tails = [_tail(pencil, e) for e in (top, b)]
    pieces, squares, step = [], np.zeros(k), max(_ENTRIES_AT_ONCE // k, 64)
    for start in range(0, pencil.size, step):
        rows = slice(start, min(start + step, pencil.size))
        AV = _product([A for A, _ in terms], rows, top, tails[0], V, count, pencil.row_length)
        BV = _product([B for _, B in terms], rows, b, tails[1], V, fewer, pencil.row_length)
        ball = limbs.subtract(AV, limbs.multiply(BV, T, count, k, np.matmul)).to_ball()
        pieces.append(ball.mid)
        squares += column_norms(ball.rad) ** 2
    exponent = top + pair.exponent
    errors = above(ldexp(above(np.sqrt(above(squares, len(pieces) + 2))), exponent))
    return Columns(ldexp(np.vstack(pieces), exponent), errors + NEGLIGIBLE)


def _product(
    terms: list[csr_array],
    rows: slice,
    exponent: int,
    tail: float,
    V: Fixed,
    count: int,
    row_length: int,
) -> Fixed:
    """These rows of 2^-exponent Σ terms, times V."""
    total = None
    for M in terms:
        pointers = M.indptr[rows.start : rows.stop + 1]
        stored = slice(pointers[0], pointers[-1])
        shape = len(pointers) - 1, M.shape[1]
        pattern = csr_array((M.data[stored], M.indices[stored], pointers - pointers[0]), shape)

        def product(data: Array, X: Array, pattern: csr_array = pattern) -> Array:
            pattern.data = data
            return matmul(pattern, X)

        entries = ldexp(M.data[stored], -exponent)
        cut = Fixed.cut([entries], V.bits, count, 2 * tail)
        part = limbs.multiply(cut, V, count, row_length, product)
        total = part if total is None else limbs.add(total, part)
    assert total is not None
    return total
