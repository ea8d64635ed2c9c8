"""Choose a proof that settles whether P is stable, and let the kernel draw the outcome from it."""

import math
import sys
import warnings
from dataclasses import replace
from fractions import Fraction
from typing import Any

from tropverify.display import progress
from tropverify.engines.child import within_the_timeout
from tropverify.engines.choice import check_engine, prove
from tropverify.engines.family.engine import announced_seconds
from tropverify.engines.sparse import engine as sparse
from tropverify.engines.task import Task
from tropverify.errors import CertificationError, InputError
from tropverify.kernel.arithmetic.scalars import finite_number
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.messages import step
from tropverify.kernel.problem.family import is_family, spread_of
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    PolynomialLike,
    as_polynomial,
    fits_dense,
)
from tropverify.kernel.verdict.stability import MARGINAL, Criterion, Outcome
from tropverify.limits import DECIDING_DIGITS, check_count
from tropverify.solvers.sparse.factors import Factorize
from tropverify.stability import family
from tropverify.stability.appraisal import Appraisal
from tropverify.stability.reading import model_of
from tropverify.stability.result import Stability, stability_from, stability_of_a_family
from tropverify.stability.sparse import SparseCheck

_DIGITS = 16


@exclusive
@progress.timed
def check_stability(
    P: PolynomialLike,
    *,
    discrete: bool = False,
    margin: Any = 0,
    neutral: int = 0,
    reach: Any = None,
    engine: str = "auto",
    factorize: Factorize | None = None,
    timeout: float | None = None,
) -> Stability:
    """Prove that every finite eigenvalue has Re λ < 0, or prove one that has not.

    Parameters
    ----------
    P : MatrixPolynomial, list of coefficients, or one matrix A for A - λI
        A list is in ascending powers. Files that are known to be stiffness and mass stand for
        K + λ²M here, and A with E for A - λE. A family from `uncertain` is stable if every
        member is, unstable if one is proved so, and else undecided.
    discrete : bool
        The model steps in time, and stability means |λ| < 1. A system of python-control or SciPy
        says this itself.
    margin : number
        Ask for Re λ < -margin, or for |λ| < 1 - margin. It may be negative.
    neutral : int
        Set aside up to this many eigenvalues that are 0 but for the rounding of the entries, or 1
        in discrete time. Conservation laws, angle references and Markov chains have these.
    reach : number, optional
        Leave out the eigenvalues of a greater modulus, such as the spurious ones of a tau method.
    engine, factorize, timeout
        As in `reference_spectrum`.

    Returns
    -------
    Stability

    Raises
    ------
    InputError, SingularPolynomialError
    CertificationError
        If no proof was found. The message then gives a band of frequencies that can be proved.

    Warns
    -----
    UserWarning
        If huge eigenvalues could not be ruled out, or the coefficients seem to be descending.

    Examples
    --------
    >>> check_stability([2, 3, 1]).outcome, check_stability([4, 0, 1]).outcome
    ('stable', 'marginal')
    >>> [complex(value) for value in check_stability([-2, 1, 1]).unstable]
    [(1+0j)]
    """
    given = as_polynomial(P, inexact=True)
    if discrete and origin_of(given).is_discrete is False:
        raise InputError("discrete was given, and this system says that its time is continuous")
    criterion = criterion_from(
        discrete or bool(origin_of(given).is_discrete), margin, neutral, reach
    )
    check_engine(engine)
    model = model_of(given, P, criterion.discrete)
    if model.doubt:
        warnings.warn(model.doubt, stacklevel=4)
    if is_family(model.P):
        if neutral or criterion.reach is not None or engine == "sparse":
            raise InputError(
                "neutral, reach and the sparse engine are for one model, and not for a family, "
                "whose members need not share a zero or an infinite eigenvalue"
            )
        seconds = announced_seconds(model.P)
        answer = within_the_timeout(lambda: family.settled(model.P, criterion), seconds)
        return stability_of_a_family(model, criterion, answer)
    task = Task(_DIGITS, engine=engine, factorize=factorize)
    found, engine, risk = _settled(model.P, criterion, neutral, task, model.P.degree > given.degree)
    result = stability_from(model, found, engine, risk)
    if (found if isinstance(found, Outcome) else found.outcome).shortfall:
        warnings.warn(result.verdict, stacklevel=4)
    return result


def criterion_from(
    discrete: bool, margin: object, neutral: int = 0, reach: object = None
) -> Criterion:
    size = finite_number("margin", margin)
    if size.im or (discrete and size.re >= 1):
        raise InputError(f"margin must be real{', and below 1' * discrete}; got {margin!r}")
    check_count("neutral", neutral, least=0)
    is_unlimited = reach is None or (isinstance(reach, float) and reach == math.inf)
    limit = None if is_unlimited else finite_number("reach", reach)
    if abs(size.re) > sys.float_info.max or (limit and limit.re > sys.float_info.max):
        raise InputError("margin and reach must be within the range of float64")
    # A reach that stops short of the edge would leave nothing to prove.
    least = max(discrete - size.re, Fraction(0))
    if limit is not None and (limit.im or limit.re <= least):
        raise InputError(f"reach must be a real number above {float(least):g}; got {reach!r}")
    return Criterion(bool(discrete), size.re, None if limit is None else limit.re)


def _settled(
    P: MatrixPolynomial, criterion: Criterion, neutral: int, task: Task, is_undamped: bool
) -> tuple[Appraisal | Outcome, str, float]:
    """With the engine that settled it, and the failure probability of the attempts before."""
    check, claimed = SparseCheck(P, criterion, neutral, task), Claim("rightmost", k=1)
    is_auto = task.engine == "auto" and spread_of(P).is_exact
    is_sparse = task.engine == "sparse" and spread_of(P).is_exact
    if is_sparse or (is_auto and sparse.suits(P, replace(task, claim=claimed))):
        try:
            return check.settled(), "sparse", check.earlier_risk
        except CertificationError as error:
            declined = f"the sparse engine has no proof: {error}"
            if task.engine == "sparse" or not fits_dense(P):
                raise CertificationError(declined) from None
            progress.notice(f"{declined}; a dense engine takes over")
    elif is_auto and is_undamped and (marginal := check.by_damping()):  # no disc shows Re λ = 0
        return marginal, "sparse", check.earlier_risk
    for digits in (_DIGITS, DECIDING_DIGITS):
        proof = prove(P, replace(task, digits=digits))
        assert proof.certificate is not None
        found = Appraisal(P, criterion, neutral, proof.certificate, proof.triples)
        if found.outcome.word != MARGINAL or not found.outcome.nearness:
            break
        step(f"an eigenvalue is on the edge: proving it to {DECIDING_DIGITS} digits")
    return found, proof.engine, 0.0
