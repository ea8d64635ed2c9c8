"""Proved digits of eigenvectors, against planted ones."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse as sp

import tropverify as tv
from tests import planted
from tropverify.engines.choice import whole_bases
from tropverify.kernel.certificate import ZERO
from tropverify.kernel.vectors.angles import parts_outside
from tropverify.kernel.vectors.digits import Group, _cluster


def true_digits(x, basis):
    with mpmath.workdps(60):
        x, B = mpmath.matrix(x.tolist()), mpmath.matrix(basis.reshape(len(x), -1).tolist())
        rest = x - B * mpmath.lu_solve(B.H * B, B.H * x)
        return float(-mpmath.log10(mpmath.norm(rest) / mpmath.norm(x) + mpmath.mpf("1e-50")))


def problem(kind, rng, n=9):
    """Its eigenvalues, and their eigenvectors as the columns of an integer matrix."""
    U, V = (planted._unimodular(n, rng).astype(float) for _ in range(2))
    X, values = np.linalg.inv(V).round(), rng.permutation(np.arange(1.0, 2 * n + 1))
    if kind == "quadratic":
        a, b = values[:n], values[n:] * 1j
        return [U * (a * b) @ V, -U * (a + b) @ V, U @ V], np.append(a, b), np.hstack([X, X])
    if kind == "graded":
        scales = 2.0 ** rng.integers(-8, 8, n)
        V, X = V * scales, X / scales[:, None]
    if kind == "conjugates":
        T = scipy.linalg.block_diag(*([[a, 1], [-1, a]] for a in values[:4]), 0.5)
        Z = scipy.linalg.block_diag(*[[[1, 1], [1j, -1j]]] * 4, 1)
        return X @ T @ V, np.append(np.add.outer(values[:4], [1j, -1j]), 0.5), X @ Z
    U = V.T if kind == "hermitian" else U
    return tv.pencil(U * values[:n] @ V, U @ V), values[:n], X


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("engine", ["auto", "sparse"])
@pytest.mark.parametrize("kind", ["pencil", "hermitian", "quadratic", "graded", "conjugates"])
def test_digits_never_overstate_and_are_within_one(kind, engine, seed):
    rng = np.random.default_rng(seed)
    P, values, X = problem(kind, rng)
    noise = 10.0 ** -rng.integers(5, 17, len(values)) * rng.standard_normal(X.shape)
    vectors = (X / np.linalg.norm(X, axis=0) + noise) * rng.uniform(1e-9, 1e9, len(values))
    claim = {"region": tv.Disc(0, 19)} if engine == "sparse" else {}
    report = tv.verify(P, values, eigenvectors=vectors, engine=engine, **claim)
    truth = np.array([true_digits(x, exact) for x, exact in zip(vectors.T, X.T, strict=True)])
    assert (report.vector_digits <= truth).all()
    assert (report.vector_digits > np.minimum(truth, 17) - 1).all()


@pytest.mark.parametrize("engine", ["hermitian", "newton", "sparse"])
def test_a_multiple_eigenvalue_takes_any_independent_vectors_of_its_subspace(engine):
    Q = scipy.linalg.hadamard(16) / 4
    A, options = Q * [1, 1, 1, *range(2, 15)] @ Q.T, {"which": "smallest", "engine": engine}
    mixed = Q[:, :3] @ np.random.default_rng(0).standard_normal((3, 3)) + 1e-9 * Q[:, 5:8]
    report = tv.verify(A, [1, 1, 1], eigenvectors=mixed, min_vector_digits=7, **options)
    truth = np.array([true_digits(x, Q[:, :3]) for x in mixed.T])
    assert report.passed
    assert (truth - 0.1 < report.vector_digits).all()
    assert (report.vector_digits <= truth).all()
    assert (
        tv.verify(A, [1, 1, 1], eigenvectors=mixed, min_vector_digits=11, **options).causes
        == ("vector",) * 3
    )
    copied = tv.verify(A, [1, 1, 1], eigenvectors=mixed[:, [0, 1, 1]], **options)
    assert (copied.passed, "depend on others" in repr(copied)) == (False, True)


def test_a_double_infinite_eigenvalue_needs_two_vectors_unless_it_has_one():
    values, twice = [1, np.inf, np.inf], np.eye(3)[:, [0, 1, 1]]
    P = tv.pencil(np.eye(3), np.diag([1, 0, 0]))
    assert tv.verify(P, values, eigenvectors=np.eye(3)).passed
    assert "depend on others" in repr(tv.verify(P, values, eigenvectors=twice))
    assert not tv.verify(P, values, eigenvectors=twice).passed
    chain = tv.pencil(np.eye(3), [[1, 0, 0], [0, 0, 1], [0, 0, 0]])
    assert tv.verify(chain, values, eigenvectors=twice).passed


def test_a_defective_eigenvalue_is_not_asked_for_vectors_that_it_lacks():
    assert tv.verify([[1, 1], [0, 1]], [1, 1], eigenvectors=[[1, 1], [0, 0]]).passed


def test_where_there_is_no_proof_the_report_says_so():
    P, tiny = (
        tv.pencil(np.diag([1, 1e-200]), np.diag([1, 1e200])),
        Fraction(1e-200) / Fraction(1e200),
    )
    report = tv.verify(P, [1, tiny], eigenvectors=np.eye(2))
    assert (report.passed, "vectors unproved" in repr(report)) == (True, True)
    demanded = tv.verify(P, [1, tiny], eigenvectors=np.eye(2), min_vector_digits=10)
    assert (demanded.causes, demanded.vector_digits[0] > 15) == ((None, "vector"), True)
    for vectors, headline in [
        ([[1, 0], [0, 1]], "1 of 2 eigenvectors not accepted, only for want of a proof"),
        (
            [[1, 0], [1, 1]],
            "2 of 2 eigenvectors not accepted, 1 of them only for want of a proof",
        ),
        ([[1, 1], [0, 0]], "1 of 2 eigenvectors not accepted"),
    ]:
        report = tv.verify(P, [1, tiny], eigenvectors=vectors, min_vector_digits=10)
        assert (
            repr(report).partition("\n")[0].partition(" (")[0]
            == f"FAILED: {headline}; the values are right"
        )


@pytest.mark.parametrize(("seed", "d"), [(0, 1), (1, 2), (2, 2), (3, 3)])
@pytest.mark.parametrize("kind", ["zero", "infinite", "both", "huge", "complex"])
def test_singular_ends_keep_no_vector_from_its_proof(kind, seed, d):
    rng = np.random.default_rng(seed)
    P, values, X, subspaces = planted.singular_ends(kind, rng, d=d)
    vectors = X + 10.0 ** -rng.integers(0, 17, len(values)) * rng.standard_normal(X.shape)
    report = tv.verify(P, values, eigenvectors=vectors)
    truth = np.array(list(map(true_digits, vectors.T, subspaces)))
    assert (report.vector_digits <= truth).all()
    assert (report.vector_digits > np.minimum(truth, 17) - 1).all()
    assert report.failure_probability == 0
    solution = tv.polyeig(P, refine=True)
    for value, x in zip(solution.eigenvalues, solution.right.T, strict=True):
        assert true_digits(x, subspaces[values.tolist().index(value)]) > 15


def test_a_planted_eigenvalue_never_stands_in_for_zero():
    """The deflation moves zero to a place where its vector is no longer the same."""
    A = np.array([[0, 100.0], [0, 1000]])
    (basis,) = whole_bases(tv.MatrixPolynomial(A), np.inf).bases
    basis = basis._replace(centres=np.where(basis.centres.real == max(basis.centres.real), 1, 0))
    for lacks_zero in (True, False):
        found = _cluster(basis._replace(lacks_zero=lacks_zero), Group([0], np.array([0])), [ZERO])
        assert (found is None) == lacks_zero
    assert basis.lacks_zero


def test_a_nearly_null_vector_is_not_taken_for_a_null_one():
    """In float64, A₀ seems to have a second null vector."""
    A = [[1, 1, 0], [1, 1 + Fraction(1, 10**20), 0], [0, 0, 0]]
    parts = parts_outside(tv.MatrixPolynomial([A, np.eye(3)]), 0, np.array([[1.0], [-1], [0]]))
    assert parts is None or np.linalg.norm(parts.magnitude()) >= np.sqrt(2)


def test_a_large_sparse_problem():
    n, j = 7000, np.arange(1, 4)
    K = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    X = np.sin(np.outer(np.arange(1, n + 1), [*j, 9]) * np.pi / (n + 1))
    report = tv.verify(
        K,
        4 * np.sin(j * np.pi / (2 * n + 2)) ** 2,
        eigenvectors=X[:, :3] + 1e-11 * X[:, 3:],
        which="smallest",
        min_vector_digits=10.5,
    )
    assert report.passed
    assert (report.vector_digits <= 11.001).all()


@pytest.mark.parametrize("kind", ["pencil", "hermitian", "quadratic", "graded", "conjugates"])
def test_refined_vectors_are_right_to_working_precision(kind):
    P, values, X = problem(kind, np.random.default_rng(1))
    solution = tv.polyeig(P, refine=True)
    for value, x in zip(solution.eigenvalues, solution.right.T, strict=True):
        assert true_digits(x, X[:, np.abs(values - value).argmin()]) > 15


def test_refined_vectors_of_close_eigenvalues():
    V = np.array([[1.0, 1, 0], [1, 2, 1], [0, 1, 2]])
    solution = tv.polyeig(V * [1, 1 + 2.0**-24, 3] @ np.linalg.inv(V).round(), refine=True)
    assert min(map(true_digits, solution.right.T, V.T)) > 15


def test_refined_vectors_of_a_large_sparse_problem():
    n = 8000
    K = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    solution = tv.polyeig(K, k=3, which="smallest", refine=True)
    with mpmath.workdps(40):
        for j, x in enumerate(solution.right.T, 1):
            exact = [mpmath.sinpi(mpmath.mpf(i * j) / (n + 1)) for i in range(1, n + 1)]
            share = mpmath.fdot(x.tolist(), exact) / mpmath.fdot(exact, exact)
            assert (
                mpmath.norm([a - share * b for a, b in zip(x.tolist(), exact, strict=True)])
                < 10 * np.finfo(float).eps
            )


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_chain_of_eigenvalues_is_no_cluster(order):
    values, X = np.append(1, 1 + 1e-9 * 3.0 ** np.arange(21)), np.eye(22)
    X[20, 21] = 1e-5
    report = tv.verify(np.diag(values), values[order], eigenvectors=X[:, order])
    assert 4 < report.vector_digits[order][21] <= 5.001


@pytest.mark.parametrize(
    ("x", "truth"),
    [
        (np.array([2**60 + 100, 2**60]), 16.4),
        ([2**60 + 100, 2.0**60], 16.4),
        (list(np.array([2**60 + 100, 2**60])), 16.4),
        (["1.0000000000000001", "1"], 16.31),
        ([Fraction(100004, 10 * 2**1074), Fraction(10000, 2**1074)], 4.7),
    ],
)
def test_vectors_count_as_they_were_given(x, truth):
    report = tv.verify([[2, 1], [1, 2]], [3], eigenvectors=x, partial=True)
    assert not report.vector_digits[0] > truth
    beside_nan = [[x[0], np.nan], [x[1], 1]]
    digits = tv.verify([[2, 1], [1, 2]], [3, 1], eigenvectors=beside_nan).vector_digits
    np.testing.assert_array_equal(digits, [report.vector_digits[0], np.nan])


def test_eigenvalues_that_underflow_are_no_cluster():
    P = tv.pencil(1e-200 * np.diag([1, 2]), 1e200 * np.eye(2))
    values = [j * Fraction(1e-200) / Fraction(1e200) for j in (1, 2)]
    report = tv.verify(P, values, eigenvectors=[[1, 1e-5], [1e-5, 1]])
    assert not (report.vector_digits > 5.001).any()


def test_lapacks_vectors_of_a_defective_eigenvalue_are_accepted():
    A = scipy.linalg.block_diag(np.eye(3) + np.eye(3, k=1), 1, 2)
    values, X = np.linalg.eig(A)
    X[:, 3] = X[:, 0]
    assert tv.verify(A, values, eigenvectors=X).passed


def test_a_reciprocal_that_overflows_takes_no_other_eigenvalues_vector():
    c = 1e308 * (1 + 1j)
    A, B = (sp.diags_array(d) for d in ([c, c, c / 8, c / 16, c / 32], [1 / 8, 1, 1, 1, 1]))
    values = [8 * mpmath.mpc(c), c]
    options = {"eigenvectors": np.eye(5)[:, [0, 0]], "which": "largest", "engine": "sparse"}
    assert not tv.verify(tv.pencil(A, B), values, **options).vector_digits[1] > 0


def test_condition_numbers_are_of_the_rows_as_given():
    """The proof clears the denominators of each row, which changes the left vectors."""
    integers = np.random.default_rng(0).integers(-9, 10, (3, 12, 12)).astype(object)
    P = tv.MatrixPolynomial(integers * np.array([[Fraction(1, q)] for q in [3, 7, 1009] * 4]))
    solution = tv.polyeig(P.coefficients)
    report = tv.verify(P, solution.eigenvalues, engine="newton")
    np.testing.assert_allclose(report.condition_numbers, solution.condition_numbers, rtol=1e-6)


def test_refined_vectors_of_wilkinsons_companion_matrix():
    A = scipy.linalg.companion(np.poly(np.arange(1.0, 18)))
    solution = tv.polyeig(A, refine=True)
    for root, x in enumerate(solution.right.T, 1):
        assert true_digits(x, np.array([root**k for k in range(16, -1, -1)], dtype=object)) > 15


@pytest.mark.parametrize("claim", [{}, {"k": 1, "which": "smallest"}, {"region": tv.Disc(0, 1)}])
def test_refined_vectors_with_nothing_between_zero_and_infinity(claim):
    solution = tv.polyeig([np.diag([0, 1]), np.diag([1, 0])], refine=True, **claim)
    count = len(solution.eigenvalues)
    assert solution.eigenvalues.tolist() == [0, np.inf][: 1 if claim else 2]
    np.testing.assert_allclose(np.abs(solution.right), np.eye(2, count), atol=1e-15)


@pytest.mark.parametrize("n", [40, 7000])
def test_a_given_sparse_reference_does_not_keep_vectors_from_their_proof(n):
    K, j = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)), np.arange(1, 3)
    report = tv.verify(
        K,
        4 * np.sin(j * np.pi / (2 * n + 2)) ** 2,
        eigenvectors=sp.lil_array(np.sin(np.outer(np.arange(1, n + 1), j) * np.pi / (n + 1))),
        which="smallest",
        min_vector_digits=10,
        reference=tv.reference_spectrum(K, 20, "sparse", k=2, which="smallest"),
    )
    assert report.passed


@pytest.mark.parametrize("unit", [1.0, 2.0**-16])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_vectors_are_independent_whatever_the_units_of_the_unknowns(unit, is_reversed):
    units = np.array([unit, 1, 1])
    P = tv.pencil(np.diag([1.0, 2, 4]) * units, np.outer([1, 0, 0], units))
    P, values = (P.reversed(), [1, 0, 0]) if is_reversed else (P, [1, np.inf, np.inf])
    X = np.array([[1, 0, 0], [1, -unit, 0], [1, 0, -unit]]).T
    assert tv.verify(P, values, eigenvectors=X).passed
    assert not tv.verify(P, values, eigenvectors=X[:, [0, 1, 1]]).passed


@pytest.mark.parametrize("engine", ["auto", "sparse"])
def test_two_equal_bodies_in_different_units_have_two_modes(engine):
    K, unit = np.array([[2.0, -1], [-1, 2]]), 2.0**20
    P = tv.pencil(*(scipy.linalg.block_diag(A, A * unit**2) for A in (K, np.eye(2))))
    X = np.array([[1, 1, 1 / unit, 1 / unit], [1, 1, -1 / unit, -1 / unit]]).T
    options = {"which": "smallest", "engine": engine}
    assert tv.verify(P, [1, 1], eigenvectors=X, **options).passed
    assert not tv.verify(P, [1, 1], eigenvectors=X[:, [0, 0]], **options).passed


def test_the_vectors_of_a_proof_show_a_jordan_block_beside_a_part_that_is_far_from_normal():
    H, rest = scipy.linalg.hadamard(16) / 4, np.diag(1.125 + np.arange(14) / 64)
    A = H @ scipy.linalg.block_diag([[1, 1], [0, 1]], rest + 2 * np.eye(14, k=1)) @ H
    assert tv.verify(A, [1, 1], eigenvectors=H[:, [0, 0]], partial=True, engine="newton").passed


def test_a_large_symmetric_pencil_with_indefinite_masses_can_have_a_jordan_block():
    """The first block is the symmetric linearization of λ², and no mass is negative."""
    A = sp.block_diag([np.diag([0.0, 1]), sp.diags_array(np.arange(1.0, 1001))], format="csr")
    B = sp.block_diag([[[0.0, 1], [1, 0]], sp.eye_array(1000)], format="csr")
    X = np.eye(1002)[:, [0, 0]]
    options = {"which": "smallest", "engine": "sparse"}
    assert tv.verify(tv.pencil(A + B / 4, B), [0.25, 0.25], eigenvectors=X, **options).passed


def test_one_vector_does_not_serve_for_the_copies_of_a_block_that_is_split_off():
    A = scipy.sparse.diags_array(np.r_[np.ones(10), np.arange(2.0, 3092)]).tolil()
    A[20, 21] = A[21, 20] = 0.25
    A = tv.pencil(A, scipy.sparse.diags_array(1.0 * (np.arange(3100) != 21)))
    X, options = np.eye(3100, 3), {"which": "smallest", "engine": "sparse"}
    assert tv.verify(A, [1, 1, 1], eigenvectors=X, **options).passed
    assert not tv.verify(A, [1, 1, 1], eigenvectors=X[:, [0, 0, 0]], **options).passed
