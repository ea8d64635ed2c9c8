"""No estimate, undecided disc or asked tolerance decides what a claim takes in."""

import itertools
import re
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
import scipy.sparse as sp
from flint import ctx
from scipy.sparse.linalg import splu

import tropverify as tv
from tests.engines.sparse_models import toeplitz
from tropverify.reference import discs_of

RIGHT, LEFT = tv.Box(re=(0, None)), tv.Box(re=(None, 0))
SOFT = [-2.0, 7.0, 13.0]


def first_line(report):
    return str(report).splitlines()[0]


def said(report):
    """All that a verdict asserts."""
    return " ".join([first_line(report), *report.allowances])


def missing(report):
    return sorted(complex(z).real for z in report.missing)


def linked(link):
    """Eigenpairs of masses with stiff links, and the eigenvalues of the links."""
    blocks = [[[link + g, -link], [-link, link + g]] for g in SOFT]
    return scipy.linalg.block_diag(*blocks), [2 * link + g for g in SOFT]


def free_chain(digits=17, n=12):
    """K with rounded entries, and the eigenvalues that it had before."""
    D = np.diff(np.eye(n), axis=0)
    K = D.T @ np.diag(np.random.default_rng(3).uniform(1, 2, n - 1)) @ D
    return np.vectorize(lambda x: float(f"{x:.{digits - 1}e}"))(K), np.linalg.eigvalsh(K)


@pytest.mark.parametrize("width", [1e3, 1e35, 1e90])
def test_a_wide_box_hides_no_unstable_mode(width):
    P = [np.diag([1.0, 4]), np.diag([0.5, -0.25]), np.eye(2)]
    report = tv.verify(P, [], region=tv.Box((0, width), (-width, width)), engine="sparse")
    assert missing(report) == [0.125, 0.125]


@pytest.mark.parametrize("damping", [1e-25, 1e-55])
def test_an_undecided_disc_is_proved_again(damping):
    assert len(tv.verify([1, -damping, 1], [], region=RIGHT).missing) == 2
    assert first_line(tv.verify([1, damping, 1], [], region=RIGHT)).endswith("has Re λ ≥ 0")
    coarse = tv.reference_spectrum([1, -damping, 1], 10)
    assert not tv.verify([1, -damping, 1], [], region=RIGHT, reference=coarse).passed


@pytest.mark.parametrize("engine", ["newton", "exact", "mpmath", "sparse"])
def test_an_undamped_system_passes_on_the_edge_with_a_number(engine):
    P = [np.array([[2, -1], [-1, 3]]), np.zeros((2, 2)), np.eye(2)]
    line = first_line(tv.verify(P, [], region=tv.Box((0, 9), (-9, 9)), engine=engine))
    size = re.match(r"PASSED: no eigenvalue lies more than (\S+) inside .*; 4 lie within", line)
    assert float(size[1]) < 1e-59


def test_no_verdict_if_the_discs_cannot_be_made_small(monkeypatch):
    monkeypatch.setattr("tropverify.verdict.assessment.DECIDING_DIGITS", 61)
    with pytest.raises(tv.CertificationError, match="hangs on an eigenvalue"):
        tv.verify([2, 0, 1], [], region=tv.Box((0, 9), (-9, 9)), engine="sparse")


def test_a_far_target_or_a_huge_disc_cancels_no_digit():
    A, far = np.diag([-1.0, 1, 2]), 10**200
    assert missing(tv.verify(A, [1], target=far)) == [2]
    assert missing(tv.verify(A, [2], region=tv.Disc(far, far))) == [1]
    assert tv.polyeig(A, region=tv.Disc(far, far)).eigenvalues.tolist() == [1, 2]
    assert tv.polyeig(A, target=10**400, k=1).eigenvalues.tolist() == [2]


@pytest.mark.parametrize("link", [1e9 * np.e, 1e11 * np.e, 1e12 * np.e])
def test_soft_modes_are_no_zeros_without_evidence(link):
    A, hard = linked(link)
    assert not tv.verify(A, [500.0] * 3 + hard, atol="auto").passed
    assert missing(tv.verify(A, SOFT[1:], which="leftmost", atol="auto")) == [-2]
    assert tv.verify(A, SOFT + hard, region=RIGHT, atol="auto").outside == (0,)
    assert tv.verify(A, np.linalg.eigvalsh(A), 4, atol="auto").passed


