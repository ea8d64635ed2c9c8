"""The sparse engine on problems with known spectra."""

import logging
import tracemalloc
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh, splu

import tropverify as tv
from tests import planted
from tests.engines.sparse_models import (
    assert_holds,
    cosines,
    floats,
    membrane,
    mp,
    roots,
    toeplitz,
)
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.reference import discs_of


def prove(P, digits=16, **claim):
    return tv.reference_spectrum(P, digits, "sparse", **claim)


def test_a_membrane_with_double_eigenvalues():
    K, M, spectrum = membrane(100)
    assert_holds(prove(tv.pencil(K, M), k=20, which="smallest"), spectrum)


def test_rayleigh_damping():
    K, M, spectrum = membrane(100)
    reference = prove([K, K / 8 + M / 1024, M], k=16, which="smallest")
    assert_holds(reference, [z for w in spectrum for z in roots(w / 8 + mp.mpf(1) / 1024, w)])


def test_an_unsymmetric_toeplitz_matrix():
    n, below = 10**4, -1 - 2.0**-12
    spectrum = [2 - 2 * mp.sqrt(-below) * c for c in cosines(n, 200)]
    assert_holds(prove(toeplitz(n, below, 2, -1), k=10, target=0), spectrum)


def test_a_gyroscopic_problem():
    n, K = 5000, toeplitz(5000, -1, 2, -1)
    G = sp.kron([[0, 2.0**-11], [-(2.0**-11), 0]], sp.eye_array(n))
    spectrum = [
        z for c in cosines(n, 30) for sign in (1j, -1j) for z in roots(sign * 2.0**-11, 2 - 2 * c)
    ]
    assert_holds(
        prove([sp.block_diag([K, K]), G, sp.eye_array(2 * n)], k=12, which="smallest"), spectrum
    )


def test_lagrange_multipliers():
    """They pin a string at two points, which cuts it in three."""
    lengths = [3000, 3400, 3700]
    n = sum(lengths) + 2
    C = sp.coo_array(([1.0, 1.0], ([0, 1], [3000, 6401])), shape=(2, n))
    P = tv.pencil(
        sp.block_array([[toeplitz(n, -1, 2, -1), C.T], [C, None]]),
        sp.diags_array([1.0] * n + [0, 0]),
    )
    assert_holds(
        prove(P, k=10, which="smallest"), [2 - 2 * c for m in lengths for c in cosines(m, 10)]
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind", ["simple", "multiple", "defective", "close", "complex", "infinite"]
)
def test_planted_problems_of_any_degree(kind, seed):
    P, finite, _ = planted.problem(kind, seed, 8, seed + 1)
    reference = prove(P, 30, region=tv.Disc(0, 2))
    inside = [z for z in finite if z.squared_modulus() <= 4]
    assert planted.holds(discs_of(reference), inside)


@pytest.mark.parametrize(
    ("which", "rank"),
    [("leftmost", lambda z: z), ("rightmost", lambda z: -z), ("largest", lambda z: -abs(z))],
)
def test_the_ends_of_a_hermitian_matrix(which, rank):
    spectrum = [1 - 2 * c for c in cosines(1500, 1500)]
    assert_holds(prove(toeplitz(1500, 1j, 1, -1j), k=4, which=which), spectrum, rank)


def test_an_end_far_from_gershgorins_bound():
    K = toeplitz(1200, -1, 2, -1)
    spectrum = [(2 - 2 * c) ** 2 for c in cosines(1200, 1200)]
    assert_holds(
        prove(K @ K - 2 * K, k=3, which="leftmost"),
        [z - 2 * mp.sqrt(z) for z in spectrum],
        lambda z: z,
    )


def free_string(n):
    return toeplitz(n, -1, 2, -1) - sp.diags_array([1.0] + [0] * (n - 2) + [1])


