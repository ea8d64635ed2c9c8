"""The table of the sparse engine's ways: when each applies, what it costs, and what it gives."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np
from flint import acb

from tropverify.engines.sparse import zero_crowd
from tropverify.engines.sparse.covering import DiscRun
from tropverify.engines.sparse.filtering import Aim, Encountered
from tropverify.engines.sparse.gathering import Gathering
from tropverify.engines.sparse.many_lus import MirrorFinder
from tropverify.engines.sparse.no_lu import EndFinder, has_a_diagonal_end, is_nearly_hermitian
from tropverify.engines.sparse.subspace import MOST_INSIDE
from tropverify.engines.task import Answer, Task
from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.scalars import Exact, nearest_float
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.orders import ByDistance, ByFallingModulus, ByRealPart
from tropverify.kernel.claims.regions import Box, Disc, Exterior, Region, common_box
from tropverify.kernel.claims.standing import Standing
from tropverify.kernel.problem.polynomial import MatrixPolynomial, sparse_matrices
from tropverify.kernel.sparse.patches import Patch
from tropverify.kernel.sparse.structure import Definiteness, mass_of, radius_of_zeros
from tropverify.solvers.sparse import effort
from tropverify.solvers.sparse.failures import Inaccurate, Infinities, Multiple, declining
from tropverify.solvers.sparse.focus import (
    CLAIMS,
    Focus,
    UnboundedClaim,
    focus_of,
    start_on_the_axis,
)
from tropverify.solvers.sparse.leading import is_nearly_singular, row_moduli
from tropverify.solvers.sparse.shifting import Shifting
from tropverify.solvers.triples import Triples

_ROOM = 2.0**-10  # beyond a computed value, as a part of its modulus
_USUAL_COUNT = 20  # of the eigenvalues in a region
# What part of its diagonal a mass matrix is proved to exceed. Less gives wider discs at zero.
_SHARE_OF_THE_MASS = 2.0**-7
# How far short of a crowd of zeros a proof stops, as a part of the distance from the target.
_SHORT_OF_A_CROWD = 2.0**-20


class Way(NamedTuple):
    applies: Callable[["Ways"], object]
    lus: Callable[["Ways"], float]
    """Its cost, in factorizations."""
    gives: Callable[["Ways"], Region | None]
    """The region that it has covered; None if P turns out to lack the structure that it needs."""


class Ways(Gathering):
    """Those that are left for a task, or for an ``aim`` in place of its claim."""

    finish: Callable[[Answer], Answer] | None = None
    """For a caller that has changed the problem: from an answer for that to one for its own."""

    def __init__(
        self, whole: MatrixPolynomial, task: Task, tried: list[Patch], aim: Aim | None = None
    ) -> None:
        super().__init__(whole, task, tried)
        self.claim, self.focus = None if aim else task.claim, cast(Focus | None, None)
        self.is_partial = not (aim or self.claim)
        self.aim = _aim_of(self.P, self.claim) if self.claim else aim
        with suppress(UnboundedClaim):
            self.focus = focus_of(self.P, self.claim) if self.claim else None
        self.has_a_target = self.focus is not None and self.focus.target is not None
        count = (task.claim.last if task.claim else 0) or len(task.values) or _USUAL_COUNT
        self.count = self.aim.k if self.aim else count - len(self.known) * (count > MOST_INSIDE)
        self.failures: dict[str, CertificationError] = {}
        self._untried = list(WAYS)

    def seconds(self) -> float | None:
        """Those of the cheapest that is left."""
        return min(self._costs().values(), default=None)

    def takes_no_lu(self) -> bool:
        return not WAYS[min((costs := self._costs()), key=costs.__getitem__)].lus(self)

    def attempt(self) -> Answer | None:
        """By the cheapest."""
        self._untried.remove(name := min((costs := self._costs()), key=costs.__getitem__))
        try:
            if (lus := WAYS[name].lus(self)) and len(self.kept):
                count = min(max(self.count, 1), MOST_INSIDE)
                effort.announce(self.P, count, lus, self.task.factorize)
            with declining():
                region = WAYS[name].gives(self)
                answer = None if region is None else self.certified(region)
                return self.finish(answer) if answer and self.finish else answer
        except Encountered:
            raise
        except CertificationError as error:
            self.failures[name] = error.with_traceback(None)  # its frames hold the factors
            self.evidence, self.triples = self.evidence._replace(used=(), zeros=None), []
            if isinstance(error, Multiple) and self.task.vector_digits:
                # Many copies may split off, though their vectors are then not enclosed.
                plain = replace(self.task, vector_digits=None)
                if (split := Ways(self.whole, plain, self.tried)).known:
                    vars(self).update(vars(split))
            return None

    def failure(self) -> Exception:
        """Each cause with the way that met it, and the last one's advice."""
        if not self.failures:
            claimed = self.claim.text() if self.claim else "they"
            where = "could lie anywhere in an unbounded part of the plane"
            return UnboundedClaim(f"{claimed} {where}; a large sparse problem takes {CLAIMS}")
        ways = {str(error).partition("; ")[0]: way for way, error in self.failures.items()}
        *_, last = self.failures.values()
        causes = "; ".join(f"{way}, {cause}" for cause, way in ways.items())
        advice = "".join(str(last).partition("; ")[1:])
        return last if len(ways) == 1 else CertificationError(causes + advice)

    def has_real_eigenvalues(self) -> bool:
        """Whether the mass matrix can be proved definite. The proof joins the evidence."""
        if self.evidence.mass is None:
            with suppress(CertificationError):
                proof = prove_definite(mass_of(self.P, _SHARE_OF_THE_MASS), self.task, self.tried)
                self.evidence = self.evidence._replace(mass=(_SHARE_OF_THE_MASS, proof))
        return self.evidence.mass is not None

    def _costs(self) -> dict[str, float]:
        names = [name for name in self._untried if WAYS[name].applies(self)]
        if not len(self.kept):
            return dict.fromkeys(names[:1], 0.0)
        return {n: effort.seconds(self.P, max(self.count, 0), WAYS[n].lus(self)) for n in names}


