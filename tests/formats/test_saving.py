import json
import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import tropverify as tv
from tests import planted
from tropverify import gallery
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.certificate import Enclosure

SUFFIXES = [".json", ".csv", ".npz", ".mat"]
RELEASED = Path(__file__).parent / "format1"


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "P", [planted.problem("infinite", 1).P, [3, 1], [1, 0], [1j, 2, 1]], ids=range(4)
)
def test_a_solution_comes_back_bit_for_bit(tmp_path, suffix, P):
    solution = tv.polyeig(P)
    tv.save(tmp_path / f"s{suffix}", solution)
    values = tv.load_eigenvalues(tmp_path / f"s{suffix}")
    assert [complex(value) for value in values] == solution.eigenvalues.tolist()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("kind", ["infinite", "complex", "graded", "close"])
def test_a_loaded_reference_still_encloses(tmp_path, suffix, kind):
    problem = planted.problem(kind, 1)
    tv.save(tmp_path / f"r{suffix}", tv.reference_spectrum(problem.P, 35))
    reference = tv.load_reference(tmp_path / f"r{suffix}")
    planted.assert_encloses(reference, problem, 35)
    assert "not proved again" in repr(tv.verify(problem.P, reference=reference))
    assert tv.verify(problem.P, tv.load_eigenvalues(tmp_path / f"r{suffix}"), 35).passed


@pytest.mark.parametrize("digits", [1, 12, 30])
@pytest.mark.parametrize("engine", ["newton", "exact"])
def test_written_radii_cover_the_decimal_rounding(tmp_path, digits, engine):
    problem = planted.problem("complex", 2)
    tv.save(tmp_path / "r.json", tv.reference_spectrum(problem.P, digits, engine))
    rows = json.loads((tmp_path / "r.json").read_text())["eigenvalues"]
    discs = [
        Enclosure(Exact(Fraction(z["re"]), Fraction(z["im"])), Fraction(z["radius"])) for z in rows
    ]
    assert planted.holds(discs, problem.finite)
    assert all(disc.has_digits(digits) for disc in discs)


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_an_edited_reference_is_refused(tmp_path, suffix):
    path = tmp_path / f"r{suffix}"
    tv.save(path, tv.reference_spectrum([-2, 0, 1]))
    path.write_text(path.read_text().replace("1.414", "1.415"))
    with pytest.raises(tv.InputError, match="changed"):
        tv.load_reference(path)


@pytest.mark.parametrize(
    ("P", "suffix"),
    [(gallery.introduction(), ".json"), (planted.problem("complex", 0).P, ".json")]
    + [(gallery.gaussian(3, [1, 2, 3], is_complex=True), s) for s in (".json", ".npz", ".mat")],
)
def test_a_problem_comes_back_exactly(tmp_path, P, suffix):
    tv.save(tmp_path / f"p{suffix}", P)
    assert tv.load(tmp_path / f"p{suffix}").fingerprint == P.fingerprint


def test_exact_entries_are_not_rounded_into_a_binary_file(tmp_path):
    with pytest.raises(tv.InputError, match="exactly"):
        tv.save(tmp_path / "p.npz", gallery.introduction())


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "s.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(tv.InputError, match="No space"):
        tv.save(tmp_path / "s.csv", tv.polyeig(1, 1))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_format_1_still_open(suffix):
    """Never regenerate these. They hold λ³ - 2λ with a zero fourth coefficient."""
    P = tv.load(RELEASED / f"problem{suffix.replace('.csv', '.json')}")
    assert P.coefficients.ravel().tolist() == [0, -2, 0, 1, 0]
    values = tv.load_eigenvalues(RELEASED / f"solution{suffix}")
    assert [complex(z) for z in values] == pytest.approx([0, -(2**0.5), 2**0.5, np.inf])
    assert tv.verify(
        P, values, 15, reference=tv.load_reference(RELEASED / f"reference{suffix}")
    ).passed


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
@pytest.mark.parametrize("factor", [1, 1j])
def test_a_sparse_problem_stays_sparse(tmp_path, suffix, factor):
    K = scipy.sparse.diags_array([0.1, 2, -1], offsets=[-1, 0, 2], shape=(7000, 7000)) * factor
    P = tv.MatrixPolynomial([K, 0 * K, K.T])
    tv.save(tmp_path / f"p{suffix}", P)
    loaded = tv.load(tmp_path / f"p{suffix}")
    assert (loaded.is_sparse, loaded.fingerprint) == (True, P.fingerprint)


def test_a_sparse_problem_keeps_exact_entries(tmp_path):
    P = tv.pencil(scipy.sparse.diags_array(2**60 + np.arange(300), dtype=np.int64))
    tv.save(tmp_path / "p.json", P)
    assert tv.load(tmp_path / "p.json").entry(0, 7, 7).re == 2**60 + 7


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("engine", ["exact", "sparse"])
def test_a_partial_reference_keeps_its_region_and_its_risk(tmp_path, suffix, engine):
    A = np.diag([0.0, 1, -1, *range(3, 30)])
    reference = tv.reference_spectrum(A, 20, engine, k=2, which="smallest")
    tv.save(tmp_path / f"r{suffix}", reference)
    loaded = tv.load_reference(tmp_path / f"r{suffix}")
    assert (loaded.region, loaded.failure_probability) == (
        reference.region,
        reference.failure_probability,
    )
    assert all(tv.verify(A, [0, z], which="smallest", reference=loaded).passed for z in (1, -1))
    with pytest.raises(tv.InputError, match="does not cover"):
        tv.verify(A, [29], which="largest", reference=loaded)


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_a_partial_reference_cannot_be_passed_off_as_whole(tmp_path, suffix):
    path = tmp_path / f"r{suffix}"
    tv.save(path, tv.reference_spectrum([-2, 0, 1], region=tv.Box(re=(0, None))))
    text = path.read_text()
    for old, new in ((": 2", ": 1"), ("box:0", "box:")):
        path.write_text(text.replace(old, new, 1))
        with pytest.raises(tv.InputError, match="changed"):
            tv.load_reference(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_format_2_still_open(suffix):
    """Never regenerate these. They hold diag(1, …, 201) - λI, and its two least eigenvalues."""
    folder = RELEASED.with_name("format2")
    P = tv.load(folder / f"problem{'.npz' if suffix == '.npz' else '.json'}")
    assert P.fingerprint == tv.pencil(np.diag(np.arange(1, 202))).fingerprint
    report = tv.verify(
        P, [1, 2], which="smallest", reference=tv.load_reference(folder / f"reference{suffix}")
    )
    assert (report.passed, 0 < report.failure_probability < 1e-30) == (True, True)
