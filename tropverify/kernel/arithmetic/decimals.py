"""Numbers of any size as decimal text, rounded in a stated direction."""

# See "The problem" in docs/proofs.md.
import math
from decimal import (
    MAX_EMAX,
    MIN_EMIN,
    ROUND_CEILING,
    ROUND_FLOOR,
    ROUND_HALF_EVEN,
    Context,
    Decimal,
)
from fractions import Fraction
from typing import Literal

from tropverify.kernel.arithmetic.scalars import Exact, exact_value

Direction = Literal["nearest", "up", "down"]

_ROUNDINGS = {"nearest": ROUND_HALF_EVEN, "up": ROUND_CEILING, "down": ROUND_FLOOR}


def decimal_text(value: Fraction, digits: int, direction: Direction = "nearest") -> str:
    """At most ``digits`` significant digits, with an exponent where ``%g`` would have one."""
    context = Context(digits, _ROUNDINGS[direction], MIN_EMIN, MAX_EMAX, traps=[])
    rounded = context.divide(Decimal(value.numerator), Decimal(value.denominator))
    plain = -4 <= rounded.adjusted() < min(digits, 6)
    return format(context.normalize(rounded), "f" if plain else "e")


def number_text(value: object, digits: int = 6, direction: Direction = "nearest") -> str:
    """Any real or complex number, for people to read."""
    exact = exact_value(value)
    if not isinstance(exact, Exact):
        return str(exact)
    real = decimal_text(exact.re, digits, direction)
    if not exact.im:
        return real
    return f"{real} {'+' if exact.im > 0 else '-'} {decimal_text(abs(exact.im), digits)}i"


def digits_text(digits: float) -> str:
    """Proved digits to one decimal, never rounded up."""
    return f"{math.floor(Fraction(digits) * 10) / 10:.1f}"
