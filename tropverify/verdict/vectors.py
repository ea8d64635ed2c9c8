"""Judge the eigenvectors that were given."""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import arb

from tropverify.arithmetic.arb_numbers import float_below
from tropverify.arithmetic.arrays import EPS, Array, ldexp, unit_columns
from tropverify.arithmetic.balls import above
from tropverify.arithmetic.scalars import Extended, nearest_float
from tropverify.errors import CertificationError
from tropverify.problem.polynomial import MatrixPolynomial, fits_dense
from tropverify.reference.choice import Proof, prove_bases
from tropverify.reference.modes import Modes
from tropverify.reference.request import Means, Request
from tropverify.reference.result import Disc, known_discs
from tropverify.reference.subspaces import Basis
from tropverify.solvers.qz.ends import balanced_matrix
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.verdict.angles import Cluster, sines
from tropverify.verdict.assessment import Assessment
from tropverify.verdict.judgement import Demands
from tropverify.verdict.residuals import pair_errors

_EVERY_DIGIT = 19.0
_LARGEST_FOR_EVERY_DIGIT = 3000
_DIGITS_OF_THE_VALUES = 16
_CLUSTER_WIDTHS = (1e-12, 1e-8)
_ROOM = 4
_LONGEST_CHAIN_UNASKED = 2
_INDEPENDENCE = (1e-8, 1e-3)
_NULL_BELOW = 1e-12
# Far below this, underflow makes rounding an exact number cost more than its last bit.
_LEAST_WELL_ROUNDED = 2.0**-900


class VectorCheck(NamedTuple):
    """For each pair. ``digits`` is NaN where there is no proof."""

    backward_errors: Array
    digits: Array
    dependent: Array
    min_digits: float
    min_vector_digits: float | None
    failure_probability: float = 0.0

    @property
    def most_backward_error(self) -> float:
        return float(10.0 ** (-self.min_digits / 2))

    @property
    def inaccurate(self) -> Array:
        return np.asarray(~(self.backward_errors <= self.most_backward_error))

    @property
    def too_few_digits(self) -> Array:
        if self.min_vector_digits is None:
            return np.zeros(len(self.digits), dtype=bool)
        return np.asarray(~(self.digits >= self.min_vector_digits))

    @property
    def failing(self) -> Array:
        return np.asarray(self.inaccurate | self.dependent | self.too_few_digits)


def digits_to_try_for(P: MatrixPolynomial, min_vector_digits: float | None) -> float:
    """On a large sparse problem each digit costs solves, so only those demanded are sought."""
    if P.eigenvalue_count <= _LARGEST_FOR_EVERY_DIGIT:
        return _EVERY_DIGIT
    return 0.0 if min_vector_digits is None else min(min_vector_digits + 1, _EVERY_DIGIT)


def check_vectors(
    P: MatrixPolynomial,
    values: list[Extended],
    vectors: Array,
    proof: Proof,
    found: Assessment,
    demands: Demands,
    min_vector_digits: float | None,
    means: Means,
) -> VectorCheck:
    errors = pair_errors(P, values, vectors, demands.min_digits)
    floats, discs = vectors.astype(complex, copy=False), known_discs(proof.reference)
    partners = found.judgement.partners
    usable = np.flatnonzero(~np.isnan(errors) & (partners >= 0) & (partners < len(discs)))
    spectrum = np.array([complex(disc.centre) for disc in discs], dtype=complex)
    bases, chance = (proof.modes.bases if proof.modes else ()), 0.0
    if (
        not bases
        and len(usable)
        and proof.reference.engine != "sparse"
        and not found.sensitivity.is_singular
        and (min_vector_digits is not None or not _has_a_long_chain(P, spectrum, proof.modes))
    ):
        request = Request(
            _DIGITS_OF_THE_VALUES,
            None,
            True,
            spectrum[partners[usable]],
            None,
            digits_to_try_for(P, min_vector_digits),
        )
        bases, chance = prove_bases(P, request, means, is_demanded=min_vector_digits is not None)
    digits, dependent = np.full(len(values), np.nan), np.zeros(len(values), dtype=bool)
    with np.errstate(all="ignore"):
        groups = _groups(spectrum, partners, usable, found, demands)
        for basis in bases:
            clusters = [
                c
                for group in groups
                if np.isnan(digits[group.vectors]).any() and (c := _cluster(basis, group, discs))
            ]
            with suppress(CertificationError):
                for i, sine in sines(basis, clusters, floats, int(vectors.dtype == object)).items():
                    digits[i] = _digits_of(sine)
        if vectors.dtype == object:
            digits[np.abs(floats).max(axis=0) < _LEAST_WELL_ROUNDED] = np.nan
        for group in () if found.sensitivity.is_singular else groups:
            dependent[group.vectors] = _are_dependent(P, group, floats, spectrum, proof, demands)
    return VectorCheck(errors, digits, dependent, demands.min_digits, min_vector_digits, chance)


