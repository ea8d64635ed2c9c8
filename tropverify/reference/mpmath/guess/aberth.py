"""Aberth's iteration in mpmath, from the tropical circles."""

import math
from typing import Any

from tropverify.reference.mpmath.determinant import Coefficients
from tropverify.tropical.roots import log2_roots


def starting_points(mp: Any, f: Coefficients) -> list[Any]:
    heights = [math.log2(abs(re) + abs(im)) if re or im else -math.inf for re, im in f[::-1]]
    return [
        mp.mpf(2) ** radius * mp.expj(2 * mp.pi * k / count + 0.7 + circle)
        for circle, (radius, count) in enumerate(log2_roots(heights))
        for k in range(count)
    ]


def aberth(mp: Any, f: list[Any], points: list[Any]) -> None:
    """Move the points until f at each is lost in rounding."""
    moduli = [abs(c) for c in f]
    active = list(range(len(points)))
    for _ in range(100 + mp.prec):
        for i in list(active):
            z = points[i]
            value, slope = mp.polyval(f, z, derivative=True)
            if abs(value) <= 8 * len(f) * mp.eps * mp.polyval(moduli, abs(z)):
                active.remove(i)
                continue
            pull = slope / value - mp.fsum(1 / (z - other) for other in points if other != z)
            points[i] = z - 1 / pull if pull else z * mp.mpc(1, 2**-20)
