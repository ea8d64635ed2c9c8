"""Bipartite matching, and the bottleneck assignment by a threshold search over it."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from tropverify.kernel.arithmetic.arrays import Array, is_scipy_sparse


def matching(allowed: Any) -> Array | None:
    """A different allowed column for every row, if that can be had. The mask may be sparse."""
    partners = largest_matching(allowed)
    return None if (partners < 0).any() else partners


def largest_matching(allowed: Any) -> Array:
    """A different allowed column for as many rows as can have one, and -1 for the others.

    This is Hopcroft and Karp's method in the form of a flow. SciPy's own
    ``maximum_bipartite_matching`` takes exponential time on the banded graphs of real spectra
    (https://github.com/scipy/scipy/issues/26147).
    """
    rows, columns = allowed.shape
    sink = rows + columns + 1  # after the source, the rows and the columns
    targets = (allowed.tocsr() if is_scipy_sparse(allowed) else allowed).nonzero()[1]
    heads = [1 + np.arange(rows), 1 + rows + targets, np.full(columns, sink)]
    degrees = np.concatenate([[0, rows], allowed.sum(axis=1), np.ones(columns), [0]])
    edges = np.concatenate(heads).astype(np.int32)
    pointers = degrees.cumsum().astype(np.int32)
    network = csr_array((np.ones_like(edges), edges, pointers), shape=(sink + 1, sink + 1))
    found = maximum_flow(network, 0, sink, method="dinic")
    used, partners = found.flow[1 : rows + 1] > 0, np.full(rows, -1)
    partners[np.diff(used.indptr) > 0] = used.indices - rows - 1
    return partners


def bottleneck(costs: Array) -> Array:
    """A column for each row, all different, whose largest cost is least. Rows ≤ columns."""
    least = costs.min(axis=1).max()
    if costs.shape[0] == costs.shape[1]:
        least = max(least, costs.min(axis=0).max())
    best = matching(costs <= least)
    if best is not None:
        return best
    thresholds = np.unique(costs[costs > least])
    best = np.arange(len(costs))
    low, high = 0, len(thresholds) - 1
    while low < high:
        # Gallop up from below, where the graphs are sparse and the matchings quick.
        middle = min((low + high) // 2, 4 * low + len(costs))
        found = matching(costs <= thresholds[middle])
        if found is None:
            low = middle + 1
        else:
            best, high = found, middle
    return best
