"""Upper bounds on the angle from a given vector to an invariant subspace, or to a null space."""

# See "Eigenvectors" in docs/proofs.md.
from typing import NamedTuple

import numpy as np
from flint import acb_mat, ctx
from scipy.sparse import csc_array

from tropverify.kernel.arithmetic import inverse, limbs
from tropverify.kernel.arithmetic.arb_numbers import float_above
from tropverify.kernel.arithmetic.arrays import EPS, Array, exponent_of, ldexp
from tropverify.kernel.arithmetic.balls import TINY, Ball, above, check_arithmetic, multiply, size
from tropverify.kernel.arithmetic.columns import NEGLIGIBLE, column_norms, gamma
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.problem.integer_form import IntegerPolynomial, rank
from tropverify.kernel.problem.polynomial import MatrixPolynomial, coefficient_balls, is_in_range
from tropverify.kernel.vectors.subspaces import LIMBS, Basis

# Directions that the columns hardly span would take huge coefficients, each with its error.
_LEAST_SINGULAR_VALUE = 1e-9
_ENTRIES_AT_ONCE = 2**18  # this bounds memory
_RESIDUAL_BITS = 192


class Cluster(NamedTuple):
    """Columns of a basis, their distances from the subspace, and the vectors that belong there."""

    members: Array
    errors: Array
    vectors: Array


