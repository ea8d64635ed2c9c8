"""A sparse problem in a file, as four lists: each entry's power, row, column and value."""

from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.declared import VERSION_WITH_PARTS, check_sparse_shape
from tropverify.formats.sparse import Entries, first_outside
from tropverify.formats.values import Variables, is_numeric
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices
from tropverify.limits import check_problem_size


def sparse_fields(P: MatrixPolynomial) -> dict[str, Any]:
    """Positions count from 0."""
    lists = [A.tocoo() for A in sparse_matrices(P)]
    return {
        "format": VERSION_WITH_PARTS,
        "kind": "problem",
        "n": P.n,
        "degree": P.degree,
        "powers": np.repeat(np.arange(len(lists), dtype=np.int32), [A.nnz for A in lists]),
        "rows": np.concatenate([A.row for A in lists]),
        "columns": np.concatenate([A.col for A in lists]),
        "values": np.concatenate([A.data for A in lists]),
    }


def saved_matrices(variables: Variables) -> Variables:
    """The coefficients, under the names A0, A1, …"""
    (n,), (degree,) = (_whole_numbers(variables, name, 1).tolist() for name in ("n", "degree"))
    powers, rows, columns = (_whole_numbers(variables, k) for k in ("powers", "rows", "columns"))
    values: Any = variables.get("values")
    is_list = isinstance(values, np.ndarray) and is_numeric(values)
    if not (is_list and values.shape == powers.shape == rows.shape == columns.shape):
        raise InputError("the sparse problem is damaged: its lists differ in length")
    check_sparse_shape((n, n), len(values))
    check_problem_size(1, degree)
    check_sparse_shape([n * degree])
    steps = np.diff(powers), np.diff(rows * n + columns)
    is_ordered = ((steps[0] > 0) | ((steps[0] == 0) & (steps[1] > 0))).all()
    is_inside = n and (powers <= degree).all() and (np.maximum(rows, columns) < n).all()
    if not (is_ordered and is_inside):
        raise InputError("the sparse problem is damaged: a position is out of range or of order")
    parts = (powers == k for k in range(degree + 1))
    matrices = (Entries(rows[own], columns[own], values[own], (n, n)).matrix() for own in parts)
    return {f"A{k}": A for k, A in enumerate(matrices)}


def _whole_numbers(variables: Variables, name: str, length: int | None = None) -> Any:
    value = variables.get(name)
    if isinstance(value, np.ndarray) and is_numeric(value) and length in (None, value.size):
        numbers = (value.astype(complex) if value.dtype == object else value).ravel()
        if not numbers.imag.any() and first_outside(numbers.real, 0, 2**31 - 1) is None:
            return numbers.real.astype(np.int64)
    raise InputError(f"the sparse problem is damaged: {name} is missing or malformed")
