"""How far vectors lie from the exact null space of a coefficient: eigenvectors at 0 and at ∞."""

import numpy as np
from flint import acb_mat, ctx

from tropverify.kernel.arithmetic import inverse
from tropverify.kernel.arithmetic.arb_numbers import float_above
from tropverify.kernel.arithmetic.arrays import EPS, Array, exponent_of
from tropverify.kernel.arithmetic.balls import Ball, above, check_arithmetic, multiply, size
from tropverify.kernel.problem.integer_form import IntegerPolynomial, rank
from tropverify.kernel.problem.polynomial import MatrixPolynomial, coefficient_balls, is_in_range

_RESIDUAL_BITS = 192


@np.errstate(all="ignore")
def parts_outside(P: MatrixPolynomial, k: int, vectors: Array) -> Ball | None:
    """A ball that holds some D with A_k(vectors - D) = 0, and about the shortest. Or None.

    For r the exact rank, take any Z with r rows and V with r columns. If ZA_kV is invertible, then
    ZA_k has rank r, and so the null space of A_k. Then D = V(ZA_kV)⁻¹ZA_k·vectors serves.
    """
    if not is_in_range(P):
        return None
    check_arithmetic()
    floats = P.coefficients[k]
    rows, columns = (np.flatnonzero(floats.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return Ball(0 * vectors, np.zeros(vectors.shape))
    r = rank(IntegerPolynomial.of(P).parts[:, k][:, rows][:, :, columns])
    floats = floats[rows]
    levels = -exponent_of(floats, axis=1)[:, None]
    A = Ball(floats, above(EPS * size(floats))).scaled(levels)  # exact entries were rounded
    Z, V = _generalized_inverse(A.mid, columns, r)
    AV = multiply(A, Ball(V, np.zeros(V.shape)), P.n)
    R = _residual(P, k, rows, vectors).scaled(levels)
    F = inverse.correct(multiply(Z, AV, len(rows)), multiply(Z, R, len(rows)))
    return None if F is None else multiply(V, F, r)


def _generalized_inverse(A: Array, columns: Array, r: int) -> tuple[Array, Array]:
    """A guess, as two factors: V spans the rows of A, and ZAV is about the identity."""
    U, sigma, Vh = np.linalg.svd(A[:, columns], full_matrices=False)
    V = np.zeros((A.shape[1], r), dtype=Vh.dtype)
    V[columns] = Vh[:r].conj().T
    return (U[:, :r] / sigma[:r]).conj().T, V


def _residual(P: MatrixPolynomial, k: int, rows: Array, vectors: Array) -> Ball:
    with ctx.workprec(_RESIDUAL_BITS):
        balls = np.array((coefficient_balls(P, k) * acb_mat(vectors.tolist())).tolist())[rows]
        mid = balls.astype(complex)
        errors = [float_above(z - m) for z, m in zip(balls.flat, mid.ravel().tolist(), strict=True)]
    return Ball(mid, 2 * np.reshape(errors, mid.shape))  # ‖z‖ ≤ 2|z|
