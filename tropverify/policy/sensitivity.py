"""Estimates of how far rounding moves eigenvalues: backward errors and condition numbers."""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tropverify.kernel.arithmetic.arrays import EPS, Array, ldexp, unit_columns_times
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import Enclosure, Spectrum
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    is_in_range,
    is_symmetric,
    sparse_matrices,
    stored_entries,
)
from tropverify.kernel.singular_values.problem import SingularValues, stored_matrix, was_sparse
from tropverify.policy.balancing import balancing_of, rescaled
from tropverify.policy.rounding import rounding_by_entry
from tropverify.solvers.inverse_iteration import vectors_near
from tropverify.solvers.qz.ends import count_ends
from tropverify.solvers.qz.polish import mend_vectors
from tropverify.solvers.qz.residuals import Evaluator, column_dots, ratio
from tropverify.solvers.qz.scaling import Balancing
from tropverify.solvers.qz.solver import fitted, tropical_triples
from tropverify.solvers.triples import Triples
from tropverify.tropical.roots import log2_roots

STABLE = 1e-13
"""A backward error that a stable float64 solver stays below."""

FIRST_ORDER_GAP = 0.25
"""First order holds for errors up to this part of the gap to the next eigenvalue."""

_DEFECTIVE_COSINE = 1e-3  # between y and P′x; a smaller one marks a defective eigenvalue
_WELL_SCALED_RATIO = 2**10  # between rows or columns; beyond it, stable in norm says little
# For fewer values than this, times d², one LU each is cheaper than a QZ.
_VALUES_WORTH_A_SOLVE = 30
_SAME_EIGENVALUE = 1e-9  # a value this near to one of the proof's takes its vectors
_LARGEST_SPARSE_FOR_QZ = 1500  # an explanation is not worth a larger dense solve
_FLOAT64_DIGITS = 16


