"""The paper's Theorem 2: the eigenvalues of a quadratic split at its two tropical roots."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flint import arb, ctx

from tropverify.display.progress import timed
from tropverify.display.sheet import Sheet, Table
from tropverify.engines.choice import require_regular
from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arb_numbers import to_arb, to_number
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.certificate import ZERO, Enclosure
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    PolynomialLike,
    as_polynomial,
    picked,
)
from tropverify.theorems import bounds
from tropverify.theorems.bounds import HOLDS, NOT_MET, UNDECIDED, VIOLATED, BoundCheck, proved_discs
from tropverify.theorems.norms import BITS, Norms
from tropverify.theorems.sharp import sharp_bound

TIGHT = "equal within rounding"

_CREDIT = "The sharp bound is not in the paper. It rests on Gershgorin's discs and Cassini's ovals."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SplittingCheck(BoundCheck):
    """Theorem 2 on one quadratic: a `BoundCheck` for v(spec P, ξ) ≤ Cα⁺/δ^(1/2n), and more.

    Attributes
    ----------
    gamma, alpha_plus, alpha_minus, delta, cond_A1, cond_A2, C
        The paper's quantities, in 2-norms.
    inclusion : {"holds", "equal within rounding", "violated"} or None
        For α⁺/cond A₁ ≤ |ξᵢ| ≤ α⁺ cond A₂. The second is no proof: some |ξᵢ| and an end agree to
        all their digits. The outcome is then that of the variation, and ``reason`` says so.
    inclusion_bounds, xi_moduli : pairs
        The two ends of that inclusion, and the least and greatest |ξᵢ|.
    sharp_bound : number or None
        Our own bound on the same variation, proved without the spectrum of P, and usually within a
        small factor of it. It needs only an invertible A₂, and an A₁ that is not zero.
    sharp_digits : float or None
        Each nonzero ξᵢ shares this many digits with an eigenvalue of P. It is None if under one.
    sharp_reason : str
        Why that bound is weak or absent, if it is.
    small : SplittingCheck or None
        The same check on the reversed polynomial, whose large eigenvalues are the reciprocals of
        the small ones here. Its A₂ is A₀.
    """

    gamma: tuple[Any, ...] | None = None
    alpha_plus: Any = None
    alpha_minus: Any = None
    delta: Any = None
    cond_A1: Any = None
    cond_A2: Any = None
    C: Any = None
    inclusion: str | None = None
    inclusion_bounds: tuple[Any, Any] | None = None
    xi_moduli: tuple[Any, Any] | None = None
    sharp_bound: Any = None
    sharp_digits: float | None = None
    sharp_reason: str = ""
    small: "SplittingCheck | None" = None

    def _sheet(self) -> Sheet:
        blocks: list[str | Table] = [_stand_in_line(self, self.small)] if self.small else []
        blocks += [Table("", [], rows)] if (rows := _rows(self)) else []
        if self.small is not None:
            caption = bounds.headline("The small group, through λ²P(1/λ)", self.small)
            rows = _rows(self.small) if self.small.sharp_bound is not None else []
            blocks.append(Table(caption, [], rows))
        if self.small and (self.sharp_bound is not None or self.small.sharp_bound is not None):
            blocks.append(_CREDIT)
        return Sheet(bounds.headline("Theorem 2", self), blocks, bounds.TONES[self.outcome])


@exclusive
@timed
def check_splitting(P: PolynomialLike) -> SplittingCheck:
    """Check Theorem 2 of Gaubert and Sharify on a quadratic, with a proof.

    With ξ the eigenvalues of λA₂ + A₁ and n zeros, it says that v(spec P, ξ) ≤ Cα⁺/δ^(1/2n) and
    that α⁺/cond A₁ ≤ |ξᵢ| ≤ α⁺ cond A₂.

    Returns
    -------
    SplittingCheck
        Its outcome is "hypotheses not met" if P is not quadratic, δ ≤ 1, or A₂ is singular.

    Raises
    ------
    SingularPolynomialError

    Examples
    --------
    >>> check = check_splitting([1, 100, 1])
    >>> check.holds, round(check.delta), round(check.variation, 6)
    (True, 10000, 0.010001)
    """
    P = as_polynomial(P)
    require_regular(P)
    if P.degree != 2:
        return SplittingCheck(outcome=NOT_MET, reason=f"not quadratic: the degree is {P.degree}")
    with ctx.workprec(BITS):
        norms = Norms(P)
        large = _check(P, norms, (0, 1, 2))
        return replace(large, small=_check(P.reversed(), norms, (2, 1, 0)))


def theorem_constant(n: int, kappa: arb, inverse_delta: arb) -> arb:
    """C, where κ = cond A₂."""
    power = arb(1) / (2 * n)
    return 4 * (2 + 2 * kappa + kappa * inverse_delta) ** (1 - power) * (kappa / 2) ** power


def _check(P: MatrixPolynomial, norms: Norms, order: tuple[int, int, int]) -> SplittingCheck:
    """``order`` says which of ``norms``' coefficients are A₀, A₁ and A₂ of P."""
    gamma = [norms.gamma[k] for k in order]
    facts: dict[str, Any] = {"gamma": tuple(map(to_number, gamma))}
    singular = f"A{'₀₁₂'[order[2]]} is singular"
    if gamma[2] == 0:
        return SplittingCheck(outcome=NOT_MET, reason=singular, **facts)
    if gamma[1] == 0:
        facts |= {"delta": 0.0, "sharp_reason": "A₁ is zero"}
        return SplittingCheck(outcome=NOT_MET, reason="δ ≤ 1: A₁ is zero", **facts)
    alpha_plus, alpha_minus = gamma[1] / gamma[2], gamma[0] / gamma[1]
    inverse_delta, kappa = alpha_minus / alpha_plus, norms.condition(order[2])
    quantities = {"alpha_plus": alpha_plus, "alpha_minus": alpha_minus, "delta": 1 / inverse_delta}
    facts |= {name: to_number(ball) for name, ball in quantities.items()}
    facts["cond_A2"] = to_number(kappa)
    if kappa.is_finite():
        lost = kappa * kappa / inverse_delta if 0 < inverse_delta < 1 else kappa * kappa
        sharp = sharp_bound(P, BITS + int(float(lost.log() / arb(2).log())))
        facts |= {"sharp_digits": sharp.digits, "sharp_reason": sharp.reason}
        # Widened, so that its nearest float is still a bound.
        if sharp.bound is not None:
            facts["sharp_bound"] = to_number(sharp.bound * (1 + arb(2) ** -50))
    if not inverse_delta < 1:
        reason = "δ ≤ 1" if inverse_delta >= 1 else "δ ≤ 1, or too near 1 to tell"
        return SplittingCheck(outcome=NOT_MET, reason=reason, **facts)
    if not kappa.is_finite():
        return SplittingCheck(outcome=NOT_MET, reason=singular, **facts)
    C, cond_A1 = theorem_constant(P.n, kappa, inverse_delta), norms.condition(1)
    facts |= {"C": to_number(C), "cond_A1": to_number(cond_A1)}
    try:
        found = _measure(P, alpha_minus, inverse_delta / kappa)
    except CertificationError as error:
        return SplittingCheck(outcome=UNDECIDED, reason=str(error), **facts)
    bound = arb(0) if gamma[0] == 0 else C * alpha_plus * inverse_delta.root(2 * P.n)
    facts |= bounds.compare(found.variation, bound, found.negligible)
    floor = alpha_plus / cond_A1 if cond_A1.is_finite() else arb(0)
    facts |= check_inclusion(found.spectra[1][: P.n], floor, alpha_plus * kappa)
    if facts["inclusion"] == VIOLATED:
        facts |= {"outcome": VIOLATED, "reason": "the inclusion for |ξ| fails"}
    elif facts["inclusion"] == TIGHT and facts["outcome"] == HOLDS:
        facts["reason"] = f"proved for the variation; the inclusion for |ξ| is {TIGHT}"
    return SplittingCheck(**facts)


