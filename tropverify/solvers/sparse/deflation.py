"""Invariant subspaces that grow by a cluster at a time, each found with the earlier ones deflated.

Unlike a list of eigenvectors, they take in Jordan blocks, and never take an eigenvalue twice.
"""

import copy
from collections.abc import Callable

import numpy as np
import scipy.linalg

from tropverify.kernel.arithmetic.arrays import Array, matmul
from tropverify.kernel.problem.companion import Pencil
from tropverify.solvers.sparse.krylov import BLOCK, Krylov, Ritz
from tropverify.solvers.sparse.shifted import Shifted

_OFFSET = 2.0**-16  # of the modulus; a nearer shift takes fewer solves, and blurs a Jordan block
_MOST_SHIFTS, _MOST_SOLVES = 8, 16 * BLOCK
_CONVERGED, _ACCURATE = 1e-13, 1e-13  # the residuals that Arnoldi reports, and the true ones
_GAP = 1.5  # a cluster ends where the next eigenvalue is so many times as far from the shift
_NEW = 1e-7  # a direction with less outside the basis is the noise of one within it
_WELL_CONDITIONED = 1e3  # worse eigenvectors give way to Schur vectors


class FoundSubspaces:
    """Orthonormal bases of a right and a left invariant subspace, with the same ``values`` of μ."""

    def __init__(self, shifted: Shifted) -> None:
        self._shifted, self._is_real = shifted, shifted.P.is_real
        self.right = self.left = np.zeros((shifted.pencil.size, 0))
        self.values, self.doubts = np.zeros(0, dtype=complex), np.zeros(0)
        """By how much the two sides differ on each value, which is much at a Jordan block."""

    def extend(self, value: complex, most: int, *, only_there: bool) -> None:
        """By the nearest new cluster. With ``only_there``, not if a known one is clearly nearer."""
        known = np.abs(self.values - value).min(initial=np.inf) if only_there else np.inf
        start, offset, is_moved = value, _OFFSET * abs(value) or _OFFSET**2, False
        for _ in range(_MOST_SHIFTS if len(self.values) < self._shifted.pencil.size else 0):
            is_real = self._is_real and abs(value.imag) < offset
            near = self._shifted.at((value.real if is_real else value) + offset)
            right, ritz, count = self._cluster(near, self.right, None, most)
            if (
                not len(ritz.offsets)
                or abs(near.sigma + ritz.offsets[0] - start) > 2 * known + offset
            ):
                return
            if not count and ritz.distances[0] < 1.1 * abs(offset):  # it is too coarse for a crowd
                offset /= 64
                continue
            value, distances = near.sigma + ritz.offsets[0], np.append(ritz.distances, np.inf)
            if not count:
                offset = max(distances[0] / 64, _OFFSET**3 * abs(value))
                continue
            if not is_moved and _residual(near.pencil, right) > _ACCURATE:
                offset, is_moved = min(distances[count], abs(value) + 1) / 8, True
                continue
            radius = min(distances[count - 1] * 4, distances[count - 1 : count + 1].mean())
            left = self._cluster(near.transposed(), self.left, radius, most)[0]
            if left.shape == right.shape:
                self.right, self.left = right, left
                self.values = np.linalg.eigvals(_quotient(near.pencil, right)) + 0j
                others = np.linalg.eigvals(_quotient(near.pencil.transposed, left))
                self.doubts = np.abs(np.subtract.outer(self.values, others)).min(axis=1)
                return
            offset *= -2

    def pairs(self, ranks: Callable[[Array], Array], edge: float) -> list[tuple[Array, Array]]:
        """(V, T) for each side. The first of T's two blocks has the ranks below the edge."""
        sides = (self._shifted.pencil, self.right), (self._shifted.pencil.transposed, self.left)
        return [_pair(pencil, Q, ranks, edge) for pencil, Q in sides]

    def _cluster(
        self, near: Shifted, Q: Array, radius: float | None, most: int
    ) -> tuple[Array, Ritz, int]:
        """The larger basis, the Ritz values of the first look, and how many of those it took."""
        first = None
        while True:
            krylov = Krylov(_deflated(near, Q), _MOST_SOLVES + 3 * BLOCK)
            count = 0
            while not count and not krylov.is_exhausted:
                krylov.extend(2 * BLOCK)
                count = _converged(ritz := krylov.ritz(), radius)
                if first and ritz.distances[0] > 1.2 * (radius or 0):
                    break
            first = first or (ritz, count)
            if count:
                Q = self._joined(Q, krylov.invariant_pair(count, count)[0])
            if count < BLOCK or not Q.shape[1] < min(most, len(Q)):  # else copies may be lacking
                return Q, *first
            radius = radius or ritz.distances[count - 1] * _GAP**0.5

    def _joined(self, Q: Array, X: Array) -> Array:
        """For a real P it stays real, and so takes in the conjugates."""
        X = np.linalg.qr(X)[0]
        X = np.hstack([X.real, X.imag]) if self._is_real and np.iscomplexobj(X) else X
        for _ in range(2):
            X = X - Q @ (Q.conj().T @ X)
        U, sigma, _ = np.linalg.svd(X, full_matrices=False)
        return np.hstack([Q, U[:, sigma > _NEW]])


def _deflated(near: Shifted, Q: Array) -> Shifted:
    def apply(X: Array) -> Array:
        image = near.apply(X - matmul(Q, matmul(Q.conj().T, X)))
        return image - matmul(Q, matmul(Q.conj().T, image))

    other = copy.copy(near)
    vars(other)["apply"] = apply
    return other


def _converged(ritz: Ritz, radius: float | None) -> int:
    """How many form the nearest cluster, or lie within the radius; 0 until they have converged."""
    distances = np.append(ritz.distances, np.inf)
    ends = distances[1:] > (radius or _GAP * distances[:-1])
    count = int(ends.argmax()) + 1 if distances[0] <= (radius or np.inf) else 0
    return count if (ritz.residuals[:count] <= _CONVERGED).all() else 0


def _quotient(pencil: Pencil, Q: Array) -> Array:
    """The T that makes AQ - BQT least."""
    basis, R = np.linalg.qr(matmul(pencil.B, Q))
    return np.asarray(np.linalg.solve(R, basis.conj().T @ matmul(pencil.A, Q)))


def _residual(pencil: Pencil, Q: Array) -> float:
    AQ, BQT = matmul(pencil.A, Q), matmul(pencil.B, Q) @ (T := _quotient(pencil, Q))
    return float(np.linalg.norm(AQ - BQT) / (pencil.norms[0] + pencil.norms[1] * np.abs(T).max()))


def _pair(
    pencil: Pencil, Q: Array, ranks: Callable[[Array], Array], edge: float
) -> tuple[Array, Array]:
    if not Q.size:
        return Q + 0j, np.zeros((0, 0), dtype=complex)
    values, S = np.linalg.eig(T := _quotient(pencil, Q) + 0j)
    if np.linalg.cond(S) < _WELL_CONDITIONED:
        order = np.argsort(ranks(values), kind="stable")
        return Q @ S[:, order], np.diag(values[order])
    T, U, k = scipy.linalg.schur(T, "complex", sort=lambda z: ranks(np.array([z]))[0] < edge)
    if 0 < k < len(T):
        U[:, k:] += U[:, :k] @ scipy.linalg.solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:])
        T[:k, k:] = 0
        basis, R = np.linalg.qr(U[:, k:])
        U[:, k:], T[k:, k:] = basis, np.triu(R @ T[k:, k:] @ np.linalg.inv(R))
    return Q @ U, T
