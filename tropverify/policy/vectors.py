"""The policy for given eigenvectors: the digits that each must have, and which are rejected.

Each needs one digit, unless its residual is as small as a stable solver's. "auto" asks more of one
whose residual is larger. Eigenvalues that the values need not tell apart share a subspace.
"""

from contextlib import suppress

import numpy as np

from tropverify.kernel.arithmetic.arrays import (
    Array,
    is_ordinary,
    ldexp,
    unit_columns,
    unit_columns_times,
)
from tropverify.kernel.problem.integer_form import exact_nullity
from tropverify.kernel.problem.polynomial import MatrixPolynomial, fits_dense
from tropverify.kernel.verdict.judgement import Judgement
from tropverify.policy.asking import Rule, digits_left, solver_error
from tropverify.policy.values import Policy
from tropverify.solvers.qz.ends import balanced_matrix
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.triples import Triples

_MIXING = (
    10  # an error turns vectors by a tenth if their eigenvalues are so many times as far apart
)
_ROOM = 4  # how many times farther the next eigenvalue must lie, to be no copy
_SAME = 1e-8  # a proof's float64 values of one eigenvalue differ by less
_LONGEST_CHAIN_UNASKED = 2
_LARGEST_FOR_AN_SVD = 1000  # beyond it, the signs of a Hermitian pencil's masses decide
_INDEPENDENCE = (1e-8, 1e-3)  # the range of the least singular value of independent vectors
_NULL_BELOW = 1e-12  # a smaller singular value of P(λ) gives an eigenvector


class VectorPolicy:
    """``eps`` is that of the vectors' type, and ``modes`` are the proof's approximate vectors."""

    def __init__(
        self, policy: Policy, judgement: Judgement, eps: float, modes: Triples | None
    ) -> None:
        self._policy, self._judgement, self._modes = policy, judgement, modes
        self._P, self._spectrum = policy.sensitivity.P, policy.sensitivity.spectrum
        own = solver_error(self._P.eigenvalue_count, eps)
        self._stable = np.maximum(policy.solver_errors, own)
        self.most_backward_errors = 10.0 ** (-policy.most_digits / 2)
        if policy.asking.rule is Rule.STABLE:
            self.most_backward_errors = np.sqrt(self._stable + policy.asking.printing)

    @np.errstate(all="ignore")
    def widths(self) -> Array:
        """For each finite eigenvalue, the distance within which another may share its subspace."""
        policy, judgement, finite = self._policy, self._judgement, self._finite
        moduli = np.abs(self._spectrum[: len(judgement.spectrum.discs)])
        scale = policy.share_of_the_norm * policy.sensitivity.balanced.scales[0]
        widths = np.full(len(moduli), _MIXING * self._stable.max(initial=0) * scale)
        shares = 10.0 ** -np.maximum(judgement.demands.digits[finite], 1)
        for j, share in zip(judgement.partners[finite].tolist(), shares.tolist(), strict=True):
            is_near = np.abs(self._spectrum[: len(moduli)] - self._spectrum[j]) <= share * moduli[j]
            widths[is_near] = np.maximum(widths[is_near], share * moduli[j])
        zeros = policy.ends.zeros
        widths[zeros] = np.maximum(widths[zeros], 3 * moduli[zeros].max(initial=0))
        return np.asarray(np.nan_to_num(widths, posinf=0))

    @np.errstate(all="ignore")
    def digits(self, values: Array, vectors: Array, widths: Array) -> Array:
        """What each vector must have, unless it has no proof at all."""
        policy, judgement, sensitivity = self._policy, self._judgement, self._policy.sensitivity
        if sensitivity.balanced is not sensitivity:
            vectors = unit_columns_times(vectors, -sensitivity.balancing.columns)
        errors = sensitivity.balanced.evaluator.errors_of(values, unit_columns(vectors))
        digits = np.where(errors <= self._stable * policy.share_of_the_norm, 0.0, 1.0)
        is_coarse = (errors > self._stable + policy.asking.printing) & self._finite
        for i in np.flatnonzero(is_coarse & (policy.asking.rule is Rule.STABLE)).tolist():
            offsets = np.abs(self._spectrum - self._spectrum[j := judgement.partners[i]])
            gap = offsets[offsets > widths[j]].min(initial=np.inf)
            allowed = widths[j] / min(gap, max(policy.largest, abs(values[i])))
            digits[i] = np.fmax(digits_left(np.fmax(allowed, self._stable[i])), 1)
        return digits

    @property
    def _finite(self) -> Array:
        partners = self._judgement.partners
        return np.asarray((partners >= 0) & (partners < len(self._judgement.spectrum.discs)))

    def are_dependent(self, vectors: Array, copies: Array) -> bool:
        """A defective eigenvalue has fewer eigenvectors than copies, so any are accepted for it."""
        least = float(np.clip(self.most_backward_errors.min(initial=1), *_INDEPENDENCE))
        with suppress(np.linalg.LinAlgError):
            if vectors.shape[1] > 1 and not _look_independent(self._P, vectors, copies, least):
                return not self._is_defective(copies)
        return False

    def has_a_long_chain(self) -> bool:
        """A Jordan block of size k needs k times the digits, which is too slow to do unasked."""
        values, counts = np.unique(self._spectrum[is_ordinary(self._spectrum)], return_counts=True)
        with suppress(np.linalg.LinAlgError):
            return any(
                count > _LONGEST_CHAIN_UNASKED and self._is_defective(np.full(count, value))
                for value, count in zip(values, counts, strict=True)
            )
        return True

    def _is_scattered(self, copies: Array) -> bool:
        """Whether rounding has moved them apart, and far more than it moves sound eigenvalues."""
        model, error = self._policy.sensitivity.balanced, self._stable.max(initial=0)
        spread = np.abs(copies - copies[0]).max()
        if not spread > _MIXING * error * max(model.scales[0], abs(copies[0])):
            return False
        conditions = model.condition_numbers(np.flatnonzero(np.isin(self._spectrum, copies)))
        return bool(error * conditions.max() * abs(copies[0]) > spread)

    def _is_defective(self, copies: Array) -> bool:
        """An estimate, which is true where nothing shows the contrary."""
        P, modes, is_hermitian = self._P, self._modes, self._policy.sensitivity.is_hermitian
        if np.isinf(copies[0]):
            return exact_nullity(P, -1) < len(copies)
        is_definite = self._judgement.spectrum.is_definite or self._policy.sensitivity.is_standard
        if is_hermitian and (is_definite or P.n > _LARGEST_FOR_AN_SVD):
            return False
        if not is_hermitian and self._is_scattered(copies):
            return True
        if modes is not None:
            offsets = np.abs(modes.values - copies[0])
            nearest = np.argsort(offsets, kind="stable")[: len(copies)]
            reach = _ROOM * np.abs(copies - copies[0]).max() + _SAME * abs(copies[0])
            if (offsets <= reach).sum() >= len(copies):
                least = max(_INDEPENDENCE[1], _MIXING * self.most_backward_errors.min())
                is_whole = _look_independent(P, modes.right[:, nearest], copies, min(least, 0.03))
                if is_whole or not is_hermitian:
                    return not is_whole
        if not fits_dense(P):
            return True
        sigma = np.linalg.svd(_balanced(P, copies)[0], compute_uv=False)
        return int((sigma <= _NULL_BELOW).sum()) < len(copies)


