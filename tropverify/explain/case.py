"""One call of ``verify``: its judgement, and the estimates that explain it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tropverify.explain import cautions
from tropverify.explain.printout import Printout
from tropverify.explain.singular_values import MatrixFacts, facts_of, in_their_words
from tropverify.explain.skipped import LikelyClaim, seeming_claim
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.kernel.vectors.digits import VectorJudgement
from tropverify.kernel.verdict.allowances import Vocabulary, allowances
from tropverify.kernel.verdict.demands import Reason
from tropverify.kernel.verdict.digits import NO_PARTNER
from tropverify.kernel.verdict.judgement import Judgement
from tropverify.kernel.verdict.statement import chance_of, has_passed
from tropverify.policy.asking import Asking
from tropverify.policy.sensitivity import Sensitivity
from tropverify.policy.values import Policy
from tropverify.reference import ReferenceSpectrum, as_number

# With this many digits, and this far within the gap to its neighbours, first order holds.
_FIRST_ORDER_DIGITS = 4
_FIRST_ORDER_GAP = 1e-3
_SAME_IN_FLOAT64 = 1e-14  # nearer eigenvalues count as a multiple one
_DEFECTIVE_BELOW_DIGITS = 11  # a multiple one whose condition allows fewer seems defective


class VectorCheck(NamedTuple):
    """The kernel's judgement of the given eigenvectors, and the estimates that rejected some."""

    judged: VectorJudgement
    backward_errors: Array
    inaccurate: Array
    dependent: Array
    are_rows: bool
    """Whether the transpose of the matrix would do."""
    may_have_more: bool
    """Whether the proof spared itself digits that nobody asked for."""

    @property
    def only_unproved(self) -> Array:
        """Those that fail for want of a proof, with nothing to show that they are wrong."""
        is_sound = self.judged.accepted | self.inaccurate | self.dependent
        return np.asarray(np.isnan(self.judged.digits) & ~is_sound)


