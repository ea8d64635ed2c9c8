"""Run each measurement in a fresh process, with one BLAS thread unless it asks for more."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

OUT = Path(__file__).parent / "out"

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_OF_REPEATS = 12


def isolated(function: str, *arguments: Any, threads: int = 1) -> Any:
    """The result of ``module.function(*arguments)``, for a module of this package."""
    child = subprocess.run(
        [sys.executable, "-m", "benchmarks.harness", function, json.dumps(arguments)],
        env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(child.stdout)


def timed(work: Callable[[], Any], most: int = 20) -> tuple[float, Any]:
    """The best of the runs that fit in some seconds, and the result."""
    times: list[float] = []
    while len(times) < most and sum(times) < _SECONDS_OF_REPEATS:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_megabytes(who: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def table(title: str, columns: list[str], rows: list[list[Any]]) -> None:
    """As Markdown, ready for the docs."""
    lines = [columns, ["---"] * len(columns), *rows]
    text = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    print(f"\n### {title}\n\n{text}", flush=True)


def figure(name: str, value: float) -> list[str]:
    return [name, f"{value:.3g}"]


if __name__ == "__main__":
    module, name = sys.argv[1].split(".")
    result = getattr(import_module(f"benchmarks.{module}"), name)(*json.loads(sys.argv[2]))
    print(json.dumps(result))
