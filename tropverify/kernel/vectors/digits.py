"""Proved digits of given eigenvectors, gathered from whatever proofs can be had."""

# See "Eigenvectors" in docs/proofs.md.
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arb_numbers import float_below, midpoint, to_acb, to_arb
from tropverify.kernel.arithmetic.arrays import EPS, Array, ldexp
from tropverify.kernel.arithmetic.balls import Ball, above, up
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import Certificate, Enclosure, spectrum_in
from tropverify.kernel.claims.membership import Allowance
from tropverify.kernel.claims.standing import working_precision
from tropverify.kernel.custody import SEAL, Sealed, lent, owned
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.vectors.angles import Cluster, sines, sines_at_an_end
from tropverify.kernel.vectors.subspaces import Basis
from tropverify.kernel.verdict.judgement import Judgement

# Far below this, underflow makes rounding an exact number cost more than its last bit.
_LEAST_WELL_ROUNDED = 2.0**-900
_REACH_WITH_NOTHING_BEYOND = 8
_SHARP_ENOUGH = 1e-14  # the error of a rough basis that is not worth a second proof
_ROOM = 4  # how many times farther the next eigenvalue must lie, for a circle to fit


class Group(NamedTuple):
    """Eigenvalues too close for their vectors to be told apart, and the vectors given for them."""

    eigenvalues: Array
    vectors: Array


@dataclass(frozen=True, eq=False, repr=False)
class VectorJudgement(Sealed):
    """The vectors that go with the values of a judgement. ``digits`` is NaN without a proof."""

    judgement: Judgement
    digits: Array
    asked: Array
    accepted: Array
    shared: Allowance
    """The vectors that were measured against other eigenvalues too, and how far those lie."""
    failure_probability: float


def _sharing_groups(
    judgement: Judgement, widths: Array, usable: Array
) -> tuple[list[Group], dict[int, Fraction]]:
    """Which eigenvalues share a subspace with that of each usable vector, and how far they lie.

    They are those within the slack or the width of both, less any that leave no room for a circle.
    """
    discs = judgement.spectrum.discs
    slacks = [slack.max(w) for slack, w in zip(judgement.slacks, widths.tolist(), strict=True)]
    spectrum = np.array([complex(disc.centre) for disc in discs], dtype=complex)
    rough_radii = np.array([nearest_float(disc.radius) for disc in discs])
    rough_slacks = np.array([float(slack) for slack in slacks])
    vectors_of: dict[tuple[int, ...], list[int]] = defaultdict(list)
    spreads = {}
    with working_precision(judgement.spectrum):
        points = [to_acb(c) for c, _ in discs]
        radii = [to_arb(radius) for _, radius in discs]
        for i, own in zip(usable.tolist(), judgement.partners[usable].tolist(), strict=True):
            offsets = np.abs(spectrum - spectrum[own])
            reach = np.minimum(rough_slacks, rough_slacks[own]) + rough_radii + rough_radii[own]
            members, spread = [own], arb(0)
            for j in _with_room(offsets, offsets <= reach + 2 * EPS * abs(spectrum[own])):
                gap, blur = abs(points[j] - points[own]), radii[j] + radii[own]
                slack = slacks[j].min(slacks[own])
                if j != own and (gap + blur <= slack or not gap > blur):
                    members.append(j)
                    spread = max(spread, (gap + blur).upper())
            vectors_of[tuple(sorted(members))].append(i)
            spreads[i] = midpoint(spread)
    return [Group(np.array(key), np.array(own)) for key, own in vectors_of.items()], spreads


def _with_room(offsets: Array, members: Array) -> list[int]:
    """Without the farthest members, until no other eigenvalue follows closely."""
    while (reach := offsets[members].max(initial=0)) and (offsets[~members] <= _ROOM * reach).any():
        members = members & (offsets < reach)
    return list(np.flatnonzero(members).tolist())


