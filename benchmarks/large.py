"""The workloads with a million unknowns or more. They need about 20 GB."""

from benchmarks import workloads


def run() -> None:
    workloads.run(workloads.LARGE)
