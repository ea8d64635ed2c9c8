"""Turn a claim into a bounded part of the plane, where shift-and-invert can reach it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arb_numbers import to_acb, to_arb
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import Exact, exact_value, finite_number, nearest_float
from tropverify.kernel.certificate import Enclosure
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import (
    ORIGIN,
    Box,
    Disc,
    Exterior,
    Region,
    bounding_box,
    meets,
)
from tropverify.kernel.claims.standing import Standing
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.sparse.certificate import bounded_part
from tropverify.kernel.sparse.structure import real_bounds

_DIGITS_OF_A_FLOAT = 17
_ROUNDING = Fraction(1, 10**13)

CLAIMS = (
    "an order (--which), a target (--target), a Disc (--disc), a Box with a bound on Re λ (--re), "
    "or partial"
)


class UnboundedClaim(InputError):
    """The claim is about a part of the plane that no discs cover."""


class Focus(NamedTuple):
    """The eigenvalues of ``P`` nearest to ``target``, or else all those in ``region``.

    ``P`` is the reversal if ``is_reversed``. With ``is_real`` all its eigenvalues are real.
    """

    P: MatrixPolynomial
    target: Exact | None = None
    region: Disc | Box | None = None
    is_reversed: bool = False
    is_real: bool = False

    def unreversed(self, values: Array) -> Array:
        """From values of ``P`` to those of the problem, or back."""
        with np.errstate(all="ignore"):
            return np.where(values == 0, np.inf, 1 / values) if self.is_reversed else values


def focus_of(P: MatrixPolynomial, claim: Claim) -> Focus:
    ends = real_bounds(P)
    is_real, region = ends is not None, claim.region or Box()
    # The shape of the order's first ranks says where its first eigenvalues lie.
    first = claim.order.up_to(Fraction(0)) if claim.is_ranked else None
    if isinstance(first, Disc):
        return Focus(P, first.centre, None, False, is_real)
    if isinstance(region, Disc) or region.is_bounded:
        return Focus(P, None, region, False, is_real)
    if isinstance(first, Exterior):
        return Focus(P.reversed(), ORIGIN, None, True, is_real)
    if ends is None:
        raise UnboundedClaim(
            f"{claim.text()} could lie anywhere in an unbounded part of the plane; a large "
            f"sparse problem takes {CLAIMS}"
        )
    if first is not None and first.re.count(None) == 1:
        return Focus(P, Exact(ends[first.re[1] is None]), None, False, True)
    return Focus(P, None, bounded_part(region, ends), False, True)


def start_on_the_axis(claim: Claim | None) -> tuple[Fraction, int] | None:
    """For "the lowest above x" and its mirror image: x, and the way in which the order goes on."""
    if not (claim and claim.is_ranked and isinstance(claim.region, Box)) or claim.region.is_bounded:
        return None
    for start, sign in zip(claim.region.re, (1, -1), strict=True):
        if start is not None and sign * start > 0:
            here, later = (claim.order.rank(to_acb(Exact(x * start))) for x in (1, 2))
            if later - here > to_arb(abs(start)) * 0.99:
                return start, sign
    return None


def selected(claim: Claim, values: Array) -> Array:
    """The increasing positions of the claimed ones among computed values."""
    region = claim.region or Box()
    kept = [j for j, z in enumerate(values.tolist()) if is_about_within(region, z)]
    if claim.is_ranked:
        points = [Enclosure(finite_number("a value", values[j]), Fraction(0)) for j in kept]
        order = Standing(claim, points, _DIGITS_OF_A_FLOAT).in_order(range(len(kept)))
        kept = [kept[j] for j in order[claim.skip : claim.last]]
    return np.array(sorted(kept), dtype=int)


def is_about_within(region: Region, value: complex) -> bool:
    """For a computed value: one that rounding has moved just off the edge still counts."""
    point = exact_value(value)
    if not isinstance(point, Exact):
        return False
    return meets(region, Disc(point, _ROUNDING * max(map(abs, point))))


def circle_around(region: Region) -> tuple[complex, float]:
    """About the centre and radius of the least disc that holds a bounded region."""
    if isinstance(region, Disc):
        return complex(region.centre), nearest_float(region.radius)
    box = bounding_box(region)
    corners = zip(box.re, box.im, strict=True)
    low, high = (complex(Exact(x or Fraction(0), y or Fraction(0))) for x, y in corners)
    return low / 2 + high / 2, abs(high / 2 - low / 2)
