"""From a polynomial to discs, through the square-free factors of its determinant."""

from collections.abc import Callable, Sequence

from flint import acb, ctx, fmpz_poly

from tropverify.errors import SingularPolynomialError
from tropverify.kernel.certificate import ZERO, Certificate, Enclosure, Spectrum, issue
from tropverify.kernel.claims.regions import Box
from tropverify.kernel.exact.determinant import (
    GaussianPolynomial,
    coefficients_of,
    determinant,
    squarefree_factors,
)
from tropverify.kernel.exact.roots import STARTING_BITS, Step, enclose_roots
from tropverify.kernel.exact.singular import rank_drops
from tropverify.kernel.problem.integer_form import IntegerPolynomial
from tropverify.kernel.problem.polynomial import MatrixPolynomial, given_shape

Starts = Callable[[Sequence[tuple[int, int]], int, slice], Sequence[acb]]
"""Untrusted: starting points for a factor's roots.

It takes the factor's coefficients and multiplicity, and where the nonzero finite eigenvalues stand
in the order of moduli.
"""


def certify_roots(P: MatrixPolynomial, digits: int, starts: Starts, move: Step) -> Certificate:
    """The whole spectrum of a regular P, as the roots of its exact determinant."""
    f = determinant(IntegerPolynomial.of(P))
    if not coefficients_of(f):
        raise SingularPolynomialError()
    discs = _roots(f, digits, starts, move)
    return issue(P, Spectrum(discs, P.eigenvalue_count - len(discs), digits, P.fingerprint))


def certify_rank_drops(P: MatrixPolynomial, digits: int, starts: Starts, move: Step) -> Certificate:
    """The finite points where the rank of any P drops, and its normal rank."""
    rows, columns = given_shape(P)
    Q = IntegerPolynomial(IntegerPolynomial.of(P).parts[..., :rows, :columns])
    normal_rank, divisor, chance = rank_drops(Q, P.fingerprint)
    discs = _roots(divisor, digits, starts, move)
    return issue(P, Spectrum(discs, 0, digits, P.fingerprint, Box(), chance, normal_rank))


def _roots(f: GaussianPolynomial, digits: int, starts: Starts, move: Step) -> tuple[Enclosure, ...]:
    coefficients = coefficients_of(f)
    zero = next(k for k, pair in enumerate(coefficients) if any(pair))
    real, imaginary = (fmpz_poly(list(part)) for part in zip(*coefficients[zero:], strict=True))
    discs = [ZERO] * zero
    for factor, multiplicity in squarefree_factors((real, imaginary)):
        terms = tuple(coefficients_of(factor))
        with ctx.workprec(STARTING_BITS + len(terms) - 1):
            points = starts(terms, multiplicity, slice(zero, len(coefficients) - 1))
        discs += multiplicity * enclose_roots(terms, points, move, digits + 1)
    return tuple(discs)
