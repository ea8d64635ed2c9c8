"""The table of engines, and the choice among them."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tropverify.display import progress
from tropverify.engines import exact, hermitian, mpmath, singular_values, without_infinities
from tropverify.engines.child import needs_a_child, within_the_timeout
from tropverify.engines.family import engine as family
from tropverify.engines.newton import engine as newton
from tropverify.engines.sparse import engine as sparse
from tropverify.engines.sparse.ways import Ways
from tropverify.engines.task import (
    SECONDS_FOR_CERTAINTY,
    Answer,
    Task,
    is_part_of_a_sparse_spectrum,
)
from tropverify.errors import (
    CertificationError,
    InputError,
    SingularPolynomialError,
    TropverifyError,
)
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import Certificate, Spectrum, spectrum_in
from tropverify.kernel.problem.family import spread_of
from tropverify.kernel.problem.integer_form import IntegerPolynomial, looks_singular
from tropverify.kernel.problem.polynomial import MatrixPolynomial, fits_dense
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.limits import check_choice, check_problem_size
from tropverify.matching.assignment import matching
from tropverify.solvers.triples import Triples


class Engine(NamedTuple):
    prove: Callable[[MatrixPolynomial, Task], Answer]
    suits: Callable[[MatrixPolynomial, Task], bool]
    """Whether `auto` may try it."""
    seconds: Callable[[MatrixPolynomial, Task], float] = lambda P, task: 0.0
    ways: Callable[[MatrixPolynomial, Task], Ways] | None = None
    """For an engine that proves a part of the spectrum: its ways, each with a cost of its own."""
    is_definite: bool = False
    """Whether its proof shows that P is a Hermitian definite pencil."""
    prove_singular: Callable[[MatrixPolynomial, Task], Answer] | None = None
    seconds_for_bases: Callable[[MatrixPolynomial, Task], float] | None = None
    """Its cost, if it can enclose all the invariant subspaces."""
    digits_for_bases: int = 16


ENGINES = {
    "hermitian": Engine(
        hermitian.prove,
        hermitian.suits,
        hermitian.seconds,
        is_definite=True,
        seconds_for_bases=hermitian.seconds,
    ),
    "sparse": Engine(sparse.prove, is_part_of_a_sparse_spectrum, ways=without_infinities.ways_for),
    "newton": Engine(
        newton.prove,
        newton.suits,
        newton.seconds_with_ill_ends,
        seconds_for_bases=newton.seconds,
        digits_for_bases=44,  # its vectors have half the digits of its radii
    ),
    "exact": Engine(exact.prove, exact.suits, exact.seconds, prove_singular=exact.prove_singular),
    "mpmath": Engine(mpmath.prove, mpmath.suits),
}
"""`auto` takes the first dense one that suits a task and has not declined it.

