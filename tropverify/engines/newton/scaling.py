"""The balancing of rows and columns, and the scale of λ, at which the engine works."""

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array, ldexp, log2_abs
from tropverify.kernel.newton.coefficients import Coefficients
from tropverify.kernel.problem.companion import Scaling
from tropverify.kernel.problem.integer_form import IntegerPolynomial
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.qz.scaling import Balancing, balance, balanced_log2_norms, central_scale
from tropverify.tropical.roots import log2_roots

_LEAST_EXPONENT = -950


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
    """At the scale of the median row.

    Norms would follow one row that preconditioning has graded.
    """
    balancing = balance(log2_entries, _median_scale(log2_entries))
    scale = _median_scale(log2_entries + balancing.entries)
    return Scaling(balancing.rows, balancing.columns, round(scale))


def _median_scale(log2_entries: Array) -> float:
    heights = log2_entries.max(axis=2).T
    scales = [central_scale(row) for row in heights if np.isfinite(row).sum() > 1]
    return float(np.median(scales)) if scales else 0.0
