"""The question that the user meant: neutral modes, rounding, a reach, and how a model is read."""

import runpy
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.linalg as la
import scipy.signal
import scipy.sparse as sp

import tropverify as tv
from tests.engines.sparse_models import floats, membrane, toeplitz
from tests.formats import exports
from tests.verdict.honest import turned

ENGINES = ["auto", "sparse"]


def opening(check):
    return "\n".join(repr(check).splitlines()[:2])


def network(seed, n=30):
    """Rates along a ring. Mass is conserved, and every other mode decays."""
    rates = np.random.default_rng(seed).uniform(0.1, 9, (2, n))
    J = np.roll(np.diag(rates[0]), 1, 0) + np.roll(np.diag(rates[1]), -1, 0)
    return J - np.diag(J.sum(axis=0))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_conservation_law_is_blamed_on_rounding_and_can_be_set_aside(seed, discrete, engine):
    A = np.eye(30) + network(seed) / 21 if discrete else network(seed)
    options = {"discrete": discrete, "engine": engine}
    check = tv.check_stability(A, **options)
    assert (check.fragile, "give neutral=1" in check.verdict) == (True, True)
    check = tv.check_stability(A, neutral=1, **options)
    assert (check.stable, check.fragile, len(check.allowances)) == (True, False, 1)
    assert floats(check.neutral) == pytest.approx([int(discrete)], abs=1e-14)
    assert tv.check_stability(A, margin=-1e-9, **options).stable
    assert tv.check_stability(A, neutral=1, margin=1e-4, **options).stable
    assert not tv.check_stability(A, neutral=1, margin=0.9, **options).stable


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("discrete", [False, True])
def test_neutral_hides_no_growth_rate(discrete, engine):
    growing, two = network(0) + 1e-11 * np.eye(30), la.block_diag(network(0), network(1))
    small = la.block_diag(network(0) - np.eye(30), 1e-13)
    for A, neutral in ((growing, 1), (small, 2), (two, 1)):
        A = np.eye(len(A)) + A / 21 * (1 + 99 * (np.abs(A) < 1e-12)) if discrete else A
        check = tv.check_stability(A, neutral=neutral, discrete=discrete, engine=engine)
        if len(A) == 60:
            assert (check.fragile, "give neutral=2" in check.verdict) == (True, True)
        else:
            assert (check.outcome, check.fragile, check.neutral) == ("unstable", False, ())
            assert "the proof found none" in opening(check)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("side", [1, -1])
def test_the_digits_of_the_entries_say_what_rounding_decides(side, engine):
    A = network(2) + side * 1e-6 * np.eye(30)
    plain, coarse = (
        tv.check_stability(tv.pencil(A, entry_digits=d), engine=engine) for d in (None, 5)
    )
    assert plain.outcome == coarse.outcome == ("unstable" if side > 0 else "stable")
    assert (plain.fragile, coarse.fragile, "5 digits decide it" in coarse.verdict) == (
        False,
        True,
        True,
    )


def test_what_rounding_cannot_change_is_not_fragile():
    K, M, _ = (A.toarray() if sp.issparse(A) else A for A in membrane(4))
    lightly_damped = tv.MatrixPolynomial([K, 1e-8 * M, M], entry_digits=5)
    jordan = turned(np.random.default_rng(0), np.eye(4, k=1) - np.eye(4))
    solid = la.block_diag(network(0), 1)
    for P in (lightly_damped, [1, 2, 1], jordan, solid, [K, 0 * M, M]):
        assert not tv.check_stability(P).fragile
    assert tv.check_stability(jordan + (1 - 1.7e-4) * np.eye(4)).fragile


@pytest.mark.parametrize("seed", range(4))
def test_a_rounded_infinity_is_fragile_and_a_reach_leaves_it_out(seed):
    thin = np.random.default_rng(seed).standard_normal((5, 4))
    P = tv.pencil(-np.eye(5), thin @ thin.T)
    check = tv.check_stability(P)
    assert (check.fragile, "infinite but for rounding" in check.verdict) == (True, True)
    reach = check.verdict.split("reach=")[1].split()[0]
    check = tv.check_stability(P, reach=reach)
    assert (check.stable, check.fragile) == (True, False)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_reach_leaves_out_far_eigenvalues_and_no_near_one(engine):
    A = sp.block_diag([-toeplitz(40, -1, 2.5, -1), [[3e3]]]) + sp.eye_array(41, k=40)
    assert engine == "sparse" or "reach=1e3" in opening(tv.check_stability(A))
    check = tv.check_stability(A, reach=1e3, engine=engine)
    assert (check.stable, check.reach, "|λ| ≤ 1000" in check.verdict) == (True, 1e3, True)
    assert floats(tv.check_stability(A, reach=4e3, engine=engine).unstable).tolist() == [3e3]


