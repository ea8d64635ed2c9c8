"""From a polynomial to discs, through the square-free factors of its determinant."""

import numpy as np
from flint import fmpz_poly

from tropverify.arithmetic.arrays import log2_abs
from tropverify.errors import SingularPolynomialError
from tropverify.problem.integer_form import IntegerPolynomial
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.exact.determinant import coefficients_of, determinant, squarefree_factors
from tropverify.reference.exact.guess.aberth import aberth_step, float_eigenvalues, starting_points
from tropverify.reference.exact.roots import enclose_roots
from tropverify.reference.result import Enclosure


def prove(P: MatrixPolynomial, digits: int) -> Enclosure:
    coefficients = coefficients_of(determinant(IntegerPolynomial.of(P)))
    if not coefficients:
        raise SingularPolynomialError()
    zero = next(k for k, pair in enumerate(coefficients) if any(pair))
    finite = len(coefficients) - 1
    real, imaginary = (fmpz_poly(list(part)) for part in zip(*coefficients[zero:], strict=True))
    guesses = float_eigenvalues(P, slice(zero, finite))
    discs = []
    for factor, multiplicity in squarefree_factors((real, imaginary)):
        terms = coefficients_of(factor)
        points = starting_points(terms, multiplicity, guesses)
        discs += multiplicity * enclose_roots(terms, points, aberth_step, digits)
    return Enclosure(discs, zero, P.eigenvalue_count - finite)


def estimated_seconds(P: MatrixPolynomial) -> float:
    """A rough cost on one core: a characteristic polynomial for each prime, then the roots."""
    size, logs = P.eigenvalue_count, log2_abs(P.coefficients)
    spreads = logs.max(axis=(0, 2)) - np.where(np.isfinite(logs), logs, np.inf).min(axis=(0, 2))
    # In integers, a row has the bits of a float and those between its largest and least entries.
    images = (1 if P.is_real else 2) * float((55 + np.maximum(spreads, 0)).sum()) / 61
    return images * (8e-10 * size**3 + 3e-7 * size**2) + 2e-8 * size**3 + 1e-5 * size**2
