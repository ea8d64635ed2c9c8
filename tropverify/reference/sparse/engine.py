"""From a claim to discs that cover it, and from their proofs to one enclosure."""

import math
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import ctx

from tropverify.arithmetic.arb_numbers import to_acb, to_arb
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.decimals import number_text
from tropverify.arithmetic.limbs import ARB_BITS
from tropverify.arithmetic.scalars import nearest_float
from tropverify.display import cost, progress
from tropverify.errors import CertificationError, InputError
from tropverify.limits import MAX_EIGENVALUES
from tropverify.problem import regions
from tropverify.problem.focus import Focus, focus_of
from tropverify.problem.polynomial import (
    MatrixPolynomial,
    is_in_range,
    log2_scale_at_zero,
    rounded_entries,
)
from tropverify.problem.wanted import Wanted
from tropverify.reference.modes import Modes
from tropverify.reference.request import Means, Request
from tropverify.reference.result import Disc, Enclosure, too_wide_at_zero
from tropverify.reference.sparse.cover import Cell, Cover
from tropverify.reference.sparse.guess.locating import radius_holding
from tropverify.reference.sparse.guess.subspace import MOST_INSIDE, Goal
from tropverify.reference.sparse.one_disc import Job, Outcome, prove_disc
from tropverify.reference.sparse.patches import Patch, united
from tropverify.reference.sparse.workers import Workers
from tropverify.reference.standing import Standing
from tropverify.solvers.sparse.failures import Inaccurate, declining, require_in_range

MAX_DIGITS = 60
MAX_FAILURE_PROBABILITY = 2.0**-100
MOST_DISCS = 300

_MOST_WIDENINGS = 5
_MOST_FAILURES_IN_A_ROW = 24
_MOST_VALUES_IN_A_DISC = 60
_USUAL_COUNT = 20
_LEAST_ZOOM = 1000
_LARGEST_EXPONENT = 1000
_VECTORS_PER_VALUE, _VECTORS_AT_LEAST = 18, 80
_SECONDS_PER_NUMBER = 2e-7


def prove(P: MatrixPolynomial, request: Request, digits: float, means: Means) -> Enclosure:
    if request.digits > MAX_DIGITS:
        raise CertificationError(f"the sparse engine's limit is {MAX_DIGITS} digits")
    if not is_in_range(P) or _has_coarse_entries(P):
        raise CertificationError("the sparse engine takes entries in the normal range of float64")
    focus = None if request.partial else focus_of(P, request.wanted)
    _announce(P, request)
    with Workers(means) as workers, ctx.workprec(ARB_BITS):
        run = _Run(P if focus is None else focus.P, request, digits, means, workers)
        try:
            with declining():
                discs, region = run.near_the_values() if focus is None else run.claimed(focus)
        except CertificationError as error:
            raise CertificationError(f"the sparse engine has no proof: {error}") from None
    # A bound that is rounded up, whatever the order of its sum.
    chance = run.failure_probability * (1 + 2.0**-30)
    if not chance <= MAX_FAILURE_PROBABILITY:
        raise CertificationError("the sparse engine has no proof: it needed too many random draws")
    modes = _joined([patch.modes for patch in run.patches], focus is not None and focus.is_reversed)
    return Enclosure(discs, 0, 0, region, chance, modes)