class Faults(NamedTuple):
    """What a report says is wrong. Masks follow the values, and ``missing`` has positions.

    Only a failure is worded differently from its judgement, and none is turned into a pass.
    """

    accurate: Array
    copies: Array
    spurious: Array
    outside: Array
    missing: list[int]
    at_an_end: Array
    """The failing values that are as near to a rounded zero or infinity as a stable solver gets."""
    uncertain: Array
    """The failing values that lie within a family's disc."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Case:
    """All that is known of a check. `Verification` shows users a part of it, and documents that."""

    problem: MatrixPolynomial
    judgement: Judgement
    faults: Faults
    variation: float
    reference: ReferenceSpectrum
    policy: Policy
    method: str | None = None
    frequencies: str | None = None
    vectors: VectorCheck | None = None
    solver_errors: Array | None = None
    written_digits: Array | None = None
    """What the format of their file gives the values."""
    printout: Printout | None = None
    assumed: tuple[str, ...] = ()
    """What was taken from the printout, in place of options."""

    @property
    def passed(self) -> bool:
        return has_passed(self.judgement, self.vector_judgement)

    @cached_property
    def allowances(self) -> tuple[str, ...]:
        estimated = cautions.of_a_check(self.judgement, self.policy, self.words)
        proved = allowances(self.judgement, self.vector_judgement, self.words)
        return (*origin_of(self.problem).allowances, *map(self.spoken, (*estimated, *proved)))

    def spoken(self, text: str) -> str:
        """Sentences are made for eigenvalues."""
        return in_their_words(text) if isinstance(self.problem, SingularValues) else text

    @cached_property
    def facts(self) -> MatrixFacts:
        if isinstance(self.problem, SingularValues) and self.judgement.is_proved:
            return facts_of(self.judgement.spectrum, self.problem.shape)
        return MatrixFacts()

    @cached_property
    def words(self) -> Vocabulary:
        P, unit = (
            self.problem,
            self.frequencies or ("hz" if origin_of(self.problem).has_mass else None),
        )
        total = 0 if self.sensitivity.is_singular else P.eigenvalue_count
        words = Vocabulary(unit, P.degree, total, bool(self.method), len(self.skipped))
        words = words._replace(is_family=P.radii is not None)
        return words._replace(remarks=cautions.remarks(self.judgement, self.policy, words))

    @property
    def vector_judgement(self) -> VectorJudgement | None:
        return self.vectors.judged if self.vectors else None

    @property
    def eigenvalues(self) -> Array:
        return self.policy.values

    @property
    def sensitivity(self) -> Sensitivity:
        return self.policy.sensitivity

    @property
    def asking(self) -> Asking:
        return self.policy.asking

    @property
    def min_digits(self) -> float:
        """The least that was asked of any value that needed its digits."""
        return float(self.asked_digits[~self.judgement.is_excused].min(initial=self.asking.most))

    @cached_property
    def asked_digits(self) -> Array:
        return self.judgement.demands.digits.copy()

    @property
    def partial(self) -> bool:
        return self.judgement.demands.partial

    @property
    def atol(self) -> float:
        excuses = self.judgement.demands.excuses
        limits = [e.limits for e in excuses if e.is_granted and e.reason != Reason.INFINITY]
        return float(np.nanmax(np.concatenate([[self.asking.atol or 0], *limits])))

    @property
    def claimed(self) -> Claim | None:
        return self.judgement.demands.claim

    @cached_property
    def digits(self) -> Array:
        return self.judgement.digits.copy()

    @cached_property
    def partners(self) -> Array:
        return self.judgement.partners.copy()

    @property
    def worst_digits(self) -> float:
        return float(self.digits.min(initial=self.reference.digits))

    @property
    def claim(self) -> str | None:
        return self.spoken(self.claimed.text()) if self.claimed else None

    @property
    def failure_probability(self) -> float:
        return chance_of(self.judgement, self.vector_judgement)

    @property
    def vector_digits(self) -> Array | None:
        return self.vectors.judged.digits.copy() if self.vectors else None

    @property
    def spurious(self) -> tuple[int, ...]:
        return _positions(self.faults.spurious)

    @property
    def outside(self) -> tuple[int, ...]:
        return _positions(self.faults.outside)

    @property
    def by_atol(self) -> tuple[int, ...]:
        return _positions(self.judgement.is_excused)

    @property
    def missing(self) -> tuple[Any, ...]:
        return self.numbers(self.faults.missing)

    @property
    def ties(self) -> tuple[Any, ...]:
        membership = self.judgement.membership
        return self.numbers([*membership.tied_at_cut, *membership.tied_at_edge])

    @property
    def skipped(self) -> tuple[Any, ...]:
        return self.numbers(self.likely_claim.skipped if self.likely_claim else [])

    @cached_property
    def backward_errors(self) -> Array:
        return self.backward_errors_of(np.arange(len(self.digits)))

    @cached_property
    def condition_numbers(self) -> Array:
        return self._of_partners(self.sensitivity.condition_numbers, np.arange(len(self.digits)))

    @cached_property
    def attainable_digits(self) -> Array:
        return self.attainable_digits_of(np.arange(len(self.digits)))

    @property
    def bad_vectors(self) -> Array:
        return (
            ~self.vectors.judged.accepted
            if self.vectors
            else np.zeros(len(self.digits), dtype=bool)
        )

    @property
    def lacks_a_part(self) -> Array:
        has_digits = (self.digits >= self.asked_digits) & (self.partners != NO_PARTNER)
        return np.asarray(has_digits & ~self.faults.accurate)

    @property
    def failing(self) -> Array:
        return np.asarray(~self.faults.accurate | self.faults.outside | self.bad_vectors)

    @property
    def finite_spectrum(self) -> Array:
        spectrum = self.sensitivity.spectrum
        return spectrum[: len(spectrum) - self.reference.infinite]

    @cached_property
    def likely_claim(self) -> LikelyClaim | None:
        if not self.partial:
            return None
        spectrum = self.finite_spectrum
        served = self.partners[~self.faults.spurious & (self.partners < len(spectrum))]
        return seeming_claim(spectrum, served, self.problem.is_real, self.reference.region is None)

    def numbers(self, positions: Sequence[int]) -> tuple[Any, ...]:
        discs = self.judgement.spectrum.discs
        return tuple(as_number(discs[j].centre) if j < len(discs) else math.inf for j in positions)

    def _of_partners(self, measure: Callable[[Array], Array], chosen: Array) -> Array:
        partners, found = self.partners[chosen], np.full(len(chosen), np.nan)
        if (paired := partners != NO_PARTNER).any() and not self.sensitivity.is_singular:
            found[paired] = measure(partners[paired])
        return found

    def rounding_errors_of(self, chosen: Array) -> Array:
        return self._of_partners(self.sensitivity.rounding_errors, chosen)

    def is_rounded_zero(self, chosen: Array) -> Array:
        """Without evidence for it, only where the value is excused as one."""
        is_known = np.isin(self.partners[chosen], np.flatnonzero(self.policy.ends.zeros))
        reasons = self.judgement.reasons[chosen]
        is_undecided = self.faults.at_an_end[chosen] & (reasons == 0)
        return np.asarray(is_known | is_undecided | (reasons == Reason.ZERO))

    def gaps(self, chosen: Array) -> Array:
        return self.sensitivity.gaps(self.partners[chosen])

    def attainable_digits_of(self, chosen: Array) -> Array:
        """First order says nothing at a rounded zero, or at a defective eigenvalue."""
        digits = self._of_partners(self.sensitivity.attainable_digits, chosen)
        is_multiple = self.gaps(chosen) <= _SAME_IN_FLOAT64 * np.abs(self.eigenvalues[chosen])
        undefined = (is_multiple & ~(digits >= _DEFECTIVE_BELOW_DIGITS)) & (
            not self.judgement.spectrum.is_definite
        )
        return np.where(undefined | self.is_rounded_zero(chosen), np.nan, digits)

    def backward_errors_of(self, chosen: Array) -> Array:
        given = self.vectors.backward_errors if self.vectors else self.solver_errors
        if given is not None:
            return np.asarray(given[chosen])
        sensitivity, errors = self.sensitivity, np.full(len(chosen), np.nan)
        near, is_definite = np.zeros(len(chosen), dtype=bool), self.judgement.spectrum.is_definite
        if sensitivity.modes is not None and not self.words.is_family:
            # Close to an eigenvalue it is the error over the condition number, and takes no LU.
            distances = self.judgement.distances[chosen]
            near = (self.digits[chosen] >= _FIRST_ORDER_DIGITS) & np.isfinite(distances)
            if not (is_definite or sensitivity.stays_sparse):
                near &= distances <= _FIRST_ORDER_GAP * self.gaps(chosen)
            conditions = self._of_partners(sensitivity.condition_numbers, chosen[near])
            errors[near] = 10.0 ** -self.digits[chosen[near]] / conditions
            if sensitivity.stays_sparse or is_definite:
                rest = ~near & np.isfinite(distances) & ~self.faults.spurious[chosen]
                errors[rest] = sensitivity.errors_with_true_vectors(
                    self.eigenvalues[chosen[rest]], self.partners[chosen[rest]]
                )
                near |= rest
        if not sensitivity.stays_sparse:
            errors[~near] = sensitivity.backward_errors(self.eigenvalues[chosen[~near]])
        return errors


def _positions(mask: Array) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
