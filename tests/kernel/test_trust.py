"""Whatever an engine proposes or changes, the outcome is a true result or a refusal."""

import dataclasses
import random
from contextlib import suppress
from fractions import Fraction
from itertools import islice

import mpmath
import numpy as np
import pytest
import scipy.sparse as sp
from flint import acb, acb_mat, arb

import tropverify as tv
from tests import planted
from tropverify.engines import choice, exact
from tropverify.engines import mpmath as mpmath_engine
from tropverify.engines.hermitian import first_pairs
from tropverify.engines.newton import engine as newton_engine
from tropverify.engines.newton.iteration import Newton
from tropverify.engines.newton.preparation import central_scaling
from tropverify.engines.newton.start import attempts
from tropverify.engines.sparse.search import Search, prove_disc
from tropverify.engines.sparse.subspace import Goal
from tropverify.engines.task import Task
from tropverify.kernel import driver
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.claims import claim
from tropverify.kernel.claims.regions import Exterior
from tropverify.kernel.hermitian import certificate as hermitian
from tropverify.kernel.newton import certificate as newton
from tropverify.kernel.problem.polynomial import sparse_matrices
from tropverify.kernel.sparse import patches
from tropverify.kernel.sparse.certificate import Evidence, certify_region
from tropverify.kernel.verdict.demands import Demands
from tropverify.kernel.verdict.judgement import Judge
from tropverify.reference import discs_of

SPECTRUM = [-3, 0.5, 2, 2, 2 + 2**-30, 7, 9, 11, 14, 20]


def problem(engine, seed):
    """A pencil with integer congruences of a known spectrum, and the claim to prove."""
    rng, n = np.random.default_rng(seed), len(SPECTRUM)
    values = [0, *SPECTRUM[1:]] if seed % 3 == 0 else SPECTRUM
    U, V = np.eye(n) + np.triu(rng.integers(-1, 2, (2, n, n)) * (rng.random((2, n, n)) < 0.2), 1)
    V = U if engine == "hermitian" or seed % 2 else V
    P = tv.pencil(U.T @ np.diag(values) @ V, U.T @ V)
    region = tv.Disc(0, 5) if engine == "sparse" else None
    return P, region, [Exact(Fraction(z)) for z in values if region is None or abs(z) <= 5]


def is_proved(engine, seed):
    P, region, truth = problem(engine, seed)
    try:
        reference = tv.reference_spectrum(P, 20, engine, region=region)
    except tv.CertificationError:
        return False
    assert planted.holds(discs_of(reference), truth)
    assert all(disc.has_digits(20) or not disc.centre for disc in discs_of(reference))
    return True


def vandalize(thing, seen=None):
    """Try every ordinary way to change it, and all that it leads to."""
    seen = {} if seen is None else seen
    if id(thing) in seen or callable(thing):
        return
    seen[id(thing)] = thing
    attributes = {k: v for k, v in getattr(thing, "__dict__", {}).items() if k[0] != "_"}
    items = thing.values() if isinstance(thing, dict) else thing
    for part in [*attributes.values(), *(items if isinstance(thing, tuple | list | dict) else ())]:
        vandalize(part, seen)
    with suppress(ValueError, TypeError, IndexError):
        if isinstance(thing, np.ndarray):
            thing[...] = thing * 2 if thing.dtype.kind == "c" else 0
        elif isinstance(thing, acb_mat):
            thing[0, 0] *= 2
        elif isinstance(thing, list | dict):
            thing.clear()
    for name, value in attributes.items():
        with suppress(AttributeError, TypeError):
            setattr(
                thing,
                name,
                value * 2
                if isinstance(value, int | float)
                else value[::-1]
                if isinstance(value, tuple)
                else value,
            )


