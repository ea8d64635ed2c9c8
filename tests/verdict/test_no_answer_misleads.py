"""True answers that would lead a reader astray, and right results that must not be called wrong."""

import dataclasses
import runpy

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import tropverify as tv
from tests.verdict.honest import beam, turned
from tropverify.engines import choice
from tropverify.kernel.certificate import narrowed
from tropverify.reference import source_of


def clamped(elements, penalty=None):
    """The pencil, and its modes from the inverse problem, which gets the low ones right."""
    K, M = beam(elements)
    if penalty:
        K[[0, 1], [0, 1]] += penalty
    else:
        K, M = K[2:, 2:], M[2:, 2:]
    values, vectors = la.eigh(M, K)
    return tv.pencil(K, M), 1 / values[::-1], vectors[:, ::-1]


def opening(report):
    return "\n".join(repr(report).splitlines()[:2])


@pytest.mark.parametrize("engine", ["auto", "sparse"])
@pytest.mark.parametrize("digits", [8, "auto"])
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 1, 1]])
def test_the_shapes_of_a_stiff_model_must_be_its_own(order, digits, engine):
    P, values, X = clamped(60)
    report = tv.verify(P, values[:3], digits, eigenvectors=X[:, order], which="SM", engine=engine)
    wrong = [place != own for place, own in enumerate(order)]
    assert [cause == "vector" for cause in report.causes] == wrong
    assert report.passed == ("vectors have" in opening(report)) == (not any(wrong))


def test_auto_asks_more_than_one_digit_of_a_vector():
    A = turned(np.random.default_rng(0), np.diag([1.0, 2, 3, 4]))
    values, X = la.eig(A)
    assert tv.verify(A, values, "auto", eigenvectors=X)
    X[0, 0] += 1e-10
    assert tv.verify(A, values, eigenvectors=X)
    assert tv.verify(A, values, "auto", eigenvectors=X).causes == ("vector", None, None, None)


def test_modes_that_the_digits_asked_do_not_tell_apart_may_mix_but_not_repeat():
    A, X = np.diag([1, 1 + 1e-6, 2]), np.array([[1, 1, 0], [1, -1, 0], [0, 0, 1]])
    assert "may mix" in opening(tv.verify(A, A.diagonal(), 4, eigenvectors=X))
    assert not tv.verify(A, A.diagonal(), 4, eigenvectors=X[:, [0, 0, 2]])
    assert not tv.verify(A, A.diagonal(), 8, eigenvectors=X)


def test_vectors_that_were_given_as_rows_get_that_hint():
    A = np.random.default_rng(0).standard_normal((5, 5))
    values, X = la.eig(A)
    assert "transpose it" in opening(tv.verify(A, values, eigenvectors=X.T))
    with pytest.raises(tv.InputError, match="transpose it"):
        tv.verify(A, values[:2], eigenvectors=X.T[:2], partial=True)


@pytest.mark.parametrize("penalty", [1e18, 1e24])
def test_penalty_springs_excuse_no_low_mode(penalty):
    P, values, _ = clamped(8, penalty)
    assert tv.verify(P, values[:4], "auto", which="smallest")
    for wrong in (np.arange(1.0, 5), values[:4] * [1.5, 1, 1, 1]):
        assert not tv.verify(P, wrong, "auto", which="smallest")


@pytest.mark.parametrize("options", [{"min_digits": "auto"}, {"min_digits": 4, "atol": "auto"}])
def test_coarse_values_make_no_rigid_body_mode(options):
    P, values, _ = clamped(25)
    values = values[:3].astype(np.float32)
    assert tv.verify(P, values, which="smallest", **options).allowances == ()
    values[0] = 0
    assert len(tv.verify(P, values, which="smallest", **options).missing) == 1


def test_coarse_entries_leave_a_soft_mode_in_doubt_and_the_allowance_says_so():
    P, values, _ = clamped(40)
    hertz = np.sqrt(values[:3]) / (2 * np.pi)
    options = {"atol": "auto", "which": "smallest", "frequencies": "hz"}
    coarse = tv.MatrixPolynomial(P, entry_digits=7)
    (sentence,) = tv.verify(coarse, hertz * [0, 1, 1], **options).allowances
    assert f"the highest is at {hertz[0]:.5g} Hz. If that matters, export more digits" in sentence
    assert not tv.verify(P, hertz * [0, 1, 1], **options)


