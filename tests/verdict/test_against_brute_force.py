"""Verdicts and the numbers in their first lines, against the oracle, on planted spectra."""

import os
import random
import re
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
import pytest

import tropverify as tv
from tests.verdict.oracle import EPS, ZERO, Claim, Point, Spectrum

CASES = int(os.environ.get("TROPVERIFY_TEST_CLAIMS", "480"))
CASES_OF_A_PROBLEM, BATCHES = 8, 12
ENGINES = ["auto", "newton", "exact", "hermitian", "mpmath", "sparse"]
ORDERS = ["smallest", "largest", "leftmost", "rightmost", "nearest"]
TWO = Fraction(2)
with mpmath.workdps(120):
    TAU = Fraction(str(2 * mpmath.pi))


class Problem(NamedTuple):
    """``soft`` eigenvalues come from cancellation, so that they may be taken for rounded zeros."""

    coefficients: list
    points: list
    soft: set
    noise: Fraction


def eigenvalues(rng, kind, is_real):
    def small():
        return Fraction(rng.randint(-6, 6))

    found = []
    while len(found) < 2 or (len(found) < 5 and rng.random() < 0.7):
        x, y = small(), 0 if is_real or rng.random() < 0.4 else small()
        if kind == "graded":
            x, y = (part * TWO ** rng.choice([-40, -13, 0, 13, 40]) for part in (x, y))
        elif kind == "barely unstable" and rng.random() < 0.7:
            x = rng.choice([-1, 0, 1]) * TWO ** -rng.choice([20, 38, 46, 100, 150])
        elif kind == "clustered" and found:
            x, y = rng.choice(found)
            x += rng.choice([-1, 0, 1]) * TWO ** -rng.choice([10, 20, 30, 40, 48])
        found += [Point(x, Fraction(y))] + [Point(x, -y)] * bool(y)
    return found


def plant(rng, is_real):
    """Real blocks with known eigenvalues, in float64, with their rows and columns shuffled."""
    kind = rng.choice(["stiff", "graded", "clustered", "barely unstable", "plain"])
    points, blocks, soft, link = eigenvalues(rng, kind, is_real), [], set(), 0
    if kind == "stiff":
        link = Fraction(round(3.14159 * 2**50), 2 ** rng.choice([16, 30]))
        unit = TWO ** rng.choice([0, -14])
        shifts = [rng.randint(-6, 6) * unit for _ in range(rng.randint(1, 3))]
        blocks = [[[link + g, -link], [-link, link + g]] for g in shifts]
        points = [Point(g + lift) for lift in (0, 2 * link) for g in shifts]
        soft = set(range(len(shifts)))
    else:
        blocks = [[[x, y], [-y, x]] if y else [[x]] for x, y in points if y >= 0]
    A, at = np.zeros((len(points),) * 2), 0
    for block in blocks:
        assert all(Fraction(float(entry)) == entry for row in block for entry in row)
        A[at : at + len(block), at : at + len(block)] = block
        at += len(block)
    B = np.eye(len(A))
    if kind == "plain":
        U = B + np.triu([[rng.randint(-1, 1) for _ in A] for _ in A], 1)
        A, B = U.T @ A @ U, U.T @ U
    order = np.ix_(*[rng.sample(range(len(A)), len(A))] * 2)
    soft |= {j for j, z in enumerate(points) if z == ZERO}
    noise = 10**4 * EPS * Fraction(np.abs(A).max())
    return Problem([A[order], -B[order]], points, soft, noise)


def plant_a_quadratic(rng):
    """Uncoupled modes: undamped, lightly damped, overdamped or divergent."""
    points, rows = [], []
    for _ in range(rng.randint(1, 3)):
        x, y = rng.choice([0, 0, -(TWO**-20), TWO**-20, -1]), Fraction(rng.randint(1, 5))
        pair = [Point(Fraction(x), y), Point(Fraction(x), -y)]
        if rng.random() < 0.35:
            pair = [Point(rng.choice([-1, 1]) * y / 2), Point(-y - 1)]
        (a, b), (c, d) = pair
        points += pair
        rows.append([float(a * c - b * d), float(-a - c), 1.0])
    return Problem([np.diag(column) for column in np.transpose(rows)], points, set(), Fraction(0))


