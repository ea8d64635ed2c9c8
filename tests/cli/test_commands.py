import base64
import errno
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import tropverify as tv
from tropverify import gallery
from tropverify.cli import app

COMMANDS = [command.callback.__name__ for command in app.registered_commands]


@pytest.fixture(autouse=True)
def _files(tmp_path):
    tv.save(tmp_path / "intro.json", gallery.introduction())
    tv.save(tmp_path / "cubic.npz", tv.MatrixPolynomial([-6, 11, -6, 1]))
    np.savez(tmp_path / "singular.npz", [[1, 2], [2, 4]], [[3, 1], [6, 2]])
    np.savez(tmp_path / "oblong.npz", *np.ones((2, 2, 3)))
    for name, text in {"right": "3\n1\n2", "copy": "3\n1\n1", "few": "3", "bad": "1\nx\n2"}.items():
        (tmp_path / f"{name}.txt").write_text(text)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(cli, command):
    ran = cli(command, "--help")
    assert ran.status == 0
    assert re.search(rf"Examples?:\n +tropverify {command} ", ran.out)


def test_verify_leads_with_the_verdict_and_states_what_was_read(cli):
    ran = cli("verify", "cubic.npz", "--eigenvalues", "right.txt")
    assert (ran.status, ran.err) == (0, "")
    assert ran.out.startswith("PASSED")
    assert re.search(r"1×1, degree 3.*\n +A0 +A0 +norm 6\n +A1 +A1 +norm 11", ran.out)


def test_a_failed_check(cli):
    ran = cli("verify", "cubic.npz", "--eigenvalues", "copy.txt")
    assert ran.status == 1
    assert "Missing: 2\n" in ran.out
    content = cli("verify", "cubic.npz", "--eigenvalues", "copy.txt", "--json").json
    assert (content["format"], content["passed"]) == (1, False)
    assert content["missing"] == [{"re": "2", "im": "0"}]
    assert content["digits"][0] == 20
    assert content["causes"].count("spurious") == 1


def test_partial_and_compare(cli):
    assert cli("verify", "cubic.npz", "-e", "few.txt", "--partial").status == 0
    rows = cli("verify", "intro.json", "--compare", "--json").json["comparison"]
    assert {row["method"]: row["missing"] for row in rows} == {
        "tropical": 0,
        "algorithm1": 0,
        "flv": 2,
        "unscaled": 2,
    }
    assert re.search(
        r"given.*\n(.*\n){2} +flv.*quadratics",
        cli("verify", "cubic.npz", "-e", "right.txt", "--compare").out,
    )


def test_a_file_with_few_digits_is_blamed(cli, tmp_path):
    tv.save("p.npz", tv.MatrixPolynomial([-2, 0, 1]))
    (tmp_path / "short.txt").write_text("1.4142\n-1.4142")
    ran = cli("verify", "p.npz", "-e", "short.txt")
    assert ran.status == 1
    assert "file itself carries only about 5 " in ran.out
    (tmp_path / "wrong.txt").write_text("1.41420000000000\n-1.41420000000000")
    assert "file itself" not in cli("verify", "p.npz", "-e", "wrong.txt").out


def test_vectors_in_the_eigenvalue_file_are_checked(cli):
    np.savez("p.npz", np.diag([1, 2]), -np.eye(2))
    scipy.io.savemat("e.mat", {"e": [1, 2], "X": [[0, 0], [1, 1]]})
    errors = cli("verify", "p.npz", "-e", "e.mat", "--json").json["backward_errors"]
    assert errors == pytest.approx([1 / 3, 0])


@pytest.mark.parametrize("suffix", ["json", "csv", "npz", "mat"])
def test_verify_reads_what_solve_and_reference_save(cli, suffix):
    assert cli("solve", "intro.json", "--out", f"s.{suffix}").status == 0
    assert cli("reference", "intro.json", "--out", f"r.{suffix}").status == 0
    ran = cli(
        "verify",
        "intro.json",
        "-e",
        f"s.{suffix}",
        "--reference",
        f"r.{suffix}",
        "--min-digits",
        14,
    )
    assert ran.status == 0
    assert "not proved again" in ran.out
    assert cli("verify", "cubic.npz", "--reference", f"r.{suffix}").status == 2
    assert (
        float(
            cli("variation", f"s.{suffix}", f"r.{suffix}", "--metric", "relative", "--json").json[
                "value"
            ]
        )
        < 1e-14
    )


