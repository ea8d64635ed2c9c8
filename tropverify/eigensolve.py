"""``polyeig``: the float64 solve, refined through a proved reference on request."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from tropverify.arithmetic.arrays import EPS, Array, unit_columns
from tropverify.arithmetic.threads import exclusive
from tropverify.errors import SingularPolynomialError, SingularPolynomialWarning
from tropverify.limits import check_choice
from tropverify.problem.polynomial import MatrixPolynomial, as_polynomial, stored_matrices
from tropverify.problem.regions import Box, Disc
from tropverify.problem.wanted import Wanted, check_k, wanted_from
from tropverify.reference.choice import Proof, prove
from tropverify.reference.request import Factorize, Means, Request
from tropverify.reference.result import ReferenceSpectrum, rounded_spectrum
from tropverify.solvers.qz.ends import Ends, count_ends
from tropverify.solvers.qz.published import PUBLISHED
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.qz.solver import (
    Triples,
    fitted,
    tropical_triples,
    well_scaled_values,
    with_ends,
)
from tropverify.solvers.solution import Solution, part_of

METHODS = ("tropical", "algorithm1", "flv", "unscaled")

_DIGITS_TO_ROUND = 20


@exclusive
def polyeig(
    *coefficients: Any,
    method: str = "tropical",
    refine: bool = False,
    vectors: bool = True,
    k: int | None = None,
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
    vectors : bool
        False returns the eigenvalues alone, which is faster on a well-scaled problem.
    k, which, target, region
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

    Examples
    --------
    >>> polyeig(6, -5, 1).eigenvalues.real.round(12)
    array([2., 3.])
    """
    P = as_polynomial(coefficients[0] if len(coefficients) == 1 else coefficients)
    check_choice("method", method, METHODS)
    wanted, means = wanted_from(which, target, region, k), Means(factorize=factorize)
    if wanted is not None:
        check_k(wanted, P.eigenvalue_count)
    if not any((A.data if P.is_sparse else A).any() for A in stored_matrices(P)):
        raise SingularPolynomialError("the polynomial is singular: every coefficient is zero")
    proof = prove(P, Request(_DIGITS_TO_ROUND, wanted), means) if refine else None
    if wanted is None:
        return solve(P, method, vectors=vectors, proof=proof, warn=not refine)
    return solve_some(
        P, wanted, method, vectors=vectors, proof=proof, factorize=factorize, warn=not refine
    )


def solve(
    P: MatrixPolynomial,
    method: str,
    *,
    vectors: bool = True,
    proof: Proof | None = None,
    warn: bool = False,
) -> Solution:
    """`polyeig` on valid arguments. With a ``proof``, the eigenvalues are rounded from it."""
    if proof is not None and not vectors:
        return _without_vectors(_rounded(P, proof.reference), method, refined=True)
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
    if proof is not None:
        triples = _refined(evaluator, triples, proof.reference)
    if not vectors:
        return _without_vectors(triples.values, method)
    return _measured(evaluator, triples, method, proof is not None)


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
    whole = solve(P, method, vectors=vectors, proof=proof, warn=warn)
    return part_of(whole, wanted.select(whole.eigenvalues))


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
    return with_ends(evaluator, middle, reference.zero, reference.infinite)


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
