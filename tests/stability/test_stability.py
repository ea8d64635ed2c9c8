"""Planted spectra on either side of the edge. None may ever be called stable wrongly."""

import json
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import tropverify as tv
from tests.engines.sparse_models import floats, membrane, toeplitz, with_spectrum
from tests.engines.test_sparse_trust import LIES
from tropverify.engines.sparse import engine as sparse
from tropverify.engines.task import Task
from tropverify.kernel.certificate import Spectrum
from tropverify.kernel.claims.regions import Exterior
from tropverify.kernel.verdict import stability as kernel
from tropverify.kernel.verdict.damping import Structure
from tropverify.reference import as_reference
from tropverify.stability.check import criterion_from
from tropverify.testing import assert_stable

ENGINES = ["auto", "sparse"]


def background(seed, count=60):
    rng = np.random.default_rng(seed)
    return -(10 ** rng.uniform(-1, 1, count)) * np.exp(1j * rng.uniform(0, 1.2, count))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("side", [1, -1])
def test_a_pair_at_a_million_times_the_frequency(engine, seed, side):
    hidden = (2.0**-seed if side > 0 else -1e4) + 1e7j
    check = tv.check_stability(with_spectrum([*background(seed), hidden], seed), engine=engine)
    assert (check.outcome, bool(check)) == (("unstable", False) if side > 0 else ("stable", True))
    assert floats(check.unstable) == pytest.approx(
        [hidden, hidden.conjugate()] * (side > 0), rel=1e-15
    )
    assert check.reach == np.inf
    assert (check.failure_probability > 0) == (engine == "sparse")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("margin", [0, 2.0**-5])
@pytest.mark.parametrize("frequency", [0, 3j])
@pytest.mark.parametrize(
    ("offset", "outcome"), [(1e-10, "unstable"), (-1e-10, "stable"), (0, "marginal")]
)
def test_an_eigenvalue_beside_the_edge(engine, margin, frequency, offset, outcome):
    near = complex(offset - margin + frequency)
    A = with_spectrum([*(background(1, 30) - margin), near])
    check = tv.check_stability(A, margin=margin, engine=engine)
    assert check.outcome == outcome
    named = floats(check.unstable + check.marginal).tolist()
    assert all(min(abs(z - near), abs(z - near.conjugate())) < 1e-15 for z in named)
    assert len(check.marginal) == (outcome == "marginal") * (1 + bool(frequency))
    assert check.nearness < (1e-59 if engine == "auto" else 1e-14)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("direction", [1, -1, 1j])
@pytest.mark.parametrize(
    ("offset", "outcome"), [(1e-10, "unstable"), (-1e-10, "stable"), (0, "marginal")]
)
def test_discrete_time(engine, direction, offset, outcome):
    A = with_spectrum([*background(2, 30) / 12, complex((1 + offset) * direction)])
    assert tv.check_stability(A, discrete=True, engine=engine).outcome == outcome
    assert tv.check_stability(A, discrete=True, margin=0.01, engine=engine).outcome == "unstable"


def test_sixty_digits_decide_what_sixteen_cannot():
    assert tv.check_stability(["1", "1e-40", "1"]).outcome == "stable"
    assert tv.check_stability(["1", "-1e-40", "1"]).outcome == "unstable"
    assert "rounded entries" in tv.check_stability(["1", "1e-40", "1"]).verdict
    assert tv.check_stability([2, 0, 1]).nearness < 1e-59


@pytest.mark.parametrize(("value", "outcome"), [(-0.5 + 2j, "stable"), (0.5 + 2j, "unstable")])
def test_constraints_need_no_reach(value, outcome):
    """Constraints of index two, as in an incompressible flow, on unknowns of their own."""
    A = with_spectrum([*background(3) - 1, value])
    n, m = A.shape[0], 20
    D = toeplitz(m, 0.25, 1, 0)
    whole = sp.block_array(
        [[A, sp.eye_array(n, m), None], [None, -sp.eye_array(m), D.T], [None, D, None]]
    )
    P = tv.pencil(whole, sp.diags_array([1.0] * (n + m) + [0] * m))
    check = tv.check_stability(P, engine="sparse")
    assert check.outcome == tv.check_stability(P).outcome == outcome
    assert check.reach == np.inf
    reference = tv.reference_spectrum(P, 16, "sparse", which="rightmost", k=2)
    assert (reference.reach, reference.region.is_bounded) == (np.inf, False)
    assert floats(reference.eigenvalues) == pytest.approx([value.conjugate(), value])
    for values in ([value, value.conjugate()], [value, -1]):
        report = tv.verify(P, values, which="rightmost", engine="sparse")
        assert (report.passed, report.allowances) == (values[1] != -1, ())
    assert tv.verify(P, [], region=tv.Box(re=(0, None)), engine="sparse").passed == check.stable


