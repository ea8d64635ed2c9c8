"""Gather proofs for the eigenvectors that were given, and have the kernel judge them."""

import math

import numpy as np

from tropverify.engines.choice import Proof, some_bases, whole_bases
from tropverify.engines.newton import engine as newton
from tropverify.engines.task import SECONDS_FOR_CERTAINTY, Task
from tropverify.explain.case import Case, VectorCheck
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.problem.polynomial import MatrixPolynomial, fits_dense
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.kernel.singular_values.vectors import SingularVectorDigits
from tropverify.kernel.vectors.digits import VectorDigits
from tropverify.policy.vectors import VectorPolicy
from tropverify.verdict.given_vectors import eps_of, pair_errors
from tropverify.verdict.singular_vectors import with_left_vectors

_EVERY_DIGIT = 19.0  # more than a float64 vector can have
_LARGEST_FOR_EVERY_DIGIT = 3000  # beyond it, unasked digits cost too many solves


def digits_to_try_for(P: MatrixPolynomial, min_vector_digits: float | None) -> float:
    """On a large sparse problem each digit costs solves, so only those demanded are sought."""
    if P.eigenvalue_count <= _LARGEST_FOR_EVERY_DIGIT:
        return _EVERY_DIGIT
    return 0.0 if min_vector_digits is None else min(min_vector_digits + 1, _EVERY_DIGIT)


@np.errstate(all="ignore")
def check_vectors(
    case: Case, vectors: Array, proof: Proof, task: Task, stated: float | None
) -> VectorCheck:
    """``stated`` are the digits that the user asked."""
    P, judgement, spectrum = case.problem, case.judgement, case.sensitivity.spectrum
    given, eps = vectors, eps_of(vectors)
    if isinstance(P, SingularValues):
        vectors, are_astray = with_left_vectors(P, case, vectors)
    floats, partners, values = (
        vectors.astype(complex, copy=False),
        case.partners,
        [*judgement.values],
    )
    for i in np.flatnonzero(judgement.is_undamped).tolist():  # a real frequency lacks Re λ
        if isinstance(value := values[i], Exact):
            values[i] = Exact(judgement.spectrum.discs[partners[i]].centre.re, value.im)
    errors = pair_errors(P, values, vectors, case.asking.most)
    policy = VectorPolicy(case.policy, judgement, eps, proof.triples)
    is_by_discs = judgement.spectrum.region is not None and proof.triples is not None
    may_have_more = is_by_discs and not (task.vector_digits or isinstance(P, SingularValues))
    if stated is None:
        widths = policy.widths()
        asked = policy.digits(np.array([*map(complex, values)]), np.nan_to_num(floats), widths)
        asked = np.minimum(asked, 1) if may_have_more else asked
    else:
        widths, asked = np.zeros(len(judgement.slacks)), np.full(len(errors), stated)
    kind = SingularVectorDigits if isinstance(P, SingularValues) else VectorDigits
    proved = kind(P, vectors, judgement, widths)
    is_regular = not case.sensitivity.is_singular
    proved.add_by(proof.certificate)
    if isinstance(proved, SingularVectorDigits):
        proved.add_by_residuals(are_astray)
    elif is_regular and not is_by_discs:
        patience = SECONDS_FOR_CERTAINTY if stated is None else math.inf
        if not proved.are_settled(asked) and (stated is not None or not policy.has_a_long_chain()):
            proved.add_by(whole_bases(P, patience))
        if fits_dense(P) and newton.seconds(P, task) <= patience:
            proved.add_at_the_ends()
        if stated is not None:  # a random draw may enter a verdict only where that needs it
            proved.add_by(
                some_bases(P, spectrum[partners[proved.worth_another_proof(stated)]], task)
            )
    dependent = np.zeros(len(errors), dtype=bool)
    finite = len(judgement.spectrum.discs)
    infinite = (
        np.arange(finite, len(spectrum)),
        np.flatnonzero(~np.isnan(errors) & (partners >= finite)),
    )
    for members, own in [*proved.groups, infinite] if is_regular else ():
        dependent[own] = policy.are_dependent(floats[:, own], spectrum[members])
    inaccurate = ~(errors <= policy.most_backward_errors)
    judged = proved.judged(asked, stated is not None, inaccurate | dependent)
    are_rows = (~judged.accepted).mean() > 0.5 and len(given) == len(errors)
    if are_rows:
        turned = (
            with_left_vectors(P, case, given.T)[0] if isinstance(P, SingularValues) else given.T
        )
        are_rows = (pair_errors(P, values, turned, 0) <= policy.most_backward_errors).all()
    return VectorCheck(judged, errors, inaccurate, dependent, bool(are_rows), may_have_more)
