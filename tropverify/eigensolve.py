"""``polyeig``: the float64 solve, refined through a proved reference on request."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from tropverify.arrays import Array, log2_abs, unit_columns
from tropverify.errors import SingularPolynomialError, SingularPolynomialWarning
from tropverify.limits import check_choice
from tropverify.polynomial import MatrixPolynomial, as_polynomial
from tropverify.qz.ends import Ends, count_ends
from tropverify.qz.polish import mend_vectors
from tropverify.qz.published import PUBLISHED
from tropverify.qz.residuals import Evaluator
from tropverify.qz.solver import Triples, tropical_triples, well_scaled_values, with_ends
from tropverify.reference.choice import reference_spectrum
from tropverify.reference.result import ReferenceSpectrum, discs_of
from tropverify.solution import Solution

METHODS = ("tropical", "algorithm1", "flv", "unscaled")

_DIGITS_TO_ROUND = 20


def polyeig(
    *coefficients: Any, method: str = "tropical", refine: bool = False, vectors: bool = True
) -> Solution:
    """Solve (A₀ + A₁λ + … + A_dλ^d)x = 0 in float64.

    Parameters
    ----------
    *coefficients
        A₀, …, A_d in ascending powers, or one list of them, or one `MatrixPolynomial`.
    method : {"tropical", "algorithm1", "flv", "unscaled"}
        The default scales at the tropical roots, balances, and polishes. The others are QZ on
        the first companion form exactly as the paper compares them: Gaubert and Sharify's
        Algorithm 1, the scaling of Fan, Lin and Van Dooren, and no scaling.
    refine : bool
        Round the eigenvalues from a proved reference, so that each is right to the last bit or so.
    vectors : bool
        False returns the eigenvalues alone, which is faster on a well-scaled problem.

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
    if not P.coefficients.any():
        raise SingularPolynomialError("the polynomial is singular: every coefficient is zero")
    reference = reference_spectrum(P, digits=_DIGITS_TO_ROUND) if refine else None
    return solve(P, method, vectors=vectors, reference=reference, warn=not refine)


def solve(
    P: MatrixPolynomial,
    method: str,
    *,
    vectors: bool = True,
    reference: ReferenceSpectrum | None = None,
    warn: bool = False,
) -> Solution:
    """`polyeig` on valid arguments. With a ``reference``, the eigenvalues are rounded from it."""
    if reference is not None and not vectors:
        values = np.concatenate([_rounded(reference), np.full(reference.infinite, np.inf)])
        return _without_vectors(values, method, refined=True)
    ends = count_ends(P) if warn or method == "tropical" else Ends()
    if warn and ends.looks_singular:
        message = "the polynomial looks singular, so its computed eigenvalues may mean nothing"
        warnings.warn(message, SingularPolynomialWarning, stacklevel=3)
    if not vectors and (alone := _values_alone(P, method, ends)) is not None:
        return _without_vectors(alone, method)
    evaluator = Evaluator(P)
    if method == "tropical":
        triples = tropical_triples(evaluator, ends)
    else:
        triples = _published_triples(evaluator, method)
    if reference is not None:
        triples = _refined(evaluator, triples, reference)
    if not vectors:
        return _without_vectors(triples.values, method)
    values, right, left = (part[..., _by_modulus(triples.values)] for part in triples)
    backward_errors = evaluator.backward_errors(evaluator.weights(values), right)
    conditions = evaluator.condition_numbers(values, right, left)
    return Solution(values, right, left, backward_errors, conditions, method, reference is not None)


def vectors_for(P: MatrixPolynomial, values: Array) -> Triples:
    """Right and left vectors that fit the given values, whoever computed them."""
    evaluator = Evaluator(P)
    return _fitted(evaluator, tropical_triples(evaluator, count_ends(P)), values)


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
    middle = _fitted(evaluator, rough, _rounded(reference)[reference.zero :])
    return with_ends(evaluator, middle, reference.zero, reference.infinite)


def _fitted(evaluator: Evaluator, rough: Triples, values: Array) -> Triples:
    """Each value takes the vectors of a nearby rough one, so a multiple one keeps several."""

    def logarithms(points: Array) -> Array:
        radii = np.clip(log2_abs(points), -2000, 2000)
        return np.array([radii, np.cos(np.angle(points)), np.sin(np.angle(points))])

    pairs = zip(logarithms(values), logarithms(rough.values), strict=True)
    distances = sum(np.abs(np.subtract.outer(mine, theirs)) for mine, theirs in pairs)
    _, partners = linear_sum_assignment(np.log(distances + 1e-17))
    fitted = Triples(values, rough.right[:, partners], rough.left[:, partners])
    mend_vectors(evaluator, *fitted, np.arange(len(values)))
    return fitted


def _rounded(reference: ReferenceSpectrum) -> Array:
    values = np.array([complex(disc.centre) for disc in discs_of(reference)], dtype=complex)
    return np.where(np.isfinite(values), values, np.inf)


def _without_vectors(values: Array, method: str, *, refined: bool = False) -> Solution:
    return Solution(values[_by_modulus(values)], None, None, None, None, method, refined)


def _by_modulus(values: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.lexsort((values.imag, values.real, np.abs(values), np.isinf(values)))
