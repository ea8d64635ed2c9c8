"""Discs around the roots of a square-free polynomial, by Aberth's iteration in Arb."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, ctx

from tropverify.arithmetic.arb_numbers import complex_midpoint, midpoint
from tropverify.arithmetic.arrays import Array, log2_abs
from tropverify.display import progress
from tropverify.errors import CertificationError
from tropverify.reference.result import Disc
from tropverify.tropical.roots import maxplus_roots, repeated

_MOST_BITS = 2**21
_MOST_SWEEPS = 100_000
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def enclose_roots(
    coefficients: list[tuple[int, int]], multiplicity: int, guesses: Array, digits: int
) -> list[Disc]:
    """One disc for each root. The constant and leading coefficients must be nonzero.

    Some root lies within deg·|f(z)/f′(z)| of any z, so deg such discs that are disjoint hold one
    root each. ``guesses`` holds each root ``multiplicity`` times among others, and is not trusted.
    """
    degree = len(coefficients) - 1
    precision = 128 + degree
    with ctx.workprec(precision):
        f = acb_poly([acb(*pair) for pair in coefficients])
        points = _starting_points(f, coefficients, multiplicity, guesses)
    derivative = acb_poly([acb(k * re, k * im) for k, (re, im) in enumerate(coefficients)][1:])
    goals = [math.ceil(digits * math.log2(10))] * degree
    radii = [arb("inf")] * degree
    active = list(range(degree))
    for _ in range(_MOST_SWEEPS):
        progress.step(f"roots: {len(active)} of {degree} still to settle, at {precision} bits")
        unsettled, starved = [], False
        with ctx.workprec(precision):
            for i in active:
                z = points[i]
                value, slope = f(z), derivative(z)
                radii[i] = (degree * value.abs_upper() / slope.abs_lower()).upper()
                if radii[i] * 2 ** goals[i] < z.abs_lower():
                    continue
                unsettled.append(i)
                step_is_lost = radii[i] * 2 ** (precision - 16) < z.abs_lower()
                if step_is_lost or value.rel_accuracy_bits() < 8:
                    starved = True
                else:
                    points[i] = _aberth_step(points, i, slope / value)
            active = unsettled
            if not active:
                active = _overlapping(points, radii)
                for i in active:
                    goals[i] += goals[i] // 2
        if not active:
            return [
                Disc(complex_midpoint(z), midpoint(r)) for z, r in zip(points, radii, strict=True)
            ]
        precision *= 2 if starved else 1
        if precision > _MOST_BITS:
            break
    raise CertificationError("the roots of the determinant could not be separated")


def _aberth_step(points: list[Any], i: int, logarithmic_slope: Any) -> Any:
    z = points[i]
    with ctx.workprec(64):  # an error here only slows a convergence of third order
        repulsion = sum(1 / (z - other) for j, other in enumerate(points) if j != i)
    step = 1 / (logarithmic_slope.mid() - acb(repulsion).mid())
    if not step.is_finite():
        step = z * acb(3, 4) / 2 ** (ctx.prec // 2)
    return (z - step).mid()


def _overlapping(points: list[Any], radii: list[Any]) -> list[int]:
    boxes = [z + acb(arb(0, r), arb(0, r)) for z, r in zip(points, radii, strict=True)]
    pairs = combinations(range(len(boxes)), 2)
    return sorted({k for i, j in pairs if boxes[i].overlaps(boxes[j]) for k in (i, j)})


def _starting_points(
    f: Any, coefficients: list[tuple[int, int]], multiplicity: int, guesses: Array
) -> list[Any]:
    """The guesses, with points on the tropical circles in place of those that cannot be right."""
    degree = len(coefficients) - 1
    heights = [math.log2(abs(re) + abs(im)) if re or im else -math.inf for re, im in coefficients]
    circles = repeated(maxplus_roots(heights))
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
