"""What the leading coefficient and the rows of a sparse P suggest of its largest eigenvalues."""

import numpy as np
from scipy.sparse import diags_array

from tropverify.kernel.arithmetic.arrays import Array, unit_columns
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices
from tropverify.matching.assignment import matching
from tropverify.solvers.sparse.factors import Factorize, Factors
from tropverify.solvers.sparse.failures import OutOfRange, SingularShift

_MOST_CONDITION = 2e14  # beyond it, float64 cannot tell a huge eigenvalue from an infinite one


def row_moduli(P: MatrixPolynomial) -> Array:
    """The largest tropical root of each row of P that has one."""
    tops = np.array([abs(A).max(axis=1).toarray().ravel() for A in sparse_matrices(P)])
    last = len(tops) - 1 - (tops[::-1] > 0).argmax(axis=0)
    gaps = last - np.arange(len(tops))[:, None]
    with np.errstate(all="ignore"):
        moduli = (tops / tops[last, np.arange(P.n)]) ** (1 / np.maximum(gaps, 1))
    largest = np.where(gaps > 0, moduli, 0).max(axis=0)
    return np.asarray(largest[largest > 0])


@np.errstate(all="ignore")
def is_nearly_singular(P: MatrixPolynomial, factorize: Factorize | None) -> bool:
    """Whether A_d is, in any units of its rows and columns."""
    A = sparse_matrices(P)[-1]
    if matching(A.astype(bool)) is None:
        return True
    if A.nnz == P.n:
        return False
    for axis in (1, 0):
        scales = diags_array(np.ldexp(1.0, -np.frexp(abs(A).max(axis=axis).toarray().ravel())[1]))
        A = (scales @ A if axis else A @ scales).tocsr()
    try:
        factors = Factors(P, A, factorize)
        x = unit_columns(factors.solve(np.cos(np.arange(P.n))[:, None]))
        y = factors.solve(x.conj(), transposed=True)
    except (SingularShift, OutOfRange):
        return True
    # A solver that has perturbed a tiny pivot leaves a residual.
    return not (np.linalg.norm(y) < _MOST_CONDITION and np.linalg.norm(A.T @ y - x.conj()) < 0.3)
