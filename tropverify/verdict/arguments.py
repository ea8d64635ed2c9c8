"""Check what `verify` was given, and settle what it claims."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

from tropverify.eigensolve import METHODS
from tropverify.engines.choice import Proof, check_engine, require_regular
from tropverify.engines.task import Task
from tropverify.errors import InputError, WrongCount
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.scalars import Exact, Extended
from tropverify.kernel.claims.claim import Claim, check_k
from tropverify.kernel.claims.regions import rounded_inwards
from tropverify.kernel.problem.entries import as_array
from tropverify.kernel.problem.family import spread_of
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.problem.polynomial import MatrixPolynomial, fits_dense
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.limits import MAX_DIGITS, check_choice
from tropverify.matching.distances import as_points
from tropverify.policy.asking import Asking, Rule, as_of_a_stable_solver
from tropverify.reference import ReferenceSpectrum, spectrum_of

_DIGITS_FOR_FLOAT64 = 20
# Just past what float64 holds. The digits between cost a large proof a Newton step.
_DIGITS_FOR_A_LARGE_PROOF = 17
_LARGE = 200
_SPARE_DIGITS = 3  # of the reference, so that its radii hardly lower a value's digits
_MOST_UNASKED_DIGITS = 200  # longer values are measured only so far, to bound the time
_FLOAT64_BITS = 53


def check_options(
    min_digits: object,
    method: str,
    engine: str,
    atol: object,
    min_vector_digits: object,
    min_part_digits: object,
) -> None:
    """Refuse the options that are wrong whatever the problem is."""
    check_choice("method", method, METHODS)
    check_engine(engine)
    if not (isinstance(min_digits, Asking) or _is_auto(min_digits)):
        _check_digits(min_digits, "min_digits")
    if min_vector_digits is not None:
        _check_digits(min_vector_digits, "min_vector_digits")
    if min_part_digits is not None:
        _check_digits(min_part_digits, "min_part_digits")
    is_number = (
        isinstance(atol, Real) and not isinstance(atol, bool) and 0 <= float(atol) < math.inf
    )
    if not (is_number or atol is None or _is_auto(atol)):
        raise InputError(f'atol must be "auto" or a finite number, at least 0; got {atol!r}')


def given_values(P: MatrixPolynomial, eigenvalues: Any) -> list[Extended]:
    """A batched solver takes a stack of matrices, which is here one polynomial."""
    rows = as_array(eigenvalues)
    if isinstance(rows, list | tuple) or getattr(rows, "ndim", 0) == 2:
        shapes = [getattr(row, "shape", (len(row),) if type(row) is list else ()) for row in rows]
        if shapes == [(P.n,)] * (P.degree + 1):
            raise InputError(
                f"these are {len(shapes)} matrices with a row of values for each, and a stack of "
                "matrices stands for one polynomial; verify each matrix with its own row"
            )
    return as_points(eigenvalues, "eigenvalues")


def asking_for(min_digits: Any, atol: Any, P: MatrixPolynomial, eps: Array) -> Asking:
    """The commands, which know the values' file, give an `Asking` in place of a number."""
    asking: Asking = min_digits
    own = eps if len(eps) else EPS
    if _is_auto(min_digits):
        asking = as_of_a_stable_solver(P.eigenvalue_count, own)
    elif not isinstance(min_digits, Asking):
        asking = Asking(float(min_digits), eps=own)
    is_automatic = _is_auto(atol) or (atol is None and asking.rule is not Rule.STATED)
    return asking._replace(atol=None if is_automatic else float(atol or 0))


def _is_auto(option: object) -> bool:
    return isinstance(option, str) and option == "auto"


def _check_digits(min_digits: object, name: str) -> None:
    most = MAX_DIGITS - _SPARE_DIGITS
    if not isinstance(min_digits, Real) or not 0 <= float(min_digits) <= most:
        raise InputError(f"{name} must be a number from 0 to {most}; got {min_digits!r}")
    if 0 < float(min_digits) < 0.1:
        raise InputError(f"{name} counts digits, and {min_digits} looks like a tolerance")


