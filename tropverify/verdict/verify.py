"""``verify``: how many digits of each computed eigenvalue are right, and is any missing?"""

import math
from dataclasses import replace
from functools import partial as bind
from typing import Any

import numpy as np

from tropverify.display import cost
from tropverify.display.progress import notice, timed
from tropverify.eigensolve import cost_of_a_solve, solve
from tropverify.engines.choice import prove
from tropverify.engines.task import Task
from tropverify.errors import CertificationError, InputError, SingularPolynomialError
from tropverify.explain.case import Case
from tropverify.explain.singular_values import HINT, seem_singular
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import Exact, Extended
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.claims.claim import Claim, claim_from
from tropverify.kernel.claims.regions import Box, Disc, covers, rounded_inwards
from tropverify.kernel.problem.family import centre_of, is_family, spread_of
from tropverify.kernel.problem.integer_form import IntegerPolynomial, looks_singular
from tropverify.kernel.problem.polynomial import MatrixPolynomial, PolynomialLike
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.kernel.verdict.demands import Demands
from tropverify.kernel.verdict.frequencies import as_eigenvalues, checked_unit
from tropverify.matching.distances import as_points, precision_of
from tropverify.policy.asking import DEFAULT_DIGITS
from tropverify.reference import ReferenceSpectrum, as_problem, restricted
from tropverify.solvers.sparse.factors import Factorize
from tropverify.verdict import arguments
from tropverify.verdict.assessment import assessed, decided, is_singular
from tropverify.verdict.given_vectors import as_vectors
from tropverify.verdict.result import Verification
from tropverify.verdict.vectors import check_vectors, digits_to_try_for


