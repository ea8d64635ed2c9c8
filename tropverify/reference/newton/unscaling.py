"""From a certificate for the prepared problem back to discs for P."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from flint import acb, arb, ctx

from tropverify.arithmetic.arb_numbers import complex_midpoint, to_arb
from tropverify.arithmetic.limbs import ARB_BITS, Fixed
from tropverify.errors import CertificationError
from tropverify.reference import subspaces
from tropverify.reference.newton.certificate import Certificate
from tropverify.reference.result import Disc
from tropverify.reference.subspaces import Basis


def not_planted(proved: Certificate, planted: list[Fraction]) -> list[int]:
    """The positions of the discs that belong to P."""
    kept, unit = set(range(len(proved.centres))), Fraction(2) ** proved.A.scale
    with ctx.workprec(ARB_BITS):
        discs = zip(proved.centres, proved.radii.tolist(), strict=True)
        boxes = [c + acb(arb(0, r), arb(0, r)) for c, r in discs]
        for root in planted:
            point = acb(to_arb(root / unit))
            # The disc paired with a planted eigenvalue holds it, so a lone holder is that disc.
            holders = [j for j, box in enumerate(boxes) if box.overlaps(point)]
            if len(holders) != 1 or holders[0] not in kept:
                raise CertificationError("a planted eigenvalue is too near another")
            kept.remove(holders[0])
    return sorted(kept)


def unscaled_discs(proved: Certificate, kept: Iterable[int] | None = None) -> list[Disc]:
    """The discs in terms of λ: all of them, or those at the positions ``kept``."""
    discs, scale, unit = [], proved.A.scale, Fraction(2) ** proved.A.scale
    for j in range(len(proved.centres)) if kept is None else kept:
        centre = complex_midpoint(proved.centres[j])
        centre = centre._replace(re=centre.re * unit, im=centre.im * unit) if scale else centre
        discs.append(Disc(centre, Fraction(float(proved.radii[j])) * unit))
    return discs


def basis_of(proved: Certificate) -> Basis:
    """For a problem whose columns were only scaled.

    F is that of V·D_c, so X's columns have those exponents.
    """
    pair, frame = proved.state.at.pair, proved.state.frame
    X = Fixed(pair.whole(pair.X.limbs), pair.X.bits, 0.0)
    exponents = pair.whole(frame.columns(pair))
    with ctx.workprec(ARB_BITS), np.errstate(all="ignore"):
        return subspaces.basis(
            X, exponents, proved.form, proved.A.scaling, np.zeros(len(exponents)), np.zeros(0)
        )
