"""Where eigenvalues stand in a claim: how deep in its region, and how early in its order."""

# See "What a pass asserts" in docs/proofs.md.
import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction

from flint import acb, arb, ctx

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arb_numbers import least, midpoint, to_arb
from tropverify.kernel.arithmetic.scalars import log2_fraction
from tropverify.kernel.certificate import Enclosure, Spectrum
from tropverify.kernel.claims import regions
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import (
    Box,
    Disc,
    Region,
    common_box,
    covers,
    numbers_of,
    rounded_inwards,
)


class Uncovered(InputError):
    """A partial reference has not looked everywhere that a claim reaches."""


class Standing:
    """Balls that hold each eigenvalue's depth in the region, and its rank.

    ``real`` are the positions of eigenvalues that are proved real. Compute with the balls only
    under `precision`.
    """

    def __init__(
        self, claim: Claim, discs: Sequence[Enclosure], digits: int, real: Iterable[int] = ()
    ) -> None:
        self.claim, self.discs = claim, discs
        self._bits = _bits(digits) + _bits_lost_to_the_claim(claim, discs)
        real = set(real)
        with self.precision():
            self.points = [_ball(disc, j in real) for j, disc in enumerate(discs)]
            self.sides = [(claim.region or Box()).sides(point) for point in self.points]
            self.depths = [least(side.depth for side in sides) for sides in self.sides]
            self.ranks = [claim.order.rank(point) for point in self.points if claim.is_ranked]

    def precision(self) -> AbstractContextManager[None]:
        return ctx.workprec(self._bits)

    def in_order(self, positions: Iterable[int]) -> list[int]:
        """By the midpoints of their ranks, so the order is in doubt where the balls overlap."""
        return sorted(sorted(positions), key=lambda j: self.ranks[j].mid())

    def cut(self, pool: Sequence[int]) -> Fraction | None:
        """At least the rank of the last one wanted from ``pool``; None if that has too few."""
        if not self.claim.is_ranked or len(pool) < self.claim.last:
            return None
        with self.precision():
            return midpoint(sorted(self.ranks[j].upper() for j in pool)[self.claim.last - 1])

    def not_outside(self) -> list[int]:
        return [j for j, depth in enumerate(self.depths) if not depth < 0]

    def selection(self, without: Collection[int] = ()) -> list[int]:
        """The wanted ones, with all that cannot be told from the region's edge taken as inside."""
        pool, claim = [j for j in self.not_outside() if j not in without], self.claim
        return self.in_order(pool)[claim.skip : claim.last] if claim.is_ranked else pool

    def is_covered_by(
        self, known: Region | None, pool: Sequence[int], gap: Fraction = Fraction(0)
    ) -> bool:
        """Whether ``known`` has all that the claim takes in, but for the last ``gap`` of ranks."""
        region = self.claim.region or Box()
        if known is None or covers(known, region):
            return True
        if (cut := self.cut(pool)) is None:
            return False
        ahead = self.claim.order.up_to(cut - gap)
        if isinstance(ahead, Disc) and cut < gap:  # no distance is negative
            return True
        return covers(known, ahead) or covers(known, common_box(ahead, region))

    def require_cover(self, known: Region | None, pool: Sequence[int]) -> None:
        if known is not None and not self.is_covered_by(known, pool):
            raise Uncovered(
                f"the reference has all the eigenvalues with {rounded_inwards(known)!r}, "
                f"which does not cover {self.claim.text()}"
            )


def working_precision(spectrum: Spectrum) -> AbstractContextManager[None]:
    return ctx.workprec(_bits(spectrum.digits))


def proved_real(spectrum: Spectrum, is_real_problem: bool) -> list[int]:
    """Positions of known eigenvalues that are real.

    A real P has the conjugate of each eigenvalue too. In a disc about a real point that meets no
    other, that is the eigenvalue itself.
    """
    discs = spectrum.discs
    if spectrum.is_definite:
        return list(range(len(discs)))
    on_axis = {j for j, disc in enumerate(discs) if is_real_problem and not disc.centre.im}
    height = max((discs[j].radius for j in on_axis), default=0)
    shadows = sorted(
        (x - radius, x + radius, j)
        for j, ((x, y), radius) in enumerate(discs)
        if abs(y) <= radius + height
    )
    found, reached = [], None
    for place, (left, right, j) in enumerate(shadows):
        is_alone = (reached is None or reached < left) and all(
            right < following[0] for following in shadows[place + 1 : place + 2]
        )
        reached = right if reached is None else max(reached, right)
        if is_alone and j in on_axis and covers(spectrum.region or Box(), regions.Disc(*discs[j])):
            found.append(j)
    return found


def _ball(disc: Enclosure, is_real: bool) -> acb:
    spread = arb(0, to_arb(disc.radius).upper())
    return acb(to_arb(disc.centre.re) + spread, 0 if is_real else to_arb(disc.centre.im) + spread)


def _bits(digits: int) -> int:
    return 4 * digits + 128


def _bits_lost_to_the_claim(claim: Claim, discs: Sequence[Enclosure]) -> int:
    """A depth or a rank is a difference, in which a far target or a wide disc cancels."""
    numbers = [*claim.target, *numbers_of(claim.region or Box())]
    largest = max(abs(x) for x in numbers if x is not None)
    if not largest:
        return 0
    sizes = (max(*map(abs, disc.centre), disc.radius) for disc in discs)
    smallest = min([Fraction(1), *filter(None, sizes)])
    return max(math.ceil(log2_fraction(largest / smallest)), 0)
