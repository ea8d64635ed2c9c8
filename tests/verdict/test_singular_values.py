"""Singular values against mpmath, and the verdicts on them."""

import logging
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import svds

import tropverify as tv
from tropverify.testing import assert_spectrum


def matrix(kind, shape, seed=0):
    rng, (m, n) = np.random.default_rng(seed), shape
    A = rng.standard_normal(shape)
    if kind == "complex":
        return A + 1j * rng.standard_normal(shape)
    if kind == "graded":
        return A * np.outer(10.0 ** -rng.uniform(0, 12, m), 10.0 ** -rng.uniform(0, 12, n))
    if kind == "rank-deficient":
        return 1.0 * rng.integers(-3, 4, (m, 3)) @ rng.integers(-3, 4, (3, n))
    if kind == "exact":
        return np.array([[Fraction(1, i + 2 * j + 1) for j in range(n)] for i in range(m)])
    scale = {"huge": 1e300, "tiny": 1e-300}.get(kind, 1)
    return A[:, :2] @ rng.standard_normal((2, n)) if kind == "nearly deficient" else A * scale


def by_mpmath(A):
    rows = [[mpmath.mpmathify(x) for x in row] for row in A.tolist()]
    return sorted(mpmath.svd(mpmath.matrix(rows), compute_uv=False))


def opening(report):
    return "\n".join(repr(report).splitlines()[:2])


KINDS = [
    "plain",
    "complex",
    "graded",
    "rank-deficient",
    "nearly deficient",
    "exact",
    "huge",
    "tiny",
]


@pytest.mark.parametrize("shape", [(12, 12), (15, 6), (5, 14), (1, 4)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_discs_hold_mpmaths_values(kind, shape):
    A = matrix(kind, shape)
    reference = tv.reference_spectrum(tv.singular_values_of(A), 25)
    with mpmath.workdps(150):
        truth = by_mpmath(A)
        assert len(truth) == len(reference.eigenvalues)
        for centre, radius, true in zip(reference.eigenvalues, reference.radii, truth, strict=True):
            assert abs(centre - true) <= radius + truth[-1] * mpmath.mpf(10) ** -120
    assert reference.zero == (max(min(shape) - 3, 0) if kind == "rank-deficient" else 0)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("shape", [(12, 12), (30, 6), (5, 14)])
@pytest.mark.parametrize("kind", KINDS[:5])
def test_lapack_passes_auto_with_its_vectors_and_fails_once_spoiled(kind, shape, dtype):
    A = matrix(kind, shape).astype(
        np.result_type(dtype, np.complex64 if kind == "complex" else dtype)
    )
    S, (_, sigma, Vh) = tv.singular_values_of(A), la.svd(A, full_matrices=False)
    V, swapped = Vh.conj().T, [1, 0, *range(2, len(sigma))]
    assert_spectrum(S, sigma, "auto", eigenvectors=V)
    assert not tv.verify(S, sigma, "auto", eigenvectors=V[:, swapped])
    assert not tv.verify(S, sigma * dtype(1 + 1e4 * np.finfo(dtype).eps), "auto")
    assert not tv.verify(S, sigma[[1, *range(1, len(sigma))]], "auto")


@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
@pytest.mark.parametrize("shape", [(8, 8), (16, 8), (4, 8)])
def test_vector_digits_never_overstate(shape, storage):
    (m, n), k = shape, min(shape)
    U, V = (la.hadamard(size)[:, :k] * 1.0 for size in shape)
    A, sigma = U * np.arange(1.0, k + 1) @ V.T, np.arange(1.0, k + 1) * np.sqrt(m * n)
    angles = 10.0 ** -np.arange(3, 3 + k)
    vectors = V + angles * la.hadamard(n)[:, np.arange(k) - 1]
    report = tv.verify(tv.singular_values_of(storage(A)), sigma, 4, eigenvectors=vectors)
    assert (report.vector_digits <= -np.log10(angles) + 1e-4).all()
    assert (report.vector_digits > -np.log10(angles) - 1.3).all()


def test_a_null_vector_of_a_wide_matrix_is_not_that_of_a_tiny_singular_value():
    S = tv.singular_values_of([[1, 0, 0], [0, 1e-20, 0]])
    assert not tv.verify(S, [1, 1e-20], eigenvectors=np.eye(3)[:, [0, 2]], min_vector_digits=1)


def test_the_roots_of_the_rounded_gram_matrix_fail():
    H = la.hilbert(9)
    S = tv.singular_values_of(H)
    assert tv.verify(S, la.svdvals(H), "auto")
    report = tv.verify(S, np.sqrt(np.abs(la.eigvalsh(H.T @ H))), "auto")
    assert (report.passed, "eigenvalue" in repr(report)) == (False, False)
    assert "square roots" in opening(tv.verify(S, la.svdvals(H) ** 2))


@pytest.mark.parametrize("engine", ["auto", "sparse"])
@pytest.mark.parametrize("is_wide", [False, True])
def test_claims_name_the_value_that_was_skipped(is_wide, engine):
    n = 300
    D = sp.diags_array([-1.0, 1], offsets=[0, -1], shape=(n + 1, n))
    S, sigma = (
        tv.singular_values_of(D.T if is_wide else D),
        2 * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2)),
    )
    for values, claim in (
        (sigma[-4:], {"which": "largest"}),
        (sigma[:4], {"which": "smallest"}),
        (sigma[100:103], {"target": sigma[101]}),
        (sigma[:4], {"region": tv.Disc(0, sigma[3] * 1.1)}),
        (sigma[50:54], {"region": tv.Box(re=(sigma[50] - 1e-4, sigma[53] + 1e-4))}),
    ):
        assert tv.verify(S, values, engine=engine, **claim).passed
        report = tv.verify(S, np.delete(values, 1), engine=engine, **claim)
        assert [complex(z) for z in report.missing] == pytest.approx([values[1]])
    assert tv.verify(S, sigma[[7, 90]], partial=True, engine=engine).passed


