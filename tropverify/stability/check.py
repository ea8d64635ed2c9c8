"""Choose a proof that settles whether P is stable, and let the kernel draw the outcome from it."""

import sys
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from tropverify.display import progress
from tropverify.engines.choice import check_engine, prove
from tropverify.engines.sparse import engine as sparse
from tropverify.engines.sparse.filtering import TRY_LESS, Aim, Encountered
from tropverify.engines.task import Task
from tropverify.errors import CertificationError, InputError
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import finite_number
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.orders import ByFallingModulus, ByRealPart
from tropverify.kernel.claims.regions import Box, Disc, covers
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    PolynomialLike,
    as_polynomial,
    fits_dense,
)
from tropverify.kernel.sparse.certificate import MAX_FAILURE_PROBABILITY
from tropverify.kernel.verdict.stability import (
    MARGINAL,
    UNSTABLE,
    Criterion,
    Outcome,
    damping_conditions,
    outcome_by_damping,
    outcome_of,
)
from tropverify.limits import DECIDING_DIGITS
from tropverify.solvers.sparse.factors import Factorize
from tropverify.stability.result import Stability, stability_from

_DIGITS = 16
_MODES_IN_A_BAND = 20  # more offer a wider band, and delay the refusal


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
    discrete : bool
        The model steps in time, and stability means |λ| < 1.
    margin : number
        Ask for Re λ < -margin, or for |λ| < 1 - margin.
    engine, factorize, timeout
        As in `reference_spectrum`.

    Returns
    -------
    Stability

    Raises
    ------
    InputError, SingularPolynomialError
    CertificationError
        If no method serves. The message then gives a band of frequencies that can be proved.

    Examples
    --------
    >>> check_stability([2, 3, 1]).outcome, check_stability([4, 0, 1]).outcome
    ('stable', 'marginal')
    >>> [complex(value) for value in check_stability([-2, 1, 1]).unstable]
    [(1+0j)]
    """
    P, criterion = as_polynomial(P), criterion_from(discrete, margin)
    check_engine(engine)
    task = Task(_DIGITS, engine=engine, factorize=factorize)
    claimed = replace(task, claim=Claim("rightmost", k=1))
    if engine == "sparse" or (engine == "auto" and sparse.suits(P, claimed)):
        try:
            return stability_from(P, _SparseCheck(P, criterion, task).outcome(), "sparse")
        except CertificationError as error:
            declined = f"the sparse engine has no proof: {error}"
            if engine == "sparse" or not fits_dense(P):
                raise CertificationError(declined) from None
            progress.notice(f"{declined}; a dense engine takes over")
    for digits in (_DIGITS, DECIDING_DIGITS):
        proof = prove(P, replace(task, digits=digits))
        assert proof.certificate is not None
        outcome = outcome_of(P, criterion, proof.certificate)
        if outcome.word != MARGINAL or not outcome.nearness:
            break
        step(f"an eigenvalue is on the edge: proving it to {DECIDING_DIGITS} digits")
    return stability_from(P, outcome, proof.engine)


def criterion_from(discrete: bool, margin: object) -> Criterion:
    size = finite_number("margin", margin)
    if size.im or size.re < 0 or (discrete and size.re >= 1):
        raise InputError(f"margin must be at least 0{', and below 1' * discrete}; got {margin!r}")
    if size.re > sys.float_info.max:
        raise InputError("margin must be within the range of float64")
    return Criterion(bool(discrete), size.re)


class _SparseCheck:
    """It counts its attempts, since the draws of each could have misled it."""

    def __init__(self, P: MatrixPolynomial, criterion: Criterion, task: Task) -> None:
        self._P, self._criterion, self._task, self._attempts = P, criterion, task, 0

    def outcome(self) -> Outcome:
        try:
            found = self._by_damping() or self._by_filter()
        except CertificationError as error:
            found = self._within_a_band(error)
        earlier = (self._attempts - 1) * MAX_FAILURE_PROBABILITY
        chance = found.spectrum.failure_probability + earlier
        return found._replace(spectrum=found.spectrum._replace(failure_probability=chance))

    def _by_damping(self) -> Outcome | None:
        with suppress(CertificationError):
            conditions = damping_conditions(self._P, self._criterion)
            self._attempts += len(conditions)
            proofs = [sparse.prove_definite(own, self._task, []) for own in conditions]
            self._attempts = 1
            return outcome_by_damping(self._P, self._criterion, proofs)
        return None

    def _by_filter(self) -> Outcome:
        discrete, margin = self._criterion
        aim = Aim(ByFallingModulus(), margin - 1) if discrete else Aim(ByRealPart(-1), margin)
        try:
            found = self._up_to(aim._replace(stops_early=True), self._task)
        except Encountered as met:
            self._attempts += 1
            found = self._judged(sparse.prove_one_of(self._P, met, aim, self._task))
            if found.word != UNSTABLE:
                found = self._up_to(aim, replace(self._task, values=met.values))
        if not found.word:
            raise CertificationError("the proof does not reach the edge")
        return found

    def _up_to(self, aim: Aim, task: Task) -> Outcome:
        self._attempts += 1
        return self._judged(sparse.prove_up_to(self._P, aim, task))

    def _of(self, task: Task) -> Outcome:
        self._attempts += 1
        return self._judged(sparse.prove(self._P, task)[0])

    def _judged(self, certificate: Certificate) -> Outcome:
        return outcome_of(self._P, self._criterion, certificate)

    def _within_a_band(self, failure: CertificationError) -> Outcome:
        """An unstable mode among the lowest still settles it. Else the error offers their band."""
        if self._criterion.discrete:
            raise failure
        k = min(_MODES_IN_A_BAND, self._P.eigenvalue_count // 2)
        try:
            found = self._of(replace(self._task, claim=Claim("smallest", k=max(k, 1))))
        except CertificationError:
            raise failure from None
        if found.word == UNSTABLE:
            return found
        if not isinstance(region := found.spectrum.region, Disc) or found.on_edge:
            raise failure
        top = number_text(region.radius * Fraction(7, 10), 2, "down")
        if not covers(region, Box((-self._criterion.margin, top), (f"-{top}", top))):
            raise failure  # a wide margin takes the band out of the proved disc
        low = number_text(-self._criterion.margin, 17)
        raise CertificationError(
            f"{str(failure).removesuffix(TRY_LESS)}. A band of frequencies can be proved: "
            "none is unstable with Re λ and "
            f"|Im λ| up to {top}. For that band or a wider one, verify an empty list in a Box "
            f"(verify --re {low}:{top} --im -{top}:{top} -e EMPTY_FILE)"
        )
