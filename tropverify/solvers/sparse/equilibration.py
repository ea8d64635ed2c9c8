"""Scalings of a sparse polynomial at one modulus."""

from typing import Any

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array, exponent_of, largest_part
from tropverify.kernel.problem.companion import Scaling
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices

_SWEEPS = 12
_ABSENT = -1e6


def equilibration(P: MatrixPolynomial, scale: int) -> Scaling:
    """Ruiz's method on max_k |A_k| 2^(k·scale). It keeps a symmetric problem symmetric."""
    matrices = [(A, _logs(A.data) + k * scale) for k, A in enumerate(sparse_matrices(P)) if A.nnz]
    rows, columns = np.zeros(P.n), np.zeros(P.n)
    for _ in range(_SWEEPS):
        row_tops, column_tops = np.full(P.n, _ABSENT), np.full(P.n, _ABSENT)
        for A, logs in matrices:
            lengths = np.diff(A.indptr)
            sizes = logs + (np.repeat(rows, lengths) + columns[A.indices])
            filled = lengths > 0
            row_tops[filled] = np.maximum(
                row_tops[filled], np.maximum.reduceat(sizes, A.indptr[:-1][filled])
            )
            np.maximum.at(column_tops, A.indices, sizes)
        steps = [np.where(tops > _ABSENT, tops / 2, 0) for tops in (row_tops, column_tops)]
        rows, columns = rows - steps[0], columns - steps[1]
        if max(np.ptp(step) for step in steps) <= 1:
            break
    return Scaling(np.rint(rows).astype(int), np.rint(columns).astype(int), scale)


def typical_scale(P: MatrixPolynomial) -> int:
    """log₂ of the least tropical root, with the median row in place of each norm."""
    heights = {k: _median_row(A) for k, A in enumerate(sparse_matrices(P)) if A.nnz}
    first, *others = heights
    return round(min(((heights[first] - heights[k]) / (k - first) for k in others), default=0))


def _median_row(A: Any) -> float:
    tops = np.maximum.reduceat(largest_part(A.data), A.indptr[:-1][np.diff(A.indptr) > 0])
    return float(exponent_of(np.sort(tops)[len(tops) // 2 :][:1]))


def _logs(values: Array) -> Array:
    return np.asarray(np.frexp(largest_part(values))[1], dtype=float)
