"""A bound on ‖𝔅(z)⁻¹‖ over a domain, from random probes. The one step that can fail by chance.

The eigenvalues that are known are taken out of the way, by bordering the pencil or by moving them:

𝔅(z) = [ A - zB   W ]     or     𝔅(z) = A - WΣZᵀ - zB
       [ Zᵀ       0 ]
"""

# See "The bound β" in docs/proofs.md.
import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import EPS, Array, matmul, with_entries
from tropverify.kernel.arithmetic.balls import above, product_above, size
from tropverify.kernel.arithmetic.columns import (
    NEGLIGIBLE,
    column_norms,
    frobenius,
    gamma,
    norm_of_moduli,
)
from tropverify.kernel.claims.regions import numbers_of
from tropverify.kernel.problem.companion import Pencil
from tropverify.kernel.sparse.domain import Domain, Linear
from tropverify.kernel.sparse.pair import times_on_limbs

_GRID_BITS = 32  # of each random number; a coarser grid would add to the error
_SHARE_OF_THE_THRESHOLD = 0.75  # that the error may take; less gives a smaller β, and more steps
# A failure after so much growth is put down to a missing eigenvalue, and not to rounding.
# In the first steps infinite eigenvalues give growth too.
_GROWTH, _FIRST_STEPS = 30, 2
_STEPS_OF_ROOM = 16  # a cheap bound serves while so many like it would fit
_PANEL = 4096  # shorter sums have smaller bounds on their rounding, and take more calls of BLAS


class Odds(NamedTuple):
    """One of the ``probes`` must have a part above ``threshold`` along a fixed direction."""

    probes: int
    threshold: float

    @property
    def failure_probability(self) -> float:
        """(πt²/2)^r, by Ball's bound on the sections of a cube.

        1.571 is above π/2 with room to round.
        """
        return float((1.571 * self.threshold**2) ** self.probes)


# Each has a failure probability below 2^-109. The later ones tolerate more rounding.
ODDS = (Odds(4, 2.0**-14), Odds(8, 2.0**-7.25), Odds(22, 2.0**-2.85))


