"""The policy for values: the digits that each must have, and the excuses that it may use.

1. A number as ``atol`` excuses any value within it.
2. A rounded zero is a property of the matrices, and the automatic ``atol`` excuses its value.
3. "auto" asks what a stable solver gets on the balanced problem, and a table what the rounding of
   the matrices leaves. Under "auto" a value may lack every digit, if a stable solver's would beside
   the largest value in the list.
4. Where first order fails, a value passes by its own backward error, within its cluster.
5. In a family, "auto" and a table ask no more than the uncertainty leaves, but still one digit.
"""

import math
from functools import cached_property

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import ZERO, Spectrum
from tropverify.kernel.problem.family import is_family
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.kernel.verdict.demands import Demands, Excuse, Reason
from tropverify.kernel.verdict.judgement import is_negative
from tropverify.matching.pairing import Pairing
from tropverify.policy.asking import Asking, Rule, digits_left, solver_error
from tropverify.policy.family import at_the_centre, discs_in_float64, relative_widths
from tropverify.policy.rounded_ends import RoundedEnds
from tropverify.policy.rounding import entry_errors
from tropverify.policy.sensitivity import FIRST_ORDER_GAP, Sensitivity
from tropverify.solvers.triples import Triples

_ONE_DIGIT = 0.1
# Where the way from a value to its eigenvalue is tested. A regular spectrum hits no such point.
_ON_THE_WAY = (0.0, 0.38, 0.71)
_ROOM = 1.3  # over an estimate, so that the proved bound is within it too


