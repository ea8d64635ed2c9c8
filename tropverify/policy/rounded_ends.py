"""Eigenvalues that rounding A₀ could have made of zeros, or rounding A_d of infinities."""

from functools import cached_property

import numpy as np
from flint import acb

from tropverify.kernel.arithmetic.arrays import EPS, Array, log2_abs, matmul
from tropverify.kernel.certificate import Spectrum
from tropverify.kernel.problem.integer_form import exact_nullity
from tropverify.kernel.problem.polynomial import fits_dense, is_symmetric
from tropverify.kernel.verdict.demands import Excuse, Reason
from tropverify.policy.rounding import entry_errors, known_digits
from tropverify.policy.sensitivity import Sensitivity
from tropverify.solvers.qz.residuals import column_dots, ratio

_SEPARATION = 1e-3
"""A rounded zero, and the automatic atol, are at most this part of the next modulus."""

_WIDE_SEPARATION = 0.1
"""The same for a zero where the entries' digits are known, and for the atol of float32 values."""

_JUST_UNDER = 0.999  # so that the atol is still within that part once it is rounded up
# Entries may have been scaled after they were rounded. Only a wide gap then suggests a zero.
_GAP_WITHOUT_EVIDENCE = 1e-5
_MIDWAY = 0.38  # a part of the way that no regular spectrum hits
_MOST_MISSES = 8  # after so many candidates in a row that are no zeros, the search ends
_TERMS_OF_A_MODE = 3  # near critical damping, its terms add up to so many times its stiffness
_ROUNDINGS_OF_A_SOLVER = 1000  # its noise; fewer would fail right values, and more pass wrong ones
_JORDAN_SHARE = 2 / 3  # the power of the error that stands in for a slope at a Jordan block
# The atol over the largest rounded zero: at most, at least, and over a disc about zero.
_ROOM_AROUND_THE_ZEROS, _LEAST_ROOM, _ROOM_OVER_A_RADIUS = 100, 3, 8


