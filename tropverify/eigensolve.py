"""``polyeig``: the float64 solve, refined through a proved reference on request."""

import math
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from tropverify.display import cost
from tropverify.display.progress import watched
from tropverify.engines import exact
from tropverify.engines.child import needs_a_child, within_the_timeout
from tropverify.engines.choice import Proof, prove
from tropverify.engines.sparse.engine import needs_a_filter
from tropverify.engines.task import SECONDS_FOR_CERTAINTY, Task
from tropverify.errors import (
    AccuracyWarning,
    CertificationError,
    InputError,
    SingularPolynomialError,
    SingularPolynomialWarning,
)
from tropverify.kernel.arithmetic.arrays import EPS, Array, is_ordinary, unit_columns
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.certificate import Spectrum
from tropverify.kernel.claims.claim import Claim, check_k, claim_from
from tropverify.kernel.claims.regions import Box, Disc
from tropverify.kernel.messages import counted
from tropverify.kernel.problem.family import as_one_model
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    fits_dense,
    is_in_range,
    stored_entries,
)
from tropverify.kernel.vectors.angles import parts_outside
from tropverify.limits import check_choice, check_problem_size
from tropverify.matching.distances import relative_gaps
from tropverify.reference import discs_of, restricted, rounded_spectrum, spectrum_of
from tropverify.solvers.orthogonal import orthogonal_vectors
from tropverify.solvers.qz.ends import Ends, count_ends
from tropverify.solvers.qz.published import PUBLISHED
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.qz.solver import fitted, tropical_triples, well_scaled_values, with_ends
from tropverify.solvers.solution import Solution, part_of
from tropverify.solvers.sparse import effort
from tropverify.solvers.sparse.arpack import nearest_triples
from tropverify.solvers.sparse.eigenspace import triples_at
from tropverify.solvers.sparse.factors import Factorize
from tropverify.solvers.sparse.focus import UnboundedClaim, focus_of, selected
from tropverify.solvers.triples import Triples, joined_triples, matched

METHODS = ("tropical", "algorithm1", "flv", "unscaled")

_DIGITS_TO_ROUND = 20  # enough to round nearly every eigenvalue correctly
_DIGITS_OF_FLOAT64 = 16
_SLIGHT = 1e-8  # a correction this small keeps a vector's length
_LARGEST_FOR_QZ = 300  # up to here a whole QZ is about as quick as ARPACK, and skips none
_LONGEST_QUICK_CHAIN = 4  # a longer Jordan chain takes `newton` too long for its vectors
_LARGE_BACKWARD_ERROR = 1e-11  # a lower one would warn of stable solves of large problems
# Seconds over N³ and bytes over N², by whether vectors are wanted.
_COST_OF_A_SOLVE = {True: (1e-8, 150), False: (5e-9, 120)}


@exclusive
def polyeig(
    *coefficients: Any,
    method: str = "tropical",
    refine: bool = False,
    vectors: bool = True,
    k: int | None = None,
    skip: int = 0,
    which: str | None = None,
    target: Any = None,
    region: Disc | Box | None = None,
    factorize: Factorize | None = None,
    timeout: float | None = None,
) -> Solution:
    """Solve (A₀ + A₁λ + … + A_dλ^d)x = 0 in float64.

    Parameters
    ----------
    *coefficients
        A₀, …, A_d in ascending powers, or one list of them, one `MatrixPolynomial`, or one
        matrix A for A - λI.
    method : {"tropical", "algorithm1", "flv", "unscaled"}
        The default scales at the tropical roots, balances, and polishes. The others are QZ on
        the first companion form exactly as the paper compares them: Gaubert and Sharify's
        Algorithm 1, the scaling of Fan, Lin and Van Dooren, and no scaling.
    refine : bool
        Take the eigenvalues from a proof, so that each is right to about the last bit. The right
        eigenvectors are as accurate, also at zero and infinity, with three exceptions in which they
        may only be backward stable: a long Jordan chain, very ill conditioned vectors, and a large
        dense A₀ or A_d that has many more empty columns than rows.
    vectors : bool
        False returns the eigenvalues alone, which is faster on a well-scaled problem.
    k, skip, which, target, region
        Only some of the finite eigenvalues, as in `verify`. A large sparse problem is then solved
        by shift-and-invert with ARPACK, which can skip one; with ``refine`` none is missing.
        The vectors of a Hermitian definite pencil K - λM are then orthogonal in M.
    factorize, timeout
        As in `reference_spectrum`.

    Returns
    -------
    Solution

    Warns
    -----
    SingularPolynomialWarning
        If P looks singular. `reference_spectrum` decides whether it is.
    AccuracyWarning
        If the default method leaves a large backward error.

    Examples
    --------
    >>> polyeig(6, -5, 1).eigenvalues.real.round(12)
    array([2., 3.])
    """
    P = as_one_model(coefficients[0] if len(coefficients) == 1 else coefficients)
    check_choice("method", method, METHODS)
    claim = claim_from(which, target, region, k, skip)
    task = Task(_DIGITS_TO_ROUND, claim, factorize=factorize)
    if claim is not None:
        check_k(claim, P.eigenvalue_count)
    if not any(stored_entries(P, power).any() for power in range(P.degree + 1)):
        raise SingularPolynomialError("the polynomial is singular: every coefficient is zero")
    with watched(timeout):
        proof = _refining_proof(P, task, vectors) if refine else None
        return solve(P, method, task, vectors=vectors, proof=proof, warn=not refine)


