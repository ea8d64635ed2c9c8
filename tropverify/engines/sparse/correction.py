"""Newton steps on an invariant pair, from solves near its eigenvalues."""

from dataclasses import replace
from typing import Protocol

import numpy as np
import scipy.linalg
from flint import acb_mat

from tropverify.errors import require
from tropverify.kernel.arithmetic.arrays import Array, exponent_of, ldexp, matmul
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.problem.companion import Pencil
from tropverify.kernel.sparse.discs import Residual
from tropverify.kernel.sparse.pair import SparsePair, limb_bits_for

_FLOAT64_BITS = 56  # a little more than a float has, so that smaller entries keep theirs
_MOST_SWEEPS = 150  # each is a solve; eigenvalues near the edge of the disc need many
_SPARE_LIMBS = 1  # of V beyond its residual's, so that a step is not lost to rounding
_APART = 0.1  # of the largest modulus; dividing by a smaller gap would magnify the errors


class NearbySolver(Protocol):
    """`solve` takes column j by about (A - sigma[j]·B)⁻¹. One sigma may serve all."""

    @property
    def sigma(self) -> complex | Array: ...

    def solve(self, known: Array) -> Array: ...


def starting_pair(pencil: Pencil, V: Array, T: Array, inner: int) -> SparsePair:
    inner = min(inner, len(T))
    bits = limb_bits_for(pencil, inner, np.iscomplexobj(V))
    exponent = int(exponent_of(V[:, :inner])) + 2
    limbs = Fixed.cut([ldexp(V[:, :inner], -exponent)], bits, -(-_FLOAT64_BITS // bits))
    block = acb_mat(inner, inner, T[:inner, :inner].ravel().tolist())
    return SparsePair(limbs, exponent, block, V[:, inner:].copy(), T[inner:, inner:].copy())


def refined(
    shifted: NearbySolver, side: Residual, L: Array, gains: Array, count: int
) -> SparsePair:
    """A Newton step. All inner residuals shrink by the greatest gain, and one by the least."""
    pair, k, W = side.pair, side.pair.inner_width, side.BV.mid
    G_inverse, R, T = np.linalg.inv(L.T @ W), side.R.mid[:, :k], pair.T
    is_diagonal = np.abs(T - np.diag(T.diagonal())).max() <= 1e-12 * np.abs(T).max()
    if is_diagonal:  # a column that is good enough stays, and the kernel keeps its residual
        R = R * (gains < 1)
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
        is_done = shares.max() <= gains.max() and shares[gains == gains.min()].min() <= gains.min()
        if is_done or (sweep > 20 and shares.max() > 2 * best):
            break
        best = min(best, shares.max())
    if len(T) > k:
        change += pair.outer @ scipy.linalg.solve_sylvester(T[k:, k:], -T[:k, :k], -F[k:])
    if is_diagonal:
        # T stays diagonal, so that a tiny eigenvalue does not wait for the others' vectors.
        gaps = T.diagonal()[:k] - T.diagonal()[:k, None]
        is_apart = np.abs(gaps) > _APART * np.abs(T).max()
        change += pair.V.mid[:, :k] @ np.where(is_apart, F[:k] / np.where(is_apart, gaps, 1), 0)
        F[:k][is_apart] = 0
    require(np.abs(change).max() < 2.0**pair.exponent, "the eigenvectors are too ill conditioned")
    inner = pair.inner.moved(ldexp(change, -pair.exponent), count + _SPARE_LIMBS)
    return replace(pair, inner=inner, inner_T=pair.inner_T + acb_mat(F[:k].tolist()))
