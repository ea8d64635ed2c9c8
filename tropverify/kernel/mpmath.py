"""SymPy gives the determinant and its factors, and Python's integers prove discs for the roots."""

# See "mpmath" in docs/proofs.md.
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import combinations, pairwise
from typing import Any

from sympy import QQ, ZZ, ZZ_I, Poly, Symbol
from sympy.polys.matrices import DomainMatrix

from tropverify.errors import CertificationError, SingularPolynomialError
from tropverify.kernel.arithmetic.scalars import Exact, exact_value
from tropverify.kernel.certificate import ZERO, Certificate, Enclosure, Spectrum, issue
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial

_X = Symbol("x")

Terms = list[tuple[int, int]]
"""Gaussian integers, the leading one first."""
Approximations = Callable[[Terms], Iterable[Sequence[object]]]
"""Untrusted: from a polynomial's coefficients to ever better lists of its roots."""


def certify_with_sympy(P: MatrixPolynomial, digits: int, roots_of: Approximations) -> Certificate:
    determinant = _determinant_of(P)
    if determinant.is_zero:
        raise SingularPolynomialError()
    (zero,), rest = determinant.terms_gcd()
    discs = [ZERO] * int(zero)
    for factor, multiplicity in _squarefree_factors(rest):
        f = _coefficients_of(factor)
        tries = (_separate_discs(f, list(points), digits + 1) for points in roots_of(list(f)))
        if (found := next(filter(None, tries), None)) is None:
            raise CertificationError("the roots of the determinant could not be separated")
        discs += multiplicity * found
    return issue(P, Spectrum(tuple(discs), P.eigenvalue_count - len(discs), digits, P.fingerprint))


def _separate_discs(f: Terms, points: list[object], digits: int) -> list[Enclosure] | None:
    """One disc for each root, if the untrusted points are good enough."""
    discs = [_inclusion_disc(f, z) for z in points]
    narrow = [disc for disc in discs if disc is not None and disc.has_digits(digits)]
    return narrow if len(narrow) == len(f) - 1 and _are_disjoint(narrow) else None


def _inclusion_disc(f: Terms, point: object) -> Enclosure | None:
    """A disc that holds a root: its radius is at least deg·|f(z)/f′(z)|, in exact arithmetic."""
    z = exact_value(point)
    if not isinstance(z, Exact):
        return None
    scale = math.lcm(z.re.denominator, z.im.denominator)
    x, y = int(z.re * scale), int(z.im * scale)
    # Horner's rule for g(w) = scale^deg f(w/scale) and g′ at w = x + iy.
    value, slope = (0, 0), (0, 0)
    for k, (re, im) in enumerate(f):
        slope = (slope[0] * x - slope[1] * y + value[0], slope[0] * y + slope[1] * x + value[1])
        power = scale**k
        value = (value[0] * x - value[1] * y + re * power, value[0] * y + value[1] * x + im * power)
    if slope == (0, 0):
        return None
    above = (len(f) - 1) ** 2 * (value[0] ** 2 + value[1] ** 2)
    below = scale**2 * (slope[0] ** 2 + slope[1] ** 2)
    if not above:
        return Enclosure(z, Fraction(0))
    # The squared radius is above/below < 2^(bits of above - bits of below + 1).
    return Enclosure(z, Fraction(2) ** ((above.bit_length() - below.bit_length() + 2) // 2))


def _are_disjoint(discs: list[Enclosure]) -> bool:
    pairs = combinations(discs, 2)
    return all(a.centre.squared_distance(b.centre) > (a.radius + b.radius) ** 2 for a, b in pairs)


def _determinant_of(P: MatrixPolynomial) -> Poly:
    """A nonzero multiple of det P, interpolated from its values at 0, 1, …, N."""
    ring, span = ZZ if P.is_real else ZZ_I, range(P.n)
    entries = [[[P.entry(k, i, j) for j in span] for i in span] for k in range(P.degree + 1)]
    common = [
        math.lcm(*(part.denominator for A in entries for value in A[i] for part in value))
        for i in span
    ]

    def cleared(value: Exact, i: int) -> Any:
        parts = [int(part * common[i]) for part in value]
        return ring(parts[0]) if P.is_real else ring(*parts)

    A = [
        DomainMatrix([[cleared(value, i) for value in rows[i]] for i in span], (P.n, P.n), ring)
        for rows in entries
    ]
    size = P.eigenvalue_count
    values = []
    for point in range(size + 1):
        step(f"determinant: point {point + 1} of {size + 1}")
        matrix = A[-1]
        for coefficient in A[-2::-1]:
            matrix = matrix * ring(point) + coefficient
        values.append(matrix.det())
    # Newton's forward differences, times N! so that no fraction arises.
    result, basis = Poly(0, _X, domain=ring), Poly(1, _X, domain=ring)
    for k in range(size + 1):
        result += basis.mul_ground(values[0] * (math.factorial(size) // math.factorial(k)))
        basis *= Poly(_X - k, _X, domain=ring)
        values = [after - before for before, after in pairwise(values)]
    return result


def _squarefree_factors(f: Poly) -> list[tuple[Poly, int]]:
    if f.degree() == 0:
        return []
    if f.domain == ZZ_I:
        # Gaussian gcds are slow, and mostly needless: a repeated root of f is one of f·f̄.
        parts = zip(*_coefficients_of(f), strict=True)
        real, imaginary = (Poly(part, _X, domain=QQ) for part in parts)
        if (real**2 + imaginary**2).is_sqf:
            return [(f, 1)]
    return list(f.sqf_list()[1])


def _coefficients_of(f: Poly) -> Terms:
    return [(int(c.x), int(c.y)) for c in f.set_domain(ZZ_I).rep.to_list()]
