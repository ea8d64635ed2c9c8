"""A verification as a sheet: the verdict, what is missing, the worst values, and what to do."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tropverify.display.sheet import Sheet, Table
from tropverify.explain.advice import advice, assumptions
from tropverify.explain.case import Case
from tropverify.explain.causes import MEANINGS, Finding, findings
from tropverify.explain.headline import asked_text, opening
from tropverify.kernel.arithmetic.decimals import digits_text, number_text
from tropverify.kernel.messages import positions_text
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.kernel.verdict.frequencies import UNITS, frequency_text
from tropverify.policy.asking import Rule
from tropverify.policy.family import discs_in_float64
from tropverify.reference import provenance, scope_lines

_MOST_NAMED = 10  # values of one kind in a report; the JSON has them all


def describe_case(case: Case, most: int | None = 8) -> Sheet:
    """The verdict, what is missing or spurious, and a table of the ``most`` worst values."""
    found = findings(case, most)
    first, *claim = opening(case)
    allowed = [f"- {sentence}" for sentence in case.allowances]
    findings_first = [*advice(case), *_losses(case), *_vector_faults(case)]
    lines = [*claim, *allowed, *findings_first] if case.passed else [*findings_first, *allowed]
    blocks: list[str | Table] = [*lines, *filter(None, [case.facts.sentence()]), *assumptions(case)]
    if found:
        blocks.append(_table(case, found))
    causes = {finding.cause for finding in found}
    blocks += [f"{cause}: {meaning}." for cause, meaning in MEANINGS.items() if cause in causes]
    if case.method and isinstance(case.problem, SingularValues):
        blocks.append("The values were rounded from the proof, since none were given.")
    elif case.method:
        blocks.append(f"Values from tropverify's polyeig ({case.method}), since none were given.")
    if case.frequencies:
        relation = "λ = ω²" if case.problem.degree == 1 else "λ = iω"
        blocks.append(
            f"The values were read in {UNITS[case.frequencies]}, with {relation}. Digits, "
            "atol, targets and regions refer to λ."
            + " A frequency has about 0.3 digits more than its λ."
            * (case.problem.degree == 1)
        )
    elif case.words.noun == "mode" and len(case.digits):
        blocks.append("Digits refer to λ = ω². A frequency has about 0.3 digits more than its λ.")
    blocks += [*origin_of(case.problem).notes, *_reference_lines(case)]
    blocks = [case.spoken(block) if isinstance(block, str) else block for block in blocks]
    return Sheet(first, blocks, "good" if case.passed else "bad")


def _losses(case: Case) -> list[str]:
    def given(i: int) -> str:
        return f"#{i + 1}, {_value_text(case, case.eigenvalues[i])}"

    def outside(i: int) -> str:
        if case.faults.accurate[i]:
            return f"Right, but does not belong: {given(i)}"
        return f"Does not belong: {given(i)}"

    faults = case.faults
    is_short = ~(faults.accurate | faults.spurious | faults.outside | faults.at_an_end)
    lines = _first_of(case.missing, lambda z: f"Missing: {_value_text(case, z)}")
    lines += _first_of(case.spurious, lambda i: f"Spurious: {given(i)}")
    lines += _first_of(case.outside, outside)
    if is_short.any():
        lines.append(f"Too few digits: {positions_text(np.flatnonzero(is_short).tolist())}.")
    lines += _first_of(case.skipped, lambda z: f"Skipped: {_value_text(case, z)}")
    if case.likely_claim:
        lines.append(
            f"To prove that none is missing, claim {case.likely_claim.options} in place of partial."
        )
    return lines


def _vector_faults(case: Case) -> list[str]:
    if (check := case.vectors) is None:
        return []
    digits, asked = check.judged.digits, check.judged.asked
    few = digits < asked
    too_few = (
        f"fewer than {asked_text(asked[few])} proved digits"
        if asked[few].max(initial=0) > 1
        else "no proved digit"
    )
    notes = {
        f"Eigenvectors with {too_few}; they may be swapped": few,
        "Eigenpairs whose residual is too large": check.inaccurate & ~few,
        "Eigenvectors that depend on others of the same eigenvalue": check.dependent,
        "Eigenvectors whose digits could not be proved": check.only_unproved,
    }
    lines = [
        f"{note}: {positions_text(np.flatnonzero(mask).tolist())}."
        for note, mask in notes.items()
        if mask.any()
    ]
    if check.may_have_more and not np.isnan(digits).all():
        lines.append(
            "The vectors may have more digits than were proved; min_vector_digits "
            "(--min-vector-digits) proves as many as it asks."
        )
    return lines


def _table(case: Case, found: list[Finding]) -> Table:
    positions = [finding.position for finding in found]
    values = case.eigenvalues[positions].tolist()
    columns = {"#": [str(i + 1) for i in positions], "value": [number_text(z, 16) for z in values]}
    if unit := case.words.unit:
        columns["frequency"] = [frequency_text(z, unit, case.problem.degree) for z in values]
    columns["proved digits"] = [digits_text(case.digits[i]) for i in positions]
    if len(set(case.asked_digits.tolist())) > 1:
        columns["asked"] = [
            "-" if i in case.by_atol else f"{case.asked_digits[i]:g}" for i in positions
        ]
    if case.vector_digits is not None:
        columns["vector digits"] = [
            "-" if math.isnan(d) else digits_text(d) for d in case.vector_digits[positions]
        ]
    if case.words.is_family:
        radii = discs_in_float64(case.judgement.spectrum, case.partners[positions])[1]
        columns["λ can move by"] = [
            "-" if math.isnan(r) else number_text(r, 2, "up") for r in radii
        ]
    else:
        columns["digits to expect"] = [_or_dash(f.attainable_digits, ".0f") for f in found]
    columns["backward error"] = [_or_dash(f.backward_error, ".0e") for f in found]
    if not case.passed:
        columns["cause"] = [finding.cause or "" for finding in found]
    caption = "Worst first"
    if len(found) < len(case.digits):
        caption += f", {len(found)} of {len(case.digits)}"
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)))


def _reference_lines(case: Case) -> list[str]:
    reference, sentences = case.reference, []
    if len(case.digits) and case.asking.rule is Rule.STATED:
        parts = case.judgement.demands.part_digits
        also = f", and {parts:g} of its real and of its imaginary part" if parts else ""
        sentences.append(f"Asked of each value: {case.asking.most:g} digits{also}.")
    digits = (
        "for every model within the tolerance"
        if case.words.is_family
        else f"to {reference.digits} digits"
    )
    origin = f"{provenance(reference)} {digits} by the {reference.engine} engine"
    ends = {"exactly zero": reference.zero, "infinite": reference.infinite}
    counts = [f"; {n} {'is' if n == 1 else 'are'} {word}" for word, n in ends.items() if n]
    sentences.append(f"The true eigenvalues were {origin}{''.join(counts)}.")
    if len(case.digits) and case.variation < 1 and not case.by_atol:
        sentences.append(f"No relative error is above {number_text(case.variation, 2, 'up')}.")
    return [" ".join(sentences), *([] if case.partial else scope_lines(reference))]


def _value_text(case: Case, value: Any) -> str:
    text = number_text(value, 16)
    if unit := case.words.unit:
        text += f" ({frequency_text(complex(value), unit, case.problem.degree)})"
    return text


def _first_of(items: Sequence[Any], line: Callable[[Any], str]) -> list[str]:
    lines, more = list(map(line, items[:_MOST_NAMED])), len(items) - _MOST_NAMED
    return [*lines, f"… and {more} more; --json lists them all"] if more > 0 else lines


def _or_dash(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
