"""Newton steps at rising precision, until the proof succeeds or progress ends."""

import math
from typing import Any

import numpy as np
from flint import ctx

from tropverify.arithmetic.arb_numbers import float_below
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.balls import check_arithmetic
from tropverify.arithmetic.limbs import MAX_BITS
from tropverify.display import progress
from tropverify.errors import CertificationError
from tropverify.reference.newton import gershgorin
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.guess.start import clustered_pair
from tropverify.reference.newton.guess.step import newton_step
from tropverify.reference.newton.pair import Pair
from tropverify.reference.newton.state import State

SECONDS_FOR_A_BLOCK = 3e-5
"""A block of m ill-conditioned eigenvalues takes about this long, times m³."""

_STARTING_BITS = 42
_BITS_PER_STEP = 38
_BITS_FROM_THE_PROOF = 31
_NEAR_MISS_BITS = 20
_MOST_STEPS = 60
_MOST_STALLS = 4
# A change of basis above this makes the old inverse too poor to keep.
_STALE_ABOVE = 2.0**-32


def certify(
    A: Coefficients, pair: Pair, digits: float, patience: float = math.inf
) -> tuple[list[Any], Array]:
    """Discs for the scaled problem, from an untrusted pair. Raises if there is no proof.

    ``patience`` is about how many seconds the clusters may take.
    """
    if pair.whole_layout.width != A.n * A.degree:
        raise CertificationError("there are not as many starting values as eigenvalues")
    check_arithmetic()
    target = digits * math.log2(10)
    with ctx.workprec(MAX_BITS + 128), np.errstate(all="ignore"):
        try:
            return _iterate(A, _first_state(A, pair, target, patience), target)
        except (np.linalg.LinAlgError, ZeroDivisionError):
            raise CertificationError("a step met a singular matrix") from None


def _first_state(A: Coefficients, pair: Pair, target: float, patience: float) -> State:
    progress.step("newton: first residual")
    bits = min(target, _STARTING_BITS + _BITS_PER_STEP)
    state = State(A, pair, bits)
    if pair.layout.largest > 1:
        return state
    clustered = clustered_pair(pair, state.frame, state.F, A.is_real)
    if clustered is None:
        return state
    # Most clusters are not defective, and take a tenth of the worst case.
    seconds = SECONDS_FOR_A_BLOCK / 10 * float((clustered.whole_layout.sizes**3.0).sum())
    work = f"a cluster of {clustered.layout.largest} eigenvalues"
    if seconds > patience:
        raise CertificationError(f"{work} is too large")
    progress.announce(f"newton: {work}", seconds)
    return State(A, clustered, bits)


def _iterate(A: Coefficients, state: State, target: float) -> tuple[list[Any], Array]:
    goal, best, retry_at, stalls = target, -math.inf, -math.inf, 0
    active = np.ones(len(state.at.pair.blocks), dtype=bool)
    for step in range(1, _MOST_STEPS):
        accuracy, stale = state.accuracy(active), False
        hoped_for = min(2 * accuracy, accuracy + _BITS_FROM_THE_PROOF)
        if hoped_for >= goal and accuracy >= min(retry_at, goal - 10):
            progress.step("newton: proof")
            F = state.enclose_correction()
            stale = F is None
            if F is not None:
                centres, radii = gershgorin.discs(state.at.pair, F, 2.0**-target)
                moduli = np.array([float_below(centre) for centre in centres])
                narrow = np.isfinite(radii) & (radii <= 2.0**-target * moduli)
                if narrow.all():
                    return centres, radii
                worst = float((radii / moduli).max())
                achieved = -math.log2(worst) if 0 < worst < 0.5 else 1
                retry_at = accuracy + target - achieved
                goal = _next_goal(goal, accuracy, target, achieved)
                # After a near miss, only the blocks that fell short need another step.
                near_miss = active.all() and achieved > target - _NEAR_MISS_BITS and goal == target
                active = _blocks_with(state.at.pair, ~narrow) | (not near_miss)
        stalls += accuracy < best + 2
        best = max(best, accuracy)
        if stalls > _MOST_STALLS:
            cause = "the basis is too ill conditioned" if stale else "the iteration stalled"
            raise CertificationError(cause)
        digits = max(accuracy, 0) * math.log10(2)
        progress.step(f"newton: step {step}, at about {digits:.0f} digits")
        pair, change = newton_step(state.at, state.frame, state.F, state.count + 2, active)
        bits = min(goal, max(accuracy, _STARTING_BITS) + 2 * _BITS_PER_STEP)
        state = State(A, pair, bits, None if stale or change > _STALE_ABOVE else state)
    raise CertificationError("the iteration did not converge")


def _blocks_with(pair: Pair, marked: Array) -> Array:
    """The blocks that have a marked column of the whole pair, or whose twins have."""
    return np.isin(np.arange(len(pair.blocks)), pair.whole(pair.layout.owners)[marked])


def _next_goal(goal: float, accuracy: float, target: float, achieved: float) -> float:
    """A Jordan block of size k needs k times the digits, and shows it by getting a kth of them."""
    if accuracy < goal - 10:
        return goal
    return max(goal + 32, min(2 * goal, goal * target / achieved) + 8)
