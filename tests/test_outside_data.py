"""On the NLEVP problems and the sample inputs, which are not part of the project."""

import csv
import json
import os
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import tropverify as tv
from tests import planted
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.reference import discs_of

DATA = Path(os.environ.get("TROPVERIFY_TEST_DATA") or "absent")
SPECTRA = {
    p.name.split(".")[0]: json.loads(p.read_text())
    for p in sorted(DATA.glob("nlevp/*.spectrum.json"))
}
REGULAR = [name for name, spectrum in SPECTRA.items() if not spectrum["singular"]]
SMALL = [name for name in REGULAR if SPECTRA[name]["n"] * SPECTRA[name]["degree"] <= 260]


def nonzero(name):
    return [Exact(*map(Fraction, pair)) for pair in SPECTRA[name]["nonzero_finite"]]


@pytest.fixture(scope="module")
def proved(shared):
    cache = {}

    def problem_and_reference(name):
        if name not in cache:
            P = tv.load(shared / "nlevp" / f"{name}.mat")
            cache[name] = P, tv.reference_spectrum(P, 30)
        return cache[name]

    return problem_and_reference


@pytest.mark.parametrize("name", REGULAR)
def test_discs_hold_the_independent_spectrum(proved, name):
    _, reference = proved(name)
    assert (reference.zero, reference.infinite) == (
        SPECTRA[name]["zero"],
        SPECTRA[name]["infinite"],
    )
    assert planted.holds(discs_of(reference)[reference.zero :], nonzero(name), Fraction(1, 10**58))


@pytest.mark.parametrize("name", SMALL)
def test_the_default_solver_keeps_up_with_the_best_peer(shared, proved, name):
    P, reference = proved(name)
    with (shared / "nlevp" / "peers.tsv").open() as file:
        row = next(row for row in csv.DictReader(file, delimiter="\t") if row["problem"] == name)
    best = max(float(value) for key, value in row.items() if key.endswith("_digits") and value)
    report = tv.verify(P, reference=reference)
    assert report.backward_errors.max() <= P.eigenvalue_count * 2.0**-52
    assert report.worst_digits >= best - 2
    assert best < 1 or not tv.verify(P, min_digits=1, reference=reference).missing


@pytest.mark.parametrize("name", SMALL)
def test_refined_eigenvalues_have_15_digits(proved, name):
    P, _ = proved(name)
    truth = nonzero(name) + [0] * SPECTRA[name]["zero"] + ["inf"] * SPECTRA[name]["infinite"]
    assert tv.variation(tv.polyeig(P, refine=True), truth, "relative").value <= 1e-15


@pytest.mark.parametrize(("name", "cause"), [("qep5", "singular"), ("qep4", "not square")])
def test_problems_without_a_spectrum(cli, shared, name, cause):
    ran = cli("verify", shared / "nlevp" / f"{name}.mat")
    assert (ran.status, cause in ran.err) == (2, True)


def triple(suffix):
    return [DATA / "inputs" / f"{name}.{suffix}" for name in "KCM"]


@pytest.mark.parametrize(
    "paths",
    [[p] for p in sorted(DATA.glob("inputs/[!eKCMR]*"))] + [triple("csv"), triple("mtx")],
    ids=lambda paths: paths[0].name,
)
def test_every_sample_holds_the_same_problem(shared, paths):
    assert tv.load(*paths).fingerprint == tv.load(*triple("txt")).fingerprint


@pytest.mark.parametrize("path", sorted(DATA.glob("inputs/eig*")), ids=lambda path: path.name)
def test_every_sample_list_verifies(cli, path):
    if "short" in path.name:
        ran = cli("verify", *triple("txt"), "-e", path)
        assert (ran.status, "file itself carries only about 5 " in ran.out) == (1, True)
    else:
        assert cli("verify", *triple("txt"), "-e", path, "--min-digits", 11).status == 0


def case(shared, name, values=None, **options):
    values = np.load(shared / "cases" / f"{name}.eig.npy") if values is None else values
    return tv.verify(tv.load(shared / "cases" / f"{name}.npz"), values, **options)


