"""Starting points for the roots of a polynomial, and Aberth's step towards them."""

import math
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, ctx

from tropverify.arithmetic.arrays import Array, log2_abs
from tropverify.errors import TropverifyError
from tropverify.problem.polynomial import MatrixPolynomial, is_in_range
from tropverify.solvers.aberth import scalar_roots
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.qz.runs import qz_run
from tropverify.solvers.qz.search import search
from tropverify.tropical.roots import log2_roots, repeated

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# Up to this degree the tropical circles are as quick a start as a float64 solve.
_DEGREE_WORTH_A_SOLVE = 10
_TOLERATED_BITS = 30
_STARTING_BITS = 128


def float_eigenvalues(P: MatrixPolynomial, wanted: slice) -> Array:
    if wanted.stop - wanted.start > _DEGREE_WORTH_A_SOLVE and P.n == 1:
        return scalar_roots(P, wanted.start, P.degree - wanted.stop)
    if wanted.stop - wanted.start > _DEGREE_WORTH_A_SOLVE and is_in_range(P):
        try:
            return search(Evaluator(P), qz_run, wanted, _TOLERATED_BITS).values
        except TropverifyError:
            pass  # QZ failed, and the circles will do
    return np.array([], dtype=complex)


def aberth_step(points: list[Any], i: int, logarithmic_slope: Any) -> Any:
    z = points[i]
    with ctx.workprec(64):  # an error here only slows a convergence of third order
        repulsion = sum(1 / (z - other) for j, other in enumerate(points) if j != i)
    step = 1 / (logarithmic_slope.mid() - acb(repulsion).mid())
    if not step.is_finite():
        step = z * acb(3, 4) / 2 ** (ctx.prec // 2)
    return (z - step).mid()


def starting_points(
    coefficients: list[tuple[int, int]], multiplicity: int, guesses: Array
) -> list[Any]:
    """``guesses`` holds each root ``multiplicity`` times, among others."""
    with ctx.workprec(_STARTING_BITS + len(coefficients) - 1):
        f = acb_poly([acb(*pair) for pair in coefficients])
        return _starting_points(f, coefficients, multiplicity, guesses)


def _starting_points(
    f: Any, coefficients: list[tuple[int, int]], multiplicity: int, guesses: Array
) -> list[Any]:
    """The guesses, with points on the tropical circles in place of those that cannot be right."""
    degree = len(coefficients) - 1
    heights = [math.log2(abs(re) + abs(im)) if re or im else -math.inf for re, im in coefficients]
    circles = repeated(log2_roots(heights))
    chosen = _likely_roots(f, multiplicity, guesses)
    chosen = chosen[np.argsort(log2_abs(chosen))]
    moduli, slack = log2_abs(chosen), math.log2(8 * degree)
    points, next_guess = [], 0
    for k, circle in enumerate(circles):
        turn = acb(0, 0.4 + k * _GOLDEN_ANGLE).exp()
        while next_guess < len(chosen) and moduli[next_guess] < circle - slack:
            next_guess += 1
        if next_guess < len(chosen) and moduli[next_guess] <= circle + slack:
            # Off the real axis and apart from its twins: the iteration keeps both symmetries.
            points.append((acb(complex(chosen[next_guess])) * (1 + turn / 2**42)).mid())
            next_guess += 1
        else:
            points.append((turn * arb(2) ** float(circle)).mid())
    return points


def _likely_roots(f: Any, multiplicity: int, guesses: Array) -> Array:
    guesses = np.extract(np.isfinite(guesses) & (guesses != 0), guesses)
    if multiplicity == 1 and len(guesses) <= f.degree():
        return guesses
    derivative = f.derivative()

    def newton_step(guess: complex) -> float:
        z = acb(guess)
        step = abs(f(z).mid() / (derivative(z).mid() * z))
        return float(step) if step.is_finite() else math.inf

    ranked = np.array(sorted(guesses.tolist(), key=newton_step)[: f.degree() * multiplicity])
    chosen = []
    while len(ranked):
        chosen.append(ranked[0])
        copies = np.argsort(log2_abs(ranked / 2 - ranked[0] / 2), kind="stable")[:multiplicity]
        ranked = np.delete(ranked, copies)
    return np.array(chosen, dtype=complex)
