"""What a proof is asked for, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy.sparse import sparray

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.claims.claim import Claim
from tropverify.limits import check_count
from tropverify.solvers.qz.solver import Triples

SECONDS_FOR_CERTAINTY = 10
"""A proof without random draws, or one that gives vectors too, is worth about this wait."""

Factorize: TypeAlias = Callable[[sparray], object]
"""From a SciPy sparse matrix to a function that solves with it, or to an object with ``solve``."""


@dataclass(frozen=True, eq=False)
class Task:
    """The whole spectrum, the part in a ``claim``, or with ``partial`` that near the values."""

    digits: int
    claim: Claim | None = None
    partial: bool = False
    singular: bool = False
    values: Array = field(default_factory=lambda: np.zeros(0, dtype=complex))
    vectors: Array | None = None
    """The caller's values and vectors are only hints."""
    vector_digits: float | None = None
    """An engine that has the invariant subspaces by the way encloses them to these digits."""
    with_bases: bool = False
    """The enclosures of the invariant subspaces are the aim, whatever they cost."""
    sharp_vectors: bool = False
    """The right eigenvectors should be as good as float64 holds."""
    engine: str = "auto"
    factorize: Factorize | None = None
    jobs: int | None = None
    scheduler: str | None = None
    patience: float | None = None
    """About how many seconds an engine's last resorts may take; by default, it decides."""
    declined: str = ""
    """Why the engine before had no proof."""

    def __post_init__(self) -> None:
        check_count("jobs", 1 if self.jobs is None else self.jobs)
        if self.jobs is not None and self.scheduler is not None:
            raise InputError("give jobs or a scheduler, not both")
        if self.factorize is not None and not callable(self.factorize):
            raise InputError("factorize must be a function from a sparse matrix to its solver")


Answer: TypeAlias = tuple[Certificate, Triples | None]
"""A certificate, and the approximate eigentriples that the engine had by the way.

Those prove nothing. A proof that deflates P has none at zero or infinity, and no left vectors.
"""
