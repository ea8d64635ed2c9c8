"""Bases in which the companion pencil of a family's centre is nearly diagonal.

Eigenvectors serve best, unless they are nearly parallel. Such a cluster gets orthonormal vectors.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tropverify.engines.newton.preparation import central_scaling, is_ill_conditioned
from tropverify.errors import CertificationError, SingularPolynomialError
from tropverify.kernel.arithmetic.arrays import (
    Array,
    exponent_of,
    ldexp,
    log2_abs,
    matmul,
    unit_columns,
)
from tropverify.kernel.family.form import Form, Transformation, form_of
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric
from tropverify.solvers.qz.ends import count_ends
from tropverify.solvers.qz.residuals import Evaluator
from tropverify.solvers.qz.solver import quick_pairs, tropical_triples
from tropverify.solvers.triples import Triples

_MOST_ROUNDS = 5  # each joins the nearest clusters, so few problems need more than two
_SAME = 1e-10  # eigenvalues this near, relative to their size, share a cluster from the start
_NEAR = 4  # over the drift of two eigenvalues, and over the distance to their nearest neighbour
# The least singular value of a cluster's unit vectors: good enough, and too small for QR to mend.
_WELL_SPREAD, _PARALLEL = 0.5, 1e-4
_SHIFT = 0.83 * np.exp(0.9j)  # no regular spectrum has it
_FAR = 2.0**64  # an infinite eigenvalue's centre lies so many times beyond the finite ones
_SMALL = 100  # up to so many eigenvalues, time does not matter


def forms_of(P: MatrixPolynomial) -> Iterator[Form]:
    """At least one: first on eigenvectors, and then with ever larger clusters."""
    forms = _forms_that_exist(P)
    if (first := next(forms, None)) is None:
        raise CertificationError("float64 gave no basis for the centre; rescale the problem")
    yield first
    yield from forms


def _forms_that_exist(P: MatrixPolynomial) -> Iterator[Form]:
    with np.errstate(all="ignore"):
        centre = _ScaledCentre(P)
        values, V = centre.eigenvectors()
        points = _on_the_sphere(values)
        distances = np.abs(np.outer(points[0], points[1]) - np.outer(points[1], points[0]))
        is_joined = distances <= _SAME * np.abs(points[0] * points[1])
    for attempt in range(_MOST_ROUNDS):
        with np.errstate(all="ignore"):
            labels = connected_components(csr_array(is_joined), directed=False)[1]
            V, is_changed = centre.with_clusters(V, values, labels)
            form = centre.form(V, values) if is_changed or not attempt else None
        if form is None:
            break
        yield form
        with np.errstate(all="ignore"):
            own = np.abs(ldexp(form.frame.centres, -centre.scale))
            drifts = ldexp(form.first_order, -centre.scale) / (1 + own**2)
            others = np.where(np.equal.outer(labels, labels), np.inf, distances)
            limits = _NEAR * np.minimum(drifts, others.min(axis=1))
            is_joined |= others <= np.minimum.outer(limits, limits)
    # Large tolerances can spoil every basis of eigenvectors, and leave a wide disc in these.
    bases = [np.eye(len(values)), *([centre.schur[1]] if len(values) <= _SMALL else [])]
    yield from filter(None, (centre.form(V, np.zeros(len(values))) for V in bases))


def triples_in(form: Form) -> Triples:
    """The centre's eigenvalues and vectors. An infinite one is huge here."""
    (V, Y, centres), n = form.frame, form.P.n
    right = np.where(V[:n].any(axis=0), V[:n], V[-n:])
    return Triples(centres + 0j, unit_columns(right + 0j), unit_columns(Y[:, -n:].T.conj() + 0j))


def _on_the_sphere(values: Array) -> Array:
    """Unit pairs (α, β) with α/β = value."""
    is_large = ~(np.abs(values) <= 1)
    inverses = np.where(np.isfinite(values), 1 / values, 0)
    return unit_columns(np.array([np.where(is_large, 1, values), np.where(is_large, inverses, 1)]))


