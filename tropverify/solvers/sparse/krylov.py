"""Block Arnoldi without restarts.

ARPACK gives eigenvectors, for a count that is fixed beforehand. A proof needs a basis that stays
good at a Jordan block, finds the copies of a multiple eigenvalue, and can grow.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from tropverify.kernel.arithmetic.arrays import Array, ldexp, unit_columns
from tropverify.solvers.sparse.shifted import Shifted

BLOCK = 4  # a wider one finds more copies at once, and takes more solves in all

_DEPENDENT = 1e-14  # what is left of a vector below this share is noise
_KEPT_BY_ONE_PASS = 0.3  # a vector that keeps less is orthogonalized again
_MOST_PASSES = 3
_LONG = 20  # vectors so many times longer than their number cost more than its eigenproblem


class Ritz(NamedTuple):
    """Approximate eigenvalues λ, nearest to the shift first, and their offsets from it in μ.

    The residuals are relative.
    """

    values: Array
    offsets: Array
    residuals: Array

    @property
    def distances(self) -> Array:
        return np.asarray(np.abs(self.offsets))


class Krylov:
    """The operator maps the first ``done`` vectors into the span of all ``size``, by ``H``."""

    def __init__(self, shifted: Shifted, capacity: int) -> None:
        self.shifted, self.done, self.size = shifted, 0, 0
        self.capacity = min(capacity, shifted.pencil.size)
        self._rows: Array = np.empty((self.capacity, shifted.pencil.size), dtype=shifted.dtype)
        self._H: Array = np.zeros((self.capacity, self.capacity), dtype=shifted.dtype)
        self._random = np.random.default_rng(1)

    @property
    def is_exhausted(self) -> bool:
        if self.capacity == self.shifted.pencil.size:
            return self.done == self.capacity
        return 2 * self.size - self.done + BLOCK > self.capacity

    def add(self, vectors: Array) -> None:
        """More directions to go on from."""
        if np.iscomplexobj(vectors) and self.shifted.dtype is float:
            vectors = vectors.real + vectors.imag
        self._append(unit_columns(vectors[:, : self.capacity - self.size]))

    def add_random(self, count: int = BLOCK) -> None:
        self.add(self._random.standard_normal((self.shifted.pencil.size, count)))

    def lock(self, vectors: Array, tolerance: float) -> bool:
        """Start from a subspace that is invariant already, if it is so within the tolerance."""
        if self.shifted.dtype is float and np.iscomplexobj(vectors):
            vectors = (
                np.hstack([vectors.real, vectors.imag]) if vectors.imag.any() else vectors.real
            )
        # Conjugates, and copies, would leave directions that are only noise.
        squares, mixing = np.linalg.eigh(vectors.conj().T @ vectors)
        self._append(vectors @ mixing[:, squares > 1e-8 * squares[-1]])
        basis = self._rows[: self.size]
        images = self.shifted.apply(basis.T)
        H = basis.conj() @ images
        errors = np.linalg.norm(images - basis.T @ H, axis=0)
        if not (errors <= tolerance * np.linalg.norm(images, axis=0)).all():
            self.size = 0
            return False
        self._H[: self.size, : self.size], self.done = H, self.size
        return True

    def extend(self, count: int) -> None:
        goal = self.done + count
        while self.done < goal and not self.is_exhausted:
            if self.size == self.done:
                self.add_random()
            first, last = self.done, self.size
            coefficients = self._append(self.shifted.apply(self._rows[first:last].T))
            self._H[: len(coefficients), first:last], self.done = coefficients, last

    def grow(self) -> None:
        """By so much that the next look at the Ritz values costs no more than the solves."""
        is_short = self.shifted.pencil.size < _LONG * self.done
        self.extend(max(2 * BLOCK, self.done // (3 if is_short else 12)))

    def rescale(self, shifted: Shifted) -> None:
        """For a linear pencil whose λ alone is scaled anew: its vectors stay as they are."""
        self._H *= 2.0 ** (shifted.scale - self.shifted.scale)
        self.shifted = shifted

    def ritz(self) -> Ritz:
        theta, vectors = np.linalg.eig(self._H[: self.done, : self.done])
        order = np.argsort(-np.abs(theta), kind="stable")
        theta = np.where(np.abs(theta) > 1e-150, theta, 1e-150)[order]
        spill = self._H[self.done : self.size, : self.done]
        residuals = np.linalg.norm(spill @ vectors[:, order], axis=0)
        values = ldexp(self.shifted.sigma + 1 / theta, self.shifted.scale)
        return Ritz(values, 1 / theta, residuals / np.abs(theta))

    def invariant_pair(self, inner: int, total: int) -> tuple[Array, Array]:
        """V and T with AV ≈ BVT, for the nearest ``total``.

        T has one block for the nearest ``inner``.
        """
        if not total:
            return self._rows[:0].T, self._H[:0, :0]
        S, U = scipy.linalg.schur(self._H[: self.done, : self.done])
        S, U = _nearest_first(S, U, total)
        S, U = S[:total, :total], U[:, :total]
        S, U = _nearest_first(S, U, inner)
        # Any that are far nearer still, such as rigid-body modes, go before the rest.
        sizes = np.sort(_moduli(S))[::-1][:inner]
        for count in np.flatnonzero(sizes[:-1] > 4 * sizes[1:])[::-1]:
            S, U = _nearest_first(S, U, int(count) + 1)
        near, far = slice(0, inner), slice(inner, total)
        if 0 < inner < total:
            coupling = scipy.linalg.solve_sylvester(S[near, near], -S[far, far], -S[near, far])
            U[:, far] += U[:, near] @ coupling
            S[near, far] = 0
            norms = np.linalg.norm(U, axis=0)
            U, S = U / norms, S * norms[:, None] / norms
        # One more step, which H gives free, takes the rough remains of the random start out of V.
        inverse = np.linalg.inv(S)
        U = np.vstack([U, self._H[self.done : self.size, : self.done] @ U @ inverse])
        return self._rows[: self.size].T @ U, inverse + self.shifted.sigma * np.eye(total)

    def _append(self, vectors: Array) -> Array:
        """Orthonormalize them against the basis, extend it, and give their coefficients in it."""
        old = self.size
        rest = np.array(vectors.T, dtype=self._rows.dtype, order="C")
        sizes = np.linalg.norm(rest, axis=1)
        coefficients = np.zeros((self.capacity, len(rest)), dtype=rest.dtype)
        mixing = np.eye(len(rest), dtype=rest.dtype)
        # Most of an image lies along the last blocks, so one whole pass is then usually enough.
        for start in [max(old - 3 * BLOCK, 0), *[0] * _MOST_PASSES]:
            basis = self._rows[start:old]
            along = (rest.conj() @ basis.T).conj()
            rest -= along @ basis
            coefficients[start:old] += along.T @ mixing
            rest, change, least = _orthonormalized(rest, sizes)
            mixing, sizes = change @ mixing, np.ones(len(rest))
            if not start and least >= _KEPT_BY_ONE_PASS and old + len(rest) <= self.capacity:
                break
        rest, mixing = rest[: self.capacity - old], mixing[: self.capacity - old]
        self.size = old + len(rest)
        self._rows[old : self.size], coefficients[old : self.size] = rest, mixing
        return coefficients[: self.size]


def _orthonormalized(rows: Array, sizes: Array) -> tuple[Array, Array, float]:
    """Q and R with rowsᵀ ≈ QᵀR, less rows that are noise; and the least share that one kept."""
    R, count, least = np.zeros((len(rows), len(rows)), dtype=rows.dtype), 0, 1.0
    for j, row in enumerate(rows):
        if count:
            R[:count, j] = (rows[:count] @ row.conj()).conj()
            row -= R[:count, j] @ rows[:count]
        norm = float(np.linalg.norm(row))
        if norm > _DEPENDENT * sizes[j]:
            np.divide(row, norm, out=rows[count])
            R[count, j], least, count = norm, min(least, norm / sizes[j]), count + 1
    return rows[:count], R[:count], least


def _moduli(S: Array) -> Array:
    """Of the eigenvalues along the diagonal of a real or complex Schur form."""
    moduli = np.abs(S.diagonal())
    for j in np.flatnonzero(S.diagonal(-1)):
        moduli[j : j + 2] = np.sqrt(abs(np.linalg.det(S[j : j + 2, j : j + 2])))
    return np.asarray(moduli)


def _nearest_first(S: Array, U: Array, count: int) -> tuple[Array, Array]:
    selected = np.zeros(len(S), dtype=np.intc)
    selected[np.argsort(-_moduli(S), kind="stable")[:count]] = 1
    (reorder,) = scipy.linalg.get_lapack_funcs(("trsen",), (S,))
    S, Q, *_ = reorder(selected, S, np.eye(len(S), dtype=S.dtype), job="N")
    return S, U @ Q
