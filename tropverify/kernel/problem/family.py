"""A polynomial with inexact entries stands for a family: its members, its centre, its witnesses."""

# See "Families" in docs/proofs.md.
import copy

import numpy as np

from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.balls import TINY, above, moduli
from tropverify.kernel.custody import owned
from tropverify.kernel.problem.inexact import USUAL_BITS, value_of
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    PolynomialLike,
    Spread,
    as_polynomial,
    given_entries,
)


def spread_of(P: MatrixPolynomial) -> Spread:
    return P._spread


def is_family(P: MatrixPolynomial) -> bool:
    """Whether it has more than one member. One with only constants, such as √2, has not."""
    return P._spread.radii is not None


def possible_entries(P: MatrixPolynomial) -> Array:
    """True for each entry that is not zero in some member."""
    return np.asarray((P.coefficients != 0) | (False if P.radii is None else P.radii > 0))


def with_radii(P: MatrixPolynomial, radii: Array, is_complex: bool = False) -> MatrixPolynomial:
    """With these radii in place of its own."""
    if radii.shape != P.coefficients.shape or not (np.isfinite(radii) & (radii >= 0)).all():
        raise ValueError("the radii do not fit the problem")
    spread = P._spread._replace(radii=owned(radii + 0.0) if radii.any() else None)
    return _with_spread(P, spread._replace(is_complex=spread.is_complex or is_complex))


def centre_of(P: MatrixPolynomial, bits: int = USUAL_BITS) -> MatrixPolynomial:
    """The exact polynomial in the middle, with each constant to so many bits."""
    if P._spread.is_exact:
        return P
    if bits == USUAL_BITS or not P._spread.constants:
        return _with_spread(P, Spread())
    entries = given_entries(P)
    for position, constant in P._spread.constants.items():
        assert constant.formula is not None
        entries[position] = value_of(constant.formula, bits)[0]
    return MatrixPolynomial(entries)


def as_one_model(problem: PolynomialLike) -> MatrixPolynomial:
    """For the solvers in float64, to which a constant is as good as its first 200 bits."""
    P = as_polynomial(problem, inexact=True)
    return as_polynomial(P) if is_family(P) else centre_of(P)


def rounding_errors(P: MatrixPolynomial) -> Array:
    """At least twice as far as the entries of the centre, or the constants, are from float64."""
    A, is_exact = P.coefficients, _with_spread(P, Spread()).is_float64 and not P._spread.constants
    return np.asarray(np.where((A != 0) & (not is_exact), above(4 * EPS * moduli(A)), 0))


def member_near(P: MatrixPolynomial, proposed: Array) -> MatrixPolynomial:
    """It has the proposed entries that surely lie within their radii, and elsewhere P's own."""
    A, radii = P.coefficients, P._spread.radii
    proposed = owned(proposed if P._spread.is_complex or not P.is_real else proposed.real)
    # The radii were rounded up from those that the user gave, by less than this margin.
    room = np.zeros(A.shape) if radii is None else radii * (1 - 2.0**-44) - TINY
    is_within = above(moduli(proposed - A) + rounding_errors(P)) <= room
    own = (
        A if _with_spread(P, Spread()).is_float64 and not P._spread.constants else given_entries(P)
    )
    return MatrixPolynomial(np.where(is_within, proposed, own))


def _with_spread(P: MatrixPolynomial, spread: Spread) -> MatrixPolynomial:
    result = copy.copy(P)
    vars(result).pop("fingerprint", None)
    result._spread = spread
    return result
