"""Array types, and exact scaling by powers of two."""

# See "Balls in float64" in docs/proofs.md.
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, issparse

from tropverify.errors import CertificationError

Array: TypeAlias = NDArray[Any]

EPS = 2.0**-52

# Entries; in a smaller matrix, looking for structure costs more than it saves.
_WORTH_A_LOOK = 2**12
_THIN = 0.03  # below this share of nonzeros, a sparse product beats BLAS
_TAME = 2.0**400  # sums of squares within this range need no scaling first
_LARGEST_POWER = 1000  # up to here a power of two is a normal float
_BEYOND_EVERY_FLOAT = 2**12


def ldexp(values: Array, exponents: Array | int) -> Array:
    """values · 2^exponents, real or complex. Exact unless it underflows or overflows."""
    powers = np.asarray(exponents)
    if powers.dtype != np.intc:
        powers = np.clip(powers, -_BEYOND_EVERY_FLOAT, _BEYOND_EVERY_FLOAT).astype(np.intc)
    with np.errstate(over="ignore", under="ignore"):
        # A product rounds alike and is faster, but a complex one turns inf into NaN.
        are_few = 0 < 8 * powers.size < np.size(values)
        is_broadcast = are_few and np.abs(powers).max() < _LARGEST_POWER
        if is_broadcast and (not np.iscomplexobj(values) or np.isfinite(values).all()):
            return np.asarray(values * np.ldexp(1.0, powers))
        if not np.iscomplexobj(values):
            return np.asarray(np.ldexp(values, powers))
        scaled = np.empty(np.broadcast_shapes(np.shape(values), powers.shape), dtype=complex)
        np.ldexp(values.real, powers, out=scaled.real)
        np.ldexp(values.imag, powers, out=scaled.imag)
    return scaled


def is_ordinary(values: Array) -> Array:
    """Finite, and not zero."""
    return np.asarray(np.isfinite(values) & (values != 0))


def is_invertible_diagonal(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()) == len(matrix))


def largest_part(values: Array) -> Array:
    """max(|re|, |im|), a size that is computed without rounding or overflow."""
    if np.iscomplexobj(values):
        return np.asarray(np.maximum(np.abs(values.real), np.abs(values.imag)))
    return np.asarray(np.abs(values))


def exponent_of(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The least e with every real and imaginary part below 2^e, along ``axis``; 0 for zeros."""
    return np.asarray(np.frexp(largest_part(values).max(axis=axis, initial=0.0))[1], dtype=int)


def log2_abs(values: Array) -> Array:
    """log₂ of the moduli, -inf for zero, without overflow."""
    with np.errstate(divide="ignore"):
        if not np.iscomplexobj(values):
            return np.asarray(np.log2(np.abs(values)))
        exponents = np.frexp(largest_part(values))[1]
        return np.asarray(np.log2(np.abs(ldexp(values, -exponents))) + exponents)


def unit_columns(vectors: Array) -> Array:
    """The columns scaled to 2-norm one. Zero columns stay zero."""
    with np.errstate(all="ignore"):
        parts = vectors.real, vectors.imag
        squares = np.add(*(np.einsum("ij,ij->j", part, part) for part in parts))
    if ((squares > _TAME**-1) & (squares < _TAME)).all():
        return np.asarray(vectors / np.sqrt(squares))
    scaled = ldexp(vectors, -exponent_of(vectors, axis=0))
    norms = np.linalg.norm(scaled, axis=0)
    return np.asarray(scaled / np.where(norms > 0, norms, 1.0))


def unit_columns_times(vectors: Array, exponents: Array) -> Array:
    """Unit columns along those of diag(2^exponents)·vectors, however large the exponents are."""
    return unit_columns(ldexp(vectors, (exponents - exponents.max())[:, None]))


def thinned(matrix: Array) -> Array | csr_array:
    """The matrix in the form that multiplies fastest: sparse, if it is mostly zero."""
    is_small = matrix.size <= _WORTH_A_LOOK
    if is_small or np.count_nonzero(stored := matrix != 0) >= _THIN * matrix.size:
        return matrix
    where = np.divmod(np.flatnonzero(stored), matrix.shape[1])
    return csr_array((matrix[where], where), shape=matrix.shape)


def matmul(left: Array | csr_array | csc_array, right: Array) -> Array:
    """left @ right, in real arithmetic wherever a factor has no imaginary part."""
    if not np.iscomplexobj(right):
        return np.asarray(left @ right)
    if right.size > _WORTH_A_LOOK:
        if isinstance(left, np.ndarray) and np.iscomplexobj(left) and _is_real(left):
            left = np.ascontiguousarray(left.real)
        if not np.iscomplexobj(left) and _is_real(right):
            return np.asarray(left @ np.ascontiguousarray(right.real), dtype=complex)
    if np.iscomplexobj(left):
        return np.asarray(left @ right)
    interleaved = np.ascontiguousarray(right).view(float)
    return np.ascontiguousarray(left @ interleaved).view(complex)


def _is_real(matrix: Array) -> bool:
    """The first row settles most cases."""
    return not (matrix[:1].imag.any() or matrix.imag.any())


def exponents_for(count: int, proposed: Array) -> Array:
    """An engine's exponents as integers, if there are so many, and no sum of them wraps around."""
    if np.shape(proposed) != (count,) or not np.abs(proposed, dtype=float).max(initial=0) < 2**40:
        raise CertificationError("a scaling does not fit the problem")
    return np.asarray(proposed, dtype=int)


def is_scipy_sparse(value: object) -> TypeGuard[csr_array]:
    """SciPy's own test, in a form that tells a type checker something of use."""
    return issparse(value)


def with_entries(A: csr_array, entries: Array) -> csr_array:
    """The matrix of the same pattern that has these entries."""
    return csr_array((entries, A.indices, A.indptr), shape=A.shape)