def near(rng, x):
    """A bound on x, just beside it, or well away."""
    step = rng.choice([0, 0, 1, Fraction(1, 2), TWO**-20, TWO**-36, TWO**-60, TWO**-140])
    return x + rng.choice([-1, 1]) * step * rng.choice([1, abs(x)])


def draw_a_claim(rng, points, must_be_bounded):
    def bound(part):
        return near(rng, rng.choice([0, rng.choice(points)[part]]))

    which = rng.choice([None, "finite", "finite", *ORDERS][must_be_bounded:])
    if which is None:
        return Claim()
    target = Point(bound(0), bound(1)) if which == "nearest" else ZERO
    claim = Claim(which, target, skip=0 if which == "finite" else rng.choice([0, 0, 1, 2]))
    shape = rng.choice(["none", "none", "disc", "box", "box", "half", "upper"])
    is_open = must_be_bounded and which in ("finite", "leftmost", "rightmost")
    if shape == "disc":
        centre = rng.choice([ZERO, rng.choice(points), Point(TWO**70)][: 3 - must_be_bounded])
        radius = Fraction(float(rng.choice(points).to(centre))) if centre.re < 2**70 else centre.re
        return claim._replace(disc=(centre, abs(near(rng, radius))))
    if shape == "box" or is_open:
        wide = TWO ** rng.choice([3, 45, 130])
        sides = [
            sorted(rng.choice([bound(p), bound(p), s * wide]) for s in (-1, 1)) for p in (0, 1)
        ]
        return claim._replace(box=(*sides[0], *sides[1]))
    if shape == "half":
        return claim._replace(box=(*rng.sample([bound(0), None], 2), None, None))
    return claim._replace(box=(None, None, 0, None)) if shape == "upper" else claim


def rounded(rng, z, error):
    """With about this relative error, in float64."""
    size = error * max(abs(z.re), abs(z.im))
    x, y = (part + size * Fraction(rng.randint(-7, 7), 10) * bool(part) for part in z)
    return Point(Fraction(float(x)), Fraction(float(y)))


def spoiled(rng, values, points, change):
    values = list(values)
    lost = values.pop(rng.randrange(len(values))) if values and change != "added" else None
    if change == "doubled":
        values += values[:1]
    elif change == "moved" and lost:
        values.append(rounded(rng, Point(near(rng, lost.re), lost.im), 0))
    elif change in ("swapped", "added"):
        values.append(rounded(rng, rng.choice(points), 0))
    return values[: len(points)]


def as_frequencies(values, unit, degree):
    """Floats to give, and the eigenvalues that those floats stand for exactly."""
    factor = TAU if unit == "hz" else Fraction(1)
    if degree == 2:
        given = [complex(z.im / factor, -z.re / factor) for z in values]
        return given, [Point(-Fraction(f.imag) * factor, Fraction(f.real) * factor) for f in given]
    given = [np.sign(float(z.re)) * np.sqrt(abs(float(z.re))) / float(factor) for z in values]
    return given, [Point(Fraction(f) * abs(Fraction(f)) * factor**2) for f in given]


def options_of(claim):
    region = None
    if claim.disc:
        region = tv.Disc(text_of(claim.disc[0]), claim.disc[1])
    elif claim.box:
        region = tv.Box(claim.box[:2], claim.box[2:])
    target = text_of(claim.target) if claim.which == "nearest" else None
    return {
        "which": claim.which,
        "target": target,
        "region": region,
        "k": claim.k,
        "skip": claim.skip,
    }


def text_of(z):
    return f"{z.re}{'+' if z.im >= 0 else ''}{z.im}j"


def number(pattern, line):
    found = re.search(pattern.replace("#", r"(\d[\d.e+-]*\d|\d)"), line)
    return Fraction(found.group(found.lastindex)) if found else Fraction(0)


