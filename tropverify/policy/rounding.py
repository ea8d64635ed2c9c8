"""How coarsely the entries of a coefficient, or the values, were rounded before we saw them."""

from decimal import Decimal

import numpy as np

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.problem.origin import Rounding, rounding_of, stated_rounding, with_rounding
from tropverify.kernel.problem.polynomial import MatrixPolynomial, stored_entries

ASSEMBLY_ERROR = 16 * EPS  # what summing the elements of a mesh costs an entry
FLOAT32_DIGITS, FLOAT64_DIGITS = 7, 16
LONG_DIGITS = 10
"""Nobody types so many, so entries that show them were rounded by a program."""

_ENTRIES_SAMPLED = 400  # more would seldom show a longer one, and each is printed
# In a file, fewer digits show a format too, if several different entries use them all.
_LEAST_DIGITS_OF_A_FORMAT = 5
_WITNESSES_OF_A_FORMAT = 3
# Fewer bits than this, as in 2.5, do not show that a number was ever float32.
_LEAST_BITS_OF_A_SINGLE = 17


def relative_error(digits: int) -> float:
    """The most that rounding to so many significant digits changes a number."""
    return float(0.5 * 10.0 ** (1 - min(digits, 2 * FLOAT64_DIGITS)))


def digits_shown(entries: Array) -> int:
    """The most significant digits that any of a sample needs; 0 if those seem exact.

    Whole numbers that are written out in full are counts, and show that nothing was rounded.
    """
    sample = _sample(entries)
    lengths = np.array([*map(_decimal_digits, sample.tolist())], dtype=int)
    most = int(lengths.max(initial=0))
    longest = sample[lengths == most]
    is_exact = most < FLOAT64_DIGITS and ((longest % 1 == 0) & (longest < 10.0**most)).all()
    return 0 if is_exact else most


def digits_of_a_format(entries: Array) -> int | None:
    """The digits to which a file's entries were rounded; None if they seem exact, or float64."""
    sample = np.unique(_sample(entries))
    lengths = np.array([_decimal_digits(value) for value in sample.tolist()], dtype=int)
    most = int(lengths.max(initial=0))
    # Whole numbers that are written out in full are counts, and were not rounded.
    is_count = (sample % 1 == 0) & (sample < 10.0**most)
    if is_single(sample) and not is_count.all():
        return min(most, FLOAT32_DIGITS)
    witnesses = int((lengths == most).sum()) if not is_count.all() else 0
    is_format = most >= _LEAST_DIGITS_OF_A_FORMAT and witnesses >= _WITNESSES_OF_A_FORMAT
    return most if most < FLOAT64_DIGITS and (is_format or most >= LONG_DIGITS) else None


def as_from_a_file(P: MatrixPolynomial, entry_digits: int | None) -> MatrixPolynomial:
    """With the digits that its entries were written with, unless the user states them."""
    if entry_digits is not None:
        return with_rounding(P, stated_rounding(entry_digits, P.degree + 1))
    if rounding_of(P).is_stated:  # by the file that it was saved in
        return P
    digits = (digits_of_a_format(stored_entries(P, k)) for k in range(P.degree + 1))
    return with_rounding(P, Rounding(tuple(digits)))


def known_digits(P: MatrixPolynomial, k: int) -> int | None:
    """Those to which A_k was rounded: as stated, as in its file, or float32's."""
    if digits := rounding_of(P).digits[k]:
        return digits
    sample = np.unique(_sample(stored_entries(P, k)))
    is_long = (np.frexp(sample)[0] * 2**_LEAST_BITS_OF_A_SINGLE % 1 > 0) & (sample % 1 > 0)
    return FLOAT32_DIGITS if is_long.sum() >= _WITNESSES_OF_A_FORMAT and is_single(sample) else None


def entry_errors(P: MatrixPolynomial, k: int) -> tuple[float, float]:
    """The relative error that the entries of A_k show, and the most that they could hide."""
    known, is_stated = known_digits(P, k), rounding_of(P).is_stated
    digits = known or digits_shown(stored_entries(P, k))
    if not known and digits < LONG_DIGITS:  # short numbers are meant as they stand
        return ASSEMBLY_ERROR, ASSEMBLY_ERROR
    shown = max(relative_error(digits) if digits < FLOAT64_DIGITS else 0.0, ASSEMBLY_ERROR)
    return shown, shown if is_stated else max(shown, relative_error(LONG_DIGITS))