def test_bad_units_excuse_nothing():
    roots = 300.0 * np.arange(1, 7)
    A = la.companion(np.poly(roots))
    D = np.diag(10.0 ** np.arange(0, 18, 3))
    for P in (A, tv.pencil(D @ A, D)):
        assert tv.verify(P, la.eigvals(A), "auto")
        assert not tv.verify(P, roots * (1 + 1e-6), "auto")


def test_bad_units_excuse_nothing_in_a_symmetric_quadratic_or_a_triangular_matrix():
    D = np.diag([1, 2.0**-30])
    P = [D @ np.array([[2, -1], [-1, 2]]) @ D, D @ D / 8, D @ D]
    values = -1 / 16 + 1j * np.outer([1, -1], np.sqrt(np.array([1, 3]) - 1 / 256)).ravel()
    assert tv.verify(P, values, "auto")
    assert not any(tv.verify(P, wrong, "auto") for wrong in ([1, 2, 3, 4], values * (1 + 1e-9)))
    assert not tv.verify([[1, 1e12], [0, 2]], [1.5, 1.5], "auto")


def test_a_cluster_gets_as_many_values_as_it_has_eigenvalues():
    J = np.eye(3, k=1)
    A = turned(np.random.default_rng(1), la.block_diag(J, J + np.eye(3)))
    values = np.sort_complex(la.eigvals(A))
    assert "no stable solver is sure to get a digit" in opening(tv.verify(A, values, "auto"))
    assert not tv.verify(A, values[[0, 1, 2, 3, 4, 0]], "auto")
    assert not tv.verify(A, values * [300, 1, 1, 1, 1, 1], "auto")


def test_a_rounded_infinity_takes_any_huge_value_and_no_other():
    thin = np.random.default_rng(2).standard_normal((5, 4))
    P = tv.pencil(np.eye(5) + 0.3, thin @ thin.T)
    finite = 1 / la.eigvalsh(thin @ thin.T, np.eye(5) + 0.3)[1:]
    for last, passes in ((np.inf, True), (-3e16, True), (1e7, False), (finite[0], False)):
        assert tv.verify(P, [*finite, last], "auto").passed == passes


def test_real_frequencies_of_a_damped_model_leave_its_damping_unchecked():
    damped = np.array([30, 70]) * np.sqrt(1 - 0.05**2)
    for sign, words in ((1, "times |Im λ|."), (-1, "and 1 of them grows.")):
        P = [np.diag([900.0, 4900]), np.diag([3.0 * sign, 7]), np.eye(2)]
        report = tv.verify(P, damped, 12, frequencies="rad", eigenvectors=np.eye(2))
        assert (report.passed, report.allowances[0].endswith(words)) == (True, True)
        assert not tv.verify(P, [30, 70], 4, frequencies="rad")
        assert not tv.verify(P, damped, frequencies="rad", min_part_digits=1)
        assert not tv.verify(P, damped + 1j, 4, frequencies="rad")


def test_a_small_part_that_is_lost_is_an_allowance_or_can_be_demanded(cli):
    true = np.array([3 + 4e-10j, -2e-11 + 5j, 7])
    A, lost = np.diag(true), np.array([3 - 4e-10j, 5j, 7])
    assert tv.verify(A, true, min_part_digits=14).passed
    real, imaginary = tv.verify(A, lost).allowances
    assert "real part has no correct digit in value #2" in real
    assert "imaginary part has the wrong sign in value #1" in imaginary
    assert tv.verify(A, lost, min_part_digits=1).causes == ("part", "part", None)
    off = true + np.array([2e-12j, 0, 0])
    assert [tv.verify(A, off, min_part_digits=d).passed for d in (2, 3)] == [True, False]
    np.save("A.npy", A)
    np.save("lost.npy", lost)
    assert len(cli("verify", "A.npy", "-e", "lost.npy", "--json").json["allowances"]) == 2
    assert cli("verify", "A.npy", "-e", "lost.npy", "--min-part-digits", 1).status == 1


def test_a_part_that_only_rounding_made_is_no_allowance():
    S = np.random.default_rng(0).standard_normal((4, 4))
    A = turned(np.random.default_rng(1), S - S.T)
    assert tv.verify(A, 1j * la.eigvals(A).imag).allowances == ()


