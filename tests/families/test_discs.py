import os
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import sympy
from flint import acb, arb, arb_mat

import tropverify as tv
from tests.families import members
from tropverify.engines.family.circles import circles_for
from tropverify.engines.family.engine import degrees_of
from tropverify.engines.family.frames import forms_of
from tropverify.engines.newton import engine as newton
from tropverify.engines.task import Task
from tropverify.kernel.arithmetic.balls import excess, moduli, moduli_below
from tropverify.kernel.family.certificate import Circles, certify
from tropverify.kernel.family.form import Transformation, form_of

FAMILIES = int(os.environ.get("TROPVERIFY_TEST_FAMILIES", 160))
ROOT = sympy.sqrt(2)


def shares_of(seed, count=3):
    """For some members, how far out in the discs their eigenvalues lie. None without a proof."""
    own = members.family(seed)
    try:
        reference = tv.reference_spectrum(own.problem, 45)
    except tv.CertificationError:
        try:
            reference = tv.reference_spectrum(own.problem, 45, which="smallest", k=1)
        except (tv.CertificationError, tv.InputError):
            return None
    shares = []
    with mpmath.workdps(members.DIGITS):
        for change in members.members(own, np.random.default_rng(seed), count):
            values = members.eigenvalues(own.centre, change)
            shares.append(members.largest_share(reference, values))
            if reference.region is not None:  # the least eigenvalue may tie with a neighbour
                known = [*zip(reference.eigenvalues, reference.radii, strict=True)]
                known += [
                    (complex(c), 1.000001 * float(r) + 1e-15 * abs(complex(c)))
                    for c, r in reference._others
                ]
                least = min(values, key=abs)
                assert any(abs(least - c) <= r for c, r in known)
    return max(shares)


@pytest.mark.parametrize("kind", range(len(members.KINDS)), ids=members.KINDS)
def test_no_member_has_an_eigenvalue_outside_the_discs(kind):
    shares = [shares_of(seed) for seed in range(kind, FAMILIES, len(members.KINDS))]
    proved = [share for share in shares if share is not None]
    assert len(proved) >= (0.5 if members.KINDS[kind] == "nearly singular" else 0.9) * len(shares)
    assert 0.5 < max(proved) <= 1  # some member comes near the rim, so the test can fail


@pytest.mark.parametrize("seed", range(12))
def test_an_isolated_disc_is_near_the_first_order_bound(seed):
    rng, degree = np.random.default_rng(seed), 1 + seed % 4
    A = rng.standard_normal((degree + 1, 6, 6)) + 1j * (seed % 3 == 0) * rng.random((6, 6))
    reference = tv.reference_spectrum(tv.uncertain(A, relative=1e-8))
    powers = np.arange(degree + 1)
    for z, radius in zip(map(complex, reference.eigenvalues), reference.radii, strict=True):
        U, _, Vh = np.linalg.svd(np.tensordot(z**powers, A, 1))
        y, x = U[:, -1].conj(), Vh[-1].conj()
        slope = y @ np.tensordot(powers[1:] * z ** powers[:-1], A[1:], 1) @ x
        bound = 1e-8 * abs(y) @ np.tensordot(abs(z) ** powers, abs(A), 1) @ abs(x) / abs(slope)
        assert bound <= radius <= 1.1 * bound


def test_a_jordan_block_gets_the_root_of_the_uncertainty():
    reference = tv.reference_spectrum(tv.uncertain(np.eye(3) + np.eye(3, k=1), absolute=1e-9))
    assert len(set(reference.radii)) == 1
    assert 1e-3 <= reference.radii[0] < 3e-3  # a change of the corner moves them by 1e-3


def test_the_identity_is_exact_unless_it_was_given():
    implied, given = (tv.uncertain(P, relative=0.01) for P in ([[3.0, 0], [0, 9]], [-3, 1]))
    assert not implied.radii[1].any()
    assert tv.reference_spectrum(implied).radii[0] < 0.032
    assert tv.reference_spectrum(given).radii[0] > 3 * 1.01 / 0.99 - 3


def test_infinite_eigenvalues_count_only_if_every_member_has_them():
    P = [np.diag([1.0, 2]), np.diag([1.0, 0])]
    assert tv.reference_spectrum(tv.uncertain(P, relative=1e-3)).infinite == 1
    family = tv.uncertain(P, absolute=1e-3)
    with pytest.raises(tv.CertificationError, match="leading coefficient may be"):
        tv.reference_spectrum(family)
    part = tv.reference_spectrum(family, which="smallest", k=1)
    assert abs(part.eigenvalues[0] + 1) < part.radii[0] < 3e-3
    assert part.region.radius < 1999  # a member has an eigenvalue there


@pytest.mark.parametrize(
    "entry", [arb("2 +/- 1e-6"), acb(arb("2 +/- 1e-6")), mpmath.iv.mpf(["1.999999", "2.000001"])]
)
def test_balls_and_intervals_are_entries(entry):
    for P in ([[entry, 1], [0, 5]], tv.pencil([[1, 0], [0, 1]], [[entry, 1], [0, 5]]).reversed()):
        reference = tv.reference_spectrum(P)
        assert 1e-6 <= reference.radii[0] - abs(reference.eigenvalues[0] - 2) < 1.1e-6


def test_a_ball_about_zero_survives_a_sparse_neighbour_and_free():
    A = arb_mat([[arb("0 +/- 0.125"), 0, 0], [0, 5, 0], [0, 0, 7]])
    P = tv.pencil(A, scipy.sparse.eye_array(3), free=[0, 2])
    assert 0.125 <= tv.reference_spectrum(P).radii[0] < 0.14


