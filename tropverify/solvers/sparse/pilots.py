"""The zeros of a filter: Ritz values from short runs without a factorization, and their order."""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg

from tropverify.kernel.arithmetic.arrays import Array, unit_columns
from tropverify.kernel.messages import step

MOST_STEPS = 4000

_BLUR = 1e-12  # how well a Ritz value is known, relative to the largest


def lanczos(
    times: Callable[[Array], Array],
    start: Array,
    weights: Array | None,
    edges: list[float],
    aim: float,
) -> Array:
    """Ritz values, once their polynomial, which is one at the edges, shrinks ``start`` by ``aim``.

    It stops early at one beyond an edge. No basis is kept.
    """

    def dot(x: Array, y: Array) -> float:
        return float(np.vdot(x if weights is None else weights * x, y).real)

    vector, previous = start / math.sqrt(dot(start, start)), 0 * start
    diagonal, beside = list[float](), [0.0]
    pivots, sizes = np.ones((2, len(edges)))
    while sizes.max() > aim and len(diagonal) < MOST_STEPS:
        step(f"sparse: pilot run, step {len(diagonal) + 1}")
        image = times(vector)
        image -= beside[-1] * previous
        diagonal.append(dot(vector, image))
        image -= diagonal[-1] * vector
        signs, pivots = np.sign(pivots), diagonal[-1] - np.array(edges) - beside[-1] ** 2 / pivots
        beside.append(math.sqrt(dot(image, image)))
        sizes *= beside[-1] / np.abs(pivots)
        if len(diagonal) > 1 and (np.sign(pivots) != signs).any():
            break
        vector, previous = image / beside[-1], vector
    return np.asarray(scipy.linalg.eigvalsh_tridiagonal(diagonal, beside[1:-1]))


def arnoldi(times: Callable[[Array], Array], start: Array, steps: int) -> Array:
    """Ritz values from so many steps."""
    basis, H = [unit_columns(start)[:, 0]], np.zeros((steps + 1, steps), dtype=complex)
    for j in range(steps):
        image = times(basis[-1][:, None])[:, 0]
        for i, earlier in enumerate(basis):
            H[i, j] = along = np.vdot(earlier, image)
            image = image - along * earlier
        H[j + 1, j] = norm = np.linalg.norm(image)
        if norm < 1e-12:
            break
        basis.append(image / norm)
    return np.asarray(np.linalg.eigvals(H[: j + 1, : j + 1]))


def leja_ordered(points: Array) -> Array:
    """Each next one as far as can be from those before, so that no partial product grows large.

    A point far from the rest comes again, since rounding leaves a trace there that grows back.
    """
    order, logs = [int(np.abs(points - points.mean()).argmax())], np.zeros(len(points))
    is_left, blur = np.arange(len(points)) != order[0], _BLUR * np.abs(points).max() + 1e-300
    while is_left.any():
        logs += np.log(np.abs(points - points[order[-1]]) + blur)
        may_repeat = len(order) < 2 * len(points)
        order.append(int(np.where(is_left | may_repeat, logs, -np.inf).argmax()))
        is_left[order[-1]] = False
    return np.asarray(points[order])
