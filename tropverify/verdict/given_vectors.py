"""The backward errors of the eigenpairs that were given."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx

from tropverify.adapters.free import free_rows
from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arb_numbers import to_acb
from tropverify.kernel.arithmetic.arrays import EPS, Array, is_scipy_sparse, unit_columns
from tropverify.kernel.arithmetic.scalars import Exact, Extended, exact_value
from tropverify.kernel.claims.regions import ORIGIN
from tropverify.kernel.messages import step
from tropverify.kernel.problem.entries import as_array, has_masked, is_ordered
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    coefficient_balls,
    fits_dense,
    given_shape,
)
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.policy.rounding import digits_of_a_format, is_single, relative_error
from tropverify.solvers.qz.residuals import Evaluator

_RESIDUAL_BITS = 192
# Past this many products, and up to this many digits, a residual in float64 decides the check.
_MOST_PRODUCTS_IN_ARB = 10**7
_MOST_DIGITS_IN_FLOAT64 = 26


def as_vectors(vectors: Any, P: MatrixPolynomial, count: int) -> Array:
    """Complex columns of length P.n; exact numbers if any entry has more digits than that.

    A tall P was padded with columns of zeros, and the entries that meet those mean nothing.
    """
    if isinstance(P, SingularValues):
        return _as_columns(as_array(vectors), P.shape[1], count)
    length, vectors = given_shape(P)[1], _with_kets_as_columns(as_array(vectors))
    free = origin_of(P).free
    if free and free[1] > P.n and getattr(vectors, "shape", ())[:1] == (free[1],):
        return free_rows(_as_columns(vectors, free[1], count), free[0])
    try:
        matrix = _as_columns(vectors, length, count)
    except InputError as error:
        try:
            matrix = _as_columns(vectors, P.n, count)[:length]
        except InputError:
            raise error from None
    if length == P.n:
        return matrix
    padding = np.empty((P.n - length, count), dtype=matrix.dtype)
    padding.fill(ORIGIN if matrix.dtype == object else 0)
    return np.vstack([matrix, padding])


def eps_of(vectors: Array) -> float:
    """The precision that their entries show: float32's, that of a file's digits, or float64's."""
    entries = np.nan_to_num(vectors.astype(complex, copy=False))
    if is_single(entries):
        return float(np.finfo(np.float32).eps)
    return relative_error(digits) if (digits := digits_of_a_format(entries)) else EPS


def _with_kets_as_columns(vectors: Any) -> Any:
    """QuTiP's ``eigenstates`` gives a list or an array of kets."""
    is_list = isinstance(vectors, list | tuple) or getattr(vectors, "shape", ())[1:] == ()
    if not (is_list and is_ordered(vectors) and any(hasattr(x, "isket") for x in vectors)):
        return vectors
    columns = [as_array(x) for x in vectors if getattr(x, "isket", False)]
    if len(columns) < len(vectors) or len({column.shape for column in columns}) > 1:
        raise InputError("the eigenvectors must all be kets of one length")
    return np.hstack(columns)


def _as_columns(vectors: Any, n: int, count: int) -> Array:
    if has_masked(vectors):
        raise InputError("the eigenvectors have masked entries")
    if is_scipy_sparse(vectors):
        _check_shape(vectors.shape, n, count)
        vectors = vectors.toarray()
    try:
        matrix = np.asarray(vectors.tolist() if hasattr(vectors, "rows") else vectors)
        floats = matrix.astype(complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the eigenvectors must be a matrix of numbers") from None
    if not (isinstance(vectors, np.ndarray) and matrix.dtype.char in "efdFD"):
        matrix = np.asarray(vectors.tolist() if hasattr(vectors, "tolist") else vectors, object)
    if matrix.ndim == 1 and min(n, count) <= 1 and matrix.size == n * count:
        matrix, floats = matrix.reshape(n, count), floats.reshape(n, count)
    _check_shape(matrix.shape, n, count)
    if matrix.dtype != object:
        return floats
    # A column with inf or NaN is as unusable as a zero one, and must not cost the others a digit.
    is_finite = np.isfinite(floats).all(axis=0)
    matrix = np.where(is_finite, np.frompyfunc(_as_python, 1, 1)(matrix), 0)
    if ((matrix != floats) & is_finite).any():
        return np.asarray(np.frompyfunc(exact_value, 1, 1)(matrix))
    return floats


def _check_shape(shape: tuple[int, ...], n: int, count: int) -> None:
    if shape != (n, count):
        hint = "; these seem to be its rows, so transpose it" if shape == (count, n) else ""
        raise InputError(
            f"the eigenvectors must be the columns of a {n}×{count} matrix, "
            f"and its shape is {shape}{hint}"
        )


def _as_python(entry: Any) -> Any:
    """NumPy would round its own integers to compare them with a float."""
    return entry.item() if isinstance(entry, np.generic | np.ndarray) else entry


def pair_errors(
    P: MatrixPolynomial, values: Sequence[Extended], vectors: Array, min_digits: float
) -> Array:
    """‖P(λ)x‖ / (‖x‖ Σ|λ|^k ‖A_k‖). NaN where λ or x is unusable."""
    step("residuals of the eigenvectors")
    floats = vectors.astype(complex, copy=False)
    usable = np.isfinite(floats).all(axis=0) & floats.any(axis=0)
    usable &= np.array([value == value for value in values], dtype=bool)
    errors = np.full(len(values), np.nan)
    if not usable.any():
        return errors
    kept = [value for value, ok in zip(values, usable, strict=True) if ok]
    is_large = P.n**2 * (P.degree + 1) * max(len(kept), 20) > _MOST_PRODUCTS_IN_ARB
    if not fits_dense(P) or (is_large and min_digits <= _MOST_DIGITS_IN_FLOAT64):
        points = np.array([complex(value) for value in kept])
        errors[usable] = Evaluator(P).errors_of(points, unit_columns(floats[:, usable]))
    else:
        with ctx.workprec(max(_RESIDUAL_BITS, math.ceil(4 * min_digits))):
            errors[usable] = _in_arb(P, kept, vectors[:, usable])
    return errors


def _in_arb(P: MatrixPolynomial, values: Sequence[Extended], vectors: Array) -> list[float]:
    rows = vectors.T.tolist()
    X = acb_mat([list(map(to_acb, row)) for row in rows] if vectors.dtype == object else rows)
    products = [X * coefficient_balls(P, k).transpose() for k in range(P.degree + 1)]
    norms = [arb(2) ** log if log > -math.inf else arb(0) for log in P.log2_norms.tolist()]
    errors = []
    for j, value in enumerate(values):
        point = to_acb(value) if isinstance(value, Exact) else acb(0)
        residual, size = _row(products[-1], j), norms[-1]
        for k in range(P.degree - 1, -1, -1) if isinstance(value, Exact) else ():
            residual = residual * point + _row(products[k], j)
            size = size * abs(point) + norms[k]
        errors.append(0.0 if size == 0 else float(_norm(residual) / (size * _norm(_row(X, j)))))
    return errors


def _row(matrix: acb_mat, j: int) -> acb_mat:
    return acb_mat([[matrix[j, i] for i in range(matrix.ncols())]])


def _norm(row: acb_mat) -> arb:
    row = row.mid()
    return (row * row.conjugate().transpose())[0, 0].real.mid().sqrt()