class VectorDigits:
    """The best lower bounds so far, for vectors that go with the values of a judgement."""

    def __init__(
        self, P: MatrixPolynomial, vectors: Array, judgement: Judgement, widths: Array
    ) -> None:
        self._judgement, self._chance = judgement, 0.0
        self._P, self._discs, partners = P, judgement.spectrum.discs, judgement.partners
        self._floats, self._are_rounded = vectors.astype(complex), vectors.dtype == object
        is_usable = np.isfinite(self._floats).all(axis=0) & self._floats.any(axis=0)
        is_usable &= (partners >= 0) & np.array([z == z for z in judgement.values], dtype=bool)
        self._is_usable = is_usable
        self._at_infinity = np.flatnonzero(is_usable & (partners >= len(self._discs)))
        finite = np.flatnonzero(is_usable & (partners < len(self._discs)))
        self._groups, self._spreads = _sharing_groups(judgement, widths, finite)
        self._digits = np.full(vectors.shape[1], np.nan)
        self._tried: list[Basis] = []
        self._have_a_basis, self._is_rough, self._is_sharp = np.zeros((3, len(self._digits)), bool)

    @property
    def groups(self) -> list[Group]:
        return lent(self._groups)

    def judged(self, asked: Array, needs_a_proof: bool, rejected: Array) -> VectorJudgement:
        """A vector without a proof is accepted unless one is needed. The caller may reject any."""
        digits = self._digits.copy()
        has_digits = (digits >= asked) | (np.isnan(digits) & (not needs_a_proof))
        accepted = self._is_usable & has_digits & ~(rejected > 0)
        sharing = {i: size for i, size in self._spreads.items() if size and digits[i] > 0}
        shared = Allowance(frozenset(sharing), max(sharing.values(), default=Fraction(0)))
        findings = lent((digits, owned(asked), accepted))
        return VectorJudgement(SEAL, self._judgement, *findings, shared, self._chance)

    def add_by(self, certificate: Certificate | None) -> None:
        if certificate is None:
            return
        chance = spectrum_in(certificate, self._P, 0).failure_probability
        before = self._digits.copy()
        self._tried += [basis for basis in certificate.bases if not isinstance(basis.X, Ball)]
        for basis in certificate.bases:
            clusters = [
                cluster
                for group in self._groups
                if not (self._have_a_basis & ~self._is_rough)[group.vectors].all()
                and (cluster := _cluster(basis, group, self._discs))
            ]
            with suppress(CertificationError):
                found = sines(basis, clusters, self._floats)
                self._have_a_basis[list(found)] = True
                for members, errors, own in clusters:
                    blur = (errors / basis.norms[members]).max() if isinstance(basis.X, Ball) else 0
                    is_sharp = [blur <= max(found[i] / 2, _SHARP_ENOUGH) for i in own.tolist()]
                    self._is_rough[own], self._is_sharp[own] = isinstance(basis.X, Ball), is_sharp
                self._record(found)
        is_new = certificate.spectrum.discs is not self._discs  # else its draws are counted
        if is_new and not np.array_equal(before, self._digits, equal_nan=True):
            self._chance += chance

    def are_settled(self, asked: Array) -> bool:
        """Whether each has the digits asked, and a sharper basis would hardly prove more."""
        is_settled = self._is_sharp & (self._digits >= asked)
        return all(is_settled[group.vectors].all() for group in self._groups)

    def add_at_the_ends(self) -> None:
        """For the vectors at infinity, and those of a group that has only exact zeros."""
        at_zero = [
            group.vectors
            for group in self._groups
            if not any(any(self._discs[j]) for j in group.eigenvalues)
            and not self._have_a_basis[group.vectors].all()
        ]
        for k, own in [(self._P.degree, self._at_infinity), *((0, own) for own in at_zero)]:
            with suppress(CertificationError, np.linalg.LinAlgError):
                self._record(sines_at_an_end(self._P, k, self._floats, own) if len(own) else {})

    def worth_another_proof(self, demanded: float) -> Array:
        """The vectors of finite eigenvalues that are short of it, and that no basis knew."""
        is_untried = np.zeros(len(self._digits), dtype=bool)
        for group in self._groups:
            knowing = (_knows(basis, group, self._discs) for basis in self._tried)
            is_untried[group.vectors] = not any(knowing)
        return np.flatnonzero(is_untried & ~(self._digits >= demanded))

    def _record(self, found: dict[int, float]) -> None:
        for i, sine in found.items():
            if not self._are_rounded:
                self._digits[i] = np.fmax(self._digits[i], _digits_of(sine))
            elif np.abs(self._floats[:, i]).max() >= _LEAST_WELL_ROUNDED:
                self._digits[i] = np.fmax(self._digits[i], _digits_of(up(sine + EPS)))


def _knows(basis: Basis, group: Group, discs: Sequence[Enclosure]) -> bool:
    return not basis.lacks_zero or all(discs[j].centre for j in group.eigenvalues)


def _cluster(basis: Basis, group: Group, discs: Sequence[Enclosure]) -> Cluster | None:
    """The columns within a circle that is proved to hold the group's eigenvalues, and no others."""
    points = np.array([complex(discs[j].centre) for j in group.eigenvalues])
    radii = np.array([nearest_float(discs[j].radius) for j in group.eigenvalues])
    radii += 4 * EPS * np.abs(points)
    is_zero = np.array([not discs[j].centre for j in group.eigenvalues])
    if not _knows(basis, group, discs):
        return None
    if not (is_zero | (np.abs(points) >= _LEAST_WELL_ROUNDED)).all():
        return None
    radii = above(radii)
    if basis.is_reversed:
        # A complex quotient can overflow on its way, and then comes out as zero.
        if not ((4 * radii < np.abs(points)) & (np.abs(points) < 1 / _LEAST_WELL_ROUNDED)).all():
            return None
        points, radii = 1 / points, 4 * radii / np.abs(points) / np.abs(points)
    points, radii = ldexp(points, -basis.scale), above(ldexp(radii, -basis.scale))
    centre, count = complex(points[0]), len(points)
    offsets = np.abs(basis.centres - centre)
    order = np.argsort(offsets, kind="stable")
    if count > len(order):
        return None
    far = _REACH_WITH_NOTHING_BEYOND * max(offsets.max(), abs(centre), 1)
    beyond = offsets[order[count]] if count < len(order) else far
    if basis.domain:
        beyond = min(beyond, 1.9 * float(basis.domain.depth(acb(centre))))
    radius = float(beyond / 2)
    if not (above(np.abs(points - centre) + radii) < radius).all():
        return None
    errors = basis.errors(order[:count], centre, radius)
    return None if errors is None else Cluster(order[:count], errors, group.vectors)


def _digits_of(sine: float) -> float:
    if not sine < 1:
        return 0.0
    return float_below(arb(sine).log() / arb(10).log())
