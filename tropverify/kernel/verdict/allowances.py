"""Whatever a judgement allowed besides its digits, each as a sentence with a proved number."""

# See "What a pass asserts" in docs/proofs.md.
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import acb

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import Exact, nearest_float
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import Box
from tropverify.kernel.claims.standing import working_precision
from tropverify.kernel.messages import counted, positions_text
from tropverify.kernel.vectors.digits import VectorJudgement
from tropverify.kernel.verdict.demands import Reason
from tropverify.kernel.verdict.frequencies import frequency_text
from tropverify.kernel.verdict.judgement import Judgement, is_negative

_DISTINCT = 1e-6  # tied eigenvalues that differ by less, relative to their size, count as copies
_WHY = {
    Reason.ATOL: "The digits of {} were not needed, since atol was given.",
    Reason.NOISE: "At this precision no stable solver is sure to get a digit of {}, which the "
    "largest value in the list dwarfs.",
    Reason.CLUSTER: "At this precision no stable solver is sure to get a digit of {}: they lie in "
    "a cluster that rounding scatters. Each is exact for your matrices, changed by rounding.",
}


class Vocabulary(NamedTuple):
    """With a ``unit``, the eigenvalues are modes. ``total`` is their number, or 0 if unknown.

    ``is_computed`` if the values are our own. A partial check has ``skipped`` some among them.
    """

    unit: str | None = None
    degree: int = 1
    total: int = 0
    is_computed: bool = False
    skipped: int = 0
    remarks: Mapping[Reason, str] = {}
    """What estimates add to the sentence on each kind of excuse."""
    is_family: bool = False

    @property
    def noun(self) -> str:
        return "mode" if self.unit and self.degree == 1 else "eigenvalue"

    def claimed(self, claim: Claim, count: int | None = None) -> str:
        count = count or claim.k
        is_plain = claim.region == (Box(im=(0, None)) if self.degree == 2 else None)
        if self.unit and claim.which == "finite" and is_plain and count:
            return f"all {count} modes" if count > 1 else "the one mode"
        if not (self.unit and claim.which == "smallest" and is_plain and count):
            return claim.text(count)
        if claim.skip:
            last = claim.skip + count
            return f"modes {claim.skip + 1} to {last}" if count > 1 else f"mode {last}"
        return f"the {count} lowest modes" if count > 1 else "the lowest mode"

    def named(self, mask: Array) -> str:
        noun = "mode" if self.unit else "value"
        return f"{noun}{'s' * int(mask.sum() > 1)} {positions_text(np.flatnonzero(mask).tolist())}"

    def size(self, modulus: float, *, is_bound: bool = False) -> str:
        """A modulus of λ, as a frequency where that has one."""
        if not self.unit:
            return at_most(modulus) if is_bound else number_text(modulus, 3)
        point = modulus * (1j if self.degree == 2 else 1)
        if is_bound:  # with room for the roundings on the way to the frequency
            return frequency_text(point * (1 + 2.0**-40), self.unit, self.degree, 2, "up")
        return frequency_text(point, self.unit, self.degree, 5)


def allowances(
    judgement: Judgement, vectors: VectorJudgement | None, words: Vocabulary
) -> Iterator[str]:
    spectrum = judgement.spectrum
    if not judgement.is_proved:
        yield (
            "The reference was loaded, changed or built by hand, and was not proved again: this "
            "check took it on trust. Leave it out to have a new proof."
        )
    if spectrum.reach:
        yield (
            f"Nothing is proved beyond |λ| = {number_text(spectrum.reach, 2, 'down')}, where an "
            "eigenvalue may still be missing. A dense engine has no such limit."
        )
    yield from _without_digits(judgement, words)
    yield from _of_parts(judgement, words)
    yield from edge_sentences(judgement)
    yield from _of_the_order(judgement)
    yield from _of_vectors(vectors) if vectors else ()


def at_most(size: float | Fraction, digits: int = 2) -> str:
    """Rounded up, but a float stands for its shortest decimal, which is how it was typed."""
    return number_text(repr(float(size)) if isinstance(size, float) else size, digits, "up")