class _ScaledCentre:
    """The centre in float64, balanced and with λ = 2^scale·μ, and its companion pencil μB - C."""

    def __init__(self, P: MatrixPolynomial) -> None:
        self._P, logs = P, log2_abs(P.coefficients)
        rows, self._columns, self.scale = central_scaling(logs)
        powers = self.scale * np.arange(P.degree + 1)[:, None, None] + self._columns
        self._rows = rows - int(np.nan_to_num((logs + powers + rows[:, None]).max(), neginf=0))
        self._A = ldexp(P.coefficients, powers + self._rows[:, None])

    def eigenvectors(self) -> tuple[Array, Array]:
        """The eigenvalues μ, and the pencil's unit vectors [x; μx; …]."""
        values, X = self._eigenpairs()
        if self._P.is_real and not values.imag.any():
            values, X = values.real, X.real
        alpha, beta = _on_the_sphere(values)
        d = self._P.degree
        return values, unit_columns(
            np.vstack([X * alpha**k * beta ** (d - 1 - k) for k in range(d)])
        )

    def with_clusters(self, V: Array, values: Array, labels: Array) -> tuple[Array, bool]:
        is_changed = False
        for label in np.flatnonzero(np.bincount(labels) > 1):
            own = labels == label
            Q, R = np.linalg.qr(V[:, own])
            if (least := np.linalg.svd(R, compute_uv=False)[-1]) < _WELL_SPREAD:
                Q = Q if least > _PARALLEL else self._schur_vectors(values[own])
                V, is_changed = V.astype(np.result_type(V, Q)), True
                V[:, own] = Q
        return V, is_changed

    def form(self, V: Array, values: Array) -> Form | None:
        """None if these vectors are no basis in float64."""
        (BV, CV), n, d = self._products(V), self._P.n, self._P.degree
        is_large = ~(np.abs(values) <= 1) if values.any() else np.full(len(V), self._has_infinities)
        with suppress(np.linalg.LinAlgError, CertificationError), np.errstate(all="ignore"):
            Y = _inverse(np.where(is_large, CV, BV))
            alpha, beta = (np.einsum("ij,ji->i", Y, M) for M in (CV, BV))
            is_infinite = np.isinf(values) | ~np.isfinite(alpha / beta)
            far = _FAR * np.abs(alpha / beta)[~is_infinite].max(initial=1)
            centres = np.where(is_infinite, far, alpha / beta)
            Y *= np.where(is_infinite, far / alpha, 1 / beta)[:, None]
            right = (self.scale * np.arange(d)[:, None] + self._columns).ravel()
            left = self.scale + np.concatenate([-right[n:], self._rows])
            frame = Transformation(
                ldexp(V, right[:, None]), ldexp(Y, left), ldexp(centres, self.scale)
            )
            return form_of(self._P, frame)
        return None

    @cached_property
    def schur(self) -> tuple[Array, Array]:
        """Of (C - σB)⁻¹B, whose eigenvalues 1/(μ - σ) are all finite."""
        B, C = self._products(np.eye(self._P.eigenvalue_count))
        try:
            T, Q = scipy.linalg.schur(np.linalg.solve(C - _SHIFT * B, B), output="complex")
        except (np.linalg.LinAlgError, ValueError):
            raise CertificationError("the centre is singular, or nearly so") from None
        return T, Q

    @cached_property
    def _has_infinities(self) -> bool:
        return is_ill_conditioned(self._A[-1])

    def _eigenpairs(self) -> tuple[Array, Array]:
        Q = MatrixPolynomial(self._A)
        if Q.eigenvalue_count > _SMALL and not self._has_infinities:
            if Q.degree == 1 and is_symmetric(self._P, conjugated=True):
                # The balancing is no congruence, so this starts from the entries as they are.
                K, M = self._P.coefficients * -np.sign(self._P.coefficients[1, 0, 0].real)
                with suppress(np.linalg.LinAlgError):
                    values, X = scipy.linalg.eigh(K, -M)
                    return ldexp(values, -self.scale), ldexp(X, -self._columns[:, None])
            if not is_ill_conditioned(self._A[0]):
                return quick_pairs(Q)
        if (ends := count_ends(Q)).looks_singular:
            raise SingularPolynomialError("the polynomial is singular, or within rounding of one")
        return tropical_triples(Evaluator(Q), ends)[:2]

    def _products(self, V: Array) -> tuple[Array, Array]:
        n, (*lower, leading) = self._P.n, self._A
        BV = np.vstack([V[:-n], matmul(leading, V[-n:])])
        return BV, np.vstack([V[n:], -matmul(np.hstack(lower), V)])

    def _schur_vectors(self, values: Array) -> Array:
        T, Q = self.schur
        wanted = np.where(np.isfinite(values), 1 / (values - _SHIFT), 0)
        nearest = np.argsort(np.abs(np.subtract.outer(T.diagonal(), wanted)).min(axis=1))
        selected = np.isin(np.arange(len(T)), nearest[: len(values)]).astype(np.intc)
        return np.asarray(scipy.linalg.lapack.ztrsen(selected, T, Q, job="N")[1][:, : len(values)])


def _inverse(W: Array) -> Array:
    """With one step of Newton's method, which mends the small entries of a graded inverse."""
    columns = -exponent_of(W, axis=0)
    rows = -exponent_of(ldexp(W, columns), axis=1)
    W = ldexp(W, rows[:, None] + columns)
    Y = np.linalg.inv(W)
    return ldexp(Y + (np.eye(len(W)) - Y @ W) @ Y, columns[:, None] + rows)
