"""Frequencies as eigenvalues: λ = ω² for K - λM, and λ = iω for a quadratic."""

# See "What a pass asserts" in docs/proofs.md.
import cmath
import math
from fractions import Fraction

from flint import arb, ctx

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arb_numbers import midpoint
from tropverify.kernel.arithmetic.decimals import Direction, number_text
from tropverify.kernel.arithmetic.scalars import Exact, Extended
from tropverify.limits import check_choice

UNITS = {"hz": "Hz", "rad": "rad/s"}

_SPELLINGS = {"rad/s": "rad", "hertz": "hz"}
# So many bits beyond the reference's that the error of π is lost in the rounding of the digits.
_SPARE_BITS = 160


def checked_unit(frequencies: object, degree: int) -> str | None:
    if frequencies is None:
        return None
    unit = str(frequencies).lower()
    unit = _SPELLINGS.get(unit, unit)
    check_choice("frequencies", unit, UNITS)
    if degree > 2:
        raise InputError(f"frequencies are for K - λM and quadratics, and the degree is {degree}")
    return unit


def as_eigenvalues(values: list[Extended], unit: str, degree: int, digits: int) -> list[Extended]:
    with ctx.workprec(4 * digits + _SPARE_BITS):
        factor = 2 * midpoint(arb.pi()) if unit == "hz" else Fraction(1)
    return [_converted(f, factor, degree) if isinstance(f, Exact) else f for f in values]


def frequency_text(
    value: complex, unit: str, degree: int, digits: int = 8, direction: Direction = "nearest"
) -> str:
    if not cmath.isfinite(value):
        return "-"
    omega = value / 1j if degree == 2 else cmath.sqrt(value)
    if degree == 1 and not value.imag:
        omega = math.copysign(abs(omega), value.real)
    frequency = omega / (2 * math.pi) if unit == "hz" else omega
    return f"{number_text(frequency, digits, direction)} {UNITS[unit]}"


def _converted(frequency: Exact, factor: Fraction, degree: int) -> Exact:
    x, y = frequency.re * factor, frequency.im * factor
    if degree == 2:
        return Exact(-y, x)
    # Programs print a negative eigenvalue as a negative frequency.
    return Exact(x * x - y * y, 2 * x * y) if y else Exact(x * abs(x))
