"""Right and left vectors for values of a sparse problem, by one LU each."""

import numpy as np

from tropverify.arithmetic.arrays import EPS, Array, unit_columns
from tropverify.display import progress
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.sparse.factors import Factors
from tropverify.solvers.sparse.failures import OutOfRange, SingularShift

_NUDGES = (0, 16 * EPS, 2.0**-36, 2.0**-10)
_SAME_VALUE = 1e-10


def vectors_near(evaluator: Evaluator, values: Array) -> tuple[Array, Array]:
    """Zero where the value is NaN or the LU fails. Copies of one value share an LU."""
    n, random = evaluator.P.n, np.random.default_rng(0)
    right, left = np.zeros((2, n, len(values)), dtype=complex)
    pending = ~np.isnan(values)
    while pending.any():
        first = int(pending.argmax())
        progress.step(f"inverse iteration: vector {first + 1} of {len(values)}")
        with np.errstate(invalid="ignore"):
            copies = pending & (
                (values == values[first])
                | (np.abs(values - values[first]) <= _SAME_VALUE * abs(values[first]))
            )
        pending &= ~copies
        weights = evaluator.weights(values[first : first + 1])[:, 0]
        weights = weights if weights.imag.any() else weights.real
        steps = (
            np.where(weights != 0, weights, 1)
            * np.arange(len(weights))[:: -1 if np.isinf(values[first]) else 1]
        )
        for nudge in _NUDGES:
            try:
                terms = zip(weights + nudge * steps, evaluator.terms, strict=True)
                factors = Factors(sum(weight * A for weight, A in terms))
                y = random.standard_normal((n, int(copies.sum())))
                for _ in range(2):
                    x = unit_columns(factors.solve(y))
                    y = unit_columns(factors.solve(x.conj(), transposed=True).conj())
            except (SingularShift, OutOfRange):
                continue
            right[:, copies], left[:, copies] = x, y
            break
    return right, left
