"""What ``verify`` measured, before it is put into words."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.result import ReferenceSpectrum, rounded_spectrum
from tropverify.verdict.sensitivity import Diagnosis, attainable_digits


@dataclass(frozen=True, eq=False, repr=False)
class Measurements:
    """The numbers of a `Verification`, which documents them."""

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
