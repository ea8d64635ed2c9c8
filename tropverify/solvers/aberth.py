"""Ehrlich–Aberth steps on det P, as Bini and Noferini use them for matrix polynomials.

Where the tropical roots are many and close, no scaling of the companion form serves them all.
These steps need only P(λ) itself, which is as well scaled at one λ as at another.
"""

import math
from collections.abc import Callable

import numpy as np
from flint import acb, acb_poly, ctx
from scipy.optimize import linear_sum_assignment

from tropverify.kernel.arithmetic.arb_numbers import to_acb
from tropverify.kernel.arithmetic.arrays import EPS, Array, is_ordinary, log2_abs
from tropverify.kernel.messages import step
from tropverify.kernel.problem.origin import series_roots
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.tropical.roots import log2_roots, repeated

# Points that start far off can arrive one after another, every few sweeps.
_LEAST_SWEEPS, _SWEEPS_PER_POINT = 300, 10
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_NUDGE = 2.0**-30  # less parts the copies more slowly, and more spoils good points
# Arb's precision doubles from the least until a value has its good bits.
_LEAST_BITS, _GOOD_BITS, _MOST_DOUBLINGS = 96, 24, 5
_WIDEST_EXPONENT = 1020
_ENTRIES_AT_ONCE = 2**22  # this bounds memory

Steps = Callable[[Array], tuple[Array, Array]]
"""From points z to Newton's steps over z, and whether each point is as good as it can get."""


def scalar_roots(P: MatrixPolynomial, zero: int, infinite: int) -> Array:
    """The nonzero finite roots for n = 1. Arb evaluates P, so they come out right to float64."""
    count = P.degree - zero - infinite
    hints = series_roots(P)
    points = on_the_circles(P, zero, count)
    if hints is not None and len(hints) == P.degree - infinite and np.isfinite(hints).all():
        hints = hints[np.argsort(np.abs(hints))][zero:]
        points = np.where(hints != 0, nudged(hints), points)
    return iterate(points, np.ones(count, dtype=bool), zero, _scalar_steps(P))


def on_the_circles(P: MatrixPolynomial, first: int, count: int) -> Array:
    """For these positions in the order of moduli, points on the tropical circles."""
    logs = np.repeat(repeated(log2_roots(P.log2_norms)), P.n)
    finite = logs[np.isfinite(logs)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 0)
    logs = np.clip(logs[first : first + count], low, high)
    radii = np.exp2(np.clip(logs, -_WIDEST_EXPONENT, _WIDEST_EXPONENT))
    return np.asarray(radii * _turns(count))


def nudged(points: Array) -> Array:
    """Off the real axis and apart from their copies: the iteration keeps both symmetries."""
    return np.asarray(points * (1 + _NUDGE * _turns(len(points))))


def _turns(count: int) -> Array:
    """Points on the unit circle, evenly spread, and none of them real or another's conjugate."""
    return np.asarray(np.exp(1j * (0.4 + _GOLDEN_ANGLE * np.arange(count))))


def iterate(points: Array, moving: Array, zero: int, steps: Steps) -> Array:
    """The points that do not move, and ``zero`` eigenvalues at zero, keep the others away."""
    points, active = points.copy(), np.flatnonzero(moving)
    for sweep in range(_LEAST_SWEEPS + _SWEEPS_PER_POINT * len(active)):
        if not len(active):
            break
        step(f"Aberth's iteration: sweep {sweep + 1}, {len(active)} still moving")
        z = points[active]
        with np.errstate(all="ignore"):
            newton, is_done = steps(z)
            pulls = z[:, None] / (z[:, None] - points)
            pull = np.where(np.isfinite(pulls), pulls, 0).sum(axis=1) + zero
            shares = 1 / (1 / newton - pull)
            moved = z - z * np.where(newton == 0, 0, shares)
        is_usable = is_ordinary(moved)
        points[active] = np.where(is_usable & ~is_done, moved, z)
        active = active[is_usable & ~is_done & ~(np.abs(shares) <= EPS)]
    return points


def matrix_steps(evaluator: Evaluator) -> Steps:
    """(det P)′/det P is the trace of P⁻¹P′."""
    A, powers = evaluator.scaled, np.arange(evaluator.P.degree + 1)[:, None]

    def steps(points: Array) -> tuple[Array, Array]:
        found = np.zeros(len(points), dtype=complex), np.ones(len(points), dtype=bool)
        batches = len(points) * A[0].size // _ENTRIES_AT_ONCE + 1
        for some in np.array_split(np.arange(len(points)), batches):
            weights = evaluator.weights(points[some])
            values, slopes = (np.tensordot(w.T, A, 1) for w in (weights, weights * powers))
            is_regular = np.linalg.slogdet(values)[0] != 0
            inverses = np.linalg.inv(values[is_regular])
            found[0][some[is_regular]] = 1 / np.einsum("kij,kji->k", inverses, slopes[is_regular])
            sizes = evaluator.sizes(weights)[is_regular]
            errors = 1 / (np.linalg.norm(inverses, axis=(1, 2)) * sizes)
            found[1][some[is_regular]] = ~(errors > EPS)
        return found

    return steps


def in_conjugate_pairs(points: Array, errors: Callable[[Array], Array], limit: float) -> Array:
    """Make a real P's points real or conjugate, within a ``limit`` on their backward errors."""
    with np.errstate(all="ignore"):
        gaps = np.abs(np.subtract.outer(points.conj() / 2, points / 2))
        own = gaps.diagonal().copy()
        np.fill_diagonal(gaps, np.inf)
        is_real = own <= gaps.min(axis=1, initial=np.inf)
        costs = np.where(points.real != 0, errors(points.real + 0j), np.inf)
    is_real &= costs <= limit
    if (len(points) - is_real.sum()) % 2:
        is_real[np.where(is_real, np.inf, np.minimum(costs, 1)).argmin()] = True
    # A backward error is the same at the conjugate, so either of two may stand for both.
    rest = points[~is_real]
    rest = rest[np.argsort(rest.imag / np.abs(rest))]
    lower, upper = rest[: len(rest) // 2].conj(), rest[len(rest) // 2 :]
    rows, columns = linear_sum_assignment(
        np.clip(log2_abs(np.subtract.outer(upper / 2, lower / 2)), -2000, 2000)
    )
    better = np.where(errors(upper[rows]) <= errors(lower[columns]), upper[rows], lower[columns])
    return np.concatenate([points[is_real].real, np.column_stack([better, better.conj()]).ravel()])


def _scalar_steps(P: MatrixPolynomial) -> Steps:
    polynomials: dict[int, tuple[acb_poly, acb_poly]] = {}

    def step(point: complex) -> complex:
        for doubling in range(_MOST_DOUBLINGS):
            with ctx.workprec((_LEAST_BITS + P.degree) << doubling):
                if doubling not in polynomials:
                    f = acb_poly([to_acb(P.entry(k, 0, 0)) for k in range(P.degree + 1)])
                    polynomials[doubling] = f, f.derivative()
                z = acb(point)
                value, slope = (f(z) for f in polynomials[doubling])
                if value.is_zero() or value.rel_accuracy_bits() >= _GOOD_BITS:
                    return 0j if value.is_zero() else complex(value.mid() / (slope.mid() * z))
        return 0j

    def steps(points: Array) -> tuple[Array, Array]:
        found = np.array([step(point) for point in points.tolist()])
        return found, found == 0

    return steps
