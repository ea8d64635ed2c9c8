"""Equilibration of BV by powers of two, and its approximate inverse."""

import numpy as np

from tropverify.arithmetic.arrays import Array, largest_part
from tropverify.arithmetic.balls import Ball
from tropverify.errors import CertificationError
from tropverify.reference.newton.pair import Pair
from tropverify.reference.newton.residual import Evaluation


class Frame:
    """Z ≈ W⁻¹ for W = D_r·BV·D_c. It serves for as long as the pair moves little.

    D_c is constant on each block of T, so it commutes with T and only rescales X.
    """

    def __init__(self, at: Evaluation) -> None:
        pair, n = at.pair, at.A.n
        BV, exponents = at.weighted_basis()
        # Block k of V is levelled at the modulus that parts the first kn eigenvalues from the rest.
        moduli = np.sort(pair.whole(np.log2(pair.norms)[pair.layout.owners]))
        steps = (moduli[n - 1 : -1 : n] + moduli[n::n]) / 2
        self.levels = -np.rint(np.concatenate([[0], np.cumsum(steps)])).astype(int)
        rows = self.levels.copy()
        rows[-1] -= at.A.exponents[-1]
        sizes = np.where(BV.mid != 0, np.frexp(largest_part(BV.mid))[1], -(10**6))
        sizes = sizes + np.repeat(exponents + rows[:, None], n, axis=0)
        block_columns = -np.maximum.reduceat(sizes.max(axis=0), pair.layout.starts[:-1])
        self.columns = block_columns[pair.layout.owners]
        self.rows = np.repeat(rows, n) - (sizes + self.columns).max(axis=1)
        self.W = self._scaled(at, BV, exponents)
        self._made_for = at
        try:
            self.Z = _inverse(self.W.mid, pair, at.A.is_real)
        except np.linalg.LinAlgError:
            self.Z = np.full_like(self.W.mid, np.nan)
        if not np.isfinite(self.Z).all():
            raise CertificationError("the starting vectors are linearly dependent")

    def basis(self, at: Evaluation) -> Ball:
        """W for the whole pair."""
        return self.W if at is self._made_for else self._scaled(at, *at.weighted_basis())

    def residual_exponents(self, at: Evaluation, columns: Array | slice = slice(None)) -> Array:
        """What turns the normalized residual into the last n rows of D_r·ER·D_c."""
        shifts = at.residual_exponents + self.columns[columns]
        return np.asarray(self.rows[-at.A.n :, None] + shifts)

    def _scaled(self, at: Evaluation, BV: Ball, exponents: Array) -> Ball:
        shifts = np.repeat(exponents + self.columns, at.A.n, axis=0) + self.rows[:, None]
        return at.pair.whole_ball(BV.scaled(shifts))


def _inverse(W: Array, pair: Pair, is_real: bool) -> Array:
    """In real arithmetic, at a quarter of the cost, if the columns are real or conjugate pairs."""
    width, twins = pair.layout.width, np.flatnonzero(pair.mirrored[pair.layout.owners])
    lone = np.delete(W[:, :width], twins, axis=1)
    if not is_real or np.abs(lone.imag).max(initial=0) > 2**-60:
        return np.asarray(np.linalg.inv(W))
    Z = np.linalg.inv(np.hstack([W[:, :width].real, W[:, twins].imag])).astype(complex)
    Z[twins] = (Z[twins] - 1j * Z[width:]) / 2
    Z[width:] = Z[twins].conj()
    return Z