class RoundedEnds:
    """Masks over the finite eigenvalues. An exact zero is a rounded one too.

    They are a property of the matrices, and do not depend on the values or on their precision.
    """

    def __init__(self, sensitivity: Sensitivity, spectrum: Spectrum) -> None:
        self._sensitivity, self._P = sensitivity, sensitivity.P
        self._values = sensitivity.spectrum[: len(spectrum.discs)]
        # These have discs about zero, and the radius stands in for their value.
        self._unresolved = np.array([r and not c for c, r in spectrum.discs], dtype=bool)
        sides = spectrum.region.sides(acb(0)) if spectrum.region else []
        self.horizon = max(min((float(side.depth) for side in sides), default=np.inf), 0.0)
        """The least modulus that an eigenvalue unknown to the proof could have."""

    @property
    def zeros(self) -> Array:
        """Those that the rounding which the entries show could have made of zero."""
        return self._at_zero[0]

    @property
    def maybe_zeros(self) -> Array:
        """With those for which it would take a coarser rounding, that the entries may hide."""
        return self._at_zero[1]

    @cached_property
    def infinities(self) -> Array:
        if np.isfinite(self.horizon) or self._sensitivity.is_standard:
            return np.zeros(len(self._values), dtype=bool)
        return self._rounded(-log2_abs(self._values), np.inf, self._P.degree)[1] & ~self.maybe_zeros

    @cached_property
    def following(self) -> float:
        """The least modulus beyond the zeros."""
        return float(min(np.abs(self._values[~self.maybe_zeros]).min(initial=np.inf), self.horizon))

    @property
    def may_be_soft(self) -> Array:
        """Those that no wide gap, or no rounding that the entries show, tells from soft modes."""
        is_near = np.abs(self._values) > _GAP_WITHOUT_EVIDENCE * self.following
        return np.asarray(self.maybe_zeros & ~self._unresolved & (is_near | ~self._within_noise))

    def zeros_within(self, atol: float) -> Array:
        return np.asarray(self.maybe_zeros & (np.abs(self._values) <= atol))

    def excuses(
        self, values: Array, eps: Array, errors: Array | None
    ) -> tuple[list[Excuse], Array]:
        """Those of ``atol="auto"``, and the eigenvalues that then count as lying at zero.

        A value may be off by the noise of its solver, and with evidence by the rounding too.
        ``errors`` are the solvers' backward errors. Without them, both get ample room.
        """
        if not self.maybe_zeros.any():
            return [], self.maybe_zeros
        moduli = np.abs(self._values)
        largest = moduli[self.zeros & ~self._unresolved].max(initial=0)
        radius = _ROOM_OVER_A_RADIUS * moduli[self._unresolved].max(initial=0)
        limits = np.zeros(len(values))
        for own in np.unique(eps).tolist():
            room = max(self._noise(_ROUNDINGS_OF_A_SOLVER * own), _ROOM_AROUND_THE_ZEROS * largest)
            room = room if errors is None else self._noise(errors[eps == own][0])
            room = min(room, self._ceiling(own))
            limits[eps == own] = max(room if room < np.inf else 0, _LEAST_ROOM * largest, radius)
        hidden = np.where(values == 0, moduli[self.maybe_zeros].max() / _JUST_UNDER, 0)
        pairs = (limits, self.zeros), (np.maximum(hidden, self._quiet), self.maybe_zeros)
        infinite = (0, len(self._sensitivity.spectrum) - len(moduli))
        excuses = [Excuse(Reason.ZERO, own, np.pad(mask, infinite)) for own, mask in pairs]
        return excuses[: 1 + (self.zeros != self.maybe_zeros).any()], self._within_noise

    def at_infinity(self, count: int) -> list[Excuse]:
        """For ``count`` values, that any huge one may stand for a rounded infinity."""
        if not self.infinities.any():
            return []
        least = np.abs(self._values[~self.infinities]).max(initial=0.0) / _SEPARATION
        marked = np.pad(self.infinities, (0, len(self._sensitivity.spectrum) - len(self._values)))
        return [Excuse(Reason.INFINITY, np.full(count, least), marked)]

    @cached_property
    def _quiet(self) -> float:
        """The noise of a float64 solver at zero."""
        is_needed = (self.zeros != self.maybe_zeros).any()
        noise = (
            min(self._noise(_ROUNDINGS_OF_A_SOLVER * EPS), self._ceiling(EPS)) if is_needed else 0
        )
        return noise if noise < np.inf else 0.0

    @property
    def _within_noise(self) -> Array:
        """No solver can tell one within its noise from zero, whatever made it so small."""
        return self.zeros | self.zeros_within(self._quiet)

    def _ceiling(self, eps: float) -> float:
        return _JUST_UNDER * self.following * (_SEPARATION if eps == EPS else _WIDE_SEPARATION)

    def could_be_at(self, point: int, positions: Array) -> Array:
        """Whether rounding the entries could have moved each eigenvalue off the point 0 or 1."""
        if not point:
            return np.asarray(self._shares(positions, 0) <= entry_errors(self._P, 0)[0])
        # P(1)x is taken as P(1)x - P(λ)x, in which nothing cancels.
        evaluator, powers = self._sensitivity.evaluator, np.arange(self._P.degree + 1)[:, None]
        values = self._values[positions]
        weights = evaluator.weights(np.ones(len(values)))
        error = max(entry_errors(self._P, k)[0] for k in powers.ravel().tolist())
        with np.errstate(all="ignore"):
            changes = np.abs(weights * (1 - values**powers))
            shares = self._confirmed(
                positions, changes, np.abs(weights), 1 + _MIDWAY * (values - 1)
            )
        return np.asarray(shares <= error)

    def rigid_modes(self, count: int, is_negative: Array) -> frozenset[int]:
        """Of a quadratic with about ``count`` rigid-body modes, those that rounding has disguised.

        Each mode has two eigenvalues, and the greater stands for it. Rounding K can make both
        negative. If K is exactly singular, rounding C can move one of them off zero.
        """
        values, evaluator = self._values, self._sensitivity.evaluator
        near = np.flatnonzero(is_negative | ((values == 0).any() & (values != 0)))
        near = near[np.argsort(np.abs(values[near]))][: 2 * count + _MOST_MISSES]
        if not len(near) or self._sensitivity.is_singular:
            return frozenset()
        points, right, left = self._sensitivity.triples(near)
        weights = evaluator.weights(points)
        # The slope is λ·m·(λ - λ′), for the mode's mass m and its other eigenvalue λ′.
        inertia = weights[2] * column_dots(left, matmul(evaluator.terms[2], right))
        is_greater = ratio(evaluator.slopes(weights, right, left), inertia, -1).real < 0
        is_rounded = self._shares(near, 0) <= _TERMS_OF_A_MODE * entry_errors(self._P, 0)[0]
        is_beside, negative = self._are_beside_zeros(weights, right, left), is_negative[near]
        is_mode = np.where(is_beside, ~negative, is_greater & is_rounded & negative)
        return frozenset(near[is_mode].tolist())

    def _are_beside_zeros(self, weights: Array, right: Array, left: Array) -> Array:
        """Of eigenvalues by rising modulus, those that rounding C has split off a double zero."""
        P, C = self._P, abs(self._sensitivity.evaluator.terms[1])
        terms = (self._term_sizes(right, left) * np.abs(weights))[1:].sum(axis=0)
        entries = np.abs(weights[1]) * column_dots(np.abs(left), matmul(C, np.abs(right)))
        is_noise = terms <= _TERMS_OF_A_MODE * entry_errors(P, 1)[0] * entries
        single = int((self._values == 0).sum())
        if single and is_noise.any() and fits_dense(P):
            single = 2 * exact_nullity(P, 0) - single  # a mode that has two zeros has nothing else
        return np.asarray(is_noise & (np.cumsum(is_noise) <= single))

    @cached_property
    def _at_zero(self) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            return self._rounded(log2_abs(self._values), float(np.log2(self.horizon)), 0)

    def _rounded(self, logs: Array, horizon: float, end: int) -> tuple[Array, Array]:
        """Which eigenvalues rounding surely explains at one end, and which it may explain.

        ``logs`` are the moduli as seen from that end, at which the coefficient is A_end.
        """
        logs = np.where(self._unresolved & (not end), -np.inf, logs)
        exact = np.asarray(logs == -np.inf)
        if self._sensitivity.is_singular:
            return exact, exact
        separation = _WIDE_SEPARATION if known_digits(self._P, end) else _SEPARATION
        order = np.argsort(logs, kind="stable")[int(exact.sum()) :]
        with np.errstate(invalid="ignore"):
            gaps = np.diff(np.append(logs[order], horizon))
        if horizon == np.inf and len(gaps):
            gaps[-1] = 0  # with nothing beyond them, they have nothing to be small beside
        below_a_gap = np.flatnonzero(gaps >= -np.log2(separation))
        if not len(below_a_gap):
            return exact, exact
        candidates = order[: below_a_gap[-1] + 1]
        shown, possible = entry_errors(self._P, end)
        shares = np.full(len(logs), np.inf)
        for start in range(0, len(candidates), _MOST_MISSES):
            batch = candidates[start : start + _MOST_MISSES]
            shares[batch] = self._shares(batch, end)
            if not (shares[batch] <= possible).any():
                break
        sure = exact | _set_apart(shares <= shown, logs, horizon, separation)
        return sure, sure | _set_apart(shares <= possible, logs, horizon, _GAP_WITHOUT_EVIDENCE)

    def _shares(self, positions: Array, end: int) -> Array:
        """|y|ᵀ|A₀x| / |y|ᵀ|A₀||x|, with A₀x taken from the other terms, where nothing cancels."""
        values = self._values[positions]
        weights = np.abs(self._sensitivity.evaluator.weights(values))
        is_end = (np.arange(len(weights)) == end)[:, None]
        with np.errstate(all="ignore"):
            midway = values / _MIDWAY if end else values * _MIDWAY
        return self._confirmed(positions, weights * ~is_end, weights * is_end, midway)

    def _confirmed(self, positions: Array, changes: Array, weights: Array, midway: Array) -> Array:
        """Σ changes_k·|y|ᵀ|A_k x| over Σ weights_k·|y|ᵀ|A_k||x|, where that can be believed.

        At a Jordan block, x and y can avoid each other and make it small for any eigenvalue. So if
        x alone does not bear it out, the point ``midway`` must be as near to being an eigenvalue.
        """
        evaluator, (_, right, left) = (
            self._sensitivity.evaluator,
            self._sensitivity.triples(positions),
        )
        shares, alone = (
            ratio(
                (changes * self._term_sizes(right, y)).sum(axis=0),
                evaluator.term_sizes(weights, right, y),
                np.inf,
            )
            for y in (left, np.ones(left.shape))
        )
        error = max(entry_errors(self._P, k)[1] for k in range(len(weights)))
        is_suspect = (shares <= error) & (alone**2 > shares + EPS) & np.isfinite(midway)
        if is_suspect.any() and not is_symmetric(self._P, conjugated=True):
            errors = self._sensitivity.entrywise_errors(midway[is_suspect])
            shares[is_suspect] = np.maximum(shares[is_suspect], errors / 2)
        return shares

    def _term_sizes(self, right: Array, left: Array) -> Array:
        terms = self._sensitivity.evaluator.terms
        return np.array([column_dots(np.abs(left), np.abs(matmul(A, right))) for A in terms])

    def _noise(self, backward: float) -> float:
        """How far a stable solver can move a zero: to where some term outweighs its error."""
        evaluator = self._sensitivity.evaluator
        log_error = np.log2(backward)
        if self._sensitivity.is_singular:
            return float(np.sqrt(backward / _ROUNDINGS_OF_A_SOLVER) * np.abs(self._values).max())
        _, right, left = self._sensitivity.triples(np.flatnonzero(self.maybe_zeros)[-_MOST_MISSES:])
        slopes = np.abs([column_dots(left, matmul(A, right)) for A in evaluator.terms[1:]])
        powers = np.arange(1, self._P.degree + 1)[:, None]
        with np.errstate(all="ignore"):
            logs = np.log2(slopes) + evaluator.exponents[1:, None]
            error = log_error + self._P.log2_norms[0]
            # A Jordan block has no slope. The root of the error, on the scale of P, then serves.
            norms = self._P.log2_norms[1:, None]
            logs = np.maximum(logs, norms + log_error * _JORDAN_SHARE)
            return float(np.nan_to_num(np.exp2(((error - logs) / powers).min(axis=0).max())))


def _set_apart(marked: Array, logs: Array, horizon: float, gap: float) -> Array:
    """Without those that an unmarked eigenvalue follows closely: they are only ill conditioned."""
    kept, next_other = marked.copy(), horizon
    for j in np.argsort(-logs, kind="stable"):
        if not marked[j] or logs[j] - next_other > np.log2(gap):
            kept[j], next_other = False, logs[j]
    return kept
