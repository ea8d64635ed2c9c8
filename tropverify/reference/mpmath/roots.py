"""Discs around the roots of a square-free polynomial, in Python's integers."""

from fractions import Fraction
from itertools import combinations
from typing import Any

from tropverify.arithmetic.scalars import Exact, exact_value
from tropverify.reference.mpmath.determinant import Coefficients
from tropverify.reference.result import Disc


def separate_discs(f: Coefficients, points: list[Any], digits: int) -> list[Disc] | None:
    """One disc for each root, if the untrusted points are good enough."""
    discs = [_inclusion_disc(f, z) for z in points]
    narrow = [disc for disc in discs if disc is not None and disc.has_digits(digits)]
    return narrow if len(narrow) == len(f) - 1 and _are_disjoint(narrow) else None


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