@pytest.mark.parametrize("lie", LIES)
def test_a_lying_solver_never_gives_stable(lie):
    A = sp.block_diag([-membrane(12)[0], [[2.0**-7]]]) + sp.eye_array(145, k=3) / 64
    rng = np.random.default_rng(0)
    try:
        check = tv.check_stability(A, engine="sparse", factorize=lambda A: LIES[lie](A, rng))
    except tv.CertificationError:
        assert lie != "vandal"
    else:
        assert floats(check.unstable).tolist() == [2.0**-7]


def test_light_damping():
    """With C = aM + bK, a mode of K - ω²M has Re λ = -(a + bω²)/2."""
    K, M, spectrum = membrane(20)
    P, least = [K, 2.0**-20 * M + 2.0**-14 * K, M], (2.0**-20 + 2.0**-14 * float(spectrum[0])) / 2
    check = tv.check_stability(P, margin=0.99 * least, engine="sparse")
    assert (check.stable, check.eigenvalues) == (True, ())
    assert tv.check_stability([-A for A in P], engine="sparse").stable
    assert tv.check_stability(P, margin=1.01 * least, engine="sparse").outcome == "unstable"
    spin = toeplitz(400, -1, 0, 1)
    assert tv.check_stability([K, P[1] + spin, M], engine="sparse").stable
    assert tv.check_stability([K, spin, M], engine="sparse").outcome == "marginal"
    for unstable in ([K - M / 64, P[1], M], [K, P[1] - 2.0**-18 * M, M]):
        assert tv.check_stability(unstable, engine="sparse").outcome == "unstable"


def test_the_kernel_takes_only_the_proofs_of_its_own_conditions():
    K, M, _ = membrane(6)
    good, bad = tv.MatrixPolynomial([K, M, M]), tv.MatrixPolynomial([K, K - M / 4, M])
    criterion = criterion_from(False, 0)
    structure = Structure(good, criterion)
    proofs = [sparse.prove_definite(own, Task(16), []) for own in structure.conditions(1.0)]
    certificate = structure.certified(1.0, proofs, None)
    assert kernel.outcome_of(good, criterion, certificate).word == "stable"
    with pytest.raises(tv.CertificationError, match=r"no certificate|not definite"):
        Structure(bad, criterion).certified(1.0, proofs, None)
    part = sparse.prove(good, Task(16, partial=True, values=np.array([-0.1 + 0j])))[0]
    assert not kernel.outcome_of(good, criterion, part).word


def test_a_damper_on_one_unknown_is_declined_with_a_reach_that_serves():
    K, M, _ = membrane(24)
    P = [K + toeplitz(576, 0, 1, 0) * np.linspace(0, 1, 576), M * (np.arange(576) % 7 == 0) / 64, M]
    P[1] = sp.diags_array(P[1].diagonal())
    with pytest.raises(tv.CertificationError, match="A band of frequencies") as declined:
        tv.check_stability(P, engine="sparse")
    top = str(declined.value).split("reach=")[1].split()[0]
    check = tv.check_stability(P, engine="sparse", reach=top)
    assert (check.stable, check.reach) == (True, float(top))


@pytest.mark.parametrize("name", ["hospital", "cd_player", "disk_brake100"])
def test_nlevp(shared, name):
    known = json.loads((shared / "nlevp" / f"{name}.spectrum.json").read_text())
    is_stable = all(float(re) < 0 for re, _ in known["nonzero_finite"]) and not known["zero"]
    P = tv.load(shared / "nlevp" / f"{name}.mat")
    outcomes = {tv.check_stability(P, engine=engine).outcome for engine in ENGINES}
    assert outcomes == {"stable" if is_stable else "unstable"}


@pytest.mark.parametrize(
    "options",
    [
        {"neutral": -1},
        {"neutral": 0.5},
        {"reach": 0},
        {"reach": 1, "discrete": True},
        {"reach": 1, "margin": -2},
        {"margin": 1j},
        {"margin": "x"},
        {"margin": 10**400},
        {"margin": 1, "discrete": True},
        {"engine": "x"},
    ],
)
def test_bad_options(options):
    with pytest.raises(tv.InputError):
        tv.check_stability([1, 1], **options)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_singular_polynomial_has_no_stability(engine):
    with pytest.raises(tv.SingularPolynomialError):
        tv.check_stability([np.diag([1.0, 0]), np.diag([1.0, 0])], engine=engine)