def digits_needed(values: list[Extended], min_digits: float, part_digits: float, size: int) -> int:
    """Enough to decide the check, and to measure every digit that the values carry."""
    parts = [part for value in values if isinstance(value, Exact) for part in value if part]
    odd_parts = (part.numerator // (part.numerator & -part.numerator) for part in parts)
    bits = max((odd.bit_length() for odd in odd_parts), default=0)
    carried = bits * math.log10(2) if bits > _FLOAT64_BITS else 0
    wanted = max(min(carried, _MOST_UNASKED_DIGITS), min_digits)
    if part_digits:  # even a part that is as small as a rounding must be measured
        wanted = min(
            max(wanted, _DIGITS_FOR_A_LARGE_PROOF + part_digits), MAX_DIGITS - _SPARE_DIGITS
        )
    least = _DIGITS_FOR_A_LARGE_PROOF if size > _LARGE else _DIGITS_FOR_FLOAT64
    return max(math.ceil(wanted) + _SPARE_DIGITS, least)


def least_digits(min_digits: float) -> int:
    """Enough to decide the check, unless a value or an eigenvalue lies very near a limit."""
    return math.ceil(max(min_digits, 1)) + _SPARE_DIGITS


def settled_claim(
    P: MatrixPolynomial, claim: Claim | None, count: int | None, partial: bool
) -> Claim | None:
    """With k filled in from the ``count`` of the values, if there are any."""
    size = P.eigenvalue_count
    if claim is not None and partial:
        raise InputError("partial makes no claim, so leave it out beside which, target or region")
    if count == 0 and (claim is None or (claim.is_ranked and claim.k is None)):
        raise InputError(
            'the list of eigenvalues is empty, which only a region or which="finite" allows'
        )
    if count is not None and (count > size or (count < size and claim is None and not partial)):
        if isinstance(P, SingularValues):
            raise InputError(
                f"got {count} singular values, and a {P.shape[0]}×{P.shape[1]} matrix has {size}"
                + "; say which these are with --which largest or smallest" * (count < size)
            )
        if fits_dense(P) and spread_of(P).is_exact:
            require_regular(P)
        advice = (
            '. To see which are missing, give which="finite" (--which finite). If they are meant '
            "to be only some, say which with --which, --target or --disc, or check just their "
            "digits with --partial (partial=True). Infinite ones are listed as Inf. If your "
            "program dropped the unknowns at supports, give --free (free=)"
        )
        what = "matrix" if origin_of(P).is_standard else f"polynomial of degree {P.degree}"
        raise WrongCount(
            f"wrong number of eigenvalues: got {count}, and a {P.n}×{P.n} {what} has {size}"
            + advice * (count < size)
        )
    if claim is None:
        return None
    if claim.is_ranked and claim.k is None:
        claim = replace(claim, k=count)
    elif claim.k is not None and count is not None and count > claim.k:
        raise InputError(f"k is {claim.k}, and there are {count} values")
    check_k(claim, size)
    return claim


def proof_in(reference: object, P: MatrixPolynomial, task: Task, min_digits: float) -> Proof:
    """The caller's reference, if it can serve."""
    if not isinstance(reference, ReferenceSpectrum):
        raise InputError("reference must come from reference_spectrum or load_reference")
    count = len(reference.eigenvalues) + reference.infinite
    is_cut = reference.region is None and count != P.eigenvalue_count
    if reference.fingerprint != P.fingerprint or is_cut:
        raise InputError("the reference belongs to a different problem: their hashes differ")
    if reference.region is not None and task.claim is None and not task.partial:
        raise InputError(
            "the reference is partial: it has the eigenvalues with "
            f"{rounded_inwards(reference.region)!r}, "
            "which does not cover the whole spectrum"
        )
    if reference.digits < min_digits:
        raise InputError(
            f"the reference has {reference.digits} digits, too few to check for {min_digits:g}"
        )
    return Proof(spectrum_of(reference), reference.engine)
