"""Join the guesses and the proof for one disc. A job is whole in itself, and can run anywhere."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from flint import ctx

from tropverify.arithmetic.limbs import ARB_BITS
from tropverify.errors import CertificationError
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.request import Factorize
from tropverify.reference.sparse.guess.modes import modes_of
from tropverify.reference.sparse.guess.search import Search
from tropverify.reference.sparse.guess.subspace import Goal, Subspace
from tropverify.reference.sparse.patches import Patch, basis_of, patch_of
from tropverify.reference.sparse.probes import Bordered, Bound, NoBound, Odds, Solver, inverse_bound
from tropverify.reference.zeros import empty_lines, least_multiplicity
from tropverify.solvers.sparse.failures import Crowded, OutOfRange, SingularShift, declining

# A Dask worker has threads, and FLINT one precision. The caller may hold the package's own lock.
_one_at_a_time = threading.Lock()


class Job(NamedTuple):
    P: MatrixPolynomial
    goal: Goal
    digits: float
    factorize: Factorize | None
    vector_digits: float | None = None


class Outcome(NamedTuple):
    """Without a patch, ``failure`` says why; smaller discs may do.

    Every draw counts, used or not.
    """

    patch: Patch | None
    failure_probability: float
    failure: CertificationError | None = None


def prove_disc(job: Job) -> Outcome:
    chances = []
    drawn: WeakKeyDictionary[Bordered, float] = WeakKeyDictionary()

    def probe(
        bordered: Bordered, odds: Odds, solve: Solver, keep_going: Callable[[list[float]], bool]
    ) -> Bound | NoBound:
        chances.append(odds.failure_probability)
        outcome = inverse_bound(bordered, odds, solve, keep_going)
        if isinstance(outcome, Bound):
            drawn[bordered] = outcome.beta
        return outcome

    with _one_at_a_time, ctx.workprec(ARB_BITS), np.errstate(all="ignore"):
        try:
            with declining():
                subspace = Subspace(job.P, job.goal, job.factorize)
                found = Search(subspace, job.digits, job.vector_digits or 0.0, probe).run()
        except (Crowded, SingularShift, OutOfRange) as error:
            return Outcome(None, sum(chances), error.with_traceback(None))
        bordered, beta = found.proved.bound
        if found.companion.P is not job.P or drawn.get(bordered) != beta:
            raise CertificationError("the search returned no certificate for this problem")
        zeros = least_multiplicity(job.P, *found.null_vectors) if found.null_vectors else 0
        patch = patch_of(found.proved, found.companion, max(zeros, empty_lines(job.P)))
        modes = modes_of(found.companion, found.proved.right, found.left_vectors)
        if job.vector_digits is not None and found.proved.right.pair.inner_width:
            with suppress(CertificationError):
                modes = modes._replace(bases=(basis_of(found.proved, found.companion),))
        return Outcome(patch._replace(modes=modes), sum(chances))
