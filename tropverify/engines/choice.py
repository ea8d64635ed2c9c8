"""The table of engines, and the choice among them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tropverify.display import progress
from tropverify.engines import exact, hermitian, mpmath, without_infinities
from tropverify.engines.newton import engine as newton
from tropverify.engines.sparse import engine as sparse
from tropverify.engines.task import SECONDS_FOR_CERTAINTY, Answer, Task
from tropverify.errors import (
    CertificationError,
    InputError,
    SingularPolynomialError,
    TropverifyError,
)
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import Certificate, Spectrum, spectrum_in
from tropverify.kernel.problem.integer_form import IntegerPolynomial, looks_singular
from tropverify.kernel.problem.polynomial import MatrixPolynomial, fits_dense
from tropverify.limits import check_choice, check_problem_size
from tropverify.matching.assignment import matching
from tropverify.solvers.triples import Triples


class Engine(NamedTuple):
    prove: Callable[[MatrixPolynomial, Task], Answer]
    suits: Callable[[MatrixPolynomial, Task], bool]
    """Whether `auto` should try it. That weighs its cost against that of those below it."""
    is_dense: bool = True
    """Whether it proves the whole spectrum, with dense work."""
    is_definite: bool = False
    """Whether its proof shows that P is a Hermitian definite pencil."""
    prove_singular: Callable[[MatrixPolynomial, Task], Answer] | None = None
    seconds_for_bases: Callable[[MatrixPolynomial, Task], float] | None = None
    """Its cost, if it can enclose all the invariant subspaces."""
    digits_for_bases: int = 16


ENGINES = {
    "hermitian": Engine(
        hermitian.prove, hermitian.suits, is_definite=True, seconds_for_bases=hermitian.seconds
    ),
    "sparse": Engine(without_infinities.prove, sparse.suits, is_dense=False),
    # Its vectors have half the digits of its radii.
    "newton": Engine(
        newton.prove, newton.suits, seconds_for_bases=newton.seconds, digits_for_bases=44
    ),
    "exact": Engine(exact.prove, exact.suits, prove_singular=exact.prove_singular),
    "mpmath": Engine(mpmath.prove, mpmath.suits),
}
"""`auto` takes the first that suits a task and has not declined it, until one has a proof."""

_DIGITS_OF_THE_VALUES = 16
_MOST_VECTORS_BY_DISCS = 200  # more would take the sparse engine too many LUs


class Proof(NamedTuple):
    """A spectrum that was loaded from a reference has no certificate, and no triples."""

    spectrum: Spectrum
    engine: str
    triples: Triples | None = None
    certificate: Certificate | None = None


def prove(P: MatrixPolynomial, task: Task) -> Proof:
    """A spectrum that covers the task, and may know much more."""
    check_engine(task.engine)
    is_singular = task.singular and fits_dense(P) and looks_singular(IntegerPolynomial.of(P))
    declined: TropverifyError | None = None
    untried = {
        name: attempt
        for name, engine in ENGINES.items()
        if (attempt := engine.prove_singular if is_singular else engine.prove)
        and task.engine in (name, "auto")
    }
    while name := next((n for n in untried if n == task.engine or _suits(n, P, task)), None):
        attempt, is_dense = untried.pop(name), ENGINES[name].is_dense
        if is_dense and not is_singular:
            check_problem_size(P.n, P.degree)
            _refuse_singular_pattern(P)
        try:
            certificate, triples = attempt(P, task)
        except CertificationError as error:
            declined = CertificationError(f"the {name} engine has no proof: {error}")
        except InputError as error:  # such as a claim that only a dense engine can take
            declined = error
        else:
            spectrum = spectrum_in(certificate, P, task.digits)
            if task.singular and not is_singular:
                spectrum = spectrum._replace(normal_rank=P.n)
            return Proof(spectrum, name, triples, certificate)
        task = replace(task, declined=str(declined))
        if not fits_dense(P):
            break
        if not is_dense and task.engine == "auto" and isinstance(declined, CertificationError):
            progress.notice(f"{declined}; a dense engine takes over")
    if declined is None:
        raise InputError(f"a singular polynomial needs the exact engine, and not {task.engine}")
    if task.engine != "auto" and ENGINES[task.engine].is_dense and not task.singular:
        require_regular(P)
    raise declined


def check_engine(name: str) -> None:
    check_choice("engine", name, ("auto", *ENGINES))


def require_regular(P: MatrixPolynomial) -> None:
    """Raise `SingularPolynomialError`, with a proof, if det P is identically zero."""
    _refuse_singular_pattern(P)
    if looks_singular(IntegerPolynomial.of(P)):
        prove(P, Task(1))


def whole_bases(P: MatrixPolynomial, patience: float) -> Certificate | None:
    """One with all the invariant subspaces, if that can be had in about so many seconds."""
    for engine in ENGINES.values() if fits_dense(P) else ():
        task = Task(engine.digits_for_bases, with_bases=True, patience=SECONDS_FOR_CERTAINTY)
        if engine.seconds_for_bases and engine.seconds_for_bases(P, task) <= patience:
            with suppress(CertificationError, InputError):
                return engine.prove(P, task)[0]
    return None


def some_bases(P: MatrixPolynomial, values: Array, task: Task) -> Certificate | None:
    """One with the invariant subspaces near these values, if `auto` can have it."""
    near = replace(task, digits=_DIGITS_OF_THE_VALUES, claim=None, partial=True, values=values)
    if task.engine == "auto" and 0 < len(values) <= _MOST_VECTORS_BY_DISCS:
        with suppress(CertificationError, InputError):
            return sparse.prove(P, replace(near, vectors=None))[0]
    return None


def _suits(name: str, P: MatrixPolynomial, task: Task) -> bool:
    if not fits_dense(P) and task.claim is None and not task.partial:
        check_problem_size(P.n, P.degree)
    return ENGINES[name].suits(P, task)


def _refuse_singular_pattern(P: MatrixPolynomial) -> None:
    pattern = np.asarray(P.coefficients.any(axis=0))
    if not np.all(pattern.diagonal()) and matching(pattern) is None:
        raise SingularPolynomialError()
