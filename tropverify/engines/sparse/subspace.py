"""Choose the disc Ω and the eigenvectors to take out of it, inside and some way beyond."""

import math
from dataclasses import dataclass, field

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array, ldexp, matmul, unit_columns
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.claims.regions import Region
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_own_transpose
from tropverify.solvers.sparse.eigenspace import beside, eigenspace
from tropverify.solvers.sparse.factors import Factorize
from tropverify.solvers.sparse.failures import Crowded, Multiple
from tropverify.solvers.sparse.focus import is_about_within
from tropverify.solvers.sparse.gaps import (
    FAR_BEYOND,
    GAP,
    INNER_RESIDUAL,
    LEAST_GAP,
    OUTER_RESIDUAL,
    Split,
    are_copies,
    split_at_gaps,
)
from tropverify.solvers.sparse.krylov import BLOCK, Krylov, Ritz
from tropverify.solvers.sparse.shifted import Shifted
from tropverify.solvers.sparse.shifting import Shifting

MOST_INSIDE = 200  # eigenvalues in one disc; the dense work on them grows as the cube
UNDAMPED = "the probes do not die out, so an eigenvalue near the edge is lacking or ill conditioned"

_MOST_INSIDE_A_CELL = 100  # fewer where the region can be cut in two instead
_MOST_VECTORS = 900  # in the Krylov basis, which is never restarted
_BASIS_BYTES = 4 * 2**30  # a long problem gets fewer vectors
_ROUGH_RESIDUAL = 1e-2  # enough to tell about where an eigenvalue lies
_USERS_RESIDUAL = 1e-9  # poorer vectors of the caller's are not used
_MARGIN = 1e-6  # the disc goes this much past its goal, so that rounding cannot leave it short
_MOST_ADDITIONS = 3  # after so many, the two sides are taken to differ by their rounding
_LONG = 20_000  # from this size on, the solves are most of the cost
_FAIR_RATE = 0.9  # one that is worth more than finding all the copies of a multiple eigenvalue
_SLOWEST_RATE = 0.97  # if the probes' terms fall more slowly, more vectors are cheaper
# The probes need about this many solves for each bit by which their terms fall.
_SOLVES_PER_BIT = 130
_FIRST_LOOK = 6 * BLOCK  # solves before the shift is judged; a move of the shift wastes them


@dataclass(frozen=True, eq=False)
class Goal:
    """Ω must hold the disc about ``target``, and its nearest ``k`` that lie in ``among``.

    It also takes in the caller's ``values``, if few others lie before them.
    """

    target: complex
    radius: float = 0.0
    k: int = 0
    among: Region | None = None
    is_reversed: bool = False
    values: Array = field(default_factory=lambda: np.zeros(0, dtype=complex))
    vectors: Array | None = None
    most: int | None = None
    """With more eigenvalues than this, the caller would rather cut the disc in two."""


class LacksCopies(Exception):
    """The left vectors show more eigenvalues than the right ones."""


