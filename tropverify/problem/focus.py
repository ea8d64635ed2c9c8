"""Turn a claim into a bounded part of the plane, where shift-and-invert can reach it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import EPS
from tropverify.arithmetic.balls import above
from tropverify.arithmetic.scalars import Exact
from tropverify.errors import InputError
from tropverify.problem.companion import is_own_transpose
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.problem.regions import ORIGIN, Box, Disc
from tropverify.problem.wanted import Wanted

BOUNDED_CLAIMS = (
    'target (--target), which="smallest" or "largest" (--which), a Disc (--disc), a Box with all '
    'four bounds (--re and --im), "leftmost" or "rightmost" for a Hermitian A - λI, and partial'
)


class UnboundedClaim(InputError):
    """The claim is about a part of the plane that no discs cover."""


class Focus(NamedTuple):
    """The eigenvalues of ``P`` nearest to ``target``, or else all those in ``region``.

    ``P`` is the reversal if ``is_reversed``. With ``is_real`` all its eigenvalues are real.
    """

    P: MatrixPolynomial
    target: Exact | None
    region: Disc | Box | None
    is_reversed: bool
    is_real: bool


def focus_of(P: MatrixPolynomial, wanted: Wanted | None) -> Focus:
    if wanted is None:
        raise UnboundedClaim(
            f"the sparse engine proves a part of the spectrum; it takes {BOUNDED_CLAIMS}"
        )
    ends = real_bounds(P)
    is_real = ends is not None
    if wanted.which in ("smallest", "nearest"):
        return Focus(P, wanted.target, None, False, is_real)
    region = wanted.region
    if isinstance(region, Disc) or (isinstance(region, Box) and region.is_bounded):
        return Focus(P, None, region, False, is_real)
    if wanted.which == "largest":
        return Focus(P.reversed(), ORIGIN, None, True, is_real)
    if ends is None:
        raise UnboundedClaim(
            f"{wanted.text()} could lie anywhere in an unbounded part of the plane; a large "
            f"sparse problem takes {BOUNDED_CLAIMS}"
        )
    if wanted.is_ranked:
        return Focus(P, Exact(ends[wanted.which == "rightmost"]), None, False, True)
    low, high = region.re if isinstance(region, Box) else (None, None)
    low, high = (
        (ends[0] if low is None else max(low, ends[0])),
        (ends[1] if high is None else min(high, ends[1])),
    )
    return Focus(P, None, Box((min(low, high), high), (0, 0)), False, True)


def real_bounds(P: MatrixPolynomial) -> tuple[Fraction, Fraction] | None:
    """Gershgorin's bounds, if P is A - λD with A Hermitian and D diagonal and definite."""
    if P.degree != 1 or not P.is_float64:
        return None
    A, B = P.sparse_coefficients
    masses = -B.diagonal()
    is_definite = not masses.imag.any() and ((masses.real > 0).all() or (masses.real < 0).all())
    if B.nnz != P.n or not is_definite or not is_own_transpose(A, conjugated=True):
        return None
    with np.errstate(all="ignore"):
        centres = A.diagonal().real / masses.real
        sums = above((abs(A.real) + abs(A.imag)).sum(axis=1), int(np.diff(A.indptr).max()) + 2)
        sums = above(sums / np.abs(masses.real))
        # The sums have the diagonal in them. The slack covers taking it out, and the last sums.
        radii = sums - np.abs(centres) + 8 * EPS * sums
        low, high = (centres - radii).min(), (centres + radii).max()
    return (Fraction(low), Fraction(high)) if np.isfinite([low, high]).all() else None
