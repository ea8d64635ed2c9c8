import hashlib
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.sparse
import sympy

import tropverify as tv
from tropverify.kernel.problem.entries import as_triplets

A = [[1, 2], [0, 0.5]]


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        np.float32,
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
        mpmath.matrix,
        sympy.Matrix,
    ],
)
def test_every_matrix_type_gives_the_same_problem(form):
    P = tv.MatrixPolynomial([form(A), np.eye(2)])
    assert P.coefficients[0].tolist() == A
    assert P.fingerprint == tv.MatrixPolynomial([A, [[1, 0], [0, 1]]]).fingerprint


@pytest.mark.parametrize(
    ("entry", "re", "im"),
    [
        (0.1, Fraction(0.1), 0),
        ("0.1", Fraction(1, 10), 0),
        (Decimal("1e-18"), Fraction(1, 10**18), 0),
        (Fraction(1, 3), Fraction(1, 3), 0),
        (2**70 + 1, 2**70 + 1, 0),
        (np.int64(2**62 + 1), 2**62 + 1, 0),
        (sympy.Rational(2, 7) + sympy.I / 3, Fraction(2, 7), Fraction(1, 3)),
        (mpmath.fadd(1, 2.0**-100, exact=True), 1 + Fraction(1, 2**100), 0),
        ("1e-3-0.3i", Fraction(1, 1000), Fraction(-3, 10)),
    ],
)
def test_exact_entries_stay_exact(entry, re, im):
    P = tv.MatrixPolynomial([[[entry, 0.5], [0.5, 0.5]], np.eye(2)])
    assert P.entry(0, 0, 0) == (re, im)
    assert P.reversed().entry(1, 0, 0) == (re, im)


def test_the_fingerprint_sees_digits_beyond_float64():
    assert tv.MatrixPolynomial(["0.1", 1]).fingerprint != tv.MatrixPolynomial([0.1, 1]).fingerprint


def test_numpys_polynomials_keep_their_meaning():
    for given in (np.poly1d([1, -3, 2]), np.polynomial.Polynomial([2, -3, 1])):
        assert tv.MatrixPolynomial(given).coefficients.ravel().tolist() == [2, -3, 1]


def test_the_callers_arrays_are_copied():
    matrix = np.eye(2)
    P = tv.MatrixPolynomial([matrix, matrix])
    matrix[0, 0] = 5
    assert P.coefficients[0, 0, 0] == 1


