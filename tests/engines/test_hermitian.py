"""The hermitian engine, on planted spectra and from bad starting values."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from flint import arb, ctx

import tropverify as tv
from tests import planted
from tropverify.engines.hermitian import first_pairs
from tropverify.kernel.arithmetic.arb_numbers import midpoint
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.certificate import Enclosure
from tropverify.kernel.hermitian.intervals import intervals
from tropverify.kernel.hermitian.pair import DefinitePencil, Eigenpairs
from tropverify.reference import discs_of

SPECTRA = {
    "simple": np.arange(-5.0, 7),
    "multiple": np.repeat([1.0, 2, 0, -7], 3),
    "close": 1 + np.arange(12) // 2 * 2.0**-38,
    "graded": 2.0 ** (-3 * np.arange(12)),
}


def congruent(kind, seed):
    """Sᴴ·diag(spectrum)·S - λSᴴS, which float64 holds exactly."""
    rng, spectrum = np.random.default_rng(seed), SPECTRA[kind]
    S = planted._unimodular(len(spectrum), rng).astype(float)
    if seed % 2:
        S = S @ (np.eye(12) + 1j * np.eye(12, k=5))
    S = S * 2.0 ** rng.integers(-40, 40, 12) if seed % 3 == 2 else S
    return tv.pencil(S.conj().T * spectrum @ S, S.conj().T @ S), [
        Exact(Fraction(z)) for z in spectrum
    ]


@pytest.mark.parametrize("digits", [5, 17, 60])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", SPECTRA)
def test_planted_spectra(kind, seed, digits):
    P, spectrum = congruent(kind, seed)
    reference = tv.reference_spectrum(P, digits, "hermitian")
    planted.assert_encloses(reference, planted.Planted(P, spectrum, 0), digits)
    assert not any(z.imag for z in reference.eigenvalues)


@pytest.mark.parametrize("noise", [1e-7, 1e-9, 1e-12])
@pytest.mark.parametrize("seed", [0, 1, 3, 4])
@pytest.mark.parametrize("kind", SPECTRA)
def test_intervals_hold_the_spectrum_long_before_convergence(kind, seed, noise):
    (P, spectrum), rng = congruent(kind, seed), np.random.default_rng(seed)
    pencil = DefinitePencil(P, np.zeros(12, dtype=int))
    with ctx.workprec(400):
        good = first_pairs(pencil)
        X = good.X.rounded() * (1 + noise * rng.standard_normal((12, 12)))
        values = tuple(value * arb(1 + noise * rng.standard_normal()) for value in good.values)
        proved = intervals(
            [Eigenpairs(pencil, Fixed.cut([X], pencil.bits, 3), good.exponent, values, 4)],
            np.linalg.eigh,
        )
    unit = Fraction(2) ** pencil.scale
    discs = [
        Enclosure(Exact(midpoint(c) * unit), Fraction(r) * unit)
        for c, r in zip(proved.centres, proved.radii, strict=True)
    ]
    assert planted.can_pair(
        [[d.centre.squared_distance(z) <= d.radius**2 for d in discs] for z in spectrum]
    )


def test_a_lost_vector_gives_no_certificate():
    pencil = DefinitePencil(congruent("simple", 0)[0], np.zeros(12, dtype=int))
    good, columns = first_pairs(pencil), np.array([0, *range(11)])
    doubled = Eigenpairs(
        pencil, good.X.part(columns), good.exponent, tuple(good.values[j] for j in columns), 4
    )
    with pytest.raises(tv.CertificationError, match="not definite"):
        intervals([doubled], np.linalg.eigh)


def test_an_indefinite_or_unsymmetric_pencil_goes_to_another_engine():
    A, B = np.diag([1.0, -1] * 5), scipy.linalg.block_diag(*[[[1.0, 2], [2, 1]]] * 5)
    for P in (tv.pencil(A, B), tv.pencil(A + 1e-300 * np.eye(10, k=1))):
        assert tv.reference_spectrum(P).engine != "hermitian"
        with pytest.raises(tv.CertificationError, match="definite"):
            tv.reference_spectrum(P, engine="hermitian")


@pytest.mark.parametrize("seed", range(4))
def test_rigid_body_modes_agree_with_the_exact_engine(seed):
    rng, D = np.random.default_rng(seed), np.kron(np.eye(3), np.diff(np.eye(5), axis=0))
    K = D.T @ (rng.uniform(0.1, 1, (12, 1)) * D)
    P = tv.pencil(K, np.diag(rng.uniform(1, 2, 15)))
    truth = [disc.centre for disc in discs_of(tv.reference_spectrum(P, 70, "exact"))]
    assert planted.holds(
        discs_of(tv.reference_spectrum(P, 25, "hermitian")), truth, Fraction(1, 10**65)
    )
