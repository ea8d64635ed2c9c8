"""From values and a proof to a case: judge them, and prove more where that leaves it open."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from tropverify.engines.choice import Proof, prove
from tropverify.engines.task import Task
from tropverify.errors import CertificationError, TropverifyError
from tropverify.explain.case import Case, Faults
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import Exact, Extended, nearest_float
from tropverify.kernel.certificate import Spectrum, narrowed
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import Box, Disc, bounding_box, meets
from tropverify.kernel.claims.standing import Uncovered
from tropverify.kernel.messages import step
from tropverify.kernel.problem.family import is_family
from tropverify.kernel.problem.polynomial import MatrixPolynomial, log2_scale_at_zero
from tropverify.kernel.verdict.demands import Demands
from tropverify.kernel.verdict.digits import Comparison
from tropverify.kernel.verdict.judgement import Judge, Judgement
from tropverify.limits import DECIDING_DIGITS, MAX_EIGENVALUES
from tropverify.matching.pairing import COPY_DIGITS, Pairing
from tropverify.policy.asking import Asking
from tropverify.policy.family import are_within
from tropverify.policy.values import Policy
from tropverify.reference import ReferenceSpectrum, as_reference, source_of
from tropverify.solvers.sparse.shifting import radius_holding
from tropverify.tropical.roots import log2_roots

_TINY = 1e-3  # a value that is this part of the next modulus may stand for zero
_CLOSE = 0.01  # in digits; a frugal proof costs a value less
_ROOM_AT_ZERO = 16  # over what a value needs; more shows more of its digits, and takes in more
_MOST_WIDENINGS = 3  # each is a new proof, for about twice as many eigenvalues
_UNDECIDED = "the verdict hangs on an eigenvalue that cannot be told from the claim's edge or cut"
_TOO_UNCERTAIN = "with this uncertainty, it cannot be told which eigenvalues are the claimed ones"


class NoScaleAtZero(Uncovered):
    """The proof has not looked far enough around zero to measure a value that stands for it."""

    needed: float
    """The value has its digits if no other eigenvalue has a smaller modulus than this."""


def decided(
    P: MatrixPolynomial, task: Task, proof: Proof, assess: Callable[[Proof, float], Case]
) -> tuple[Proof, Case]:
    """A case whose verdict smaller discs would not change, and the proof that it took.

    A reference that the caller gave must cover the claim itself.
    """
    widenings, risk = 0, 0.0  # earlier draws lead to later proofs, so their risk counts too
    while True:
        try:
            case = assess(proof, risk)
        except Uncovered as error:
            if proof.certificate is None:
                raise
            if proof.spectrum.is_inexact:
                raise CertificationError(f"{_TOO_UNCERTAIN}: {error}") from None
            wider = task.claim and _widened(P, task, task.claim, proof.spectrum, error)
            if wider in (None, task.claim) or widenings == _MOST_WIDENINGS:
                short = "the proof does not reach as far as the claim; claim a region"
                reason = error if isinstance(error, NoScaleAtZero) else short
                raise CertificationError(str(reason)) from None
            task, widenings = replace(task, claim=wider), widenings + 1
            proof, risk = prove(P, task), risk + proof.spectrum.failure_probability
            continue
        if _was_too_frugal(task, proof, case.judgement):
            task = replace(task, least_digits=None, atol=0.0)
            with suppress(CertificationError):
                proof, risk = prove(P, task), risk + proof.spectrum.failure_probability
            continue
        if not case.judgement.is_undecided:
            return proof, case
        if is_family(P):
            raise CertificationError(f"{_TOO_UNCERTAIN}: a disc lies across its edge or its cut")
        if task.digits >= DECIDING_DIGITS and proof.certificate:
            raise CertificationError(f"{_UNDECIDED}: its disc about zero stays too wide")
        step(f"an eigenvalue is on the edge: proving it to {DECIDING_DIGITS} digits")
        task = replace(task, digits=max(task.digits, DECIDING_DIGITS), least_digits=None, atol=0.0)
        try:
            proof, risk = prove(P, task), risk + proof.spectrum.failure_probability
        except CertificationError as error:
            raise CertificationError(
                f"{_UNDECIDED}, and {task.digits} digits could not be had: {error}"
            ) from None


def _was_too_frugal(task: Task, proof: Proof, judgement: Judgement) -> bool:
    """Whether the digits that the proof has spared itself could change the verdict."""
    has_fewer = proof.spectrum.digits < task.digits
    has_wide_zeros = task.atol and any(d.radius and not d.centre for d in proof.spectrum.discs)
    if (
        proof.certificate is None
        or proof.spectrum.is_inexact
        or not (task.least_digits or task.atol)
    ):
        return False
    is_close = has_fewer & (judgement.digits > np.array(judgement.demands.digits) - _CLOSE)
    is_close |= bool(has_wide_zeros) & (judgement.distances < (1 + 4 * _CLOSE) * task.atol)
    return bool((is_close & ~judgement.accurate).any() or (judgement.is_undecided and has_fewer))


def assessed(
    P: MatrixPolynomial,
    values: list[Extended],
    plain: Demands,
    asking: Asking,
    given: ReferenceSpectrum | None,
    proof: Proof,
    risk: float,
) -> Case:
    """``plain`` has the claim, and ``given`` is the caller's reference, if the proof is that."""
    step("pairing the values with the eigenvalues")
    if proof.certificate is not None:
        certificate = narrowed(proof.certificate, proof.spectrum.digits, risk=risk)
        given = as_reference(certificate, proof.engine, normal_rank=proof.spectrum.normal_rank)
    assert given is not None
    source = source_of(given)
    spectrum = source if isinstance(source, Spectrum) else source.spectrum
    points = np.array([complex(value) for value in values], dtype=complex)
    policy = Policy(P, spectrum, proof.triples, points, asking)
    pairing = Pairing(Comparison(values, spectrum, plain))
    demands = policy.demands(plain, pairing)
    judgement = pairing.judged(Judge(P, values, source, demands), demands)
    faults = _faults(judgement, pairing)
    if is_family(P):
        faults = _without_the_uncertain(judgement, faults, points, asking)
    elif not judgement.accurate.all():
        faults = _without_undecided_zeros(P, judgement, faults, policy.ends.horizon)
    return Case(
        problem=P,
        judgement=judgement,
        faults=faults,
        variation=pairing.variation(judgement.partners),
        reference=given,
        policy=policy,
    )