def test_svds_passes_with_its_vectors():
    A = sp.random_array((400, 250), density=0.02, rng=np.random.default_rng(0))
    _, sigma, Vh = svds(A, 4, random_state=0)
    options = {"which": "largest", "engine": "sparse"}
    report = tv.verify(tv.singular_values_of(A), sigma, eigenvectors=Vh.T, **options)
    assert report.passed
    assert "none missing" in opening(report)
    assert "the 4 largest singular values" in opening(report)
    assert (report.vector_digits.min() > 10, report.rank) == (True, None)
    assert report.norm == pytest.approx(la.norm(A.toarray(), 2), rel=1e-14)
    assert not tv.verify(tv.singular_values_of(A), sigma, eigenvectors=Vh[::-1].T, **options)


def test_the_norm_the_condition_and_the_rank():
    A = np.diag([4, 2.0**-10, 2.0**-60])
    report = tv.verify(tv.singular_values_of(A))
    assert (report.norm, report.condition_number, report.rank) == (4, 2.0**62, 2)
    assert tv.verify(tv.singular_values_of(np.ones((2, 3)))).condition_number == np.inf
    assert tv.verify(A).norm is None
    S = tv.singular_values_of(la.hilbert(8))
    coarse = tv.verify(S, la.svdvals(la.hilbert(8)), 2, reference=tv.reference_spectrum(S, 4))
    assert "2-norm 1.7, condition number 1.53e+10," in repr(coarse)
    assert "number 1e+600" in repr(tv.verify(tv.singular_values_of(np.diag([1e300, 1e-300]))))


@pytest.mark.parametrize("engine", ["auto", "sparse"])
def test_claims_that_reach_down_to_zero(engine):
    S = tv.singular_values_of(sp.csr_array(np.eye(40, 30) * np.arange(1, 31)))
    assert tv.verify(S, [1, 2, 3], target=1.1, engine=engine).passed
    assert not tv.verify(S, [1, 3], target=1.1, engine=engine).passed
    S = tv.singular_values_of(np.diag([0, 0, 1, 5.0]))
    assert len(tv.verify(S, [1], region=tv.Box(re=(0, 2))).missing) == 2


