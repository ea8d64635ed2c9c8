"""Eigenvalues that rounding A₀ could have made of zeros, or rounding A_d of infinities."""

from functools import cached_property
from typing import Any

import numpy as np

from tropverify.arithmetic.arrays import EPS, Array, log2_abs, matmul
from tropverify.problem.polynomial import MatrixPolynomial, stored_matrices
from tropverify.solvers.qz.residuals import column_dots, ratio
from tropverify.verdict.sensitivity import Sensitivity

_SEPARATION = 1e-3
"""A rounded zero, and the automatic atol, are at most this part of the next modulus."""

_JUST_UNDER = 0.999
_ASSEMBLY_ERROR = 16 * EPS
_EXPORTED_DIGITS = range(10, 16)
_COARSEST_ROUNDING = 0.5 * 10.0 ** (1 - _EXPORTED_DIGITS[0])
# Entries may have been scaled after they were rounded. Only a wide gap then shows a rounded zero.
_GAP_WITHOUT_EVIDENCE = 1e-5
_ENTRIES_SAMPLED = 400
_MOST_MISSES = 8
_SOLVER_ERROR = 1000 * EPS
_JORDAN_SHARE = 2 / 3
_ROOM_AROUND_THE_ZEROS = 100


class RoundedEnds:
    """Masks over the first ``finite`` entries of the spectrum. An exact zero is a rounded one too.

    ``horizon`` is the least modulus that an eigenvalue unknown to the reference could have.
    """

    def __init__(self, sensitivity: Sensitivity, finite: int, horizon: float) -> None:
        self._sensitivity, self._horizon = sensitivity, horizon
        self._P = sensitivity.evaluator.P
        self._values = sensitivity.spectrum[:finite]

    @cached_property
    def zeros(self) -> Array:
        with np.errstate(divide="ignore"):
            return self._rounded(log2_abs(self._values), float(np.log2(self._horizon)), 0)

    @cached_property
    def infinities(self) -> Array:
        if np.isfinite(self._horizon):
            return np.zeros(len(self._values), dtype=bool)
        return self._rounded(-log2_abs(self._values), np.inf, self._P.degree) & ~self.zeros

    @cached_property
    def atol(self) -> float:
        """Zero without rounded zeros. Else it covers them, and the noise of a stable solver."""
        if not self.zeros.any():
            return 0.0
        moduli = np.abs(self._values)
        ceiling = (
            _JUST_UNDER * _SEPARATION * min(moduli[~self.zeros].min(initial=np.inf), self._horizon)
        )
        wanted = max(_ROOM_AROUND_THE_ZEROS * moduli[self.zeros].max(), self._noise())
        return float(min(wanted, ceiling))

    def _rounded(self, logs: Array, horizon: float, end: int) -> Array:
        """``logs`` are the moduli as seen from that end, at which the coefficient is A_end."""
        found = logs == -np.inf
        if self._sensitivity.is_singular:
            return np.asarray(found)
        order = np.argsort(logs, kind="stable")[int(found.sum()) :]
        with np.errstate(invalid="ignore"):
            gaps = np.diff(np.append(logs[order], horizon))
        if horizon == np.inf and len(gaps):
            gaps[-1] = 0  # with nothing beyond them, they have nothing to be small beside
        below_a_gap = np.flatnonzero(gaps >= -np.log2(_SEPARATION))
        if not len(below_a_gap):
            return np.asarray(found)
        candidates = order[: below_a_gap[-1] + 1]
        shown, possible = _rounding_of(self._P, end)
        shares = np.full(len(logs), np.inf)
        for start in range(0, len(candidates), _MOST_MISSES):
            batch = candidates[start : start + _MOST_MISSES]
            shares[batch] = self._shares(batch, end)
            if not (shares[batch] <= possible).any():
                break
        for limit, gap in ((shown, _SEPARATION), (possible, _GAP_WITHOUT_EVIDENCE)):
            found |= _set_apart(shares <= limit, logs, horizon, gap)
        return np.asarray(found)

    def _shares(self, positions: Array, end: int) -> Array:
        """|y|ᵀ|A₀x| / |y|ᵀ|A₀||x|, with A₀x taken from the other terms, where nothing cancels."""
        evaluator = self._sensitivity.evaluator
        values, right, left = self._sensitivity.triples(positions)
        weights, left = np.abs(evaluator.weights(values)), np.abs(left)
        terms = self._term_sizes(right, left) * weights
        entries = column_dots(left, matmul(abs(evaluator.terms[end]), np.abs(right))) * weights[end]
        return ratio(np.delete(terms, end, axis=0).sum(axis=0), entries, np.inf)

    def _term_sizes(self, right: Array, left: Array) -> Array:
        terms = self._sensitivity.evaluator.terms
        return np.array([column_dots(np.abs(left), np.abs(matmul(A, right))) for A in terms])

    def _noise(self) -> float:
        """How far a stable solver can move a zero: to where some term outweighs its error."""
        evaluator = self._sensitivity.evaluator
        if self._sensitivity.is_singular:
            return float(np.sqrt(EPS) * np.abs(self._values).max())
        _, right, left = self._sensitivity.triples(np.flatnonzero(self.zeros)[-_MOST_MISSES:])
        slopes = np.array(
            [np.abs(column_dots(left, matmul(A, right))) for A in evaluator.terms[1:]]
        )
        powers = np.arange(1, self._P.degree + 1)[:, None]
        with np.errstate(all="ignore"):
            logs = np.log2(slopes) + evaluator.exponents[1:, None]
            error = np.log2(_SOLVER_ERROR) + self._P.log2_norms[0]
            # A Jordan block has no slope. The root of the error, on the scale of P, then serves.
            norms = self._P.log2_norms[1:, None]
            logs = np.maximum(logs, norms + np.log2(_SOLVER_ERROR) * _JORDAN_SHARE)
            return float(np.nan_to_num(np.exp2(((error - logs) / powers).min(axis=0).max())))


def _set_apart(marked: Array, logs: Array, horizon: float, gap: float) -> Array:
    """Without those that an unmarked eigenvalue follows closely: they are only ill conditioned."""
    kept, next_other = marked.copy(), horizon
    for j in np.argsort(-logs, kind="stable"):
        if not marked[j] or logs[j] - next_other > np.log2(gap):
            kept[j], next_other = False, logs[j]
    return kept


def _rounding_of(P: MatrixPolynomial, k: int) -> tuple[float, float]:
    """The relative error that the entries of A_k show, and the most that they could hide."""
    stored: Any = stored_matrices(P)[k]
    entries = (stored.data if P.is_sparse else stored).ravel().view(float)
    entries = entries[entries != 0]
    sample = (
        np.random.default_rng(0).choice(entries, _ENTRIES_SAMPLED)
        if len(entries) > _ENTRIES_SAMPLED
        else entries
    )
    digits = max((_decimal_digits(value) for value in sample.tolist()), default=0)
    if digits < _EXPORTED_DIGITS[0]:  # short numbers are meant as they stand
        return _ASSEMBLY_ERROR, _ASSEMBLY_ERROR
    shown = 0.5 * 10.0 ** (1 - digits) if digits in _EXPORTED_DIGITS else 0.0
    return max(shown, _ASSEMBLY_ERROR), _COARSEST_ROUNDING


def _decimal_digits(value: float) -> int:
    return len(repr(abs(value)).partition("e")[0].replace(".", "").strip("0"))
