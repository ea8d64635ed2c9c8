"""A half-plane, an exterior or a disc beside a crowd, with an LU at each pole of a filter."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from tropverify.engines.sparse.adi import Edge, LuBudget, MirrorSteps
from tropverify.engines.sparse.correction import NearbySolver
from tropverify.engines.sparse.filtering import MOST_KNOWN, TRY_LESS, Aim, ByColumns, FilterFinder
from tropverify.engines.sparse.finder import Located
from tropverify.engines.task import Task
from tropverify.kernel.arithmetic.arrays import Array, ldexp
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.claims.regions import Box, Disc, Exterior
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices
from tropverify.kernel.sparse.pair import SparsePair
from tropverify.kernel.sparse.probes import NoBound, Probed, Stepper
from tropverify.matching.assignment import matching
from tropverify.solvers.sparse.deflation import FoundSubspaces
from tropverify.solvers.sparse.factors import lu_seconds
from tropverify.solvers.sparse.failures import Crowded, Inaccurate
from tropverify.solvers.sparse.krylov import Krylov, Ritz
from tropverify.solvers.sparse.leading import is_nearly_singular, row_moduli
from tropverify.solvers.sparse.ordering import ordering_of
from tropverify.solvers.sparse.shifting import Shifting
from tropverify.solvers.triples import Triples

# It gives up after about this long, but only within these numbers of factorizations.
_SECONDS, _LEAST_LUS, _MOST_LUS = 20, 40, 150
_BYTES_OF_KEPT_LUS = 2e9  # a kept LU spares factoring again at its pole
_SAME = 2e-9  # a smaller relative gap or coupling between two eigenvalues is rounding
_FAR_FROM_THE_SCALE = 2**6  # if the wanted end is so much larger, P is scaled again
_MOST_DRAWS, _MOST_SHIFTS = 24, 8  # limits on the search; each try costs LUs
_SCOUTING_SOLVES = 24  # more see farther from one shift
# The reach, over the largest modulus that the rows of P suggest, and over those near zero.
_REACH_OVER_THE_ROWS, _REACH_OVER_THE_KNOWN = 64, 1024
# In a look from the reach: how far a Ritz value may lie, and how far it may move with the shift.
# A crowd of eigenvalues gives rough ones, so those need not have converged.
_FARTHEST_SEEN, _MOST_MOVE, _FIRM = 1e5, 0.3, 1e-3


class MirrorFinder(FilterFinder):
    def __init__(self, P: MatrixPolynomial, aim: Aim, task: Task) -> None:
        self._start(P, aim, task, 0j)
        known = self._known.values[np.argsort(self._ranks(self._known.values))]
        last = known[: aim.k or None][-1] if len(known) else self._asked * self._outward
        if abs(last) > _FAR_FROM_THE_SCALE and not isinstance(self._first, Disc):
            task = replace(task, values=np.append(task.values, ldexp(known, self._shifted.scale)))
            self._start(P, aim, task, complex(1.01 * last * float(self._unit)))

    def _start(self, P: MatrixPolynomial, aim: Aim, task: Task, centre: complex) -> None:
        """The pencil is scaled for the eigenvalues near the centre."""
        self._shifting = Shifting(P, centre, 0.0, task.factorize)
        self._P, self._draws, self._factorize, self._most_move = P, 0, task.factorize, _MOST_MOVE
        ritz = self._shifting.scout(_SCOUTING_SOLVES, 2 * _SCOUTING_SOLVES).ritz()
        is_near = ritz.distances < 1e6 * np.median(ritz.distances)
        nearby = ritz.values[np.isfinite(ritz.values) & is_near]
        self._shifting.fit_scale(float(np.abs(nearby[: len(nearby) // 2 + 1]).max()))
        self._shifted = self._shifting.shifted
        super().__init__(P, aim, task, self._shifted.companion)
        self._found = FoundSubspaces(self._shifted)
        self._kept_lus = int(_BYTES_OF_KEPT_LUS / (40 * ordering_of(P).entries))
        self._nearby = nearby = ldexp(nearby, -self._shifted.scale)
        leading = sparse_matrices(P)[-1]
        if not isinstance(self._first, Disc) and matching(leading.astype(bool)) is None:
            self._reach = self._far_beyond_the_spectrum()
        given = self._given
        if aim.rank is not None:
            given = given[self._ranks(given) < nearest_float(aim.rank / self._unit)]
        for value in given.tolist():
            self._find_near(value)
        if len(self._counted_ranks()) < aim.k:
            self._look_at_the_end()

    def locate(self) -> Located:
        farthest = float(self._unit) * np.abs(self._known.values).max(initial=0)
        if self._reach and self._reach < _REACH_OVER_THE_KNOWN * farthest:
            self._reach = self._far_beyond_the_spectrum()
        return super().locate()

    def stepper(self, probed: Probed, pair: SparsePair, L: Array) -> Stepper:
        is_line = isinstance(self._first, Box)
        centre = complex(self._first.centre if isinstance(self._first, Disc) else 0)
        edge = Edge(
            complex(self._outward * self._edge) if is_line else centre / float(self._unit),
            0.0 if is_line else abs(self._edge),
            lambda values: self._ranks(values) < self._edge,
            self._place_outside(),
        )
        lus = np.clip(_SECONDS / lu_seconds(self._P, self._factorize), _LEAST_LUS, _MOST_LUS)
        budget = LuBudget(int(lus), self._kept_lus)
        reach = None if self._reach is None else nearest_float(self._reach / self._unit)
        self._steps = MirrorSteps(self._shifted, probed, edge, reach, budget)
        return self._steps

    def learn(self, failure: NoBound) -> None:
        count, self._draws = len(self._known.values), self._draws + 1
        is_unbounded = self._reach is None and not isinstance(self._first, Disc)
        if self._draws == 1 and is_unbounded and is_nearly_singular(self._P, self._factorize):
            self._reach = self._far_beyond_the_spectrum()  # else it would chase rounded infinities
            return
        if failure.is_rounding and (reach := self._reach) and self._most_move == _MOST_MOVE:
            self._most_move = _FIRM  # what was seen only roughly may be a rounded chain at infinity
            self._reach = self._far_beyond_the_spectrum()
            if self._reach < reach:
                return
        if self._draws == 2 and self._aim.k:  # the values may be nowhere near the end
            self._look_at_the_end()
        suspects = self._steps.suspects(failure.last)
        room = 1e-3 * (1 + np.abs(suspects))  # one just outside the edge is in the way too
        suspects = suspects[self._ranks(suspects) < self._edge + room]
        for value in suspects.tolist():
            self._find_near(value)
        if len(self._known.values) > count and self._draws < _MOST_DRAWS:
            return
        if failure.is_rounding:
            raise Inaccurate
        raise Crowded(f"too many eigenvalues lie close to the edge{TRY_LESS}")

    def solver(self, T: Array, gains: Array, transposed: bool) -> NearbySolver:
        # A solve so near to a Jordan block would lose all its digits.
        is_coupled = np.abs(T - np.diag(T.diagonal())).max() > _SAME * np.abs(T).max()
        sigma = T.diagonal() + (1e-4 if is_coupled else 1e-7) * (np.abs(T.diagonal()) + self.size)
        at = lru_cache(self._kept_lus)(self._shifted.at)

        def solve_one(j: int, known: Array) -> Array:
            shifted = at(sigma[j])
            return (shifted.transposed() if transposed else shifted).solve(known[:, None])[:, 0]

        return ByColumns(sigma, solve_one)

    def _pairs(self, edge: float) -> list[tuple[Array, Array]]:
        return self._found.pairs(self._ranks, edge)

    def _place_outside(self) -> float:
        if isinstance(self._first, Disc):
            return nearest_float(self._first.centre.re / self._unit) + 3 * self._edge
        if isinstance(self._first, Exterior):
            return 0.0
        return (self._edge + max(self.size, abs(self._edge) / 8)) * self._outward

    def _look_at_the_end(self) -> None:
        """Shifts come in from beyond the spectrum, towards the first eigenvalue in the order."""
        guesses = values = self._nearby
        shift = -16 * self._outward * row_moduli(self._P).max(initial=0) / float(self._unit) + 0j
        for _ in range(_MOST_SHIFTS if shift else 0):
            ritz = ldexp(self._scouted(shift).values, -self._shifted.scale)
            values = ritz[np.argsort(np.abs(ritz - shift))[: _SCOUTING_SOLVES // 2]]
            first = complex(values[self._ranks(values).argmin()])
            if abs(first - shift) < np.median(np.abs(values - shift)) / 4:
                break
            shift = first + (shift - first) / 16
        guesses, count = np.append(guesses, values), len(self._counted_ranks())
        for value in guesses[np.argsort(self._ranks(guesses))].tolist():
            if len(self._counted_ranks()) < count + self._aim.k:
                self._find_near(value)
        for _ in range(self._aim.k if len(self._known.values) else 0):
            if len(self._counted_ranks()) < self._aim.k:
                known = self._known.values
                self._find_near(known[self._ranks(known).argmin()], only_there=False)

    def _far_beyond_the_spectrum(self) -> Fraction:
        """The rows do not show every large eigenvalue, so it also looks out from the reach."""
        unit = float(self._unit)
        near = [self._nearby[:10], self._known.values, self._given, np.array([self._asked])]
        known = unit * np.abs(np.concatenate(near)).max()
        least = _REACH_OVER_THE_ROWS * row_moduli(self._P).max(initial=0)
        least = max(least, _REACH_OVER_THE_KNOWN * known)
        for _ in range(_MOST_SHIFTS):
            reach = Fraction(10) ** math.ceil(math.log10(least))
            shift = 1j * float(reach) / unit
            seen = self._seen_from(shift)
            if len(seen):  # rounded infinities move with the shift, and true eigenvalues stay
                again = np.append(self._seen_from(3 * shift), np.inf)
                moves = np.abs(np.subtract.outer(seen, again)).min(axis=1)
                seen = seen[moves < self._most_move * np.abs(seen)]
            if not len(seen):
                break
            least = _REACH_OVER_THE_ROWS * unit * np.abs(seen).max()
        return reach

    def _seen_from(self, shift: complex) -> Array:
        """Ritz values that are not far within the modulus of the shift."""
        values = ldexp(self._scouted(shift).values, -self._shifted.scale)
        ratios = np.abs(values) / abs(shift)
        return np.asarray(values[(ratios > 1 / 16) & (ratios < _FARTHEST_SEEN)])

    def _scouted(self, shift: complex) -> Ritz:
        krylov = Krylov(self._shifted.at(shift), 2 * _SCOUTING_SOLVES)
        krylov.extend(_SCOUTING_SOLVES)
        return krylov.ritz()

    def _find_near(self, value: complex, *, only_there: bool = True) -> None:
        """The eigenvalue nearest to it, with its copies and conjugates."""
        is_known = np.abs(self._known.values - value) < _SAME * (abs(value) + self.size)
        if self._draws or not (only_there and is_known.any()):
            (found := self._found).extend(value, MOST_KNOWN + 1, only_there=only_there)
            self._known = self._known.part(np.arange(0))
            self._doubts = found.doubts
            self._add(Triples(found.values, found.right, found.left))
