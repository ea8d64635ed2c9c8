"""Eigenpairs from LAPACK, and Newton steps on the groups that lack digits."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.linalg
from flint import arb

from tropverify.arithmetic import limbs
from tropverify.arithmetic.arrays import Array, exponent_of, ldexp
from tropverify.arithmetic.limbs import MAX_BITS, Fixed
from tropverify.errors import CertificationError
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.hermitian.certificate import Certificate
from tropverify.reference.hermitian.pair import Pairs, Pencil, columns_of

_FLOAT64_BITS = 56
_FIRST_BITS = 84
_GUARD_BITS = 6
_BITS_PER_STEP = 52
_SPARE_LIMBS = 4
# Values this many times their coupling apart take a Newton step. Closer ones are rotated.
_WELL_APART = 2.0**20


def balancing(P: MatrixPolynomial) -> Array:
    """Exponents that bring the diagonal of B near one, if it is far from level."""
    exponents = -(np.frexp(P.coefficients[-1].diagonal().real)[1] // 2)
    return np.asarray(exponents - exponents.max() if np.ptp(exponents) > 2 else 0 * exponents)


def first_pairs(pencil: Pencil) -> Pairs:
    A, B = pencil.A, pencil.B
    try:
        if np.count_nonzero(B) == pencil.n:
            roots = 1 / np.sqrt(B.diagonal().real)
            values, X = scipy.linalg.eigh(
                roots[:, None] * A * roots, driver="evd", check_finite=False
            )
            X *= roots[:, None]
        else:
            values, X = scipy.linalg.eigh(A, B, check_finite=False)
    except (np.linalg.LinAlgError, ValueError):
        raise CertificationError("B is not definite") from None
    if not (np.isfinite(X).all() and np.isfinite(values).all()):
        raise CertificationError("float64 gave no usable starting values")
    exponent = int(exponent_of(X)) + 2
    cut = Fixed.cut([ldexp(X, -exponent)], pencil.bits, math.ceil(_FLOAT64_BITS / pencil.bits))
    return Pairs(
        pencil,
        cut,
        exponent,
        tuple(map(arb, values.tolist())),
        math.ceil(_FIRST_BITS / pencil.bits),
    )


def improved(
    parts: list[Pairs], proved: Certificate, lacking: Array, least_radius: float
) -> list[Pairs]:
    """Every group with a ``lacking`` member moves. The others keep their enclosures."""
    pencil, exponent = proved.pencil, parts[0].exponent
    labels = np.searchsorted(proved.starts, np.arange(pencil.n), side="right")
    active = np.flatnonzero(np.isin(labels, labels[lacking]))
    unit = pencil.n * 2.0**exponent * math.sqrt(pencil.n) * float(proved.X.norms().max())
    reachable = proved.residuals[active].min() * 2.0 ** (-2 * _BITS_PER_STEP)
    bits = math.log2(unit / max(least_radius, reachable, 1e-250)) + _GUARD_BITS
    count = max(math.ceil(bits / pencil.bits), *(part.count for part in parts))
    if (count + _SPARE_LIMBS) * pencil.bits > MAX_BITS:
        raise CertificationError("an eigenvalue is too small beside the others")
    mixing, values, rotations = _step(proved, active, labels)
    X = columns_of(parts, proved.order[active]).moved(
        ldexp(proved.X.mid @ mixing, -exponent), count + 1
    )
    for close, Q in rotations:
        # Q/2 fits on limbs. Doubling the product's limbs is exact.
        half = limbs.multiply(
            X.part(close), Fixed.cut([Q / 2], X.bits, 3), len(X.limbs), len(Q), np.matmul
        )
        X.limbs[..., close] = 2 * half.limbs
    moved = Pairs(pencil, X.moved(0 * X.limbs[0], count + 1), exponent, tuple(values), count)
    is_kept = ~np.isin(np.arange(pencil.n), proved.order[active])
    bounds = pairwise(np.cumsum([0, *(len(part.values) for part in parts)]))
    kept = [part.some(is_kept[a:b]) for part, (a, b) in zip(parts, bounds, strict=True)]
    return [part for part in (*kept, moved) if part.values]


def _step(
    proved: Certificate, active: Array, labels: Array
) -> tuple[Array, list[Any], list[tuple[Array, Array]]]:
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
                shifts, Q = np.linalg.eigh(
                    (F[block] + F[block].conj().T) / 2 + np.diag(gaps[block][0])
                )
                rotations.append((close, Q))
                for k, shift in zip(close.tolist(), shifts.tolist(), strict=True):
                    values[k] = old[active[close[0]]] + shift
            gaps[block] = np.inf
    return F / gaps, values, rotations
