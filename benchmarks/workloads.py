"""Proofs for the models that people have, each beside the fastest solve that a user could install.

The models are those of ``workloads.py`` in the outside data. Some of them need scikit-fem.
"""

import runpy
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, eigs, eigsh

import tropverify as tv
from benchmarks import models
from benchmarks.harness import isolated, peak_megabytes, table
from tropverify.solvers.sparse import pardiso

SOURCE = models.DATA / "workloads.py"


def eigsh_on_pardiso(K: Any, M: Any, is_tuned: bool = True) -> Any:
    """pypardiso's Cholesky factorization of one triangle, which is faster than its default LU."""
    from pypardiso import PyPardisoSolver

    upper, solver = scipy.sparse.triu(K, format="csr"), PyPardisoSolver(mtype=2)
    if is_tuned:  # MKL's defaults refine every solve
        solver.set_iparm(1, 1)
        solver.set_iparm(2, 2)
    solver.factorize(upper)
    inverse = LinearOperator(K.shape, partial(solver.solve, upper), dtype=float)
    found = eigsh(K, 20, M.tocsr(), sigma=0, OPinv=inverse)
    solver.free_memory(everything=True)
    return found


def solver(function: Callable[..., Any], k: int, **options: Any) -> Callable[..., Any]:
    return lambda A, B=None: function(A, k, B, **options)


def lowest_and_a_zero(K: Any, M: Any) -> Any:
    return np.append(eigsh(K, 5, M, sigma=2.4)[0], 3e-13), None


def rightmost_of_twenty(A: Any, B: Any) -> Any:
    values = eigs(A, 20, B, sigma=0)[0]
    return values[[values.real.argmax()]], None


LOWEST, LEFT = {"which": "smallest"}, {"which": "SA", "atol": "auto"}
ON_PARDISO = "`eigsh` on PARDISO, tuned", eigsh_on_pardiso
UNTUNED = "`eigsh` on PARDISO", partial(eigsh_on_pardiso, is_tuned=False)
LANCZOS = '`eigsh(which="SA")`', solver(eigsh, 2, which="SA")
SHIFTED = "`eigs(k=20, sigma=0)`", solver(eigs, 20, sigma=0)

# The model with its arguments, the peer, and the claim; or the outcome, for a check of stability.
Case = tuple[tuple[Any, ...], tuple[str, Callable[..., Any]], dict[str, Any] | str]
CASES: dict[str, Case] = {
    "steel block, 20 lowest": (("solid", 40, 32, 28), ON_PARDISO, LOWEST),
    "the block with its vectors": (
        ("solid", 40, 32, 28),
        ON_PARDISO,
        LOWEST | {"eigenvectors": True},
    ),
    "the block from a 7-digit table": (
        ("solid", 40, 32, 28),
        ON_PARDISO,
        LOWEST | {"min_digits": 6},
    ),
    "the block beside an untuned peer": (("solid", 40, 32, 28), UNTUNED, LOWEST),
    "the block with SuperLU": (
        ("solid", 40, 32, 28),
        ON_PARDISO,
        LOWEST | {"factorize": "superlu"},
    ),
    "20 spins, 2 lowest": (("heisenberg", 20), LANCZOS, LEFT),
    "the same, with vectors": (("heisenberg", 20), LANCZOS, LEFT | {"eigenvectors": True}),
    "graph, 11 lowest": (("graph",), (LANCZOS[0], solver(eigsh, 11, which="SA")), LEFT),
    "fixed rows, 6 lowest": (("fixed_rows",), ("`eigsh`", solver(eigsh, 6, sigma=0)), LOWEST),
    "Maxwell, 5 lowest above 0.1": (
        ("maxwell",),
        ("`eigsh`", solver(eigsh, 5, sigma=2.4)),
        LOWEST | {"region": tv.Box(re=(0.1, None))},
    ),
    "the same, and a zero": (
        ("maxwell",),
        ("`eigsh`", lowest_and_a_zero),
        {"target": 1.7, "atol": "auto"},
    ),
    "Markov chain, 6 largest": (("markov",), ("`eigs`", solver(eigs, 6)), {"which": "largest"}),
    "Liouvillian, 2 rightmost": (
        ("liouvillian",),
        ('`eigs(which="LR")`', solver(eigs, 2, which="LR")),
        {"which": "rightmost", "atol": "auto"},
    ),
    "cavity, the rightmost": (
        ("cavity",),
        (SHIFTED[0], rightmost_of_twenty),
        {"which": "rightmost"},
    ),
    "cavity, stable": (("cavity",), SHIFTED, "stable"),
    "reaction, stable": (("reaction",), SHIFTED, "stable"),
    "reaction at β = 5.5, unstable": (("reaction", 150, 5.5), SHIFTED, "unstable"),
    "damped block, stable": (
        ("solid", 20, 16, 12),
        ("`eigsh`", solver(eigsh, 20, sigma=0)),
        "stable",
    ),
}
LARGE: dict[str, Case] = {
    "24 spins, 2 lowest": (("heisenberg", 24), LANCZOS, LEFT),
    "large reaction, stable": (("reaction", 700), SHIFTED, "stable"),
    "steel plate, 20 lowest": (("solid", 200, 150, 10), ON_PARDISO, LOWEST),
    "the plate beside an untuned peer": (("solid", 200, 150, 10), UNTUNED, LOWEST),
}


def run(cases: dict[str, Case] = CASES) -> None:
    if not SOURCE.exists() or pardiso.library() is None:
        print("\nThe workloads need TROPVERIFY_TEST_DATA and PARDISO.")
        return
    columns = ["problem", "n", "peer", "its time", "our time", "ratio", "peak memory"]
    table("Real models", columns, [isolated("workloads.measure", name) for name in cases])


def measure(name: str) -> list[str]:
    (model, *arguments), (peer, solve), claim = (CASES | LARGE)[name]
    made, check = runpy.run_path(str(SOURCE))[model](*arguments), tv.verify
    matrices = made if isinstance(made, tuple | list) else (made,)
    start = time.perf_counter()
    values, vectors = solve(*matrices)
    theirs = time.perf_counter() - start
    if "7-digit" in name:
        values = [float(f"{value:.6e}") for value in values]
    if isinstance(claim, str):
        K, M = matrices[0], matrices[-1]
        P = [K, 5 * M + 1e-6 * K, M] if model == "solid" else tv.pencil(*matrices)
        work, expected = partial(tv.check_stability, P), claim.upper()
    else:
        options = claim | {"eigenvectors": vectors if claim.get("eigenvectors") else None}
        work, expected = (lambda: check(tv.pencil(*matrices), values, **options)), "PASSED"
    del vectors
    start = time.perf_counter()
    verdict = repr(work())
    ours = time.perf_counter() - start
    if not verdict.startswith(expected):
        raise SystemExit(f"{name}: {verdict}")
    figures = [f"{theirs:.3g} s", f"{ours:.3g} s", f"{ours / theirs:.3g}"]
    return [name, f"{matrices[0].shape[0]:,}", peer, *figures, f"{peak_megabytes() / 1024:.2g} GB"]