class Subspace:
    def __init__(self, P: MatrixPolynomial, goal: Goal, factorize: Factorize | None) -> None:
        self._P, self._goal, self._takes_one_more = P, goal, True
        self._given, self._additions = goal.values, 0
        self._shifting = Shifting(P, goal.target, goal.radius, factorize)
        self._start()

    @property
    def shifted(self) -> Shifted:
        return self._shifting.shifted

    def choose(self) -> Split:
        """Extend the basis until more vectors would cost more than they save the probes."""
        self._krylov.extend(_FIRST_LOOK)
        while True:
            krylov = self._krylov
            ritz = krylov.ritz()
            reach, is_settled = self._reach(ritz)
            is_early = krylov.done <= 2 * _FIRST_LOOK
            if (is_settled or is_early) and self._has_moved(ritz.values, reach, is_settled):
                self._krylov.extend(_FIRST_LOOK)
                continue
            offset = abs(self.shifted.shift - self._goal.target)
            needed = math.ldexp(offset + reach, -self.shifted.scale)
            is_real = not self.shifted.shift.imag and self.shifted.pencil.is_hermitian
            multiples = self._multiples(ritz)
            near = multiples[np.abs(multiples) * _FAIR_RATE <= needed]
            if is_settled and len(near) and self._has_dealt_with(near[0], needed):
                continue
            # Some copies of a farther one may be lacking, so all of them stay in the probes.
            wall = np.abs(multiples[np.abs(multiples) > needed]).min(initial=np.inf)
            split = split_at_gaps(ritz, needed * (1 + _MARGIN), wall * (1 - LEAST_GAP), is_real)
            count = (ritz.residuals <= OUTER_RESIDUAL).sum()
            step(f"sparse: {count} eigenvectors from {krylov.done} solves")
            self._refuse_a_crowd(ritz, needed, split)
            if split and split.rate < _SLOWEST_RATE:
                patience = 1 if krylov.size - krylov.done >= BLOCK else 0.75
                solves = _SOLVES_PER_BIT / -math.log2(split.rate)
                if krylov.is_exhausted or solves <= (1.2 * krylov.done + 40) * patience:
                    return self._at_its_own_scale(split)
            if krylov.is_exhausted:
                raise Crowded("too many eigenvalues are about equally far from the target")
            krylov.grow()

    def add(self, vectors: Array) -> None:
        """Directions that the basis lacks."""
        self._takes_one_more = False  # that one may have very many copies
        self._additions += 1
        if self._additions == 1 and (
            self._krylov.is_exhausted or len(self._multiples(self._krylov.ritz()))
        ):
            return
        if self._krylov.is_exhausted:
            raise Crowded(UNDAMPED)
        self._krylov.add(vectors[:, :BLOCK])
        self._krylov.extend(2 * _FIRST_LOOK)

    def right(self, split: Split) -> tuple[Array, Array]:
        return self._krylov.invariant_pair(split.inner, split.total)

    def left(self, split: Split, V: Array, T: Array) -> tuple[Array, Array] | None:
        """A right pair of the transposed pencil; None if the right pair itself serves."""
        pencil, terms = self.shifted.pencil, self.shifted.companion.terms
        if not split.total:
            return V, T
        values = np.linalg.eigvals(T)
        are_real = np.abs(values.imag).max(initial=0) <= OUTER_RESIDUAL * np.abs(values).max(
            initial=0
        )
        if pencil.is_symmetric or (pencil.is_hermitian and are_real):
            return None
        if all(map(is_own_transpose, terms)):
            X = V[: self._P.n]
            blocks, previous = [X], matmul(terms[-1], X)
            for A in terms[-2:0:-1]:
                previous = matmul(A, X) + previous @ T
                blocks.insert(-len(blocks), previous)
            return np.vstack(blocks), T
        return self._left_by_arnoldi(split, np.sort(np.abs(values - self.shifted.sigma)))

    def release(self) -> None:
        """Free the basis, once the probes have shown that nothing is lacking."""
        self._krylov = Krylov(self.shifted, 0)

    def _at_its_own_scale(self, split: Split) -> Split:
        """The blocks of the bordered inverse are of one size when μ is near one."""
        if self._P.degree > 1:
            return split
        old = self.shifted.scale
        self._shifting.fit_scale(math.ldexp(split.radius, old))
        self._krylov.rescale(self.shifted)
        factor = 2.0 ** (old - self.shifted.scale)
        for offsets in (self._taken, self._crowds):
            offsets[:] = [z * factor for z in offsets]
        return split._replace(radius=split.radius * factor, one_sided=split.one_sided * factor)

    def _start(self) -> None:
        goal, size = self._goal, self._P.eigenvalue_count
        most = _MOST_VECTORS if goal.k or size <= _MOST_VECTORS else _MOST_VECTORS // 2
        affordable = _BASIS_BYTES // (size * np.dtype(self.shifted.dtype).itemsize)
        self._krylov = Krylov(self.shifted, min(most, max(affordable, 5 * goal.k + 100)))
        if (known := self._users_vectors()) is not None:
            self._krylov.lock(known, _USERS_RESIDUAL)
        self._krylov.add_random(_width_for(goal.values) if size > _LONG else BLOCK)
        self._copies, self._taken, self._crowds = list[Array](), list[complex](), list[complex]()

    def _multiples(self, ritz: Ritz) -> Array:
        """The offsets that have so many copies that Arnoldi may not have found them all."""
        offsets = ritz.offsets[ritz.residuals <= OUTER_RESIDUAL]
        is_many = are_copies(offsets, offsets).sum(axis=0) >= (
            BLOCK if self._additions else 3 * BLOCK
        )
        return np.asarray(offsets[is_many & ~are_copies(self._taken, offsets).any(axis=0)])

    def _has_dealt_with(self, offset: complex, needed: float) -> bool:
        """By asking for no more than the goal, or by a new start with all copies locked."""
        if self._takes_one_more or len(self._given):
            self._takes_one_more, self._given = False, self._given[:0]
            return True
        if not are_copies(self._crowds, np.array([offset])).any():
            near = beside(self.shifted, self.shifted.sigma + offset)
            if (right := eigenspace(near, MOST_INSIDE)).shape[1] <= MOST_INSIDE:
                self._taken.append(offset)
                sides = [right, eigenspace(near.transposed(), MOST_INSIDE)]
                sides = [
                    np.hstack(both) for both in zip(self._copies, sides, strict=False)
                ] or sides
                krylov = Krylov(self.shifted, self._krylov.capacity + right.shape[1])
                if krylov.lock(sides[0], _USERS_RESIDUAL):  # which fails at a Jordan block
                    self._krylov, self._copies = krylov, sides
                    krylov.extend(2 * _FIRST_LOOK)
                return True
            self._crowds.append(offset)
        if abs(offset) <= needed:
            value = ldexp(np.array(self.shifted.sigma + offset), self.shifted.scale).item()
            raise Multiple(
                f"more than {MOST_INSIDE} eigenvalues coincide at about {number_text(value, 3)}; "
                "claim a region that leaves them out"
            )
        return False

    def _users_vectors(self) -> Array | None:
        goal, (_, columns, scale) = self._goal, self.shifted.companion.scaling
        if goal.vectors is None or not 0 < len(goal.values) <= self._krylov.capacity // 4:
            return None
        x = ldexp(unit_columns(goal.vectors), columns.min() - columns[:, None])
        mu = ldexp(goal.values, -scale)
        V = unit_columns(np.vstack([x * mu**j for j in range(self._P.degree)]))
        return V if np.isfinite(V).all() else None

    def _reach(self, ritz: Ritz) -> tuple[float, bool]:
        """How far from the target Ω must go, and whether that estimate has settled."""
        goal, values = self._goal, ritz.values
        least = goal.radius + _MARGIN * abs(goal.target)
        if not goal.k:
            return least, True
        distances = np.abs(values - goal.target)
        order = np.argsort(distances, kind="stable")
        with np.errstate(all="ignore"):
            points = (1 / values if goal.is_reversed else values)[order].tolist()
        counted = [
            j
            for j, z in zip(order, points, strict=True)
            if goal.among is None or is_about_within(goal.among, z)
        ]
        # One more than k, to show a tie, or how far rigid-body modes lie from the rest.
        last = counted[min(goal.k, len(counted) - 1)] if counted else order[-1]
        is_enough = len(counted) > goal.k or self._krylov.is_exhausted
        if len(counted) > goal.k and distances[last] > FAR_BEYOND * max(
            distances[counted[goal.k - 1]], abs(self.shifted.shift - goal.target), abs(goal.target)
        ):
            last = counted[goal.k - 1]
        reach = distances[last]
        if len(counted) > goal.k:
            own = distances[counted[goal.k - 1]]
            is_alone = 1e3 * own < abs(goal.target) < 4 * reach  # the rest are all about as far
            reach = max(own, reach / 4) if is_alone or not self._takes_one_more else reach
        limit = distances[order[min(int((distances <= reach).sum()) * 3 // 2 + 6, len(order) - 1)]]
        given = np.abs(self._given - goal.target)
        reach = max(reach, given[given <= min(limit, 100 * reach)].max(initial=0.0), least)
        return float(reach), bool(is_enough and ritz.residuals[last] <= _ROUGH_RESIDUAL)

    def _has_moved(self, values: Array, reach: float, is_settled: bool) -> bool:
        if not is_settled:  # only a shift that is plainly too near can be told so early
            fair = np.abs(values - self._goal.target)[: max(len(values) // 3, 1)].max()
            if fair * 2.0**-20 < np.abs(values - self.shifted.shift).min():
                return False
            reach = min(reach, fair)
        old, self._krylov = self._krylov, Krylov(self.shifted, 0)
        if not self._shifting.improve(values, reach):
            self._krylov = old
            return False
        self._start()
        return True

    def _refuse_a_crowd(self, ritz: Ritz, needed: float, split: Split | None) -> None:
        distances, is_small = ritz.distances, self._P.eigenvalue_count <= _MOST_VECTORS
        in_a_cell = _MOST_INSIDE_A_CELL // (3 if is_small else 1)  # whose LUs cost little
        most = self._goal.most or (MOST_INSIDE if self._goal.k else in_a_cell)
        most = min(most + (self._copies[0].shape[1] if self._copies else 0), MOST_INSIDE)
        is_inside = (distances <= needed) & (ritz.residuals <= _ROUGH_RESIDUAL)
        found = split.inner if split else int(is_inside.sum())
        may_be_cut = self._goal.most or not self._goal.k
        if found > most or (may_be_cut and (distances <= needed).sum() > 1.5 * most):
            raise Crowded(f"more than {most} eigenvalues lie too close together")
        has_looked = len(distances) >= 4 * _FIRST_LOOK
        is_blind = has_looked and ritz.residuals[:BLOCK].min() > OUTER_RESIDUAL**0.5
        if is_blind and not is_small and needed > _SLOWEST_RATE**4 * distances[0]:
            raise Crowded("too many eigenvalues are about equally far from the target")

    def _left_by_arnoldi(self, split: Split, distances: Array) -> tuple[Array, Array]:
        krylov = Krylov(self.shifted.transposed(), self._krylov.capacity)
        if self._copies:
            krylov.lock(self._copies[1], _USERS_RESIDUAL)
        krylov.add_random(max(self._krylov.size - self._krylov.done, BLOCK))
        krylov.extend((self._krylov.done - krylov.done) * 3 // 4 + BLOCK)
        while True:
            ritz = krylov.ritz()
            step(f"sparse: left eigenvectors from {krylov.done} solves")
            residuals = np.append(ritz.residuals, np.ones(split.total))
            if (residuals[: split.total] <= OUTER_RESIDUAL).all() and (
                residuals[: split.inner] <= 10 * INNER_RESIDUAL
            ).all():
                ratios = ritz.distances[: split.total] / distances
                if (
                    ratios.min() < 1 - GAP
                    and self._additions < _MOST_ADDITIONS
                    and not self._krylov.is_exhausted
                ):
                    raise LacksCopies
                if ratios.max() < 1 + GAP or krylov.is_exhausted:
                    return krylov.invariant_pair(split.inner, split.total)
                krylov.add_random()  # a copy of a multiple eigenvalue is lacking
                krylov.extend(2 * _FIRST_LOOK)
            elif krylov.is_exhausted:
                raise Crowded("the left eigenvectors could not be found")
            krylov.grow()


def _width_for(values: Array) -> int:
    """A narrower block takes fewer solves, and serves unless eigenvalues have more copies."""
    copies = (np.abs(np.subtract.outer(values, values)) <= GAP * np.abs(values)).sum(axis=0)
    return min(int(copies.max()), BLOCK) if len(values) > 2 * BLOCK else BLOCK
