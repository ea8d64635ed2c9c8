"""The coefficients as the engine uses them: balanced, scaled, and as sums of floats."""

# See "Exact preparation" in docs/proofs.md.
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import issparse

from tropverify.kernel.arithmetic.arrays import EPS, Array, largest_part, ldexp, log2_abs, thinned
from tropverify.kernel.arithmetic.balls import Ball, above, size
from tropverify.kernel.arithmetic.limbs import Fixed, limb_bits
from tropverify.kernel.problem.companion import Scaling
from tropverify.kernel.problem.integer_form import IntegerPolynomial
from tropverify.kernel.problem.polynomial import MatrixPolynomial

_MOST_TERMS = 18  # floats for one entry, which hold more bits than the limbs can
# Covers the bits beyond the last term, 2^-954 in each part, and underflow in scaling the terms.
_TAIL = 2.0**-950
_ABSENT = -(10**7)  # the exponent of a zero


class Coefficients:
    """D₁P(2^scale μ)D₂ = Σ_k 2^exponents[k] Â_k μ^k up to a constant, with D₁, D₂ powers of two.

    Â_k is within _TAIL of the sum of ``terms[t][k]``, and its parts are below one half.
    ``choose`` gives the scaling from the logarithms of the entries. Any integers are sound.
    """

    def __init__(
        self, source: MatrixPolynomial | IntegerPolynomial, choose: Callable[[Array], Scaling]
    ) -> None:
        self.n, self.degree, self.is_real = source.n, source.degree, source.is_real
        if isinstance(source, MatrixPolynomial):
            if not source.is_float64:
                raise ValueError("exact entries must come as an IntegerPolynomial")
            mantissas, powers = [source.coefficients], np.zeros((1, 1, 1), dtype=int)
        else:
            mantissas, powers = _expand(source)
        self.scaling = choose(log2_abs(mantissas[0]) + powers).checked(self.n)
        rows, columns, self.scale = self.scaling
        powers = powers + rows[:, None] + columns
        heights = np.frexp(largest_part(mantissas[0]))[1] + powers
        tops = np.where(mantissas[0] != 0, heights, _ABSENT)
        tops = tops.max(axis=(1, 2)) + 1
        self.terms = [ldexp(mantissa, powers - tops[:, None, None]) for mantissa in mantissas]
        exponents = tops + self.scale * np.arange(self.degree + 1)
        present = mantissas[0].any(axis=(1, 2))
        self.exponents = np.where(present, exponents - exponents[present].max(), _ABSENT)
        is_thin = [issparse(thinned(A)) for A in self.terms[0]]
        self._groups = [np.flatnonzero(np.equal(is_thin, kind)).tolist() for kind in set(is_thin)]
        self.inner_size = self.n * max(map(len, self._groups))
        real_terms = self.inner_size if self.is_real else 2 * self.inner_size
        headroom = self.inner_size // 8  # a first limb may be a little over half full
        self.bits = limb_bits(real_terms + headroom)
        self._rows: list[tuple[list[int], Fixed]] = []
        self.has_diagonal_leading = not np.count_nonzero(
            mantissas[0][-1] - np.diag(mantissas[0][-1].diagonal())
        )

    @cached_property
    def leading(self) -> Ball:
        """Â_d, or its diagonal as a column.

        The later terms of an entry are below 2^-52 of its first.
        """
        first = self.terms[0][-1]
        if self.has_diagonal_leading:
            first = first.diagonal()[:, None]
        later = 2 * EPS if len(self.terms) > 1 else 0.0
        return Ball(first, above(size(first) * later + _TAIL))

    def rows(self, count: int) -> list[tuple[list[int], Fixed]]:
        """[Â₀ … Â_d] in at least ``count`` limbs, in two parts if some Â_k are mostly zero."""
        if not self._rows or len(self._rows[0][1].limbs) < count:
            self._rows = []
            for powers in self._groups:
                terms = (np.hstack(list(term[powers])) for term in self.terms)
                self._rows.append((powers, Fixed.cut(terms, self.bits, count, _TAIL)))
        return self._rows


def _expand(Q: IntegerPolynomial) -> tuple[list[Array], Array]:
    """Floats m_t and integers e with each entry within 2^(e - 954) of 2^e Σ_t m_t, in each part."""
    where = np.nonzero(np.any(Q.parts != 0, axis=0))
    entries = np.array([part[where] for part in Q.parts])
    signs, rest = np.where(entries < 0, -1.0, 1.0), np.abs(entries)
    lengths = np.asarray(np.frompyfunc(int.bit_length, 1, 1)(rest))
    top = lengths.max(axis=0).astype(int)
    powers = np.zeros(Q.parts.shape[1:], dtype=int)
    powers[where] = top
    mantissas: list[Array] = []
    while len(mantissas) < _MOST_TERMS and (not mantissas or rest.any()):
        # Each part gives up its next 53 bits, or all that it has left.
        shifts = np.maximum(lengths - 53 * (len(mantissas) + 1), 0)
        heads = rest >> shifts
        rest = rest - (heads << shifts)
        parts = ldexp(signs * heads.astype(float), shifts.astype(int) - top)
        mantissa = np.zeros(powers.shape, dtype=float if Q.is_real else complex)
        mantissa[where] = parts[0] if Q.is_real else parts[0] + 1j * parts[1]
        mantissas.append(mantissa)
    return mantissas, powers
