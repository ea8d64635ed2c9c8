"""The verdict in one line. The kernel words a pass, and this words a failure."""

from tropverify.explain.case import Case
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.claims.regions import Box, covers
from tropverify.kernel.messages import counted
from tropverify.kernel.verdict.demands import Reason
from tropverify.kernel.verdict.statement import LONGEST_LINE, chance_clause, reach_clause, statement
from tropverify.policy.asking import Rule

# With fewer, a value says too little about which eigenvalue it is.
_DIGITS_THAT_IDENTIFY = 3


def headline(case: Case) -> str:
    return opening(case)[0]


def opening(case: Case) -> list[str]:
    """The first line, and the claim if that does not fit in it."""
    if case.passed:
        lines = statement(case.judgement, case.vector_judgement, case.words, case.allowances)
        return list(map(case.spoken, lines))
    claimed, ending = "", chance_clause(case.failure_probability)
    if claim := case.claimed:
        there_are = len(case.judgement.membership.inside) - claim.skip
        claimed = case.words.claimed(claim, min(claim.k or 0, max(there_are, 0)) or None)
    line = f"FAILED: {_failed(case, claimed)}{ending}"
    line = line if len(line) <= LONGEST_LINE else f"FAILED: {_failed(case, '')}{ending}"
    return [case.spoken(line)]


def asked_text(asked: Array) -> str:
    """The digits that were asked of some values: one number, or the least and the most."""
    return " to ".join(f"{digits:g}" for digits in sorted({asked.min(), asked.max()}))


def _failed(case: Case, claimed: str) -> str:
    count, found, judgement = len(case.digits), case.faults, case.judgement
    if not count:
        return f"{_census(case)}, and the list is empty"
    is_complete = not (found.missing or case.outside or case.spurious)
    zeros = found.at_an_end & (judgement.reasons == Reason.ZERO)
    if zeros.any() and is_complete and not (case.failing & ~zeros | case.bad_vectors).any():
        return (
            f"only rigid-body modes fail: {counted(int(zeros.sum()), 'rounded zero')} of {count} "
            'values; atol="auto" (--atol auto) accepts them'
        )
    source = f" from {claimed}" if claimed else ""
    faults, all_values = [], counted(count, case.words.noun)
    if (inexact := ~found.accurate & ~found.outside & ~case.lacks_a_part).any():
        asked = f"fewer than {asked_text(case.asked_digits[inexact])} proved digits"
        if case.digits[inexact].max() < 1 and case.asking.rule is not Rule.STATED:
            asked = "no correct digit"
        elif case.asking.rule is Rule.STABLE:
            asked = "fewer digits than a stable solver gets"
        if found.uncertain[inexact].all():
            least = asked_text(case.asked_digits[inexact])
            some = (
                "no digit that survives"
                if least == "1"
                else f"fewer than {least} digits that survive"
            )
            asked = f"{some} the uncertainty"
        faults.append(f"{inexact.sum()} of {all_values} with {asked}")
    if lacking := case.lacks_a_part.sum():
        asked = f"{judgement.demands.part_digits:g} digits of the real or the imaginary part"
        faults.append(f"{lacking} of {all_values} with fewer than {asked}")
    if found.missing:
        faults.append(f"{len(found.missing)} missing{source}")
    if case.outside:
        where = "them" if found.missing and claimed else claimed or "those claimed"
        faults.append(f"{counted(len(case.outside), 'value')} not among {where}")
    if (bad_vectors := case.bad_vectors & found.accurate).any():
        faults.append(f"{bad_vectors.sum()} of {counted(count, 'eigenvector')} not accepted")
        if case.vectors and (unproved := (bad_vectors & case.vectors.only_unproved).sum()):
            some = "" if unproved == bad_vectors.sum() else f"{unproved} of them "
            faults[-1] += f", {some}only for want of a proof"
        if found.accurate.all() and is_complete and not claimed:
            faults.append("the values are right")
    identified = found.accurate | found.at_an_end | (case.digits >= _DIGITS_THAT_IDENTIFY)
    membership = judgement.membership
    is_in_doubt = membership.edge.positions or membership.is_undecided or judgement.strays.any()
    if found.uncertain.any() and (
        membership.missing or membership.cut.size or judgement.outside.any()
    ):
        is_in_doubt = True
    if case.claimed and is_complete and not is_in_doubt and identified.all():
        faults.append(f"no value is missing{source}{reach_clause(judgement.spectrum)}")
    return "; ".join(faults)


def _census(case: Case) -> str:
    """How many eigenvalues the claim's region has."""
    claim, membership, known = case.claimed, case.judgement.membership, case.reference.region
    region = claim.region if claim else None
    count = len(membership.inside)
    is_all = len(membership.near) == count and (known is None or covers(known, region or Box()))
    what = counted(count, "eigenvalue") + (f" with {region!r}" if region else "")
    return f"there {'is' if count == 1 else 'are'} {'' if is_all else 'at least '}{what}"
