"""The result of ``verify``, and its description."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tropverify.arrays import Array
from tropverify.checks.diagnosis import Diagnosis, attainable_digits
from tropverify.decimals import digits_text, number_text
from tropverify.polynomial import MatrixPolynomial
from tropverify.reference.result import ReferenceSpectrum, rounded_spectrum
from tropverify.sheet import Printable, Sheet, Table, counted

_MOST_NAMED = 10

_MEANINGS = {
    "solver": "the condition number allows more digits, so a better solver can get them",
    "sensitive": "the condition number allows no more in float64; --refine gets the rest",
    "file": "the value is as accurate as the digits that it was written with",
}


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Printable):
    """Computed eigenvalues beside the proved spectrum. Arrays follow the order of the values.

    Attributes
    ----------
    passed : bool
        Whether every value has at least ``min_digits``.
    digits : ndarray
        Proved lower bounds on -log₁₀ of the relative errors, up to ``reference.digits``.
        Zero means that no digit is proved.
    variation : float
        A proved upper bound on the largest relative error, in the pairing that makes it least.
    eigenvalues : ndarray of complex128
        The values that were checked.
    partners : ndarray of int
        Positions in ``reference.eigenvalues``. Those past its end stand for infinity.
    spurious : tuple of int
        Positions of the failing values that copy another, or have no correct digit.
    missing : tuple
        The eigenvalues that those should have been. Empty in a partial check.
    backward_errors, condition_numbers, attainable_digits : ndarray
        Estimates, computed on first use. The condition numbers are those of the true eigenvalues.
    problem, reference, min_digits
    method : str or None
        How `polyeig` computed the values; None if they were given.
    """

    problem: MatrixPolynomial
    eigenvalues: Array
    digits: Array
    min_digits: float
    variation: float
    reference: ReferenceSpectrum
    partners: Array
    spurious: tuple[int, ...]
    method: str | None
    _diagnosis: Diagnosis
    _pair_errors: Array | None = None
    _written_digits: Array | None = None

    @property
    def passed(self) -> bool:
        return self.worst_digits >= self.min_digits

    @property
    def worst_digits(self) -> float:
        return float(self.digits.min())

    @property
    def partial(self) -> bool:
        return len(self.eigenvalues) < self.problem.eigenvalue_count

    @property
    def missing(self) -> tuple[Any, ...]:
        return () if self.partial else tuple(partner_of(self, i) for i in self.spurious)

    @cached_property
    def backward_errors(self) -> Array:
        return self._backward_errors(np.arange(len(self.digits)))

    @cached_property
    def condition_numbers(self) -> Array:
        return self._condition_numbers(np.arange(len(self.digits)))

    @property
    def attainable_digits(self) -> Array:
        return attainable_digits(self.condition_numbers)

    def __bool__(self) -> bool:
        return self.passed

    def _backward_errors(self, chosen: Array) -> Array:
        if self._pair_errors is not None:
            return np.asarray(self._pair_errors[chosen])
        return self._diagnosis.backward_errors(self.eigenvalues[chosen])

    def _condition_numbers(self, chosen: Array) -> Array:
        truth = rounded_spectrum(self.reference)[self.partners[chosen]]
        return self._diagnosis.condition_numbers(truth)

    def _sheet(self) -> Sheet:
        return describe(self)


class Finding(NamedTuple):
    """One value, and why it fails if it does: spurious, file, sensitive or solver."""

    position: int
    backward_error: float
    attainable_digits: float
    cause: str | None


def partner_of(report: Verification, position: int) -> Any:
    finite, partner = report.reference.eigenvalues, report.partners[position]
    return finite[partner] if partner < len(finite) else math.inf


def with_written_digits(report: Verification, written: Array | None) -> Verification:
    """The report, aware of how many digits a file gave each value."""
    return replace(report, _written_digits=written)


def findings(report: Verification, most: int | None) -> list[Finding]:
    """The worst values first. Only those that are asked for cost a diagnosis."""
    chosen = np.argsort(report.digits, kind="stable")[:most]
    if len(chosen) == len(report.digits):
        errors, allowed = report.backward_errors[chosen], report.attainable_digits[chosen]
    else:
        errors = report._backward_errors(chosen)
        allowed = attainable_digits(report._condition_numbers(chosen))
    rows = zip(chosen.tolist(), errors.tolist(), allowed.tolist(), strict=True)
    return [Finding(i, error, limit, _cause(report, i, error, limit)) for i, error, limit in rows]


def verdict(report: Verification) -> str:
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


def describe(report: Verification, most: int | None = 8) -> Sheet:
    """The verdict, what is missing or spurious, and a table of the ``most`` worst values."""
    found = findings(report, most)
    blocks: list[str | Table] = [*_file_note(report), *_losses(report), _table(report, found)]
    causes = {finding.cause for finding in found}
    blocks += [f"{cause}: {meaning}." for cause, meaning in _MEANINGS.items() if cause in causes]
    if report.method:
        blocks.append(f"Values from polyeig ({report.method}).")
    blocks.append(_reference_line(report))
    return Sheet(verdict(report), blocks, "good" if report.passed else "bad")


def _cause(report: Verification, i: int, backward_error: float, allowed: float) -> str | None:
    if report.digits[i] >= report.min_digits:
        return None
    if _is_limited_by_file(report)[i]:
        return "file"
    # At zero and infinity there is no condition number, and the backward error must decide.
    stable = backward_error < 1e-13 if math.isnan(allowed) else report.digits[i] >= allowed - 2
    if i in report.spurious and not allowed < 2:
        return "spurious"
    return "sensitive" if stable else "solver"


def _is_limited_by_file(report: Verification) -> Array:
    written = report._written_digits
    if written is None:
        return np.zeros(len(report.digits), dtype=bool)
    explained = (report.digits >= np.maximum(written - 1.5, 0.5)) & (
        written < report.min_digits + 1.5
    )
    return np.asarray(explained & (report.digits < report.min_digits))


def _file_note(report: Verification) -> list[str]:
    limited = _is_limited_by_file(report)
    if report._written_digits is None or not limited.any():
        return []
    least = report._written_digits[limited].min()
    return [
        f"The file itself carries only about {least:.0f} significant digits. Save the eigenvalues "
        "with 17 (format long, or %.17g), or lower --min-digits."
    ]


def _losses(report: Verification) -> list[str]:
    named = report.spurious[:_MOST_NAMED]
    lines = [f"Missing: {number_text(value, 16)}" for value in report.missing[:_MOST_NAMED]]
    lines += [f"Spurious: #{i + 1}, {number_text(report.eigenvalues[i], 16)}" for i in named]
    if len(report.spurious) > len(named):
        lines.append(f"… and {len(report.spurious) - len(named)} more; --json lists them all")
    return lines


def _table(report: Verification, found: list[Finding]) -> Table:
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


def _reference_line(report: Verification) -> str:
    reference = report.reference
    origin = (
        "loaded from a file and not proved again; first proved" if reference.loaded else "proved"
    )
    return (
        f"Reference: {reference.digits} digits, {origin} by the {reference.engine} engine; "
        f"{reference.zero} at zero, {reference.infinite} at infinity. "
        f"Relative variation ≤ {number_text(report.variation, 2, 'up')}."
    )
