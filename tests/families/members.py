"""Seeded families, their members, and the members' eigenvalues by mpmath alone."""

from itertools import permutations
from typing import NamedTuple

import mpmath
import numpy as np
from scipy.optimize import linear_sum_assignment

import tropverify as tv

KINDS = ("real", "complex", "cluster", "jordan", "graded", "descriptor", "nearly singular", "tiny")
DIGITS = 90


class Family(NamedTuple):
    """``radii`` are those that the user means. The package gets only the tolerances."""

    centre: np.ndarray
    radii: np.ndarray
    problem: tv.MatrixPolynomial


def family(seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    degree = int(rng.integers(1, 5))
    n = int(rng.integers(1, (5, 4, 3, 3)[degree - 1]))
    A = rng.standard_normal((degree + 1, n, n))
    size = 10 ** rng.uniform(-40, -13) if kind == "tiny" else 10 ** rng.uniform(-12, -1)
    if kind == "complex" or rng.random() < 0.15:
        A = A + 1j * rng.standard_normal(A.shape)
    if kind in ("cluster", "jordan"):
        A = _with_clusters(rng, n, degree, is_defective=kind == "jordan")
    if kind == "graded":
        shapes = (degree + 1, 1, 1), (n, 1), (n,)
        for shape in shapes:
            A = A * 10 ** rng.uniform(-5, 5, shape)
    if kind == "descriptor" and n * degree > 1:
        A[-1, -1] = 0
    radii = size * np.abs(A)
    if kind == "nearly singular":
        U, sigma, Vh = np.linalg.svd(A[-1])
        sigma[-1] = size * rng.uniform(0, 3)
        A[-1] = U * sigma @ Vh
    elif kind in ("graded", "descriptor") or rng.random() < 0.5:
        return Family(A, radii, tv.uncertain(A, relative=[size] * (degree + 1)))
    radii = size * rng.random(A.shape) * (rng.random(A.shape) < 0.8)
    radii[-1, 0, 0] = size
    return Family(A, radii, tv.uncertain(A, absolute=list(radii)))


def _with_clusters(rng, n, degree, is_defective):
    A = np.zeros((degree + 1, n, n))
    for i in range(n):
        roots = rng.choice([-1.0, 0.0, 2.0], degree) + 10.0 ** -rng.integers(3, 20) * i
        A[:, i, i] = np.poly(roots)[::-1]
    A[0] += np.eye(n, k=1) * is_defective
    left, right = (np.eye(n) + np.tril(rng.integers(-1, 2, (n, n)), -1) for _ in range(2))
    return left @ A @ right.T


def members(own, rng, count):
    """Exact changes of the entries: first the vertex that moves an eigenvalue most."""
    is_complex = np.iscomplexobj(own.centre)
    for index in range(count):
        turns = np.exp(2j * np.pi * rng.random(own.radii.shape))
        signs = _worst_signs(own.centre, rng) if index == 0 else turns
        signs = signs * (1 - 1e-15) if is_complex else np.sign(signs.real)
        yield own.radii * signs * (rng.random(own.radii.shape) if index % 3 == 2 else 1)


def _worst_signs(A, rng):
    values = tv.polyeig(A, vectors=False).eigenvalues
    z = rng.choice(values[np.abs(values) < 1e50]) if (np.abs(values) < 1e50).any() else 1.0
    powers = complex(z) ** np.arange(len(A))
    U, _, Vh = np.linalg.svd(np.tensordot(powers, A, 1))
    slopes = powers[:, None, None] * np.outer(U[:, -1], Vh[-1]).conj()
    angles = np.angle(slopes) - np.angle(slopes.flat[np.abs(slopes).argmax()])
    return np.exp(-1j * angles) * rng.choice([-1, 1])


def eigenvalues(centre, change):
    """The roots of Leibniz's determinant. Call it under ``mpmath.workdps(DIGITS)``."""
    exact = np.frompyfunc(mpmath.mpmathify, 1, 1)
    with mpmath.workdps(10 * DIGITS):
        A, n = exact(centre) + exact(change), centre.shape[1]
        determinant = 0
        for order in permutations(range(n)):
            term = np.array([round(np.linalg.det(np.eye(n)[list(order)]))], dtype=object)
            for i, j in enumerate(order):
                term = np.convolve(term, A[:, i, j])
            determinant = determinant + term
    nonzero = np.trim_zeros(determinant, "b")
    descending = list(np.trim_zeros(nonzero, "f"))[::-1]
    zeros = [mpmath.mpf(0)] * (len(nonzero) - len(descending))
    if len(descending) < 2:
        return zeros
    starts = np.roots([complex(c / descending[0]) for c in descending])
    starts = starts * (1 + 1e-6 * np.exp(1j * np.arange(1, len(starts) + 1)))
    starts = [mpmath.mpc(z) for z in starts]
    roots = mpmath.polyroots(descending, 3000, extraprec=12 * DIGITS, roots_init=starts)
    return zeros + roots


def largest_share(reference, values):
    """In the best pairing, how far out in its disc an eigenvalue lies. Over 1 is a false proof.

    A whole reference pairs with all finite eigenvalues, and a part with all in its region.
    """
    discs = [*zip(reference.eigenvalues, reference.radii, strict=True)]
    assert len(discs) == len(values) if reference.region is None else len(discs) <= len(values)
    shares = np.array([[float(abs(z - c) / (r or 1e-300)) for z in values] for c, r in discs])
    shares = shares.reshape(len(discs), len(values))
    rows, columns = linear_sum_assignment(np.where(shares > 1, 1e6, shares))
    return shares[rows, columns].max(initial=0)
