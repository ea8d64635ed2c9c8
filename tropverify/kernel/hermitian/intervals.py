"""Intervals for all the eigenvalues, from XᴴBX ≈ I and the residuals. Groups may be of any size."""

# See "hermitian" in docs/proofs.md.
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from flint import arb

from tropverify.errors import CertificationError, require
from tropverify.kernel.arithmetic.arb_numbers import float_above, float_below
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.balls import above, up
from tropverify.kernel.arithmetic.columns import (
    NEGLIGIBLE,
    Columns,
    column_norms,
    combined,
    frobenius,
    gamma,
    joined,
)
from tropverify.kernel.hermitian.pair import DefinitePencil, Eigenpairs

_MOST_DEPARTURE = 2.0**-7  # δ, of XᴴBX from I; the slack below rests on it
_SLACK = 1 + 2.0**-4
"""Above 1/(1 - δ)², with room for the roundings of the few operations around it."""

_GROUP_GAP = 2**10  # a wider gap gives sharper intervals, and larger groups to solve

Eigh = Callable[[Array], tuple[Array, Array]]
"""Untrusted: about the eigenvalues and eigenvectors of each in a stack of Hermitian matrices."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """The eigenvalues are real, and pair one to one with the intervals.

    Arrays follow the sorted values. ``order`` leads from them to the columns of all the parts.
    """

    pencil: DefinitePencil
    centres: list[arb]
    radii: Array
    order: Array
    starts: Array
    """Where each group begins."""
    values: list[arb]
    X: Columns
    R: Columns
    residuals: Array
    """Upper bounds on the 2-norms of the columns of XᴴR, and of (XᴴBX)⁻¹XᴴR."""
    departure: float  # δ


def intervals(parts: Sequence[Eigenpairs], eigh: Eigh) -> Intervals:
    """From approximate eigenpairs, n in all, by the theorems of Kahan, Weyl and Sylvester."""
    pencil, values = parts[0].pencil, [value for part in parts for value in part.values]
    if len(values) != pencil.n or any(part.pencil is not pencil for part in parts):
        raise CertificationError("there are not as many starting values as eigenvalues")
    order = np.array(sorted(range(pencil.n), key=values.__getitem__))
    values = [values[j] for j in order]
    enclosures = zip(*(part.enclosures for part in parts), strict=True)
    X, BX, R = (_in_order(list(each), order) for each in enclosures)
    delta = _departure(X, BX)
    require(delta <= _MOST_DEPARTURE, "B is not definite, or too ill conditioned to prove so")
    # Y = XᴴR. Kahan's theorem puts the sorted eigenvalues within w of the sorted values.
    y = above(_SLACK * combined(X.norms()) * R.norms())
    w = 2 * combined(y)
    require(np.isfinite(w), "the residuals overflow")
    gaps = np.array([np.inf, *(float_below(b - a) for a, b in pairwise(values)), np.inf])
    starts = np.flatnonzero(gaps[:-1] > _GROUP_GAP * w)
    centres, radii = list(values), np.empty(pencil.n)
    sizes = np.diff(np.append(starts, pencil.n))
    for m in np.unique(sizes).tolist():
        first = starts[sizes == m]
        members = first[:, None] + np.arange(m)
        groups = members.tolist()
        offsets = np.array([[float(values[j] - values[row[0]]) for j in row] for row in groups])
        shifts, radius, is_shifted, plain = _within_groups(X, R, members, offsets, delta, eigh)
        # At a point within ``second_order`` of the group's own eigenvalues, it is coupled to the
        # rest by at most this, and a quarter more.
        coupling = above(column_norms(y[members].T) + delta * (above(offsets[:, -1]) + plain))
        clearance = np.minimum(gaps[first], gaps[first + m]) - 2 * w
        second_order = above(_SLACK * 1.25**2 * coupling * (coupling / clearance))
        second_order[~(delta * second_order <= coupling / 5)] = np.inf
        radii[members] = above(radius + second_order)[:, None]
        shifted = zip(members[is_shifted].tolist(), shifts[is_shifted].tolist(), strict=True)
        for row, moves in shifted:
            for j, move in zip(row, moves, strict=True):
                ball = values[row[0]] + arb(move)
                centres[j] = ball.mid()
                if not ball.is_exact():
                    radii[j] = above(radii[j] + float_above(ball.rad()))
    return Intervals(pencil, centres, radii, order, starts, values, X, R, y, delta)


def _in_order(parts: list[Columns], order: Array) -> Columns:
    whole = parts[0] if len(parts) == 1 else joined(parts)
    return whole if (np.diff(order) == 1).all() else whole.part(order)


def _departure(X: Columns, BX: Columns) -> float:
    """δ ≥ ‖XᴴBX - I‖₂. Below one, it proves B definite and X invertible."""
    G = X.mid.conj().T @ BX.mid
    G[np.diag_indices(len(G))] -= 1
    x, b = frobenius(X.mid), frobenius(BX.mid)
    dx, db = combined(X.errors), combined(BX.errors)
    return up(frobenius(G) + x * (gamma(len(G)) * b + db) + dx * (b + db))


def _within_groups(
    X: Columns, R: Columns, members: Array, offsets: Array, delta: float, eigh: Eigh
) -> tuple[Array, Array, Array, Array]:
    """The eigenvalues of each group's own small pencil, less its first value, and their radius.

    Where the third result is false, the values themselves are the better centres. The fourth is
    their radius.
    """
    m, n = members.shape[1], len(X.mid)
    x, r = (M.mid.T[members.ravel()].reshape(-1, m, n) for M in (X, R))
    Y = x.conj() @ r.swapaxes(1, 2)
    x_norms, r_norms = _each_norm(x), _each_norm(r)
    dx, dr = (column_norms(M.errors[members].T) for M in (X, R))
    doubt = above(x_norms * (gamma(n) * r_norms + dr) + dx * (r_norms + dr) + NEGLIGIBLE, 12)
    plain = above(2 * _SLACK * (_each_norm(Y) + doubt))
    K = (Y + Y.conj().swapaxes(1, 2)) / 2 + offsets[:, :, None] * np.eye(m)
    size = above(_each_norm(Y) + offsets[:, -1])
    shifts, Q = eigh(K)
    fits = shifts.dtype == float and shifts.shape == offsets.shape
    if not fits or Q.shape != K.shape or not (np.diff(shifts) >= 0).all():
        raise CertificationError("the eigenvalues of a group could not be found")
    q, largest = _each_norm(Q), np.abs(shifts).max(axis=1)
    skew = above(_each_norm(Q.conj().swapaxes(1, 2) @ Q - np.eye(m)) + gamma(m + 1) * q * q)
    rounding = gamma(m + 2) * q * (_each_norm(K) + largest)
    misfit = above(_each_norm(K @ Q - Q * shifts[:, None, :]) + rounding)
    # From K to the exact XᴴAX - cXᴴBX, and from its eigenvalues to those of the pencil.
    error = above(2 * misfit + doubt + 4 * EPS * size + delta * above(offsets[:, -1]))
    shifted = np.where(skew <= _MOST_DEPARTURE, above(_SLACK * (error + delta * largest)), np.inf)
    is_shifted = shifted < plain
    return shifts, np.where(is_shifted, shifted, plain), is_shifted, plain


def _each_norm(stack: Array) -> Array:
    return column_norms(stack.reshape(len(stack), -1).T)
