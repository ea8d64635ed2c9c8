"""The default float64 solver, and the starting values that the proofs refine."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tropverify.errors import SingularPolynomialError
from tropverify.kernel.arithmetic.arrays import EPS, Array, log2_abs, unit_columns
from tropverify.kernel.problem.origin import series_roots
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_in_range
from tropverify.solvers import aberth
from tropverify.solvers.qz.companion import solve_by_qz
from tropverify.solvers.qz.ends import Ends, exposed, null_vectors
from tropverify.solvers.qz.polish import mend_vectors, polish
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.qz.runs import quick_run, qz_run, unbalanced_run
from tropverify.solvers.qz.scaling import balance, balanced_and_scaled, times_power_of_two
from tropverify.solvers.qz.search import Solver, first_scales, search
from tropverify.solvers.triples import Triples, joined_triples, matched

# Starting values may lose this many bits: Newton's method wins them back in a fraction of a step.
_QUICK_TOLERATED_BITS = 18
# Eigenvalues this many bits from the scale of a lone run are as good as QZ can make them.
_TRUSTED_RANGE_BITS = 12
_HIGHEST_SCALAR_DEGREE_FOR_QZ = 20  # beyond it, Aberth's iteration alone is faster
_HIGHEST_DEGREE_UNJUDGED = 5  # beyond it, one scaling seldom serves all the eigenvalues
_LOST_ABOVE = 1e-3  # a value with a larger backward error is no use even as a start
# The LUs of one sweep of Aberth's iteration, as a share of N³.
_MOST_ABERTH_WORK = 2


def tropical_triples(evaluator: Evaluator, ends: Ends) -> Triples:
    """Every eigenvalue with its unit vectors, in no promised order."""
    P, judged = evaluator.P, []
    limit = EPS * max(P.eigenvalue_count, 4)

    def is_good(found: Triples) -> bool:
        judged.append((evaluator.errors_of(*found[:2]).max(initial=0.0), found))
        return bool(judged[-1][0] <= limit)

    def best() -> Triples:
        return min(judged, key=lambda attempt: attempt[0])[1]

    if is_for_aberth(P) and not ends.looks_singular:
        roots = aberth.scalar_roots(P, ends.zero, ends.infinite)
        middle = _with_vectors(evaluator, roots, limit)
        return with_ends(evaluator, middle, ends.zero, ends.infinite)
    for found in _attempts(evaluator, ends):
        is_done = is_good(found) or ends.looks_singular
        if is_done or is_good(_by_aberth(evaluator, best(), ends, limit)):
            break
    return with_ends(evaluator, best(), ends.zero, ends.infinite)


def is_for_aberth(P: MatrixPolynomial) -> bool:
    """Whether QZ would only be a slow way to starting values."""
    is_hard = series_roots(P) is not None or not is_in_range(P)
    return P.n == 1 and (is_hard or P.degree > _HIGHEST_SCALAR_DEGREE_FOR_QZ)


def _by_aberth(evaluator: Evaluator, found: Triples, ends: Ends, limit: float) -> Triples:
    """Move the eigenvalues that came out badly. Lost ones start on the tropical circles."""
    P = evaluator.P
    if P.n == 1:
        return _with_vectors(evaluator, aberth.scalar_roots(P, ends.zero, ends.infinite), limit)
    errors = evaluator.errors_of(found.values, found.right)
    is_lost = ~(errors <= _LOST_ABOVE) | ~np.isfinite(found.values) | (found.values == 0)
    moving = is_lost | (errors > limit)
    if moving.sum() * P.n**3 > _MOST_ABERTH_WORK * max(P.eigenvalue_count, 1000) ** 3:
        return found
    points = np.where(is_lost, aberth.on_the_circles(P, ends.zero, len(errors)), found.values)
    points[moving] = aberth.nudged(points[moving])
    points = aberth.iterate(points, moving, ends.zero, aberth.matrix_steps(evaluator))
    return joined_triples([found.part(~moving), _with_vectors(evaluator, points[moving], limit)])


def _with_vectors(evaluator: Evaluator, values: Array, limit: float) -> Triples:
    def triples(points: Array) -> Triples:
        if evaluator.P.n == 1:
            return Triples(points, *np.ones((2, 1, len(points)), dtype=complex))
        mend_vectors(evaluator, found := Triples.blank(points, evaluator.P.n))
        return found

    def errors(points: Array) -> Array:
        return evaluator.errors_of(points, triples(points).right)

    if evaluator.P.is_real and len(values):
        values = aberth.in_conjugate_pairs(values, errors, limit)
    return triples(values + 0j)


def _attempts(evaluator: Evaluator, ends: Ends) -> Iterator[Triples]:
    """The usually most accurate first. Exposing null spaces and balancing can each do harm."""
    change = exposed(evaluator.P) if ends.zero or ends.infinite else None
    if change is not None:
        Q, V, U = change
        with suppress(SingularPolynomialError):  # Q is rounded, and may be singular where P is not
            values, right, left = _between_the_ends(Evaluator(Q), ends, qz_run)
            found = Triples(values, unit_columns(V @ right), unit_columns(U @ left))
            mend_vectors(evaluator, found)
            yield found
    yield _between_the_ends(evaluator, ends, qz_run)
    yield _between_the_ends(evaluator, ends, unbalanced_run)


def _between_the_ends(evaluator: Evaluator, ends: Ends, solver: Solver) -> Triples:
    size = evaluator.P.eigenvalue_count
    # No scaling mends a singular polynomial, so one attempt is enough.
    tolerated_bits = np.inf if ends.looks_singular else np.log2(max(size, 256))
    run = search(evaluator, solver, slice(ends.zero, size - ends.infinite), tolerated_bits)
    found = Triples(run.values, run.right, run.left)
    pairs = _conjugate_pairs(found.values) if evaluator.P.is_real else np.array([], dtype=int)
    polish(evaluator, found)
    for part in found:
        part[..., pairs + 1] = part[..., pairs].conj()
    return found


def with_ends(evaluator: Evaluator, middle: Triples, zero: int, infinite: int) -> Triples:
    """Add the eigenvalues at zero and infinity, with null vectors of A₀ and A_d."""
    pieces = [middle]
    for value, count, k in ((0, zero, 0), (np.inf, infinite, -1)):
        if count:
            vectors = null_vectors(evaluator.scaled[k], count)
            end = Triples(np.full(count, value, dtype=complex), *(v + 0j for v in vectors))
            mend_vectors(evaluator, end)
            pieces.append(end)
    return joined_triples(pieces)


def fitted(evaluator: Evaluator, rough: Triples, values: Array) -> Triples:
    """`matched`, with the vectors mended where they do not fit."""
    triples = matched(rough, values)
    right = triples.right.copy()
    mended = mend_vectors(evaluator, triples)
    # Only its left vector may have failed. A proof's right one is better than inverse iteration's.
    errors = evaluator.errors_of(values[mended], right[:, mended])
    kept = mended[errors <= 2 * EPS]
    triples.right[:, kept] = right[:, kept]
    return triples


def well_scaled_values(P: MatrixPolynomial) -> Array | None:
    """The eigenvalues from one QZ without vectors, or None if only residuals could judge them."""
    if P.degree > _HIGHEST_DEGREE_UNJUDGED or is_for_aberth(P):
        return None
    log2_entries = log2_abs(P.coefficients)
    scale, *others = first_scales(log2_entries)
    balancing = balance(log2_entries, scale)
    if others or not balancing.is_trivial:
        return None
    A = balanced_and_scaled(P.coefficients, log2_entries, balancing, scale)
    mu = solve_by_qz(A, right=False, left=False).values
    if np.abs(log2_abs(mu)).max() > _TRUSTED_RANGE_BITS / P.degree:
        return None
    return times_power_of_two(mu, scale)


def quick_pairs(P: MatrixPolynomial) -> tuple[Array, Array]:
    """Cheap eigenvalues and right vectors, for nonsingular A₀ and A_d."""
    run = search(Evaluator(P), quick_run, slice(0, P.eigenvalue_count), _QUICK_TOLERATED_BITS)
    return run.values, run.right


def _conjugate_pairs(values: Array) -> Array:
    """The first position of each pair. A value whose partner went to 0 or inf is made real."""
    firsts, position = [], 0
    while position < len(values):
        value = values[position]
        if value.imag and position + 1 < len(values) and values[position + 1] == value.conjugate():
            firsts.append(position)
            position += 1
        elif value.imag:
            values[position] = np.copysign(abs(value), value.real)
        position += 1
    return np.array(firsts, dtype=int)
