"""From a polynomial to discs, through its determinant or the divisor of its largest minors."""

# See "exact" in docs/proofs.md.
import hashlib
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import acb, ctx, fmpz_poly

from tropverify.errors import CertificationError, SingularPolynomialError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import ZERO, Certificate, Enclosure, Spectrum, issue
from tropverify.kernel.claims.regions import Box
from tropverify.kernel.exact.determinant import (
    GaussianPolynomial,
    coefficients_of,
    common_factor,
    determinant,
    squarefree_factors,
)
from tropverify.kernel.exact.roots import STARTING_BITS, Step, enclose_roots
from tropverify.kernel.messages import step
from tropverify.kernel.problem.integer_form import IntegerPolynomial, rank
from tropverify.kernel.problem.polynomial import MatrixPolynomial, given_shape

Starts = Callable[[Sequence[tuple[int, int]], int, slice], Sequence[acb]]
"""Untrusted: starting points for a factor's roots.

It takes the factor's coefficients and multiplicity, and where the nonzero finite eigenvalues stand
in the order of moduli.
"""
_RANDOM_BYTES = 16  # of each random integer; they set the failure probability
_SMALL_BYTES = 1  # the first projection need not be random, and small integers are quick
_MOST_DRAWS = 20  # of that first one, which mostly has full rank at once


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


class RankDrops(NamedTuple):
    """The roots of ``polynomial`` are the finite eigenvalues, with their multiplicities."""

    normal_rank: int
    polynomial: GaussianPolynomial
    failure_probability: float


def rank_drops(Q: IntegerPolynomial, fingerprint: str) -> RankDrops:
    """By Cauchy and Binet, every r×r determinant det(U·Q·V) is a multiple of the divisor."""
    r = normal_rank(Q)
    if not r:
        return RankDrops(0, (fmpz_poly([1]), fmpz_poly()), 0.0)
    seeds = (f"{fingerprint} first {draw}" for draw in range(_MOST_DRAWS))
    small = (_projected(Q, r, seed, _SMALL_BYTES) for seed in seeds)
    first = next((f for f in small if coefficients_of(f)), None)
    if first is None:
        raise CertificationError("no projection of full rank was found")
    divisor = common_factor(first, _projected(Q, r, f"{fingerprint} second", _RANDOM_BYTES))
    if len(coefficients_of(divisor)) == 1:
        return RankDrops(r, divisor, 0.0)
    # Each root of the first that is none of the divisor's survives with a chance of 2r in 2^128.
    roots = len(coefficients_of(first)) - 1
    return RankDrops(r, divisor, 2 * r * roots * 2.0 ** (-8 * _RANDOM_BYTES))


def normal_rank(Q: IntegerPolynomial) -> int:
    """A minor of size r + 1 is zero if it vanishes at more than (r + 1)d points."""
    found, most = 0, min(Q.parts.shape[2:])
    for point in count():
        if found == most or point > (found + 1) * Q.degree:
            break
        step(f"normal rank: point {point + 1}")
        value = Q.parts[:, -1]
        for k in range(Q.degree - 1, -1, -1):
            value = value * point + Q.parts[:, k]
        found = max(found, rank(value))
    return found


def _projected(Q: IntegerPolynomial, r: int, seed: str, width: int) -> GaussianPolynomial:
    """det(U·Q·V), for integers of ``width`` bytes from SHAKE-256.

    A side that has r already stays.
    """
    parts: Array = Q.parts
    rows, columns = parts.shape[2:]
    if rows > r:
        parts = _integers(f"{seed} U", (r, rows), width) @ parts
    if columns > r:
        parts = parts @ _integers(f"{seed} V", (columns, r), width)
    return determinant(IntegerPolynomial(parts))


def _integers(seed: str, shape: tuple[int, int], width: int) -> Array:
    stream = hashlib.shake_256(seed.encode()).digest(shape[0] * shape[1] * width)
    starts = range(0, len(stream), width)
    numbers = [int.from_bytes(stream[k : k + width], signed=True) for k in starts]
    return np.array(numbers, dtype=object).reshape(shape)
