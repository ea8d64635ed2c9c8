"""Improve eigenpairs on the polynomial itself, in float64."""

import numpy as np
import scipy.linalg
from scipy.spatial import KDTree

from tropverify.arithmetic.arrays import EPS, Array, exponent_of, ldexp, log2_abs, unit_columns
from tropverify.display import progress
from tropverify.solvers.qz.residuals import Evaluator, column_dots, ratio

_ROUNDS = 3
# A correction must be this small beside the nearest other eigenvalue, lest two of them merge.
_STEP_OVER_GAP = 1e-2


def polish(evaluator: Evaluator, values: Array, right: Array, left: Array) -> None:
    """Correct eigenvalues by Rayleigh quotients, and mend vectors that no longer fit, in place.

    QZ is stable for the scaled pencil. The quotient is limited only by the rounding of single
    entries of P, which is often far less.
    """
    gaps = _relative_gaps(values)
    active = np.flatnonzero(np.isfinite(values) & (values != 0))
    for _ in range(_ROUNDS):
        weights = evaluator.weights(values[active])
        x, y = right[:, active], left[:, active]
        slopes = column_dots(y, evaluator.apply_derivative(weights, x))
        steps = ratio(column_dots(y, evaluator.apply(weights, x)), slopes, 0.0)
        steps = np.where(np.abs(steps) < _STEP_OVER_GAP * gaps[active], steps, 0)
        if evaluator.P.is_real:
            steps = np.where(values[active].imag == 0, steps.real, steps)
        values[active] -= steps * values[active]
        active = mend_vectors(evaluator, values, right, left, active)
        if not len(active):
            break


def mend_vectors(
    evaluator: Evaluator, values: Array, right: Array, left: Array, among: Array
) -> Array:
    """Inverse iteration, in place, where a backward error is large. Returns those positions."""
    weights = evaluator.weights(values[among])
    errors = evaluator.backward_errors(weights, right[:, among])
    left_errors = evaluator.left_backward_errors(weights, left[:, among])
    bad = np.maximum(errors, left_errors) > EPS * max(evaluator.P.eigenvalue_count / 2, 1)
    chosen, weights = among[bad], weights[:, bad]
    x, y = right[:, chosen], left[:, chosen]
    for j, weight in enumerate(weights.T):
        progress.step(f"inverse iteration: vector {j + 1} of {len(chosen)}")
        x[:, j], y[:, j] = _inverse_iteration(evaluator.scaled, weight, x[:, j], y[:, j])
    better = evaluator.backward_errors(weights, x) < errors[bad]
    right[:, chosen[better]] = x[:, better]
    better = evaluator.left_backward_errors(weights, y) < left_errors[bad]
    left[:, chosen[better]] = y[:, better]
    return np.asarray(chosen)


def _inverse_iteration(A: Array, weight: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """Steps towards the singular vectors of P(λ) for its least singular value."""
    matrix = np.tensordot(weight.real, A, 1) + 1j * np.tensordot(weight.imag, A, 1)
    # By the size of the terms, since a row of their sum may cancel to nothing.
    sizes = np.tensordot(np.abs(weight), np.abs(A), 1)
    rows = -exponent_of(sizes, axis=1)[:, None]
    columns = -exponent_of(ldexp(sizes, rows), axis=0)[:, None]
    lu, pivots, _ = scipy.linalg.lapack.zgetrf(ldexp(matrix, rows + columns.T))
    tiny = np.flatnonzero(np.abs(lu.diagonal()) < EPS / 16)
    lu[tiny, tiny] = EPS / 16

    def solve(vector: Array, before: Array, after: Array, transposition: int) -> Array:
        known = unit_columns(ldexp(vector[:, None], before - before.max()))
        found = scipy.linalg.lapack.zgetrs(lu, pivots, known, trans=transposition)[0]
        found = np.where(np.isfinite(found), found, 0)
        return unit_columns(ldexp(unit_columns(found), after - after.max()))[:, 0]

    # The nudge rescues a start that is zero, or orthogonal to what is sought.
    nudge = 1e-3 * np.cos(np.arange(1, len(x) + 1)) / np.sqrt(len(x))
    x = solve(y + nudge, rows, columns, 0)
    y = solve(x, columns, rows, 2)
    return solve(y, rows, columns, 0), y


def _relative_gaps(values: Array) -> Array:
    """About min_i |λ_i - λ_j| / |λ_j|, at most one: a distance between logarithms."""
    radii = np.clip(log2_abs(values), -2000, 2000) * np.log(2)
    angles = np.angle(values)
    points = np.column_stack([radii, np.cos(angles), np.sin(angles)])
    return np.asarray(np.minimum(KDTree(points).query(points, k=2)[0][:, 1], 1.0))
