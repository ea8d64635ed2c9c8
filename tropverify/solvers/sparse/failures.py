"""The ways in which sparse work can fail, each with the words that a user sees."""

from collections.abc import Iterator
from contextlib import contextmanager

from tropverify.errors import Breakdown, CertificationError
from tropverify.kernel.driver import proving

LARGEST_MODULUS = 2.0**1000
"""Of a target or a radius. It leaves room for the sums and offsets that are formed from them."""


class SingularShift(CertificationError):
    """P(σ) is singular, or its solver says so. Another σ may do."""


class SolverFailure(CertificationError):
    """A library could not factor a matrix, for a reason that another solver may not share."""


class Crowded(CertificationError):
    """Too many eigenvalues lie within a disc, or about as far away as its edge."""


class Multiple(Crowded):
    """Too many eigenvalues coincide, so that no smaller disc would have fewer."""


class Infinities(Multiple):
    def __init__(
        self,
        message: str = "the leading coefficient is singular, and the infinite eigenvalues cannot "
        "be told from the largest finite ones; ask for a disc or a target",
    ) -> None:
        super().__init__(message)


class Inaccurate(Crowded):
    def __init__(
        self,
        message: str = "the solves with P(λ) there have no correct digit in float64, so P is "
        "singular, nearly so, or very far from normal",
    ) -> None:
        super().__init__(message)


class OutOfRange(CertificationError):
    def __init__(
        self,
        message: str = "the eigenvalues, the target or the region lie beyond the range of float64, "
        "or at its very end; rescale λ",
    ) -> None:
        super().__init__(message)


SMALLER_DISCS_MAY_MEND = (Crowded, SingularShift, OutOfRange, Breakdown)


def require_in_range(point: complex, radius: float = 0.0) -> None:
    if not max(abs(point.real), abs(point.imag), radius) <= LARGEST_MODULUS:
        raise OutOfRange


@contextmanager
def declining() -> Iterator[None]:
    """A breakdown of the floating-point work is a refusal, whichever library reports it."""
    try:
        with proving():
            yield
    except Breakdown as error:
        raise (OutOfRange() if isinstance(error.__cause__, OverflowError) else error) from None
