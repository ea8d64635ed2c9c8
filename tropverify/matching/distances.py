"""Logarithms of all the distances between two lists of exact numbers, at any scale or closeness."""

import math
from collections.abc import Sequence, Set
from fractions import Fraction
from numbers import Number
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import EPS, Array, ldexp, log2_abs
from tropverify.kernel.arithmetic.scalars import Exact, Extended, exact_value
from tropverify.kernel.problem.entries import as_array, has_masked, is_ordered
from tropverify.kernel.problem.foreign import type_name
from tropverify.limits import MAX_EIGENVALUES

LOG2_TOLERANCE = 2.0**-26
"""No logarithm from this module is off by more."""

# A float64 difference of at least this relative size has 30 good bits.
_RESOLVED = 2.0**-20
_ZERO_EXPONENT = -(10**8)
_PAIRS_AT_ONCE = 2**15  # this suits the cache
_ZERO = Exact(Fraction(0))


def as_points(values: Any, name: str) -> list[Extended]:
    """The exact values in a list, a vector or a result object; or one bare value."""
    infinite = [math.inf] * getattr(values, "infinite", 0)
    values = as_array(getattr(values, "eigenvalues", values))
    if isinstance(values, Number) or getattr(values, "is_number", False):
        values = [values]
    if hasattr(values, "rows"):  # mpmath and SymPy
        values = np.array(values.tolist(), dtype=object)
    if has_masked(values):
        raise InputError(f"{name} has masked entries")
    if isinstance(values, np.ndarray):
        if sum(length > 1 for length in values.shape) > 1:
            raise InputError(f"{name} must be a vector, and its shape is {values.shape}")
        values = np.asarray(values).ravel()
    if not (is_ordered(values) or isinstance(values, Set)):
        raise InputError(f"{name} must be a list of numbers, not a {type_name(values)}")
    points: list[Extended] = []
    for value in values:
        if len(points) == MAX_EIGENVALUES:
            raise InputError(f"{name} has more values than the limit of {MAX_EIGENVALUES}")
        try:
            points.append(exact_value(as_array(value)))
        except InputError as error:
            raise InputError(f"{name}, value {len(points) + 1}: {error}") from None
    return points + infinite


def precision_of(values: Any, count: int) -> Array:
    """The machine epsilon of the type of each of ``count`` values, and at least float64's."""

    def eps(item: Any) -> float:
        kind = getattr(getattr(item, "dtype", None), "kind", "O")
        return max(float(np.finfo(item.dtype).eps), EPS) if kind in "fc" else EPS

    values = as_array(getattr(values, "eigenvalues", values))
    is_mixed = isinstance(values, Sequence) or getattr(values, "dtype", None) == "O"
    items = [*map(as_array, getattr(values, "flat", values))] if is_mixed else [values] * count
    return np.array([*map(eps, items), *[EPS] * count][:count])


def log2_moduli(points: list[Extended]) -> Array:
    """-inf at zero, inf at infinity and NaN at NaN."""
    mantissas, exponents = _split(_finite(points))
    with np.errstate(divide="ignore"):
        logs = np.log2(np.abs(mantissas)) + exponents
    special = np.array([0.0 if isinstance(point, Exact) else point for point in points])
    return np.where(special == 0, logs, special)


def log2_distances(a: list[Extended], b: list[Extended]) -> Array:
    """log₂ |a_i - b_j|, with zero in the place of any value that is not finite.

    Differences that float64 loses are taken again, after an exact shift of each group of close
    points by one of its members. That member lands on zero, so every round settles some pairs.
    """
    points = _finite(a + b)
    logs = np.empty((len(a), len(b)))
    is_lost: Array = np.empty(logs.shape, dtype=bool)
    parts, columns = _split(points), len(a) + np.arange(len(b))
    for rows in _batches(len(a), logs.size):
        logs[rows], is_lost[rows] = _log2_gaps(*parts, rows[:, None], columns)
    i, j = np.nonzero(is_lost)
    while len(i):
        points = _recentred(points, i, columns[j])
        parts, is_lost = _split(points), np.empty(len(i), dtype=bool)
        for k in _batches(len(i), len(i)):
            logs[i[k], j[k]], is_lost[k] = _log2_gaps(*parts, i[k], columns[j[k]])
        i, j = i[is_lost], j[is_lost]
    return logs


def _batches(count: int, pairs: int) -> list[Array]:
    return np.array_split(np.arange(count), pairs // _PAIRS_AT_ONCE + 1)


def _log2_gaps(mantissas: Array, exponents: Array, i: Array, j: Array) -> tuple[Array, Array]:
    """Between the points i and j, and whether float64 has lost too much of the gap."""
    top = np.maximum(exponents[i], exponents[j])
    left, right = (ldexp(mantissas[k], exponents[k] - top) for k in (i, j))
    gaps = np.abs(left - right)
    with np.errstate(divide="ignore"):
        return np.log2(gaps) + top, (gaps < _RESOLVED) & (top > _ZERO_EXPONENT)


def _recentred(points: list[Exact], i: Array, j: Array) -> list[Exact]:
    graph = coo_array((np.ones(len(i), dtype=bool), (i, j)), shape=(len(points),) * 2)
    labels = connected_components(graph, directed=False)[1].tolist()
    anchors = dict(zip(labels, points, strict=True))
    shifts = (anchors[label] for label in labels)
    pairs = zip(points, shifts, strict=True)
    return [_ZERO if p is s else Exact(p.re - s.re, p.im - s.im) for p, s in pairs]


def _finite(points: list[Extended]) -> list[Exact]:
    return [point if isinstance(point, Exact) else _ZERO for point in points]


def _split(points: list[Exact]) -> tuple[Array, Array]:
    """m and e with each point near 2^e m, and the larger part of m between ½ and 2."""
    mantissas, exponents = np.zeros(len(points), complex), np.full(len(points), _ZERO_EXPONENT)
    for index, point in enumerate(points):
        if point:
            ratios = [part.as_integer_ratio() for part in point]
            e = max(p.bit_length() - q.bit_length() for p, q in ratios if p)
            parts = [p / (q << e) if e >= 0 else (p << -e) / q for p, q in ratios]
            mantissas[index], exponents[index] = complex(*parts), e
    return mantissas, exponents


def log_polar(values: Array) -> Array:
    """A point in space for each value, at which small distances are relative differences."""
    radii, angles = np.clip(log2_abs(values), -2000, 2000) * np.log(2), np.angle(values)
    return np.column_stack([radii, np.cos(angles), np.sin(angles)])


def relative_gaps(values: Array) -> Array:
    """About min_i |λ_i - λ_j| / |λ_j| for each j, and at most one."""
    points = log_polar(values)
    return np.asarray(np.minimum(np.asarray(KDTree(points).query(points, k=2)[0])[:, 1], 1.0))
