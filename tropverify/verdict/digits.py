"""Upper bounds on the errors of values against a reference's discs."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from tropverify.arithmetic.arb_numbers import float_above, float_below, to_acb, to_arb
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.scalars import Exact, Extended
from tropverify.matching.assignment import bottleneck
from tropverify.matching.distances import log2_distances, log2_moduli
from tropverify.reference.result import ReferenceSpectrum, known_discs
from tropverify.reference.standing import working_precision

NO_PARTNER = -1
FAR = 1e6
"""More digits than any reference has."""

_DIGITS_PER_BIT = math.log10(2)
_BITS_FOR_A_LOGARITHM = 80


class Comparison:
    """Computed values against every known eigenvalue: the finite ones in order, then the infinite.

    ``finite_may_be_infinite`` lets a huge value stand for an infinite eigenvalue.
    """

    def __init__(
        self, values: list[Extended], reference: ReferenceSpectrum, finite_may_be_infinite: bool
    ) -> None:
        self.values, self.reference, self.discs = values, reference, known_discs(reference)
        self._finite_may_be_infinite = finite_may_be_infinite
        with working_precision(reference):
            self._points = [to_acb(z) if isinstance(z, Exact) else None for z in values]
            self._centres = [to_acb(disc.centre) for disc in self.discs]
            self._radii = [to_arb(disc.radius) for disc in self.discs]
            self.least_moduli = [
                abs(c) - r for c, r in zip(self._centres, self._radii, strict=True)
            ]
            self._least_nonzero = self._bound_on_least_nonzero()
        self._log2_distances = log2_distances(values, [disc.centre for disc in self.discs])
        self._log2_distances[[point is None for point in self._points]] = np.inf
        self.estimates = self._estimated_digits()
        """About -log₁₀ of the error of each value against each eigenvalue. It only picks pairs.

        Columns of -FAR follow, if there would otherwise be fewer than rows.
        """

    def seem_within(self, atol: Array) -> Array:
        """For each of `estimates`, whether the distance looks to be at most that column's atol."""
        within = np.zeros(self.estimates.shape, dtype=bool)
        own = np.flatnonzero(atol)
        within[:, own] = self._log2_distances[:, own] <= np.log2(atol[own])
        return within

    def real_partners(self, columns: Array) -> Array:
        """The columns, with NO_PARTNER for those that the value may not have."""
        is_infinite = columns >= len(self.discs)
        barred = columns >= len(self.discs) + self.reference.infinite
        if not self._finite_may_be_infinite:
            barred |= is_infinite & np.array(
                [value != math.inf for value in self.values], dtype=bool
            )
        return np.where(barred, NO_PARTNER, columns)

    def scale(self, j: int) -> Any:
        """At most what an error at the finite eigenvalue j is relative to."""
        centre, radius = self.discs[j]
        if centre:
            return self.least_moduli[j].lower()
        return arb(0) if radius else self._least_nonzero

    def greatest_modulus(self, j: int) -> Any:
        return (abs(self._centres[j]) + self._radii[j]).upper()

    def digits(self, partners: Array) -> Array:
        """Lower bounds on -log₁₀ of the errors, between zero and the reference's own digits."""
        errors = self._errors(partners)
        with ctx.workprec(_BITS_FOR_A_LOGARITHM):
            log_ten = arb(10).log()
            return np.array([_digits(error, log_ten, self.reference.digits) for error in errors])

    def distances(self, partners: Array) -> Array:
        """Upper bounds on |value - eigenvalue|; inf unless both are finite."""
        with working_precision(self.reference):
            bounds = (self._distance(i, j) for i, j in enumerate(partners.tolist()))
            return np.array([0.0 if bound == 0 else float_above(bound) for bound in bounds])

    def variation(self, partners: Array) -> float:
        """An upper bound on the largest error in the pairing that makes it least."""
        if not self.values:
            return 0.0
        paired = self.estimates[np.arange(len(partners)), partners]
        if (partners == NO_PARTNER).any() or paired.min() < self.estimates.max(axis=1).min():
            partners = self.real_partners(bottleneck(-self.estimates))
        return max(0.0 if error == 0 else float_above(error) for error in self._errors(partners))

    def _bound_on_least_nonzero(self) -> Any:
        """Of the whole spectrum's moduli, from below; 1 if there is none."""
        pairs = zip(self.discs, self.least_moduli, strict=True)
        bounds = [least.lower() for disc, least in pairs if disc.centre or disc.radius]
        if self.reference.region is not None:
            bounds = bounds or [arb(1)]
            bounds += [side.depth.lower() for side in self.reference.region.sides(acb(0))]
        return max(min(bounds, default=arb(1)), arb(0))

    @cached_property
    def _greatest(self) -> Any:
        nonzero = (j for j, disc in enumerate(self.discs) if disc.centre)
        return max(map(self.greatest_modulus, nonzero), default=arb(1))

    def _estimated_digits(self) -> Array:
        finite, count = len(self.discs), len(self.values)
        sizes, moduli = log2_moduli(self.values), log2_moduli([disc.centre for disc in self.discs])
        ordinary = np.isfinite(moduli)
        for j in np.flatnonzero(~ordinary).tolist():
            scale = self.scale(j)
            moduli[j] = float(scale.log() / arb(2).log()) if scale > 0 else -FAR
        errors = np.full((count, max(finite + self.reference.infinite, count)), np.inf)
        errors[:, :finite] = self._log2_distances - moduli
        largest = moduli[ordinary].max() if ordinary.any() else 0
        may_be_infinite = ~np.isnan(sizes) if self._finite_may_be_infinite else sizes == np.inf
        errors[may_be_infinite, finite : finite + self.reference.infinite] = (
            largest - sizes[may_be_infinite]
        )[:, None]
        errors *= -_DIGITS_PER_BIT
        return np.asarray(np.clip(errors, -FAR, FAR, out=errors))

    def _distance(self, i: int, j: int) -> Any:
        if self._points[i] is None or not 0 <= j < len(self.discs):
            return arb("inf")
        return abs(self._points[i] - self._centres[j]) + self._radii[j]

    def _errors(self, partners: Array) -> list[Any]:
        """Balls whose upper ends bound the errors, wherever in its disc an eigenvalue lies."""
        errors = []
        with working_precision(self.reference):
            for i, j in enumerate(partners.tolist()):
                point = self._points[i]
                if j < len(self.discs):
                    distance = self._distance(i, j)
                    errors.append(
                        distance if j == NO_PARTNER or distance == 0 else distance / self.scale(j)
                    )
                elif point is None:
                    errors.append(arb(0) if self.values[i] == math.inf else arb("inf"))
                else:
                    errors.append(self._greatest / abs(point))
        return errors


def _digits(error: Any, log_ten: Any, cap: int) -> float:
    bound = error.abs_upper()
    if not bound < 1:
        return 0.0
    return float(cap if bound == 0 else min(float_below(bound.log() / log_ten), cap))