def _faults(judgement: Judgement, pairing: Pairing) -> Faults:
    accurate, region = judgement.accurate, judgement.spectrum.region
    at_an_end = ~accurate & (judgement.reasons > 0)
    copies = ~accurate & ~at_an_end & pairing.are_copies(judgement.digits)
    # A partial reference cannot call a value spurious where it has not looked.
    unchecked = judgement.strays & ~copies & (judgement.demands.claim is not None)
    for i in np.flatnonzero(unchecked).tolist():
        z = judgement.values[i]
        unchecked[i] = region is not None and isinstance(z, Exact) and not meets(region, Disc(z, 0))
    # A poor value that merely lies near an unwanted eigenvalue is not that eigenvalue.
    poor = judgement.outside & ~accurate & ~at_an_end & (judgement.digits < COPY_DIGITS)
    spurious = (judgement.strays & ~unchecked) | poor
    outside = (judgement.outside & ~poor) | unchecked
    missing = list(judgement.membership.missing)
    return Faults(accurate, copies, spurious, outside, missing, at_an_end, np.zeros_like(accurate))


def _without_the_uncertain(
    judgement: Judgement, faults: Faults, points: Array, asking: Asking
) -> Faults:
    """A value in a disc too wide for its digits is not wrong, and nothing there is missing."""
    spectrum, partners = judgement.spectrum, judgement.partners
    errors = asking.printing + 4 * np.asarray(asking.eps)
    uncertain = (
        ~faults.accurate & ~faults.at_an_end & are_within(spectrum, partners, points, errors)
    )
    vague = {spectrum.discs[j] for j in partners[uncertain].tolist()}
    unknown = {j for j, disc in enumerate(spectrum.discs) if disc in vague}
    return faults._replace(
        copies=faults.copies & ~uncertain,
        spurious=faults.spurious & ~uncertain,
        outside=faults.outside & ~uncertain,
        missing=[j for j in faults.missing if j not in unknown],
        uncertain=uncertain,
    )


