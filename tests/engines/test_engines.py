import logging
import os
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest

import tropverify as tv
from tests import planted
from tropverify import gallery
from tropverify.engines import exact
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.reference import discs_of

ENGINES = ["newton", "exact", "mpmath"]


def assert_overlap(first, second):
    assert first.infinite == second.infinite
    assert planted.can_pair(
        [
            [c.squared_distance(e) <= (r + s) ** 2 for e, s in discs_of(second)]
            for c, r in discs_of(first)
        ]
    )


@pytest.mark.parametrize("kind", planted.KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_every_engine_encloses_planted_eigenvalues(kind, seed):
    problem = planted.problem(kind, seed)
    references = [tv.reference_spectrum(problem.P, 30, engine) for engine in ENGINES]
    for engine, reference in zip(ENGINES, references, strict=True):
        assert reference.engine == engine
        planted.assert_encloses(reference, problem, 30)
        assert_overlap(reference, references[0])


@pytest.mark.parametrize("kind", planted.KINDS)
def test_newton_on_larger_planted_problems(kind):
    problem = planted.problem(kind, 0, n=16, d=2)
    planted.assert_encloses(tv.reference_spectrum(problem.P, 30, "newton"), problem, 30)


@pytest.mark.parametrize("digits", [1, 5, 17, 60, 200])
@pytest.mark.parametrize("engine", ENGINES)
def test_any_number_of_digits(engine, digits):
    problem = planted.problem("complex", 2)
    planted.assert_encloses(tv.reference_spectrum(problem.P, digits, engine), problem, digits)


@pytest.mark.parametrize(
    "norms",
    [
        [1, 1, 1],
        [1e-18, 1, 1e-18],
        [1e-300, 1, 1e300],
        [1e300, 1e300, 1e300],
        [1e-310, 1e-310],
        [1, 1e5, 0, 1e-9, 1],
    ],
)
@pytest.mark.parametrize("is_complex", [False, True])
def test_newton_holds_the_exact_engines_roots_at_any_scale(norms, is_complex):
    P = gallery.gaussian(7, norms, is_complex=is_complex)
    assert_overlap(tv.reference_spectrum(P, 30, "newton"), tv.reference_spectrum(P, 70, "exact"))


@pytest.mark.parametrize("condition", [1e9, 1e16])
def test_newton_with_a_nearly_singular_leading_coefficient(condition):
    P = gallery.gaussian(10, [1, 1, 1], leading_condition=condition)
    assert_overlap(tv.reference_spectrum(P, 30, "newton"), tv.reference_spectrum(P, 70, "exact"))


def test_an_imaginary_part_that_underflows_in_the_starting_problem():
    P = [1 + 2.0**-135 * 1j, *[0] * 14, 2.0**940, *[0] * 14, 1]
    assert_overlap(tv.reference_spectrum(P, 60, "newton"), tv.reference_spectrum(P, 70, "exact"))


def test_newton_where_float64_cannot_invert_the_eigenvectors():
    n = 20
    frank = [[(n - max(i, j)) * (j >= i - 1) for j in range(n)] for i in range(n)]
    P = [frank, -np.eye(n)]
    assert_overlap(tv.reference_spectrum(P, 30, "newton"), tv.reference_spectrum(P, 70, "exact"))


@pytest.mark.parametrize("engine", ["auto", *ENGINES])
def test_linear_factors_whose_values_are_computed_without_rounding(engine):
    for a, b in product(range(1, 40, 3), [3, 7, 768, 3072]):
        planted.assert_encloses(
            tv.reference_spectrum([-a, b], 45, engine),
            planted.Planted(None, [Exact(Fraction(a, b))], 0),
            45,
        )


@pytest.mark.parametrize("engine", ["auto", *ENGINES])
def test_a_triple_root(engine):
    reference = tv.reference_spectrum([-27, 27, -9, 1], engine=engine)
    assert [complex(value) for value in reference.eigenvalues] == [3, 3, 3]


@pytest.mark.parametrize("engine", ENGINES)
def test_zero_coefficients_everywhere(engine):
    reference = tv.reference_spectrum([0, 0, -4, 0, 1, 0], engine=engine)
    assert sorted(complex(value).real for value in reference.eigenvalues) == [-2, 0, 0, 2]
    assert (reference.radii[:2], reference.infinite) == ((0, 0), 1)


def test_the_introduction_matches_pari():
    small, _, large, _ = (
        disc.centre for disc in discs_of(tv.reference_spectrum(gallery.introduction(), 36))
    )
    assert abs(abs(large.im) / Fraction("9.7435876349525383637090747731074616616e18") - 1) < 1e-35
    assert abs(small.re / Fraction("-2.1016949152542372881355932203389830504e-19") - 1) < 1e-35


SINGULAR = [
    [[[1, 2], [2, 4]], [[3, 1], [6, 2]]],
    [[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]],  # no constant null vector
    [0, 0],
]


@pytest.mark.parametrize("coefficients", SINGULAR)
@pytest.mark.parametrize("engine", ["auto", *ENGINES])
def test_a_singular_polynomial_is_named(coefficients, engine):
    with pytest.raises(tv.SingularPolynomialError):
        tv.reference_spectrum(coefficients, engine=engine)


def test_a_large_singular_model_needs_no_determinant(monkeypatch):
    monkeypatch.setattr(exact, "certify_roots", pytest.fail)
    A = np.random.default_rng(0).integers(-9, 10, (3, 40, 40))
    A[:, :, 0] = A[:, :, 1] - A[:, :, 2]
    with pytest.raises(tv.SingularPolynomialError):
        tv.reference_spectrum(A)


def test_a_named_engine_raises_where_auto_falls_back():
    P = gallery.gaussian(12, [1e-200, 1e200, 1e-200])
    with pytest.raises(tv.CertificationError, match="newton"):
        tv.reference_spectrum(P, engine="newton")
    assert tv.reference_spectrum(P).engine == "exact"
    assert tv.reference_spectrum(gallery.gaussian(12, [1, 1, 1])).engine == "newton"


def test_a_long_fallback_is_announced_and_a_hopeless_one_refused(monkeypatch, caplog):
    monkeypatch.setattr(exact, "seconds", lambda P, task: 600)
    with caplog.at_level(logging.WARNING, "tropverify"):
        tv.reference_spectrum([1, 1], 300)
    assert "exact engine will take about 10 minutes" in caplog.text
    monkeypatch.setattr(exact, "seconds", lambda P, task: 1e6)
    with pytest.raises(tv.CertificationError, match="limit is 4 hours"):
        tv.reference_spectrum([1, 1], 300)


@pytest.mark.parametrize(
    "options", [{"digits": 0}, {"digits": 10**6}, {"digits": 2.5}, {"engine": "x"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(tv.InputError):
        tv.reference_spectrum([1, 1], **options)


def free_chain(seed):
    """[K, 0.01K, I], with K assembled in floats, so that it is singular only nearly or by luck."""
    rng = np.random.default_rng(seed)
    n = 3 + seed % 98
    springs = rng.choice([0.1, 0.2, 0.3, 0.7], n - 1) if seed % 3 else rng.uniform(0.1, 1, n - 1)
    K = np.zeros((n, n))
    for i, spring in enumerate(springs):
        K[i : i + 2, i : i + 2] += spring * np.array([[1, -1], [-1, 1]])
    return [K, 0.01 * K, np.eye(n)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("TROPVERIFY_TEST_CHAINS", "30"))))
def test_newton_proves_free_damped_chains(seed):
    P = free_chain(seed)
    reference = tv.reference_spectrum(P, 30, "newton")
    with mpmath.workdps(50):  # the eigenvalues add up to minus the trace of the damping
        assert abs(sum(reference.eigenvalues) + mpmath.fsum(P[1].diagonal().tolist())) < 1e-27
    if len(P[0]) < 20:
        truth = [disc.centre for disc in discs_of(tv.reference_spectrum(P, 60, "exact"))]
        assert planted.holds(discs_of(reference), truth, Fraction(1, 10**55))


@pytest.mark.parametrize("digits", range(60, 111, 10))
def test_newton_proves_a_double_root_at_any_number_of_digits(digits):
    planted.assert_encloses(
        tv.reference_spectrum([1, -2, 1], digits, "newton"),
        planted.plant([[1, 1]], np.random.default_rng(0)),
        digits,
    )


@pytest.mark.parametrize("degree", [19, 20, 25])
def test_newton_proves_wilkinsons_polynomial(degree):
    problem = planted.plant([list(range(1, degree + 1))], np.random.default_rng(0))
    planted.assert_encloses(tv.reference_spectrum(problem.P, 30, "newton"), problem, 30)