def assert_that_the_pass_is_true(line, problem, spectrum, values, digits, atol, divergence):
    """Both as it is worded, and within the allowances that the manual gives."""
    count = range(len(spectrum.points))
    edge = number("(?:within # of the edge|Re λ > #|more than # inside)", line)
    cut = number("(?:a tie|in this order,) within #", line)
    stated_atol, below = (
        number("error in λ is at most #", line),
        number("(?:they are|it is) below #", line),
    )
    if hertz := re.search(r"(?:are|is) below \S+ (Hz|rad/s)", line):
        below *= TAU if hertz[1] == "Hz" else 1
        below **= 1 if len(problem.coefficients) == 3 else 2
    proved = Fraction(10.0 ** -float(number("at least # digits", line) or digits) * (1 + 1e-9))
    asked, is_auto = Fraction(1, 10**digits), atol == "auto"
    absolute = 0 if is_auto else Fraction(atol or 0)

    def accepts(value, j, distance):
        if distance <= min(asked, proved) * spectrum.scales[j]:
            return True
        is_excused = j in problem.soft and (
            value == ZERO or distance <= max(problem.noise, 100 * soft_size)
        )
        if is_auto:
            return is_excused and max(value.to(ZERO), spectrum.moduli[j]) <= below
        return distance <= min(stated_atol * (1 + EPS), absolute)

    # Only where float64's own rounding could have made them of zero do they lie anywhere near it.
    soft_size = max(
        (m for j, m in enumerate(spectrum.moduli) if j in problem.soft and m < problem.noise / 100),
        default=0,
    )
    for pairing in spectrum.pairings(values, accepts):
        errors = [
            d / spectrum.scales[j]
            for j, d in pairing.items()
            if not (is_auto and j in problem.soft)
        ]
        relative = 11 * max([100 * EPS, *errors]) if values else 0
        slacks = [
            max(
                min(relative * modulus, max(asked * modulus, absolute)),
                2 * pairing.get(j, 0) + modulus / 10**16 * (j in pairing),
                3 * soft_size if atol and j in problem.soft else 0,
                max(spectrum.moduli) / 10**59,
            )
            for j, modulus in enumerate(spectrum.moduli)
        ]
        left_out = [j for j in count if j not in pairing and spectrum.depths[j] >= 0]
        last = max((spectrum.ranks[j] for j in pairing), default=0)
        if spectrum.claim.is_ranked and len(values) == spectrum.claim.k:
            left_out = [j for j in left_out if spectrum.ranks[j] < last - cut]
        admitted = number("leaves out # of|edge has #|; # lies? within that", line)
        if (
            spectrum.describes(
                pairing, [min(s, edge) for s in slacks], [min(s, cut) for s in slacks]
            )
            and len(left_out) <= admitted + spectrum.claim.skip
            and not (
                divergence
                and not spectrum.claim.skip
                and any(spectrum.points[j].re > 0 == spectrum.points[j].im for j in left_out)
            )
        ):
            named = number(
                "^PASSED: (?:the |all )?# (?:finite |lowest )?(?:eigenvalue|mode|value)", line
            )
            assert named in (0, len(values))
            return
    pytest.fail("a false pass")


def assert_that_the_failure_is_true(line, report, spectrum, values):
    edge = number("within # of the edge", line)
    known = Counter(complex(*map(float, z)) for z in spectrum.points)
    for missing, copies in Counter(map(complex, report.missing)).items():
        assert copies <= sum(
            n for z, n in known.items() if abs(z - missing) <= 1e-15 * abs(z) + 1e-30
        )
    if values:
        assert number("(?:: |; )# missing", line) == len(report.missing)
        assert number("# of # (?:eigenvalue|mode)s? with fewer", line) in (0, len(values))
        return
    stated = number("there (?:is|are) (?:at least )?#", line)
    assert 0 < stated <= sum(depth >= -edge for depth in spectrum.depths)
    assert "at least" in line or stated >= len(spectrum.inside())


