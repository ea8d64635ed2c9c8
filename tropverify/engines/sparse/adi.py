"""The steps of the ADI iteration, which filter the probes with a few LUs.

Each step has a zero at a Ritz value of what is left of the probes, and its pole at the mirror image
in the edge. That shrinks all that belongs to eigenvalues outside, and swells what belongs within.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from tropverify.kernel.arithmetic.arrays import Array, matmul, unit_columns
from tropverify.kernel.messages import step
from tropverify.kernel.sparse.probes import FilterStep, Probed
from tropverify.solvers.sparse.shifted import Shifted

# A pole that is factored already serves while it gains this part of what the best new one would.
_GOOD_ENOUGH = 0.3
# Remembering more gives better poles, and costs memory.
_STEPS_REMEMBERED, _PROBES_REMEMBERED, _STEPS_PER_LU = 6, 2, 10
# The relative residual of a Ritz pair that is taken for an eigenvalue.
_SUSPECT = 1e-5
# It stops when so many steps have not halved the probes.
_PATIENCE = 80
# After so many such steps it takes the best pole, factored or not.
_PATIENCE_WITH_OLD_POLES = 16


class Edge(NamedTuple):
    """A line Re z = ``centre`` if it has no radius, or else a circle.

    ``is_within`` tells the side of Ω, and ``away`` is a point well on the other.
    """

    centre: complex
    radius: float
    is_within: Callable[[Array], Array]
    away: float

    def mirrored(self, z: Array) -> Array:
        if not self.radius:
            return np.asarray(2 * self.centre - z.conj())
        least = self.radius / 64
        offsets = np.where(abs(z - self.centre) < least, least, z - self.centre)
        return np.asarray(self.centre + self.radius**2 / offsets.conj())

    def shrinking(self, poles: Array, values: Array) -> Array:
        """For each pole, by how much its step scales the part of each eigenvalue."""
        poles, point = poles[:, None], self.centre + self.radius * np.exp(1j)
        zeros = self.mirrored(poles)
        at_the_edge = (point - zeros) / (point - poles)
        return np.asarray(abs((values - zeros) / (values - poles) / at_the_edge))


class LuBudget(NamedTuple):
    """How many LUs it may make, and how many it may hold at once."""

    lus: int
    kept: int


class MirrorSteps:
    """With a ``reach``, steps with their pole there take out the infinite eigenvalues."""

    def __init__(
        self, shifted: Shifted, probed: Probed, edge: Edge, reach: float | None, budget: LuBudget
    ) -> None:
        self._shifted, self._probed, self._edge = shifted, probed, edge
        self._reach, self._budget, self._lus = reach, budget, 0
        self._has_twins = not np.iscomplexobj(probed.pencil.A.data) and not edge.centre.imag
        self._factored: dict[complex, Callable[[Array], Array]] = {}
        self._solutions: list[Array] = []
        self._rests: list[Array] = []
        self._tails: list[float] = []
        self._planned = self._plan()

    def __call__(self, w: Array, tail: float) -> FilterStep | None:
        self._rests = [*self._rests[-2:], w[:, :_PROBES_REMEMBERED].copy()]
        self._tails.append(tail)
        if (pole := next(self._planned, None)) is None:
            return None
        step(f"sparse: filtering the probes, down to {tail:.0e} after {self._lus} factorizations")
        u = self._solver_at(pole)(w)
        if pole == self._reach:
            return FilterStep((1, pole), (0, 1), u)
        self._solutions.append(u[:, :_PROBES_REMEMBERED].copy())
        del self._solutions[:-_STEPS_REMEMBERED]
        return FilterStep((1, pole), (1, complex(self._edge.mirrored(np.array(pole)))), u)

    def suspects(self, last: Array) -> Array:
        """After a failure: the Ritz values that seem to be in the way."""
        self._factored = {}
        if not self._solutions:
            return np.zeros(0)
        values, sizes, residuals = self._ritz(matmul(self._probed.pencil.B, last))
        is_sure = self._edge.is_within(values) & (residuals < _SUSPECT)
        return np.asarray(values[is_sure] if is_sure.any() else values[np.argsort(-sizes)[:1]])

    def _plan(self) -> Iterator[complex]:
        far = [] if self._reach is None else [complex(self._reach)] * 2
        yield from far
        yield from [complex(self._edge.mirrored(np.array(self._edge.away + 0j)))] * 2
        was_far = True
        for _ in range(_STEPS_PER_LU * self._budget.lus):
            if self._has_not_halved_in(_PATIENCE):
                return
            if was_far := bool(far) and not was_far and self._is_stuck():
                yield from far
                continue
            values, sizes, residuals = self._ritz(self._rests[-1])
            is_within = self._edge.is_within(values)
            if (is_within & (residuals < _SUSPECT)).any() or self._lus > self._budget.lus:
                return
            if len(values):
                outside = np.where(is_within, self._edge.mirrored(values), values)
                pole = self._best_pole(outside, sizes)
                yield from (pole, pole.conjugate() if self._has_twins else pole)

    def _has_not_halved_in(self, steps: int) -> bool:
        return min(self._tails[-steps:]) > min(self._tails[:-steps], default=np.inf) / 2

    def _is_stuck(self) -> bool:
        """Whether the last two steps left the probes as they were, as they do those at infinity."""
        earlier, _, w = self._rests
        return bool(abs(np.vdot(earlier, w)) > 0.9999 * np.linalg.norm(earlier) * np.linalg.norm(w))

    def _best_pole(self, values: Array, sizes: Array) -> complex:
        """The one that shrinks this model of the probes most, unless a factored one will do."""
        ideal = self._edge.mirrored(values)
        if self._has_twins:
            ideal = np.where(abs(ideal.imag) < 0.1 * abs(ideal - values), ideal.real, ideal)
        poles = np.append(ideal, [pole for pole in self._factored if pole != self._reach])
        twins = poles.conj() if self._has_twins else poles
        left = sizes * self._edge.shrinking(poles, values) * self._edge.shrinking(twins, values)
        gains = -np.log(np.linalg.norm(left, axis=1) / np.linalg.norm(sizes) + 1e-2)
        if not self._has_not_halved_in(_PATIENCE_WITH_OLD_POLES):
            gains[len(ideal) :] /= _GOOD_ENOUGH
        return complex(poles[np.nan_to_num(gains, nan=-np.inf).argmax()])

    def _solver_at(self, pole: complex) -> Callable[[Array], Array]:
        """A solve at the pole, with the known eigenvalues moved by Woodbury's formula."""
        W, Sigma, Z = self._probed.W, self._probed.Sigma, self._probed.Z
        assert Sigma is not None
        is_new = pole not in self._factored
        is_twin = is_new and self._has_twins and pole.conjugate() in self._factored
        key = pole.conjugate() if is_twin else pole
        if key not in self._factored:
            for old in list(self._factored)[: -self._budget.kept or None]:
                del self._factored[old]
            self._lus += 1
            shifted = self._shifted.at(key)
            solved = shifted.solve(W)
            mixing = np.linalg.solve(np.eye(len(Sigma)) - Sigma @ (Z.T @ solved), Sigma)

            def solve(w: Array) -> Array:
                u = shifted.solve(w)
                return u + solved @ (mixing @ (Z.T @ u)) if len(Sigma) else u

            self._factored[key] = solve
        solver = self._factored[key] = self._factored.pop(key)
        return (lambda w: solver(w.conj()).conj()) if is_twin else solver

    def _ritz(self, w: Array) -> tuple[Array, Array, Array]:
        """Of the last solutions: Ritz values, the part of w that each has, and their residuals."""
        U = _orthonormal(np.hstack(self._solutions))
        AU, BU = self._probed.constant_part(U), matmul(self._probed.pencil.B, U)
        values, Y = scipy.linalg.eig(U.conj().T @ AU, U.conj().T @ BU)
        is_finite = np.abs(values) < (self._reach or np.inf) / 4
        values, Y = values[is_finite], Y[:, is_finite]
        images = BU @ Y
        lengths = np.linalg.norm(images, axis=0)
        residuals = np.linalg.norm(AU @ Y - images * values, axis=0) / (lengths * (abs(values) + 1))
        images /= lengths
        gram = images.conj().T @ images + 1e-4 * np.eye(len(values))
        return values, np.linalg.norm(np.linalg.solve(gram, images.conj().T @ w), axis=1), residuals


def _orthonormal(X: Array) -> Array:
    """A basis of the directions that the columns span well."""
    X = unit_columns(X)
    squares, mixing = np.linalg.eigh(X.conj().T @ X)
    kept = squares > 1e-13 * squares[-1]
    return np.asarray(X @ (mixing[:, kept] / np.sqrt(squares[kept])))
