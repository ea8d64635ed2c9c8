"""det P and its square-free factors, by SymPy."""

import math
from itertools import pairwise
from typing import Any

from sympy import QQ, ZZ, ZZ_I, Poly, Symbol
from sympy.polys.matrices import DomainMatrix

from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial

_X = Symbol("x")

Terms = list[tuple[int, int]]
"""Gaussian integers, the leading one first."""


def determinant_of(P: MatrixPolynomial) -> Poly:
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


def squarefree_factors(f: Poly) -> list[tuple[Poly, int]]:
    if f.degree() == 0:
        return []
    if f.domain == ZZ_I:
        # Gaussian gcds are slow, and mostly needless: a repeated root of f is one of f·f̄.
        real, imaginary = (
            Poly(part, _X, domain=QQ) for part in zip(*coefficients_of(f), strict=True)
        )
        if (real**2 + imaginary**2).is_sqf:
            return [(f, 1)]
    return list(f.sqf_list()[1])


def coefficients_of(f: Poly) -> Terms:
    return [(int(c.x), int(c.y)) for c in f.set_domain(ZZ_I).rep.to_list()]