def first_answer(ways: Ways) -> Answer:
    while ways.seconds() is not None:
        if answer := ways.attempt():
            return answer
    raise ways.failure()


def prove_definite(definiteness: Definiteness, task: Task, tried: list[Patch]) -> Certificate:
    aim = Aim(ByRealPart(1), definiteness.region.re[1], stops_early=True)
    plain = Task(task.digits, factorize=task.factorize, engine=task.engine)
    try:
        return first_answer(Ways(definiteness.pencil, plain, tried, aim))[0]
    except Encountered:
        raise CertificationError("a matrix is not definite") from None


def _aim_of(P: MatrixPolynomial, claim: Claim) -> Aim | None:
    """The half-plane or the exterior that a claim is about, if it is about one."""
    first, region = claim.order.up_to(Fraction(0)) if claim.is_ranked else None, claim.region
    if isinstance(region, Disc) or (region and region.is_bounded):
        return None
    low, high = region.re if region else (None, None)
    if isinstance(first, Disc) and region is None and not first.centre and _seems_semidefinite(P):
        return Aim(ByRealPart(1), None, claim.last)
    if isinstance(first, Exterior) or (isinstance(first, Box) and first.re.count(None) == 1):
        is_cut_off = isinstance(first, Box) and (low if first.re[0] is None else high) is not None
        if not is_cut_off:
            return Aim(claim.order, None, claim.last, region)
    if isinstance(first, Disc) or (low is None and high is None):
        return None
    # Of two half-planes that hold a strip, that which lies away from the bulk of the spectrum.
    traces = [A.diagonal().sum().real for A in sparse_matrices(P)[-2:]]
    if low is not None and (high is None or traces[0] * traces[1] >= 0):
        return Aim(ByRealPart(-1), -low)
    return Aim(ByRealPart(1), high)


def _seems_semidefinite(P: MatrixPolynomial) -> bool:
    """So that the eigenvalues of least modulus are those at the left end."""
    if not is_nearly_hermitian(P):
        return False
    A, D = sparse_matrices(P)
    return bool(((A.diagonal() / D.diagonal()).real <= 0).all())


def _beside_zeros(ways: Ways) -> Region | None:
    """Where values stand for a few of very many zeros, those few are only shown to exist."""
    P, task, claim = ways.P, ways.task, ways.claim
    X = zero_crowd.null_vectors(P, task, max(claim.last if claim else 0, len(task.values)))
    if X is None or not ways.has_real_eigenvalues():
        return None
    radius = radius_of_zeros(P, mass_of(P, _SHARE_OF_THE_MASS).floor, X)
    region: Region = Disc(1j, Fraction(1, 2))  # which no real eigenvalue lies in
    ways.task = replace(task, values=task.values[~zero_crowd.are_zeros(P, task)], vectors=None)
    try:
        if claim is None and len(ways.task.values):
            region = ways.by_discs(Focus(P, is_real=True), DiscRun.near_the_values)
        elif claim and (target := claim.target.re):
            gap = Fraction(max(2 * radius, _SHORT_OF_A_CROWD * nearest_float(abs(target))))
            region = ways.by_filter(Aim(ByDistance(Exact(target)), abs(target) - gap), MirrorFinder)
    finally:
        ways.task = task
    ways.evidence = ways.evidence._replace(zeros=(X, radius))
    ways.triples.append(Triples(np.zeros(X.shape[1], dtype=complex), X, X))
    return region


def _suits_no_lu(ways: Ways) -> bool:
    if ways.aim is None or ways.task.factorize or not has_a_diagonal_end(ways.P):
        return False
    return isinstance(ways.aim.order.up_to(Fraction(0)), Exterior) or is_nearly_hermitian(ways.P)


