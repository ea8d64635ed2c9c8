"""Right singular vectors as eigenvectors of [0 A; Aᴴ 0], with a guess at each left one above it."""

import numpy as np

from tropverify.explain.case import Case
from tropverify.kernel.arithmetic.arrays import EPS, Array, unit_columns
from tropverify.kernel.arithmetic.scalars import exact_value
from tropverify.kernel.singular_values.problem import SingularValues, stored_matrix

_NOISE = 1000 * EPS  # of the norm; singular values that are closer may mix their vectors
_ASTRAY = 0.99  # a vector with less of its square in its own subspace has no digit


@np.errstate(all="ignore")
def with_left_vectors(S: SingularValues, case: Case, vectors: Array) -> tuple[Array, Array]:
    """The stacked columns, and which right ones seem to lie outside their own subspace."""
    m, right = S.shape[0], np.nan_to_num(vectors.astype(complex))
    sigma = np.append(case.sensitivity.spectrum, np.nan)[case.partners].real
    noise, modes = _NOISE * S.norms[0], case.sensitivity.modes
    widths = np.maximum(10.0 ** -np.maximum(case.asked_digits, 1) * sigma, noise)
    lengths = np.linalg.norm(right, axis=0)
    left = unit_columns(stored_matrix(S) @ right) * lengths
    are_astray = np.zeros(len(sigma), dtype=bool)
    if modes is not None:  # for a small σ, A·v is mostly noise
        is_own = np.abs(np.subtract.outer(modes.values.real, sigma)) <= widths
        U, V = map(unit_columns, np.split(modes.right, [m]))
        shares = is_own * (V.conj().T @ right)
        is_known = is_own.any(axis=0) & (np.abs(V.conj().T @ V - np.eye(V.shape[1])).max() < 1e-6)
        left[:, is_known] = (U @ shares)[:, is_known]
        are_astray = is_known & (sigma > noise)
        are_astray &= np.linalg.norm(shares, axis=0) ** 2 < _ASTRAY * lengths**2
    left[:, ~(sigma > noise)] = 0
    if vectors.dtype == object:  # exact entries stay so
        left = np.frompyfunc(exact_value, 1, 1)(left)
    return np.vstack([left, vectors]), are_astray