def spoiled(thing, rng):
    """A copy in which one part, chosen at random, is wrong."""
    if isinstance(thing, np.ndarray) and thing.size:
        wrong, spot = thing.copy(), rng.randrange(thing.size)
        how = rng.choice(["entry", "entry", "copy", "lose", "float32", "nan"])
        if how == "copy":
            wrong[..., 0] = wrong[..., -1]
        elif how == "nan" and wrong.dtype.kind in "fc":
            wrong.flat[spot] = np.nan
        elif how == "float32" and wrong.dtype.kind in "fc":
            wrong = wrong.astype(wrong.dtype.char.replace("d", "f").replace("D", "F"))
        else:
            wrong.flat[spot] = wrong.flat[spot] * 2 + 1
        return wrong[..., 1:] if how == "lose" else wrong
    if isinstance(thing, acb_mat):
        return thing * 2
    if isinstance(thing, bool):
        return not thing
    if isinstance(thing, int | float | complex | arb | acb | mpmath.mpc) or hasattr(thing, "_mpc_"):
        return thing * 2 + rng.choice([0, 1])
    if dataclasses.is_dataclass(thing):
        name = rng.choice([field.name for field in dataclasses.fields(thing)])
        wrong = object.__new__(type(thing))  # with its caches, and past its checks
        vars(wrong).update(vars(thing) | {name: spoiled(getattr(thing, name), rng)})
        return wrong
    if isinstance(thing, tuple | list) and thing:
        items, spot = list(thing), rng.randrange(len(thing))
        items[spot] = spoiled(items[spot], rng)
        if hasattr(thing, "_fields"):
            return type(thing)(*items)
        is_uniform = len({type(item) for item in thing}) == 1 and not isinstance(
            thing[0], np.ndarray
        )
        return [thing[-1], *thing[1:]] if is_uniform and rng.random() < 0.3 else items
    return (lambda *given: spoiled(thing(*given), rng)) if callable(thing) else thing


def meddling(thing, offered):
    """Its functions vandalize what they were shown, and all that the kernel was offered before."""

    def function(*given):
        result = meddling(thing(*given), offered)
        # A solver keeps its arguments, and must still work.
        vandalize([*offered, *(() if callable(result) else given)])
        return result

    if hasattr(thing, "_fields"):
        return type(thing)(*(meddling(part, offered) for part in thing))
    return function if callable(thing) else thing


class Between:
    """Stands between an honest engine and the kernel."""

    def __init__(self, honest, change):
        self.honest, self.change, self.steps = honest, change, 0

    def start(self):
        return self.change(self.honest.start(), None, 0)

    def improve(self, measured):
        self.steps += 1
        proposal = self.honest.improve(driver.lent(measured))
        return self.change(proposal, measured, self.steps)


def interfere(monkeypatch, change):
    for module in (newton, hermitian, patches):
        monkeypatch.setattr(
            module,
            "refine",
            lambda examine, honest: driver.refine(examine, Between(honest, change)),
        )
    monkeypatch.setattr("tropverify.engines.sparse.covering._MOST_FAILURES_IN_A_ROW", 1)


@pytest.mark.parametrize("engine", ["newton", "hermitian", "sparse"])
def test_corrupted_proposals(engine, monkeypatch):
    outcomes = set()
    monkeypatch.setattr(newton_engine, "attempts", lambda *given: islice(attempts(*given), 1))
    for seed in range(60):
        rng = random.Random(seed)
        when = rng.choice([{0}, {1}, {0, 1, 2, 3}])

        def change(proposal, measured, step, rng=rng, when=when):
            return spoiled(proposal, rng) if step in when and proposal else proposal

        interfere(monkeypatch, change)
        outcomes.add(is_proved(engine, seed))
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("engine", ["newton", "hermitian", "sparse"])
def test_changing_what_the_kernel_hands_out_changes_nothing(engine, seed, monkeypatch):
    def change(proposal, measured, step):
        if proposal is None:
            return vandalize(measured)
        copy = type(proposal)(*(p if callable(p) else unfrozen(driver.owned(p)) for p in proposal))
        vandalize(measured)
        return meddling(copy, [part for part in copy if not callable(part)])

    interfere(monkeypatch, change)
    assert is_proved(engine, seed)


