"""The engine for Hermitian definite pencils: LAPACK's eigenpairs, and Newton steps on a few."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy.linalg
from flint import arb

from tropverify.display import cost
from tropverify.engines.null_vectors import integer_null_vectors
from tropverify.engines.task import Answer, Task, wants_rough_bases
from tropverify.errors import CertificationError, TooManyBits
from tropverify.kernel.arithmetic import limbs
from tropverify.kernel.arithmetic.arrays import (
    Array,
    exponent_of,
    ldexp,
    thinned,
    unit_columns_times,
)
from tropverify.kernel.arithmetic.limbs import MAX_BITS, Fixed
from tropverify.kernel.hermitian.certificate import (
    DefiniteProblem,
    EigenpairFindings,
    EigenpairProposal,
)
from tropverify.kernel.hermitian.intervals import Intervals
from tropverify.kernel.hermitian.pair import DefinitePencil, Eigenpairs, columns_of, is_hermitian
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.triples import Triples

_MOST_DIGITS = 100  # more would take the limbs' weights out of the range of float64

# Up to this size `exact` is about as fast.
_LARGEST_FOR_EXACT = 8
_LARGEST_FOR_OWN_PAIRS = 200  # beyond it, the caller's pairs are worth a look
_AS_LAPACK = 2e-14
# Times n³ on one core, and times n².
_SECONDS, _BYTES = 1e-9, 200
# The bits of LAPACK's vectors, of their first residual, and of a step. Each limb costs a product.
_FLOAT64_BITS, _FIRST_BITS, _BITS_PER_STEP = 56, 84, 52
_GUARD_BITS, _SPARE_LIMBS = 6, 4  # more cost products, and fewer cost steps
# Steps in all, and steps for the vectors' sake alone.
_MOST_STEPS, _MOST_STEPS_FOR_VECTORS = 14, 4
# The exact rank is slow, so a tiny eigenvalue first gets a chance to show that it is not zero.
_STEPS_BEFORE_A_RANK = 2
# If the widest interval shrinks by less, all the columns move.
_LEAST_PROGRESS = 4
# What is hoped of a vector, unless its eigenvalue is relatively nearer than this to the next.
_VECTOR_ERROR, _CLOSEST_GAP = 1e-19, 1e-12
# Values this many times their coupling apart take a Newton step. Closer ones are rotated.
_WELL_APART = 2.0**20


def suits(P: MatrixPolynomial, task: Task) -> bool:
    return P.n > _LARGEST_FOR_EXACT and is_hermitian(P)


def seconds(P: MatrixPolynomial, task: Task) -> float:
    return _SECONDS * (1 if P.is_real else 3) * P.n**3


def prove(P: MatrixPolynomial, task: Task) -> Answer:
    if task.digits > _MOST_DIGITS:
        raise CertificationError(f"its limit is {_MOST_DIGITS} digits")
    cost.announce("the proof", seconds(P, task), _BYTES * (1 if P.is_real else 2) * P.n**2)
    problem = DefiniteProblem(P, _balancing(P))
    given, is_rough = _given_pairs(problem.pencil, task), wants_rough_bases(P, task)
    improver = _Improver(problem.pencil, task.with_bases or task.sharp_vectors, given)
    with_basis = task.with_bases or is_rough
    certificate = problem.certify(improver, task.digits, with_basis=with_basis, is_rough=is_rough)
    return certificate, improver.triples


def improver_for(pencil: DefinitePencil) -> "_Improver":
    return _Improver(pencil, False)


class _Improver:
    """``triples`` are those of the last intervals that were narrow enough."""

    def __init__(
        self, pencil: DefinitePencil, for_vectors: bool, given: tuple[Array, Array] | None = None
    ) -> None:
        self._pencil, self._for_vectors, self._given = pencil, for_vectors, given
        self._steps, self._widest = 0, math.inf
        self.triples: Triples | None = None

    def start(self) -> EigenpairProposal:
        step("hermitian: float64 eigenpairs")
        return self._proposal(first_pairs(self._pencil, self._given), np.zeros(0, dtype=bool))

    def improve(self, found: EigenpairFindings) -> EigenpairProposal | None:
        (parts, proved, allowed), pencil = found, self._pencil
        lacking = ~(proved.radii <= allowed)
        if not lacking.any():
            values = np.where(np.isinf(allowed), 0, list(map(float, proved.centres)))
            X = unit_columns_times(proved.X.mid, pencil.exponents)
            self.triples = Triples(ldexp(values, pencil.scale) + 0j, X, X)
        if self._for_vectors and self._steps < _MOST_STEPS_FOR_VECTORS:
            residuals = _allowed_residuals(proved)
            lacking |= proved.residuals > residuals
            allowed = np.minimum(allowed, residuals / pencil.n)
        self._steps += 1
        if not lacking.any() or self._steps == _MOST_STEPS:
            return None
        least_radius, widest = float(allowed[lacking].min()), float(proved.radii[lacking].max())
        # The others' residuals keep a group together.
        if not widest < self._widest / _LEAST_PROGRESS:
            lacking[:] = True
        self._widest = widest
        step(f"hermitian: refining {lacking.sum()} of {pencil.n}")
        return self._proposal(*_improved(parts, proved, lacking, least_radius))

    def _proposal(self, new: Eigenpairs, kept: Array) -> EigenpairProposal:
        return EigenpairProposal(
            new.X,
            new.exponent,
            new.values,
            new.count,
            kept,
            eigh=np.linalg.eigh,
            null_vectors=partial(integer_null_vectors, exponents=self._pencil.exponents),
            takes_rank=self._steps >= _STEPS_BEFORE_A_RANK,
        )


def _allowed_residuals(proved: Intervals) -> Array:
    """An eigenvector is off by about its residual over its gap."""
    values = np.array(list(map(float, proved.values)))
    steps = np.concatenate([[np.inf], np.diff(values), [np.inf]])
    largest = np.abs(values).max()
    gaps = np.clip(np.minimum(steps[:-1], steps[1:]), _CLOSEST_GAP * largest, largest)
    return np.asarray(np.maximum(_VECTOR_ERROR * gaps / math.sqrt(len(values)), 1e-100))


def _balancing(P: MatrixPolynomial) -> Array:
    """Exponents that bring the diagonal of B near one, if it is far from level."""
    exponents = -(np.frexp(P.coefficients[-1].diagonal().real)[1] // 2)
    return np.asarray(exponents - exponents.max() if np.ptp(exponents) > 2 else 0 * exponents)


@np.errstate(all="ignore")
def _given_pairs(pencil: DefinitePencil, task: Task) -> tuple[Array, Array] | None:
    """The caller's, if random sums of them show that they are whole and as good as LAPACK's."""
    X, n = task.vectors, pencil.n
    if X is None or X.dtype == object or X.shape[1] != n or n <= _LARGEST_FOR_OWN_PAIRS:
        return None
    order = np.argsort(values := ldexp(task.values.real, -pencil.scale))
    X = X if np.iscomplexobj(pencil.A) or X.imag.any() else X.real
    X, values = ldexp(X[:, order], -pencil.exponents[:, None]), values[order]
    X = X / np.sqrt(np.einsum("ij,ij->j", X.conj(), thinned(pencil.B) @ X).real)
    sums = X @ (mixing := np.random.default_rng(0).standard_normal((n, 2)))
    images = pencil.B @ (X @ (values[:, None] * mixing))
    scale = np.abs(values).max() * np.linalg.norm(pencil.B @ sums)
    errors = (
        np.linalg.norm(pencil.A @ sums - images) / scale,
        np.linalg.norm(X.conj().T @ (pencil.B @ sums) - mixing) / n,
    )
    is_good = X.dtype == pencil.A.dtype and all(error <= _AS_LAPACK for error in errors)
    return (values, X) if is_good else None


def first_pairs(pencil: DefinitePencil, given: tuple[Array, Array] | None = None) -> Eigenpairs:
    A, B = pencil.A, pencil.B
    try:
        if given is not None:
            values, X = given
        elif np.count_nonzero(B) == pencil.n:
            roots = 1 / np.sqrt(B.diagonal().real)
            standard = roots[:, None] * A * roots
            values, X = scipy.linalg.eigh(standard, driver="evd", check_finite=False)
            X *= roots[:, None]
        else:
            values, X = scipy.linalg.eigh(A, B, check_finite=False)
    except (np.linalg.LinAlgError, ValueError):
        raise CertificationError("B is not definite") from None
    if not (np.isfinite(X).all() and np.isfinite(values).all()):
        raise CertificationError("float64 gave no usable starting values")
    exponent = int(exponent_of(X)) + 2
    cut = Fixed.cut([ldexp(X, -exponent)], pencil.bits, math.ceil(_FLOAT64_BITS / pencil.bits))
    count = math.ceil(_FIRST_BITS / pencil.bits)
    return Eigenpairs(pencil, cut, exponent, tuple(map(arb, values.tolist())), count)


def _improved(
    parts: Sequence[Eigenpairs], proved: Intervals, lacking: Array, least_radius: float
) -> tuple[Eigenpairs, Array]:
    """Every group with a ``lacking`` member moves. Also gives which of the old columns stay."""
    pencil, exponent = proved.pencil, parts[0].exponent
    labels = np.searchsorted(proved.starts, np.arange(pencil.n), side="right")
    active = np.flatnonzero(np.isin(labels, labels[lacking]))
    unit = pencil.n * 2.0**exponent * math.sqrt(pencil.n) * float(proved.X.norms().max())
    reachable = proved.residuals[active].min() * 2.0 ** (-2 * _BITS_PER_STEP)
    bits = math.log2(unit / max(least_radius, reachable, 1e-250)) + _GUARD_BITS
    count = max(math.ceil(bits / pencil.bits), *(part.count for part in parts))
    if (count + _SPARE_LIMBS) * pencil.bits > MAX_BITS:
        raise TooManyBits("an eigenvalue is too small beside the others")
    mixing, values, rotations = _step(proved, active, labels)
    change = ldexp(proved.X.mid @ mixing, -exponent)
    X = columns_of(parts, proved.order[active]).moved(change, count + 1)
    for close, Q in rotations:
        # Q/2 fits on limbs. Doubling the product's limbs is exact.
        rotation = Fixed.cut([Q / 2], X.bits, 3)
        half = limbs.multiply(X.part(close), rotation, len(X.limbs), len(Q), np.matmul)
        X.limbs[..., close] = 2 * half.limbs
    moved = Eigenpairs(pencil, X.moved(0 * X.limbs[0], count + 1), exponent, tuple(values), count)
    return moved, ~np.isin(np.arange(pencil.n), proved.order[active])


def _step(
    proved: Intervals, active: Array, labels: Array
) -> tuple[Array, list[arb], list[tuple[Array, Array]]]:
    """What to add to the active columns, their new values, and rotations of close ones."""
    old = proved.values
    F = proved.X.mid.conj().T @ proved.R.mid[:, active]
    floats = np.array(list(map(float, old)))
    gaps = floats[active] - floats[:, None]
    values, rotations = [old[j] + float(F[j, k].real) for k, j in enumerate(active.tolist())], []
    for own in np.split(np.arange(len(active)), np.flatnonzero(np.diff(labels[active])) + 1):
        members = active[own].tolist()
        gaps[np.ix_(members, own)] = [[float(old[j] - old[i]) for j in members] for i in members]
        steps = gaps[members[:-1], own[1:]]
        cuts = np.flatnonzero(steps > _WELL_APART * np.abs(F[np.ix_(members, own)]).max()) + 1
        for close in np.split(own, cuts):
            block = np.ix_(active[close], close)
            if len(close) > 1:
                coupling = (F[block] + F[block].conj().T) / 2
                shifts, Q = np.linalg.eigh(coupling + np.diag(gaps[block][0]))
                rotations.append((close, Q))
                for k, shift in zip(close.tolist(), shifts.tolist(), strict=True):
                    values[k] = old[active[close[0]]] + shift
            gaps[block] = np.inf
    return F / gaps, values, rotations