def _measure(P: MatrixPolynomial, alpha_minus: arb, smallness: arb) -> bounds.EnclosedVariation:
    pencil = picked(P, [1, 2])

    def xi(digits: int) -> list[Enclosure]:
        return proved_discs(pencil, digits) + [ZERO] * P.n

    if alpha_minus == 0:  # P = λ(λA₂ + A₁)
        return bounds.EnclosedVariation(arb(0), False, ([], xi(20)))
    # The variation is about α⁻, between numbers as large as α⁺ cond A₂.
    digits = 16 - int(float(smallness.log() / arb(10).log()))
    return bounds.measure(partial(proved_discs, P), xi, digits, alpha_minus)


def check_inclusion(xi: list[Enclosure], floor: arb, ceiling: arb) -> dict[str, Any]:
    """Whether floor ≤ |ξᵢ| ≤ ceiling, for discs by increasing modulus."""
    moduli = [to_arb(c.squared_modulus()).sqrt() + arb(0, to_arb(r).upper()) for c, r in xi]
    if any(modulus < floor or modulus > ceiling for modulus in moduli):
        inclusion = VIOLATED
    else:
        inclusion = HOLDS if all(floor <= modulus <= ceiling for modulus in moduli) else TIGHT
    return {
        "inclusion": inclusion,
        "inclusion_bounds": (to_number(floor), to_number(ceiling)),
        "xi_moduli": (to_number(moduli[0]), to_number(moduli[-1])),
    }


def _stand_in_line(large: SplittingCheck, small: SplittingCheck) -> str:
    def digits(check: SplittingCheck) -> str:
        return "exactly" if check.sharp_digits == math.inf else f"to {check.sharp_digits:g} digits"

    parts = [
        f"{pencil} gives the {group} eigenvalues {digits(check)}"
        for pencil, group, check in (("λA₂ + A₁", "large", large), ("λA₁ + A₀", "small", small))
        if check.sharp_digits
    ]
    if not parts:
        return "The split problem is not shown to stand in for P, even to one digit."
    extent = "" if len(parts) == 2 else " only in part"
    return f"The split problem can stand in for P{extent}: {', and '.join(parts)}."


def _rows(check: SplittingCheck) -> list[list[str]]:
    named = {
        "α⁺": check.alpha_plus,
        "α⁻": check.alpha_minus,
        "δ": check.delta,
        "cond A₁": check.cond_A1,
        "cond A₂": check.cond_A2,
        "C": check.C,
    }
    rows = [["γ", ", ".join(number_text(g, 10) for g in check.gamma)]] if check.gamma else []
    rows += [[name, number_text(value, 10)] for name, value in named.items() if value is not None]
    rows += bounds.comparison_rows(check)
    if check.sharp_bound is not None or check.sharp_reason:
        bound = "none" if check.sharp_bound is None else number_text(check.sharp_bound, 3, "up")
        rows.append(["sharp bound", bound + f" ({check.sharp_reason})" * bool(check.sharp_reason)])
    if check.inclusion_bounds and check.xi_moduli:
        low, high, least, most = map(number_text, (*check.inclusion_bounds, *check.xi_moduli))
        rows.append(["|ξᵢ|", f"from {least} to {most}"])
        rows.append(["inclusion", f"{low} ≤ |ξᵢ| ≤ {high}: {check.inclusion}"])
    return rows