def unfrozen(thing):
    """With arrays that can be written to, as an engine's own are."""
    if isinstance(thing, np.ndarray):
        thing.flags.writeable = True
    for part in thing if isinstance(thing, tuple) else getattr(thing, "__dict__", {}).values():
        unfrozen(part)
    return thing


@pytest.mark.parametrize("engine", ["newton", "hermitian", "sparse"])
def test_stopping_early_is_a_refusal(engine, monkeypatch):
    interfere(monkeypatch, lambda proposal, measured, step: None if step else proposal)
    P, region, _ = problem(engine, 1)
    with pytest.raises(tv.CertificationError):
        tv.reference_spectrum(P, 55, engine, region=region)


@pytest.mark.parametrize(
    ("engine", "module", "name"),
    [
        ("exact", exact, "_starting_points"),
        ("exact", exact, "_aberth_step"),
        ("mpmath", mpmath_engine, "_approximations"),
    ],
)
def test_corrupted_roots(engine, module, name, monkeypatch):
    honest, rng = getattr(module, name), random.Random(0)

    def corrupted(*given):
        result = honest(*given)
        if engine == "mpmath":
            result = [
                spoiled(list(z), rng) if rng.random() < 0.7 else list(z) for z in islice(result, 2)
            ]
        elif rng.random() < (0.02 if name == "_aberth_step" else 0.5):
            result = spoiled(result, rng)
        vandalize(given)
        return result

    monkeypatch.setattr(module, name, corrupted)
    monkeypatch.setattr("tropverify.kernel.exact.roots._MOST_SWEEPS", 300)
    assert sum(is_proved(engine, seed) for seed in range(20)) > 0


@pytest.mark.parametrize("seed", range(20))
def test_corrupted_preparations(seed):
    rng, (P, _, truth) = random.Random(seed), problem("newton", 3)
    lines, vectors = np.array([1]), np.array([[[rng.randint(-1, 1)] for _ in truth]], dtype=object)
    with suppress(tv.CertificationError):
        prepared = newton.Prepared(
            P, central_scaling if seed % 2 else spoiled(central_scaling, rng)
        )
        vandalize(prepared.integers)
        prepared = prepared.deflated(rng.uniform(-9, 9), rng.uniform(-9, 9), only_rows=seed < 10)
        prepared = prepared.reversed() if seed % 3 else prepared
        prepared = prepared.combined(lines, vectors, by_rows=seed % 4 < 2)
        start = next(attempts(prepared.coefficients, 9))
        vandalize(prepared.coefficients)
        certificate = prepared.certify(Newton(start(), 20, 9, False), 20, with_basis=False)
        assert planted.holds(certificate.spectrum.discs, truth)


@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
def test_the_problem_cannot_be_changed(storage):
    P = tv.pencil(storage(np.diag([1.0, 2, 3])))
    vandalize([P.coefficients, P.sparse_coefficients, sparse_matrices(P), P.fingerprint, P])
    for name in ("coefficients", "fingerprint", "is_sparse"):
        with pytest.raises(AttributeError):
            setattr(P, name, None)
    assert all(tv.verify(P, [1, 2], which="SM", engine=engine) for engine in ("newton", "sparse"))


def test_only_the_kernel_makes_a_certificate(monkeypatch):
    P, other = tv.MatrixPolynomial([6, -5, 1]), tv.MatrixPolynomial([8, -6, 1])
    real = exact.prove(P, Task(20))[0]
    with pytest.raises(tv.CertificationError, match="only the kernel"):
        Certificate(object(), real.spectrum, ())
    with pytest.raises((ValueError, TypeError), match="seal"):
        dataclasses.replace(real, bases=())
    for forged in (exact.prove(other, Task(20))[0], exact.prove(P, Task(3))[0], real.spectrum):
        monkeypatch.setitem(
            choice.ENGINES, "forger", choice.Engine(lambda *_, c=forged: (c, None), None)
        )
        with pytest.raises(tv.CertificationError, match="no certificate"):
            tv.reference_spectrum(P, 20, "forger")