def _widened(
    P: MatrixPolynomial, task: Task, claim: Claim, spectrum: Spectrum, cause: Uncovered
) -> Claim:
    """One with more eigenvalues, since the values pass over some on the edge; and room at zero."""
    if claim.k:
        most = min(P.eigenvalue_count, MAX_EIGENVALUES) - claim.skip
        claim = replace(claim, k=min(claim.k + max(len(spectrum.discs), 1), most))
    if claim.region is None or not isinstance(cause, NoScaleAtZero):
        return claim
    box, room = bounding_box(claim.region), _ROOM_AT_ZERO * Fraction(cause.needed)
    # Until another eigenvalue is known, the kernel takes no scale above one.
    if cause.needed > 1 and not any(disc.centre for disc in spectrum.discs):
        with suppress(CertificationError):
            room = Fraction(radius_holding(P, 0j, len(spectrum.discs), task.factorize))
    re, im = (
        (None if low is None else min(low, -room), None if high is None else max(high, room))
        for low, high in (box.re, box.im)
    )
    return replace(claim, region=Box(re, im))


def is_singular(P: MatrixPolynomial, spectrum: Spectrum) -> bool:
    return spectrum.normal_rank is not None and spectrum.normal_rank < P.n


def _without_undecided_zeros(
    P: MatrixPolynomial, judgement: Judgement, faults: Faults, horizon: float
) -> Faults:
    """A value for a zero that the proof cannot measure is neither right nor wrong.

    So there is no verdict, unless something else plainly fails.
    """
    discs, is_undecided = judgement.spectrum.discs, np.zeros_like(faults.accurate)
    zeros = [j for j, disc in enumerate(discs) if not disc.centre]
    unserved = np.setdiff1d(zeros, judgement.partners[faults.accurate]).tolist()
    refusals = {
        i: refusal
        for i in np.flatnonzero(~faults.accurate).tolist()
        if unserved and (refusal := _refusal(P, judgement, i, unserved, horizon))
    }
    if not refusals:
        return faults
    is_undecided[list(refusals)[: len(unserved)]] = True
    lost = [j for j in faults.missing if j in unserved][len(refusals) :]
    missing = [j for j in faults.missing if j not in unserved or j in lost]
    if not (missing or (~is_undecided & (faults.outside | ~faults.accurate)).any()):
        raise next(iter(refusals.values()))
    return faults._replace(
        spurious=faults.spurious & ~is_undecided,
        missing=missing,
        at_an_end=faults.at_an_end | is_undecided,
    )


def _refusal(
    P: MatrixPolynomial, judgement: Judgement, i: int, unserved: list[int], horizon: float
) -> TropverifyError | None:
    """Why the failing value i may yet be right for one of the ``unserved`` zeros."""
    discs, partner = judgement.spectrum.discs, int(judgement.partners[i])
    others = [abs(complex(disc.centre)) for disc in discs if disc.centre]
    needed = _scale_needed(P, judgement, i)
    if wide := [j for j in unserved if discs[j].radius]:  # such a disc gives no value a digit
        radius = discs[partner if partner in wide else wide[0]].radius
        tiny = _TINY * min([*others, horizon or math.inf])
        if tiny == math.inf:  # nothing else is known that would give a scale
            tiny = nearest_float(radius) / _TINY**2
        if judgement.reasons[i]:
            tiny = judgement.demands.atol + 2.001 * nearest_float(radius)
        is_near = partner in wide and judgement.distances[i] <= tiny
        if is_near or 0 < needed <= min(others, default=horizon):
            return CertificationError(
                f"an eigenvalue lies within {number_text(radius, 1, 'up')} of zero, and the "
                f"proof cannot tell whether it is zero; give a larger atol (--atol) to check "
                f"value #{i + 1}"
            )
    if not needed or horizon == math.inf:
        return None
    error = NoScaleAtZero(
        f"value #{i + 1} stands for zero, so it is measured against the least other "
        "eigenvalue, which the proof has not found; give atol (--atol)"
    )
    error.needed = needed
    return error


def _scale_needed(P: MatrixPolynomial, judgement: Judgement, i: int) -> float:
    """The modulus beside which value i would pass for a zero; 0 if the next one is nearer."""
    needed = abs(complex(judgement.values[i])) * 10.0 ** min(
        float(judgement.demands.digits[i]), 300
    )
    others = [abs(complex(disc.centre)) for disc in judgement.spectrum.discs if disc.centre]
    if others:
        return needed if needed <= min(others) else 0.0
    roots = (root for root, _ in log2_roots(P.log2_norms) if root < math.inf)
    scale = max([log2_scale_at_zero(P), *roots])
    return needed if needed > 0 and math.log2(needed) <= scale else 0.0
