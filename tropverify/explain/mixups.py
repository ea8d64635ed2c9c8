"""When most values fail, see whether they are the eigenvalues in another convention."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.matching.distances import log_polar

_ENOUGH_DIGITS = 4
_TAU = 2 * np.pi

_CONVENTIONS: list[tuple[Callable[[Array], Array], str]] = [
    (lambda z: -z, "negated. K + λM and K - λM differ so: for K - λM use tv.pencil or --pencil"),
    (np.conj, "conjugated. Check the sign of i in the time factor, or for a conjugate transpose"),
    (
        lambda z: 1 / z,
        "inverted. Check the order of the coefficients: A0 comes first (see --descending)",
    ),
    (lambda z: -1 / z, "inverted and negated. Check the order and the signs of the coefficients"),
    (
        lambda z: 1j * z,
        'times i. They may be angular frequencies: give frequencies="rad" (--frequencies rad)',
    ),
    (lambda z: -1j * z, "times -i. Check whether λ or ω = iλ is the unknown"),
    (
        lambda z: z**2,
        'squared. They may be angular frequencies: give frequencies="rad" (--frequencies rad)',
    ),
    (
        lambda z: -(z**2),
        "squared and negated. For K - λM in rad/s, see --pencil and --frequencies rad",
    ),
    (lambda z: (_TAU * z) ** 2, 'as hertz: give frequencies="hz" (--frequencies hz)'),
    (lambda z: 1j * _TAU * z, 'as hertz: give frequencies="hz" (--frequencies hz)'),
    (
        lambda z: -((_TAU * z) ** 2),
        "as hertz, with K - λM in place of K + λM (see --pencil and --frequencies hz)",
    ),
    (np.sqrt, "as square roots. They may be λ², or have been squared twice"),
    (lambda z: np.sqrt(-z), "as ω² = -λ². They belong to K - λM (--variables K,-M)"),
    (lambda z: z / _TAU**2, 'in rad/s and not hertz: give frequencies="rad" (--frequencies rad)'),
    (lambda z: z * _TAU**2, 'in hertz and not rad/s: give frequencies="hz" (--frequencies hz)'),
]


def mixup(values: Array, failing: Array, spectrum: Array, min_digits: float) -> str | None:
    """A sentence, if most values fail and most of those would be right after one change."""
    known = spectrum[_are_ordinary(spectrum)]
    tried = values[failing & _are_ordinary(values)]
    if 2 * failing.sum() <= len(values) or not len(tried) or not len(known):
        return None
    tree = KDTree(log_polar(known))
    limit = 10.0 ** -min(max(min_digits, 2), _ENOUGH_DIGITS)

    def share_right(points: Array) -> float:
        usable = points[_are_ordinary(points)]
        return float((tree.query(log_polar(usable))[0] <= limit).sum() / len(points))

    if share_right(tried) > 0.5:
        return None
    with np.errstate(all="ignore"):
        shares = [share_right(change(tried)) for change, _ in _CONVENTIONS]
    best = int(np.argmax(shares))
    return f"Most values would match {_CONVENTIONS[best][1]}." if shares[best] > 0.5 else None


def _are_ordinary(values: Array) -> Array:
    return np.asarray(np.isfinite(values) & (values != 0))
