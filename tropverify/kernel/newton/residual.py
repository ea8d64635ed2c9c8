"""Enclosures of R = Σ A_k X T^k, in extra precision, and of BV, in float64."""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic import balls, limbs
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.balls import Ball
from tropverify.kernel.newton.coefficients import Coefficients
from tropverify.kernel.newton.pair import Pair, Powers

_LIMBS_OF_A_FLOAT = 4


class Evaluation:
    """The polynomial at one pair. Every array is normalized, with its exponents kept apart."""

    def __init__(self, A: Coefficients, pair: Pair) -> None:
        if pair.mirrored.any() and not A.is_real:
            raise CertificationError("a complex problem has no conjugate twins")
        self.A, self.pair, self.powers = A, pair, Powers(pair, A.degree)
        layout = pair.layout
        sizes = A.exponents[:, None] + self.powers.exponents
        self._shifts = sizes - sizes.max(axis=0)
        self.residual_exponents: Array = sizes.max(axis=0)[layout.owners]
        """R is `residual` with column j times 2 to this power."""
        self.basis_exponents: Array = self.powers.exponents[:-1, layout.owners]
        """X T^k is ``basis[k]`` with column j times 2 to this power."""
        X = pair.X.to_ball()
        self.float_powers = [
            self.powers.fixed(k, _LIMBS_OF_A_FLOAT).to_ball() for k in range(A.degree)
        ]
        self.basis = [
            balls.multiply(X, power, layout.largest, layout.times) for power in self.float_powers
        ]

    @cached_property
    def weighted_basis(self) -> tuple[Ball, Array]:
        """BV, as a ball and the exponents of its d blocks of rows, column by column."""
        if self.A.has_diagonal_leading:
            last = balls.multiply(self.A.leading, self.basis[-1], 1, np.multiply)
        else:
            last = balls.multiply(self.A.leading, self.basis[-1], self.A.n)
        mids, radii = zip(*self.basis[:-1], last, strict=True)
        exponents = self.basis_exponents.copy()
        exponents[-1] += self.A.exponents[-1]
        return Ball(np.vstack(mids), np.vstack(radii)), exponents

    def residual(self, counts: Array) -> Ball:
        """Normalized R, as [Â₀ … Â_d]·[X T̂₀; …; X T̂_d], each column on its count of limbs."""
        A, pair, most = self.A, self.pair, int(counts.max())
        powers = [self.powers.fixed(k, most, shifts) for k, shifts in enumerate(self._shifts)]
        pieces = []
        for columns, entries, layout in pair.layout.chunks(A.n):
            X, count = pair.X.part(columns), int(counts[columns].max())
            terms = [
                limbs.multiply(X, power.part(entries), count, layout.largest, layout.times)
                for power in powers
            ]
            products = [
                limbs.matrix_product(row, limbs.stack([terms[k] for k in own]), count)
                for own, row in A.rows(most)
            ]
            pieces.append(reduce(limbs.add, products).to_ball())
        return Ball(*(np.hstack(parts) for parts in zip(*pieces, strict=True)))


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
