"""The scaling of rows and columns under which a good solver is stable."""

import numpy as np
from scipy.linalg import matrix_balance
from scipy.sparse import csr_array

from tropverify.kernel.arithmetic.arrays import ldexp, with_entries
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.qz.scaling import Balancing, central_scale

_SWEEPS = 30  # the result is rounded to powers of two, so more would not show
_NEGLIGIBLE_BITS = 6  # QZ does not balance, and a stable solver's slack covers so little


@np.errstate(all="ignore")
def balancing_of(evaluator: Evaluator, as_lapack_does: bool) -> Balancing:
    """LAPACK's similarity for a matrix, or else equal row and column sums (Sinkhorn and Knopp)."""
    P = evaluator.P
    if as_lapack_does:
        # Without its permutation, which would leave the couplings of a triangular matrix unscaled.
        _, (scales, _) = matrix_balance(P.coefficients[0], permute=False, separate=True)
        columns = np.frexp(scales)[1] - 1
        return Balancing(-columns, columns)
    centre = np.exp2(np.clip([central_scale(P.log2_norms)], -1000, 1000))
    terms = zip(np.abs(evaluator.weights(centre)[:, 0]), evaluator.terms, strict=True)
    first, *others = (weight * abs(csr_array(A)) for weight, A in terms)
    sizes, factors = sum(others, first), np.ones((2, P.n))
    for _ in range(_SWEEPS):
        factors[0] = 1 / (sizes @ factors[1])
        factors[1] = 1 / (sizes.T @ factors[0])
    logs = np.log2(factors)
    if not _NEGLIGIBLE_BITS < np.ptp(logs, axis=1).sum() < np.inf:
        return Balancing.none(P.n)
    return Balancing(*np.rint(logs - logs.mean(axis=1, keepdims=True)).astype(int))


def rescaled(P: MatrixPolynomial, balancing: Balancing) -> MatrixPolynomial | None:
    """In float64; None if that overflows."""
    matrices = []
    for A in sparse_matrices(P):
        exponents = np.repeat(balancing.rows, np.diff(A.indptr)) + balancing.columns[A.indices]
        matrices.append(with_entries(A, ldexp(A.data, exponents)))
    if not all(np.isfinite(A.data).all() for A in matrices):
        return None
    return MatrixPolynomial(matrices if P.is_sparse else [A.toarray() for A in matrices])
