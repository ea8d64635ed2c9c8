"""From a bound on the bordered inverse and two residuals, to discs for every eigenvalue in Ω."""

# See "The discs in a domain" in docs/proofs.md.
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, acb_mat

from tropverify.errors import CertificationError, require
from tropverify.kernel.arithmetic import inverse
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.balls import Ball, above, multiply, size, up
from tropverify.kernel.arithmetic.columns import (
    NEGLIGIBLE,
    Columns,
    combined,
    distance,
    inner_products,
    norm_of_moduli,
)
from tropverify.kernel.arithmetic.diagonal_form import DiagonalForm, Similarities, nearly_diagonal
from tropverify.kernel.problem.companion import Pencil
from tropverify.kernel.sparse.pair import SparsePair, residual, times
from tropverify.kernel.sparse.probes import Bound

_MOST_DRIFT = 0.5  # a perturbation up to this at most doubles β; a larger one needs new probes


@dataclass(frozen=True, eq=False)
class Residual:
    """BV and R = AV - BVT for a pair. A left pair is a right pair of the transposed pencil."""

    pencil: Pencil
    pair: SparsePair
    count: int | None
    """The limbs for the residual of the inner columns; None for float64."""

    @cached_property
    def BV(self) -> Columns:
        return times(self.pencil.B, self.pencil.norms[1], self.pencil.row_length, self.pair)

    @cached_property
    def R(self) -> Columns:
        return residual(self.pencil, self.pair, self.BV, self.count)

    def take_from(self, earlier: "Residual") -> None:
        """The columns of R that have stayed. If all have, more limbs are what is wanted."""
        if earlier.pencil is self.pencil and "R" in vars(earlier):
            stayed = self.pair.stayed_since(earlier.pair)
            if stayed.any() and not stayed.all():
                known = stayed, earlier.R
                vars(self)["R"] = residual(self.pencil, self.pair, self.BV, self.count, known)


@dataclass(frozen=True, eq=False)
class Discs:
    """The eigenvalues in the bound's domain pair one to one with the discs that are ``inside``."""

    bound: Bound
    right: Residual
    centres: list[acb]
    radii: Array
    inside: Array
    form: DiagonalForm
    beta: float
    outer_basis: Array


def left_parts(right: Residual, left: Residual | None) -> tuple[Columns, Columns]:
    """L and BᵀL.

    Without a left pair, L is V for a symmetric pencil, or its conjugate for a Hermitian.
    """
    if left is not None:
        is_alike = left.pair.V.mid.shape == right.pair.V.mid.shape
        if left.pencil is not right.pencil.transposed or not is_alike:
            raise CertificationError("the left vectors do not fit the right ones")
        return left.pair.V, left.BV
    if right.pencil.is_symmetric:
        return right.pair.V, right.BV
    require(right.pencil.is_hermitian, "an unsymmetric pencil needs left vectors")
    V, BV = right.pair.V, right.BV
    return V._replace(mid=V.mid.conj()), BV._replace(mid=BV.mid.conj())


def present_beta(bound: Bound, right: Residual, left: Residual | None) -> float | None:
    """β with ‖U(z)e_j‖ ≤ β‖Re_j‖ for the exact BV and BᵀL, which differ from those probed."""
    probed, (L, Z) = bound.probed, left_parts(right, left)
    if right.pencil is not probed.pencil or right.BV.mid.shape != probed.W.shape:
        return None
    W_norm, Z_norm, Sigma = probed.norms
    dW, dZ = distance(right.BV, probed.W), distance(Z, probed.Z)
    change = dW + dZ if probed.Sigma is None else Sigma * (dW * (Z_norm + dZ) + W_norm * dZ)
    if not (drift := up(bound.beta * change)) <= _MOST_DRIFT:
        return None
    beta, m = up(bound.beta / (1 - drift)), L.mid.shape[1]
    if probed.Sigma is None or not m:
        return beta
    # From the resolvent with the eigenvalues moved, to the inverse with them bordered.
    G_inverse = inverse.solve(inner_products(L, right.BV), Ball(np.eye(m) + 0j, np.zeros((m, m))))
    dual = math.inf if G_inverse is None else norm_of_moduli(G_inverse.magnitude()) * (Z_norm + dZ)
    slip = up(beta * combined(right.R.norms()))
    if not (drift := up(dual * slip)) <= _MOST_DRIFT:
        return None
    return up(beta * (1 + (combined(right.pair.V.norms()) + slip) * dual / (1 - drift)))


def discs_within(
    bound: Bound,
    right: Residual,
    left: Residual | None,
    guess: Similarities,
    eigenvectors: Callable[[Array], Array],
) -> Discs | None:
    """None if the vectors moved too far, G may be singular, or a disc meets the edge.

    ``eigenvectors`` makes the outer part diagonal, and any invertible matrix is sound.
    """
    beta, pair = present_beta(bound, right, left), right.pair
    if beta is None:
        return None
    if not len(pair.T):
        empty = np.zeros((0, 0))
        nothing = DiagonalForm([], empty, empty, np.zeros(0, dtype=int), {})
        return Discs(bound, right, [], np.zeros(0), np.zeros(0, dtype=bool), nothing, beta, empty)
    L = left_parts(right, left)[0]
    G, LR = inner_products(L, right.BV), inner_products(L, right.R)
    # F = G⁻¹(LᵀR - R_L U), with ‖U e_j‖ ≤ β‖R e_j‖. The factor 2 turns |z| into |re z| + |im z|.
    second_order = 2 * beta * np.outer((left or right).R.norms(), right.R.norms())
    F = inverse.solve(G, Ball(LR.mid, above(LR.rad + second_order + NEGLIGIBLE)))
    if F is None:
        return None
    k = pair.inner_width
    S = eigenvectors(pair.outer_T + F.mid[k:, k:]) + 0j
    F = _with_outer_part_diagonal(F, pair.outer_T, S)
    if F is None:
        return None
    blocks = ([pair.inner_T] if k else []) + [acb_mat(1, 1)] * len(S)
    form = nearly_diagonal(blocks, Ball(-F.mid, F.rad), guess)
    inside = None if form is None else _inside(form, bound)
    if form is None or inside is None:
        return None
    return Discs(bound, right, *form.discs(), inside, form, beta, S)


def _with_outer_part_diagonal(F: Ball, T: Array, S: Array) -> Ball | None:
    """D⁻¹(diag(0, T) + F)D for D = diag(I, S).

    float64 is enough for these, and far quicker than Arb.
    """
    if not len(T):
        return F
    if S.shape != T.shape:
        return None
    outer, exact = slice(len(F.mid) - len(T), None), Ball(S, np.zeros(S.shape))
    mid, rad = F.mid.copy(), F.rad.copy()
    mid[outer, outer] += T
    rad[outer, outer] = above(rad[outer, outer] + EPS * size(mid[outer, outer]))
    mid[:, outer], rad[:, outer] = multiply(Ball(mid[:, outer], rad[:, outer]), exact, len(S))
    rows = inverse.solve(exact, Ball(mid[outer], rad[outer]))
    if rows is None:
        return None
    mid[outer], rad[outer] = rows
    return Ball(mid, rad)


def _inside(form: DiagonalForm, bound: Bound) -> Array | None:
    """By Gershgorin's own discs, within which the zeros move as F is turned on.

    None may meet the edge.
    """
    inside = []
    for c, r in zip(form.centres, form.column_sums().tolist(), strict=True):
        depth = bound.probed.domain.depth(c)
        if not (depth > r or depth < -r):
            return None
        inside.append(bool(depth > 0))
    return np.array(inside)
