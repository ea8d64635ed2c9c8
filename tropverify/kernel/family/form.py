"""Every member's companion pencil as a diagonal matrix plus a bounded error."""

# See "The form" in docs/proofs.md.
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tropverify.errors import require
from tropverify.kernel.arithmetic.arrays import EPS, Array, ldexp, matmul
from tropverify.kernel.arithmetic.balls import (
    Ball,
    above,
    excess,
    moduli,
    moduli_below,
    multiply,
    product_above,
)
from tropverify.kernel.custody import SEAL, Sealed, lent, owned
from tropverify.kernel.driver import proving
from tropverify.kernel.problem.family import possible_entries, rounding_errors, spread_of
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_in_range

_LARGEST = 2.0**1020  # no circle may reach so far, so that its callers cannot overflow
_SWEEPS = 16  # more find weights for a few more curves, and each is two products of matrices
_GROWTH = 1.02  # weights pass once a sweep changes them by less


class Transformation(NamedTuple):
    """Y(zB - C)V should be near z - diag(centres). Any three arrays are sound."""

    V: Array
    Y: Array
    centres: Array


@dataclass(frozen=True, eq=False, repr=False)
class Form(Sealed):
    """Y(zB - C)V = z - diag(centres) + E₀ + zE₁ for each member, with its radii times 2^inflation.

    ``diagonals[k]`` bounds the diagonal of |E_k|, and ``couplings[k]`` the rest of it.
    """

    P: MatrixPolynomial
    frame: Transformation
    inflation: int
    diagonals: Array
    couplings: Array
    noise: Array
    """The part of `first_order` that is there without any radii."""

    @property
    def first_order(self) -> Array:
        """At least the diagonal of |E₀ + E₁·diag(centres)|."""
        return above(self.diagonals[0] + moduli(self.frame.centres) * self.diagonals[1])

    @property
    def drifts(self) -> Array:
        """How far the root of each diagonal entry can be from its centre."""
        with np.errstate(divide="ignore", over="ignore"):
            return above(self.first_order / excess(1, self.diagonals[1]))

    def circles(self, centres: Array, radii: Array) -> tuple[Array, Array]:
        """Whether no eigenvalue crosses each circle, and how many it then holds."""
        offsets, radii = np.subtract.outer(centres, self.frame.centres), radii[:, None]
        inside, outside = excess(radii, moduli(offsets)), excess(moduli_below(offsets), radii)
        apart, reach = np.maximum(inside, outside), above(moduli(centres)[:, None] + radii)
        is_clear = self.avoids(apart, excess(apart, self.drifts), reach)
        is_clear &= (radii[:, 0] > 0) & (reach[:, 0] < _LARGEST)
        return is_clear, (inside > 0).sum(axis=1)

    def avoids(self, apart: Array, clear: Array, reach: Array) -> Array:
        """Whether no eigenvalue lies in each of some sets of points z, one to a row.

        There |z| ≤ reach, and z is ``apart`` from each centre and ``clear`` of each diagonal root.
        """
        (own, leading), (H0, H1) = self.diagonals, self.couplings
        slope = excess(1, leading)
        least = np.maximum(excess(apart, above(own + reach * leading)), excess(slope * clear, 0))
        roots = above(moduli(self.frame.centres) + self.drifts)
        # Upper bounds on 1 and on |z|, each over the modulus of the diagonal entry.
        a = above(1 / least)
        b = np.fmin(above(reach * a), above((1 + roots / clear) / slope))
        is_avoided, left = np.zeros(len(a), dtype=bool), np.flatnonzero(np.isfinite(a + b).all(1))
        weights = np.ones((len(left), len(H0)))
        for _ in range(_SWEEPS):
            sums = above(
                a[left] * product_above(weights, H0) + b[left] * product_above(weights, H1)
            )
            is_dominant = (sums < weights).all(axis=1) & np.isfinite(weights).all(axis=1)
            is_avoided[left[is_dominant]] = True
            left, weights = left[~is_dominant], 1 + _GROWTH * sums[~is_dominant]
            if not len(left):
                break
        return is_avoided


def form_of(P: MatrixPolynomial, frame: Transformation, inflation: int = 0) -> Form:
    V, Y, centres = frame = owned(frame)
    n, N, inflation = P.n, P.eigenvalue_count, int(inflation)
    require(is_in_range(P), "an entry is outside the range of float64")
    fits = V.shape == Y.shape == (N, N) and centres.shape == (N,) and inflation >= 0
    require(fits and all(M.dtype.kind in "fc" for M in frame), "the frame does not fit the problem")
    with proving():
        A, errors, zeros = P.coefficients, rounding_errors(P), np.zeros((N - n, N))
        bounds = []
        # C ends in -[A₀ … A_(d-1)] and B in A_d. Above those, they shift and copy the blocks of V.
        for powers, sign, right, top, diagonal in (
            (slice(-1), -1, V, V[n:], centres),
            (slice(-1, None), 1, V[-n:], V[:-n], np.ones(N)),
        ):
            row = Ball(sign * np.hstack(list(A[powers])), np.hstack(list(errors[powers])))
            terms = int(np.count_nonzero(row.mid, axis=1).max())
            last = multiply(row, Ball(right, np.zeros(right.shape)), terms, matmul)
            mid, rad = multiply(
                Y, Ball(np.vstack([top, last.mid]), np.vstack([zeros, last.rad])), N
            )
            bounds.append(above(moduli(mid - np.diag(diagonal)) * (1 + EPS) + rad))
        noise = above(bounds[0].diagonal() + moduli(centres) * bounds[1].diagonal())
        if (radii := spread_of(P).radii) is not None:
            radii, left, right = ldexp(radii, inflation), moduli(Y[:, -n:]), moduli(V)
            for k, own in enumerate((np.hstack(list(radii[:-1])), radii[-1])):
                if own.any():
                    changes = product_above(own, right[-own.shape[1] :])
                    bounds[k] = above(bounds[k] + product_above(left, changes))
        H = np.array(bounds)
        require(np.isfinite(H).all(), "the spectrum spans more than the range of float64")
        diagonals = H.diagonal(axis1=1, axis2=2).copy()
        H[:, np.arange(N), np.arange(N)] = 0
    return Form(SEAL, P, frame, inflation, *lent((diagonals, H, noise)))


def most_finite(P: MatrixPolynomial, powers: tuple[Array, Array]) -> int:
    """No member has more finite eigenvalues, if each entry's degree is at most row + column."""
    rows, columns = (np.array(own, dtype=np.int32) for own in powers)
    k, i, j = np.nonzero(possible_entries(P))
    is_bound = rows.shape == columns.shape == (P.n,) and np.abs([rows, columns]).max() < 2**29
    require(is_bound and (k <= rows[i] + columns[j]).all(), "the degrees do not fit the problem")
    return min(sum(rows.tolist()) + sum(columns.tolist()), P.eigenvalue_count)
