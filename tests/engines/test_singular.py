"""Singular and rectangular polynomials, against planted Kronecker and Smith forms."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import tropverify as tv
from tests import planted
from tropverify.kernel.arithmetic.scalars import exact_value
from tropverify.reference import discs_of


def hidden(blocks, rng):
    """The direct sum, between unimodular matrices."""
    stack = [
        scipy.linalg.block_diag(*(block[k] for block in blocks)) for k in range(len(blocks[0]))
    ]
    U, V = (planted._unimodular(size, rng).astype(float) for size in stack[0].shape)
    return [U @ A @ V for A in stack]


@pytest.mark.parametrize("seed", range(24))
def test_planted_kronecker_forms(seed):
    rng, blocks, finite, rank = np.random.default_rng(seed), [], [], 0
    for kind in (
        rng.choice(["right", "left", "finite", "infinite"], 4).tolist()
        + ["right", "left"][: 1 + seed % 2]
    ):
        m = int(rng.integers(1, 4))
        wide = np.array([np.eye(m, m + 1, k=1), -np.eye(m, m + 1)])
        value = rng.integers(-3, 4) + (1j * rng.integers(-1, 2) if seed % 3 == 0 else 0)
        square = {
            "finite": [value * np.eye(m) + np.eye(m, k=1), -np.eye(m)],
            "infinite": [np.eye(m), np.eye(m, k=1)],
        }
        blocks.append((square | {"right": wide, "left": wide.swapaxes(1, 2)})[kind])
        finite += [exact_value(value)] * m * (kind == "finite")
        rank += m
    reference = tv.reference_spectrum(hidden(blocks, rng), singular=True)
    assert reference.normal_rank == rank
    assert planted.holds(discs_of(reference), finite)
    assert reference.failure_probability <= (2.0**-100 if finite else 0)


@pytest.mark.parametrize("seed", range(6))
def test_planted_smith_forms(seed):
    """E(λ)·diag(1, λ - a, (λ - a)(λ - b), 0)·V, with E unimodular of degree one."""
    rng = np.random.default_rng(seed)
    a, b = rng.integers(-4, 5, 2).tolist()
    D = np.zeros((4, 5, 4))
    D[0, 0, 0], D[:2, 1, 1], D[:3, 2, 2] = 1, [-a, 1], [a * b, -a - b, 1]
    P = hidden([D + np.tril(rng.integers(-2, 3, (5, 5)), -1) @ np.roll(D, 1, axis=0)], rng)
    report = tv.verify(P, [a, b, a], 19, singular=True)
    assert (report.passed, report.reference.normal_rank) == (True, 3)
    assert [complex(z) for z in tv.verify(P, [a, b], singular=True).missing] == [a]


def test_without_the_option_the_errors_name_it():
    with pytest.raises(tv.SingularPolynomialError, match="singular=True"):
        tv.reference_spectrum([np.ones((2, 2))] * 2)
    for P in ([np.ones((2, 3))] * 2, tv.pencil(np.ones((2, 3)), np.ones((2, 3)))):
        with pytest.raises(tv.InputError, match=r"not square.*singular=True"):
            tv.verify(P, [1])


def test_a_regular_polynomial_keeps_its_whole_spectrum():
    reference = tv.reference_spectrum([-2, 1, 0], singular=True)
    assert (reference.normal_rank, reference.infinite, reference.failure_probability) == (1, 1, 0)
    assert tv.verify([-2, 1, 0], [2, np.inf], singular=True).passed


def test_the_size_limit_is_stated():
    with pytest.raises(tv.InputError, match="at most 120"):
        tv.reference_spectrum([np.ones((200, 200))] * 2, singular=True)


def test_the_commands(cli, tmp_path):
    np.savez("p.npz", [[3, 0, 3], [0, 1, 0]], [[-2, 0, -2], [0, 0, 0]])
    (tmp_path / "e.txt").write_text("1.5")
    assert cli("reference", "p.npz").status == 2
    content = cli("reference", "p.npz", "--singular", "-o", "r.json", "--json").json
    assert (content["normal_rank"], Fraction(content["eigenvalues"][0]["re"])) == (2, 1.5)
    for more in (
        [],
        ["-e", "e.txt"],
        ["-e", "e.txt", "--reference", "r.json", "--report", "r.html", "--compare"],
    ):
        ran = cli("verify", "p.npz", "--singular", *more)
        assert (ran.status, "normal rank is 2" in ran.out, "2×3" in ran.out) == (0, True, True)
