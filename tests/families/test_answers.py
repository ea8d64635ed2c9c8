"""`verify`, stability, files and commands, for families."""

import itertools
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import sympy

import tropverify as tv
from tests.families import members
from tropverify.engines.family.frames import forms_of
from tropverify.stability.check import criterion_from
from tropverify.stability.family import is_proved_along_the_edge

CUBIC = [1, 2, 2, 1]  # by Routh and Hurwitz, a relative change of 1/3 destabilizes it
RELEASED = Path(__file__).parents[1] / "formats" / "format3"


def chain(n, seed=0, *, is_free=False):
    rng, D = np.random.default_rng(seed), np.diff(np.eye(n + 2), axis=0)[:, 1:-1]
    D = D[1:-1] if is_free else D
    return D.T * rng.uniform(500, 1500, len(D)) @ D, np.diag(rng.uniform(0.5, 1.5, n))


def rounded(A, digits):
    return np.array([float(f"{x:.{digits - 1}e}") for x in A.ravel()]).reshape(A.shape)


def values_of(A):
    n, size = A.shape[1], A.shape[1] * (len(A) - 1)
    C, B = np.eye(size, k=n, dtype=A.dtype), np.eye(size, dtype=A.dtype)
    C[-n:], B[-n:, -n:] = -np.hstack(list(A[:-1])), A[-1]
    values = scipy.linalg.eigvals(C, B)
    return values[np.isfinite(values)]


def test_the_digits_hold_for_every_vertex():
    report = tv.verify(tv.uncertain([6, -5, 1], relative=1e-6), [2, 3], 4)
    assert repr(report).startswith("PASSED: for every model within the tolerance, all 2")
    vertices = (
        np.array([1, -5, 6]) * (1 + 1e-6 * np.array(s))
        for s in itertools.product((-1, 1), repeat=3)
    )
    worst = np.max([abs(np.sort(np.roots(p)) / [2, 3] - 1) for p in vertices], axis=0)
    assert (report.digits <= -np.log10(worst)).all()
    assert (report.digits > -np.log10(worst) - 0.05).all()


def test_the_uncertainty_is_blamed_only_for_values_that_may_be_right():
    family = tv.uncertain([6, -5, 1], relative=1e-3)
    report = tv.verify(family, [2, 3])
    assert report.causes == ("uncertainty", "uncertainty")
    assert "digits that survive the uncertainty" in repr(report).splitlines()[0]
    assert tv.verify(family, [2, 3.2]).causes == ("uncertainty", "solver")
    assert tv.verify(family, [2, 3], "auto").passed
    assert not tv.verify(family, [2, 3.2], "auto").passed
    assert len(tv.verify(family, [2, 2], 1).missing) == 1


def test_a_tolerance_that_leaves_no_digit_passes_nothing_and_calls_nothing_missing():
    K, M = chain(12)
    report = tv.verify(tv.uncertain(tv.pencil(K, M), 0.2), scipy.linalg.eigvalsh(K, M), "auto")
    assert (report.passed, report.missing, report.spurious) == (False, (), ())


def test_the_lowest_modes_are_proved_although_the_highest_merge():
    K, M = chain(60)
    family, values = tv.uncertain(tv.pencil(K, M), 1e-5), scipy.linalg.eigvalsh(K, M)
    assert tv.verify(family, values[:4], "auto", which="smallest").passed
    assert len(tv.verify(family, values[[0, 1, 3, 4]], "auto", which="smallest").missing) == 1


def test_a_rigid_body_mode_stays_one():
    K, M = chain(10, is_free=True)
    family = tv.uncertain(tv.pencil(rounded(K, 7), rounded(M, 7), entry_digits=7), "file")
    report = tv.verify(family, scipy.linalg.eigvalsh(K, M), "auto")
    assert (report.passed, report.by_atol) == (True, (0,))


