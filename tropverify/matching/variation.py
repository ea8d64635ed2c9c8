"""The variation of two spectra: the least, over all pairings, of the largest distance."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tropverify.display.progress import timed
from tropverify.display.sheet import Printable, Sheet
from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import Exact, Extended, root_of
from tropverify.limits import check_choice
from tropverify.matching.assignment import bottleneck
from tropverify.matching.distances import LOG2_TOLERANCE, as_points, log2_distances, log2_moduli

METRICS = ("absolute", "relative", "chordal")


@dataclass(frozen=True, eq=False, repr=False)
class Variation(Printable):
    """An optimal pairing of two lists.

    Attributes
    ----------
    value : float
        The largest distance in the pairing; an mpmath number outside the range of float64.
    permutation : ndarray of int
        ``a[i]`` is paired with ``b[permutation[i]]``.
    worst : int or None
        An ``i`` at which the value is attained; None for empty lists.
    metric : str
    """

    value: Any
    permutation: Array
    worst: int | None
    metric: str

    def __float__(self) -> float:
        return float(self.value)

    def _sheet(self) -> Sheet:
        return Sheet(f"{self.metric} variation {number_text(self.value, 12)}")


@timed
def variation(a: Any, b: Any, metric: str = "absolute") -> Variation:
    """Pair two lists of numbers so that the largest distance within a pair is least.

    That distance is the variation v(a, b) = min over permutations π of max_i dist(a_i, b_π(i)).
    The pairing is optimal for the exact values, however many digits they have.

    Parameters
    ----------
    a, b : lists of numbers, `Solution` or `ReferenceSpectrum`
        Of one length. All infinities are one point, at distance zero from itself.
    metric : {"absolute", "relative", "chordal"}
        |a - b|, or that over max(|a|, |b|), or that over √(1 + |a|²)√(1 + |b|²).

    Returns
    -------
    Variation

    Examples
    --------
    >>> result = variation([1, 5], [4.5, 1.25])
    >>> result.value, result.permutation
    (0.5, array([1, 0]))
    """
    check_choice("metric", metric, METRICS)
    first, second = as_points(a, "the first list"), as_points(b, "the second list")
    if len(first) != len(second):
        raise InputError(f"the lists have different lengths, {len(first)} and {len(second)}")
    for name, points in (("first", first), ("second", second)):
        if any(point != point for point in points):
            raise InputError(f"the {name} list has a NaN, which is at no distance from anything")
    if not first:
        return Variation(0.0, np.array([], dtype=int), None, metric)
    square, permutation, worst = squared_variation(first, second, metric)
    return Variation(root_of(square, 2), permutation, worst, metric)


def squared_variation(
    a: list[Extended], b: list[Extended], metric: str
) -> tuple[Fraction | float, Array, int]:
    """The exact square of the variation, an optimal permutation, and a row that attains it."""
    logs = _log2_costs(a, b, metric)
    rows, permutation = np.arange(len(a)), bottleneck(logs)
    paired = logs[rows, permutation]
    level = paired.max()
    if np.isinf(level):
        return Fraction(0) if level < 0 else math.inf, permutation, int(paired.argmax())
    # The optimum is among the costs that the logarithms cannot tell from the level. Rank those.
    margin = 8 * LOG2_TOLERANCE
    free, close = logs < level - margin, np.abs(logs - level) <= margin
    # A value with no cheaper partner at all bounds the optimum from below, and mostly attains it.
    lone_rows, lone_columns = ~free.any(axis=1), ~free.any(axis=0)
    likely = close & np.logical_or.outer(lone_rows, lone_columns)
    for ranked in (likely, close) if 0 < likely.sum() < close.sum() else (close,):
        i, j = np.nonzero(ranked)
        ranks = np.where(free, -1, logs.size)
        ranks[i, j], squares = _exact_ranks(a, b, i, j, metric)
        permutation = bottleneck(ranks)
        paired = ranks[rows, permutation]
        floors = np.concatenate([ranks[lone_rows].min(axis=1), ranks[:, lone_columns].min(axis=0)])
        if paired.max() in floors:
            break
    return Fraction(*squares[:, paired.max()]), permutation, int(paired.argmax())


def _log2_costs(a: list[Extended], b: list[Extended], metric: str) -> Array:
    logs = log2_distances(a, b)
    sizes = log2_moduli(a)[:, None], log2_moduli(b)[None, :]
    infinite = [size == np.inf for size in sizes]
    finite = [np.where(size == np.inf, 0, size) for size in sizes]
    to_infinity: Any = np.inf
    if metric == "relative":
        larger = np.maximum(*finite)
        logs, to_infinity = logs - np.where(np.isfinite(larger), larger, 0), 0.0
    elif metric == "chordal":
        heights = [np.logaddexp2(0, 2 * size) / 2 for size in finite]
        logs, to_infinity = logs - heights[0] - heights[1], -np.where(infinite[1], *heights)
    logs = np.where(infinite[0] | infinite[1], to_infinity, logs)
    return np.where(infinite[0] & infinite[1], -np.inf, logs)


def _exact_ranks(
    a: list[Extended], b: list[Extended], i: Array, j: Array, metric: str
) -> tuple[Array, Array]:
    """The rank of each pair's distance, and the squared distance of each rank as two integers."""
    labels: dict[Extended, int] = {}
    codes = np.array([labels.setdefault(point, len(labels)) for point in a + b])
    pairs, repeats = np.unique(codes[i] * len(labels) + codes[len(a) + j], return_inverse=True)
    projective = np.array([_projective(point) for point in labels], dtype=object).T
    (x, y, q, s), (u, v, r, t) = (projective[:, k] for k in np.divmod(pairs, len(labels)))
    above = (x * r - u * q) ** 2 + (y * r - v * q) ** 2
    if metric == "absolute":
        below = (q * r) ** 2
    elif metric == "relative":
        below = np.maximum(s * r**2, t * q**2)
    else:
        below = (q**2 + s) * (r**2 + t)
    # Different fractions differ by at least one over the product of their denominators.
    keys = ((above << 2 * below.max().bit_length()) // below).tolist()
    representatives = dict(zip(keys, range(len(keys)), strict=True))
    order = sorted(representatives)
    rank_of = dict(zip(order, range(len(order)), strict=True))
    chosen = [representatives[key] for key in order]
    return np.array([rank_of[key] for key in keys])[repeats], np.array([above, below])[:, chosen]


def _projective(point: Extended) -> tuple[int, int, int, int]:
    """Integers x, y, q with the point at (x + iy)/q, and x² + y². Infinity has q = 0."""
    if not isinstance(point, Exact):
        return 1, 0, 0, 1
    q = math.lcm(point.re.denominator, point.im.denominator)
    x, y = int(point.re * q), int(point.im * q)
    return x, y, q, x * x + y * y