@pytest.mark.parametrize("degree", [1, 2])
def test_exact_zeros_are_proved_so(degree):
    K, identity = sp.block_diag([free_string(700), free_string(500)]), sp.eye_array(1200)
    reference = prove(
        tv.pencil(K) if degree == 1 else [K, 0 * K, identity], k=3 * degree, which="smallest"
    )
    assert reference.zero == 2 * degree
    assert abs(reference.eigenvalues[-1]) ** degree == pytest.approx(
        4 * np.sin(np.pi / 1400) ** 2, rel=1e-12
    )


def test_rigid_body_modes_of_a_quadratic():
    D = sp.diags_array([1.0, -1.0], offsets=[0, 1], shape=(59, 60))
    K = D.T @ sp.diags_array(np.random.default_rng(0).uniform(0.1, 1, 59)) @ D
    P = [K, 0.01 * K, sp.eye_array(60)]
    dense = tv.reference_spectrum(P, 45, "exact")
    assert_holds(prove(P, k=6, which="smallest"), dense.eigenvalues)
    report = tv.verify(
        P, floats(dense.eigenvalues[:6]) + 1e-13, which="smallest", atol="auto", engine="sparse"
    )
    assert (report.passed, report.by_atol) == (True, (0, 1))


@pytest.mark.parametrize("where", ["here", "processes", "cluster"])
def test_a_wide_band_is_cut_into_discs(request, where):
    n, means = 2000, {"jobs": 2} if where == "processes" else {}
    if where == "cluster":
        means = {"scheduler": request.getfixturevalue("cluster")[0]}
    level = logging.getLogger("distributed.client").level
    reference = prove(
        tv.pencil(toeplitz(n, -1, 2, -1), toeplitz(n, 1, 4, 1)),
        region=tv.Box((0.1, 0.2), (-0.001, 0.001)),
        **means,
    )
    inside = [z for c in cosines(n, n) if 0.1 <= (z := (1 - c) / (2 + c)) <= 0.2]
    assert len(reference.eigenvalues) == len(inside) > 150
    assert logging.getLogger("distributed.client").level == level
    assert_holds(reference, inside)


def test_an_empty_region():
    K, M, _ = membrane(80)
    report = tv.verify([K, M / 8, M], [], region=tv.Box((0, 0.02), (-0.02, 0.02)))
    assert (report.passed, report.reference.engine) == (True, "sparse")


def test_verify_names_a_missing_copy_and_says_what_it_risks():
    K, M, spectrum = membrane(90)
    values = floats(spectrum[:11])
    report = tv.verify(tv.pencil(K, M), np.delete(values, 2), which="smallest")
    assert (floats(report.missing), report.outside) == (pytest.approx([values[2]]), (9,))
    assert report.digits.min() > 15
    assert f"(failure probability ≤ {number_text(report.failure_probability, 1, 'up')})" in repr(
        report
    )


def test_partial_proves_scattered_values():
    n = 7000
    values = floats([2 - 2 * c for c in cosines(n, n)])[[0, 2, 3500, 6999]]
    report = tv.verify(toeplitz(n, -1, 2, -1), values * [1, 1, 1 + 1e-9, 1], partial=True)
    assert report.passed
    assert report.digits[2] == pytest.approx(9, abs=0.01)
    assert not tv.verify(toeplitz(n, -1, 2, -1), values[[0, 0]], partial=True).passed


def test_auto_keeps_the_deterministic_proof_while_it_is_quick():
    K, M, spectrum = membrane(15)
    report = tv.verify(tv.pencil(K, M), floats(spectrum[:3]), which="smallest")
    assert (report.passed, report.failure_probability) == (True, 0.0)


@pytest.mark.parametrize("claim", [{"which": "finite"}, {"region": tv.Box(im=(0, None))}, {}])
def test_a_claim_on_no_end_of_the_spectrum_is_refused_with_those_that_work(claim):
    with pytest.raises(tv.InputError, match=r"an order.*a target"):
        prove(toeplitz(10**4, -1.5, 2, -1), **claim)