def _refining_proof(P: MatrixPolynomial, task: Task, vectors: bool) -> Proof:
    if not vectors:
        return prove(P, task)
    task = replace(task, vector_digits=_DIGITS_OF_FLOAT64, sharp_vectors=True)
    proof = prove(P, task)
    if proof.triples is None and _has_given_up_early(P, task, proof.spectrum):
        task = replace(task, engine="newton", patience=SECONDS_FOR_CERTAINTY)
        with suppress(CertificationError):
            proof = prove(P, task)
    if proof.triples is None or proof.spectrum.is_definite or proof.spectrum.region is not None:
        return proof
    # A vector is off by the residual over the gap to the next eigenvalue.
    values = np.unique(rounded_spectrum(proof.spectrum.discs, proof.spectrum.infinite))
    values = values[is_ordinary(values)]
    lost = -math.log10(max(relative_gaps(values).min(), EPS)) if len(values) > 1 else 0
    if lost <= _DIGITS_TO_ROUND - _DIGITS_OF_FLOAT64:
        return proof
    digits = _DIGITS_TO_ROUND + 2 * math.ceil(lost)
    return _refining_proof(P, replace(task, digits=digits), True) if digits > task.digits else proof


def _has_given_up_early(P: MatrixPolynomial, task: Task, spectrum: Spectrum) -> bool:
    """Whether newton gave up its vectors only because the exact engine is quick."""
    if spectrum.region is not None or P.n == 1 or exact.seconds(P, task) >= SECONDS_FOR_CERTAINTY:
        return False
    copies = Counter(disc for disc in spectrum.discs if disc.centre)
    return max(copies.values(), default=0) <= _LONGEST_QUICK_CHAIN


def solve(
    P: MatrixPolynomial,
    method: str,
    task: Task,
    *,
    vectors: bool = True,
    proof: Proof | None = None,
    warn: bool = False,
) -> Solution:
    """`polyeig` on valid arguments. With a ``proof``, the eigenvalues are rounded from it."""
    claim = task.claim
    if claim is None:
        return _all(P, method, vectors, proof, warn)
    if proof is None and method == "tropical" and not fits_dense(P) and needs_a_filter(P, task):
        proof = prove(P, replace(task, digits=_DIGITS_OF_FLOAT64))  # no one shift would find them
    if proof is not None:
        some = _some_refined(P, task, method, vectors, proof)
    elif not _suits_arpack(P, claim, method, task.factorize):
        whole = _all(P, method, vectors, None, warn)
        some = part_of(whole, selected(claim, whole.eigenvalues))
    else:
        work = partial(nearest_triples, P, claim, task.factorize, left=vectors)
        triples = within_the_timeout(work, effort.seconds(P, claim.last, 1))
        if not vectors:
            return _without_vectors(triples.values, "shift-invert")
        some = _measured(Evaluator(P), triples, "shift-invert", False)
    if vectors and method == "tropical" and (X := orthogonal_vectors(P, some)) is not None:
        real = Triples(some.eigenvalues.real + 0j, X, X)
        return _measured(Evaluator(P), real, some.method, some.refined)
    return some


