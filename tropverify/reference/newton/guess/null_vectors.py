"""Integer vectors that are nearly in the null space of an end coefficient."""

import numpy as np
import scipy.linalg

from tropverify.arithmetic.arrays import Array, exponent_of, ldexp
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.solvers.qz.ends import balanced_matrix

_ILL_CONDITIONED = 2.0**-30


def is_ill_conditioned(matrix: Array) -> bool:
    sigma = np.linalg.svd(balanced_matrix(matrix)[0], compute_uv=False)
    return bool(sigma[-1] <= _ILL_CONDITIONED * sigma[0])


def nearly_null(A: Coefficients, k: int, by_rows: bool) -> tuple[Array, Array]:
    """Rows or columns to replace, and integer combinations of them all on which A_k is small."""
    matrix, balancing = balanced_matrix(A.terms[0][k])
    if by_rows:
        return _near_null_vectors(matrix.T, balancing.rows + A.scaling.rows)
    return _near_null_vectors(matrix, balancing.columns + A.scaling.columns)


def _near_null_vectors(matrix: Array, exponents: Array) -> tuple[Array, Array]:
    _, sigma, Vh = np.linalg.svd(matrix)
    V = Vh[sigma <= 2**10 * _ILL_CONDITIONED * sigma[0]].conj().T
    columns = scipy.linalg.qr(V.T, mode="r", pivoting=True)[1][: V.shape[1]]
    V = ldexp(V, 60 - exponent_of(V, axis=0))
    floats = np.array([V.real, V.imag] if np.iscomplexobj(matrix) else [V])
    shifts = (exponents - exponents.min()).astype(object)[:, None]
    return columns, np.rint(floats).astype(np.int64).astype(object) << shifts
