"""The companion pencil A - μB of a polynomial, sparse, and scaled by powers of two."""

# See "The bordered identity" in docs/proofs.md.
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from tropverify.kernel.arithmetic.arrays import Array, exponents_for, ldexp, with_entries
from tropverify.kernel.arithmetic.columns import norm_of_moduli
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    is_own_transpose,
    is_symmetric,
    rounded_entries,
    sparse_matrices,
)

_LATER_TERMS = 8  # floats after the first that an exact entry is cut into
TAIL = 2.0**-460
"""What all the terms of an exact entry leave out, relative to the first."""


class Scaling(NamedTuple):
    """Exponents of two for the rows, the columns and λ. Any integers keep the spectrum."""

    rows: Array
    columns: Array
    scale: int

    def checked(self, n: int) -> "Scaling":
        """In integers, with one exponent for each of n rows and columns."""
        (scale,) = exponents_for(1, np.array([self.scale])).tolist()
        return Scaling(exponents_for(n, self.rows), exponents_for(n, self.columns), scale)


@dataclass(frozen=True, eq=False)
class Pencil:
    """Exactly (A, B) plus the ``later`` terms, but for `TAIL` and underflow."""

    A: csr_array
    B: csr_array
    later: tuple[tuple[csr_array, csr_array], ...] = ()
    has_symmetric_source: bool = False
    """If true, A and B are symmetric without a look at them."""

    @property
    def size(self) -> int:
        return int(self.A.shape[0])

    @cached_property
    def norms(self) -> tuple[float, float]:
        """Upper bounds on ‖|A|‖₂ and ‖|B|‖₂."""
        return norm_of_moduli(self.A), norm_of_moduli(self.B)

    @cached_property
    def row_length(self) -> int:
        """The most products in one entry of A or B times a vector."""
        matrices = [M for pair in ((self.A, self.B), *self.later) for M in pair]
        return max(int(np.diff(M.indptr).max()) for M in matrices) + 1

    @cached_property
    def B_as_a_number(self) -> float | None:
        """β if B is exactly βI, for a real β of about the size of one."""
        beta = self.B.data[0] if self.B.nnz == self.size and not self.later else 0
        is_tame = not beta.imag and 2**-9 < abs(beta) < 2**9
        is_multiple = is_tame and (self.B.diagonal() == beta).all()
        return float(beta.real) if is_multiple else None

    @cached_property
    def transposed(self) -> "Pencil":
        if self.is_symmetric:
            return self
        later = tuple((A.T.tocsr(), B.T.tocsr()) for A, B in self.later)
        return Pencil(self.A.T.tocsr(), self.B.T.tocsr(), later)

    @cached_property
    def is_symmetric(self) -> bool:
        checks = map(is_own_transpose, (self.A, self.B))
        return not self.later and (self.has_symmetric_source or all(checks))

    @cached_property
    def is_hermitian(self) -> bool:
        if not (np.iscomplexobj(self.A.data) or np.iscomplexobj(self.B.data)):
            return self.is_symmetric
        checks = (is_own_transpose(M, conjugated=True) for M in (self.A, self.B))
        return not self.later and all(checks)


class Companion:
    """``terms`` are the Â_k of D_r·P(2^scale μ)·D_c, whose determinant is ± that of the pencil.

    A has identities above its diagonal and -Â₀ … -Â_(d-1) in its last row. B is diag(I, …, Â_d).
    """

    def __init__(self, P: MatrixPolynomial, scaling: Scaling) -> None:
        self.scaling = scaling.checked(P.n)
        self.terms = [scaled_matrix(A, self.scaling, k) for k, A in enumerate(sparse_matrices(P))]
        later = tuple(_blocks(terms, 0.0) for terms in self._later_terms(P))
        is_congruence = P.degree == 1 and not np.ptp(self.scaling.rows - self.scaling.columns)
        self.pencil = Pencil(*_blocks(self.terms, 1.0), later, is_congruence and is_symmetric(P))

    def _later_terms(self, P: MatrixPolynomial) -> list[list[csr_array]]:
        entries, (rows, columns, scale) = rounded_entries(P), self.scaling
        if not entries:
            return []
        floats = np.zeros((_LATER_TERMS + 1, len(entries)), dtype=complex)
        for index, ((k, i, j), value) in enumerate(entries.items()):
            exponent = int(rows[i] + columns[j]) + k * scale
            unit = Fraction(2) ** exponent
            rest = Exact(value.re * unit, value.im * unit)
            for t, row in enumerate(floats):
                row[index] = z = complex(rest if t else ldexp(np.array(complex(value)), exponent))
                taken = Exact(Fraction(z.real), Fraction(z.imag)) if np.isfinite(z) else rest
                rest = Exact(rest.re - taken.re, rest.im - taken.im)
        powers, *places = np.array(list(entries)).T
        owns, shape = [powers == k for k in range(P.degree + 1)], (P.n, P.n)
        return [
            [csr_array((row[own], (places[0][own], places[1][own])), shape) for own in owns]
            for row in (floats.real if P.is_real else floats)[1:]
        ]


def scaled_matrix(A: csr_array, scaling: Scaling, k: int) -> csr_array:
    rows, columns = scaling.rows + k * scaling.scale, scaling.columns
    if max(np.abs(rows).max(), np.abs(columns).max()) < 2**29:  # far quicker, and no sum wraps
        rows, columns = rows.astype(np.intc), columns.astype(np.intc)
    return with_entries(A, ldexp(A.data, np.repeat(rows, np.diff(A.indptr)) + columns[A.indices]))


def _blocks(terms: list[csr_array], one: float) -> tuple[csr_array, csr_array]:
    *lower, leading = terms
    if len(lower) == 1:
        return with_entries(lower[0], -lower[0].data), leading
    n, size = leading.shape[0], leading.shape[0] * len(lower)
    shift = one * scipy.sparse.eye_array(size - n, size, k=n, format="csr")
    A = scipy.sparse.vstack([shift, -scipy.sparse.hstack(lower, format="csr")], format="csr")
    identity = one * scipy.sparse.eye_array(size - n, format="csr")
    return A, csr_array(scipy.sparse.block_diag([identity, leading], format="csr"))
