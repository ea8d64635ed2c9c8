"""Choose the eigenvalue problem through which some singular values are proved."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy.sparse.linalg import ArpackError, svds

from tropverify.display import cost
from tropverify.engines import hermitian
from tropverify.engines.task import SECONDS_FOR_CERTAINTY, Task
from tropverify.errors import CertificationError, InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import Box, Disc, bounding_box
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.singular_values.certificate import GramProblem, from_bordered, from_squares
from tropverify.kernel.singular_values.problem import (
    SingularValues,
    bordered,
    gram,
    squaring,
    stored_matrix,
    was_sparse,
)
from tropverify.limits import MAX_EIGENVALUES, MAX_ENTRIES
from tropverify.solvers.triples import Triples

_SECONDS, _BYTES = 1.5e-9, 120  # times m·n², and times m·n
_LEAST_BITS_OF_ALPHA = 26  # below the largest entry; the best α is near the least singular value
_SPARE_VECTORS, _LEAST_FOR_LANCZOS = 6, 20
_LARGEST_HINT = 1e150  # its square must be a float
_ORDERS = {"smallest": "leftmost", "largest": "rightmost"}


class _Proved(Protocol):
    @property
    def engine(self) -> str: ...
    @property
    def triples(self) -> Triples | None: ...
    @property
    def certificate(self) -> Certificate | None: ...


Prover = Callable[[MatrixPolynomial, Task], _Proved]
Found = tuple[Certificate, str, Triples | None]


def fits_densely(S: SingularValues) -> bool:
    return min(S.shape) <= MAX_EIGENVALUES and math.prod(S.shape) <= MAX_ENTRIES


def prove(S: SingularValues, task: Task, prover: Prover) -> Found:
    """A certificate, the name of its engine, and any eigenvectors of [0 A; Aᴴ 0]."""
    seconds = _SECONDS * math.prod(S.shape) * min(S.shape) * (1 if S.is_real else 3)
    is_part, is_auto = task.claim is not None or task.partial, task.engine == "auto"
    is_slow = not fits_densely(S) or (was_sparse(S) and seconds > SECONDS_FOR_CERTAINTY)
    if task.engine == "sparse" or (is_auto and is_part and is_slow):
        try:
            return _part(S, task, prover)
        except (CertificationError, InputError):
            if not (is_auto and fits_densely(S)):
                raise
    if not fits_densely(S):
        raise InputError(
            f"the matrix is {S.shape[0]}×{S.shape[1]}, too large for all its singular values; "
            "claim some of them (--which largest, --which smallest or --target)"
        )
    if task.engine == "hermitian" or (is_auto and S.is_float64):
        cost.announce("the proof", seconds, _BYTES * math.prod(S.shape))
        try:
            problem = GramProblem(S)
            return (
                problem.certify(hermitian.improver_for(problem.pencil), task.digits),
                "hermitian",
                None,
            )
        except CertificationError as error:
            if not is_auto:
                raise CertificationError(f"the hermitian engine has no proof: {error}") from None
    proof = prover(gram(S), Task(task.digits + 1, engine=task.engine))
    assert proof.certificate is not None
    return from_squares(S, None, proof.certificate, task.digits), proof.engine, None


def _part(S: SingularValues, task: Task, prover: Prover) -> Found:
    """Those that reach down to zero come as squares, since the bordered matrix has extra zeros."""
    claim, values = task.claim, task.values[np.abs(task.values) < _LARGEST_HINT].real + 0j
    if claim and claim.k and task.vector_digits is not None and claim.last < S.eigenvalue_count:
        claim = replace(claim, k=claim.k + 1)  # the last vector needs the gap to the next value
    shared = {"factorize": task.factorize, "jobs": task.jobs, "scheduler": task.scheduler}
    plain = Task(task.digits + 1, partial=task.partial, engine="sparse", **shared)  # type: ignore[arg-type]
    if claim is None or not (squared := _squared(claim, values)):
        own = claim and replace(claim, which=_ORDERS.get(claim.which, claim.which))
        is_top = own is not None and own.which == "rightmost" and own.region is None
        vectors = _top_vectors(S, own.last) if own and is_top else None
        proof = prover(bordered(S), replace(plain, claim=own, values=values, vectors=vectors))
        assert proof.certificate is not None
        is_largest = claim is not None and claim.which == "largest"
        found = from_bordered(S, proof.certificate, task.digits, outwards=is_largest)
        return found, proof.engine, proof.triples
    top = math.frexp(float(np.abs(stored_matrix(S).data).max(initial=0)))[1]
    least = math.frexp(float(np.abs(values).min()))[1] if len(values) else top
    exponent = int(np.clip(least, top - _LEAST_BITS_OF_ALPHA, top))
    proof = prover(squaring(S, exponent), replace(plain, claim=squared, values=values**2))
    assert proof.certificate is not None
    return from_squares(S, exponent, proof.certificate, task.digits), proof.engine, None


def _top_vectors(S: SingularValues, count: int) -> Array | None:
    """Lanczos on AᴴA takes half the products that it takes on the bordered matrix.

    A few more than are wanted widen the gap that the proof has to cross.
    """
    count += _SPARE_VECTORS
    if min(S.shape) < _LEAST_FOR_LANCZOS * count:
        return None
    step("sparse: the largest singular vectors")
    with suppress(ArpackError):
        found: tuple[Array, ...] = svds(stored_matrix(S), count, random_state=0)
        return np.vstack([found[0], found[2].conj().T])
    return None


def _squared(claim: Claim, values: Array) -> Claim | None:
    """A claim on the squares that covers this one, if this one starts from zero."""
    low, high = bounding_box(claim.region or Box()).re
    is_lowest = claim.which in ("smallest", "leftmost")
    if claim.which == "nearest":  # the values are the lowest if their disc reaches zero
        target = complex(claim.target)
        is_lowest = target.real <= 0 or np.abs(values - target).max(initial=0) >= abs(target)
    if low is not None and low > 0:
        return None
    if is_lowest:
        return Claim("smallest", k=claim.last)
    return None if high is None or high <= 0 else Claim("finite", region=Disc(0, high**2 * 65 / 64))
