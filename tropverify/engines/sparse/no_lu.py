"""An end of the spectrum with no factorization, where the leading coefficient is diagonal.

ARPACK finds the eigenvectors. The probes are then filtered by a polynomial, whose zeros are the
Ritz values of a pilot run on the other eigenvalues.
"""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, bicgstab, eigs, eigsh

from tropverify.engines.sparse.correction import NearbySolver
from tropverify.engines.sparse.filtering import Aim, ByColumns, FilterFinder
from tropverify.engines.sparse.finder import Located
from tropverify.engines.task import Task
from tropverify.kernel.arithmetic.arrays import Array, ldexp, unit_columns
from tropverify.kernel.claims.regions import Exterior
from tropverify.kernel.messages import step
from tropverify.kernel.problem.companion import Companion, Scaling
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric, sparse_matrices
from tropverify.kernel.sparse.pair import SparsePair
from tropverify.kernel.sparse.probes import FilterStep, NoBound, Probed, Stepper
from tropverify.solvers.sparse.equilibration import balancing
from tropverify.solvers.sparse.failures import Crowded, Inaccurate
from tropverify.solvers.sparse.memo import per_problem
from tropverify.solvers.sparse.pilots import MOST_STEPS, arnoldi, lanczos, leja_ordered
from tropverify.solvers.triples import Triples, matched

# A pencil this near to its adjoint is searched as a Hermitian one. The proof does not rely on it.
_NEARLY_HERMITIAN = 1e-13
_USERS_RESIDUAL = 1e-13  # poorer vectors cost more in Newton steps than ARPACK does
# Rounds of ARPACK for copies that it missed, and its restarts in each.
_MOST_ROUNDS, _MOST_RESTARTS = 12, 1500
_ARNOLDI_STEPS = 40  # of a pilot run that keeps its basis
# The pilot's polynomial aims so far below what the probes need, since they differ from its start.
_AIM = 2.0**-17
# An eigenvalue this near beyond the edge costs more steps than its vector does.
_TOO_NEAR, _NEAR_OFF_THE_AXIS, _ON_THE_EDGE = 2e-4, 2e-2, 1e-9


def has_a_diagonal_end(P: MatrixPolynomial) -> bool:
    leading = sparse_matrices(P)[-1]
    return bool(leading.nnz == P.n and leading.diagonal().all())


@per_problem
def is_nearly_hermitian(P: MatrixPolynomial) -> bool:
    """Whether P is A - λD with D diagonal and definite, and A Hermitian but for rounding."""
    if P.degree != 1 or not has_a_diagonal_end(P):
        return False
    A, D = sparse_matrices(P)
    signs = D.data / np.abs(D.data)
    if not (signs == signs[0].real).all():
        return False
    limit = _NEARLY_HERMITIAN * np.abs(A.data).max(initial=0)
    return is_symmetric(P, conjugated=True) or bool(abs(A - A.conj().T).max() <= limit)


