"""An enclosure of the solution of a linear system, from an untrusted approximate inverse."""

# See "The enclosure of F" in docs/proofs.md.
import numpy as np

from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.balls import Ball, above, multiply, product_above, size

_INFLATIONS = 8  # each is a product of matrices, and few proofs need more than one


def solve(W: Ball, R: Ball) -> Ball | None:
    """Prove W invertible and enclose W⁻¹R, or return None. LAPACK's inverse is only a guess."""
    Z = np.linalg.inv(W.mid) + 0j
    return correct(multiply(Z, W, len(Z)), multiply(Z, R, len(Z)))


def correct(ZW: Ball, Y: Ball) -> Ball | None:
    """Enclose the F with ZW·F = Y, for ZW near the identity.

    With G = I - ZW, the error D = F - mid Y obeys D = (Y - mid Y) + G·mid Y + G·D, so
    ‖D‖ ≤ base + ‖G‖‖D‖. A positive ``bound`` with base + ‖G‖·bound < bound shows both that
    ‖G‖ has spectral radius below one and that ‖D‖ ≤ bound. No norm enters, so the test does not
    depend on how rows and columns are scaled.
    """
    G = size(ZW.mid)
    np.fill_diagonal(G, size(1 - ZW.mid.diagonal()) * (1 + 2 * EPS))
    G = above(G + ZW.rad)
    base = above(Y.rad + product_above(G, size(Y.mid)))
    bound = 2 * base
    for attempt in range(_INFLATIONS + 1):
        image = above(base + (product_above if attempt else _by_extremes)(G, bound))
        if np.isfinite(bound).all() and (image < bound).all():
            return Ball(Y.mid, image)
        bound = 2 * image if attempt else bound
    return None


def _by_extremes(left: Array, right: Array) -> Array:
    """An upper bound on the product of nonnegative matrices that takes no product of matrices."""
    return above(np.outer(above(left.sum(axis=1), len(right)), right.max(axis=0)))
