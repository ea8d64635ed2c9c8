"""The ``mpmath`` engine: a second opinion that shares no root-finding with the other two.

SymPy gives the determinant and its square-free factors, mpmath approximates their roots, and
Python's integers prove the discs.
"""

import math
from fractions import Fraction
from itertools import combinations, pairwise
from typing import Any

import mpmath
from sympy import QQ, ZZ, ZZ_I, Poly, Symbol
from sympy.polys.matrices import DomainMatrix

from tropverify.arithmetic.scalars import Exact, exact_value
from tropverify.display import progress
from tropverify.errors import CertificationError, SingularPolynomialError
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.result import Disc, Enclosure
from tropverify.tropical.roots import maxplus_roots

MAX_EIGENVALUES = 64

_MOST_BITS = 2**18
_X = Symbol("x")

Coefficients = list[tuple[int, int]]
"""Gaussian integers, the leading one first."""


def prove(P: MatrixPolynomial, digits: int) -> Enclosure:
    if P.eigenvalue_count > MAX_EIGENVALUES:
        raise CertificationError(
            f"the mpmath engine takes at most {MAX_EIGENVALUES} eigenvalues, "
            f"and this problem has {P.eigenvalue_count}"
        )
    determinant = _determinant(P)
    if determinant.is_zero:
        raise SingularPolynomialError()
    (zero,), rest = determinant.terms_gcd()
    discs = []
    for factor, multiplicity in _squarefree_factors(rest):
        discs += multiplicity * _enclose_roots(_coefficients(factor), digits)
    return Enclosure(discs, int(zero), P.eigenvalue_count - int(determinant.degree()))


def _determinant(P: MatrixPolynomial) -> Any:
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
        progress.step(f"determinant: point {point + 1} of {size + 1}")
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


def _squarefree_factors(f: Any) -> list[tuple[Any, int]]:
    if f.degree() == 0:
        return []
    if f.domain == ZZ_I:
        # Gaussian gcds are slow, and mostly needless: a repeated root of f is one of f·f̄.
        real, imaginary = (
            Poly(part, _X, domain=QQ) for part in zip(*_coefficients(f), strict=True)
        )
        if (real**2 + imaginary**2).is_sqf:
            return [(f, 1)]
    return list(f.sqf_list()[1])


def _coefficients(f: Any) -> Coefficients:
    return [(int(c.x), int(c.y)) for c in f.set_domain(ZZ_I).rep.to_list()]


def _enclose_roots(f: Coefficients, digits: int) -> list[Disc]:
    mp = mpmath.mp.clone()
    mp.prec = 100
    heights = [math.log2(abs(re) + abs(im)) if re or im else -math.inf for re, im in f[::-1]]
    points = [
        mp.mpf(2) ** radius * mp.expj(2 * mp.pi * k / count + 0.7 + circle)
        for circle, (radius, count) in enumerate(maxplus_roots(heights))
        for k in range(count)
    ]
    while mp.prec <= _MOST_BITS:
        progress.step(f"roots of a factor of degree {len(points)}, at {mp.prec} bits")
        _aberth(mp, [mp.mpc(*c) for c in f], points)
        if mp.dps > digits:
            discs = [_inclusion_disc(f, z) for z in points]
            narrow = [disc for disc in discs if disc is not None and disc.has_digits(digits)]
            if len(narrow) == len(points) and _are_disjoint(narrow):
                return narrow
        mp.prec *= 2
    raise CertificationError("the roots of the determinant could not be separated")


def _aberth(mp: Any, f: list[Any], points: list[Any]) -> None:
    """Move the points until f at each is lost in rounding."""
    moduli = [abs(c) for c in f]
    active = list(range(len(points)))
    for _ in range(100 + mp.prec):
        for i in list(active):
            z = points[i]
            value, slope = mp.polyval(f, z, derivative=True)
            if abs(value) <= 8 * len(f) * mp.eps * mp.polyval(moduli, abs(z)):
                active.remove(i)
                continue
            pull = slope / value - mp.fsum(1 / (z - other) for other in points if other != z)
            points[i] = z - 1 / pull if pull else z * mp.mpc(1, 2**-20)


def _inclusion_disc(f: Coefficients, point: Any) -> Disc | None:
    """A disc that holds a root: its radius is at least deg·|f(z)/f′(z)|, in exact arithmetic."""
    z = exact_value(point)
    assert isinstance(z, Exact)
    scale = max(z.re.denominator, z.im.denominator)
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
        return Disc(z, Fraction(0))
    # The squared radius is above/below < 2^(bits of above - bits of below + 1).
    return Disc(z, Fraction(2) ** ((above.bit_length() - below.bit_length() + 2) // 2))


def _are_disjoint(discs: list[Disc]) -> bool:
    return all(
        a.centre.squared_distance(b.centre) > (a.radius + b.radius) ** 2
        for a, b in combinations(discs, 2)
    )
