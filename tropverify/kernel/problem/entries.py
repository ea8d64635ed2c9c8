"""Matrices as lists of entries, and the few operations on them that must not round."""

# See "The problem" in docs/proofs.md.
from collections.abc import Iterable, Iterator, Sequence, ValuesView
from typing import Any, NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import Array, is_scipy_sparse
from tropverify.kernel.arithmetic.scalars import Exact, exact_value
from tropverify.kernel.problem import foreign
from tropverify.kernel.problem.inexact import Inexact

_EXACT_IN_FLOAT64 = 2**53


class Triplets(NamedTuple):
    """A sparse matrix by rows, with each position once. It can hold exact numbers."""

    shape: tuple[int, int]
    row: Array
    column: Array
    values: Array

    @property
    def ndim(self) -> int:
        return 2

    def dense(self) -> Array:
        matrix = np.zeros(self.shape, dtype=self.values.dtype)
        matrix[self.row, self.column] = self.values
        return matrix


def summed_entries(matrix: Any) -> Triplets:
    """A SciPy sparse matrix, with the entries at one position added up.

    Values are widened before they are added, so integers are exact. Floats are added in float64 or
    wider, in the order in which they are stored, as SciPy's ``toarray`` adds them.
    """
    is_tidy = matrix.format == "csc" and matrix.has_canonical_format  # so no sort is needed
    triplets = (matrix.tocsr() if is_tidy else matrix).tocoo()
    rows, columns, values = triplets.row, triplets.col, _widened(triplets.data)
    places = rows.astype(np.int64) * matrix.shape[1] + columns
    if (np.diff(places) > 0).all():
        return Triplets(matrix.shape, rows, columns, values)
    order = np.argsort(places, kind="stable")
    is_first = np.diff(places[order], prepend=-1) > 0
    sums = np.zeros(int(is_first.sum()), dtype=values.dtype)
    with np.errstate(all="ignore"):  # an overflow is named later, as an infinite entry
        np.add.at(sums, np.cumsum(is_first) - 1, values[order])
    return Triplets(matrix.shape, rows[order[is_first]], columns[order[is_first]], sums)


def to_dense(matrix: Any) -> Array:
    return summed_entries(matrix).dense() if matrix.ndim == 2 else np.asarray(matrix.toarray())


def as_triplets(matrix: Array | Triplets) -> Triplets:
    if isinstance(matrix, Triplets):
        return matrix
    is_numeric = matrix.dtype.kind in "biufcO"
    rows, columns = np.nonzero(matrix != 0 if is_numeric else np.ones(matrix.shape))
    return Triplets((len(matrix), matrix.shape[1]), rows, columns, matrix[rows, columns])


def identity(like: Array | Triplets) -> Array | Triplets:
    n = like.shape[0]
    if isinstance(like, Triplets):
        return Triplets((n, n), np.arange(n), np.arange(n), np.ones(n))
    return np.eye(n)


def negated(matrix: Any) -> Any:
    """The exact negative of an array or `Triplets`. What is no number is left for its error."""
    if isinstance(matrix, Triplets):
        return matrix._replace(values=negated(matrix.values))
    if matrix.dtype.kind in "biu":
        matrix = _widened(matrix)
    if matrix.dtype.kind in "fc":
        return -matrix
    return np.frompyfunc(_negative, 1, 1)(matrix)


def _negative(value: object) -> object:
    if isinstance(value, Inexact):
        return -value
    try:
        exact = exact_value(value)
    except InputError:
        return value
    return Exact(-exact.re, -exact.im) if isinstance(exact, Exact) else value


def _widened(values: Array) -> Array:
    if values.dtype.kind not in "biu":
        return values.astype(np.promote_types(values.dtype, float), copy=False)
    floats = values.astype(float)
    return floats if np.abs(floats).sum() < _EXACT_IN_FLOAT64 / 2 else values.astype(object)


def as_array(given: Any) -> Any:
    """What another library holds, as an array of NumPy or SciPy. Anything else is left as it is."""
    given = foreign.adapters().array_of(given)
    if isinstance(given, np.ndarray | np.generic) or not hasattr(given, "__array__"):
        return given
    if hasattr(given, "rows") or is_scipy_sparse(given):  # SymPy's entries stay exact
        return given
    try:
        array = np.asarray(given)
        return array.astype(np.float32) if array.dtype.name == "bfloat16" else array
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"a {foreign.type_name(given)} did not become an array: {error}") from None


def is_ordered(given: object) -> bool:
    """Whether it is a list or the like. A graph or a mapping iterates over other things."""
    if isinstance(given, np.ndarray):
        return given.ndim > 0
    if type(given).__module__.startswith("sympy."):
        return isinstance(given, Iterable)
    is_text = isinstance(given, str | bytes | bytearray)
    return isinstance(given, Sequence | Iterator | ValuesView) and not is_text


def has_masked(given: Any, depth: int = 3) -> bool:
    """Whether an array, or any array or number within nested lists, is masked."""
    if isinstance(given, np.ma.MaskedArray):
        return bool(np.ma.is_masked(given))
    is_nested = isinstance(given, list | tuple) or (
        isinstance(given, np.ndarray) and given.dtype == object and given.ndim > 0
    )
    return is_nested and depth > 0 and any(has_masked(item, depth - 1) for item in given)
