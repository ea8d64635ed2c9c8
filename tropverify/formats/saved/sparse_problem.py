"""A sparse problem in a file, as four lists: each entry's power, row, column and value."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from tropverify.errors import InputError
from tropverify.formats.values import NEWEST_VERSION, Variables, check_sparse_shape, is_numeric
from tropverify.kernel.problem.entries import Triplets
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices
from tropverify.limits import check_problem_size

_PLACES = ("powers", "rows", "columns")


def sparse_fields(P: MatrixPolynomial) -> dict[str, Any]:
    """Positions count from 0."""
    lists = [A.tocoo() for A in sparse_matrices(P)]
    return {
        "format": NEWEST_VERSION,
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
    (n,), (degree,), powers, rows, columns = (
        _whole_numbers(variables, name, length)
        for name, length in (("n", 1), ("degree", 1), *((name, None) for name in _PLACES))
    )
    values = variables.get("values")
    if not (
        isinstance(values, np.ndarray)
        and is_numeric(values)
        and values.shape == powers.shape == rows.shape == columns.shape
    ):
        raise InputError("the sparse problem is damaged: its lists differ in length")
    check_sparse_shape((n, n), len(values))
    check_problem_size(1, degree)
    check_sparse_shape([n * degree])
    steps = np.diff(powers), np.diff(rows * n + columns)
    is_ordered = ((steps[0] > 0) | ((steps[0] == 0) & (steps[1] > 0))).all()
    if not (
        is_ordered and n and (powers <= degree).all() and (np.maximum(rows, columns) < n).all()
    ):
        raise InputError("the sparse problem is damaged: a position is out of range or of order")
    matrices: Variables = {}
    for k in range(degree + 1):
        i, j, own, shape = (
            rows[powers == k],
            columns[powers == k],
            values[powers == k],
            (int(n), int(n)),
        )
        matrices[f"A{k}"] = (
            Triplets(shape, i, j, own)
            if own.dtype == object
            else coo_array((own, (i, j)), shape=shape)
        )
    return matrices


def _whole_numbers(variables: Variables, name: str, length: int | None) -> Any:
    value = variables.get(name)
    if isinstance(value, np.ndarray) and is_numeric(value) and length in (None, value.size):
        numbers = (value.astype(complex) if value.dtype == object else value).ravel()
        if (
            (numbers == np.rint(numbers.real)) & (numbers.real >= 0) & (numbers.real < 2**31)
        ).all():
            return numbers.real.astype(np.int64)
    raise InputError(f"the sparse problem is damaged: {name} is missing or malformed")
