"""Entries that are no rational numbers: balls, intervals, and SymPy's constants such as √2."""

# See "Families" in docs/proofs.md.
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
from flint import acb, arb, ctx

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arb_numbers import complex_midpoint, float_above, midpoint, to_arb
from tropverify.kernel.arithmetic.scalars import Exact, exact_value, finite_number
from tropverify.kernel.arithmetic.threads import exclusive

Formula: TypeAlias = tuple[Any, ...]
"""The name of a SymPy class followed by its arguments, or ("Rational", "1/3")."""

USUAL_BITS = 200

# These have branch cuts or poles on which conventions differ, so they take real numbers only.
_REAL_FUNCTIONS = ("asin", "acos", "atan", "asinh", "acosh", "atanh", "gamma", "erf")
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Rational": lambda text: to_arb(finite_number("a constant", text).re),
    "Add": lambda *terms: sum(terms),
    "Mul": lambda *factors: math.prod(factors),
    "Pow": pow,
    "Abs": abs,
    "ImaginaryUnit": lambda: acb(0, 1),
    "Pi": arb.pi,
    "Exp1": arb.const_e,
    "EulerGamma": arb.const_euler,
    "Catalan": arb.const_catalan,
    "GoldenRatio": lambda: (1 + arb(5).sqrt()) / 2,
    **{name: getattr(acb, name) for name in ("exp", "log", "sin", "cos", "tan")},
    **{name: getattr(acb, name) for name in ("sinh", "cosh", "tanh")},
    **{name: getattr(arb, name) for name in _REAL_FUNCTIONS},
}


@dataclass(frozen=True)
class Inexact:
    """Any number within ``radius`` of the ``middle``, or of the ``formula`` that it stands for."""

    middle: Exact
    is_real: bool
    radius: float = 0.0
    formula: Formula | None = None

    def __neg__(self) -> "Inexact":
        formula = self.formula and ("Mul", ("Rational", "-1"), self.formula)
        return Inexact(Exact(-self.middle.re, -self.middle.im), self.is_real, self.radius, formula)


def as_entry(value: Any) -> Any:
    """A ball, an interval or an irrational constant as `Inexact`. Anything else is left alone."""
    if isinstance(value, arb | acb):
        if not (ball := acb(value)).is_finite():
            raise InputError(f"the ball {value} is not finite")
        return _box(complex_midpoint(ball), midpoint(ball.real.rad()), midpoint(ball.imag.rad()))
    if hasattr(value, "_mpi_") or hasattr(value, "_mpci_"):
        ends = (mpmath.mp.make_mpf(end) for part in (value.real, value.imag) for end in part._mpi_)
        a, b, c, d = (finite_number("the end of an interval", end).re for end in ends)
        return _box(Exact((a + b) / 2, (c + d) / 2), (b - a) / 2, (d - c) / 2)
    if getattr(value, "is_number", False) and not value.is_Number:
        try:
            return exact_value(value)
        except InputError:
            return constant(_formula_of(value))
    return value


def constant(formula: Formula) -> Inexact:
    return Inexact(*value_of(formula, USUAL_BITS), formula=formula)


@exclusive
def value_of(formula: Formula, bits: int) -> tuple[Exact, bool]:
    """A number within 2^-bits of the constant, relative to either, and if it is surely real."""
    for factor in (1, 4, 16):
        with ctx.workprec(factor * (bits + 64)):
            ball = _evaluated(formula)
        with ctx.workprec(bits + 8):
            point = acb(*(0 if part.contains(0) else +part for part in (ball.real, ball.imag)))
            if abs(ball - point.mid()) <= abs(ball) * arb((1, -bits - 1)):
                return complex_midpoint(point), ball.imag.is_zero()
    raise InputError(
        "a constant cannot be told from zero, or is not defined; simplify it with sympy.simplify"
    )


def _box(middle: Exact, width: Fraction, height: Fraction) -> Inexact | Exact:
    if not (width or height):
        return middle
    with ctx.workprec(64):
        radius = float_above(acb(to_arb(width), to_arb(height)))
    if radius == math.inf:
        raise InputError("the radius of a ball is beyond the range of float64")
    return Inexact(middle, not (middle.im or height), radius)


def _formula_of(number: Any) -> Formula:
    if number.is_Rational or number.is_Float:
        return "Rational", str(finite_number("a constant", number).re)
    if (name := type(number).__name__) not in _OPERATIONS or not type(number).__module__.startswith(
        "sympy."
    ):
        raise InputError(f"{name} cannot be enclosed; give that entry as a ball of python-flint")
    return name, *map(_formula_of, number.args)


def _evaluated(formula: Formula) -> acb:
    name, *parts = formula
    arguments = parts if name == "Rational" else list(map(_evaluated, parts))
    if name in _REAL_FUNCTIONS:
        arguments = [z.real if z.imag.is_zero() else arb("nan") for z in arguments]
    return acb(_OPERATIONS[name](*arguments))
