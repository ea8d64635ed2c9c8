"""The one way from an untrusted pair to discs. It checks all that it needs of the pair."""

from dataclasses import dataclass
from typing import Any

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.balls import check_arithmetic
from tropverify.errors import CertificationError
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.discs import Similarities, discs
from tropverify.reference.newton.pair import Pair
from tropverify.reference.newton.state import State


@dataclass(frozen=True, eq=False)
class Certificate:
    """The eigenvalues of A pair one to one with the discs, however wide those are."""

    A: Coefficients
    centres: list[Any]
    radii: Array


def certificate(state: State, similarities: Similarities) -> Certificate | None:
    """None if BV cannot be proved invertible."""
    check_arithmetic()
    A, pair = state.at.A, state.at.pair
    check_width(A, pair)
    F = state.enclose_correction()
    return None if F is None else Certificate(A, *discs(pair, F, similarities))


def check_width(A: Coefficients, pair: Pair) -> None:
    """V must be square. With fewer columns, a left inverse would pass for an inverse."""
    fits = pair.X.limbs.shape[1:] == (A.n, pair.layout.width)
    if not fits or pair.whole_layout.width != A.n * A.degree:
        raise CertificationError("there are not as many starting values as eigenvalues")
