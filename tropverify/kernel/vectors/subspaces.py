"""Proved distances from an engine's columns to invariant subspaces, by a contour integral."""

# See "Eigenvectors" in docs/proofs.md.
from typing import NamedTuple

import numpy as np
from flint import acb

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic import limbs
from tropverify.kernel.arithmetic.arrays import EPS, Array, ldexp, matmul
from tropverify.kernel.arithmetic.balls import TINY, Ball, above, multiply, product_above, size
from tropverify.kernel.arithmetic.columns import column_norms, gamma
from tropverify.kernel.arithmetic.diagonal_form import DiagonalForm
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.problem.companion import Scaling
from tropverify.kernel.sparse.domain import Domain

LIMBS = 6  # enough for the digits that float64 vectors can have

_SHRINK = 2
"""Blocks of S are stored over 2 to this power, so that their limbs multiply exactly."""

_APART = 2.0**20  # a gap of so many times its coupling is worth a correction
_WIDEST_WEIGHT = 400  # in bits; products of such weights stay in range


class Basis(NamedTuple):
    """Columns in which the pencil is diag(centres) + E, with column sums of |E| at most ``radii``.

    Column j is 2^-weights[j] times one whose part in P's own space is within ``slack[j]`` of
    2^rows·X[:, j], and is at most ``norms[j]`` long. X has only the first columns. The centres are
    those of μ = λ/2^scale, or of its reversal's, and E is known only on the ``domain``.
    """

    X: Fixed | Ball
    """A ball makes it rough: far quicker, and good for 15 digits at most."""
    rows: Array
    centres: Array
    radii: Array
    weights: Array
    norms: Array
    slack: Array
    scale: int
    domain: Domain | None = None
    is_reversed: bool = False
    lacks_zero: bool = False
    """P's zero eigenvalues were moved away, and their vectors were lost."""

    def errors(self, members: Array, centre: complex, radius: float) -> Array | None:
        """Each member's distance from the invariant subspace of the eigenvalues in a circle."""
        offsets = np.abs(self.centres - centre)
        # The centres were rounded once, and so are their offsets.
        doubt = above(4 * EPS * (np.abs(self.centres) + abs(centre) + radius))
        clearances = np.abs(offsets - radius) - doubt
        is_inside = offsets < radius
        if self.domain and not self.domain.depth(acb(centre)) > radius:
            return None
        are_within = is_inside[members].all() and members.max() < len(self.slack)
        if not ((clearances > TINY).all() and are_within):
            return None
        theta = float(above(self.radii / clearances).max())
        if not theta <= 0.5:
            return None
        reach = above(above(ldexp(self.norms, -self.weights)) / clearances).max()
        coupling = above(ldexp(above(2 * reach * self.radii[members]), self.weights[members]))
        return above(radius / clearances[members] * above(self.slack[members] + coupling))


def basis(
    fixed: Fixed,
    exponents: Array,
    form: DiagonalForm,
    scaling: Scaling,
    slack: Array,
    other_norms: Array,
    is_rough: bool,
) -> Basis:
    """``form`` is for columns whose first n rows are within ``slack`` of 2^exponents·fixed.

    ``other_norms`` bound any later columns. Both are as they are after the form's similarity S.
    """
    width, rows = fixed.limbs.shape[2], scaling.columns - scaling.columns.max()
    X, exponents = (_in_float64 if is_rough else _on_limbs)(fixed, exponents, form)
    exponents = np.append(exponents, np.zeros(len(other_norms), dtype=int))
    slack = above(ldexp(slack, -exponents))
    ball = X if isinstance(X, Ball) else X.to_ball()
    own_norms = column_norms(above(ldexp(ball.magnitude(), rows[:, None])))
    norms = above(np.append(own_norms, other_norms) + slack)
    weights = form.weights - exponents
    weights = np.maximum(weights - weights.max(), -2 * _WIDEST_WEIGHT).astype(np.intc)
    if weights.min() < -_WIDEST_WEIGHT:
        raise CertificationError("the eigenvectors span more than the range of float64")
    centres = np.array([complex(centre) for centre in form.centres])
    return Basis(X, rows, centres, form.column_sums(), weights, norms, slack[:width], scaling.scale)


def corrected(rough: Basis, E: Array, rest: Array) -> Basis:
    """The columns times I + C, for the C that takes the known part E out of diag(centres) + E + Δ.

    ``rest`` bounds the column sums of |Δ|. What is left is (I + C)⁻¹(DC - CD + E + Δ + (E + Δ)C).
    """
    assert isinstance(rough.X, Ball)
    c, N, moduli = rough.centres, len(E), size(E)
    c = c if c.imag.any() else c.real
    gaps = c - c[:, None]
    is_apart = size(gaps) > _APART * moduli
    C = np.where(is_apart, E, 0) / np.where(is_apart, gaps, 1)
    sizes, totals = size(C), above(moduli.sum(axis=0) + rest, N + 4)
    sums = above(sizes.sum(axis=0), N + 4)
    # Rounding in that product, and in the centres themselves.
    rounding = 4 * EPS * (totals + 2 * (size(c) @ sizes + size(c) * sums))
    left = above(size(E - gaps * C).sum(axis=0) + rounding + rest + totals.max() * sums, N + 12)
    if not sums.max() <= 0.25:
        return rough
    C = ldexp(C, rough.weights - rough.weights[:, None]) if rough.weights.any() else C
    sizes, (mid, rad) = above(size(C)), rough.X
    doubts = gamma(N) * rough.norms + column_norms(above(ldexp(rad, rough.rows[:, None])))
    slack, more = product_above(above(np.array([doubts + rough.slack, rough.norms])), sizes)
    mid = mid + matmul(mid, C)
    X, radii = Ball(mid, above(rad + EPS / 2 * size(mid))), above(left / (1 - sums.max()))
    norms, slack = above(rough.norms + more), above(rough.slack + slack)
    return rough._replace(X=X, radii=radii, norms=norms, slack=slack)


def _in_float64(X: Fixed, exponents: Array, form: DiagonalForm) -> tuple[Ball, Array]:
    mid, rad = X.to_ball()
    for first, S in form.bases.items():
        span, floats = slice(first, first + S.nrows()), np.array(S.tolist(), dtype=complex)
        floats = floats if floats.imag.any() else floats.real
        mid = mid.astype(np.result_type(mid, floats), copy=False)
        block, mixing = Ball(mid[:, span], rad[:, span]), Ball(floats, above(EPS * size(floats)))
        mid[:, span], rad[:, span] = multiply(block, mixing, len(floats))
    return Ball(mid, rad), exponents


def _on_limbs(X: Fixed, exponents: Array, form: DiagonalForm) -> tuple[Fixed, Array]:
    bits = X.bits
    source, exponents, error = Fixed(X.limbs + 0j, bits, 0.0), exponents.copy(), 0.0
    mixed = np.zeros((max(LIMBS, len(X.limbs)), *X.limbs.shape[1:]), dtype=complex)
    mixed[: len(X.limbs)] = source.limbs
    for first, S in form.bases.items():
        m = S.nrows()
        span = slice(first, first + m)
        block = limbs.from_balls([z / 2**_SHRINK for z in S.entries()], (m, m), bits, len(mixed))
        product = limbs.multiply(source.part(span), block, len(mixed), m, np.matmul)
        mixed[..., span], error = product.limbs, max(error, product.error)
        exponents[span] += _SHRINK
    return Fixed(mixed, bits, error), exponents
