"""The sparse engine's routes beyond one disc, on spectra that are known by construction."""

import logging
import subprocess
import sys
import time
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from flint import acb
from scipy.sparse.linalg import splu

import tropverify as tv
from tests.engines.sparse_models import (
    assert_holds,
    cosines,
    floats,
    membrane,
    mp,
    spin_chain,
    toeplitz,
    with_spectrum,
)
from tests.engines.test_sparse_trust import LIES
from tropverify.display import cost, progress
from tropverify.engines.sparse import engine, filtering, no_lu, ways
from tropverify.kernel.claims.regions import Exterior
from tropverify.kernel.sparse import structure
from tropverify.kernel.sparse.domain import Domain
from tropverify.kernel.sparse.probes import ODDS
from tropverify.solvers.sparse import effort, factors, pardiso
from tropverify.solvers.sparse.ordering import ordering_of


@pytest.fixture
def without_an_lu(monkeypatch):
    """At the sizes of tests an LU is always quicker."""
    monkeypatch.setattr(effort, "lu_seconds", lambda *_: 1e9)
    monkeypatch.setattr(factors.Factors, "__init__", lambda *_: pytest.fail("it factored"))
    monkeypatch.setattr(effort, "announce", lambda *_: None)


def assert_each_deletion_is_named(P, values, **claim):
    claim |= {"engine": "sparse"}
    assert tv.verify(P, values, **claim).passed
    for j in range(len(values) - 1):
        report = tv.verify(P, np.delete(values, j), **claim)
        assert floats(report.missing) == pytest.approx([values[j]], rel=1e-12)


@pytest.mark.parametrize(("which", "sign"), [("SA", 1), ("LA", -1)])
@pytest.mark.usefixtures("without_an_lu")
def test_either_end_of_a_spin_chain(which, sign):
    H, energies = spin_chain(12)
    reference = tv.reference_spectrum(H, 25, "sparse", which=which, k=4)
    assert_holds(reference, [sign * e for e in energies], rank=lambda e: sign * e)
    assert floats(energies[2:4]).real.round(12).tolist() == [float(mp.nstr(energies[2], 13))] * 2
    assert_each_deletion_is_named(H, sign * floats(energies[:5]), which=which)


@pytest.mark.usefixtures("without_an_lu")
def test_a_diagonal_mass_and_symmetry_only_up_to_rounding():
    H, energies = spin_chain(10)
    roots = np.random.default_rng(0).uniform(1, 30, H.shape[0])
    A = sp.diags_array(roots) @ H @ sp.diags_array(roots / 3) * 3
    assert (A != A.T).nnz
    P = tv.pencil(A, sp.diags_array(roots**2))
    assert_each_deletion_is_named(P, floats(energies[:3]), which="SA")


@pytest.mark.parametrize("lost", range(3))
@pytest.mark.usefixtures("without_an_lu")
def test_an_eigensolver_that_loses_a_vector(monkeypatch, lost):
    (H, energies), whole, calls = spin_chain(10), no_lu.eigsh, []

    def lacking(A, k, **options):
        calls.append(k)
        values, X = whole(A, k + (len(calls) == 1), **options)
        return (np.delete(x, lost if len(calls) == 1 else [], axis=-1) for x in (values, X))

    monkeypatch.setattr(no_lu, "eigsh", lacking)
    monkeypatch.setattr(no_lu, "_TOO_NEAR", -np.inf)  # so that only the probes can notice
    assert_holds(tv.reference_spectrum(H, 16, "sparse", which="SA", k=4), energies, rank=float)
    assert len(calls) > 1


@pytest.mark.usefixtures("without_an_lu")
def test_the_largest_of_an_unsymmetric_matrix():
    values = [1, 0.5 + 0.75j, -0.875, *np.random.default_rng(0).uniform(-0.5, 0.5, 500)]
    assert_each_deletion_is_named(
        with_spectrum(values), np.array([1, 0.5 + 0.75j, 0.5 - 0.75j, -0.875]), which="largest"
    )


