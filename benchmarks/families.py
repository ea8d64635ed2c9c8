"""Families of models: the time beside their centre's, and how tight the stability radius is."""

from collections.abc import Callable
from functools import partial

import numpy as np

import tropverify as tv
from benchmarks.harness import table, timed

RUNS, SEEDS = 2, 7


def gaussian(n: int, seed: int) -> np.ndarray:
    """Shifted so that its rightmost eigenvalue has the real part -0.1."""
    A = np.random.default_rng(seed).standard_normal((n, n))
    return A - (np.linalg.eigvals(A).real.max() + 0.1) * np.eye(n)


def chain(n: int, seed: int) -> list[np.ndarray]:
    """Masses between two walls, whose dampers give about 1% of critical damping."""
    rng, D = np.random.default_rng(seed), np.diff(np.eye(n + 2), axis=0)[:, 1:-1]
    K, M = D.T * rng.uniform(0.5, 1.5, n + 1) @ D, np.diag(rng.uniform(0.5, 1.5, n))
    return [K, 0.01 * (K + M), M]


def run() -> None:
    rng, rows = np.random.default_rng(0), []
    A = rng.standard_normal((500, 500))
    problems = {
        "Gaussian": tv.pencil(A),
        "symmetric": tv.pencil(A + A.T),
        "a Gaussian quadratic": tv.MatrixPolynomial(rng.standard_normal((3, 500, 500))),
    }
    tv.reference_spectrum(tv.uncertain(A[:20, :20], 1e-8))  # the imports
    for name, P in problems.items():
        rows.append([name])
        for digits in (30, 16):
            prove = partial(tv.reference_spectrum, digits=digits)
            centre, _ = timed(partial(prove, P), RUNS)
            family, _ = timed(partial(prove, tv.uncertain(P, 1e-8)), RUNS)
            rows[-1] += [f"{family:.2g} s"] * (digits == 30) + [f"{family / centre:.2g}"]
    headings = ["centre", "time", "over the centre's, to 30 digits", "to 16 digits"]
    table("A family at n = 500, within 1e-8", headings, rows)
    models = [(gaussian, n) for n in (3, 10, 30)] + [(chain, n) for n in (3, 10)]
    rows = [[model.__name__, str(n), *_radii(model, n)] for model, n in models]
    table("The stability radius", ["model", "n", "proved", "breaks / proved", "time"], rows)


def _radii(model: Callable, n: int) -> list[str]:
    runs = [
        timed(lambda seed=seed: tv.stability_radius(model(n, seed)), 1) for seed in range(SEEDS)
    ]
    figures = [(radius.proved, radius.breaks / radius.proved, time) for time, radius in runs]
    proved, ratio, time = np.median(figures, axis=0)
    return [f"{proved:.2g}", f"{ratio:.2g}", f"{time:.2g} s"]
