"""The singular values of a matrix as a problem, and the pencils whose eigenvalues give them."""

# See "Singular values" in docs/proofs.md.
import hashlib
import math
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.sparse import csr_array

from tropverify.errors import require
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import Exact, exact_value
from tropverify.kernel.custody import frozen_property, lent
from tropverify.kernel.problem.entries import Triplets, as_triplets, identity, negated
from tropverify.kernel.problem.intake import Matrix
from tropverify.kernel.problem.norms import log2_norm
from tropverify.kernel.problem.polynomial import MatrixPolynomial, rounded_entries, sparse_matrices

MARK = "svd-"
"""It begins the fingerprint, so that a saved reference says what it has."""


class SingularValues(MatrixPolynomial):
    """The min(m, n) singular values of an m×n matrix A. `singular_values_of` makes one.

    Its coefficients are those of [0 A; Aᴴ 0] - λI, which serves the estimates. That pencil has more
    eigenvalues, and another fingerprint.
    """

    _has_own_spectrum = False

    def __init__(self, A: Matrix) -> None:
        (m, n), i, j, values = as_triplets(A)
        mirrored = values.conj() if values.dtype.kind in "biufc" else _conjugates(values)
        places = np.concatenate([i, j + m]), np.concatenate([j + m, i])
        H = Triplets((m + n, m + n), *places, np.concatenate([values, mirrored]))
        self._take([H, negated(identity(H))])
        self._shape, self._was_sparse = (m, n), isinstance(A, Triplets)
        vars(self).update(_is_hermitian=True, _is_symmetric=self.is_real)

    @property
    def shape(self) -> tuple[int, int]:
        """That of A."""
        return self._shape[0], self._shape[1]

    @property
    def eigenvalue_count(self) -> int:
        """The number of singular values."""
        return min(self.shape)

    @frozen_property
    def log2_norms(self) -> Array:
        return np.array([log2_norm(sparse_matrices(self)[0], roughly=True), 0.0])

    @frozen_property
    def fingerprint(self) -> str:
        A, exact = stored_matrix(self), sorted(rounded_entries(self).items())
        digest = hashlib.sha256(f"singular values of {self.shape};".encode())
        for array in (A.indptr.astype("<i8"), A.indices.astype("<i8"), A.data):
            digest.update(np.ascontiguousarray(array).data)
        for place, value in exact:
            numbers = (*place, *value.re.as_integer_ratio(), *value.im.as_integer_ratio())
            digest.update(",".join(f"{number:x}" for number in numbers).encode() + b";")
        return MARK + digest.hexdigest()

    @frozen_property
    def _matrix(self) -> csr_array:
        return sparse_matrices(self)[0][: self.shape[0], self.shape[0] :]

    def __repr__(self) -> str:
        return f"<the singular values of a {self.shape[0]}×{self.shape[1]} matrix>"


def stored_matrix(S: SingularValues) -> csr_array:
    """A in float64."""
    return lent(S._matrix)


def upright(S: SingularValues) -> csr_array:
    """A or its transpose in float64, whichever is not wide."""
    A = stored_matrix(S)
    return A if S.shape[0] >= S.shape[1] else A.T.tocsr()


def was_sparse(S: SingularValues) -> bool:
    return S._was_sparse


def bordered(S: SingularValues) -> MatrixPolynomial:
    """[0 A; Aᴴ 0] - λI, whose positive eigenvalues are the positive singular values."""
    P = MatrixPolynomial.__new__(MatrixPolynomial)
    vars(P).update({name: value for name, value in vars(S).items() if name != "fingerprint"})
    P._shape = (P.n, P.n)
    return P


def squaring(S: SingularValues, exponent: int) -> MatrixPolynomial:
    """[αI T; Tᴴ λI/α] for the `upright` T and α = 2^exponent. Its finite eigenvalues are the σ²."""
    require(S.is_float64 and abs(exponent) < 900, "it takes entries well within float64's range")
    (m, n), T, alpha = sorted(S.shape, reverse=True), upright(S).tocoo(), math.ldexp(1, exponent)
    (i, j), first, last, size = T.coords, np.arange(m), m + np.arange(n), (m + n, m + n)
    places = np.concatenate([first, i, j + m]), np.concatenate([first, j + m, i])
    A0 = Triplets(size, *places, np.concatenate([np.full(m, alpha), T.data, T.data.conj()]))
    return MatrixPolynomial([A0, Triplets(size, last, last, np.full(n, 1 / alpha))])


def exact_parts(S: SingularValues) -> tuple[fmpq_mat, fmpq_mat]:
    """The real and the imaginary part of the `upright` matrix."""
    (m, n), places = S.shape, stored_matrix(S).tocoo()
    re, im, exact = fmpq_mat(m, n), fmpq_mat(m, n), rounded_entries(S)
    for i, j, z in zip(*(part.tolist() for part in (*places.coords, places.data)), strict=True):
        x, y = exact.get((0, i, j + m)) or (z.real, z.imag)
        re[i, j], im[i, j] = fmpq(*x.as_integer_ratio()), fmpq(*y.as_integer_ratio())
    return (re, im) if m >= n else (re.transpose(), im.transpose())


def gram(S: SingularValues) -> MatrixPolynomial:
    """TᴴT - λI for the `upright` T, in exact rationals."""
    re, im = exact_parts(S)
    mixed = re.transpose() * im
    parts = re.transpose() * re + im.transpose() * im, mixed - mixed.transpose()
    pairs = zip(*(part.entries() for part in parts), strict=True)
    G = np.fromiter((Exact(*(Fraction(int(x.p), int(x.q)) for x in z)) for z in pairs), object)
    return MatrixPolynomial([G.reshape(re.ncols(), -1), -np.eye(re.ncols())])


def _conjugates(values: Array) -> Array:
    def conjugate(value: Any) -> Any:
        exact = exact_value(value)
        return Exact(exact.re, -exact.im) if isinstance(exact, Exact) else exact

    return np.fromiter(map(conjugate, values.tolist()), object, len(values))
