"""The outcome of one certificate, and whether the rounding of the entries decides it."""

import math
from functools import cached_property

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.messages import counted
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric, stored_entries
from tropverify.kernel.verdict.stability import MARGINAL, STABLE, UNSTABLE, Criterion, outcome_of
from tropverify.policy.fragility import Fragility
from tropverify.policy.rounding import known_digits
from tropverify.solvers.triples import Triples

# Far beyond the others: over the greatest modulus, or over that of nine in ten of them.
_OVER_ALL, _OVER_MOST = 10, 30
_SLIGHT = 1e-3  # a margin is no answer to rounding that moves an eigenvalue by a greater part
_LEAST_OTHERS = 4  # fewer are no discretization


class Appraisal:
    """``neutral`` is how many eigenvalues the user allows to be set aside."""

    def __init__(
        self,
        P: MatrixPolynomial,
        criterion: Criterion,
        neutral: int,
        certificate: Certificate,
        triples: Triples | None = None,
    ) -> None:
        self._P, self._criterion, self._certificate = P, criterion, certificate
        self._fragility = Fragility(P, certificate.spectrum, triples, criterion)
        self._allowed, self._aside = neutral, self._fragility.neutral[:neutral] if neutral else []
        self.outcome = outcome_of(P, criterion, certificate, self._aside)

    @property
    def is_plainly_unstable(self) -> bool:
        return self.outcome.word == UNSTABLE and not self.doubtful

    @property
    def is_fragile(self) -> bool:
        if self.outcome.word == MARGINAL and not self.doubtful:
            # Rounding keeps a structure without damping on the edge, and nothing else.
            P = self._P
            is_undamped = P.degree == 2 and not stored_entries(P, 1).any()
            return not (is_undamped and is_symmetric(P, conjugated=True))
        return bool(self.doubtful) or self._hides_a_neutral_one

    @cached_property
    def doubtful(self) -> list[int]:
        """The eigenvalues on whose rounding the outcome hangs; none if it does not."""
        fragility, outcome, discs = self._fragility, self.outcome, self._certificate.spectrum.discs
        reached = [j for j, disc in enumerate(discs) if self._criterion.is_reached(disc)]
        counting = np.setdiff1d(reached, self._aside).astype(int)
        found: list[int] = []
        if outcome.word == UNSTABLE:
            beyond = counting[[self._criterion.is_beyond(discs[j]) for j in counting]]
            for j in beyond[np.argsort(-fragility.gaps[beyond])].tolist():
                if not fragility.could_cross(j):
                    return []
                found.append(j)
        elif outcome.word == STABLE and len(counting):
            found = [j for j in fragility.nearest_to_the_edge(counting) if fragility.could_cross(j)]
        if self._criterion.margin or not (found or outcome.word == MARGINAL):
            return found
        return sorted({*found, *np.intersect1d(fragility.neutral, counting).tolist()})

    def statement(self) -> str:
        """That of the kernel, unless rounding decides the outcome."""
        outcome, doubtful, fragility = self.outcome, self.doubtful, self._fragility
        digits = min(filter(None, map(known_digits, [self._P] * 2, (0, self._P.degree))), default=0)
        cause = f"entries rounded to {digits} digits" if digits else "rounded entries"
        point = "one" if self._criterion.discrete else "zero"
        if self._hides_a_neutral_one:
            return f"{outcome.statement()}, but {cause} decide it, since one may be {point}"
        if not doubtful or outcome.shortfall:
            return outcome.statement()
        zeros = np.intersect1d(doubtful, [] if self._criterion.margin else fragility.neutral)
        rest = np.setdiff1d(doubtful, zeros).astype(int)
        kinds, options, neutral = [], [], len(zeros) + len(self._aside)
        if len(zeros):
            kinds, options = [point], [f"neutral={neutral} (--neutral {neutral})"]
        if len(rest) and fragility.are_infinite(rest).all():
            kinds, options = [*kinds, "infinite"], [*options, self._reach_below(rest)]
        what = f"{' or '.join(kinds)} but for rounding"
        if len(rest) and "infinite" not in kinds:
            what = (
                f"within {number_text(np.abs(fragility.gaps[doubtful]).max(), 1, 'up')} of the edge"
            )
            margin = "another margin" if self._criterion.margin else "a margin"
            options = ["more digits" if digits else f"{margin} (--margin)"]
            if self._is_sensitive:
                options = options if digits else ["a less sensitive form of the model"]
        some = f"{counted(len(doubtful), 'eigenvalue')} {'is' if len(doubtful) == 1 else 'are'}"
        return (
            f"{cause} decide it; {some} {what}, and {self._others()}; give {' and '.join(options)}"
        )

    def advice(self) -> list[str]:
        lines, found = [], len(self._aside)
        if found < self._allowed and self.outcome.spectrum.discs:
            lines.append(
                f"neutral={self._allowed} was given, but the proof found {found or 'none'} that "
                f"rounding could have moved off {int(self._criterion.discrete)}. If the entries "
                "were rounded more than they show, give entry_digits (--entry-digits)."
            )
        if self.outcome.word == UNSTABLE and self._is_sensitive:
            lines.append(
                f"As it is stored, the model is proved unstable: {self.outcome.statement()}. For a "
                "filter or a transfer function, use its poles or second-order sections."
            )
        if self._aside and self._fragility.may_be_slow(self._aside):
            lines.append(
                "The entries' digits cannot tell what was set aside from a slow growth or decay, "
                "and the next eigenvalue is not far. If that matters, export more digits."
            )
        discs, moduli = self._certificate.spectrum.discs, np.abs(self._fragility.values)
        is_beyond = np.array([disc in self.outcome.beyond for disc in discs], dtype=bool)
        if self.is_plainly_unstable and (~is_beyond).sum() >= _LEAST_OTHERS:
            others, is_whole = moduli[~is_beyond], self.outcome.spectrum.region is None
            far = min(
                _OVER_ALL * others.max(), _OVER_MOST * np.quantile(others, 0.9, method="lower")
            )
            if is_whole and moduli[is_beyond].min() > far:
                lines.append(
                    "The unstable eigenvalues lie far beyond the rest. If a discretization made "
                    f"them, as a tau method does, {self._reach_below(is_beyond)} leaves them out."
                )
        return lines

    @property
    def _is_sensitive(self) -> bool:
        """Whether rounding can carry an ordinary eigenvalue a long way across the edge."""
        fragility = self._fragility
        own = np.setdiff1d(self.doubtful, fragility.neutral if self.doubtful else []).astype(int)
        is_far = np.abs(fragility.gaps[own]) > _SLIGHT * np.abs(fragility.values[own])
        return bool(is_far.any() and not fragility.are_infinite(own).all())

    @cached_property
    def _hides_a_neutral_one(self) -> bool:
        outcome = self.outcome
        is_unseen = outcome.spectrum.region is not None and not (self.doubtful or self._allowed)
        is_close = outcome.word == STABLE and self._criterion.margin == 0
        return is_unseen and is_close and self._fragility.hides_a_neutral_one()

    def _reach_below(self, chosen: Array) -> str:
        least = min(float(np.abs(self._fragility.values[chosen]).min()), 1e300)
        reach = f"1e{math.floor(math.log10(least / 2))}"
        return f"reach={reach} (--reach {reach})"

    def _others(self) -> str:
        """What the kernel proves once the doubtful ones are set aside too."""
        criterion, aside = self._criterion, {*self._aside, *self.doubtful}
        rest = outcome_of(self._P, criterion, self._certificate, aside)
        if rest.word in ("", UNSTABLE) or rest.shortfall:
            return "the others were not proved"
        others = f"the others{criterion.within_the_reach}"
        if rest.word == MARGINAL:
            return f"{others} are not past the edge {criterion.text('=')}"
        if criterion.margin or criterion.reach is not None:
            return f"{others} have {criterion.text('<')}"
        known = [j for j in range(len(rest.spectrum.discs)) if j not in aside]
        if rest.spectrum.region is None and not known:
            return "there is no other"
        gap = self._fragility.gaps[known].max(initial=-np.inf)
        radii = np.abs(self._fragility.values[known]).max(initial=0) * 10.0**-rest.spectrum.digits
        if rest.spectrum.region is not None or not 1000 * radii < -gap < np.inf:
            return "the others are stable"
        depth = number_text(number_text(-0.99 * gap, 2, "down"))  # the 1% covers the radii
        return (
            f"the others have {criterion.measure} < {'1 - ' if criterion.discrete else '-'}{depth}"
        )
