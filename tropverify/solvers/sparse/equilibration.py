"""Scalings of a sparse polynomial at one modulus."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from tropverify.kernel.arithmetic.arrays import Array, exponent_of, largest_part
from tropverify.kernel.problem.companion import Scaling
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric, sparse_matrices
from tropverify.solvers.sparse.memo import per_problem

_SWEEPS = 12  # each halves the imbalance in bits, and is a pass over the entries
_ABSENT = -1e6
_ENTRIES_AT_ONCE = 2**16  # this spares large temporaries
# A smaller similarity is not worth the loss of a symmetric scaling.
_LEAST_IMBALANCE_BITS = 10


def equilibration(P: MatrixPolynomial, scale: int, start: Scaling | None = None) -> Scaling:
    """Ruiz's method on max_k |A_k| 2^(k·scale). It keeps a symmetric problem symmetric.

    By default it starts from the similarity that brings P nearest to normal.
    """
    matrices = [(A, _logs(A.data) + k * scale) for k, A in enumerate(sparse_matrices(P)) if A.nnz]
    rows, columns = start[:2] if start else (-balancing(P), balancing(P))
    for _ in range(_SWEEPS):
        row_tops, column_tops = np.full((2, P.n), _ABSENT, dtype=np.float32)
        for A, logs in matrices:
            lengths = np.diff(A.indptr)
            sizes = logs + (
                np.repeat(rows.astype(np.float32), lengths) + columns.astype(np.float32)[A.indices]
            )
            filled = lengths > 0
            tops = np.maximum.reduceat(sizes, A.indptr[:-1][filled])
            row_tops[filled] = np.maximum(row_tops[filled], tops)
            np.maximum.at(column_tops, A.indices, sizes)
        steps = [np.where(tops > _ABSENT, tops / 2, 0) for tops in (row_tops, column_tops)]
        rows, columns = rows - steps[0], columns - steps[1]
        if max(np.ptp(step) for step in steps) <= 1:
            break
    return Scaling(np.rint(rows).astype(int), np.rint(columns).astype(int), scale)


@per_problem
def balancing(P: MatrixPolynomial) -> Array:
    """x for which the entries 2^(x_j - x_i)·A_ij have about the moduli of their mirror images.

    A drift, as in convection, can make P far from normal, and this undoes it. x is summed along a
    spanning tree, and is zero unless that serves the other entries too.
    """
    n = P.n
    if is_symmetric(P):
        return np.zeros(n)
    A = abs(sparse_matrices(P)[0])
    mirrored = A.T.tocsr()
    is_alike = np.array_equal(A.indices, mirrored.indices)
    if is_alike and (np.abs(A.data - mirrored.data) <= 1e-9 * A.data).all():
        return np.zeros(n)
    both = csr_array(A.astype(bool).multiply(mirrored.astype(bool))).tocoo()
    if not both.nnz:
        return np.zeros(n)
    steps = (np.log2(mirrored[both.row, both.col]) - np.log2(A[both.row, both.col])) / 2
    labels = connected_components(both, directed=False)[1]
    roots = np.unique(labels, return_index=True)[1]
    parents = dijkstra(
        both, indices=roots, unweighted=True, min_only=True, return_predecessors=True
    )[1]
    parents[roots], x, is_tree = roots, np.zeros(n), parents[both.col] == both.row
    x[both.col[is_tree]] = steps[is_tree]
    while (parents[parents] != parents).any():  # each pass doubles the length of the paths summed
        x, parents = x + x[parents], parents[parents]
    left = np.abs(x[both.col] - x[both.row] - steps).sum()
    is_worthwhile = np.ptp(x) > _LEAST_IMBALANCE_BITS and left < np.abs(steps).sum() / 2
    return np.asarray(x - x.mean() if is_worthwhile else 0 * x)


def typical_scale(P: MatrixPolynomial) -> int:
    """log₂ of the least tropical root, with the median row in place of each norm."""
    heights = {k: _median_row(A) for k, A in enumerate(sparse_matrices(P)) if A.nnz}
    first, *others = heights
    return round(min(((heights[first] - heights[k]) / (k - first) for k in others), default=0))


def _median_row(A: csr_array) -> float:
    tops = np.maximum.reduceat(largest_part(A.data), A.indptr[:-1][np.diff(A.indptr) > 0])
    return float(exponent_of(np.sort(tops)[len(tops) // 2 :][:1]))


def _logs(values: Array) -> Array:
    pieces = np.array_split(values, len(values) // _ENTRIES_AT_ONCE + 1)
    return np.concatenate([np.frexp(largest_part(piece))[1] for piece in pieces], dtype=np.float32)
