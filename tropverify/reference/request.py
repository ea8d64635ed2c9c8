"""What a proof is asked for, and what it may use."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.errors import InputError
from tropverify.limits import check_choice, check_count
from tropverify.problem.wanted import Wanted

ENGINES = ("auto", "newton", "exact", "mpmath", "hermitian", "sparse")

Factorize: TypeAlias = Callable[[Any], Any]
"""From a SciPy sparse matrix to a function that solves with it, or to an object with ``solve``."""


@dataclass(frozen=True, eq=False)
class Request:
    """The whole spectrum, the ``wanted`` part, or with ``partial`` whatever lies near the values.

    The caller's ``values`` and ``vectors`` are hints, and no proof trusts them. With
    ``vector_digits`` it also encloses the invariant subspaces, and tries for so many digits.
    ``sharp_vectors`` asks for right eigenvectors as good as float64 holds.
    """

    digits: int
    wanted: Wanted | None = None
    partial: bool = False
    values: Array = field(default_factory=lambda: np.zeros(0, dtype=complex))
    vectors: Array | None = None
    vector_digits: float | None = None
    singular: bool = False
    sharp_vectors: bool = False


@dataclass(frozen=True)
class Means:
    engine: str = "auto"
    factorize: Factorize | None = None
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        check_count("jobs", 1 if self.jobs is None else self.jobs)
        if self.jobs is not None and self.scheduler is not None:
            raise InputError("give jobs or a scheduler, not both")
        if self.factorize is not None and not callable(self.factorize):
            raise InputError("factorize must be a function from a sparse matrix to its solver")
