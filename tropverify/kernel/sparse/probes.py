"""A bound on ‖𝔅(z)⁻¹‖ over a whole disc, from random probes. The one step that can fail by chance.

𝔅(z) = [ A - zB   W ]
       [ Zᵀ       0 ]
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import EPS, Array, matmul
from tropverify.kernel.arithmetic.balls import above
from tropverify.kernel.arithmetic.norms import NEGLIGIBLE, column_norms, combined, gamma
from tropverify.kernel.problem.companion import Pencil

_GRID_BITS = 32
_SHARE_OF_THE_THRESHOLD = 0.75
_GROWTH = 30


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
class Bordered:
    """Everything that is fixed before the draw: the pencil, its borders, and the disc."""

    pencil: Pencil
    W: Array
    Z: Array
    centre: complex
    radius: float

    def __post_init__(self) -> None:
        if self.W.shape != self.Z.shape or len(self.W) != self.pencil.size:
            raise CertificationError("the borders do not fit the pencil")
        if not (0 < self.radius < math.inf and np.isfinite(self.centre)):
            raise CertificationError("the eigenvalues lie beyond the range of float64")

    def probes(self, odds: Odds) -> Array:
        """Midpoints of a grid on [-1, 1], from SHAKE-256 of all that the bound is about."""
        pencil, key = self.pencil, hashlib.sha256()
        key.update(
            repr((self.W.shape, complex(self.centre), float(self.radius), tuple(odds))).encode()
        )
        matrices = [M for pair in ((pencil.A, pencil.B), *pencil.later) for M in pair]
        for array in [
            self.W,
            self.Z,
            *(a for M in matrices for a in (M.indptr, M.indices, M.data)),
        ]:
            key.update(f"{array.dtype.str}{array.size};".encode())
            key.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        length = sum(self.W.shape)
        stream = hashlib.shake_256(key.digest()).digest(2 * length * odds.probes * _GRID_BITS // 8)
        parts = (np.frombuffer(stream, "<u4") + 0.5) * 2.0 ** (1 - _GRID_BITS) - 1
        return np.reshape(parts.view(complex), (length, odds.probes))


class Bound(NamedTuple):
    """‖𝔅(z)⁻¹‖₂ ≤ beta on the disc, unless the draw was one of the few that mislead."""

    bordered: Bordered
    beta: float


class NoBound(NamedTuple):
    """``last`` is the last term, which leans towards an eigenvector that the borders lack."""

    is_rounding: bool
    last: Array


BorderedSolve = Callable[[Array, Array, int], tuple[Array, Array]]
"""Untrusted: about 𝔅(σ)⁻¹, given the two parts of a right-hand side and the term's number."""


def inverse_bound(
    bordered: Bordered,
    odds: Odds,
    solve: BorderedSolve,
    keep_going: Callable[[Sequence[float]], bool],
) -> Bound | NoBound:
    """u(z) = Σ u_j s^j with z = σ + ρs nearly solves 𝔅(z)u = w.

    Its residual and size give the bound.
    """
    pencil, W, Z = bordered.pencil, bordered.W, bordered.Z
    sigma, rho = bordered.centre, bordered.radius
    probes, size = bordered.probes(odds), pencil.size
    top, bottom = probes[:size], probes[size:]
    border_norms = combined(column_norms(W)), combined(column_norms(Z))
    # What rounding adds to a residual for each unit of u_j, here and in the next term.
    shift = abs(sigma.real) + abs(sigma.imag) + rho
    per_u = (
        gamma(pencil.row_length + 6) * (pencil.norms[0] + shift * pencil.norms[1])
        + gamma(size + 2) * border_norms[1]
    )
    per_c = gamma(W.shape[1] + 4) * border_norms[0]
    # A continuous draw lies within half a step of its midpoint on the grid, in each part.
    error = np.full(odds.probes, 2.0**-_GRID_BITS * math.sqrt(2 * len(probes)))
    total = np.zeros(odds.probes)
    tails: list[float] = []
    while True:
        u, c = (np.asarray(part, dtype=complex) for part in solve(top, bottom, len(tails)))
        if u.shape != top.shape or c.shape != bottom.shape:
            raise CertificationError("a solve gave the wrong shape")
        Bu = matmul(pencil.B, u)
        first = matmul(pencil.A, u)
        if sigma:
            first -= sigma * Bu
        first += matmul(W, c)
        first -= top
        residuals = column_norms(first) + column_norms(matmul(Z.T, u) - bottom)
        u_norms, c_norms = column_norms(u), column_norms(c)
        error = above(error + residuals + per_u * u_norms + per_c * c_norms + NEGLIGIBLE, 24)
        total = above(total + u_norms + c_norms)
        top, bottom = rho * Bu, np.zeros_like(bottom)
        epsilon = above(error + column_norms(top))
        if (epsilon <= odds.threshold * _SHARE_OF_THE_THRESHOLD).all():
            beta = above(total / ((odds.threshold - epsilon) * (1 - 2 * EPS))).max()
            return Bound(bordered, float(beta))
        tails.append(float(epsilon.max() - error.max()) if np.isfinite(epsilon).all() else math.inf)
        is_rounding = not error.max() < odds.threshold * _SHARE_OF_THE_THRESHOLD
        if is_rounding or not keep_going(tails):
            has_grown = tails[-1] > _GROWTH * min(tails)
            return NoBound(is_rounding and not has_grown, u)
