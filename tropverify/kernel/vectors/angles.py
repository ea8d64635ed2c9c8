"""Upper bounds on the sine of the angle between a given vector and an invariant subspace."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from tropverify.kernel.arithmetic import limbs
from tropverify.kernel.arithmetic.arrays import Array, exponent_of, ldexp
from tropverify.kernel.arithmetic.balls import TINY, above, size
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.arithmetic.norms import NEGLIGIBLE, column_norms, gamma
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.vectors.null_space import parts_outside
from tropverify.kernel.vectors.subspaces import LIMBS, Basis

# Directions that the columns hardly span would take huge coefficients, each with its error.
_LEAST_SINGULAR_VALUE = 1e-9
_ENTRIES_AT_ONCE = 2**18


class Cluster(NamedTuple):
    """Columns of a basis, their distances from the subspace, and the vectors that belong there."""

    members: Array
    errors: Array
    vectors: Array


def sines(basis: Basis, clusters: list[Cluster], vectors: Array) -> dict[int, float]:
    """By position."""
    found: dict[int, float] = {}
    step = max(_ENTRIES_AT_ONCE // len(vectors), 1)
    for start in range(0, len(clusters), step):
        batch = clusters[start : start + step]
        positions = np.concatenate([cluster.vectors for cluster in batch])
        bounds = _batch(basis, batch, vectors[:, positions])
        found |= dict(zip(positions.tolist(), bounds.tolist(), strict=True))
    return found


def sines_at_an_end(P: MatrixPolynomial, k: int, vectors: Array, own: Array) -> dict[int, float]:
    """By position. The null space of A₀ or A_d lies in the invariant subspace of 0 or ∞."""
    x = ldexp(vectors[:, own], -exponent_of(vectors[:, own], axis=0))
    if (parts := parts_outside(P, k, x)) is None:
        return {}
    bounds = _over_lengths(above(column_norms(parts.magnitude()) + NEGLIGIBLE), x)
    return dict(zip(own.tolist(), bounds.tolist(), strict=True))


def _batch(basis: Basis, clusters: list[Cluster], given: Array) -> Array:
    """sin ≤ (‖x - Xc‖ + Σ|c_j|·error_j) / ‖x‖ for any c. A float64 c is corrected once."""
    X, rows = basis.X.part(np.concatenate([c.members for c in clusters])), basis.rows[:, None]
    errors = np.concatenate([cluster.errors for cluster in clusters])
    ball = X.to_ball()
    columns = ldexp(ball.mid, rows)
    x = ldexp(given, -exponent_of(given, axis=0))
    first = _least_squares(columns, x, clusters)
    # Scale each vector down, until it and its coefficients both fit on limbs.
    largest = np.maximum(
        exponent_of(ldexp(x, -rows), axis=0), np.frexp(abs(first).max(axis=0).toarray().ravel())[1]
    )
    x = ldexp(x, -2 - largest)
    first.data = ldexp(first.data, np.repeat(-2 - largest, np.diff(first.indptr)))
    longest = max(len(cluster.members) for cluster in clusters)

    def times(left: Array, data: Array) -> Array:
        return np.asarray(left @ csc_array((data, first.indices, first.indptr), shape=first.shape))

    product = limbs.multiply(X, Fixed.cut([first.data], X.bits, LIMBS), LIMBS, longest, times)
    rest = limbs.subtract(Fixed.cut([ldexp(x, -rows)], X.bits, LIMBS, TINY), product).to_ball()
    mid = ldexp(rest.mid, rows)
    second = _least_squares(columns, mid, clusters)
    column_errors = column_norms(above(ldexp(ball.rad, rows))) + gamma(longest + 1) * column_norms(
        columns
    )
    moduli = [
        csc_array((above(size(c.data)), c.indices, c.indptr), shape=c.shape)
        for c in (first, second)
    ]
    distance = (
        column_norms(mid - columns @ second)
        + column_norms(above(ldexp(rest.rad, rows)))
        + errors @ moduli[0]
        + above(errors + column_errors) @ moduli[1]
    )
    return _over_lengths(above(distance + NEGLIGIBLE, longest + 8), x)


def _over_lengths(distances: Array, x: Array) -> Array:
    lengths = np.linalg.norm(x, axis=0) * (1 - gamma(len(x))) - NEGLIGIBLE
    return np.where(lengths > 0, above(distances / lengths), np.inf)


def _least_squares(columns: Array, x: Array, clusters: list[Cluster]) -> csc_array:
    """A guess. Each cluster's columns fit its own vectors."""
    data, indices, row, column = [], [], 0, 0
    for members, _, vectors in clusters:
        own, known = columns[:, row : row + len(members)], x[:, column : column + len(vectors)]
        data.append(np.linalg.lstsq(own, known, rcond=_LEAST_SINGULAR_VALUE)[0].T.ravel())
        indices += [row + np.arange(len(members))] * len(vectors)
        row, column = row + len(members), column + len(vectors)
    pointers = np.cumsum([0, *map(len, indices)])
    return csc_array(
        (np.concatenate(data) + 0j, np.concatenate(indices), pointers), shape=(row, column)
    )
