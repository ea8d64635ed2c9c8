"""Whether the eigenvalues that the values stand for are the ones that the claim takes in."""

# See "What a pass asserts" in docs/proofs.md.
from collections.abc import Collection, Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from tropverify.kernel.arithmetic.arb_numbers import least, midpoint, to_arb
from tropverify.kernel.claims import regions
from tropverify.kernel.claims.regions import Box, Region, Side, meets
from tropverify.kernel.claims.standing import Standing
from tropverify.kernel.custody import lent


class Place(IntEnum):
    """A tied eigenvalue may be listed or left out."""

    OUT = 0
    TIED = 1
    IN = 2


class Allowance(NamedTuple):
    """The claim speaks of these eigenvalues only up to ``size``, which is a distance."""

    positions: frozenset[int] = frozenset()
    size: Fraction = Fraction(0)


class Membership(NamedTuple):
    """How the known eigenvalues stand, by position. A claim holds with none missing or outside."""

    missing: Sequence[int] = ()
    outside: Collection[int] = ()
    allowed: Collection[int] = ()
    required: Collection[int] = ()
    tied_at_cut: Sequence[int] = ()
    tied_at_edge: Sequence[int] = ()
    edge: Allowance = Allowance()
    cut: Allowance = Allowance()
    inside: Sequence[int] = ()
    """All that count as lying in the region, in the claim's order."""
    near: Collection[int] = ()
    """Those, and all that are tied at its edge."""
    is_undecided: bool = False
    """Whether the outcome hangs on a disc that lies across an edge or a cut, beyond any slack."""


