"""From whatever a user hands over to a list of matrices of one size, each dense or `Triplets`."""

# See "The problem" in docs/proofs.md.
from numbers import Number
from typing import Any

import numpy as np

from tropverify.errors import SINGULAR_ADVICE, InputError
from tropverify.kernel.arithmetic.arrays import Array, is_scipy_sparse
from tropverify.kernel.problem.entries import (
    Triplets,
    as_array,
    has_masked,
    identity,
    is_ordered,
    negated,
    summed_entries,
)
from tropverify.kernel.problem.foreign import type_name
from tropverify.kernel.problem.inexact import as_entry
from tropverify.kernel.problem.series import in_powers, is_series
from tropverify.limits import check_problem_size, check_sparse_size

Matrix = Array | Triplets

_MARKS_OF_A_NUMBER = ("as_integer_ratio", "is_number", "_mpf_", "_mpc_", "_mpi_", "_mpci_", "rad")
_WHAT_WOULD_DO = "give its entries as a NumPy array or a SciPy sparse matrix, or a LinearOperator"


class Standard(list[Matrix]):
    """The coefficients of A - λI, where only A was given."""


def matrices_of(coefficients: Any) -> list[Matrix]:
    """The coefficients, which may be rectangular. One matrix A stands for A - λI."""
    if isinstance(coefficients, Standard):
        return coefficients
    coefficients = as_array(_in_ascending_powers(coefficients))
    if _is_one_matrix(coefficients):
        return pencil_matrices(coefficients, None)
    if not is_ordered(coefficients):
        raise InputError(
            "expected a matrix or a list of coefficients [A0, A1, ...], "
            f"not a {type_name(coefficients)}; {_WHAT_WOULD_DO}"
        )
    items = list(map(as_array, coefficients))
    if not items:
        raise InputError("the polynomial is empty: it has no coefficients")
    if _are_rows(items):
        return pencil_matrices(items, None)
    matrices = _of_one_size({f"A{k}": item for k, item in enumerate(items)}, len(items) - 1)
    if len(matrices) == 1:
        raise InputError(
            "there is only one coefficient, and a constant has no eigenvalues; "
            "for those of a matrix A, give A itself and not a list"
        )
    return matrices


def pencil_matrices(A: object, B: object) -> list[Matrix]:
    """The coefficients of A - λB, where None stands for the identity."""
    first, *rest = _of_one_size({"A": A} if B is None else {"A": A, "B": B}, 1)
    if B is None:
        check_square("A", first.shape, "; for its singular values, see singular_values_of")
    return [first, negated(rest[0])] if rest else Standard([first, negated(identity(first))])


def check_square(name: str, shape: tuple[int, ...], advice: str = SINGULAR_ADVICE) -> None:
    if shape[0] != shape[1]:
        raise InputError(f"{name} is not square: it is {_size(shape)}{advice}")


def padded(matrix: Matrix) -> Matrix:
    """The matrix filled up with zeros to a square. The rank stays what it is at every λ."""
    size = max(matrix.shape)
    if isinstance(matrix, Triplets):
        return matrix._replace(shape=(size, size))
    if matrix.shape == (size, size):
        return matrix
    square = np.zeros((size, size), dtype=object if matrix.dtype.kind in "SU" else matrix.dtype)
    square[: len(matrix), : matrix.shape[1]] = matrix
    return square


def _is_one_matrix(given: object) -> bool:
    if hasattr(given, "rows") or is_scipy_sparse(given) or isinstance(given, Triplets):
        return True
    return getattr(given, "ndim", None) == 2 and getattr(given, "dtype", None) != "O"


def _are_rows(items: list[Any]) -> bool:
    """Whether nested lists are the rows of one square matrix."""
    return all(
        (isinstance(row, list | tuple) or (isinstance(row, np.ndarray) and row.ndim == 1))
        and len(row) == len(items)
        and not isinstance(row[0], list | np.ndarray)
        and type(row[0]) is not tuple
        for row in items
    )


def _of_one_size(named: dict[str, object], degree: int) -> list[Matrix]:
    matrices = {name: matrix_of(name, item) for name, item in named.items()}
    first, shape = next((name, matrix.shape) for name, matrix in matrices.items())
    for name, matrix in matrices.items():
        if matrix.shape != shape:
            check_square(name, matrix.shape, "")
            sizes = f"{first} is {_size(shape)} and {name} is {_size(matrix.shape)}"
            raise InputError(f"the coefficients have mixed sizes: {sizes}")
    if any(isinstance(matrix, Triplets) for matrix in matrices.values()):
        check_sparse_size(max(shape), degree)
    else:
        check_problem_size(max(shape), degree)
    return list(matrices.values())


def _in_ascending_powers(given: Any) -> Any:
    """NumPy's polynomials iterate over coefficients that are in another order or basis."""
    if isinstance(given, np.poly1d):
        return given.coeffs[::-1]
    return in_powers(given) if is_series(given) else given


def matrix_of(name: str, item: Any) -> Matrix:
    item = as_array(item)
    is_matrix = hasattr(item, "toarray") or hasattr(item, "rows") or is_ordered(item)
    is_number = isinstance(item, Number | str | np.generic | np.ndarray) or any(
        hasattr(item, mark) for mark in _MARKS_OF_A_NUMBER
    )
    if not (is_matrix or is_number):
        raise InputError(f"{name} is a {type_name(item)}; {_WHAT_WOULD_DO}")
    if isinstance(item, Triplets):
        if min(item.shape):
            return item
        item = item.dense()
    if is_scipy_sparse(item) and item.ndim == 2 and min(item.shape):
        check_sparse_size(max(item.shape), 1)
        return summed_entries(item)
    if hasattr(item, "toarray"):
        check_problem_size(max(item.shape), 1)
        item = item.toarray()
    elif hasattr(item, "rows"):  # mpmath and SymPy
        item = item.tolist()
    if has_masked(item):
        raise InputError(f"{name} has masked entries")
    try:
        # Lists go through objects, lest NumPy round a large int that stands beside a float.
        matrix = np.asarray(item, dtype=None if hasattr(item, "__array__") else object)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if matrix.size == 0:
        raise InputError(f"{name} is empty")
    if matrix.ndim == 1 and isinstance(matrix[0], list | tuple | np.ndarray):
        raise InputError(f"{name} has rows of different lengths")
    if matrix.shape in ((), (1,)):
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2:
        advice = "; reshape a flat list of entries, or put a diagonal in np.diag" * (
            matrix.ndim == 1
        )
        raise InputError(f"{name} is not a matrix: its shape is {matrix.shape}{advice}")
    if matrix.dtype == object and all(type(value) in (float, complex) for value in matrix.flat):
        return matrix.astype(complex)
    try:
        return np.frompyfunc(as_entry, 1, 1)(matrix) if matrix.dtype == object else matrix
    except ValueError as error:  # ours, or Python's limit on the digits of an integer
        raise InputError(f"{name}: {error}") from None


def _size(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))
