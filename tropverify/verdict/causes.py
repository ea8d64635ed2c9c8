"""Why each value of a verification fails, if it does."""

import math
from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.problem.rounding import is_single
from tropverify.verdict.measurements import Measurements
from tropverify.verdict.sensitivity import STABLE

MEANINGS = {
    "solver": "rounding each entry once would leave more digits, so a better solver can get them",
    "sensitive": "rounding each entry once loses as much; solve --refine gets the rest",
    "multiple": "at a defective or nearly defective eigenvalue, a stable solver gets no more",
    "file": "the value is as accurate as the digits that it was written with",
    "single precision": "the values are float32, and as accurate as that allows; solve in float64",
    "rounded zero": "a rigid-body mode: zero but for rounding, so it has no relative digits to get",
    "rounded infinity": "infinite but for rounding, so it has no relative digits to get",
    "outside": "the claim does not take this eigenvalue in",
    "vector": "the value is right, and its eigenvector is wrong or lacks the proved digits asked",
}

# A stable solver may fall this far short of what one rounding of each entry leaves.
_SLACK_DIGITS = 2
_SLACK_OF_A_FILE = 1.5
_STABLE_IN_SINGLE = 1e-5
# Eigenvalues this near, in units of the error and of their modulus, act as one.
_CLUSTER_WIDTH = 10
_CLUSTER_SHARE = 1e-3


class Finding(NamedTuple):
    position: int
    backward_error: float
    attainable_digits: float
    cause: str | None


def findings(report: Measurements, most: int | None) -> list[Finding]:
    """The worst values first. Only those that are asked for cost a diagnosis."""
    harmless = report._at_an_end.copy()
    harmless[list(report.by_atol)] = True
    chosen = np.lexsort((report.digits, harmless, ~report._failing))[:most]
    return _explained(report, chosen)


def causes(report: Measurements) -> tuple[str | None, ...]:
    found = {f.position: f.cause for f in _explained(report, np.flatnonzero(report._failing))}
    return tuple(found.get(i) for i in range(len(report.digits)))


def _explained(report: Measurements, chosen: Array) -> list[Finding]:
    if len(chosen) == len(report.digits):
        errors, allowed = report.backward_errors[chosen], report.attainable_digits[chosen]
    else:
        errors, allowed = report._backward_errors(chosen), report._attainable_digits(chosen)
    judgement, digits = report._judgement, report.digits[chosen]
    values, distances = report.eigenvalues[chosen], judgement.distances[chosen]
    is_stable = errors <= STABLE
    is_number = np.isfinite(values)
    is_copy = judgement.copies[chosen]
    is_sensitive = is_number & ~is_copy & (digits >= allowed - _SLACK_DIGITS)
    # Without a digit, only a small backward error tells a stable solver's value from a stray one.
    is_sensitive &= ~judgement.spurious[chosen] | is_stable
    is_zero = report._is_rounded_zero(chosen)
    is_unexplained = ~judgement.accurate[chosen] & ~report._at_an_end[chosen] & is_number & ~is_copy
    is_multiple = _are_at_defective_ones(report, chosen, is_unexplained)
    allowed = np.where(is_multiple, np.nan, allowed)
    rules = [
        (~report._failing[chosen], None),
        (judgement.outside[chosen], "outside"),
        (judgement.accurate[chosen], "vector"),
        (
            is_single(report.eigenvalues) & ~is_copy & (errors <= _STABLE_IN_SINGLE),
            "single precision",
        ),
        (report._at_an_end[chosen] & is_zero, "rounded zero"),
        (report._at_an_end[chosen], "rounded infinity"),
        (is_limited_by_file(report)[chosen], "file"),
        (is_multiple, "multiple"),
        (is_sensitive, "sensitive"),
        # Stable in norm and yet far off: the solver ignores the scale of the entries.
        (is_stable & is_unexplained & np.isfinite(distances), "solver"),
        (judgement.spurious[chosen], "spurious"),
    ]
    words = [next((word for mask, word in rules if mask[k]), "solver") for k in range(len(chosen))]
    return list(map(Finding, chosen.tolist(), errors.tolist(), allowed.tolist(), words))


def _are_at_defective_ones(report: Measurements, chosen: Array, among: Array) -> Array:
    found = np.zeros(len(chosen), dtype=bool)
    if report.reference.engine == "hermitian" or report._sensitivity.is_singular:
        return found
    distances = report._judgement.distances[chosen]
    suspects = np.flatnonzero(among & np.isfinite(distances))
    moduli = np.abs(report._finite_spectrum[report.partners[chosen[suspects]]])
    reach = np.minimum(_CLUSTER_WIDTH * distances[suspects], _CLUSTER_SHARE * moduli)
    suspects = suspects[report._gaps(chosen[suspects]) <= reach]
    if len(suspects):
        found[suspects] = report._sensitivity.are_stable_and_defective(
            report.eigenvalues[chosen[suspects]]
        )
    return found


def is_limited_by_file(report: Measurements) -> Array:
    written = digits_in_file(report)
    explained = report.digits >= np.maximum(written - _SLACK_OF_A_FILE, 0.5)
    too_few = written < report.min_digits + _SLACK_OF_A_FILE
    judgement = report._judgement
    return np.asarray(explained & too_few & ~judgement.accurate & ~judgement.copies)


def digits_in_file(report: Measurements) -> Array:
    """What the file's format gives each value. A short one among long ones has lost only zeros."""
    written, sizes = report._written_digits, np.abs(report.eigenvalues)
    if written is None or is_single(report.eigenvalues):
        return np.full(len(sizes), math.inf)
    known = np.isfinite(written) & np.isfinite(sizes) & (sizes > 0)
    if not known.any():
        return written
    exponents = np.log10(np.where(known, sizes, 1))
    if report.frequencies and report.problem.degree == 1:
        exponents /= 2
    finest_place = (np.floor(exponents) - written)[known].min()
    by_format = np.minimum(written[known].max(), np.floor(exponents) - finest_place)
    return np.asarray(np.maximum(written, by_format))
