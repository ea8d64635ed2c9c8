"""``verify``: how many digits of each computed eigenvalue are right, and is any missing?"""

import math
from numbers import Real
from typing import Any

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.scalars import Exact, Extended
from tropverify.arithmetic.threads import exclusive
from tropverify.display import progress
from tropverify.eigensolve import METHODS, solve
from tropverify.errors import InputError
from tropverify.limits import MAX_DIGITS, check_choice
from tropverify.matching.distances import as_points
from tropverify.problem.polynomial import MatrixPolynomial, PolynomialLike, as_polynomial
from tropverify.reference.choice import reference_spectrum, require_regular
from tropverify.reference.result import ReferenceSpectrum
from tropverify.verdict.digits import Comparison
from tropverify.verdict.result import Verification
from tropverify.verdict.sensitivity import Diagnosis, accurate_backward_errors, as_vectors

_DIGITS_FOR_FLOAT64 = 20
_SPARE_DIGITS = 3
_MOST_UNASKED_DIGITS = 200


@exclusive
def verify(
    P: PolynomialLike,
    eigenvalues: Any = None,
    min_digits: float = 8,
    *,
    eigenvectors: Any = None,
    partial: bool = False,
    method: str = "tropical",
    refine: bool = False,
    engine: str = "auto",
    reference: ReferenceSpectrum | None = None,
) -> Verification:
    """Prove how many digits of each computed eigenvalue are right, and find any that is missing.

    Parameters
    ----------
    P : MatrixPolynomial or list of coefficients
    eigenvalues : list of numbers or `Solution`, optional
        All nd of them in any order, with ``inf`` for the infinite ones. By default, `polyeig`'s.
    min_digits : float
        The check passes if every value has at least this many proved digits.
    eigenvectors : array of shape (n, len(eigenvalues)), optional
        Their backward errors are reported, from an accurately computed residual.
    partial : bool
        The values are only some of the eigenvalues, as from ARPACK.
    method, refine
        For `polyeig`, when no eigenvalues are given.
    engine : str
        For `reference_spectrum`.
    reference : ReferenceSpectrum, optional
        A spectrum of this very problem, to use in place of a new proof.

    Returns
    -------
    Verification

    Raises
    ------
    InputError, SingularPolynomialError, CertificationError

    Examples
    --------
    >>> report = verify([6, -5, 1], [2.0, 2.0])
    >>> report.passed, [complex(value) for value in report.missing]
    (False, [(3+0j)])
    """
    P = as_polynomial(P)
    check_choice("method", method, METHODS)
    check_min_digits(min_digits)
    if eigenvalues is None and eigenvectors is not None:
        raise InputError("eigenvectors were given without their eigenvalues")
    values = [] if eigenvalues is None else _counted_values(P, eigenvalues, partial)
    vectors = None if eigenvectors is None else as_vectors(eigenvectors, P.n, len(values))
    if reference is None:
        reference = reference_spectrum(P, digits_needed(values, min_digits), engine)
    _check_reference(P, reference, min_digits)
    backward_errors = solution = None
    if eigenvalues is None:
        solution = solve(P, method, reference=reference if refine else None)
        values, backward_errors = as_points(solution, "eigenvalues"), solution.backward_errors
    elif vectors is not None:
        backward_errors = accurate_backward_errors(P, values, vectors)
    progress.step("pairing the values with the eigenvalues")
    comparison = Comparison(values, reference)
    partners = comparison.partners(min_digits)
    digits = comparison.digits(partners)
    return Verification(
        problem=P,
        eigenvalues=np.array([complex(value) for value in values]),
        digits=digits,
        min_digits=float(min_digits),
        variation=comparison.variation(),
        reference=reference,
        partners=partners,
        spurious=_spurious(comparison.estimates, digits, min_digits),
        method=None if eigenvalues is not None else method + (", refined" if refine else ""),
        _diagnosis=Diagnosis(P, solution),
        _pair_errors=backward_errors,
    )


def check_min_digits(min_digits: Any) -> None:
    most = MAX_DIGITS - _SPARE_DIGITS
    if not isinstance(min_digits, Real) or not 0 <= float(min_digits) <= most:
        raise InputError(f"min_digits must be a number from 0 to {most}; got {min_digits!r}")
    if 0 < float(min_digits) < 0.1:
        raise InputError(f"min_digits counts digits, and {min_digits} looks like a tolerance")


def digits_needed(values: list[Extended], min_digits: float) -> int:
    """Enough to decide the check, and to measure every digit that the values carry."""
    parts = [part for value in values if isinstance(value, Exact) for part in value if part]
    odd_parts = (part.numerator // (part.numerator & -part.numerator) for part in parts)
    carried = max((odd.bit_length() for odd in odd_parts), default=0) * math.log10(2)
    wanted = max(min(carried, _MOST_UNASKED_DIGITS), min_digits)
    return max(math.ceil(wanted) + _SPARE_DIGITS, _DIGITS_FOR_FLOAT64)


def _counted_values(P: MatrixPolynomial, eigenvalues: Any, partial: bool) -> list[Extended]:
    values, size = as_points(eigenvalues, "eigenvalues"), P.eigenvalue_count
    if not values:
        raise InputError("the list of eigenvalues is empty")
    if len(values) > size or (len(values) < size and not partial):
        require_regular(P)
        advice = "; list infinite ones as Inf, or check only some with --partial (partial=True)"
        raise InputError(
            f"wrong number of eigenvalues: got {len(values)}, and a {P.n}×{P.n} polynomial "
            f"of degree {P.degree} has {size}{advice if len(values) < size else ''}"
        )
    return values


def _check_reference(P: MatrixPolynomial, reference: Any, min_digits: float) -> None:
    if not isinstance(reference, ReferenceSpectrum):
        raise InputError("reference must come from reference_spectrum or load_reference")
    count = len(reference.eigenvalues) + reference.infinite
    if reference.fingerprint != P.fingerprint or count != P.eigenvalue_count:
        raise InputError("the reference belongs to a different problem: their hashes differ")
    if reference.digits < min_digits:
        raise InputError(
            f"the reference has {reference.digits} digits, too few to check for {min_digits:g}"
        )


def _spurious(estimates: Array, digits: Array, min_digits: float) -> tuple[int, ...]:
    """Failing values that resemble no eigenvalue, or far better one that another value has."""
    copies = estimates.max(axis=1) > digits + 3
    return tuple(np.flatnonzero((digits < min_digits) & ((digits < 1) | copies)).tolist())