@pytest.mark.parametrize(("which", "sign"), [("rightmost", 1), ("leftmost", -1)])
def test_an_end_that_lies_far_from_zero(which, sign):
    values = sign * np.array([-0.25 + 4096j, -0.5, *-np.linspace(1, 50, 300)])
    wanted = np.array([values[0], values[0].conj(), values[1]])
    assert_each_deletion_is_named(with_spectrum(values), wanted, which=which)
    reference = tv.reference_spectrum(with_spectrum(values), 20, "sparse", which=which, k=2)
    assert_holds(reference, wanted, rank=lambda z: -sign * z.real)


@pytest.mark.parametrize("lie", LIES)
def test_a_lying_solver_never_empties_a_half_plane(lie):
    """Several of them hide the last unknown, which has the only eigenvalue there."""
    A, rng = sp.block_diag([-membrane(12)[0], [[2.0**-7]]]), np.random.default_rng(0)
    options = {"engine": "sparse", "factorize": lambda A: LIES[lie](A, rng)}
    try:
        report = tv.verify(
            A + sp.eye_array(145, k=3) / 64, [], region=tv.Box(re=(0, None)), **options
        )
    except tv.CertificationError:
        assert lie != "vandal"
    else:
        assert floats(report.missing).tolist() == [2.0**-7]


@pytest.mark.parametrize(
    "region",
    [tv.Disc(1 + 2j, 3), tv.Box(re=(0.5, None)), tv.Box(re=(None, -2)), Exterior(Fraction(3))],
)
@pytest.mark.parametrize("reach", [None, Fraction(40)])
def test_the_factors_of_a_step_bound_their_values_on_the_domain(region, reach):
    rng, domain = np.random.default_rng(0), Domain(region, reach, 1)
    z = rng.standard_cauchy(600) + 1j * rng.standard_cauchy(600)
    z, finite = z[[domain.depth(acb(point)) > 0 for point in z]], 0
    for p0, p1, q0, q1 in rng.standard_normal((40, 4)) + 1j * rng.standard_normal((40, 4)):
        # p₀A - p₁B = a(A - zB) + b(q₀A - q₁B)
        b = (p1 - p0 * z) / (q1 - q0 * z)
        most = domain.factors((p0, p1), (q0, q1))
        assert np.abs(p0 - b * q0).max() <= most[0]
        assert np.abs(b).max() <= most[1]
        finite += most[1] < np.inf
    assert finite > 3


def test_fixed_rows_are_split_off():
    K, M, spectrum = membrane(20)
    ones = sp.eye_array(500)
    for diagonal, known in ((1, [1] * 500), (0, [])):
        P = tv.pencil(sp.block_diag([K, ones]), sp.block_diag([M, diagonal * ones]))
        assert_holds(tv.reference_spectrum(P, 20, "sparse", which="SM", k=4), spectrum + known)
    P = tv.pencil(sp.block_diag([K, ones / 128]), sp.block_diag([M, ones]))
    lowest = [complex(spectrum[0]), 2.0**-7, 2.0**-7]
    assert tv.verify(P, lowest, which="SM", engine="sparse").passed
    report = tv.verify(P, floats(spectrum[:2]), which="SM", engine="sparse")
    assert floats(report.missing).tolist() == [2.0**-7]


def test_a_block_with_a_zero_diagonal_is_not_taken_for_a_constant():
    A = sp.block_diag([toeplitz(50, -1, 2, -1), sp.csr_array((9, 9))]) + sp.eye_array(59, k=9)
    with pytest.raises((tv.SingularPolynomialError, tv.CertificationError)):
        tv.reference_spectrum(
            tv.pencil(A, sp.diags_array([1.0] * 50 + [0] * 9)), 9, "sparse", k=1, which="SM"
        )


