"""Discs for the eigenvalues of T - F, from Gershgorin's theorem on columns."""

from typing import Any

import numpy as np
from flint import acb, acb_mat, ctx
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tropverify.arithmetic.arb_numbers import float_above, float_below
from tropverify.arithmetic.arrays import EPS, Array, largest_part, ldexp
from tropverify.arithmetic.balls import TINY, Ball, above, product_above, size
from tropverify.reference.newton.guess.similarity import diagonalizing_basis, weights
from tropverify.reference.newton.pair import Pair


def discs(pair: Pair, F: Ball, target: float) -> tuple[list[Any], Array]:
    """Exact centres, and radii, of discs that pair one to one with the eigenvalues of T - F.

    ``target`` is the relative radius hoped for. It only guides the choice of similarities.
    """
    centres, H = _nearly_diagonal(pair, F, target)
    points = np.array([complex(centre) for centre in centres])
    if not (np.isfinite(H).all() and np.isfinite(points).all()):
        return centres, np.full(len(H), np.inf)
    distances = _distances_below(centres, points)
    exponents = weights(H, pair.whole_layout, points, distances, target)
    H = above(ldexp(H, np.subtract.outer(exponents, exponents)))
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


def _nearly_diagonal(pair: Pair, F: Ball, target: float) -> tuple[list[Any], Array]:
    """c and H with |S⁻¹(T - F)S - diag c| ≤ H, for some invertible block diagonal S."""
    H, centres = F.magnitude(), []
    for index, block in enumerate(pair.whole_blocks):
        span = pair.whole_layout.span(index)
        if block.nrows() == 1:
            j = span.start
            diagonal = block[0, 0] - acb(complex(F.mid[j, j]))
            centres.append(diagonal.mid())
            H[j, j] = above(F.rad[j, j] + float_above(diagonal - centres[-1]))
            continue
        noise = float(F.rad[span, span].max())
        known_bits = np.frexp(float_above(block.trace()))[1] - np.frexp(noise)[1]
        with ctx.workprec(2 * max(int(known_bits), 64) + 64):  # S may be very ill conditioned
            M = block - acb_mat(F.mid[span, span].tolist())
            H[span, span] = F.rad[span, span]
            S = diagonalizing_basis(M, noise, target)
            if S is not None:
                inverse = S.solve(acb_mat(S.nrows(), S.nrows(), 1), nonstop=True)
                M = inverse * (M * S)
                H[span] = product_above(_moduli_above(inverse), H[span])
                H[:, span] = product_above(H[:, span], _moduli_above(S))
            for j in range(M.nrows()):
                centres.append(M[j, j].mid())
                M[j, j] -= centres[-1]
            H[span, span] = above(H[span, span] + _moduli_above(M))
    return centres, H


def _moduli_above(M: Any) -> Array:
    return np.array([float_above(z) for z in M.entries()]).reshape(M.nrows(), M.ncols())


def _distances_below(centres: list[Any], points: Array) -> Array:
    """A symmetric matrix of lower bounds on |c_i - c_j|."""
    errors = np.array([float_above(c - p) for c, p in zip(centres, points.tolist(), strict=True)])
    apart = largest_part(np.subtract.outer(points, points)) * (1 - 2 * EPS) - TINY
    distances = (apart - above(np.add.outer(errors, errors))) * (1 - 2 * EPS)
    distances[~np.isfinite(distances)] = 0
    for i, j in np.argwhere(np.triu(distances < 2**-46 * size(points), 1)).tolist():
        distances[i, j] = distances[j, i] = float_below(centres[i] - centres[j])
    return distances


def _cover_components(centres: list[Any], radii: Array, touching: Array) -> tuple[list[Any], Array]:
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