def test_the_family_of_a_file_holds_the_matrices_before_they_were_rounded(cli):
    K, M = chain(10)
    np.savetxt("K.txt", K, "%.6e")
    np.savetxt("M.txt", M * 30, "%.4f")  # a fixed format, whose small entries have fewer digits
    np.savetxt("values.txt", scipy.linalg.eigvalsh(K, M * 30))
    family = tv.uncertain(tv.load("K.txt", "M.txt", pencil=True), "file")
    errors = np.abs(family.coefficients - [K, -30 * M])
    assert (errors <= family.radii).all()
    assert (errors.max(axis=(1, 2)) > family.radii.max(axis=(1, 2)) / 2).all()
    files = ["K.txt", "M.txt", "--pencil", "-e", "values.txt"]
    command = ["verify", *files, "--uncertainty", "file", "--json"]
    assert set(cli(*command).json["causes"]) == {"uncertainty"}
    assert cli(*command, "--min-digits", 4).json["passed"]


def _seeded_model(seed):
    rng, degree = np.random.default_rng(seed), 1 + seed % 3
    n, is_discrete = int(rng.integers(1, 4)), seed % 2 == 1
    A = np.zeros((degree + 1, n, n), dtype=complex if seed % 5 == 0 else float)
    for i in range(n):
        pair = complex(-(10 ** rng.uniform(-2, 0)), rng.uniform(0.3, 3))
        roots = np.array([pair, pair.conjugate()] * (degree > 1) + [-rng.random()] * (degree % 2))
        A[:, i, i] = np.poly(np.exp(roots) if is_discrete else roots)[::-1].real
    left, right = rng.standard_normal((2, n, n)) / 3 + np.eye(n)
    return left @ A @ right * (1 + 1j if seed % 5 == 0 else 1), is_discrete


@pytest.mark.parametrize("seed", range(30))
def test_the_bracket_agrees_with_sampled_members(seed):
    (A, is_discrete), rng = _seeded_model(seed), np.random.default_rng(seed)

    def excess(B):
        return (np.abs(values_of(B)) - 1 if is_discrete else values_of(B).real).max()

    radius = tv.stability_radius(A, discrete=is_discrete)
    assert 0 < radius.proved < radius.breaks <= 2.1
    change = radius.witness.coefficients - A
    assert (np.abs(change) <= radius.breaks * np.abs(A)).all()
    assert radius.witness.is_real == (seed % 5 != 0)
    assert excess(A + change) > 0
    own = members.Family(A, radius.proved * np.abs(A), None)
    samples = [change * radius.proved / radius.breaks, *members.members(own, rng, 60)]
    assert max(excess(A + sample) for sample in samples) < 0


def test_the_three_outcomes_of_a_family():
    stable, undecided, unstable = (
        tv.check_stability(tv.uncertain(CUBIC, r)) for r in (0.01, 0.33, 0.34)
    )
    assert [own.outcome for own in (stable, undecided, unstable)] == [
        "stable",
        "undecided",
        "unstable",
    ]
    assert (bool(undecided), undecided.witness) == (False, None)
    a0, a1, a2, a3 = unstable.witness.coefficients.ravel()
    assert a1 * a2 < a0 * a3
    assert np.abs(unstable.witness.coefficients.ravel() / CUBIC - 1).max() <= 0.34


def test_the_bracket_of_a_cubic_holds_a_third():
    radius = tv.stability_radius(CUBIC)
    assert 0.04 < radius.proved < 1 / 3 < radius.breaks < 0.335


def test_light_damping_bears_more_than_the_discs_show():
    family = tv.uncertain([4, 0.004, 1], relative=0.02)
    reference = tv.reference_spectrum(family)
    assert reference.eigenvalues[0].real + reference.radii[0] > 0
    assert tv.check_stability(family).stable


def test_a_leading_coefficient_that_can_change_sign_is_unstable():
    check = tv.check_stability(tv.uncertain([2, 1, 1e-6], absolute=1e-5))
    assert check.outcome == "unstable"
    assert check.witness.coefficients[-1, 0, 0] < 0


def test_a_descriptor_system_keeps_its_algebraic_row():
    A, E = np.array([[-2.0, 1], [1, -3]]), np.diag([1.0, 0])
    assert tv.check_stability(tv.uncertain(tv.pencil(A, E), 0.05)).stable
    assert tv.check_stability(tv.uncertain(tv.pencil(A, E), absolute=1e-6)).outcome == "unstable"


def test_margins_and_constants():
    family = tv.uncertain([[-sympy.sqrt(2), 1], [0, -3]], relative=0.1)
    assert tv.check_stability(family, margin=1.25).stable
    assert tv.check_stability(family, margin=1.28).outcome == "unstable"
    assert tv.check_stability([sympy.sqrt(2), 0, 1]).outcome == "marginal"
    with pytest.raises(tv.InputError, match="for one model"):
        tv.check_stability(family, neutral=1)


