"""Integer vectors that are nearly in the null space of an end coefficient."""

import numpy as np
import scipy.linalg

from tropverify.kernel.arithmetic.arrays import Array, exponent_of, ldexp
from tropverify.kernel.newton.coefficients import Coefficients
from tropverify.solvers.qz.ends import balanced_matrix

_ILL_CONDITIONED = 2.0**-30
_PLAINLY_WELL_CONDITIONED = 2.0**-26


def is_ill_conditioned(matrix: Array) -> bool:
    if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()) == len(matrix):
        return False
    balanced = balanced_matrix(matrix)[0]
    factorize, estimate = scipy.linalg.get_lapack_funcs(("getrf", "gecon"), (balanced,))
    lu, _, status = factorize(balanced)
    if status == 0 and estimate(lu, np.linalg.norm(balanced, 1))[0] > _PLAINLY_WELL_CONDITIONED:
        return False
    sigma = np.linalg.svd(balanced, compute_uv=False)
    return bool(sigma[-1] <= _ILL_CONDITIONED * sigma[0])


def nearly_null(A: Coefficients, k: int, by_rows: bool) -> tuple[Array, Array]:
    """Rows or columns to replace, and integer combinations of them all on which A_k is small."""
    matrix, balancing = balanced_matrix(A.terms[0][k])
    if by_rows:
        return _near_null_vectors(matrix.T, balancing.rows, A.scaling.rows)
    return _near_null_vectors(matrix, balancing.columns, A.scaling.columns)


def _near_null_vectors(matrix: Array, own: Array, whole: Array) -> tuple[Array, Array]:
    """The exponents ``whole`` balance P, and ``own`` then balance this matrix."""
    _, sigma, Vh = np.linalg.svd(matrix)
    V = Vh[sigma <= 2**10 * _ILL_CONDITIONED * sigma[0]].conj().T
    # What is replaced must weigh most in all of P. Otherwise two rows come out nearly parallel.
    weighted = ldexp(V, (own - own.max())[:, None])
    columns = scipy.linalg.qr(weighted.T, mode="r", pivoting=True)[1][: V.shape[1]]
    V = ldexp(V, 60 - exponent_of(V, axis=0))
    floats = np.array([V.real, V.imag] if np.iscomplexobj(matrix) else [V])
    exponents = own + whole
    shifts = (exponents - exponents.min()).astype(object)[:, None]
    return columns, np.rint(floats).astype(np.int64).astype(object) << shifts
