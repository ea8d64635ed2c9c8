"""Stability of a damped structure, from the definiteness of its matrices."""

# See "Damped structures" in docs/proofs.md.
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array, diags_array

from tropverify.errors import require
from tropverify.kernel.arithmetic.balls import above
from tropverify.kernel.arithmetic.columns import gamma
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import Certificate, Spectrum, issue, spectrum_in
from tropverify.kernel.claims.regions import Box, Disc, covers
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_own_transpose, sparse_matrices
from tropverify.kernel.sparse.structure import Definiteness, definiteness_of
from tropverify.kernel.verdict.stability import MARGINAL, Criterion, Outcome

Terms = list[tuple[float, csr_array]]

_LONGEST_TIE = 64  # a longer constraint would fill its penalty in, and is left out of that
_TAME = 2.0**200  # within it and its reciprocal, the products here stay in the normal range


class Structure:
    """±(K + λC + λ²M) with M Hermitian, perhaps bordered by constraints Gx = 0, for λ + margin."""

    def __init__(self, P: MatrixPolynomial, criterion: Criterion) -> None:
        require(P.degree == 2 and P.is_float64 and not criterion.discrete, "it is no structure")
        K, C, M = sparse_matrices(P)
        require(M.nnz and is_own_transpose(M, conjugated=True), "its masses are not Hermitian")
        is_multiplier = (K.diagonal() == 0) & ~(abs(C) + abs(C.T) + abs(M)).sum(axis=1).astype(bool)
        self._ties = G = K[is_multiplier][:, ~is_multiplier]
        if is_multiplier.any():
            forces = K[:, is_multiplier].conj().T.tocsr()
            is_mirrored = any(not (K[is_multiplier] - s * forces).count_nonzero() for s in (1, -1))
            is_plain = G.count_nonzero() == K[is_multiplier].count_nonzero()
            require(is_mirrored and is_plain, "its constraints do work")
            K, C, M = (A[~is_multiplier][:, ~is_multiplier] for A in (K, C, M))
        margin = max(criterion.margin, Fraction(0))
        require(not margin or 1 / _TAME < margin < _TAME, "the margin is out of range")
        # A margin a little larger, whose square float64 holds exactly.
        mantissa, exponent = math.frexp(nearest_float(margin))
        m = math.ldexp(math.floor(mantissa * 2**24) + 1, exponent - 24) if margin else 0.0
        s, has_mass = (1.0 if M.diagonal().real.sum() > 0 else -1.0), np.diff(M.indptr) > 0
        self._P, self._criterion, self._shift = P, criterion, Fraction(m)
        self._mass = [(s, M[has_mass][:, has_mass])]
        self.stiffness = [(s, K), (-s * m, C), (s * m * m, M)] if m else [(s, K)]
        self.damping = [(s, C), (-2 * s * m, M)] if m else [(s, C)]
        self.is_symmetric = all(is_own_transpose(A, conjugated=True) for _, A in self.stiffness)
        self.is_undamped = self.is_symmetric and not m and not (C + C.conj().T).count_nonzero()
        self.needs_a_box = not self.is_symmetric or bool(is_multiplier.any())

    def conditions(self, rho: float) -> list[Definiteness]:
        """That M and K_h are definite, and so are ρC_h ± iK_s, where ρ is a power of two."""
        require(math.frexp(rho)[0] == 0.5 and 1 / _TAME < rho < _TAME, "ρ is out of range")
        sums = [self.stiffness] if self.is_undamped else [self.stiffness, self.damping]
        if not self.is_symmetric:
            # For real matrices the two signs give conjugates.
            turned = [[(w, z * A) for w, A in self.stiffness] for z in (1j, -1j)[self._P.is_real :]]
            sums[1:] = [[(rho * w, A) for w, A in self.damping] + terms for terms in turned]
        return [definiteness_of(self._mass), *(definiteness_of(self._tied(own)) for own in sums)]

    def box(self, rho: float) -> Box:
        """It holds every eigenvalue that is not stable, once the conditions hold."""
        radius = Fraction(rho)
        return Box((-self._shift, radius), (-radius, radius))

    def certified(
        self, rho: float, proofs: Sequence[Certificate], inner: Certificate | None
    ) -> Certificate | Outcome:
        """A certificate for the half-plane, or without damping the outcome itself.

        ``inner`` is one for the box. With constraints, it also shows that P is regular.
        """
        P, criterion, pairs = (
            self._P,
            self._criterion,
            zip(self.conditions(rho), proofs, strict=True),
        )
        spectrum = Spectrum((), 0, 16, P.fingerprint, Disc(1, 0))  # which says nothing yet
        if self.needs_a_box:
            require(inner is not None, "the box has no proof")
            assert inner is not None
            spectrum = spectrum_in(inner, P, inner.spectrum.digits)
            is_known = spectrum.reach is None and spectrum.normal_rank in (None, P.n)
            require(is_known and covers(spectrum.region or Box(), self.box(rho)), "the box is open")
        chance = spectrum.failure_probability + sum(own.chance_in(proof) for own, proof in pairs)
        spectrum = spectrum._replace(infinite=0, failure_probability=chance * (1 + 2.0**-30))
        if self.is_undamped and not criterion.margin:
            return Outcome(MARGINAL, criterion, spectrum._replace(discs=(), region=Disc(1, 0)))
        return issue(P, spectrum._replace(region=criterion.region))

    @np.errstate(all="ignore")
    def _tied(self, terms: Terms) -> Terms:
        """Plus at most a multiple of GᴴG, which is zero on the eigenvectors."""
        G = self._ties[np.diff(self._ties.indptr) <= _LONGEST_TIE]
        if not G.count_nonzero() or not 1 / _TAME < abs(G.data).min() <= abs(G.data).max() < _TAME:
            return terms
        sizes = abs(G.real) + abs(G.imag)
        length = G.shape[0] + _LONGEST_TIE
        errors = above(gamma(2 * length) * (sizes.T @ sizes.sum(axis=1)), length + 8)
        first, A = terms[0]
        weight = float(abs(first) * abs(A.diagonal()).max() / abs(G.data).max() ** 2)
        return [*terms, (weight, csr_array(G.conj().T @ G)), (-weight, diags_array(errors).tocsr())]
