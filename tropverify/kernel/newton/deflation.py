"""Exact changes of P that move its zero and infinite eigenvalues to chosen finite places.

Only three operations are used, on columns or on rows: replace one by a combination of them all;
multiply one whose degree is below d by aλ - b; and the same on the reversal. So

    λ^zero · det(new P) = c · det P · Π(λ - planted),

and once the new P is proved regular, c is nonzero.
"""

# See "Exact preparation" in docs/proofs.md.
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import gaussian_product
from tropverify.kernel.messages import step
from tropverify.kernel.problem.integer_form import IntegerPolynomial, primes

_PLANTED_BITS = 24  # more keep planted roots off P's own, and lengthen the integers
_GOLDEN = (math.sqrt(5) - 1) / 2


class Deflation(NamedTuple):
    polynomial: IntegerPolynomial
    planted: list[Fraction]
    zero: int
    infinite: int


def deflate(
    Q: IntegerPolynomial, log2_smallest: float, log2_largest: float, only_rows: bool
) -> Deflation:
    """Plant the infinite eigenvalues near the largest modulus, and the zeros near the smallest.

    With ``only_rows`` the other eigenvalues keep their right vectors.
    """
    parts, high = _deflate_leading(Q.parts.copy(), round(log2_largest), only_rows)
    parts, low = _deflate_leading(parts[:, ::-1], round(-log2_smallest), only_rows)
    planted = high + [1 / root for root in low]
    return Deflation(IntegerPolynomial(parts[:, ::-1]), planted, len(low), len(high))


def combine_columns(parts: Array, columns: Array, vectors: Array) -> None:
    """Replace ``columns`` by P·vectors in place. ``vectors`` has integer parts, shape (·, n, m)."""
    used = np.flatnonzero(np.any(vectors != 0, axis=(0, 2)))
    V = [fmpz_mat(part[used].tolist()) for part in vectors]
    for k in range(parts.shape[1]):
        A = [fmpz_mat(part[k][:, used].tolist()) for part in parts]
        new = [A[0] * V[0]] if len(A) == 1 else gaussian_product(A, V)
        for part, matrix in zip(parts, new, strict=True):
            part[k][:, columns] = _to_array(matrix)


def _deflate_leading(
    parts: Array, log2_modulus: int, only_rows: bool
) -> tuple[Array, list[Fraction]]:
    planted: list[Fraction] = []
    size, depth = parts.shape[2] * (parts.shape[1] - 1), 0
    while may_be_singular(parts[:, -1]):
        step(f"newton: deflating a singular end coefficient ({len(planted)} so far)")
        present = np.any(parts[:, -1] != 0, axis=0)
        by_rows = only_rows or present.any(axis=1).sum() < present.any(axis=0).sum()
        side = parts.swapaxes(2, 3) if by_rows else parts  # a view: det P = det Pᵀ
        columns = np.flatnonzero(~present.any(axis=1 if by_rows else 0))
        if not len(columns):
            columns, vectors = _null_vectors(side[:, -1])
            if not len(columns):
                break
            combine_columns(side, columns, vectors)
        if len(planted) + len(columns) > size or np.any(side[:, -1][..., columns] != 0):
            raise CertificationError("the polynomial looks singular")
        for column in columns:
            root = _place(len(planted), depth, log2_modulus)
            old = side[..., column].copy()
            side[..., column] = -root.numerator * old
            side[:, 1:, :, column] += root.denominator * old[:, :-1]
            planted.append(root)
        depth += 1
    return parts, planted


def _place(index: int, depth: int, log2_modulus: int) -> Fraction:
    """Distinct real points. Successive ones in one column differ in sign or in size."""
    mantissa = int((1 + (index + 1) * _GOLDEN % 1) * 2**_PLANTED_BITS) | 1
    sign = -1 if depth % 2 else 1
    return sign * mantissa * Fraction(2) ** (log2_modulus + depth // 2 - _PLANTED_BITS)


def may_be_singular(matrix: Array) -> bool:
    return not int(IntegerPolynomial(matrix[:, None]).modulo(*next(primes()))[0].det())


def _null_vectors(matrix: Array) -> tuple[Array, Array]:
    """The free columns of the echelon form, and a null vector for each."""
    stride, n = len(matrix), matrix.shape[1]
    real = matrix[0]
    if stride == 2:  # a + ib acts as [[a, -b], [b, a]]
        real = np.empty((2 * n, 2 * n), dtype=object)
        real[::2, ::2] = real[1::2, 1::2] = matrix[0]
        real[1::2, ::2], real[::2, 1::2] = matrix[1], -matrix[1]
    reduced, denominator, rank = fmpz_mat(real.tolist()).rref()
    echelon = _to_array(reduced)[:rank]
    pivots = (echelon != 0).argmax(axis=1)
    free = np.setdiff1d(np.arange(0, stride * n, stride), pivots)
    vectors = np.zeros((stride * n, len(free)), dtype=object)
    vectors[pivots] = -echelon[:, free]
    vectors[free, np.arange(len(free))] = int(denominator)
    vectors //= np.array([math.gcd(*vector) for vector in vectors.T], dtype=object)
    return free // stride, vectors.reshape(n, stride, -1).swapaxes(0, 1)


def _to_array(matrix: fmpz_mat) -> Array:
    entries = np.array([int(entry) for entry in matrix.entries()], dtype=object)
    return entries.reshape(matrix.nrows(), matrix.ncols())
