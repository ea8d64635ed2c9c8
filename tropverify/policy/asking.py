"""What the user asked of the values, or what is asked in their place."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from tropverify.kernel.arithmetic.arrays import EPS, Array

DEFAULT_DIGITS = 8
TABLE_DIGITS = 4
"""What an engineer asks of a mode."""

# A stable solver's backward error, in roundings. It grows with the root of the size.
_ROUNDINGS_PER_ROOT, _ROUNDINGS = 10, (100, 1000)


class Rule(Enum):
    STATED = auto()
    """The same digits of every value."""
    TABLE = auto()
    """Fewer where the rounding of the printed values or of the matrices allows no more."""
    STABLE = auto()
    """Those that a stable solver gets."""


class Asking(NamedTuple):
    """No value is asked for more than ``most`` digits. An ``atol`` of None is the automatic one.

    ``eps`` is that of each value's type, and ``printing`` has their relative errors from a file.
    """

    most: float
    rule: Rule = Rule.STATED
    eps: Array | float = EPS
    printing: Array | float = 0.0
    atol: float | None = 0.0


def as_of_a_stable_solver(size: int, eps: Array | float, printing: Array | float = 0.0) -> Asking:
    return Asking(float(digits_left(solver_error(size, eps).min())), Rule.STABLE, eps, printing)


def solver_error(size: int, eps: Array | float) -> Array:
    """The backward error of a stable solver, for a problem with so many eigenvalues."""
    return np.asarray(np.clip(_ROUNDINGS_PER_ROOT * math.sqrt(size), *_ROUNDINGS) * eps / 2)


def digits_left(errors: Array | float) -> Array:
    """The digits that these relative errors leave, rounded down to a tenth."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.floor(-10 * np.log10(errors)) / 10)
