import numpy as np
import pytest

import tropverify as tv
from tests import planted
from tropverify import gallery

EPS = 2.0**-52


def backward_errors(P, solution, side="right"):
    """From the definition, one pair at a time."""
    errors = []
    for value, x in zip(solution.eigenvalues, getattr(solution, side).T, strict=True):
        k = np.arange(P.degree + 1)
        powers = value**k if abs(value) <= 1 else (0 if np.isinf(value) else 1 / value) ** k[::-1]
        matrix = np.tensordot(powers, P.coefficients, 1)
        residual = matrix @ x if side == "right" else x.conj() @ matrix
        assert np.linalg.norm(x) == pytest.approx(1)
        errors.append(np.linalg.norm(residual) / (abs(powers) @ P.norms or 1))
    return np.array(errors)


def assert_solved(P, digits):
    P = tv.MatrixPolynomial(P)
    solution = tv.polyeig(P)
    assert tv.verify(P, solution).worst_digits >= digits
    assert tv.verify(P, tv.polyeig(P, vectors=False)).worst_digits >= digits - 1
    for side in ("right", "left"):
        assert backward_errors(P, solution, side).max() <= 2 * max(P.eigenvalue_count, 4) * EPS
    moduli = np.abs(solution.eigenvalues)
    assert (moduli[:-1] <= moduli[1:]).all()
    if P.is_real:
        assert np.array_equal(
            *(np.sort_complex(v) for v in (solution.eigenvalues, solution.eigenvalues.conj()))
        )
    return solution


def equal_moduli(kind, seed):
    rng = np.random.default_rng(seed)
    n, middle = 3 + 2 * (seed % 3), 10 ** rng.uniform(0, 8)
    G, H, J = rng.standard_normal((3, n, n))
    if (
        kind == "palindromic"
    ):  # a low rank leaves eigenvalues on the unit circle, between the groups
        return [G, middle * H[:, :2] @ H[:, :2].T, G.T]
    if kind == "gyroscopic":
        return [G @ G.T + np.eye(n), middle * (H - H.T), J @ J.T + np.eye(n)]
    return [G, 0 * G, middle * H[:, :2] @ H[:2], 0 * G, J]


@pytest.mark.parametrize("kind", ["palindromic", "gyroscopic", "plus-minus"])
@pytest.mark.parametrize("seed", range(12))
def test_equal_moduli_at_a_boundary_lose_no_eigenvalue(kind, seed):
    assert_solved(equal_moduli(kind, seed), digits=4)


def test_algorithm1_as_published_does_lose_some():
    problems = [
        equal_moduli(kind, seed) for kind in ("palindromic", "plus-minus") for seed in range(20)
    ]
    assert any(tv.verify(P, method="algorithm1").missing for P in problems)


@pytest.mark.parametrize("seed", range(30))
def test_scalar_polynomials_across_40_orders(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(3, 25)
    assert_solved(list(rng.choice([-1, 1], size) * 10 ** rng.uniform(-20, 20, size)), digits=13)


@pytest.mark.parametrize("seed", range(20))
def test_rank_deficient_ends_give_zeros_and_infinities(seed):
    rng = np.random.default_rng(seed)
    n, d = 6, 1 + seed % 3
    A = rng.standard_normal((d + 1, n, n)) * (1 + 1j * (seed % 2))
    ranks = rng.integers(3, n, 2)
    for k, rank in zip((0, -1), ranks, strict=True):
        A[k] = rng.integers(-99, 100, (n, rank)) @ rng.integers(-99, 100, (rank, n))
    values = assert_solved(A * 2.0 ** rng.integers(-20, 20, (d + 1, 1, 1)), digits=7).eigenvalues
    assert [(values == 0).sum(), np.isinf(values).sum()] == list(n - ranks)


@pytest.mark.parametrize("seed", range(15))
def test_wild_norms_and_ill_conditioned_coefficients(seed):
    rng = np.random.default_rng(seed)
    norms = 10 ** rng.uniform(-15, 15, 3 + seed % 4)
    assert_solved(
        gallery.gaussian(5, norms, seed=seed, is_complex=seed % 2, leading_condition=1e7), 6
    )


@pytest.mark.parametrize("seed", range(60))
def test_sparse_integer_coefficients_with_singular_ends(seed):
    rng = np.random.default_rng(seed)
    A = np.round(rng.standard_normal((3, 7, 7))) * (rng.random((3, 7, 7)) < 0.5)
    A[1] += np.eye(7)
    report = tv.verify(A)
    assert report.backward_errors.max() <= 14 * EPS
    assert not (report.digits < report.attainable_digits - 2).any()


def test_graded_rows_and_columns_cost_no_digits():
    rng = np.random.default_rng(0)
    rows, columns = 10 ** rng.uniform(-30, 30, (2, 8))
    assert_solved(rows[:, None] * rng.standard_normal((3, 8, 8)) * columns, digits=13)


def test_zero_coefficients_at_the_ends_and_in_the_middle():
    values = assert_solved([0, -4, 0, 1, 0], digits=15).eigenvalues
    assert values.tolist() == [0, -2, 2, np.inf]


@pytest.mark.parametrize("kind", planted.KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_refined_eigenvalues_are_the_rounded_true_ones(kind, seed):
    P, finite, infinite = planted.problem(kind, seed)
    solution = tv.polyeig(P, refine=True)
    assert tv.variation(solution, finite + [np.inf] * infinite, "relative").value <= EPS
    assert solution.backward_errors.max() <= 4 * P.eigenvalue_count * EPS


def test_a_semisimple_eigenvalue_keeps_independent_vectors():
    U = np.random.default_rng(1).integers(-3, 4, (3, 3))
    solution = tv.polyeig(U @ np.diag([2, 2, 5]), -U, refine=True)
    assert solution.eigenvalues.tolist() == [2, 2, 5]
    assert np.linalg.svd(solution.right, compute_uv=False)[-1] > 0.01


@pytest.mark.parametrize("method", ["unscaled", "flv", "algorithm1"])
def test_published_methods_report_their_true_backward_errors(method):
    P = gallery.gaussian(6, [1e-3, 1e4, 1e-5], seed=3)
    solution = tv.polyeig(P, method=method)
    assert solution.backward_errors == pytest.approx(
        backward_errors(P, solution), rel=1e-3, abs=4 * EPS
    )
    assert tv.verify(P, solution, min_digits=2).passed


def test_condition_numbers_of_a_scalar_quadratic():
    assert tv.polyeig(6, -5, 1).condition_numbers == pytest.approx([20 / 2, 30 / 3])


def test_a_singular_polynomial_gets_a_warning():
    with pytest.warns(tv.SingularPolynomialWarning):
        solution = tv.polyeig([[1, 2], [2, 4]], [[3, 1], [6, 2]])
    assert not np.isnan(solution.eigenvalues).any()


@pytest.mark.parametrize(("method", "cause"), [("flv", "quadratics"), ("qr", "one of")])
def test_a_method_that_does_not_apply_is_refused(method, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.polyeig(1, 2, 3, 4, method=method)