def test_the_radius_of_an_unstable_model_is_zero():
    radius = tv.stability_radius([-1, 1])
    assert (radius.proved, radius.breaks, radius.outcome) == (0, 0, "unstable")


def test_the_stability_command(cli):
    np.savetxt("A.txt", [[-1, 2], [0.25, -1]])  # singular at a change of 3 - √8 = 0.1716
    assert cli("stability", "A.txt", "--uncertainty", "10%", "--plot", "discs.png").status == 0
    ran = cli(
        "stability", "A.txt", "--uncertainty", "absolute=0.2", "--witness", "w.json", "--json"
    )
    assert (ran.status, ran.json["outcome"]) == (1, "unstable")
    assert np.array_equal(ran.json["witness"], tv.load("w.json").coefficients)
    assert cli("stability", "w.json").out.startswith("UNSTABLE")
    found = cli("stability", "A.txt", "--radius", "--json", "--plot", "radius.svg").json
    assert found["proved"] <= 3 - 8**0.5 <= found["breaks"] < 0.172
    for bad in (["--uncertainty", "lots"], ["--witness", "w.json"], ["--radius", "--neutral", 1]):
        assert cli("stability", "A.txt", *bad).status == 2
    assert cli("solve", "A.txt", "--uncertainty", "1%").status == 2


def test_stiffness_and_mass_keep_their_uncertainty_as_a_quadratic(cli):
    K, M = chain(3)
    np.save("K.npy", K)
    np.save("M.npy", M)
    assert cli("stability", "K.npy", "M.npy").out.startswith("MARGINAL")
    assert cli("stability", "K.npy", "M.npy", "--uncertainty", "90%").out.startswith("UNSTABLE")


SAVED = {
    "family": lambda: tv.uncertain([[1.0, 2], [3, 4]], relative=1e-3),
    "complex": lambda: tv.uncertain([[1j, 2], [3, 4]], absolute=1e-3),
    "constants": lambda: tv.uncertain([-sympy.sqrt(2), sympy.pi / 3], absolute=[0, 1e-9]),
}


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
@pytest.mark.parametrize("kind", ["family", "complex"])
def test_a_family_and_its_reference_come_back(tmp_path, kind, suffix):
    family = SAVED[kind]()
    tv.save(tmp_path / f"P{suffix}", family)
    tv.save(tmp_path / f"r{suffix}", tv.reference_spectrum(family))
    loaded, reference = tv.load(tmp_path / f"P{suffix}"), tv.load_reference(tmp_path / f"r{suffix}")
    assert np.array_equal(loaded.radii, family.radii)
    values = np.linalg.eigvals(family.coefficients[0])
    assert tv.verify(loaded, values, 1.5, reference=reference).passed
    assert not tv.verify(loaded, values, 5, reference=reference).passed
    with pytest.raises(tv.InputError, match="different problem"):
        tv.verify(family.coefficients, values, 1.5, reference=reference)


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_stated_entry_digits_are_saved(tmp_path, suffix):
    tv.save(tmp_path / f"P{suffix}", tv.pencil(np.eye(2), entry_digits=6))
    assert tv.load(tmp_path / f"P{suffix}").entry_digits == 6


@pytest.mark.parametrize("kind", SAVED)
def test_the_released_files_open(kind):
    family = tv.load(RELEASED / f"{kind}.json")
    assert family.fingerprint == SAVED[kind]().fingerprint
    reference = tv.load_reference(RELEASED / f"{kind}.reference.csv")
    assert tv.verify(family, min_digits=1.5, reference=reference).passed


@pytest.mark.parametrize(
    "damage",
    [
        {"radii": [1, 2, 3]},
        {"radii": [-1, 0]},
        {"kind": "Problem"},
        {"constants": '[[0, 0, 0, ["exec"]]]'},
    ],
)
def test_a_damaged_family_is_refused(tmp_path, damage):
    document = json.loads((RELEASED / "constants.json").read_text()) | damage
    (tmp_path / "P.json").write_text(json.dumps(document))
    with pytest.raises(tv.InputError, match="damaged"):
        tv.load(tmp_path / "P.json")


