"""Operators that can only be applied, and objects that no adapter knows."""

import itertools
import logging
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import tropverify as tv
from tropverify.adapters import products

N = 30
CHAIN = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(N, N))
VALUES = 2 - 2 * np.cos(np.arange(1, N + 1) * np.pi / (N + 1))


def operator(apply, dtype=float):
    return LinearOperator((N, N), apply, dtype=dtype)


def test_every_entry_takes_an_operator():
    A = operator(lambda x: np.convolve(x, [-1, 2, -1], "same"))
    assert tv.pencil(A).is_sparse
    assert tv.pencil(A).fingerprint == tv.pencil(CHAIN).fingerprint
    for P in (A, tv.pencil(A), [A, -np.eye(N)], tv.MatrixPolynomial(A).reversed().reversed()):
        report = tv.verify(P, VALUES)
        assert report
        assert "products with the 30 columns of the identity" in report.allowances[0]
    assert tv.verify(A, VALUES, singular=True).allowances
    assert not tv.verify(A, VALUES[1:4], which="smallest")
    assert np.sort(tv.polyeig(A).eigenvalues.real) == pytest.approx(VALUES)
    assert len(tv.reference_spectrum(A).eigenvalues) == N
    assert tv.check_stability(-A).outcome == "stable"


def test_a_full_operator_is_dense_and_not_transposed():
    A = np.random.default_rng(1).normal(size=(N, N, 2)) @ [1, 1j]
    P = tv.pencil(aslinearoperator(A))
    assert not P.is_sparse
    assert np.array_equal(P.coefficients[0], A)


def test_an_operator_may_reuse_its_vectors():
    image = np.empty(N)

    def apply(x):
        x *= 2
        image[:] = CHAIN @ x
        return image

    assert tv.verify(operator(apply), 2 * VALUES)


def test_single_precision_and_fourier_transforms_are_linear():
    single = (CHAIN / 3).astype(np.float32)
    assert tv.verify(operator(lambda x: single @ x.astype(np.float32), np.float32), VALUES / 3, 4)
    symbol = np.arange(1.0, N + 1)
    assert tv.verify(operator(lambda x: np.fft.ifft(symbol * np.fft.fft(x)), complex), symbol)


@pytest.mark.parametrize(
    ("apply", "dtype"),
    [
        (np.abs, float),
        (lambda x: x**3, float),
        (lambda x: CHAIN @ x + 1, float),
        (lambda x: np.clip(x, -1, 1), float),
        (lambda x: np.append(1e30 * x[0], x[1:] ** 3), float),
        (np.conj, complex),
    ],
)
def test_what_is_not_linear_is_refused(apply, dtype):
    with pytest.raises(tv.InputError, match=r"scipy\.sparse\.linalg.*Operator: it is not linear"):
        tv.check_stability(operator(apply, dtype))


@pytest.mark.parametrize(
    ("apply", "cause"),
    [(lambda x: x + np.nan, "30 finite numbers"), (lambda x: x[N], "IndexError")],
)
def test_a_broken_product_is_named(apply, cause):
    with pytest.raises(tv.InputError, match=f"B is a .*{cause}"):
        tv.pencil(CHAIN, operator(apply))


def test_slow_products_are_announced(monkeypatch, caplog):
    clock = itertools.count(step=16.0)
    monkeypatch.setattr(products, "time", type("Clock", (), {"monotonic": clock.__next__}))
    with caplog.at_level(logging.WARNING, "tropverify"):
        tv.pencil(aslinearoperator(CHAIN))
    assert "forming a matrix from 30 products will take about 30 seconds" in caplog.text


def test_stored_entries_must_give_the_products():
    whole = products.Operator((N, N), CHAIN.__matmul__)
    with pytest.raises(tv.InputError, match="do not give its products"):
        products.checked_against(whole, scipy.sparse.tril(CHAIN))


def test_a_refusal_has_the_full_name_and_what_would_do():
    for call in (tv.verify, tv.pencil, lambda x: tv.polyeig(CHAIN, x)):
        with pytest.raises(tv.InputError, match=r"logging\.Filter; give its entries as a NumPy"):
            call(logging.Filter())


def test_the_adapters_are_there_whatever_was_imported_first():
    code = (
        "from tropverify.kernel.problem.polynomial import pencil; import numpy as np;"
        "from scipy.sparse.linalg import aslinearoperator; pencil(aslinearoperator(np.eye(2)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
