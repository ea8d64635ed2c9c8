"""Choose an eigenvalue for each value. Any choice gives true digits, so this needs no proof."""

import math
from collections.abc import Collection

import numpy as np
from flint import arb
from scipy.optimize import linear_sum_assignment

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import Exact, Extended
from tropverify.kernel.verdict.demands import Demands, Reason
from tropverify.kernel.verdict.digits import NO_PARTNER, Comparison
from tropverify.kernel.verdict.judgement import Judge, Judgement
from tropverify.matching.assignment import bottleneck, matching
from tropverify.matching.distances import log2_distances, log2_moduli

COPY_DIGITS = 3
"""A failing value that is this many digits closer to an eigenvalue that another has is a copy."""

_FAR = 1e6  # more digits than any reference has
# It orders the pairs that have no digit, and never outweighs a digit.
_WEIGHT_OF_A_MISS = 1e-7
_NEARLY_A_DIGIT = 0.99
_WORST_MISS = -999  # in digits; pairs that are farther off count alike
# One value that gives up this many digits was plainly its first partner's. So were several
# values that each give up one.
_PLAIN_LOSS = 3
_SEVERAL = 8


class Pairing:
    """``estimates`` has about -log₁₀ of the error of each value against each eigenvalue.

    Columns of -_FAR follow, if there would otherwise be fewer than rows.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._comparison, values = comparison, list(comparison.values)
        self._rows, self._cap = np.arange(len(values)), comparison.spectrum.digits
        centres: list[Extended] = [disc.centre for disc in comparison.discs]
        self._distances = log2_distances(values, centres)
        self._distances[[not isinstance(z, Exact) for z in values]] = np.inf
        self.estimates = self._by_digits = _estimated_digits(comparison, self._distances)
        # In a family, a value stands for a disc that holds it, even one too wide for a digit.
        self._is_held = np.zeros(self.estimates.shape, dtype=bool)
        if comparison.spectrum.is_inexact:
            radii = log2_moduli([Exact(disc.radius) for disc in comparison.discs])
            self._is_held[:, : len(radii)] = self._distances <= radii
            lifted = np.maximum(self._by_digits, _NEARLY_A_DIGIT)
            self.estimates = np.where(self._is_held, lifted, self._by_digits)
        self._unexcused = self.estimates
        infinite = np.full(self.estimates.shape[1] - len(centres), np.inf)
        self._sizes, self._moduli = log2_moduli(values), np.append(log2_moduli(centres), infinite)
        self._closest: Array | None = None

    def judged(self, judge: Judge, demands: Demands) -> Judgement:
        """With the closest pairing, unless that fails and another passes."""
        self._admit(demands)
        closest = self.closest()
        first = judge.judgement(closest, self._are_strays)
        if first.holds:
            return first
        columns, exact = range(self.estimates.shape[1]), judge.exact_selection()
        required = () if demands.partial else columns
        choices: list[tuple[Collection[int], Collection[int]]] = [(columns, required)]
        if exact is not None:
            choices = [(first.membership.allowed, first.membership.required), (exact, exact)]
        for choice in choices:
            other = self._passing(closest, *(np.isin(columns, list(part)) for part in choice))
            if other is not None and (second := judge.judgement(other, self._are_strays)).holds:
                return second
        return first

    def _admit(self, demands: Demands) -> None:
        """An excused pair counts as just having its digits, and the closer still come first."""
        asked, finite = demands.digits[:, None], self._distances.shape[1]
        self._passes = self._by_digits >= asked
        excused = np.zeros_like(self._passes)
        for reason, limits, eigenvalues, is_granted in demands.excuses:
            with np.errstate(divide="ignore"):
                logs, columns = np.log2(limits)[:, None], np.flatnonzero(eigenvalues)
            if reason == Reason.INFINITY:
                serves = (self._sizes[:, None] >= logs) & (self._moduli[columns] >= logs)
            else:
                columns = columns[columns < finite]
                serves = self._distances[:, columns] <= logs
            excused[:, columns] |= serves
            self._passes[:, columns] |= serves & is_granted
        if excused.any():
            lift = asked + _WEIGHT_OF_A_MISS * np.maximum(self._by_digits - _WORST_MISS, 0)
            self.estimates = np.where(excused, np.maximum(self._unexcused, lift), self._unexcused)
            self._closest = None

    def estimates_in(self, columns: Array) -> Array:
        return np.asarray(self.estimates[self._rows, columns])

    def variation(self, partners: Array) -> float:
        """An upper bound on the largest error in the pairing that makes it least."""
        if len(partners):
            paired, nearest = self._by_digits[self._rows, partners], self._by_digits.max(axis=1)
            if (partners == NO_PARTNER).any() or paired.min() < nearest.min():
                partners = self._comparison.real_partners(bottleneck(-self._by_digits))
        return self._comparison.largest_error(partners)

    def are_copies(self, digits: Array) -> Array:
        """Values that far better resemble an eigenvalue that another value has, or that value."""
        best, values = self.estimates.max(axis=1, initial=-np.inf), self._comparison.values
        best_of_its_value: dict[Extended, float] = {}
        for value, own in zip(values, digits.tolist(), strict=True):
            best_of_its_value[value] = max(best_of_its_value.get(value, 0.0), own)
        twins = np.array([best_of_its_value[value] for value in values])
        return np.asarray((best > digits + COPY_DIGITS) | (twins > digits + 1))

    def _are_strays(self, digits: Array) -> Array:
        is_held = self._is_held[self._rows, self.closest()]
        return np.asarray((self.are_copies(digits) | (digits < 1)) & ~is_held)

    def closest(self) -> Array:
        """The pairing of least total log error.

        An error above one counts as one, so a lost value cannot draw an accurate one away.
        """
        if self._closest is None:
            self._closest = self.estimates.argmax(axis=1) if len(self._rows) else self._rows
            is_plain = (self.estimates_in(self._closest) > 0).all()
            if not is_plain or len(np.unique(self._closest)) < len(self._rows):
                self._closest = np.asarray(linear_sum_assignment(self._gains(), maximize=True)[1])
        return self._closest

    def _passing(self, closest: Array, allowed: Array, required: Array) -> Array | None:
        """A pairing in which all pass, within the ``allowed`` columns and using the ``required``.

        None if there is none, or only one that shifts accurate values onto their neighbours.
        """
        usable = self._passes & allowed
        if not len(closest) or not usable.any(axis=1).all() or matching(usable) is None:
            return None
        gains = self._gains() + required * (self._cap + 1.0) * len(closest)
        partners = linear_sum_assignment(np.where(usable, -gains, np.inf))[1]
        if required[partners].sum() < required.sum() or self._is_a_shift(closest, partners):
            return None
        return np.asarray(partners)

    def _gains(self) -> Array:
        """Among misses the moduli count too, since a tiny value is off by just 1 for a huge λ."""
        ends = -_WORST_MISS
        sizes, moduli = (
            np.clip(np.nan_to_num(x), -ends, ends) for x in (self._sizes, self._moduli)
        )
        misses = np.clip(self.estimates, _WORST_MISS, 0)
        misses -= (self.estimates < 1) * np.abs(np.subtract.outer(sizes, moduli)) * math.log10(2)
        return np.asarray(np.clip(self.estimates, 0, self._cap) + _WEIGHT_OF_A_MISS * misses)

    def _is_a_shift(self, closest: Array, partners: Array) -> bool:
        """Whether accurate values were handed along, to fill a hole that is far from them."""
        passes = self._passes
        holes = np.setdiff1d(partners, closest[passes[self._rows, closest]])
        is_far = ~passes[:, holes].any(axis=1)
        before = np.minimum(self.estimates.max(axis=1), self._cap)
        losses = (before - self.estimates[self._rows, partners])[is_far & (partners != closest)]
        is_chain = len(losses) >= _SEVERAL and np.median(losses) >= 1
        return bool(is_chain or (losses >= _PLAIN_LOSS).any())


def _estimated_digits(comparison: Comparison, distances: Array) -> Array:
    """From log₂ of the distances between the values and the finite eigenvalues."""
    values, discs, infinite = comparison.values, comparison.discs, comparison.spectrum.infinite
    sizes, moduli = log2_moduli(list(values)), log2_moduli([disc.centre for disc in discs])
    ordinary = np.isfinite(moduli)
    for j in np.flatnonzero(~ordinary).tolist():
        scale = comparison.scale(j)
        moduli[j] = float(scale.log() / arb(2).log()) if scale > 0 else -_FAR
    errors = np.full((len(values), max(len(discs) + infinite, len(values))), np.inf)
    errors[:, : len(discs)] = distances - moduli
    largest = moduli[ordinary].max() if ordinary.any() else 0
    huge = ~np.isnan(sizes) if comparison.finite_may_be_infinite else sizes == np.inf
    errors[huge, len(discs) : len(discs) + infinite] = (largest - sizes[huge])[:, None]
    errors *= -math.log10(2)
    return np.asarray(np.clip(errors, -_FAR, _FAR, out=errors))
