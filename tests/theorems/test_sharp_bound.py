"""The sharp bound against variations from mpmath's own eigenvalues."""

import itertools

import mpmath
import numpy as np
import pytest

import tropverify as tv
from tropverify import gallery

mp = mpmath.mp.clone()
mp.dps = 120


def brute_force(A0, A1, A2):
    """The variation, and the worst relative error of a nonzero ξ in the best pairing."""
    n, (S, T) = len(A0), (-(mp.matrix(A2.tolist()) ** -1) * mp.matrix(A.tolist()) for A in (A1, A0))
    companion = mp.zeros(2 * n)
    companion[:n, n:], companion[n:, :n], companion[n:, n:] = mp.eye(n), T, S
    values = mp.eig(companion, right=False)
    xi = [*(mp.eig(S, right=False) if n > 1 else [S[0, 0]]), *[0] * n]
    orders = [list(zip(order, xi, strict=True)) for order in itertools.permutations(values)]
    return (
        min(max(abs(a - b) for a, b in pairs) for pairs in orders),
        min(max(abs(a / b - 1) for a, b in pairs if b) for pairs in orders),
    )


def test_the_papers_example():
    check = tv.check_splitting(gallery.introduction())
    for group in (check, check.small):
        assert group.variation <= group.sharp_bound <= 2 * group.variation
    assert "can stand in for P: λA₂ + A₁ gives the large eigenvalues to 37 digits" in repr(check)


@pytest.mark.parametrize("seed", range(24))
def test_it_bounds_the_variation_and_the_digits(seed):
    rng, n = np.random.default_rng(seed), 1 + seed % 2
    A = rng.standard_normal((3, n, n)) + 1j * (seed % 3 == 0) * rng.standard_normal((3, n, n))
    A *= 10 ** np.array([rng.uniform(-20, 1), 0, rng.uniform(-3, 0)])[:, None, None]
    check = tv.check_splitting(A)
    for group, coefficients in ((check, A), (check.small, A[::-1])):
        variation, error = brute_force(*coefficients)
        assert variation <= group.sharp_bound <= 100 * variation
        assert error <= 10 ** -(group.sharp_digits or -np.inf)


@pytest.mark.parametrize(
    ("A1", "is_defective"),
    [([[1, 1], [0, 1]], True), ([[0, 1], [0, 0]], True), ([[3, 0], [0, 3]], False)],
)
def test_multiple_eigenvalues(A1, is_defective):
    A = np.array([[[0, 1e-12], [1e-12, 0]], A1, np.eye(2)])
    check = tv.check_splitting(A)
    assert check.variation <= check.sharp_bound
    assert ("defective" in repr(check).split("small group")[0]) == is_defective
    assert is_defective or check.sharp_bound < 2 * check.variation


def test_a_singular_end_has_none():
    check = tv.check_splitting([1e-9 * np.eye(2), np.eye(2), np.diag([1.0, 0])])
    assert (check.sharp_bound, check.sharp_digits) == (None, None)
    assert "only in part" in repr(check) or check.small.sharp_digits is None


def test_the_digits_are_rounded_down():
    assert tv.check_splitting([1, 1e10, 1]).sharp_digits == 19.9
