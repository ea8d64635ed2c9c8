"""The result of ``verify``."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.display.sheet import Printable, Sheet
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.result import ReferenceSpectrum, rounded_spectrum
from tropverify.verdict.sensitivity import Diagnosis, attainable_digits
from tropverify.verdict.wording import describe


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Printable):
    """Computed eigenvalues beside the proved spectrum. Arrays follow the order of the values.

    Attributes
    ----------
    passed : bool
        Whether every value has at least ``min_digits``.
    digits : ndarray
        Proved lower bounds on -log₁₀ of the relative errors, up to ``reference.digits``.
        Zero means that no digit is proved.
    variation : float
        A proved upper bound on the largest relative error, in the pairing that makes it least.
    eigenvalues : ndarray of complex128
        The values that were checked.
    partners : ndarray of int
        Positions in ``reference.eigenvalues``. Those past its end stand for infinity.
    spurious : tuple of int
        Positions of the failing values that copy another, or have no correct digit.
    missing : tuple
        The eigenvalues that those should have been. Empty in a partial check.
    backward_errors, condition_numbers, attainable_digits : ndarray
        Estimates, computed on first use. The condition numbers are those of the true eigenvalues.
    problem, reference, min_digits
    method : str or None
        How `polyeig` computed the values; None if they were given.
    """

    problem: MatrixPolynomial
    eigenvalues: Array
    digits: Array
    min_digits: float
    variation: float
    reference: ReferenceSpectrum
    partners: Array
    spurious: tuple[int, ...]
    method: str | None
    _diagnosis: Diagnosis
    _pair_errors: Array | None = None
    _written_digits: Array | None = None

    @property
    def passed(self) -> bool:
        return self.worst_digits >= self.min_digits

    @property
    def worst_digits(self) -> float:
        return float(self.digits.min())

    @property
    def partial(self) -> bool:
        return len(self.eigenvalues) < self.problem.eigenvalue_count

    @property
    def missing(self) -> tuple[Any, ...]:
        spectrum = self.reference.eigenvalues + (math.inf,) * self.reference.infinite
        return () if self.partial else tuple(spectrum[self.partners[i]] for i in self.spurious)

    @cached_property
    def backward_errors(self) -> Array:
        return self._backward_errors(np.arange(len(self.digits)))

    @cached_property
    def condition_numbers(self) -> Array:
        return self._condition_numbers(np.arange(len(self.digits)))

    @property
    def attainable_digits(self) -> Array:
        return attainable_digits(self.condition_numbers)

    def __bool__(self) -> bool:
        return self.passed

    def _backward_errors(self, chosen: Array) -> Array:
        if self._pair_errors is not None:
            return np.asarray(self._pair_errors[chosen])
        return self._diagnosis.backward_errors(self.eigenvalues[chosen])

    def _condition_numbers(self, chosen: Array) -> Array:
        truth = rounded_spectrum(self.reference)[self.partners[chosen]]
        return self._diagnosis.condition_numbers(truth)

    def _sheet(self) -> Sheet:
        return describe(self)


def with_written_digits(report: Verification, written: Array | None) -> Verification:
    """The report, aware of how many digits a file gave each value."""
    return replace(report, _written_digits=written)
