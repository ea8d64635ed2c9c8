"""``polyeig``: the float64 solve, refined through a proved reference on request."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from tropverify.arithmetic.arrays import EPS, Array, unit_columns
from tropverify.arithmetic.threads import exclusive
from tropverify.display import cost
from tropverify.display.sheet import counted
from tropverify.errors import (
    AccuracyWarning,
    InputError,
    SingularPolynomialError,
    SingularPolynomialWarning,
)
from tropverify.limits import check_choice, check_problem_size
from tropverify.problem.focus import UnboundedClaim, focus_of
from tropverify.problem.polynomial import (
    MatrixPolynomial,
    as_polynomial,
    fits_dense,
    is_in_range,
    stored_matrices,
)
from tropverify.problem.regions import Box, Disc
from tropverify.problem.wanted import Wanted, check_k, wanted_from
from tropverify.reference.choice import Proof, prove
from tropverify.reference.null_space import parts_outside
from tropverify.reference.request import Factorize, Means, Request
from tropverify.reference.result import ReferenceSpectrum, rounded_spectrum
from tropverify.reference.standing import restricted
from tropverify.solvers.qz.ends import Ends, count_ends
from tropverify.solvers.qz.published import PUBLISHED
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.qz.solver import (
    Triples,
    fitted,
    matched,
    tropical_triples,
    well_scaled_values,
    with_ends,
)
from tropverify.solvers.solution import Solution, part_of
from tropverify.solvers.sparse.arpack import nearest_triples

METHODS = ("tropical", "algorithm1", "flv", "unscaled")

_DIGITS_TO_ROUND = 20
_DIGITS_OF_FLOAT64 = 16
_SLIGHT = 1e-8  # a correction this small keeps a vector's length
_LARGEST_FOR_QZ = 300
_LARGE_BACKWARD_ERROR = 1e-11
# Seconds over N³ and bytes over N², by whether vectors are wanted.
_COST_OF_A_SOLVE = {True: (1e-8, 150), False: (5e-9, 120)}


@exclusive
def polyeig(
    *coefficients: Any,
    method: str = "tropical",
    refine: bool = False,
    vectors: bool = True,
    k: int | None = None,
    skip: int = 0,
    which: str | None = None,
    target: Any = None,
    region: Disc | Box | None = None,
    factorize: Factorize | None = None,
) -> Solution:
    """Solve (A₀ + A₁λ + … + A_dλ^d)x = 0 in float64.

    Parameters
    ----------
    *coefficients
        A₀, …, A_d in ascending powers, or one list of them, one `MatrixPolynomial`, or one
        matrix A for A - λI.
    method : {"tropical", "algorithm1", "flv", "unscaled"}
        The default scales at the tropical roots, balances, and polishes. The others are QZ on
        the first companion form exactly as the paper compares them: Gaubert and Sharify's
        Algorithm 1, the scaling of Fan, Lin and Van Dooren, and no scaling.
    refine : bool
        Round the eigenvalues from a proved reference, so that each is right to the last bit or so.
        So are the right eigenvectors, unless A₀ or A_d is singular or nearly so.
    vectors : bool
        False returns the eigenvalues alone, which is faster on a well-scaled problem.
    k, skip, which, target, region
        Only some of the finite eigenvalues, as in `verify`. A large sparse problem is then solved
        by shift-and-invert with ARPACK, which can skip one; with ``refine`` none is missing.
    factorize : callable, optional
        A sparse solver in place of SuperLU, as in `reference_spectrum`.

    Returns
    -------
    Solution

    Warns
    -----
    SingularPolynomialWarning
        If P looks singular. `reference_spectrum` decides whether it is.
    AccuracyWarning
        If the default method leaves a large backward error.

    Examples
    --------
    >>> polyeig(6, -5, 1).eigenvalues.real.round(12)
    array([2., 3.])
    """
    P = as_polynomial(coefficients[0] if len(coefficients) == 1 else coefficients)
    check_choice("method", method, METHODS)
    wanted, means = wanted_from(which, target, region, k, skip), Means(factorize=factorize)
    if wanted is not None:
        check_k(wanted, P.eigenvalue_count)
    if not any((A.data if P.is_sparse else A).any() for A in stored_matrices(P)):
        raise SingularPolynomialError("the polynomial is singular: every coefficient is zero")
    proof = _refining_proof(P, wanted, means, vectors) if refine else None
    if wanted is None:
        return solve(P, method, vectors=vectors, proof=proof, warn=not refine)
    return solve_some(
        P, wanted, method, vectors=vectors, proof=proof, factorize=factorize, warn=not refine
    )


def _refining_proof(
    P: MatrixPolynomial, wanted: Wanted | None, means: Means, vectors: bool
) -> Proof:
    request = Request(_DIGITS_TO_ROUND, wanted)
    if not vectors:
        return prove(P, request, means)
    request = replace(request, vector_digits=_DIGITS_OF_FLOAT64, sharp_vectors=True)
    proof = prove(P, request, means)
    if proof.modes is None or proof.reference.engine != "newton":
        return proof
    # A vector is off by the residual over the gap to the next eigenvalue.
    lost = _digits_in_common(rounded_spectrum(proof.reference))
    if lost <= _DIGITS_TO_ROUND - _DIGITS_OF_FLOAT64:
        return proof
    return prove(P, replace(request, digits=_DIGITS_TO_ROUND + 2 * math.ceil(lost)), means)


def _digits_in_common(values: Array) -> float:
    """Of the closest two that float64 tells apart."""
    values = np.unique(values[np.isfinite(values) & (values != 0)])
    if len(values) < 2:
        return 0.0
    points = np.column_stack(
        [np.log(np.abs(values)), *(f(np.angle(values)) for f in (np.cos, np.sin))]
    )
    gap = KDTree(points).query(points, k=2)[0][:, 1].min()
    return -math.log10(max(gap, EPS))


def solve(
    P: MatrixPolynomial,
    method: str,
    *,
    vectors: bool = True,
    proof: Proof | None = None,
    warn: bool = False,
) -> Solution:
    """`polyeig` on valid arguments. With a ``proof``, the eigenvalues are rounded from it."""
    if not is_in_range(P) and method != "tropical":
        raise InputError(
            f"an entry is outside the range of float64, which the method {method} needs"
        )
    if proof is None and not is_in_range(P) and P.n > 1:  # QZ cannot take it, and a proof can
        proof = prove(P, Request(_DIGITS_TO_ROUND), Means())
    if proof is not None and not vectors:
        return _without_vectors(_rounded(P, proof.reference), method, refined=True)
    if proof is not None:
        evaluator = Evaluator(P)
        return _measured(
            evaluator,
            _refined(evaluator, _rough_triples(evaluator, proof), proof.reference),
            method,
            True,
        )
    cost.announce(*cost_of_a_solve(P, vectors))
    ends = count_ends(P) if warn or method == "tropical" else Ends()
    if warn and ends.looks_singular:
        message = "the polynomial looks singular, so its computed eigenvalues may mean nothing"
        warnings.warn(message, SingularPolynomialWarning, stacklevel=4)
    if not vectors and (alone := _values_alone(P, method, ends)) is not None:
        return _without_vectors(alone, method)
    evaluator = Evaluator(P)
    if method == "tropical":
        triples = tropical_triples(evaluator, ends)
    else:
        triples = _published_triples(evaluator, method)
    if warn and method == "tropical" and not ends.looks_singular:
        _warn_if_unstable(evaluator, triples)
    if not vectors:
        return _without_vectors(triples.values, method)
    return _measured(evaluator, triples, method, False)


def _warn_if_unstable(evaluator: Evaluator, triples: Triples) -> None:
    errors = evaluator.backward_errors(evaluator.weights(triples.values), triples.right)
    if count := int((errors > _LARGE_BACKWARD_ERROR).sum()):
        warnings.warn(
            f"the backward error is large for {counted(count, 'eigenvalue')}, up to "
            f"{errors.max():.0e}; refine=True (--refine) gives every one that float64 can hold",
            AccuracyWarning,
            stacklevel=5,
        )


def cost_of_a_solve(P: MatrixPolynomial, vectors: bool) -> tuple[str, float, float, str]:
    """The arguments of `cost.announce`."""
    check_problem_size(P.n, P.degree)
    seconds, memory = _COST_OF_A_SOLVE[vectors]
    size, field = P.eigenvalue_count, 1 if P.is_real else 2
    advice = "; for a few eigenvalues of a sparse problem, use --k with --which or --target"
    return "the solve", seconds * field**2 * size**3, memory * field * size**2, advice


def solve_some(
    P: MatrixPolynomial,
    wanted: Wanted,
    method: str,
    *,
    vectors: bool = True,
    proof: Proof | None = None,
    factorize: Factorize | None = None,
    warn: bool = False,
) -> Solution:
    """`polyeig` for a part of the spectrum."""
    if proof is not None:
        return _some_refined(P, wanted, method, vectors, proof)
    if _suits_arpack(P, wanted, method, factorize):
        triples = nearest_triples(P, wanted, factorize, left=vectors)
        return (
            _measured(Evaluator(P), triples, "shift-invert", False)
            if vectors
            else _without_vectors(triples.values, "shift-invert")
        )
    whole = solve(P, method, vectors=vectors, warn=warn)
    return part_of(whole, wanted.select(whole.eigenvalues))


def _suits_arpack(
    P: MatrixPolynomial, wanted: Wanted, method: str, factorize: Factorize | None
) -> bool:
    if not fits_dense(P):
        if method != "tropical":
            raise InputError(f"the method {method} is dense, and this problem is too large for it")
        return True
    is_large = P.is_sparse and P.eigenvalue_count > _LARGEST_FOR_QZ
    is_few = (wanted.last or 1) <= P.eigenvalue_count // 4 - 2
    if method != "tropical" or not is_in_range(P) or not is_few or not (is_large or factorize):
        return False
    try:
        focus_of(P, wanted)
    except UnboundedClaim:
        return False
    return True


def _some_refined(
    P: MatrixPolynomial, wanted: Wanted, method: str, vectors: bool, proof: Proof
) -> Solution:
    values = _rounded(P, restricted(proof.reference, wanted))
    if not vectors:
        return _without_vectors(values, method, refined=True)
    evaluator, modes = Evaluator(P), proof.modes
    if modes is not None and proof.reference.engine == "sparse":
        triples = matched(Triples(modes.values, modes.right, modes.left), values)
    else:
        triples = fitted(evaluator, _rough_triples(evaluator, proof), values)
        triples = _sharp_ends(P, triples, proof.reference)
    return _measured(evaluator, triples, method, True)


def _rough_triples(evaluator: Evaluator, proof: Proof) -> Triples:
    """The proof's own vectors spare a QZ."""
    if proof.modes is None and not is_in_range(evaluator.P):
        values = rounded_spectrum(proof.reference)
        return Triples(values, *np.zeros((2, evaluator.P.n, len(values)), dtype=complex))
    if proof.modes is None:
        return tropical_triples(evaluator, count_ends(evaluator.P))
    values, right, left, _ = proof.modes
    if left.size or proof.reference.engine != "newton":
        return Triples(values, right, left)
    if len(values) and is_in_range(evaluator.P):
        left = matched(tropical_triples(evaluator, count_ends(evaluator.P)), values).left
    middle = Triples(values, right, left if left.size else 0 * right)
    return with_ends(evaluator, middle, proof.reference.zero, proof.reference.infinite)