@exclusive
@timed
def verify(
    P: PolynomialLike,
    eigenvalues: Any = None,
    min_digits: float | str = DEFAULT_DIGITS,
    *,
    eigenvectors: Any = None,
    partial: bool = False,
    method: str = "tropical",
    refine: bool = False,
    engine: str = "auto",
    reference: ReferenceSpectrum | None = None,
    which: str | None = None,
    target: Any = None,
    region: Disc | Box | None = None,
    k: int | None = None,
    skip: int = 0,
    atol: float | str | None = None,
    frequencies: str | None = None,
    min_vector_digits: float | None = None,
    min_part_digits: float | None = None,
    factorize: Factorize | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    singular: bool = False,
    timeout: float | None = None,
) -> Verification:
    """Prove how many digits of each computed eigenvalue are right, and find any that is missing.

    Parameters
    ----------
    P : MatrixPolynomial, list of coefficients, or one matrix A for A - λI
        The problem. The results of `uncertain` and `singular_values_of` are accepted too.
    eigenvalues : list of numbers or `Solution`, optional
        The values to check, in any order. Unless ``which``, ``target``, ``region`` or ``partial``
        is given, they must be all nd eigenvalues, with ``inf`` for the infinite ones. Without them,
        the values of `polyeig` are checked.
    min_digits : float or "auto"
        The correct digits that every value must have. "auto" asks of each value about what a
        stable solver gets at the values' own precision, and makes "auto" the default ``atol``.
    eigenvectors : array of shape (n, len(eigenvalues)), optional
        The eigenvectors as columns. Each must have a correct digit, unless no stable solver could
        get one. With "auto", each must be as good as such a solver's. A value and its vector also
        fail if their backward error is above 10^(-min_digits/2).
    partial : bool
        Check only the digits of the given values, and not whether any eigenvalue is missing.
    method, refine
        These go to `polyeig`, when no eigenvalues are given.
    engine, factorize, jobs, scheduler, timeout
        These say how the proof runs, as in `reference_spectrum`.
    reference : ReferenceSpectrum, optional
        A spectrum of this same problem that was proved before. It takes the place of a new proof.
    which : {"finite", "smallest", "largest", "leftmost", "rightmost", "nearest"}, optional
        Claim that the values are all the finite eigenvalues, or the first ones in this order.
        SciPy's "SM", "LM", "SA", "SR", "LA" and "LR" are accepted too. Beside ``sigma``, SciPy's
        ``which`` means something else: ``eigsh(sigma=0, which="LM")`` is ``target=0`` here.
    target : number, optional
        Claim that the values are the eigenvalues nearest to this number.
    region : Disc or Box, optional
        Claim that the values are all the eigenvalues in this region. With ``which`` or ``target``,
        they are the first ones among those in the region.
    k : int, optional
        How many eigenvalues the claim is about. The default is the number of values.
    skip : int
        Skip this many eigenvalues at the start of the order: ``skip=2`` starts at the third.
    atol : float or "auto", optional
        A value also passes if its absolute error is at most this. "auto" accepts only values that
        stand for a zero which rounding has moved, such as rigid-body modes.
    frequencies : {"hz", "rad"}, optional
        The values are frequencies in this unit. They mean λ = ω² for K - λM, and λ = iω for a
        quadratic. Real frequencies of a damped quadratic are compared with Im λ alone.
    min_vector_digits : float, optional
        The correct digits that every eigenvector must have.
    min_part_digits : float, optional
        The correct digits that the real and the imaginary part of each value must both have. Use
        it where a small part matters, such as a damping or a loss.
    singular : bool
        Allow P to be singular or rectangular. Unless you make another claim, the values must be
        all the finite points where its rank drops.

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
    >>> verify([6, -5, 1], [3.0], which="smallest").passed
    False
    """
    P = as_problem(P, singular)
    arguments.check_options(min_digits, method, engine, atol, min_vector_digits, min_part_digits)
    unit, claim = checked_unit(frequencies, P.degree), claim_from(which, target, region, k, skip)
    if isinstance(P, SingularValues) and (unit or refine or method != "tropical"):
        raise InputError("frequencies, method and refine do not apply to singular values")
    if eigenvalues is None and (eigenvectors is not None or unit):
        raise InputError("eigenvectors or frequencies were named, and no eigenvalues were given")
    if eigenvectors is not None and not spread_of(P).is_exact:
        raise InputError("eigenvectors are checked only for exact entries, so leave them out")
    if min_vector_digits is not None and eigenvectors is None:
        raise InputError("min_vector_digits needs eigenvectors")
    values = [] if eigenvalues is None else arguments.given_values(P, eigenvalues)
    asking = arguments.asking_for(min_digits, atol, P, precision_of(eigenvalues, len(values)))
    min_digits, part_digits = asking.most, float(min_part_digits or 0)
    digits = arguments.digits_needed(values, min_digits, part_digits, P.eigenvalue_count)
    if unit:
        claim = _claim_of_frequencies(P, values, claim, partial)
        most_digits = max(digits, getattr(reference, "digits", 0))
        values = as_eigenvalues(values, unit, P.degree, most_digits)
    if singular and claim is None and not partial and not _is_whole_and_regular(P, len(values)):
        claim = Claim("finite")
    claim = arguments.settled_claim(P, claim, None if eigenvalues is None else len(values), partial)
    partial = partial and eigenvalues is not None and len(values) < P.eigenvalue_count
    vectors = None if eigenvectors is None else as_vectors(eigenvectors, P, len(values))
    task = Task(
        digits,
        claim,
        partial,
        singular,
        _as_hints(values),
        None if isinstance(P, SingularValues) else vectors,
        None if vectors is None else digits_to_try_for(P, min_vector_digits),
        engine=engine,
        factorize=factorize,
        jobs=jobs,
        scheduler=scheduler,
        least_digits=None if part_digits or not values else arguments.least_digits(min_digits),
        atol=asking.atol or 0.0,
    )
    if not isinstance(P, SingularValues) and not unit and seem_singular(P, task.values):
        notice(f"these values seem to be {HINT}")  # the proof may take long
    if eigenvalues is None and claim is None and not refine and not isinstance(P, SingularValues):
        cost.check_memory(*cost_of_a_solve(P, True))
    proof = (
        prove(P, task) if reference is None else arguments.proof_in(reference, P, task, min_digits)
    )
    if not singular and is_singular(P, proof.spectrum):
        raise SingularPolynomialError()
    solution = None
    if eigenvalues is None and isinstance(P, SingularValues):
        values = as_points([*map(complex, restricted(P, proof, claim).eigenvalues)][::-1], "values")
    elif eigenvalues is None:
        refine = refine or is_singular(P, proof.spectrum)  # QZ means nothing there
        own = proof if refine and not is_family(P) else None
        solution = solve(
            centre_of(P), method, task, vectors=claim is None or not singular, proof=own
        )
        values = as_points(solution, "eigenvalues")
    plain = Demands(
        claim, partial, part_digits=part_digits, divergence=bool(unit and P.degree == 2)
    )
    assess = bind(assessed, P, values, plain, asking, reference)
    proof, case = decided(P, task, proof, assess)
    if partial and reference is not None:
        _require_cover_of(reference, case)
    elif partial and proof.spectrum.is_inexact:
        try:
            _require_cover_of(case.reference, case)
        except InputError as error:
            raise CertificationError(f"with this uncertainty, {error}") from None
    if eigenvalues is None and solution is None:
        case = replace(case, method="proof")
    if solution is not None:
        name = method + (", refined" if refine else "")
        case = replace(case, method=name, solver_errors=solution.backward_errors)
    if vectors is not None:
        check = check_vectors(case, vectors, proof, task, min_vector_digits)
        case = replace(case, vectors=check)
    return Verification(replace(case, frequencies=unit))


def _claim_of_frequencies(
    P: MatrixPolynomial, values: list[Extended], claim: Claim | None, partial: bool
) -> Claim | None:
    """A quadratic has ±iω, and a list of frequencies names each pair once."""
    if P.degree == 1 or partial or any(isinstance(f, Exact) and f.re < 0 for f in values):
        return claim
    if claim is None and len(values) != P.n:
        return None
    claim = claim or Claim("finite")
    return claim if claim.region else replace(claim, region=Box(im=(0, None)))


def _as_hints(values: list[Extended]) -> Array:
    """A finite value beyond the range of float64 stays finite."""
    points = np.array([complex(value) for value in values], dtype=complex)
    is_finite = np.array([isinstance(value, Exact) for value in values], dtype=bool)
    return np.where(is_finite, np.nan_to_num(points), points)


def _is_whole_and_regular(P: MatrixPolynomial, count: int) -> bool:
    return count == P.eigenvalue_count and not looks_singular(IntegerPolynomial.of(P))


def _require_cover_of(reference: ReferenceSpectrum, case: Case) -> None:
    """A value that fails where the reference has not looked may yet be right."""
    if reference.region is None:
        return
    for z in case.eigenvalues[~case.faults.accurate].tolist():
        reach = 2 * 10.0 ** -max(case.min_digits, 1) * abs(z)
        if not (math.isfinite(reach) and covers(reference.region, Disc(z, reach))):
            raise InputError(
                "the reference has all the eigenvalues with "
                f"{rounded_inwards(reference.region)!r}, "
                f"which does not cover the value {z:.6g}"
            )
