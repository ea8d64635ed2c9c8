"""Judge the eigenvectors that were given."""

from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.scalars import Extended
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.choice import Proof
from tropverify.reference.request import Means
from tropverify.verdict.assessment import Assessment
from tropverify.verdict.judgement import Demands
from tropverify.verdict.residuals import pair_errors


class VectorCheck(NamedTuple):
    """For each pair. ``digits`` is NaN where there is no proof."""

    backward_errors: Array
    digits: Array
    dependent: Array
    min_digits: float
    min_vector_digits: float | None
    failure_probability: float = 0.0

    @property
    def most_backward_error(self) -> float:
        return float(10.0 ** (-self.min_digits / 2))

    @property
    def inaccurate(self) -> Array:
        return np.asarray(~(self.backward_errors <= self.most_backward_error))

    @property
    def too_few_digits(self) -> Array:
        if self.min_vector_digits is None:
            return np.zeros(len(self.digits), dtype=bool)
        return np.asarray(~(self.digits >= self.min_vector_digits))

    @property
    def failing(self) -> Array:
        return np.asarray(self.inaccurate | self.dependent | self.too_few_digits)


def check_vectors(
    P: MatrixPolynomial,
    values: list[Extended],
    vectors: Array,
    proof: Proof,
    found: Assessment,
    demands: Demands,
    min_vector_digits: float | None,
    means: Means,
) -> VectorCheck:
    errors = pair_errors(P, values, vectors, demands.min_digits)
    return VectorCheck(
        errors,
        np.full(len(values), np.nan),
        np.zeros(len(values), dtype=bool),
        demands.min_digits,
        min_vector_digits,
    )