Unless that takes only seconds, any sparse way that is cheaper goes before it.
"""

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
    if isinstance(P, SingularValues):
        found, engine, modes = singular_values.prove(P, task, prove)
        return Proof(spectrum_in(found, P, task.digits), engine, modes, found)
    if not spread_of(P).is_exact:
        found, modes = family.prove(P, task, prove)
        return Proof(spectrum_in(found, P, task.digits), family.NAME, modes, found)
    is_singular = task.singular and fits_dense(P) and looks_singular(IntegerPolynomial.of(P))
    if task.engine == "auto" and not fits_dense(P) and task.claim is None and not task.partial:
        check_problem_size(P.n, P.degree)
    return _Choice(P, task, is_singular).first_proof()


class _Choice:
    """The engines, and the sparse ways, that have not yet declined a task."""

    def __init__(self, P: MatrixPolynomial, task: Task, is_singular: bool) -> None:
        self._P, self._task, self._is_singular = P, task, is_singular
        self._untried = [
            name
            for name, engine in ENGINES.items()
            if task.engine in (name, "auto") and (engine.prove_singular or not is_singular)
        ]
        self._ways: dict[str, Ways] = {}
        self._declined: TropverifyError | None = None

    def first_proof(self) -> Proof:
        P, task, started = self._P, self._task, time.monotonic()
        while chosen := self._next():
            name, seconds = chosen
            seconds = max(seconds, time.monotonic() - started)  # later ways tend to take longer
            if needs_a_child(seconds):
                return within_the_timeout(self.first_proof, seconds)
            try:
                if answer := self._attempt(name):
                    return self._proof(name, *answer)
            except CertificationError as error:
                self._decline(name, CertificationError(f"the {name} engine has no proof: {error}"))
            except InputError as error:  # such as a claim that only a dense engine can take
                self._decline(name, error)
        if self._declined is None:
            raise InputError(f"a singular polynomial needs the exact engine, and not {task.engine}")
        if task.engine != "auto" and not ENGINES[task.engine].ways and not task.singular:
            require_regular(P)
        raise self._declined

    def _next(self) -> tuple[str, float] | None:
        """Its name and its cost."""
        P, task = self._P, self._task
        way = next((n for n in self._untried if ENGINES[n].ways and self._suits(n)), None)
        least = (self._ways[way].seconds() or 0.0) if way in self._ways else 0.0
        for name in self._untried:
            if not ENGINES[name].ways and (fits_dense(P) or name == task.engine):
                if not self._is_singular:
                    check_problem_size(P.n, P.degree)
                # The cost comes first, since `suits` may have to make P dense.
                seconds = ENGINES[name].seconds(P, task)
                if way and seconds > max(least, SECONDS_FOR_CERTAINTY):
                    break
                if self._suits(name):
                    return name, seconds
        return (way, least) if way else None

    def _suits(self, name: str) -> bool:
        return name == self._task.engine or ENGINES[name].suits(self._P, self._task)

    def _attempt(self, name: str) -> Answer | None:
        """None after a step of an engine that may have more ways."""
        P, task, engine = self._P, self._task, ENGINES[name]
        if self._is_singular and engine.prove_singular:
            return engine.prove_singular(P, task)
        if engine.ways is None:
            _refuse_singular_pattern(P)
            return engine.prove(P, task)
        if name not in self._ways:
            self._ways[name] = engine.ways(P, task)
            return None
        if self._ways[name].seconds() is None:
            raise self._ways[name].failure()
        return self._ways[name].attempt()

    def _decline(self, name: str, error: TropverifyError) -> None:
        self._untried.remove(name)
        self._declined, self._task = error, replace(self._task, declined=str(error))
        if ENGINES[name].ways and isinstance(error, CertificationError) and self._next():
            progress.notice(f"{error}; a dense engine takes over")

    def _proof(self, name: str, certificate: Certificate, triples: Triples | None) -> Proof:
        task = self._task
        spectrum = spectrum_in(certificate, self._P, task.needed_digits)
        spectrum = spectrum._replace(digits=min(certificate.spectrum.digits, task.digits))
        if task.singular and not self._is_singular:
            spectrum = spectrum._replace(normal_rank=self._P.n)
        return Proof(spectrum, name, triples, certificate)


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
                seconds = engine.seconds_for_bases(P, task)
                return within_the_timeout(partial(engine.prove, P, task), seconds)[0]
    return None


def some_bases(P: MatrixPolynomial, values: Array, task: Task) -> Certificate | None:
    """One with the invariant subspaces near these values, if `auto` can have it."""
    near = replace(task, digits=_DIGITS_OF_THE_VALUES, claim=None, partial=True, values=values)
    if task.engine == "auto" and 0 < len(values) <= _MOST_VECTORS_BY_DISCS:
        with suppress(CertificationError, InputError):
            return sparse.prove(P, replace(near, vectors=None))[0]
    return None


def _refuse_singular_pattern(P: MatrixPolynomial) -> None:
    pattern = np.asarray(P.coefficients.any(axis=0))
    if not np.all(pattern.diagonal()) and matching(pattern) is None:
        raise SingularPolynomialError()
