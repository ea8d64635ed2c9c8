"""The sizes beyond which tropverify refuses at once, and the checks on plain options."""

from collections.abc import Collection
from numbers import Integral

from tropverify.errors import InputError

MAX_EIGENVALUES = 6_000
"""Largest N = nd for dense work, which takes some 300 N² bytes, and the longest list of values."""

MAX_SPARSE_EIGENVALUES = 20_000_000
"""Largest N = nd of a sparse problem. Memory for the LU usually ends first."""

MAX_DEGREE = 1_000

MAX_DIGITS = 10_000
"""Most digits that a reference can be asked for."""

DECIDING_DIGITS = 60
"""An eigenvalue that so many digits cannot tell from an edge counts as lying on it."""

MAX_DECIMAL_EXPONENT = 100_000
"""Largest power of ten in an exact number, and the most digits that it may be written with."""

MAX_ENTRIES = 80_000_000
"""Most numbers in one array of a file: a little more than the largest problem has."""

MAX_FILE_BYTES = 2**31
"""Largest file, and the most that it may unpack to."""

MAX_NESTING = 16
"""Deepest nesting of lists, cells and structs in a file."""

MAX_PARTS = 100_000
"""Most variables, cells and fields in a file."""


def check_problem_size(n: int, degree: int) -> None:
    """Refuse a problem that is too large, before memory is spent on it."""
    if degree > MAX_DEGREE:
        raise InputError(f"the degree is {degree}, and the limit is {MAX_DEGREE}")
    if n * max(degree, 1) > MAX_EIGENVALUES:
        raise InputError(
            f"the problem has size {n} and degree {degree}, "
            f"and the limit for dense work is {MAX_EIGENVALUES} eigenvalues; with sparse "
            "coefficients, verify, solve and reference can take some of them (--which, --target "
            "or --disc, and --k)"
        )


def check_family_size(n: int, degree: int) -> None:
    if n * degree > MAX_EIGENVALUES:
        raise InputError(
            "uncertain or irrational entries need a dense proof, which takes up to "
            f"{MAX_EIGENVALUES} eigenvalues, and this problem has {n * degree}"
        )


def check_sparse_size(n: int, degree: int) -> None:
    check_problem_size(1, degree)
    if n * max(degree, 1) > MAX_SPARSE_EIGENVALUES:
        raise InputError(
            f"the problem has size {n} and degree {degree}, "
            f"and the limit for a sparse one is {MAX_SPARSE_EIGENVALUES} eigenvalues"
        )


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}")


def check_count(name: str, value: object, *, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}")