def test_zero_serves_where_the_entries_may_hide_a_rounding():
    A, hard = linked(1e11 * np.e)
    words = said(tv.verify(A, [0, 0, 0, *hard], atol="auto"))
    assert all(
        part in words for part in ("3 have none", "below 14", "as stored, the highest is at 13")
    )
    exact = tv.MatrixPolynomial(A, entry_digits=17)
    assert not tv.verify(exact, [0, 0, 0, *hard], atol="auto").passed


def test_the_automatic_atol_serves_zeros_alone():
    A = np.diag([0.0, 2, 2.001, 1e11])
    assert missing(tv.verify(A, [0, 2, 2, 1e11], 12, atol="auto")) == [2.001]
    assert missing(tv.verify(A, [0, 2.001], 12, which="smallest", atol="auto")) == [2]
    assert tv.verify(A, [0, 2], region=tv.Box((1e-4, 2.0005)), atol="auto").outside == (0,)
    assert tv.verify(A, [1e-4, 2, 2.001, 1e11], 12, atol="auto").passed


@pytest.mark.parametrize("speed", [1e3, 1e7, 1e14])
def test_a_fast_pair_does_not_tie_with_a_slow_unstable_mode(speed):
    A = scipy.linalg.block_diag([[0.5]], [[-1, speed], [-speed, -1]])
    value = complex(-1, speed * (1 + 1e-6))
    assert missing(tv.verify(A, [value], 4, which="rightmost")) == [0.5]
    assert missing(tv.verify(A, [value, value.conjugate()], 4, which="rightmost")) == [0.5]


def test_ties_follow_the_errors_and_an_allowance_gives_them():
    P, values = [1e18 + 1, -2, 1], np.array([1 + 1e9j, 1 - 1e9j])
    assert tv.verify(P, values, 4, region=LEFT).outside == (0, 1)
    assert "2 eigenvalues lie within 1.1 of the edge" in said(
        tv.verify(P, values - 2, 4, region=LEFT)
    )
    pair = tv.verify(np.diag([1, -1 - 2**-45, 5]), [-1], which="smallest")
    assert "a tie among at least 2 eigenvalues, within 2.9e-14" in said(pair)


def test_a_thin_region_demands_what_lies_in_it_and_no_neighbour():
    A = np.diag([2.0**50 - 1, 2.0**50])
    assert tv.verify(A, [2.0**50], region=tv.Disc(2.0**50, 0)).passed
    assert missing(tv.verify([6, -5, 1], [2], region=tv.Box(im=(-1e-30, 1e-30)))) == [3]


def test_a_divergence_is_missing_and_an_overdamped_mode_is_not():
    def report(stiffness, damping):
        P = [np.diag([4.0, 9, stiffness]), np.diag([0, 0, damping]), np.eye(3)]
        return tv.verify(P, [2.0, 3.0], frequencies="rad", which="smallest")

    assert missing(report(-1, 0)) == [1]
    assert "leaves out 2 of these" in said(report(0.5, 1.5))


def test_vectors_share_a_subspace_only_within_the_allowances():
    A, vectors = linked(1e10 * np.e)[0], np.kron(np.eye(3), np.ones((2, 1)))
    options = {"which": "smallest", "min_vector_digits": 10, "atol": "auto"}
    assert tv.verify(A, SOFT, eigenvectors=vectors, **options).passed
    assert (
        tv.verify(A, SOFT, eigenvectors=vectors[:, [1, 2, 0]], **options).vector_digits.max() == 0
    )
    for gap, is_shared in ((1e-9, False), (1e-14, True)):
        values = [1, 1 + gap, 3]
        swapped = np.eye(3)[:, [1, 0, 2]]
        report = tv.verify(np.diag(values), values, eigenvectors=swapped, min_vector_digits=10)
        assert report.passed == is_shared == ("only as a subspace" in said(report))


