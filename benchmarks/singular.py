"""The verdict on singular values, beside the unverified solve that it checks."""

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import svds

import tropverify as tv
from benchmarks.harness import isolated, peak_megabytes, table, timed

RUNS = 2

ROWS = {
    "square": ("all of a Gaussian 1000×1000", "`svd`"),
    "tall": ("all of a Gaussian 100,000×100", "the thin `svd`"),
    "sparse": ("the 10 largest of 100,000×50,000, with 10 entries in a row", "`svds`"),
}


def run() -> None:
    rows = []
    for kind, words in ROWS.items():
        ours, theirs, megabytes = isolated("singular.measure", kind)
        rows.append([*words, f"{ours:.2g} s", f"{ours / theirs:.2g}", f"{megabytes / 1024:.1f} GB"])
    table("Singular values", ["work", "peer", "our time", "ratio", "memory"], rows)


def measure(kind: str) -> tuple[float, float, float]:
    tv.verify(tv.singular_values_of(np.eye(20)))  # the imports
    rng, claim = np.random.default_rng(0), {}
    if kind == "sparse":
        A = scipy.sparse.random_array((100_000, 50_000), density=2e-4, rng=rng, format="csr")
        theirs, (_, values, _) = timed(lambda: svds(A, 10, random_state=0), RUNS)
        claim = {"which": "largest"}
    else:
        A = rng.standard_normal((1000, 1000) if kind == "square" else (100_000, 100))
        theirs, (_, values, _) = timed(lambda: scipy.linalg.svd(A, full_matrices=False), RUNS)
    ours, report = timed(lambda: tv.verify(tv.singular_values_of(A), values, **claim), RUNS)
    if not report.passed:
        raise SystemExit(repr(report))
    return ours, theirs, peak_megabytes()