@pytest.mark.parametrize(
    ("name", "claim", "lost"),
    [
        ("cycle", {"which": "largest"}, [1.95106, 1.80902]),
        ("nearest_dropped", {"target": 0}, [-0.02527156]),
    ],
)
def test_reported_skips_are_named(shared, name, claim, lost):
    assert [complex(z) for z in case(shared, name, **claim).missing] == pytest.approx(
        lost, rel=1e-5
    )


@pytest.mark.parametrize(
    ("name", "claim", "zeros"), [("free_bar", {"which": "smallest"}, 6), ("free_shaft", {}, 12)]
)
def test_reported_free_structures(shared, name, claim, zeros):
    strict = case(shared, name, **claim)
    assert (strict.causes.count("rounded zero"), strict.missing, strict.spurious) == (zeros, (), ())
    assert case(shared, name, atol="auto", **claim).passed


def test_reported_false_zeros(shared):
    assert case(shared, "motor_zeros", which="finite").spurious == (0, 1)
    assert case(shared, "motor_zeros", [], which="finite").passed
    assert not case(shared, "motor_zeros", partial=True).passed


@pytest.mark.parametrize(
    ("name", "cause"),
    [("unbalanced", "solver"), ("defective", "multiple"), ("single_precision", "single precision")],
)
def test_reported_causes(shared, name, cause):
    assert set(case(shared, name).causes) - {None} == {cause}


def targets(name):
    """Zero, beside the median eigenvalue, and up the imaginary axis."""
    ordered = sorted([0j] * SPECTRA[name]["zero"] + list(map(complex, nonzero(name))), key=abs)
    return 0, ordered[len(ordered) // 2] * (1.01 + 0.01j), 1j * abs(ordered[3 * len(ordered) // 4])


@pytest.mark.parametrize(
    "name",
    [name for name in REGULAR if 60 <= SPECTRA[name]["n"] * SPECTRA[name]["degree"] <= 800],
)
def test_the_sparse_engine_finds_the_ten_nearest(shared, name):
    P = tv.load(shared / "nlevp" / f"{name}.mat")
    spectrum = nonzero(name) + [Exact(Fraction(0))] * SPECTRA[name]["zero"]
    for target in targets(name):
        discs = discs_of(tv.reference_spectrum(P, 16, "sparse", k=10, target=target))
        distances = sorted(abs(complex(z) - target) for z in spectrum)[:10]
        assert sorted(abs(complex(disc.centre) - target) for disc in discs) == pytest.approx(
            distances, rel=1e-12
        )
        assert all(
            any(
                planted.holds([disc], [z], Fraction(1, 10**58))
                for z in spectrum
                if abs(complex(z) - complex(disc.centre)) < 1e-9 * abs(complex(z))
            )
            for disc in discs
        )


@pytest.mark.parametrize(
    ("name", "target", "nearest"),
    [
        ("concrete", 1, -0.13746587 + 3.45574411j),
        ("schrodinger", 0.3 + 1e-9j, 0.37763309 + 0.00055513j),
    ],
)
def test_the_large_nlevp_problems(shared, name, target, nearest):
    reference = tv.reference_spectrum(
        tv.load(shared / "fem" / "nlevp" / f"{name}.mat"), 16, k=1, target=target
    )
    assert (reference.engine, complex(reference.eigenvalues[0])) == (
        "sparse",
        pytest.approx(nearest, abs=1e-8),
    )


@pytest.mark.parametrize(
    ("name", "rank", "finite"), [("singular", 2, [4, 8]), ("rectangular", 15, [-2])]
)
def test_reported_singular_pencils(shared, name, rank, finite):
    reference = tv.reference_spectrum(
        tv.load(shared / "cases" / f"{name}.npz", singular=True), singular=True
    )
    assert (reference.normal_rank, [complex(z) for z in reference.eigenvalues]) == (rank, finite)


@pytest.mark.parametrize("name", ["hermite48", "exp40"])
def test_reported_polynomials(shared, name):
    assert tv.verify(tv.load(shared / "cases" / f"{name}.npz"), min_digits=15).passed


def test_the_known_wrong_verdicts_are_right(shared):
    cases = runpy.run_path(shared / "verdicts.py")
    assert [name for name, case in cases["MUST_FAIL"].items() if case().passed] == []
    assert [name for name, case in cases["MUST_PASS"].items() if not case().passed] == []
