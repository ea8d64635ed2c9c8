"""A verification as a sheet: the verdict, what is missing, the worst values, and what to do."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tropverify.arithmetic.decimals import digits_text, number_text
from tropverify.display.sheet import Sheet, Table, counted
from tropverify.reference.result import scope_lines
from tropverify.verdict.causes import (
    MEANINGS,
    Finding,
    digits_in_file,
    findings,
    is_limited_by_file,
)
from tropverify.verdict.frequencies import UNITS, frequency_text
from tropverify.verdict.headline import headline
from tropverify.verdict.measurements import Measurements
from tropverify.verdict.mixups import mixup
from tropverify.verdict.vectors import digits_to_try_for

_MOST_NAMED = 10


def describe(report: Measurements, most: int | None = 8) -> Sheet:
    """The verdict, what is missing or spurious, and a table of the ``most`` worst values."""
    found = findings(report, most)
    blocks: list[str | Table] = [
        *advice(report),
        *_losses(report),
        *_allowances(report),
        *_vector_notes(report),
    ]
    if found:
        blocks.append(_table(report, found))
    causes = {finding.cause for finding in found}
    blocks += [f"{cause}: {meaning}." for cause, meaning in MEANINGS.items() if cause in causes]
    if report.method:
        blocks.append(f"Values from tropverify's polyeig ({report.method}), since none were given.")
    if report.frequencies:
        relation = "λ = ω²" if report.problem.degree == 1 else "λ = iω"
        blocks.append(
            f"The values were read in {UNITS[report.frequencies]}, with {relation}. Digits, "
            "atol, a target and a region are those of λ."
        )
    blocks += _reference_lines(report)
    return Sheet(headline(report), blocks, "good" if report.passed else "bad")


def advice(report: Measurements) -> list[str]:
    """What would explain the failure as a whole."""
    lines = []
    wrong = ~report._judgement.accurate
    if convention := mixup(
        report.eigenvalues[~report._at_an_end],
        wrong[~report._at_an_end],
        report._finite_spectrum,
        report.min_digits,
    ):
        lines.append(convention)
    if (limited := is_limited_by_file(report)).any():
        lines.append(
            f"The file itself carries only about {digits_in_file(report)[limited].min():.0f} "
            "significant digits. Save the eigenvalues with 17 (format long, or %.17g), or lower "
            "--min-digits."
        )
    zeros = report._at_an_end & report._is_rounded_zero(np.arange(len(wrong)))
    if zeros.any():
        error = number_text(report._judgement.distances[zeros].max(), 2, "up")
        lines.append(
            f"Rounded zeros (rigid-body modes): {_positions_text(np.flatnonzero(zeros).tolist())}. "
            f'They are off by at most {error}, which atol="auto" accepts.'
        )
    return lines


def _losses(report: Measurements) -> list[str]:
    def given(i: int) -> str:
        return f"#{i + 1}, {_value_text(report, report.eigenvalues[i])}"

    def outside(i: int) -> str:
        if report._judgement.accurate[i]:
            return f"Right, but does not belong: {given(i)}"
        return f"Does not belong: {given(i)}"

    lines = _first_of(
        [f"Missing: {_value_text(report, z)}" for z in report.missing[:_MOST_NAMED]],
        len(report.missing),
    )
    lines += _first_of(
        [f"Spurious: {given(i)}" for i in report.spurious[:_MOST_NAMED]], len(report.spurious)
    )
    lines += _first_of(list(map(outside, report.outside[:_MOST_NAMED])), len(report.outside))
    lines += _first_of(
        [f"Skipped: {_value_text(report, z)}" for z in report.skipped[:_MOST_NAMED]],
        len(report.skipped),
    )
    if report._likely_claim:
        lines.append(
            f"To prove that none is missing, claim {report._likely_claim.options} in place of "
            "partial."
        )
    return lines


def _allowances(report: Measurements) -> list[str]:
    """Whatever passed by a rule other than its digits."""
    judgement, lines = report._judgement, []
    if report.by_atol:
        line = f"Passed by atol = {report.atol:.3g}: {_positions_text(report.by_atol)}."
        others = int((~report._is_rounded_zero(np.array(report.by_atol))).sum())
        lines.append(
            f"{line} Of these, {others} are no rounded zeros, and lack digits that they could have."
            if others
            else f"{line} They are rounded zeros (rigid-body modes)."
        )
    for tied, where in (
        (report._membership.tied_at_cut, "Tied at the cut"),
        (report._membership.tied_at_edge, "On the region's edge"),
    ):
        if tied:
            listed = _listed(
                [number_text(z, 9) for z in report._numbers(tied[:_MOST_NAMED])], len(tied)
            )
            left_out = len(set(tied) - set(report.partners.tolist()))
            lines.append(
                f"{where} within the values' errors, so in or out: {listed}. The values leave "
                f"out {left_out or 'none'} of these."
            )
    stand_ins = (
        (report.partners >= len(report._finite_spectrum))
        & np.isfinite(report.eigenvalues)
        & judgement.accurate
    )
    if stand_ins.any():
        verb = (
            "stands for an infinite eigenvalue"
            if stand_ins.sum() == 1
            else "stand for infinite eigenvalues"
        )
        lines.append(
            f"{counted(int(stand_ins.sum()), 'finite value')} {verb}: "
            f"{_positions_text(np.flatnonzero(stand_ins).tolist())}."
        )
    return lines


def _vector_notes(report: Measurements) -> list[str]:
    check = report._vectors
    if check is None:
        return []
    proved = ~np.isnan(check.digits)
    too_few = f"Eigenvectors with fewer than {check.min_vector_digits or 0:g} proved digits"
    notes = {
        f"Eigenpairs with a backward error above {check.most_backward_error:.0e}": check.inaccurate,
        "Eigenvectors that depend on others of the same eigenvalue": check.dependent,
        too_few: check.too_few_digits & proved,
        "Eigenvectors whose digits could not be proved": ~proved,
    }
    lines = [
        f"{note}: {_positions_text(np.flatnonzero(mask).tolist())}."
        for note, mask in notes.items()
        if mask.any()
    ]
    if check.shared.size:
        lines.append(
            f"Eigenvalues within {number_text(check.shared.size, 2, 'up')} of each other share a "
            f"subspace, and the digits of these vectors are measured against it: "
            f"{_positions_text(sorted(check.shared.positions))}."
        )
    is_unrefined = not digits_to_try_for(report.problem, check.min_vector_digits)
    if proved.any() and is_unrefined and report.reference.engine == "sparse":
        lines.append(
            "The vectors may have more digits than were proved; min_vector_digits "
            "(--min-vector-digits) proves as many as it asks."
        )
    return lines


def _table(report: Measurements, found: list[Finding]) -> Table:
    positions = [finding.position for finding in found]
    values = report.eigenvalues[positions].tolist()
    columns = {"#": [str(i + 1) for i in positions], "value": [number_text(z, 16) for z in values]}
    if unit := report.frequencies:
        columns["frequency"] = [frequency_text(z, unit, report.problem.degree) for z in values]
    columns["proved digits"] = [digits_text(report.digits[i]) for i in positions]
    if report.vector_digits is not None:
        columns["vector digits"] = [
            "-" if math.isnan(d) else digits_text(d) for d in report.vector_digits[positions]
        ]
    columns["condition allows"] = [_or_dash(f.attainable_digits, ".0f") for f in found]
    columns["backward error"] = [_or_dash(f.backward_error, ".0e") for f in found]
    if not report.passed:
        columns["cause"] = [finding.cause or "" for finding in found]
    caption = "Worst first"
    if len(found) < len(report.digits):
        caption += f", {len(found)} of {len(report.digits)}"
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)))


def _reference_lines(report: Measurements) -> list[str]:
    reference = report.reference
    origin = (
        "loaded from a file and not proved again; first proved" if reference.loaded else "proved"
    )
    line = f"Reference: {reference.digits} digits, {origin} by the {reference.engine} engine"
    if reference.region is None:
        line += f"; {reference.zero} at zero, {reference.infinite} at infinity"
    if len(report.digits):
        line += f". Relative variation ≤ {number_text(report.variation, 2, 'up')}"
    return [f"{line}.", *([] if report.partial else scope_lines(reference))]


def _value_text(report: Measurements, value: Any) -> str:
    text = number_text(value, 16)
    if report.frequencies:
        text += f" ({frequency_text(complex(value), report.frequencies, report.problem.degree)})"
    return text


def _first_of(lines: list[str], total: int) -> list[str]:
    return (
        [*lines, f"… and {total - len(lines)} more; --json lists them all"]
        if total > len(lines)
        else lines
    )


def _positions_text(positions: Sequence[int]) -> str:
    return _listed([f"#{i + 1}" for i in positions[: 2 * _MOST_NAMED]], len(positions))


def _listed(items: list[str], total: int) -> str:
    return ", ".join(items) + (f" and {total - len(items)} more" if total > len(items) else "")


def _or_dash(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
