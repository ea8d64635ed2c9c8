"""Gershgorin's discs by columns for T - F, with T exact and block diagonal, and F a ball."""

# See "The discs" in docs/proofs.md.
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, ctx
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tropverify.kernel.arithmetic.arb_numbers import float_above, float_below
from tropverify.kernel.arithmetic.arrays import EPS, Array, exponents_for, largest_part, ldexp
from tropverify.kernel.arithmetic.balls import TINY, Ball, above, product_above, size

_LEAST_BITS = 64
# Two centres this close, relative to their size, are subtracted in Arb.
_LOST_IN_FLOAT64 = 2.0**-46


class Similarities(NamedTuple):
    """An engine's changes of basis that make the discs small. Any that are invertible are sound."""

    noise: Callable[[Array], float]
    """From the radii of a block's entries to the size below which it has no information."""
    basis: Callable[[acb_mat, float], acb_mat | None]
    """From a block and its noise to about its eigenvectors; None if it is diagonal enough."""
    weights: Callable[[Array, Array, Array], Array]
    """From H, the centres and their distances, to an exponent of two for each column."""


class DiagonalForm(NamedTuple):
    """|D S⁻¹(T - F) S D⁻¹ - diag(centres)| ≤ H, for D = 2^weights and a block diagonal S."""

    centres: list[acb]
    H: Array
    distances: Array
    """Lower bounds on those between the centres."""
    weights: Array
    bases: dict[int, acb_mat]
    """The blocks of S that are not the identity, by their first column."""

    def column_sums(self) -> Array:
        """The radii of Gershgorin's own discs."""
        return above(self.H.sum(axis=0), len(self.H))

    def discs(self) -> tuple[list[acb], Array]:
        return _discs(self.centres, self.H, self.distances)


def nearly_diagonal(blocks: Sequence[acb_mat], F: Ball, guess: Similarities) -> DiagonalForm | None:
    """Of T - F, where T has these diagonal ``blocks``; None if anything overflows."""
    H, bases = F.magnitude(), {}
    centres: list[acb] = []
    for block in blocks:
        j = len(centres)
        span = slice(j, j + block.nrows())
        if block.nrows() == 1:
            diagonal = block[0, 0] - acb(complex(F.mid[j, j]))
            centres.append(diagonal.mid())
            H[j, j] = above(F.rad[j, j] + float_above(diagonal - centres[-1]))
            continue
        noise = guess.noise(F.rad[span, span])
        known_bits = np.frexp(max(map(float_above, block.entries())))[1] - np.frexp(noise)[1]
        # Twice the bits that are known, since S may be very ill conditioned.
        with ctx.workprec(2 * max(int(known_bits), _LEAST_BITS) + _LEAST_BITS):
            M = block - acb_mat(F.mid[span, span].tolist())
            H[span, span] = F.rad[span, span]
            S = guess.basis(M, noise)
            if S is not None:
                bases[j] = S = S.mid()
                inverse = S.solve(acb_mat(S.nrows(), S.nrows(), 1), nonstop=True)
                M = inverse * (M * S)
                H[span] = product_above(moduli_above(inverse), H[span])
                H[:, span] = product_above(H[:, span], moduli_above(S))
            for i in range(M.nrows()):
                centres.append(M[i, i].mid())
                M[i, i] -= centres[-1]
            H[span, span] = above(H[span, span] + moduli_above(M))
    points = np.array([complex(centre) for centre in centres])
    if len(centres) != len(H) or not (np.isfinite(H).all() and np.isfinite(points).all()):
        return None
    distances = _distances_below(centres, points)
    weights = exponents_for(len(H), guess.weights(H, points, distances))
    if weights.any():
        H = above(ldexp(H, np.subtract.outer(weights, weights)))
    return DiagonalForm(centres, H, distances, weights, bases)


def moduli_above(M: acb_mat) -> Array:
    return np.array([float_above(z) for z in M.entries()]).reshape(M.nrows(), M.ncols())


def _discs(centres: list[acb], H: Array, distances: Array) -> tuple[list[acb], Array]:
    """Exact centres, and radii, of discs that pair one to one with the eigenvalues of M.

    That is any matrix with |M - diag(centres)| ≤ H. ``distances`` is from `_distances_below`.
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


def _distances_below(centres: list[acb], points: Array) -> Array:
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