def test_printed_json_reads_back(cli, tmp_path):
    (tmp_path / "r.json").write_text(cli("reference", "intro.json", "--json").out)
    for command in ("solve", "verify"):
        (tmp_path / "s.json").write_text(cli(command, "intro.json", "--json").out)
        assert cli("verify", "intro.json", "-e", "s.json", "--reference", "r.json").status == 0


def test_infinities_stay_standard_json(cli):
    content = cli("solve", "intro.json", "--method", "unscaled", "--json").json
    assert content["eigenvalues"][-1] == {"re": "inf", "im": 0}
    assert cli("verify", "intro.json", "--method", "unscaled", "--json").json["variation"] == "inf"


def test_variation(cli):
    assert cli("variation", "right.txt", "copy.txt").out.startswith("absolute variation 1\n")
    assert cli("variation", "right.txt", "right.txt", "--json").json["permutation"] == [0, 1, 2]


def test_roots(cli):
    content = cli("roots", "intro.json", "--json", "--plot", "roots.svg").json
    assert [root["root"] for root in content["tropical_roots"]] == pytest.approx(
        [9.877699529e-19, 8.876124145e18], abs=0, rel=1e-9
    )
    assert "computed modulus" in cli("roots", "intro.json").out


def test_bound(cli):
    ran = cli("bound", "intro.json")
    assert ran.status == 0
    assert all(figure in ran.out for figure in ("holds", "4.546396972e+11", "8.20339024548e-19"))
    content = cli("bound", "cubic.npz", "--json").json
    assert (content["outcome"], sum(a["count"] for a in content["annuli"])) == (
        "hypotheses not met",
        3,
    )
    assert cli("bound", "singular.npz", "--matrices", "--json").json["holds"]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        *(
            (f"{command} singular.npz", 2, "singular")
            for command in ("verify", "solve", "reference", "roots", "bound")
        ),
        ("verify oblong.npz", 2, "not square"),
        ("verify absent.mat", 2, "absent.mat: cannot be read"),
        ("verify .", 2, "cannot be read"),
        ("verify cubic.npz -e few.txt", 2, "wrong number"),
        ("verify cubic.npz -e bad.txt", 2, "line 2"),
        ("verify cubic.npz --method qr", 2, "one of"),
        ("verify cubic.npz --report nowhere/out.html", 2, "no folder"),
        ("solve cubic.npz --out cubic.npz", 2, "input file"),
        ("solve cubic.npz --out s.xlsx", 2, "must end in"),
        ("reference cubic.npz --digits 500 --engine newton", 3, "limit"),
        ("variation right.txt few.txt", 2, "lengths"),
        ("reproduce table3", 2, "one of"),
        ("batch absent --out r.jsonl", 2, "no such folder"),
        ("sweep --out r.jsonl --n 5:2", 2, "--n"),
        ("sweep --out right.txt --count 1", 2, "not a record"),
    ],
)
def test_errors_get_one_line(cli, arguments, status, cause):
    ran = cli(*arguments.split())
    assert (ran.status, ran.out, ran.err.count("\n")) == (status, "", 1)
    assert cause in ran.err


def test_files_out_of_order_are_obeyed_with_a_note(cli, tmp_path):
    for name, value in zip("KCM", (6, -5, 1), strict=True):
        (tmp_path / f"{name}.txt").write_text(str(value))
    assert "names suggest another" in cli("solve", "C.txt", "K.txt", "M.txt").out
    content = cli("solve", "M.txt", "C.txt", "K.txt", "--descending", "--json").json
    assert [z["re"] for z in content["eigenvalues"]] == pytest.approx([2, 3])
    assert content["problem"]["notes"] == []


@pytest.mark.parametrize(
    ("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")]
)
def test_plots(cli, tmp_path, suffix, mark):
    assert cli("solve", "intro.json", "--method", "flv", "--plot", f"p.{suffix}").status == 0
    assert mark in (tmp_path / f"p.{suffix}").read_bytes()[:400]


def test_the_html_report_is_whole_and_escaped(cli, tmp_path):
    name = "<img src=x onerror=alert(1)>[red]$title\x1b[2J.json"
    (tmp_path / "intro.json").rename(tmp_path / name)
    ran = cli("verify", name, "--method", "unscaled", "--report", "out.html")
    assert "[red]$title\\x1b[2J.json" in ran.out
    assert "\x1b" not in ran.out
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "&lt;img src=x onerror=alert(1)&gt;[red]$title" in page
    assert not re.search("<img src=x|<script|https?:", page)
    for text in (
        "FAILED: 2 of 4",
        "Missing: -7.25e+18",
        "-2.10169491525",
        f"numpy {np.__version__}",
    ):
        assert text in page
    picture = base64.b64decode(re.search(r'base64,([^"]+)', page)[1]).decode()
    assert all(
        title in picture for title in ("Spectrum", "Digits", "Newton polygon", "tropical roots")
    )


