"""When most values fail, see whether they belong to another convention or a related problem."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
import scipy.linalg
from scipy.spatial import KDTree

from tropverify.explain.singular_values import HINT
from tropverify.kernel.arithmetic.arrays import Array, is_ordinary
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.matching.distances import log_polar

_ENOUGH_DIGITS = 4  # fewer would match by chance, and more would miss printed values
_TAU = 2 * np.pi
_LARGEST_SOLVED = 1500  # a hint is not worth a larger dense solve
_WITNESSES_OF_A_FACTOR = 3  # fewer values could share one by chance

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
_OF_SINGULAR_VALUES: list[tuple[Callable[[Array], Array], str]] = [
    (np.sqrt, "as square roots. They may belong to AᴴA")
]


def mixup(
    P: MatrixPolynomial, values: Array, failing: Array, spectrum: Array, min_digits: float
) -> str | None:
    """A sentence, if most values fail and most of those would be right after one change."""
    known = spectrum[is_ordinary(spectrum)]
    tried = values[failing & is_ordinary(values)]
    if 2 * failing.sum() <= len(values) or not len(tried) or not len(known):
        return None
    limit = 10.0 ** -min(max(min_digits, 2), _ENOUGH_DIGITS)

    def matcher(truths: Array) -> Callable[[Array], float]:
        """A function that gives the share of some points that are among the truths."""
        tree = KDTree(log_polar(truths[is_ordinary(truths)]))
        return lambda z: (tree.query(log_polar(z[is_ordinary(z)]))[0] <= limit).sum() / len(z)

    share_right = matcher(known)
    if share_right(tried) > 0.5:
        return None
    with np.errstate(all="ignore"):
        conventions = _OF_SINGULAR_VALUES if isinstance(P, SingularValues) else _CONVENTIONS
        shares = [share_right(change(tried)) for change, _ in conventions]
        if max(shares) > 0.5:
            return f"Most values would match {conventions[int(np.argmax(shares))][1]}."
        for others, words in _related_spectra(P):
            if matcher(others)(tried) > 0.5:
                return f"Most values are {words}."
        size = _common_factor(tried, known, limit)
        for factor in (size, -size) if size else ():
            if share_right(tried / factor) > 0.5:
                return (
                    f"Most values would match divided by {number_text(factor, _ENOUGH_DIGITS)}. "
                    "Check the units, and any factor on a matrix."
                )
    return None


def _related_spectra(P: MatrixPolynomial) -> Iterator[tuple[Array, str]]:
    """What a solver returns that was given A and B, and was the wrong one for them."""
    if P.degree > 1 or P.n > _LARGEST_SOLVED or isinstance(P, SingularValues):
        return
    A, B = P.coefficients[0], -P.coefficients[1]
    with suppress(np.linalg.LinAlgError):
        if np.array_equal(B, np.eye(P.n)):
            yield scipy.linalg.svdvals(A), HINT
    is_hermitian = scipy.linalg.ishermitian(A) and scipy.linalg.ishermitian(B)
    for side in () if is_hermitian else ("lower", "upper"):
        with suppress(np.linalg.LinAlgError):  # that triangle of B is not definite
            yield (
                scipy.linalg.eigvalsh(A, B, lower=side == "lower"),
                f"those of the {side} triangle taken for the whole, as eigh takes it. The matrices "
                "are not Hermitian: use eig, or mirror a triangle that stands for both",
            )


def _common_factor(values: Array, spectrum: Array, limit: float) -> float | None:
    """Between most values and the eigenvalues in the same places, counted from either end."""
    count = min(len(values), len(spectrum))
    for step in (1, -1):
        given, truths = (z[np.argsort(np.abs(z))][::step][:count] for z in (values, spectrum))
        ratios = np.abs(given / truths)
        factor = np.median(ratios)
        fitting = given[np.abs(ratios / factor - 1) <= limit]
        distinct = 1 + (np.abs(np.diff(np.log(np.abs(fitting)))) > 10 * limit).sum()
        is_near_one = abs(factor - 1) <= 10 * limit
        is_common = 2 * len(fitting) > len(values) and distinct >= _WITNESSES_OF_A_FACTOR
        if is_common and not is_near_one:
            return float(factor)
    return None
