"""Discs around the roots of a square-free polynomial, in Arb."""

# See "exact" in docs/proofs.md.
import math
from collections.abc import Callable, Sequence
from itertools import combinations

from flint import acb, acb_poly, arb, ctx

from tropverify.errors import Breakdown, CertificationError, require
from tropverify.kernel.arithmetic.arb_numbers import complex_midpoint, midpoint
from tropverify.kernel.certificate import Enclosure
from tropverify.kernel.messages import step

_MOST_BITS = 2**21  # these two only end an iteration that does not converge
_MOST_SWEEPS = 100_000
STARTING_BITS = 128
_LAST_BITS = 16  # a step within so many bits of the working precision calls for more
_LEAST_USEFUL_BITS = 8  # and so does a value of f that is known to fewer

Step = Callable[[Sequence[acb], int, acb], acb]
"""From all the points, a position, and f′/f there, to a better point."""


def enclose_roots(
    coefficients: Sequence[tuple[int, int]], starts: Sequence[acb], move: Step, digits: int
) -> list[Enclosure]:
    """One disc for each root. The constant and leading coefficients must be nonzero.

    Some root lies within deg·|f(z)/f′(z)| of any z, so deg such discs that are disjoint hold one
    root each. Neither the starting points nor the way to ``move`` one is trusted.
    """
    degree = len(coefficients) - 1
    require(len(starts) == degree, "there are not as many starting values as roots")
    precision, points = STARTING_BITS + degree, [acb(z).mid() for z in starts]
    f = acb_poly([acb(*pair) for pair in coefficients])
    derivative = acb_poly([acb(k * re, k * im) for k, (re, im) in enumerate(coefficients)][1:])
    goals = [math.ceil(digits * math.log2(10))] * degree
    radii = [arb("inf")] * degree
    active = list(range(degree))
    for _ in range(_MOST_SWEEPS):
        step(f"roots: {len(active)} of {degree} still to settle, at {precision} bits")
        unsettled, starved = [], False
        if not all(points[i].is_finite() for i in active):
            raise Breakdown
        with ctx.workprec(precision):
            for i in active:
                z = points[i]
                value, slope = f(z), derivative(z)
                radii[i] = (degree * value.abs_upper() / slope.abs_lower()).upper()
                if radii[i] * 2 ** goals[i] < z.abs_lower():
                    continue
                unsettled.append(i)
                step_is_lost = radii[i] * 2 ** (precision - _LAST_BITS) < z.abs_lower()
                if step_is_lost or value.rel_accuracy_bits() < _LEAST_USEFUL_BITS:
                    starved = True
                else:
                    points[i] = acb(move(tuple(points), i, slope / value)).mid()
            active = unsettled
            if not active:
                active = _overlapping(points, radii)
                for i in active:
                    goals[i] += goals[i] // 2
        if not active:
            return list(map(Enclosure, map(complex_midpoint, points), map(midpoint, radii)))
        if starved:
            precision *= 2
        if precision > _MOST_BITS:
            break
    raise CertificationError("the roots of the determinant could not be separated")


def _overlapping(points: list[acb], radii: list[arb]) -> list[int]:
    boxes = [z + acb(arb(0, r), arb(0, r)) for z, r in zip(points, radii, strict=True)]
    pairs = combinations(range(len(boxes)), 2)
    return sorted({k for i, j in pairs if boxes[i].overlaps(boxes[j]) for k in (i, j)})
