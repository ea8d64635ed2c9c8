"""Pair computed values with a reference's discs, and bound their errors from above."""

import math
from typing import Any

import numpy as np
from flint import arb, ctx
from scipy.optimize import linear_sum_assignment

from tropverify.arithmetic.arb_numbers import float_above, float_below, to_arb
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.scalars import Exact, Extended
from tropverify.matching.assignment import bottleneck
from tropverify.matching.distances import log2_distances, log2_moduli
from tropverify.reference.result import ReferenceSpectrum, discs_of

_DIGITS_PER_BIT = math.log10(2)
_FAR = 1e6


class Comparison:
    """Computed values against every eigenvalue: the finite ones in order, then the infinite."""

    def __init__(self, values: list[Extended], reference: ReferenceSpectrum) -> None:
        self._values, self._discs, self._cap = values, discs_of(reference), reference.digits
        self.estimates = self._estimated_digits(reference.infinite)
        """About -log₁₀ of the error of each value against each eigenvalue. It only picks pairs."""

    def partners(self, min_digits: float) -> Array:
        """The pairing of least total log error, among those that pass if any does.

        An error above one counts as one, so a lost value cannot draw an accurate one away.
        """
        gains = np.clip(self.estimates, 0, self._cap) + 1e-7 * np.clip(self.estimates, -999, 0)
        rows, partners = linear_sum_assignment(gains, maximize=True)
        failing = self.estimates < min_digits
        if failing[rows, partners].any() and not failing.all(axis=1).any():
            best = bottleneck(-self.estimates)
            if not failing[rows, best].any():
                _, partners = linear_sum_assignment(np.where(failing, np.inf, -gains))
        return np.asarray(partners)

    def digits(self, partners: Array) -> Array:
        """Lower bounds on -log₁₀ of the errors, between zero and the reference's own digits."""
        with ctx.workprec(80):
            errors = self._errors(partners)
            return np.array([_digits(error, self._cap) for error in errors])

    def variation(self) -> float:
        """An upper bound on the largest error in the pairing that makes it least."""
        with ctx.workprec(80):
            errors = self._errors(bottleneck(-self.estimates))
            return max(0.0 if error == 0 else float_above(error) for error in errors)

    def _estimated_digits(self, infinite: int) -> Array:
        centres: list[Extended] = [disc.centre for disc in self._discs] + [math.inf] * infinite
        sizes, moduli = log2_moduli(self._values), log2_moduli(centres)
        ordinary = np.isfinite(moduli)
        smallest, largest = (
            (moduli[ordinary].min(), moduli[ordinary].max()) if ordinary.any() else (0, 0)
        )
        errors = log2_distances(self._values, centres) - np.where(ordinary, moduli, smallest)
        errors[sizes == np.inf] = np.inf
        errors[:, len(self._discs) :] = largest - sizes[:, None]
        errors[np.isnan(sizes)] = np.inf
        return np.asarray(np.clip(-errors * _DIGITS_PER_BIT, -_FAR, _FAR))

    def _errors(self, partners: Array) -> list[Any]:
        """Balls whose upper ends bound the errors, wherever in its disc an eigenvalue lies."""
        radii = [to_arb(disc.radius) for disc in self._discs]
        moduli = [to_arb(disc.centre.squared_modulus()).sqrt() for disc in self._discs]
        nonzero = [j for j, disc in enumerate(self._discs) if disc.centre]
        smallest = min(((moduli[j] - radii[j]).lower() for j in nonzero), default=arb(1))
        largest = max(((moduli[j] + radii[j]).upper() for j in nonzero), default=arb(1))
        errors = []
        for value, j in zip(self._values, partners.tolist(), strict=True):
            is_infinite = j >= len(self._discs)
            if not isinstance(value, Exact):
                errors.append(arb(0) if is_infinite and value == math.inf else arb("inf"))
            elif is_infinite:
                errors.append(largest / to_arb(value.squared_modulus()).sqrt())
            else:
                centre = self._discs[j].centre
                distance = to_arb(value.squared_distance(centre)).sqrt() + radii[j]
                errors.append(distance / (moduli[j] - radii[j] if centre else smallest))
        return errors


def _digits(error: Any, cap: int) -> float:
    bound = error.abs_upper()
    if not bound < 1:
        return 0.0
    return float(cap if bound == 0 else min(float_below(bound.log() / arb(10).log()), cap))