def test_a_wide_disc_does_not_excuse_a_skipped_eigenvalue():
    family = tv.uncertain(np.diag([-1000.0, -3, 4, -2]), 0.01)
    assert tv.verify(family, [-1000, -3], "auto", which="leftmost").passed
    assert not tv.verify(family, [-1000, 4], "auto", which="leftmost").passed


def test_a_family_without_finite_eigenvalues_must_be_proved_regular():
    assert tv.reference_spectrum(tv.uncertain([1, 0], relative=0.5)).infinite == 1
    with pytest.raises(tv.CertificationError, match="singular"):
        tv.reference_spectrum(tv.uncertain([1, 0], relative=2))


def test_short_numbers_share_the_fixed_format_of_the_other_file(tmp_path):
    K, M = np.diag([1234567.89123, 345678.91234, 4567891.23456]), np.diag([1.23, 3.44, 2.14]) / 1000
    for name, A in (("K.txt", K + 0.111111), ("M.txt", M)):
        np.savetxt(tmp_path / name, A, "%.4f")
    family = tv.uncertain(tv.load(tmp_path / "K.txt", tmp_path / "M.txt", pencil=True), "file")
    assert (np.abs(family.coefficients[1] + M) <= family.radii[1]).all()


def test_a_series_in_another_basis_is_refused():
    assert tv.uncertain(np.polynomial.Polynomial([1, 2]), 0.1).radii.all()
    with pytest.raises(tv.InputError, match="another basis"):
        tv.uncertain(np.polynomial.Chebyshev([1.001, 1, 1]), 0.01)


def test_a_damping_that_the_family_determines_is_measured():
    family = tv.uncertain([100, 0.2, 1], 1e-4)
    for sign in (-1, 1):
        values = sign * 0.1 + np.array([10j, -10j])
        assert tv.verify(family, values, 1, min_part_digits=1).passed == (sign < 0)


def test_no_part_is_picked_where_members_differ_in_their_order():
    family = tv.uncertain(np.diag([1, -1.01, 5]), 0.05)
    assert len(tv.reference_spectrum(family, k=2, which="smallest").eigenvalues) == 2
    with pytest.raises(tv.CertificationError, match="which eigenvalues come first"):
        tv.reference_spectrum(family, k=1, which="smallest")


def test_a_value_beyond_the_proved_region_is_not_called_wrong():
    family = tv.uncertain([np.diag([1.0, 2, 3]), -np.diag([1, 1, 1e-4])], absolute=1e-3)
    with pytest.raises(tv.CertificationError, match="does not cover the value 30000"):
        tv.verify(family, [2, 3e4], 1, partial=True)


def test_only_a_zero_that_the_pattern_forces_is_exact():
    assert tv.verify(tv.uncertain([0, 1, 1], 1e-12), [0, -1]).passed
    assert tv.reference_spectrum(tv.uncertain([0, 1, 1], absolute=1e-12)).zero == 0
    report = tv.verify(tv.uncertain(np.diag([0.1, 10]), absolute=0.5), [0.1, 10], 0)
    assert "is zero" not in repr(report)


def test_no_option_moves_saved_entries_away_from_their_radii(cli):
    for options in (
        ["--stack-axis", "last"],
        ["--svd"],
        ["--descending"],
        [RELEASED / "family.json"],
    ):
        assert "read as it stands" in cli("reference", RELEASED / "family.json", *options).err


def test_extreme_families_get_an_answer():
    assert tv.stability_radius(np.zeros((2, 2))).breaks == np.inf
    assert tv.verify(tv.uncertain([1, 1e298], 1e-50), [-1e-298]).passed


def test_a_companion_matrix_bears_what_its_polynomial_does():
    A = scipy.linalg.companion([1, 6, 11, 6])  # far from normal, so its eigenvectors are no help
    radius = tv.stability_radius(A)
    assert radius.proved > 0.15
    assert tv.check_stability(tv.uncertain(A, 0.1)).stable
    for signs in itertools.product((-1, 1), repeat=5):
        member = A.copy()
        member[A != 0] *= 1 + radius.proved * np.array(signs)
        assert np.linalg.eigvals(member).real.max() < 0


