"""Hold the values against a claim: which pass, which do not belong, and what is missing."""

# See "What a pass asserts" in docs/proofs.md.
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb

from tropverify.errors import CertificationError, InputError, require
from tropverify.kernel.arithmetic.arb_numbers import midpoint
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.scalars import Exact, Extended, nearest_float
from tropverify.kernel.certificate import (
    Certificate,
    Enclosure,
    Spectrum,
    is_sharp,
    log2_scale_beside_zero,
)
from tropverify.kernel.claims.membership import Membership, Referee
from tropverify.kernel.claims.regions import Disc, meets
from tropverify.kernel.claims.standing import Standing, proved_real, working_precision
from tropverify.kernel.custody import SEAL, Sealed, lent, owned
from tropverify.kernel.problem.integer_form import exact_nullity
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    fits_dense,
    has_real_members,
    stored_entries,
)
from tropverify.kernel.verdict.demands import Demands, Reason
from tropverify.kernel.verdict.digits import NO_PARTNER, Comparison

# The slack is the larger of a stable solver's noise and a multiple of the values' worst error.
_LEAST_SLACK = 1000 * EPS
_SLACK_PER_ERROR = 10
# A proof may stop short of a crowd of zeros by so many bits less than the scale there.
_BITS_OF_A_GAP = 13
_LEAST_DIGITS_OF_A_TIE = 1
_WIDTHS_OF_A_TIE = 3  # in radii; the ranks within one disc span up to 2√2 of them


@dataclass(frozen=True, eq=False, repr=False)
class Judgement(Sealed):
    """One pairing of the values with the eigenvalues, held against the demands.

    Arrays follow the values, and ``slacks`` follows the finite eigenvalues.
    """

    values: tuple[Extended, ...]
    spectrum: Spectrum
    is_proved: bool
    """If not, the spectrum came without a certificate, and was taken as it stands."""
    demands: Demands
    partners: Array
    digits: Array
    distances: Array
    accurate: Array
    """Those that have their digits, or an excuse that is granted."""
    reasons: Array
    """The `Reason` of each value that lacks its digits and has an excuse, and else 0."""
    strays: Array
    """Those that stand for no eigenvalue."""
    outside: Array
    """Those whose eigenvalue the claim does not take in."""
    is_undamped: Array
    """Those that were held against the imaginary part of their eigenvalue alone."""
    zero_parts: Array
    """A bound on any part of the eigenvalue that was taken for zero, though it may not be."""
    slacks: tuple[arb, ...]
    membership: Membership
    is_undecided: bool
    """Whether smaller discs could change the verdict. There is none until they have been tried."""

    @property
    def holds(self) -> bool:
        """Whether the check passes, as far as these discs can tell."""
        return bool(self.accurate.all() and not self.outside.any() and not self.membership.missing)

    @property
    def passed(self) -> bool:
        return self.holds and not self.is_undecided

    @property
    def is_excused(self) -> Array:
        """The values that pass without their digits."""
        return np.asarray(self.accurate & (self.reasons > 0))


