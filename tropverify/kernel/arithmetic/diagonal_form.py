"""Bring T - F near to a diagonal matrix, for an exact block diagonal T and a ball F."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, ctx

from tropverify.kernel.arithmetic import gershgorin
from tropverify.kernel.arithmetic.arb_numbers import float_above
from tropverify.kernel.arithmetic.arrays import Array, exponents_for, ldexp
from tropverify.kernel.arithmetic.balls import Ball, above, product_above

_LEAST_BITS = 64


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
        return gershgorin.discs(self.centres, self.H, self.distances)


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
    distances = gershgorin.distances_below(centres, points)
    weights = exponents_for(len(H), guess.weights(H, points, distances))
    if weights.any():
        H = above(ldexp(H, np.subtract.outer(weights, weights)))
    return DiagonalForm(centres, H, distances, weights, bases)


def moduli_above(M: acb_mat) -> Array:
    return np.array([float_above(z) for z in M.entries()]).reshape(M.nrows(), M.ncols())