def _all(
    P: MatrixPolynomial, method: str, vectors: bool, proof: Proof | None, warn: bool
) -> Solution:
    if not is_in_range(P) and method != "tropical":
        raise InputError(
            f"an entry is outside the range of float64, which the method {method} needs"
        )
    if fits_dense(P) and needs_a_child(seconds := cost_of_a_solve(P, vectors)[1]):
        return within_the_timeout(partial(_all, P, method, vectors, proof, warn), seconds)
    if proof is None and not is_in_range(P) and P.n > 1:  # QZ cannot take it, and a proof can
        proof = prove(P, Task(_DIGITS_TO_ROUND))
    if proof is not None and not vectors:
        return _without_vectors(_rounded(P, proof.spectrum), method, refined=True)
    if proof is not None:
        evaluator = Evaluator(P)
        refined = _refined(evaluator, _rough_triples(evaluator, proof), proof.spectrum)
        return _measured(evaluator, refined, method, True)
    cost.announce(*cost_of_a_solve(P, vectors))
    ends = count_ends(P) if warn or method == "tropical" else Ends()
    if warn and ends.looks_singular:
        message = "the polynomial looks singular, so its computed eigenvalues may mean nothing"
        warnings.warn(message, SingularPolynomialWarning, stacklevel=5)
    if not vectors and (alone := _values_alone(P, method, ends)) is not None:
        return _without_vectors(alone, method)
    evaluator = Evaluator(P)
    if method == "tropical":
        triples = tropical_triples(evaluator, ends)
    else:
        triples = _published_triples(evaluator, method)
    if warn and method == "tropical" and not ends.looks_singular:
        _warn_if_unstable(evaluator, triples)
    if not vectors:
        return _without_vectors(triples.values, method)
    return _measured(evaluator, triples, method, False)


def _warn_if_unstable(evaluator: Evaluator, triples: Triples) -> None:
    errors = evaluator.errors_of(triples.values, triples.right)
    if count := int((errors > _LARGE_BACKWARD_ERROR).sum()):
        warnings.warn(
            f"the backward error is large for {counted(count, 'eigenvalue')}, up to "
            f"{errors.max():.0e}; refine=True (--refine) gives every one that float64 can hold",
            AccuracyWarning,
            stacklevel=6,
        )


def cost_of_a_solve(P: MatrixPolynomial, vectors: bool) -> tuple[str, float, float, str]:
    """The arguments of `cost.announce`."""
    check_problem_size(P.n, P.degree)
    seconds, memory = _COST_OF_A_SOLVE[vectors]
    size, field = P.eigenvalue_count, 1 if P.is_real else 2
    advice = "; for a few eigenvalues of a sparse problem, use --k with --which or --target"
    return "the solve", seconds * field**2 * size**3, memory * field * size**2, advice


def _suits_arpack(
    P: MatrixPolynomial, claim: Claim, method: str, factorize: Factorize | None
) -> bool:
    if not fits_dense(P):
        if method != "tropical":
            raise InputError(f"the method {method} is dense, and this problem is too large for it")
        return True
    is_large = P.is_sparse and P.eigenvalue_count > _LARGEST_FOR_QZ
    is_few = (claim.last or 1) <= P.eigenvalue_count // 4 - 2
    if method != "tropical" or not is_in_range(P) or not is_few or not (is_large or factorize):
        return False
    try:
        focus_of(P, claim)
    except UnboundedClaim:
        return False
    return True


def _some_refined(
    P: MatrixPolynomial, task: Task, method: str, vectors: bool, proof: Proof
) -> Solution:
    part = restricted(P, proof, task.claim)
    values = _rounded(P, spectrum_of(part)._replace(discs=tuple(discs_of(part))))
    if not vectors:
        return _without_vectors(values, method, refined=True)
    evaluator = Evaluator(P)
    if proof.spectrum.region is not None:
        triples = _with_every_vector(evaluator, proof.triples, values, task.factorize)
    else:
        triples = fitted(evaluator, _rough_triples(evaluator, proof), values)
        triples = _sharp_ends(P, triples, proof.spectrum)
    return _measured(evaluator, triples, method, True)