def test_the_vectors_of_a_rectangular_polynomial_have_its_width():
    tall, wide = [[[2], [4]], [[-1], [-2]]], [[[2, 0]], [[-1, 0]]]
    assert tv.verify(tall, [2], singular=True, eigenvectors=[[1]]).passed
    assert tv.verify(wide, [2], singular=True, eigenvectors=[[1], [0]]).passed
    assert not tv.verify(tall, [2], singular=True, eigenvectors=[[0], [1]]).passed
    with pytest.raises(tv.InputError, match="1×1"):
        tv.verify(tall, [2], singular=True, eigenvectors=np.ones((3, 1)))


def test_the_counts_in_a_first_line_are_true():
    A = np.diag([1.0, 2, 3, 4])
    short = tv.verify(A, [4], which="smallest", k=3, region=tv.Box(re=(3.5, None)))
    assert first_line(short).startswith(
        "PASSED: the eigenvalue of least modulus with Re λ ≥ 3.5 (3"
    )
    assert "there are 4 eigenvalues" in first_line(tv.verify(A, [], which="SM", k=1, region=RIGHT))
    sparse = tv.verify(toeplitz(50, -1, 2, -1), [], which="SM", k=1, region=RIGHT, engine="sparse")
    assert "there are at least" in first_line(sparse)
    assert "of value #1 is zero. The absolute error is at most 1e-9" in said(
        tv.verify([0, -5, 1], [0.99e-9, 5])
    )


