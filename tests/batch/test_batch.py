import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pytest

import tropverify as tv
from tropverify import gallery
from tropverify.batch.executors import local_workers
from tropverify.batch.results import Results
from tropverify.batch.runner import run_plan

CUBIC = tv.MatrixPolynomial([-6, 11, -6, 1])
SWEEP = ["sweep", "--count", "150", "--seed", "3"]


def records(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def statuses(path):
    return [(record["problem"], record["status"]) for record in records(path)]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def start(*arguments, folder):
    """The command in a process of its own, once it has written a few records to out.jsonl."""
    process = subprocess.Popen(
        [sys.executable, "-m", "tropverify", *arguments, "--out", "out.jsonl"],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    out = folder / "out.jsonl"
    wait_until(lambda: out.exists() and out.read_bytes().count(b"\n") >= 5)
    return process


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    assert start(*SWEEP, "--jobs", "1", folder=folder).wait() == 0
    return records(folder / "out.jsonl")


@pytest.fixture
def folder(tmp_path):
    root = tmp_path / "problems"
    (root / "model").mkdir(parents=True)
    tv.save(root / "alone.json", gallery.introduction())
    for name, values in (("good", "1\n2\n3"), ("lossy", "1\n3\n3")):
        tv.save(root / f"{name}.npz", CUBIC)
        (root / f"{name}.eig.txt").write_text(values)
    (root / "damaged.mat").write_bytes(b"MATLAB 5.0 MAT-file")
    np.savez(root / "singular.npz", np.ones((2, 2)), np.ones((2, 2)))
    for name, text in {"K": "6", "C": "-5", "M": "1", "eigenvalues": "2\n3.001"}.items():
        (root / "model" / f"{name}.txt").write_text(text)
    return root


EXPECTED = [
    ("alone.json", "passed"),
    ("damaged.mat", "bad input"),
    ("good.npz", "passed"),
    ("lossy.npz", "failed"),
    ("singular.npz", "singular"),
    ("model", "failed"),
]


def test_a_folder_gives_one_record_a_problem(cli, folder):
    ran = cli("batch", folder, "--out", "r.jsonl", "--jobs", 2)
    assert ran.status == 1
    assert ran.out.startswith("FAILED: 6 problems")
    assert statuses("r.jsonl") == EXPECTED
    alone, *_, model = records("r.jsonl")
    assert (alone["passed"], alone["eigenvalue_file"], alone["format"]) == (True, None, 1)
    assert model["worst_digits"] == pytest.approx(np.log10(3000))


def test_wrong_values_beside_a_problem_are_never_passed_over(cli, tmp_path):
    for index, name in enumerate(["p0.npy", "p1_evals.npy", "p2.eig", "p3.csv"]):
        tv.save(tmp_path / f"p{index}.mat", CUBIC)
        (np.save if name.endswith("npy") else np.savetxt)(tmp_path / name, [2.0, 4.0, 6.0])
    ran = cli("batch", ".", "--out", "r.jsonl", "--jobs", 1)
    assert statuses("r.jsonl") == [(f"p{index}.mat", "failed") for index in range(4)]
    assert "from files for 4" in ran.out


def test_only_what_changed_is_run_again(cli, folder):
    command = ("batch", folder, "--out", "r.jsonl", "--jobs", 1)
    cli(*command)
    (folder / "lossy.eig.txt").write_text("1\n2\n3")
    assert "resuming: 5 of 6" in cli(*command).err
    assert statuses("r.jsonl") == [(n, "passed" if n == "lossy.npz" else s) for n, s in EXPECTED]
    assert "resuming" not in cli(*command, "--min-digits", 3).err
    assert statuses("r.jsonl")[5:] == [("model", "passed")]


def test_a_cut_at_any_byte_loses_only_the_cut_record(tmp_path, undisturbed):
    path, whole = tmp_path / "r.jsonl", "".join(json.dumps(r) + "\n" for r in undisturbed[:2])
    for length in range(len(whole)):
        path.write_text(whole[:length])
        with closing(Results(path)) as results:
            results.add(undisturbed[2])
        assert records(path) == [*undisturbed[: whole[: length + 1].count("\n")], undisturbed[2]]


def test_two_runs_cannot_share_a_file(tmp_path):
    with closing(Results(tmp_path / "r.jsonl")), pytest.raises(tv.InputError, match="another run"):
        Results(tmp_path / "r.jsonl")


def test_records_of_format_1_still_open(tmp_path):
    released = Path(__file__).parents[1] / "formats" / "format1" / "records.jsonl"
    (tmp_path / "r.jsonl").write_bytes(released.read_bytes())
    with closing(Results(tmp_path / "r.jsonl")) as results:
        assert [results.get(record["problem"]) for record in records(released)] == records(released)


@dataclass
class Scripted:
    name: str
    key: str = "key"

    def run(self):
        if self.name == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(1000 * (self.name == "hangs"))
        return {"status": "passed", "threads": os.environ["OPENBLAS_NUM_THREADS"]}


class Script(list):
    def name(self, index):
        return self[index]

    def job(self, index):
        return Scripted(self[index])


def test_a_dead_or_hung_worker_costs_only_its_own_problem(tmp_path):
    with closing(Results(tmp_path / "r.jsonl")) as results:
        run_plan(Script(["a", "dies", "b", "hangs", "c"]), results, local_workers(2), timeout=4)
    found = records(tmp_path / "r.jsonl")
    assert [r["status"] for r in found] == ["passed", "crashed", "passed", "timeout", "passed"]
    assert found[0]["threads"] == "1"


def test_a_timeout_fails_the_run_and_is_tried_again(cli, tmp_path):
    np.save(tmp_path / "p.npy", np.random.default_rng(0).standard_normal((3, 100, 100)))
    assert cli("batch", ".", "--out", "r.jsonl", "--timeout", 1e-4).status == 3
    assert cli("batch", ".", "--out", "r.jsonl").status == 0
    assert statuses("r.jsonl") == [("p.npy", "passed")]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes_to_the_same_records(cli, tmp_path, undisturbed, how):
    process = start(*SWEEP, "--jobs", "2", folder=tmp_path)
    process.send_signal(how)
    assert process.wait() in (-signal.SIGKILL, 130)
    with open("out.jsonl", "a") as file:
        file.write('{"format": 1, "kind": "rec')
    ran = cli(*SWEEP, "--jobs", 2, "--out", "out.jsonl")
    assert (ran.status, "resuming" in ran.err) == (0, True)
    assert records("out.jsonl") == undisturbed


def test_a_dask_cluster_gives_the_same_records_and_survives_a_dead_worker(
    cli, tmp_path, folder, cluster, undisturbed
):
    address, workers = cluster
    assert cli("batch", "problems", "--out", "local.jsonl", "--jobs", 1).status == 1
    assert cli("batch", "problems", "--out", "dask.jsonl", "--scheduler", address).status == 1
    assert records("dask.jsonl") == records("local.jsonl")
    process = start(*SWEEP, "--scheduler", address, folder=tmp_path)
    workers[0].kill()
    assert process.wait() == 0
    assert records("out.jsonl") == undisturbed


def test_the_worst_case_of_a_sweep_is_saved(cli, tmp_path):
    ran = cli("sweep", "--count", 12, "--method", "unscaled", "--out", "s.jsonl", "--json")
    least = min(record["worst_digits"] for record in records("s.jsonl"))
    assert (ran.status, ran.json["worst"]["worst_digits"]) == (1, least)
    assert tv.load("s.worst.json").fingerprint == ran.json["worst"]["fingerprint"]
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_of_theorem_2(cli):
    ran = cli(
        "sweep",
        "--count",
        10,
        "--check",
        "splitting",
        "--n",
        "2:3",
        "--condition",
        "1e3:1e6",
        "--out",
        "s.jsonl",
    )
    assert ran.out.startswith("PASSED: 10 problems; 10 passed")
    assert all(
        r["ratio"] < 1 and r["n"] in (2, 3) and 1e3 <= r["cond_A2"] <= 1e6
        for r in records("s.jsonl")
    )


def test_ctrl_c_ends_the_jobs_on_a_cluster(cli, tmp_path, cluster):
    address, workers = cluster
    (tmp_path / "slow").mkdir()
    for seed in range(4):
        tv.save(tmp_path / "slow" / f"{seed}.npz", gallery.gaussian(400, [1, 1, 1], seed=seed))

    def children():
        return [child for worker in workers for child in psutil.Process(worker.pid).children()]

    command = f"-m tropverify batch slow --engine exact -o slow.jsonl --scheduler {address}"
    process = subprocess.Popen(
        [sys.executable, *command.split()],
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: len(children()) == 2)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    wait_until(lambda: not children())
    assert cli("sweep", "--count", 2, "-o", "next.jsonl", "--scheduler", address).status == 0


def test_a_full_disk_is_named_and_the_run_resumes(cli, tmp_path, undisturbed):
    def small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    command = [sys.executable, "-m", "tropverify", *SWEEP, "-o", "out.jsonl"]
    ran = subprocess.run(command, capture_output=True, text=True, preexec_fn=small_files)
    assert (ran.returncode, "out.jsonl: cannot be written" in ran.stderr) == (2, True)
    assert cli(*SWEEP, "-o", "out.jsonl").status == 0
    assert records("out.jsonl") == undisturbed


def test_no_open_file_is_replaced(cli, monkeypatch):
    replace, replaced = os.replace, []

    def as_on_windows(source, target):
        assert str(target) not in [file.path for file in psutil.Process().open_files()]
        replaced.append(Path(target).name)
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert cli("sweep", "--count", 2, "-o", "out.jsonl", "-j", 1).status == 0
    assert "out.jsonl" in replaced
