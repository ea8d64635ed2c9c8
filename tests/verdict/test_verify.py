import math
from fractions import Fraction

import numpy as np
import pytest

import tropverify as tv
from tests import planted
from tropverify import gallery
from tropverify.explain.causes import findings
from tropverify.verdict.result import case_of

CUBIC = [-6, 11, -6, 1]


@pytest.mark.parametrize("seed", range(10))
def test_digits_are_sharp_lower_bounds_in_the_order_given(seed):
    P, finite, _ = planted.problem("graded", seed)
    rng = np.random.default_rng(seed)
    digits, order = rng.integers(5, 45, len(finite)), rng.permutation(len(finite))
    values = [
        finite[j].re * (1 + Fraction(1, 10 ** int(k))) for j, k in zip(order, digits, strict=True)
    ]
    report = tv.verify(P, values)
    assert (report.digits <= digits).all()
    assert (report.digits > digits - 0.01).all()
    assert report.passed == (digits.min() > 8)
    assert 1 <= report.variation * 10.0 ** digits.min() < 1.01


def test_a_wide_reference_never_gives_a_digit_too_many():
    reference = tv.reference_spectrum([-2, 0, 1], 3, "newton")
    for k in range(1, 12):
        value = round(2**0.5, k)
        report = tv.verify([-2, 0, 1], [value, -value], 1, reference=reference)
        assert report.digits.max() <= -math.log10(abs(value / 2**0.5 - 1))


@pytest.mark.parametrize("seed", range(10))
def test_a_copy_fails_names_the_missing_one_and_spares_the_rest(seed):
    P = gallery.gaussian(6, [1, 1, 1], seed=seed)
    values = tv.polyeig(P).eigenvalues.copy()
    before = tv.verify(P, values).digits
    lost, copied = np.random.default_rng(seed).choice(12, 2, replace=False)
    missing, values[lost] = values[lost], values[copied]
    report = tv.verify(P, values)
    assert not report.passed
    assert [complex(value) for value in report.missing] == [pytest.approx(missing)]
    assert report.spurious in ((lost,), (copied,))
    assert np.array_equal(*(np.delete(d, [lost, copied]) for d in (before, report.digits)))
    assert report.digits[[lost, copied]].max() == before[copied]


def test_a_copy_of_a_near_neighbour_is_still_named():
    report = tv.verify(["1.00001", "-2.00001", 1], [1, 1])
    assert [complex(value) for value in report.missing] == [1.00001]


def test_it_passes_if_any_pairing_does():
    step = Fraction(7, 10**9)
    report = tv.verify([1 + step, -2 - step, 1], [1 + step, 1 + 2 * step])
    assert report.passed


def test_digits_at_zero_and_infinity():
    report = tv.verify([0, 10, -7, 1, 0], [2e-9, 2, 5, 5e12])
    assert report.digits[[0, 3]] == pytest.approx([9, 12])
    assert tv.verify([0, 1, 0], [1e-5, 1e7]).digits == pytest.approx([5, 7])
    assert tv.verify([0, 1, 0], [complex(np.inf, np.nan), 0]).passed


def test_nan_and_infinity_have_no_digits():
    report = tv.verify(CUBIC, [np.nan, 2, np.inf])
    assert report.digits[[0, 2]].tolist() == [0, 0]
    assert sorted(complex(value).real for value in report.missing) == [1, 3]
    assert "FAILED" in repr(report)


def test_a_partial_list():
    assert tv.verify(CUBIC, [3.0], partial=True).passed
    report = tv.verify(CUBIC, [3.0, 3.0], partial=True)
    assert (report.passed, len(report.spurious), report.missing) == (False, 1, ())


def test_a_bad_solver_is_told_from_a_sensitive_problem():
    wilkinson = [float(c) for c in np.poly(np.arange(1, 21))[::-1]]
    sensitive = tv.verify(wilkinson)
    assert not sensitive.passed
    assert {finding.cause for finding in findings(case_of(sensitive), None)} == {"sensitive", None}
    sloppy = tv.verify(CUBIC, [1.00001, 2, 3])
    assert findings(case_of(sloppy), 1)[0].cause == "solver"
    assert sloppy.condition_numbers == pytest.approx([12, 30, 20])


def test_backward_errors_of_values_alone_match_the_svd():
    P = gallery.gaussian(5, [1, 2, 3])
    values = tv.polyeig(P).eigenvalues * (1 + 1e-7)
    sigma = [
        np.linalg.svd(np.polynomial.polynomial.polyval(z, P.coefficients))[1][-1] for z in values
    ]
    sizes = np.polynomial.polynomial.polyval(abs(values), P.norms)
    assert tv.verify(P, values).backward_errors == pytest.approx(sigma / sizes, rel=1e-3)


def test_residuals_of_given_vectors_are_accurate_below_rounding():
    value = 2**0.5
    report = tv.verify([-2, 0, 1], [value, -value], eigenvectors=[[1, 7j]])
    expected = float(abs(Fraction(value) ** 2 - 2) / (Fraction(value) ** 2 + 2))
    assert report.backward_errors == pytest.approx([expected] * 2, rel=1e-12, abs=0)


def test_wrong_vectors_show():
    report = tv.verify([np.diag([1, 2]), -np.eye(2)], [1, 2], eigenvectors=[[0, 0], [1, 1]])
    assert report.backward_errors == pytest.approx([1 / 3, 0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"eigenvalues": [1, 2]}, "got 2.*has 3"),
        ({"eigenvalues": [1, 2, 3, 4], "partial": True}, "got 4"),
        ({"eigenvalues": [], "partial": True}, "empty"),
        ({"eigenvalues": [1, 2, "x"]}, "value 3"),
        ({"eigenvalues": [1, 2, 3], "eigenvectors": np.ones((3, 1))}, "1×3"),
        ({"min_digits": 1e-8}, "tolerance"),
        ({"min_digits": math.nan}, "min_digits"),
        ({"reference": tv.reference_spectrum([-6, 11, -6, 2])}, "different problem"),
        ({"reference": tv.reference_spectrum(CUBIC, 5)}, "too few"),
    ],
)
def test_bad_arguments_name_their_cause(options, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.verify(CUBIC, **options)
