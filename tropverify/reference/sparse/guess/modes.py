"""Eigenvectors of P in float64, from the inner part of a pair."""

import numpy as np

from tropverify.arithmetic.arrays import Array, ldexp, unit_columns
from tropverify.problem.companion import Companion
from tropverify.reference.modes import Modes
from tropverify.reference.sparse.certificate import Side


def modes_of(companion: Companion, right: Side, L: Array) -> Modes:
    (rows, columns, scale), n, k = companion.scaling, companion.P.n, right.pair.inner_width
    values, S = np.linalg.eig(right.pair.T[:k, :k])
    # The left vectors are dual to the right ones, also at a multiple eigenvalue.
    dual = np.linalg.pinv(L[:, :k].T @ right.BV.mid[:, :k] @ S).T if k else S
    x = ldexp(right.pair.V.mid[:n, :k] @ S, (columns - columns.max())[:, None])
    y = ldexp(L[-n:, :k] @ dual, (rows - rows.max())[:, None])
    return Modes(ldexp(values + 0j, scale), unit_columns(x), unit_columns(y).conj())
