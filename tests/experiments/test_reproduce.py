import json
from pathlib import Path

import numpy as np
import pytest

import tropverify as tv
from tests import planted
from tropverify.experiments import printed
from tropverify.reference import discs_of

REFERENCE_DATA = Path(__file__).parents[2] / "reference_data"


def test_the_introduction(cli):
    content = cli("reproduce", "intro", "--json").json["intro"]
    assert min(content["scalings"]["tropical"]["digits"]) >= 14
    for scaling in ("unscaled", "flv"):
        assert max(content["scalings"][scaling]["digits"][2:]) < 1
    text = cli("reproduce", "intro").out
    assert "misprinted" in text
    assert "-7.250e-18 ± 9.744e-18i  -7.250e+18 ± 9.744e+18i" in text


@pytest.mark.parametrize("name", ["table1", "table2"])
def test_the_tables_are_near_the_printed_ones(cli, name):
    content = cli("reproduce", name, "--json").json[name]
    ratios = np.array(content["computed"]) / printed.TABLES[name]
    assert (np.abs(np.log(ratios[:, 1:])) < np.log(50)).all()
    assert ratios[:, 0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("name", ["figure1", "figure2"])
def test_the_figures_show_the_papers_finding(cli, tmp_path, name):
    content = cli("reproduce", name, "--draws", 5, "--format", "svg", "--json").json[name]
    smallest = content["backward_errors"]["smallest"]
    assert np.median(smallest["unscaled"]) > 1e-4 > 1e-11 > np.median(smallest["tropical"])
    assert "central eigenvalue" in (tmp_path / content["file"]).read_text("utf-8")


def test_the_variation_falls_as_perturbation_theory_says(cli):
    families = cli("reproduce", "sharpness", "--json").json["sharpness"]["families"]
    assert [family["slope"] for family in families.values()] == pytest.approx(
        [-1, -1 / 3, -1 / 4], abs=0.01
    )


@pytest.mark.parametrize(
    "path", sorted((REFERENCE_DATA / "problems").iterdir()), ids=lambda path: path.stem
)
def test_stored_spectra_are_proved_again(path):
    P = tv.load(path)
    stored = tv.load_reference(REFERENCE_DATA / "spectra" / f"{path.stem}.json")
    fresh = tv.reference_spectrum(P, 70, "exact")
    assert (stored.fingerprint, stored.digits, stored.infinite) == (
        P.fingerprint,
        50,
        fresh.infinite,
    )
    inside = [
        [r <= R and c.squared_distance(C) <= (R - r) ** 2 for C, R in discs_of(stored)]
        for c, r in discs_of(fresh)
    ]
    assert planted.can_pair(inside)


def test_the_stored_printed_figures_are_the_packages():
    content = json.loads((REFERENCE_DATA / "printed.json").read_text("utf-8"))
    assert "Gaubert" in content["source"]
    assert all(np.array_equal(content[name], table) for name, table in printed.TABLES.items())
