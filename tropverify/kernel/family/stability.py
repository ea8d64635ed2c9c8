"""Whether every member of a family is stable."""

# See "The stability of a family" in docs/proofs.md.
import math

import numpy as np

from tropverify.errors import require
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.balls import TINY, above, excess, moduli, moduli_below
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.driver import proving
from tropverify.kernel.family.form import Form, most_finite
from tropverify.kernel.problem.family import spread_of
from tropverify.kernel.problem.polynomial import has_real_members
from tropverify.kernel.verdict.stability import Criterion

_TAME = 2.0**30  # within it and its reciprocal, no underflow in a real part is magnified much
_SHARE_OF_THE_DEPTH = 0.1  # a root that drifts by less is not worth the sum over the entries


def is_stable(form: Form, criterion: Criterion, powers: tuple[Array, Array], reach: float) -> bool:
    """``reach`` is the radius of a circle about zero that should hold all finite eigenvalues."""
    require(type(form) is Form and not form.inflation, "this is no form of the family itself")
    c, reach = form.frame.centres, float(reach)
    edge = math.nextafter(nearest_float(criterion.discrete - criterion.margin), -math.inf)
    with proving():
        (is_clear,), (count,) = form.circles(np.zeros(1), np.array([reach]))
        is_finite = moduli(c) < reach
        depths = excess(edge, moduli(c) if criterion.discrete else c.real)
        if not (is_clear and count == most_finite(form.P, powers) and depths[is_finite].all()):
            return False
        clear = excess(depths, form.drifts)
        if has_real_members(form.P) and spread_of(form.P).radii is not None:
            is_near = is_finite & (form.drifts > _SHARE_OF_THE_DEPTH * depths)
            near = np.flatnonzero(is_near & (moduli(c) < _TAME) & (moduli(c) > 1 / _TAME))
            moves = _outward_moves(form, near, criterion.discrete)
            outermost = above(
                np.sqrt(above(moduli(c[near]) ** 2 + 2 * moves + form.drifts[near] ** 2))
            )
            own = excess(edge, outermost) if criterion.discrete else excess(depths[near], moves)
            clear[near] = np.maximum(clear[near], own)
        # Row k stands for the points of the edge whose nearest centre is c_k.
        halves = excess(moduli_below(np.subtract.outer(c[is_finite], c)) / 2, 0) * is_finite
        apart = np.maximum(np.maximum(halves, depths), excess(moduli_below(c), reach))
        clear = np.maximum(clear, excess(apart, form.drifts))
        return bool(form.avoids(apart, clear, np.array([[reach]])).all())


def _outward_moves(form: Form, chosen: Array, is_discrete: bool) -> Array:
    """Bounds on |Re(w·η)|, where η is the drift of a diagonal root and w is 1, or else c̄."""
    P, (V, Y, centres), radii = form.P, form.frame, spread_of(form.P).radii
    assert radii is not None
    k, rows, columns = np.nonzero(radii)
    sizes, is_leading = radii[k, rows, columns], k == P.degree
    rows, columns = rows + len(V) - P.n, columns + np.minimum(k, P.degree - 1) * P.n
    rest = above(form.noise + form.drifts * form.diagonals[1] + 32 * EPS * form.first_order)
    moves = np.zeros(len(chosen))
    for place, j in enumerate(chosen.tolist()):
        c = complex(centres[j])
        w = c.conjugate() if is_discrete else 1.0
        terms = Y[j][rows] * V[:, j][columns] * np.where(is_leading, w * c, w)
        moves[place] = sizes @ (np.abs(terms.real) + TINY) + moduli(np.array(w)) * rest[j]
    return above(moves, len(sizes) + 8)
