"""Drive the proof of one disc: find vectors, probe, and refine until the discs are small."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.display import progress
from tropverify.errors import CertificationError
from tropverify.problem.companion import Companion
from tropverify.reference.guess.null_vectors import integer_null_vectors
from tropverify.reference.sparse.certificate import (
    Certificate,
    Side,
    certificate,
    left_parts,
    moved_bound,
)
from tropverify.reference.sparse.guess.correction import BorderedSolver, refined, starting_pair
from tropverify.reference.sparse.guess.similarity import Similarities
from tropverify.reference.sparse.guess.subspace import MOST_INSIDE, Choice, Subspace
from tropverify.reference.sparse.pair import Pair
from tropverify.reference.sparse.probes import Bordered, Bound, NoBound, Odds, Solver
from tropverify.reference.zeros import least_multiplicity
from tropverify.solvers.sparse.failures import Crowded, Inaccurate

# Each has a failure probability below 2^-109. The later ones tolerate more rounding.
ODDS = (Odds(4, 2.0**-14), Odds(8, 2.0**-7.25), Odds(22, 2.0**-2.85))

_MOST_DRAWS = 12
_MOST_STEPS = 24
_MOST_STALLS = 3
_LEAST_GAIN, _BEST_GAIN = 1e-2, 1e-11
_TINY_SHARE = 1e-4
_DIGITS_TO_GIVE_UP_ON_ZERO = 12
_GUARD = 2.0**-5
_OVERSHOOT = 8
_NULL_BELOW = 1e-9

Prober = Callable[[Bordered, Odds, Solver, Callable[[list[float]], bool]], Bound | NoBound]


class Found(NamedTuple):
    proved: Certificate
    companion: Companion
    null_vectors: tuple[Array, Array] | None
    left_vectors: Array


class Search:
    """``probe`` is `inverse_bound`, by way of whoever adds up the failure probabilities."""

    def __init__(
        self, subspace: Subspace, digits: float, vector_digits: float, probe: Prober
    ) -> None:
        self._subspace, self._digits, self._probe = subspace, digits, probe
        self._vector_digits, self._odds = vector_digits, 0

    def run(self) -> Found:
        for _ in range(_MOST_DRAWS):
            choice = self._subspace.choose()
            V, T = self._subspace.right(choice)
            left = self._subspace.left(choice, V, T)
            self._start(choice, (V, T), left, choice.inner)
            del V, left
            outcome = self._probed()
            if isinstance(outcome, Bound):
                self._subspace.release()
                return self._sharpened(outcome)
            self._subspace.add(outcome.last)
        raise Crowded("the eigenvectors there could not all be found")

    def _start(
        self,
        choice: Choice,
        right: tuple[Array, Array],
        left: tuple[Array, Array] | None,
        precise: int,
    ) -> None:
        self._choice, pencil = choice, self._subspace.shifted.pencil
        pair = starting_pair(pencil, *right, precise)
        moduli = np.abs(np.linalg.eigvals(right[1][:precise, :precise]))
        least = max(moduli.min(initial=math.inf), _TINY_SHARE * choice.radius)
        self._right = Side(
            pencil, pair, self._limbs_for(pair, min(least, 1e100) * 10.0**-self._digits)
        )
        self._left = left and Side(
            pencil.transposed, starting_pair(pencil.transposed, *left, precise), None
        )

    def _probed(self) -> Bound | NoBound:
        shifted, (L, Z) = self._subspace.shifted, left_parts(self._right, self._left)
        bordered = Bordered(
            shifted.pencil, self._right.BV.mid, Z.mid, shifted.sigma, self._choice.radius
        )
        solver = BorderedSolver(shifted, bordered, self._right.pair, L.mid)
        expected = math.ceil(20 / -math.log2(self._choice.rate))

        def keep_going(tails: list[float]) -> bool:
            progress.step(f"sparse: probing the disc, term {len(tails)} of about {expected}")
            is_growing = (
                len(tails) > 8 and tails[-1] > tails[-2] > tails[-3] and tails[-1] > 30 * min(tails)
            )
            return not is_growing and len(tails) < 3 * expected + 20

        while True:
            outcome = self._probe(bordered, ODDS[self._odds], solver, keep_going)
            if isinstance(outcome, Bound) or not outcome.is_rounding:
                return outcome
            if self._odds + 1 == len(ODDS):
                raise Inaccurate
            self._odds += 1

    def _sharpened(self, bound: Bound) -> Found:
        shifted, radius = self._subspace.shifted, self._choice.radius
        guess = Similarities(10.0**-self._digits, shifted.sigma, radius)
        best, stalls, failures, settled = math.inf, 0, 0, None
        for step in range(_MOST_STEPS):
            if step and moved_bound(bound, self._right, self._left) is None:
                outcome = self._probed()
                bound = outcome if isinstance(outcome, Bound) else bound
            proved = certificate(bound, self._right, self._left, guess)
            if proved is None:
                failures += 1
                if failures > _MOST_STALLS + 1:
                    raise Crowded("the eigenvalues there are too ill conditioned to enclose")
                if failures == 2:
                    self._make_all_precise()
                else:
                    self._refine(1e-4, 1e-4)
                continue
            points = np.array([complex(c) for c in proved.centres])[proved.inside]
            radii, moduli = proved.radii[proved.inside], np.abs(points)
            at_zero = moduli <= radii
            zeros = self._null_vectors() if at_zero.any() else None
            found = Found(
                proved, shifted.companion, zeros, left_parts(self._right, self._left)[0].mid
            )
            wanted = guess.target * np.where(
                at_zero, radius * 10.0**-_DIGITS_TO_GIVE_UP_ON_ZERO, moduli
            )
            if zeros and least_multiplicity(shifted.P, *zeros) == at_zero.sum():
                wanted[at_zero] = np.inf
            if (radii <= wanted).all():
                return self._with_good_vectors(found, guess)
            if (radii <= np.where(at_zero, guess.target * radius, wanted)).all():
                settled = found
            shortfall = float(np.log(np.maximum(radii / wanted, 1)).sum())
            progress.step(f"sparse: refining, {np.log10((radii / wanted).max()):.0f} digits short")
            stalls, best = stalls + (shortfall > best - 1), min(best, shortfall)
            if stalls > _MOST_STALLS:
                break
            gains, is_tiny = np.minimum(wanted / radii, 1), moduli <= _TINY_SHARE * radius
            # A radius adds up the residual's error over all the columns.
            least = float(wanted.min()) / len(proved.centres)
            self._refine(gains[~is_tiny].min(initial=1), gains.min(), least)
        if settled is None:
            raise CertificationError(
                f"some eigenvalues do not reach {self._digits:.0f} digits, as happens at a highly "
                "defective one"
            )
        return settled

    def _null_vectors(self) -> tuple[Array, Array] | None:
        pair, companion = self._right.pair, self._subspace.shifted.companion
        k = pair.inner_width
        _, sigma, Vh = np.linalg.svd(pair.T[:k, :k])
        null = Vh[sigma <= _NULL_BELOW * self._choice.radius].conj().T
        return integer_null_vectors(
            pair.V.mid[: companion.P.n, :k] @ null, companion.scaling.columns
        )

    def _with_good_vectors(self, found: Found, guess: Similarities) -> Found:
        """An eigenvector is within about β‖R‖ of its column, which is of first order."""
        for _ in range(_MOST_STEPS if self._vector_digits else 0):
            proved, k = found.proved, self._right.pair.inner_width
            error = proved.beta * proved.right.R.norms()[:k].max(initial=0.0)
            if error <= (wanted := _GUARD * 10.0**-self._vector_digits):
                break
            gain = (
                wanted / error if self._left and self._left.count is None else (wanted / error) ** 2
            )
            self._refine(gain, gain, wanted / proved.beta)
            better = certificate(proved.bound, self._right, self._left, guess)
            if better is None or not _is_no_wider(better, proved):
                break
            found = found._replace(proved=better)
        return found

    def _refine(self, gain: float, least_gain: float, radius: float = math.inf) -> None:
        """``gain`` is for the radii, which go with the product of the two sides' residuals."""
        shifted, right, left = self._subspace.shifted, self._right, self._left
        if not right.pair.inner_width:
            return
        power = 1 if left and left.count is None else 0.5
        gains = [
            float(np.clip(g**power / _OVERSHOOT, _BEST_GAIN, _LEAST_GAIN)) if g < 1 else 1.0
            for g in (gain, least_gain)
        ]
        least = right.R.norms()[: right.pair.inner_width].min()
        count = max(self._limbs_for(right.pair, min(radius, least * gains[1])), right.count or 0)
        errors = right.R.errors[: right.pair.inner_width]
        if errors.max() > _GUARD * least * gains[1]:
            count = max(count, (right.count or 0) + 1)
        pair = refined(shifted, right, left_parts(right, left)[0].mid, gains[0], gains[1], count)
        if left and left.count is not None:
            moved = refined(shifted.transposed(), left, right.pair.V.mid, gains[0], gains[1], count)
            self._left = Side(left.pencil, moved, count)
        self._right = Side(right.pencil, pair, count)

    def _make_all_precise(self) -> None:
        """Where float64 is too coarse for the outer vectors, or for the left ones."""
        right, left, choice = self._right, self._left, self._choice
        is_few = choice.total <= MOST_INSIDE

        def arrays(pair: Pair) -> tuple[Array, Array]:
            if not is_few:
                return pair.V.mid, pair.T
            # In one block they need not be kept apart, which can cost much of their independence.
            Q, R = np.linalg.qr(pair.V.mid)
            return Q, np.linalg.solve(R.T, (R @ pair.T).T).T

        self._start(
            choice,
            arrays(right.pair),
            arrays(left.pair) if left else None,
            choice.total if is_few else choice.inner,
        )
        self._left = self._left and Side(self._left.pencil, self._left.pair, self._right.count)

    def _limbs_for(self, pair: Pair, error: float) -> int:
        """So that the residual's own error stays below ``error``."""
        pencil, shifted = self._subspace.shifted.pencil, self._subspace.shifted
        largest = pencil.norms[0] + pencil.norms[1] * (abs(shifted.sigma) + self._choice.radius)
        unit = largest * pencil.row_length * 2.0**pair.exponent * math.sqrt(pencil.size)
        bits = math.log2(min(unit, 1e100) / (_GUARD * max(error, 1e-130)))
        return max(math.ceil(bits / pair.inner.bits), 3)


def _is_no_wider(new: Certificate, old: Certificate) -> bool:
    def widths(proved: Certificate) -> Array:
        moduli = np.abs([complex(centre) for centre in proved.centres])
        return np.sort(np.minimum(proved.radii / moduli, 1)[proved.inside])

    return bool(new.inside.sum() == old.inside.sum() and (widths(new) <= widths(old)).all())
