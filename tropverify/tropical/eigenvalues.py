"""Tropical eigenvalues: the roots of the max-plus permanent, by optimal assignments."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tropverify.errors import SingularPolynomialError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import power_of_two
from tropverify.kernel.messages import step
from tropverify.kernel.problem.family import as_one_model
from tropverify.kernel.problem.polynomial import MatrixPolynomial, PolynomialLike, log2_entries
from tropverify.tropical.roots import repeated, with_end_roots


class _Line(NamedTuple):
    """One term of the permanent: x ↦ intercept + slope·x."""

    slope: int
    intercept: float


def tropical_eigenvalues(P: PolynomialLike) -> list[tuple[Any, int]]:
    """The roots of x ↦ per(max_k |A_k| x^k), which estimate the moduli of the eigenvalues.

    The permanent is convex and piecewise linear in log x, with at most nd + 1 pieces. Each
    optimal assignment finds a new piece or confirms a corner, so O(nd) of them suffice.

    Returns
    -------
    list of (root, multiplicity)
        Increasing, as from `tropical_roots`. The multiplicities sum to nd.

    Raises
    ------
    SingularPolynomialError
        If the pattern of zeros alone makes det P zero.

    Examples
    --------
    >>> tropical_eigenvalues([[[8, 0], [0, 1]], [[1, 0], [0, 4]]])
    [(0.25, 1), (8.0, 1)]
    """
    roots = log2_tropical_eigenvalues(as_one_model(P), lambda low, high: True)
    return [(power_of_two(root), multiplicity) for root, multiplicity in roots]


def log2_tropical_eigenvalue(P: MatrixPolynomial, index: int) -> float:
    """log₂ of the tropical eigenvalue with ``index`` others before it, without finding them all."""
    roots = log2_tropical_eigenvalues(P, lambda low, high: low <= index < high)
    return float(repeated(roots)[index])


def log2_tropical_eigenvalues(
    P: MatrixPolynomial, wanted: Callable[[int, int], bool]
) -> list[tuple[float, int]]:
    """log₂ of the roots. Those between slopes that are not ``wanted`` are lumped together."""
    logs = log2_entries(P)
    size = 1 + np.abs(logs[np.isfinite(logs)]).max(initial=0.0)
    beyond_every_root = 2 * P.n * size
    first, last = _best_line(logs, -beyond_every_root), _best_line(logs, beyond_every_root)
    roots: list[tuple[float, int]] = []
    pending = [(first, last)] if first.slope < last.slope else []
    while pending:
        low, high = pending.pop()
        crossing = (low.intercept - high.intercept) / (high.slope - low.slope)
        if high.slope - low.slope > 1 and wanted(low.slope, high.slope):
            step(f"tropical eigenvalues: {low.slope} of {P.eigenvalue_count}")
            best = _best_line(logs, crossing)
            gain = best.intercept - low.intercept + (best.slope - low.slope) * crossing
            if low.slope < best.slope < high.slope and gain > 1e-14 * P.n * size:
                pending += [(best, high), (low, best)]
                continue
        roots.append((crossing, high.slope - low.slope))
    roots = _merge_equal(roots, 1e-13 * P.n * size)
    return with_end_roots(roots, first.slope, P.eigenvalue_count - last.slope, bottom=-math.inf)


def _best_line(logs: Array, x: float) -> _Line:
    terms = logs + x * np.arange(len(logs))[:, None, None]
    try:
        rows, columns = linear_sum_assignment(terms.max(axis=0), maximize=True)
    except ValueError:
        raise SingularPolynomialError() from None
    powers = terms[:, rows, columns].argmax(axis=0)
    return _Line(int(powers.sum()), math.fsum(logs[powers, rows, columns]))


def _merge_equal(roots: list[tuple[float, int]], rounding: float) -> list[tuple[float, int]]:
    """A line that only touches a corner splits one root in two."""
    merged: list[tuple[float, int]] = []
    for root, multiplicity in roots:
        if merged and root - merged[-1][0] <= rounding:
            multiplicity += merged.pop()[1]
        merged.append((root, multiplicity))
    return merged
