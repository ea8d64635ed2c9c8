"""Newton steps at rising precision, until the proof succeeds or progress ends."""

import math
import time

import numpy as np
from flint import ctx

from tropverify.arithmetic.arb_numbers import float_below
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.limbs import ARB_BITS
from tropverify.display import progress
from tropverify.errors import CertificationError
from tropverify.reference.newton.certificate import Certificate, certificate, check_width
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.guess.framing import frame_for
from tropverify.reference.newton.guess.similarity import Similarities
from tropverify.reference.newton.guess.start import clustered_pair
from tropverify.reference.newton.guess.step import newton_step
from tropverify.reference.newton.pair import Pair
from tropverify.reference.newton.residual import Evaluation
from tropverify.reference.newton.state import State

SECONDS_FOR_A_BLOCK = 3e-5
"""A block of m ill-conditioned eigenvalues takes about this long, times m³."""

_STARTING_BITS = 42
_BITS_PER_STEP = 38
_BITS_FROM_THE_PROOF = 31
# A residual's rounding errors are about this far below their bound.
_BITS_ONLY_A_PROOF_NEEDS = 10
_NEAR_MISS_BITS = 20
_NEARLY_THERE_BITS = 10
_LEAST_PROGRESS_BITS = 2
_LEAST_RAISE_BITS = 32
_MARGIN_BITS = 8
_SPARE_LIMBS = 2
_QUICK_SECONDS = 0.02
_POOR_START = 1e-7
_STEPS_FORESEEN = 2
_MOST_STEPS = 60
_MOST_STALLS = 4
# A change of basis above this makes the old inverse too poor to keep.
_STALE_ABOVE = 2.0**-32


def certify(
    A: Coefficients,
    pair: Pair,
    digits: float,
    patience: float = math.inf,
    *,
    is_picky: bool = False,
) -> Certificate:
    """Discs for the scaled problem, from an untrusted pair. Raises if there is no proof.

    ``patience`` is about how many seconds the clusters may take. ``is_picky`` gives up on a
    start whose errors alone make a large cluster, since a better start is at hand.
    """
    check_width(A, pair)
    target = digits * math.log2(10)
    with ctx.workprec(ARB_BITS), np.errstate(all="ignore"):
        try:
            return _iterate(A, _first_state(A, pair, target, patience, is_picky), target)
        except (np.linalg.LinAlgError, ZeroDivisionError):
            raise CertificationError("a step met a singular matrix") from None


def _first_state(
    A: Coefficients, pair: Pair, target: float, patience: float, is_picky: bool
) -> State:
    progress.step("newton: first residual")
    bits = min(target, _STARTING_BITS + _BITS_PER_STEP)
    if bits < target:
        bits -= _BITS_ONLY_A_PROOF_NEEDS
    state = state_at(A, pair, bits)
    if pair.layout.largest > 1:
        return state
    clustered = clustered_pair(state)
    if clustered is None:
        return state
    # Most clusters are not defective, and take a tenth of the worst case.
    seconds = SECONDS_FOR_A_BLOCK / 10 * float((clustered.whole_layout.sizes**3.0).sum())
    work = f"a cluster of {clustered.layout.largest} eigenvalues"
    errors = np.abs(state.F.diagonal() / pair.whole(pair.entries))
    if seconds > _QUICK_SECONDS and np.median(errors) > _POOR_START and is_picky:
        raise CertificationError("the starting values are poor")
    if seconds > patience:
        raise CertificationError(f"{work} is too large")
    progress.announce(f"newton: {work}", seconds)
    check_width(A, clustered)
    return state_at(A, clustered, bits)


def state_at(A: Coefficients, pair: Pair, bits: float, previous: State | None = None) -> State:
    """In the frame of ``previous``, or else in a new one."""
    at = Evaluation(A, pair)
    return State(at, previous.frame if previous else frame_for(at), bits, previous)


def _iterate(A: Coefficients, state: State, target: float) -> Certificate:
    goal, best, retry_at, stalls = target, -math.inf, -math.inf, 0
    active, started = np.ones(len(state.at.pair.blocks), dtype=bool), time.monotonic()
    for step in range(1, _MOST_STEPS):
        accuracy, stale = state.accuracy(active), False
        hoped_for = min(2 * accuracy, accuracy + _BITS_FROM_THE_PROOF)
        if hoped_for >= goal and accuracy >= min(retry_at, goal - _NEARLY_THERE_BITS):
            progress.step("newton: proof")
            proved = certificate(state, Similarities(2.0**-target))
            stale = proved is None
            if proved is not None:
                radii = proved.radii
                moduli = np.array([float_below(centre) for centre in proved.centres])
                narrow = np.isfinite(radii) & (radii <= 2.0**-target * moduli)
                if narrow.all():
                    return proved
                worst = float((radii / moduli).max())
                achieved = -math.log2(worst) if 0 < worst < 0.5 else 1
                retry_at = accuracy + target - achieved
                earlier, goal = goal, _next_goal(goal, accuracy, target, achieved)
                if goal > earlier:  # what lay beyond the old goal was not yet sought
                    best = min(best, earlier)
                if active.all() and achieved > target - _NEAR_MISS_BITS and goal == target:
                    active = _blocks_with(state.at.pair, ~narrow)  # only these need another step
                else:
                    active = np.ones_like(active)
        if accuracy < best + _LEAST_PROGRESS_BITS:
            stalls += 1
        best = max(best, accuracy)
        if stalls > _MOST_STALLS:
            cause = "the basis is too ill conditioned" if stale else "the iteration stalled"
            raise CertificationError(cause)
        digits = max(accuracy, 0) * math.log10(2)
        progress.step(f"newton: step {step}, at about {digits:.0f} digits")
        if step == _STEPS_FORESEEN + 1:
            seconds = (time.monotonic() - started) / _STEPS_FORESEEN
            progress.announce("newton needs more steps than most problems do, and each", seconds)
        pair, change = newton_step(
            state.at, state.frame, state.F, state.count + _SPARE_LIMBS, active
        )
        bits = min(goal, max(accuracy, _STARTING_BITS) + 2 * _BITS_PER_STEP)
        state = state_at(A, pair, bits, None if stale or change > _STALE_ABOVE else state)
    raise CertificationError("the iteration did not converge")


def _blocks_with(pair: Pair, marked: Array) -> Array:
    """The blocks that have a marked column of the whole pair, or whose twins have."""
    return np.isin(np.arange(len(pair.blocks)), pair.whole(pair.layout.owners)[marked])


def _next_goal(goal: float, accuracy: float, target: float, achieved: float) -> float:
    """A Jordan block of size k needs k times the digits, and shows it by getting a kth of them."""
    if accuracy < goal - _NEARLY_THERE_BITS:
        return goal
    return max(goal + _LEAST_RAISE_BITS, min(2 * goal, goal * target / achieved) + _MARGIN_BITS)