class _Run:
    def __init__(
        self, P: MatrixPolynomial, request: Request, digits: float, means: Means, workers: Workers
    ) -> None:
        self._P, self._request, self._digits, self._means, self._workers = (
            P,
            request,
            digits,
            means,
            workers,
        )
        self.patches: list[Patch] = []
        self.failure_probability, self._discs_tried = 0.0, 0

    def claimed(self, focus: Focus) -> tuple[list[Disc], regions.Region]:
        wanted = self._request.wanted
        assert wanted is not None
        if focus.region is not None:
            self._cover(focus.region, focus.is_real)
            return self._united(), wanted.region or regions.Box()
        assert focus.target is not None
        with np.errstate(all="ignore"):
            values = 1 / self._request.values if focus.is_reversed else self._request.values
        goal = Goal(
            complex(focus.target),
            0.0,
            wanted.last,
            wanted.region,
            focus.is_reversed,
            *self._hints(values),
        )
        for _ in range(_MOST_WIDENINGS):
            radius = self._around(focus, goal)
            discs, region = _unfocused(self._united(), radius, focus, wanted)
            standing = Standing(wanted, discs, self._request.digits)
            if standing.is_covered_by(region, standing.not_outside()):
                return discs, region
            lacking = max(wanted.last - len(discs), 1)
            infinite = (
                sum(not disc.centre for disc in united(self.patches)) if focus.is_reversed else 0
            )
            nearest = min(
                (abs(complex(d.centre) - goal.target) for d in united(self.patches)), default=0.0
            )
            wider = nearest_float(radius) + max(nearest_float(radius) - nearest, 0) / 2
            goal = replace(goal, radius=0.0 if infinite else wider, k=goal.k + lacking + infinite)
        raise CertificationError(
            f"it found only {len(discs)} eigenvalues with {regions.rounded_inwards(region)!r}; "
            "ask for "
            "fewer, or for a disc"
        )

    def near_the_values(self) -> tuple[list[Disc], regions.Region]:
        """The nearest eigenvalue of every value, in as few discs as will do."""
        if not np.isfinite(self._request.values[~np.isnan(self._request.values)]).all():
            raise InputError("the sparse engine checks finite values; leave out the infinite ones")
        values, vectors = self._hints(self._request.values)
        require_in_range(complex(np.abs(values.view(float)).max(initial=0)))
        groups = [np.arange(len(values))] if len(values) else []
        while groups:
            small = [g for g in groups if len(g) <= _MOST_VALUES_IN_A_DISC or not np.ptp(values[g])]
            goals = [
                _goal_around(values[g], None if vectors is None else vectors[:, g]) for g in small
            ]
            failed = [g for g in groups if not any(g is other for other in small)]
            for group, goal, first in zip(small, goals, self._prove(goals), strict=True):
                wider = first.patch and _with_the_nearest(goal, first.patch)
                outcome = self._prove([wider])[0] if wider else first
                if outcome.patch is not None:
                    self.patches.append(outcome.patch)
                elif not np.ptp(values[group]):
                    raise CertificationError(
                        f"near {number_text(values[group[0]])}, {outcome.failure}"
                    )
                else:
                    failed.append(group)
            groups = [half for group in failed for half in _halves(group, values[group])]
        if not self.patches:
            raise InputError("none of the values is a number")
        at_zero = [p.region for p in self.patches if regions.covers(p.region, regions.Disc(0, 0))]
        region = at_zero[0] if at_zero else self.patches[0].region
        return self._united(), region

    def _united(self) -> list[Disc]:
        """A disc about zero is only as small as its patch allows, so zoom in on a wide one."""
        discs = united(self.patches)
        while widest := too_wide_at_zero(discs, self._P, self._digits):
            scale = 2.0 ** min(log2_scale_at_zero(self._P), _LARGEST_EXPONENT)
            others = [abs(complex(disc.centre)) / 2 for disc in discs if disc.centre]
            radius = max(2 * nearest_float(widest), min([scale, *others]))
            if not radius < min(patch.region.radius for patch in self.patches) / _LEAST_ZOOM:
                break
            (outcome,) = self._prove([Goal(0j, radius)])
            if outcome.patch is None:
                break
            self.patches.insert(0, outcome.patch)
            discs = united(self.patches)
        return discs

    def _hints(self, values: Array) -> tuple[Array, Array | None]:
        finite, vectors = np.isfinite(values), self._request.vectors
        return values[finite], None if vectors is None else vectors[:, finite].astype(complex)

    def _around(self, focus: Focus, goal: Goal) -> Fraction:
        """The radius about the target within which the patches now have every eigenvalue."""
        assert focus.target is not None
        self.patches = []
        if goal.k < MOST_INSIDE * 3 // 4:
            (outcome,) = self._prove([goal])
            if outcome.patch is not None:
                self.patches = [outcome.patch]
                proved = outcome.patch.region
                room = to_arb(proved.radius) - abs(to_acb(proved.centre) - to_acb(focus.target))
                radius = (
                    Fraction(math.nextafter(float(room.lower()), 0)) if room > 0 else Fraction(0)
                )
                if regions.covers(proved, regions.Disc(focus.target, radius)):
                    return radius
            elif isinstance(outcome.failure, Inaccurate):
                raise outcome.failure
        found = radius_holding(self._P, goal.target, goal.k, self._means.factorize)
        radius = Fraction(max(found, goal.radius))
        self._cover(regions.Disc(focus.target, radius), focus.is_real)
        return radius

    def _cover(self, region: Cell, is_real: bool) -> None:
        cover, failures = Cover(region, is_real), 0
        while cover.pending:
            cells = cover.pending[: 8 if self._workers.are_several else 1]
            progress.step(f"sparse: {len(cover.patches)} discs proved, {len(cover.pending)} to go")
            goals = [_goal_of(cell) for cell in cells]
            if self._discs_tried == 0:
                values, vectors = self._hints(self._request.values)
                goals[0] = replace(goals[0], values=values, vectors=vectors)
            for cell, outcome in zip(cells, self._prove(goals), strict=True):
                cover.settle(cell, outcome.patch)
                failures = 0 if outcome.patch else failures + 1
                if failures > _MOST_FAILURES_IN_A_ROW:
                    near = number_text(regions.circle_around(cell)[0], 3)
                    raise CertificationError(
                        f"near {near}, {outcome.failure}{_smaller_claim(cover)}"
                    )
            if (
                self._discs_tried > MOST_DISCS
                or sum(len(p.discs) for p in cover.patches) > 2 * MAX_EIGENVALUES
            ):
                raise CertificationError(
                    f"the region needs more than {MOST_DISCS} factorizations, or has more than "
                    f"{MAX_EIGENVALUES} eigenvalues{_smaller_claim(cover)}"
                )
        self.patches = cover.patches

    def _prove(self, goals: list[Goal]) -> list[Outcome]:
        jobs = [
            Job(self._P, goal, self._digits, self._means.factorize, self._request.vector_digits)
            for goal in goals
        ]
        outcomes = list(self._workers.map(prove_disc, jobs))
        self._discs_tried += len(outcomes)
        self.failure_probability += sum(outcome.failure_probability for outcome in outcomes)
        return outcomes


