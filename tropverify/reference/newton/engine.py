"""From a polynomial to discs: prepare it exactly, certify, and undo the preparation."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from tropverify.arithmetic.arb_numbers import complex_midpoint, to_arb
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.limbs import MAX_BITS
from tropverify.display import progress
from tropverify.errors import CertificationError, TropverifyError
from tropverify.problem.integer_form import IntegerPolynomial, looks_singular
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.deflation import deflate
from tropverify.reference.newton.guess.iteration import SECONDS_FOR_A_BLOCK, certify
from tropverify.reference.newton.guess.preconditioning import is_ill_conditioned, precondition
from tropverify.reference.newton.guess.start import attempts
from tropverify.reference.result import Disc, Enclosure
from tropverify.tropical.roots import maxplus_roots

MAX_DIGITS = 230

# Times N³, on one core.
_SECONDS_FOR_A_PROOF = 3e-9
_SECONDS_FOR_A_NEW_START = 2e-8


def prove(P: MatrixPolynomial, digits: float, patience: float = 600) -> Enclosure:
    """``patience`` is about how many seconds the last resorts may take."""
    try:
        if digits > MAX_DIGITS + 0.5:  # the caller keeps half a digit in reserve
            raise CertificationError(f"its limit is {MAX_DIGITS} digits")
        progress.announce(
            "the proof", _SECONDS_FOR_A_PROOF * P.eigenvalue_count**3 * (2 - P.is_real)
        )
        A, planted, zero, infinite = _prepare(P)
        centres, radii = _certify_from_some_start(A, digits, patience)
        return Enclosure(_unscaled_discs(centres, radii, A.scale, planted), zero, infinite)
    except TropverifyError as error:
        raise CertificationError(f"the newton engine has no proof: {error}") from None


def _prepare(P: MatrixPolynomial) -> tuple[Coefficients, list[Fraction], int, int]:
    if not any(is_ill_conditioned(P.coefficients[k]) for k in (0, -1)):
        return Coefficients(P if P.is_float64 else IntegerPolynomial.of(P)), [], 0, 0
    Q = IntegerPolynomial.of(P)
    if looks_singular(Q):
        raise CertificationError("the polynomial looks singular")
    roots = [root for root, _ in maxplus_roots(Coefficients(Q).log2_norms) if np.isfinite(root)]
    Q, planted, zero, infinite = deflate(Q, min(roots, default=-1), max(roots, default=1))
    return precondition(Q), planted, zero, infinite


def _certify_from_some_start(
    A: Coefficients, digits: float, patience: float
) -> tuple[list[Any], Array]:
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


def _unscaled_discs(
    centres: list[Any], radii: Array, scale: int, planted: list[Fraction]
) -> list[Disc]:
    """The discs in terms of λ, without those of the planted eigenvalues."""
    unit = Fraction(2) ** scale
    kept = set(range(len(centres)))
    if planted:
        with ctx.workprec(MAX_BITS + 128):
            boxes = [
                c + acb(arb(0, r), arb(0, r)) for c, r in zip(centres, radii.tolist(), strict=True)
            ]
            for root in planted:
                point = acb(to_arb(root / unit))
                # The disc paired with a planted eigenvalue holds it, so a lone holder is that disc.
                holders = [j for j, box in enumerate(boxes) if box.overlaps(point)]
                if len(holders) != 1 or holders[0] not in kept:
                    raise CertificationError("a planted eigenvalue is too near another")
                kept.remove(holders[0])
    discs = []
    for j in sorted(kept):
        centre = complex_midpoint(centres[j])
        centre = centre._replace(re=centre.re * unit, im=centre.im * unit) if scale else centre
        discs.append(Disc(centre, Fraction(float(radii[j])) * unit))
    return discs
