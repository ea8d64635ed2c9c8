import math
import os
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb, ctx

import tropverify as tv
from tests import planted
from tropverify import gallery
from tropverify.kernel.arithmetic.scalars import exact_value
from tropverify.reference import discs_of
from tropverify.theorems import bounds, splitting
from tropverify.theorems.norms import Norms

RANDOM_QUADRATICS = int(os.environ.get("TROPVERIFY_TEST_QUADRATICS", "40"))


def test_the_introduction_gives_the_known_values():
    check = tv.check_splitting(gallery.introduction())
    expected = {
        "alpha_plus": 8.876124145e18,
        "alpha_minus": 9.877699529e-19,
        "delta": 8.986023638e36,
        "cond_A2": 14.93303437,
        "C": 88.6820809,
        "bound": 4.546396972e11,
        "variation": 8.20339024548e-19,
    }
    assert {name: getattr(check, name) for name in expected} == pytest.approx(
        expected, rel=1e-9, abs=0
    )
    assert (check.holds, check.inclusion, check.small.holds) == (True, "holds", True)


@pytest.mark.parametrize("seed", range(RANDOM_QUADRATICS))
def test_theorem_2_holds_on_random_quadratics(seed):
    rng = np.random.default_rng(seed)
    delta = [2, 1e40][seed] if seed < 2 else 10 ** rng.uniform(math.log10(2), 40)
    n, kappa, split = int(rng.integers(1, 7)), 10 ** rng.uniform(0, 8), rng.random()
    norms = [delta**-split, 1, delta ** (split - 1)]
    P = gallery.gaussian(n, norms, seed=seed, is_complex=seed % 2, leading_condition=kappa)
    check = tv.check_splitting(P)
    assert (check.holds, check.small.holds) == (True, True)
    assert check.delta == pytest.approx(delta)
    assert check.cond_A2 == pytest.approx(kappa if n > 1 else 1, rel=1e-6)


def test_a_false_bound_is_reported_as_violated(monkeypatch):
    monkeypatch.setattr(splitting, "theorem_constant", lambda *_: arb("1e-30"))
    check = tv.check_splitting(gallery.introduction())
    assert (check.outcome, check.holds) == ("violated", False)


def test_overlapping_enclosures_are_undecided():
    assert bounds.compare(arb(1, 0.1), arb(1.05))["outcome"] == "undecided"


def test_a_false_inclusion_is_reported_as_violated():
    xi = discs_of(tv.reference_spectrum([-3, 1]))
    assert splitting.check_inclusion(xi, arb(1), arb(2))["inclusion"] == "violated"
    assert splitting.check_inclusion(xi, arb(4), arb(5))["inclusion"] == "violated"


ROTATION = np.array([[3, 4], [-4, 3]])


@pytest.mark.parametrize(
    "coefficients",
    [
        [1, 30, 7],
        [ROTATION, 1000 * ROTATION.T, 3j * ROTATION],
        [np.eye(2), [[10, 20], [20, 40]], np.eye(2)],
        [np.zeros((2, 2)), ROTATION, np.eye(2)],
        [[[0, 1], [0, 0]], np.diag([30, 70]), 7 * np.eye(2)],
        [1e-300, 1e300, 1e-300],
    ],
    ids=["n = 1", "unitary", "singular A1", "zero A0", "zero variation", "beyond float64"],
)
def test_edge_cases_hold(coefficients):
    assert tv.check_splitting(coefficients).holds


def test_an_inclusion_that_is_only_not_refuted_is_not_said_to_hold():
    xi = discs_of(tv.reference_spectrum([-3, 1]))
    assert (
        splitting.check_inclusion(xi, arb(1), arb(2.9, 0.2))["inclusion"] == "equal within rounding"
    )
    assert "proved for the variation" in tv.check_splitting([1, 30, 7]).reason


@pytest.mark.parametrize(
    ("coefficients", "reason"),
    [
        ([1, 2, 3, 4], "not quadratic"),
        ([5, 1, 5], "δ ≤ 1"),
        ([ROTATION] * 3, "δ ≤ 1"),
        ([1, 0, 1], "δ ≤ 1"),
        ([np.eye(2), 100 * np.eye(2), [[1, 2], [2, 4]]], "A₂ is singular"),
        ([1, 1, 0], "A₂ is singular"),
    ],
)
def test_an_unmet_hypothesis_is_named(coefficients, reason):
    check = tv.check_splitting(coefficients)
    assert (check.outcome, check.holds) == ("hypotheses not met", None)
    assert reason in check.reason
    assert reason in repr(check)


@pytest.mark.parametrize("seed", range(6))
def test_norms_enclose_mpmaths_singular_values(seed):
    P = gallery.gaussian(
        4, [1, 1e200], seed=seed, is_complex=seed % 2, leading_condition=10.0 ** (4 * seed)
    )
    with mpmath.workdps(70), ctx.workprec(128):
        sigma = mpmath.svd(mpmath.matrix(P.coefficients[1].tolist()), compute_uv=False)
        for ball, truth in ((Norms(P).gamma[1], sigma[0]), (Norms(P).of_inverse(1), 1 / sigma[3])):
            assert ball.overlaps(arb(mpmath.nstr(truth, 50)))
            assert ball.rel_accuracy_bits() > 40


@pytest.mark.parametrize("seed", range(8))
def test_theorem_1_on_triangular_matrices(seed):
    rng = np.random.default_rng(seed)
    n = 1 + seed % 4
    A = np.triu(rng.standard_normal((n, n)))
    B = A + np.triu(rng.standard_normal((n, n))) * 1e-6
    check = tv.check_perturbation(A, B)
    a, b, gap = (np.linalg.norm(M, 2) for M in (A, B, A - B))
    assert check.holds
    assert check.variation == pytest.approx(np.abs((A - B).diagonal()).max())
    assert check.bound == pytest.approx(4 * 2 ** (-1 / n) * (a + b) ** (1 - 1 / n) * gap ** (1 / n))


def test_theorem_1_on_equal_matrices():
    check = tv.check_perturbation(ROTATION, ROTATION)
    assert (check.holds, check.variation, check.bound) == (True, 0, 0)


@pytest.mark.parametrize("seed", range(25))
def test_annuli_count_the_true_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    norms = 10 ** rng.uniform(-12, 12, rng.integers(2, 7))
    norms[rng.integers(len(norms))] *= seed % 3 > 0
    P = gallery.gaussian(int(rng.integers(1, 5)), norms, seed=seed, is_complex=seed % 2)
    reference, annuli = tv.reference_spectrum(P), tv.pellet_annuli(P)
    moduli = [abs(complex(value)) for value in reference.eigenvalues] + [
        math.inf
    ] * reference.infinite
    assert [sum(a.inner <= r <= a.outer for r in moduli) for a in annuli] == [
        a.count for a in annuli
    ]
    assert sum(a.count for a in annuli) == P.eigenvalue_count


def test_annuli_part_the_groups_of_a_graded_problem():
    P, finite, _ = planted.problem("graded", 0, n=3, d=3)
    annuli = tv.pellet_annuli(P)
    assert [a.count for a in annuli] == [3, 3, 3]
    assert all(any(a.inner <= abs(z.re) <= a.outer for a in annuli) for z in finite)


def test_annuli_beyond_the_range_of_float64():
    small, large = tv.pellet_annuli(["1e-300", "1e300", "1e-300"])
    assert exact_value(small.inner).re < Fraction(1, 10**600) < exact_value(small.outer).re
    assert exact_value(large.inner).re < 10**600 < exact_value(large.outer).re
