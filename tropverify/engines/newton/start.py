"""Starting pairs from float64 eigenpairs, with a block for each cluster."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.linalg
from flint import acb_mat
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tropverify.engines.newton.preparation import rounded
from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import (
    Array,
    exponent_of,
    is_ordinary,
    largest_part,
    ldexp,
    unit_columns_times,
)
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.newton.coefficients import Coefficients
from tropverify.kernel.newton.pair import Pair
from tropverify.kernel.newton.residual import State
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.matching.distances import relative_gaps
from tropverify.solvers.qz.companion import companion_pencil
from tropverify.solvers.qz.residuals import Evaluator, column_dots
from tropverify.solvers.qz.runs import qz_run
from tropverify.solvers.qz.search import search
from tropverify.solvers.qz.solver import quick_pairs

# More keep the small entries of graded vectors, and cost products.
_STARTING_LIMBS, _LIMBS_IF_LEVEL = 5, 3
# From this size on, vectors with such a mean entry take the fewer limbs.
_LARGE, _LEVEL = 256, 2.0**-7
_AS_LAPACK = 2e-14  # a backward error
_TOLERATED_BITS = 12  # QZ's values may lose so many before another scaling is tried
_ILL_CONDITIONED = 1e6  # worse eigenvalues share a Schur block, which Arb is slow to resolve
# Eigenvalues closer than this share a block even when both are accurate.
_LEAST_RELATIVE_GAP = 2.0**-26


def attempts(A: Coefficients, largest_block: int) -> Iterator[Callable[[], Pair]]:
    """Ways to make a starting pair, the cheapest first. Any of them may raise."""
    P, bits = rounded(A), A.bits  # P can be real where A is not

    def by_qz(problem: MatrixPolynomial) -> Pair:
        run = search(Evaluator(problem), qz_run, slice(0, P.eigenvalue_count), _TOLERATED_BITS)
        return diagonal_pair(run.values, run.right, bits, A.is_real)

    yield lambda: diagonal_pair(*quick_pairs(P), bits, A.is_real)
    yield lambda: by_qz(P)
    # A Jordan block that QZ finds exactly has parallel vectors. A slight disturbance parts them.
    noise = np.random.default_rng(0).standard_normal(P.coefficients.shape)
    noise *= 2.0**-46 * np.abs(P.coefficients).max(axis=(1, 2), keepdims=True)
    yield lambda: by_qz(MatrixPolynomial(P.coefficients + noise))
    yield lambda: _schur_pair(P, bits, largest_block)
    if P.eigenvalue_count <= largest_block:
        yield lambda: _companion_pair(P, bits)


@np.errstate(all="ignore")
def given_pairs(
    A: Coefficients, values: Array, vectors: Array | None
) -> tuple[Array, Array] | None:
    """The caller's, scaled, if they are as good as LAPACK's, all there, and all different."""
    if vectors is None or vectors.dtype == object or len(values) != A.n * A.degree:
        return None
    values, vectors = ldexp(values, -A.scale), unit_columns_times(vectors, -A.scaling.columns)
    is_whole = is_ordinary(values).all() and relative_gaps(values).min() > _LEAST_RELATIVE_GAP
    if not is_whole or (A.is_real and not np.isin(values.conj(), values).all()):
        return None
    if A.is_real and vectors[:, values.imag == 0].imag.any():
        return None
    errors = Evaluator(rounded(A)).errors_of(values, vectors)
    return (values, vectors) if (errors <= _AS_LAPACK).all() else None


def diagonal_pair(values: Array, vectors: Array, bits: int, is_real: bool) -> Pair:
    if not (np.isfinite(values).all() and values.all() and np.isfinite(vectors).all()):
        raise CertificationError("float64 gave no usable starting values")
    pieces = [(vectors[:, j : j + 1], values[j : j + 1, None]) for j in range(len(values))]
    return _assemble(pieces, np.sign(values.imag) if is_real else np.zeros(len(values)), bits)


def clustered_pair(state: State) -> Pair | None:
    """From a diagonal pair, one whose clusters have orthonormal bases; None if there are none."""
    pair, frame, F, is_real = state.at.pair, state.frame, state.F, state.at.A.is_real
    values = pair.whole(pair.entries)
    count, labels = connected_components(_too_close(values, F), directed=False)
    if count == len(values):
        return None
    X = pair.whole(pair.X.rounded())
    columns, W = pair.whole(frame.columns(pair)), pair.whole(frame.basis(state.at).mid)
    pieces, sides = [], []
    for label in range(count):
        members = np.flatnonzero(labels == label)
        vectors, block = X[:, members], np.diag(values[members])
        if len(members) > 1:
            R = np.asarray(np.linalg.qr(W[:, members], mode="r"))
            vectors = ldexp(vectors, columns[members] - columns[members].max())
            centre = values[members].mean() * np.eye(len(members))
            vectors, block = (_divide(M, R) for M in (vectors, R @ (block - centre)))
            block = block + centre
        pieces.append((vectors, block))
        signs = np.sign(values[members].imag)
        sides.append(signs[0] if is_real and (signs == signs[0]).all() else 0)
    return _assemble(pieces, np.array(sides), pair.X.bits)


def _schur_pair(P: MatrixPolynomial, bits: int, largest_block: int) -> Pair:
    """Schur vectors in one block for the eigenvalues whose own vectors float64 cannot invert.

    The proof diagonalizes that block in Arb, so that part of the inverse has as many digits as
    it needs.
    """
    X, Y = companion_pencil(P.coefficients)
    try:
        with np.errstate(all="ignore"):
            standard = np.linalg.solve(X, -Y)
            M, (scales, _) = scipy.linalg.matrix_balance(standard, permute=False, separate=True)
            T, Q = scipy.linalg.schur(M, output="complex")
            values, left, right = scipy.linalg.eig(T, left=True)
            conditions = 1 / np.abs(column_dots(left, right))
    except (np.linalg.LinAlgError, ValueError):
        raise CertificationError("float64 gave no usable starting values") from None
    with np.errstate(all="ignore"):
        gaps = np.abs(np.subtract.outer(values, values)) / np.maximum(np.abs(values), 1e-300)
    ill = ~(conditions < _ILL_CONDITIONED) | ((gaps < 2**-20).sum(axis=0) > 1)
    ill = (gaps[ill] < 2**-10).any(axis=0)
    m = int(ill.sum())
    if not 1 < m <= largest_block:
        raise CertificationError("the eigenvectors are too ill conditioned")
    top = slice(len(M) - P.n, None)  # the first companion form keeps x in its last block
    vectors = scales[top, None] * (Q[top] @ right)
    pieces = [(vectors[:, j : j + 1], values[j : j + 1, None]) for j in np.flatnonzero(~ill)]
    selected = ill[np.abs(np.subtract.outer(T.diagonal(), values)).argmin(axis=1)]
    T, Q, *_ = scipy.linalg.lapack.ztrsen(selected.astype(np.intc), T, Q, job="N")
    pieces.append((scales[top, None] * Q[top, :m], T[:m, :m]))
    return _assemble(pieces, np.zeros(len(pieces)), bits)


def _companion_pair(P: MatrixPolynomial, bits: int) -> Pair:
    """X = [I 0 … 0] and the companion matrix itself, for which V is diagonal. Arb does the rest."""
    *lower, leading = P.coefficients
    n, size = P.n, P.eigenvalue_count
    T = np.eye(size, k=n, dtype=leading.dtype)
    try:
        with np.errstate(all="ignore"):
            T[-n:] = -np.linalg.solve(leading, np.hstack(lower))
            T, (scales, _) = scipy.linalg.matrix_balance(T, permute=False, separate=True)
    except (np.linalg.LinAlgError, ValueError):
        raise CertificationError("float64 gave no usable starting values") from None
    return _assemble([(np.eye(n, size) * scales, T)], np.zeros(1), bits)


def _too_close(values: Array, F: Array) -> csr_array:
    """Whether the errors of two eigenvalues are too large beside their gap for separate steps."""
    least = _LEAST_RELATIVE_GAP * np.abs(values)
    at_most = np.maximum(2000 * largest_part(F).max(), least)
    i, j = np.nonzero(np.abs(np.subtract.outer(values.real, values.real)) <= at_most)
    errors = np.abs(F.diagonal())
    lesser, greater = np.minimum(errors[i], errors[j]), np.maximum(errors[i], errors[j])
    reach = np.maximum(1000 * lesser, 4 * greater)
    reach = np.maximum(reach, 100 * np.abs(F[i, j]) ** 0.5 * np.abs(F[j, i]) ** 0.5)
    close = np.abs(values[i] - values[j]) <= np.maximum(reach, least[j])
    return csr_array((close[close], (i[close], j[close])), shape=F.shape)


def _divide(M: Array, R: Array) -> Array:
    return np.asarray(scipy.linalg.solve_triangular(R, M.T, trans="T", check_finite=False).T)


def _assemble(pieces: list[tuple[Array, Array]], sides: Array, bits: int) -> Pair:
    """``sides`` is 1 or -1 for a block above or below the real axis that has a conjugate twin."""
    sizes = np.array([len(block) for _, block in pieces])
    if sizes @ sides != 0:
        sides = np.zeros_like(sides)
    kept = np.flatnonzero(sides >= 0)
    kept = kept[np.argsort(sizes[kept], kind="stable")]
    X = np.hstack([pieces[index][0] for index in kept]).astype(complex)
    starts = np.cumsum(sizes[kept]) - sizes[kept]
    X = ldexp(X, -2 - np.repeat(np.maximum.reduceat(exponent_of(X, axis=0), starts), sizes[kept]))
    blocks = [acb_mat(pieces[index][1].tolist()) for index in kept]
    # Only graded vectors have digits beyond the first few limbs.
    is_level = len(X) >= _LARGE and np.abs(X).mean(axis=0).min() > _LEVEL
    limbs = Fixed.cut([X], bits, _LIMBS_IF_LEVEL if is_level else _STARTING_LIMBS).limbs
    return Pair(Fixed(limbs, bits, 0.0), blocks, sides[kept] > 0)
