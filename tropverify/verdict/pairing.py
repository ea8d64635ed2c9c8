"""Choose an eigenvalue for each value. Any choice gives true digits, so this needs no proof."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tropverify.arithmetic.arrays import Array
from tropverify.matching.assignment import matching

# It orders the pairs that have no digit, and never outweighs a digit.
_WEIGHT_OF_A_MISS = 1e-7
_WORST_MISS = -999
# One value that gives up this many digits was plainly its first partner's. So were several
# values that each give up one.
_PLAIN_LOSS = 3
_SEVERAL = 8


class Pairing:
    """``estimates`` are digits, and ``excused`` marks the pairs that pass by atol."""

    def __init__(self, estimates: Array, excused: Array, min_digits: float, cap: int) -> None:
        self._rows = np.arange(len(estimates))
        if excused.any():
            # Among excused pairs, the closer still come first.
            lift = min_digits + _WEIGHT_OF_A_MISS * np.maximum(estimates - _WORST_MISS, 0)
            estimates = np.where(excused, np.maximum(estimates, lift), estimates)
        self.estimates, self._min_digits, self._cap = estimates, min_digits, cap

    def closest(self) -> Array:
        """The pairing of least total log error.

        An error above one counts as one, so a lost value cannot draw an accurate one away.
        """
        if not len(self._rows):
            return self._rows
        nearest = self.estimates.argmax(axis=1)
        if len(np.unique(nearest)) == len(nearest):
            return np.asarray(nearest)
        return np.asarray(linear_sum_assignment(self._gains(), maximize=True)[1])

    def passing(self, closest: Array, allowed: Array, required: Array) -> Array | None:
        """A pairing in which all pass, within the ``allowed`` columns and using the ``required``.

        None if there is none, or only one that shifts accurate values onto their neighbours.
        """
        usable = (self.estimates >= self._min_digits) & allowed
        if not len(closest) or not usable.any(axis=1).all() or matching(usable) is None:
            return None
        gains = self._gains() + required * (self._cap + 1.0) * len(closest)
        partners = linear_sum_assignment(np.where(usable, -gains, np.inf))[1]
        if required[partners].sum() < required.sum() or self._is_a_shift(closest, partners):
            return None
        return np.asarray(partners)

    def _gains(self) -> Array:
        misses = _WEIGHT_OF_A_MISS * np.clip(self.estimates, _WORST_MISS, 0)
        return np.asarray(np.clip(self.estimates, 0, self._cap) + misses)

    def _is_a_shift(self, closest: Array, partners: Array) -> bool:
        """Whether accurate values were handed along, to fill a hole that is far from them."""
        holes = np.setdiff1d(
            partners, closest[self.estimates[self._rows, closest] >= self._min_digits]
        )
        is_far = ~(self.estimates[:, holes] >= self._min_digits).any(axis=1)
        before = np.minimum(self.estimates.max(axis=1), self._cap)
        losses = (before - self.estimates[self._rows, partners])[is_far & (partners != closest)]
        is_chain = len(losses) >= _SEVERAL and np.median(losses) >= 1
        return bool(is_chain or (losses >= _PLAIN_LOSS).any())
