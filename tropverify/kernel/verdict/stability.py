"""Is P stable? The outcome, from a proved spectrum or from the definiteness of its coefficients."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.scalars import Exact, nearest_float
from tropverify.kernel.certificate import Certificate, Enclosure, Spectrum, spectrum_in
from tropverify.kernel.claims.regions import Box, Disc, Exterior, covers, exact_text, meets
from tropverify.kernel.messages import counted
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_own_transpose, sparse_matrices
from tropverify.kernel.sparse.structure import Definiteness, definiteness_of
from tropverify.kernel.verdict.allowances import at_most
from tropverify.kernel.verdict.statement import reach_clause

STABLE, UNSTABLE, MARGINAL = "stable", "unstable", "marginal"
_LEAST_MARGIN_IN_DECIMALS = 1e-9  # a smaller one is lost among the nines


class Criterion(NamedTuple):
    """Every finite eigenvalue must have Re λ < -margin, or if ``discrete`` |λ| < 1 - margin."""

    discrete: bool
    margin: Fraction

    @property
    def region(self) -> Box | Exterior:
        """Where none may lie."""
        return Exterior(1 - self.margin) if self.discrete else Box(re=(-self.margin, None))

    def text(self, relation: str) -> str:
        edge = exact_text(self.discrete - self.margin)
        if self.discrete and 0 < self.margin < _LEAST_MARGIN_IN_DECIMALS:
            edge = f"1 - {exact_text(self.margin)}"
        return f"{'|λ|' if self.discrete else 'Re λ'} {relation} {edge}"

    def is_beyond(self, disc: Enclosure) -> bool:
        """Whether all of the disc lies strictly past the edge."""
        closure = Disc(0, 1 - self.margin) if self.discrete else Box(re=(None, -self.margin))
        return not meets(closure, Disc(*disc))


class Outcome(NamedTuple):
    """``word`` is empty if the spectrum is a part that settles nothing.

    The eigenvalues in the discs ``on_edge`` lie within ``nearness`` of the edge, on either side.
    """

    word: str
    criterion: Criterion
    spectrum: Spectrum
    beyond: tuple[Enclosure, ...] = ()
    on_edge: tuple[Enclosure, ...] = ()

    @property
    def nearness(self) -> Fraction:
        return 2 * max((disc.radius for disc in self.on_edge), default=Fraction(0))

    def statement(self) -> str:
        criterion, spectrum, count = self.criterion, self.spectrum, len(self.on_edge)
        is_whole = covers(spectrum.region or Box(), criterion.region)
        if self.word == UNSTABLE:
            have = "has" if len(self.beyond) == 1 else "have"
            least = "at least " * (not is_whole or bool(count) or spectrum.reach is not None)
            return f"{least}{counted(len(self.beyond), 'eigenvalue')} {have} {criterion.text('>')}"
        what = "finite eigenvalue" if spectrum.infinite or spectrum.region else "eigenvalue"
        if self.word == STABLE:
            return f"every {what} has {criterion.text('<')}{reach_clause(spectrum)}"
        if not count:
            return f"there is no damping, and every finite eigenvalue has {criterion.text('=')}"
        where = f"within {at_most(self.nearness)} of" if self.nearness else "exactly on"
        return (
            f"{counted(count, 'eigenvalue')} {'lies' if count == 1 else 'lie'} {where} the edge "
            f"{criterion.text('=')}, and every other {what} has {criterion.text('<')}"
        ) + reach_clause(spectrum)


def outcome_of(P: MatrixPolynomial, criterion: Criterion, certificate: Certificate) -> Outcome:
    spectrum = spectrum_in(certificate, P, certificate.spectrum.digits)
    if spectrum.normal_rank not in (None, P.n):
        raise CertificationError("a singular polynomial has no stability")
    met = [disc for disc in spectrum.discs if meets(criterion.region, Disc(*disc))]
    beyond = tuple(filter(criterion.is_beyond, met))
    on_edge = tuple(disc for disc in met if not criterion.is_beyond(disc))
    is_whole = covers(spectrum.region or Box(), criterion.region)
    word = UNSTABLE if beyond else "" if not is_whole else MARGINAL if on_edge else STABLE
    return Outcome(word, criterion, spectrum, beyond, on_edge)


def damping_conditions(P: MatrixPolynomial, criterion: Criterion) -> list[Definiteness]:
    """That K, M and C + Cᴴ are definite, after the shift by the margin. Without damping, two.

    Unknowns without any mass are left out of M.
    """
    if criterion.discrete or P.degree != 2 or not P.is_float64:
        raise CertificationError("it is no damped structure")
    K, C, M = sparse_matrices(P)
    hermitian = (K, M, C) if criterion.margin else (K, M)
    if not M.nnz or not all(is_own_transpose(A, conjugated=True) for A in hermitian):
        raise CertificationError("its matrices are not Hermitian")
    if criterion.margin and not 2.0**-400 < criterion.margin < 2.0**400:
        raise CertificationError("the margin is out of range")
    # A margin a little larger, whose square float64 holds exactly.
    mantissa, exponent = math.frexp(nearest_float(criterion.margin))
    m = math.ldexp(math.floor(mantissa * 2**24) + 1, exponent - 24) if criterion.margin else 0.0
    s, has_mass = (1.0 if K.diagonal()[0].real > 0 else -1.0), np.diff(M.indptr) > 0
    stiffness = [(s, K), (-s * m, C), (s * m * m, M)] if m else [(s, K)]
    damping = [(s, C), (-2 * s * m, M)] if m else [(s, C)]
    sums = [[(s, M[has_mass][:, has_mass])], stiffness]
    is_undamped = not m and not (C + C.conj().T).count_nonzero()
    return [definiteness_of(terms) for terms in (sums if is_undamped else [*sums, damping])]


def outcome_by_damping(
    P: MatrixPolynomial, criterion: Criterion, proofs: Sequence[Certificate]
) -> Outcome:
    """xᴴP(λ)x = k + λc + λ²μ = 0 with k > 0 and μ ≥ 0 gives Re λ·(k/|λ|² + μ) = -Re c."""
    conditions = damping_conditions(P, criterion)
    chance = sum(own.chance_in(proof) for own, proof in zip(conditions, proofs, strict=True))
    nowhere = Disc(Exact(Fraction(1)), 0)  # the spectrum says no more than that 1 is not in it
    spectrum = Spectrum((), 0, 0, P.fingerprint, nowhere, chance * (1 + 2.0**-30))
    return Outcome(STABLE if len(conditions) == 3 else MARGINAL, criterion, spectrum)