def _measured(evaluator: Evaluator, triples: Triples, method: str, refined: bool) -> Solution:
    values, right, left = (part[..., _by_modulus(triples.values)] for part in triples)
    backward_errors = evaluator.backward_errors(evaluator.weights(values), right)
    conditions = evaluator.condition_numbers(values, right, left)
    return Solution(values, right, left, backward_errors, conditions, method, refined)


def _values_alone(P: MatrixPolynomial, method: str, ends: Ends) -> Array | None:
    if method != "tropical":
        return PUBLISHED[method](P, right=False, left=False).values
    return well_scaled_values(P) if ends == Ends() else None


def _published_triples(evaluator: Evaluator, method: str) -> Triples:
    values, blocks, left = PUBLISHED[method](evaluator.P, right=True, left=True)
    assert blocks is not None
    assert left is not None
    return Triples(values, evaluator.best_vectors(values, blocks), unit_columns(left))


def _refined(evaluator: Evaluator, rough: Triples, reference: ReferenceSpectrum) -> Triples:
    values = _rounded(evaluator.P, reference)[reference.zero : len(reference.eigenvalues)]
    middle = fitted(evaluator, rough, values)
    return _sharp_ends(
        evaluator.P, with_ends(evaluator, middle, reference.zero, reference.infinite), reference
    )