def test_an_order_in_which_all_tie_names_one_that_does_not():
    turns = np.exp(2j * np.pi * np.arange(1, 4) / 7)
    report = tv.verify(np.roll(np.eye(7), 1, 0), turns, which="largest")
    assert "none missing" not in opening(report)
    assert 'which="rightmost"' in opening(report)
    assert "none missing" in opening(tv.verify(np.eye(5), [1, 1, 1], which="largest"))


def test_a_negative_eigenvalue_below_the_modes_is_an_allowance():
    report = tv.verify(np.diag([-90.0, 1, 4]), [1, 2], frequencies="rad", which="smallest")
    assert opening(report).startswith("PASSED: the 2 lowest modes, none missing;")
    assert "negative eigenvalue, -90." in opening(report)


def test_a_slip_outside_the_kernel_that_drops_a_disc_passes_no_wrong_list(monkeypatch):
    honest = choice.spectrum_in

    def slip(*given):
        spectrum = honest(*given)
        return spectrum._replace(discs=spectrum.discs[1:])

    monkeypatch.setattr(choice, "spectrum_in", slip)
    A = np.diag([1.0, 2, 3])
    assert not tv.verify(A, [2], which="smallest")
    assert complex(tv.reference_spectrum(A, which="smallest", k=1).eigenvalues[0]) == 1


def test_a_certificate_cannot_be_narrowed_to_a_lie():
    certificate = source_of(tv.reference_spectrum(np.diag([1.0, 2, 3])))
    part = narrowed(certificate, 99, kept=[0], region=tv.Disc(0, 1.5))
    assert (len(part.spectrum.discs), part.spectrum.digits) == (1, 30)
    for source, kept in ((certificate, [1]), (part, [0])):
        with pytest.raises(tv.CertificationError, match="do not account"):
            narrowed(source, 30, kept=kept, region=tv.Disc(0, 2.5))


def test_a_reference_without_its_certificate_is_an_allowance(tmp_path):
    A = np.diag([1.0, 2])
    proved = tv.reference_spectrum(A)
    tv.save(tmp_path / "proved.json", proved)
    assert tv.verify(A, [1, 2], reference=proved).allowances == ()
    changed = dataclasses.replace(proved, eigenvalues=(proved.eigenvalues[0],) * 2)
    for reference, values in (
        (tv.load_reference(tmp_path / "proved.json"), [1, 2]),
        (changed, [1, 1]),
    ):
        assert "took it on trust" in opening(tv.verify(A, values, reference=reference))
    assert "changed or built by hand" in repr(changed)


def test_an_undecided_zero_withholds_no_plain_failure():
    B = sp.diags_array([2.0**-10, 1], offsets=[0, 1], shape=(19, 20))
    second = np.linalg.eigvalsh((B.T @ B).toarray())[1]
    with pytest.raises(tv.CertificationError, match="cannot tell whether it is zero"):
        tv.verify(B.T @ B, [1e-15, second], which="smallest", engine="sparse")
    report = tv.verify(B.T @ B, [1e-15, second - 1e-6], which="smallest", engine="sparse")
    assert (report.passed, report.missing, report.causes[0]) == (False, (), "rounded zero")


@pytest.mark.parametrize("seed", range(12))
def test_no_estimate_ends_a_call_near_the_ends_of_float64(seed):
    rng = np.random.default_rng(seed)
    stiff, heavy = 2.0 ** (rng.choice([-300, 0, 300], (2, 4)) * rng.choice([0.5, 1, 1.6]))
    stiff[1], heavy[1] = stiff[0], heavy[0]
    P = (
        tv.pencil(np.diag(stiff), np.diag(heavy))
        if seed % 3
        else [np.diag(stiff), -np.diag(heavy) + 0j]
    )
    for order in ([0, 1, 2, 3], [0, 0, 2, 3]):
        for digits in (8, "auto"):
            report = tv.verify(P, stiff / heavy, digits, eigenvectors=np.eye(4)[:, order])
            assert repr(report).startswith("PASSED" if order[1] else "FAILED")


def test_the_known_misleading_answers_are_mended(shared):
    cases = runpy.run_path(shared / "misleading.py")
    assert [name for name, case in cases["MUST_FAIL"].items() if case().passed] == []
    assert [name for name, case in cases["MUST_PASS"].items() if not case().passed] == []
    losses, ties = (opening(case()) for case in list(cases["MUST_SAY"].values())[:2])
    assert ("wrong sign" in losses, "nothing shows that none is missing" in ties) == (True, True)
