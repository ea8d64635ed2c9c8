"""Choose discs that cover a bounded claim, and have each proved."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
from flint import acb

from tropverify.engines.sparse.search import SHARE_OF_ATOL, prove_disc
from tropverify.engines.sparse.subspace import Goal
from tropverify.engines.task import Task
from tropverify.engines.workers import DiscWorkers
from tropverify.errors import CertificationError, InputError
from tropverify.kernel.arithmetic.arb_numbers import midpoint, to_acb, to_arb
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import Exact, nearest_float
from tropverify.kernel.certificate import SPARE_DIGITS, Enclosure, too_wide_at_zero
from tropverify.kernel.claims import regions
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.standing import Standing
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import log2_scale_at_zero
from tropverify.kernel.sparse.certificate import reciprocals, united
from tropverify.kernel.sparse.cover import Cell, Cover
from tropverify.kernel.sparse.patches import Patch
from tropverify.limits import MAX_EIGENVALUES
from tropverify.solvers.sparse.failures import LARGEST_MODULUS, Crowded, Multiple, require_in_range
from tropverify.solvers.sparse.focus import Focus, circle_around
from tropverify.solvers.sparse.shifting import radius_holding
from tropverify.solvers.triples import Triples

MOST_DISCS = 300  # each is an LU, so a larger claim is declined

# How often a disc about the target may grow, and how many cells may fail, before it gives up.
_MOST_WIDENINGS, _MOST_FAILURES_IN_A_ROW = 5, 24
# A partial check proves larger groups in halves, since a disc's cost grows faster than its count.
_MOST_VALUES_IN_A_DISC = 60
_OTHERS_PER_VALUE = 4  # and so it does where many more eigenvalues lie among them
# A smaller disc about zero is proved only if it is so many times smaller.
_LEAST_ZOOM = 1000
# Longer segments take fewer LUs, and more steps to tell them from what lies at zero.
_GROWTH, _MOST_SEGMENTS = 6, 60


class DiscRun(DiscWorkers[Goal, tuple[Patch, Triples | None]]):
    """``patches`` are those in use, and ``triples`` has an entry for every one that was tried."""

    def __init__(self, focus: Focus, task: Task, others: Sequence[Enclosure]) -> None:
        """``others`` are eigenvalues that count towards a claim, and are known already."""
        hintless = replace(task, values=task.values[:0], vectors=None)
        super().__init__(partial(prove_disc, focus.P, hintless), task)
        self._focus, self._P, self._others = focus, focus.P, others
        self._claim = task.claim or Claim("finite")
        self.patches: list[Patch] = []
        self.triples: dict[Patch, Triples | None] = {}

    def claimed(self, by_many: bool = False) -> regions.Region:
        """A region that the patches now cover, and that has all which the claim takes in.

        The way from a target to its nearest is covered by one disc, or ``by_many``.
        """
        claim = self._claim
        focus = self._focus
        if focus.region is not None:
            self._cover(focus.region)
            self._zoomed()
            return claim.region or regions.Box()
        assert focus.target is not None
        hints = self._hints(focus.unreversed(self._task.values))
        k = max(claim.last - self._others_ahead(), 1)
        goal = Goal(complex(focus.target), 0.0, k, claim.region, focus.is_reversed, *hints)
        for _ in range(_MOST_WIDENINGS):
            radius, near = self._around(focus.target, goal, by_many), self._zoomed()
            discs = reciprocals(near) if focus.is_reversed else near
            is_all = len(near) == self._P.eigenvalue_count and not (by_many or focus.is_reversed)
            region = regions.Box() if is_all else _region_reached(claim, focus, radius)
            standing = Standing(claim, [*discs, *self._others], self._task.digits)
            if standing.is_covered_by(region, standing.not_outside()):
                return region
            known = sum(regions.covers(region, regions.Disc(*disc)) for disc in self._others)
            lacking, infinite = max(claim.last - len(discs) - known, 1), len(near) - len(discs)
            nearest = min((abs(complex(d.centre) - goal.target) for d in near), default=0.0)
            wider = nearest_float(radius) + max(nearest_float(radius) - nearest, 0) / 2
            goal = replace(goal, radius=0.0 if infinite else wider, k=goal.k + lacking + infinite)
        raise CertificationError(
            f"it found only {len(discs)} eigenvalues with {regions.rounded_inwards(region)!r}; "
            "ask for fewer, or for a disc"
        )

    def along_the_axis(self, start: Fraction, sign: int) -> regions.Region:
        """For real eigenvalues that are claimed from ``start`` on, maybe beside a crowd at zero.

        Segments that grow with their distance from zero keep that crowd well outside each disc.
        """
        given = (sign * self._task.values.real)[np.isfinite(self._task.values)]
        reached, goal = sign * start, Fraction(1.02 * given.max(initial=0.0))
        for _ in range(_MOST_SEGMENTS):
            end = min(_GROWTH * reached, goal) if goal > reached else 2 * reached
            earlier = self.patches
            self._cover(regions.Box(sorted([sign * reached, sign * end]), (0, 0)))
            self.patches, reached = earlier + self.patches, end
            region = regions.Box(sorted([start, sign * reached]))
            standing = Standing(
                self._claim, [*united(self.patches), *self._others], self._task.digits
            )
            if standing.is_covered_by(region, standing.not_outside()):
                return region
        raise CertificationError(
            f"it found too few eigenvalues with {regions.rounded_inwards(region)!r}"
        )

    def near_the_values(self) -> regions.Region:
        """The nearest eigenvalue of every value, in as few discs as will do. Gives one of those."""
        if np.isinf(self._task.values).any():
            raise InputError("the sparse engine checks finite values; leave out the infinite ones")
        values, vectors = self._hints(self._task.values)
        require_in_range(complex(np.abs(values.view(float)).max(initial=0)))
        groups = [np.arange(len(values))] if len(values) else []
        sides = [np.flatnonzero(values.imag > 0), np.flatnonzero(values.imag <= 0)]
        if all(map(len, sides)) and np.abs(values.imag).min() > 2 * max(
            np.abs(values[g] - values[g[0]]).max() for g in sides
        ):
            groups = sides  # a disc about both would take in all that lies between them
        while groups:
            small = [g for g in groups if len(g) <= _MOST_VALUES_IN_A_DISC or not np.ptp(values[g])]
            goals = [
                _goal_around(values[g], None if vectors is None else vectors[:, g]) for g in small
            ]
            failed = [g for g in groups if not any(g is other for other in small)]
            for group, goal, first in zip(small, goals, self._prove(goals), strict=True):
                wider = first.region and _with_the_nearest(goal, first)
                patch = self._prove([wider])[0] if wider else first
                if patch.region is not None:
                    self.patches.append(patch)
                elif not np.ptp(values[group]):
                    raise CertificationError(
                        f"near {number_text(values[group[0]])}, {patch.failure}"
                    )
                else:
                    failed.append(group)
            groups = [half for group in failed for half in _halves(group, values[group])]
        proved = [patch.region for patch in self.patches if patch.region]
        if not proved:
            raise InputError("none of the values is a number")
        self._zoomed()
        return next((r for r in proved if regions.covers(r, regions.Disc(0, 0))), proved[0])

    def _zoomed(self) -> list[Enclosure]:
        """The discs of all the patches, after a smaller patch about zero if its disc was wide."""
        discs = united(self.patches)
        digits, tiny = self._task.needed_digits + SPARE_DIGITS, 2 * SHARE_OF_ATOL * self._task.atol
        while (widest := too_wide_at_zero(discs, self._P, digits)) > tiny * (
            not self._focus.is_reversed
        ):
            scale = 2.0 ** min(log2_scale_at_zero(self._P), math.log2(LARGEST_MODULUS))
            others = [abs(complex(disc.centre)) / 2 for disc in discs if disc.centre]
            radius = max(2 * nearest_float(widest), min([scale, *others]))
            proved = (circle_around(patch.region)[1] for patch in self.patches if patch.region)
            if not all(radius < own / _LEAST_ZOOM for own in proved):
                break
            (patch,) = self._prove([Goal(0j, radius)])
            if patch.region is None:
                break
            self.patches.insert(0, patch)
            discs = united(self.patches)
        return discs

    def _others_ahead(self) -> int:
        """A guess at how many of the known eigenvalues the claim counts."""
        values = self._task.values[np.isfinite(self._task.values)].tolist()
        if not (values and self._others):
            return len(self._others) * (self._claim.last > _MOST_VALUES_IN_A_DISC)
        last = max(float(self._claim.order.rank(acb(z))) for z in values)
        return sum(float(self._claim.order.rank(to_acb(c))) <= last for c, _ in self._others)

    def _hints(self, values: Array) -> tuple[Array, Array | None]:
        finite, vectors = np.isfinite(values), self._task.vectors
        if vectors is None or vectors.shape[1] != len(values):  # a disc needs one for each value
            return values[finite], None
        return values[finite], vectors[:, finite].astype(complex)

    def _around(self, target: Exact, goal: Goal, by_many: bool) -> Fraction:
        """The radius about the target within which the patches now have every eigenvalue."""
        if by_many:
            found = radius_holding(self._P, goal.target, goal.k, self._task.factorize)
            self._cover(regions.Disc(target, radius := Fraction(max(found, goal.radius))))
            return radius
        (patch,) = self.patches = self._prove([goal])
        if not isinstance(patch.region, regions.Disc):
            raise patch.failure or CertificationError()
        offset = abs(to_acb(patch.region.centre) - to_acb(target))
        room = float((to_arb(patch.region.radius) - offset).lower())
        return Fraction(math.nextafter(room, 0) if room > 0 else 0)

    def _cover(self, region: Cell) -> None:
        cover, failures, self.patches = Cover(region, self._focus.is_real), 0, []
        while cover.pending:
            cells = cover.pending[: 8 if self.are_several else 1]
            step(f"sparse: {len(self.patches)} discs proved, {len(cover.pending)} to go")
            goals = [_goal_of(cell) for cell in cells]
            if not self.triples:
                values, vectors = self._hints(self._task.values)
                goals[0] = replace(goals[0], values=values, vectors=vectors)
            for cell, patch in zip(cells, self._prove(goals), strict=True):
                cover.settle(cell, patch.region if isinstance(patch.region, regions.Disc) else None)
                self.patches += [patch] if patch.region else []
                failures = 0 if patch.region else failures + 1
                if isinstance(patch.failure, Multiple) or failures > _MOST_FAILURES_IN_A_ROW:
                    near = number_text(circle_around(cell)[0], 3)
                    raise Crowded(f"near {near}, {patch.failure}{self._smaller_claim()}")
            count = sum(len(patch.discs) for patch in self.patches)
            if len(self.triples) > MOST_DISCS or count > 2 * MAX_EIGENVALUES:
                raise CertificationError(
                    f"the region needs more than {MOST_DISCS} factorizations, or has more than "
                    f"{MAX_EIGENVALUES} eigenvalues{self._smaller_claim()}"
                )

    def _prove(self, goals: list[Goal]) -> list[Patch]:
        proved = dict(self.map(goals))
        self.triples |= proved
        return list(proved)

    def _smaller_claim(self) -> str:
        best = max(self.patches, key=lambda patch: len(patch.discs), default=None)
        if best is None or best.region is None:
            return "; ask for a smaller region, or for the few nearest to a target"
        return (
            f"; a smaller claim would do, such as the disc {regions.rounded_inwards(best.region)!r}"
        )


def _region_reached(claim: Claim, focus: Focus, radius: Fraction) -> regions.Region:
    """Where P has no other eigenvalues, if the focus has none within ``radius`` of its target."""
    assert focus.target is not None
    if focus.is_reversed:
        return regions.Exterior(Fraction(math.nextafter(nearest_float(1 / radius), math.inf)))
    # The target has the least rank that an eigenvalue could have.
    first = claim.order.rank(to_acb(focus.target))
    return claim.order.up_to((0 if first.contains(0) else midpoint(first)) + radius)


def _goal_of(cell: Cell) -> Goal:
    centre, radius = circle_around(cell)
    require_in_range(centre, radius)
    return Goal(centre, radius, 0 if radius or centre else 1)


def _goal_around(values: Array, vectors: Array | None) -> Goal:
    centre = complex(*(part.min() / 2 + part.max() / 2 for part in (values.real, values.imag)))
    radius = float(np.abs(values - centre).max())
    centre = complex(centre.real) if abs(centre.imag) <= 1e-6 * (abs(centre) + radius) else centre
    radius = float(np.abs(values - centre).max()) * (1 + 1e-3)
    most = _OTHERS_PER_VALUE * (len(values) + 4) if radius else None
    return Goal(centre, radius, len(values), values=values, vectors=vectors, most=most)


def _with_the_nearest(goal: Goal, patch: Patch) -> Goal | None:
    """A wider goal, if an eigenvalue beyond the patch could be the nearest of some value."""
    known = np.array([complex(disc.centre) for disc in patch.discs])
    gaps = np.abs(np.subtract.outer(goal.values, known)).min(axis=1, initial=np.inf)
    centre, radius = circle_around(patch.region or regions.Disc(0, 0))
    if not len(known) or (np.abs(goal.values - centre) + gaps <= radius).all():
        return None
    return replace(goal, radius=float((np.abs(goal.values - goal.target) + gaps).max()))


def _halves(group: Array, values: Array) -> list[Array]:
    part = values.real if np.ptp(values.real) >= np.ptp(values.imag) else values.imag
    is_low = part <= min(part.min() / 2 + part.max() / 2, np.nextafter(part.max(), -np.inf))
    return [group[is_low], group[~is_low]]