def sines(basis: Basis, clusters: list[Cluster], vectors: Array) -> dict[int, float]:
    """The bound for each vector of the clusters, under its position among the ``vectors``."""
    found: dict[int, float] = {}
    step = max(_ENTRIES_AT_ONCE // len(vectors), 1)
    for start in range(0, len(clusters), step):
        batch = clusters[start : start + step]
        positions = np.concatenate([cluster.vectors for cluster in batch])
        bounds = _batch(basis, batch, vectors[:, positions])
        found |= dict(zip(positions.tolist(), bounds.tolist(), strict=True))
    return found


def sines_at_an_end(P: MatrixPolynomial, k: int, vectors: Array, own: Array) -> dict[int, float]:
    """As `sines`, from the null space of A₀ or A_d, which lies in the subspace of 0 or ∞."""
    x = ldexp(vectors[:, own], -exponent_of(vectors[:, own], axis=0))
    if (parts := parts_outside(P, k, x)) is None:
        return {}
    bounds = _over_lengths(above(column_norms(parts.magnitude()) + NEGLIGIBLE), x)
    return dict(zip(own.tolist(), bounds.tolist(), strict=True))


def _batch(basis: Basis, clusters: list[Cluster], given: Array) -> Array:
    """sin ≤ (‖x - Xc‖ + Σ|c_j|·error_j) / ‖x‖ for any c. On limbs, c is corrected once."""
    members, rows = np.concatenate([c.members for c in clusters]), basis.rows[:, None]
    errors = np.concatenate([cluster.errors for cluster in clusters])
    longest = max(len(cluster.members) for cluster in clusters)
    rest = x = ldexp(given, -exponent_of(given, axis=0))
    if isinstance(basis.X, Ball):
        rest = x = x if x.imag.any() else x.real
        ball, distance = Ball(*(part[:, members] for part in basis.X)), np.zeros(x.shape[1])
        columns = ldexp(ball.mid, rows)
    else:
        ball = (X := basis.X.part(members)).to_ball()
        columns = ldexp(ball.mid, rows)
        first = _least_squares(columns, x, clusters)
        # Scale each vector down, until it and its coefficients both fit on limbs.
        tops = abs(first).max(axis=0).toarray().ravel()
        largest = np.maximum(exponent_of(ldexp(x, -rows), axis=0), np.frexp(tops)[1])
        x = ldexp(x, -2 - largest)
        first.data = ldexp(first.data, np.repeat(-2 - largest, np.diff(first.indptr))) + 0j

        def times(left: Array, data: Array) -> Array:
            return np.asarray(left @ csc_array((data, first.indices, first.indptr), first.shape))

        product = limbs.multiply(X, Fixed.cut([first.data], X.bits, LIMBS), LIMBS, longest, times)
        left = limbs.subtract(Fixed.cut([ldexp(x, -rows)], X.bits, LIMBS, TINY), product).to_ball()
        rest = ldexp(left.mid, rows)
        distance = column_norms(above(ldexp(left.rad, rows))) + errors @ _moduli(first)
    last = _least_squares(columns, rest, clusters)
    # A complex sum of m products is off by at most √2·γ_(m+2) of their moduli.
    rounding = (longest + 2) * EPS * column_norms(columns)
    column_errors = column_norms(above(ldexp(ball.rad, rows))) + rounding
    distance += column_norms(rest - columns @ last) + above(errors + column_errors) @ _moduli(last)
    return _over_lengths(above(distance + NEGLIGIBLE, longest + 8), x)


def _moduli(c: csc_array) -> csc_array:
    return csc_array((above(size(c.data)), c.indices, c.indptr), shape=c.shape)


def _over_lengths(distances: Array, x: Array) -> Array:
    lengths = np.linalg.norm(x, axis=0) * (1 - gamma(len(x))) - NEGLIGIBLE
    return np.where(lengths > 0, above(distances / lengths), np.inf)


def _least_squares(columns: Array, x: Array, clusters: list[Cluster]) -> csc_array:
    """A guess. Each cluster's columns fit its own vectors."""
    data, indices, row, column = [], [], 0, 0
    for members, _, vectors in clusters:
        own, known = columns[:, row : row + len(members)], x[:, column : column + len(vectors)]
        if len(members) == 1 and (square := np.vdot(own, own).real) > TINY:
            data.append(own[:, 0].conj() @ known / square)
        else:
            data.append(np.linalg.lstsq(own, known, rcond=_LEAST_SINGULAR_VALUE)[0].T.ravel())
        indices += [row + np.arange(len(members))] * len(vectors)
        row, column = row + len(members), column + len(vectors)
    pointers = np.cumsum([0, *map(len, indices)])
    entries = np.concatenate(data)
    return csc_array((entries, np.concatenate(indices), pointers), shape=(row, column))


@np.errstate(all="ignore")
def parts_outside(P: MatrixPolynomial, k: int, vectors: Array) -> Ball | None:
    """A ball that holds some D with A_k(vectors - D) = 0, and about the shortest. Or None.

    For r the exact rank, take any Z with r rows and V with r columns. If ZA_kV is invertible, then
    ZA_k has rank r, and so the null space of A_k. Then D = V(ZA_kV)⁻¹ZA_k·vectors serves.
    """
    if not is_in_range(P):
        return None
    check_arithmetic()
    floats = P.coefficients[k]
    rows, columns = (np.flatnonzero(floats.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return Ball(0 * vectors, np.zeros(vectors.shape))
    r = rank(IntegerPolynomial.of(P).parts[:, k][:, rows][:, :, columns])
    floats = floats[rows]
    levels = -exponent_of(floats, axis=1)[:, None]
    A = Ball(floats, above(EPS * size(floats))).scaled(levels)  # exact entries were rounded
    Z, V = _generalized_inverse(A.mid, columns, r)
    AV = multiply(A, Ball(V, np.zeros(V.shape)), P.n)
    R = _residual(P, k, rows, vectors).scaled(levels)
    F = inverse.correct(multiply(Z, AV, len(rows)), multiply(Z, R, len(rows)))
    return None if F is None else multiply(V, F, r)


def _generalized_inverse(A: Array, columns: Array, r: int) -> tuple[Array, Array]:
    """A guess, as two factors: V spans the rows of A, and ZAV is about the identity."""
    U, sigma, Vh = np.linalg.svd(A[:, columns], full_matrices=False)
    V = np.zeros((A.shape[1], r), dtype=Vh.dtype)
    V[columns] = Vh[:r].conj().T
    return (U[:, :r] / sigma[:r]).conj().T, V


def _residual(P: MatrixPolynomial, k: int, rows: Array, vectors: Array) -> Ball:
    with ctx.workprec(_RESIDUAL_BITS):
        balls = np.array((coefficient_balls(P, k) * acb_mat(vectors.tolist())).tolist())[rows]
        mid = balls.astype(complex)
        errors = [float_above(z - m) for z, m in zip(balls.flat, mid.ravel().tolist(), strict=True)]
    return Ball(mid, 2 * np.reshape(errors, mid.shape))  # ‖z‖ ≤ 2|z|
