"""The proof for one domain: probe it, and enclose the eigenvalues within."""

# See "The bound β" in docs/proofs.md.
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tropverify.errors import CertificationError, require
from tropverify.kernel.arithmetic.arrays import Array, ldexp
from tropverify.kernel.arithmetic.balls import above, product_above, size
from tropverify.kernel.arithmetic.diagonal_form import Similarities, moduli_above
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import SPARE_DIGITS, ZERO, Enclosure, unscaled_disc
from tropverify.kernel.claims.regions import ORIGIN, Disc, Region, covers
from tropverify.kernel.custody import SEAL, Sealed, lent
from tropverify.kernel.driver import Improver, proving, refine
from tropverify.kernel.problem.companion import Companion, Scaling
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_in_range, rounded_entries
from tropverify.kernel.problem.zeros import empty_lines, least_multiplicity
from tropverify.kernel.sparse.discs import Discs, Residual, discs_within, left_parts, present_beta
from tropverify.kernel.sparse.domain import Domain
from tropverify.kernel.sparse.pair import SparsePair
from tropverify.kernel.sparse.probes import ODDS, Bound, NoBound, Probed, Stepper, inverse_bound
from tropverify.kernel.vectors import subspaces
from tropverify.kernel.vectors.subspaces import Basis

MAX_SPARSE_DIGITS = 60


class PatchProposal(NamedTuple):
    """A region, its reach if it has one, and pairs for the eigenvalues in and near it.

    A pair comes with the limbs of its residual, or None for float64. ``left`` is None where the
    pencil's symmetry gives it, and with ``keeps_left`` the last one stays. The probes start at
    this ``rung`` of `ODDS`, or at a later one.
    """

    scaling: Scaling
    region: Region
    reach: Fraction | None
    right: tuple[SparsePair, int | None]
    left: tuple[SparsePair, int | None] | None
    keeps_left: bool
    Sigma: Array | None
    rung: int
    stepper_for: Callable[[Probed, SparsePair, Array], Stepper]
    similarities: Callable[[], Similarities]
    """Called once the probes have succeeded."""
    eigenvectors: Callable[[Array], Array]
    null_vectors: Callable[[SparsePair], tuple[Array, Array] | None]


class PatchFindings(NamedTuple):
    """What the kernel measured of a proposal.

    ``no_bound`` if the probes failed. ``zeros`` is a lower bound on the multiplicity of zero.
    """

    right: Residual
    left: Residual | None
    no_bound: NoBound | None = None
    discs: Discs | None = None
    zeros: int = 0
    is_enough: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Patch(Sealed):
    """The eigenvalues in ``region`` pair one to one with the discs. Without one, the proof failed.

    Its draws count towards the failure probability either way.
    """

    fingerprint: str
    failure_probability: float
    region: Region | None = None
    reach: Fraction | None = None
    discs: tuple[Enclosure, ...] = ()
    bases: tuple[Basis, ...] = ()
    failure: CertificationError | None = None


def certify_patch(
    P: MatrixPolynomial,
    improver: Improver[PatchProposal, PatchFindings],
    digits: int,
    *,
    with_basis: bool,
    is_rough: bool = False,
    tiny: float = 0.0,
) -> Patch:
    """An eigenvalue whose modulus is below ``tiny`` may get a disc about zero, and no digits."""
    if digits > MAX_SPARSE_DIGITS:
        raise CertificationError(f"its limit is {MAX_SPARSE_DIGITS} digits")
    # The float64 bounds allow an exact entry one rounding, and a subnormal is further off.
    least = Fraction(sys.float_info.min)
    if not is_in_range(P) or any(max(map(abs, z)) < least for z in rounded_entries(P).values()):
        raise CertificationError("it takes entries in the normal range of float64")
    examiner = _Examiner(P, digits, tiny)
    try:
        proved, scaling, zeros = refine(examiner, improver)
    except CertificationError as error:
        error.__cause__ = error.__context__ = None  # their frames hold the factors
        return Patch(SEAL, P.fingerprint, examiner.chance, failure=error.with_traceback(None))
    bases, (region, reach, _) = [], proved.bound.probed.domain
    with proving():
        inside = np.flatnonzero(proved.inside).tolist()
        discs = [unscaled_disc(proved.centres[j], proved.radii[j], scaling.scale) for j in inside]
        if with_basis and proved.right.pair.inner_width:
            with suppress(CertificationError):
                bases.append(_basis(proved, scaling, is_rough))
    settled = _with_zeros(discs, zeros if covers(region, Disc(0, 0)) else 0)
    are_vague = [_about_zero(d).radius < 2 * tiny and not d.has_digits(digits + 1) for d in settled]
    settled = tuple(_about_zero(d) if v else d for d, v in zip(settled, are_vague, strict=True))
    return Patch(SEAL, P.fingerprint, examiner.chance, region, reach, settled, lent(tuple(bases)))


