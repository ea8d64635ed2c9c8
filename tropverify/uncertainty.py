"""``uncertain``: every model whose entries lie within a tolerance of the given ones."""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import EPS, Array, is_scipy_sparse
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import finite_number, nearest_float
from tropverify.kernel.problem.family import with_radii
from tropverify.kernel.problem.origin import origin_of, rounding_of, with_origin
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    PolynomialLike,
    as_polynomial,
    has_real_members,
    is_in_range,
)
from tropverify.limits import check_family_size
from tropverify.policy.rounding import LONG_DIGITS, digits_shown, half_last_places

FILE = "file"

_UPWARDS = 1 + 8 * EPS  # covers the roundings from the user's numbers to a radius
_UNDERFLOW = 2.0**-1072  # covers those among subnormal numbers, of an entry too
# A smaller relative tolerance is itself rounded coarsely, and a larger magnifies an underflow.
_LEAST_SHARE, _MOST_SHARE = 1e-300, 1e18


def uncertain(P: PolynomialLike, relative: Any = None, absolute: Any = None) -> MatrixPolynomial:
    """The family of all polynomials whose entries lie within a tolerance of those of P.

    Each entry a may change by up to ``relative·|a| + absolute``, independently of the others. If P
    is real, so are all the members. `verify`, `reference_spectrum` and `check_stability` then
    prove their answers for every member.

    Parameters
    ----------
    P : MatrixPolynomial, list of coefficients, or one matrix A for A - λI
        The identity in A - λI stays exact. Entries may be Arb balls or mpmath intervals, whose
        radii add to the tolerance.
    relative, absolute : number, or a list with a number or an array for each coefficient
        For one matrix A, one array serves too. ``relative="file"`` is half a unit in the last
        digit of each entry, by the digits of P's file or its ``entry_digits``.

    Returns
    -------
    MatrixPolynomial
        Its ``coefficients`` are the centre of the family, and its ``radii`` the tolerances.

    Raises
    ------
    InputError
        If a tolerance is negative or does not fit P, or P is too large for a dense proof.

    Examples
    --------
    >>> from tropverify import verify
    >>> family = uncertain([6, -5, 1], relative=1e-6)
    >>> verify(family, [2, 3], min_digits=4).passed, verify(family, [2, 3], min_digits=6).passed
    (True, False)
    """
    P = as_polynomial(P, inexact=True)
    check_family_size(P.n, P.degree)
    if not is_in_range(P):
        raise InputError("uncertain entries must lie within the range of float64")
    if origin_of(P).was_converted:
        raise InputError(
            "a tolerance applies to the coefficients of the powers of λ, and this series has "
            "another basis or domain; convert it with .convert(kind=Polynomial) if that is meant"
        )
    if relative is None and absolute is None:
        if P.radii is None:
            raise InputError("give relative or absolute, or entries that are balls or intervals")
        return P
    is_file = isinstance(relative, str) and relative == FILE
    shares = _tolerances("relative", None if is_file else relative, P)
    if ((shares > 0) & (shares < _LEAST_SHARE)).any() or (shares > _MOST_SHARE).any():
        raise InputError(f"relative must be 0, or between {_LEAST_SHARE:g} and {_MOST_SHARE:g}")
    widths = _tolerances("absolute", absolute, P)
    if is_file:
        widths = widths + half_last_places(P) * _is_data(P)
    with np.errstate(over="ignore"):
        # The product comes first, since the modulus of an entry can overflow or lose its digits.
        radii = np.abs(shares * P.coefficients) + widths + (0 if P.radii is None else P.radii)
        is_exact = (radii == 0) & ((shares == 0) | (P.coefficients == 0))
        radii = radii * _UPWARDS + (1 + shares) * _UNDERFLOW
        radii = np.where(is_exact, 0, np.nextafter(radii, np.inf))
    if not np.isfinite(radii).all():
        raise InputError("the tolerance is beyond the range of float64")
    family = with_radii(P, radii)
    if family.radii is None:
        return family
    if is_file:
        family = with_origin(family, allowances=(*origin_of(P).allowances, *_assumed_formats(P)))
    return with_origin(family, notes=(*origin_of(P).notes, _note(P, radii, relative, absolute)))


