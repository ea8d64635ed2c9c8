"""The matrix of an operator that can only be applied to vectors."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tropverify.display import cost
from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.messages import step
from tropverify.limits import MAX_EIGENVALUES, check_sparse_size

_COLUMNS_TIMED, _COLUMNS_IN_A_STEP = 16, 256
_BYTES_OF_AN_ENTRY = 64  # with its indices, and the copies that make a problem of it
_DENSE_SHARE = 0.25
# A solve within the operator loses digits, so these are far above the rounding of one product.
_MISFIT_IN_DOUBLE, _MISFIT_IN_SINGLE = 1e-6, 1e-3


class Operator(NamedTuple):
    shape: tuple[int, int]
    apply: Callable[[Array], Any]
    dtype: Any = float

    def times(self, x: Array) -> Array:
        """``apply`` gets a vector of its own, since it may write to it."""
        image = np.asarray(self.apply(x.astype(np.result_type(self.dtype, float)))).ravel()
        if len(image) != self.shape[0] or not np.isfinite(image).all():
            raise InputError(f"a product with it is not a vector of {self.shape[0]} finite numbers")
        return image


def matrix_of(operator: Operator) -> tuple[Any, float]:
    """Its products with the columns of the identity, and how far it is from acting as they do."""
    height, width = operator.shape
    if not min(height, width):
        raise InputError("it is empty")
    check_sparse_size(max(height, width), 1)
    work = f"forming a matrix from {width} products"
    rows, values, unit = [], [], np.zeros(width)
    for j in range(width):
        if j % _COLUMNS_IN_A_STEP == 0:
            step(f"{work}: {j} are done")
        unit[j - 1], unit[j] = 0, 1
        column = operator.times(unit)
        rows.append(np.flatnonzero(column != 0))
        values.append(column[rows[-1]])
        if j == 0:
            started = time.monotonic()  # the first product may have compiled or factorized
        elif j == _COLUMNS_TIMED:
            seconds, entries = time.monotonic() - started, np.median(list(map(len, rows))) * width
            cost.announce(work, seconds / j * width, float(entries) * _BYTES_OF_AN_ENTRY)
    pointers = np.cumsum([0, *map(len, rows)])
    matrix = scipy.sparse.csc_array(
        (np.concatenate(values), np.concatenate(rows), pointers), shape=operator.shape
    )
    if (misfit := _misfit(operator, matrix)) > _tolerance(operator, matrix):
        raise InputError(
            "it is not linear: its product with a random vector differs from that of its columns, "
            f"by {misfit:.1g} of their size. If it has an iterative solve, tighten its tolerance"
        )
    is_full = matrix.nnz > _DENSE_SHARE * height * width and max(height, width) <= MAX_EIGENVALUES
    return matrix.toarray() if is_full else matrix, misfit


def checked_against(operator: Operator, matrix: Any) -> Any:
    """The matrix that was read from an object's storage, if it acts as the object does."""
    if _misfit(operator, matrix) > _tolerance(operator, matrix):
        raise InputError("its stored entries do not give its products; give it as a SciPy matrix")
    return matrix


def _tolerance(operator: Operator, matrix: Any) -> float:
    is_single = any(np.dtype(kind).char in "efF" for kind in (operator.dtype, matrix.dtype))
    return _MISFIT_IN_SINGLE if is_single else _MISFIT_IN_DOUBLE


def _misfit(operator: Operator, matrix: Any) -> float:
    """Row by row, lest a penalty of 1e30 hide the others. A tiny row may be all rounding."""
    parts = 3 * np.random.default_rng(0).standard_normal((2, operator.shape[1]))
    x = parts[0] + 1j * parts[1] if np.dtype(operator.dtype).kind == "c" else parts[0]
    sizes = abs(matrix) @ np.abs(x)
    sizes = np.maximum(sizes, max(np.median(sizes), np.finfo(float).tiny))
    with np.errstate(over="ignore"):
        return max(float((np.abs(operator.times(v) - matrix @ v) / sizes).max()) for v in (x, -x))
