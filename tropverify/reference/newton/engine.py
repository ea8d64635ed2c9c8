"""From a polynomial to discs: prepare it exactly, certify, and undo the preparation."""

from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
from flint import ctx

from tropverify.arithmetic.limbs import ARB_BITS
from tropverify.display import cost, progress
from tropverify.errors import CertificationError, NotEnoughMemory, TropverifyError
from tropverify.problem.integer_form import IntegerPolynomial, looks_singular
from tropverify.problem.polynomial import MatrixPolynomial, is_in_range, normalized
from tropverify.reference.modes import Modes
from tropverify.reference.newton.certificate import Certificate
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.deflation import (
    combine_columns,
    deflate,
    may_be_singular,
    seconds_more_by_rows,
)
from tropverify.reference.newton.guess.iteration import SECONDS_FOR_A_BLOCK, certify
from tropverify.reference.newton.guess.modes import modes_of
from tropverify.reference.newton.guess.null_vectors import is_ill_conditioned, nearly_null
from tropverify.reference.newton.guess.scaling import balanced, log2_extent
from tropverify.reference.newton.guess.start import attempts
from tropverify.reference.newton.unscaling import basis_of, not_planted, unscaled_discs
from tropverify.reference.result import Enclosure

MAX_DIGITS = 230

_MOST_PRECONDITIONINGS = 6
_PATIENCE_OF_A_FIRST_TRY = 5
_STARTS_BY_ROWS = 3
_SECONDS_TO_KEEP_VECTORS = 60
_DIGITS_FOR_GRADED_VECTORS = 32

# Times N³, on one core.
_SECONDS_FOR_A_PROOF = 3e-9
_SECONDS_FOR_A_NEW_START = 2e-8
# Times N², by whether P is real.
_BYTES_FOR_A_PROOF = {True: 300, False: 450}


def prove(
    P: MatrixPolynomial,
    digits: float,
    patience: float = 600,
    *,
    with_bases: bool = False,
    sharp_vectors: bool = False,
) -> Enclosure:
    """``patience`` is about how many seconds the last resorts may take."""
    try:
        if digits > MAX_DIGITS + 0.5:  # the caller keeps half a digit in reserve
            raise CertificationError(f"its limit is {MAX_DIGITS} digits")
        cost.announce("the proof", estimated_seconds(P, with_bases), estimated_bytes(P))
        floats = P.coefficients if is_in_range(P) else normalized(P)[0]
        ill = [is_ill_conditioned(floats[k]) for k in (0, -1)]
        as_it_is = partial(_as_it_is, P, digits, with_bases, sharp_vectors)
        if not any(ill):
            return as_it_is(patience, None)
        Q = IntegerPolynomial.of(P)
        if not ill[-1] and not may_be_singular(Q.parts[:, 0]):
            # Tiny eigenvalues, such as rigid-body modes, mostly need only more limbs.
            with suppress(CertificationError):
                return as_it_is(min(patience, _PATIENCE_OF_A_FIRST_TRY), 1)
        if looks_singular(Q):
            raise CertificationError("the polynomial looks singular")
        by_rows = partial(_by_rows, Q, digits, with_bases, sharp_vectors)
        if with_bases:
            return by_rows(patience)
        is_affordable = seconds_more_by_rows(P.coefficients) <= _SECONDS_TO_KEEP_VECTORS
        if sharp_vectors and is_affordable:
            with suppress(CertificationError):
                return by_rows(min(patience, _PATIENCE_OF_A_FIRST_TRY))
        try:
            return _by_rows_and_columns(Q, digits, patience)
        except CertificationError:
            if sharp_vectors or not (ill[-1] and is_affordable):
                raise
            return by_rows(min(patience, _PATIENCE_OF_A_FIRST_TRY))
    except NotEnoughMemory:
        raise
    except TropverifyError as error:
        raise CertificationError(f"the newton engine has no proof: {error}") from None


def estimated_seconds(P: MatrixPolynomial, with_bases: bool = False) -> float:
    seconds = _SECONDS_FOR_A_PROOF * P.eigenvalue_count**3
    seconds += seconds_more_by_rows(P.coefficients) if with_bases else 0
    return seconds if P.is_real else 2 * seconds


def estimated_bytes(P: MatrixPolynomial) -> int:
    return _BYTES_FOR_A_PROOF[P.is_real] * P.eigenvalue_count**2


def _as_it_is(
    P: MatrixPolynomial,
    digits: float,
    with_bases: bool,
    sharp_vectors: bool,
    patience: float,
    starts: int | None,
) -> Enclosure:
    """With no preparation but scaling, so that the proof's vectors are those of P."""
    Q = None if P.is_float64 else IntegerPolynomial.of(P)
    proved = _certify_from_some_start(balanced(Q or P), digits, patience, starts)
    modes = modes_of(proved, sharp_vectors, Q.row_factors if Q else ())._replace(
        bases=(basis_of(proved),) if with_bases else ()
    )
    return Enclosure(unscaled_discs(proved), 0, 0, modes=modes)


