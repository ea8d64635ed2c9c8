"""A proved disc in terms of λ, and the union of several that may overlap."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arb_numbers import complex_midpoint
from tropverify.arithmetic.balls import above, product_above, size
from tropverify.arithmetic.diagonal_form import moduli_above
from tropverify.arithmetic.limbs import Fixed
from tropverify.arithmetic.scalars import Exact
from tropverify.errors import CertificationError
from tropverify.problem import regions
from tropverify.problem.companion import Companion
from tropverify.problem.regions import ORIGIN
from tropverify.reference import subspaces
from tropverify.reference.modes import Modes
from tropverify.reference.result import Disc
from tropverify.reference.sparse.certificate import Certificate
from tropverify.reference.subspaces import Basis


class Patch(NamedTuple):
    """The eigenvalues in ``region`` pair one to one with the discs."""

    region: regions.Disc
    discs: list[Disc]
    modes: Modes | None = None


def patch_of(proved: Certificate, companion: Companion, exact_zeros: int) -> Patch:
    """``exact_zeros`` is a proved lower bound on the multiplicity of zero."""
    bordered, unit = proved.bound.bordered, Fraction(2) ** companion.scaling.scale
    if (
        bordered.pencil is not companion.pencil
        or not np.isfinite(proved.radii[proved.inside]).all()
    ):
        raise CertificationError("the search returned no certificate for this problem")
    centre = complex(bordered.centre)
    region = regions.Disc(
        Exact(Fraction(centre.real) * unit, Fraction(centre.imag) * unit),
        Fraction(bordered.radius) * unit,
    )
    discs = []
    for j in np.flatnonzero(proved.inside).tolist():
        x, y = complex_midpoint(proved.centres[j])
        discs.append(Disc(Exact(x * unit, y * unit), Fraction(float(proved.radii[j])) * unit))
    at_zero = [disc.centre.squared_modulus() <= disc.radius**2 for disc in discs]
    # Each copy of zero has a disc that holds it, so if the counts agree, those discs are its.
    are_zeros = sum(at_zero) == exact_zeros and regions.covers(region, regions.Disc(0, 0))
    for j in np.flatnonzero(at_zero).tolist():
        (x, y), radius = discs[j]
        discs[j] = Disc(ORIGIN, Fraction(0) if are_zeros else radius + abs(x) + abs(y))
    return Patch(region, discs)


def basis_of(proved: Certificate, companion: Companion) -> Basis:
    """Column j of U(z) is at most β‖R_j‖, and the similarities mix those columns."""
    pair, bordered, k = proved.right.pair, proved.bound.bordered, proved.right.pair.inner_width
    slack = above(proved.beta * proved.right.R.norms())
    mixing = np.eye(len(slack))
    mixing[k:, k:] = above(size(proved.outer_basis))
    if 0 in proved.form.bases:
        mixing[:k, :k] = moduli_above(proved.form.bases[0])
    X = Fixed(pair.inner.limbs[:, : companion.P.n], pair.inner.bits, 0.0)
    basis = subspaces.basis(
        X,
        np.full(k, pair.exponent),
        proved.form,
        companion.scaling,
        product_above(slack[None], mixing)[0],
        product_above(pair.V.norms()[None], mixing)[0, k:],
    )
    return basis._replace(domain=(complex(bordered.centre), bordered.radius))


def united(patches: list[Patch]) -> list[Disc]:
    """One disc for each eigenvalue in any of the regions. The first region to hold one gives it."""
    kept: list[Disc] = []
    for index, patch in enumerate(patches):
        earlier = [
            other.region for other in patches[:index] if not _are_apart(other.region, patch.region)
        ]
        for disc in patch.discs:
            if all(_are_apart(region, disc) for region in earlier):
                kept.append(disc)
            elif not any(regions.covers(region, regions.Disc(*disc)) for region in earlier):
                raise CertificationError("an eigenvalue lies on the edge between two discs")
    return kept


def _are_apart(a: regions.Disc, b: regions.Disc | Disc) -> bool:
    return a.centre.squared_distance(b.centre) > (a.radius + b.radius) ** 2