def _look_independent(P: MatrixPolynomial, vectors: Array, copies: Array, least: float) -> bool:
    if (is_full := _rank(vectors, least) == vectors.shape[1]) or P.n > _LARGEST_FOR_AN_SVD:
        return bool(is_full)
    # Unknowns in very different units can make independent vectors look alike.
    matrix, columns = _balanced(P, copies)
    balanced = unit_columns_times(vectors, -columns)
    is_full = _rank(balanced, least) == vectors.shape[1]
    return bool(is_full and np.linalg.norm(matrix @ balanced) <= least)


def _rank(vectors: Array, least: float) -> int:
    return int((np.linalg.svd(unit_columns(vectors), compute_uv=False) > least).sum())


def _balanced(P: MatrixPolynomial, values: Array) -> tuple[Array, Array]:
    """P at the first value, with balanced terms of norm one; and the exponents of its columns."""
    evaluator = Evaluator(P)
    weights = evaluator.weights(values[:1])[:, 0]
    # At infinity, the other coefficients give a scale to the unknowns that A_d lacks.
    sizes = np.tensordot(np.abs(weights) + np.isinf(values[0]), np.abs(evaluator.scaled), 1)
    balancing = balanced_matrix(sizes)[1]
    rows, columns = balancing.rows, balancing.columns
    if np.allclose(sizes, sizes.T, 0.5, 0):  # then an equation is in the units of its unknown
        rows = columns = (rows + columns) // 2
    exponents = np.add.outer(rows, columns)
    matrix = ldexp(np.tensordot(weights, evaluator.scaled, 1), exponents)
    return matrix / (np.linalg.norm(ldexp(sizes, exponents), 2) or 1), columns