def with_a_crowd_of_zeros(m=14):
    """DᵀD has the eigenvalues of DDᵀ, which is a grid's Laplacian, and m(m + 2) zeros."""
    step, eye = sp.eye_array(m, m + 1) - sp.eye_array(m, m + 1, k=1), sp.eye_array(m)
    D = sp.hstack([sp.kron(step, eye), sp.kron(eye, step)])
    S = sp.eye_array(D.shape[1]) + sp.eye_array(D.shape[1], k=1) / 4
    line = [2 - 2 * c for c in cosines(m, m)]
    return tv.pencil(S.T @ D.T @ D @ S, S.T @ S), floats(sorted(a + b for a in line for b in line))


def test_the_lowest_above_a_crowd_of_zeros():
    P, values = with_a_crowd_of_zeros()
    assert_each_deletion_is_named(P, values[:4], which="SM", region=tv.Box(re=(0.01, None)))


def test_a_list_with_one_of_a_crowd_of_zeros():
    P, values = with_a_crowd_of_zeros()
    options = {"atol": "auto", "engine": "sparse"}
    assert tv.verify(P, [1e-15, -1e-15], which="SM", **options).passed
    assert tv.verify(P, [1e-15, *values[:3]], partial=True, **options).passed
    assert tv.verify(P, [1e-15, *values[:3]], target=0.14, **options).passed
    report = tv.verify(P, [1e-15, *values[:2]], target=0.14, **options)
    assert floats(report.missing) == pytest.approx([values[2]])
    assert not tv.verify(P, [1e-15, values[0]], which="SM", **options).passed


def test_vectors_that_are_not_null_or_not_independent_prove_no_zeros():
    P = tv.pencil(sp.diags_array([0.0, 0, 3, 5]))
    assert structure.radius_of_zeros(P, 1.0, np.eye(4)[:, :2]) < 1e-13
    assert structure.radius_of_zeros(P, 1.0, np.eye(4)[:, :3]) >= 3
    with pytest.raises(tv.CertificationError, match="not independent"):
        structure.radius_of_zeros(P, 1.0, np.eye(4)[:, [0, 1, 1]])


def test_an_indefinite_mass_gets_no_real_segment():
    K, M, _ = membrane(8)
    P = tv.pencil(sp.block_diag([K, [[1, 0], [0, -1]]]), sp.block_diag([M, [[1, 2], [2, 1]]]))
    with pytest.raises(tv.CertificationError, match="not definite"):
        engine.prove_definite(structure.mass_of(P, 0.0), engine.Task(16), [])


def test_convection_against_its_closed_form():
    n, c = 500, 200 / 1002
    A = toeplitz(n, -1 - c, 2, -1 + c)
    root = mp.sqrt(mp.mpf(-1 - c) * mp.mpf(-1 + c))
    reference = tv.reference_spectrum(A, 20, "sparse", which="SM", k=6)
    assert_holds(reference, [2 - 2 * root * cosine for cosine in cosines(n, 6)])


@pytest.mark.parametrize("name", factors.SOLVERS)
@pytest.mark.parametrize("twist", [0, 0.25, 0.25j])
def test_each_solver_by_name(name, twist):
    if name == "pardiso" and pardiso.library() is None:
        pytest.skip("PARDISO is not installed")
    A = toeplitz(6000, -1 - twist / 1024, 2, -1)
    root = mp.sqrt(mp.mpc(1 + twist / 1024))
    reference = tv.reference_spectrum(A, 16, "sparse", which="SM", k=1, factorize=name)
    assert_holds(reference, [2 - 2 * root * c for c in cosines(6000, 100)])


def test_superlus_limit_is_named():
    with pytest.raises(tv.CertificationError, match="32-bit"):
        factors.check_superlu_size(13_000_000, 40_000_000)


