"""From the patches of several discs to one certificate for a region."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import EPS
from tropverify.kernel.arithmetic.balls import above
from tropverify.kernel.certificate import Certificate, Enclosure, Spectrum, issue
from tropverify.kernel.claims.regions import Box, Disc, Exterior, Region, covers, meets
from tropverify.kernel.driver import proving
from tropverify.kernel.problem.companion import is_own_transpose
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices
from tropverify.kernel.sparse.cover import Cell, is_covered
from tropverify.kernel.sparse.patches import Patch

MAX_FAILURE_PROBABILITY = 2.0**-100


def certify_region(
    P: MatrixPolynomial, region: Region, digits: int, used: Sequence[Patch], tried: Sequence[Patch]
) -> Certificate:
    """The eigenvalues in the region, which the ``used`` patches must cover.

    Those of an `Exterior` are patches of the reversal. ``tried`` are all for which probes were
    drawn, used or not.
    """
    is_reversed, used = isinstance(region, Exterior), tuple(used)
    Q = P.reversed() if is_reversed else P
    everything = {id(patch): patch for patch in (*used, *tried)}.values()
    if any(type(p) is not Patch or p.fingerprint != Q.fingerprint for p in everything):
        raise CertificationError("a patch belongs to another problem")
    # Rounded up, whatever the order of the sum.
    chance = sum(patch.failure_probability for patch in everything) * (1 + 2.0**-30)
    if not chance <= MAX_FAILURE_PROBABILITY:
        raise CertificationError("it needed too many random draws")
    inner = Disc(0, 1 / region.radius) if isinstance(region, Exterior) else region
    proved = [patch.region for patch in used if patch.region]
    if not any(covers(disc, inner) for disc in proved):
        ends = real_bounds(P)  # the reciprocals of real numbers are real
        cell = bounded_part(inner, ends)
        if cell is None or not is_covered(cell, ends is not None, proved):
            raise CertificationError("the discs that were proved do not cover the region")
    with proving():
        discs = reciprocals(united(used)) if is_reversed else united(used)
    bases = [basis._replace(is_reversed=is_reversed) for patch in used for basis in patch.bases]
    return issue(P, Spectrum(tuple(discs), 0, digits, P.fingerprint, region, chance), bases)


def united(patches: Sequence[Patch]) -> list[Enclosure]:
    """One disc for each eigenvalue in any of the  The first region to hold one gives it."""
    kept: list[Enclosure] = []
    for index, patch in enumerate(patches):
        others = (other.region for other in patches[:index])
        earlier = [r for r in others if r and patch.region and meets(r, patch.region)]
        for disc in patch.discs:
            if not any(meets(region, Disc(*disc)) for region in earlier):
                kept.append(disc)
            elif not any(covers(region, Disc(*disc)) for region in earlier):
                raise CertificationError("an eigenvalue lies on the edge between two discs")
    return kept


def reciprocals(discs: Sequence[Enclosure]) -> list[Enclosure]:
    """From the reversal's eigenvalues to the finite ones of P. Its exact zeros are the infinite."""
    if any(disc.radius and not disc.centre for disc in discs):
        raise CertificationError(
            "it cannot tell the infinite eigenvalues from the largest finite ones; ask for a "
            "disc or a target"
        )
    return [disc.reciprocal() for disc in discs if disc.centre]


def bounded_part(region: Disc | Box, ends: tuple[Fraction, Fraction] | None) -> Cell | None:
    """A bounded part with all of the region's eigenvalues, which lie between any real ``ends``."""
    if isinstance(region, Disc) or region.is_bounded:
        return region
    if ends is None:
        return None
    low, high = (own if own is not None else end for own, end in zip(region.re, ends, strict=True))
    low, high = max(low, ends[0]), min(high, ends[1])
    return Box((min(low, high), high), (0, 0))


def real_bounds(P: MatrixPolynomial) -> tuple[Fraction, Fraction] | None:
    """Gershgorin's bounds, if P is A - λD with A Hermitian and D diagonal and definite."""
    if P.degree != 1 or not P.is_float64:
        return None
    A, B = sparse_matrices(P)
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
