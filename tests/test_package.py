import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest

import tropverify as tv
from tests import planted
from tropverify import gallery


@pytest.mark.parametrize("name", tv.__all__)
def test_public_names_are_documented(name):
    assert getattr(tv, name).__doc__
    assert name in dir(tv)


def test_help_does_not_load_numpy():
    code = "import sys, tropverify.cli as c; c.run(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("bits", [8, 700])
def test_global_precision_is_neither_used_nor_changed(bits):
    problem = planted.problem("multiple", 0)
    with mpmath.workprec(bits), flint.ctx.workprec(bits):
        for engine in ("newton", "exact", "mpmath"):
            planted.assert_encloses(tv.reference_spectrum(problem.P, 40, engine), problem, 40)
        assert tv.verify(gallery.introduction()).worst_digits > 14
        assert tv.check_splitting(gallery.introduction()).bound == pytest.approx(4.546396972e11)
        assert tv.variation([1], ["1.001"]).value == pytest.approx(0.001, rel=1e-15)
        assert (mpmath.mp.prec, flint.ctx.prec) == (bits, bits)


def test_results_print_as_text_and_html():
    P = gallery.introduction()
    results = [tv.polyeig(P), tv.reference_spectrum(P), tv.verify(P), tv.check_splitting(P)]
    for result, figure in zip(results, ["e+18", "-7.25e+18", "PASSED", "88.6820809"], strict=True):
        assert figure in repr(result)
        assert figure in result._repr_html_()
        assert "<table>" in result._repr_html_()


def test_calls_from_threads_agree_and_leave_the_process_as_it_was(tmp_path):
    tv.save(tmp_path / "p.mat", gallery.gaussian(12, [1, 1, 1]))

    def work(digits):
        P = tv.load(tmp_path / "p.mat")
        return tv.reference_spectrum(P, digits, "newton").eigenvalues, tv.check_splitting(
            [1, 9, 1]
        ).bound

    wanted, interval = [20, 60, 30, 90] * 3, sys.getswitchinterval()
    expected, before = list(map(work, wanted)), (flint.ctx.prec, list(warnings.filters))
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(work, wanted)) == expected
    finally:
        sys.setswitchinterval(interval)
    assert (flint.ctx.prec, warnings.filters) == before