@pytest.mark.parametrize("is_discrete", [False, True])
@pytest.mark.parametrize("share", [0.97, 1.001])
def test_the_proof_along_the_edge_ends_where_a_member_reaches_it(is_discrete, share):
    # For a nonnegative matrix, the member with the largest entries is the least stable.
    A = np.random.default_rng(1).random((3, 3))
    A *= 0.8 / np.abs(np.linalg.eigvals(A)).max()
    family, criterion = tv.uncertain(A, 0.25 * share), criterion_from(is_discrete, is_discrete - 1)
    assert is_proved_along_the_edge(forms_of(family), criterion) == (share < 1)


def _pairs(*values):
    return scipy.linalg.block_diag(*([[z.real, z.imag], [-z.imag, z.real]] for z in values))


def test_the_width_of_one_disc_makes_no_tie_for_another():
    listed = [-0.3 + 100j, -0.3 - 100j]
    family = tv.uncertain(_pairs(listed[0], 0.3 + 150j), 1e-3)
    assert len(tv.verify(family, listed, 2, which="rightmost").missing) == 2
    assert tv.verify(family, [0.3 + 150j], 2, which="rightmost").passed  # half of a pair
    family, right = tv.uncertain(_pairs(5 + 100j, 0.6 + 101j), 1e-3), tv.Box(re=(0, None))
    assert len(tv.verify(family, [5 + 100j, 5 - 100j], 2, region=right).missing) == 2
    assert tv.verify(tv.uncertain(np.diag([1.0, 1, 3]), 1e-3), [1], 2, which="smallest").passed


@pytest.mark.parametrize(
    ("A", "claim"),
    [
        (scipy.linalg.block_diag(0, [[1, 10], [-10, -1.01]]), {"which": "rightmost"}),
        (np.diag([1j, -1.001j, 5]), {"which": "smallest"}),
        (np.diag([1.0, 2, 3]), {"which": "smallest", "skip": 1, "region": tv.Box(re=(1.01, None))}),
    ],
)
def test_a_reference_picks_nothing_that_a_wide_disc_could_displace(A, claim):
    with pytest.raises(tv.CertificationError, match="which eigenvalues come first"):
        tv.reference_spectrum(tv.uncertain(A, 0.02), k=1, **claim)
    assert tv.reference_spectrum(tv.uncertain(_pairs(1 + 9j, 3j), 0.02), k=1, which="rightmost")


def test_a_format_that_was_assumed_is_an_allowance(cli):
    np.savetxt("K.txt", chain(3)[0], "%.12e")
    np.savetxt("M.txt", chain(3)[1], "%.3e")
    found = cli("verify", "K.txt", "M.txt", "--pencil", "--uncertainty", "file", "--json").json
    assert "A1 are too short to show their rounding" in found["allowances"][0]
    tv.save("family.npz", tv.uncertain(tv.load("K.txt", "M.txt", pencil=True), "file"))
    assert "too short to show their rounding" in cli("reference", "family.npz").out


def test_the_radius_of_a_quadratic_with_a_constraint():
    A = [
        [[8, -1, 1], [-2, 9, -3], [-2, 1, 3]],
        [[5, -2, 3], [-1, 7, -1], [0, 0, 0]],
        [[2, 0, -2], [1, 4, -3], [0, 0, 0]],
    ]
    radius = tv.stability_radius(np.array(A, dtype=float))
    assert 0 < radius.proved < radius.breaks < 1


def test_no_circle_of_infinite_radius_passes():
    family = tv.uncertain([9.2e297 - 5.5e297j, 1e-10], [0, 0.4])
    assert not tv.check_stability(family, margin=5.9e307).stable
    form = next(forms_of(tv.uncertain([5 + 100j, 1], absolute=[6, 0])))
    with np.errstate(all="ignore"):
        assert form.circles(np.zeros(2), np.array([200, np.inf]))[0].tolist() == [True, False]
    assert (
        tv.check_stability(tv.uncertain([2, 4, 6, 4, 1], 0.01), margin=1e100).outcome == "unstable"
    )


def test_a_disc_on_one_side_of_the_edge_is_no_tie():
    right, pair = tv.Box(re=(0, None)), np.array([0.85 + 10j, 0.85 - 10j])
    unstable, stable = (tv.uncertain(_pairs(z), 0.04) for z in (pair[0], -pair[1]))
    assert tv.verify(unstable, pair, "auto", region=right).passed
    assert not tv.verify(unstable, pair[:1], "auto", region=right).passed
    assert not tv.verify(stable, -pair, "auto", region=right).passed


