"""From a certificate that knows more to one for just the eigenvalues that were asked for."""

from fractions import Fraction

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arb_numbers import midpoint
from tropverify.kernel.certificate import Certificate, narrowed
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import Box, Disc, Region, meets
from tropverify.kernel.claims.standing import Standing, proved_real
from tropverify.kernel.problem.polynomial import MatrixPolynomial, has_real_members

# A reference of part of the spectrum keeps its neighbours within this relative distance.
_MARGIN = Fraction(1, 2**7)


def claimed_part(P: MatrixPolynomial, whole: Certificate, claim: Claim) -> tuple[Certificate, int]:
    """Its first discs are the claimed ones, and this also gives their number."""
    spectrum = whole.spectrum
    real = () if P.radii is None else proved_real(spectrum, has_real_members(P))
    standing = Standing(claim, spectrum.discs, spectrum.digits, real)
    standing.require_cover(spectrum.region, standing.not_outside())
    picked, region = standing.selection(), spectrum.region or _region_around(standing)
    if P.radii is not None:
        _require_a_clear_choice(standing, picked, spectrum.digits, has_real_members(P))
    widened = (Disc(c, radius + _MARGIN * sum(map(abs, c))) for c, radius in spectrum.discs)
    others = [j for j, disc in enumerate(widened) if meets(region, disc)]
    kept = list(dict.fromkeys(sorted(picked) + others))
    return narrowed(whole, spectrum.digits, kept=kept, region=region), len(picked)


def _require_a_clear_choice(
    standing: Standing, picked: list[int], digits: int, is_real: bool
) -> None:
    """Members may differ in which eigenvalues come first, if a wide disc lies across a limit.

    That does not matter between the copies of one disc, or between a real family's conjugates.
    """
    claim, discs, ranks = standing.claim, standing.discs, standing.ranks
    pool = standing.not_outside() if claim.is_ranked else []
    wide = {j for j in pool if discs[j].radius and not discs[j].has_digits(digits)}
    sign = abs if is_real and not claim.target.im else Fraction

    def are_twins(i: int, j: int) -> bool:
        ((x, y), r), ((u, v), s) = discs[i], discs[j]
        return bool(abs(u - x) + abs(sign(v) - sign(y)) + abs(r - s) <= min(r, s) / 16)

    on_the_edge = [i for i in wide if not standing.depths[i] >= 0]
    for j in picked if pool else ():
        rivals = (i for i in set(pool) - set(picked) if wide & {i, j} and not are_twins(i, j))
        if any(ranks[i].overlaps(ranks[j]) for i in rivals) or any(
            not ranks[i] > ranks[j] for i in on_the_edge
        ):
            raise CertificationError(
                "with this uncertainty, it cannot be told which eigenvalues come first; "
                "ask for more or fewer, or for all in a region"
            )


def _region_around(standing: Standing) -> Region:
    """Up to the next eigenvalue that is clearly past the cut."""
    claim, cut = standing.claim, standing.cut(standing.not_outside())
    if cut is None:
        return claim.region or Box()
    later = [rank for rank in map(midpoint, standing.ranks) if rank > cut + abs(cut) * _MARGIN]
    return claim.order.up_to((cut + min(later)) / 2) if later else Box()
