"""The coefficients as matrices of Arb's balls."""

from typing import Any

from flint import acb_mat, arb_mat

from tropverify.arithmetic.arb_numbers import to_acb, to_arb
from tropverify.problem.polynomial import MatrixPolynomial


def coefficient_balls(P: MatrixPolynomial, k: int) -> Any:
    """An ``arb_mat`` or ``acb_mat`` that contains A_k."""
    matrix = arb_mat if P.is_real else acb_mat
    if P.is_float64:
        return matrix(P.coefficients[k].tolist())
    rows = [[P.entry(k, i, j) for j in range(P.n)] for i in range(P.n)]
    return matrix([[to_arb(z.re) if P.is_real else to_acb(z) for z in row] for row in rows])