def test_a_disc_is_as_narrow_as_a_ball_far_below_float64():
    reference = tv.reference_spectrum([[arb(1, 2.0**-130), 2], [3, 4]], 50)
    with mpmath.workdps(80):
        for sign in (-1, 1):
            member = mpmath.matrix([[1 + sign * mpmath.mpf(2) ** -130, 2], [3, 4]])
            values = mpmath.eig(member, right=False)
            assert 0.7 < members.largest_share(reference, values) <= 1


@pytest.mark.parametrize("digits", [10, 60, 400])
def test_constants_get_all_the_digits_that_are_asked(digits):
    entries = [sympy.pi, ROOT * sympy.I, sympy.exp(-3) + sympy.cos(1), -sympy.cbrt(30)]
    reference = tv.reference_spectrum(
        sympy.diag(*entries) + sympy.Matrix(np.eye(4, k=1, dtype=int)), digits
    )
    with mpmath.workdps(2 * digits + 300):
        values = [mpmath.pi, mpmath.sqrt(2) * 1j, mpmath.exp(-3) + mpmath.cos(1), -mpmath.cbrt(30)]
        assert members.largest_share(reference, values) <= 1
        assert max(reference.radii) < 4 * mpmath.mpf(10) ** -digits


def test_a_zero_or_a_multiple_eigenvalue_of_constants_is_a_disc_with_its_count():
    double = tv.reference_spectrum([2, -2 * ROOT, 1], 50)
    with mpmath.workdps(90):
        assert members.largest_share(double, [mpmath.sqrt(2)] * 2) <= 1
    assert repr(double).splitlines()[-1].split()[-1] == "2"
    zero = tv.reference_spectrum([[1, ROOT], [ROOT, 2]])
    assert (zero.eigenvalues[0], zero.zero) == (0, 0)
    assert 0 < zero.radii[0] < 1e-60


def test_the_solver_takes_constants_and_no_family():
    assert tv.polyeig(-ROOT, 1).eigenvalues[0] == pytest.approx(2**0.5)
    for work in (tv.polyeig, tv.pellet_annuli, tv.check_splitting):
        with pytest.raises(tv.InputError, match="needs exact entries"):
            work(tv.uncertain([1, 10, 1], relative=0.1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give relative or absolute"),
        ({"relative": -1}, "at least 0"),
        ({"relative": 1j}, "must be real"),
        ({"absolute": np.nan}, "finite"),
        ({"absolute": [1, 2, 3]}, "each of the 2 coefficients"),
        ({"relative": np.ones((3, 3))}, "shape"),
        ({"relative": "file"}, "show no rounding"),
    ],
)
def test_a_bad_tolerance_is_named(arguments, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.uncertain(np.eye(2), **arguments)


def test_what_cannot_be_enclosed_or_is_too_large_is_refused():
    with pytest.raises(tv.InputError, match="besselj cannot be enclosed"):
        tv.MatrixPolynomial([sympy.besselj(0, 1), 1])
    with pytest.raises(tv.InputError, match="cannot be told from zero"):
        tv.MatrixPolynomial([(1 + ROOT) ** 2 - 3 - 2 * ROOT, 1])
    with pytest.raises(tv.InputError, match="need a dense proof"):
        tv.uncertain(scipy.sparse.eye_array(7000), relative=0.1)


def test_a_proof_for_the_centre_is_none_for_the_family():
    with pytest.raises(tv.CertificationError):
        newton.prove(tv.uncertain([[1.0, 2], [3, 4]], relative=0.1), Task(10))


@pytest.mark.parametrize("seed", range(40))
def test_bad_bases_and_circles_give_no_false_disc(seed):
    rng, own = np.random.default_rng(seed), members.family(8 * seed + seed % 2)
    form = next(forms_of(own.problem))
    _, centres, radii = circles_for(form)
    spoiled = [
        M * (1 + 10 ** rng.uniform(-9, -2) * rng.standard_normal(M.shape)) for M in form.frame
    ]
    factors = np.repeat(10.0 ** np.arange(-3, 10), len(radii))
    circles = np.tile(centres, 13), np.tile(radii, 13) * factors
    proposal = Circles(form_of(own.problem, Transformation(*spoiled)), *circles)
    try:
        spectrum = certify(own.problem, [proposal], degrees_of(own.problem), 5).spectrum
    except tv.CertificationError:
        return
    with mpmath.workdps(members.DIGITS):
        values = members.eigenvalues(own.centre, next(members.members(own, rng, 1)))
    gaps = [[abs(z - complex(c)) > r for z in map(complex, values)] for c, r in spectrum.discs]
    assert not np.array(gaps)[scipy.optimize.linear_sum_assignment(gaps)].any()


def test_moduli_and_differences_are_bounded_at_every_scale():
    rng = np.random.default_rng(0)
    parts = rng.standard_normal((2, 2000)) * 2.0 ** (
        rng.integers(-1074, 1020, 2000) - rng.integers(0, 3, (2, 2000))
    )
    values = parts[0] + 1j * parts[1]
    bounds = zip(*parts, moduli_below(values), moduli(values), excess(*parts), strict=True)
    for x, y, low, high, difference in (map(Fraction, row) for row in bounds):
        assert low**2 <= x**2 + y**2 <= high**2
        assert 0 <= difference <= max(x - y, 0)
