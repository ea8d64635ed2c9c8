"""Which proved eigenvalues a claim takes in, which it leaves out, and which are tied at its cut."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx

from tropverify.arithmetic.arb_numbers import midpoint, to_acb, to_arb
from tropverify.arithmetic.arrays import Array
from tropverify.errors import InputError
from tropverify.problem.regions import Box, Region, covers, rounded_inwards
from tropverify.problem.wanted import Wanted
from tropverify.reference.result import Disc, ReferenceSpectrum, known_discs, with_discs

OUT, TIED, IN = 0, 1, 2

# A reference of part of the spectrum keeps its neighbours within this relative distance.
_MARGIN = 2.0**-7


class Ranking(NamedTuple):
    """The standing of each disc, and the positions of the candidates from the first to the last."""

    standing: Array
    order: list[int]
    cut: Fraction | None
    """At least the rank of the kth eigenvalue; None if there are fewer than k."""


def working_precision(reference: ReferenceSpectrum) -> Any:
    return ctx.workprec(4 * reference.digits + 128)


def standing_in(region: Region | None, discs: Sequence[Disc], tolerances: Sequence[Any]) -> Array:
    """TIED within the tolerance of an edge, and wherever a disc lies across one."""
    standing = np.full(len(discs), IN)
    for j, (disc, tolerance) in enumerate(zip(discs, tolerances, strict=True) if region else ()):
        assert region is not None
        for depth, is_flat in region.sides(to_acb(disc.centre)):
            side = _side(depth + _spread(disc), tolerance)
            # A segment is all edge, and would otherwise demand nothing.
            standing[j] = min(standing[j], IN if is_flat and side == TIED else side)
    return standing


def ranked(
    wanted: Wanted, discs: Sequence[Disc], tolerances: Sequence[Any], pool: Array
) -> Ranking:
    """The standing by rank, when the first k are taken from the discs in ``pool``."""
    assert wanted.k is not None
    ranks = [wanted.rank(to_acb(disc.centre)) + _spread(disc) for disc in discs]
    order = sorted(np.flatnonzero(pool).tolist(), key=lambda j: ranks[j].mid())
    if len(order) < wanted.k:
        return Ranking(np.full(len(discs), IN), order, None)
    last = order[wanted.k - 1]
    # The true kth rank lies between the kth of the lower ends and the kth of the upper ends.
    low = sorted(ranks[j].lower() for j in order)[wanted.k - 1]
    high = sorted(ranks[j].upper() for j in order)[wanted.k - 1]
    cut = low.union(high)
    standing = np.array(
        [
            _side(cut - rank, max(own, tolerances[last]))
            for rank, own in zip(ranks, tolerances, strict=True)
        ],
        dtype=int,
    )
    if (standing[order] != OUT).sum() == wanted.k:  # nothing competes for the last places
        standing[pool & (standing == TIED)] = IN
    return Ranking(standing, order, midpoint(high))


def is_covered(reference: ReferenceSpectrum, wanted: Wanted, cut: Fraction | None) -> bool:
    """Whether the reference knows every eigenvalue that the claim could take in."""
    if reference.region is None or covers(reference.region, wanted.region or Box()):
        return True
    return cut is not None and covers(reference.region, wanted.up_to(cut))


def holds_the_claim(discs: list[Disc], region: Region, wanted: Wanted) -> bool:
    """Whether discs for all of ``region`` settle a ranked claim."""
    none = [arb(0)] * len(discs)
    cut = ranked(wanted, discs, none, standing_in(wanted.region, discs, none) != OUT).cut
    return covers(region, wanted.region or Box()) or (
        cut is not None and covers(region, wanted.up_to(cut))
    )


def require_cover(reference: ReferenceSpectrum, wanted: Wanted, cut: Fraction | None) -> None:
    if reference.region is not None and not is_covered(reference, wanted, cut):
        raise InputError(
            f"the reference has all the eigenvalues with {rounded_inwards(reference.region)!r}, "
            f"which does not cover {wanted.text()}"
        )


def chosen(reference: ReferenceSpectrum, wanted: Wanted) -> tuple[list[int], Fraction | None]:
    """Positions of the wanted ones among the known discs, edges included, and the cut."""
    discs = known_discs(reference)
    none = [arb(0)] * len(discs)
    with working_precision(reference):
        pool = standing_in(wanted.region, discs, none) != OUT
        if not wanted.is_ranked:
            return np.flatnonzero(pool).tolist(), None
        ranking = ranked(wanted, discs, none, pool)
    return ranking.order[: wanted.k], ranking.cut


def restricted(reference: ReferenceSpectrum, wanted: Wanted) -> ReferenceSpectrum:
    """A reference of the wanted eigenvalues, with what a later check of that claim will need."""
    discs = known_discs(reference)
    picked, cut = chosen(reference, wanted)
    require_cover(reference, wanted, cut)
    with working_precision(reference):
        region = reference.region or _region_around(wanted, discs, cut)
        margins = [abs(to_acb(disc.centre)).upper() * _MARGIN for disc in discs]
        is_near = standing_in(region, discs, margins) != OUT
    is_near[picked] = False
    others = [discs[j] for j in np.flatnonzero(is_near)]
    return with_discs(reference, [discs[j] for j in picked], others, region)


def _region_around(wanted: Wanted, discs: Sequence[Disc], cut: Fraction | None) -> Region:
    """Up to the next eigenvalue that is clearly past the cut."""
    if cut is None:
        return wanted.region or Box()
    ranks = [midpoint(wanted.rank(to_acb(disc.centre))) for disc in discs]
    later = [rank for rank in ranks if rank > cut + abs(cut) * Fraction(_MARGIN)]
    return wanted.up_to((cut + min(later)) / 2) if later else Box()


def _spread(disc: Disc) -> Any:
    return arb(0, to_arb(disc.radius).upper())


def _side(depth: Any, tolerance: Any) -> int:
    if depth.contains(0) or depth.abs_upper() <= tolerance:
        return TIED
    return IN if depth > 0 else OUT
