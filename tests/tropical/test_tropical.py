import math
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest

import tropverify as tv


@pytest.mark.parametrize("seed", range(40))
def test_maxplus_roots_factor_the_polynomial(seed):
    rng = np.random.default_rng(seed)
    c = rng.integers(-6, 7, rng.integers(2, 12)).astype(float)
    c[1:-1][rng.random(len(c) - 2) < 0.3] = -np.inf
    roots = tv.maxplus_roots(c)
    assert [root for root, _ in roots] == sorted({root for root, _ in roots})
    for root, multiplicity in roots:
        terms = c + np.arange(len(c)) * root
        assert np.ptp(np.flatnonzero(terms > terms.max() - 1e-9)) == multiplicity
    for x in rng.uniform(-15, 15, 20):
        factored = c[-1] + sum(m * max(x, root) for root, m in roots)
        assert (c + np.arange(len(c)) * x).max() == pytest.approx(factored)


def test_roots_do_not_overflow():
    (small, _), (large, _) = tv.tropical_roots([1e-300, 1e300, 1e-300])
    assert float(small * 10**600) == pytest.approx(1)
    assert float(large / 10**600) == pytest.approx(1)
    assert tv.tropical_roots([1e300, 0, 1e-300]) == [(pytest.approx(1e300), 2)]


def test_zero_norms_at_the_ends_give_zero_and_infinity():
    assert tv.tropical_roots([0, 0, 6, 3, 0]) == [(0, 2), (2, 1), (math.inf, 1)]


@pytest.mark.parametrize("norms", [[], [0, 0], [1, -1], [1, math.nan], 3])
def test_bad_norms_are_refused(norms):
    with pytest.raises(tv.InputError):
        tv.tropical_roots(norms)


@pytest.mark.parametrize("seed", range(60))
def test_tropical_eigenvalues_agree_with_the_permanent(seed):
    rng = np.random.default_rng(seed)
    n, d = 1 + seed % 4, int(rng.integers(1, 4))
    sizes = (
        2.0 ** rng.integers(-4, 5, (d + 1, n, n))
        if seed % 3
        else 10 ** rng.uniform(-30, 30, (d + 1, n, n))
    )
    A = sizes * (rng.random(sizes.shape) < 0.7)
    permanent = [Fraction(0)] * (n * d + 1)
    for columns, powers in product(permutations(range(n)), product(range(d + 1), repeat=n)):
        term = math.prod(map(Fraction, A[powers, range(n), columns]))
        permanent[sum(powers)] = max(permanent[sum(powers)], term)
    if not any(permanent):
        with pytest.raises(tv.SingularPolynomialError):
            tv.tropical_eigenvalues(A)
        return
    expected = [
        (pytest.approx(root, rel=1e-10, abs=0), m) for root, m in tv.tropical_roots(permanent)
    ]
    assert tv.tropical_eigenvalues(A) == expected


@pytest.mark.parametrize("degree", [2, 3, 7])
def test_a_geometric_series_has_one_root(degree):
    for q in (Fraction(m + 1, m) for m in range(1, 600)):
        roots = tv.tropical_roots([q**k for k in range(degree + 1)])
        assert roots == [(pytest.approx(float(1 / q)), degree)]