@pytest.mark.parametrize("refine", [False, True])
def test_polyeig_gives_orthogonal_vectors_at_a_double_eigenvalue(refine):
    K, M, spectrum = membrane(30)
    solution = tv.polyeig(tv.pencil(K, M), which="SM", k=6, refine=refine)
    gram = solution.right.conj().T @ M @ solution.right
    assert solution.eigenvalues == pytest.approx(floats(spectrum[:6]), rel=1e-11)
    assert np.abs(gram - np.diag(gram.diagonal())).max() < 1e-12 * np.abs(gram).max()
    assert solution.backward_errors.max() < 1e-13


def test_polyeig_finds_the_rightmost_of_a_large_problem():
    values = [-0.25 + 4096j, *-np.linspace(1, 50, 7000)]
    found = tv.polyeig(with_spectrum(np.array(values)), which="rightmost", k=2).eigenvalues
    assert found == pytest.approx([values[0].conjugate(), values[0]], rel=1e-14)


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (
            "0::/a/b",
            {"a/memory.max": "3000", "a/b/memory.max": "max", "memory.max": "9000"}
            | {"a/memory.current": "2500", "a/memory.stat": "anon 2000\ninactive_file 500"},
        ),
        (
            "4:cpu,memory:/a/b\n3:pids:/c",
            {"memory/a/b/memory.limit_in_bytes": "3000", "memory/memory.limit_in_bytes": "9000"}
            | {
                "memory/memory.usage_in_bytes": "8500",
                "memory/memory.stat": "total_active_file 500",
            },
        ),
    ],
)
def test_nested_cgroups_of_both_versions(monkeypatch, tmp_path, groups, files):
    for name, text in {**files, "own": groups}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cost, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cost, "_OWN_GROUPS", tmp_path / "own")
    assert min(cost._room_in_cgroups(100)) == 1000  # the others in the group use the rest
    assert min(cost._room_in_cgroups(2900)) == 100


@pytest.mark.parametrize("name", ["newton", "hermitian", "exact", "mpmath", "sparse"])
def test_a_timeout_ends_any_engine(name):
    K, M, spectrum = membrane(4)
    with pytest.raises(tv.CertificationError, match="timeout of 1e-09 seconds"):
        tv.verify(tv.pencil(K, M), floats(spectrum[:1]), which="SM", engine=name, timeout=1e-9)


@pytest.mark.parametrize("command", ["verify", "reference", "solve", "stability"])
def test_the_options_of_a_run(cli, command):
    np.savetxt("A.txt", [[-1, 2], [0, -3]])
    assert cli(command, "A.txt", "--factorize", "superlu", "--timeout", 100).status == 0
    assert "superlu" in cli(command, "A.txt", "--factorize", "mumps").err
    assert cli(command, "A.txt", "--timeout", -1).status == 2


def test_a_long_call_says_what_it_is_doing(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 0.01)

    def slow(A):
        while not any("sparse LU" in record.message for record in caplog.records):
            time.sleep(0.01)
        return splu(A)

    with caplog.at_level(logging.WARNING, "tropverify"):
        tv.reference_spectrum(
            membrane(8)[0], 9, "sparse", which="SM", k=1, factorize=slow, timeout=50
        )
    assert "still at this step: sparse LU" in caplog.text


def test_a_crowded_end_is_declined(monkeypatch):
    monkeypatch.setattr(filtering, "MOST_KNOWN", 3)
    monkeypatch.delitem(ways.WAYS, "by discs within a circle")
    A = with_spectrum(np.arange(-100.5, 8) + 1j)
    with pytest.raises(tv.CertificationError, match=r"more than 3 eigenvalues.*bounded"):
        tv.reference_spectrum(A, 9, "sparse", region=tv.Box(re=(0, None)))


