"""Midpoint-radius arrays in float64, with a priori rounding bounds and no change of rounding mode.

Throughout, ‖z‖ = |re z| + |im z|. It is at least |z|, it is submultiplicative, and it needs no
square root. An overflow leaves inf or NaN in a midpoint or a radius, and fails every later test.
"""

# See "Balls in float64" in docs/proofs.md.
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from tropverify.errors import require
from tropverify.kernel.arithmetic.arrays import EPS, Array, largest_part, ldexp, matmul

TINY = 2.0**-1000
"""More than 2^70 underflows can lose, at 2^-1075 each."""

_PANEL = 128  # shorter sums have smaller bounds on their rounding, and take more calls of BLAS

Product = Callable[[Array, Array], Array]


def check_arithmetic() -> None:
    """Refuse if a library has changed the rounding mode or turned underflow to zero."""
    ones, least = np.ones(4), np.full((4, 4), 5e-324)
    with np.errstate(under="ignore"):
        nearest = (ones + 0.25 * EPS == 1).all() and (ones + 0.75 * EPS == 1 + EPS).all()
        gradual = all(((x * 2.0**1000) > 0).all() for x in (least + least, least @ np.eye(4)))
    require(nearest and gradual, "float64 here lacks rounding to nearest or gradual underflow")
    require(_products_are_conventional(), "the BLAS here does not multiply in plain float64")


@cache
def _products_are_conventional() -> bool:
    """Test gemm, gemv, syrk and NumPy's own loop. The 3M method would lose the imaginary part."""
    integers = (np.arange(64 * 64).reshape(64, 64) * 2654435761) % 2**23
    A, exact = integers.astype(float), integers @ integers.T
    Z = A + 1j * 2.0**-60 * A
    return bool(
        np.array_equal(A @ A.T.copy(), exact)
        and np.array_equal(A @ A.T, exact)
        and np.array_equal(A @ A[0], exact[0])
        and np.array_equal(A[::-1, ::-1] @ A.T[::-1], exact[::-1])
        and np.array_equal((Z @ Z.T.copy()).imag, 2.0**-59 * exact)
    )


def above(computed: Array, roundings: int = 8) -> Array:
    """An upper bound on a sum of products of nonnegative floats, given its computed value.

    No term may pass through more than ``roundings`` operations, and none that underflowed may be
    multiplied by more than 2^40 afterwards.
    """
    bound = computed * (1 + (roundings + 4) * EPS)
    bound += TINY
    return np.asarray(bound)


def up(computed: float, roundings: int = 12) -> float:
    """`above`, for one number."""
    return float(computed * (1 + (roundings + 4) * EPS) + TINY)


def size(values: Array) -> Array:
    """‖z‖, rounded once."""
    if not np.iscomplexobj(values):
        return np.asarray(np.abs(values))
    return np.asarray(np.abs(values.real) + np.abs(values.imag))


def moduli(values: Array) -> Array:
    """Upper bounds on |z|, which also hold if each part of z has been rounded once."""
    return above(_rough_moduli(values))


def moduli_below(values: Array) -> Array:
    """Lower bounds, in the same way. An overflow gives zero."""
    rough = _rough_moduli(values)
    return excess(np.where(rough < np.inf, rough * (1 - 8 * EPS), 0), 0)


def _rough_moduli(values: Array) -> Array:
    """|z| within six roundings, without a square that could leave the range."""
    top = largest_part(values)
    if not np.iscomplexobj(values):
        return top
    ratio = np.minimum(np.abs(values.real), np.abs(values.imag)) / np.where(top > 0, top, 1)
    return np.asarray(top * np.sqrt(1 + ratio * ratio))


def excess(a: Array | float, b: Array | float) -> Array:
    """A lower bound on max(a - b, 0). With b = 0, also if a has been rounded once. NaN gives 0."""
    return np.asarray(np.fmax(np.minimum(a - b, 2.0**1023) * (1 - 4 * EPS) - TINY, 0))


def product_above(left: Array, right: Array) -> Array:
    """An upper bound on the product of two nonnegative matrices."""
    return above(left @ right, len(right) + 4)


class Ball(NamedTuple):
    """All the arrays Z with ‖Z - mid‖ ≤ rad, entry by entry."""

    mid: Array
    rad: Array

    def magnitude(self) -> Array:
        """An upper bound on ‖Z‖."""
        return above(size(self.mid) + self.rad)

    def scaled(self, exponents: Array) -> "Ball":
        """Times 2^exponents, which is exact but for underflow."""
        return Ball(ldexp(self.mid, exponents), above(ldexp(self.rad, exponents)))


def multiply(left: Ball | Array, right: Ball, terms: int, product: Product | None = None) -> Ball:
    """An enclosure of a product in which each entry is a sum of at most ``terms`` products.

    The real and imaginary parts are sums of 2·terms real products. In any order, and with or
    without fused multiply-adds, they are off by at most γ_{2·terms} Σ‖a‖‖b‖ together. The default
    ``product``, that of matrices, is summed in panels, and no term of it is rounded so often.
    """
    mid = left.mid if isinstance(left, Ball) else left
    centre = (product or _by_panels)(mid, right.mid)
    return Ball(centre, _radius(left, right, terms, product))


def multiply_with_twins(left: Array, twins: Array, right: Ball) -> Ball:
    """An enclosure of [left; conj(left[twins])]·right, if the other rows of ``left`` are real.

    A row and its conjugate share their four real products, so this is half the work of `multiply`.
    """
    count, parts = len(left), np.vstack([left.real, left.imag[twins]])
    centre = np.asarray(_by_panels(parts, right.mid), dtype=complex)
    turned = 1j * centre[count:]
    centre[count:] = centre[twins] - turned
    centre[twins] += turned
    radius = _radius(left, right, len(right.mid), None)
    return Ball(centre, np.vstack([radius, radius[twins]]))


def _radius(left: Ball | Array, right: Ball, terms: int, product: Product | None) -> Array:
    mid = left.mid if isinstance(left, Ball) else left
    depth = terms if product else min(terms, _PANEL) + terms // _PANEL
    product = product or matmul
    radius = product(size(mid), above((depth + 4) * EPS * size(right.mid) + right.rad))
    if isinstance(left, Ball):
        radius = radius + product(left.rad, right.magnitude())
    return above(radius, terms + 4)


def _by_panels(left: Array, right: Array) -> Array:
    total = matmul(left[:, :_PANEL], right[:_PANEL])
    for start in range(_PANEL, len(right), _PANEL):
        total += matmul(left[:, start : start + _PANEL], right[start : start + _PANEL])
    return total
