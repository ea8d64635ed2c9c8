"""The one way from an untrusted pair to discs. It checks all that it needs of the pair."""

from dataclasses import dataclass
from typing import Any

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.balls import check_arithmetic
from tropverify.arithmetic.diagonal_form import DiagonalForm
from tropverify.errors import CertificationError
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.discs import Similarities, diagonal_form
from tropverify.reference.newton.pair import Pair
from tropverify.reference.newton.state import State


@dataclass(frozen=True, eq=False)
class Certificate:
    """The eigenvalues of A pair one to one with the discs, however wide those are."""

    A: Coefficients
    centres: list[Any]
    radii: Array
    state: State
    form: DiagonalForm


def certificate(state: State, similarities: Similarities) -> Certificate | None:
    """None if BV cannot be proved invertible."""
    check_arithmetic()
    A, pair = state.at.A, state.at.pair
    check_width(A, pair)
    F = state.enclose_correction()
    form = None if F is None else diagonal_form(pair, F, similarities)
    return None if form is None else Certificate(A, *form.discs(), state, form)


def check_width(A: Coefficients, pair: Pair) -> None:
    """V must be square. With fewer columns, a left inverse would pass for an inverse."""
    fits = pair.X.limbs.shape[1:] == (A.n, pair.layout.width)
    if not fits or pair.whole_layout.width != A.n * A.degree:
        raise CertificationError("there are not as many starting values as eigenvalues")
