"""Hold the values against a claim: which pass, which do not belong, and what is missing."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb

from tropverify.arithmetic.arrays import Array
from tropverify.problem.regions import Box
from tropverify.problem.wanted import Wanted
from tropverify.reference import standing
from tropverify.reference.standing import IN, OUT, TIED
from tropverify.verdict.digits import NO_PARTNER, Comparison
from tropverify.verdict.pairing import Pairing

# A failing value that is this many digits closer to an eigenvalue that another has is a copy.
_COPY_DIGITS = 3
_LEAST_DIGITS_OF_A_TIE = 1


class Demands(NamedTuple):
    """``claim`` is None for the whole spectrum, or with ``partial`` for no claim at all."""

    min_digits: float
    atol: float
    claim: Wanted | None
    partial: bool


@dataclass(frozen=True, eq=False)
class Judgement:
    """Arrays follow the values. Lists hold positions among the reference's known eigenvalues."""

    partners: Array
    digits: Array
    distances: Array
    accurate: Array
    copies: Array
    spurious: Array
    outside: Array
    missing: list[int]
    tied_at_cut: list[int]
    tied_at_edge: list[int]

    @property
    def passed(self) -> bool:
        return bool(self.accurate.all() and not self.outside.any() and not self.missing)


class _Places(NamedTuple):
    """The standing of every column, by the region and by the rank, and the candidates in order."""

    by_region: Array
    by_rank: Array
    order: list[int]

    @property
    def overall(self) -> Array:
        return np.asarray(np.minimum(self.by_region, self.by_rank))


class Judge:
    """``zeros`` marks the eigenvalues that stand for zero, and lie wherever zero does."""

    def __init__(
        self, comparison: Comparison, demands: Demands, zeros: Array | None = None
    ) -> None:
        self._comparison, self._demands, self._zeros = comparison, demands, zeros
        self._pairing = Pairing(
            comparison.estimates,
            comparison.seem_within(demands.atol),
            demands.min_digits,
            comparison.reference.digits,
        )

    def judgement(self) -> Judgement:
        closest = self._pairing.closest()
        first, places = self._judged(closest)
        if first.passed:
            return first
        other = self._pairing.passing(closest, places.overall != OUT, places.overall == IN)
        if other is not None and (second := self._judged(other)[0]).passed:
            return second
        return first

    def _judged(self, columns: Array) -> tuple[Judgement, _Places]:
        comparison, (min_digits, atol, claim, _) = self._comparison, self._demands
        partners = comparison.real_partners(columns)
        digits, distances = comparison.digits(partners), comparison.distances(partners)
        accurate = ((digits >= min_digits) | (distances <= atol)) & (partners != NO_PARTNER)
        copies = ~accurate & self._are_copies(digits)
        spurious = copies | (~accurate & (digits < 1))
        unchecked = spurious & ~copies & self._lie_beyond_the_reference()
        spurious &= ~unchecked
        served = partners[~spurious & ~unchecked]
        places = self._places(served)
        outside = ~spurious & (places.overall[partners] == OUT)
        # A poor value that merely lies near an unwanted eigenvalue is not that eigenvalue.
        poor = outside & ~accurate & (digits < _COPY_DIGITS) & ~unchecked
        if claim is None:
            missing = [] if self._demands.partial else partners[spurious].tolist()
        else:
            missing = self._missing(places, served)
        is_edge = (places.by_region == TIED) & (places.by_rank != OUT)
        is_cut = (places.by_rank == TIED) & (places.by_region == IN)
        ties = [np.flatnonzero(tied).tolist() if claim else [] for tied in (is_cut, is_edge)]
        outside = (outside & ~poor) | unchecked
        return Judgement(
            partners, digits, distances, accurate, copies, spurious | poor, outside, missing, *ties
        ), places

    def _are_copies(self, digits: Array) -> Array:
        """Values that far better resemble an eigenvalue that another value has, or that value."""
        best = self._pairing.estimates.max(axis=1, initial=-np.inf)
        best_of_its_value: dict[Any, float] = {}
        for value, own in zip(self._comparison.values, digits.tolist(), strict=True):
            best_of_its_value[value] = max(best_of_its_value.get(value, 0.0), own)
        twins = np.array([best_of_its_value[value] for value in self._comparison.values])
        return np.asarray((best > digits + _COPY_DIGITS) | (twins > digits + 1))

    def _lie_beyond_the_reference(self) -> Array:
        """A partial reference cannot call a value spurious where it has not looked."""
        region, values = self._comparison.reference.region, self._comparison.values
        if region is None or self._demands.claim is None:
            return np.zeros(len(values), dtype=bool)
        points = [complex(value) for value in values]
        beyond = [
            bool(np.isfinite(z)) and any(d < 0 for d, _ in region.sides(acb(z))) for z in points
        ]
        return np.array(beyond, dtype=bool)

    def _places(self, served: Array) -> _Places:
        comparison, claim = self._comparison, self._demands.claim
        width, finite = max(comparison.estimates.shape[1], 1), len(comparison.discs)
        if claim is None:
            everywhere = np.full(width, TIED if self._demands.partial else IN)
            return _Places(everywhere, everywhere, [])
        by_region, by_rank, cut = np.full(width, OUT), np.full(width, IN), None
        order: list[int] = []
        with standing.working_precision(comparison.reference):
            tolerances = self._tolerances()
            by_region[:finite] = standing.standing_in(claim.region, comparison.discs, tolerances)
            if self._zeros is not None and _edge_takes_in_zero(claim):
                by_region[:finite][self._zeros] = IN
            if claim.is_ranked:
                pool = (by_region == IN) | ((by_region == TIED) & np.isin(np.arange(width), served))
                by_rank[:finite], order, cut = standing.ranked(
                    claim, comparison.discs, tolerances, pool[:finite]
                )
                if cut is None:  # fewer than k values are good: judge by all that could count
                    pool = by_region[:finite] != OUT
                    by_rank[:finite], order, cut = standing.ranked(
                        claim, comparison.discs, tolerances, pool
                    )
        standing.require_cover(comparison.reference, claim, cut)
        return _Places(by_region, by_rank, order)

    def _tolerances(self) -> list[Any]:
        """Without values there is no error to allow for, and only the edge itself is a tie."""
        comparison, (min_digits, atol, *_) = self._comparison, self._demands
        if not comparison.values:
            return [arb(0)] * len(comparison.discs)
        relative = arb(10) ** -max(min_digits, _LEAST_DIGITS_OF_A_TIE)
        scales = (comparison.scale(j) for j in range(len(comparison.discs)))
        return [max((relative * scale).mid(), arb(atol)) for scale in scales]

    def _missing(self, places: _Places, served: Array) -> list[int]:
        """All that must be there and are not, and then enough of the tied ones to make up k."""
        claim, overall = self._demands.claim, places.overall
        assert claim is not None
        missing = np.setdiff1d(np.flatnonzero(overall == IN), served).tolist()
        if claim.k is None:
            return list(missing)
        counted = {*missing, *served[overall[served] != OUT].tolist()}
        spare = [j for j in places.order if overall[j] == TIED and j not in counted]
        lost = {*missing, *spare[: max(claim.k - len(counted), 0)]}
        return [j for j in places.order if j in lost]


def _edge_takes_in_zero(claim: Wanted) -> bool:
    """The real axis as an edge only picks one of each conjugate pair, and so it does not."""
    region = claim.region
    if region is None or (isinstance(region, Box) and region.im.count(0) == 1):
        return False
    return not any(depth < 0 for depth, _ in region.sides(acb(0)))
