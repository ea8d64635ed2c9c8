"""Why each value of a verification fails, if it does."""

import math
from typing import NamedTuple

import numpy as np

from tropverify.explain.case import Case
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.policy.rounding import is_single
from tropverify.policy.sensitivity import STABLE

MEANINGS = {
    "solver": "the problem is not to blame, so a better solver can get more digits",
    "sensitive": "rounding the entries can cause such an error; solve --refine gets the rest",
    "multiple": "the eigenvalue is defective or nearly so, and ordinary solvers get no more",
    "file": "the value is as accurate as the digits that it was written with",
    "matrix file": "the rounding of the entries in their file can move the eigenvalue so far",
    "single precision": "the values are float32, and as accurate as that allows; solve in float64",
    "rounded zero": "a rigid-body mode: zero but for rounding, so it has no relative digits to get",
    "rounded infinity": "infinite but for rounding, so it has no relative digits to get",
    "uncertainty": "the value may be right, but the entries' tolerance moves the eigenvalue so far",
    "outside": "this eigenvalue is not among those that were claimed",
    "part": "the value as a whole is accurate, but its real or imaginary part has too few digits",
    "vector": "the value is right, and its eigenvector is wrong or lacks the proved digits asked",
}

# A stable solver may fall this far short of what one rounding of each entry leaves.
_SLACK_DIGITS = 2
_SLACK_OF_A_FILE = 1.5  # digits that a value may lack, and yet be as good as its file
_STABLE_IN_SINGLE = 1e-5  # the backward error of a stable float32 solver
# Eigenvalues this near, in units of the error and of their modulus, act as one.
_CLUSTER_WIDTH = 10
_CLUSTER_SHARE = 1e-3


class Finding(NamedTuple):
    position: int
    backward_error: float
    attainable_digits: float
    cause: str | None


def findings(case: Case, most: int | None) -> list[Finding]:
    """The worst values first. Only those that are asked for cost a diagnosis."""
    harmless = case.faults.at_an_end.copy()
    harmless[list(case.by_atol)] = True
    chosen = np.lexsort((case.digits, harmless, ~case.failing))[:most]
    return _explained(case, chosen)


def causes(case: Case) -> tuple[str | None, ...]:
    found = {f.position: f.cause for f in _explained(case, np.flatnonzero(case.failing))}
    return tuple(found.get(i) for i in range(len(case.digits)))


def _explained(case: Case, chosen: Array) -> list[Finding]:
    if len(chosen) == len(case.digits):
        errors, allowed = case.backward_errors[chosen], case.attainable_digits[chosen]
    else:
        errors, allowed = case.backward_errors_of(chosen), case.attainable_digits_of(chosen)
    digits = case.digits[chosen]
    values, distances = case.eigenvalues[chosen], case.judgement.distances[chosen]
    is_stable = errors <= STABLE
    is_number = np.isfinite(values)
    is_copy = case.faults.copies[chosen]
    is_sensitive = is_number & ~is_copy & (digits >= allowed - _SLACK_DIGITS)
    # Without a digit, only a small backward error tells a stable solver's value from a stray one.
    is_sensitive &= ~case.faults.spurious[chosen] | is_stable
    is_zero = case.is_rounded_zero(chosen)
    is_wrong = ~(case.faults.accurate | case.faults.at_an_end)[chosen]
    is_unexplained = is_wrong & is_number & ~is_copy
    is_multiple = _are_at_defective_ones(case, chosen, is_unexplained)
    allowed = np.where(is_multiple, np.nan, allowed)
    rules = [
        (~case.failing[chosen], None),
        (case.faults.outside[chosen], "outside"),
        (case.faults.accurate[chosen], "vector"),
        (case.faults.uncertain[chosen], "uncertainty"),
        (case.lacks_a_part[chosen], "part"),
        (
            is_single(case.eigenvalues) & ~is_copy & (errors <= _STABLE_IN_SINGLE),
            "single precision",
        ),
        (case.faults.at_an_end[chosen] & is_zero, "rounded zero"),
        (case.faults.at_an_end[chosen], "rounded infinity"),
        (is_limited_by_file(case)[chosen], "file"),
        (is_multiple, "multiple"),
        (is_sensitive, "sensitive"),
        (is_limited_by_matrices(case, chosen), "matrix file"),
        # Stable in norm and yet far off: the solver ignores the scale of the entries.
        (is_stable & is_unexplained & np.isfinite(distances), "solver"),
        (case.faults.spurious[chosen], "spurious"),
    ]
    words = [next((word for mask, word in rules if mask[k]), "solver") for k in range(len(chosen))]
    return list(map(Finding, chosen.tolist(), errors.tolist(), allowed.tolist(), words))


def _are_at_defective_ones(case: Case, chosen: Array, among: Array) -> Array:
    found = np.zeros(len(chosen), dtype=bool)
    if case.judgement.spectrum.is_definite or case.sensitivity.is_singular:
        return found
    distances = case.judgement.distances[chosen]
    suspects = np.flatnonzero(among & np.isfinite(distances))
    moduli = np.abs(case.finite_spectrum[case.partners[chosen[suspects]]])
    reach = np.minimum(_CLUSTER_WIDTH * distances[suspects], _CLUSTER_SHARE * moduli)
    suspects = suspects[case.gaps(chosen[suspects]) <= reach]
    if len(suspects):
        values = case.eigenvalues[chosen[suspects]]
        found[suspects] = case.sensitivity.are_stable_and_defective(values)
    return found


def is_limited_by_matrices(case: Case, chosen: Array) -> Array:
    """The values may be those of the matrices as they were before they were written."""
    limited = ~(case.faults.accurate | case.faults.spurious | case.faults.at_an_end)[chosen]
    limited &= ~case.faults.uncertain[chosen]
    if case.problem.entry_digits is None or case.method:  # our solver had the rounded entries
        return np.zeros_like(limited)
    suspects = chosen[limited]
    limited[limited] = 10.0 ** -case.digits[suspects] <= case.rounding_errors_of(suspects)
    return np.asarray(limited)


def is_limited_by_file(case: Case) -> Array:
    written = digits_in_file(case)
    explained = case.digits >= np.maximum(written - _SLACK_OF_A_FILE, 0.5)
    too_few = written < case.asked_digits + _SLACK_OF_A_FILE
    explained &= ~case.faults.uncertain
    return np.asarray(explained & too_few & ~case.faults.accurate & ~case.faults.copies)


def digits_in_file(case: Case) -> Array:
    written = case.written_digits
    unlimited = written is None or is_single(case.eigenvalues)
    return np.full(len(case.digits), math.inf) if unlimited else np.asarray(written)
