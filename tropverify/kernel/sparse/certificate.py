"""From patches, and what else is known of P, to one certificate for a region."""

# See "From discs to a claim" in docs/proofs.md.
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import Certificate, Enclosure, Spectrum, issue, spectrum_in
from tropverify.kernel.claims import regions
from tropverify.kernel.claims.regions import ORIGIN, Box, Disc, Exterior, Region, covers, meets
from tropverify.kernel.custody import owned
from tropverify.kernel.driver import proving
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.sparse.cover import Cell, is_covered
from tropverify.kernel.sparse.patches import Patch
from tropverify.kernel.sparse.structure import mass_of, radius_of_zeros, real_bounds, split_blocks

MAX_FAILURE_PROBABILITY = 2.0**-100


class Evidence(NamedTuple):
    """What an engine has gathered. ``used`` are patches of P, or of its reversal.

    ``tried`` are all for which probes were drawn on the way, used or not, and of any problem.
    """

    used: Sequence[Patch] = ()
    tried: Sequence[Patch] = ()
    is_reversed: bool = False
    scalars: Sequence[Certificate] | None = None
    """Those of `split_blocks`, if all else is about the rest that it leaves."""
    mass: tuple[float, Certificate] | None = None
    """A share for `mass_of`, and the proof of that. The eigenvalues are then real."""
    zeros: tuple[Array, float] | None = None
    """With ``mass``: vectors for some of a crowd of zeros, and a radius for their discs."""


def certify_region(
    P: MatrixPolynomial, region: Region, digits: int, evidence: Evidence
) -> Certificate:
    """The eigenvalues in the region, which the patches must cover."""
    rest: MatrixPolynomial | None = P
    discs: list[Enclosure] = []
    if evidence.scalars is not None:
        rest, _, scalars = split_blocks(P)
        for (scalar, count), certificate in zip(scalars, evidence.scalars, strict=True):
            spectrum = spectrum_in(certificate, scalar, digits + 1)
            if spectrum.region is not None or spectrum.failure_probability:
                raise CertificationError("a scalar block was not proved in full")
            discs += spectrum.discs * count
    proved = Spectrum((), 0, digits, P.fingerprint, region)
    if rest is not None:
        with proving():
            proved = _of_one_block(rest, proved, evidence)
    if not proved.failure_probability <= MAX_FAILURE_PROBABILITY:
        raise CertificationError("it needed too many random draws")
    bases = [b._replace(is_reversed=evidence.is_reversed) for p in evidence.used for b in p.bases]
    return issue(P, proved._replace(discs=(*discs, *proved.discs)), bases if rest is P else ())


def _of_one_block(P: MatrixPolynomial, empty: Spectrum, evidence: Evidence) -> Spectrum:
    used, region = tuple(evidence.used), empty.region or Box()
    Q = P.reversed() if evidence.is_reversed else P
    patches = {id(patch): patch for patch in (*used, *evidence.tried)}.values()
    are_sealed = all(type(patch) is Patch for patch in patches)
    if not are_sealed or any(patch.fingerprint != Q.fingerprint for patch in used):
        raise CertificationError("a patch belongs to another problem")
    chance, mass = sum(patch.failure_probability for patch in patches), None
    if evidence.mass is not None:
        mass = mass_of(P, max(evidence.mass[0], 0.0))
        chance += mass.chance_in(evidence.mass[1])
    reach = min((patch.reach for patch in used if patch.reach is not None), default=None)
    if reach is not None and not meets(region, Disc(0, reach / 2)):
        raise CertificationError("the region lies beyond the reach of the proof")
    if evidence.is_reversed:
        if reach is not None or not isinstance(region, Exterior):
            raise CertificationError("the reversal serves only the exterior of a circle")
        region = Disc(0, 1 / region.radius)
    proved = [patch.region for patch in used if patch.region]
    is_all = any(len(patch.discs) == P.eigenvalue_count for patch in used)
    if not is_all and not any(covers(part, region) for part in proved):
        ends = real_bounds(P)  # the reciprocals of real numbers are real too
        cell, discs = bounded_part(region, ends), (p for p in proved if isinstance(p, Disc))
        if mass and isinstance(region, Box) and None not in region.re:
            cell = Box(region.re, (0, 0))
        elif cell is None and (far := [p.radius for p in proved if isinstance(p, Exterior)]):
            cell = regions.common_box(region, Disc(0, far[0]))
        if cell is None or not is_covered(cell, bool(ends or mass), discs):
            raise CertificationError("the discs that were proved do not cover the region")
    found = reciprocals(united(used)) if evidence.is_reversed else united(used)
    if evidence.zeros is not None and mass and not evidence.is_reversed:
        X, radius = owned(evidence.zeros)
        least = radius_of_zeros(P, mass.floor, X)
        # They are other eigenvalues than those of the patches, if they lie apart from those.
        if not least <= radius or any(meets(part, Disc(0, least)) for part in proved):
            raise CertificationError("the zeros cannot be told from the other eigenvalues")
        found += [Enclosure(ORIGIN, Fraction(radius))] * X.shape[1]
    # The chance is rounded up, whatever the order of its sum.
    chance *= 1 + 2.0**-30
    return empty._replace(discs=tuple(found), failure_probability=chance, reach=reach)


def united(patches: Sequence[Patch]) -> list[Enclosure]:
    """One disc for each eigenvalue in any of the regions. The first region to hold one gives it."""
    kept: list[Enclosure] = []
    for index, patch in enumerate(patches):
        earlier = [other.region for other in patches[:index] if other.region]
        if any(other.reach is not None for other in patches[:index]):
            raise CertificationError("a patch with a reach must come last")
        if isinstance(own := patch.region, Disc):
            earlier = [region for region in earlier if meets(region, own)]
        for disc in patch.discs:
            if not any(meets(region, Disc(*disc)) for region in earlier):
                kept.append(disc)
            elif not any(covers(region, Disc(*disc)) for region in earlier):
                raise CertificationError("an eigenvalue lies on the edge between two discs")
    return kept


def reciprocals(discs: Sequence[Enclosure]) -> list[Enclosure]:
    """The finite eigenvalues of P from those of its reversal, whose exact zeros are infinite."""
    if any(disc.radius and not disc.centre for disc in discs):
        raise CertificationError(
            "it cannot tell the infinite eigenvalues from the largest finite ones; ask for a "
            "disc or a target"
        )
    return [disc.reciprocal() for disc in discs if disc.centre]


def bounded_part(region: Region, ends: tuple[Fraction, Fraction] | None) -> Cell | None:
    """A bounded part with all of the region's eigenvalues, which lie between any real ``ends``."""
    if isinstance(region, Disc) or (isinstance(region, Box) and region.is_bounded):
        return region
    if ends is None or isinstance(region, Exterior):
        return None
    low, high = (own if own is not None else end for own, end in zip(region.re, ends, strict=True))
    low, high = max(low, ends[0]), min(high, ends[1])
    return Box((min(low, high), high), (0, 0))