def _has_coarse_entries(P: MatrixPolynomial) -> bool:
    """The float64 bounds allow an exact entry one rounding, and a subnormal is further off."""
    least = Fraction(sys.float_info.min)
    return any(max(map(abs, entry)) < least for entry in rounded_entries(P).values())


def _announce(P: MatrixPolynomial, request: Request) -> None:
    """The LU's own cost depends on its fill, which is not known before it."""
    k = min(
        (request.wanted.last if request.wanted else 0) or len(request.values) or _USUAL_COUNT,
        MOST_INSIDE,
    )
    numbers = (
        P.eigenvalue_count * (1 if P.is_real else 2) * (_VECTORS_PER_VALUE * k + _VECTORS_AT_LEAST)
    )
    cost.announce(
        "the sparse proof, without its LU,",
        _SECONDS_PER_NUMBER * numbers,
        8 * numbers,
        "; ask for fewer eigenvalues",
    )


def _goal_of(cell: Cell) -> Goal:
    centre, radius = regions.circle_around(cell)
    require_in_range(centre, radius)
    return Goal(centre, radius, 0 if radius or centre else 1)


def _goal_around(values: Array, vectors: Array | None) -> Goal:
    centre = complex(*(part.min() / 2 + part.max() / 2 for part in (values.real, values.imag)))
    radius = float(np.abs(values - centre).max())
    centre = complex(centre.real) if abs(centre.imag) <= 1e-6 * (abs(centre) + radius) else centre
    return Goal(
        centre,
        float(np.abs(values - centre).max()) * (1 + 1e-3),
        len(values),
        values=values,
        vectors=vectors,
    )


def _with_the_nearest(goal: Goal, patch: Patch) -> Goal | None:
    """A wider goal, if an eigenvalue beyond the patch could be the nearest of some value."""
    known = np.array([complex(disc.centre) for disc in patch.discs])
    gaps = np.abs(np.subtract.outer(goal.values, known)).min(axis=1, initial=np.inf)
    centre, radius = regions.circle_around(patch.region)
    if not len(known) or (np.abs(goal.values - centre) + gaps <= radius).all():
        return None
    return replace(goal, radius=float((np.abs(goal.values - goal.target) + gaps).max()))


def _halves(group: Array, values: Array) -> list[Array]:
    part = values.real if np.ptp(values.real) >= np.ptp(values.imag) else values.imag
    is_low = part <= min(part.min() / 2 + part.max() / 2, np.nextafter(part.max(), -np.inf))
    return [group[is_low], group[~is_low]]


def _unfocused(
    discs: list[Disc], radius: Fraction, focus: Focus, wanted: Wanted
) -> tuple[list[Disc], regions.Region]:
    """From all the eigenvalues within ``radius`` of the focus, to what that says about P."""
    assert focus.target is not None
    if wanted.which in ("leftmost", "rightmost"):  # none lies beyond the target
        return discs, wanted.up_to(
            radius + (focus.target.re if wanted.which == "leftmost" else -focus.target.re)
        )
    if not focus.is_reversed:
        return discs, regions.Disc(focus.target, radius)
    if not radius or any(disc.radius and not disc.centre for disc in discs):
        raise CertificationError(
            "it cannot tell the infinite eigenvalues from the largest finite ones; ask for a "
            "disc or a target"
        )
    least = Fraction(math.nextafter(nearest_float(1 / radius), math.inf))
    return [disc.reciprocal() for disc in discs if disc.centre], regions.Exterior(least)


def _smaller_claim(cover: Cover) -> str:
    if not cover.patches:
        return "; ask for a smaller region, or for the few nearest to a target"
    best = max(cover.patches, key=lambda patch: len(patch.discs))
    return f"; a smaller claim would do, such as the disc {regions.rounded_inwards(best.region)!r}"


def _joined(parts: list[Modes | None], is_reversed: bool) -> Modes | None:
    kept = [part for part in parts if part is not None]
    if not kept:
        return None
    arrays = zip(*((part.values, part.right, part.left) for part in kept), strict=True)
    values, right, left = (np.concatenate(pieces, axis=-1) for pieces in arrays)
    with np.errstate(all="ignore"):
        values = np.where(values == 0, np.inf, 1 / values) if is_reversed else values
    return Modes(
        values,
        right,
        left,
        tuple(basis._replace(is_reversed=is_reversed) for part in kept for basis in part.bases),
    )