@dataclass(frozen=True, eq=False)
class Probed:
    """Everything that is fixed before the draw. Without ``Sigma`` the pencil is bordered."""

    pencil: Pencil
    domain: Domain
    W: Array
    Z: Array
    Sigma: Array | None

    def __post_init__(self) -> None:
        m = self.W.shape[1]
        fits = self.W.shape == self.Z.shape == (self.pencil.size, m)
        if not fits or (self.Sigma is not None and self.Sigma.shape != (m, m)):
            raise CertificationError("the borders do not fit the pencil")

    @cached_property
    def norms(self) -> tuple[float, float, float]:
        """Upper bounds for the moduli of W, Z and Σ."""
        W, Z = (frobenius(M) for M in (self.W, self.Z))
        Sigma = 0.0 if self.Sigma is None or not self.Sigma.size else norm_of_moduli(self.Sigma)
        return W, Z, Sigma

    def constant_part(self, u: Array, product: Array | None = None) -> Array:
        """𝔅(0)·u, within `rounding`. The ``product`` with A, if it is known, is overwritten."""
        N = self.pencil.size
        image, top = matmul(self.pencil.A, u[:N]) if product is None else product, u[:N]
        if not self.W.size:
            return image
        # In panels, so that no sum is long.
        panels = [slice(j, j + _PANEL) for j in range(0, N, _PANEL)]
        along = sum(matmul(self.Z[rows].T, top[rows]) for rows in panels)
        pushes = u[N:] if self.Sigma is None else -self.Sigma @ along
        for rows in panels:
            image[rows] += matmul(self.W[rows], pushes)
        return np.vstack([image, along]) if self.Sigma is None else image

    @cached_property
    def _gammas(self) -> tuple[float, float, float]:
        """For a row of A or B, for a row of W and Σ, and for a column of Z."""
        N, m = self.W.shape
        long = gamma(min(N, _PANEL) + N // _PANEL + 8)
        return gamma(self.pencil.row_length + 8), gamma(2 * m + 12), long

    def rounding(self, sizes: Array) -> Array:
        """What it adds to c·𝔅(0)u - d·Bu through A, B and the borders, over |c|, |d| and |c|."""
        (W, Z, Sigma), (A, B), (short, few, long) = self.norms, self.pencil.norms, self._gammas
        borders = few * W + long * Z if self.Sigma is None else (few + long) * W * Sigma * Z
        return np.outer([short * A, short * B, 2 * borders], sizes)

    def rounding_by_entries(self, u: Array) -> Array:
        """The same from |A||u|, which is far less where the large entries of u meet small ones."""
        (short, few, long), (N, m), moduli = self._gammas, self.W.shape, above(size(u))
        A, B = (with_entries(M, size(M.data)) @ moduli[:N] for M in (self.pencil.A, self.pencil.B))
        along = product_above(size(self.Z).T, moduli[:N])
        pushes = moduli[N:] if self.Sigma is None else product_above(size(self.Sigma), along)
        W = column_norms(above(size(self.W) @ pushes, m + 4))
        borders = few * W + long * column_norms(along) if self.Sigma is None else (few + long) * W
        A, B = (column_norms(above(M, self.pencil.row_length + 4)) for M in (A, B))
        return np.array([short * A, short * B, 2 * borders])

    def probes(self, odds: Odds) -> Array:
        """Midpoints of a grid on [-1, 1], from SHAKE-256 of all that the bound is about."""
        pencil, (region, *rest), key = self.pencil, self.domain, hashlib.sha256()
        shape = type(region).__name__, numbers_of(region), rest, self.Sigma is None
        key.update(repr((self.W.shape, shape, tuple(odds))).encode())
        matrices = [M for pair in ((pencil.A, pencil.B), *pencil.later) for M in pair]
        moving = [] if self.Sigma is None else [self.Sigma]
        stored = (array for M in matrices for array in (M.indptr, M.indices, M.data))
        for array in (self.W, self.Z, *moving, *stored):
            key.update(f"{array.dtype.str}{array.size};".encode())
            key.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        length = pencil.size + (self.W.shape[1] if self.Sigma is None else 0)
        stream = hashlib.shake_256(key.digest()).digest(2 * length * odds.probes * _GRID_BITS // 8)
        parts = (np.frombuffer(stream, "<u4") + 0.5) * 2.0 ** (1 - _GRID_BITS) - 1
        return np.reshape(parts.view(complex), (length, odds.probes))


class Bound(NamedTuple):
    """‖𝔅(z)⁻¹‖₂ ≤ beta on the domain, unless the draw was one of the few that mislead."""

    probed: Probed
    beta: float


class NoBound(NamedTuple):
    """``last`` is the last term, which leans towards an eigenvector that is in the way."""

    is_rounding: bool
    last: Array


class FilterStep(NamedTuple):
    """u nearly solves pole·u = w, and zero·u is the next w. Any step is sound.

    Without ``u`` it is w itself. The ``pole`` is then B, which must be a multiple of I.
    """

    pole: Linear
    zero: Linear
    u: Array | None


Stepper = Callable[[Array, float], FilterStep | None]
"""Untrusted: from what is left of the probes, and its norm, to a step; None to give up."""


def inverse_bound(probed: Probed, odds: Odds, next_step: Stepper) -> Bound | NoBound:
    """Each step writes w = a(z)·𝔅(z)u + b(z)·w′, and scales w′ so that |b| ≤ 1 on the domain.

    The sum of the terms then nearly solves 𝔅(z)u = w. Its residual and its size give the bound.
    """
    pencil, w = probed.pencil, probed.probes(odds)
    N, limit = pencil.size, odds.threshold * _SHARE_OF_THE_THRESHOLD
    # A continuous draw lies within half a step of its midpoint on the grid, in each part.
    error = np.full(odds.probes, 2.0**-_GRID_BITS * math.sqrt(2 * len(w)))
    total, left, u = np.zeros(odds.probes), column_norms(w), w
    smallest, steps = left.max(), 0
    while not ((epsilon := above(error + left)) <= limit).all():
        proposed = next_step(w, float(left.max())) if error.max() < limit else None
        if proposed is None:
            has_grown = steps > _FIRST_STEPS and not left.max() <= _GROWTH * smallest
            return NoBound(not error.max() < limit and not has_grown, u[:N])
        pole, (q0, q1), given = proposed
        if is_free := given is None and pencil.B_as_a_number is not None and len(w) == N:
            pole, u, sizes = (0, -1 / (beta := pencil.B_as_a_number or 1)), w, left
            Bu, q1_of_Bu = u, q1 * beta
        elif given is not None and given.shape == w.shape:
            u, q1_of_Bu = np.ascontiguousarray(given, dtype=complex), q1
            Bu, sizes = matmul(pencil.B, u[:N]), column_norms(u)
        else:
            raise CertificationError("a solve gave the wrong shape")
        a, b = probed.domain.factors(pole, (q0, q1))
        by_A, by_B = (2 * (abs(p) + b * abs(q)) for p, q in zip(pole, (q0, q1), strict=True))
        room = max(limit / 2 - error.max(), limit / 16) / _STEPS_OF_ROOM
        weights, may = np.array([by_A, by_B, by_A]), odds == ODDS[-1] and not is_free
        Au, sharper, lost = _enclosed(probed, u, sizes, weights, room, may_take_limbs=may)
        Bu = Bu if sharper is None else sharper
        residuals = 4 * EPS * left
        if not is_free:
            residuals = column_norms(_combined(pole[0], Au.copy(), pole[1], Bu) - w)
        w = _combined(b * q0, Au, b * q1_of_Bu, Bu)
        error = above(error + residuals + lost + NEGLIGIBLE, 24)
        total, left = above(total + a * sizes), column_norms(w)
        smallest, steps = min(smallest, left.max()), steps + 1
        if not np.isfinite(error + total).all():
            return NoBound(False, u[:N])
    return Bound(probed, float(above(total / ((odds.threshold - epsilon) * (1 - 2 * EPS))).max()))


def _enclosed(
    probed: Probed, u: Array, sizes: Array, weights: Array, room: float, *, may_take_limbs: bool
) -> tuple[Array, Array | None, Array]:
    """𝔅(0)u, Bu if it took limbs, and the step's rounding by the cheapest bound within ``room``."""
    terms, products = probed.rounding(sizes), {}
    if room < (weights @ terms).max() < math.inf:
        terms = np.minimum(terms, probed.rounding_by_entries(u))
        for side in (0, 1) if may_take_limbs else ():
            if weights[side] * terms[side].max() > room:
                products[side], errors = times_on_limbs(probed.pencil, side, u[: len(probed.W)])
                terms[side] = errors + gamma(8) * column_norms(products[side])
    return probed.constant_part(u, products.get(0)), products.get(1), weights @ terms


def _combined(c: complex, Au: Array, d: complex, Bu: Array) -> Array:
    """c·Au - d·Bu, in the place of Au. Bu may lack the rows of the border."""
    for j in range(0, len(Au), _PANEL):
        rows = Au[j : j + _PANEL]
        rows *= c
        rows[: max(len(Bu) - j, 0)] -= d * Bu[j : j + _PANEL]
    return Au
