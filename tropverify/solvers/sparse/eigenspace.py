"""All the copies of one eigenvalue, by inverse iteration on a block that grows."""

import numpy as np
import scipy.linalg

from tropverify.kernel.arithmetic.arrays import Array, ldexp, unit_columns_times
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.sparse.factors import Factorize
from tropverify.solvers.sparse.failures import declining
from tropverify.solvers.sparse.shifted import Shifted
from tropverify.solvers.sparse.shifting import Shifting
from tropverify.solvers.triples import Triples, joined_triples

_OFFSET = 2.0**-30  # of the shift from the eigenvalue; each step gains about as much
_NOISE = 2.0**-23  # a smaller imaginary part is not worth a complex LU
_FIRST_WIDTH, _STEPS = 16, 3


def beside(shifted: Shifted, mu: complex) -> Shifted:
    """An LU so near to this value of μ that its copies swamp all else."""
    size = abs(mu) + abs(mu - shifted.sigma) or 1
    return shifted.at((mu if abs(mu.imag) > _NOISE * size else mu.real) + _OFFSET * size)


def eigenspace(near: Shifted, most: int) -> Array:
    """Orthonormal vectors for the copies of the nearest eigenvalue, or for ``most`` and one."""
    width, size = _FIRST_WIDTH, near.pencil.size
    while True:
        X = _iterated(near, width := min(width, size, most + 1))
        H = X.conj().T @ near.apply(X)
        U, count = _dominant_first(H)
        if count < width or width in (size, most + 1):
            return np.asarray(X @ U[:, :count])
        width *= 4


@declining()
def triples_at(P: MatrixPolynomial, values: Array, factorize: Factorize | None) -> Triples:
    """Right and left vectors for eigenvalues that are known, with one LU for each."""
    parts = []
    for value, count in zip(*np.unique(values, return_counts=True), strict=True):
        shifted = Shifting(P, complex(value), 0.0, factorize).shifted
        rows, columns, scale = shifted.companion.scaling
        near = beside(shifted, ldexp(np.array(value), -scale).item())
        right = unit_columns_times(_iterated(near, count)[: P.n], columns)
        left = unit_columns_times(_iterated(near.transposed(), count)[-P.n :], rows)
        parts.append(Triples(np.full(count, value), right + 0j, left.conj() + 0j))
    return joined_triples(parts)


def _dominant_first(H: Array) -> tuple[Array, int]:
    least = np.abs(np.linalg.eigvals(H)).max() / 8
    _, U, count = scipy.linalg.schur(H, sort=lambda x, y=0: abs(complex(x, y)) > least)
    return U, count


def _iterated(near: Shifted, width: int) -> Array:
    X = np.random.default_rng(0).standard_normal((near.pencil.size, width))
    for _ in range(_STEPS):
        X = np.linalg.qr(near.apply(X))[0]
    return X
