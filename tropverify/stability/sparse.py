"""The ways in which the sparse engine settles stability, from the cheapest to the last resort."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array, eye_array

from tropverify.engines.sparse import engine as sparse
from tropverify.engines.sparse.filtering import TRY_LESS, Aim, Encountered
from tropverify.engines.task import Answer, Task
from tropverify.engines.without_infinities import multiplied
from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import EPS, unit_columns
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.orders import ByFallingModulus, ByRealPart
from tropverify.kernel.claims.regions import Box, Disc, common_box, covers
from tropverify.kernel.problem.polynomial import MatrixPolynomial, log2_scale_at_zero
from tropverify.kernel.sparse.certificate import MAX_FAILURE_PROBABILITY
from tropverify.kernel.verdict.damping import Structure, Terms
from tropverify.kernel.verdict.stability import UNSTABLE, Criterion, Outcome
from tropverify.solvers.sparse.factors import Factors
from tropverify.solvers.sparse.failures import declining
from tropverify.solvers.triples import Triples
from tropverify.stability.appraisal import Appraisal

_MODES_IN_A_BAND = 20  # more offer a wider band, and delay the refusal
_POWER_STEPS, _ROOM_OVER_RHO = 12, 1.5
_BITS_BELOW_THE_SCALE = 24  # the least box about zero, which seldom has an eigenvalue


class SparseCheck:
    """It counts its attempts, since the draws of each could have misled it."""

    def __init__(self, P: MatrixPolynomial, criterion: Criterion, neutral: int, task: Task) -> None:
        self._P, self._criterion, self._neutral, self._task = P, criterion, neutral, task
        self._attempts = 0

    @property
    def earlier_risk(self) -> float:
        """The failure probability of the attempts before the last."""
        return max(self._attempts - 1, 0) * MAX_FAILURE_PROBABILITY

    def settled(self) -> Appraisal | Outcome:
        try:
            found = self.by_damping() or self._by_filter()
        except CertificationError as error:
            return self._within_the_reach() or self._within_a_band(error)
        is_short = isinstance(found, Appraisal) and found.outcome.shortfall
        return (is_short and self._within_the_reach()) or found

    def by_damping(self) -> Appraisal | Outcome | None:
        with suppress(CertificationError), declining():
            structure = Structure(self._P, self._criterion)
            rho = self._rho(structure)
            conditions = structure.conditions(rho)
            self._attempts += len(conditions)
            proofs = [sparse.prove_definite(own, self._task, []) for own in conditions]
            inner = self._for_the_box(structure.box(rho)) if structure.needs_a_box else None
            found = structure.certified(rho, proofs, inner)
            self._attempts -= len(conditions) - (inner is None)  # those are counted in it
            return found if isinstance(found, Outcome) else self._appraised(found)
        return None

    def _for_the_box(self, box: Box) -> Certificate:
        """The disc out to the lowest mode is the easier one, and holds any small box."""
        with suppress(CertificationError):
            lowest = self._proved(Claim("smallest", k=1))[0]
            if covers(lowest.spectrum.region or Box(), box):
                return lowest
        return self._proved(Claim("finite", region=box))[0]

    def _rho(self, structure: Structure) -> float:
        """A power of two above the largest ratio of the skew stiffness to the damping."""
        least = math.floor(log2_scale_at_zero(self._P)) - _BITS_BELOW_THE_SCALE
        if structure.is_symmetric:
            return math.ldexp(1, least)
        K, C = _summed(structure.stiffness), _summed(structure.damping)
        skew, C = (K - K.conj().T) / 2, (C + C.conj().T) / 2
        if not (C.diagonal().real > 0).all():
            raise CertificationError("some unknown has no damping")
        C = csr_array(C + 2.0**-40 * C.multiply(eye_array(C.shape[0])))
        factors = Factors(MatrixPolynomial([K, C]), C, self._task.factorize)
        x, ratio = np.random.default_rng(0).standard_normal((C.shape[0], 2)), 0.0
        for _ in range(_POWER_STEPS):
            x = unit_columns(factors.solve(skew @ x))
            energies = np.abs((x.conj() * (C @ x)).sum(axis=0))
            images = np.abs(((skew @ x).conj() * factors.solve(skew @ x)).sum(axis=0))
            ratio = float(np.sqrt(images / np.maximum(energies, EPS**4)).max())
        return math.ldexp(1, max(math.frexp(_ROOM_OVER_RHO * ratio)[1] if ratio else least, least))

    def _by_filter(self) -> Appraisal:
        discrete, margin, _ = self._criterion
        aim = Aim(ByFallingModulus(), margin - 1) if discrete else Aim(ByRealPart(-1), margin)
        with declining():
            own = multiplied(self._P, self._task, 0 if discrete else -1, nearest_float(margin))
        Q = own.Q if own else self._P

        def appraised(answer: Answer) -> Appraisal:
            return self._appraised(own.restored(answer[0])) if own else self._appraised(*answer)

        def up_to(aim: Aim, task: Task) -> Appraisal:
            self._attempts += 1
            return appraised(sparse.prove(Q, task, aim))

        found = None
        try:
            try:
                found = up_to(aim._replace(stops_early=True), self._task)
            except Encountered as met:
                self._attempts += 1
                found = self._appraised(*sparse.prove_one_of(self._P, met, aim, self._task))
                if not found.is_plainly_unstable:
                    found = up_to(aim, replace(self._task, values=met.values))
        except CertificationError:
            if (
                found is None or not found.outcome.word
            ):  # no filter reaches a pole that lies very far out
                self._attempts += 1
                with suppress(CertificationError):
                    largest = replace(self._task, claim=Claim("largest", k=self._neutral + 1))
                    found = appraised(sparse.prove(Q, largest))
            if found is None or found.outcome.word != UNSTABLE:
                raise
        if not found.outcome.word:
            raise CertificationError("the proof does not reach the edge")
        return found

    def _within_the_reach(self) -> Appraisal | None:
        """The user's reach leaves a bounded region, which discs can cover."""
        if (reach := self._criterion.reach) is None:
            return None
        region: Disc | Box = Disc(0, reach)
        region = region if self._criterion.discrete else common_box(self._criterion.region, region)
        with suppress(CertificationError):
            found = self._of(Claim("finite", region=region))
            return found if found.outcome.word else None
        return None

    def _within_a_band(self, failure: CertificationError) -> Appraisal:
        """An unstable mode among the lowest still settles it. Else the error offers their band."""
        if self._criterion.discrete:
            raise failure
        k = min(_MODES_IN_A_BAND, self._P.eigenvalue_count // 2)
        try:
            found = self._of(Claim("smallest", k=max(k, 1)))
        except CertificationError:
            raise failure from None
        if found.outcome.word:
            return found
        if not isinstance(region := found.outcome.spectrum.region, Disc) or found.outcome.on_edge:
            raise failure
        top = number_text(region.radius * Fraction(9, 10) - sum(map(abs, region.centre)), 2, "down")
        raise CertificationError(
            f"{str(failure).removesuffix(TRY_LESS)}. A band of frequencies can be proved: none is "
            f"unstable with |λ| up to {top}. For that band or a wider one, give reach={top} "
            f"(--reach {top})"
        )

    def _of(self, claim: Claim) -> Appraisal:
        return Appraisal(self._P, self._criterion, self._neutral, *self._proved(claim))

    def _proved(self, claim: Claim) -> Answer:
        self._attempts += 1
        return sparse.prove(self._P, replace(self._task, claim=claim))

    def _appraised(self, certificate: Certificate, triples: Triples | None = None) -> Appraisal:
        return Appraisal(self._P, self._criterion, self._neutral, certificate, triples)


def _summed(terms: Terms) -> csr_array:
    first, *others = (weight * A for weight, A in terms)
    return csr_array(sum(others, first))