def test_jobs_in_a_script_without_a_guard(tmp_path):
    script = """
import logging, numpy as np, scipy.sparse as sp, threadpoolctl, tropverify as tv
A = sp.diags_array([np.arange(1.0, 901), np.ones(899) / 8], offsets=[0, 1])
tv.polyeig(1, 1)
state = lambda: [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
before = state()
found = tv.reference_spectrum(A, 9, "sparse", region=tv.Box((0.5, 320.5), (-1, 1)), jobs=2)
print(len(found.eigenvalues), state()[: len(before)] == before)
"""
    (tmp_path / "script.py").write_text(script)
    ran = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True
    )
    assert ran.stdout == "320 True\n"


def test_the_gap_at_a_crowd_fails_no_right_list_and_hides_no_eigenvalue():
    blocks = [np.array([[1.0, -1], [-1, 1]]) * (3 + j) for j in range(150)]
    K = sp.block_diag([*blocks, [[-2, -1], [-1, 20]]])  # 150 zeros, -1, and positive ones
    P = tv.pencil(K, sp.block_diag([[[2, 1], [1, 2]]] * 151))
    assert tv.verify(P, [-1, 0, 0], target=-10, atol=1e-6, engine="sparse").passed
    for values, target, atol in (([-1, 0, 0], -10, None), ([0, 0, 0], -1e7, "auto")):
        with pytest.raises(tv.CertificationError):
            tv.verify(P, values, target=target, atol=atol, engine="sparse")


def test_the_smallest_of_a_matrix_that_only_seems_semidefinite(monkeypatch):
    monkeypatch.setattr(effort, "_SECONDS_PER_PRODUCT", 0)
    reference = tv.reference_spectrum(toeplitz(200, -1, 0.5, -1), 16, "sparse", which="SM", k=3)
    assert_holds(reference, [0.5 - 2 * c for c in cosines(200, 200)])


def test_the_largest_of_a_long_unsymmetric_chain_take_few_factorizations():
    n, made = 3000, []
    A = toeplitz(n, -1 - 2.0**-10, 2.0, -1 + 2.0**-10)
    values = floats([2 + 2 * mp.sqrt(1 - 2.0**-20) * c for c in cosines(n, 3)]).real
    options = {"which": "largest", "factorize": lambda M: made.append(1) or splu(M)}
    assert tv.verify(A, values, 14, engine="sparse", **options).passed
    assert len(made) < 100
    assert_each_deletion_is_named(A, values, **options)


@pytest.mark.parametrize("per_node", [1, 3])
def test_the_unknowns_of_a_node_are_ordered_together(per_node):
    pytest.importorskip("pymetis")
    K = sp.kron(membrane(50)[0], np.ones((per_node, per_node)))
    order = ordering_of(tv.pencil(K)).order
    assert sorted(order) == list(range(K.shape[0]))
    assert not np.ptp(order.reshape(-1, per_node) // per_node, axis=1).any()
    fills = [
        splu(sp.csc_array(K + sp.eye_array(K.shape[0]))[o][:, o], "NATURAL").nnz
        for o in (order, slice(None))
    ]
    assert fills[0] < 0.8 * fills[1]


def test_the_draws_of_a_way_that_is_given_up_count_too(monkeypatch):
    K, M, spectrum = membrane(12)
    claim = {"region": tv.Box(re=(-1, float(spectrum[0] + spectrum[1]) / 2)), "engine": "sparse"}
    prove_definite, chances = ways.prove_definite, []

    def given_up(*arguments):
        chances.append(prove_definite(*arguments).spectrum.failure_probability)
        raise tv.CertificationError

    monkeypatch.setattr(ways, "prove_definite", given_up)
    reference = tv.reference_spectrum(tv.pencil(K, M), 16, **claim)
    assert_holds(reference, spectrum)
    assert reference.failure_probability >= chances[0] + ODDS[0].failure_probability


@pytest.mark.parametrize("value", [1e-17, -3e-20, 1e-15j])
def test_a_tiny_value_for_an_exact_zero_is_checked_by_itself(value):
    D = sp.csr_array(np.diff(np.eye(40), axis=0))
    assert tv.verify(D.T @ D, [value], partial=True, engine="sparse").passed
