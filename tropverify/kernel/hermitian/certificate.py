"""From untrusted eigenpairs of a Hermitian definite pencil to intervals for its whole spectrum."""

# See "hermitian" in docs/proofs.md.
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from tropverify.kernel.arithmetic.arb_numbers import float_above, float_below
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.balls import above, size
from tropverify.kernel.arithmetic.columns import inner_products
from tropverify.kernel.arithmetic.diagonal_form import DiagonalForm
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.certificate import (
    SPARE_DIGITS,
    ZERO,
    Certificate,
    Spectrum,
    issue,
    unscaled_disc,
)
from tropverify.kernel.custody import lent, owned
from tropverify.kernel.driver import Improver, proving, refine
from tropverify.kernel.hermitian.intervals import Eigh, Intervals, intervals
from tropverify.kernel.hermitian.pair import DefinitePencil, Eigenpairs, columns_of
from tropverify.kernel.problem.companion import Scaling
from tropverify.kernel.problem.integer_form import exact_nullity
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.problem.zeros import least_multiplicity
from tropverify.kernel.vectors import subspaces
from tropverify.kernel.vectors.subspaces import Basis


class EigenpairProposal(NamedTuple):
    """New columns 2^exponent·X with their ``values``, whose residual takes ``limbs``.

    They follow the earlier columns that are ``kept``. ``null_vectors`` turns the columns whose
    intervals hold zero into integer ones. With ``takes_rank``, the slow exact rank may count zeros.
    """

    X: Fixed
    exponent: int
    values: Sequence[arb]
    limbs: int
    kept: Array
    eigh: Eigh
    null_vectors: Callable[[Array], tuple[Array, Array] | None]
    takes_rank: bool


class EigenpairFindings(NamedTuple):
    """``allowed`` is the radius that each interval may have: any, at a proved zero."""

    parts: Sequence[Eigenpairs]
    intervals: Intervals
    allowed: Array


class DefiniteProblem:
    """P under a congruence with these powers of two. Any exponents are sound."""

    def __init__(self, P: MatrixPolynomial, exponents: Array) -> None:
        self._P, self._pencil = P, DefinitePencil(P, owned(exponents))

    @property
    def pencil(self) -> DefinitePencil:
        return lent(self._pencil)

    def certify(
        self,
        improver: Improver[EigenpairProposal, EigenpairFindings],
        digits: int,
        *,
        with_basis: bool,
        is_rough: bool = False,
    ) -> Certificate:
        P, scale = self._P, self._pencil.scale
        parts, proved, allowed = refine(EigenpairExaminer(P, self._pencil, digits), improver)
        with proving():
            each = zip(proved.centres, proved.radii.tolist(), np.isinf(allowed), strict=True)
            discs = tuple(ZERO if zero else unscaled_disc(acb(c), r, scale) for c, r, zero in each)
            bases = [_basis(proved, parts, is_rough)] if with_basis else []
        return issue(P, Spectrum(discs, 0, digits, P.fingerprint, is_definite=True), bases)


class EigenpairExaminer:
    """Examines each proposal, and keeps the enclosures of the columns that stay."""

    def __init__(self, P: MatrixPolynomial, pencil: DefinitePencil, digits: int) -> None:
        self._P, self._pencil, self._target = P, pencil, 10.0 ** -(digits + SPARE_DIGITS)
        self._parts: list[Eigenpairs] = []

    def __call__(
        self, new: EigenpairProposal
    ) -> tuple[EigenpairFindings | None, EigenpairFindings]:
        bounds = pairwise(np.cumsum([0, *(len(part.values) for part in self._parts)]))
        kept = (new.kept[a:b] > 0 for a, b in bounds)
        parts = list(map(Eigenpairs.some, self._parts, kept))
        parts.append(Eigenpairs(self._pencil, new.X, new.exponent, tuple(new.values), new.limbs))
        self._parts = parts = [part for part in parts if part.values]
        proved = intervals(parts, new.eigh)
        moduli = np.array([float_below(centre) for centre in proved.centres])
        # Each copy of zero has an interval that holds it, so if the counts agree, those are its.
        at_zero = ~(moduli > proved.radii)
        zeros = self._zeros(new, proved.X.mid[:, at_zero])
        allowed = np.where(at_zero & (zeros == at_zero.sum()), np.inf, self._target * moduli)
        found = EigenpairFindings(parts, proved, allowed)
        return found if (proved.radii <= allowed).all() else None, found

    def _zeros(self, new: EigenpairProposal, candidates: Array) -> int:
        """A lower bound on the multiplicity of zero, whose vectors the columns may be."""
        vectors = new.null_vectors(candidates)
        zeros = least_multiplicity(self._P, *vectors) if vectors else 0
        return self._nullity if zeros < candidates.shape[1] and new.takes_rank else zeros

    @cached_property
    def _nullity(self) -> int:
        return exact_nullity(self._P, 0)


def _basis(proved: Intervals, parts: Sequence[Eigenpairs], is_rough: bool) -> Basis:
    """X⁻¹B⁻¹AX = Λ + G⁻¹Y, and a column's 1-norm is at most √n times its 2-norm."""
    pencil, n, centres = proved.pencil, proved.pencil.n, list(map(acb, proved.values))
    sums = above(math.sqrt(n) * proved.residuals)[None]  # one row, since only its sums are read
    if is_rough:  # Y's diagonal joins the centres, and G⁻¹ is within 2δ of I
        Y, rad = inner_products(proved.X._replace(mid=proved.X.mid.conj()), proved.R)
        Y, shifts = Y if Y.imag.any() else Y.real, Y.diagonal().tolist()
        balls = [centre + shift for centre, shift in zip(centres, shifts, strict=True)]
        centres, lost = [ball.mid() for ball in balls], [float_above(b - b.mid()) for b in balls]
        rest = above(rad.sum(axis=0) + 2 * proved.departure * sums[0] + lost, n + 8)
        sums = above(sums + size(Y.diagonal()) + lost)
        np.fill_diagonal(Y, 0)
    zeros = np.zeros(n, dtype=int)
    form = DiagonalForm(centres, sums, sums, zeros, {})
    scaling = Scaling(pencil.exponents, pencil.exponents, pencil.scale)
    X, none = columns_of(parts, proved.order), np.zeros(0)
    basis = subspaces.basis(X, zeros, form, scaling, np.zeros(n), none, is_rough)
    return subspaces.corrected(basis, Y, rest) if is_rough else basis