class Referee:
    """Holds sets of eigenvalues against one claim.

    ``slacks`` are the ties of the eigenvalues, and ``zeros`` those that stand for zero. If the
    values are frequencies of a quadratic, ``no_modes`` are those that take no place in the order,
    and the real axis as an edge does not excuse a positive eigenvalue. ``widest_gap`` is how far
    short of a crowd of zeros the proof may stop.
    """

    def __init__(
        self,
        standing: Standing,
        known: Region | None,
        slacks: Sequence[arb],
        zeros: Collection[int],
        no_modes: Collection[int] | None,
        widest_gap: Fraction,
    ) -> None:
        self._standing, self._known, self._slacks = standing, known, slacks
        self._claim, self._depths, self._ranks = standing.claim, standing.depths, standing.ranks
        self._zeros, self._no_modes, self._widest_gap = zeros, no_modes, widest_gap
        self._takes_in_zero = _takes_in_zero(standing.claim.region or Box())
        with standing.precision():
            self._places = [self._place_in_the_region(j) for j in range(len(slacks))]

    def membership(self, served: Collection[int]) -> Membership:
        """Hold the eigenvalues that are ``served`` by a value against the claim."""
        inside = {j for j, place in enumerate(self._places) if place == Place.IN}
        tied = {j for j, place in enumerate(self._places) if place == Place.TIED}
        listed = (inside | tied) & set(served)
        with self._standing.precision():
            if self._claim.is_ranked:
                spare = tied - listed
                found, spare = self._by_rank(listed, self._pool(listed, inside, spare), spare)
            else:
                self._standing.require_cover(self._known, ())
                spare = tied - listed
                missing, counted = sorted(inside - listed), sorted(inside | listed)
                found = Membership(missing, (), inside | tied, inside, inside=counted)
            outside = {*found.outside, *(set(served) - listed)}
            found = found._replace(outside=outside, near=inside | tied)
            found = self._with_the_edge(found, listed, spare)
        return lent(found)

    def _place_in_the_region(self, j: int) -> Place:
        place = _place(self._depths[j], self._slacks[j])
        if place != Place.TIED:
            return place
        if j in self._zeros and self._takes_in_zero:
            return Place.IN
        lenient = (s.depth for s in self._standing.sides[j] if not self._is_strict(s, j))
        is_clear = _place(least(lenient), self._slacks[j]) == Place.IN
        return Place.IN if is_clear and not self._depths[j] < 0 else Place.TIED

    def _is_strict(self, side: Side, j: int) -> bool:
        """Whether an eigenvalue on this side is demanded. A segment would else demand nothing."""
        if side.width is not None and not to_arb(side.width) > 2 * self._slacks[j]:
            return True
        is_positive = self._standing.points[j].real > 0 and j not in self._zeros
        return self._no_modes is not None and side.is_real_axis and bool(is_positive)

    def _with_the_edge(self, found: Membership, listed: set[int], spare: set[int]) -> Membership:
        """``spare`` are unlisted ones on the edge, that would be wanted if they counted."""
        depths, counted = self._depths, set(found.inside)
        if self._claim.is_ranked and listed:  # no later one matters
            counted = {*found.inside[: self._claim.last], *listed}
        excesses = {j: -depths[j] for j in counted if not depths[j] >= 0}
        excesses |= {j: depths[j] for j in spare if not depths[j] < 0}
        crossing = {j for j in excesses if depths[j].contains(0)}
        if found.missing:
            at_the_edge = (_place(depths[j], self._slacks[j]) == Place.TIED for j in found.missing)
            is_undecided = bool(crossing - set(self._zeros)) and (
                all(at_the_edge) or bool(self._claim.skip and crossing - listed)
            )
        else:
            is_undecided = not found.outside and (
                found.is_undecided or any(not excesses[j] <= self._slacks[j] for j in crossing)
            )
        tied = sorted(j for j in counted | spare if self._places[j] == Place.TIED)
        edge = _allowance([(j, abs(excess)) for j, excess in excesses.items()])
        return found._replace(tied_at_edge=tied, edge=edge, is_undecided=is_undecided)

    def _by_rank(
        self, listed: set[int], pool: set[int], spare: set[int]
    ) -> tuple[Membership, set[int]]:
        """Also returns those of ``spare`` that were not counted, and may come early enough."""
        skip, last = self._claim.skip, self._claim.last
        order = self._standing.in_order(pool)
        ideal, unlisted = order[skip:last], [j for j in order if j not in listed]
        gaps = self._gaps_at_a_crowd(order)
        crossings = [
            (j, excess)
            for groups in ((unlisted[:skip], listed), (listed, unlisted[skip:]))
            for j, excess in self._excesses(*groups).items()
            if not excess <= 0
        ]
        beyond_slack = [excess for j, excess in crossings if not excess <= self._slacks[j]]
        holds = len(listed) == len(ideal) and not any(excess > 0 for excess in beyond_slack)
        missing, outside = ([], set()) if holds else self._culprits(order, listed)
        tied = self._tied_across(order[:skip], ideal) | self._tied_across(ideal, order[last:])
        outside -= tied if missing else set()
        spare = spare - set(order)
        if len(order) >= last:
            spare = self._not_behind(spare, {*listed, *ideal})
        widest = _allowance(crossings).size  # an unseen zero may lie that much farther on
        gaps = [(j, gap + to_arb(widest)) for j, gap in gaps]
        return Membership(
            missing,
            outside,
            allowed={*ideal, *tied, *spare},
            required={j for j in ideal if j not in tied and self._places[j] == Place.IN},
            tied_at_cut=sorted(j for j in tied if self._places[j] == Place.IN),
            cut=_allowance([*crossings, *gaps]) if holds else Allowance(),
            inside=order,
            is_undecided=bool(beyond_slack) or any(j not in self._zeros for j, _ in gaps),
        ), spare

    def _gaps_at_a_crowd(self, order: list[int]) -> list[tuple[int, arb]]:
        """The proof must cover the claim, but may stop a little short of zeros at the cut."""
        standing, last = self._standing, self._claim.last
        at_the_cut = [j for j in order[last - 1 : last] if not standing.discs[j].centre]
        if at_the_cut and not standing.is_covered_by(self._known, order):
            for gap in (self._widest_gap / 2**j for j in range(40, -1, -1)):
                if standing.is_covered_by(self._known, order, gap):
                    return [(j, to_arb(gap)) for j in at_the_cut]
        standing.require_cover(self._known, order)
        return []

    def _pool(self, listed: set[int], inside: set[int], spare: set[int]) -> set[int]:
        """The eigenvalues that count as lying in the region.

        Unlisted ones on the closed edge do if they are skipped, or if places are left for them.
        """
        skip, last, in_order = self._claim.skip, self._claim.last, self._standing.in_order
        fillers = {j for j in spare if not (self._depths[j] < 0 or j in (self._no_modes or ()))}
        lacking = max(last - skip - len(listed), 0)
        return inside | listed | set(in_order((inside - listed) | fillers)[: skip + lacking])

    def _not_behind(self, positions: set[int], others: set[int]) -> set[int]:
        """Those that may come as early as the last of the others. All, if there is no other."""
        end = -least(-self._ranks[j] for j in others)
        return {j for j in positions if not others or not self._ranks[j] > end}

    def _tied_across(self, ahead: Collection[int], behind: Collection[int]) -> set[int]:
        """Those that could change sides with a member of the other group."""
        excesses = self._excesses(ahead, behind)
        near = {j for j in excesses if _place(excesses[j], self._slacks[j]) == Place.TIED}
        return near if near.intersection(ahead) and near.intersection(behind) else set()

    def _excesses(self, ahead: Collection[int], behind: Collection[int]) -> dict[int, arb]:
        """How far each one reaches past the nearest end of the other group; negative if not."""
        if not ahead or not behind:
            return {}
        ranks = self._ranks
        start, end = least(ranks[j] for j in behind), -least(-ranks[j] for j in ahead)
        return {j: ranks[j] - start for j in ahead} | {j: end - ranks[j] for j in behind}

    def _culprits(self, order: list[int], listed: set[int]) -> tuple[list[int], set[int]]:
        """What a failing list lacks and has too many, but for pairs that tie."""
        skip, last = self._claim.skip, self._claim.last
        lacking = [j for j in order[skip:last] if j not in listed]
        early, late = ([j for j in part if j in listed] for part in (order[:skip], order[last:]))
        missing, outside = list(lacking), set()
        for j, end in [*((j, 0) for j in early[::-1]), *((j, -1) for j in late)]:
            if missing and self._are_tied(j, missing[end]):
                missing.pop(end)
            else:
                outside.add(j)
        return (missing, outside) if missing or outside else (lacking, {*early, *late})

    def _are_tied(self, i: int, j: int) -> bool:
        slack = self._slacks[i].min(self._slacks[j])
        return _place(self._ranks[i] - self._ranks[j], slack) == Place.TIED


def _place(depth: arb, slack: arb) -> Place:
    if depth.contains(0) or depth.abs_upper() <= slack:
        return Place.TIED
    return Place.IN if depth > 0 else Place.OUT


def _allowance(excesses: Collection[tuple[int, arb]]) -> Allowance:
    size = max([arb(0), *(excess.upper() for _, excess in excesses)])
    return Allowance(frozenset(j for j, _ in excesses), midpoint(size))


def _takes_in_zero(region: Region) -> bool:
    """The real axis as an edge only picks one of each conjugate pair, and so it does not."""
    if isinstance(region, Box) and region.im.count(Fraction(0)) == 1:
        return False
    return meets(region, regions.Disc(0, 0))
