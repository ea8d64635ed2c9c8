"""How far from a target its kth eigenvalue lies, when that cannot be seen from there."""

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.sparse.factors import Factorize
from tropverify.solvers.sparse.shifting import Shifting

_MOST_MOVES = 8
_STEP = 0.9
_SOLVES = 100
_MOST_SOLVES = 400
_CONVERGED = 1e-4


def radius_holding(
    P: MatrixPolynomial, target: complex, k: int, factorize: Factorize | None
) -> float:
    """Walk the shift towards the nearest Ritz value, until Arnoldi converges there."""
    point = target
    for _ in range(_MOST_MOVES):
        krylov = Shifting(P, point, 0.0, factorize).scout(_SOLVES, _MOST_SOLVES + _SOLVES)
        ritz = krylov.ritz()
        if ritz.residuals[0] <= _CONVERGED:
            krylov.extend(min(4 * k, _MOST_SOLVES - _SOLVES))
            ritz = krylov.ritz()
        values = ritz.values
        distances = np.sort(np.abs(values[ritz.residuals <= _CONVERGED] - target))
        if len(distances) > k:
            return float(distances[k] + (distances[k] - distances[0]) / 100)
        if len(distances) > _SOLVES // 2:
            return float(distances[0] + (distances[-1] - distances[0]) * (k + 1) / len(distances))
        if not np.isfinite(values[0]):
            break
        move = _STEP * (values[0] - point)
        point += move.real if P.is_real and abs(move.imag) < abs(move) / 10 else move
    raise CertificationError("too many eigenvalues are about equally far from the target")