def test_real_eigenvalues_of_a_family_lie_in_the_upper_half_plane():
    family, upper = tv.uncertain(np.diag([1.0, 2, 3]), 1e-6), tv.Box(im=(0, None))
    reference = tv.reference_spectrum(family, k=2, which="smallest", region=upper)
    assert np.allclose([*map(complex, reference.eigenvalues)], [1, 2])


def test_a_value_at_an_exact_zero_makes_no_tie_for_another():
    family = tv.uncertain(scipy.linalg.block_diag(0, _pairs(0.3 + 150j)), 1e-6)
    assert len(tv.verify(family, [1e-17], 2, region=tv.Box(re=(0, None))).missing) == 2


def test_a_narrow_disc_is_no_copy_of_a_wide_one_around_it():
    ring = np.exp(2j * np.pi * np.arange(8) / 8) - 0.5  # every member has one with Re λ ≥ 0.1
    family = tv.uncertain(np.diag([*ring, -0.49]), absolute=np.diag([0.4] * 8 + [1e-6]))
    with pytest.raises(tv.CertificationError, match="which eigenvalues come first"):
        tv.reference_spectrum(family, k=1, which="rightmost")


@pytest.mark.parametrize("claim", [{"which": "rightmost"}, {"region": tv.Box(re=(-2, None))}])
def test_a_value_in_a_disc_about_zero_is_not_spurious(claim):
    family = tv.uncertain(np.diag([0.1, -5]), absolute=np.diag([1, 1e-6]))
    report = tv.verify(family, [0.1], 2, **claim)
    assert list(report.causes) == ["uncertainty"]
    assert not report.missing


@pytest.mark.parametrize("entry", [1.3e308 + 1.3e308j, 1e300, 1 + 1j, 5e-324 + 5e-324j, 5e-324])
@pytest.mark.parametrize(("relative", "absolute"), [(0, 1e307), (0, 5e-324), (0.3, 0), (0.9, 0)])
def test_a_radius_covers_its_tolerance_at_both_ends_of_the_range(entry, relative, absolute):
    radius = tv.uncertain([entry, 1], [relative, 0], [absolute, 0]).radii[0, 0, 0]
    modulus_squared = Fraction(entry.real) ** 2 + Fraction(entry.imag) ** 2
    room = Fraction(radius) - Fraction(absolute)
    assert room >= 0
    assert room**2 >= Fraction(relative) ** 2 * modulus_squared


def test_a_relative_tolerance_that_float64_would_round_coarsely_is_refused():
    for entry, relative in ((1e300, "7.4e-324"), (Fraction(74, 10**325), 1e300)):
        with pytest.raises(tv.InputError, match="relative must be 0, or between"):
            tv.uncertain([entry, 1], relative)
    entry = Fraction(74, 10**325)
    assert Fraction(tv.uncertain([entry, 1], 10**6).radii[0, 0, 0]) >= 10**6 * entry


def test_an_eigenvalue_beyond_the_range_leaves_stability_undecided():
    assert tv.check_stability(tv.uncertain([1e300, 1e-10], 1e-6)).outcome == "undecided"


@pytest.mark.parametrize("scale", [1e-160, 1e160])
def test_auto_judges_eigenvalues_whose_squares_are_out_of_range(scale):
    A = np.diag([scale, 2 * scale])
    for problem in (A, tv.uncertain(A, 1e-6)):
        assert tv.verify(problem, [scale, 2 * scale], "auto").passed
        assert not tv.verify(problem, [1.01 * scale, 2 * scale], "auto").passed


@pytest.mark.parametrize("width", ["1e-400", np.finfo(np.longdouble).smallest_subnormal, 1e-310])
def test_no_tolerance_is_too_small_to_count(width):
    # With any negative leading coefficient, 2 + λ + aλ² has a positive root.
    assert not tv.check_stability(tv.uncertain([2, 1, 0], absolute=[0, 0, width])).stable


def test_a_value_for_infinity_is_held_against_a_disc_about_zero():
    centre = [np.diag([0.0, 1]), np.diag([-1.0, 0])]  # a member has the eigenvalues 1000 and ∞
    family = tv.uncertain(centre, absolute=[np.diag([1000.0, 0]), 0])
    assert not tv.verify(family, [0, 500], 2, atol=2000).passed
    assert tv.verify(family, [0, 1e6], 2, atol=2000).passed


