"""A family is stable if its centre is, and no member is singular anywhere on the edge."""

# See "Along the edge" in docs/proofs.md.
import math

import numpy as np

from tropverify.errors import require
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.balls import Ball, above, excess, moduli, moduli_below, multiply
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.driver import proving
from tropverify.kernel.family.form import Form, most_finite
from tropverify.kernel.problem.family import centre_of, rounding_errors
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.verdict.stability import STABLE, Criterion, outcome_of

_MOST_ENTRIES = 2**22  # of all the inverses together; the work on each is about n times its size
_MOST_SQUARES = 2**16
_CORNERS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])


def is_stable_along_the_edge(
    form: Form, criterion: Criterion, powers: tuple[Array, Array], reach: float, centre: Certificate
) -> bool:
    """Squares cover the edge within ``reach``. One that does not pass is cut into four."""
    require(type(form) is Form, "this is no form")
    P, edge = form.P, nearest_float(criterion.discrete - criterion.margin)
    outcome = outcome_of(centre_of(P), criterion._replace(reach=None), centre)
    with proving():
        (is_clear,), (count,) = form.circles(np.zeros(1), np.array([float(reach)]))
        is_exact = outcome.spectrum.region is None and outcome.word == STABLE
        if not (is_exact and is_clear and count == most_finite(P, powers)):
            return False
        points, half = np.zeros(1, dtype=complex), math.ldexp(1, math.frexp(reach)[1])
        budget = min(_MOST_SQUARES, _MOST_ENTRIES // P.n**2)
        while len(points):
            radius = 1.5 * half
            low, high = (
                (moduli_below(points), moduli(points)) if criterion.discrete else [points.real] * 2
            )
            gaps = np.maximum(excess(low, edge), excess(edge, high))
            points = points[~(gaps > above(np.array(radius + EPS * abs(edge))))]
            budget -= len(points)
            # Beyond this depth, the centres of the squares would no longer be exact.
            if budget < 0 or not half > 8 * EPS * moduli(points).max(initial=0):
                return False
            half /= 2
            points = (points[~_are_regular(P, points, radius), None] + half * _CORNERS).ravel()
    return True


def _are_regular(P: MatrixPolynomial, points: Array, radius: float) -> Array:
    """Whether every member is invertible within the radius of each point."""
    A, z, identity = P.coefficients, points[:, None, None], np.eye(P.n)
    radii = above(rounding_errors(P) + (0 if P.radii is None else P.radii))
    try:
        Z = np.linalg.inv(np.tensordot(points[:, None] ** np.arange(len(A)), A, 1))
    except np.linalg.LinAlgError:
        return np.zeros(len(points), dtype=bool)
    # Horner's rule gives Z·P(z), and bounds on how far the radius and the members move it.
    value, far = Ball(0 * Z, np.zeros(Z.shape)), above(moduli(z) + radius)
    sizes = slopes = changes = np.zeros(Z.shape)
    for k in range(P.degree, -1, -1):
        term = multiply(Z, Ball(A[k], np.zeros(A[k].shape)), P.n, np.matmul)
        value = multiply(z, value, 1, np.multiply)
        mid = value.mid + term.mid
        value = Ball(mid, above(value.rad + term.rad + 2 * EPS * moduli(mid)))
        slopes, sizes = (
            above(far * slopes + sizes),
            above(far * sizes + moduli(term.mid) + term.rad),
        )
        changes = above(far * changes + radii[k])
    G = above(moduli(Z) @ changes, P.n + 4)
    G = above(G + moduli(value.mid - identity) + value.rad + radius * slopes)
    try:
        u = np.linalg.solve(identity - np.where(G < 2.0**500, G, 2.0**500), np.ones((P.n, 1)))
    except np.linalg.LinAlgError:
        return np.zeros(len(points), dtype=bool)
    return np.asarray(((above(G @ u, P.n + 4) < u) & (u > 0) & (u < np.inf)).all(axis=(1, 2)))
