"""From patches to a certificate for a region, against planted spectra."""

from fractions import Fraction

import pytest
import scipy.sparse as sp

import tropverify as tv
from tropverify.engines import exact
from tropverify.engines.sparse.filtering import Aim
from tropverify.engines.sparse.many_lus import MirrorFinder
from tropverify.engines.sparse.search import Search, prove_disc, prove_patch
from tropverify.engines.sparse.subspace import Goal
from tropverify.engines.task import Task
from tropverify.kernel.certificate import issue
from tropverify.kernel.claims.orders import ByFallingModulus
from tropverify.kernel.claims.regions import Exterior
from tropverify.kernel.sparse.certificate import Evidence, certify_region
from tropverify.kernel.sparse.structure import split_blocks

SPECTRUM = [0.125j, 0.25, -0.5, 1, 3, 7j]


def centres_in(P, region, evidence):
    discs = certify_region(P, region, 12, evidence).spectrum.discs
    return pytest.approx([complex(disc.centre) for disc in discs], rel=1e-12)


@pytest.fixture
def P():
    return tv.pencil(sp.diags_array(SPECTRUM) + sp.eye_array(6, k=1) / 8)


@pytest.mark.parametrize("radius", [3, 3.0, Fraction(3)])
def test_the_reversal_must_cover_the_exact_reciprocal(P, monkeypatch, radius):
    """The float 1/3 is below a third, so this patch lacks the eigenvalue 3."""
    proposal, short = Search._proposal, tv.Disc(0, 1 / 3)
    monkeypatch.setattr(
        Search, "_proposal", lambda *a, **k: proposal(*a, **k)._replace(region=short)
    )
    monkeypatch.setattr("tropverify.kernel.sparse.cover._CELLS_FOR_A_DISC", 4)
    evidence = Evidence([prove_disc(P.reversed(), Task(16), Goal(0j, 0.4))[0]], is_reversed=True)
    assert centres_in(P, Exterior(radius + 1), evidence) == [7j]
    with pytest.raises(tv.CertificationError, match="do not cover"):
        certify_region(P, Exterior(radius), 12, evidence)


def test_a_patch_with_every_eigenvalue_covers_any_region(P):
    whole, part = (prove_disc(P, Task(16), Goal(0j, radius))[0] for radius in (8, 1.5))
    for used in ([whole], [part, whole], [whole, part]):
        assert centres_in(P, tv.Box(re=(0, None)), Evidence(used)) == SPECTRUM
    with pytest.raises(tv.CertificationError, match="do not cover"):
        certify_region(P, tv.Box(re=(0, None)), 12, Evidence([part, part]))


def test_an_exterior_needs_discs_for_the_square_within(P, monkeypatch):
    monkeypatch.setattr("tropverify.kernel.sparse.cover._CELLS_FOR_A_DISC", 4)
    task, aim, half = Task(16), Aim(ByFallingModulus(), Fraction(-2)), tv.Box(re=(0, None))
    far = prove_patch(P, task, lambda: MirrorFinder(P, aim, task))[0]
    small, large = (prove_disc(P, task, Goal(0j, radius))[0] for radius in (0.6, 3.5))
    assert centres_in(P, half, Evidence([large, far])) == SPECTRUM
    for used in ([far], [small, far], [large]):
        with pytest.raises(tv.CertificationError, match="do not cover"):
            certify_region(P, half, 12, Evidence(used))


def test_a_scalar_block_takes_no_proof_that_could_fail_by_chance():
    P = tv.pencil(3 * sp.eye_array(8))
    ((scalar, _),) = split_blocks(P).scalars
    certain = exact.prove(scalar, Task(16))[0]
    assert centres_in(P, tv.Box(), Evidence(scalars=[certain])) == [3] * 8
    likely = issue(scalar, certain.spectrum._replace(failure_probability=2.0**-109))
    with pytest.raises(tv.CertificationError, match="scalar block"):
        certify_region(P, tv.Box(), 12, Evidence(scalars=[likely]))
