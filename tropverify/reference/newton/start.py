"""Starting pairs from float64 eigenpairs, with a block for each cluster."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from flint import acb_mat
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tropverify.arrays import Array, exponent_of, ldexp
from tropverify.errors import CertificationError
from tropverify.polynomial import MatrixPolynomial
from tropverify.qz.residuals import Evaluator
from tropverify.qz.runs import qz_run
from tropverify.qz.search import search
from tropverify.qz.solver import quick_pairs
from tropverify.reference.newton.frame import Frame
from tropverify.reference.newton.limbs import Fixed
from tropverify.reference.newton.pair import Pair

_STARTING_LIMBS = 5
_TOLERATED_BITS = 12
# Eigenvalues closer than this share a block even when both are accurate.
_LEAST_RELATIVE_GAP = 2.0**-26


def eigenpairs(P: MatrixPolynomial) -> Iterator[tuple[Array, Array]]:
    """Float64 eigenvalues and vectors, the cheapest first."""
    yield quick_pairs(P)
    # A Jordan block that QZ finds exactly has parallel vectors. A slight disturbance parts them.
    noise = np.random.default_rng(0).standard_normal(P.coefficients.shape)
    noise *= 2.0**-46 * np.abs(P.coefficients).max(axis=(1, 2), keepdims=True)
    for problem in (P, MatrixPolynomial(P.coefficients + noise)):
        run = search(Evaluator(problem), qz_run, slice(0, P.eigenvalue_count), _TOLERATED_BITS)
        yield run.values, run.right


def diagonal_pair(values: Array, vectors: Array, bits: int, is_real: bool) -> Pair:
    if not (np.isfinite(values).all() and values.all() and np.isfinite(vectors).all()):
        raise CertificationError("float64 gave no usable starting values")
    pieces = [(vectors[:, j : j + 1], values[j : j + 1, None]) for j in range(len(values))]
    return _assemble(pieces, np.sign(values.imag) * is_real, bits)


def clustered_pair(pair: Pair, frame: Frame, F: Array, is_real: bool) -> Pair | None:
    """From a diagonal pair, one whose clusters have orthonormal bases; None if there are none."""
    values, X = pair.whole(pair.entries), pair.whole(pair.X.to_ball().mid)
    count, labels = connected_components(csr_array(_too_close(values, F)), directed=False)
    if count == len(values):
        return None
    columns = pair.whole(frame.columns)
    pieces, sides = [], []
    for label in range(count):
        members = np.flatnonzero(labels == label)
        vectors, block = X[:, members], np.diag(values[members])
        if len(members) > 1:
            R = np.linalg.qr(frame.W.mid[:, members], mode="r")
            vectors = ldexp(vectors, columns[members] - columns[members].max())
            centre = values[members].mean() * np.eye(len(members))
            vectors, block = (_divide(M, R) for M in (vectors, R @ (block - centre)))
            block = block + centre
        pieces.append((vectors, block))
        signs = np.sign(values[members].imag)
        sides.append(signs[0] * (signs == signs[0]).all() * is_real)
    return _assemble(pieces, np.array(sides), pair.X.bits)


def _too_close(values: Array, F: Array) -> Array:
    """Whether the errors of two eigenvalues are too large beside their gap for separate steps."""
    gaps, errors, roots = np.abs(np.subtract.outer(values, values)), np.abs(F.diagonal()), np.abs(F)
    roots **= 0.5
    reach = np.maximum(
        1000 * np.minimum.outer(errors, errors), 4 * np.maximum.outer(errors, errors)
    )
    reach = np.maximum(reach, 100 * roots * roots.T)
    return np.asarray(gaps <= np.maximum(reach, _LEAST_RELATIVE_GAP * np.abs(values)))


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
    return Pair(
        Fixed(Fixed.cut([X], bits, _STARTING_LIMBS).limbs, bits, 0.0), blocks, sides[kept] > 0
    )
