"""Judge the eigenvectors that were given."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array, ldexp, unit_columns
from tropverify.arithmetic.scalars import Extended
from tropverify.problem.polynomial import MatrixPolynomial, fits_dense
from tropverify.reference.choice import Proof, dense_bases, sparse_bases
from tropverify.reference.modes import Modes
from tropverify.reference.newton.engine import estimated_seconds
from tropverify.reference.request import Means
from tropverify.reference.result import known_discs
from tropverify.solvers.qz.ends import balanced_matrix
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.verdict.assessment import Assessment
from tropverify.verdict.judgement import Demands
from tropverify.verdict.membership import Allowance
from tropverify.verdict.residuals import pair_errors
from tropverify.verdict.vector_digits import Group, VectorDigits, sharing_groups

_EVERY_DIGIT = 19.0
_LARGEST_FOR_EVERY_DIGIT = 3000
_SECONDS_UNASKED = 10
_CLUSTER_WIDTHS = (1e-12, 1e-8)
_ROOM = 4
_LONGEST_CHAIN_UNASKED = 2
_INDEPENDENCE = (1e-8, 1e-3)
_NULL_BELOW = 1e-12


class VectorCheck(NamedTuple):
    """For each pair. ``digits`` is NaN where there is no proof."""

    backward_errors: Array
    digits: Array
    dependent: Array
    min_digits: float
    min_vector_digits: float | None
    failure_probability: float
    shared: Allowance
    """The vectors that were measured against the subspace of several eigenvalues, so far apart."""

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
    def only_unproved(self) -> Array:
        """Those that fail for want of a proof, with nothing to show that they are wrong."""
        return np.asarray(self.failing & np.isnan(self.digits) & ~self.inaccurate & ~self.dependent)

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
    partners, is_usable = found.judgement.partners, ~np.isnan(errors)
    spectrum = np.array([complex(disc.centre) for disc in discs], dtype=complex)
    finite = np.flatnonzero(is_usable & (partners >= 0) & (partners < len(discs)))
    dependent, chance = np.zeros(len(values), dtype=bool), 0.0
    with np.errstate(all="ignore"):
        groups, spreads = sharing_groups(proof.reference, found.judgement, finite)
        proved = VectorDigits(P, vectors, discs, groups)
        proved.add_by(proof.modes.bases if proof.modes else ())
        is_regular = not found.sensitivity.is_singular
        if is_regular and (proof.reference.engine != "sparse" or proof.modes is None):
            patience = _SECONDS_UNASKED if min_vector_digits is None else math.inf
            if (
                groups
                and not (proof.modes and proof.modes.bases)
                and (patience == math.inf or not _has_a_long_chain(P, spectrum, proof.modes))
            ):
                proved.add_by(dense_bases(P, patience))
            if fits_dense(P) and estimated_seconds(P) <= patience:
                proved.add_at_the_ends(np.flatnonzero(is_usable & (partners >= len(discs))))
            # A random draw may enter a verdict only where the verdict needs it.
            if min_vector_digits is not None:
                wanted = spectrum[partners[proved.worth_another_proof(min_vector_digits)]]
                bases, odds = sparse_bases(
                    P, wanted, digits_to_try_for(P, min_vector_digits), means
                )
                chance = odds if proved.add_by(bases) else 0.0
        for group in _near_copies(spectrum, partners, finite, found, demands) if is_regular else ():
            dependent[group.vectors] = _are_dependent(P, group, floats, spectrum, proof, demands)
    sharing = {i: spread for i, spread in spreads.items() if spread and proved.digits[i] > 0}
    shared = Allowance(frozenset(sharing), max(sharing.values(), default=Fraction(0)))
    return VectorCheck(
        errors, proved.digits, dependent, demands.min_digits, min_vector_digits, chance, shared
    )


def _near_copies(
    spectrum: Array, partners: Array, usable: Array, found: Assessment, demands: Demands
) -> list[Group]:
    """Eigenvalues so close that the backward error would let one vector serve for several."""
    width = np.clip(10.0**-demands.min_digits, *_CLUSTER_WIDTHS)
    vectors_of: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for i in usable.tolist():
        is_zero = found.ends.maybe_zeros[partners[i]]
        members = found.ends.maybe_zeros if is_zero else _neighbours(spectrum, partners[i], width)
        vectors_of[tuple(np.flatnonzero(members).tolist())].append(i)
    return [Group(np.array(members), np.array(own)) for members, own in vectors_of.items()]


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


def _are_dependent(
    P: MatrixPolynomial,
    group: Group,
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
    values, counts = np.unique(
        spectrum[np.isfinite(spectrum) & (spectrum != 0)], return_counts=True
    )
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
