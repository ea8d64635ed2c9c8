"""Hold the values against a claim: which pass, which do not belong, and what is missing."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from tropverify.arithmetic.arrays import EPS, Array
from tropverify.arithmetic.scalars import Exact
from tropverify.problem.regions import Disc, meets
from tropverify.problem.wanted import Wanted
from tropverify.reference.standing import Standing, proved_real, working_precision
from tropverify.verdict.digits import NO_PARTNER, Comparison
from tropverify.verdict.membership import Membership, Referee
from tropverify.verdict.pairing import Pairing

# The slack is the larger of a stable solver's noise and a multiple of the values' worst error.
_LEAST_SLACK = 1000 * EPS
_SLACK_PER_ERROR = 10
_LEAST_DIGITS_OF_A_TIE = 1
# A failing value that is this many digits closer to an eigenvalue that another has is a copy.
_COPY_DIGITS = 3


class Demands(NamedTuple):
    """``claim`` is None for the whole spectrum, or with ``partial`` for no claim at all.

    With ``divergence`` the values are frequencies of a quadratic, which a real eigenvalue lacks.
    """

    min_digits: float
    atol: float
    claim: Wanted | None
    partial: bool
    divergence: bool = False


class Excuses(NamedTuple):
    """What may pass without its digits, for each finite eigenvalue. The headline states its use."""

    atol: Array
    """A value within this distance passes."""
    zeros: Array
    """The rounded zeros, which also count as lying at zero."""
    maybe_zeros: Array
    """Those for which the value 0 passes, and whose errors widen no other tie."""


@dataclass(frozen=True, eq=False)
class Judgement:
    """Arrays follow the values, but for ``slacks``, which follows the finite eigenvalues."""

    partners: Array
    digits: Array
    distances: Array
    accurate: Array
    copies: Array
    spurious: Array
    outside: Array
    slacks: list[Any]
    membership: Membership

    @property
    def missing(self) -> list[int]:
        return list(self.membership.missing)

    @property
    def passed(self) -> bool:
        return bool(self.accurate.all() and not self.outside.any() and not self.missing)

    @property
    def is_undecided(self) -> bool:
        """Whether smaller discs could change the verdict."""
        return bool(self.accurate.all()) and self.membership.is_undecided


def closest_digits(comparison: Comparison) -> Array:
    """The digits of the values in the closest pairing, with no claim to judge."""
    estimates = comparison.estimates
    pairing = Pairing(estimates, np.zeros(estimates.shape, bool), 0, comparison.reference.digits)
    return comparison.digits(comparison.real_partners(pairing.closest()))


class Judge:
    def __init__(
        self, comparison: Comparison, demands: Demands, excuses: Excuses, is_real_problem: bool
    ) -> None:
        self._comparison, self._demands, self._excuses = comparison, demands, excuses
        self._are_zero = np.array([isinstance(z, Exact) and not z for z in comparison.values], bool)
        excused = comparison.seem_within(excuses.atol)
        excused[self._are_zero, : len(comparison.discs)] |= excuses.maybe_zeros
        reference, claim = comparison.reference, demands.claim
        self._pairing = Pairing(comparison.estimates, excused, demands.min_digits, reference.digits)
        self._standing = None
        if claim is not None:
            real = proved_real(reference, is_real_problem) if claim.region else ()
            self._standing = Standing(claim, comparison.discs, reference.digits, real)

    def judgement(self) -> Judgement:
        """With the closest pairing, unless that fails and another passes."""
        closest = self._pairing.closest()
        first = self._judged(closest)
        if first.passed:
            return first
        columns = range(self._comparison.estimates.shape[1])
        choices: list[tuple[Collection[int], Collection[int]]]
        if self._standing is None:
            choices = [(columns, () if self._demands.partial else columns)]
        else:
            exact = self._standing.selection()
            choices = [(first.membership.allowed, first.membership.required), (exact, exact)]
        for choice in choices:
            other = self._pairing.passing(closest, *(np.isin(columns, list(c)) for c in choice))
            if other is not None and (second := self._judged(other)).passed:
                return second
        return first

    def _judged(self, columns: Array) -> Judgement:
        comparison, excuses = self._comparison, self._excuses
        partners = comparison.real_partners(columns)
        digits, distances = comparison.digits(partners), comparison.distances(partners)
        accurate = (digits >= self._demands.min_digits) & (partners != NO_PARTNER)
        finite = (partners != NO_PARTNER) & (partners < len(comparison.discs))
        accurate[finite] |= (distances[finite] <= excuses.atol[partners[finite]]) | (
            self._are_zero[finite] & excuses.maybe_zeros[partners[finite]]
        )
        copies = ~accurate & self._are_copies(digits)
        spurious = copies | (~accurate & (digits < 1))
        unchecked = spurious & ~copies & self._lie_beyond_the_reference()
        spurious &= ~unchecked
        serving = finite & ~spurious & ~unchecked
        slacks = self._slacks(partners[serving], digits[serving], distances[serving])
        if self._standing is None:
            membership = Membership([] if self._demands.partial else partners[spurious].tolist())
            outside = np.zeros(len(partners), dtype=bool)
        else:
            zeros = set(np.flatnonzero(excuses.zeros).tolist())
            membership = Referee(
                self._standing, comparison.reference.region, slacks, zeros, self._demands.divergence
            ).membership(partners[serving].tolist())
            outside = ~spurious & (~finite | np.isin(partners, list(membership.outside)))
        # A poor value that merely lies near an unwanted eigenvalue is not that eigenvalue.
        poor = outside & ~accurate & (digits < _COPY_DIGITS) & ~unchecked
        outside = (outside & ~poor) | unchecked
        return Judgement(
            partners,
            digits,
            distances,
            accurate,
            copies,
            spurious | poor,
            outside,
            slacks,
            membership,
        )

    def _slacks(self, served: Array, digits: Array, distances: Array) -> list[Any]:
        """For each finite eigenvalue, how far the values' own errors could have misplaced it."""
        comparison, excuses, (min_digits, atol, *_) = self._comparison, self._excuses, self._demands
        with working_precision(comparison.reference):
            asked = arb(10) ** -max(min_digits, _LEAST_DIGITS_OF_A_TIE)
            relative = arb(_LEAST_SLACK if comparison.values else 0)
            if len(telling := digits[~excuses.maybe_zeros[served]]):
                relative = relative.max(_SLACK_PER_ERROR * arb(10) ** -float(telling.min()))
            slacks = [
                (relative * modulus).min((asked * modulus).max(atol)).lower().max(0)
                for modulus in comparison.least_moduli
            ]
            # Rounded zeros lie anywhere among each other, and on either side of zero.
            zeros = np.flatnonzero(excuses.zeros).tolist()
            among_zeros = 2 * max((comparison.greatest_modulus(j) for j in zeros), default=arb(0))
            for j in zeros:
                slacks[j] = slacks[j].max(among_zeros).upper()
            for j, distance in zip(served.tolist(), distances.tolist(), strict=True):
                tolerance = (asked * comparison.scale(j)).max(float(excuses.atol[j]))
                if excuses.maybe_zeros[j]:
                    tolerance = tolerance.max(2 * comparison.greatest_modulus(j))
                slacks[j] = slacks[j].max(tolerance.min(distance).lower())
        return slacks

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
        return np.array(
            [isinstance(z, Exact) and not meets(region, Disc(z, 0)) for z in values], bool
        )