class Policy:
    """It looks at the problem and at the values, and never at a judgement."""

    def __init__(
        self,
        P: MatrixPolynomial,
        spectrum: Spectrum,
        triples: Triples | None,
        values: Array,
        asking: Asking,
    ) -> None:
        self._family = spectrum if is_family(P) else None
        if self._family:
            P, spectrum, triples = at_the_centre(P, spectrum, triples)
        self.asking, self.values, self._spectrum = asking, values, spectrum
        self.sensitivity = Sensitivity.of(P, spectrum, triples)
        self.ends = RoundedEnds(self.sensitivity, spectrum)
        self._eps = np.broadcast_to(asking.eps, len(values))
        self.solver_errors = solver_error(P.eigenvalue_count, self._eps)

    @property
    def most_digits(self) -> Array:
        """What each value is asked for, unless its eigenvalue is sensitive."""
        if self.asking.rule is Rule.STABLE:
            return digits_left(self.solver_errors)
        return np.full(len(self.values), float(self.asking.most))

    def demands(self, plain: Demands, pairing: Pairing) -> Demands:
        """``plain`` has the claim."""
        partners, asking, ends = pairing.closest(), self.asking, self.ends
        digits, excuses, zeros = self.most_digits, list[Excuse](), np.zeros(0, dtype=bool)
        estimates = pairing.estimates_in(partners)
        is_lacking = estimates < digits + math.log10(_ROOM)
        if asking.atol is None:
            errors = self.solver_errors if asking.rule is Rule.STABLE else None
            excuses, zeros = ends.excuses(self.values, self._eps, errors)
        elif asking.atol:
            excuses = [self._excuse(Reason.ATOL, np.full(len(digits), asking.atol))]
            zeros = ends.zeros_within(asking.atol)
        if asking.rule is not Rule.STATED and is_lacking.any() and not self.sensitivity.is_singular:
            is_copy = pairing.are_copies(np.maximum(estimates, 0)) & (asking.rule is Rule.STABLE)
            digits, more = self._by_sensitivity(partners, is_copy, excuses)
            excuses += [own for own in more if asking.atol is None or own.reason == Reason.INFINITY]
        if self._family:
            digits, excuses = self._with_uncertainty(self._family, partners, digits, excuses)
        is_lacking = (estimates < digits) & ~self._are_excused(excuses, partners)
        if is_lacking.any():  # the check fails, and should not call a rounded end missing
            withheld, tied = ends.excuses(self.values, self._eps, None)
            if asking.atol is not None and (is_lacking & self._are_excused(withheld, None)).any():
                excuses, zeros = excuses + [e._replace(is_granted=False) for e in withheld], tied
            excuses += [own._replace(is_granted=False) for own in ends.at_infinity(len(digits))]
        if plain.divergence and plain.claim and plain.claim.skip:
            negative = np.array([*map(is_negative, self._spectrum.discs)], dtype=bool)
            plain = plain._replace(rigid_modes=ends.rigid_modes(plain.claim.skip, negative))
        positions = frozenset(np.flatnonzero(zeros).tolist())
        if isinstance(self.sensitivity.P, SingularValues):  # none lies beyond an edge at zero
            positions |= {j for j, disc in enumerate(self._spectrum.discs) if disc == ZERO}
        plain = plain._replace(ties_by_errors=asking.rule is Rule.STABLE and not self._family)
        return plain._replace(digits=digits, excuses=tuple(excuses), zeros=positions)

    def _with_uncertainty(
        self, family: Spectrum, partners: Array, digits: Array, excuses: list[Excuse]
    ) -> tuple[Array, list[Excuse]]:
        if self.asking.rule is not Rule.STATED:
            widths, asked = relative_widths(family, partners), 10.0**-digits
            fewer = np.fmax(digits_left(widths + asked), np.minimum(digits, 1))
            digits = np.where(widths > _ONE_DIGIT * asked, fewer, digits)
        radius = discs_in_float64(family, np.flatnonzero(self.ends.zeros))[1].max(initial=0)
        # A disc that reaches towards the next eigenvalue no longer marks a zero.
        room = 2 * radius if radius < self.ends.following / 2 else 0
        return digits, [
            own._replace(limits=own.limits + room * (own.reason == Reason.ZERO)) for own in excuses
        ]

    @cached_property
    def largest(self) -> float:
        """The largest modulus in the list, without what stands for infinity."""
        finite = self.sensitivity.spectrum[: len(self._spectrum.discs)]
        ordinary = finite if self.sensitivity.is_standard else finite[~self.ends.infinities]
        with np.errstate(over="ignore"):
            tops = (np.abs(z[np.isfinite(z)]).max(initial=0) for z in (self.values, ordinary))
            return float(min(tops))

    @cached_property
    def share_of_the_norm(self) -> float:
        """How much of a stable solver's error is left, if the list and not P sets the scale."""
        if self._spectrum.region is None and len(self.values) >= len(self._spectrum.discs):
            return 1.0
        scale = self.sensitivity.balanced.scales[0]
        return self.largest / scale if self.largest < scale else 1.0

    @np.errstate(all="ignore")
    def _by_sensitivity(
        self, partners: Array, is_copy: Array, earlier: list[Excuse]
    ) -> tuple[Array, list[Excuse]]:
        is_auto, sensitivity = self.asking.rule is Rule.STABLE, self.sensitivity
        model = sensitivity.balanced if is_auto else sensitivity
        truths = np.append(sensitivity.spectrum, np.full(len(partners), np.nan))[partners]
        moduli, errors = np.abs(truths), np.abs(self.values - truths)
        backward, radii, is_doubtful = self._first_order(model, partners, moduli)
        noise = radii * self.share_of_the_norm
        if sensitivity.is_hermitian:
            noise = backward * self.largest
        noise = np.where(
            is_auto & (20 * noise >= np.fmin(moduli, np.abs(self.values))), noise, np.nan
        )
        excuses = [self._excuse(Reason.NOISE, noise)]
        allowed = np.fmin(np.nan_to_num(radii / moduli, posinf=0), _ONE_DIGIT)

        is_short = ~is_copy & ~(errors <= (allowed + self.asking.printing) * moduli)
        is_short &= ~self._are_excused(earlier + excuses, partners) & (self.values != truths)
        chosen = np.flatnonzero(is_short & self._are_near(truths[is_doubtful], truths, errors))
        is_far = np.sqrt(np.abs(self.values)) * np.sqrt(moduli) > model.scales[1]
        has_a_digit = _ROOM * errors < _ONE_DIGIT * moduli
        limits = backward * np.where(has_a_digit | is_far, 1, self.share_of_the_norm)
        is_stable = np.zeros(len(partners), dtype=bool)
        is_stable[chosen] = _are_joined(
            model, self.values[chosen], truths[chosen], is_far[chosen], limits[chosen]
        )
        allowed = np.where(is_stable & has_a_digit, _ROOM * errors / moduli, allowed)
        is_stable &= ~has_a_digit & is_auto
        least = np.fmin(np.abs(self.values), np.fmin(moduli, np.finfo(float).max)) / _ROOM
        excuses += [
            self._excuse(Reason.CLUSTER, np.where(is_stable & ~is_far, _ROOM * errors, np.nan)),
            self._excuse(Reason.INFINITY, np.where(is_stable & is_far, least, np.nan)),
        ]
        if self.asking.atol is None:  # a rigid-body mode is to be told as one, whatever its digits
            allowed[self._are_excused(earlier, partners) & self._are_zeros(partners)] = 0
        digits = np.fmin(np.fmax(digits_left(allowed + self.asking.printing), 1), self.most_digits)
        return digits, [own for own in excuses if not np.isnan(own.limits).all()]

    def _first_order(
        self, model: Sensitivity, partners: Array, moduli: Array
    ) -> tuple[Array, Array, Array]:
        """The backward error of each value, how far that moves its eigenvalue, and whether first
        order fails there. Then the distance is one that it surely can move."""
        P, radii = model.P, np.full(len(partners), np.inf)
        ordinary = np.isfinite(moduli) & (moduli > 0)
        if self.asking.rule is Rule.STABLE:
            backward = 10.0**-self.most_digits
            conditions = model.condition_numbers(partners[ordinary])
            radii[ordinary] = backward[ordinary] * conditions * moduli[ordinary]
            least = backward * np.fmax(moduli, model.scales[0]) / P.degree
        else:
            error = max(entry_errors(P, k)[0] for k in range(P.degree + 1))
            backward, least = np.full(len(partners), error), np.zeros(len(partners))
            radii[ordinary] = model.rounding_errors(partners[ordinary]) * moduli[ordinary]
        is_doubtful = np.isinf(moduli) | np.isin(partners, np.flatnonzero(self.ends.infinities))
        if not model.is_hermitian:
            is_doubtful |= ~(radii < FIRST_ORDER_GAP * model.gaps(partners))
        elif self.asking.rule is Rule.STABLE:  # as after a Cholesky factorization of the masses
            least = backward * self.largest
        return backward, np.fmax(np.where(is_doubtful, 0, radii), least), is_doubtful

    @staticmethod
    def _are_near(doubtful: Array, truths: Array, errors: Array) -> Array:
        """Whether each error reaches to a doubtful eigenvalue. The others are spared an LU."""
        is_near = np.isin(truths, doubtful)
        for point in np.unique(doubtful):
            is_near |= np.abs(truths - point) <= 2 * errors
        return is_near

    def _excuse(self, reason: Reason, limits: Array) -> Excuse:
        return Excuse(reason, limits, np.ones(len(self.sensitivity.spectrum), dtype=bool))

    def _are_zeros(self, partners: Array) -> Array:
        return np.isin(partners, np.flatnonzero(self.ends.zeros))

    @np.errstate(all="ignore")
    def _are_excused(self, excuses: list[Excuse], partners: Array | None) -> Array:
        """An estimate, for excuses by distance. Without ``partners``, any eigenvalue may serve."""
        spectrum, found = self.sensitivity.spectrum, np.zeros(len(self.values), dtype=bool)
        for reason, limits, eigenvalues, _ in excuses:
            if reason == Reason.INFINITY:
                found |= ~np.isnan(limits)
            elif partners is None:
                gaps = np.abs(np.subtract.outer(self.values, spectrum[eigenvalues]))
                found |= gaps.min(axis=1, initial=np.inf) <= limits
            else:
                own = np.append(np.where(eigenvalues, spectrum, np.nan), np.nan * limits)
                found |= np.abs(self.values - own[partners]) <= limits
        return found


def _are_joined(
    model: Sensitivity, values: Array, truths: Array, is_far: Array, limits: Array
) -> Array:
    """Whether each value, and the way from it to its eigenvalue, has so small a backward error.

    Both then lie in one piece of the pseudospectrum. The way between far points is taken in 1/λ.
    """

    def turned(points: Array, among: Array) -> Array:
        inverse = np.where(np.isinf(points), 0, np.where(points == 0, np.inf, 1 / points))
        return np.where(is_far[among], inverse, points)

    left = np.arange(len(values))
    for share in _ON_THE_WAY:
        points = (1 - share) * turned(values[left], left) + share * turned(truths[left], left)
        left = left[model.backward_errors(turned(points, left)) <= limits[left]]
    return np.isin(np.arange(len(values)), left)
