"""``stability_radius``: how large a relative error in its entries a stable model can bear."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tropverify.display import progress
from tropverify.display.sheet import Printable, Sheet
from tropverify.engines.child import within_the_timeout
from tropverify.engines.family.engine import announced_seconds
from tropverify.engines.family.frames import forms_of
from tropverify.errors import InputError
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.family.form import form_of
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial, PolynomialLike, as_polynomial
from tropverify.kernel.verdict.stability import MARGINAL, STABLE, UNSTABLE, Criterion
from tropverify.limits import check_family_size
from tropverify.stability.check import check_stability, criterion_from
from tropverify.stability.family import (
    Witness,
    is_proved_along_the_edge,
    is_proved_stable,
    room_along_the_edge,
    witness_at,
)
from tropverify.stability.reading import model_of
from tropverify.stability.witness import WitnessSearch
from tropverify.uncertainty import uncertain

_LEAST, _MOST = 2.0**-52, 2.0  # the relative changes that are tried
_CLOSE_ENOUGH = 1.02  # the proved change is within this factor of the most that could be proved
_GROWTH = 2  # of the change, from one search for a witness to the next
_MOST_SEARCHES = 12  # over a wider range, the change grows faster
_ROOM = (1.0005, 1.01, 1.1, 2)  # a witness this far past the crossing is tried, in turn
_ROUNDS_OF_PROOFS = 30
_TRIAL = 2.0**-10  # the change at which bases are chosen, and estimates made
_SHARES_OF_THE_ROOM = (0.98, 0.9, 0.7, 0.4)


@dataclass(frozen=True, eq=False, repr=False)
class StabilityRadius(Printable):
    """A proved bracket for the least relative change of the entries that destabilizes a model.

    Attributes
    ----------
    proved : float
        Every model whose entries differ by at most this part of their size is stable. It is 0 if
        no such family was proved stable, and then says nothing.
    breaks : float
        The entries of the ``witness`` differ by at most this part. It is ``inf`` if there is none.
    witness : MatrixPolynomial or None
        A model that is proved unstable.
    outcome : {"stable", "unstable", "marginal"}
        That of the model as it stands.
    verdict : str
        The first line of what it prints.
    discrete, margin : bool and float
        What stable was taken to mean.
    """

    proved: float
    breaks: float
    witness: MatrixPolynomial | None
    outcome: str
    verdict: str
    discrete: bool
    margin: float
    _family: MatrixPolynomial
    """The largest that was proved stable."""
    _lines: tuple[str, ...]

    def _sheet(self) -> Sheet:
        is_bad = self.outcome == UNSTABLE
        return Sheet(
            self.verdict, [*self._lines], "bad" if is_bad else "good" if self.proved else "open"
        )


@exclusive
@progress.timed
def stability_radius(
    P: PolynomialLike, *, discrete: bool = False, margin: Any = 0, timeout: float | None = None
) -> StabilityRadius:
    """Bracket the least relative change of the entries that makes P unstable.

    Each entry may change by the same part of its own size, as in ``uncertain(P, relative=…)``.
    So zeros stay zero, a real model stays real, and the identity in A - λI is exact.

    Parameters
    ----------
    P, discrete, margin, timeout
        As in `check_stability`.

    Returns
    -------
    StabilityRadius

    Raises
    ------
    InputError, SingularPolynomialError, CertificationError

    Examples
    --------
    >>> radius = stability_radius([1, 2, 2, 1])
    >>> radius.proved < 1 / 3 < radius.breaks < 0.34
    True
    """
    given = as_polynomial(P, inexact=True)
    if given.radii is not None:
        raise InputError("the radius is that of one model, so leave out the uncertainty")
    check_family_size(given.n, given.degree)
    check = check_stability(
        P if isinstance(P, np.ndarray) else given, discrete=discrete, margin=margin
    )
    criterion = criterion_from(check.discrete, margin)
    model = model_of(given, P, check.discrete)
    lines = [f"- {sentence}" for sentence in check.allowances]
    proved, breaks, member, verdict = 0.0, 0.0, model.P, check.verdict
    if check.outcome != UNSTABLE:
        proved, breaks, witness = within_the_timeout(
            lambda: _bracket(model.P, criterion, check.stable),
            _ROUNDS_OF_PROOFS * announced_seconds(model.P),
        )
        verdict = _verdict(check.outcome, proved, breaks)
        if witness:
            lines.append(witness.sentence())
        if proved and breaks > _CLOSE_ENOUGH**2 * proved:
            lines.append("Between those two changes, nothing is known.")
        lines.append(f"Stable means {criterion.text('<')}. Zero entries stay zero.")
    return StabilityRadius(
        proved,
        breaks,
        member if check.outcome == UNSTABLE else witness and witness.member,
        check.outcome,
        verdict,
        check.discrete,
        check.margin,
        uncertain(model.P, proved or _LEAST),
        (*lines, model.sentence),
    )


def _bracket(
    P: MatrixPolynomial, criterion: Criterion, is_stable: bool
) -> tuple[float, float, Witness | None]:
    proved = _largest_proved(P, criterion) if is_stable else 0.0
    sizes = uncertain(P, 1).radii
    if sizes is None:  # no relative change moves a zero
        return proved, math.inf, None
    search, size = WitnessSearch(P, sizes, criterion), max(proved, _LEAST)
    growth = max(_GROWTH, (_MOST / size) ** (1 / _MOST_SEARCHES))
    while size < _MOST:
        size = min(size * growth, _MOST)
        step(f"looking for an unstable model within {size:.2g}")
        found = [search.least_size(own, size) for own in search.unstable_directions(size)]
        for least, direction in sorted(found, key=lambda pair: pair[0]):
            for change in (max(least, 64 * _LEAST) * room for room in _ROOM):
                if witness := witness_at(
                    uncertain(P, change), change * sizes * direction, criterion
                ):
                    return proved, change, witness
    return proved, math.inf, None


def _largest_proved(P: MatrixPolynomial, criterion: Criterion) -> float:
    """By bisection on the logarithm, for each basis that helps, and then along the edge."""
    low = _LEAST
    for form in forms_of(uncertain(P, _TRIAL)):
        high, size = 1.0, low * _CLOSE_ENOUGH
        while high > _CLOSE_ENOUGH * low:
            step(f"proving stability within {size:.2g}")
            if is_proved_stable([form_of(uncertain(P, size), form.frame)], criterion):
                low = size
            else:
                high = size if size > low * _CLOSE_ENOUGH else low
            size = math.sqrt(low * high)
    room = min(room_along_the_edge(uncertain(P, _TRIAL), criterion) * _TRIAL, 1)
    for size in (room * share for share in _SHARES_OF_THE_ROOM if room * share > low):
        if is_proved_along_the_edge(forms_of(uncertain(P, size)), criterion):
            return size
    return low if low > _LEAST else 0.0


def _verdict(outcome: str, proved: float, breaks: float) -> str:
    broken = "no unstable model was found"
    if breaks < math.inf:
        broken = f"a change of {_share(breaks, 'up')} can make it unstable"
    if proved:
        safe = _share(proved, "down")
        return f"STABLE: it stays stable if each entry changes by up to {safe}; {broken}"
    if outcome == STABLE:
        return f"UNDECIDED: it is stable as it stands, but no change is proved safe; {broken}"
    return f"{MARGINAL.upper()}: it is on the edge as it stands; {broken}"


def _share(size: float, direction: Any) -> str:
    if size < 1e-4:
        return f"{number_text(size, 3, direction)} of its size"
    return f"{number_text(number_text(size, 3, direction) + 'e2', 3)}%"
