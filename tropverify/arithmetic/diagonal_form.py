"""Bring T - F near to a diagonal matrix, for an exact block diagonal T and a ball F."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from flint import acb, acb_mat, ctx

from tropverify.arithmetic import gershgorin
from tropverify.arithmetic.arb_numbers import float_above
from tropverify.arithmetic.arrays import Array, ldexp
from tropverify.arithmetic.balls import Ball, above, product_above

_LEAST_BITS = 64


class BlockBases(Protocol):
    """Untrusted. Any invertible basis is sound, and so is any estimate of the noise."""

    def noise(self, radii: Array) -> float: ...

    def basis(self, block: Any, noise: float) -> Any | None: ...


class DiagonalForm(NamedTuple):
    """|D S⁻¹(T - F) S D⁻¹ - diag(centres)| ≤ H, for D = 2^weights and a block diagonal S."""

    centres: list[Any]
    H: Array
    distances: Array
    """Lower bounds on those between the centres."""
    weights: Array
    bases: dict[int, Any]
    """The blocks of S that are not the identity, by their first column."""

    def column_sums(self) -> Array:
        """The radii of Gershgorin's own discs."""
        return above(self.H.sum(axis=0), len(self.H))

    def discs(self) -> tuple[list[Any], Array]:
        return gershgorin.discs(self.centres, self.H, self.distances)


def nearly_diagonal(
    blocks: Sequence[Any], F: Ball, guess: BlockBases, weigh: Callable[[Array, Array, Array], Array]
) -> DiagonalForm | None:
    """None if anything overflows.

    ``weigh`` takes H, the centres and their distances, and is untrusted.
    """
    H, bases = F.magnitude(), {}
    centres: list[Any] = []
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
            S = guess.basis(acb_mat(M), noise)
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
    weights = np.asarray(weigh(H.copy(), points, distances.copy()), dtype=int)
    if weights.any():
        H = above(ldexp(H, np.subtract.outer(weights, weights)))
    return DiagonalForm(centres, H, distances, weights, bases)


def moduli_above(M: Any) -> Array:
    return np.array([float_above(z) for z in M.entries()]).reshape(M.nrows(), M.ncols())
