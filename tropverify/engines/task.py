"""What a proof is asked for, and what it gives back."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.problem.polynomial import MatrixPolynomial, fits_dense, stored_entries
from tropverify.kernel.sparse.patches import MAX_SPARSE_DIGITS
from tropverify.limits import check_count
from tropverify.solvers.sparse.factors import Factorize, check_factorize
from tropverify.solvers.triples import Triples

SECONDS_FOR_CERTAINTY = 10
"""A proof without random draws, or one that gives vectors too, is worth about this wait."""

_LARGE = 200  # up to here a second proof, with sharper bases, is quick
_MOSTLY_ZERO = 0.15  # with a larger share of nonzeros, a sparse LU fills in completely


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
    least_digits: int | None = None
    """So few will do, where more cannot be had, or would not change what the values measure."""
    atol: float = 0.0
    """An eigenvalue well within this distance of zero needs no digits of its own."""

    @property
    def needed_digits(self) -> int:
        return min(self.least_digits or self.digits, self.digits)

    def __post_init__(self) -> None:
        check_count("jobs", 1 if self.jobs is None else self.jobs)
        if self.jobs is not None and self.scheduler is not None:
            raise InputError("give jobs or a scheduler, not both")
        check_factorize(self.factorize)


Answer: TypeAlias = tuple[Certificate, Triples | None]
"""A certificate, and the approximate eigentriples that the engine had by the way.

Those prove nothing. A proof that deflates P has none at zero or infinity, and no left vectors.
"""


def wants_rough_bases(P: MatrixPolynomial, task: Task) -> bool:
    """Whether a dense proof should enclose the subspaces by the way, to spare a second one."""
    return task.vectors is not None and not task.with_bases and P.eigenvalue_count > _LARGE


def is_part_of_a_sparse_spectrum(P: MatrixPolynomial, task: Task) -> bool:
    """Whether the sparse engine could be the one to use. Else a sparse LU is no faster."""
    if task.claim is None and not task.partial:
        return False
    stored = sum(np.count_nonzero(stored_entries(P, k)) for k in range(P.degree + 1))
    is_mostly_zero = int(stored) <= _MOSTLY_ZERO * P.n**2 * (P.degree + 1)
    return not fits_dense(P) or (task.digits <= MAX_SPARSE_DIGITS and is_mostly_zero)