@pytest.mark.parametrize(
    ("coefficients", "cause"),
    [
        ([], "empty"),
        ([np.zeros((0, 0))] * 2, "empty"),
        ([as_triplets(np.zeros((0, 0), dtype=object))] * 2, "empty"),
        ([np.ones((2, 3))] * 2, "not square"),
        ([np.eye(2), np.eye(3)], "mixed sizes"),
        ([np.eye(2), [[1, np.nan], [0, 1]]], "row 1, column 2 of A1 is NaN"),
        ([np.inf, 1], "infinite"),
        ([[[1, 2], [3]], np.eye(2)], "different lengths"),
        (["abc", 1], "not a number"),
        ([sympy.Symbol("x"), 1], "not a rational"),
        (["1e999999999", 1], "limit"),
        (np.polynomial.Polynomial([1, 1], domain=[3, 3]), "one point"),
        ([np.eye(2)], "only one coefficient"),
        ("12", "list of coefficients"),
        (np.ones((2, 3)), "A is not square"),
        ([scipy.sparse.coo_array((10**9, 10**9))] * 2, "limit"),
    ],
)
def test_bad_input_names_its_cause(coefficients, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.MatrixPolynomial(coefficients)


@pytest.mark.parametrize(
    ("values", "dtype", "total"),
    [
        ([100, 100], np.int8, 200),
        ([200, 200], np.uint8, 400),
        ([2**62, 2**62, 1], np.int64, 2**63 + 1),
        ([1, 2.0**-30], np.float32, 1 + Fraction(1, 2**30)),
        ([0.1, 0.2, 0.3], float, Fraction(0.1 + 0.2 + 0.3)),
    ],
)
@pytest.mark.parametrize("layout", ["coo", "csr"])
def test_sparse_duplicates_are_widened_before_they_are_added(values, dtype, total, layout):
    data, zeros = np.array(values, dtype=dtype), np.zeros(len(values), dtype=int)
    matrix = scipy.sparse.coo_array((data, (zeros, zeros)), shape=(1, 1))
    if layout == "csr":
        matrix = scipy.sparse.csr_array((data, zeros, [0, len(data)]), shape=(1, 1))
    assert tv.MatrixPolynomial([matrix, 1]).entry(0, 0, 0).re == total
    assert len(matrix.data) == len(values)


def test_masks_are_seen_at_any_depth():
    rows = list(np.ma.array(np.eye(2), mask=[[0, 1], [0, 0]]))
    for matrix in (rows, [list(row) for row in rows]):
        with pytest.raises(tv.InputError, match="masked"):
            tv.MatrixPolynomial([matrix, np.eye(2)])
    with pytest.raises(tv.InputError, match="masked"):
        tv.variation(list(rows[0]), [1, 2])


@pytest.mark.parametrize(
    "form", [list, np.array, scipy.sparse.csc_array, mpmath.matrix, sympy.Matrix]
)
def test_one_matrix_is_the_standard_problem(form):
    expected = tv.MatrixPolynomial([A, -np.eye(2)]).fingerprint
    assert tv.MatrixPolynomial(form(A)).fingerprint == tv.pencil(form(A)).fingerprint == expected


@pytest.mark.parametrize("entry", [np.uint8(200), np.int8(-128), Fraction(1, 3), "0.1", 2**70 + 1])
def test_a_pencil_negates_exactly(entry):
    B = np.array([[entry]])
    assert tv.pencil([[1]], B).entry(1, 0, 0).re == -Fraction(str(entry))


@pytest.mark.parametrize("factor", [1, -1j])
def test_sparse_storage_changes_neither_fingerprint_nor_norms(factor):
    n = 300
    K = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) * factor
    P = tv.pencil(K)
    released = hashlib.sha256(f"{n},1;".encode())
    released.update((np.array([K.toarray(), -np.eye(n)]) + 0.0).astype("<c16").tobytes())
    assert (P.is_sparse, P.fingerprint) == (True, released.hexdigest())
    assert P.norms == pytest.approx([2 + 2 * np.cos(np.pi / (n + 1)), 1], rel=1e-12)


def test_a_large_sparse_problem_stays_sparse():
    K = scipy.sparse.diags_array(np.arange(1.0, 10**5 + 1))
    P = tv.pencil(K)
    assert P.norms == pytest.approx([1e5, 1], rel=0.01)
    assert P.fingerprint == tv.pencil(K.tocsc()).fingerprint != tv.pencil(2 * K).fingerprint
    assert P.reversed().entry(1, 4, 4).re == 5
    with pytest.raises(tv.InputError, match="limit for dense work"):
        tv.polyeig(P)


@pytest.mark.parametrize(
    ("kind", "element"),
    [
        (np.polynomial.Polynomial, lambda k, x: x**k),
        (np.polynomial.Chebyshev, sympy.chebyshevt),
        (np.polynomial.Legendre, sympy.legendre),
        (np.polynomial.Laguerre, sympy.laguerre),
        (np.polynomial.Hermite, sympy.hermite),
        (np.polynomial.HermiteE, sympy.hermite_prob),
    ],
)
def test_a_series_is_converted_exactly(kind, element):
    x, weights = sympy.Symbol("x"), [0.1, -2, 3j, 0, 0.7, 5]
    mapped = -1 + (x - 1) * sympy.Rational(5, 3)
    exact = [sympy.Rational(w.real) + sympy.I * sympy.Rational(w.imag) for w in weights]
    expected = sympy.Poly(sum(w * element(k, mapped) for k, w in enumerate(exact)), x).all_coeffs()
    P = tv.MatrixPolynomial(kind(weights, domain=[1, 4], window=[-1, 4]))
    assert P.fingerprint == tv.MatrixPolynomial(expected[::-1]).fingerprint
