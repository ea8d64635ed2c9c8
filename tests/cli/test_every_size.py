"""Every command prints, in every form, on both sides of each point at which a table is cut."""

import numpy as np
import pytest

import tropverify as tv
from tropverify.limits import MAX_DEGREE

CUTS = (8, 10, 12, 24, 40, 60)
DEGREES = sorted({1, 2, *(cut + side for cut in CUTS for side in (-1, 0, 1))})
SHAPES = [(1, d) for d in DEGREES] + [(n, 1) for n in (2, 9, 13, 41)] + [(3, 25), (7, 6)]


def run_all(cli, P, *, with_pages):
    tv.save("p.npz", P)
    assert cli("reference", "p.npz", "--digits", 20, "-o", "r.json").status == 0
    assert cli("solve", "p.npz", "-o", "s.npz").status == 0
    np.save("wrong.npy", np.full(P.eigenvalue_count, 1e3))
    commands = {
        "verify p.npz --reference r.json -e r.json": 0,
        "verify p.npz --reference r.json -e wrong.npy": 1,
        "variation s.npz r.json": 0,
        "roots p.npz": 0,
    }
    if P.degree < 100:
        commands |= {"solve p.npz": 0, "reference p.npz": 0, "bound p.npz": 0}
    for command, status in commands.items():
        text, content = cli(*command.split()), cli(*command.split(), "--json")
        assert (text.status, content.status, content.json["format"] >= 1) == (status, status, True)
        assert text.out.count("\n") > 2
    if with_pages:
        ran = cli(
            "verify", "p.npz", "--reference", "r.json", "-e", "wrong.npy", "--report", "r.html"
        )
        with open("r.html", encoding="utf-8") as page:
            assert (ran.status, page.read().count("<tr>") > P.eigenvalue_count) == (1, True)


@pytest.mark.parametrize(("n", "degree"), SHAPES)
def test_commands_print_at_every_size(cli, n, degree):
    A = np.random.default_rng([n, degree]).standard_normal((degree + 1, n, n))
    run_all(cli, tv.MatrixPolynomial(A), with_pages=degree in (1, 24, 25, 61))


def test_commands_print_at_the_highest_degree(cli):
    coefficients = np.zeros(MAX_DEGREE + 1)
    coefficients[[0, -1]] = -1, 1
    run_all(cli, tv.MatrixPolynomial(coefficients), with_pages=True)


@pytest.mark.parametrize("count", [15, 16])
def test_a_batch_lists_its_first_troubles(cli, tmp_path, count):
    (tmp_path / "problems").mkdir()
    for index in range(count):
        (tmp_path / "problems" / f"{index}.json").write_text("{")
    ran = cli("batch", "problems", "-o", "r.jsonl", "-j", 1)
    assert (ran.status, "The first 15 of 16" in ran.out) == (2, count == 16)
