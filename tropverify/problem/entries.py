"""The entries of a SciPy sparse matrix, with those at one position added up."""

from typing import Any

import numpy as np

from tropverify.arithmetic.arrays import Array

_EXACT_IN_FLOAT64 = 2**53


def summed_entries(matrix: Any) -> tuple[Array, Array, Array]:
    """Rows, columns and values, by rows, with each position once.

    Values are widened before they are added, so integers are exact. Floats are added in float64 or
    wider, in the order in which they are stored, as SciPy's ``toarray`` adds them.
    """
    triplets = matrix.tocoo()
    rows, columns, values = triplets.row, triplets.col, _widened(triplets.data)
    places = rows.astype(np.int64) * matrix.shape[1] + columns
    if (np.diff(places) > 0).all():
        return rows, columns, values
    order = np.argsort(places, kind="stable")
    is_first = np.diff(places[order], prepend=-1) > 0
    sums = np.zeros(int(is_first.sum()), dtype=values.dtype)
    with np.errstate(all="ignore"):  # an overflow is named later, as an infinite entry
        np.add.at(sums, np.cumsum(is_first) - 1, values[order])
    return rows[order[is_first]], columns[order[is_first]], sums


def to_dense(matrix: Any) -> Array:
    if matrix.ndim != 2:
        return np.asarray(matrix.toarray())
    rows, columns, values = summed_entries(matrix)
    dense = np.zeros(matrix.shape, dtype=values.dtype)
    dense[rows, columns] = values
    return dense


def _widened(values: Array) -> Array:
    if values.dtype.kind not in "biu":
        return values.astype(np.promote_types(values.dtype, float), copy=False)
    floats = values.astype(float)
    return floats if np.abs(floats).sum() < _EXACT_IN_FLOAT64 / 2 else values.astype(object)


def has_masked(given: Any, depth: int = 3) -> bool:
    """Whether an array, or any array or number within nested lists, is masked."""
    if isinstance(given, np.ma.MaskedArray):
        return bool(np.ma.is_masked(given))
    is_nested = isinstance(given, list | tuple) or (
        isinstance(given, np.ndarray) and given.dtype == object and given.ndim > 0
    )
    return is_nested and depth > 0 and any(has_masked(item, depth - 1) for item in given)