def _sharp_ends(P: MatrixPolynomial, triples: Triples, reference: ReferenceSpectrum) -> Triples:
    """Move the right vectors at zero and infinity into the exact null spaces."""
    for value, count, k in ((0, reference.zero, 0), (np.inf, reference.infinite, P.degree)):
        own = np.flatnonzero(triples.values == value)
        if count and len(own) and (parts := parts_outside(P, k, triples.right[:, own])):
            triples.right[:, own] -= np.where(np.abs(parts.mid).max(axis=0) < _SLIGHT, parts.mid, 0)
    return triples


def _rounded(P: MatrixPolynomial, reference: ReferenceSpectrum) -> Array:
    """For a real P in exact conjugate pairs, which two discs rounded apart need not give."""
    values = rounded_spectrum(reference)
    above, below = np.flatnonzero(values.imag > 0), np.flatnonzero(values.imag < 0)
    if P.is_real and len(above) == len(below) > 0:
        gaps = np.abs(np.subtract.outer(values[above].conj() / 4, values[below] / 4))
        rows, columns = linear_sum_assignment(np.log(gaps + 5e-324))
        twins = gaps[rows, columns] <= EPS * np.abs(values[above] / 4)
        values[below[columns[twins]]] = values[above[twins]].conj()
    return values


def _without_vectors(values: Array, method: str, *, refined: bool = False) -> Solution:
    return Solution(values[_by_modulus(values)], None, None, None, None, method, refined)


def _by_modulus(values: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.lexsort((values.imag, values.real, np.abs(values), np.isinf(values)))
