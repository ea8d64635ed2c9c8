"""Where Ritz values leave room for the edge of a disc, and for the end of those taken out."""

import math
from typing import NamedTuple

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.solvers.sparse.krylov import Ritz

INNER_RESIDUAL = 1e-12  # a smaller one takes more solves, and a larger one a Newton step
OUTER_RESIDUAL = 1e-7  # those beyond the disc only have to stay outside it
GAP = 1e-3  # the relative gap that an edge should lie in; narrower ones need sharper discs
LEAST_GAP = 1e-6  # eigenvalues that are nearer are taken for copies
_NEXT_FEW = 8  # the disc takes in up to so many more to reach a wider gap
FAR_BEYOND = 1e7  # an eigenvalue so many times as far may be a rounded infinity
_FAR_ON_A_RAY = 1e3  # one so many times as far as the nearest is damped wherever it lies


class Split(NamedTuple):
    """The nearest ``inner`` lie in Ω, and ``total`` are taken out.

    The probes' terms fall by ``rate``. If the rest lie on a ray from the shift, ``one_sided`` is
    the offset of about the nearest.
    """

    radius: float
    inner: int
    total: int
    rate: float
    one_sided: float = 0.0


def split_at_gaps(ritz: Ritz, needed: float, wall: float, is_real: bool) -> Split | None:
    """The edge of Ω, and the end of what is taken out, each lie in a gap between the distances.

    Where the offsets are likely to be real, that of a rough Ritz value is taken to be.
    """
    distances = np.append(ritz.distances, np.inf)
    good = int(np.argmin(np.append(ritz.residuals <= OUTER_RESIDUAL, False)))
    good = min(good, int((distances <= min(FAR_BEYOND**0.5 * needed, wall)).sum()))
    first = int((distances <= needed).sum())
    if first > good:
        return None
    # Gap j lies after the nearest j.
    edges = np.maximum(np.append(0, distances)[first : good + 1], needed)
    gaps = 1 - edges / distances[first : good + 1]
    if gaps.max() < LEAST_GAP:
        return None
    is_wide = gaps >= min(GAP, gaps.max())
    is_wide_enough = gaps >= max(min(GAP, gaps[:_NEXT_FEW].max()), LEAST_GAP)
    inner, total = first + int(is_wide_enough.argmax()), first + int(np.flatnonzero(is_wide)[-1])
    if (ritz.residuals[:inner] > INNER_RESIDUAL).any():
        return None
    edge = edges[inner - first]
    radius = float(min(edge * 1.02, edge / 2 + distances[inner] / 2))
    # Past a rate of a quarter, more vectors gain little.
    enough = first + np.flatnonzero(is_wide & (distances[first : good + 1] >= 4 * radius))
    total = int(enough.min(initial=total))
    doubt = min(float(np.append(ritz.residuals, 0)[total]), 0.3)
    rate = max(radius * (1 + doubt / 2) / distances[total], 1e-3)
    # Offsets far beyond the nearest are damped in any direction.
    is_rough = ritz.residuals > OUTER_RESIDUAL
    offsets = np.where(is_real & is_rough, ritz.offsets.real, ritz.offsets)
    others = offsets[total:][ritz.distances[total:] < _FAR_ON_A_RAY * distances[total]]
    side = np.sign(others[0].real) if len(others) and rate < 1 else 0
    if not side or np.abs(others / np.abs(others) - side).max() > 1e-3:
        return Split(radius, inner, total, rate)
    stretch = 2 / rate - 1
    chebyshev_rate = 1 / (stretch + math.sqrt(stretch**2 - 1))
    return Split(radius, inner, total, chebyshev_rate, side * radius / rate)


def are_copies(some: Array | list[complex], offsets: Array) -> Array:
    return np.asarray(np.abs(np.subtract.outer(some, offsets)) <= LEAST_GAP * np.abs(offsets))
