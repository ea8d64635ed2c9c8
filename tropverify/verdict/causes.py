"""Why each value of a verification fails, if it does."""

import math
from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.verdict.measurements import Measurements
from tropverify.verdict.sensitivity import attainable_digits


class Finding(NamedTuple):
    """One value, and why it fails if it does: spurious, file, sensitive or solver."""

    position: int
    backward_error: float
    attainable_digits: float
    cause: str | None


def findings(report: Measurements, most: int | None) -> list[Finding]:
    """The worst values first. Only those that are asked for cost a diagnosis."""
    chosen = np.argsort(report.digits, kind="stable")[:most]
    if len(chosen) == len(report.digits):
        errors, allowed = report.backward_errors[chosen], report.attainable_digits[chosen]
    else:
        errors = report._backward_errors(chosen)
        allowed = attainable_digits(report._condition_numbers(chosen))
    rows = zip(chosen.tolist(), errors.tolist(), allowed.tolist(), strict=True)
    return [Finding(i, error, limit, _cause(report, i, error, limit)) for i, error, limit in rows]


def _cause(report: Measurements, i: int, backward_error: float, allowed: float) -> str | None:
    if report.digits[i] >= report.min_digits:
        return None
    if is_limited_by_file(report)[i]:
        return "file"
    # At zero and infinity there is no condition number, and the backward error must decide.
    stable = backward_error < 1e-13 if math.isnan(allowed) else report.digits[i] >= allowed - 2
    if i in report.spurious and not allowed < 2:
        return "spurious"
    return "sensitive" if stable else "solver"


def is_limited_by_file(report: Measurements) -> Array:
    written = report._written_digits
    if written is None:
        return np.zeros(len(report.digits), dtype=bool)
    explained = (report.digits >= np.maximum(written - 1.5, 0.5)) & (
        written < report.min_digits + 1.5
    )
    return np.asarray(explained & (report.digits < report.min_digits))