def _by_rows_and_columns(Q: IntegerPolynomial, digits: float, patience: float) -> Enclosure:
    """Deflated and preconditioned in the cheapest way, which loses the vectors."""
    Q, planted, zero, infinite = deflate(Q, *log2_extent(Q), only_rows=False)
    # Rows serve A₀ and columns serve A_d, so that neither undoes the other.
    A = _preconditioned(Q, [(-1, False), (0, True)])
    proved = _certify_from_some_start(A, digits, patience, None)
    return Enclosure(unscaled_discs(proved, not_planted(proved, planted)), zero, infinite)


def _by_rows(
    Q: IntegerPolynomial, digits: float, with_bases: bool, sharp_vectors: bool, patience: float
) -> Enclosure:
    """With changes of the rows alone, which keep the right vectors between zero and infinity."""
    Q, planted, zero, infinite = deflate(Q, *log2_extent(Q), only_rows=True)
    low, high = (is_ill_conditioned(M) for M in balanced(Q).terms[0][[0, -1]])
    # Rows serve A₀ best. If both ends are ill conditioned, its tiny eigenvalues make do with limbs.
    if is_reversed := high and not low:
        Q, planted = IntegerPolynomial(Q.parts[:, ::-1]), [1 / root for root in planted]
    A = _preconditioned(Q, [(-1 if high and low else 0, True)])
    digits = max(digits, _DIGITS_FOR_GRADED_VECTORS) if sharp_vectors else digits
    proved = _certify_from_some_start(A, digits, patience, _STARTS_BY_ROWS)
    kept, modes = not_planted(proved, planted), None
    with ctx.workprec(ARB_BITS):
        discs = [d.reciprocal() if is_reversed else d for d in unscaled_discs(proved, kept)]
    if with_bases or sharp_vectors:
        right = modes_of(proved, sharp_vectors).right[:, kept]
        bases = [basis_of(proved)] if with_bases else []
        modes = Modes(
            np.array([complex(disc.centre) for disc in discs], dtype=complex),
            right,
            right[:, :0],
            tuple(basis._replace(is_reversed=is_reversed, lacks_zero=zero > 0) for basis in bases),
        )
    return Enclosure(discs, zero, infinite, modes=modes)


def _preconditioned(Q: IntegerPolynomial, ends: list[tuple[int, bool]]) -> Coefficients:
    """The coefficients of C₁PC₂ for integer matrices C₁ and C₂, whatever the guesses are.

    A column of P is replaced by P·v, for v nearly in the null space of the end coefficient. That
    coefficient is then graded where it was ill conditioned, and float64 holds it to full accuracy.
    ``ends`` has the position of each such coefficient, and whether rows take the columns' place.
    """
    A, parts = balanced(Q), Q.parts.copy()
    for k, by_rows in ends:
        for _ in range(_MOST_PRECONDITIONINGS):
            if not is_ill_conditioned(A.terms[0][k]):
                break
            progress.step("newton: preconditioning an ill-conditioned end coefficient")
            combine_columns(parts.swapaxes(2, 3) if by_rows else parts, *nearly_null(A, k, by_rows))
            A = balanced(IntegerPolynomial(parts))
    return A


def _certify_from_some_start(
    A: Coefficients, digits: float, patience: float, starts: int | None
) -> Certificate:
    """From at most so many ``starts``."""
    reasons: list[str] = []
    for make_pair in islice(attempts(A, int((patience / SECONDS_FOR_A_BLOCK) ** (1 / 3))), starts):
        if reasons:
            seconds = _SECONDS_FOR_A_NEW_START * (A.n * A.degree) ** 3
            progress.announce(f"newton: {reasons[-1]}; the next starting values", seconds)
        try:
            proved = certify(A, make_pair(), digits, patience, is_picky=not reasons)
        except TropverifyError as error:
            reasons.append(str(error))
            continue
        if proved.A is not A or not np.isfinite(proved.radii).all():
            raise CertificationError("the iteration returned no certificate for this problem")
        return proved
    if any("bits" in reason for reason in reasons):
        raise CertificationError(
            "a multiple or very sensitive eigenvalue needs more precision than it has; ask for "
            "fewer digits, or use the exact engine"
        )
    raise CertificationError(
        f"its float64 starting values do not converge ({reasons[0]}), as when eigenvalues are "
        "very ill conditioned; use the exact engine, or claim only a part of the spectrum"
    )