def rounding_by_entry(P: MatrixPolynomial, k: int, entries: Array) -> Array | float:
    """The relative error of each of these entries of A_k: half a unit in its last known place."""
    if (digits := rounding_of(P).digits[k]) is None:
        return entry_errors(P, k)[0]
    return np.maximum(last_places(entries, min(digits, FLOAT64_DIGITS)) / 2, ASSEMBLY_ERROR)


def half_last_places(P: MatrixPolynomial) -> Array:
    """For each entry, how far the number that its file rounded may lie from it.

    A file has a fixed number of significant digits, or of decimals. Each entry gets the coarser
    of the two formats that its coefficient's entries allow. A coefficient whose entries are too
    short to show a format is taken to have that of the others.
    """
    if P.entry_digits is None:
        raise InputError(
            "the entries show no rounding, so their file gives no uncertainty; "
            "give entry_digits (--entry-digits), or a number as the uncertainty"
        )
    parts, (known, is_stated) = np.abs([P.coefficients.real, P.coefficients.imag]), rounding_of(P)
    with np.errstate(divide="ignore"):
        exponents = np.floor(np.log10(parts) + 1e-13)  # upwards, at a power of ten
    finest = np.array([-np.inf if is_stated else _finest_place(A) for A in parts.swapaxes(0, 1)])
    shown = np.array([digits is not None for digits in known])
    finest = np.where(shown, finest, np.minimum(finest, finest[shown].max()))
    digits = [
        own or max(digits_shown(A), P.entry_digits)
        for own, A in zip(known, P.coefficients, strict=True)
    ]
    places = np.maximum(exponents + 1 - np.reshape(digits, (-1, 1, 1)), finest[:, None, None])
    eps = np.array([2.0**-24 if is_single(A) else EPS for A in P.coefficients])[:, None, None]
    return np.asarray(np.where(parts > 0, 0.5 * 10.0**places + eps * parts, 0).sum(axis=0))


def _finest_place(sizes: Array) -> float:
    """The power of ten of the last decimal that any of these numbers needs."""
    own = np.unique(sizes[sizes > 0]).tolist()
    return min((int(Decimal(repr(x)).normalize().as_tuple().exponent) for x in own), default=0)


def digits_by_format(values: Array, written: Array) -> Array:
    """What a file's format gives each value. A short one among long ones has lost only zeros."""
    sizes = np.abs(values)
    known = np.isfinite(written) & np.isfinite(sizes) & (sizes > 0)
    if not known.any():
        return written
    exponents = np.floor(np.log10(np.where(known, sizes, 1)))
    finest_place = (exponents - written)[known].min()
    by_format = np.minimum(written[known].max(), exponents - finest_place)
    return np.asarray(np.maximum(written, by_format))


def last_places(values: Array, digits: Array | int) -> Array:
    """A unit in the last of each value's ``digits``, relative to the value; 0 if there is none."""
    with np.errstate(all="ignore"):
        logs = np.log10(np.maximum(np.abs(values.real), np.abs(values.imag)))
        return np.asarray(np.nan_to_num(10.0 ** (1 - digits - logs % 1)))


def is_single(values: Array) -> bool:
    """Whether float64 or complex128 numbers look as if they had been float32."""
    parts = values[np.isfinite(values)].view(float)
    with np.errstate(over="ignore"):
        if (parts.astype(np.float32) != parts).any():
            return False
    return bool((np.frexp(parts)[0] * 2**_LEAST_BITS_OF_A_SINGLE % 1).any())


def _sample(entries: Array) -> Array:
    parts = entries.ravel().view(float)
    parts = parts[parts != 0]
    if len(parts) > _ENTRIES_SAMPLED:
        parts = np.random.default_rng(0).choice(parts, _ENTRIES_SAMPLED)
    return np.asarray(np.abs(parts))


def _decimal_digits(value: float) -> int:
    return len(repr(value).partition("e")[0].replace(".", "").strip("0"))
