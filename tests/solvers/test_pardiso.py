"""PARDISO's failures, and its settings in the environment."""

import os
import subprocess
import sys

import numpy as np
import pytest

import tropverify as tv
from tests.engines.sparse_models import toeplitz
from tropverify.solvers.sparse import factors, pardiso

pytestmark = pytest.mark.skipif(pardiso.library() is None, reason="PARDISO is not installed")


@pytest.mark.parametrize("diagonal", [3, -3, 0.5])
def test_a_matrix_that_only_may_be_definite(diagonal):
    A, known = toeplitz(50, -1, diagonal, -1).tocsr(), np.ones((50, 2))
    solver = factors.Factors(tv.pencil(A), A, "pardiso", may_be_definite=True)
    assert np.abs(A @ solver.solve(known) - known).max() < 1e-12


def test_a_failure_is_named_and_superlu_takes_over(monkeypatch, caplog):
    A, known = toeplitz(6000, -1, 3, -0.5).tocsr(), np.ones((6000, 1))
    monkeypatch.setitem(pardiso._KINDS, (False, False), 99)  # there is no such kind of matrix
    with pytest.raises(tv.CertificationError, match="code -1: its input is inconsistent"):
        factors.Factors(tv.pencil(A), A, "pardiso")
    assert np.abs(A @ factors.Factors(tv.pencil(A), A).solve(known) - known).max() < 1e-12
    assert "SuperLU takes over" in caplog.text


def test_mkl_with_long_integers():
    script = """
import numpy as np, scipy.sparse as sp, tropverify as tv
A = sp.diags_array([np.arange(1.0, 51), np.ones(49)], offsets=[0, 1])
print(tv.verify(A, [1, 2], which="SM", engine="sparse", factorize="pardiso").passed)
"""
    settings = os.environ | {"MKL_INTERFACE_LAYER": "ILP64"}
    ran = subprocess.run([sys.executable, "-c", script], env=settings, capture_output=True)
    assert ran.stdout.split() == [b"True"]
