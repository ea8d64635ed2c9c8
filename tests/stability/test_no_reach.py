"""Infinite eigenvalues and light damping, with nothing left unproved."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
import sympy

import tropverify as tv
from tests.engines.sparse_models import floats, membrane, toeplitz
from tests.stability.models import descriptor, rotor
from tropverify.engines.sparse import engine as sparse
from tropverify.engines.task import Task
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.sparse.infinities import Multiplied
from tropverify.kernel.verdict.damping import Structure
from tropverify.stability.check import criterion_from

X = sympy.Symbol("x")


def symbolic(P):
    def entry(i, j):
        terms = (P.entry(k, i, j) for k in range(P.degree + 1))
        return sum((re + sympy.I * im) * X**k for k, (re, im) in enumerate(terms))

    return sympy.Matrix(P.n, P.n, entry)


@pytest.mark.parametrize("root", [0.0, -8.0, 2.0**-200])
@pytest.mark.parametrize("kind", ["real", "complex", "exact", "tiny"])
def test_the_product_is_exact(kind, root):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((3, 3, 3)) * (rng.random((3, 3, 3)) < 0.5)
    A = {"complex": A + 1j * A[::-1], "tiny": A * 1e-300, "exact": A.astype(object)}.get(kind, A)
    A[0, 0, 0] = Fraction(1, 3) if kind == "exact" else A[0, 0, 0]
    P, rows, columns = tv.MatrixPolynomial(list(A)), np.array([0, 1, 2]), np.array([1, 0, 1])
    factor = 1 - X / sympy.Rational(root) if root else X
    left, right = (sympy.diag(*(factor ** int(p) for p in own)) for own in (rows, columns))
    product = symbolic(Multiplied(P, rows, columns, root).Q)
    assert (product - left * symbolic(P) * right).expand().is_zero_matrix


def test_the_planted_root_is_never_an_eigenvalue_and_may_not_lie_in_the_region():
    P = tv.pencil(toeplitz(12, 0, -1, 0.5) * np.arange(1.0, 13), sp.diags_array([1.0] * 11 + [0]))
    own = Multiplied(P, np.arange(12) == 11, np.zeros(12), -4.0)
    for region in (tv.Disc(-4, 0.5), tv.Disc(-1, 1.5)):
        certificate = sparse.prove(own.Q, Task(16, Claim("finite", region=region)))[0]
        if region.centre.re == -4:
            with pytest.raises(tv.CertificationError, match="were moved"):
                own.restored(certificate)
        else:
            assert [complex(d.centre) for d in own.restored(certificate).spectrum.discs] == [-1, -2]
    for rows, root in ((-np.ones(12), -4.0), (np.ones(12), -3.0)):
        with pytest.raises(tv.CertificationError, match="do not fit"):
            Multiplied(P, rows, np.zeros(12), root)


@pytest.mark.parametrize("index", [1, 2, 3])
@pytest.mark.parametrize("pole", [10, 1e5, 1e12, -1e3])
def test_a_descriptor_system_hides_no_pole(index, pole):
    A, E, planted = descriptor(0, index, pole)
    check = tv.check_stability(tv.pencil(A, E), engine="sparse")
    assert floats(check.unstable).tolist() == [planted] * (pole > 0)
    assert (check.stable, check.reach) == (pole < 0, np.inf)


@pytest.mark.parametrize("scale", [1 / 8, 1 / 2])
def test_a_descriptor_system_in_discrete_time(scale):
    A, E, _ = descriptor(0, 2, -1)
    largest = np.abs(la.eigvals(A.toarray(), E.toarray()))
    check = tv.check_stability(tv.pencil(scale * A, E), discrete=True, engine="sparse")
    assert (check.stable, check.reach) == (scale * largest[largest < 99].max() < 1, np.inf)


def test_a_hidden_structure_leaves_a_reach_that_leads_the_line_and_warns():
    masses = np.where(np.arange(60) % 9 == 5, 0, 1.0)
    L, U = np.eye(60) + np.eye(60, k=-1) / 4, np.eye(60) + np.eye(60, k=1) / 2
    P = tv.pencil(L @ np.diag(-np.arange(1.0, 61)) @ U, L @ np.diag(masses) @ U)
    with pytest.warns(UserWarning, match="STABLE: NOT PROVED for"):
        check = tv.check_stability(P, engine="sparse")
    assert (check.stable, len(check.allowances), 6e4 <= check.reach < np.inf) == (True, 1, True)
    with pytest.warns(UserWarning, match="nothing is proved beyond"):
        report = tv.verify(P, [-1, -2], which="rightmost", engine="sparse")
    assert repr(report).startswith("PASSED: NOT PROVED for |λ| >")
    assert report.reference.region.is_bounded  # a saved reference must not claim what lies beyond
    with warnings.catch_warnings(action="error"):
        assert tv.check_stability(P, engine="sparse", reach=1e3).allowances == ()


def growth_rate(P):
    K, C, M = (A.toarray() for A in P)
    one = np.eye(len(K))
    values = la.eigvals(np.block([[0 * one, one], [-K, -C]]), la.block_diag(one, M))
    return values[np.abs(values) < 1e7].real.max()


@pytest.mark.parametrize("coupling", [9e4, 1.2e5])
def test_a_rotor_on_both_sides_of_its_threshold(coupling):
    P = rotor(30, coupling)
    check, rate = tv.check_stability(P, engine="sparse"), growth_rate(P)
    assert (check.stable, check.reach) == (rate < 0, np.inf) == (coupling < 1e5, np.inf)
    assert floats(check.unstable).real == pytest.approx([rate] * 2 * int(rate > 0), rel=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("skew", [0, 2.0**-40, 0.5])
def test_light_damping_with_multipliers(skew, sign):
    """A free chain, whose first mass a multiplier holds, and whose ends another ties to a mean."""
    n, D = 40, sp.csr_array(np.diff(np.eye(40), axis=0))
    K, M = D.T @ D + skew * sp.block_diag([[[0, 1], [-1, 0]]] * 20), sp.eye_array(n)
    G = sp.csr_array(np.array([np.eye(n)[0], np.eye(n)[10] - 0.3 * np.eye(n)[30]]))
    none = sp.csr_array((2, 2))
    P = [
        sp.block_array([[K, G.T], [sign * G, None]]),
        *(sp.block_diag([A, none]) for A in (M / 512, M)),
    ]
    check = tv.check_stability(P, engine="sparse")
    assert (check.stable, check.reach) == (growth_rate(P) < 0, np.inf) == (skew < 0.01, np.inf)


def test_the_kernel_wants_the_box_and_constraints_that_do_no_work():
    K, M, _ = membrane(4)
    P = tv.MatrixPolynomial([K + toeplitz(16, -1, 0, 1), M / 8, M])
    structure = Structure(P, criterion_from(False, 0))
    proofs = [sparse.prove_definite(own, Task(16), []) for own in structure.conditions(256.0)]
    small = sparse.prove(P, Task(16, Claim("finite", region=tv.Disc(0, 0.01))))[0]
    for inner in (None, small):
        with pytest.raises(tv.CertificationError, match="the box"):
            structure.certified(256.0, proofs, inner)
    with pytest.raises(tv.CertificationError, match="not definite"):
        sparse.prove_definite(structure.conditions(2.0**-4)[2], Task(16), [])
    for border in ([[2, 0, 1], [0, 2, 0], [0, 1, 0]], [[2, 0, 1], [0, 2, 1], [1, -1, 0]]):
        P = tv.MatrixPolynomial([border, np.diag([1, 1, 0]), np.diag([1, 1, 0])])
        with pytest.raises(tv.CertificationError, match="do work"):
            Structure(P, criterion_from(False, 0))