def _filtered(ways: Ways, finder: type[EndFinder | MirrorFinder]) -> Region:
    """The aim can miss a bounded claim: the left end is not the smallest if P is indefinite."""
    assert ways.aim is not None
    region = ways.by_filter(ways.aim, finder)
    if ways.claim and ways.focus:
        (patch,) = ways.evidence.used
        standing = Standing(ways.claim, [*patch.discs, *ways.known], ways.task.digits)
        if patch.reach or not standing.is_covered_by(region, standing.not_outside()):
            raise CertificationError("the proof does not reach as far as the claim")
    return region


def _strip(ways: Ways) -> Box | None:
    """The real segment of an unbounded claim that has two bounds on Re λ."""
    region = None if ways.focus or not ways.claim else ways.claim.region
    return Box(region.re, (0, 0)) if isinstance(region, Box) and None not in region.re else None


def _on_the_axis(ways: Ways) -> Region | None:
    if not ways.has_real_eigenvalues():
        return None
    if start := start_on_the_axis(ways.claim):
        return ways.by_discs(Focus(ways.P, is_real=True), lambda run: run.along_the_axis(*start))
    return ways.by_discs(Focus(ways.P, region=_strip(ways), is_real=True), DiscRun.claimed)


def _by_discs(ways: Ways, are_many: bool = False) -> Region:
    if ways.focus is None:
        return ways.by_discs(Focus(ways.P), DiscRun.near_the_values)
    try:
        return ways.by_discs(ways.focus, lambda run: run.claimed(are_many))
    except CertificationError:
        if ways.focus.is_reversed and is_nearly_singular(ways.P, ways.task.factorize):
            raise Infinities from None
        raise


def _within_a_circle(ways: Ways) -> Region:
    """A filter takes all beyond a wide circle, and discs take what the half-plane has within it."""
    P, values = ways.P, ways.task.values[np.isfinite(ways.task.values)]
    assert ways.aim is not None
    order, rank, k = ways.aim[:3]
    if rank is None:  # any k eigenvalues show how far the first k can lie
        if len(values) < k:
            values = Shifting(P, 0j, 0.0, ways.task.factorize).converged(k)
        ranks = sorted(float(order.rank(acb(z))) + _ROOM * abs(z) for z in values.tolist())
        rank = Fraction(ranks[:k][-1])
    wide = Fraction(4 * row_moduli(P).max(initial=0) or 1)
    far = cast(Exterior, ways.by_filter(Aim(ByFallingModulus(), -wide), MirrorFinder))
    outer, triples = ways.evidence.used, ways.triples
    region = common_box(order.up_to(rank), cast(Claim, ways.claim).region or Box())
    ways.by_discs(Focus(P, region=common_box(region, Disc(0, far.radius))), DiscRun.claimed)
    ways.evidence = ways.evidence._replace(used=[*ways.evidence.used, *outer])
    ways.triples += triples
    return region


def _has_met(ways: Ways, *causes: type) -> bool:
    return any(isinstance(error, causes) for error in ways.failures.values())


WAYS = {
    "by its 1×1 blocks": Way(lambda ways: not len(ways.kept), lambda _: 0, lambda _: Box()),
    "beside a crowd of zeros": Way(
        lambda ways: (
            zero_crowd.may_be_claimed(ways.P, ways.task) and (ways.claim or ways.is_partial)
        ),
        lambda ways: 1 if zero_crowd.is_worth_a_look(ways.P, ways.task) else 1.5,
        _beside_zeros,
    ),
    "without an LU": Way(_suits_no_lu, lambda _: 0, lambda ways: _filtered(ways, EndFinder)),
    "along the real axis": Way(
        lambda ways: start_on_the_axis(ways.claim) or _strip(ways), lambda _: 1, _on_the_axis
    ),
    "by discs": Way(
        lambda ways: ways.is_partial or (ways.focus and ways.focus.region), lambda _: 1, _by_discs
    ),
    "by one disc": Way(
        lambda ways: ways.has_a_target and ways.count < MOST_INSIDE, lambda _: 1, _by_discs
    ),
    "by a filter": Way(
        lambda ways: ways.aim and not _has_met(ways, Multiple),
        lambda ways: 5 if is_nearly_hermitian(ways.P) else 30,
        lambda ways: _filtered(ways, MirrorFinder),
    ),
    "by many discs": Way(
        lambda ways: ways.has_a_target and not _has_met(ways, Inaccurate, Multiple),
        lambda _: 40,
        lambda ways: _by_discs(ways, are_many=True),
    ),
    "by discs within a circle": Way(
        lambda ways: ways.claim and ways.aim and not (ways.focus or _has_met(ways, Inaccurate)),
        lambda _: 100,
        _within_a_circle,
    ),
}
"""The cheapest that applies goes first, and of equally cheap ones the earlier."""