def _with_every_vector(
    evaluator: Evaluator, found: Triples | None, values: Array, factorize: Factorize | None
) -> Triples:
    """A sparse proof lacks the vectors of what it split off, and may lack their part of others."""
    triples, is_lacking = Triples.blank(values, evaluator.P.n), np.ones(len(values), dtype=bool)
    if found is not None and len(values):
        spare = Triples.blank(np.full(max(len(values) - len(found.values), 0), 0j), evaluator.P.n)
        triples = matched(joined_triples([found, spare]), values)
        errors = evaluator.errors_of(values, triples.right)
        is_lacking = ~(errors <= _SLIGHT) | ~triples.right.any(axis=0)
        is_lacking = np.isin(values, values[is_lacking])
    if is_lacking.any():
        own = matched(triples_at(evaluator.P, values[is_lacking], factorize), values[is_lacking])
        triples.right[:, is_lacking], triples.left[:, is_lacking] = own.right, own.left
    return triples


def _rough_triples(evaluator: Evaluator, proof: Proof) -> Triples:
    """The proof's own vectors spare a QZ."""
    if proof.triples is None and not is_in_range(evaluator.P):
        values = rounded_spectrum(proof.spectrum.discs, proof.spectrum.infinite)
        return Triples.blank(values, evaluator.P.n)
    if proof.triples is None:
        return tropical_triples(evaluator, count_ends(evaluator.P))
    values, right, left = proof.triples
    if left.size:
        return proof.triples
    if len(values) and is_in_range(evaluator.P):
        left = matched(tropical_triples(evaluator, count_ends(evaluator.P)), values).left
    middle = Triples(values, right, left if left.size else 0 * right)
    return with_ends(evaluator, middle, proof.spectrum.zero, proof.spectrum.infinite)


def _measured(evaluator: Evaluator, triples: Triples, method: str, refined: bool) -> Solution:
    triples = triples.part(_by_modulus(triples.values))
    errors = evaluator.errors_of(triples.values, triples.right)
    return Solution(*triples, errors, evaluator.condition_numbers(triples), method, refined)


def _values_alone(P: MatrixPolynomial, method: str, ends: Ends) -> Array | None:
    if method != "tropical":
        return PUBLISHED[method](P, right=False, left=False).values
    return well_scaled_values(P) if ends == Ends() else None


def _published_triples(evaluator: Evaluator, method: str) -> Triples:
    values, blocks, left = PUBLISHED[method](evaluator.P, right=True, left=True)
    return Triples(values, evaluator.best_vectors(values, blocks), unit_columns(left))


def _refined(evaluator: Evaluator, rough: Triples, spectrum: Spectrum) -> Triples:
    values = _rounded(evaluator.P, spectrum)[spectrum.zero : len(spectrum.discs)]
    middle = fitted(evaluator, rough, values)
    whole = with_ends(evaluator, middle, spectrum.zero, spectrum.infinite)
    return _sharp_ends(evaluator.P, whole, spectrum)


def _sharp_ends(P: MatrixPolynomial, triples: Triples, spectrum: Spectrum) -> Triples:
    """Move the right vectors at zero and infinity into the exact null spaces."""
    for value, count, k in ((0, spectrum.zero, 0), (np.inf, spectrum.infinite, P.degree)):
        own = np.flatnonzero(triples.values == value)
        if count and len(own) and (parts := parts_outside(P, k, triples.right[:, own])):
            triples.right[:, own] -= np.where(np.abs(parts.mid).max(axis=0) < _SLIGHT, parts.mid, 0)
    return triples


def _rounded(P: MatrixPolynomial, spectrum: Spectrum) -> Array:
    """For a real P in exact conjugate pairs, which two discs rounded apart need not give."""
    values = rounded_spectrum(spectrum.discs, spectrum.infinite)
    above, below = np.flatnonzero(values.imag > 0), np.flatnonzero(values.imag < 0)
    if P.is_real and len(above) == len(below) > 0:
        gaps = np.abs(np.subtract.outer(values[above].conj() / 4, values[below] / 4))
        rows, columns = linear_sum_assignment(np.log(gaps + 5e-324))
        twins = gaps[rows, columns] <= EPS * np.abs(values[above] / 4)
        values[below[columns[twins]]] = values[above[twins]].conj()
    return values


def _without_vectors(values: Array, method: str, *, refined: bool = False) -> Solution:
    return Solution(values[_by_modulus(values)], None, None, None, None, method, refined)


def _by_modulus(values: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.lexsort((values.imag, values.real, np.abs(values), np.isinf(values)))
