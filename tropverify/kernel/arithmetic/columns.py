"""Long and sparse arrays in the 2-norm: upper bounds, and a radius for each column."""

# See "hermitian" in docs/proofs.md.
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tropverify.kernel.arithmetic.arrays import EPS, Array, ldexp, with_entries
from tropverify.kernel.arithmetic.balls import Ball, above, size
from tropverify.kernel.arithmetic.limbs import Fixed

NEGLIGIBLE = 2.0**-450
"""Covers every underflow in a norm, and in a product of factors whose norms are finite here."""

_LARGEST = 2.0**150  # a norm beyond it counts as infinite, so that no product of a few overflows
_ROWS_AT_ONCE = 2**12  # this bounds memory, and suits the cache


def gamma(roundings: int) -> float:
    """|error| ≤ gamma·Σ|a||b| for a real or complex inner product of this length."""
    return 2 * (roundings + 4) * EPS


def column_norms(X: Array) -> Array:
    """Upper bounds. A norm beyond 2^150, or NaN, gives inf, which fails every later test."""
    with np.errstate(all="ignore"):
        parts = np.ascontiguousarray(X).view(float) if np.iscomplexobj(X) else X
        squares = np.einsum("ij,ij->j", parts, parts)
        squares = squares[::2] + squares[1::2] if np.iscomplexobj(X) else squares
        norms = above(np.sqrt(above(np.asarray(squares), 2 * len(X) + 2))) + NEGLIGIBLE
    return np.where(norms <= _LARGEST, norms, np.inf)


def combined(norms: Array) -> float:
    """An upper bound on the Frobenius norm, from those on the columns."""
    return float(column_norms(norms.reshape(-1, 1))[0])


def frobenius(X: Array) -> float:
    """An upper bound on the Frobenius norm, and so on the 2-norm."""
    return combined(column_norms(X))


def norm_of_moduli(A: Array | csr_array) -> float:
    """An upper bound on ‖|A|‖₂, as √(‖A‖₁‖A‖∞), for a dense or sparse matrix."""
    moduli = size(A) if isinstance(A, np.ndarray) else with_entries(A, size(A.data))
    with np.errstate(all="ignore"):
        tops = [above(moduli.sum(axis=axis).max(), A.shape[axis] + 2) for axis in (0, 1)]
        sums = above(np.sqrt(tops))
        norm = float(above(sums[0] * sums[1])) + NEGLIGIBLE
    return norm if norm <= _LARGEST else np.inf


class Columns(NamedTuple):
    """A matrix whose columns are within ``errors`` of those of ``mid``, in the 2-norm."""

    mid: Array
    errors: Array

    def norms(self) -> Array:
        return above(column_norms(self.mid) + self.errors)

    def part(self, chosen: Array | slice) -> "Columns":
        return Columns(self.mid[:, chosen], self.errors[chosen])


def joined(parts: Sequence[Columns]) -> Columns:
    """Side by side."""
    return Columns(*map(np.hstack, zip(*parts, strict=True)))


def rounded_columns(X: Fixed, exponent: int) -> Columns:
    """2^exponent·X in float64."""
    mid, errors = np.empty_like(X.limbs[0]), []
    for start in range(0, len(mid), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        ball = Fixed(X.limbs[:, rows], X.bits, X.error).to_ball()
        mid[rows] = ldexp(ball.mid, exponent)
        errors.append(column_norms(ball.rad))
    return Columns(mid, above(ldexp(column_norms(np.array(errors)), exponent)) + NEGLIGIBLE)


def inner_products(left: Columns, right: Columns) -> Ball:
    """leftᵀ·right, by Cauchy and Schwarz. The factor 2 turns |z| into |re z| + |im z|."""
    left_norms, right_norms = column_norms(left.mid), column_norms(right.mid)
    radius = np.outer(left_norms, gamma(len(left.mid)) * right_norms + right.errors)
    radius += np.outer(left.errors, right_norms + right.errors)
    return Ball(left.mid.T @ right.mid + 0j, above(2 * radius + NEGLIGIBLE, 12))


def distance(new: Columns, old: Array) -> float:
    """An upper bound on the 2-norm of the exact ``new`` less ``old``."""
    return combined(above(column_norms(new.mid - old) + new.errors))