class _Group(NamedTuple):
    """Eigenvalues too close for their vectors to be told apart, and the vectors given for them."""

    eigenvalues: Array
    vectors: Array


def _groups(
    spectrum: Array, partners: Array, usable: Array, found: Assessment, demands: Demands
) -> list[_Group]:
    width = np.clip(10.0**-demands.min_digits, *_CLUSTER_WIDTHS)
    vectors_of: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for i in usable.tolist():
        is_zero = found.ends.zeros[partners[i]]
        members = found.ends.zeros if is_zero else _neighbours(spectrum, partners[i], width)
        vectors_of[tuple(np.flatnonzero(members).tolist())].append(i)
    return [_Group(np.array(members), np.array(own)) for members, own in vectors_of.items()]


def _neighbours(spectrum: Array, own: int, width: float) -> Array:
    """Those within ``width``, and a few more until a circle has room.

    In a crowd, only its copies.
    """
    offsets, reach = np.abs(spectrum - spectrum[own]), width * abs(spectrum[own])
    members = offsets <= reach
    while (wider := offsets <= _ROOM * offsets[members].max(initial=0)).sum() > members.sum():
        members = wider
    is_tight = offsets[members].max(initial=0) <= _ROOM * reach
    return np.asarray((members if is_tight else offsets == 0) | (np.arange(len(spectrum)) == own))


def _cluster(basis: Basis, group: _Group, discs: list[Disc]) -> Cluster | None:
    """The columns within a circle that is proved to hold the group's eigenvalues, and no others."""
    points = np.array([complex(discs[j].centre) for j in group.eigenvalues])
    radii = np.array(
        [nearest_float(discs[j].radius) for j in group.eigenvalues]
    ) + 4 * EPS * np.abs(points)
    is_zero = np.array([not discs[j].centre for j in group.eigenvalues])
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
    beyond = (
        offsets[order[count]]
        if count < len(order)
        else 2 * _ROOM * max(offsets.max(), abs(centre), 1)
    )
    if basis.domain:
        beyond = min(beyond, 1.9 * (basis.domain[1] - abs(centre - basis.domain[0])))
    radius = float(beyond / 2)
    if not (above(np.abs(points - centre) + radii) < radius).all():
        return None
    errors = basis.errors(order[:count], centre, radius)
    return None if errors is None else Cluster(order[:count], errors, group.vectors)


def _digits_of(sine: float) -> float:
    if not sine < 1:
        return 0.0
    return float_below(arb(sine).log() / arb(10).log())


def _are_dependent(
    P: MatrixPolynomial,
    group: _Group,
    vectors: Array,
    spectrum: Array,
    proof: Proof,
    demands: Demands,
) -> bool:
    """A defective eigenvalue has fewer eigenvectors than copies, so any are accepted for it."""
    if len(group.vectors) < 2:
        return False
    least = np.clip(10.0 ** (-demands.min_digits / 2), *_INDEPENDENCE)
    if _rank(vectors[:, group.vectors], float(least)) == len(group.vectors):
        return False
    return not _is_defective(P, spectrum[group.eigenvalues], proof.modes)


def _is_defective(P: MatrixPolynomial, copies: Array, modes: Modes | None) -> bool:
    """An estimate, which is true where nothing shows the contrary."""
    if modes is not None:
        nearest = np.argsort(np.abs(modes.values - copies[0]), kind="stable")[: len(copies)]
        return _rank(modes.right[:, nearest], _INDEPENDENCE[1]) < len(copies)
    return not fits_dense(P) or _nullity(P, copies) < len(copies)


def _has_a_long_chain(P: MatrixPolynomial, spectrum: Array, modes: Modes | None) -> bool:
    """A Jordan block of size k needs k times the digits, which is too slow to do unasked."""
    values, counts = np.unique(spectrum[np.isfinite(spectrum)], return_counts=True)
    return any(
        _is_defective(P, np.full(count, value), modes)
        for value, count in zip(values, counts, strict=True)
        if count > _LONGEST_CHAIN_UNASKED
    )


def _rank(vectors: Array, least: float) -> int:
    return int((np.linalg.svd(unit_columns(vectors), compute_uv=False) > least).sum())


def _nullity(P: MatrixPolynomial, values: Array) -> int:
    evaluator = Evaluator(P)
    weights = evaluator.weights(values[:1])[:, 0]
    sizes = np.tensordot(np.abs(weights), np.abs(evaluator.scaled), 1)
    balancing = balanced_matrix(sizes)[1]
    matrix = ldexp(np.tensordot(weights, evaluator.scaled, 1), balancing.entries)
    scale = np.linalg.norm(ldexp(sizes, balancing.entries), 2)
    return int((np.linalg.svd(matrix, compute_uv=False) <= _NULL_BELOW * scale).sum())
