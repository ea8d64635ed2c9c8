"""Notice a null space that is too large to enclose, such as Maxwell's gradients."""

from contextlib import suppress
from fractions import Fraction

import numpy as np

from tropverify.engines.task import Task
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.claims.regions import Disc
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric, sparse_matrices
from tropverify.solvers.sparse.equilibration import typical_scale
from tropverify.solvers.sparse.factors import Factors, lu_seconds
from tropverify.solvers.sparse.failures import SingularShift
from tropverify.solvers.sparse.memo import per_problem
from tropverify.solvers.sparse.ordering import rough_ordering

# Smaller null spaces, such as rigid-body modes, are enclosed like any other eigenvalues.
_LEAST_CROWD = 100
# A value this small, on the scale of P, stands for zero.
_TINY = 1e-10
# Where an LU is slow, six zeros are first taken for a free solid's, and one for a graph's.
_QUICK_SECONDS = 1
_RIGID_BODY_MODES = 6
_TRIALS = 8  # random vectors for the size of the null space; more estimate it better
_ROUNDING = 1e-13  # the relative residual of a vector that counts as null


def are_zeros(P: MatrixPolynomial, task: Task) -> Array:
    """Which of the values stand for zero."""
    return np.asarray(np.abs(task.values) <= _TINY * _scale(P))


def may_be_claimed(P: MatrixPolynomial, task: Task) -> bool:
    """Whether values near a real target stand for zeros of a Hermitian pencil."""
    first = task.claim.order.up_to(Fraction(0)) if task.claim and task.claim.is_ranked else None
    if task.claim and (task.claim.region or not isinstance(first, Disc) or first.centre.im):
        return False
    is_pencil = P.degree == 1 and len(task.values) and sparse_matrices(P)[1].nnz
    return bool(is_pencil and are_zeros(P, task).any() and is_symmetric(P, conjugated=True))


def is_worth_a_look(P: MatrixPolynomial, task: Task) -> bool:
    """Before other ways have failed. The look costs an LU."""
    is_usual = are_zeros(P, task).sum() in (1, _RIGID_BODY_MODES)
    return not is_usual or lu_seconds(P, None, rough_ordering(P)) <= _QUICK_SECONDS


def null_vectors(P: MatrixPolynomial, task: Task, count: int) -> Array | None:
    """Orthonormal ones for ``count`` zeros, if there seem to be clearly more."""
    (K, M), scale = sparse_matrices(P), _scale(P)
    with suppress(SingularShift):
        shift = 100 * _TINY * scale
        factors = Factors(P, K - shift * M, task.factorize)
        X = signs = np.random.default_rng(0).choice([-1.0, 1], (P.n, max(count, _TRIALS)))
        for _ in range(3):  # each step keeps the null space as it is, and damps the rest
            X = -shift * factors.solve(M @ X)
        is_null = np.linalg.norm(K @ X) <= _ROUNDING * np.linalg.norm(abs(K) @ np.abs(X))
        nullity = np.mean(np.sum(signs * X.real, axis=0))  # the trace of that projection
        if is_null and nullity >= max(_LEAST_CROWD, 1.25 * count):
            return np.asarray(np.linalg.qr(X[:, :count])[0])
    return None


@per_problem
def _scale(P: MatrixPolynomial) -> float:
    return float(2.0 ** min(max(typical_scale(P), -900), 900))
