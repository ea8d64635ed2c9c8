"""The eigenvalues in a disc from one LU at its centre: block Arnoldi, then probes with borders."""

import math

import numpy as np
from flint import acb

from tropverify.engines.sparse.correction import NearbySolver
from tropverify.engines.sparse.finder import Located
from tropverify.engines.sparse.subspace import UNDAMPED, Goal, LacksCopies, Subspace
from tropverify.engines.task import Task
from tropverify.kernel.arithmetic.arrays import Array, matmul
from tropverify.kernel.certificate import unscaled_disc
from tropverify.kernel.claims.regions import Disc
from tropverify.kernel.messages import step
from tropverify.kernel.problem.companion import Companion
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.sparse.pair import SparsePair
from tropverify.kernel.sparse.probes import ODDS, FilterStep, NoBound, Probed, Stepper
from tropverify.solvers.sparse.failures import Crowded, Inaccurate, OutOfRange
from tropverify.solvers.sparse.gaps import Split
from tropverify.solvers.sparse.krylov import BLOCK
from tropverify.solvers.sparse.pilots import leja_ordered
from tropverify.solvers.sparse.shifted import Shifted

# Each failed draw shows a direction that the basis lacks. More draws find more copies.
_MOST_DRAWS = 12
# Twice the probes take half the solves, each of them wider, and give a far smaller β.
_RUNG = 1
_BITS = -math.log2(ODDS[_RUNG].threshold)
_NEGLIGIBLE_REST = ODDS[_RUNG].threshold / 64  # a larger residual is worth a second solve


class DiscFinder:
    def __init__(self, P: MatrixPolynomial, goal: Goal, task: Task) -> None:
        self._subspace, self._draws = Subspace(P, goal, task.factorize), 0
        self._inner = -1

    @property
    def companion(self) -> Companion:
        return self._subspace.shifted.companion

    @property
    def size(self) -> float:
        return self._split.radius

    def locate(self) -> Located:
        self._split = split = self._subspace.choose()
        shifted, (V, T) = self._subspace.shifted, self._subspace.right(split)
        if not 0 < split.radius < math.inf:
            raise OutOfRange
        region = Disc(*unscaled_disc(acb(shifted.sigma), split.radius, shifted.scale))
        try:
            left = self._subspace.left(split, V, T)
        except LacksCopies:
            self._subspace.add(np.random.default_rng(len(T)).standard_normal((len(V), BLOCK)))
            return self.locate()
        return Located(region, (V, T), left, split.inner, rung=_RUNG)

    def stepper(self, probed: Probed, pair: SparsePair, L: Array) -> Stepper:
        return _Steps(self._subspace.shifted, self._split, probed, pair, L)

    def learn(self, failure: NoBound) -> None:
        self._draws += 1
        # An eigenvalue that is still lacking swells the solves too, and with them their rounding.
        if failure.is_rounding and (self._split.inner <= self._inner or self._draws > 3):
            raise Inaccurate
        self._inner = self._split.inner
        if self._draws == _MOST_DRAWS:
            raise Crowded(UNDAMPED)
        self._subspace.add(failure.last)

    def release(self) -> None:
        self._subspace.release()

    def solver(self, T: Array, gains: Array, transposed: bool) -> NearbySolver:
        return self._subspace.shifted.transposed() if transposed else self._subspace.shifted


class _Steps:
    """The pole is always the shift. Zeros at infinity make these the steps of a Taylor series.

    Where all the other eigenvalues lie to one side, Chebyshev's zeros there do far better.
    """

    def __init__(
        self, shifted: Shifted, split: Split, probed: Probed, pair: SparsePair, L: Array
    ) -> None:
        self._shifted, self._probed, self._V, self._L = shifted, probed, pair.V.mid, L
        self._offset = pair.T - shifted.sigma * np.eye(len(pair.T))
        self._G_inverse = np.linalg.inv(L.T @ probed.W)
        self._tails: list[float] = []
        self._rate, self._nearest, self._zeros = split.rate, split.one_sided, np.zeros(0)

    def __call__(self, w: Array, tail: float) -> FilterStep | None:
        tails, sigma = self._tails, self._shifted.sigma
        tails.append(tail)
        expected = math.ceil((math.log2(tails[0]) + _BITS) / -math.log2(self._rate))
        step(f"sparse: probing the disc, term {len(tails)} of about {expected}")
        is_growing = len(tails) > 8 and tails[-1] > tails[-2] > tails[-3] and tail > 30 * min(tails)
        is_stalled = len(tails) > expected + 15 and tail > tails[-15] / 2
        if (is_growing and not len(self._zeros)) or is_stalled:
            return None
        if len(tails) == 2 and self._nearest:
            # The first term went to the borders. Zeros are chosen for 1/(z - σ).
            count = max(math.ceil((math.log2(tail) + _BITS) / -math.log2(self._rate)), 1)
            nodes = (1 + np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
            self._zeros = leja_ordered(nodes) / self._nearest
        theta = self._zeros[0] if len(self._zeros) else 0.0
        self._zeros = self._zeros[1:]
        u = self._solve(w)
        if len(tails) == 1:  # the term with the roughest top, and a bottom part
            image = self._probed.constant_part(u)
            image[: len(self._V)] -= sigma * matmul(self._shifted.pencil.B, u[: len(self._V)])
            if np.linalg.norm(rest := w - image) > _NEGLIGIBLE_REST:
                u += self._solve(rest)
        return FilterStep((1, sigma), (theta, 1 + theta * sigma), u)

    def _solve(self, w: Array) -> Array:
        """Block elimination. (A - σB)⁻¹W is about V(T - σ)⁻¹, which takes no solve."""
        top, bottom = w[: len(self._V)], w[len(self._V) :]
        c = self._G_inverse @ matmul(self._L.T, top)
        u = self._shifted.solve(top - matmul(self._probed.W, c))
        excess = self._G_inverse @ (matmul(self._probed.Z.T, u) - bottom)
        return np.vstack([u - matmul(self._V, excess), c + self._offset @ excess])
