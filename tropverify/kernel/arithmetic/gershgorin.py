"""Gershgorin's theorem on columns, for any matrix M with |M - diag(centres)| ≤ H."""

import numpy as np
from flint import acb
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tropverify.kernel.arithmetic.arb_numbers import float_above, float_below
from tropverify.kernel.arithmetic.arrays import EPS, Array, largest_part
from tropverify.kernel.arithmetic.balls import TINY, above, size

# Two centres this close, relative to their size, are subtracted in Arb.
_LOST_IN_FLOAT64 = 2.0**-46


def discs(centres: list[acb], H: Array, distances: Array) -> tuple[list[acb], Array]:
    """Exact centres, and radii, of discs that pair one to one with the eigenvalues of M.

    ``distances`` is from `distances_below`.
    """
    centres, H = list(centres), H.copy()
    own = H.diagonal().copy()
    np.fill_diagonal(H, 0)
    others = above(H.sum(axis=0), len(H))
    radii = above(own + others)
    slack = (distances - above(np.add.outer(radii, radii))) * (1 - 2 * EPS)
    np.fill_diagonal(slack, np.inf)
    touching = ~(slack > TINY)
    isolated = ~touching.any(axis=1)
    # Scaling row j by 1/t and column j by t shrinks disc j, and widens disc k by less than
    # H[j, k]/t. While that is within the slack, disc j keeps its one eigenvalue.
    t = above((H / np.where(touching, 1, slack)).max(axis=1))
    radii = np.where(isolated, np.minimum(radii, above(own + t * others)), radii)
    return _cover_components(centres, radii, touching)


def distances_below(centres: list[acb], points: Array) -> Array:
    """A symmetric matrix of lower bounds on |c_i - c_j|."""
    errors = np.array([float_above(c - p) for c, p in zip(centres, points.tolist(), strict=True)])
    apart = largest_part(np.subtract.outer(points, points)) * (1 - 2 * EPS) - TINY
    distances = (apart - above(np.add.outer(errors, errors))) * (1 - 2 * EPS)
    distances[~np.isfinite(distances)] = 0
    for i, j in np.argwhere(np.triu(distances < _LOST_IN_FLOAT64 * size(points), 1)).tolist():
        distances[i, j] = distances[j, i] = float_below(centres[i] - centres[j])
    return distances


def _cover_components(centres: list[acb], radii: Array, touching: Array) -> tuple[list[acb], Array]:
    """m touching discs hold m eigenvalues among them, so each gives way to one that covers all."""
    if not touching.any():
        return centres, radii
    _, labels = connected_components(csr_array(touching), directed=False)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        centre = acb(sum(centres[j] for j in members) / len(members)).mid()
        offsets = np.array([float_above(centres[j] - centre) for j in members])
        radii[members] = above(offsets + radii[members]).max()
        for j in members:
            centres[j] = centre
    return centres, radii
