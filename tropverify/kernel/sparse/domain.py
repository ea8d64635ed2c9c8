"""The part Ω of the plane that one draw of probes is about."""

# See "sparse" in docs/proofs.md.
import math
from fractions import Fraction
from typing import NamedTuple

from flint import acb, arb

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arb_numbers import float_above, least, to_acb, to_arb
from tropverify.kernel.claims.regions import Disc, Exterior, Region

Linear = tuple[complex, complex]
"""(c, d) stands for c·A - d·B, and so for the function d - c·z, whose root is d/c."""


class Domain(NamedTuple):
    """A disc, a half-plane Re λ ≥ x or Re λ ≤ x, or the exterior of a circle, for |λ| ≤ ``reach``.

    The pencil's own variable is z = λ/2^scale.
    """

    region: Region
    reach: Fraction | None
    scale: int

    def depth(self, z: acb) -> arb:
        """How far z lies within Ω."""
        unit = arb(2) ** self.scale
        return least(side.depth for part in self._parts for side in part.sides(z * unit)) / unit

    def factors(self, pole: Linear, zero: Linear) -> tuple[float, float]:
        """Upper bounds on |a| and |b| over Ω, where pole = a(z)·(A - zB) + b(z)·zero."""
        (p0, p1), (q0, q1) = map(acb, pole), map(acb, zero)
        tops = (p0 * q1 - p1 * q0, acb(0)), (p1, -p0)
        a, b = (min(self._greatest(part, top, (q1, -q0)) for part in self._parts) for top in tops)
        return a, b

    @property
    def _parts(self) -> list[Region]:
        return [self.region] if self.reach is None else [self.region, Disc(0, self.reach)]

    def _greatest(self, part: Region, top: tuple[acb, acb], bottom: tuple[acb, acb]) -> float:
        """Of |top[0] + top[1]·z| / |bottom[0] + bottom[1]·z|, which maps the part to a disc."""
        m0, m1, m2, m3 = _from_the_unit_disc(part)
        m0, m1 = m0 / arb(2) ** self.scale, m1 / arb(2) ** self.scale
        (a, b), (c, d) = ((x * m2 + y * m0, x * m3 + y * m1) for x, y in (top, bottom))
        room = (c * c.conjugate() - d * d.conjugate()).real
        if not room > 0:
            return math.inf
        return float_above((abs(a * c.conjugate() - b * d.conjugate()) + abs(a * d - b * c)) / room)


def _from_the_unit_disc(part: Region) -> tuple[acb, acb, acb, acb]:
    """m with λ = (m₀ + m₁s)/(m₂ + m₃s), which takes |s| ≤ 1 onto the part."""
    if isinstance(part, Disc):
        return to_acb(part.centre), acb(to_arb(part.radius)), acb(1), acb(0)
    if isinstance(part, Exterior):
        return acb(to_arb(part.radius)), acb(0), acb(0), acb(1)
    bounds = [(to_arb(x), side) for x, side in zip(part.re, (1, -1), strict=True) if x is not None]
    if len(bounds) != 1 or part.im != (None, None):
        raise CertificationError("probes take a disc, its exterior, or a left or right half-plane")
    ((x, side),) = bounds
    return acb(x + side), acb(side - x), acb(1), acb(-1)
