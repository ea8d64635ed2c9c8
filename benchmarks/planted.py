"""Seeded sparse problems whose stored entries have a known spectrum, each with a claim.

A problem is U·T(λ)·V. T is block triangular, and U and V are sparse and unimodular. All their
entries are short dyadic numbers, so float64 holds the product exactly.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

import tropverify as tv
from tropverify.solvers.qz.companion import companion_pencil

KINDS = ("graded", "triangular", "non-normal", "multiple", "descriptor", "symmetric", "quadratic")
ORDERS = {
    "smallest": np.abs,
    "largest": lambda z: -np.abs(z),
    "leftmost": np.real,
    "rightmost": lambda z: -z.real,
}
CLAIMS = (*ORDERS, "target", "skip", "disc", "box", "half-plane", "partial")
DIGITS = 4


class Planted(NamedTuple):
    """``wanted`` are the eigenvalues that the keyword arguments in ``claim`` take in."""

    name: str
    matrices: list[Any]
    wanted: np.ndarray
    claim: dict[str, Any]

    def computed(self) -> np.ndarray | None:
        """LAPACK's values for the wanted eigenvalues, if each has `DIGITS` digits."""
        X, Y = companion_pencil(np.array([A.toarray() for A in self.matrices]))
        found = scipy.linalg.eigvals(-Y, X)
        found = found[np.isfinite(found)]
        errors = np.abs(found / self.wanted[:, None] - 1)
        rows, columns = linear_sum_assignment(np.minimum(errors, 1))
        is_good = len(rows) == len(errors) and errors[rows, columns].max() < 0.9 * 10.0**-DIGITS
        return found[columns] if is_good else None


def planted(seed: int) -> Planted:
    rng = np.random.default_rng(seed)
    kind, claim = KINDS[seed % len(KINDS)], CLAIMS[seed // len(KINDS) % len(CLAIMS)]
    count = int(rng.integers(40, 300))  # of the eigenvalues
    matrices, spectrum = _problem(kind, count // 2 if kind == "quadratic" else count, rng)
    wanted, options = _claim(claim, spectrum, rng)
    return Planted(f"{kind}, {claim}", matrices, wanted, options)


def _problem(kind: str, n: int, rng: np.random.Generator) -> tuple[list[Any], np.ndarray]:
    diagonal = (rng.choice(16 * n, n, replace=False) - int(rng.choice([0, 8 * n])) + 0.5) / 64
    beside = rng.integers(-4, 5, n - 1) / 8
    masses, rows, columns = np.ones(n), np.ones(n), np.ones(n)
    if kind == "graded":
        diagonal *= 2.0 ** rng.integers(-12, 13, n)
        rows, columns = 2.0 ** rng.integers(-(bits := rng.choice([1, 8, 20])), bits, (2, n))
        beside *= 2.0 ** np.floor(np.log2(np.minimum(abs(diagonal[1:]), abs(diagonal[:-1]))))
    elif kind == "non-normal":
        diagonal, beside = np.sort(diagonal), beside * rng.choice([1, 2, 4, 8])
    elif kind == "triangular":
        diagonal = np.sort(diagonal) if rng.random() < 0.5 else diagonal
    elif kind == "multiple":
        diagonal = np.repeat(diagonal, rng.choice([1, 2, 3, 6, 12], n))[:n]
        is_chained = (rng.random(n - 1) < 0.5) & (np.arange(n - 1) % rng.choice([1, 2, 3]) > 0)
        beside *= is_chained & (diagonal[1:] == diagonal[:-1])
    elif kind == "descriptor":
        masses[rng.choice(n, int(rng.integers(1, n // 3)), replace=False)] = 0
    T, spectrum = sp.diags_array([diagonal, beside], offsets=[0, 1]).tolil(), diagonal + 0j
    B = sp.diags_array(masses).tolil()
    for j in range(0, n - 1, 2):
        if kind == "descriptor" and not masses[j : j + 2].any():
            B[j, j + 1] = 1  # a chain at infinity, as a constraint gives
        elif kind in ("graded", "descriptor") and masses[j : j + 2].all() and rng.random() < 0.3:
            x, y = diagonal[j : j + 2]
            T[j : j + 2, j : j + 2] = [[x, y], [-y, x]]
            spectrum[j : j + 2] = complex(x, y), complex(x, -y)
    terms, spectrum = [T, -B], spectrum[masses > 0]
    U, V = _unimodular(n, rng), _unimodular(n, rng)
    if kind == "symmetric":
        terms, U = [sp.diags_array(diagonal), -B], V.T
    elif kind == "quadratic":
        damping = rng.integers(1, 64, n) / 256
        terms = [T - sp.diags_array(diagonal - diagonal**2 - damping**2), 2 * damping * B, B]
        spectrum = np.append(1j * diagonal - damping, -1j * diagonal - damping)
    elif kind == "triangular":
        U = V = sp.eye_array(n)
    elif kind == "descriptor" and rng.random() < 0.5:  # its empty rows show, as most models' do
        U, V = _unimodular(n, rng, masses > 0), _unimodular(n, rng, masses > 0)
    elif kind in ("non-normal", "multiple") and rng.random() < 0.5:
        V = sp.csr_array(np.linalg.inv(U.toarray()).round(8))  # a similarity, which keeps B = I
    U, V = sp.diags_array(rows) @ U, V @ sp.diags_array(columns)
    return [sp.csr_array(U @ sp.csr_array(A) @ V) for A in terms], spectrum


def _unimodular(n: int, rng: np.random.Generator, is_mixed: Any = True) -> Any:
    """A product of shears. Each adds one half of the unknowns to the other."""
    product = sp.eye_array(n)
    for _ in range(3):
        places = rng.permutation(n)[: n // 2 * 2].reshape(2, -1)
        entries = rng.choice([-1, -0.5, 0.5, 1], n // 2) * np.resize(is_mixed, n)[places].all(
            axis=0
        )
        shear = sp.coo_array((entries, tuple(places)), (n, n))
        product = product @ (sp.eye_array(n) + shear)
    return product


def _claim(
    name: str, spectrum: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, Any]]:
    k, point = int(rng.integers(1, 9)), complex(rng.choice(spectrum)) * (1 + 2.0**-7)
    if name == "partial":
        return rng.choice(spectrum, k, replace=False), {"partial": True}
    ranks = {
        "skip": np.abs,
        "half-plane": ORDERS["rightmost"],
        "box": lambda z: np.maximum(abs((z - point).real), abs((z - point).imag)),
    }
    rank = (ORDERS | ranks).get(name, lambda z: np.abs(z - point))(spectrum)
    spectrum, rank = spectrum[np.argsort(rank)], np.sort(rank)
    cuts = 1 + np.flatnonzero(np.diff(rank) > 1e-6 * np.abs(rank[1:]))  # which part no tie
    last = int(cuts[cuts >= k][0])
    edge = (rank[last - 1] + rank[last]) / 2
    if name == "skip":
        end = int(cuts[cuts >= last + 3][0])
        return spectrum[last:end], {"which": "smallest", "skip": last, "k": end - last}
    around = [(part - edge, part + edge) for part in (point.real, point.imag)]
    options: dict[str, Any] = {"target": point} if name == "target" else {"which": name}
    if name == "half-plane":
        return spectrum[:last], {"region": tv.Box(re=(-edge, None))}
    if name in ("disc", "box"):
        return spectrum[:last], {
            "region": tv.Disc(point, edge) if name == "disc" else tv.Box(*around)
        }
    return spectrum[:last], options | {"k": last}
