"""Prove eigenvalues exactly zero, from untrusted integer vectors that A₀ may annihilate."""

# See "From discs to a claim" in docs/proofs.md.
import numpy as np
from scipy.sparse import csr_array

from tropverify.kernel.arithmetic.arrays import Array, exponent_of, ldexp, with_entries
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices

LARGEST_INTEGER = 2**24  # with these limbs and rows, every sum stays within int64

_LIMB_BITS = 16
_MOST_LIMBS = 16
_LONGEST_ROW = 2**20


def least_multiplicity(P: MatrixPolynomial, vectors: Array, pivots: Array) -> int:
    """A lower bound on the multiplicity of zero. The vectors are independent by their ``pivots``.

    If A₀v = … = A_(j-1)v = 0, then λ^j divides the column P(λ)v.
    """
    is_diagonal = np.array_equal(vectors[pivots] != 0, np.eye(len(pivots), dtype=bool))
    if not (P.is_float64 and is_diagonal and vectors.dtype == np.int64):
        return 0
    if not -LARGEST_INTEGER <= vectors.min() <= vectors.max() <= LARGEST_INTEGER:
        return 0
    total, alive = 0, np.ones(len(pivots), dtype=bool)
    for A in sparse_matrices(P)[:-1]:
        alive &= _annihilates(A, A.data.real, vectors) & _annihilates(A, A.data.imag, vectors)
        total += int(alive.sum())
    return total


def empty_lines(P: MatrixPolynomial) -> int:
    """Another lower bound: λ divides each row, and each column, that is zero in A₀."""
    return max(map(len, empty_lines_of(sparse_matrices(P)[0])))


def empty_lines_of(A: csr_array) -> tuple[Array, Array]:
    """The rows, and the columns, in which nothing is stored."""
    is_empty = np.ones(A.shape[1], dtype=bool)
    is_empty[A.indices] = False
    return np.flatnonzero(np.diff(A.indptr) == 0), np.flatnonzero(is_empty)


def _annihilates(A: csr_array, data: Array, vectors: Array) -> Array:
    """Whether A·v is exactly zero for each v, in int64. False if the entries span too many bits."""
    exponent = int(exponent_of(data))
    cut: list[Array] = []
    rest = ldexp(data, -exponent)
    has_short_rows = np.diff(A.indptr).max() <= _LONGEST_ROW
    is_exact = has_short_rows and np.array_equal(ldexp(rest, exponent), data)
    while rest.any() and len(cut) < _MOST_LIMBS:
        rest = rest * 2.0**_LIMB_BITS
        cut.append(np.trunc(rest))
        rest = rest - cut[-1]
    is_zero = np.full(vectors.shape[1], is_exact and not rest.any())
    carry = np.zeros(vectors.shape, dtype=np.int64)
    for limb in cut[::-1]:
        carry += with_entries(A, limb.astype(np.int64)) @ vectors
        is_zero &= ~(carry % 2**_LIMB_BITS).any(axis=0)
        carry >>= _LIMB_BITS
    return np.asarray(is_zero & ~carry.any(axis=0))
