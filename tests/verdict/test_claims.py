"""Claims, against brute force on planted spectra."""

from itertools import permutations

import numpy as np
import pytest
import scipy.linalg

import tropverify as tv
from tropverify.testing import assert_spectrum

CUBIC = [-6, 11, -6, 1]
RANKS = {
    "smallest": abs,
    "largest": lambda z: -abs(z),
    "leftmost": lambda z: z.real,
    "rightmost": lambda z: -z.real,
    "nearest": lambda z: abs(z - (1 + 1j)),
    "finite": None,
}
# How far a point lies within each. Gaussian integers lie on all of their edges.
REGIONS = [
    (None, lambda z: 1),
    (tv.Disc(1, 2), lambda z: 2 - abs(z - 1)),
    (tv.Box(re=(0, None)), lambda z: z.real),
    (tv.Box((-2, 1), (-1, 3)), lambda z: min(z.real + 2, 1 - z.real, z.imag + 1, 3 - z.imag)),
]
TIE = 1e-12


def plant(rng):
    """Seven Gaussian integers, with copies and conjugates, and one infinite eigenvalue."""
    spectrum = rng.integers(-3, 4, 7) + 1j * rng.integers(-3, 4, 7)
    spectrum[1], spectrum[3] = spectrum[0], spectrum[2].conjugate()
    U, V = (
        np.eye(8) + side(rng.integers(-1, 2, (8, 8)))
        for side in (lambda M: np.tril(M, -1), lambda M: np.triu(M, 1))
    )
    return tv.pencil(U @ np.diag([*spectrum, 1]) @ V, U @ np.diag([1] * 7 + [0]) @ V), spectrum


def is_described(chosen, spectrum, rank, depth):
    if any(depth(spectrum[j]) < -TIE for j in chosen):
        return False
    left_out = [z for j, z in enumerate(spectrum) if j not in chosen and depth(z) > TIE]
    if rank is None:
        return not left_out
    return all(rank(z) >= max(rank(spectrum[j]) for j in chosen) - TIE for z in left_out)


def brute_force(values, spectrum, rank, depth):
    close = np.abs(np.subtract.outer(values, spectrum)) < 1e-9
    return any(
        all(close[i, j] for i, j in enumerate(chosen))
        and is_described(chosen, spectrum, rank, depth)
        for chosen in permutations(np.flatnonzero(close.any(axis=0)), len(values))
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("which", RANKS)
def test_every_kind_of_claim_agrees_with_brute_force(which, seed):
    rng, rank, outcomes = np.random.default_rng(seed), RANKS[which], set()
    P, spectrum = plant(rng)
    reference = tv.reference_spectrum(P, 20)
    for region, depth in REGIONS:
        claim = {"which": which, "region": region, "target": 1 + 1j if which == "nearest" else None}
        for change in ("none", "drop", "double", "foreign", "swap") * 2:
            right = [z for z in rng.permutation(spectrum) if depth(z) > rng.choice([-TIE, TIE])]
            right = sorted(right, key=rank)[: rng.integers(1, 6)] if rank else right
            values = list(right)
            if values and change != "none":
                lost = values.pop(rng.integers(len(values)))
                values += {
                    "drop": [],
                    "double": values[:1],
                    "foreign": [lost + 0.5],
                    "swap": [rng.choice(spectrum)],
                }[change]
            if rank and not values:
                continue
            noisy = rng.permutation(np.array(values, dtype=complex) * (1 + 1e-13))
            report = tv.verify(P, noisy, reference=reference, **claim)
            assert report.passed == brute_force(noisy, spectrum, rank, depth), repr(report)
            assert report.passed or report.missing or report.outside or any(report.causes)
            if report.missing and not rank and change == "drop":
                assert [complex(z) for z in report.missing] == [pytest.approx(lost)]
            outcomes.add(report.passed)
    assert outcomes == {True, False}


def test_a_good_value_outside_the_claim_is_not_spurious():
    report = tv.verify(CUBIC, [1, 3], which="SM")
    assert (report.spurious, report.outside, report.causes) == ((), (1,), (None, "outside"))
    assert [complex(z) for z in report.missing] == [2]
    assert "Right, but does not belong: #2" in repr(report)


def test_k_may_cut_a_pair_and_the_report_says_so():
    for value in (1j, -1j):
        report = assert_spectrum([1, 0, 1], [value], which="smallest")
        assert (len(report.ties), "The last place is a tie" in repr(report)) == (2, True)
    assert not tv.verify(CUBIC, [1, 2], which="smallest").ties


def test_k_names_what_a_short_list_lacks():
    assert [complex(z) for z in tv.verify(CUBIC, [1], which="smallest", k=2).missing] == [2]


@pytest.mark.parametrize(
    ("damping", "words"),
    [
        (1e-12, "no eigenvalue has Re λ ≥ 0"),
        (0, "2 lie within that of the edge"),
        (-1e-12, "FAILED"),
    ],
)
def test_stability_allows_no_tolerance(damping, words):
    report = tv.verify([1, damping, 1], [], region=tv.Box(re=(0, None)))
    assert (report.passed, words in repr(report)) == (damping >= 0, True)


def test_a_segment_demands_what_lies_on_it():
    assert not tv.verify(CUBIC, [1], region=tv.Box((0, 2.5), (0, 0))).passed


@pytest.mark.parametrize("rounding", [16, 4])
@pytest.mark.parametrize("claim", [{}, {"which": "finite"}, {"which": "smallest"}])
def test_no_pass_by_shifting(rounding, claim):
    n = 400
    K = scipy.linalg.toeplitz([22, -1] + [0] * (n - 2))
    spectrum = 22 - 2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1))
    report = tv.verify(K, np.append(spectrum[1:], spectrum[-1]).round(rounding), 3, **claim)
    assert not report.passed
    assert [complex(z) for z in report.missing] == [
        pytest.approx(spectrum[0], rel=1e-5 if rounding < 16 else 1e-14)
    ]


