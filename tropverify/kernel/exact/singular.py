"""The normal rank r of any matrix polynomial, and the divisor of its r×r minors, in integers."""

import hashlib
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import fmpz_poly

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.exact.determinant import (
    GaussianPolynomial,
    coefficients_of,
    common_factor,
    determinant,
)
from tropverify.kernel.messages import step
from tropverify.kernel.problem.integer_form import IntegerPolynomial, rank

_RANDOM_BYTES = 16
_SMALL_BYTES = 1
_MOST_DRAWS = 20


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
    small = (
        _projected(Q, r, f"{fingerprint} first {draw}", _SMALL_BYTES) for draw in range(_MOST_DRAWS)
    )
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
    numbers = [
        int.from_bytes(stream[k : k + width], signed=True) for k in range(0, len(stream), width)
    ]
    return np.array(numbers, dtype=object).reshape(shape)