class Sensitivity:
    """Estimates for a ``spectrum`` in float64, whose vectors are found when they are needed.

    They come from the proof if it has them, from an LU each if they are few, and else from a solve.
    """

    def __init__(
        self, P: MatrixPolynomial, spectrum: Array, triples: Triples | None, is_singular: bool
    ) -> None:
        self.is_singular = is_singular
        """Every λ then has null vectors, and they say nothing."""
        self.P, self.spectrum = P, spectrum
        self._given = triples if triples is None or triples.left.size else None
        self._rough: Triples | None = None
        self._found: dict[int, tuple[Array, Array]] = {}
        is_large = P.n * P.degree > _LARGEST_SPARSE_FOR_QZ
        self.stays_sparse = P.is_sparse and is_large

    @classmethod
    def of(cls, P: MatrixPolynomial, proved: Spectrum, triples: Triples | None) -> "Sensitivity":
        floats = np.array([*map(_stand_in, proved.discs)] + [np.inf] * proved.infinite, complex)
        floats[~np.isfinite(floats)] = np.inf
        return cls(P, floats, triples, proved.normal_rank not in (None, P.n))

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.P)

    @cached_property
    def modes(self) -> Triples | None:
        """The proof's vectors, or LAPACK's for the singular values of a matrix that fits."""
        P = self.P
        if self._given is not None or not isinstance(P, SingularValues):
            return self._given
        if was_sparse(P) and self.stays_sparse and len(self.spectrum) < P.eigenvalue_count:
            return None
        U, sigma, Vh = np.linalg.svd(stored_matrix(P).toarray(), full_matrices=False)
        vectors = np.vstack([U, Vh.conj().T]) / np.sqrt(2)
        return Triples(sigma + 0j, vectors, vectors)

    @cached_property
    def is_standard(self) -> bool:
        """Whether P is A - λI, up to a factor."""
        P = self.P
        if P.degree > 1 or np.count_nonzero(stored_entries(P, 1)) != P.n:
            return False
        diagonal = self.evaluator.terms[1].diagonal()
        return bool(diagonal[0] and (diagonal == diagonal[0]).all())

    @cached_property
    def is_hermitian(self) -> bool:
        """A Hermitian pencil whose masses have one sign, and couple no unknown that lacks one.

        That suggests that they are semidefinite, so that first order holds in any cluster.
        """
        P = self.P
        if P.degree > 1 or not is_symmetric(P, conjugated=True):
            return False
        M = sparse_matrices(P)[1]
        masses = M.diagonal().real
        is_one_sign = (masses >= 0).all() or (masses <= 0).all()
        return bool(is_one_sign and not M[masses == 0].count_nonzero())

    @cached_property
    def scales(self) -> tuple[float, float]:
        """The least and the greatest finite tropical root of the norms."""
        roots = [root for root, _ in log2_roots(self.P.log2_norms) if root < math.inf]
        with np.errstate(over="ignore"):
            return float(np.exp2(min(roots, default=0))), float(np.exp2(max(roots, default=0)))

    @cached_property
    def balancing(self) -> Balancing:
        P = self.P
        if not is_in_range(P) or self.is_hermitian:
            return Balancing.none(P.n)
        return balancing_of(self.evaluator, self.is_standard and not self.stays_sparse)

    @cached_property
    def balanced(self) -> "Sensitivity":
        """That of the problem with its rows and columns balanced, unless it `is_hermitian`."""
        if self.balancing.is_trivial:
            return self
        (rows, columns), modes = self.balancing, self.modes
        if modes is not None:
            right, left = map(unit_columns_times, modes[1:], (-columns, -rows))
            modes = Triples(modes.values, right, left)
        P = rescaled(self.P, self.balancing)
        return self if P is None else Sensitivity(P, self.spectrum, modes, self.is_singular)

    def gaps(self, positions: Array) -> Array:
        """The distance from each of these eigenvalues to the nearest other one."""
        spectrum, gaps = self.spectrum, np.full(len(positions), np.inf)
        for k, j in enumerate(positions.tolist()):
            if 0 <= j < len(spectrum) and np.isfinite(spectrum[j]):
                with np.errstate(all="ignore"):
                    gaps[k] = np.delete(np.abs(spectrum - spectrum[j]), j).min(initial=np.inf)
        return gaps

    def triples(self, positions: Array) -> Triples:
        """The true eigenvalues at these positions, with their vectors."""
        new = [j for j in dict.fromkeys(positions.tolist()) if j not in self._found]
        new = [j for j in new if not self._take_from_the_proof(j)]
        if new:
            _, right, left = self._fit(self.spectrum[new])
            self._found |= {j: (right[:, k], left[:, k]) for k, j in enumerate(new)}
        triples = Triples.blank(self.spectrum[positions], self.P.n)
        for k, j in enumerate(positions.tolist()):
            triples.right[:, k], triples.left[:, k] = self._found[j]
        return triples

    def condition_numbers(self, positions: Array) -> Array:
        step("condition numbers")
        return self.evaluator.condition_numbers(self.triples(positions))

    def attainable_digits(self, positions: Array) -> Array:
        """The digits left when each entry is rounded once; NaN where that is undefined."""
        conditions = self.evaluator.condition_numbers(self.triples(positions), entrywise=True)
        with np.errstate(divide="ignore"):
            digits = np.clip(-np.log10(conditions * EPS / 2), 0, _FLOAT64_DIGITS)
        return np.where(np.isfinite(conditions), digits, np.nan)

    def rounding_errors(self, positions: Array) -> Array:
        """How far the rounding that the entries show can move each eigenvalue, relative to it."""
        evaluator, (values, right, left) = self.evaluator, self.triples(positions)
        weights, sizes = evaluator.weights(values), np.zeros(len(values))
        slopes = np.abs(evaluator.slopes(weights, right, left))
        for k, A in enumerate(evaluator.terms):
            errors = csr_array(abs(A))
            entries = ldexp(errors.data, evaluator.exponents[k])
            errors.data *= rounding_by_entry(evaluator.P, k, entries)
            sizes += np.abs(weights[k]) * column_dots(np.abs(left), errors @ np.abs(right))
        return ratio(sizes, slopes, np.inf)

    def backward_errors(self, values: Array) -> Array:
        """About σ_min(P(λ)) / Σ|λ|^k ‖A_k‖: each value with its best vector."""
        step("backward errors")
        known, errors = ~np.isnan(values), np.full(len(values), np.nan)
        if known.any() and not self.is_singular:
            errors[known] = self.evaluator.errors_of(values[known], self._fit(values[known]).right)
        return errors

    def entrywise_errors(self, values: Array) -> Array:
        """About the least relative change of each entry that makes an eigenvalue of each value."""
        evaluator, (_, right, left) = self.evaluator, self._fit(values)
        weights = evaluator.weights(values)
        residuals = np.abs(column_dots(left, evaluator.apply(weights, right)))
        errors = ratio(residuals, evaluator.term_sizes(weights, right, left), 0.0)
        return np.where(right.any(axis=0) & left.any(axis=0), errors, 1.0)

    def errors_with_true_vectors(self, values: Array, positions: Array) -> Array:
        """Backward errors of the values with the vectors of these eigenvalues."""
        return self.evaluator.errors_of(values, self.triples(positions).right)

    def are_stable_and_defective(self, values: Array) -> Array:
        """Whether each value is exact for a nearby problem, with yᴴP′x nearly zero."""
        evaluator = self.evaluator
        _, right, left = self._fit(values)
        weights = evaluator.weights(values)
        slopes = evaluator.slopes(weights, right, left)
        # For n = 1 the vectors cannot turn, and the terms of P′ cancel instead.
        terms = evaluator.apply_moduli(weights * np.arange(len(weights))[:, None], right)
        cosines = ratio(np.abs(slopes), np.linalg.norm(terms, axis=0), 0.0)
        is_stable = evaluator.backward_errors(weights, right) <= STABLE
        if not self._is_well_scaled():
            is_stable &= self.entrywise_errors(values) <= STABLE
        return np.asarray(is_stable & (cosines <= _DEFECTIVE_COSINE))

    def _is_well_scaled(self) -> bool:
        moduli = [abs(A) for A in self.evaluator.terms]
        sums = sum(np.concatenate([A.sum(axis=0), A.sum(axis=1)]) for A in moduli)
        sums = np.asarray(sums)
        return bool(sums.max() <= _WELL_SCALED_RATIO * sums.min())

    def _take_from_the_proof(self, j: int) -> bool:
        value = self.spectrum[j]
        if self.modes is None or not len(self.modes.values) or not np.isfinite(value):
            return False
        with np.errstate(all="ignore"):
            gaps = np.abs(self.modes.values - value)
        k = int(gaps.argmin())
        # The sparse engine has the vectors of all that it knows, and of some only the disc.
        if not (
            self.stays_sparse or self._given is None or gaps[k] <= _SAME_EIGENVALUE * abs(value)
        ):
            return False
        self._found[j] = self.modes.right[:, k], self.modes.left[:, k]
        return True

    def _fit(self, values: Array) -> Triples:
        evaluator, P = self.evaluator, self.P
        if self.stays_sparse:
            return Triples(values, *vectors_near(evaluator, values))
        are_many = len(values) > _VALUES_WORTH_A_SOLVE * P.degree**2
        if self._rough is None and is_in_range(P) and are_many:
            self._rough = tropical_triples(evaluator, count_ends(P))
        if self._rough is not None:
            return fitted(evaluator, self._rough, values)
        triples = Triples.blank(values, P.n)
        mend_vectors(evaluator, triples)
        return triples


def _stand_in(disc: Enclosure) -> complex:
    """Zero only for an eigenvalue that is exactly zero."""
    if not (disc.centre or disc.radius):
        return 0j
    return complex(disc.centre) or complex(nearest_float(disc.radius) or math.ulp(0.0))