class Judge:
    """Holds values against a spectrum of P. Which value stands for which is the caller's guess."""

    def __init__(
        self,
        P: MatrixPolynomial,
        values: Sequence[Extended],
        source: Certificate | Spectrum,
        demands: Demands,
    ) -> None:
        self._is_proved = type(source) is Certificate
        spectrum, claim = source if isinstance(source, Spectrum) else source.spectrum, demands.claim
        if spectrum.fingerprint != P.fingerprint:
            raise InputError("the reference belongs to a different problem: their hashes differ")
        if demands.is_whole and (spectrum.region is not None or len(values) != P.eigenvalue_count):
            raise InputError("a check without a claim needs all the values and the whole spectrum")
        if claim and claim.region and spectrum.reach is not None:
            is_reached = meets(claim.region, Disc(0, spectrum.reach / 2))
            require(is_reached, "the region lies beyond the reach of the proof")
        require(demands.digits.shape == (len(values),), "each value needs its own demand")
        self._P, self._spectrum = P, spectrum
        self._demands = demands._replace(
            digits=owned(demands.digits), excuses=owned(demands.excuses)
        )
        self._comparison = Comparison(values, spectrum, demands)
        self._standing, self._passed_over = None, self._without_a_frequency()
        needs_real = (claim and claim.region) or demands.part_digits
        self._real = set(proved_real(spectrum, has_real_members(P)) if needs_real else ())
        if claim is not None:
            self._standing = Standing(claim, spectrum.discs, spectrum.digits, self._real)
            if demands.divergence and claim.skip and spectrum.is_inexact:
                self._require_numbered_modes(self._standing)

    def exact_selection(self) -> list[int] | None:
        """The eigenvalues that the claim takes in if nothing is tied; None without a claim."""
        return self._standing.selection(self._passed_over) if self._standing else None

    def judgement(self, columns: Array, are_strays: Callable[[Array], Array]) -> Judgement:
        """Value i stands for eigenvalue ``columns[i]``.

        ``are_strays`` marks, from their digits, the values that stand for none if they fail.
        """
        comparison, demands, spectrum = self._comparison, self._demands, self._spectrum
        columns = np.array(columns, dtype=int)
        if not columns.shape == np.unique(columns).shape == (len(comparison.values),):
            raise CertificationError("the pairing is not one to one")
        partners = comparison.real_partners(columns)
        digits, distances = comparison.digits(partners), comparison.distances(partners)
        has_parts, zero_parts = self._parts(partners)
        has_digits = (digits >= demands.digits) & has_parts & (partners != NO_PARTNER)
        reasons, is_granted = self._excused(~has_digits, partners, distances)
        accurate = has_digits | is_granted
        strays = ~accurate & (reasons == 0) & (owned(are_strays)(digits) > 0)
        finite = (partners != NO_PARTNER) & (partners < len(spectrum.discs))
        serving = np.flatnonzero(finite & ~strays)
        slacks = self._slacks(serving, partners, digits, distances, reasons)
        if self._standing is None:
            membership = Membership(() if demands.partial else tuple(partners[strays].tolist()))
            outside = np.zeros(len(partners), dtype=bool)
        else:
            passed_over, gap = self._passed_over if demands.divergence else None, self._widest_gap()
            referee = Referee(
                self._standing, spectrum.region, slacks, demands.zeros, passed_over, gap
            )
            membership = referee.membership(partners[serving].tolist())
            outside = ~strays & (~finite | np.isin(partners, list(membership.outside)))
        moved = [j for j, disc in enumerate(comparison.discs) if disc != spectrum.discs[j]]
        findings = partners, digits, distances, accurate, reasons, strays, outside
        is_open = membership.is_undecided or self._may_hide_a_divergence(membership)
        hangs_on_a_disc = is_open and accurate.all()
        return Judgement(
            SEAL,
            comparison.values,
            spectrum,
            self._is_proved,
            demands,
            *lent((*findings, np.isin(partners, moved), zero_parts)),
            tuple(slacks),
            membership,
            bool(hangs_on_a_disc and not is_sharp(spectrum, self._P)),
        )

    def _parts(self, partners: Array) -> tuple[Array, Array]:
        has_parts, zero_parts = np.ones(len(partners), dtype=bool), np.zeros(len(partners))
        for i, j in enumerate(partners.tolist()) if self._demands.part_digits else ():
            has_parts[i], (re, im) = self._comparison.parts(i, j, self._demands.part_digits)
            zero_parts[i] = re if j in self._real else max(re, im)
        return has_parts, zero_parts

    def _excused(self, lacking: Array, partners: Array, distances: Array) -> tuple[Array, Array]:
        """The reason of the first excuse that serves each value, and whether that is granted."""
        reasons, is_granted = np.zeros(len(partners), int), np.zeros(len(partners), bool)
        for excuse in self._demands.excuses:
            waiting = np.flatnonzero(lacking & (partners != NO_PARTNER) & (reasons == 0))
            for i in waiting[excuse.eigenvalues[partners[waiting]] > 0].tolist():
                limit = float(excuse.limits[i])
                if excuse.reason == Reason.INFINITY:
                    serves = limit > 0 and self._comparison.are_beyond(i, partners[i], limit)
                else:
                    serves = distances[i] <= limit and math.isfinite(distances[i])
                if serves:
                    reasons[i], is_granted[i] = Reason(excuse.reason), excuse.is_granted
        return reasons, is_granted

    def _widest_gap(self) -> Fraction:
        spectrum = self._spectrum
        if spectrum.region is None or all(disc.centre for disc in spectrum.discs):
            return Fraction(0)
        scale = math.floor(log2_scale_beside_zero(spectrum.discs, self._P))
        return Fraction(2) ** (scale - _BITS_OF_A_GAP)

    def _without_a_frequency(self) -> frozenset[int]:
        """Eigenvalues of a quadratic that are no modes: the negative, and second copies of zero."""
        P, discs, claim = self._P, self._spectrum.discs, self._demands.claim
        if not self._demands.divergence:
            return frozenset()
        negative = [j for j, disc in enumerate(discs) if is_negative(disc)]
        zeros = [j for j, disc in enumerate(discs) if not disc.centre]
        modes = len(zeros) if stored_entries(P, 1).any() else (len(zeros) + 1) // 2
        if zeros and claim and claim.skip and fits_dense(P):
            modes = exact_nullity(P, 0)
        rigid = self._demands.rigid_modes
        modes -= sum(discs[j].centre.im + discs[j].radius >= 0 for j in rigid - {*negative})
        return frozenset(negative + zeros[max(modes, 0) :]) - rigid

    def _require_numbered_modes(self, standing: Standing) -> None:
        """A disc across the real axis may hold a mode, or eigenvalues that are none."""
        cut = standing.cut([j for j in standing.not_outside() if j not in self._passed_over])
        for j in standing.not_outside():
            (x, y), radius = standing.discs[j]
            is_clear = not radius or abs(y) > radius or (j in self._real and abs(x) > radius)
            if not is_clear and (cut is None or midpoint(standing.ranks[j].lower()) <= cut):
                raise CertificationError(
                    "the modes cannot be numbered, since the proof cannot tell whether one of the "
                    "lowest oscillates, such as a rigid-body mode; list the modes from the first "
                    "without skip, or give a region that lies above the real axis"
                )

    def _may_hide_a_divergence(self, membership: Membership) -> bool:
        """Whether a list that would pass leaves out an eigenvalue that is positive in a member."""
        if self._P.radii is None or not self._demands.divergence:
            return False
        left_out = membership.edge.positions.difference(membership.inside, self._demands.zeros)
        discs = (self._spectrum.discs[j] for j in left_out)
        may_be_positive = any(x + radius > 0 and abs(y) <= radius for (x, y), radius in discs)
        return may_be_positive and not (membership.missing or membership.outside)

    def _beyond_the_discs(
        self, serving: Array, partners: Array, distances: Array
    ) -> tuple[Array, Array, dict[int, arb]]:
        """In a family, a value's own error is its distance from its disc.

        The width of a listed disc is a slack only for that disc, its copies and its conjugate.
        """
        discs, own = self._spectrum.discs, partners[serving]
        points = np.array([complex(Exact(x, abs(y))) for (x, y), _ in discs], dtype=complex)
        radii, errors = np.array([nearest_float(r) for _, r in discs]), np.zeros(len(partners))
        with np.errstate(all="ignore"):
            errors[serving] = np.fmax(distances[serving] - 2 * radii[own], 0)
            digits = np.full(len(partners), float(self._spectrum.digits))
            digits[serving] = np.fmin(
                -np.log10(errors[serving] / np.abs(points[own])), digits[serving]
            )
            is_twin = np.abs(np.subtract.outer(points, points[own])) <= radii[own] / 16
        twins = np.flatnonzero((is_twin & (radii[:, None] <= 2 * radii[own])).any(axis=1)).tolist()
        return np.fmax(digits, 0), errors, {j: arb(_WIDTHS_OF_A_TIE * radii[j]) for j in twins}

    def _slacks(
        self, serving: Array, partners: Array, digits: Array, distances: Array, reasons: Array
    ) -> list[arb]:
        """For each finite eigenvalue, how far the values' own errors could have misplaced it."""
        comparison, demands = self._comparison, self._demands
        asked, zeros = np.maximum(demands.digits, _LEAST_DIGITS_OF_A_TIE), list(demands.zeros)
        room_for_discs: dict[int, arb] = {}
        if self._P.radii is not None:
            beyond, distances, room_for_discs = self._beyond_the_discs(serving, partners, distances)
            # An error relative to an exact zero is infinite, so the proved digits serve there.
            digits = np.maximum(digits, beyond)
        atol, is_at_zero = demands.atol, (reasons == Reason.ZERO) | np.isin(partners, zeros)
        with working_precision(self._spectrum):
            share = arb(10) ** -float(asked.max(initial=0))
            relative = arb(_LEAST_SLACK if comparison.values else 0)
            if len(telling := digits[serving[~is_at_zero[serving]]]):
                relative = relative.max(_SLACK_PER_ERROR * arb(10) ** -float(telling.min()))
            slacks = [
                (relative * modulus).min((share * modulus).max(atol)).lower().max(0)
                for modulus in comparison.least_moduli
            ]
            # Rounded zeros lie anywhere among each other, and on either side of zero.
            among_zeros = 2 * max((comparison.greatest_modulus(j) for j in zeros), default=arb(0))
            for j in zeros:
                # A disc about zero gives its rank a ball that is a little wider than the disc.
                room = among_zeros * (1 if comparison.discs[j].centre else 1.5)
                slacks[j] = slacks[j].max(room).upper()
            widest = arb(0)
            for i, j in zip(serving.tolist(), partners[serving].tolist(), strict=True):
                own = arb(float(distances[i]))
                if reasons[i] in (0, Reason.INFINITY):
                    own = (arb(10) ** -float(asked[i]) * comparison.scale(j)).min(own)
                slacks[j], widest = slacks[j].max(own.lower()), widest.max(own.lower())
            for j, room in room_for_discs.items():
                depth = self._standing.depths[j] if self._standing else arb(0)
                # A disc that lies on one side of the edge is no tie there.
                room = room if depth.contains(0) else room.min(depth.abs_lower())
                slacks[j] = slacks[j].max(room.lower())
            if demands.ties_by_errors and demands.claim and demands.claim.region is None:
                slacks = [slack.max(2 * widest) for slack in slacks]
        return slacks


def is_negative(disc: Enclosure) -> bool:
    """Whether the disc meets the real axis, and lies left of zero."""
    (x, y), radius = disc
    return x + radius < 0 and abs(y) <= radius
