"""`min_digits="auto"`: what a stable solver gets passes, and nothing much worse."""

import numpy as np
import pytest
import scipy.linalg

import tropverify as tv

pytestmark = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def gaussian(dtype, *shape):
    return np.random.default_rng(0).standard_normal(shape).astype(dtype)


def test_lapack_passes_and_a_worse_solver_does_not(dtype):
    A = gaussian(dtype, 40, 40)
    for B, values in ((A, scipy.linalg.eigvals(A)), (A + A.T, scipy.linalg.eigvalsh(A + A.T))):
        report = tv.verify(B, values, "auto")
        assert report.passed
        assert (report.digits >= report.asked_digits).all()
        assert report.min_digits == report.asked_digits.min()
        assert np.dtype(dtype).name in repr(report)
        values[0] *= 1 + 1e4 * np.finfo(dtype).eps
        assert not tv.verify(B, values, "auto")


def test_each_value_is_held_to_its_own_condition(dtype):
    A, error = np.diag([1.0, 2.0**-10]), 10 * np.finfo(dtype).eps
    assert tv.verify(A, np.array([1, 2.0**-10 + error], dtype), "auto")
    assert not tv.verify(A, np.array([1 + 1024 * error, 2.0**-10], dtype), "auto")


def test_a_defective_eigenvalue_has_half_the_digits_and_excuses_no_more(dtype):
    A, root = np.array([[2, 1, 0], [0, 2, 0], [0, 0, 2.0625]]), np.finfo(dtype).eps ** 0.5
    assert tv.verify(A, np.array([2 - root, 2 + root, 2.0625], dtype), "auto")
    assert not tv.verify(A, np.array([1.97, 2.02, 2.0625], dtype), "auto")
    copied = tv.verify(A, np.array([2, 2.0625, 2.0625], dtype), "auto")
    assert list(map(complex, copied.missing)) == [2]


@pytest.mark.parametrize("options", [{"min_digits": "auto"}, {"min_digits": 3, "atol": "auto"}])
def test_rigid_body_modes_follow_the_precision_and_none_may_be_lost(dtype, options):
    D = np.diff(np.eye(8), axis=0)
    K = D.T @ np.diag(np.linspace(0.1, 0.9, 7)) @ D
    values = scipy.linalg.eigvalsh(K.astype(dtype))
    values[0] = 3 * np.finfo(dtype).eps
    assert tv.verify(K, values, **options).by_atol == (0,)
    for lost in (0, 1):
        report = tv.verify(K, np.delete(values, lost)[:4], which="smallest", **options)
        assert (report.passed, len(report.missing)) == (False, 1)


def test_eigenvalues_below_the_noise_pass_absolutely_and_the_first_line_says_so(dtype):
    H = scipy.linalg.hilbert(16).astype(dtype)
    values = scipy.linalg.eigvalsh(H)
    report = tv.verify(H, values, "auto")
    assert " have none" in repr(report).partition("\n")[0].replace("fewer", "none")
    assert report.passed
    assert report.atol < 1000 * np.finfo(dtype).eps
    assert not tv.verify(H, values, "auto", atol=0)


def test_one_coarse_number_lowers_the_demand_on_itself_alone(dtype):
    A, off = np.diag([1.0, 2, 3]), 1 + 2.0**-21
    report = tv.verify(A, [dtype(off), 2.0, 3.0], "auto")
    assert report.passed == (dtype == np.float32)
    assert report.asked_digits[1:].min() > 13
    assert not tv.verify(A, [dtype(1), 2 * off, 3.0], "auto")