class _Examiner:
    """It keeps the bound of the last draw, which serves while the borders move little."""

    def __init__(self, P: MatrixPolynomial, digits: int, tiny: float) -> None:
        self._P, self._target, self._tiny = P, 10.0 ** -(digits + SPARE_DIGITS), tiny
        self._companion: Companion | None = None
        self._right: Residual | None = None
        self._left: Residual | None = None
        self._bound: Bound | None = None
        self._rung, self.chance = 0, 0.0

    def __call__(
        self, new: PatchProposal
    ) -> tuple[tuple[Discs, Scaling, int] | None, PatchFindings]:
        companion, exponents = self._companion, np.hstack(new.scaling)
        if companion is None or not np.array_equal(np.hstack(companion.scaling), exponents):
            companion = self._companion = Companion(self._P, new.scaling)
        right = Residual(companion.pencil, *new.right)
        if self._right is not None:
            right.take_from(self._right)
        self._right = right
        if not new.keeps_left:
            self._left = new.left and Residual(companion.pencil.transposed, *new.left)
        left, bound = self._left, self._bound
        require(new.reach is None or new.reach > 0, "a reach must be positive")
        domain = Domain(new.region, new.reach, companion.scaling.scale)
        is_stale = bound is None or bound.probed.domain != domain or new.rung > self._rung
        if bound is None or is_stale or not present_beta(bound, right, left):
            outcome = self._probed(new, domain, right, left)
            if isinstance(outcome, NoBound):
                return None, PatchFindings(right, left, outcome)
            bound = self._bound = outcome
        proved = discs_within(bound, right, left, new.similarities(), new.eigenvectors)
        if proved is None:
            return None, PatchFindings(right, left)
        moduli = np.abs([complex(centre) for centre in proved.centres])[proved.inside]
        radii, zeros = proved.radii[proved.inside], empty_lines(self._P)
        at_zero = moduli <= radii
        if at_zero.any() and (vectors := new.null_vectors(right.pair)):
            zeros = max(zeros, least_multiplicity(self._P, *vectors))
        at_most = self._target * np.where(at_zero, _size(domain), moduli)
        is_narrow = (radii <= at_most) | (ldexp(moduli + radii, domain.scale) < self._tiny)
        is_enough = bool((is_narrow | (at_zero & (at_zero.sum() == zeros))).all())
        result = (proved, companion.scaling, zeros) if is_enough else None
        return result, PatchFindings(right, left, None, proved, zeros, is_enough)

    def _probed(
        self, new: PatchProposal, domain: Domain, right: Residual, left: Residual | None
    ) -> Bound | NoBound:
        """Draws again, at odds that tolerate more, for as long as rounding is what fails."""
        L, Z = left_parts(right, left)
        probed = Probed(right.pencil, domain, right.BV.mid, Z.mid, new.Sigma)
        require(new.rung in range(len(ODDS)), "there are no such odds")
        self._rung = max(self._rung, int(new.rung))
        while True:
            self.chance += ODDS[self._rung].failure_probability
            stepper = new.stepper_for(probed, right.pair, L.mid)
            outcome = inverse_bound(probed, ODDS[self._rung], stepper)
            if isinstance(outcome, Bound) or not outcome.is_rounding or self._rung + 1 == len(ODDS):
                return outcome
            self._rung += 1


def _size(domain: Domain) -> float:
    """What a disc about zero is measured against here."""
    region, _, scale = domain
    return nearest_float(region.radius / Fraction(2) ** scale) if isinstance(region, Disc) else 1.0


def _with_zeros(discs: list[Enclosure], multiplicity: int) -> tuple[Enclosure, ...]:
    """A disc that holds zero becomes one about zero. If ``multiplicity`` do, they are its own."""
    at_zero = [j for j, disc in enumerate(discs) if disc.centre.squared_modulus() <= disc.radius**2]
    for j in at_zero:
        discs[j] = ZERO if len(at_zero) == multiplicity else _about_zero(discs[j])
    return tuple(discs)


def _about_zero(disc: Enclosure) -> Enclosure:
    return Enclosure(ORIGIN, disc.radius + sum(map(abs, disc.centre)))


def _basis(proved: Discs, scaling: Scaling, is_rough: bool) -> Basis:
    """Column j of U(z) is at most β‖R_j‖, and the similarities mix those columns."""
    pair, k = proved.right.pair, proved.right.pair.inner_width
    slack = above(proved.beta * proved.right.R.norms())
    mixing = np.eye(len(slack))
    mixing[k:, k:] = above(size(proved.outer_basis))
    if 0 in proved.form.bases:
        mixing[:k, :k] = moduli_above(proved.form.bases[0])
    X = Fixed(pair.inner.limbs[:, : len(scaling.rows)], pair.inner.bits, 0.0)
    slack, norms = (product_above(row[None], mixing)[0] for row in (slack, pair.V.norms()))
    exponents = np.full(k, pair.exponent)
    basis = subspaces.basis(X, exponents, proved.form, scaling, slack, norms[k:], is_rough)
    return basis._replace(domain=proved.bound.probed.domain)
