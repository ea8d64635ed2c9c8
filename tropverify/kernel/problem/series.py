"""NumPy's polynomial series, in any basis and with any domain, in exact powers of λ."""

# See "exact" in docs/proofs.md.
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import Exact, finite_number, gaussian_product
from tropverify.limits import check_problem_size

# p_(k+1) = ((a·x + b)·p_k - c·p_(k-1)) / d, from p_0 = 1.
_RECURRENCES: dict[str, Callable[[int], tuple[int, int, int, int]]] = {
    "Polynomial": lambda k: (1, 0, 0, 1),
    "Chebyshev": lambda k: (2 if k else 1, 0, 1, 1),
    "Legendre": lambda k: (2 * k + 1, 0, k, k + 1),
    "Laguerre": lambda k: (-1, 2 * k + 1, k, k + 1),
    "Hermite": lambda k: (2, 0, 2 * k, 1),
    "HermiteE": lambda k: (1, 0, k, 1),
}


Gaussian = tuple[fmpq_poly, fmpq_poly]
"""The real and imaginary parts of a polynomial."""


def is_series(given: Any) -> bool:
    return hasattr(given, "mapparms")


def in_powers(series: Any) -> list[Array]:
    """The 1×1 coefficients, in ascending powers."""
    bases = (name for name in _RECURRENCES if isinstance(series, getattr(np.polynomial, name)))
    basis = next(bases, None)
    if basis is None:
        raise InputError(f"a {type(series).__name__} is in no basis that NumPy defines")
    check_problem_size(1, len(series.coef) - 1)
    x = _mapped(series)
    previous, current, total = _constant(0), _constant(1), _constant(0)
    for k, coefficient in enumerate(series.coef):
        term = gaussian_product(_constant(finite_number(f"coefficient {k}", coefficient)), current)
        total = total[0] + term[0], total[1] + term[1]
        a, b, c, d = _RECURRENCES[basis](k)
        ahead = gaussian_product((a * x[0] + b, a * x[1]), current)
        following = (ahead[0] - c * previous[0]) / d, (ahead[1] - c * previous[1]) / d
        previous, current = current, following
    coefficients = np.empty((len(series.coef), 1, 1), dtype=object)
    for k in range(len(coefficients)):
        coefficients[k, 0, 0] = Exact(*(Fraction(int(f[k].p), int(f[k].q)) for f in total))
    return list(coefficients)


def own_roots(series: Any) -> Array:
    """NumPy's, from the series' own basis. Powers of λ in float64 would lose them."""
    try:
        with np.errstate(all="ignore"):
            return np.asarray(series.roots(), dtype=complex)
    except (np.linalg.LinAlgError, TypeError, ValueError, OverflowError):
        return np.zeros(0, dtype=complex)


def _mapped(series: Any) -> Gaussian:
    """The linear polynomial that takes the domain onto the window."""
    ends = (*series.domain, *series.window)
    a, b, c, d = (finite_number("an end of the domain or window", end) for end in ends)
    width = Exact(b.re - a.re, b.im - a.im)
    if not width:
        raise InputError("the domain of the series is one point")
    square = width.squared_modulus()
    reciprocal = _constant(Exact(width.re / square, -width.im / square))
    slope = gaussian_product(_constant(Exact(d.re - c.re, d.im - c.im)), reciprocal)
    start, low = _constant(a), _constant(c)
    line = gaussian_product(slope, (fmpq_poly([0, 1]) - start[0], -start[1]))
    return line[0] + low[0], line[1] + low[1]


def _constant(value: Exact | int) -> Gaussian:
    parts = value if isinstance(value, Exact) else (value, 0)
    re, im = (fmpq_poly([fmpq(*part.as_integer_ratio())]) for part in parts)
    return re, im
