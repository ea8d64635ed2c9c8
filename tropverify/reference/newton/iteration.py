"""Newton steps at rising precision, until the proof succeeds or progress ends."""

import math
from typing import Any

import numpy as np
from flint import ctx

from tropverify import progress
from tropverify.arb_numbers import float_below
from tropverify.arrays import Array, ldexp
from tropverify.errors import CertificationError
from tropverify.reference.newton import enclosure, gershgorin
from tropverify.reference.newton.balls import Ball, size
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.frame import Frame
from tropverify.reference.newton.limbs import MAX_BITS
from tropverify.reference.newton.pair import Pair
from tropverify.reference.newton.residual import Evaluation
from tropverify.reference.newton.start import clustered_pair
from tropverify.reference.newton.step import newton_step

_STARTING_BITS = 42
_BITS_PER_STEP = 38
_MOST_STEPS = 60
_MOST_STALLS = 4
# A change of basis above this makes the old inverse too poor to keep.
_STALE_ABOVE = 2.0**-32


class _State:
    """A pair with its residual R and correction F ≈ (BV)⁻¹ER, good to ``bits`` in eigenvalues."""

    def __init__(self, A: Coefficients, pair: Pair, frame: Frame | None, bits: float) -> None:
        self.at = Evaluation(A, pair)
        self.frame = frame or Frame(self.at)
        last_columns = self.frame.Z[:, -A.n :]
        exponents = self.frame.residual_exponents(self.at)
        norms = pair.norms[pair.layout.owners]
        # How far one unit of error in the normalized residual can move an eigenvalue.
        reach = ldexp(size(last_columns[: len(norms)]).T, exponents).sum(axis=0) / norms
        guard = math.log2(np.clip(reach.max(), 1, 1e300) * A.inner_size) + 2
        self.count = math.ceil((bits + guard) / A.bits)
        if self.count * A.bits > MAX_BITS:
            raise CertificationError(f"it needs over {MAX_BITS} bits")
        self.R = pair.whole_ball(self.at.residual(self.count).scaled(exponents))
        self.F = last_columns @ self.R.mid
        if not np.isfinite(self.F).all():
            raise CertificationError("the spectrum spans more than the range of float64")
        roots = np.sqrt(size(self.F) / pair.whole(norms))
        self.accuracy = -math.log2(np.clip((roots * roots.T).max(), 2.0**-MAX_BITS, 1e300))

    def enclose_correction(self) -> Ball | None:
        return enclosure.solve(self.frame.Z, self.frame.basis(self.at), self.R)


def certify(A: Coefficients, pair: Pair, digits: int) -> tuple[list[Any], Array]:
    """Discs for the scaled problem, from an untrusted pair. Raises if there is no proof."""
    if pair.whole_layout.width != A.n * A.degree:
        raise CertificationError("there are not as many starting values as eigenvalues")
    target = digits * math.log2(10)
    with ctx.workprec(MAX_BITS + 128), np.errstate(all="ignore"):
        try:
            return _iterate(A, _first_state(A, pair, target), target)
        except (np.linalg.LinAlgError, ZeroDivisionError):
            raise CertificationError("a step met a singular matrix") from None


def _first_state(A: Coefficients, pair: Pair, target: float) -> _State:
    progress.step("newton: first residual")
    bits = min(target, _STARTING_BITS + _BITS_PER_STEP)
    state = _State(A, pair, None, bits)
    if pair.layout.largest > 1:
        return state
    clustered = clustered_pair(pair, state.frame, state.F, A.is_real)
    return state if clustered is None else _State(A, clustered, None, bits)


def _iterate(A: Coefficients, state: _State, target: float) -> tuple[list[Any], Array]:
    goal, best, retry_at, stalls = target, -math.inf, -math.inf, 0
    for step in range(1, _MOST_STEPS):
        accuracy, stale = state.accuracy, False
        hoped_for = min(2 * accuracy, accuracy + _BITS_PER_STEP - 6)
        if hoped_for >= goal and accuracy >= min(retry_at, goal - 10):
            progress.step("newton: proof")
            F = state.enclose_correction()
            stale = F is None
            if F is not None:
                centres, radii = gershgorin.discs(state.at.pair, F, 2.0**-target)
                moduli = np.array([float_below(centre) for centre in centres])
                if (radii <= 2.0**-target * moduli).all():
                    return centres, radii
                worst = float((radii / moduli).max())
                achieved = -math.log2(worst) if 0 < worst < 0.5 else 1
                retry_at = accuracy + target - achieved
                goal = _next_goal(goal, accuracy, target, achieved)
        stalls += accuracy < best + 2
        best = max(best, accuracy)
        if stalls > _MOST_STALLS:
            cause = "the basis is too ill conditioned" if stale else "the iteration stalled"
            raise CertificationError(cause)
        progress.step(
            f"newton: step {step}, at about {max(accuracy, 0) * math.log10(2):.0f} digits"
        )
        pair, change = newton_step(state.at, state.frame, state.F, state.count + 2)
        frame = None if stale or change > _STALE_ABOVE else state.frame
        bits = min(goal, max(accuracy, _STARTING_BITS) + 2 * _BITS_PER_STEP)
        state = _State(A, pair, frame, bits)
    raise CertificationError("the iteration did not converge")


def _next_goal(goal: float, accuracy: float, target: float, achieved: float) -> float:
    """A Jordan block of size k needs k times the digits, and shows it by getting a kth of them."""
    if accuracy < goal - 10:
        return goal
    return max(goal + 32, min(2 * goal, goal * target / achieved) + 8)
