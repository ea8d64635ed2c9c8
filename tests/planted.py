"""Problems whose spectra are known by construction, and exact checks against them."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from tropverify.kernel.arithmetic.scalars import Exact, exact_value
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.reference import discs_of

INFINITY = None
KINDS = [
    "simple",
    "multiple",
    "defective",
    "close",
    "graded",
    "zero",
    "infinite",
    "complex",
    "rows",
]


class Planted(NamedTuple):
    P: MatrixPolynomial
    finite: list
    infinite: int


def plant(columns, rng, *, coupled=False, row_exponents=None):
    """U·T(λ)·V, with U and V unimodular, and T triangular with these roots on its diagonal."""
    n, d = len(columns), len(columns[0])
    T = np.zeros((2, d + 1, n, n), dtype=object)
    for j, roots in enumerate(columns):
        re, im = np.zeros((2, d + 1), dtype=object)
        re[0] = 1
        for root in (exact_value(root) for root in roots if root is not INFINITY):
            re, im = (
                np.roll(re, 1) - root.re * re + root.im * im,
                np.roll(im, 1) - root.re * im - root.im * re,
            )
        T[0, :, j, j], T[1, :, j, j] = re, im
    if coupled:
        T[0] += np.triu(rng.integers(-2, 3, (d + 1, n, n)), 1).astype(object)
    U, V = _unimodular(n, rng), _unimodular(n, rng)
    if row_exponents is not None:
        U = np.array([[Fraction(2) ** int(e)] for e in row_exponents]) * U
    re, im = U @ T @ V
    entries = np.frompyfunc(lambda a, b: Exact(Fraction(a), Fraction(b)), 2, 1)(re, im)
    roots = [root for column in columns for root in column]
    finite = [exact_value(root) for root in roots if root is not INFINITY]
    return Planted(MatrixPolynomial(entries), finite, len(roots) - len(finite))


def problem(kind, seed, n=None, d=None):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n, d = n or int(rng.integers(3, 6)), d or int(rng.integers(1, 4))
    pool = rng.choice(np.arange(1, 40 * n * d), n * d, replace=False)
    roots = [Fraction(int(k * rng.choice([-1, 1])), 10 * n * d + 1) for k in pool]
    a, b, c = rng.choice(n * d, 3, replace=False)
    if kind in ("multiple", "defective"):
        roots[a] = roots[b] = roots[c]
    elif kind == "close":
        roots[a] = roots[b] + Fraction(1, 10**25)
    elif kind == "graded":
        roots = [root * Fraction(10) ** (12 * (k % d) - 10) for k, root in enumerate(roots)]
    elif kind == "zero":
        roots[a] = roots[b] = 0
    elif kind == "infinite":
        roots[a] = roots[b] = INFINITY
        roots[c] = 0 if seed % 2 else roots[c]
    elif kind == "complex":
        roots = [Exact(root, Fraction(int(rng.integers(-20, 20)), 7)) for root in roots]
        roots[a] = roots[b] if seed % 2 else roots[a]
        roots[c] = INFINITY if seed % 3 == 0 else roots[c]
    return plant(
        [roots[j * d : (j + 1) * d] for j in range(n)],
        rng,
        coupled=kind == "defective" or (kind not in ("multiple", "graded") and seed % 2 == 1),
        row_exponents=rng.integers(-300, 300, n) if kind == "rows" else None,
    )


def singular_ends(kind, rng, n=7, d=2):
    """U·diag(p_j(λ))·V, its eigenvalues, an eigenvector of each, and each one's subspace."""
    roots = rng.permutation(np.arange(1, n * d + 1)).astype(object)
    ends = {
        "zero": [0, 0, 0],
        "infinite": [np.inf] * 3,
        "both": [0, 0, np.inf, np.inf],
        "huge": [2**60, -(2**61)],
        "complex": [0, np.inf, 1j, 2 - 1j],
    }[kind]
    # Equal roots in one p_j make a Jordan chain.
    roots[rng.choice(min(n * d, 6), len(ends), replace=False)] = ends
    U, V = (_unimodular(n, rng) for _ in range(2))
    X = np.linalg.inv(V.astype(float)).round()
    diagonals = np.zeros((n, d + 1), dtype=object)
    diagonals[:, 0] = 1
    for k, root in enumerate(roots):
        if root != np.inf:
            diagonals[k // d] = np.roll(diagonals[k // d], 1) - root * diagonals[k // d]
    if kind == "huge":  # then A_d is nearly singular
        diagonals = np.array([[Fraction(a, max(map(abs, p))) for a in p] for p in diagonals])
    owners = np.arange(n * d) // d
    subspaces = [X[:, np.unique(owners[roots == root])] for root in roots]
    return [U * diagonal @ V for diagonal in diagonals.T], roots, X[:, owners], subspaces


def can_pair(allowed):
    allowed = np.array(allowed, dtype=bool).reshape(len(allowed), -1 if len(allowed) else 0)
    if allowed.shape[0] != allowed.shape[1]:
        return False
    return not allowed.size or (maximum_bipartite_matching(csr_array(allowed)) >= 0).all()


def holds(discs, values, slack=0):
    """Whether the values, each known to a relative ``slack``, lie one to one in the discs."""
    centres = np.array([complex(disc.centre) for disc in discs])
    allowed = np.zeros((len(values), len(discs)), dtype=bool)
    for i, value in enumerate(values):
        extra = slack * (abs(value.re) + abs(value.im))
        with np.errstate(all="ignore"):
            far = abs(centres - complex(value)) > 0.3 * abs(centres) + 1e-300
        for j in np.flatnonzero(~far):
            allowed[i, j] = (
                discs[j].centre.squared_distance(value) <= (discs[j].radius + extra) ** 2
            )
    return can_pair(allowed)


def assert_encloses(reference, planted, digits):
    assert reference.infinite == planted.infinite
    assert holds(discs_of(reference), planted.finite)
    assert all(
        (radius * 10**digits) ** 2 <= centre.re**2 + centre.im**2
        for centre, radius in discs_of(reference)
    )


def _unimodular(n, rng):
    density = min(1, 3 / n)
    lower, upper = rng.integers(-1, 2, (2, n, n)) * (rng.random((2, n, n)) < density)
    identity = np.eye(n, dtype=int)
    product = (np.tril(lower, -1) + identity) @ (np.triu(upper, 1) + identity)
    return product[rng.permutation(n)].astype(object)
