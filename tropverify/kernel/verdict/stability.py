"""Is P stable? The outcome, from the discs of a certificate."""

# See "Stability" in docs/proofs.md.
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.certificate import Certificate, Enclosure, Spectrum, spectrum_in
from tropverify.kernel.claims.regions import (
    Box,
    Disc,
    Exterior,
    common_box,
    covers,
    exact_text,
    meets,
)
from tropverify.kernel.messages import counted
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.verdict.allowances import at_most

STABLE, UNSTABLE, MARGINAL = "stable", "unstable", "marginal"


class Criterion(NamedTuple):
    """Every finite eigenvalue must have Re λ < -margin, or if ``discrete`` |λ| < 1 - margin.

    Those of a modulus above the user's ``reach`` are left out.
    """

    discrete: bool
    margin: Fraction
    reach: Fraction | None = None

    @property
    def region(self) -> Box | Exterior:
        """Where none may lie."""
        return Exterior(1 - self.margin) if self.discrete else Box(re=(-self.margin, None))

    @property
    def neutral_point(self) -> Exact:
        return Exact(Fraction(self.discrete))

    @property
    def measure(self) -> str:
        return "|λ|" if self.discrete else "Re λ"

    @property
    def within_the_reach(self) -> str:
        return "" if self.reach is None else f" with |λ| ≤ {exact_text(self.reach)}"

    def text(self, relation: str) -> str:
        edge = exact_text(self.discrete - self.margin)
        if self.discrete and self.margin:
            edge = f"1 {'-' if self.margin > 0 else '+'} {exact_text(abs(self.margin))}"
        return f"{self.measure} {relation} {edge}"

    def is_beyond(self, disc: Enclosure) -> bool:
        """Whether all of the disc lies strictly past the edge."""
        closure = Disc(0, 1 - self.margin) if self.discrete else Box(re=(None, -self.margin))
        return not meets(closure, Disc(*disc))

    def is_reached(self, disc: Enclosure) -> bool:
        return self.reach is None or meets(Disc(0, self.reach), Disc(*disc))

    def is_covered_by(self, spectrum: Spectrum) -> bool:
        known = spectrum.region or Box()
        if covers(known, self.region):
            return True
        within = None if self.reach is None else Disc(0, self.reach)
        return bool(
            within and any(covers(known, p) for p in (within, common_box(self.region, within)))
        )


class Outcome(NamedTuple):
    """``word`` is empty if the spectrum is a part that settles nothing.

    The eigenvalues in the discs ``on_edge`` lie within ``nearness`` of the edge, on either side.
    The ``neutral`` ones were set aside, and the ``far`` ones are not stable, but beyond the reach.
    """

    word: str
    criterion: Criterion
    spectrum: Spectrum
    beyond: tuple[Enclosure, ...] = ()
    on_edge: tuple[Enclosure, ...] = ()
    neutral: tuple[Enclosure, ...] = ()
    far: tuple[Enclosure, ...] = ()

    @property
    def nearness(self) -> Fraction:
        return 2 * max((disc.radius for disc in self.on_edge), default=Fraction(0))

    @property
    def shortfall(self) -> Fraction | None:
        """The modulus at which the proof stops, if that is short of what was asked."""
        proved, asked = self.spectrum.reach, self.criterion.reach
        is_short = proved is not None and (asked is None or proved < asked)
        return proved if is_short and self.word != UNSTABLE else None

    def statement(self) -> str:
        criterion, spectrum, count = self.criterion, self.spectrum, len(self.on_edge)
        if self.word == UNSTABLE:
            have = "has" if len(self.beyond) == 1 else "have"
            is_all = covers(spectrum.region or Box(), criterion.region) and spectrum.reach is None
            least = "at least " * bool(not is_all or count or self.neutral or self.far)
            return f"{least}{counted(len(self.beyond), 'eigenvalue')} {have} {criterion.text('>')}"
        what = "finite eigenvalue" if spectrum.infinite or spectrum.region else "eigenvalue"
        opening = ""
        if self.shortfall:
            modulus = number_text(self.shortfall, 2, "down")
            opening, what = f"NOT PROVED for |λ| > {modulus}; up to there, ", "eigenvalue"
        elif criterion.reach is not None:
            what = f"eigenvalue{criterion.within_the_reach}"
        but = f", except the {len(self.neutral)} set aside as neutral" if self.neutral else ""
        if self.word == STABLE:
            return f"{opening}every {what} has {criterion.text('<')}{but}"
        if not count:
            return f"there is no damping, and every finite eigenvalue has {criterion.text('=')}"
        where = f"within {at_most(self.nearness)} of" if self.nearness else "exactly on"
        return (
            f"{opening}{counted(count, 'eigenvalue')} {'lies' if count == 1 else 'lie'} {where} "
            f"the edge {criterion.text('=')}, and every other {what} has {criterion.text('<')}{but}"
        )

    def allowances(self) -> Iterator[str]:
        if self.shortfall:
            yield (
                f"An unstable eigenvalue beyond |λ| = {number_text(self.shortfall, 2, 'down')} "
                "would go unnoticed. The leading coefficient is singular or nearly so, and its "
                "pattern does not show why. A dense engine has no such limit."
            )
        if self.neutral:
            x, _ = point = self.criterion.neutral_point
            size = max(abs(c.re - x) + abs(c.im) + radius for c, radius in self.neutral)
            where = f"within {at_most(size)} of" if size else "exactly at"
            were = "was" if len(self.neutral) == 1 else "were"
            count = counted(len(self.neutral), "eigenvalue")
            drift = " If they share an eigenvector, the state drifts." * (were == "were")
            yield f"{count} {where} {exact_text(point)} {were} set aside as neutral.{drift}"
        if self.far:
            yield (
                f"The reach leaves out {counted(len(self.far), 'known eigenvalue')} with "
                f"{self.criterion.text('≥')}, such as {number_text(self.far[0].centre, 6)}."
            )


def outcome_of(
    P: MatrixPolynomial, criterion: Criterion, certificate: Certificate, aside: Collection[int] = ()
) -> Outcome:
    """The discs at the positions ``aside`` do not count, and an allowance says how far they lie."""
    spectrum = spectrum_in(certificate, P, certificate.spectrum.digits)
    if spectrum.normal_rank not in (None, P.n):
        raise CertificationError("a singular polynomial has no stability")
    neutral = tuple(disc for j, disc in enumerate(spectrum.discs) if j in aside)
    others = (disc for j, disc in enumerate(spectrum.discs) if j not in aside)
    met = [disc for disc in others if meets(criterion.region, Disc(*disc))]
    far = tuple(disc for disc in met if not criterion.is_reached(disc))
    beyond = tuple(disc for disc in met if criterion.is_reached(disc) and criterion.is_beyond(disc))
    on_edge = tuple(d for d in met if criterion.is_reached(d) and not criterion.is_beyond(d))
    word = MARGINAL if on_edge else STABLE
    word = UNSTABLE if beyond else word if criterion.is_covered_by(spectrum) else ""
    return Outcome(word, criterion, spectrum, beyond, on_edge, neutral, far)
