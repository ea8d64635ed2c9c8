"""Prove more, where the first proof leaves the verdict open."""

from collections.abc import Callable
from dataclasses import replace

from tropverify.display import progress
from tropverify.errors import CertificationError
from tropverify.limits import DECIDING_DIGITS, MAX_EIGENVALUES
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.choice import Proof, prove
from tropverify.reference.request import Means, Request
from tropverify.reference.result import is_sharp, known_discs
from tropverify.reference.standing import Uncovered
from tropverify.verdict.assessment import Assessment

_MOST_WIDENINGS = 3
_UNDECIDED = "the verdict hangs on an eigenvalue that cannot be told from the claim's edge or cut"


def decided(
    P: MatrixPolynomial,
    request: Request,
    means: Means,
    proof: Proof,
    assess: Callable[[Proof], Assessment],
    *,
    is_given: bool,
) -> tuple[Proof, Assessment]:
    """An assessment that smaller discs would not change, or else one at `DECIDING_DIGITS`.

    ``is_given`` if the proof is the caller's reference, which must then cover the claim itself.
    """
    widenings = 0
    while True:
        try:
            found = assess(proof)
        except Uncovered:
            if is_given:
                raise
            request, widenings = _widened(P, request, proof, widenings), widenings + 1
            proof = _proved_again(P, request, means, proof)
            continue
        if not found.judgement.is_undecided or is_sharp(proof.reference, P):
            return proof, found
        if request.digits >= DECIDING_DIGITS and not is_given:
            raise CertificationError(f"{_UNDECIDED}: its disc about zero stays too wide")
        progress.step(f"an eigenvalue is on the edge: proving it to {DECIDING_DIGITS} digits")
        request, is_given = replace(request, digits=max(request.digits, DECIDING_DIGITS)), False
        try:
            proof = _proved_again(P, request, means, proof)
        except CertificationError as error:
            raise CertificationError(
                f"{_UNDECIDED}, and {request.digits} digits could not be had: {error}"
            ) from None


def _widened(P: MatrixPolynomial, request: Request, proof: Proof, widenings: int) -> Request:
    """The values pass over eigenvalues on the region's edge, which the engine had counted."""
    wanted = request.wanted
    if wanted is None or wanted.k is None or widenings == _MOST_WIDENINGS:
        raise CertificationError("the proof does not reach as far as the claim; claim a region")
    k = wanted.k + max(len(known_discs(proof.reference)), 1)
    most = min(P.eigenvalue_count, MAX_EIGENVALUES) - wanted.skip
    return replace(request, wanted=replace(wanted, k=min(k, most)))


def _proved_again(P: MatrixPolynomial, request: Request, means: Means, earlier: Proof) -> Proof:
    """The earlier draws led here, so their failure probability counts too."""
    reference, modes = prove(P, request, means)
    if reference.failure_probability:
        chance = reference.failure_probability + earlier.reference.failure_probability
        reference = replace(reference, failure_probability=chance * (1 + 2.0**-30))
    return Proof(reference, modes)
