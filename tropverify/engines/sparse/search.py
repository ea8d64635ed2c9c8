"""The engine's side of the proof for one patch: refine the vectors until they will do."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from flint import acb

from tropverify.engines.null_vectors import integer_null_vectors
from tropverify.engines.similarities import diagonalizing_basis, gershgorin_weights
from tropverify.engines.sparse.correction import refined, starting_pair
from tropverify.engines.sparse.finder import Finder, Located
from tropverify.engines.sparse.one_lu import DiscFinder
from tropverify.engines.sparse.subspace import MOST_INSIDE, Goal
from tropverify.engines.task import Task
from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array, ldexp, unit_columns_times
from tropverify.kernel.arithmetic.diagonal_form import Similarities
from tropverify.kernel.certificate import SPARE_DIGITS
from tropverify.kernel.messages import step
from tropverify.kernel.problem.companion import Companion
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.sparse.discs import Discs, Residual, left_parts
from tropverify.kernel.sparse.domain import Domain
from tropverify.kernel.sparse.pair import SparsePair
from tropverify.kernel.sparse.patches import Patch, PatchFindings, PatchProposal, certify_patch
from tropverify.kernel.sparse.probes import ODDS
from tropverify.solvers.sparse.failures import SMALLER_DISCS_MAY_MEND, Crowded
from tropverify.solvers.triples import Triples

SHARE_OF_ATOL = 2.0**-7  # an eigenvalue within this part of it hardly adds to a value's distance

_SHARE_OF_THE_ERROR = 2.0**-9  # a radius within this part of a value's error hardly adds to it
_DIGITS_OF_A_ROUGH_BASIS = 11
_MOST_STEPS, _MOST_STALLS = 24, 3  # more patience saves rare proofs, and delays every refusal
# What one step asks of a residual: less is not worth its limbs, and more is beyond float64.
_LEAST_GAIN, _BEST_GAIN = 0.1, 1e-11
# An eigenvalue below this part of the radius, such as a rigid-body mode, converges at its own pace.
_TINY_SHARE = 1e-4
# So many digits beyond those asked are spent on telling a tiny eigenvalue from zero.
_DIGITS_TO_GIVE_UP_ON_ZERO = 12
# The residual's own error stays this far below it, and a step aims this far past its goal.
_GUARD, _OVERSHOOT = 2.0**-5, 8
_NULL_BELOW = 1e-9  # of the radius; a smaller eigenvalue is tried as an exact zero
_JORDAN_NUDGE = 1e-10  # less leaves the vectors too near parallel, and more widens the discs

Limbed = tuple[SparsePair, int | None]


def prove_patch(
    P: MatrixPolynomial, task: Task, find: Callable[[], Finder]
) -> tuple[Patch, Triples | None]:
    search = Search(find, task)
    is_rough = (task.vector_digits or 0) <= _DIGITS_OF_A_ROUGH_BASIS
    with_basis, tiny = task.vector_digits is not None, task.atol * SHARE_OF_ATOL
    patch = certify_patch(
        P, search, task.needed_digits, with_basis=with_basis, is_rough=is_rough, tiny=tiny
    )
    return patch, search.triples if patch.region else None


def prove_disc(P: MatrixPolynomial, task: Task, goal: Goal) -> tuple[Patch, Triples | None]:
    """A job that is whole in itself, and can run in any process."""
    task = replace(task, values=goal.values, atol=0.0 if goal.is_reversed else task.atol)
    patch, triples = prove_patch(P, task, partial(DiscFinder, P, goal, task))
    if patch.failure and not isinstance(patch.failure, SMALLER_DISCS_MAY_MEND):
        raise patch.failure
    return patch, triples


class Search:
    """``triples`` are those of the last discs that were narrow enough."""

    def __init__(self, find: Callable[[], Finder], task: Task) -> None:
        self._find, self._task = find, task
        self._target = 10.0 ** -(task.digits + SPARE_DIGITS)
        self._steps = self._stalls = self._failures = 0
        self._best, self._is_probed = math.inf, False
        self._where: Located
        self.triples: Triples | None = None

    def start(self) -> PatchProposal:
        self._finder = self._find()
        return self._located()

    def improve(self, found: PatchFindings) -> PatchProposal | None:
        if found.no_bound and not self._is_probed:
            self._finder.learn(found.no_bound)
            return self._located()
        self._steps += 1
        if found.discs is not None:
            return self._sharpened(found, found.discs)
        self._failures += 1
        self._where = self._where._replace(rung=len(ODDS) - 1)  # which gives the least β
        if self._failures > _MOST_STALLS + 1 and self.triples is None:
            raise Crowded("the eigenvalues there are too ill conditioned to enclose")
        if self.triples is not None:
            return None
        return self._all_precise(found) if self._failures == 2 else self._refined(found, 1e-4, 1e-4)

    def _sharpened(self, found: PatchFindings, proved: Discs) -> PatchProposal | None:
        radius, radii = self._finder.size, proved.radii[proved.inside]
        moduli = np.abs(centres := np.array([*map(complex, proved.centres)])[proved.inside])
        at_zero = moduli <= radii
        scale_at_zero = radius * 10.0**-_DIGITS_TO_GIVE_UP_ON_ZERO
        wanted = self._shares(centres, radii) * np.where(at_zero, scale_at_zero, moduli)
        tiny = ldexp(
            np.array(self._task.atol * SHARE_OF_ATOL), -self._finder.companion.scaling.scale
        )
        wanted = np.where(moduli < tiny / 2, np.maximum(wanted, tiny / 4), wanted)
        wanted[at_zero & (found.zeros == at_zero.sum())] = np.inf
        if found.is_enough:
            self.triples = _triples(self._finder.companion, found)
        if (radii <= wanted).all():
            return self._for_the_vectors(found, proved)
        shortfall = float(np.log(np.maximum(radii / wanted, 1)).sum())
        step(f"sparse: refining, {np.log10((radii / wanted).max()):.0f} digits short")
        self._stalls += shortfall > self._best - 1
        self._best = min(self._best, shortfall)
        if self._stalls > _MOST_STALLS or self._steps >= _MOST_STEPS:
            if self.triples is None:
                raise CertificationError(
                    f"some eigenvalues do not reach {self._task.needed_digits} digits, as happens "
                    "at a highly defective one"
                )
            return None
        gains, is_tiny = np.minimum(wanted / radii, 1), moduli <= _TINY_SHARE * radius
        # A radius adds up the residual's error over all the columns.
        least = float(wanted.min()) / len(proved.centres)
        return self._refined(found, gains[~is_tiny].min(initial=1), gains.min(), least)

    def _shares(self, centres: Array, radii: Array | float) -> Array:
        """The relative radii to aim at. A disc that has no value goes by the best of the others."""
        values = ldexp(self._task.values, -self._finder.companion.scaling.scale)
        misses = (values[:, None] - centres) / np.abs(centres)
        # A small part, such as a damping, may be far more accurate than the whole value.
        is_complex = np.abs(centres.imag) > radii
        parts = np.where(is_complex, np.minimum(abs(misses.real), abs(misses.imag)), abs(misses))
        errors = np.where(abs(misses) < 1e-3, parts, np.inf).min(axis=0, initial=np.inf)
        errors = np.where(errors < 1, errors, errors.min() if (errors < 1).any() else 0)
        most = 10.0 ** -(self._task.needed_digits + SPARE_DIGITS)
        return np.asarray(np.clip(_SHARE_OF_THE_ERROR * errors, self._target, most))

    def _for_the_vectors(self, found: PatchFindings, proved: Discs) -> PatchProposal | None:
        """An eigenvector is within about β‖R‖ of its column, which is of first order."""
        error = proved.beta * found.right.R.norms()[: found.right.pair.inner_width].max(initial=0.0)
        wanted = _GUARD * 10.0 ** -(self._task.vector_digits or 0)
        if not self._task.vector_digits or error <= wanted or self._steps >= _MOST_STEPS:
            return None
        gain = (wanted / error) ** (1 if found.left and found.left.count is None else 2)
        return self._refined(found, gain, gain, wanted / proved.beta)

    def _refined(
        self, found: PatchFindings, gain: float, least_gain: float, radius: float = math.inf
    ) -> PatchProposal | None:
        """``gain`` is for the radii, which go with the product of the two sides' residuals."""
        right, left = found.right, found.left
        if not (k := right.pair.inner_width):
            return self._proposal((right.pair, right.count), None, keeps_left=True)
        power = 1 if left and left.count is None else 0.5
        most, least = (
            float(np.clip(g**power / _OVERSHOOT, _BEST_GAIN, _LEAST_GAIN)) if g < 1 else 1.0
            for g in (gain, least_gain)
        )
        aim = right.R.norms()[:k].min() * least
        count = max(self._limbs_for(right.pair, min(radius, aim)), right.count or 0)
        # An ill-conditioned eigenvalue magnifies the residual's error, which shows as a stall.
        if self._stalls or right.R.errors[:k].max() > _GUARD * aim:
            count = max(count, (right.count or 0) + 1)
        T = right.pair.T[:k, :k]
        moduli = np.abs(T.diagonal())
        gains = np.where(moduli <= max(_TINY_SHARE * self._finder.size, moduli.min()), least, most)
        solver = self._finder.solver(T, gains, False)
        pair = refined(solver, right, left_parts(right, left)[0].mid, gains, count)
        if left is None or left.count is None:
            return self._proposal((pair, count), None, keeps_left=True)
        solver = self._finder.solver(left.pair.T[:k, :k], gains, True)
        moved = refined(solver, left, right.pair.V.mid, gains, count)
        return self._proposal((pair, count), (moved, count))

    def _located(self) -> PatchProposal:
        located = self._finder.locate()
        self._where = located._replace(right=(np.zeros(0), np.zeros(0)), left=None)
        return self._started(located.right, located.left, located.inner)

    def _all_precise(self, found: PatchFindings) -> PatchProposal:
        """Where float64 is too coarse for the outer vectors, or for the left ones."""
        total, inner = len(found.right.pair.T), found.right.pair.inner_width
        is_few = total <= MOST_INSIDE

        def arrays(side: Residual) -> tuple[Array, Array]:
            if not is_few or self._where.Sigma is not None:
                return side.pair.V.mid, side.pair.T
            # In one block they need not be kept apart, which can cost much of their independence.
            Q, R = np.linalg.qr(side.pair.V.mid)
            return Q, np.linalg.solve(R.T, (R @ side.pair.T).T).T

        precise = total if is_few else inner
        left = arrays(found.left) if found.left else None
        new = self._started(arrays(found.right), left, precise)
        return new._replace(left=new.left and (new.left[0], new.right[1]))

    def _started(
        self, right: tuple[Array, Array], left: tuple[Array, Array] | None, precise: int
    ) -> PatchProposal:
        """The first ``precise`` columns go on limbs."""
        pencil = self._finder.companion.pencil
        pair = starting_pair(pencil, *right, precise)
        values = np.linalg.eigvals(right[1][:precise, :precise])
        least = max(np.abs(values).min(initial=math.inf), _TINY_SHARE * self._finder.size)
        count = self._limbs_for(pair, min(least, 1e100) * self._shares(values, 0).min(initial=1))
        return self._proposal(
            (pair, count), left and (starting_pair(pencil.transposed, *left, precise), None)
        )

    def _proposal(
        self, right: Limbed, left: Limbed | None, keeps_left: bool = False
    ) -> PatchProposal:
        return PatchProposal(
            self._finder.companion.scaling,
            self._where.region,
            self._where.reach,
            right,
            left,
            keeps_left,
            self._where.Sigma,
            self._where.rung,
            stepper_for=self._finder.stepper,
            similarities=self._similarities,
            eigenvectors=partial(disturbed_eigenvectors, self._finder.size),
            null_vectors=self._null_vectors,
        )

    def _similarities(self) -> Similarities:
        self._is_probed, where = True, self._where
        self._finder.release()
        domain = Domain(where.region, where.reach, self._finder.companion.scaling.scale)
        return similarities_within(domain, self._target)

    def _null_vectors(self, pair: SparsePair) -> tuple[Array, Array] | None:
        k, columns = pair.inner_width, self._finder.companion.scaling.columns
        _, sigma, Vh = np.linalg.svd(pair.T[:k, :k])
        null = Vh[sigma <= _NULL_BELOW * self._finder.size].conj().T
        return integer_null_vectors(pair.V.mid[: len(columns), :k] @ null, columns)

    def _limbs_for(self, pair: SparsePair, error: float) -> int:
        """So that the residual's own error stays below ``error``."""
        pencil = self._finder.companion.pencil
        largest = pencil.norms[0] + pencil.norms[1] * np.abs(pair.T).max(initial=self._finder.size)
        unit = largest * pencil.row_length * 2.0**pair.exponent * math.sqrt(pencil.size)
        bits = math.log2(min(unit, 1e100) / (_GUARD * max(error, 1e-130)))
        return max(math.ceil(bits / pair.inner.bits), 3)


