"""The verdict on a whole spectrum, beside the unverified solve that it checks."""

from statistics import median

import numpy as np
import scipy.linalg

import tropverify as tv
from benchmarks import models
from benchmarks.harness import isolated, table, timed
from tropverify import gallery
from tropverify.solvers.qz.companion import companion_pencil

DRAWS = 3
RUNS = 3

ROWS = {
    "quadratic": ("`verify`, Gaussian quadratic, n = 500", "`eigvals` on the pencil"),
    "refined": ("`polyeig(refine=True)`, the same", "`eig` on the pencil"),
    "matrix": ("`verify`, Gaussian matrix, n = 1000", "`eig`"),
    "symmetric": ("`verify`, symmetric, n = 1000", "`eigh`"),
    "matrix and vectors": ("`verify`, the Gaussian matrix with its vectors", "`eig`"),
    "symmetric and vectors": ("`verify`, the symmetric one with its vectors", "`eigh`"),
    "cube": ("`verify`, free steel cube, n = 648", "`eigh`"),
    "bar": ("`verify`, free bar, n = 1008", "`eigh`"),
}


def run() -> None:
    bar = models.DATA / "cases" / "free_bar_1008.npz"
    files = {"cube": models.steel_block("cube"), "bar": [str(bar)] if bar.exists() else None}
    rows = []
    for kind, (work, peer) in ROWS.items():
        if (source := files.get(kind, [])) is None:
            continue
        one, two = (isolated("dense.measure", kind, source, threads=count) for count in (1, 2))
        rows.append(
            [work, peer, f"{one['seconds']:.2g} s", f"{one['ratio']:.3g}", f"{two['ratio']:.3g}"]
        )
    columns = ["work", "peer", "our time", "ratio", "ratio on two threads"]
    table(f"Dense verdicts: the median of {DRAWS} draws", columns, rows)


def measure(kind: str, files: list[str]) -> dict[str, float]:
    tv.verify(np.diag(np.arange(1.0, 20)))  # the imports
    times = [_draw(kind, files, seed) for seed in range(DRAWS)]
    return {
        "seconds": median(ours for ours, _ in times),
        "ratio": median(ours / theirs for ours, theirs in times),
    }


def _draw(kind: str, files: list[str], seed: int) -> tuple[float, float]:
    """Our time and the peer's. A draw of a structure is a new order of its unknowns."""
    rng, options = np.random.default_rng(seed), {"atol": "auto"} if files else {}
    if kind in ("quadratic", "refined"):
        P = gallery.gaussian(500, [1, 1, 1], seed=seed).coefficients
        X, Y = companion_pencil(P)
        theirs, values = timed(lambda: scipy.linalg.eig(-Y, X, right=kind == "refined"), RUNS)
        if kind == "refined":
            return timed(lambda: tv.polyeig(P, refine=True), RUNS)[0], theirs
    elif files:
        order = rng.permutation((matrices := models.loaded(files))[0].shape[0])
        K, M = (A.toarray()[np.ix_(order, order)] for A in matrices)
        theirs, (values, _) = timed(lambda: scipy.linalg.eigh(K, M), RUNS)
        P = [K, -M]
    else:
        G = rng.standard_normal((1000, 1000))
        P, solve = (G, scipy.linalg.eig) if "matrix" in kind else (G + G.T, scipy.linalg.eigh)
        theirs, (values, vectors) = timed(lambda: solve(P), RUNS)
        options = {"eigenvectors": vectors} if "vectors" in kind else {}
    ours, verdict = timed(lambda: repr(tv.verify(P, values, **options)), RUNS)
    if not verdict.startswith("PASSED"):
        raise SystemExit(verdict)
    return ours, theirs
