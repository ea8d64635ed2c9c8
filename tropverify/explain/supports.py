"""When a check fails, see whether the solver left out supported unknowns that the matrices have."""

import numpy as np

from tropverify.explain.case import Case
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.problem.polynomial import is_symmetric, pattern_of, sparse_matrices

_REMEDY = "keep only the others with free= (--free FILE)"
_ZERO_BELOW = 1e-6  # of the least value
_SAME_WITHIN = 1e-4  # as a printed value is


def supports_left_in(case: Case) -> list[str]:
    P = case.problem
    if case.passed or P.degree != 1 or origin_of(P).free or not len(case.eigenvalues):
        return []
    if case.faults.accurate.all():
        count = _uncoupled_behind(case)
        sentence = (
            "All that are missing belong to unknowns that are coupled to no other, as supports "
            f"are; there are {count} such. If the solver left them out, {_REMEDY}."
        )
        return [sentence] if count else []
    is_mostly_wrong = 2 * case.faults.accurate.sum() < len(case.eigenvalues)
    sentence = (
        "The first matrix is singular, as a stiffness without its supports is, and the values are "
        "higher than its eigenvalues, as supports would make them. If the solver left out "
        f"supported unknowns, {_REMEDY}."
    )
    is_likely = is_mostly_wrong and is_symmetric(P, conjugated=True)
    return [sentence] if is_likely and _are_raised(case.eigenvalues, case.finite_spectrum) else []


def _are_raised(values: Array, spectrum: Array) -> bool:
    """By Cauchy's interlacing, leaving out rows and columns lowers no eigenvalue of K - λM."""
    given, own = np.sort(values.real), np.sort(spectrum.real)[: len(values)]
    has_lost_a_zero = len(own) > 0 and abs(own[0]) < _ZERO_BELOW * given[0]
    return bool(has_lost_a_zero and (given[: len(own)] >= own * (1 - _SAME_WITHIN)).all())


def _uncoupled_behind(case: Case) -> int:
    """How many rows have only a diagonal entry, if every missing eigenvalue is of such a row."""
    missing = [complex(z) for z in case.missing]
    if not missing:
        return 0
    pattern = pattern_of(case.problem)
    is_alone = (np.diff(pattern.indptr) == 1) & pattern.diagonal()
    K, M = (A.diagonal()[is_alone] for A in sparse_matrices(case.problem))
    with np.errstate(all="ignore"):
        own = np.unique(np.where(M == 0, np.inf, -K / M))
        are_theirs = all(np.isclose(own, z, rtol=_SAME_WITHIN**3, atol=0).any() for z in missing)
    return int(is_alone.sum()) if are_theirs and not is_alone.all() else 0
