"""From a polynomial to discs: prepare it exactly, certify, and undo the preparation."""

from fractions import Fraction

import numpy as np

from tropverify.display import cost, progress
from tropverify.errors import CertificationError, NotEnoughMemory, TropverifyError
from tropverify.problem.integer_form import IntegerPolynomial, looks_singular
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.newton.certificate import Certificate
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.deflation import combine_columns, deflate
from tropverify.reference.newton.guess.iteration import SECONDS_FOR_A_BLOCK, certify
from tropverify.reference.newton.guess.modes import modes_of
from tropverify.reference.newton.guess.null_vectors import is_ill_conditioned, nearly_null
from tropverify.reference.newton.guess.scaling import balanced, log2_extent
from tropverify.reference.newton.guess.start import attempts
from tropverify.reference.newton.unscaling import basis_of, unscaled_discs
from tropverify.reference.result import Enclosure

MAX_DIGITS = 230

_MOST_PRECONDITIONINGS = 6

# Times N³, on one core.
_SECONDS_FOR_A_PROOF = 3e-9
_SECONDS_FOR_A_NEW_START = 2e-8
# Times N², by whether P is real.
_BYTES_FOR_A_PROOF = {True: 300, False: 450}


def prove(
    P: MatrixPolynomial, digits: float, patience: float = 600, *, with_bases: bool = False
) -> Enclosure:
    """``patience`` is about how many seconds the last resorts may take."""
    try:
        if digits > MAX_DIGITS + 0.5:  # the caller keeps half a digit in reserve
            raise CertificationError(f"its limit is {MAX_DIGITS} digits")
        cost.announce("the proof", estimated_seconds(P), estimated_bytes(P))
        keeps_vectors = not any(is_ill_conditioned(P.coefficients[k]) for k in (0, -1))
        if with_bases and not keeps_vectors:
            raise CertificationError(
                "its preparation of an ill-conditioned end changes the vectors"
            )
        A, planted, zero, infinite = _prepare(P, keeps_vectors)
        proved = _certify_from_some_start(A, digits, patience)
        if proved.A is not A or not np.isfinite(proved.radii).all():
            raise CertificationError("the iteration returned no certificate for this problem")
        enclosure = Enclosure(unscaled_discs(proved, planted), zero, infinite)
        if not keeps_vectors:
            return enclosure
        bases = (basis_of(proved),) if with_bases else ()
        return enclosure._replace(modes=modes_of(proved)._replace(bases=bases))
    except NotEnoughMemory:
        raise
    except TropverifyError as error:
        raise CertificationError(f"the newton engine has no proof: {error}") from None


def estimated_seconds(P: MatrixPolynomial) -> float:
    seconds = _SECONDS_FOR_A_PROOF * P.eigenvalue_count**3
    return seconds if P.is_real else 2 * seconds


def estimated_bytes(P: MatrixPolynomial) -> int:
    return _BYTES_FOR_A_PROOF[P.is_real] * P.eigenvalue_count**2


def _prepare(
    P: MatrixPolynomial, only_scale: bool
) -> tuple[Coefficients, list[Fraction], int, int]:
    if only_scale:
        return balanced(P if P.is_float64 else IntegerPolynomial.of(P)), [], 0, 0
    Q = IntegerPolynomial.of(P)
    if looks_singular(Q):
        raise CertificationError("the polynomial looks singular")
    Q, planted, zero, infinite = deflate(Q, *log2_extent(Q))
    return _preconditioned(Q), planted, zero, infinite


def _preconditioned(Q: IntegerPolynomial) -> Coefficients:
    """The coefficients of C₁PC₂ for integer matrices C₁ and C₂, whatever the guesses are.

    A column of P is replaced by P·v, for v nearly in the null space of the end coefficient. That
    coefficient is then graded where it was ill conditioned, and float64 holds it to full accuracy.
    """
    A, parts = balanced(Q), Q.parts.copy()
    # Rows serve A₀ and columns serve A_d, so that neither undoes the other.
    for k, by_rows in ((-1, False), (0, True)):
        for _ in range(_MOST_PRECONDITIONINGS):
            if not is_ill_conditioned(A.terms[0][k]):
                break
            progress.step("newton: preconditioning an ill-conditioned end coefficient")
            combine_columns(parts.swapaxes(2, 3) if by_rows else parts, *nearly_null(A, k, by_rows))
            A = balanced(IntegerPolynomial(parts))
    return A


def _certify_from_some_start(A: Coefficients, digits: float, patience: float) -> Certificate:
    reason = ""
    for make_pair in attempts(A, int((patience / SECONDS_FOR_A_BLOCK) ** (1 / 3))):
        if reason:
            seconds = _SECONDS_FOR_A_NEW_START * (A.n * A.degree) ** 3
            progress.announce(f"newton: {reason}; the next starting values", seconds)
        try:
            return certify(A, make_pair(), digits, patience)
        except TropverifyError as error:
            reason = str(error)
    raise CertificationError(reason)
