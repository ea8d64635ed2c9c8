"""The proof of the 20 lowest modes from their values alone, beside SciPy's shift-and-invert."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, eigs, eigsh, splu

import tropverify as tv
from benchmarks import models
from benchmarks.harness import isolated, peak_megabytes, table, timed

MODES = 20
SIDE, SIDE_OF_A_MILLION = 316, 1000


def run() -> None:
    problems: dict[str, list[Any]] = {
        "membrane": [SIDE, False],
        "membrane, Rayleigh damping": [SIDE, True],
        "steel tower": [models.steel_block("tower"), False],
        "large membrane": [SIDE_OF_A_MILLION, False],
    }
    found = {name: isolated("sparse.measure", *p) for name, p in problems.items() if p[0]}
    rows = [
        [
            name,
            f"{run['n']:,}",
            *(f"{run[key]:.3g} s" for key in ("theirs", "ours")),
            f"{run['gigabytes']:.2g} GB",
            f"{run['ours'] / run['theirs']:.3g}",
        ]
        for name, run in found.items()
    ]
    columns = ["problem", "n", "SciPy", "`verify`", "peak memory", "ratio"]
    table(f"The {MODES} lowest modes", columns, rows)


def measure(source: int | list[str], is_damped: bool) -> dict[str, float]:
    K, M = models.membrane(source) if isinstance(source, int) else models.loaded(source)
    if is_damped:
        P = [K, 0.1 * M + 1e-3 * K, M]
        theirs, values = timed(lambda: _lowest_of_a_quadratic(*P), 1)
    else:
        P = [K, -M]
        theirs, (values, _) = timed(lambda: eigsh(K, MODES, M, sigma=0), 1)
    ours, verdict = timed(lambda: repr(tv.verify(P, values, which="smallest")), 1)
    if not verdict.startswith("PASSED"):
        raise SystemExit(verdict)
    return {"n": K.shape[0], "ours": ours, "theirs": theirs, "gigabytes": peak_megabytes() / 1024}


def _lowest_of_a_quadratic(K: Any, C: Any, M: Any) -> Any:
    """With one LU of size n, which is far quicker than that of the companion pencil."""
    n, lu = K.shape[0], splu(K)
    lower = sp.hstack([C, M], format="csr")

    def inverse(x: Any) -> Any:
        return np.concatenate([-lu.solve(lower @ x), x[:n]])

    return 1 / eigs(LinearOperator((2 * n, 2 * n), inverse, dtype=float), MODES)[0]
