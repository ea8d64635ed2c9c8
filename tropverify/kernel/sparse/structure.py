"""What the pattern and the symmetry of a sparse P say about its eigenvalues."""

# See "Structure" in docs/proofs.md.
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tropverify.errors import CertificationError, require
from tropverify.kernel.arithmetic.arrays import EPS, Array, matmul
from tropverify.kernel.arithmetic.balls import above, up
from tropverify.kernel.arithmetic.columns import (
    Columns,
    frobenius,
    gamma,
    inner_products,
    norm_of_moduli,
)
from tropverify.kernel.certificate import Certificate, spectrum_in
from tropverify.kernel.claims.regions import Box, Disc, covers, meets
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    is_symmetric,
    pattern_of,
    sparse_matrices,
)

# Scalar blocks are split off if they repeat so often. Each kind costs a small exact proof.
_LEAST_COPIES, _MOST_KINDS = 8, 64


class Blocks(NamedTuple):
    """det P is a constant times the determinant of ``rest``, and of the scalars to their powers."""

    rest: MatrixPolynomial | None
    kept: Array
    """The unknowns of ``rest``."""
    scalars: list[tuple[MatrixPolynomial, int]]


def split_blocks(P: MatrixPolynomial) -> Blocks:
    """Take out the 1×1 blocks of the block triangular form that are constant, or much repeated."""
    matrices, everything = sparse_matrices(P), np.arange(P.n)
    if not P.is_float64:
        return Blocks(P, everything, [])
    labels = connected_components(pattern_of(P), connection="strong")[1]
    alone = np.flatnonzero(np.bincount(labels)[labels] == 1)
    terms = np.array([A.diagonal()[alone] for A in matrices]).T
    # Terms that are all 0 or ±c have the roots of their signs.
    tops = np.abs(terms.real).max(axis=1, keepdims=True, initial=0)
    is_level = ((terms == 0) | (terms == tops) | (terms == -tops)).all(axis=1)
    terms[is_level] = np.sign(terms.real[is_level])
    kinds, owners, counts = np.unique(terms, axis=0, return_inverse=True, return_counts=True)
    owners = owners.ravel()  # NumPy 2.0.0 gives a column
    has_roots = np.count_nonzero(kinds[:, 1:], axis=1) > 0
    is_constant = (kinds[:, 0] != 0) & ~has_roots
    commonest = np.argsort(-counts)[:_MOST_KINDS]
    chosen = [j for j in commonest if has_roots[j] and counts[j] >= _LEAST_COPIES]
    kept = np.delete(everything, alone[is_constant[owners] | np.isin(owners, chosen)])
    scalars = [(MatrixPolynomial(kinds[j].reshape(-1, 1, 1)), int(counts[j])) for j in chosen]
    if len(kept) in (0, P.n):
        return Blocks(P if len(kept) else None, kept, scalars)
    return Blocks(MatrixPolynomial([A[kept][:, kept] for A in matrices]), kept, scalars)


class Definiteness(NamedTuple):
    """A Hermitian H is definite if ``pencil`` has no eigenvalue in ``region``.

    It is then at least ``floor`` times the identity.
    """

    pencil: MatrixPolynomial
    region: Box
    floor: float

    def chance_in(self, certificate: Certificate) -> float:
        """The failure probability, if the certificate proves it."""
        spectrum = spectrum_in(certificate, self.pencil, 0)
        is_known = spectrum.reach is None and covers(spectrum.region or Box(), self.region)
        if not is_known or any(meets(self.region, Disc(*disc)) for disc in spectrum.discs):
            raise CertificationError("a matrix was not proved definite")
        return spectrum.failure_probability


@np.errstate(all="ignore")
def definiteness_of(terms: Sequence[tuple[float, csr_array]], share: float = 0.0) -> Definiteness:
    """Of the Hermitian part H of Σ weight·matrix, as H - λD for its diagonal D.

    The region allows for the rounding of H, and asks that H exceed ``share`` times D.
    """
    first, *others = (weight * A for weight, A in terms)
    total = sum(others, first)
    H = csr_array((total + total.conj().T) / 2)
    diagonal = H.diagonal().real
    require(2.0**-900 < diagonal.min() <= diagonal.max() < 2.0**900, "a matrix is not definite")
    # ‖D^-½ E D^-½‖ for the rounding E, by the row sums of the moduli that went into H.
    roots = 1 / np.sqrt(diagonal)
    sums = sum(abs(w) * (abs(A) @ roots + roots @ abs(A)) for w, A in terms) * roots
    doubt = up(gamma(len(terms) + 2) * sums.max() + 2.0**-100, len(roots) + 8)
    if not (doubt < 1 and np.isfinite(H.data).all()):
        raise CertificationError("a matrix is not definite, as far as float64 can tell")
    pencil = MatrixPolynomial([H, -scipy.sparse.diags_array(diagonal)])
    region = Box(re=(None, Fraction(share) + Fraction(doubt)))
    return Definiteness(pencil, region, share * float(diagonal.min()) * (1 - 2 * EPS))


def mass_of(P: MatrixPolynomial, share: float) -> Definiteness:
    """If this holds, P is K - λM up to its sign with K Hermitian and M definite."""
    if P.degree != 1 or not P.is_float64 or not is_symmetric(P, conjugated=True):
        raise CertificationError("it is no Hermitian pencil")
    M = sparse_matrices(P)[1]
    return definiteness_of([(1.0 if M.diagonal()[0].real > 0 else -1.0, M)], share)


def radius_of_zeros(P: MatrixPolynomial, floor: float, X: Array) -> float:
    """A definite pencil with M ≥ floor·I has an eigenvalue this near to zero for each column of X.

    By Courant and Fischer, since ‖Kx‖ ≤ radius·floor·‖x‖ on the span of X.
    """
    K, m = sparse_matrices(P)[0], X.shape[1]
    columns, size = Columns(X, np.zeros(m)), frobenius(X)
    gram = inner_products(columns._replace(mid=X.conj()), columns)
    skew = frobenius(gram.mid - np.eye(m)) + frobenius(gram.rad)
    rounding = gamma(int(np.diff(K.indptr).max()) + 1) * norm_of_moduli(K) * size
    if len(X) != P.n or not (skew <= 0.25 and floor > 0):
        raise CertificationError("the vectors of the zeros are not independent")
    return up(2 * (frobenius(matmul(K, X)) + rounding) / floor)


def real_bounds(P: MatrixPolynomial) -> tuple[Fraction, Fraction] | None:
    """Gershgorin's bounds, if P is A - λD with A Hermitian and D diagonal and definite."""
    if P.degree != 1 or not P.is_float64:
        return None
    A, B = sparse_matrices(P)
    masses = -B.diagonal()
    is_definite = not masses.imag.any() and ((masses.real > 0).all() or (masses.real < 0).all())
    if B.nnz != P.n or not is_definite or not is_symmetric(P, conjugated=True):
        return None
    with np.errstate(all="ignore"):
        centres = A.diagonal().real / masses.real
        sums = above((abs(A.real) + abs(A.imag)).sum(axis=1), int(np.diff(A.indptr).max()) + 2)
        sums = above(sums / np.abs(masses.real))
        # The sums have the diagonal in them. The slack covers taking it out, and the last sums.
        radii = sums - np.abs(centres) + 8 * EPS * sums
        low, high = (centres - radii).min(), (centres + radii).max()
    return (Fraction(low), Fraction(high)) if np.isfinite([low, high]).all() else None