def test_nothing_on_the_way_is_dense(cli, tmp_path):
    K, M, spectrum = membrane(70)
    np.save("e.npy", floats(spectrum[:3]))
    cli("--version")
    tracemalloc.start()
    try:
        tv.save("p.npz", tv.pencil(K, M))
        ran = cli(
            "verify", "p.npz", "-e", "e.npy", "--which", "smallest", "--report", "r.html", "--json"
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (ran.status, 0 < ran.json["failure_probability"] <= 2.0**-100) == (0, True)
    assert peak < 8 * 4900**2 / 2


@pytest.mark.parametrize("claim", [{"k": 6, "which": "smallest"}, {"region": tv.Disc(0, 0.0022)}])
def test_polyeig_by_shift_and_invert(claim):
    K, M, spectrum = membrane(90)
    P, expected = [K, -M + 0j], floats(spectrum[:6])
    solution = tv.polyeig(P, **claim)
    assert solution.eigenvalues == pytest.approx(expected, rel=1e-11)
    assert solution.backward_errors.max() < 1e-14
    refined = tv.polyeig(P, refine=True, **claim)
    assert refined.eigenvalues.tolist() == expected.tolist()
    assert refined.backward_errors.max() < 1e-15


def test_polyeig_gives_left_vectors_of_an_unsymmetric_quadratic():
    K, C = toeplitz(160, -1.01, 2, -1), toeplitz(160, 0.01, 0.02, 0)
    solution = tv.polyeig(K, C, sp.eye_array(160), k=4, target=0.3j)
    whole = tv.polyeig(K.toarray(), C.toarray(), np.eye(160), vectors=False).eigenvalues
    assert tv.variation(solution, sorted(whole, key=lambda z: abs(z - 0.3j))[:4]).value < 1e-9
    for z, y in zip(solution.eigenvalues, solution.left.T, strict=True):
        assert np.linalg.norm(y.conj() @ (K + z * C) + z * z * y.conj()) < 1e-12


def test_the_users_own_factorization_and_vectors():
    K, M, spectrum = membrane(60)
    values, vectors = eigsh(K.tocsc(), 8, M.tocsc(), sigma=0)
    solves = []

    def factorize(matrix):
        lu = splu(matrix)
        return lambda b: solves.append(b.ndim) or lu.solve(b)

    options = {"which": "smallest", "engine": "sparse", "factorize": factorize}
    assert tv.verify(tv.pencil(K, M), values, **options).passed
    assert solves.count(2) > 10  # it takes blocks, so it gets them
    assert tv.verify(tv.pencil(K, M), values, eigenvectors=vectors, **options).passed
    assert_holds(prove(tv.pencil(K, M), k=3, which="smallest", factorize=splu), spectrum)


def test_exact_entries_keep_their_digits():
    A = np.diag([Fraction(j, 3) for j in range(1, 41)]) + np.eye(40, k=1, dtype=int)
    assert_holds(prove(A, 35, k=3, which="smallest"), [mp.mpf(j) / 3 for j in range(1, 41)])


@pytest.mark.parametrize("rows", [1, 2])
def test_a_zero_without_an_integer_null_vector_is_never_called_missing(rows):
    A = np.random.default_rng(0).standard_normal((12, 12))
    A[:rows] = 0
    A[:rows, 0] = rows - 1  # a zero row, or two that are multiples of each other
    options = {"which": "smallest", "engine": "sparse"}
    if rows == 1:
        assert tv.verify(A, [0.0], **options).passed
    else:
        with suppress(tv.CertificationError):
            assert not tv.verify(A, [0.0], **options).missing
        assert tv.verify(A, [0.0], atol=1e-12, **options).passed


def test_a_double_zero_that_is_undecided_is_not_called_spurious():
    P = np.diag([0, 0, 1.0, 2]) + np.diag([0.3, 0, 0], 1)
    with suppress(tv.CertificationError):
        assert not tv.verify(P, [0, 0], which="smallest", engine="sparse").spurious
