"""The engine for a part of a sparse spectrum, as the rest of the package calls it."""

from dataclasses import replace
from functools import partial

from tropverify.engines.child import within_the_timeout
from tropverify.engines.newton import engine as newton
from tropverify.engines.sparse import ways
from tropverify.engines.sparse.filtering import Aim, Encountered
from tropverify.engines.sparse.ways import Ways, first_answer
from tropverify.engines.task import (
    SECONDS_FOR_CERTAINTY,
    Answer,
    Task,
    is_part_of_a_sparse_spectrum,
)
from tropverify.errors import SingularPolynomialError
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.problem.polynomial import MatrixPolynomial, fits_dense, pattern_of
from tropverify.kernel.problem.zeros import empty_lines_of
from tropverify.kernel.sparse.patches import Patch
from tropverify.kernel.sparse.structure import Definiteness
from tropverify.solvers.sparse import effort
from tropverify.solvers.sparse.failures import declining
from tropverify.solvers.sparse.focus import CLAIMS, UnboundedClaim


def suits(P: MatrixPolynomial, task: Task) -> bool:
    """For a part of a sparse spectrum, unless a proof without random draws takes only seconds."""
    if not is_part_of_a_sparse_spectrum(P, task):
        return False
    return not fits_dense(P) or newton.seconds_with_ill_ends(P, task) > SECONDS_FOR_CERTAINTY


def ways_for(P: MatrixPolynomial, task: Task, aim: Aim | None = None) -> Ways:
    if task.claim is None and not task.partial and aim is None:
        raise UnboundedClaim(f"the sparse engine proves a part of the spectrum; it takes {CLAIMS}")
    for empty, line in zip(empty_lines_of(pattern_of(P)), ("row", "column"), strict=True):
        if len(empty):
            raise SingularPolynomialError(
                f"the polynomial is singular: {line} {empty[0] + 1} is zero in every coefficient"
            )
    with declining():
        return Ways(P, task, [], aim)


def prove(P: MatrixPolynomial, task: Task, aim: Aim | None = None) -> Answer:
    """With an ``aim``, all the eigenvalues up to its rank. That may raise `Encountered`."""
    left = ways_for(P, task, aim)
    return within_the_timeout(partial(first_answer, left), left.seconds() or 0)


def needs_a_filter(P: MatrixPolynomial, task: Task) -> bool:
    """Whether a claim is beyond the reach of one LU, or is quicker without any."""
    left = ways_for(P, task)
    return bool(left.aim and (not left.focus or left.takes_no_lu()))


def prove_one_of(P: MatrixPolynomial, met: Encountered, aim: Aim, task: Task) -> Answer:
    """Some of the eigenvalues that were met on the way to the aim, or some that lie farther."""
    if ways_for(P, task, aim).takes_no_lu():
        return prove(P, task, Aim(aim.order, None, 1))
    return prove(P, replace(task, partial=True, values=met.values))


def prove_definite(definiteness: Definiteness, task: Task, tried: list[Patch]) -> Certificate:
    """Under a timeout ``tried`` may not get its draws, which the certificate itself counts."""
    work = partial(ways.prove_definite, definiteness, task, tried)
    return within_the_timeout(work, effort.seconds(definiteness.pencil, 0, 1))
