"""The eigenvalues nearest to a target, by ARPACK on the shifted and inverted companion pencil."""

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from tropverify.errors import TropverifyError
from tropverify.kernel.arithmetic.arrays import Array, ldexp, unit_columns_times
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import Disc
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric
from tropverify.solvers.sparse.factors import Factorize
from tropverify.solvers.sparse.failures import declining
from tropverify.solvers.sparse.focus import circle_around, focus_of, selected
from tropverify.solvers.sparse.shifted import Shifted
from tropverify.solvers.sparse.shifting import Shifting
from tropverify.solvers.triples import Triples, matched

_FIRST_COUNT = 16  # for a region; it doubles until the region is exhausted
_MOST_COUNT = 1024  # ARPACK's work grows as its square
_SPARE = 2  # beyond k, since the shift may lie off the target
_SCOUTING_SOLVES = 24  # before the shift is judged; a move of the shift wastes them
_MOST_RESTARTS = 500  # more save rare solves, and delay every refusal
_INFINITE_BEYOND = 1e7  # a value so many times the scale away is a rounded infinity


@declining()
def nearest_triples(
    P: MatrixPolynomial, claim: Claim, factorize: Factorize | None, *, left: bool
) -> Triples:
    """The claimed eigenvalues with their vectors. Without ``left``, the left ones are stand-ins."""
    focus = focus_of(P, claim)
    target, radius = circle_around(focus.region or Disc(focus.target or 0, 0))
    shifted = _shifted(focus.P, target, radius, claim.last or 1, factorize)
    most = min(max(_MOST_COUNT, 2 * claim.last), P.eigenvalue_count - 2)
    count = min(_FIRST_COUNT if focus.region or claim.k is None else claim.last + _SPARE, most)
    while True:
        values, right = _pairs(shifted, count)
        # Every eigenvalue this near to the target was found, if ARPACK skipped none.
        reach = np.abs(values - shifted.shift).max() - abs(shifted.shift - target)
        kept = np.flatnonzero(np.abs(values - target) <= reach * (1 + 1e-12))
        chosen = kept[selected(claim, focus.unreversed(values[kept]))]
        if (reach > radius if focus.region else len(chosen) == claim.k) or np.isinf(reach):
            break
        if count == most:
            raise TropverifyError(
                f"ARPACK found {count} eigenvalues, and those wanted are not all among them"
            )
        count = min(2 * count, most)
    values, right = values[chosen], right[:, chosen]
    if not left or is_symmetric(P):
        lefts = right.conj()
    else:
        others, vectors = _pairs(shifted.transposed(), count)
        lefts = matched(Triples(others, vectors, vectors), values).left.conj()
    return Triples(focus.unreversed(values), right, lefts)


def _shifted(
    P: MatrixPolynomial,
    target: complex,
    radius: float,
    k: int,
    factorize: Factorize | None,
) -> Shifted:
    shifting = Shifting(P, target, radius, factorize)
    while True:
        values = shifting.scout(_SCOUTING_SOLVES, 2 * _SCOUTING_SOLVES).ritz().values
        reach = radius or np.sort(np.abs(values - target))[min(k, len(values) * 2 // 3)]
        if not shifting.improve(values, float(reach)):
            return shifting.shifted


def _pairs(shifted: Shifted, count: int) -> tuple[Array, Array]:
    step(f"ARPACK: {count} eigenvalues")
    size, n, (rows, columns, scale) = shifted.pencil.size, shifted.P.n, shifted.companion.scaling
    operator: LinearOperator = LinearOperator(
        (size, size), lambda x: shifted.apply(x.reshape(size, 1)), dtype=shifted.dtype
    )
    start: Array = np.random.default_rng(0).standard_normal(size).astype(shifted.dtype)
    try:
        theta, V = eigs(operator, count, v0=operator @ start, maxiter=_MOST_RESTARTS)
    except ArpackError:
        raise TropverifyError(
            "ARPACK did not converge: many eigenvalues are about equally far from the target; "
            "move it nearer, or use refine=True (--refine)"
        ) from None
    is_finite = np.abs(theta) * _INFINITE_BEYOND > 1
    offsets = 1 / np.where(is_finite, theta, 1)
    values = np.where(is_finite, ldexp(shifted.sigma + offsets, scale), np.inf)
    V = shifted.apply(V)  # takes out what lies along the vectors at infinity
    block, exponents = (V[-n:], rows) if shifted.is_transposed else (V[:n], columns)
    return values, unit_columns_times(block, exponents)
