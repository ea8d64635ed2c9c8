"""Problems that are hard on float64, which the sparse engine must still answer."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import tropverify as tv
from benchmarks.planted import DIGITS, planted
from tests.engines.sparse_models import assert_holds, cosines, floats, membrane, mp, toeplitz
from tropverify.engines import choice, exact
from tropverify.engines.sparse import ways
from tropverify.kernel.driver import proving


def assert_decided(P, right, wrong, lost, **claim):
    """The right list passes, and the other fails for the lack of one eigenvalue."""
    claim = {"engine": "sparse"} | claim
    assert tv.verify(P, right, **claim).passed
    report = tv.verify(P, wrong, **claim)
    assert not report.passed
    assert floats(report.missing) == pytest.approx([lost], rel=1e-7)


# Graded, triangular, non-normal, defective and descriptor, with discs and with half-planes.
@pytest.mark.filterwarnings("ignore:nothing is proved beyond")
@pytest.mark.parametrize("seed", [0, 17, 22, 24, 38, 45, 56, 58, 64, 73, 91, 175, 196, 11, 270])
def test_planted_problems(seed):
    problem = planted(seed)
    report = tv.verify(
        problem.matrices, problem.computed(), DIGITS, engine="sparse", **problem.claim
    )
    assert report.passed
    discs = zip(report.reference.eigenvalues, report.reference.radii, strict=True)
    holders = np.array([[abs(c - mp.mpc(z)) <= r for z in problem.wanted] for c, r in discs])
    assert (holders.sum(axis=0) >= np.equal.outer(*[problem.wanted] * 2).sum(axis=0)).all()


def test_skip_over_many_fixed_rows():
    (K, M, spectrum), ones = membrane(20), sp.eye_array(400)
    P = tv.pencil(sp.block_diag([K, ones / 1024]), sp.block_diag([M, ones]))
    values = floats(spectrum[:5])
    assert_decided(P, values[:4], values[1:], values[0], which="smallest", skip=400)


@pytest.mark.parametrize("mass", [[[2, 1], [1, 2]], [[1, 0], [0, 1]]])
@pytest.mark.parametrize("zeros", [2, 150])
def test_a_target_beside_many_zeros(mass, zeros):
    pairs = [np.array([[1.0, -1], [-1, 1]]) * (3 + j) for j in range(150)]
    P = tv.pencil(sp.block_diag(pairs), sp.block_diag([mass] * 150))  # 0 and 6 + 2j
    right, wrong = [6, 8] + [1e-14] * zeros, [6] + [1e-14] * zeros + [0 if zeros < 150 else 10]
    assert_decided(P, right, wrong, 8, target=4.1, atol=1e-6)


def test_a_crowd_just_beyond_the_claim_stays_outside():
    K = sp.block_diag([toeplitz(3, 1, 30, 1), [[1.5]]] + [[[1, 2], [0.5, 1]]] * 300)
    M = sp.block_diag([sp.eye_array(4)] + [[[-1, 0], [0, -1]]] * 300)  # 300 times 0 and -2
    values = floats([30 + 2 * c for c in cosines(3, 3)])
    assert_decided(tv.pencil(K, M), values, [*values[:2], 1.5], values[2], target=60)


def test_tiny_eigenvalues_need_only_atol():
    """A dimerized chain has two edge states, at about ± ratio^cells."""
    chains = [np.resize([ratio, 1.0], 119) for ratio in (2.0**-1, 2.0**-2, 2.0**-3, 0.875)]
    H = sp.block_diag([sp.diags_array([b, b], offsets=[-1, 1]) for b in chains])
    whole = tv.reference_spectrum(sp.diags_array([chains[3]] * 2, offsets=[-1, 1]), 20)
    values = floats(whole.eigenvalues[:4])
    right, wrong = [0] * 6 + [*values[:2]], [0] * 6 + [values[0], values[2]]
    assert_decided(H, right, wrong, values[1], target=0, atol=1e-10)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("first", [[], [0.25, 0.5]])
def test_polyeig_on_a_diagonal_with_many_copies(first, refine):
    diagonal = np.array([*first, *[1.0] * 9000])
    solution = tv.polyeig(sp.diags_array(diagonal), k=6, which="smallest", refine=refine)
    assert solution.eigenvalues.tolist() == diagonal[:6].tolist()
    X = solution.right
    assert np.abs(diagonal[:, None] * X - X * diagonal[:6]).max() < 1e-14
    assert np.linalg.svd(X, compute_uv=False).min() > 0.9


def test_the_largest_beside_constraints():
    n, C = 400, sp.coo_array(([1.0], ([0], [150])), shape=(1, 400))
    P = tv.pencil(
        sp.block_array([[toeplitz(n, -1, 2, -1), C.T], [C, None]]), sp.diags_array([1.0] * n + [0])
    )
    values = floats(sorted(2 + 2 * c for m in (150, 249) for c in cosines(m, 3))[::-1])
    assert_decided(P, values[:2], values[[0, 2]], values[1], which="largest")


def test_a_half_plane_along_which_the_filter_stalls(monkeypatch):
    monkeypatch.delitem(ways.WAYS, "by a filter")
    damping = np.array([1, 2, 1, 2, 0.25, 2, 1, 2]) / 64
    K = sp.diags_array([np.arange(1, 9) ** 2 + damping**2, np.ones(7) / 8], offsets=[0, 1])
    P, first = [K, sp.diags_array(2 * damping), sp.eye_array(8)], -1 / 256 + 5j
    reference = tv.reference_spectrum(P, 16, "sparse", which="rightmost", k=2)
    assert_holds(reference, [first, first.conjugate()])
    assert_decided(
        P, [first, first.conjugate()], [first], first.conjugate(), region=tv.Box(re=(-0.01, None))
    )


def test_hidden_infinities_are_named_as_the_cause():
    rng = np.random.default_rng(0)
    U, V = rng.integers(-9, 10, (2, 12, 12))
    P = tv.pencil(U * np.arange(1, 13) @ V, U @ (np.eye(12, k=1) + np.diag([0] * 3 + [1] * 9)) @ V)
    with pytest.raises(tv.CertificationError, match="leading coefficient is singular"):
        tv.verify(P, [12], which="largest", engine="sparse")


def test_a_verdict_takes_no_more_digits_than_its_values_show():
    K, M, spectrum = membrane(30)
    P, errors = tv.pencil(K, M), np.array([1e-5, 2e-6, 1e-5, 0.9999e-4])
    report = tv.verify(P, floats(spectrum[:4]) * (1 + errors), 4, which="SM", engine="sparse")
    assert report.passed
    assert np.sort(report.digits) == pytest.approx(np.sort(-np.log10(errors)), abs=0.005)


def test_auto_goes_on_to_the_cheapest_that_is_left(monkeypatch):
    def declining(*_):
        raise tv.CertificationError("no start")

    K, M, spectrum = membrane(20)
    P, values = tv.pencil(K + sp.eye_array(400, k=1) * 2.0**-50, M), floats(spectrum[:3])
    assert tv.verify(P, values, which="SM").reference.engine == "newton"
    monkeypatch.setitem(
        choice.ENGINES, "newton", choice.ENGINES["newton"]._replace(prove=declining)
    )
    monkeypatch.setattr(exact, "certify_roots", lambda *_: pytest.fail("exact takes minutes"))
    assert tv.verify(P, values, which="SM").reference.engine == "sparse"


def test_penalties_go_to_the_sparse_engine_at_once():
    K, M, spectrum = membrane(24)
    K = sp.block_diag([K + sp.eye_array(576, k=1) * 2.0**-50, 1e30 * toeplitz(40, 0.25, 1, 0)])
    P = tv.pencil(K, sp.block_diag([M, toeplitz(40, 1, 4, 1)]))
    made = []
    options = {"which": "SM", "factorize": lambda A: made.append(1) or splu(A)}
    assert tv.verify(P, floats(spectrum[:3]), **options).passed
    assert made


@pytest.mark.parametrize("work", [lambda: [][0], lambda: np.zeros(2) + np.zeros(3)])
def test_a_bug_is_no_breakdown(work):
    with pytest.raises((IndexError, ValueError)), proving():
        work()


@pytest.mark.parametrize("work", [lambda: int(np.nan), lambda: np.linalg.inv(np.zeros((2, 2)))])
def test_a_breakdown_is_no_bug(work):
    with pytest.raises(tv.CertificationError, match="broke down"), proving():
        work()
