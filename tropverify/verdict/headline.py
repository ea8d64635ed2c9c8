"""The verdict in one line. People act on it, so it says no more than was proved."""

from fractions import Fraction

import numpy as np

from tropverify.arithmetic.decimals import digits_text, number_text
from tropverify.display.sheet import counted
from tropverify.problem.regions import Box, Region, covers
from tropverify.reference.result import known_discs
from tropverify.verdict.measurements import Measurements

# With fewer, a value says too little about which eigenvalue it is.
_DIGITS_THAT_IDENTIFY = 3


def headline(report: Measurements) -> str:
    if not report.passed:
        text = f"FAILED: {_failed(report)}"
    elif len(report.digits):
        parts = [f"{_what(report)} {_accuracy(report)}", _rest(report), *_allowances(report)]
        text = f"PASSED: {'; '.join(parts)}"
    else:
        text = f"PASSED: {_nothing_there(report)}"
    if report.failure_probability:
        text += f" (failure probability ≤ {_at_most(report.failure_probability, 1)})"
    return text


def _nothing_there(report: Measurements) -> str:
    claim, (on_edge, size) = report._claim, report._membership.edge
    region = claim.region if claim else None
    if count := len(report._membership.inside):  # all were skipped
        where = f" with {region!r}" if region else " that are finite"
        return "; ".join([f"there are only {counted(count, 'eigenvalue')}{where}", *_edge(report)])
    if region is None:
        return "there is no finite eigenvalue"
    if not on_edge:
        return f"no eigenvalue has {region!r}"
    if not size:
        return f"no eigenvalue lies strictly within {region!r}, but its edge has {len(on_edge)}"
    lie = "lies" if len(on_edge) == 1 else "lie"
    return (
        f"no eigenvalue {_deeper_than(region, size)}; {len(on_edge)} {lie} within that of the edge"
    )


def _deeper_than(region: Region, size: Fraction) -> str:
    if region == Box(re=(0, None)):
        return f"has Re λ > {_at_most(size)}"
    return f"lies more than {_at_most(size)} inside {region!r}"


def _what(report: Measurements) -> str:
    count, claim = len(report.digits), report._claim
    what, comma = counted(count, "eigenvalue"), "," if report.by_atol else ""
    if report.partial:
        reference = report.reference
        total = report.problem.eigenvalue_count
        if report._sensitivity.is_singular:
            total = len(known_discs(reference)) if reference.region is None else 0
        return f"{count} of the {f'{total} ' if total else ''}eigenvalues{comma}"
    if claim is None:
        return what + comma
    if report.method and claim.region and not claim.is_ranked:
        # Nobody said what lies there, so the pass must not read as "the region is empty".
        return f"the region {claim.region!r} is not empty: it has {what}, computed{comma}"
    fewer = f" ({claim.k} asked, and there are no more)" if claim.k and count < claim.k else ""
    return f"{claim.text(count)}{fewer},"


def _accuracy(report: Measurements) -> str:
    others, excused = np.delete(report.digits, report.by_atol), len(report.by_atol)
    within = f"within atol = {_at_most(report.atol)}" if excused else ""
    if not len(others):
        return f"all {within}"
    digits = (
        f"with at least {digits_text(others.min())} proved digits ({report.min_digits:g} asked)"
    )
    return f"{len(others)} {digits} and {excused} {within}" if excused else digits


def _rest(report: Measurements) -> str:
    if np.delete(report.digits, report.by_atol).min(initial=1) < 1:
        return "so few digits do not show that none is missing"
    if report.partial and report.skipped:
        least = "" if report.reference.region is None else "at least "
        return f"{least}{len(report.skipped)} skipped among them, which a partial check allows"
    if report.partial:
        return "the others were not checked"
    membership = report._membership
    left_out = membership.edge.positions.difference(membership.inside)
    return "none is missing" + (
        f" but for {len(left_out)} on the region's edge" if left_out else ""
    )


