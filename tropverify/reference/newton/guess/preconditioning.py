"""Where a float64 inverse of A₀ or A_d is not enough, take its cancellation out exactly.

A column of P is replaced by P·v in integers, for v nearly in the null space of the end coefficient.
That coefficient is then graded where it was ill conditioned, and float64 holds it to full accuracy.
"""

import numpy as np
import scipy.linalg

from tropverify.arithmetic.arrays import Array, exponent_of, ldexp
from tropverify.display import progress
from tropverify.problem.integer_form import IntegerPolynomial
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.deflation import combine_columns
from tropverify.solvers.qz.ends import balanced_matrix

_ILL_CONDITIONED = 2.0**-30
_MOST_ROUNDS = 6


def is_ill_conditioned(matrix: Array) -> bool:
    sigma = np.linalg.svd(balanced_matrix(matrix)[0], compute_uv=False)
    return bool(sigma[-1] <= _ILL_CONDITIONED * sigma[0])


def precondition(Q: IntegerPolynomial) -> Coefficients:
    """The coefficients of C₁PC₂, for integer matrices C₁ and C₂."""
    A = Coefficients(Q)
    parts = Q.parts.copy()
    # Rows serve A₀ and columns serve A_d, so that neither undoes the other.
    for k, by_rows in ((-1, False), (0, True)):
        for _ in range(_MOST_ROUNDS):
            if not is_ill_conditioned(A.terms[0][k]):
                break
            progress.step("newton: preconditioning an ill-conditioned end coefficient")
            matrix, balancing = balanced_matrix(A.terms[0][k])
            side = 0 if by_rows else 1
            exponents = balancing[side] + A.balancing[side]
            columns, vectors = _near_null_vectors(matrix.T if by_rows else matrix, exponents)
            combine_columns(parts.swapaxes(2, 3) if by_rows else parts, columns, vectors)
            A = Coefficients(IntegerPolynomial(parts))
    return A


def _near_null_vectors(matrix: Array, exponents: Array) -> tuple[Array, Array]:
    _, sigma, Vh = np.linalg.svd(matrix)
    V = Vh[sigma <= 2**10 * _ILL_CONDITIONED * sigma[0]].conj().T
    columns = scipy.linalg.qr(V.T, mode="r", pivoting=True)[1][: V.shape[1]]
    V = ldexp(V, 60 - exponent_of(V, axis=0))
    floats = np.array([V.real, V.imag] if np.iscomplexobj(matrix) else [V])
    shifts = (exponents - exponents.min()).astype(object)[:, None]
    return columns, np.rint(floats).astype(np.int64).astype(object) << shifts