def test_stiffness_and_mass_are_a_structure_and_a_with_e_is_a_descriptor_system(cli, tmp_path):
    K, M, _ = membrane(3)
    for shift, outcome in ((0, "marginal"), (9, "unstable")):
        for name, A in (("job.sti", K - shift * M), ("job.mas", M)):
            (tmp_path / name).write_text(exports.calculix(A.toarray()))
        scipy.io.savemat("km.mat", {"K": K - shift * M, "M": M})
        for files in (
            ["job.sti", "job.mas"],
            ["km.mat", "--variables", "K,M"],
            ["km.mat", "--pencil"],
        ):
            assert cli("stability", *files, "--json").json["outcome"] == outcome
        assert "K + λ²M" in opening(tv.check_stability(tv.load("job.sti", "job.mas")))
    assert "K - λM" not in cli("stability", "job.sti", "job.mas").out
    scipy.io.savemat("plant.mat", {"A": np.diag([1.0, 2, 1]), "E": np.diag([1.0, 1, 0])})
    for options in ([], ["--variables", "A,E"], ["--variables", "A,-E"]):
        found = cli("stability", "plant.mat", *options, "--json").json["unstable"]
        assert [float(z["re"]) for z in found] == [2, 1]
    assert tv.check_stability([np.diag([1.0, 2, 1]), np.diag([1.0, 1, 0])]).stable


def test_coefficients_that_look_descending_get_a_warning():
    with pytest.warns(UserWarning, match="gives the pole 3"):
        assert "1 - 3.5λ + 1.5λ²" in opening(tv.check_stability([1, -3.5, 1.5], discrete=True))
    with pytest.warns(UserWarning, match="descending"):
        tv.check_stability([np.eye(2), np.eye(2), 3 * np.eye(2)])
    with warnings.catch_warnings(action="error"):
        for P in ([2, 3, 1], np.poly1d([3, 1]), np.polynomial.Polynomial([1, 3])):
            assert tv.check_stability(P).allowances == ()
        assert "not as 2 separate matrices" in opening(
            tv.check_stability(np.array([np.eye(2)] * 2))
        )


def test_the_known_misleading_answers_are_mended(cli, shared):
    cases = list(runpy.run_path(shared / "misleading.py")["MUST_SAY"].values())[2:]
    words = ["neutral=1", "neutral=1", "reach=", "pole 2.5", "not as 3 separate", "6 digits decide"]
    with warnings.catch_warnings(action="ignore"):
        assert [w for w, case in zip(words, cases, strict=True) if w not in opening(case())] == []
    grid = shared / "programs" / "andes" / "kundur.npy"
    assert cli("stability", grid).out.startswith("UNSTABLE: rounded entries decide it")
    assert cli("stability", grid, "--neutral", 1).status == 0


@pytest.mark.parametrize("engine", ENGINES)
def test_a_fragile_answer_keeps_the_reach_and_the_margin_in_its_words(engine):
    A = la.block_diag(network(0), [[100.0, 1], [1, -1]])
    verdict = tv.check_stability(A, reach=50, engine=engine).verdict
    assert "the others with |λ| ≤ 50 have Re λ < 0; give neutral=1" in verdict
    verdict = tv.check_stability(np.diag([0.1, 0.05]), margin="-0.1").verdict
    assert "the others have Re λ < 0.1; give another margin" in verdict


@pytest.mark.parametrize("scale", [0.1, 1, 1000])
def test_a_jordan_block_whose_vectors_avoid_each_other_is_not_neutral(scale):
    J = scale * np.array([[-1, 2, 1, 1], [2, -1, 1, 1], [1, -1, -1, 2], [-1, 1, 2, -1]])
    A = la.block_diag(J, -1e6 * scale)
    assert tv.check_stability(A, neutral=4).outcome == "unstable"
    assert tv.check_stability(np.eye(4) + J / 2000, neutral=4, discrete=True).outcome == "unstable"
    assert not tv.verify(A, [0, 0, 0, 0, -1e6 * scale], "auto")


def test_free_bodies_in_first_order_form_are_neutral_in_any_units():
    for unit in (1e-9, 1, 1e9):
        K = -unit * (network(0, 6) + network(0, 6).T - np.diag((network(0, 6).T).sum(axis=0)))
        A = np.block([[np.zeros((6, 6)), np.eye(6)], [-K, -K / np.sqrt(unit)]])
        assert len(tv.check_stability(A, neutral=2).neutral) == 2


@pytest.mark.parametrize(("link", "rate"), [(10**10, 1), (1e5, 0.125), (12345678910000, 1001)])
@pytest.mark.parametrize("other", [2.0**-10, 123456.789])
def test_entries_that_are_exact_hide_no_growth_rate(link, rate, other):
    A = [[-link, link, 0], [link, -link + rate, 0], [0, 0, -other]]
    check = tv.check_stability(A, neutral=1)
    assert (check.outcome, check.fragile) == ("unstable", False)


def test_no_margin_is_advised_where_rounding_moves_the_poles_far():
    denominator = scipy.signal.butter(12, 0.01)[1]
    check = tv.check_stability(list(denominator[::-1]), discrete=True)
    assert check.outcome == "unstable"
    assert "margin" not in check.verdict
