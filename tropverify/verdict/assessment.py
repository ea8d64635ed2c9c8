"""From values and a proof to a judgement, with the rounded zeros and infinities set apart."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import acb

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.decimals import number_text
from tropverify.arithmetic.scalars import Extended, nearest_float
from tropverify.display import progress
from tropverify.errors import CertificationError
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.modes import Modes
from tropverify.reference.result import Disc, ReferenceSpectrum, known_discs
from tropverify.verdict.digits import Comparison
from tropverify.verdict.judgement import Demands, Judge, Judgement
from tropverify.verdict.rounded_ends import RoundedEnds
from tropverify.verdict.sensitivity import Sensitivity

# A value this many times the greatest ordinary modulus stands for a rounded infinity.
_HUGE = 1e3


class Assessment(NamedTuple):
    """``atol`` is the most that any value was allowed without its digits."""

    judgement: Judgement
    atol: float
    variation: float
    at_an_end: Array
    sensitivity: Sensitivity
    ends: RoundedEnds


def assess(
    P: MatrixPolynomial,
    values: list[Extended],
    reference: ReferenceSpectrum,
    modes: Modes | None,
    demands: Demands,
    automatic_atol: bool,
) -> Assessment:
    progress.step("pairing the values with the eigenvalues")
    discs = known_discs(reference)
    spectrum = np.array(
        [_stand_in(disc) for disc in discs] + [np.inf] * reference.infinite,
        dtype=complex,
    )
    sensitivity = Sensitivity(
        P, np.where(np.isfinite(spectrum), spectrum, np.inf), modes, is_singular(P, reference)
    )
    ends = RoundedEnds(sensitivity, len(discs), _horizon(reference))
    excuses = ends.excuses if automatic_atol else ends.excuses_within(demands.atol)
    comparison = Comparison(values, reference, demands.claim is None and not demands.partial)
    judgement = Judge(comparison, demands, excuses, P.is_real).judgement()
    at_an_end = at_zero = np.zeros(len(values), dtype=bool)
    if not judgement.accurate.all():
        if not automatic_atol and ends.maybe_zeros.any():
            automatic = ends.excuses._replace(atol=np.maximum(ends.excuses.atol, demands.atol))
            lenient = Judge(comparison, demands, automatic, P.is_real).judgement()
            judgement, at_zero = _with_zeros_apart(judgement, lenient, demands)
        judgement, at_infinity = _with_infinities_apart(comparison, judgement, ends, spectrum)
        at_an_end = at_zero | at_infinity
        _refuse_undecided_zeros(comparison, judgement, ~judgement.accurate & ~at_an_end)
    excused = judgement.distances[judgement.accurate & (judgement.digits < demands.min_digits)]
    atol = float(max(demands.atol, excuses.atol.max(initial=0), excused.max(initial=0)))
    variation = comparison.variation(judgement.partners)
    return Assessment(judgement, atol, variation, at_an_end, sensitivity, ends)


def _with_zeros_apart(
    strict: Judgement, lenient: Judgement, demands: Demands
) -> tuple[Judgement, Array]:
    """Pair as the automatic atol would, so that no rigid-body mode is called missing."""
    accurate = lenient.accurate & (
        (lenient.digits >= demands.min_digits) | (lenient.distances <= demands.atol)
    )
    at_zero = lenient.accurate & ~accurate
    # This only words a failure, and must never turn it into a pass.
    return replace(lenient, accurate=accurate) if at_zero.any() else strict, at_zero


def _with_infinities_apart(
    comparison: Comparison, judgement: Judgement, ends: RoundedEnds, spectrum: Array
) -> tuple[Judgement, Array]:
    failing = ~judgement.accurate & ~judgement.outside
    with np.errstate(over="ignore"):
        sizes, moduli = (
            np.abs([complex(value) for value in comparison.values]),
            np.abs(spectrum[: len(comparison.discs)]),
        )
    if not failing.any() or not ends.infinities.any():
        return judgement, np.zeros(len(sizes), dtype=bool)
    is_huge = sizes / _HUGE >= moduli[~ends.infinities].max(initial=0.0)
    at_infinity = failing & is_huge & np.isin(judgement.partners, np.flatnonzero(ends.infinities))
    explained = set(judgement.partners[at_infinity].tolist())
    missing = [j for j in judgement.missing if j not in explained]
    return replace(
        judgement,
        spurious=judgement.spurious & ~at_infinity,
        membership=judgement.membership._replace(missing=missing),
    ), at_infinity


def _refuse_undecided_zeros(comparison: Comparison, judgement: Judgement, failing: Array) -> None:
    """A disc about zero gives no value a digit, so a tiny one there is neither right nor wrong."""
    discs = comparison.discs
    about_zero = [j for j, disc in enumerate(discs) if disc.radius and not disc.centre]
    others = [abs(complex(disc.centre)) for disc in discs if disc.centre]
    tiny = min([*others, _horizon(comparison.reference) or math.inf]) / _HUGE
    for i in np.flatnonzero(failing & np.isin(judgement.partners, about_zero)).tolist():
        if judgement.distances[i] <= tiny:
            radius = number_text(discs[judgement.partners[i]].radius, 1, "up")
            raise CertificationError(
                f"an eigenvalue lies within {radius} of zero, and the sparse engine cannot tell "
                f"whether it is zero; give atol (--atol) to check value #{i + 1} absolutely"
            )


def _stand_in(disc: Disc) -> complex:
    """Zero only for an eigenvalue that is exactly zero."""
    if not (disc.centre or disc.radius):
        return 0j
    return complex(disc.centre) or complex(nearest_float(disc.radius) or math.ulp(0.0))


def _horizon(reference: ReferenceSpectrum) -> float:
    sides = reference.region.sides(acb(0)) if reference.region else []
    return max(min((float(side.depth) for side in sides), default=np.inf), 0.0)


def is_singular(P: MatrixPolynomial, reference: ReferenceSpectrum) -> bool:
    return reference.normal_rank is not None and reference.normal_rank < P.n
