"""The default solver on classical polynomials, where no one scaling serves."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy import polynomial

import tropverify as tv

EPS = 2.0**-52
KINDS = ["Legendre", "Chebyshev", "Hermite", "Laguerre", "Wilkinson", "exponential"]


def classical(kind, degree):
    if kind == "exponential":
        return np.array([1 / math.factorial(k) for k in range(degree + 1)])
    if kind == "Wilkinson":
        return np.array(
            polynomial.polynomial.polyfromroots(
                np.arange(1, degree + 1, dtype=object) * Fraction(1)
            ),
            dtype=float,
        )
    return tv.MatrixPolynomial(getattr(polynomial, kind).basis(degree)).coefficients.ravel()


def backward_errors(coefficients, roots):
    with mpmath.workdps(40):
        terms = [mpmath.mpf(c) for c in coefficients[::-1]]
        sizes = [mpmath.polyval(list(map(abs, terms)), abs(z)) for z in roots.tolist()]
        return [
            abs(mpmath.polyval(terms, z)) / (size or 1)
            for z, size in zip(roots.tolist(), sizes, strict=True)
        ]


@pytest.mark.parametrize("degree", [20, 21, 33, 48, 150])
@pytest.mark.parametrize("kind", KINDS)
def test_roots_are_backward_stable_and_keep_up_with_numpy(kind, degree):
    coefficients = classical(kind, degree)
    roots = tv.polyeig(coefficients, vectors=False).eigenvalues
    assert max(backward_errors(coefficients, roots)) <= 4 * degree * EPS
    assert sorted(roots.tolist(), key=repr) == sorted((roots.conj() + 0).tolist(), key=repr)
    reference = tv.reference_spectrum(coefficients, 20)
    ours, theirs = (
        tv.verify(coefficients, z, reference=reference)
        for z in (roots, np.roots(coefficients[::-1]))
    )
    assert ours.worst_digits >= theirs.worst_digits - 1


@pytest.mark.parametrize(
    ("kinds", "degree"),
    [
        *(
            (kinds, degree)
            for kinds in [*zip(KINDS, KINDS, strict=True), KINDS[:3], KINDS[3:]]
            for degree in (20, 48)
        ),
        (["Wilkinson"] * 3, 150),
    ],
    ids=str,
)
def test_matrices_made_of_them(kinds, degree):
    rng, n = np.random.default_rng(degree), len(kinds)
    diagonal = np.array(
        [
            classical(kind, degree) * (1 + j / 16) ** np.arange(degree + 1)
            for j, kind in enumerate(kinds)
        ]
    )
    U, V = (np.linalg.qr(rng.standard_normal((n, n)))[0] for _ in range(2))
    P = tv.MatrixPolynomial([U * column @ V for column in diagonal.T])
    solution = tv.polyeig(P)
    assert solution.backward_errors.max() <= P.eigenvalue_count * EPS
    assert np.linalg.cond(P.coefficients[-1]) > 1e10 or np.isfinite(solution.eigenvalues).all()


def test_a_large_backward_error_is_warned_of():
    with pytest.warns(tv.AccuracyWarning, match="refine=True"):
        tv.polyeig(1e300, 1e-300)


def test_chebyshevs_roots_are_proved_against_their_closed_form():
    series = polynomial.Chebyshev.basis(100)
    with mpmath.workdps(50):
        roots = [mpmath.cospi(mpmath.mpf(2 * j + 1) / 200) for j in range(100)]
    assert tv.verify(series, roots, 40).passed
    assert tv.variation(tv.polyeig(series), roots, "relative").value <= EPS


@pytest.mark.parametrize("kind", ["Chebyshev", "Legendre", "Laguerre", "HermiteE"])
def test_polyeig_keeps_up_with_a_series_own_roots(kind):
    series = getattr(polynomial, kind)(np.random.default_rng(0).standard_normal(61), domain=[2, 5])
    assert tv.verify(series).worst_digits >= max(tv.verify(series, series.roots()).worst_digits, 15)


def test_the_exponential_series_of_degree_200_in_fractions():
    coefficients = [Fraction(1, math.factorial(k)) for k in range(201)]
    reference = tv.reference_spectrum(coefficients)
    with mpmath.workdps(60):  # Vieta
        assert abs(sum(reference.eigenvalues) + 200) < 1e-25
        assert abs(mpmath.fprod(reference.eigenvalues) / math.factorial(200) - 1) < 1e-27
    assert "PASSED" in repr(tv.verify(coefficients, min_digits=15, reference=reference))


@pytest.mark.parametrize("engine", ["auto", "newton", "exact", "mpmath"])
def test_entries_outside_the_range_of_float64(engine):
    huge, A = 10**800, np.array([[2, 1], [1, 2]], dtype=object)
    P = tv.pencil(A * huge, np.eye(2, dtype=int).astype(object) * Fraction(huge, 3))
    assert "PASSED" in repr(tv.verify(P, [3, 9], 19, engine=engine))
    assert tv.polyeig(P).eigenvalues.tolist() == [3, 9]
    report = tv.verify(A * huge, [huge, 2 * huge], engine=engine)
    assert ("FAILED" in repr(report), report.digits[0] >= 20) == (True, True)
    assert not tv.verify(A * Fraction(1, huge), [0, 0], atol="auto", engine=engine).passed
