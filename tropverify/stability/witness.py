"""Search a family for an unstable member. Nothing here is trusted, since a witness is proved."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg
from scipy.optimize import brentq

from tropverify.engines.newton.preparation import central_scaling, is_ill_conditioned
from tropverify.kernel.arithmetic.arrays import Array, ldexp, log2_abs
from tropverify.kernel.problem.polynomial import MatrixPolynomial, has_real_members
from tropverify.kernel.verdict.stability import Criterion

_MOST_STEPS = 12  # the signs mostly settle within four
_MOST_STARTS, _WORK = 6, 2e8  # of each kind; there are fewer where N³ times their number is more
_INFINITE = 2.0**40  # a scaled eigenvalue beyond it counts as infinite
_TOLERANCE = 1e-4  # relative, on the least size of a change


class WitnessSearch:
    """A member is the centre plus ``radii`` times a direction, whose entries have modulus one."""

    def __init__(self, P: MatrixPolynomial, radii: Array, criterion: Criterion) -> None:
        rows, columns, self._scale = central_scaling(log2_abs(P.coefficients))
        powers = self._scale * np.arange(P.degree + 1)[:, None, None] + rows[:, None] + columns
        powers -= int(np.nan_to_num((log2_abs(P.coefficients) + powers).max(), neginf=0))
        self._A, self._radii = ldexp(P.coefficients, powers), ldexp(radii, powers)
        self._is_real, self._is_discrete = has_real_members(P), criterion.discrete
        self._edge = math.ldexp(float(criterion.discrete - criterion.margin), -self._scale)
        self._count = int(np.clip(_WORK / P.eigenvalue_count**3, 1, _MOST_STARTS))

    def unstable_directions(self, size: float) -> Iterator[Array]:
        """Those in which a change of this size seems to put an eigenvalue past the edge."""
        for start in self._starts():
            excess, direction = self._climbed(start, size)
            if excess > 0:
                yield direction

    def least_size(self, direction: Array, size: float) -> tuple[float, Array]:
        """From a change that destabilizes to a smaller one: shrink it, turn it, and repeat."""
        for _ in range(_MOST_STEPS):
            if not self._excess(0, direction) < 0 < self._excess(size, direction):
                break
            crossing = brentq(
                self._excess, 0, size, (direction,), 1e-300, _TOLERANCE / 4, disp=False
            )
            is_last = crossing > size * (1 - 10 * _TOLERANCE)
            size = min(size, crossing * (1 + _TOLERANCE))
            direction = self._climbed(direction, size)[1]
            if is_last:
                break
        return size, direction

    def _starts(self) -> Iterator[Array]:
        """Against the eigenvalues that first order moves out soonest, towards a singular leading
        coefficient, and at random, which finds modes that merge and flutter."""
        values, right, left = self._triples(self._A)
        own = np.flatnonzero(values.imag >= 0) if self._is_real else np.arange(len(values))
        own = own[np.argsort(-self._excesses(values[own]))][: 8 * self._count]
        slopes = [self._slopes(self._A, values[j], right[:, j], left[:, j]) for j in own]
        speeds = np.array([(self._radii * np.abs(slope)).sum() for slope in slopes])
        with np.errstate(all="ignore"):
            order = np.argsort(-self._excesses(values[own]) / speeds)[: self._count]
        yield from (self._signs(slopes[k]) for k in order)
        if self._radii[-1].any():
            U, _, Vh = np.linalg.svd(self._A[-1])
            yield np.concatenate(
                [0 * self._A[:-1], [self._signs(-np.outer(U[:, -1], Vh[-1]).conj())]]
            )
        random = np.random.default_rng(0)
        for _ in range(self._count - 1):
            yield self._signs(random.standard_normal((*self._A.shape, 2)) @ [1, 1j])

    def _climbed(self, direction: Array, size: float) -> tuple[float, Array]:
        """Move each entry by the sign of the outermost eigenvalue's derivative, again and again."""
        best, stalls = (-math.inf, direction), 0
        for _ in range(_MOST_STEPS):
            member = self._A + size * self._radii * direction
            values, right, left = self._triples(member)
            if not len(values):
                break
            j = int((excesses := self._excesses(values)).argmax())
            stalls += not excesses[j] > best[0] + _TOLERANCE * abs(excesses[j])
            best = max(best, (float(excesses[j]), direction), key=lambda pair: pair[0])
            turned = self._signs(self._slopes(member, values[j], right[:, j], left[:, j]))
            if stalls > 1 or not (self._radii * (turned - direction)).any():
                break
            direction = turned
        return best

    def _excess(self, size: float, direction: Array) -> float:
        values = self._triples(self._A + size * self._radii * direction, vectors=False)[0]
        return float(self._excesses(values).max(initial=-_INFINITE))

    def _excesses(self, values: Array) -> Array:
        return np.asarray((np.abs(values) if self._is_discrete else values.real) - self._edge)

    def _slopes(self, A: Array, value: complex, x: Array, y: Array) -> Array:
        """The outward derivative of the eigenvalue by each entry, or its real part."""
        powers = np.arange(len(A))
        with np.errstate(all="ignore"):
            slope = (powers[1:] * value ** powers[:-1]) @ (A[1:] @ x @ y.conj())
            weights = -(value**powers) / (slope or 1) * (np.conj(value) if self._is_discrete else 1)
            slopes = np.nan_to_num(weights[:, None, None] * np.outer(y.conj(), x))
        return np.asarray(slopes.real if self._is_real else slopes)

    def _signs(self, slopes: Array) -> Array:
        """The direction that makes Re Σ slope·change largest."""
        return np.sign(slopes.real) if self._is_real else np.exp(-1j * np.angle(slopes))

    def _triples(self, A: Array, vectors: bool = True) -> tuple[Array, Array, Array]:
        """The finite eigenvalues, with right and left vectors if they are wanted."""
        n, size = A.shape[1], A.shape[1] * (len(A) - 1)
        C, B = np.eye(size, k=n, dtype=A.dtype), np.eye(size, dtype=A.dtype)
        C[-n:], B[-n:, -n:] = -np.hstack(list(A[:-1])), A[-1]
        if is_plain := not is_ill_conditioned(A[-1]):
            C[-n:] = np.linalg.solve(A[-1], C[-n:])
        if not (np.isfinite(C).all() and np.isfinite(B).all()):
            return np.zeros(0), np.zeros((n, 0)), np.zeros((n, 0))
        with np.errstate(all="ignore"):
            found = scipy.linalg.eig(C, None if is_plain else B, left=vectors, right=vectors)
        values, left, right = found if vectors else (found, *np.zeros((2, size, size)))
        left = np.linalg.solve(A[-1].conj().T, left[-n:]) if is_plain and vectors else left[-n:]
        is_finite = np.abs(values) < (np.inf if is_plain else _INFINITE)
        return values[is_finite], right[:n, is_finite], left[:, is_finite]