def disturbed_eigenvectors(radius: float, matrix: Array) -> Array:
    """An exact Jordan block has no basis of them, and a disturbed one has."""
    noise = np.random.default_rng(0).standard_normal(matrix.shape)
    return np.asarray(np.linalg.eig(matrix + _JORDAN_NUDGE * radius * noise)[1])


def similarities_within(domain: Domain, target: float) -> Similarities:
    """They make the discs within the domain about ``target`` wide, and keep the others outside."""

    def weights(H: Array, points: Array, _: Array) -> Array:
        depths = np.array([float(domain.depth(acb(z))) for z in points.tolist()])
        room = np.where(depths > 0, np.minimum(target * np.abs(points), depths), -depths) / 8
        room, coupling = np.maximum(room, H.diagonal()), H - np.diag(H.diagonal())
        # Where no weights give every column its room, give them all the same share of it.
        for excess in 4.0 ** np.arange(60):
            eased = np.where(depths > 0, np.minimum(room * excess, depths), room * min(excess, 2))
            exponents, has_room = gershgorin_weights(coupling, eased, sweeps=12, margin=1.5)
            if has_room:
                return exponents
        return np.zeros(len(H), dtype=int)

    def noise(radii: Array) -> float:
        """Of the best column, which may belong to an eigenvalue far smaller than the rest."""
        return float(radii.max(axis=0).min())

    return Similarities(noise, partial(diagonalizing_basis, enough=0.0), weights)


def _triples(companion: Companion, found: PatchFindings) -> Triples:
    """Eigenvectors of P in float64, from the inner part of the pair."""
    (rows, columns, scale), right = companion.scaling, found.right
    n, k, L = len(rows), right.pair.inner_width, left_parts(right, found.left)[0].mid
    values, S = np.linalg.eig(right.pair.T[:k, :k])
    # The left vectors are dual to the right ones, also at a multiple eigenvalue.
    dual = np.linalg.pinv(L[:, :k].T @ right.BV.mid[:, :k] @ S).T if k else S
    x = unit_columns_times(right.pair.V.mid[:n, :k] @ S, columns)
    y = unit_columns_times(L[-n:, :k] @ dual, rows)
    return Triples(ldexp(values + 0j, scale), x, y.conj())
