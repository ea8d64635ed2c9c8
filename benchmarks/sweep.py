"""How a sweep scales with its processes, and its memory with its count."""

import resource
import subprocess
import sys
import tempfile
import time

from benchmarks.harness import figure, isolated, peak_megabytes, table

COUNT = 2000


def run() -> None:
    settings = [(COUNT, 1), (COUNT, 2), (10 * COUNT, 2)]
    turns = [[isolated("sweep.measure", *setting) for setting in settings[:2]] for _ in range(3)]
    one, two = map(min, zip(*turns, strict=True))
    long = isolated("sweep.measure", *settings[2])
    results = [one, two, long]
    rows = [[*s, f"{t:.1f}", f"{m:.0f}"] for s, (t, m) in zip(settings, results, strict=True)]
    table(
        "Sweeps of small quadratics", ["count", "processes", "seconds", "largest process, MB"], rows
    )
    ratios = [
        figure("speed on two processes over one", one[0] / two[0]),
        figure("memory at ten times the count", long[1] / two[1]),
    ]
    table("Sweep ratios", ["measure", "value"], ratios)


def measure(count: int, jobs: int) -> tuple[float, float]:
    """The whole command, from its start to its plot."""
    options = ["--count", str(count), "--jobs", str(jobs), "--out", "sweep.jsonl"]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "tropverify", "sweep", *options]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - start, peak_megabytes(resource.RUSAGE_CHILDREN)