def tolerances_in(text: str) -> dict[str, Any]:
    """The arguments of `uncertain`, from words such as "1%", "file" or "0.01,absolute=1e-3"."""
    found: dict[str, Any] = {}
    for part in text.replace(" ", "").split(","):
        name, _, word = part.rpartition("=")
        name = name or "relative"
        try:
            number = word if (name, word) == ("relative", FILE) else Decimal(word.removesuffix("%"))
        except InvalidOperation:
            name = ""
        if name not in ("relative", "absolute") or name in found:
            raise InputError(
                f"--uncertainty must be like 0.01, 1%, absolute=1e-3 or file; got {text!r}"
            )
        found[name] = f"{number:f}e-2" if word.endswith("%") else number
    return found


def _assumed_formats(P: MatrixPolynomial) -> Iterator[str]:
    for k, (A, is_data) in enumerate(zip(P.coefficients, _is_data(P).ravel(), strict=True)):
        if is_data and A.any() and not rounding_of(P).digits[k] and digits_shown(A) < LONG_DIGITS:
            digits = max(digits_shown(A), P.entry_digits or 0)
            yield (
                f"The entries of A{k} are too short to show their rounding, so they were taken to "
                f"have {digits} digits, like the others. If its file has fewer, the "
                "tolerance is too small: give entry_digits (--entry-digits)."
            )


def _is_data(P: MatrixPolynomial) -> Array:
    """For each coefficient, whether the user gave it. An implied identity or zero is exact."""
    origin = origin_of(P)
    names = origin.names or ["", *[""] * (P.degree - 1), "I" * origin.is_standard]
    is_implied = [
        name.removeprefix("-") in ("I", "0")
        and any(np.array_equal(A, s * np.eye(P.n)) for s in (-1, 0, 1))
        for name, A in zip(names, P.coefficients, strict=True)
    ]
    return ~np.array(is_implied)[:, None, None]


def _tolerances(name: str, given: Any, P: MatrixPolynomial) -> Array:
    shape = P.coefficients.shape
    if given is None:
        return np.zeros(shape)
    if is_scipy_sparse(given):
        given = given.toarray()
    if not isinstance(given, list | tuple) and not np.ndim(given):
        return np.asarray(_numbers(name, given, P.n) * _is_data(P))
    are_rows = all(not is_scipy_sparse(row) and np.ndim(row) == 1 for row in given)
    if are_rows and _is_data(P).sum() == 1:
        return np.asarray(_numbers(name, given, P.n) * _is_data(P))
    if are_rows or len(given) != len(P.coefficients):
        raise InputError(
            f"{name} must be one number, or a list with a number or a matrix for each of the "
            f"{P.degree + 1} coefficients"
        )
    return np.array([_numbers(f"{name}[{k}]", own, P.n) for k, own in enumerate(given)])


def _numbers(name: str, given: Any, n: int) -> Array:
    """A number or a matrix of them, as an n×n array."""
    numbers = np.asarray(given.toarray() if is_scipy_sparse(given) else given)
    if not np.can_cast(numbers.dtype, float) or numbers.dtype == bool:
        exact = [finite_number(name, value) for value in numbers.ravel().tolist()]
        floats = [  # a tolerance that underflows must not become zero
            np.nan if z.im or z.re < 0 else nearest_float(z.re) or 5e-324 * bool(z.re)
            for z in exact
        ]
        numbers = np.reshape(floats, numbers.shape)
    if numbers.shape not in ((), (n, n)):
        raise InputError(f"{name} has the shape {numbers.shape}, and the coefficients are {n}×{n}")
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(f"{name} must be real, finite and at least 0")
    return np.broadcast_to(numbers.astype(float), (n, n))


def _note(P: MatrixPolynomial, radii: Array, relative: Any, absolute: Any) -> str:
    def text(given: Any, unit: str) -> str:
        if isinstance(given, str) and given == FILE:
            A = np.abs(P.coefficients)
            most = number_text((radii[A > 0] / A[A > 0]).max(), 2, "up")
            return f"half a unit in its last digit (at most {most} of its size)"
        if isinstance(given, list | tuple) or np.ndim(given) or is_scipy_sparse(given):
            return "its own tolerance"
        return number_text(np.asarray(given).item(), 6) + unit

    parts = [(relative, " of its size"), (absolute, "")]
    amount = " plus ".join(dict.fromkeys(text(*part) for part in parts if part[0] is not None))
    note = f"Each entry may change by up to {amount}"
    note += " beyond its own radius" * (P.radii is not None) + ", independently of the others"
    note += "." if has_real_members(P) else ", in any complex direction."
    note += " Zero entries stay zero." * (not radii[P.coefficients == 0].any())
    return note + " The I in A - λI is exact." * (
        P.degree == 1 and not (_is_data(P)[-1].any() or radii[-1].any())
    )
