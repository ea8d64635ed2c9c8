"""Seeded problems with the honest output of SciPy's solvers, and ways to spoil that output."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import ArpackError, eigs, eigsh

import tropverify as tv

STABLE_ROUNDINGS = 50
"""A solver counts as backward stable if no residual is larger, on the balanced matrix."""


class Solved(NamedTuple):
    A: np.ndarray
    B: np.ndarray | None
    values: np.ndarray
    vectors: np.ndarray
    claim: dict

    def verified(self, **changes):
        own = self._replace(**changes)
        P = tv.pencil(own.A, own.B)
        return tv.verify(P, own.values, "auto", eigenvectors=own.vectors, **own.claim)


def turned(rng, T):
    Q = np.linalg.qr(rng.standard_normal(T.shape))[0]
    return Q @ T @ Q.T


def symmetric(A):
    return (A + A.T) / 2


def graded(rng, n):
    d, G = 10 ** np.linspace(0, -rng.uniform(2, 10), n), rng.standard_normal((n, n))
    d = rng.permutation(d) if rng.random() < 0.5 else d
    kinds = [symmetric(G * np.outer(d, d)), G * np.outer(d, 1 / d), G * d[:, None]]
    return [*kinds, symmetric(turned(rng, np.diag(d**2)))][rng.integers(4)], None


def clustered(rng, n):
    centres = rng.choice(rng.uniform(-3, 3, 4), n)
    D = np.diag(centres * (1 + 10 ** rng.uniform(-17, -3) * rng.standard_normal(n)))
    V = np.eye(n) + rng.standard_normal((n, n)) / (3 * np.sqrt(n))
    return symmetric(turned(rng, D)) if rng.random() < 0.5 else V @ D @ np.linalg.inv(V), None


def defective(rng, n):
    sizes = rng.integers(2, 5, rng.integers(1, 3))
    blocks = [rng.choice([0, 1, -2.5]) * np.eye(m) + np.eye(m, k=1) for m in sizes]
    J = la.block_diag(*blocks, np.diag(rng.uniform(2, 5, max(n - sizes.sum(), 1))))
    return turned(rng, J) if rng.random() < 0.85 else J, None


def non_normal(rng, n):
    T = np.diag(rng.uniform(-2, 2, n)) + rng.uniform(0.2, 2) * np.triu(
        rng.standard_normal((n, n)), 1
    )
    grcar = sum(np.eye(n, k=k) for k in range(4)) - np.eye(n, k=-1)
    wind = rng.uniform(0.1, 0.9)
    flow = 2 * np.eye(n) - (1 - wind) * np.eye(n, k=1) - (1 + wind) * np.eye(n, k=-1)
    return [turned(rng, T), grcar, flow][rng.integers(3)], None


def rank_deficient(rng, n):
    L, R = rng.standard_normal((2, n, rng.integers(2, n)))
    units = 10 ** rng.uniform(-3, 3, (n, 1))
    return [symmetric(L @ L.T), L @ R.T, symmetric((units * L) @ (units * L).T)][
        rng.integers(3)
    ], None


def laplacian(rng, n):
    part = rng.integers(0, rng.integers(2, 5), n)
    weights = rng.uniform(0.1, 1, (n, n)) if rng.random() < 0.7 else 1
    W = np.triu(weights * (rng.random((n, n)) < 0.6) * np.equal.outer(part, part), 1)
    W[0, 1] = 1
    return np.diag((W + W.T).sum(axis=0)) - W - W.T, None


def beam(elements, length=1.3):
    """Stiffness and mass of a free beam, with a deflection and a slope at each node."""
    h = length / elements
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    k = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    m = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    K, M = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for at in range(0, 2 * elements, 2):
        K[at : at + 4, at : at + 4] += k * units * 1733.1 / h**3
        M[at : at + 4, at : at + 4] += m * units * 5.3 * h / 420
    return K, M


def chain(rng, n):
    D = np.diff(np.eye(n), axis=0)
    return symmetric(D.T @ (rng.uniform(1e3, 1e4, (n - 1, 1)) * D))


def free_structure(rng, n):
    if rng.random() < 0.5:
        return beam(n // 2, rng.uniform(0.5, 5))
    return la.block_diag(chain(rng, n // 2), chain(rng, n // 2)), np.diag(
        rng.uniform(1, 5, n // 2 * 2)
    )


def singular_mass(rng, n):
    K, thin = chain(rng, n + 1)[1:, 1:], rng.standard_normal((n, n - rng.integers(1, n // 2)))
    K = K if rng.random() < 0.7 else rng.standard_normal((n, n))
    lumped = np.diag(rng.uniform(1, 5, n) * (np.arange(n) % 3 > 0))
    return K, lumped if rng.random() < 0.5 else symmetric(thin @ thin.T)


FAMILIES = [
    *(graded, clustered, defective, non_normal),
    *(rank_deficient, laplacian, free_structure, singular_mass),
]


def solved(family, seed):
    """None where ARPACK gives up."""
    rng, dtype = np.random.default_rng(seed), [np.float64, np.float32][seed % 2]
    is_part = rng.random() < 0.35
    A, B = family(rng, int(rng.integers(20, 32) if is_part else rng.integers(5, 16)))
    A, B = A.astype(dtype), None if B is None else B.astype(dtype)
    is_symmetric = np.array_equal(A, A.T)
    if not is_part:
        if is_symmetric and family is not singular_mass and rng.random() < 0.7:
            driver = rng.choice(["ev", "evd", "evr", "evx"]) if B is None else None
            return Solved(A, B, *la.eigh(A, B, driver=driver), {})
        return Solved(A, B, *la.eig(A, B), {})
    k, start = int(rng.integers(3, 8)), rng.standard_normal(len(A)).astype(dtype)
    solver, options, claim = eigsh if is_symmetric else eigs, {"which": "LM"}, {"which": "LM"}
    if B is not None or family is laplacian:
        sigma = -0.05 * float(np.abs(A).max() / (1 if B is None else np.abs(B).max())) / len(A)
        options, claim = {"M": B, "sigma": sigma}, {"target": sigma}
    try:
        return Solved(A, B, *solver(A, k, v0=start, **options), claim)
    except ArpackError:
        return None


def is_backward_stable(case):
    """For ARPACK, that includes having found the eigenvalues that were asked for."""
    A, X, z = case.A.astype(float), case.vectors.astype(complex), case.values.astype(complex)
    B = np.eye(len(A)) if case.B is None else case.B.astype(float)
    if not np.isfinite(X).all() or np.isnan(z).any():
        return False
    if case.B is None and not np.array_equal(A, A.T):
        A, T = la.matrix_balance(A)
        X = np.linalg.solve(T, X)
    a, b = np.where(np.isinf(z), 0, 1), np.where(np.isinf(z), 1, z)
    sizes = (a * la.norm(A, 2) + np.abs(b) * la.norm(B, 2)) * la.norm(X, axis=0)
    eps = np.finfo(case.A.dtype).eps
    if not (la.norm(A @ X * a - B @ X * b, axis=0) <= STABLE_ROUNDINGS * eps / 2 * sizes).all():
        return False
    if not case.claim:
        return True
    truth = la.eigvals(A, B)
    truth = truth[np.isfinite(truth)]
    ranks = np.abs(truth - case.claim["target"]) if "target" in case.claim else -np.abs(truth)
    found = linear_sum_assignment(np.abs(np.subtract.outer(z, truth)))[1]
    slack = STABLE_ROUNDINGS * eps * np.abs(z).max() + 3 * np.abs(z - truth[found]).max()
    return ranks[found].max() <= np.delete(ranks, found).min(initial=np.inf) + slack


def spoiled(case, report, rng):
    """Changes by name. One value is moved by 1000 times the solver's largest error in the list.

    It is also nudged by 1000 times its own error, which is at least a rounding of the largest.
    Values are lost, doubled or swapped only among those that lie 1000 of their own errors apart.
    """
    z = case.values.astype(complex)
    truth = np.array([complex(x) for x in report.reference.eigenvalues] + [np.inf] * len(z))
    truth = truth[report.partners]
    usable = np.flatnonzero(np.isfinite(z) & np.isfinite(truth))
    if case.B is not None:  # a rounded infinity has no error to speak of
        usable = usable[np.abs(z[usable]) < 1e4 * np.median(np.abs(z[usable]))]
    least = np.finfo(case.A.dtype).eps / 2 * np.abs(z[usable]).max()
    errors = dict(zip(usable, np.maximum(np.abs(z[usable] - truth[usable]), least), strict=True))
    i, changes = rng.choice(usable), {}
    for name, error in (("moved", max(errors.values())), ("nudged", errors[i])):
        changes[name] = {"values": case.values.copy(), "vectors": None}
        changes[name]["values"][i] += rng.choice([-1000, 1000]) * error
    apart = [
        (i, j)
        for i in usable
        for j in usable
        if abs(z[i] - z[j]) > 1000 * max(errors[i], errors[j])
    ]
    if apart:
        (i, j), order = apart[rng.integers(len(apart))], np.arange(len(z))
        order[i] = j
        changes["doubled"] = {"values": case.values[order], "vectors": None}
        order[j] = i
        changes["swapped"] = {"vectors": case.vectors[:, order]}
    if case.claim:
        ranks = np.abs(z - case.claim["target"]) if "target" in case.claim else -np.abs(z)
        if ahead := [i for i, j in apart if ranks[j] - ranks[i] > 1000 * errors[j]]:
            changes["lost"] = {"values": np.delete(case.values, rng.choice(ahead)), "vectors": None}
    return changes


def is_still_stable(case, changed, roundings=101):
    """Whether a stable solver could have given the moved value, so that no check may fail it.

    That of a Hermitian pencil may also be off by so many roundings of the largest value.
    """
    (i,) = np.flatnonzero(changed != case.values)
    A, z, limit = (
        case.A.astype(float),
        complex(changed[i]),
        roundings * np.finfo(case.A.dtype).eps / 2,
    )
    B = np.eye(len(A)) if case.B is None else case.B.astype(float)
    if np.array_equal(A, A.T):
        if (
            abs(z - case.values[i])
            <= 2 * limit * np.abs(case.values[np.isfinite(case.values)]).max()
        ):
            return True
    elif case.B is None:
        A = la.matrix_balance(A)[0]
    # The digits that are asked are rounded down to a tenth, which is a factor of 1.26.
    return la.svdvals(A - z * B)[-1] <= 1.6 * limit * (la.norm(A, 2) + abs(z) * la.norm(B, 2))
