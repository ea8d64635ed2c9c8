"""From a polynomial to discs, through the square-free factors of its determinant."""

from collections.abc import Callable

import numpy as np
from flint import fmpz_poly

from tropverify.arithmetic.arrays import Array
from tropverify.display import progress
from tropverify.errors import InputError, SingularPolynomialError
from tropverify.problem.integer_form import IntegerPolynomial
from tropverify.problem.polynomial import MatrixPolynomial, given_shape, log2_entries
from tropverify.problem.regions import Box
from tropverify.reference.exact.determinant import (
    GaussianPolynomial,
    coefficients_of,
    determinant,
    squarefree_factors,
)
from tropverify.reference.exact.guess.aberth import aberth_step, float_eigenvalues, starting_points
from tropverify.reference.exact.roots import enclose_roots
from tropverify.reference.exact.singular import rank_drops
from tropverify.reference.result import Disc, Enclosure

MAX_SINGULAR_SIZE = 120

_SINGULAR_OVER_REGULAR = 8


def prove(P: MatrixPolynomial, digits: int) -> Enclosure:
    f = determinant(IntegerPolynomial.of(P))
    if not coefficients_of(f):
        raise SingularPolynomialError()
    discs, zero = _roots(f, lambda wanted: float_eigenvalues(P, wanted), digits)
    return Enclosure(discs, zero, P.eigenvalue_count - zero - len(discs))


def prove_singular(P: MatrixPolynomial, digits: int) -> tuple[Enclosure, int]:
    """The finite points where the rank drops, and the normal rank."""
    rows, columns = given_shape(P)
    if max(rows, columns) > MAX_SINGULAR_SIZE or min(rows, columns) * P.degree > MAX_SINGULAR_SIZE:
        raise InputError(
            f"the problem is {rows}×{columns} with degree {P.degree}, and a singular one may "
            f"have at most {MAX_SINGULAR_SIZE} rows, columns and possible eigenvalues"
        )
    progress.announce("the proof", _SINGULAR_OVER_REGULAR * estimated_seconds(P))
    Q = IntegerPolynomial(IntegerPolynomial.of(P).parts[..., :rows, :columns])
    drops = rank_drops(Q, P.fingerprint)
    discs, zero = _roots(drops.polynomial, lambda _: np.zeros(0, dtype=complex), digits)
    return Enclosure(discs, zero, 0, Box(), drops.failure_probability), drops.normal_rank


def _roots(
    f: GaussianPolynomial, guess: Callable[[slice], Array], digits: int
) -> tuple[list[Disc], int]:
    """Discs for the nonzero roots, and the number of zeros."""
    coefficients = coefficients_of(f)
    zero = next(k for k, pair in enumerate(coefficients) if any(pair))
    real, imaginary = (fmpz_poly(list(part)) for part in zip(*coefficients[zero:], strict=True))
    guesses, discs = guess(slice(zero, len(coefficients) - 1)), []
    for factor, multiplicity in squarefree_factors((real, imaginary)):
        terms = coefficients_of(factor)
        points = starting_points(terms, multiplicity, guesses)
        discs += multiplicity * enclose_roots(terms, points, aberth_step, digits)
    return discs, zero


def estimated_seconds(P: MatrixPolynomial) -> float:
    """A rough cost on one core: a characteristic polynomial for each prime, then the roots."""
    size, logs = P.eigenvalue_count, log2_entries(P)
    spreads = logs.max(axis=(0, 2)) - np.where(np.isfinite(logs), logs, np.inf).min(axis=(0, 2))
    # In integers, a row has the bits of a float and those between its largest and least entries.
    images = (1 if P.is_real else 2) * float((55 + np.maximum(spreads, 0)).sum()) / 61
    return images * (8e-10 * size**3 + 3e-7 * size**2) + 2e-8 * size**3 + 1e-5 * size**2
