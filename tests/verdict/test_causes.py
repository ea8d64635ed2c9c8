"""Rounded zeros, frequencies, mix-ups, eigenvectors, and the cause that each failure is given."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import tropverify as tv
from tropverify import gallery


def free_chains(count, seed=0, n=8):
    """Unconnected chains of springs, assembled in floats: one rigid-body mode each."""
    rng, blocks = np.random.default_rng(seed), []
    for _ in range(count):
        D = np.diff(np.eye(n), axis=0)
        blocks.append(D.T @ (rng.uniform(0.1, 1, (n - 1, 1)) * D))
    return scipy.linalg.block_diag(*blocks), np.diag(rng.uniform(1, 2, count * n))


def exported(K, digits):
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"))(K)


@pytest.mark.parametrize("digits", [17, 14, 10])
def test_rigid_body_modes_fail_strictly_and_pass_with_atol(digits):
    K, M = free_chains(3)
    values = scipy.linalg.eigh(K, M, eigvals_only=True)[:6]
    P = tv.pencil(exported(K, digits), M)
    strict = tv.verify(P, values * [1e3, 1e3, 1e3, 1, 1, 1], 7, which="smallest")
    assert (strict.passed, strict.missing, strict.spurious) == (False, (), ())
    assert set(strict.causes) == {"rounded zero", None}
    assert "only rigid-body modes" in repr(strict)
    assert np.isnan(strict.attainable_digits[:3]).all()
    report = tv.verify(P, values, 7, which="smallest", atol="auto")
    assert report.passed
    assert 0 < report.atol <= 1e-3 * values[3]
    assert set(report.by_atol) <= {0, 1, 2}


@pytest.mark.parametrize("claim", [{"which": "smallest"}, {"region": tv.Box(re=(0, 1e-3))}])
def test_atol_never_excuses_a_lost_rigid_body_mode(claim):
    K, M = free_chains(3)
    values = scipy.linalg.eigh(K, M, eigvals_only=True)[1 : 6 if "which" in claim else 3]
    report = tv.verify(tv.pencil(K, M), values, atol="auto", **claim)
    assert not report.passed
    assert [abs(z) < 1e-14 for z in report.missing] == [True]


def test_atol_never_excuses_small_eigenvalues_that_are_well_determined():
    P = gallery.introduction()
    values = np.append([0, 0], tv.polyeig(P).eigenvalues[2:])
    report = tv.verify(P, values, atol="auto")
    assert (report.passed, report.atol, len(report.missing)) == (False, 0, 2)
    assert "are no rounded zeros" in repr(tv.verify(P, values, atol=1e-3))
    K, M = free_chains(1)
    both = tv.pencil(scipy.linalg.block_diag(K, 1e-25), scipy.linalg.block_diag(M, 1))
    assert not tv.verify(both, [0, 0], which="smallest", atol="auto").passed


def test_a_slow_decay_is_no_rounded_zero():
    K, M = free_chains(1)
    P = [K, 1e-5 * M, M]
    assert tv.verify(P, [1e-10, -1e-5], 4, which="smallest", atol="auto").passed
    assert not tv.verify(P, [0, 0], 4, which="smallest", atol="auto").passed


def test_a_rounded_infinity_is_named():
    K, M = free_chains(1, seed=1)
    P = tv.pencil(M, K + np.diag([2.0**-52] + [0] * 7))
    report = tv.verify(P, np.append(1 / scipy.linalg.eigh(K, M, eigvals_only=True)[1:], np.inf))
    assert (report.causes[-1], report.missing, report.passed) == ("rounded infinity", (), False)


@pytest.mark.parametrize(("unit", "factor"), [("hz", 2 * np.pi), ("rad", 1)])
def test_frequencies(unit, factor):
    K, M, f = np.diag([4.0, 9, 25]), np.eye(3), np.array([2, 3, 5]) / factor
    for P in (tv.pencil(K, M), [K, 0 * K, M]):
        assert tv.verify(P, f, 15, frequencies=unit).passed
        assert tv.verify(P, f[:2], frequencies=unit, which="smallest").passed
        assert (
            "Missing: "
            f"{'4 (' if len(P.coefficients if hasattr(P, 'n') else P) == 2 else '0 + 2i ('}"
            in repr(tv.verify(P, f[1:], frequencies=unit, which="smallest"))
        )
    assert f"--frequencies {unit}" in repr(tv.verify(K, f))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (np.negative, "negated"),
        (np.reciprocal, "inverted"),
        (np.conj, "conjugated"),
        (lambda z: z / 1j, "times i"),
        (np.sqrt, "squared"),
    ],
)
def test_another_convention_is_recognized(change, words):
    spectrum = np.array([1 + 2j, 3 + 1j, 4 + 7j, 9 + 2j])
    assert f"would match {words}" in repr(tv.verify(np.diag(spectrum), change(spectrum)))
    assert "would match" not in repr(tv.verify(np.diag(spectrum), spectrum + 0.01))


def test_what_is_no_number_or_a_copy_is_never_called_sensitive():
    wilkinson = [float(c) for c in np.poly(np.arange(1, 24))[::-1]]
    values = tv.polyeig(wilkinson, refine=True).eigenvalues.copy()
    values[[13, 14, 15]] = np.inf, np.nan, values[16]
    assert [cause for cause in tv.verify(wilkinson, values).causes if cause] == ["spurious"] * 3


def test_bad_scaling_is_the_solvers_fault():
    D = np.diag([1e-12, 1, 1e12])
    P = tv.pencil(D @ np.array([[2.0, 1, 0], [1, 2, 1], [0, 1, 2]]), D)
    report = tv.verify(P, (2 + np.array([-1, 0, 1]) * 2**0.5) * (1 + 1e-6))
    assert report.causes == ("solver",) * 3


def test_a_defective_eigenvalue_is_told_from_a_double_one():
    values = [1 + 3e-8, 1 - 3e-8, 2]
    U = np.array([[1.0, 1, 0], [1, 2, 1], [0, 1, 2]])
    for coupling, cause in ((1, "multiple"), (0, "solver")):
        J = np.array([[1, coupling, 0], [0, 1, 0], [0, 0, 2]])
        for A in (J, U @ J @ np.linalg.inv(U).round()):
            assert tv.verify(A, values).causes == (cause, cause, None)
    assert tv.verify([1, -2, 1], values[:2]).causes == ("multiple",) * 2


def test_single_precision_is_named():
    A = np.random.default_rng(0).standard_normal((6, 6))
    assert set(tv.verify(A, scipy.linalg.eigvals(np.float32(A)), 10).causes) == {"single precision"}


def test_one_short_value_in_a_long_file_is_not_the_files_fault(cli, tmp_path):
    tv.save("p.npz", tv.MatrixPolynomial([-2, 0, 1]))
    (tmp_path / "e.txt").write_text("1.4142\n-1.4142135623730951")
    assert cli("verify", "p.npz", "-e", "e.txt", "--json").json["causes"] == ["solver", None]


def test_wrong_eigenvectors_fail():
    A = np.diag([1.0, 2])
    assert tv.testing.assert_spectrum(A, [1, 2], eigenvectors=[[1, 1e-5], [0, 1]]).passed
    for vectors in ([[1, 1e-3], [0, 1]], [[1, 0], [0, 0]], [[1, np.nan], [0, 1]]):
        report = tv.verify(A, [1, 2], eigenvectors=vectors)
        assert (report.passed, report.causes) == (False, (None, "vector"))


def test_exact_eigenvectors_keep_their_digits():
    vectors = [[1, Fraction(1, 3)], [0, 1]]
    assert tv.verify([[1, 1], [0, 4]], [1, 4], 60, eigenvectors=vectors).passed