def test_ctrl_c_ends_a_long_proof_without_a_traceback(tmp_path):
    np.save(tmp_path / "big.npy", np.random.default_rng(0).standard_normal((3, 400, 400)))
    command = [
        sys.executable,
        "-m",
        "tropverify",
        "reference",
        "big.npy",
        "--engine",
        "exact",
        "-o",
        "r.json",
    ]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "will take about" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == -signal.SIGINT
    assert not (tmp_path / "r.json").exists()


def test_an_unwritable_place_is_refused_before_the_proof(cli, monkeypatch):
    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "touch", read_only)
    monkeypatch.setattr("tropverify.reference.reference_spectrum", pytest.fail)
    ran = cli("reference", "cubic.npz", "-o", "r.json")
    assert (ran.status, "Read-only" in ran.err) == (2, True)


@pytest.mark.parametrize(
    "command", ["reference -o r.json", "solve -o s.mat", "verify --report r.html"]
)
def test_a_result_that_cannot_be_saved_is_still_printed(cli, monkeypatch, command):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    ran = cli(*command.split(), "cubic.npz")
    assert (ran.status, "No space" in ran.err, "Saved" in ran.out) == (2, True, False)
    assert "eigenvalues" in ran.out.splitlines()[0]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("K.txt M.txt --pencil -e low.txt --which smallest", 0, "none missing"),
        ("K.txt M.txt --variables K,-M -e low.txt --target 9", 1, "Missing: 12.5"),
        ("K.txt M.txt -e low.txt --partial", 1, "would match negated"),
        ("K.txt --variables A,-I -e rad.txt --frequencies rad --disc 0,10", 0, "3 rad/s"),
        ("K.txt -e none.txt --re :0 --im -1:1", 0, "no eigenvalue has"),
        ("K.txt -e none.txt --re 0:", 1, "there are 3 eigenvalues with Re λ ≥ 0"),
        ("K.txt -e low.txt --which smallest --atol 5", 0, "since atol was given"),
        ("K.txt --which largest -k 1", 0, "25"),
    ],
)
def test_claims(cli, tmp_path, arguments, status, words):
    np.savetxt("K.txt", np.diag([4, 9, 25]))
    np.savetxt("M.txt", 2 * np.eye(3))
    for name, text in {"low": "2\n4.5", "rad": "2\n3", "none": ""}.items():
        (tmp_path / f"{name}.txt").write_text(text)
    ran = cli("verify", *arguments.split(), "--report", "r.html", "--compare")
    assert (ran.status, words in ran.out) == (status, True)
    assert cli("verify", *arguments.split(), "--json").json["passed"] == (status == 0)
    picture = re.search(r'base64,([^"]+)', (tmp_path / "r.html").read_text("utf-8"))[1]
    assert b"Mode ladder" in base64.b64decode(picture)


def test_bound_on_matrices_needs_two_within_the_limit(cli):
    np.savetxt("A.txt", [[1, 2], [3, 4]])
    ran = cli("bound", "A.txt", "--matrices")
    assert (ran.status, "two matrices, and got 1" in ran.err) == (2, True)
    tv.save("large.npz", tv.pencil(scipy.sparse.eye_array(7000, k=1)))
    ran = cli("bound", "large.npz", "--matrices")
    assert (ran.status, "limit for dense work" in ran.err) == (2, True)


def test_a_read_only_file_is_not_replaced(cli, tmp_path):
    (kept := tmp_path / "kept.json").write_text("mine")
    kept.chmod(0o444)
    ran = cli("solve", "intro.json", "--out", kept)
    assert (ran.status, "read-only" in ran.err, kept.read_text()) == (2, True, "mine")


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_one_stored_triangle_is_named_before_the_proof(cli, monkeypatch, is_mirrored):
    A = np.diag(np.arange(1.0, 13)) + np.eye(12, k=1)
    scipy.io.mmwrite("A.mtx", scipy.sparse.coo_array(A))
    np.savetxt("e.txt", np.linalg.eigvalsh(A, "U") if is_mirrored else A.diagonal())
    monkeypatch.setattr("tropverify.engines.choice._Choice.first_proof", _without_a_proof)
    ran = cli("verify", "A.mtx", "-e", "e.txt")
    assert (ran.status, "one side of the diagonal" in ran.err) == (3, is_mirrored)


def _without_a_proof(_):
    raise tv.CertificationError
