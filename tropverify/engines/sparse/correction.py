"""Solves with the bordered matrix, and Newton steps on the pair, both from the one LU."""

from dataclasses import replace

import numpy as np
import scipy.linalg
from flint import acb_mat

from tropverify.kernel.arithmetic.arrays import Array, exponent_of, ldexp, matmul
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.problem.companion import Pencil
from tropverify.kernel.sparse.discs import Residual
from tropverify.kernel.sparse.pair import SparsePair, limb_bits_for
from tropverify.kernel.sparse.probes import Bordered
from tropverify.solvers.sparse.shifted import Shifted

_FLOAT64_BITS = 56
_MOST_SWEEPS = 150
_SPARE_LIMBS = 1


def starting_pair(pencil: Pencil, V: Array, T: Array, inner: int) -> SparsePair:
    bits = limb_bits_for(pencil, inner, np.iscomplexobj(V))
    exponent = int(exponent_of(V[:, :inner])) + 2
    limbs = Fixed.cut([ldexp(V[:, :inner], -exponent)], bits, -(-_FLOAT64_BITS // bits))
    block = acb_mat(inner, inner, T[:inner, :inner].ravel().tolist())
    return SparsePair(limbs, exponent, block, V[:, inner:].copy(), T[inner:, inner:].copy())


class BorderedSolver:
    """Block elimination. (A - σB)⁻¹W is about V(T - σ)⁻¹, which takes no solve."""

    def __init__(self, shifted: Shifted, bordered: Bordered, pair: SparsePair, L: Array) -> None:
        self._shifted, self._bordered, self._V, self._L = shifted, bordered, pair.V.mid, L
        self._offset = pair.T - shifted.sigma * np.eye(len(pair.T))
        self._G_inverse = np.linalg.inv(L.T @ bordered.W)

    def __call__(self, top: Array, bottom: Array, term: int) -> tuple[Array, Array]:
        u, c = self._solve(top, bottom)
        if term == 0:  # the only one with a bottom part, and the one with the roughest top
            pencil, W, Z = self._bordered.pencil, self._bordered.W, self._bordered.Z
            image = matmul(pencil.A, u) - self._shifted.sigma * matmul(pencil.B, u) + matmul(W, c)
            du, dc = self._solve(top - image, bottom - matmul(Z.T, u))
            u, c = u + du, c + dc
        return u, c

    def _solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        c = self._G_inverse @ matmul(self._L.T, top)
        u = self._shifted.solve(top - matmul(self._bordered.W, c))
        excess = self._G_inverse @ (matmul(self._bordered.Z.T, u) - bottom)
        return u - matmul(self._V, excess), c + self._offset @ excess


def refined(
    shifted: Shifted, side: Residual, L: Array, gain: float, least_gain: float, count: int
) -> SparsePair:
    """A Newton step: all inner residuals shrink by ``gain``, the quickest by ``least_gain``."""
    pair, k, W = side.pair, side.pair.inner_width, side.BV.mid
    G_inverse, R, T = np.linalg.inv(L.T @ W), side.R.mid[:, :k], pair.T
    F = G_inverse @ (L.T @ R)
    offset = T[:k, :k] - shifted.sigma * np.eye(k)
    sizes = np.maximum(np.linalg.norm(R, axis=0), 1e-300)
    change, rest, best = np.zeros_like(R), W @ F - R, np.inf
    for sweep in range(_MOST_SWEEPS):
        step = shifted.solve(rest)
        change += step
        rest = matmul(side.pencil.B, step) @ offset
        along = G_inverse @ (L.T @ rest)
        rest -= W @ along
        F -= along
        shares = np.linalg.norm(rest, axis=0) / sizes
        if (shares.max() <= gain and shares.min() <= least_gain) or (
            sweep > 20 and shares.max() > 2 * best
        ):
            break
        best = min(best, shares.max())
    if len(T) > k:
        change += pair.outer @ scipy.linalg.solve_sylvester(T[k:, k:], -T[:k, :k], -F[k:])
    inner = pair.inner.moved(ldexp(change, -pair.exponent), count + _SPARE_LIMBS)
    return replace(pair, inner=inner, inner_T=pair.inner_T + acb_mat(F[:k].tolist()))
