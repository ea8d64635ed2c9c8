"""The answer of `check_stability`, as users see it."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from tropverify.display.sheet import Printable, Sheet, Table, Tone, shortened
from tropverify.engines.family.engine import NAME
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import Enclosure
from tropverify.kernel.messages import counted
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.problem.polynomial import MatrixPolynomial, has_real_members
from tropverify.kernel.verdict.stability import MARGINAL, STABLE, UNSTABLE, Criterion, Outcome
from tropverify.kernel.verdict.statement import chance_clause
from tropverify.reference import as_number
from tropverify.stability.appraisal import Appraisal
from tropverify.stability.family import Witness
from tropverify.stability.reading import Model

UNDECIDED = "undecided"

_TONES: dict[str, Tone] = {STABLE: "good", UNSTABLE: "bad", MARGINAL: "open", UNDECIDED: "open"}
_DISCS_FOR_BOXES = (
    "In a complex family, each uncertain entry may move in any direction. One that was given as an "
    "interval or a box was widened to the disc around it."
)


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Printable):
    """A proved answer to whether P is stable. It is true only if P is, within ``reach``.

    Attributes
    ----------
    outcome : {"stable", "unstable", "marginal", "undecided"}
        Only a family can be undecided.
    witness : MatrixPolynomial or None
        For an unstable family, the member that was proved unstable.
    stable : bool
    verdict : str
        The first line of what it prints.
    allowances : tuple of str
        A sentence for each thing that the answer leaves out or takes for granted.
    fragile : bool
        An estimate that rounding the entries could change the outcome.
    neutral : tuple of mpmath.mpc
        The eigenvalues that were set aside.
    unstable : tuple of mpmath.mpc
        Eigenvalues that are proved to lie beyond the edge, the farthest first. The ``sparse``
        engine may stop at the first that it finds.
    marginal : tuple of mpmath.mpc
        Those that cannot be told from the edge. An undamped sparse model lists none.
    nearness : float
        All of those lie within this distance of the edge.
    eigenvalues : tuple of mpmath.mpc
        All that the proof enclosed, in the same order. A dense engine has the whole spectrum.
    reach : float
        Eigenvalues of a greater modulus were left out. It is ``inf`` unless it was given, or the
        ``sparse`` engine meets a singular leading coefficient whose pattern does not show why.
    failure_probability : float
        A bound on the chance that the proof's own random draws misled it; 0.0 if it drew none.
    discrete, margin : bool and float
        What stable was taken to mean.
    engine : str
        The method of the proof.
    """

    outcome: str
    verdict: str
    unstable: tuple[Any, ...]
    marginal: tuple[Any, ...]
    nearness: float
    eigenvalues: tuple[Any, ...]
    reach: float
    failure_probability: float
    discrete: bool
    margin: float
    engine: str
    allowances: tuple[str, ...] = ()
    fragile: bool = False
    neutral: tuple[Any, ...] = ()
    witness: MatrixPolynomial | None = None
    _lines: tuple[str, ...] = ()
    """What is printed between the first line and the table."""
    _family: MatrixPolynomial | None = None

    @property
    def stable(self) -> bool:
        return self.outcome == STABLE

    def __bool__(self) -> bool:
        return self.stable

    def _sheet(self) -> Sheet:
        return describe_stability(self, 8)


def stability_from(model: Model, found: Appraisal | Outcome, engine: str, risk: float) -> Stability:
    """``risk`` is the failure probability of the attempts that came before."""
    outcome = found if isinstance(found, Outcome) else found.outcome
    (discrete, margin, reach), spectrum = outcome.criterion, outcome.spectrum

    numbers = partial(_farthest_first, is_discrete=discrete)
    origin, chance = origin_of(model.P), spectrum.failure_probability + risk
    allowances = (*filter(None, [model.doubt]), *origin.allowances, *outcome.allowances())
    verdict, advice, is_fragile = found.statement(), [], False
    if isinstance(found, Appraisal):
        advice, is_fragile = found.advice(), found.is_fragile
        if found.is_plainly_unstable:
            verdict += f"; the most unstable found is {number_text(numbers(outcome.beyond)[0], 8)}"
    if (
        margin > 0
        and outcome.word == UNSTABLE
        and not any(map(Criterion(discrete, Fraction(0)).is_beyond, outcome.beyond))
    ):
        advice.append(
            "The margin is not met, but none of the eigenvalues listed is proved to grow."
        )
    lines = [*advice, *(f"- {sentence}" for sentence in allowances), *origin.notes]
    lines.insert(0 if model.is_surprising and not outcome.shortfall else len(lines), model.sentence)
    reach = outcome.shortfall or reach
    return Stability(
        outcome.word,
        f"{outcome.word.upper()}: {verdict}{chance_clause(chance, len(allowances))}",
        numbers(outcome.beyond),
        numbers(outcome.on_edge),
        nearest_float(outcome.nearness),
        numbers(spectrum.discs),
        math.inf if reach is None else nearest_float(reach),
        chance,
        discrete,
        nearest_float(margin),
        engine,
        allowances,
        is_fragile,
        numbers(outcome.neutral),
        _lines=tuple(lines),
    )


def stability_of_a_family(model: Model, criterion: Criterion, answer: Witness | bool) -> Stability:
    origin, word, witness = origin_of(model.P), STABLE if answer else UNDECIDED, None
    allowances = (*filter(None, [model.doubt]), *origin.allowances)
    verdict = (
        f"in every model within the tolerance, every finite eigenvalue has {criterion.text('<')}"
    )
    lines, unstable = [], tuple[Any, ...]()
    if isinstance(answer, Witness):
        word, witness, lines = UNSTABLE, answer.member, [answer.sentence()]
        verdict = f"a model within the tolerance has an eigenvalue with {criterion.text('>')}"
        unstable = _farthest_first(answer.outcome.beyond, criterion.discrete)
        if not has_real_members(model.P):
            allowances += (_DISCS_FOR_BOXES,)
    elif not answer:
        verdict = (
            "no proof that all models within the tolerance are stable, and no unstable one found"
        )
        lines = [
            "stability_radius (--radius) tells how large a tolerance can be proved safe. It may "
            "also help to give the tolerance 0 to entries that are exact by design."
        ]
    return Stability(
        word,
        f"{word.upper()}: {verdict}{chance_clause(0, len(allowances))}",
        unstable,
        marginal=(),
        nearness=0.0,
        eigenvalues=unstable,
        reach=math.inf,
        failure_probability=0.0,
        discrete=criterion.discrete,
        margin=nearest_float(criterion.margin),
        engine=NAME,
        allowances=allowances,
        witness=witness,
        _lines=(*lines, *(f"- {text}" for text in allowances), *origin.notes, model.sentence),
        _family=model.P,
    )


def _farthest_first(discs: tuple[Enclosure, ...], is_discrete: bool) -> tuple[Any, ...]:
    centres = [disc.centre for disc in discs]
    centres.sort(key=lambda z: (z.squared_modulus() if is_discrete else z.re, z.im), reverse=True)
    return tuple(map(as_number, centres))


def describe_stability(result: Stability, most: int | None) -> Sheet:
    sheet = Sheet(
        result.verdict, [*result._lines], "open" if result.fragile else _TONES[result.outcome]
    )
    sides = [
        ("unstable", result.unstable),
        ("on the edge", result.marginal),
        ("neutral", result.neutral),
    ]
    rows = [[number_text(z, 15), side] for side, values in sides for z in values]
    if rows:
        sheet.blocks.append(shortened(Table("", ["eigenvalue", ""], rows), most or len(rows)))
    elif (
        result.eigenvalues and not result.failure_probability and result.reach == math.inf
    ):  # the whole spectrum
        sheet.blocks.append(f"The nearest to the edge is {number_text(result.eigenvalues[0], 10)}.")
    enclosed = f", which located {counted(len(result.eigenvalues), 'eigenvalue')}"
    if result._family is None:
        enclosed = enclosed if result.eigenvalues else ""
        sheet.blocks.append(f"Proved by the {result.engine} engine{enclosed}.")
    return sheet
