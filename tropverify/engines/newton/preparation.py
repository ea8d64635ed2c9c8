"""Choose how P is prepared: its scaling, and combinations that grade an ill-conditioned end."""

import numpy as np
import scipy.linalg

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import (
    EPS,
    Array,
    exponent_of,
    is_invertible_diagonal,
    ldexp,
    log2_abs,
)
from tropverify.kernel.newton.coefficients import Coefficients
from tropverify.kernel.problem.companion import Scaling
from tropverify.kernel.problem.integer_form import IntegerPolynomial
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.qz.ends import balanced_matrix
from tropverify.solvers.qz.scaling import Balancing, balance, balanced_log2_norms, central_scale
from tropverify.tropical.roots import log2_roots

_LEAST_EXPONENT = -950  # a smaller end coefficient would underflow in the starting values
_ILL_CONDITIONED = 2.0**-30  # a higher limit prepares more problems exactly, which is slow
_PLAINLY_WELL_CONDITIONED = 2.0**-26  # above this, LAPACK's estimate spares an SVD


def rounded(A: Coefficients) -> MatrixPolynomial:
    """The scaled problem in float64, for starting values."""
    if A.exponents[[0, -1]].min() < _LEAST_EXPONENT:
        raise CertificationError("the coefficients span more than the range of float64")
    return MatrixPolynomial(ldexp(A.terms[0], A.exponents[:, None, None]))


def log2_extent(Q: IntegerPolynomial) -> tuple[float, float]:
    """About log₂ of the least and the greatest modulus that is neither zero nor infinite."""
    A = Coefficients(Q, central_scaling)
    logs = log2_abs(A.terms[0]) + A.exponents[:, None, None]
    norms = balanced_log2_norms(logs, Balancing.none(A.n))
    roots = [root + A.scale for root, _ in log2_roots(norms) if np.isfinite(root)]
    return min(roots, default=-1), max(roots, default=1)


def central_scaling(log2_entries: Array) -> Scaling:
    """Balance P, and scale λ by the tropical roots of its median row.

    Norms would follow one row that preconditioning has graded.
    """
    balancing = balance(log2_entries, _median_scale(log2_entries))
    scale = _median_scale(log2_entries + balancing.entries)
    return Scaling(balancing.rows, balancing.columns, round(scale))


def _median_scale(log2_entries: Array) -> float:
    heights = log2_entries.max(axis=2).T
    scales = [central_scale(row) for row in heights if np.isfinite(row).sum() > 1]
    return float(np.median(scales)) if scales else 0.0


def is_ill_conditioned(matrix: Array) -> bool:
    if is_invertible_diagonal(matrix):
        return False
    balanced = balanced_matrix(matrix)[0]
    factorize, estimate = scipy.linalg.get_lapack_funcs(("getrf", "gecon"), (balanced,))
    lu, _, status = factorize(balanced)
    if status == 0 and estimate(lu, np.linalg.norm(balanced, 1))[0] > _PLAINLY_WELL_CONDITIONED:
        return False
    sigma = np.linalg.svd(balanced, compute_uv=False)
    return bool(sigma[-1] <= _ILL_CONDITIONED * sigma[0])


def is_steeply_graded(first: Array, last: Array) -> bool:
    """Whether the rows suggest moduli that no one scale in float64 serves, as penalties do."""
    tops = np.abs([first, last]).max(axis=2)
    logs = np.log2(tops[:, tops.all(axis=0)])
    return bool(logs.size and np.ptp(logs[0] - logs[1]) > -np.log2(EPS))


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
