"""Choose how to prepare the polynomial, and where to start Newton's method."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from tropverify.display import cost, progress
from tropverify.engines import exact
from tropverify.engines.newton.iteration import SECONDS_FOR_A_BLOCK, Newton
from tropverify.engines.newton.modes import triples_of
from tropverify.engines.newton.preparation import (
    central_scaling,
    is_ill_conditioned,
    is_steeply_graded,
    log2_extent,
    nearly_null,
)
from tropverify.engines.newton.start import attempts, diagonal_pair, given_pairs
from tropverify.engines.task import (
    SECONDS_FOR_CERTAINTY,
    Answer,
    Task,
    is_part_of_a_sparse_spectrum,
    wants_rough_bases,
)
from tropverify.errors import CertificationError, TooManyBits, TropverifyError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.driver import proving
from tropverify.kernel.messages import step
from tropverify.kernel.newton.certificate import PairFindings, Prepared
from tropverify.kernel.newton.deflation import may_be_singular
from tropverify.kernel.problem.integer_form import looks_singular
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_in_range, normalized
from tropverify.solvers.triples import Triples

_MOST_DIGITS = 230  # what the limbs can hold

# Up to here `exact` is as fast, and it never declines.
_QUICK_ENOUGH_SECONDS = 0.005
# Seconds for the last resorts: of a proof asked for by name, and of a route that has a fallback.
_PATIENCE, _PATIENCE_OF_A_FIRST_TRY = 600, 5
_MOST_PRECONDITIONINGS = 6  # each resolves a float's worth of ill conditioning
_STARTS_BY_ROWS = 3  # the later starts are slow, and this route has a fallback
# Deflating by rows keeps the vectors, and is given up for speed beyond this.
_SECONDS_TO_KEEP_VECTORS = 60
_DIGITS_FOR_GRADED_VECTORS = 32  # their small entries need digits beyond the values'

# Times N³, on one core.
_SECONDS_FOR_A_PROOF, _SECONDS_FOR_A_NEW_START = 3e-9, 2e-8
_ILL_OVER_PLAIN = 20  # about how many times longer a proof takes with an ill-conditioned end
_SECONDS_FOR_AN_ENTRY = 4.5e-8  # for each null vector and each pivot
# Times N², by whether P is real.
_BYTES_FOR_A_PROOF = {True: 300, False: 450}


def suits(P: MatrixPolynomial, task: Task) -> bool:
    """One polynomial is its own determinant, and the companion form only makes it worse."""
    return P.n > 1 and (task.sharp_vectors or exact.seconds(P, task) > _QUICK_ENOUGH_SECONDS)


def seconds(P: MatrixPolynomial, task: Task) -> float:
    more = _seconds_more_by_rows(P.coefficients) if task.with_bases else 0
    return (_SECONDS_FOR_A_PROOF * P.eigenvalue_count**3 + more) * (1 if P.is_real else 2)


def seconds_with_ill_ends(P: MatrixPolynomial, task: Task) -> float:
    """A singular or ill-conditioned end coefficient takes exact preparation, and more limbs.

    Eigenvalues of very different sizes take several starts.
    """
    plain = seconds(P, task)
    is_in_doubt = plain <= SECONDS_FOR_CERTAINTY < _ILL_OVER_PLAIN * plain and is_in_range(P)
    is_in_doubt = is_in_doubt and is_part_of_a_sparse_spectrum(P, task)  # else there is no choice
    ends = P.coefficients[[0, -1]] if is_in_doubt else ()
    is_ill = is_in_doubt and (is_steeply_graded(*ends) or any(map(is_ill_conditioned, ends)))
    return plain * (_ILL_OVER_PLAIN if is_ill else 1)


def prove(P: MatrixPolynomial, task: Task) -> Answer:
    if task.digits > _MOST_DIGITS:
        raise CertificationError(f"its limit is {_MOST_DIGITS} digits")
    memory = _BYTES_FOR_A_PROOF[P.is_real] * P.eigenvalue_count**2
    cost.announce("the proof", seconds(P, task), memory)
    if task.patience is None:  # under `auto` it is not worth more than the engine that follows
        following = min(exact.seconds(P, task), exact.MAX_SECONDS)
        task = replace(task, patience=following if task.engine == "auto" else _PATIENCE)
    hurried = replace(task, patience=min(task.patience or 0, _PATIENCE_OF_A_FIRST_TRY))
    floats = P.coefficients if is_in_range(P) else normalized(P)[0]
    ill, problem = [is_ill_conditioned(floats[k]) for k in (0, -1)], Prepared(P, central_scaling)
    if not any(ill):
        return _as_it_is(P, problem, task, None)
    if seconds(P, task) > SECONDS_FOR_CERTAINTY:
        progress.notice("an end coefficient is ill conditioned, which can take ten times as long")
    Q = problem.integers
    if not ill[-1] and not may_be_singular(Q.parts[:, 0]):
        # Tiny eigenvalues, such as rigid-body modes, mostly need only more limbs.
        with suppress(CertificationError):
            return _as_it_is(P, problem, hurried, 1)
    if looks_singular(Q):
        raise CertificationError("the polynomial looks singular")
    if task.with_bases:
        return _by_rows(problem, task)
    is_affordable = _seconds_more_by_rows(P.coefficients) <= _SECONDS_TO_KEEP_VECTORS
    if task.sharp_vectors and is_affordable:
        with suppress(CertificationError):
            return _by_rows(problem, hurried)
    try:
        return _by_rows_and_columns(problem, task)
    except CertificationError:
        if task.sharp_vectors or not (ill[-1] and is_affordable):
            raise
        return _by_rows(problem, hurried)


def _as_it_is(P: MatrixPolynomial, problem: Prepared, task: Task, starts: int | None) -> Answer:
    """With no preparation but scaling, so that the proof's vectors are those of P."""
    is_rough = wants_rough_bases(P, task)
    certificate, found = _from_some_start(problem, task, starts, is_rough=is_rough)
    row_factors = () if P.is_float64 else problem.integers.row_factors
    return certificate, triples_of(found, task.sharp_vectors, row_factors)


