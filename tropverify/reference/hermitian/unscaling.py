"""From a certificate for the scaled pencil back to discs, and to a basis, for P."""

import math
from fractions import Fraction

import numpy as np

from tropverify.arithmetic.arb_numbers import float_below, midpoint
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.balls import above
from tropverify.arithmetic.diagonal_form import DiagonalForm
from tropverify.arithmetic.scalars import Exact
from tropverify.problem.companion import Scaling
from tropverify.reference import subspaces
from tropverify.reference.hermitian.certificate import Certificate
from tropverify.reference.hermitian.pair import Pairs, columns_of
from tropverify.reference.result import Disc


def least_moduli(proved: Certificate) -> Array:
    return np.array([float_below(centre) for centre in proved.centres])


def nonzero_discs(proved: Certificate, is_zero: Array) -> list[Disc]:
    unit, radii = Fraction(2) ** proved.pencil.scale, proved.radii.tolist()
    return [
        Disc(Exact(midpoint(proved.centres[j]) * unit), Fraction(radii[j]) * unit)
        for j in np.flatnonzero(~is_zero).tolist()
    ]


def basis_of(proved: Certificate, parts: list[Pairs]) -> subspaces.Basis:
    """X⁻¹B⁻¹AX = Λ + F, and a column's 1-norm is at most √n times its 2-norm."""
    pencil, n = proved.pencil, proved.pencil.n
    sums = above(math.sqrt(n) * proved.residuals)[None]  # one row, since only its sums are read
    zeros = np.zeros(n, dtype=int)
    form = DiagonalForm(proved.values, sums, sums, zeros, {})
    scaling = Scaling(pencil.exponents, pencil.exponents, pencil.scale)
    return subspaces.basis(
        columns_of(parts, proved.order), zeros, form, scaling, np.zeros(n), np.zeros(0)
    )
