"""Where eigenvalues stand in a claim: how deep in its region, and how early in its order."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from flint import acb, arb, ctx

from tropverify.arithmetic.arb_numbers import midpoint, to_arb
from tropverify.arithmetic.scalars import log2_fraction
from tropverify.errors import InputError
from tropverify.problem import regions
from tropverify.problem.regions import Box, Region, covers, meets, numbers_of, rounded_inwards
from tropverify.problem.wanted import Wanted
from tropverify.reference.result import Disc, ReferenceSpectrum, known_discs, with_discs

# A reference of part of the spectrum keeps its neighbours within this relative distance.
_MARGIN = Fraction(1, 2**7)


class Uncovered(InputError):
    """A partial reference has not looked everywhere that a claim reaches."""


class Standing:
    """Balls that hold each eigenvalue's depth in the region, and its rank.

    ``real`` are the positions of eigenvalues that are proved real. Compute with the balls only
    under `precision`.
    """

    def __init__(
        self, wanted: Wanted, discs: Sequence[Disc], digits: int, real: Iterable[int] = ()
    ) -> None:
        self.wanted, self.discs = wanted, discs
        self._bits = _bits(digits) + _bits_lost_to_the_claim(wanted, discs)
        real = set(real)
        with self.precision():
            self.points = [_ball(disc, j in real) for j, disc in enumerate(discs)]
            self.sides = [(wanted.region or Box()).sides(point) for point in self.points]
            self.depths = [least(side.depth for side in sides) for sides in self.sides]
            self.ranks = [wanted.rank(point) for point in self.points if wanted.is_ranked]

    def precision(self) -> Any:
        return ctx.workprec(self._bits)

    def in_order(self, positions: Iterable[int]) -> list[int]:
        """By the midpoints of their ranks, so the order is in doubt where the balls overlap."""
        return sorted(sorted(positions), key=lambda j: self.ranks[j].mid())

    def cut(self, pool: Sequence[int]) -> Fraction | None:
        """At least the rank of the last one wanted from ``pool``; None if that has too few."""
        if not self.wanted.is_ranked or len(pool) < self.wanted.last:
            return None
        with self.precision():
            return midpoint(sorted(self.ranks[j].upper() for j in pool)[self.wanted.last - 1])

    def not_outside(self) -> list[int]:
        return [j for j, depth in enumerate(self.depths) if not depth < 0]

    def selection(self) -> list[int]:
        """The wanted ones, with all that cannot be told from the region's edge taken as inside."""
        pool, wanted = self.not_outside(), self.wanted
        return self.in_order(pool)[wanted.skip : wanted.last] if wanted.is_ranked else pool

    def is_covered_by(self, known: Region | None, pool: Sequence[int]) -> bool:
        """Whether the claim can take in nothing from beyond ``known``, where the discs are all."""
        if known is None or covers(known, self.wanted.region or Box()):
            return True
        cut = self.cut(pool)
        return cut is not None and covers(known, self.wanted.up_to(cut))

    def require_cover(self, known: Region | None, pool: Sequence[int]) -> None:
        if known is not None and not self.is_covered_by(known, pool):
            raise Uncovered(
                f"the reference has all the eigenvalues with {rounded_inwards(known)!r}, "
                f"which does not cover {self.wanted.text()}"
            )


def working_precision(reference: ReferenceSpectrum) -> Any:
    return ctx.workprec(_bits(reference.digits))


def least(balls: Iterable[Any]) -> Any:
    """A ball for the minimum, which is +inf if there is none."""
    balls = list(balls)
    return reduce(arb.min, balls) if balls else arb.pos_inf()


def proved_real(reference: ReferenceSpectrum, is_real_problem: bool) -> list[int]:
    """Positions of known eigenvalues that are real.

    A real P has the conjugate of each eigenvalue too. In a disc about a real point that meets no
    other, that is the eigenvalue itself.
    """
    discs = known_discs(reference)
    if reference.engine == "hermitian":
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
        if is_alone and j in on_axis and covers(reference.region or Box(), regions.Disc(*discs[j])):
            found.append(j)
    return found


def restricted(reference: ReferenceSpectrum, wanted: Wanted) -> ReferenceSpectrum:
    """A reference of the wanted eigenvalues, with what a later check of that claim will need."""
    discs = known_discs(reference)
    standing = Standing(wanted, discs, reference.digits)
    standing.require_cover(reference.region, standing.not_outside())
    picked, region = set(standing.selection()), reference.region or _region_around(standing)
    others = [
        Disc(centre, radius)
        for j, (centre, radius) in enumerate(discs)
        if j not in picked
        and meets(region, regions.Disc(centre, radius + _MARGIN * sum(map(abs, centre))))
    ]
    return with_discs(reference, [discs[j] for j in picked], others, region)


def _region_around(standing: Standing) -> Region:
    """Up to the next eigenvalue that is clearly past the cut."""
    wanted, cut = standing.wanted, standing.cut(standing.not_outside())
    if cut is None:
        return wanted.region or Box()
    later = [rank for rank in map(midpoint, standing.ranks) if rank > cut + abs(cut) * _MARGIN]
    return wanted.up_to((cut + min(later)) / 2) if later else Box()


def _ball(disc: Disc, is_real: bool) -> Any:
    spread = arb(0, to_arb(disc.radius).upper())
    return acb(to_arb(disc.centre.re) + spread, 0 if is_real else to_arb(disc.centre.im) + spread)


def _bits(digits: int) -> int:
    return 4 * digits + 128


def _bits_lost_to_the_claim(wanted: Wanted, discs: Sequence[Disc]) -> int:
    """A depth or a rank is a difference, in which a far target or a wide disc cancels."""
    numbers = [*wanted.target, *numbers_of(wanted.region or Box())]
    largest = max(abs(x) for x in numbers if x is not None)
    if not largest:
        return 0
    sizes = (max(*map(abs, disc.centre), disc.radius) for disc in discs)
    smallest = min([Fraction(1), *filter(None, sizes)])
    return max(math.ceil(log2_fraction(largest / smallest)), 0)