def check_a_case(rng, problem, engine, unit):
    """Returns the outcome, for the tally."""
    points, degree = problem.points, len(problem.coefficients) - 1
    claim = draw_a_claim(rng, points, engine == "sparse")
    given_claim, divergence = claim, unit and degree == 2
    if divergence:
        given_claim = Claim(
            rng.choice(["smallest", "largest", "finite"][: 3 - (engine == "sparse")])
        )
        claim = given_claim._replace(box=(None, None, 0, None))
        points = [z for z in points if z.im or z.re > 0]  # the others may be left out
    if claim.is_ranked:
        claim = claim._replace(skip=min(claim.skip, len(points) - 1))
        claim = claim._replace(
            k=rng.randint(1, max(len(points) - claim.skip, 1)), skip=max(claim.skip, 0)
        )
    digits, atol = rng.choice([4, 6, 8, 12]), rng.choice([None, None, "auto", "auto", 2.0**-25])
    error = rng.choice([0, 0, Fraction(1, 10 ** (digits + 1)), Fraction(1, 10**14)])
    values = [rounded(rng, points[j], error) for j in Spectrum(points, claim).wanted()]
    change = rng.choice(["none", "none", "none", "short", "doubled", "moved", "swapped", "added"])
    if change != "none" and points:
        values = spoiled(rng, values, points, change)
    if claim.which is None and len(values) < len(points):
        claim = Claim("finite")
    if claim.is_ranked and values and (len(values) > claim.k or rng.random() < 0.5):
        claim = claim._replace(
            k=len(values), skip=min(claim.skip, len(problem.points) - len(values))
        )
    rng.shuffle(values)
    given = [complex(*map(float, z)) for z in values]
    if unit:
        given, values = as_frequencies(values, unit, degree)
    options = options_of(claim._replace(box=None) if divergence else claim)
    if divergence and any(z.im < 0 for z in values):  # a negative frequency: both signs are meant
        claim, divergence = claim._replace(box=None), False
    spectrum = Spectrum(problem.points, claim)
    if divergence and not any(z.re for z in values):  # real frequencies say nothing of damping
        spectrum.points = [Point(Fraction(0), z.im) if z.im else z for z in problem.points]
    try:
        report = tv.verify(
            problem.coefficients,
            given,
            digits,
            atol=atol,
            frequencies=unit,
            engine=engine,
            **options,
        )
    except tv.CertificationError:
        if engine in ("sparse", "newton", "hermitian"):
            return "declined"
        raise
    line = " ".join([str(report).splitlines()[0], *report.allowances])
    try:
        if report.passed:
            assert_that_the_pass_is_true(line, problem, spectrum, values, digits, atol, divergence)
        else:
            # Two kinds just outside the region count as within: see docs/proofs.md.
            is_zero_or_undecided = any(
                (atol and j in problem.soft) or -depth <= spectrum.moduli[j] / 10**59
                for j, depth in enumerate(spectrum.depths)
                if depth < 0
            )
            assert change != "none" or (is_zero_or_undecided and "edge" in line), (
                "a right list failed"
            )
            whole = Spectrum(problem.points, claim)
            assert_that_the_failure_is_true(line, report, whole, values)
    except (AssertionError, pytest.fail.Exception) as error:
        points = [complex(*map(float, z)) for z in problem.points]
        pytest.fail(
            f"{error}\n{line}\n{points}\n{given}, {digits}, {atol=}, {unit=}, {engine}, {options}"
        )
    return "passed" if report.passed else "failed"


def check_a_problem(seed):
    rng, engine = random.Random(seed), ENGINES[seed % len(ENGINES)]
    unit = rng.choice([None, None, None, "hz", "rad"])
    if unit and engine != "hermitian" and rng.random() < 0.6:
        problem = plant_a_quadratic(rng)
    else:
        problem = plant(rng, bool(unit) or engine == "hermitian")
    return [check_a_case(rng, problem, engine, unit) for _ in range(CASES_OF_A_PROBLEM)]


@pytest.mark.parametrize("batch", range(BATCHES))
def test_verdicts_agree_with_brute_force(batch):
    size = CASES // CASES_OF_A_PROBLEM // BATCHES
    tally = Counter(
        outcome
        for seed in range(batch * size, (batch + 1) * size)
        for outcome in check_a_problem(seed)
    )
    assert min(tally["passed"], tally["failed"]) > 0
    assert tally["declined"] <= tally.total() / 4
