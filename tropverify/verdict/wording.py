"""A verification in words: the verdict, what is missing, and the worst values."""

import math

from tropverify.arithmetic.decimals import digits_text, number_text
from tropverify.display.sheet import Sheet, Table, counted
from tropverify.verdict.causes import Finding, findings, is_limited_by_file
from tropverify.verdict.measurements import Measurements

_MOST_NAMED = 10

_MEANINGS = {
    "solver": "the condition number allows more digits, so a better solver can get them",
    "sensitive": "the condition number allows no more in float64; solve --refine gets the rest",
    "file": "the value is as accurate as the digits that it was written with",
}


def verdict(report: Measurements) -> str:
    count, wanted = len(report.digits), f"{report.min_digits:g}"
    what = counted(count, "eigenvalue")
    if report.passed:
        what = (
            f"{count} of the {report.problem.eigenvalue_count} eigenvalues"
            if report.partial
            else what
        )
        rest = "the others were not checked" if report.partial else "none is missing"
        if report.worst_digits < 1:
            rest = "so few digits do not show that none is missing"
        worst = digits_text(report.worst_digits)
        return f"PASSED: {what} with at least {worst} proved digits ({wanted} asked); {rest}"
    failing = int((report.digits < report.min_digits).sum())
    text = f"FAILED: {failing} of {what} with fewer than {wanted} proved digits"
    return text + (f"; {len(report.missing)} missing" if report.missing else "")


def describe(report: Measurements, most: int | None = 8) -> Sheet:
    """The verdict, what is missing or spurious, and a table of the ``most`` worst values."""
    found = findings(report, most)
    blocks: list[str | Table] = [*_file_note(report), *_losses(report), _table(report, found)]
    causes = {finding.cause for finding in found}
    blocks += [f"{cause}: {meaning}." for cause, meaning in _MEANINGS.items() if cause in causes]
    if report.method:
        blocks.append(f"Values from tropverify's polyeig ({report.method}), since none were given.")
    blocks.append(_reference_line(report))
    return Sheet(verdict(report), blocks, "good" if report.passed else "bad")


def _file_note(report: Measurements) -> list[str]:
    limited = is_limited_by_file(report)
    if report._written_digits is None or not limited.any():
        return []
    least = report._written_digits[limited].min()
    return [
        f"The file itself carries only about {least:.0f} significant digits. Save the eigenvalues "
        "with 17 (format long, or %.17g), or lower --min-digits."
    ]


def _losses(report: Measurements) -> list[str]:
    named = report.spurious[:_MOST_NAMED]
    lines = [f"Missing: {number_text(value, 16)}" for value in report.missing[:_MOST_NAMED]]
    lines += [f"Spurious: #{i + 1}, {number_text(report.eigenvalues[i], 16)}" for i in named]
    if len(report.spurious) > len(named):
        lines.append(f"… and {len(report.spurious) - len(named)} more; --json lists them all")
    return lines


def _table(report: Measurements, found: list[Finding]) -> Table:
    rows = [
        [
            str(i + 1),
            number_text(report.eigenvalues[i], 16),
            digits_text(report.digits[i]),
            "-" if math.isnan(allowed) else f"{allowed:.0f}",
            "-" if math.isnan(error) else f"{error:.0e}",
            cause or "",
        ]
        for i, error, allowed, cause in found
    ]
    columns = ["#", "value", "proved digits", "condition allows", "backward error"]
    caption = "Worst first" + (
        f", {len(rows)} of {len(report.digits)}" * (len(rows) < len(report.digits))
    )
    return Table(caption, [*columns, "" if report.passed else "cause"], rows)


def _reference_line(report: Measurements) -> str:
    reference = report.reference
    origin = (
        "loaded from a file and not proved again; first proved" if reference.loaded else "proved"
    )
    return (
        f"Reference: {reference.digits} digits, {origin} by the {reference.engine} engine; "
        f"{reference.zero} at zero, {reference.infinite} at infinity. "
        f"Relative variation ≤ {number_text(report.variation, 2, 'up')}."
    )