def test_rounded_zeros_pass_with_the_automatic_atol():
    A = matrix("nearly deficient", (7, 5))
    S = tv.singular_values_of(A)
    assert "only rounded zeros fail" in opening(tv.verify(S, la.svdvals(A) * [1, 1, 0, 0, 0]))
    assert tv.verify(S, la.svdvals(A), atol="auto").rank == 2


def test_they_are_no_polynomial(tmp_path):
    S = tv.singular_values_of(np.eye(2))
    for call in (
        tv.polyeig,
        tv.check_stability,
        tv.MatrixPolynomial,
        lambda S: tv.save(tmp_path / "S.npz", S),
    ):
        with pytest.raises(tv.InputError, match="are for verify"):
            call(S)
    tv.save(tmp_path / "proved.json", tv.reference_spectrum(S))
    reference = tv.load_reference(tmp_path / "proved.json")
    assert tv.verify(S, [1, 1], reference=reference).passed
    with pytest.raises(tv.InputError, match="different problem"):
        tv.verify(np.eye(2), [1, 1], reference=reference)
    with pytest.raises(tv.InputError, match="2×2 matrix has 2"):
        tv.verify(S, [1])


def test_singular_values_that_are_given_as_eigenvalues_are_named_before_the_proof(caplog):
    A = matrix("plain", (40, 40))
    with caplog.at_level(logging.WARNING, "tropverify"):
        tv.verify(A, la.eigvals(A))
        tv.verify(np.abs(A), np.abs(la.eigvals(np.abs(A))))
        assert not caplog.text
        report = tv.verify(A, la.svdvals(A))
    assert "singular_values_of(A)" in caplog.text
    assert "singular_values_of(A)" in opening(report)


def test_the_commands(cli, tmp_path):
    A = matrix("plain", (9, 5))
    _, sigma, Vh = la.svd(A)
    (tmp_path / "in").mkdir()
    np.save("in/a.npy", A)
    scipy.io.mmwrite("a.mtx", sp.coo_array(A))
    np.savetxt("a.txt", A.T)
    np.savetxt("in/a.eig.txt", sigma)
    np.save("V.npy", Vh.T)
    assert "--svd" in cli("verify", "in/a.npy", "-e", "in/a.eig.txt").err
    for name in ("a.mtx", "a.txt"):
        assert cli("verify", name, "--svd", "-e", "in/a.eig.txt").status == 0
    ran = cli(
        "verify",
        "in/a.npy",
        "--svd",
        "-e",
        "in/a.eig.txt",
        "--eigenvectors",
        "V.npy",
        "--json",
        "--report",
        "a.html",
    )
    assert (ran.status, ran.json["rank"], min(ran.json["vector_digits"]) > 13) == (0, 5, True)
    assert ran.json["condition_number"] == pytest.approx(np.linalg.cond(A))
    assert cli("reference", "a.mtx", "--svd").out.startswith("5 singular values, proved")
    assert cli("batch", "in", "--svd", "--out", "b.jsonl", "-j", 1).status == 0
    np.savetxt("in/a.eig.txt", sigma[::-1] + 1e-6)
    assert cli("batch", "in", "--svd", "--out", "c.jsonl", "-j", 1).status == 1
    for command in (
        ["stability"],
        ["solve"],
        ["roots"],
        ["verify", "--compare"],
        ["verify", "--pencil"],
    ):
        assert cli(*command, "a.mtx", "--svd").status == 2


def test_right_eigenvalues_of_both_signs_are_not_taken_for_singular_values(caplog):
    for seed in range(20):
        diagonal = np.random.default_rng(seed).permutation(np.arange(-20, 20) + 0.5)
        A = np.diag(diagonal) + np.eye(40, k=1) / 8
        assert tv.verify(A, [19.5, 18.5], which="rightmost").passed
    assert "singular values" not in caplog.text
