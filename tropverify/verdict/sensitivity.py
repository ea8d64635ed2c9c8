"""Estimates that explain missing digits: backward errors and condition numbers."""

import math
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx

from tropverify.arithmetic.arb_numbers import to_acb
from tropverify.arithmetic.arrays import EPS, Array
from tropverify.arithmetic.scalars import Exact, Extended
from tropverify.display import progress
from tropverify.errors import InputError
from tropverify.problem.ball_form import coefficient_balls
from tropverify.problem.entries import has_masked
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.solvers.qz.ends import count_ends
from tropverify.solvers.qz.polish import mend_vectors
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.qz.solver import Triples, fitted, tropical_triples
from tropverify.solvers.solution import Solution

_RESIDUAL_BITS = 192
# For fewer values than this, times d², one LU each is cheaper than a QZ.
_VALUES_WORTH_A_SOLVE = 30


class Diagnosis:
    """Finds vectors for any values: by an LU each if they are few, and else from one solve."""

    def __init__(self, P: MatrixPolynomial, solution: Solution | None) -> None:
        self._evaluator, self._rough = Evaluator(P), None
        if solution is not None and solution.right is not None and solution.left is not None:
            self._rough = Triples(solution.eigenvalues, solution.right, solution.left)

    def backward_errors(self, values: Array) -> Array:
        """About σ_min(P(λ)) / Σ|λ|^k ‖A_k‖: each value with its best vector."""
        progress.step("backward errors")
        known, errors = ~np.isnan(values), np.full(len(values), np.nan)
        if known.any():
            weights, right = self._evaluator.weights(values[known]), self._fit(values[known]).right
            errors[known] = self._evaluator.backward_errors(weights, right)
        return errors

    def condition_numbers(self, eigenvalues: Array) -> Array:
        progress.step("condition numbers")
        return self._evaluator.condition_numbers(*self._fit(eigenvalues))

    def _fit(self, values: Array) -> Triples:
        evaluator, P = self._evaluator, self._evaluator.P
        if self._rough is None and len(values) > _VALUES_WORTH_A_SOLVE * P.degree**2:
            self._rough = tropical_triples(evaluator, count_ends(P))
        if self._rough is not None:
            return fitted(evaluator, self._rough, values)
        triples = Triples(values, *np.zeros((2, P.n, len(values)), dtype=complex))
        mend_vectors(evaluator, *triples, np.arange(len(values)))
        return triples


def attainable_digits(conditions: Array) -> Array:
    """The digits left by a normwise backward error of one rounding; NaN where that is undefined."""
    with np.errstate(divide="ignore"):
        digits = np.clip(-np.log10(conditions * EPS / 2), 0, 16)
    return np.where(np.isfinite(conditions), digits, np.nan)


def as_vectors(vectors: Any, n: int, count: int) -> Array:
    if has_masked(vectors):
        raise InputError("the eigenvectors have masked entries")
    try:
        matrix = np.array(vectors.tolist() if hasattr(vectors, "rows") else vectors, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the eigenvectors must be a matrix of numbers") from None
    if matrix.ndim == 1 and 1 in (n, count) and matrix.size == n * count:
        matrix = matrix.reshape(n, count)
    if matrix.shape != (n, count):
        raise InputError(
            f"the eigenvectors must be the columns of a {n}×{count} matrix, "
            f"and its shape is {matrix.shape}"
        )
    return matrix


def accurate_backward_errors(P: MatrixPolynomial, values: list[Extended], vectors: Array) -> Array:
    """‖P(λ)x‖ / (‖x‖ Σ|λ|^k ‖A_k‖), with the residual in Arb. NaN where λ or x is unusable."""
    progress.step("residuals of the eigenvectors")
    usable = np.asarray(np.isfinite(vectors).all(axis=0) & vectors.any(axis=0))
    errors = np.full(len(values), np.nan)
    with ctx.workprec(_RESIDUAL_BITS):
        X = acb_mat(np.where(usable, vectors, 0).T.tolist())
        products = [X * coefficient_balls(P, k).transpose() for k in range(P.degree + 1)]
        norms = [arb(2) ** log if log > -math.inf else arb(0) for log in P.log2_norms.tolist()]
        for j, value in enumerate(values):
            if not usable[j] or value != value:
                continue
            point = to_acb(value) if isinstance(value, Exact) else acb(0)
            residual, size = _row(products[-1], j), norms[-1]
            for k in range(P.degree - 1, -1, -1) if isinstance(value, Exact) else ():
                residual = residual * point + _row(products[k], j)
                size = size * abs(point) + norms[k]
            errors[j] = 0.0 if size == 0 else float(_norm(residual) / (size * _norm(_row(X, j))))
    return errors


def _row(matrix: Any, j: int) -> Any:
    return acb_mat([[matrix[j, i] for i in range(matrix.ncols())]])


def _norm(row: Any) -> Any:
    row = row.mid()
    return (row * row.conjugate().transpose())[0, 0].real.mid().sqrt()