def test_a_partial_check_names_what_was_skipped():
    report = tv.verify(np.diag(np.arange(1.0, 21)), [1, 2, 4, 5], partial=True)
    assert (report.passed, report.missing, [complex(z) for z in report.skipped]) == (True, (), [3])
    assert 'which="smallest"' in repr(report)
    assert "target=11" in repr(tv.verify(np.diag(np.arange(1.0, 21)), [10, 12], partial=True))


def test_only_a_full_check_lets_a_finite_value_be_infinite():
    P = [-2, 1, 0, 0]
    assert "is infinite, up to rounding" in repr(assert_spectrum(P, [2, 1e12, -1e12]))
    assert tv.verify(P, [2, 1e12], partial=True).spurious == (1,)
    assert tv.verify(P, [2, 1e12], which="finite").spurious == (1,)
    assert tv.verify(P, [2, np.inf], partial=True).passed


@pytest.mark.parametrize(
    "claim", [{"which": "largest", "k": 2}, {"target": 4.4, "k": 2}, {"region": tv.Disc(5, 1)}]
)
def test_references_and_solutions_of_a_part(claim):
    A = np.triu(np.ones((5, 5)), 1) + np.diag([1, 2, 3, 4, 5])
    reference = tv.reference_spectrum(A, **claim)
    assert [complex(z) for z in reference.eigenvalues] == [4, 5]
    for refine in (False, True):
        assert tv.polyeig(A, refine=refine, **claim).eigenvalues == pytest.approx([4, 5])
    assert tv.verify(A, [5, 4], reference=reference, **claim).passed
    assert tv.verify(A, **claim).passed
    for values, other in (
        ([1], {"which": "smallest"}),
        ([1, 2, 3, 4, 5], {}),
        ([1], {"partial": True}),
    ):
        with pytest.raises(tv.InputError, match="does not cover"):
            tv.verify(A, values, reference=reference, **other)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"which": "BE"}, "one of"),
        ({"which": "nearest"}, "no target"),
        ({"which": "LM", "target": 1}, "target alone"),
        ({"which": "smallest", "partial": True}, "no claim"),
        ({"region": (0, 1)}, "Disc or a Box"),
        ({"target": np.inf}, "finite"),
        ({"k": 1}, "needs which"),
        ({"which": "smallest", "k": 9}, "has 3"),
        ({"which": "smallest", "atol": -1}, "atol"),
        ({"which": "smallest", "frequencies": "rpm"}, "one of"),
    ],
)
def test_bad_claims_name_their_cause(options, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.verify(CUBIC, [1], **options)