def edge_sentences(judgement: Judgement) -> Iterator[str]:
    membership, (on_edge, size) = judgement.membership, judgement.membership.edge
    left_out = len(on_edge.difference(membership.inside))
    if not (left_out or size):
        return
    lie = f"{counted(len(on_edge), 'eigenvalue')} {'lies' if len(on_edge) == 1 else 'lie'}"
    where = f"within {at_most(size)} of the edge" if size else "exactly on the edge"
    edge = "Im λ = 0, where nothing oscillates" if judgement.demands.divergence else "of the region"
    sides = ", on either side" if size else ""
    yield f"{lie} {where} {edge}{sides}. The list leaves out {left_out or 'none'} of these."


def telling_order(judgement: Judgement) -> str | None:
    """If every listed eigenvalue ties with others at the cut, an order that tells them apart."""
    tied, discs = judgement.membership.tied_at_cut, judgement.spectrum.discs
    if (
        len(tied) <= 2
        or not set(judgement.partners.tolist()) <= set(tied) - judgement.demands.zeros
    ):
        return None
    points, claim = np.array([complex(discs[j].centre) for j in tied]), judgement.demands.claim
    with np.errstate(all="ignore"), working_precision(judgement.spectrum):
        ranks = [float(claim.order.rank(acb(z))) for z in points.tolist()] if claim else [0]
        spreads = {"smallest": np.ptp(np.abs(points)), "rightmost": np.ptp(points.real)}
        least = max(_DISTINCT * np.abs(points).max(), 4 * judgement.distances.max(initial=0))
        is_one_tie = np.ptp(ranks) <= least
    return next((order for order, spread in spreads.items() if is_one_tie and spread > least), None)


def _without_digits(judgement: Judgement, words: Vocabulary) -> Iterator[str]:
    discs, partners, distances = judgement.spectrum.discs, judgement.partners, judgement.distances
    reasons = np.where(judgement.accurate, judgement.reasons, -1)
    if (is_zero := reasons == Reason.ZERO).any():
        yield _of_rounded_zeros(judgement, words, is_zero) + words.remarks.get(Reason.ZERO, "")
    for reason, why in _WHY.items():
        if (own := reasons == reason).any():
            error = at_most(distances[own].max())
            remark = words.remarks.get(reason, "")
            opening = why.format(words.named(own))
            yield f"{opening} The absolute error in λ is at most {error}.{remark}"
    zeros = [j for j, disc in enumerate(discs) if not (disc.centre or disc.radius)]
    if (for_zero := np.isin(partners, zeros) & (reasons == 0) & (distances > 0)).any():
        yield (
            f"The true eigenvalue of {words.named(for_zero)} is zero. The absolute error is at "
            f"most {at_most(distances[for_zero].max())}, and digits are counted against the least "
            "nonzero eigenvalue."
        )
    is_finite = np.array([isinstance(z, Exact) for z in judgement.values], dtype=bool)
    for_infinity = (partners >= len(discs)) & is_finite & (reasons == 0)
    if (is_huge := for_infinity | (reasons == Reason.INFINITY)).any():
        own = [discs[j] for j in partners[is_huge].tolist() if j < len(discs)]
        sizes = [max(map(abs, centre)) - radius for centre, radius in own]
        values = (judgement.values[i] for i in np.flatnonzero(is_huge).tolist())
        sizes += [max(map(abs, z)) for z in values if isinstance(z, Exact)]
        least = number_text(min(sizes, default=math.inf), 2, "down")
        yield (
            f"The true eigenvalue of {words.named(is_huge)} is infinite, up to rounding. Both "
            f"your value and the true one have a modulus of {least} or more."
        )


