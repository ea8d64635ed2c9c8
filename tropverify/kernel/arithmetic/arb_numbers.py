"""Conversions between exact rationals, floats and Arb's balls, each rounding in a stated way."""

# See "Balls in float64" in docs/proofs.md.
import math
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce

import mpmath
from flint import acb, arb, fmpq

from tropverify.kernel.arithmetic.scalars import Exact, root_of


def to_arb(value: Fraction) -> arb:
    """A ball that contains the value."""
    return arb(fmpq(value.numerator, value.denominator))


def to_acb(value: Exact) -> acb:
    """A ball that contains the value."""
    return acb(to_arb(value.re), to_arb(value.im))


def to_number(ball: arb) -> float | mpmath.mpf:
    """About the value of a nonnegative ball: a float, or an mpmath number outside their range."""
    return root_of(abs(midpoint(ball)), 1) if ball.is_finite() else math.inf


def midpoint(ball: arb) -> Fraction:
    """The exact midpoint of a real ball."""
    mantissa, exponent = (int(part) for part in ball.mid().man_exp())
    return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)


def complex_midpoint(ball: acb) -> Exact:
    return Exact(midpoint(ball.real), midpoint(ball.imag))


def float_above(ball: arb | acb) -> float:
    """A float that is at least every modulus in the ball."""
    bound = ball.abs_upper()
    return math.nextafter(float(bound), math.inf) if bound.is_finite() else math.inf


def float_below(ball: arb | acb) -> float:
    """A nonnegative float that is at most every modulus in the ball."""
    bound = ball.abs_lower()
    return math.nextafter(float(bound), 0.0) if bound.is_finite() else 0.0


def least(balls: Iterable[arb]) -> arb:
    """A ball for the minimum, which is +inf if there is none."""
    balls = list(balls)
    return reduce(arb.min, balls) if balls else arb.pos_inf()
