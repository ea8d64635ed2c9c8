import math
from fractions import Fraction
from itertools import permutations

import mpmath
import numpy as np
import pytest

import tropverify as tv
from tropverify.kernel.arithmetic.scalars import Exact, exact_value

METRICS = ["absolute", "relative", "chordal"]


def squared(a, b, metric):
    a, b = exact_value(a), exact_value(b)
    sizes = [z.squared_modulus() for z in (a, b) if isinstance(z, Exact)]
    if a == b:
        return 0
    if len(sizes) == 1:
        return {"absolute": math.inf, "relative": 1, "chordal": 1 / (1 + sizes[0])}[metric]
    scale = {"absolute": 1, "relative": max(sizes), "chordal": (1 + sizes[0]) * (1 + sizes[1])}
    return a.squared_distance(b) / scale[metric]


def points(kind, rng):
    size = (2, rng.integers(1, 6))
    if kind == "floats":
        return rng.standard_normal(size) + 1j * rng.standard_normal(size)
    if kind == "graded":
        return rng.standard_normal(size) * 10 ** rng.uniform(-300, 300, size)
    if kind == "special":
        return rng.choice([0, 1, -1, 1j, 1e300, 5e-324, np.inf, -np.inf], size)
    tiny = [
        [Fraction(int(k), 10 ** int(rng.choice([25, 60]))) for k in row]
        for row in rng.integers(-9, 9, size)
    ]
    return [[1 + t for t in tiny[0]], [(2 if kind == "near ties" else 1) + t for t in tiny[1]]]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", ["floats", "graded", "special", "beyond float64", "near ties"])
def test_agrees_with_brute_force(metric, kind):
    for seed in range(25):
        a, b = points(kind, np.random.default_rng(seed))
        costs = [[squared(x, y, metric) for y in b] for x in a]
        best = min(max(costs[i][j] for i, j in enumerate(p)) for p in permutations(range(len(a))))
        result = tv.variation(a, b, metric)
        assert sorted(result.permutation) == list(range(len(a)))
        assert max(costs[i][j] for i, j in enumerate(result.permutation)) == best
        assert costs[result.worst][result.permutation[result.worst]] == best
        if best in (0, math.inf):
            assert result.value == best
        else:
            assert abs(exact_value(result.value).re ** 2 / best - 1) < 1e-15


def test_it_is_not_the_least_sum():
    a, b = [0, 3 + 4j], [0, -3 + 4j]  # the least sum pairs the zeros: 0 + 6 against 5 + 5
    assert tv.variation(a, b).value == 5


def test_real_lists_pair_in_sorted_order():
    a, b = np.random.default_rng(0).standard_normal((2, 600))
    assert tv.variation(a, b).value == pytest.approx(
        np.abs(np.sort(a) - np.sort(b)).max(), rel=1e-15
    )


def test_mpmath_values_keep_their_digits():
    with mpmath.workdps(60):
        a, b = [mpmath.mpf(10) ** 19], [mpmath.mpf(10) ** 19 + mpmath.mpf(2) ** -60]
    assert tv.variation(a, b).value == 2.0**-60


def test_a_reference_brings_its_infinite_eigenvalues():
    assert tv.variation(tv.reference_spectrum([-2, 1, 0]), [np.inf, 2.5]).value == 0.5


@pytest.mark.parametrize(
    ("a", "cause"), [([1], "lengths"), ([1, np.nan], "NaN"), (np.eye(2), "vector"), ("12", "list")]
)
def test_bad_lists_are_refused(a, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.variation(a, [1, 2])