def test_patches_must_cover_the_region_and_belong_to_the_problem():
    P, other = (tv.MatrixPolynomial(sp.diags_array(np.arange(x, 40.0))) for x in (1, 2))
    patch, _ = prove_disc(P, Task(16), Goal(0j, 2.5))
    assert len(certify_region(P, tv.Disc(0, 2.5), 16, Evidence([patch])).spectrum.discs) == 2
    for Q, region in ((P, tv.Disc(0, 3.5)), (P, tv.Box(re=(0, None))), (other, tv.Disc(0, 2.5))):
        with pytest.raises(tv.CertificationError, match=r"do not cover|another problem"):
            certify_region(Q, region, 16, Evidence([patch]))


def test_a_judgement_takes_no_pairing_on_trust():
    P = tv.MatrixPolynomial([6, -5, 1])
    certificate = exact.prove(P, Task(20))[0]
    judge = Judge(P, [Exact(Fraction(2))] * 2, certificate, Demands(digits=np.full(2, 8)))
    with pytest.raises(tv.CertificationError, match="one to one"):
        judge.judgement(np.array([0, 0]), lambda digits: digits < 0)
    for columns in ([0, 1], [0, -2], [0, 2]):
        judgement = judge.judgement(np.array(columns), lambda digits: digits < 99)
        vandalize(judgement)
        assert not judgement.passed


def test_an_engine_is_one_line_in_the_table(monkeypatch):
    monkeypatch.setitem(choice.ENGINES, "mine", choice.Engine(exact.prove, lambda P, task: False))
    assert tv.verify([6, -5, 1], [2, 3], engine="mine").reference.engine == "mine"


class ByImaginaryPart:
    words = "of least imaginary part"

    def rank(self, point):
        return point.imag

    def up_to(self, rank):
        return tv.Box(im=(None, rank))


def test_an_order_is_one_line_in_the_table(monkeypatch):
    monkeypatch.setitem(claim.ORDERS, "lowest", lambda target: ByImaginaryPart())
    A = np.diag([1j, -2j, 5])
    assert "the eigenvalue of least imaginary part" in repr(tv.verify(A, [-2j], which="lowest"))
    assert [complex(z) for z in tv.verify(A, [5], which="lowest").missing] == [-2j]
    assert tv.polyeig(A, which="lowest", k=1).eigenvalues == pytest.approx([-2j])
    assert tv.verify(A, [-2j], which="lowest", region=tv.Disc(0, 3), engine="sparse").passed


@pytest.mark.parametrize(
    "slip",
    [
        lambda new: new._replace(reach=Fraction(0)),
        lambda new: new._replace(rung=-1),
        lambda new: new._replace(rung=0.5),
        lambda new: new._replace(region=Exterior(-new.region.radius)),
        lambda new: new._replace(right=(dataclasses.replace(new.right[0], exponent=-0.5), 4)),
    ],
)
def test_a_number_of_the_wrong_sign_or_kind_is_refused(monkeypatch, slip):
    A = sp.diags_array([0.25, 2.0, 0.25], offsets=[-1, 0, 1], shape=(30, 30))
    proposal = Search._proposal
    monkeypatch.setattr(Search, "_proposal", lambda *a, **k: slip(proposal(*a, **k)))
    with pytest.raises(tv.TropverifyError, match=r"positive|at least 0|do not fit|no such odds"):
        tv.check_stability(A, discrete=True, engine="sparse")


def test_the_exponent_of_hermitian_vectors_must_be_whole():
    pencil = hermitian.DefinitePencil(tv.pencil(np.diag([1.0, 2.0])), np.zeros(2, dtype=int))
    with pytest.raises(tv.CertificationError, match="do not fit"):
        dataclasses.replace(first_pairs(pencil), exponent=-0.5)
