"""The verdict in one line. People act on it, so it says no more than was proved."""

import numpy as np

from tropverify.arithmetic.decimals import digits_text, number_text
from tropverify.display.sheet import counted
from tropverify.verdict.measurements import Measurements

# With fewer, a value says too little about which eigenvalue it is.
_DIGITS_THAT_IDENTIFY = 3


def headline(report: Measurements) -> str:
    text = f"PASSED: {_passed(report)}" if report.passed else f"FAILED: {_failed(report)}"
    if report.failure_probability:
        text += f" (failure probability ≤ {number_text(report.failure_probability, 1, 'up')})"
    return text


def _passed(report: Measurements) -> str:
    count, claim = len(report.digits), report._claim
    on_edge = len(set(report._judgement.tied_at_edge) - set(report.partners.tolist()))
    if not count:
        if claim is None or claim.region is None:
            return "there is no finite eigenvalue"
        if on_edge:
            return (
                f"no eigenvalue lies strictly within {claim.region!r}, but its edge has {on_edge}"
            )
        return f"no eigenvalue has {claim.region!r}"
    what, rest = counted(count, "eigenvalue"), "none is missing"
    if report.partial:
        what, rest = (
            f"{count} of the {report.problem.eigenvalue_count} eigenvalues",
            "the others were not checked",
        )
        if report.skipped:
            rest = f"{len(report.skipped)} skipped among them, which a partial check allows"
    elif report.method and claim is not None and claim.region and not claim.is_ranked:
        # Nobody said what lies there, so the pass must not read as "the region is empty".
        what = f"the region {claim.region!r} is not empty: it has {what}, computed"
    elif claim is not None:
        what = claim.text(count) + ","
    if on_edge:
        rest = f"none is missing but for {on_edge} on the region's edge"
    others = np.delete(report.digits, report.by_atol)
    accuracy = []
    if len(others):
        accuracy.append(
            f"with at least {digits_text(others.min())} proved digits ({report.min_digits:g} asked)"
        )
        if others.min() < 1:
            rest = "so few digits do not show that none is missing"
    if report.by_atol:
        within = f"within atol = {report.atol:.2g}"
        accuracy = [
            f"{len(others)} {accuracy[0]} and {len(report.by_atol)} {within}"
            if accuracy
            else f"all {within}"
        ]
        what = what.rstrip(",") + ","
    return f"{what} {accuracy[0]}; {rest}"


def _failed(report: Measurements) -> str:
    judgement, count, claim = report._judgement, len(report.digits), report._claim
    if not count and claim is not None:
        where = f" with {claim.region!r}" if claim.region else ""
        verb, found = "is" if len(report.missing) == 1 else "are", len(report.missing)
        return f"there {verb} {counted(found, 'eigenvalue')}{where}, and the list is empty"
    zeros = report._at_an_end & report._is_rounded_zero(np.arange(count))
    if np.array_equal(zeros, report._failing) and zeros.any() and not judgement.missing:
        return (
            f"only rigid-body modes fail: {counted(int(zeros.sum()), 'rounded zero')} of {count} "
            'values; atol="auto" (--atol auto) accepts them'
        )
    inexact = ~judgement.accurate & ~judgement.outside
    faults = []
    if inexact.any():
        faults.append(
            f"{inexact.sum()} of {counted(count, 'eigenvalue')} with fewer than "
            f"{report.min_digits:g} proved digits"
        )
    if judgement.missing:
        faults.append(
            f"{len(judgement.missing)} missing" + (f" from {claim.text()}" if claim else "")
        )
    if report.outside:
        where = "them" if judgement.missing or claim is None else claim.text()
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
        or judgement.tied_at_edge
    )
    if is_whole and claim is not None and identified.all():
        faults.append(f"to the digits that they have, none is missing from {claim.text()}")
    return "; ".join(faults)