class EndFinder(FilterFinder):
    def __init__(self, P: MatrixPolynomial, aim: Aim, task: Task) -> None:
        super().__init__(P, aim, task, Companion(P, _level_scaling(P)))
        self._is_hermitian = is_nearly_hermitian(P)
        self._diagonal = self._pencil.B.diagonal()[:, None]
        self._moving = self._known.right, np.zeros((0, 0)), self._known.right
        self._random, self._rounds = np.random.default_rng(0), 0
        if self._is_hermitian and task.vectors is not None:
            self._take(task.vectors)

    def locate(self) -> Located:
        while True:
            lacking = self._aim.k - len(self._counted_ranks())
            if lacking <= 0:
                located = super().locate()
                self._zeros = self._pilot(self._noise())
                near = _TOO_NEAR if self._aim.k else _ON_THE_EDGE
                if not self._is_hermitian and self._rounds < 2:
                    near = _NEAR_OFF_THE_AXIS
                ranks = self._ranks(self._zeros)
                lacking = int((ranks < self._edge + near).sum())
                last_known = self._ranks(self._known.values).max(initial=self._edge)
                is_short = self._last_given > (last_known + ranks.min()) / 2
                has_room = self._aim.k and len(self._known.values) < self._most
                if not (lacking := lacking or int(is_short and has_room)):
                    return located
            self._find(lacking)

    def stepper(self, probed: Probed, pair: SparsePair, L: Array) -> Stepper:
        planned, taken = list(self._planned(self._zeros)), itertools.count(1)

        def next_step(w: Array, tail: float) -> FilterStep | None:
            count = next(taken)
            step(f"sparse: filtering the probes, step {count}")
            if not planned:
                zeros = self._pilot(w[:, :1].real if self._is_real else w[:, :1], _AIM / tail)
                if count > MOST_STEPS or (self._ranks(zeros) <= self._edge).any():
                    return None
                planned.extend(self._planned(zeros))
            u = None if self._pencil.B_as_a_number else w / self._diagonal
            return FilterStep((0, -1), (1, planned.pop(0)), u)

        return next_step

    def learn(self, failure: NoBound) -> None:
        if failure.is_rounding and self._rounds > 1:
            raise Inaccurate
        self._find(1)

    def solver(self, T: Array, gains: Array, transposed: bool) -> NearbySolver:
        def solve_one(j: int, known: Array) -> Array:
            if gains[j] >= 1:
                return 0 * known
            theta, size = T[j, j], np.linalg.norm(known)
            operator = self._operator(lambda X: self._times(X, transposed) - theta * X, known.dtype)
            scaled = known / self._diagonal[:, 0] / size
            found, _ = bicgstab(operator, scaled, rtol=gains[j] / 4, maxiter=MOST_STEPS)
            return np.asarray(size * found)

        return ByColumns(T.diagonal(), solve_one)

    def _place_outside(self) -> float:
        """The middle of the spectrum, or halfway to its far end."""
        if isinstance(self._first, Exterior):
            return 0.0
        middle = float((self._pencil.A.diagonal() / self._diagonal[:, 0]).real.mean())
        return self._outward * max(self._outward * middle, self._edge + 0.05)

    def _times(self, X: Array, transposed: bool = False) -> Array:
        image = self._moved_times(X, transposed)
        is_real = self._is_real and not np.iscomplexobj(X)  # conjugates are moved together
        return np.asarray((image.real if is_real else image) / self._diagonal)

    def _operator(self, times: Callable[[Array], Array], dtype: np.dtype[Any]) -> LinearOperator:
        def matvec(x: Array) -> Array:
            step("sparse: finding eigenvectors without a factorization")
            return times(x.reshape(-1, 1))

        return LinearOperator((self._pencil.size,) * 2, matvec, dtype=dtype)

    def _noise(self) -> Array:
        return self._random.standard_normal((self._pencil.size, 1)).astype(self._pencil.A.dtype)

    def _take(self, vectors: Array) -> None:
        """The caller's vectors spare ARPACK, if they are as good as its own."""
        X = ldexp(vectors.astype(complex), -self.companion.scaling.columns[:, None])
        X = X.real if self._is_real and not X.imag.any() else X
        with suppress(np.linalg.LinAlgError, ValueError):
            X = unit_columns(X)
            weighted = (np.abs(self._diagonal) * X).conj().T
            values, mixing = scipy.linalg.eigh(weighted @ self._times(X), weighted @ X)
            X = X @ mixing
            if np.linalg.norm(self._times(X) - X * values, axis=0).max() <= _USERS_RESIDUAL:
                self._add(Triples(values, X, X.conj()))

    def _find(self, count: int) -> None:
        """The next eigenvalues in the order, with all that are known moved out of the way."""
        self._rounds += 1
        if self._rounds > _MOST_ROUNDS or len(self._known.values) + count > self._pencil.size - 3:
            raise Crowded("too many eigenvalues lie at the end of the spectrum, or close beyond it")
        values, V, L = self._known
        W, Z = self._diagonal * V, self._diagonal * L
        if len(values):
            self._edge = float(self._ranks(values).max())
            self._moving = W, np.diag(values - self._place_outside()) @ np.linalg.inv(L.T @ W), Z
        try:
            new = self._by_lanczos(count) if self._is_hermitian else self._by_arnoldi(count)
        except ArpackError:
            raise Crowded(
                "too many eigenvalues lie close together at the end of the spectrum"
            ) from None
        self._add(new)

    def _by_lanczos(self, count: int) -> Triples:
        roots = np.sqrt(np.abs(self._diagonal))
        times = (
            self._times if self._pencil.B_as_a_number else lambda X: roots * self._times(X / roots)
        )
        which: Any = {0: "LM", 1: "SA", -1: "LA"}[self._outward]
        operator = self._operator(times, self._pencil.A.dtype)
        start = self._noise()[:, 0]
        values, X = eigsh(operator, count, which=which, v0=start, maxiter=_MOST_RESTARTS)
        return Triples(values, X / roots, X.conj() / roots)

    def _by_arnoldi(self, count: int) -> Triples:
        """The same eigenvalues from both sides. A conjugate pair that ARPACK cut is left out."""
        dtype, sides = self._pencil.A.dtype, []
        for transposed in (False, True):
            operator = self._operator(partial(self._times, transposed=transposed), dtype)
            values, X = eigs(operator, count + 1, v0=self._noise()[:, 0], maxiter=_MOST_RESTARTS)
            sides.append(Triples(values, X, X))
        right, left = sides[0], matched(sides[1], sides[0].values)
        found = Triples(right.values, right.right, left.left)
        images = self._times(found.left, transposed=True)
        residuals = np.linalg.norm(images - found.left * found.values, axis=0)
        has_its_conjugate = np.isin(found.values.conj(), found.values[residuals <= 1e-10])
        is_whole = has_its_conjugate | (not self._is_real)
        kept = [part[..., is_whole & (residuals <= 1e-10)] for part in found]
        is_real = self._is_real and not kept[0].imag.any()
        return Triples(*(part.real if is_real else part for part in kept))

    def _pilot(self, start: Array, aim: float | None = None) -> Array:
        """Ritz values of the other eigenvalues, as far as ``start`` has them."""
        if not self._is_hermitian:
            return arnoldi(self._times, start, min(_ARNOLDI_STEPS, self._pencil.size))
        weights = np.abs(self._diagonal)
        edges = [self._outward * self._edge] if self._outward else [self._edge, -self._edge]
        aim = aim or _AIM / math.sqrt(len(start))
        return lanczos(self._times, start, None if np.ptp(weights) == 0 else weights, edges, aim)

    def _planned(self, ritz: Array) -> Array:
        """The zeros of the next polynomial, in an order that keeps its partial products small."""
        if not isinstance(self._first, Exterior):
            return leja_ordered(ritz)
        # The bound of each factor is reached where the circle is nearest to its zero. That is one
        # place for them all if they lie on one ray, and the zero 0 damps the rest for nothing.
        ray = np.exp(1j * np.angle(ritz[np.abs(ritz).argmax()]))
        ray = np.sign(ray.real) or 1.0 if self._is_real else ray
        logs, zeros = np.zeros(len(ritz)), list[complex]()
        while logs.max() > math.log(_AIM) and len(zeros) < 10 * len(ritz):
            worst = ritz[logs.argmax()]
            along = (worst / ray).real
            zeros.append(ray * along if abs(worst - ray * along) < -self._edge - along else 0.0)
            factors = np.abs(ritz - zeros[-1]) / (-self._edge - abs(zeros[-1]))
            logs += np.log(np.maximum(factors, 0.1))
        return np.array(zeros)


def _level_scaling(P: MatrixPolynomial) -> Scaling:
    """The leading coefficient becomes about I, and the largest eigenvalues about one."""
    *lower, leading = sparse_matrices(P)
    sizes = np.abs(leading.diagonal())
    columns = -(np.frexp(sizes)[1] // 2)
    heights = [(abs(A).sum(axis=1) / sizes).max() for A in lower]
    logs = [math.log2(height) / (P.degree - k) for k, height in enumerate(heights) if height]
    scale, drift = round(max(logs, default=0)), np.rint(balancing(P)).astype(int)
    return Scaling(columns - drift - scale * P.degree, columns + drift, scale)
