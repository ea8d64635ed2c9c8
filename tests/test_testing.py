import pytest

import tropverify as tv
from tropverify.testing import assert_spectrum

CUBIC = [-6, 11, -6, 1]


def test_a_right_spectrum_passes():
    assert assert_spectrum(CUBIC, [3, 1, 2], min_digits=15).worst_digits >= 15


def test_the_failure_names_what_is_missing():
    with pytest.raises(AssertionError, match=r"(?s)FAILED.*Missing: 2\n.*proved digits"):
        assert_spectrum(CUBIC, [1, 3, 3])


def test_a_solver_that_returns_nothing_does_not_pass():
    with pytest.raises(tv.InputError, match="None"):
        assert_spectrum(CUBIC, None)


def test_a_list_that_is_too_short_fails_and_names_what_it_lacks():
    with pytest.raises(AssertionError, match="Missing: 3") as caught:
        assert_spectrum([6, -5, 1], [2.0])
    assert isinstance(caught.value, tv.InputError)