@pytest.mark.parametrize("engine", ["auto", "sparse"])
def test_skip(engine):
    A, options = sp.diags_array([1.0, 2, 2, 3, 3, *range(4, 400)]), {"which": "smallest", "skip": 2}
    assert "after the first 2" in repr(tv.verify(A, [2, 3], engine=engine, **options))
    for wrong in ([2, 2], [3, 3], [1, 2]):
        assert not tv.verify(A, wrong, engine=engine, **options).passed
    reference = tv.reference_spectrum(A, 16, engine, k=3, **options)
    assert [complex(z) for z in reference.eigenvalues] == [2, 3, 3]
    assert tv.verify(A, [2, 3, 3], reference=reference, **options).passed
    assert tv.polyeig(A, k=1, which="smallest", skip=5).eigenvalues == pytest.approx([4])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"skip": 1}, "needs which"),
        ({"skip": -1, "which": "SM"}, "whole"),
        ({"skip": 2, "which": "SM"}, "has 2"),
    ],
)
def test_a_bad_skip_names_its_cause(options, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.verify([6, -5, 1], [3], **options)


@pytest.mark.parametrize("digits", [5, 7, 9])
def test_entry_digits_are_evidence_of_a_rounded_zero(digits, cli):
    K, values = free_chain(digits)
    assert not tv.verify(K, values, 2, atol="auto").passed
    assert tv.verify(tv.pencil(K, entry_digits=digits), values, 2, atol="auto").passed
    assert not tv.verify(tv.pencil(K, entry_digits=digits), values[1:], 2, which="SM", atol="auto")
    scipy.io.mmwrite("K.mtx", sp.coo_array(K))
    np.savetxt("values.txt", values)
    assert (tv.load("K.mtx").entry_digits, tv.load("K.mtx", entry_digits=4).entry_digits) == (
        digits,
        4,
    )
    command = ["verify", "K.mtx", "-e", "values.txt", "--min-digits", 2, "--atol", "auto"]
    assert (cli(*command).status, cli(*command, "--entry-digits", 16).status) == (0, 1)


def test_typed_and_full_entries_show_no_rounding(tmp_path):
    for K, digits in (
        ([[1000001, -1000000], [-1000002, 1000003]], None),
        ([[1.0001, -1], [-1, 1.0001]], None),
        (free_chain()[0], None),
        (free_chain()[0].astype(np.float32), 7),
    ):
        np.save(tmp_path / "K.npy", K)
        assert tv.load(tmp_path / "K.npy").entry_digits == digits


def test_no_result_depends_on_flints_precision():
    A = np.random.default_rng(0).standard_normal((6, 6))
    values, vectors = np.linalg.eig(A)

    def results():
        report = tv.verify(A, values, eigenvectors=vectors)
        part = tv.polyeig(np.diag([1, 1.001, 3]), region=tv.Disc(0, Fraction(10005, 10000)))
        reference = tv.reference_spectrum(A, which="smallest", k=2)
        checks = tv.check_splitting([A, 1e9 * A.T, A @ A]), tv.pellet_annuli([A, 1e9 * A.T, A @ A])
        return repr((report, part, reference, checks)), report.vector_digits.tolist()

    expected = results()
    with ctx.workprec(8):
        assert (results(), ctx.prec) == (expected, 8)


LINE = toeplitz(40, -1, 2, -1)


@pytest.mark.parametrize(
    ("P", "claim"),
    [
        (tv.pencil(LINE * 2.0**600, sp.eye_array(40) * 2.0**-600), {"which": "smallest", "k": 2}),
        (tv.pencil(LINE * 2.0**-600, sp.eye_array(40) * 2.0**600), {"which": "largest", "k": 2}),
        (LINE, {"target": 10**400, "k": 1}),
        (LINE, {"target": 1.7e308 * (1 + 1j), "k": 1}),
        (toeplitz(40, -1, 2, 3), {"region": tv.Box((-1.7e308, 1.7e308), (-1.7e308, 1.7e308))}),
    ],
)
def test_the_sparse_engine_declines_beyond_float64(P, claim):
    with pytest.raises(tv.CertificationError, match="range of float64"):
        tv.reference_spectrum(P, 16, "sparse", **claim)


@pytest.mark.parametrize("good_solves", [0, 3, 10])
@pytest.mark.parametrize(
    "solver", [tv.polyeig, lambda P, **o: tv.reference_spectrum(P, 9, "sparse", **o)]
)
def test_a_solver_that_turns_to_nan_is_named(good_solves, solver):
    calls = itertools.count()

    def factorize(A):
        lu = splu(A)
        return lambda b: lu.solve(b) * (1 if next(calls) < good_solves else np.nan)

    with pytest.raises(tv.CertificationError, match="factorize returned NaN"):
        solver(toeplitz(400, -1, 2, -1), which="smallest", k=3, factorize=factorize)


def test_superlu_never_sees_a_singular_pattern(monkeypatch, capfd):
    def watched(matrix, *arguments, **options):
        assert sp.csgraph.structural_rank(matrix.tocsr()) == matrix.shape[0]
        return splu(matrix, *arguments, **options)

    monkeypatch.setattr("tropverify.solvers.sparse.factors.splu", watched)
    A = sp.block_diag([[[0, 1, 0], [0, 0, 0], [1, 0, 0]], LINE])
    assert tv.verify(A, [0, 0, 0], region=tv.Disc(0, 1e-3), engine="sparse", atol=1e-9).passed
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("damping", [0, 0.5])
def test_skipping_rigid_body_modes_hides_no_flexible_one(damping):
    squares = np.array([0.0, 0, 0, 1, 4, 9, 16, 25])
    P = [np.diag(squares), damping * np.diag(squares == 0), np.eye(8)]
    for first in range(1, 5):
        values, options = [first, first + 1], {"which": "smallest", "skip": 3}
        assert tv.verify(P, values, frequencies="rad", **options).passed == (first == 1)
        assert tv.verify(P[0], np.square(values), region=RIGHT, **options).passed == (first == 1)


def test_a_first_line_has_the_digits_and_the_sizes_that_make_it_true():
    A = np.diag([100.0001, 100.0004])
    assert "nearest to 100.0004," in first_line(tv.verify(A, [100.0004], target=100.0004))
    huge = tv.verify([np.diag([-1, 1]), np.diag([1, 0])], [1, 10**400])
    assert said(huge).endswith("a modulus of 1e+400 or more.")
    assert not tv.verify([0, -(10**400), 1], [np.inf, 10**400], singular=True, atol="auto").passed


def test_the_automatic_atol_is_promised_only_where_it_would_pass():
    K = free_chain()[0]
    values, vectors = np.linalg.eigh(K)
    values[0] = 3e-15
    assert "accepts them" in first_line(tv.verify(K, values, eigenvectors=vectors))
    vectors[:, 0] = vectors[:, 3]
    assert "accepts them" not in first_line(tv.verify(K, values, eigenvectors=vectors))


@pytest.mark.parametrize("atol", ["auto", 1e-6])
def test_zeros_within_a_solvers_noise_lie_on_either_side(atol):
    K = scipy.linalg.block_diag(*[sign * np.pi * free_chain(13)[0] for sign in (1, -1)])
    values = np.linalg.eigvalsh(K)[11:14]
    assert values[0] < 0 < values[1] < 1e-11
    assert tv.verify(K, values, region=tv.Box((0, 1.1 * values[2])), atol=atol).passed


@pytest.mark.parametrize("atol", [None, "auto"])
@pytest.mark.parametrize("alpha", [0, 1e-8, 1e-7, 2.0**-10])
@pytest.mark.parametrize("rounding", [0, -(2.0**-52), 2.0**-52])
def test_a_skipped_rigid_body_mode_counts_once_whatever_its_rounding(rounding, alpha, atol):
    n, D = 6, np.diff(np.eye(6), axis=0)
    K = D.T @ D + rounding * np.diag(np.arange(n) == 0)
    omega = (
        np.sqrt(4 * np.sin(np.pi * np.arange(1, n) / (2 * n)) ** 2 - alpha**2 / 4) + 0.5j * alpha
    )
    P = [K, alpha * np.eye(n), np.eye(n)]
    options = {"which": "smallest", "frequencies": "rad", "skip": 1, "atol": atol}
    assert tv.verify(P, omega[:2], **options).passed
    assert not tv.verify(P, omega[1:3], **options).passed
    assert tv.verify(P, omega[1:3], **options | {"skip": 2}).passed
    assert not tv.verify(P, omega[:2], **options | {"skip": 2}).passed


@pytest.mark.parametrize("rounding", [0, -(2.0**-60), 2.0**-60])
@pytest.mark.parametrize("bodies", [1, 3])
@pytest.mark.parametrize("beta", [2.0**-8, 2.0**-8 * (1 + 0.125j), 2.0**-8 * (1 - 0.125j)])
def test_a_rigid_body_mode_counts_once_whatever_the_rounding_of_its_damping(rounding, bodies, beta):
    D, springs = np.diff(np.eye(4), axis=0), [1, 2, 3][:bodies]
    K = scipy.linalg.block_diag(*(spring * D.T @ D for spring in springs))
    C = beta * K + rounding * np.diag(np.arange(4 * bodies) % 4 == 0)
    squares = np.sort(np.outer(springs, 4 * np.sin(np.pi * np.arange(1, 4) / 8) ** 2), axis=None)
    omega = np.sqrt(squares - (beta * squares / 2) ** 2) + 0.5j * beta * squares
    P, options = [K, C, np.eye(4 * bodies)], {"which": "smallest", "frequencies": "rad"}
    assert tv.verify(P, omega[:1], skip=bodies, **options).passed
    assert not tv.verify(P, omega[1:2], skip=bodies, **options).passed
    assert not tv.verify(P, omega[:1], skip=bodies + 1, **options).passed


def test_two_free_bodies_whose_roundings_mirror_each_other_are_two_modes():
    L, corner = np.diag([1.0, 2, 1]) - np.eye(3, k=1) - np.eye(3, k=-1), np.diag([2.0**-52, 0, 0])
    P = [scipy.linalg.block_diag(L + corner, 2 * L - corner), np.eye(6) / 100, np.eye(6)]
    omega = np.sqrt(np.array([1, 2, 3]) - 0.005**2) + 0.005j
    options = {"which": "smallest", "frequencies": "rad", "skip": 2}
    assert "count as 1 rigid-body mode" in said(tv.verify(P, omega[:2], **options))
    assert not tv.verify(P, omega[1:], **options).passed


@pytest.mark.parametrize(
    "region", [tv.Box(re=(0, 0.04)), tv.Disc(0.02, 0.02), tv.Box(re=(0, 0.04), im=(0, 0))]
)
def test_a_zero_on_the_edge_of_a_partial_proof_fails_no_right_value(region):
    D = scipy.sparse.csr_array(np.diff(np.eye(40), axis=0))
    A, values = D.T @ D, 4 * np.sin(np.pi * np.arange(3) / 80) ** 2 + 1e-17
    assert tv.verify(A, values, region=region, engine="sparse").passed
    assert not tv.verify(A, values + np.array([1e-7, 0, 0]), region=region, engine="sparse").passed
    reference = tv.reference_spectrum(A, region=region)
    with pytest.raises(tv.InputError, match="give atol"):
        tv.verify(A, values, region=region, reference=reference)
    assert tv.verify(A, values, region=region, reference=reference, atol=1e-15).passed


def test_a_zero_that_is_alone_in_its_region_fails_no_right_value():
    D = np.diff(np.eye(40), axis=0)
    options = {"region": tv.Box(re=(0, 1), im=(-1, 1)), "engine": "sparse"}
    P = [D.T @ D, np.eye(40) / 16, np.eye(40)]
    assert tv.verify(P, [1e-17], **options).passed
    assert not tv.verify(P, [1e-17, 1e-17], **options).passed


@pytest.mark.parametrize("scale", [2.0**-20, 1, 2.0**20])
def test_a_value_for_zero_is_measured_against_an_eigenvalue_beyond_the_region(scale):
    """The first row is small, and the two other eigenvalues are near the scale."""
    B = sp.diags_array([1 / 8, 1], offsets=[0, 1], shape=(2, 3))
    options = {"region": tv.Box(re=(0, scale / 5)), "engine": "sparse"}
    assert tv.verify(scale * B.T @ B, [3e-9 * scale], **options).passed
    assert not tv.verify(scale * B.T @ B, [1e-7 * scale], **options).passed
    assert not tv.verify(scale * B.T @ B, [3e-9 * scale] * 2, **options).passed


@pytest.mark.parametrize("value", [1e-10, 1e-15])
def test_a_zero_that_is_not_proved_exact_fails_no_right_value(value):
    B = sp.diags_array([2.0**-10, 1], offsets=[0, 1], shape=(19, 20))
    assert tv.verify(B.T @ B, [value], which="smallest", engine="hermitian").passed
    with pytest.raises(tv.CertificationError, match="cannot tell whether it is zero"):
        tv.verify(B.T @ B, [value], which="smallest", engine="sparse")
    assert tv.verify(B.T @ B, [value], which="smallest", engine="sparse", atol=1e-9).passed


def test_a_stiff_part_turns_no_plainly_wrong_value_into_a_refusal():
    B = sp.diags_array([2.0**-10, 1], offsets=[0, 1], shape=(19, 20))
    A = sp.block_diag([B.T @ B, [[3 * 2.0**30]]], format="csr")
    assert not tv.verify(A, [0.25], region=tv.Box(re=(0, 0.5)), engine="sparse").passed


def test_the_distance_from_the_edge_holds_on_either_side():
    P, half_plane = [-2, 0, 1], tv.Box(re=(0, None))
    ((centre, _), radius) = discs_of(tv.verify(P, [2**0.5], region=half_plane).reference)[-1]
    edge = abs(centre) - radius * Fraction(999, 1000)
    report = tv.verify(P, [2**0.5], region=tv.Box(re=(edge, None)))
    stated = Fraction(re.search(r"within (\S+) of the edge", repr(report))[1])
    assert (edge - stated) ** 2 <= 2 <= (edge + stated) ** 2


def test_a_reach_bounds_what_a_failure_says_and_what_can_be_claimed():
    masses = np.where(np.arange(60) % 9 == 5, 0, 1.0)
    L, U = np.eye(60) + np.eye(60, k=-1) / 4, np.eye(60) + np.eye(60, k=1) / 2
    P = tv.pencil(L @ np.diag(-np.arange(1.0, 61)) @ U, L @ np.diag(masses) @ U)
    failed = tv.verify(P, [-1.00001, -2], which="rightmost", engine="sparse")
    assert "no value is missing; only for |λ| ≤" in repr(failed).splitlines()[0]
    with pytest.raises(tv.CertificationError, match="beyond the reach"):
        tv.verify(P, [], region=tv.Box(re=(0, None), im=(1e12, None)), engine="sparse")
