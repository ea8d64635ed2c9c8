"""Upper bounds on 2-norms, and on what rounding adds to a product, for long and sparse arrays."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.balls import above

NEGLIGIBLE = 2.0**-450
"""Covers every underflow in a norm, and in a product of factors whose norms are finite here."""

_LARGEST = 2.0**150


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


def norm_of_moduli(A: Array | csr_array) -> float:
    """An upper bound on ‖|A|‖₂, as √(‖A‖₁‖A‖∞), for a dense or sparse matrix."""
    M: Any = A
    moduli = abs(M.real) + abs(M.imag) if A.dtype.kind == "c" else abs(M)
    with np.errstate(all="ignore"):
        sums = [
            above(np.sqrt(above(moduli.sum(axis=axis).max(), A.shape[axis] + 2))) for axis in (0, 1)
        ]
        norm = float(above(sums[0] * sums[1])) + NEGLIGIBLE
    return norm if norm <= _LARGEST else np.inf
