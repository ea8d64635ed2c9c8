"""Discs for the eigenvalues of T - F, from Gershgorin's theorem on columns."""

from typing import Any, Protocol

import numpy as np
from flint import acb, acb_mat, ctx

from tropverify.arithmetic import gershgorin
from tropverify.arithmetic.arb_numbers import float_above
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.balls import Ball, above, product_above
from tropverify.reference.newton.pair import Layout, Pair

_LEAST_BITS = 64


class Similarities(Protocol):
    """Untrusted changes of basis that make the discs small. Any choice is sound."""

    def basis(self, block: Any, noise: float) -> Any | None: ...

    def weights(self, H: Array, layout: Layout, points: Array, distances: Array) -> Array: ...


def discs(pair: Pair, F: Ball, similarities: Similarities) -> tuple[list[Any], Array]:
    """Exact centres, and radii, of discs that pair one to one with the eigenvalues of T - F."""
    centres, H = _nearly_diagonal(pair, F, similarities)
    points = np.array([complex(centre) for centre in centres])
    if not (np.isfinite(H).all() and np.isfinite(points).all()):
        return centres, np.full(len(H), np.inf)
    distances = gershgorin.distances_below(centres, points)
    exponents = similarities.weights(H, pair.whole_layout, points, distances)
    return gershgorin.discs(centres, H, distances, exponents)


def _nearly_diagonal(pair: Pair, F: Ball, similarities: Similarities) -> tuple[list[Any], Array]:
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
        # Twice the bits that are known, since S may be very ill conditioned.
        with ctx.workprec(2 * max(int(known_bits), _LEAST_BITS) + _LEAST_BITS):
            M = block - acb_mat(F.mid[span, span].tolist())
            H[span, span] = F.rad[span, span]
            S = similarities.basis(M, noise)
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