@pytest.mark.parametrize("centre", [0, 0.1, 0.5])
def test_the_variation_is_unbounded_if_a_disc_holds_zero(centre):
    family = tv.uncertain(np.diag([centre, -5]), absolute=np.diag([0.6, 1e-6]))
    report = tv.verify(family, [0.5, -5], 2)
    assert report.variation == np.inf
    assert "No relative error" not in str(report)


@pytest.mark.parametrize(
    ("A", "absolute", "value"),
    [
        (np.diag([0.9, 2.5]), np.diag([1, 1e-6]), 1.8),
        (_pairs(-0.1 + 1j), 0.1, -0.1 + 1j),
        (_pairs(-0.1 + 1j), 0.1, -0.1 - 1j),
    ],
)
def test_the_leftmost_eigenvalue_of_a_member_leaves_none_missing(A, absolute, value):
    report = tv.verify(tv.uncertain(A, absolute=absolute), [value], 1, which="leftmost")
    assert list(report.causes) == ["uncertainty"]
    assert not report.missing


def test_a_wide_disc_draws_no_value_away_from_the_one_that_it_passes_for():
    family = tv.uncertain(np.diag([1.0, 2.6]), absolute=np.diag([1.2, 1e-6]))
    assert tv.verify(family, [2.1], 0.5, partial=True).passed  # 0.71 digits of 2.6


LOWEST = {"frequencies": "rad", "which": "smallest"}


def _oscillators(stiffness, damping, tolerance):
    """The first has these constants, and the others have the frequencies 2 and 3."""
    centre = [np.diag([stiffness, 4.0, 9]), np.diag([damping, 0.0, 0]), np.eye(3)]
    return tv.uncertain(centre, absolute=[np.diag([tolerance, 0, 0]), 0, 0])


def _free_chain(a, b):
    return [[[a, -a, 0], [-a, a + b, -b], [0, -b, b]], np.zeros((3, 3)), np.eye(3)]


@pytest.mark.parametrize("skip", [1, 2])
@pytest.mark.parametrize(
    "problem",
    [
        tv.uncertain(_free_chain(0.1, 0.2), 1e-6),
        _free_chain(sympy.sqrt(2), sympy.pi),
        _oscillators(0.05, 10, 0.06),  # overdamped in the centre, and divergent in a member
        _oscillators(1.0001, 2, 2e-4),  # on either side of critical damping
    ],
)
def test_modes_are_not_numbered_past_one_that_may_not_oscillate(problem, skip):
    with pytest.raises(tv.CertificationError, match="cannot be numbered"):
        tv.verify(problem, [3.0], 1, skip=skip, **LOWEST)


@pytest.mark.parametrize(("damping", "before"), [(0.1, 2), (2.5, 1)])
def test_modes_are_numbered_if_all_members_agree(damping, before):
    family = _oscillators(1, damping, 1e-3)  # the first oscillates if its damping is below 2
    for skip in (1, 2):
        assert tv.verify(family, [3.0], 2, skip=skip, **LOWEST).passed == (skip == before)


def test_a_tolerance_hides_no_divergence():
    assert tv.verify(_oscillators(-0.05, 10, 1e-3), [2.0], 2, **LOWEST).missing
    with pytest.raises(tv.CertificationError, match="across its edge"):
        tv.verify(_oscillators(-0.05, 10, 0.1), [2.0], 2, **LOWEST)
    assert tv.verify(_oscillators(0.5, 10, 0.1), [2.0], 2, **LOWEST).passed


def test_an_answer_gives_no_figure_of_the_centre_as_that_of_every_member():
    family = tv.uncertain(np.diag([0.0, 1, 2, 50]), absolute=np.diag([1e-6, 0.6, 0.6, 0]))
    (allowance,) = tv.verify(family, [0], 2, partial=True, atol="auto").allowances
    assert "taken as zero" in allowance
    assert "next eigenvalue" not in allowance
    family = tv.uncertain(np.diag([1.0, -1.9, 2, 9, 20]), absolute=np.diag([0, 0.3, 0, 0, 0]))
    assert "perhaps 1 skipped" in str(tv.verify(family, [1, 2], 1, partial=True))
