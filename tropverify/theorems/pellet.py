"""Annuli with a proved count of eigenvalues, by the matrix Pellet theorem.

If ‖A_k⁻¹‖⁻¹ r^k > Σ_{i≠k} ‖A_i‖ r^i, exactly nk eigenvalues have modulus under r, and none has
modulus r (Bini, Noferini and Sharify, arXiv:1206.3632).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, ctx
from scipy.optimize import brentq, minimize_scalar

from tropverify.display.progress import timed
from tropverify.engines.choice import require_regular
from tropverify.kernel.arithmetic.arb_numbers import to_arb
from tropverify.kernel.arithmetic.scalars import Exact, exact_value, power_of_two
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.problem.polynomial import PolynomialLike, as_polynomial
from tropverify.theorems.norms import BITS, Norms
from tropverify.tropical.roots import newton_polygon


@dataclass(frozen=True)
class Annulus:
    """Exactly ``count`` eigenvalues have inner ≤ |λ| ≤ outer. Infinity counts too."""

    inner: Any
    outer: Any
    count: int


@exclusive
@timed
def pellet_annuli(P: PolynomialLike) -> list[Annulus]:
    """Count the eigenvalues by their size, with Pellet's theorem and without computing them.

    The result is a list of disjoint rings about zero, by increasing radius. Together they hold
    all nd eigenvalues.

    Raises
    ------
    SingularPolynomialError

    Examples
    --------
    >>> [(round(a.inner, 3), round(a.outer, 3), a.count) for a in pellet_annuli([1, 10, 1])]
    [(0.099, 0.101, 1), (9.899, 10.099, 1)]
    """
    P = as_polynomial(P)
    require_regular(P)
    annuli, inner, below = [], 0.0, 0
    with ctx.workprec(BITS):
        norms = Norms(P)
        # Only a corner of the Newton polygon can outweigh all the other terms.
        for k in newton_polygon(P.log2_norms.tolist()):
            gap = _gap(norms, k)
            if gap is not None:
                if k:
                    annuli.append(Annulus(inner, gap[0], P.n * (k - below)))
                inner, below = gap[1], k
    if below < P.degree:
        annuli.append(Annulus(inner, math.inf, P.n * (P.degree - below)))
    return annuli


def _gap(norms: Norms, k: int) -> tuple[Any, Any] | None:
    """s ≤ t such that the hypothesis for k holds at every positive finite r from s to t.

    Over r^k, the other terms are convex in log r, so the two ends prove it. With no terms below k
    they only fall towards s = 0, and with none above, towards t = ∞.
    """
    inverse = norms.of_inverse(k)
    if inverse is None:
        return None
    terms = {i - k: g * inverse for i, g in enumerate(norms.gamma) if i != k and not g.is_zero()}
    if not terms:
        return 0.0, math.inf
    slopes = np.array(list(terms))
    heights = np.array([float(term.log() / arb(2).log()) for term in terms.values()])

    def excess(x: float) -> float:
        return float(np.logaddexp2.reduce(heights + slopes * x))

    def proved(x: float) -> bool:
        radius = exact_value(power_of_two(x))
        if not isinstance(radius, Exact) or not radius:
            return True
        return bool(sum(term * to_arb(radius.re) ** i for i, term in terms.items()) < 1)

    reach = np.abs(heights).max() + 64
    lowest = minimize_scalar(excess, bounds=(-reach, reach), options={"xatol": 1e-9}).x
    for margin in (1e-11, 1e-8, 1e-5):
        if excess(lowest) < -margin:
            low, high = (
                brentq(lambda x, m=margin: excess(x) + m, lowest, side * reach)
                if (side * slopes > 0).any()
                else side * math.inf
                for side in (-1, 1)
            )
            if proved(low) and proved(high):
                return power_of_two(low), power_of_two(high)
    return None
