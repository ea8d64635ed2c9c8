"""The first line of a pass. With its allowances, it is all that a pass asserts."""

# See "What a pass asserts" in docs/proofs.md.
from collections.abc import Sequence

import numpy as np

from tropverify.errors import require
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import digits_text, number_text
from tropverify.kernel.certificate import Spectrum
from tropverify.kernel.claims.regions import Box
from tropverify.kernel.messages import counted
from tropverify.kernel.vectors.digits import VectorJudgement
from tropverify.kernel.verdict.allowances import Vocabulary, at_most, telling_order
from tropverify.kernel.verdict.demands import Reason
from tropverify.kernel.verdict.judgement import Judgement

LONGEST_LINE = 140


def has_passed(judgement: Judgement, vectors: VectorJudgement | None) -> bool:
    require(vectors is None or vectors.judgement is judgement, "these are other values' vectors")
    return judgement.passed and (vectors is None or bool(vectors.accepted.all()))


def chance_of(judgement: Judgement, vectors: VectorJudgement | None) -> float:
    return judgement.spectrum.failure_probability + (vectors.failure_probability if vectors else 0)


def statement(
    judgement: Judgement,
    vectors: VectorJudgement | None,
    words: Vocabulary,
    allowances: Sequence[str],
) -> list[str]:
    """The first line. If the claim would make that too long, it gets a second line of its own."""
    require(has_passed(judgement, vectors), "the check has not passed")
    ending = chance_clause(chance_of(judgement, vectors), len(allowances))
    opening = "PASSED: " + "for every model within the tolerance, " * words.is_family
    if reach := judgement.spectrum.reach:
        opening += f"NOT PROVED for |λ| > {number_text(reach, 2, 'down')}; up to there, "
    if not judgement.values:
        return [f"{opening}{_nothing_there(judgement)}{ending}"]
    what, count = _what(judgement, words), len(judgement.values)
    rest = f", {_completeness(judgement, words)}; {_accuracy(judgement, words)}"
    rest += f"{_of_vectors(vectors.digits) if vectors else ''}{ending}"
    if len(line := f"{opening}{what}{rest}") <= LONGEST_LINE or not judgement.demands.claim:
        return [line]
    return [f"{opening}{counted(count, 'value')}{rest}", f"They were checked as {what}."]


def reach_clause(spectrum: Spectrum) -> str:
    return f"; only for |λ| ≤ {number_text(spectrum.reach, 2, 'down')}" if spectrum.reach else ""


def chance_clause(failure_probability: float, allowances: int = 0) -> str:
    parts = [counted(allowances, "allowance")] if allowances else []
    if failure_probability:
        parts.append(f"failure probability ≤ {number_text(failure_probability, 1, 'up')}")
    return f" ({'; '.join(parts)})" if parts else ""


def _nothing_there(judgement: Judgement) -> str:
    claim, membership = judgement.demands.claim, judgement.membership
    region, (on_edge, size) = claim.region if claim else None, membership.edge
    if membership.inside:  # all were skipped
        what = counted(len(membership.inside), "eigenvalue" if region else "finite eigenvalue")
        return f"none follows the {what}" + (f" with {region!r}" if region else "")
    if region is None:
        return "there is no finite eigenvalue"
    if not on_edge:
        return f"no eigenvalue has {region!r}"
    if not size:
        return f"no eigenvalue lies strictly within {region!r}, but its edge has {len(on_edge)}"
    deeper = f"lies more than {at_most(size)} inside {region!r}"
    if region == Box(re=(0, None)):
        deeper = f"has Re λ > {at_most(size)}"
    lie = "lies" if len(on_edge) == 1 else "lie"
    return f"no eigenvalue {deeper}; {len(on_edge)} {lie} within that of the edge"


def _what(judgement: Judgement, words: Vocabulary) -> str:
    count, claim = len(judgement.values), judgement.demands.claim
    if judgement.demands.partial:
        return f"{count} of the {f'{words.total} ' if words.total else ''}{words.noun}s"
    if claim is None:
        return f"all {count} {words.noun}s" if count > 1 else f"the one {words.noun}"
    if words.is_computed and claim.region and not claim.is_ranked:
        # Nobody said what lies there, so the pass must not read as "the region is empty".
        return f"the region {claim.region!r} is not empty: it has {counted(count, 'eigenvalue')}"
    fewer = f" ({claim.k} asked, and there are no more)" if claim.k and count < claim.k else ""
    return words.claimed(claim, count) + fewer


def _completeness(judgement: Judgement, words: Vocabulary) -> str:
    if judgement.demands.partial:
        least = "" if judgement.spectrum.region is None else "at least "
        skipped = (
            f"with {'perhaps ' if words.is_family else least}{words.skipped} skipped among them"
        )
        return skipped if words.skipped else "with the others unchecked"
    if judgement.digits[~judgement.is_excused].min(initial=1) < 1:
        return "but so few digits do not show that none is missing"
    return "but all tie, so some may be missing" if telling_order(judgement) else "none missing"


def _accuracy(judgement: Judgement, words: Vocabulary) -> str:
    digits, is_short = judgement.digits, judgement.is_excused | (judgement.digits < 1)
    count, short = int((~is_short).sum()), int(is_short.sum())
    if not count and (judgement.reasons == Reason.ZERO).all():
        cause = "the tolerance" if words.is_family else "rounding"
        return f"{'all are' if short > 1 else 'it is'} zero but for {cause}"
    if not count and digits.max() < 1:
        return "none has a correct digit" if short > 1 else "it has no correct digit"
    if not count:
        return "none has the digits asked" if short > 1 else "it lacks the digits asked"
    least = f"at least {digits_text(digits[~is_short].min())} digits"
    if not short:
        return f"all have {least}" if count > 1 else f"it has {least}"
    fewer = "none" if digits[is_short].max() < 1 else "fewer"
    return f"{_have(count)} {least}, and {_have(short)} {fewer}"


def _of_vectors(digits: Array) -> str:
    if np.isnan(digits).all():
        return "; vectors unproved"
    unproved = int((~(digits >= 1)).sum())
    if unproved == len(digits):
        return "; no vector has a proved digit"
    least = f"{digits_text(digits[digits >= 1].min())} digits"
    return f"; {counted(unproved, 'vector')} unproved" if unproved else f"; vectors have {least}"


def _have(count: int) -> str:
    return "1 has" if count == 1 else f"{count} have"
