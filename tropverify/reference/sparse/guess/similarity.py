"""Similarities that make the inner discs small, and keep the outer ones outside."""

from typing import Any, NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.reference.guess.diagonalizing import diagonalizing_basis

_SWEEPS = 12
_JORDAN_NUDGE = 1e-10


class Similarities(NamedTuple):
    """``target`` is the relative radius hoped for, within the disc of this centre and radius."""

    target: float
    centre: complex
    radius: float

    def inverse(self, matrix: Array) -> Array:
        return np.asarray(np.linalg.inv(matrix))

    def eigenvectors(self, matrix: Array) -> Array:
        """An exact Jordan block has no basis of them, and a disturbed one has."""
        noise = np.random.default_rng(0).standard_normal(matrix.shape)
        return np.asarray(np.linalg.eig(matrix + _JORDAN_NUDGE * self.radius * noise)[1])

    def noise(self, radii: Array) -> float:
        """Of the best column, which may belong to an eigenvalue far smaller than the rest."""
        return float(radii.max(axis=0).min())

    def basis(self, block: Any, noise: float) -> Any | None:
        return diagonalizing_basis(block, noise, 0.0)

    def weights(self, H: Array, points: Array, distances: Array) -> Array:
        depths = self.radius - np.abs(points - self.centre)
        room = np.where(depths > 0, np.minimum(self.target * np.abs(points), depths), -depths) / 8
        room = np.maximum(room, H.diagonal())
        np.fill_diagonal(H, 0)
        # Where no weights give every column its room, give them all the same share of it.
        for excess in 4.0 ** np.arange(60):
            factors = np.ones(len(H))
            for _ in range(_SWEEPS):
                needed = (
                    factors
                    @ H
                    / np.where(depths > 0, np.minimum(room * excess, depths), room * min(excess, 2))
                )
                if (needed <= factors).all():
                    return np.asarray(np.frexp(factors)[1], dtype=int)
                factors = np.maximum(factors, 1.5 * needed)
        return np.zeros(len(H), dtype=int)
