"""Similarities that make Gershgorin's discs small. Any choice would be sound."""

from typing import Any, NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.reference.guess.diagonalizing import diagonalizing_basis
from tropverify.reference.newton.pair import Layout

_WEIGHT_SWEEPS = 6
_SHARE_OF_THE_RADIUS = 1 / 32


class Similarities(NamedTuple):
    """``target`` is the relative radius that is hoped for."""

    target: float

    def noise(self, radii: Array) -> float:
        return float(radii.max())

    def basis(self, block: Any, noise: float) -> Any | None:
        mean = abs(complex(block.trace())) / block.nrows()
        return diagonalizing_basis(block, noise, self.target * mean * _SHARE_OF_THE_RADIUS)

    def weights(self, H: Array, layout: Layout, points: Array, distances: Array) -> Array:
        return _weights(H, layout, points, distances, self.target)


def _weights(H: Array, layout: Layout, points: Array, distances: Array, target: float) -> Array:
    """Exponents w for which column j of 2^(w_i - w_j) H_ij sums to less than disc j's room."""
    gaps = np.where(np.eye(len(H), dtype=bool), np.inf, distances).min(axis=0)
    moduli = np.abs(points)
    room = np.maximum(np.minimum(gaps, moduli) * 2.0**-10, target * moduli / 8)
    coupling = np.where(np.equal.outer(layout.owners, layout.owners), 0, H)
    factors = np.ones(len(H))
    for _ in range(_WEIGHT_SWEEPS):
        needed = factors @ coupling / room
        if not np.isfinite(needed).all() or (needed <= factors).all():
            break
        factors = np.maximum(factors, 2 * needed)
    return np.asarray(np.frexp(factors)[1], dtype=int)
