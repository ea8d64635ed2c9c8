"""An ordering that keeps the LU of P(λ) sparse, and what that LU will cost."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from tropverify.kernel.arithmetic.arrays import Array, with_entries
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices

# Below this size an ordering saves less than it costs.
_LEAST_SIZE_FOR_METIS = 2000
# More sampled columns give a better estimate of the fill, and each costs a pass over its subtree.
_COLUMNS_SAMPLED = 100

_orderings: "WeakKeyDictionary[MatrixPolynomial, Ordering]" = WeakKeyDictionary()


class Ordering(NamedTuple):
    """``order`` is None where SuperLU's own serves. The estimates are for one triangular factor."""

    order: Array | None
    entries: float
    flops: float


def ordering_of(P: MatrixPolynomial) -> Ordering:
    """METIS's nested dissection, which is kept for every λ."""
    if P not in _orderings:
        _orderings[P] = _nested_dissection(P) or rough_ordering(P)
    return _orderings[P]


def rough_ordering(P: MatrixPolynomial) -> Ordering:
    """No ordering, and the cost of one whose separators are like the graph's widest level."""
    width = float(np.diff(level_ends(P)).max(initial=1))
    stored = sum(A.nnz for A in sparse_matrices(P))
    return Ordering(None, stored + 3 * width**2, 10 * stored + width**3)


def level_ends(P: MatrixPolynomial) -> Array:
    """How many unknowns lie within 0, 1, 2, … steps of one, in the graph of P's fullest term."""
    A = max(sparse_matrices(P), key=lambda matrix: matrix.nnz)
    graph = with_entries(A, A.data if P.is_real else np.ones(A.nnz))
    order, parents = breadth_first_order(graph, int(np.diff(A.indptr).argmax()))
    places = np.empty(P.n, dtype=int)
    places[order] = np.arange(len(order))
    parent_places, ends = places[parents[order[1:]]], [1]
    while ends[-1] < len(order):
        ends.append(1 + int(np.searchsorted(parent_places, ends[-1])))
    return np.array(ends)


def _nested_dissection(P: MatrixPolynomial) -> Ordering | None:
    try:
        import pymetis
    except ImportError:  # it has no wheel for some processors
        return None
    if P.n < _LEAST_SIZE_FOR_METIS:
        return None
    step("ordering the unknowns")
    first, *others = (with_entries(A, np.ones(A.nnz, dtype=bool)) for A in sparse_matrices(P))
    graph = csr_array(sum(others, first))
    graph = csr_array((graph + graph.T) > scipy.sparse.eye_array(P.n, dtype=bool, format="csr"))
    if not graph.nnz:
        return None
    order = np.asarray(
        pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0]
    )
    counts = _column_counts(graph, order)
    return Ordering(order, P.n * counts.mean(), P.n * (counts**2).mean())


def _column_counts(graph: csr_array, order: Array) -> Array:
    """For a sample of the factor's columns: the later neighbours of all that each one reaches.

    In a nested dissection those that it reaches are the run of unknowns just before it.
    """
    n, places = len(order), np.argsort(order).astype(np.int32)
    rows = graph[order]
    neighbours, lowest = places[rows.indices], np.arange(n)
    filled = np.flatnonzero(np.diff(rows.indptr))
    lowest[filled] = np.minimum(np.minimum.reduceat(neighbours, rows.indptr[filled]), filled)
    counts = []
    for j in ((np.arange(_COLUMNS_SAMPLED) + 0.5) * n / _COLUMNS_SAMPLED).astype(int).tolist():
        first = j
        while (earlier := int(lowest[first : j + 1].min())) < first:
            first = earlier
        reached = neighbours[rows.indptr[first] : rows.indptr[j + 1]]
        counts.append(1 + len(np.unique(reached[reached > j])))
    return np.array(counts, dtype=float)
