"""SymPy gives the determinant and its factors, mpmath their roots, and integers prove the discs."""

import mpmath

from tropverify.display import progress
from tropverify.errors import CertificationError, SingularPolynomialError
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.mpmath.determinant import (
    Coefficients,
    coefficients_of,
    determinant_of,
    squarefree_factors,
)
from tropverify.reference.mpmath.guess.aberth import aberth, starting_points
from tropverify.reference.mpmath.roots import separate_discs
from tropverify.reference.result import Disc, Enclosure

MAX_EIGENVALUES = 64

_MOST_BITS = 2**18


def prove(P: MatrixPolynomial, digits: int) -> Enclosure:
    if P.eigenvalue_count > MAX_EIGENVALUES:
        raise CertificationError(
            f"the mpmath engine takes at most {MAX_EIGENVALUES} eigenvalues, "
            f"and this problem has {P.eigenvalue_count}"
        )
    determinant = determinant_of(P)
    if determinant.is_zero:
        raise SingularPolynomialError()
    (zero,), rest = determinant.terms_gcd()
    discs = []
    for factor, multiplicity in squarefree_factors(rest):
        discs += multiplicity * _enclose_roots(coefficients_of(factor), digits)
    return Enclosure(discs, int(zero), P.eigenvalue_count - int(determinant.degree()))


def _enclose_roots(f: Coefficients, digits: int) -> list[Disc]:
    mp = mpmath.mp.clone()
    mp.prec = 100
    points = starting_points(mp, f)
    while mp.prec <= _MOST_BITS:
        progress.step(f"roots of a factor of degree {len(points)}, at {mp.prec} bits")
        aberth(mp, [mp.mpc(*c) for c in f], points)
        if mp.dps > digits:
            discs = separate_discs(f, points, digits)
            if discs is not None:
                return discs
        mp.prec *= 2
    raise CertificationError("the roots of the determinant could not be separated")