def test_assert_stable():
    assert assert_stable([2, 3, 1]).stable
    with pytest.raises(AssertionError, match="MARGINAL"):
        assert_stable([2, 3, 1], margin=1)


def test_the_command(cli):
    np.savetxt("A.txt", [[-0.5, 2], [-2, -0.5]])
    ran = cli("stability", "A.txt", "--plot", "poles.png")
    assert (ran.status, ran.out.splitlines()[0]) == (0, "STABLE: every eigenvalue has Re λ < 0")
    assert Path("poles.png").stat().st_size
    assert cli("stability", "A.txt", "--margin", "0.5").status == 1
    ran = cli("stability", "A.txt", "--discrete", "--json", "--plot", "poles.svg")
    assert (ran.status, ran.json["outcome"], ran.json["stable"]) == (1, "unstable", False)
    assert sorted(float(z["im"]) for z in ran.json["unstable"]) == [-2, 2]
    assert cli("stability", "A.txt", "--margin", "1i").status == 2


def test_batch(cli):
    Path("plants").mkdir()
    for name, pole in (("a", -0.5), ("b", 0.5)):
        np.save(f"plants/{name}.npy", [[pole, 1], [0, -0.25]])
    command = ["batch", "plants", "--out", "r.jsonl", "--stability", "-j", 1]
    ran = cli(*command)
    records = map(json.loads, Path("r.jsonl").read_text().splitlines())
    assert (ran.status, [record["outcome"] for record in records]) == (1, ["stable", "unstable"])
    assert "UNSTABLE: 1 eigenvalue" in ran.out
    assert cli(*command, "--discrete", "--factorize", "superlu").status == 0
    assert cli(*command, "--which", "SM").status == cli(*command[:4], "--discrete").status == 2


def with_a_far_mode(scale=1.0):
    """A singular leading coefficient, and the eigenvalue 16384·scale, which no row shows."""
    U = np.array([[1.0, 1], [1, -1]])
    A = [-toeplitz(60, -1, 2.01, -1), U @ np.diag([-1.0, 1]) @ U, [[-1, 0.5], [0.5, -1]]]
    B = [sp.eye_array(60), U @ np.diag([1, 2.0**-14]) @ U, [[1, 0], [0, 0]]]
    return tv.pencil(scale * sp.block_diag(A), sp.block_diag(B))


def test_the_reach_passes_a_far_mode_and_the_claims_own_edge():
    P, options = with_a_far_mode(), {"engine": "sparse"}
    assert floats(tv.check_stability(P, **options).unstable).tolist() == [16384]
    assert not tv.check_stability(with_a_far_mode(2.0**-12), discrete=True, **options).stable
    assert not tv.verify(P, [], region=tv.Box(re=(1e4, None)), **options).passed
    with suppress(tv.CertificationError):  # its mass is ill conditioned, so it may decline
        reference = tv.reference_spectrum(P, 20, which="rightmost", k=1, **options)
        assert floats(reference.eigenvalues).tolist() == [16384]


def test_a_reference_has_no_region_beyond_its_reach():
    spectrum = Spectrum((), 0, 16, "", tv.Box(re=(100, None)), reach=Fraction(100))
    for region in (spectrum.region, Exterior(Fraction(1)), tv.Disc(0, 1)):
        with pytest.raises(tv.CertificationError, match="no box lies within"):
            as_reference(spectrum._replace(region=region), "sparse")


def test_a_split_block_is_not_called_the_nearest():
    A = sp.block_diag([-toeplitz(60, -1, 2.01, -1), -5 * sp.eye_array(10)])
    assert "nearest" not in repr(tv.check_stability(A, engine="sparse"))


@pytest.mark.parametrize(
    ("diagonal", "above", "below"), [(1e-200, 1e200, -1e200), (1, 1e308, 1e308)]
)
def test_damping_that_overflows_proves_nothing(diagonal, above, below):
    C = sp.csr_array([[diagonal, above], [below, diagonal]])
    P = tv.MatrixPolynomial([np.eye(2), C, np.eye(2)])
    with pytest.raises(tv.CertificationError, match="not definite"):
        Structure(P, criterion_from(False, 0)).conditions(1.0)


@pytest.mark.parametrize(
    ("margin", "edge"), [("1e-100", "1 - 1e-100"), (0.01, "1 - 0.01"), (-0.1, "1 + 0.1")]
)
def test_a_margin_is_printed_as_it_was_typed(margin, edge):
    check = tv.check_stability(np.diag([0.5, 2]), discrete=True, margin=margin)
    assert f"has |λ| > {edge};" in check.verdict
