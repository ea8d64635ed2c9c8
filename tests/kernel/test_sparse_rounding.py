"""The rounding terms of the sparse engine and of rough bases, against exact rationals."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from flint import acb_mat, ctx

import tropverify as tv
from tests.kernel.test_rounding_terms import draw, exact, exact_product, value_of
from tropverify.engines.sparse.correction import starting_pair
from tropverify.kernel.arithmetic.balls import Ball
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.problem.companion import Companion, Pencil, Scaling
from tropverify.kernel.sparse import pair as pairs
from tropverify.kernel.sparse import probes
from tropverify.kernel.sparse.domain import Domain
from tropverify.kernel.vectors.angles import Cluster, sines
from tropverify.kernel.vectors.subspaces import Basis, corrected


def assert_columns_within(truth, computed, radii):
    squares = ((truth - exact(computed + 0j)) ** 2).sum(axis=(0, 1))
    assert (squares <= np.array([Fraction(r) ** 2 for r in radii])).all()


def graded(rng, n=12):
    """A pencil and vectors whose large entries meet small ones, and whose products cancel."""
    scales = 2.0 ** rng.integers(-40, 40, n)
    A, B = (draw(rng, n, n) * (rng.random((n, n)) < 0.6) + np.eye(n) for _ in range(2))
    u = draw(rng, n, 3)
    A, B = (M - np.outer(M @ u[:, 0], 1 / u[:, 0]) / n for M in (A, B))
    return Pencil(sp.csr_array(A / scales), sp.csr_array(B / scales)), u * scales[:, None], scales


@pytest.mark.parametrize("is_moved", [False, True])
@pytest.mark.parametrize("room", [np.inf, 0.0])
@pytest.mark.parametrize("may_take_limbs", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_each_bound_on_a_step_covers_its_rounding(seed, may_take_limbs, room, is_moved):
    rng = np.random.default_rng(seed)
    pencil, u, scales = graded(rng)
    W, Z, Sigma = draw(rng, 12, 2), draw(rng, 12, 2) / scales[:, None], draw(rng, 2, 2)
    probed = probes.Probed(
        pencil, Domain(tv.Disc(0, 1), None, 0), W, Z, Sigma if is_moved else None
    )
    whole, (c, d) = u if is_moved else np.vstack([u, draw(rng, 2, 3)]), (0.75, 1.25)
    weights, sizes = np.array([c, d, c]), np.linalg.norm(whole, axis=0) * (1 + 1e-9)
    Au, Bu, lost = probes._enclosed(
        probed, whole, sizes, weights, room, may_take_limbs=may_take_limbs
    )
    A, B = (exact_product(exact(M.toarray()), exact(u)) for M in (pencil.A, pencil.B))
    along = exact_product(exact(Z.T), exact(u))
    pushes = -exact_product(exact(Sigma), along) if is_moved else exact(whole[12:])
    truth = Fraction(c) * (A + exact_product(exact(W), pushes)) - Fraction(d) * B
    truth = truth if is_moved else np.concatenate([truth, Fraction(c) * along], axis=1)
    assert (Bu is not None) == (may_take_limbs and not room)
    assert_columns_within(
        truth, probes._combined(c, Au, d, pencil.B @ u if Bu is None else Bu), lost
    )
    assert room or may_take_limbs or lost.max() < 1e-9  # the norms alone give over one


@pytest.mark.parametrize("side", [0, 1])
def test_products_on_limbs_take_in_exact_entries(side):
    rng = np.random.default_rng(side)
    A, B = rng.integers(-9, 9, (2, 6, 6)).astype(object) * Fraction(1, 3)
    A[:, 0], B[:, 0] = -A[:, 1:].sum(axis=1), -B[:, 1:].sum(axis=1)
    zeros, u = np.zeros(6, dtype=int), 1e9 + draw(rng, 6, 2)
    pencil = Companion(tv.MatrixPolynomial([-A, B]), Scaling(zeros, zeros, 0)).pencil
    product = pairs.times_on_limbs(pencil, side, u)
    assert_columns_within((A, B)[side] @ exact(u), *product)
    assert product.errors.max() < 1e-12  # float64 alone loses 1e-6


@pytest.mark.parametrize("first", [0, 1, 2])
def test_the_product_with_a_pair_is_bounded_entry_by_entry(first):
    pencil, V, _ = graded(np.random.default_rng(first))
    V /= np.abs(V).max()
    with ctx.workprec(300):
        pair = starting_pair(pencil, V, np.eye(3), 2)
        pair = pairs.SparsePair(
            pair.inner.moved(V[:, :2] * 2.0**-70, 9),
            pair.exponent,
            acb_mat(2, 2),
            pair.outer,
            np.eye(1),
        )
    inner = value_of(pair.inner) * Fraction(2) ** pair.exponent
    columns = np.concatenate([inner, exact(pair.outer)], axis=2)[..., first:]
    product = pairs.times(pencil.B, pencil.norms[1], pencil.row_length, pair, first)
    assert_columns_within(exact_product(exact(pencil.B.toarray()), columns), *product)
    assert product.errors.max() < 1e-20 * pencil.norms[1]


def test_a_huge_column_does_not_hide_an_entry_that_underflowed():
    scaling = Scaling(np.zeros(2, dtype=int), np.array([0, -1080]), 0)
    pencil, V = Companion(tv.pencil(np.eye(2)), scaling).pencil, np.array([[0], [2.0**1000]])
    pair = pairs.SparsePair(Fixed(np.zeros((1, 2, 0)), 20, 0.0), 0, acb_mat(0, 0), V, np.eye(1))
    product = pairs.times(pencil.B, pencil.norms[1], pencil.row_length, pair)
    assert np.abs(product.mid[1, 0] - 2.0**-80) <= product.errors[0]


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("m", [1, 2, 5])
def test_an_angle_allows_for_the_rounding_of_its_own_sum(m, is_complex):
    """The columns are exact, so only that rounding is left where the difference comes out as 0."""
    rng, n, count = np.random.default_rng(m), m + 1, 300
    W, c = (x if is_complex else x.real for x in (draw(rng, n, m), draw(rng, m, count)))
    rows, none, x = np.zeros(n, dtype=int), np.zeros(m), W @ c
    basis = Basis(Ball(W, np.zeros((n, m))), rows, none, none, none, none, none, 0)
    found = sines(basis, [Cluster(np.arange(m), none, np.arange(count))], x + 0j)
    with ctx.workprec(400):
        W, x = acb_mat(W.tolist()), acb_mat(x.tolist())
        H = W.conjugate().transpose()
        outside = x - W * (H * W).solve(H * x)
        for j, sine in found.items():
            part, whole = (sum(abs(M[i, j]) ** 2 for i in range(n)) for M in (outside, x))
            assert part < whole * sine * sine


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-13, 1e-7])
@pytest.mark.parametrize("kind", ["hermitian", "newton", "sparse"])
def test_a_rough_basis_never_overstates_a_vector(monkeypatch, kind, noise):
    """The exact eigenvectors are integer columns, so each sine is a rational square root."""
    rng, n = np.random.default_rng(1), 210
    values = (rng.permutation(4 * n)[:n] + 1) / 8
    S = np.eye(n) + np.eye(n, k=1) * rng.integers(-1, 2, n) * (np.arange(n) % 3 > 0)
    inverse = np.linalg.inv(S).round()
    left = inverse.T if kind == "hermitian" else S
    P, options = tv.pencil(left * values @ inverse, left @ inverse), {"engine": kind}
    own = np.argsort(values)[: 5 if kind == "sparse" else n]
    if kind == "sparse":
        monkeypatch.setattr("tropverify.verdict.vectors._LARGEST_FOR_EVERY_DIGIT", 0)
        options |= {"which": "SM", "min_vector_digits": 4}
    monkeypatch.setattr("tropverify.verdict.vectors.whole_bases", lambda *_: None)
    X = S[:, own] * rng.uniform(1, 2, len(own)) + noise * rng.standard_normal((n, len(own))) / 15
    report = tv.verify(P, values[own], eigenvectors=X, **options)
    x, s = exact(X)[0], S[:, own].astype(int).astype(object)
    squares = 1 - (x * s).sum(axis=0) ** 2 / ((x * x).sum(axis=0) * (s * s).sum(axis=0))
    truth = -np.log10(squares.astype(float) + 1e-300) / 2
    assert (report.vector_digits <= truth).all()
    assert (report.vector_digits >= np.minimum(truth - 0.3, 5 if kind == "sparse" else 12.5)).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [1e-8, 1e-12])
def test_a_corrected_basis_bounds_what_is_left(seed, size):
    rng, n = np.random.default_rng(seed), 5
    centres, E = draw(rng, n), size * draw(rng, n, n) * (1 - np.eye(n))
    centres[1], unknown = centres[0] + size, size**2 * draw(rng, n, n)
    zeros, rest = np.zeros(n, dtype=np.intc), 1.5 * np.abs(unknown).sum(axis=0)
    X = Ball(np.eye(n) + 0j, np.zeros((n, n)))
    new = corrected(
        Basis(X, zeros, centres, np.ones(n), zeros, np.ones(n), np.zeros(n), 0), E, rest
    )
    with ctx.workprec(400):
        W, D = acb_mat(new.X.mid.tolist()), acb_mat(np.diag(centres).tolist())
        left = W.solve((D + acb_mat(E.tolist()) + acb_mat(unknown.tolist())) * W) - D
    assert (np.abs(np.array(left.tolist(), dtype=complex)).sum(axis=0) <= new.radii).all()
    assert new.radii[2:].max() < 1e3 * size**2 + 1e-13 * size