def _allowances(report: Measurements) -> list[str]:
    """Each as a number. Without them the sentence before would not be quite true."""
    parts = _edge(report)
    if size := report._membership.cut.size:
        parts.append(f"the order holds up to a tie within {_at_most(size)}")
    discs, sizes = known_discs(report.reference), np.abs(report.eigenvalues)
    by_digits = report.digits >= report.min_digits
    is_zero = np.isin(report.partners, [j for j, disc in enumerate(discs) if not disc.centre])
    if (for_zero := report._judgement.distances[by_digits & is_zero]).any():
        parts.append(f"values up to {_at_most(for_zero.max())} stand for zero")
    if len(huge := sizes[(report.partners >= len(discs)) & np.isfinite(sizes)]):
        parts.append(f"values from {number_text(huge.min(), 2, 'down')} stand for infinity")
    vectors = report._vectors
    if vectors and vectors.min_vector_digits is not None and vectors.shared.size:
        parts.append(
            f"eigenvalues within {_at_most(vectors.shared.size)} of each other share their vectors"
        )
    return parts


def _edge(report: Measurements) -> list[str]:
    on_edge, size = report._membership.edge
    if not size:
        return []
    lie = "lies" if len(on_edge) == 1 else "lie"
    return [f"{len(on_edge)} {lie} within {_at_most(size)} of the edge, on either side"]


def _failed(report: Measurements) -> str:
    judgement, count, claim = report._judgement, len(report.digits), report._claim
    edge = _edge(report) if report._membership.edge.positions & set(judgement.missing) else []
    if not count:
        return "; ".join([f"{_census(report)}, and the list is empty", *_edge(report)])
    zeros = report._at_an_end & report._is_rounded_zero(np.arange(count))
    if np.array_equal(zeros, report._failing) and zeros.any() and not judgement.missing:
        return (
            f"only rigid-body modes fail: {counted(int(zeros.sum()), 'rounded zero')} of {count} "
            'values; atol="auto" (--atol auto) accepts them'
        )
    inexact = ~judgement.accurate & ~judgement.outside
    faults, claimed = [], ""
    if claim is not None:
        there_are = len(report._membership.inside) - claim.skip
        claimed = claim.text(min(claim.k, there_are) if claim.k and there_are > 0 else None)
    if inexact.any():
        faults.append(
            f"{inexact.sum()} of {counted(count, 'eigenvalue')} with fewer than "
            f"{report.min_digits:g} proved digits"
        )
    if judgement.missing:
        faults.append(f"{len(judgement.missing)} missing" + (f" from {claimed}" if claim else ""))
    if report.outside:
        where = "them" if judgement.missing or claim is None else claimed
        faults.append(f"{counted(len(report.outside), 'value')} not among {where}")
    if (bad_vectors := report._bad_vectors & judgement.accurate).any():
        faults.append(f"{bad_vectors.sum()} of {counted(count, 'eigenvector')} not accepted")
        if report._vectors and (unproved := (bad_vectors & report._vectors.only_unproved).sum()):
            some = "" if unproved == bad_vectors.sum() else f"{unproved} of them "
            faults[-1] += f", {some}only for want of a proof"
    identified = judgement.accurate | report._at_an_end | (report.digits >= _DIGITS_THAT_IDENTIFY)
    is_whole = not (
        report.partial
        or judgement.missing
        or report.outside
        or report.spurious
        or report._membership.edge.positions
        or report._membership.is_undecided
    )
    if is_whole and claim is not None and identified.all():
        faults.append(f"to the digits that they have, none is missing from {claimed}")
    return "; ".join(faults + edge)


def _census(report: Measurements) -> str:
    """How many eigenvalues the claim's region has."""
    claim, membership, known = report._claim, report._membership, report.reference.region
    region = claim.region if claim else None
    count = len(membership.inside)
    is_all = len(membership.near) == count and (known is None or covers(known, region or Box()))
    what = counted(count, "eigenvalue") + (f" with {region!r}" if region else "")
    return f"there {'is' if count == 1 else 'are'} {'' if is_all else 'at least '}{what}"


def _at_most(size: float | Fraction, digits: int = 2) -> str:
    """Rounded up, but a float stands for its shortest decimal, which is how it was typed."""
    return number_text(repr(float(size)) if isinstance(size, float) else size, digits, "up")
