"""The 2-norm of a dense or sparse matrix in float64. An estimate: no proof rests on it."""

# See "The problem" in docs/proofs.md.
import math

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse import csr_array

from tropverify.kernel.arithmetic.arrays import Array, exponent_of, ldexp, with_entries

_LARGEST_FOR_SVD = 200  # beyond this, Lanczos is faster
_ROUGH_STEPS = 16  # they give about 1%
_SPARSE_BELOW = 0.1  # the share of nonzeros below which sparse products are faster
_SETTLED = 1e-12


def log2_norm(A: Array | csr_array, *, roughly: bool) -> float:
    n, entries = A.shape[0], A if isinstance(A, np.ndarray) else A.data
    if not entries.any():
        return -math.inf
    exponent = int(exponent_of(entries))
    entries = ldexp(entries, -exponent)
    scaled = entries if isinstance(A, np.ndarray) else with_entries(A, entries)
    if n <= _LARGEST_FOR_SVD:
        dense = scaled if isinstance(scaled, np.ndarray) else scaled.toarray()
        return float(np.log2(np.linalg.norm(dense, 2)) + exponent)
    if np.count_nonzero(entries) < _SPARSE_BELOW * n * n:
        scaled = csr_array(scaled)
    return math.log2(_largest_square(scaled, _ROUGH_STEPS if roughly else 3 * n)) / 2 + exponent


def _largest_square(A: Array | csr_array, most_steps: int) -> float:
    """Lanczos on AᴴA. ARPACK's restarts stall on the crowded top of a mesh's spectrum."""
    adjoint = A.conj().T
    vector = np.random.default_rng(0).standard_normal(A.shape[0])
    vector, previous = vector / np.linalg.norm(vector), 0 * vector
    diagonal, beside, next_check = [], [0.0], 8
    while True:
        image = adjoint @ (A @ vector) - beside[-1] * previous
        diagonal.append(np.vdot(vector, image).real)
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        steps = len(diagonal)
        if steps in (next_check, most_steps) or beside[-1] <= _SETTLED * diagonal[0]:
            (top,), ritz = scipy.linalg.eigh_tridiagonal(
                diagonal, beside[1:-1], select="i", select_range=(steps - 1, steps - 1)
            )
            if beside[-1] * abs(ritz[-1, 0]) <= _SETTLED * top or steps == most_steps:
                return float(top)
            next_check = steps + steps // 8
        vector, previous = image / beside[-1], vector
