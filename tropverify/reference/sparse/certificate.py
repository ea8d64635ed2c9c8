"""From a bound on the bordered inverse and two residuals, to discs for every eigenvalue in Ω."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from flint import acb, acb_mat, arb

from tropverify.arithmetic import inverse
from tropverify.arithmetic.arrays import EPS, Array
from tropverify.arithmetic.balls import Ball, above, check_arithmetic, multiply, size
from tropverify.arithmetic.columns import Columns, distance, inner_products
from tropverify.arithmetic.diagonal_form import BlockBases, DiagonalForm, nearly_diagonal
from tropverify.arithmetic.norms import NEGLIGIBLE
from tropverify.errors import CertificationError
from tropverify.problem.companion import Pencil
from tropverify.reference.sparse.pair import Pair, residual, times
from tropverify.reference.sparse.probes import Bound

_MOST_DRIFT = 0.5


class Similarities(BlockBases, Protocol):
    """Untrusted. Any invertible matrices and any integers are sound."""

    def inverse(self, matrix: Array) -> Array: ...

    def eigenvectors(self, matrix: Array) -> Array: ...

    def weights(self, H: Array, points: Array, distances: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Side:
    """A right pair of the pencil, or a left one as a right pair of its transpose."""

    pencil: Pencil
    pair: Pair
    count: int | None
    """The limbs for the residual of the inner columns; None for float64."""

    @cached_property
    def BV(self) -> Columns:
        return times(self.pencil.B, self.pencil.norms[1], self.pencil.row_length, self.pair.V)

    @cached_property
    def R(self) -> Columns:
        return residual(self.pencil, self.pair, self.BV, self.count)


@dataclass(frozen=True, eq=False)
class Certificate:
    """The eigenvalues in the bound's disc pair one to one with the discs that are ``inside``."""

    bound: Bound
    right: Side
    centres: list[Any]
    radii: Array
    inside: Array
    form: DiagonalForm
    beta: float
    outer_basis: Array


def left_parts(right: Side, left: Side | None) -> tuple[Columns, Columns]:
    """L and BᵀL.

    Without a left pair, L is V for a symmetric pencil, or its conjugate for a Hermitian.
    """
    if left is not None:
        if (
            left.pencil is not right.pencil.transposed
            or left.pair.V.mid.shape != right.pair.V.mid.shape
        ):
            raise CertificationError("the left vectors do not fit the right ones")
        return left.pair.V, left.BV
    if right.pencil.is_symmetric:
        return right.pair.V, right.BV
    if not right.pencil.is_hermitian:
        raise CertificationError("an unsymmetric pencil needs left vectors")
    V, BV = right.pair.V, right.BV
    return V._replace(mid=V.mid.conj()), BV._replace(mid=BV.mid.conj())


def moved_bound(bound: Bound, right: Side, left: Side | None) -> float | None:
    """β for the exact borders BV and LᵀB, which differ a little from those that were probed."""
    bordered = bound.bordered
    if right.pencil is not bordered.pencil or right.BV.mid.shape != bordered.W.shape:
        return None
    change = distance(right.BV, bordered.W) + distance(left_parts(right, left)[1], bordered.Z)
    drift = float(above(np.asarray(bound.beta * change)))
    return float(above(np.asarray(bound.beta / (1 - drift)))) if drift <= _MOST_DRIFT else None


def certificate(
    bound: Bound, right: Side, left: Side | None, guess: Similarities
) -> Certificate | None:
    """None if the vectors moved too far, G may be singular, or a disc meets the edge."""
    check_arithmetic()
    beta, pair = moved_bound(bound, right, left), right.pair
    if beta is None:
        return None
    if not len(pair.T):
        empty = np.zeros((0, 0))
        nothing = DiagonalForm([], empty, empty, np.zeros(0, dtype=int), {})
        return Certificate(
            bound, right, [], np.zeros(0), np.zeros(0, dtype=bool), nothing, beta, empty
        )
    L = left_parts(right, left)[0]
    G, LR = inner_products(L, right.BV), inner_products(L, right.R)
    # F = G⁻¹(LᵀR - R_L U), with ‖U e_j‖ ≤ β‖R e_j‖. The factor 2 turns |z| into |re z| + |im z|.
    second_order = 2 * beta * np.outer((left or right).R.norms(), right.R.norms())
    F = inverse.solve(
        guess.inverse(G.mid.copy()) + 0j, G, Ball(LR.mid, above(LR.rad + second_order + NEGLIGIBLE))
    )
    if F is None:
        return None
    k = pair.inner_width
    S = np.array(guess.eigenvectors(pair.outer_T + F.mid[k:, k:]), dtype=complex)
    F = _with_outer_part_diagonal(F, pair.outer_T, S, guess)
    if F is None:
        return None
    blocks = ([pair.inner_T] if k else []) + [acb_mat(1, 1)] * len(S)
    form = nearly_diagonal(blocks, Ball(-F.mid, F.rad), guess, guess.weights)
    inside = None if form is None else _inside(form, bound)
    if form is None or inside is None:
        return None
    return Certificate(bound, right, *form.discs(), inside, form, beta, S)


def _with_outer_part_diagonal(F: Ball, T: Array, S: Array, guess: Similarities) -> Ball | None:
    """D⁻¹(diag(0, T) + F)D for D = diag(I, S).

    float64 is enough for these, and far quicker than Arb.
    """
    if not len(T):
        return F
    outer, exact = slice(len(F.mid) - len(T), None), Ball(S, np.zeros(S.shape))
    mid, rad = F.mid.copy(), F.rad.copy()
    mid[outer, outer] += T
    rad[outer, outer] = above(rad[outer, outer] + EPS * size(mid[outer, outer]))
    mid[:, outer], rad[:, outer] = multiply(Ball(mid[:, outer], rad[:, outer]), exact, len(S))
    rows = inverse.solve(guess.inverse(S.copy()) + 0j, exact, Ball(mid[outer], rad[outer]))
    if rows is None:
        return None
    mid[outer], rad[outer] = rows
    return Ball(mid, rad)


def _inside(form: DiagonalForm, bound: Bound) -> Array | None:
    """By Gershgorin's own discs, within which the zeros move as F is turned on.

    None may meet the edge.
    """
    centre, radius = acb(bound.bordered.centre), arb(bound.bordered.radius)
    inside = []
    for c, r in zip(form.centres, form.column_sums().tolist(), strict=True):
        offset = abs(c - centre)
        if not (offset + r < radius or offset - r > radius):
            return None
        inside.append(bool(offset < radius))
    return np.array(inside)