def _of_rounded_zeros(judgement: Judgement, words: Vocabulary, is_zero: Array) -> str:
    discs, partners = judgement.spectrum.discs, judgement.partners[is_zero].tolist()
    values = (judgement.values[i] for i in np.flatnonzero(is_zero).tolist())
    own = [
        *(discs[j] for j in partners),
        *((z, Fraction(0)) for z in values if isinstance(z, Exact)),
    ]
    bound = math.nextafter(nearest_float(max(abs(x) + abs(y) + r for (x, y), r in own)), math.inf)
    are, kind = ("were", "modes") if len(partners) > 1 else ("was", "mode")
    taken = f"as {'a ' * (kind == 'mode')}rigid-body {kind}" if words.unit else "as zero"
    text = f"{words.named(is_zero).capitalize()} {are} taken {taken}. Both your "
    text += f"{'values and the true ones' if len(partners) > 1 else 'value and the true one'} are "
    text += f"below {words.size(bound, is_bound=True)}"
    moduli = np.hypot(*np.reshape([[*map(nearest_float, d.centre)] for d in discs], (-1, 2)).T)
    moduli[[*partners, *judgement.demands.zeros]] = np.inf
    if (following := moduli.min()) == np.inf or words.is_family:  # its members differ in that
        return f"{text}."
    place = "mode is at" if words.unit else "eigenvalue has the size"
    return f"{text}. The next {place} {words.size(following)}."


def _of_parts(judgement: Judgement, words: Vocabulary) -> Iterator[str]:
    if (own := judgement.is_undamped & judgement.accurate).any():
        discs = [judgement.spectrum.discs[j] for j in judgement.partners[own].tolist()]
        most = at_most(max((abs(x) + r) / (abs(y) - r) for (x, y), r in discs))
        growing = sum(x > r for (x, _), r in discs)
        count = f"{'at least ' * words.is_family}{growing}"
        yield (
            f"The frequencies are real, so the damping of {words.named(own)} was not checked. "
            f"|Re λ| is up to {most} times |Im λ|"
        ) + (f", and {count} of them {'grows' if growing == 1 else 'grow'}." if growing else ".")
    if (own := (judgement.zero_parts > 0) & judgement.accurate).any():
        yield (
            f"A part of {words.named(own)} was taken as zero, and needed no digits of its own. It "
            f"is below {at_most(judgement.zero_parts[own].max())}."
        )


def _of_the_order(judgement: Judgement) -> Iterator[str]:
    discs, membership = judgement.spectrum.discs, judgement.membership
    if order := telling_order(judgement):
        within = f", within {at_most(membership.cut.size)}" if membership.cut.size else ""
        yield (
            f"Every listed eigenvalue ties with unlisted ones in this order{within}, so nothing "
            f'shows that none is missing. They do not tie under which="{order}" (--which {order}).'
        )
    elif size := membership.cut.size:
        among = (
            f" among at least {count} eigenvalues"
            if (count := len(membership.tied_at_cut)) > 1
            else ""
        )
        yield (
            f"The last place is a tie{among}, within {at_most(size)}. The list may have any of "
            "them there, and need not have them all."
        )
    rigid_modes = judgement.demands.rigid_modes.intersection(membership.inside)
    if rigid := [j for j in rigid_modes if is_negative(discs[j])]:
        modulus = max(abs(discs[j].centre.re) + discs[j].radius for j in rigid)
        modes = counted(len(rigid), "rigid-body mode")
        yield f"For skip, negative eigenvalues down to -{at_most(modulus)} count as {modes}."


def _of_vectors(vectors: VectorJudgement) -> Iterator[str]:
    def named(mask: Array) -> str:
        return positions_text(np.flatnonzero(mask).tolist())

    if (unproved := np.isnan(vectors.digits) & vectors.accepted).any():
        yield (
            f"These vectors have a small residual, but tropverify has no proof of their digits: "
            f"{named(unproved)}. min_vector_digits (--min-vector-digits) tries harder for one."
        )
    if (short := (vectors.digits < 1) & vectors.accepted).any():
        yield (
            f"These vectors have no proved digit: {named(short)}. Their residuals are as small as "
            "a stable solver's, so another solver at this precision may do no better."
        )
    if sharing := [i for i in vectors.shared.positions if vectors.digits[i] >= 1]:
        yield (
            f"Trust these vectors only as a subspace: {positions_text(sharing)}. They may mix the "
            f"vectors of eigenvalues within {at_most(vectors.shared.size)} of their own."
        )
