"""Equilibration of BV by powers of two, and its approximate inverse."""

from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.balls import Ball
from tropverify.reference.newton.pair import Pair
from tropverify.reference.newton.residual import Evaluation


class Frame(NamedTuple):
    """Z ≈ W⁻¹ for W = D_r·BV·D_c. Any Z and any exponents are sound.

    D_c has one exponent for each block of T, so it commutes with T and only rescales X.
    """

    rows: Array
    blocks: Array
    Z: Array
    levels: Array
    """The part of ``rows`` that each block of V has in common. Only the guesses use it."""

    def columns(self, pair: Pair) -> Array:
        return np.asarray(self.blocks[pair.layout.owners])

    def basis(self, at: Evaluation) -> Ball:
        """The columns of W that X has."""
        BV, exponents = at.weighted_basis
        shifts = np.repeat(exponents + self.columns(at.pair), at.A.n, axis=0) + self.rows[:, None]
        return BV.scaled(shifts)

    def residual_exponents(self, at: Evaluation, blocks: Array | slice = slice(None)) -> Array:
        """What turns the normalized residual into the last n rows of D_r·ER·D_c.

        ``at`` is the evaluation of these ``blocks`` of the pair alone.
        """
        shifts = at.residual_exponents + self.blocks[blocks][at.pair.layout.owners]
        return np.asarray(self.rows[-at.A.n :, None] + shifts)
