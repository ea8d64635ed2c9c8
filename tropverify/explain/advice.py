"""What would explain a failure as a whole, and what was assumed in place of options."""

import numpy as np

from tropverify.explain.case import Case
from tropverify.explain.causes import digits_in_file, is_limited_by_file, is_limited_by_matrices
from tropverify.explain.mixups import mixup
from tropverify.explain.printout import Analysis, Printout
from tropverify.explain.supports import supports_left_in
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.decimals import digits_text, number_text
from tropverify.kernel.messages import positions_text
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.verdict.demands import Reason
from tropverify.policy.asking import TABLE_DIGITS, Rule

_WITH_PRESTRESS = {
    "CalculiX": "write *STEP, PERTURBATION on the step that stores the matrices; after plastic "
    "strain, store them in a second run, with that step in place of the frequency step",
    "Abaqus": "put *MATRIX GENERATE after the loading step, which needs NLGEOM",
}


def advice(case: Case) -> list[str]:
    lines = []
    if case.vectors and case.vectors.are_rows:
        lines.append("The eigenvectors seem to be the rows of their matrix, so transpose it.")
    wrong, inner = ~(case.faults.accurate | case.faults.uncertain), ~case.faults.at_an_end
    by_file = is_limited_by_file(case)
    by_matrices = is_limited_by_matrices(case, np.arange(len(wrong)))
    if convention := mixup(
        case.problem, case.eigenvalues[inner], wrong[inner], case.finite_spectrum, case.min_digits
    ):
        lines.append(convention)
    elif case.printout and origin_of(case.problem).has_mass:
        lines += _other_model(case, case.printout, wrong & inner & ~by_file & ~by_matrices)
    lines += supports_left_in(case)
    if (uncertain := case.faults.uncertain & ~case.lacks_a_part).any() and (
        least := case.digits[uncertain].min()
    ) >= 1:
        lines.append(
            f"The tolerance leaves at least {digits_text(least)} digits. To ask for no more than "
            'it leaves, give min_digits="auto" (--min-digits auto).'
        )
    if by_file.any():
        remedy = "Save the eigenvalues with 17 (format long, or %.17g), or lower --min-digits."
        if case.printout:
            remedy = f"{case.printout.program} prints no more, so leave out --min-digits."
        carried = digits_in_file(case)[by_file].min()
        lines.append(
            f"The file itself carries only about {carried:.0f} significant digits. {remedy}"
        )
    if (by_matrices := by_matrices & ~by_file).any():
        lines.append(f"{_moved(case, by_matrices)} Export them with more digits, or ask for fewer.")
    zeros = case.faults.at_an_end & (case.judgement.reasons == Reason.ZERO)
    if zeros.any():
        error = number_text(case.judgement.distances[zeros].max(), 2, "up")
        lines.append(
            f"Rounded zeros (rigid-body modes): {positions_text(np.flatnonzero(zeros).tolist())}. "
            f'They are off by at most {error}, which atol="auto" accepts.'
        )
    return lines


def assumptions(case: Case) -> list[str]:
    parts, asking = list(case.assumed), case.asking
    if asking.rule is Rule.STABLE:
        bits = {64 if eps == EPS else 32 if eps < 1e-6 else 16 for eps in np.unique(asking.eps)}
        precision = " or ".join(f"float{count}" for count in sorted(bits))
        also = ", or as its file has" if case.written_digits is not None else ""
        also += ", or as the uncertainty leaves" * case.words.is_family
        lines = [
            f"Asked of each value: about as many digits as a stable {precision} solver gets{also}."
        ]
        return lines + _assumed(case, parts)
    if asking.rule is Rule.STATED:
        return _assumed(case, parts)
    parts.append(f"{asking.most:g} digits are enough, or fewer where rounding allows no more")
    lines = _assumed(case, parts + ["rigid-body modes are accepted"] * (asking.atol is None))
    lowered = case.faults.accurate & (case.digits < asking.most) & ~case.judgement.is_excused
    if case.words.is_family:
        return lines
    by_printing = lowered & (10.0**-case.digits <= asking.printing)
    if by_printing.any():
        named = positions_text(np.flatnonzero(by_printing).tolist())
        lines.append(f"The table's own rounding allows fewer digits of {named}.")
    if (lowered & ~by_printing).any():
        lines.append(_moved(case, lowered & ~by_printing))
    return lines


def _assumed(case: Case, parts: list[str]) -> list[str]:
    if not (parts and case.printout):
        return []
    return [f"Assumed of {case.printout.program}'s table: {'; '.join(parts)}."]


def _moved(case: Case, limited: Array) -> str:
    """How far the rounding of the entries can move the worst of these values, and the zeros."""
    positions = np.flatnonzero(limited)
    zeros = np.flatnonzero(case.is_rounded_zero(np.arange(len(limited))))
    chosen = np.append(positions[case.digits[positions].argmin()], zeros)
    with np.errstate(invalid="ignore"):  # at an exact zero
        moduli = np.abs(case.finite_spectrum[case.partners[chosen]])
        shifts = case.rounding_errors_of(chosen) * moduli
    digits = case.problem.entry_digits
    entries = (
        f"The entries have {digits} digits in their file" if digits else "The entries are float64"
    )
    text = (
        f"The matrices limit {positions_text(positions.tolist())}. {entries}, and that rounding "
        f"can move #{chosen[0] + 1} by {number_text(shifts[0], 3)}"
    )
    most = shifts[1:][np.isfinite(shifts[1:])].max(initial=0)
    return f"{text}, and the zeros by up to {number_text(most, 3)}." if most else f"{text}."


def _other_model(case: Case, printout: Printout, unexplained: Array) -> list[str]:
    """A program seldom gets a mode wrong. More often its table is of other matrices."""
    if printout.analysis is not Analysis.FREQUENCY:
        return [f"Note: {printout.misfit}."] if printout.misfit and unexplained.any() else []
    if (unexplained & ~case.faults.copies & (case.digits < TABLE_DIGITS)).any():
        how = _WITH_PRESTRESS.get(printout.program, "export the matrices with that stiffness")
        if printout.diameter is None:
            return [f"The table may be of other matrices. If its step had a prestress, {how}."]
        return [
            f"The table is of nodal diameter {printout.diameter}, and the matrices may be of "
            f"another: export them with NMIN={printout.diameter}. If it had a prestress, {how}."
        ]
    missing, sizes = np.abs([complex(z) for z in case.missing]), np.abs(case.eigenvalues)
    if len(missing) and not unexplained.any() and missing.max() < sizes.min():
        return [
            "All that are missing lie below the table's first mode. If the analysis had a lower "
            "bound f on the frequency, say --which smallest --re A: with A = (2πf)²."
        ]
    return []
