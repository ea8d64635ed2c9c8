"""What the finders for half-planes and exteriors share: the eigenvalues so far, and the edge."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np
from flint import acb

from tropverify.engines.sparse.finder import Located
from tropverify.engines.task import Task
from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arb_numbers import to_arb
from tropverify.kernel.arithmetic.arrays import Array, ldexp, matmul
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.claims.orders import Order
from tropverify.kernel.claims.regions import Box, Region
from tropverify.kernel.problem.companion import Companion
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.sparse.failures import Crowded
from tropverify.solvers.sparse.focus import is_about_within
from tropverify.solvers.triples import Triples, joined_triples

TRY_LESS = "; a bounded Box or a Disc can be proved, as can the few nearest to a target"

MOST_KNOWN = 100  # every step of a filter takes a product with all their vectors
# Of the moduli: the gap that the edge keeps from every known eigenvalue.
_MARGIN, _OVER_THE_DOUBT = 1e-9, 32


class Aim(NamedTuple):
    """All the eigenvalues up to ``rank`` in the order, or else the first ``k`` that lie ``among``.

    With ``stops_early``, an eigenvalue well ahead of that rank ends the search with `Encountered`.
    """

    order: Order
    rank: Fraction | None = None
    k: int = 0
    among: Region | None = None
    stops_early: bool = False


class Encountered(CertificationError):
    """The search met these values of λ, which seem to be eigenvalues where none was expected."""

    def __init__(self, values: Array) -> None:
        super().__init__(values)
        self.values = values + 0j


class FilterFinder(ABC):
    """It knows eigenvalues with right and left vectors, and moves them all well out of Ω.

    All numbers are in the pencil's own variable.
    """

    size = 1.0
    _doubts: Array = np.zeros(1)

    def __init__(self, P: MatrixPolynomial, aim: Aim, task: Task, companion: Companion) -> None:
        self.companion, self._pencil, self._aim = companion, companion.pencil, aim
        self._is_real, self._unit = P.is_real, Fraction(2) ** companion.scaling.scale
        none = np.zeros((self._pencil.size, 0))
        self._known, self._reach = Triples(np.zeros(0), none, none), cast(Fraction | None, None)
        self._asked = nearest_float((aim.rank or 0) / self._unit)
        self._edge, self._first = math.inf, aim.order.up_to(Fraction(0))
        # For a half-plane, the sign of the way out of it along the real axis.
        self._outward = int(self._ranks(np.ones(1))[0]) if isinstance(self._first, Box) else 0
        self._given = ldexp(task.values[np.isfinite(task.values)], -companion.scaling.scale)
        # The edge takes in the caller's values too, if few others lie before them.
        self._last_given = self._ranks(self._given).max(initial=-np.inf)
        self._most = 3 * aim.k // 2 + 6

    def locate(self) -> Located:
        if len(self._known.values) > MOST_KNOWN:
            raise Crowded(f"the claim takes in more than {MOST_KNOWN} eigenvalues{TRY_LESS}")
        ranks = self._ranks(self._known.values)
        self._edge = edge = self._edge_beyond(ranks)
        (V, T), (L, left_T) = self._pairs(edge)
        self._region = self._aim.order.up_to(Fraction(edge) * self._unit)
        # With borders of one size, the moving adds no more rounding than it must.
        (V, W, T), (L, Z, left_T) = (
            _level(self._pencil.B, V, T),
            _level(self._pencil.B.T, L, left_T),
        )
        Sigma = (T - self._place_outside() * np.eye(len(T))) @ np.linalg.inv(L.T @ W)
        self._moving = W, Sigma, Z
        is_own_left = self._pencil.is_hermitian and np.allclose(L, V.conj(), 1e-14, 0)
        left, inner = None if is_own_left else (L, left_T), int((ranks < edge).sum())
        return Located(self._region, (V, T), left, inner, self._reach, Sigma)

    def _pairs(self, edge: float) -> list[tuple[Array, Array]]:
        """The right and the left one, with the eigenvalues within the edge first."""
        values, V, L = self._known.part(np.argsort(self._ranks(self._known.values), kind="stable"))
        return [(V, np.diag(values)), (L, np.diag(values))]

    def release(self) -> None:
        self._known = self._known.part(np.arange(0))

    @abstractmethod
    def _place_outside(self) -> float:
        """Where the known eigenvalues are moved to."""

    def _moved_times(self, X: Array, transposed: bool = False) -> Array:
        """A·X, for the A in which they have been moved."""
        (W, Sigma, Z), A = self._moving, self._pencil.A
        if transposed:
            W, Sigma, Z, A = Z, Sigma.T, W, self._pencil.transposed.A
        image = matmul(A, X)
        return image - W @ (Sigma @ (Z.T @ X)) if len(Sigma) else image

    def _ranks(self, values: Array) -> Array:
        unit = to_arb(self._unit)
        ranks = (self._aim.order.rank(acb(z) * unit) for z in values.tolist())
        return np.array([float(rank / unit) for rank in ranks])

    def _counted_ranks(self) -> Array:
        """Those of the known eigenvalues that count towards k, in order."""
        among = self._aim.among or Box()
        points = ldexp(self._known.values, self.companion.scaling.scale)
        counts = np.array([is_about_within(among, z) for z in points.tolist()], dtype=bool)
        return np.sort(self._ranks(self._known.values)[counts])

    def _edge_beyond(self, ranks: Array) -> float:
        """A rank just past the aim, and past any known eigenvalue that follows closely."""
        aim, margins = self._aim, _MARGIN * (np.abs(self._known.values) + self.size)
        margins = np.maximum(margins, _OVER_THE_DOUBT * self._doubts)
        if aim.rank is not None:
            edge = math.nextafter(nearest_float(aim.rank / self._unit), math.inf)
        elif len(counted := self._counted_ranks()) >= aim.k:
            last = int(np.abs(counted - self._last_given).argmin()) if len(self._given) else 0
            edge = counted[last if aim.k <= last < self._most else aim.k - 1]
        else:
            raise CertificationError(f"it found only {len(counted)} eigenvalues; ask for fewer")
        for j in np.argsort(ranks).tolist():
            if abs(ranks[j] - edge) < 2 * margins[j]:
                edge = max(edge, ranks[j] + margins[j])
        return float(edge)

    def _add(self, new: Triples) -> None:
        if self._aim.stops_early:
            margins = _MARGIN * (np.abs(new.values) + self.size)
            is_deep = self._ranks(new.values) < self._asked - margins
            if is_deep.any():
                raise Encountered(ldexp(new.values[is_deep], self.companion.scaling.scale))
        self._known = joined_triples([self._known, new])


def _level(B: Any, V: Array, T: Array) -> tuple[Array, Array, Array]:
    norms = np.linalg.norm(W := matmul(B, V), axis=0)
    return V / norms, W / norms, T * (norms[:, None] / norms)


class ByColumns(NamedTuple):
    """A `NearbySolver` with a solve of its own for each column."""

    sigma: Array
    solve_one: Callable[[int, Array], Array]

    def solve(self, known: Array) -> Array:
        return np.column_stack([self.solve_one(j, column) for j, column in enumerate(known.T)])