def _by_rows_and_columns(problem: Prepared, task: Task) -> Answer:
    """Deflated and preconditioned in the cheapest way, which loses the vectors."""
    problem = problem.deflated(*log2_extent(problem.integers), only_rows=False)
    # Rows serve A₀ and columns serve A_d, so that neither undoes the other.
    problem = _preconditioned(_preconditioned(problem, -1, by_rows=False), 0, by_rows=True)
    return _from_some_start(problem, task, None)[0], None


def _by_rows(problem: Prepared, task: Task) -> Answer:
    """With changes of the rows alone, which keep the right vectors between zero and infinity."""
    problem = problem.deflated(*log2_extent(problem.integers), only_rows=True)
    low, high = (is_ill_conditioned(M) for M in problem.coefficients.terms[0][[0, -1]])
    # Rows serve A₀ best. If both ends are ill conditioned, its tiny eigenvalues make do with limbs.
    if is_reversed := high and not low:
        problem = problem.reversed()
    problem = _preconditioned(problem, -1 if high and low else 0, by_rows=True)
    aim = max(task.digits, _DIGITS_FOR_GRADED_VECTORS) if task.sharp_vectors else task.digits
    certificate, found = _from_some_start(problem, replace(task, digits=aim), _STARTS_BY_ROWS)
    if not task.sharp_vectors:
        return certificate, None
    with proving():
        kept = problem.not_planted(found)
        values, right, _ = triples_of(found, is_sharp=True).part(np.array(kept, dtype=int))
        return certificate, Triples(1 / values if is_reversed else values, right, right[:, :0])


def _preconditioned(problem: Prepared, k: int, *, by_rows: bool) -> Prepared:
    """A column of P is replaced by P·v, for v nearly in the null space of the end coefficient A_k.

    That is then graded where it was ill conditioned, and float64 holds it to full accuracy.
    """
    for _ in range(_MOST_PRECONDITIONINGS):
        A = problem.coefficients
        if not is_ill_conditioned(A.terms[0][k]):
            break
        step("newton: preconditioning an ill-conditioned end coefficient")
        problem = problem.combined(*nearly_null(A, k, by_rows), by_rows=by_rows)
    return problem


def _from_some_start(
    problem: Prepared, task: Task, starts: int | None, *, is_rough: bool = False
) -> tuple[Certificate, PairFindings]:
    """Try the ways to start in turn, at most ``starts`` of them, until one gives a proof."""
    A, patience = problem.coefficients, task.patience or 0
    reason, lacks_bits = "", False
    ways = [*islice(attempts(A, int((patience / SECONDS_FOR_A_BLOCK) ** (1 / 3))), starts)]
    if is_rough and (given := given_pairs(A, task.values, task.vectors)):
        ways.insert(0, partial(diagonal_pair, *given, A.bits, A.is_real))
    for make_pair in ways:
        if reason:
            expected = _SECONDS_FOR_A_NEW_START * (A.n * A.degree) ** 3
            progress.announce(f"newton: {reason}; the next starting values", expected)
        try:
            newton = Newton(make_pair(), task.digits, patience, is_picky=not reason)
            with_basis = task.with_bases or is_rough
            proof = problem.certify(newton, task.digits, with_basis=with_basis, is_rough=is_rough)
            return proof, newton.last
        except TropverifyError as error:
            reason, lacks_bits = reason or str(error), lacks_bits or isinstance(error, TooManyBits)
    if lacks_bits:
        raise CertificationError(
            "a multiple or very sensitive eigenvalue needs more precision than it has; ask for "
            "fewer digits, or use the exact engine"
        )
    raise CertificationError(
        f"its float64 starting values do not converge ({reason}), as when eigenvalues are "
        "very ill conditioned; use the exact engine, or claim only a part of the spectrum"
    )


def _seconds_more_by_rows(coefficients: Array) -> float:
    """Empty columns are deflated for nothing, but by rows they take long exact null vectors."""
    seconds = 0.0
    for A in coefficients[[0, -1]] != 0:
        rows, columns = (int(A.any(axis=axis).sum()) for axis in (1, 0))
        seconds += _SECONDS_FOR_AN_ENTRY * max(rows - columns, 0) * columns * int(A.sum())
    return seconds
