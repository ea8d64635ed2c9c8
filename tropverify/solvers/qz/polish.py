"""Improve eigenpairs on the polynomial itself, in float64."""

import numpy as np

from tropverify.kernel.arithmetic.arrays import EPS, Array, is_ordinary
from tropverify.kernel.messages import step
from tropverify.matching.distances import relative_gaps
from tropverify.solvers.inverse_iteration import dense_solver, least_singular_vectors
from tropverify.solvers.qz.residuals import Evaluator, column_dots, ratio
from tropverify.solvers.triples import Triples

_ROUNDS = 3  # each may take an LU for every poor vector, and later ones seldom gain
# A correction must be this small beside the nearest other eigenvalue, lest two of them merge.
_STEP_OVER_GAP = 1e-2


def polish(evaluator: Evaluator, triples: Triples) -> None:
    """Correct eigenvalues by Rayleigh quotients, and mend vectors that no longer fit, in place.

    QZ is stable for the scaled pencil. The quotient is limited only by the rounding of single
    entries of P, which is often far less.
    """
    (values, right, left), gaps = triples, relative_gaps(triples.values)
    active = np.flatnonzero(is_ordinary(values))
    for _ in range(_ROUNDS):
        weights = evaluator.weights(values[active])
        x, y = right[:, active], left[:, active]
        slopes = evaluator.slopes(weights, x, y)
        steps = ratio(column_dots(y, evaluator.apply(weights, x)), slopes, 0.0)
        steps = np.where(np.abs(steps) < _STEP_OVER_GAP * gaps[active], steps, 0)
        if evaluator.P.is_real:
            steps = np.where(values[active].imag == 0, steps.real, steps)
        values[active] -= steps * values[active]
        active = mend_vectors(evaluator, triples, active)
        if not len(active):
            break


def mend_vectors(evaluator: Evaluator, triples: Triples, among: Array | None = None) -> Array:
    """Inverse iteration, in place, where a backward error is large. Returns those positions."""
    values, right, left = triples
    among = np.arange(len(values)) if among is None else among
    weights = evaluator.weights(values[among])
    errors = evaluator.backward_errors(weights, right[:, among])
    left_errors = evaluator.left_backward_errors(weights, left[:, among])
    bad = np.maximum(errors, left_errors) > EPS * max(evaluator.P.eigenvalue_count / 2, 1)
    chosen, weights = among[bad], weights[:, bad]
    x, y = right[:, chosen], left[:, chosen]
    # The nudge rescues a start that is zero, or orthogonal to what is sought.
    nudge = 1e-3 * np.cos(np.arange(1, len(x) + 1)) / np.sqrt(len(x))
    for j, weight in enumerate(weights.T):
        step(f"inverse iteration: vector {j + 1} of {len(chosen)}")
        solve = dense_solver(evaluator.scaled, weight)
        x[:, [j]], y[:, [j]] = least_singular_vectors(solve, (y[:, j] + nudge)[:, None])
    better = evaluator.backward_errors(weights, x) < errors[bad]
    right[:, chosen[better]] = x[:, better]
    better = evaluator.left_backward_errors(weights, y) < left_errors[bad]
    left[:, chosen[better]] = y[:, better]
    return np.asarray(chosen)
