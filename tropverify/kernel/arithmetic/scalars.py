"""The exact value of any number that a user may hand over."""

# See "The problem" in docs/proofs.md.
import math
import numbers
import re
import sys
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.limits import MAX_DECIMAL_EXPONENT

# A sign that starts the imaginary part, and not an exponent.
_IMAGINARY_SIGN = re.compile(r"(?<=[^eE])[+-]")

_MP = mpmath.mp.clone()
_MP.prec = 80


class Exact(NamedTuple):
    """A complex rational number."""

    re: Fraction
    im: Fraction = Fraction(0)

    def __complex__(self) -> complex:
        return complex(nearest_float(self.re), nearest_float(self.im))

    def __bool__(self) -> bool:
        return bool(self.re or self.im)

    def squared_modulus(self) -> Fraction:
        (a, b), (c, d) = self.re.as_integer_ratio(), self.im.as_integer_ratio()
        return Fraction((a * d) ** 2 + (c * b) ** 2, (b * d) ** 2)  # one gcd, and not five

    def squared_distance(self, other: "Exact") -> Fraction:
        return (self.re - other.re) ** 2 + (self.im - other.im) ** 2


Extended = Exact | float
"""An exact number, or the float ``inf`` (the one point at infinity) or ``nan``."""


def nearest_float(value: Fraction) -> float:
    """The nearest float64, infinite beyond the range."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def log2_fraction(value: Fraction) -> float:
    """log₂ of a nonnegative rational of any size."""
    if not value:
        return -math.inf
    shift = value.numerator.bit_length() - value.denominator.bit_length()
    return math.log2(value / Fraction(2) ** shift) + shift


@exclusive
def root_of(value: Fraction | float, order: int) -> float | mpmath.mpf:
    """A root of a nonnegative number: a float, or an mpmath number outside float64's range."""
    if not isinstance(value, Fraction) or not value:
        return float(value)
    return _narrow(_MP.root(_MP.mpf(value.numerator) / value.denominator, order))


@exclusive
def power_of_two(exponent: float) -> float | mpmath.mpf:
    """2^exponent as a float, or as an mpmath number outside the range of float64."""
    return float(2.0**exponent) if math.isinf(exponent) else _narrow(_MP.mpf(2) ** exponent)


def _narrow(value: mpmath.mpf) -> float | mpmath.mpf:
    if sys.float_info.min <= value <= sys.float_info.max:
        return float(value)
    return mpmath.mp.make_mpf(value._mpf_)


def exact_value(value: object) -> Extended:
    """The value of a Python, NumPy, mpmath or SymPy number, or of a decimal string.

    A number with an infinite part is infinite even if its other part is NaN, as in C99:
    solvers that divide by zero return such values.
    """
    if isinstance(value, Exact):
        return value
    real, imaginary = (_exact_real(part) for part in _parts(value))
    if isinstance(real, Fraction) and isinstance(imaginary, Fraction):
        return Exact(real, imaginary)
    return math.inf if math.inf in (abs(real), abs(imaginary)) else math.nan


def from_parts(real: object, imaginary: object) -> Exact | complex:
    """The number with these two real parts: exact, unless one of them is not finite."""
    re, im = exact_value(real), exact_value(imaginary)
    if isinstance(re, Exact) and isinstance(im, Exact):
        return Exact(re.re, im.re)
    return complex(complex(re).real, complex(im).real)


def _parts(value: Any) -> tuple[Any, Any]:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, str):
        return _text_parts(value)
    if hasattr(value, "as_real_imag") and getattr(value, "is_number", False):
        return (math.inf, 0) if value.is_infinite else tuple(value.as_real_imag())
    if isinstance(value, complex | np.complexfloating) or hasattr(value, "_mpc_"):
        return value.real, value.imag
    return value, 0


def _text_parts(text: str) -> tuple[str, str]:
    body = re.sub(r" *([+-]) *", r"\1", text.strip().replace("−", "-"))
    if body.startswith("(") and body.endswith(")"):
        body = body[1:-1]
    if not body.endswith(("i", "j")):
        return body, "0"
    sign = _IMAGINARY_SIGN.search(body)
    start = sign.start() if sign else 0
    imaginary = body[start:-1]
    return body[:start] or "0", imaginary + "1" if imaginary in ("", "+", "-") else imaginary


def _exact_real(value: Any) -> Fraction | float:
    if isinstance(value, str):
        return _from_text(value)
    if isinstance(value, numbers.Integral | np.bool_):
        return Fraction(int(value))
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating):
        return Fraction(*value.as_integer_ratio()) if np.isfinite(value) else float(value)
    if isinstance(value, Decimal):
        return _from_decimal(value)
    if getattr(value, "is_Float", False) or type(value).__name__ == "mpf":
        return _from_mpf(value)
    if getattr(value, "is_Number", False):  # SymPy's nan
        return float(value)
    raise InputError(f"{_shorten(value)} is not a rational or floating-point number")


def _from_text(text: str) -> Fraction | float:
    try:
        parts = [_from_decimal(Decimal(part)) for part in text.split("/", maxsplit=1)]
        return parts[0] if len(parts) == 1 else parts[0] / parts[1]
    except (InvalidOperation, ZeroDivisionError, OverflowError):
        raise InputError(f"{_shorten(text)} is not a number") from None


def _from_decimal(value: Decimal) -> Fraction | float:
    if not value.is_finite():
        return math.nan if value.is_nan() else float(value)
    if value.is_zero():
        return Fraction(0)
    if max(abs(value.adjusted()), len(value.as_tuple().digits)) > MAX_DECIMAL_EXPONENT:
        raise _beyond_limit(f"{value:.3e}")
    return Fraction(value)


def _from_mpf(value: mpmath.mpf) -> Fraction | float:
    sign, mantissa, exponent, _ = value._mpf_
    if not mantissa:
        return float(value) or Fraction(0)
    if abs(exponent) > 8 * MAX_DECIMAL_EXPONENT:
        raise _beyond_limit(f"a number with the binary exponent {exponent}")
    return int(-mantissa if sign else mantissa) * Fraction(2) ** int(exponent)


def _beyond_limit(what: str) -> InputError:
    return InputError(f"{what} is past the limit of {MAX_DECIMAL_EXPONENT} on digits and exponents")


def _shorten(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else text[:37] + "..."


def finite_number(name: str, value: object) -> Exact:
    try:
        exact = exact_value(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not isinstance(exact, Exact):
        raise InputError(f"{name} must be finite; got {value!r}")
    return exact


def gaussian_product(f: Sequence[Any], g: Sequence[Any]) -> tuple[Any, Any]:
    """Of two polynomials or matrices, each given as its real and imaginary parts."""
    return f[0] * g[0] - f[1] * g[1], f[0] * g[1] + f[1] * g[0]
