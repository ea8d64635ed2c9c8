"""What ``verify`` measured, before it is explained and put into words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.problem.wanted import Wanted
from tropverify.reference.result import ReferenceSpectrum, as_number, known_discs
from tropverify.verdict.digits import NO_PARTNER
from tropverify.verdict.judgement import Judgement
from tropverify.verdict.membership import Membership
from tropverify.verdict.rounded_ends import RoundedEnds
from tropverify.verdict.sensitivity import Sensitivity
from tropverify.verdict.skipped import LikelyClaim, likely_claim
from tropverify.verdict.vectors import VectorCheck

# With this many digits, and this far within the gap to its neighbours, first order holds.
_FIRST_ORDER_DIGITS = 4
_FIRST_ORDER_GAP = 1e-3
_SAME_IN_FLOAT64 = 1e-14
_DEFECTIVE_BELOW_DIGITS = 11


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurements:
    """The numbers of a `Verification`, which documents them."""

    problem: MatrixPolynomial
    eigenvalues: Array
    min_digits: float
    atol: float
    variation: float
    reference: ReferenceSpectrum
    method: str | None
    frequencies: str | None
    partial: bool
    _claim: Wanted | None
    _is_atol_automatic: bool
    _judgement: Judgement
    _at_an_end: Array
    """The failing values that are as near to a rounded zero or infinity as a stable solver gets."""
    _sensitivity: Sensitivity
    _ends: RoundedEnds
    _vectors: VectorCheck | None = None
    _solver_errors: Array | None = None
    _written_digits: Array | None = None

    @property
    def passed(self) -> bool:
        return self._judgement.passed and not self._bad_vectors.any()

    @property
    def digits(self) -> Array:
        return self._judgement.digits

    @property
    def partners(self) -> Array:
        return self._judgement.partners

    @property
    def worst_digits(self) -> float:
        return float(self.digits.min(initial=self.reference.digits))

    @property
    def claim(self) -> str | None:
        return self._claim.text() if self._claim else None

    @property
    def failure_probability(self) -> float:
        return self.reference.failure_probability + (
            self._vectors.failure_probability if self._vectors else 0.0
        )

    @property
    def vector_digits(self) -> Array | None:
        return self._vectors.digits if self._vectors else None

    @property
    def spurious(self) -> tuple[int, ...]:
        return _positions(self._judgement.spurious)

    @property
    def outside(self) -> tuple[int, ...]:
        return _positions(self._judgement.outside)

    @property
    def by_atol(self) -> tuple[int, ...]:
        return _positions(self._judgement.accurate & (self.digits < self.min_digits))

    @property
    def missing(self) -> tuple[Any, ...]:
        return self._numbers(self._judgement.missing)

    @property
    def ties(self) -> tuple[Any, ...]:
        return self._numbers([*self._membership.tied_at_cut, *self._membership.tied_at_edge])

    @property
    def skipped(self) -> tuple[Any, ...]:
        return self._numbers(self._likely_claim.skipped if self._likely_claim else [])

    @cached_property
    def backward_errors(self) -> Array:
        return self._backward_errors(np.arange(len(self.digits)))

    @cached_property
    def condition_numbers(self) -> Array:
        return self._of_partners(self._sensitivity.condition_numbers, np.arange(len(self.digits)))

    @cached_property
    def attainable_digits(self) -> Array:
        return self._attainable_digits(np.arange(len(self.digits)))

    def __bool__(self) -> bool:
        return self.passed

    @property
    def _membership(self) -> Membership:
        return self._judgement.membership

    @property
    def _bad_vectors(self) -> Array:
        return self._vectors.failing if self._vectors else np.zeros(len(self.digits), dtype=bool)

    @property
    def _failing(self) -> Array:
        return np.asarray(~self._judgement.accurate | self._judgement.outside | self._bad_vectors)

    @property
    def _finite_spectrum(self) -> Array:
        spectrum = self._sensitivity.spectrum
        return spectrum[: len(spectrum) - self.reference.infinite]

    @cached_property
    def _likely_claim(self) -> LikelyClaim | None:
        if not self.partial:
            return None
        spectrum = self._finite_spectrum
        served = self.partners[~self._judgement.spurious & (self.partners < len(spectrum))]
        return likely_claim(spectrum, served, self.problem.is_real, self.reference.region is None)

    def _numbers(self, positions: Sequence[int]) -> tuple[Any, ...]:
        discs = known_discs(self.reference)
        return tuple(as_number(discs[j].centre) if j < len(discs) else math.inf for j in positions)

    def _of_partners(self, measure: Any, chosen: Array) -> Array:
        partners, found = self.partners[chosen], np.full(len(chosen), np.nan)
        if (paired := partners != NO_PARTNER).any() and not self._sensitivity.is_singular:
            found[paired] = measure(partners[paired])
        return found

    def _is_rounded_zero(self, chosen: Array) -> Array:
        """Without evidence for it, only where the value is excused as one."""
        partners, ends = self.partners[chosen], self._ends
        is_excused = self._at_an_end[chosen] | np.isin(chosen, self.by_atol)
        return np.isin(partners, np.flatnonzero(ends.zeros)) | (
            is_excused & np.isin(partners, np.flatnonzero(ends.maybe_zeros))
        )

    def _gaps(self, chosen: Array) -> Array:
        """The distance from each partner to the nearest other eigenvalue."""
        spectrum, gaps = self._finite_spectrum, np.full(len(chosen), np.inf)
        for k, j in enumerate(self.partners[chosen].tolist()):
            if 0 <= j < len(spectrum):
                with np.errstate(all="ignore"):
                    gaps[k] = np.delete(np.abs(spectrum - spectrum[j]), j).min(initial=np.inf)
        return gaps

    def _attainable_digits(self, chosen: Array) -> Array:
        """First order says nothing at a rounded zero, or at a defective eigenvalue."""
        digits = self._of_partners(self._sensitivity.attainable_digits, chosen)
        is_multiple = self._gaps(chosen) <= _SAME_IN_FLOAT64 * np.abs(self.eigenvalues[chosen])
        undefined = (is_multiple & ~(digits >= _DEFECTIVE_BELOW_DIGITS)) & (
            self.reference.engine != "hermitian"
        )
        return np.where(undefined | self._is_rounded_zero(chosen), np.nan, digits)

    def _backward_errors(self, chosen: Array) -> Array:
        given = self._vectors.backward_errors if self._vectors else self._solver_errors
        if given is not None:
            return np.asarray(given[chosen])
        sensitivity, errors = self._sensitivity, np.full(len(chosen), np.nan)
        near = np.zeros(len(chosen), dtype=bool)
        if sensitivity.has_modes:
            # Close to an eigenvalue it is the error over the condition number, and takes no LU.
            distances = self._judgement.distances[chosen]
            near = (self.digits[chosen] >= _FIRST_ORDER_DIGITS) & np.isfinite(distances)
            if self.reference.engine == "newton":
                near &= distances <= _FIRST_ORDER_GAP * self._gaps(chosen)
            conditions = self._of_partners(sensitivity.condition_numbers, chosen[near])
            errors[near] = 10.0 ** -self.digits[chosen[near]] / conditions
            if sensitivity.stays_sparse or self.reference.engine == "hermitian":
                rest = ~near & np.isfinite(distances) & ~self._judgement.spurious[chosen]
                errors[rest] = sensitivity.errors_with_true_vectors(
                    self.eigenvalues[chosen[rest]], self.partners[chosen[rest]]
                )
                near |= rest
        if not sensitivity.stays_sparse:
            errors[~near] = sensitivity.backward_errors(self.eigenvalues[chosen[~near]])
        return errors


def _positions(mask: Array) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
