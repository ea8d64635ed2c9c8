"""Choose the shift and the scale of λ: at the target, unless an eigenvalue lies too near it."""

import math
import sys
from contextlib import suppress

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.sparse.equilibration import typical_scale
from tropverify.solvers.sparse.factors import Factorize
from tropverify.solvers.sparse.failures import SingularShift, require_in_range
from tropverify.solvers.sparse.krylov import Krylov
from tropverify.solvers.sparse.shifted import Shifted

_MOST_CHANGES = 10  # each may be an LU
_FIRST_OFFSET = 2.0**-24  # of the scale, while nothing is known of the spectrum
_OFFSET = 2.0**-5
"""Of the reach, when the shift must leave the target."""

_TOO_NEAR = 2.0**-17  # of the reach; a nearer eigenvalue swamps the others in every solve
_NEARLY_SINGULAR = 1e13  # with a larger inverse, the shift lies on an eigenvalue
_NEGLIGIBLE_BITS = 24  # below P's scale; a Jordan block at zero is rounded by about as much
_SCALE_SLACK = 3  # bits by which the scale may be off before the search starts again
_NEXT_OFFSET = -1.37  # to the other side, and by no round factor
_WIDEST_MOVE = 2.0**14  # Ritz values from so near an eigenvalue tell nothing farther off
_MOST_MOVES = 8  # of the shift towards a far eigenvalue; each is an LU
_STEP = 0.9  # of the way to the nearest Ritz value; all of it could overshoot
_SOLVES = 100  # for a look from one shift
_MOST_SOLVES = 400  # further ones, where that look shows convergence
_CONVERGED = 1e-4  # a residual that places an eigenvalue well enough to choose a radius


class Shifting:
    """Holds the present `Shifted`, and replaces it when Ritz values show a better one."""

    def __init__(
        self,
        P: MatrixPolynomial,
        target: complex,
        radius: float,
        factorize: Factorize | None,
    ) -> None:
        self._P, self._target, self._factorize = P, target, factorize
        self._changes, self._offset = 0, 0.0
        require_in_range(target, radius)
        if radius or not target or _log2(abs(target)) > typical_scale(P) - _NEGLIGIBLE_BITS:
            self._start(abs(target) + radius, radius)
            return
        # So small a target may stand for a zero, and then says nothing of the scale.
        with suppress(CertificationError):
            self._start(abs(target), 0.0)
            if self.shifted.inverse_norm <= _NEARLY_SINGULAR:
                return
        self._offset = 0.0
        self._start(0.0, 0.0)

    def _start(self, known: float, radius: float) -> None:
        """``known`` is about the moduli that are wanted, or zero if that is not known."""
        self._scale = _log2(known) if known else typical_scale(self._P)
        power = 1 if known else 1 / min(self._P.degree, 2)
        self._first_offset = -radius * _OFFSET or -(2.0**self._scale) * _FIRST_OFFSET**power
        self.shifted = self._factored()
        if self.shifted.inverse_norm > _NEARLY_SINGULAR:
            self._offset = self._offset * 2**6 or self._first_offset
            self.shifted = self._factored()
        elif not known:
            self.shifted = self.shifted.rescaled(self.shifted.scale_of_the_nearest())

    def scout(self, solves: int, capacity: int) -> Krylov:
        """A new basis at the present shift, after a first look of so many solves."""
        krylov = Krylov(self.shifted, capacity)
        krylov.extend(solves)
        return krylov

    def converged(self, count: int) -> Array:
        """The nearest Ritz values, after about as many solves as so many take to converge."""
        return self.scout(6 * count + 40, 6 * count + 60).ritz().values[: 2 * count + 4]

    def improve(self, values: Array, reach: float) -> bool:
        """``values`` are Ritz values, and the wanted ones lie within ``reach`` of the target."""
        if self._changes >= _MOST_CHANGES or not 0 < reach < 1e300:
            return False
        nearest = float(np.abs(values - self.shifted.shift).min())
        # Rigid-body modes of a quadratic are nearly defective, and their nearness counts twice.
        power = 1 / min(self._P.degree, 2) if self._offset else 1
        too_near = nearest < reach * _TOO_NEAR**power
        if too_near or abs(self._offset) > reach:
            size = min(reach * _OFFSET, _WIDEST_MOVE * (abs(self._offset) or math.inf))
            is_there = 0.5 < abs(self._offset) / size < 2
            self._offset = self._offset * _NEXT_OFFSET if is_there else -size
            self._scale = _log2(abs(self._target) + size / _OFFSET)
            self.shifted = self._factored()
        elif abs(
            (scale := _log2(abs(self._target) + reach)) - self.shifted.scale
        ) > _SCALE_SLACK * (1 if self._P.degree > 1 else 6):
            self.shifted = self.shifted.rescaled(scale)
        else:
            return False
        self._changes += 1
        return True

    def fit_scale(self, reach: float) -> None:
        """Rescale λ so that the wanted eigenvalues are near one, and leave the rows and columns."""
        scale = _log2(abs(self._target) + reach)
        if abs(scale - self.shifted.scale) > 1:
            self.shifted = self.shifted.rescaled(scale, anew=False)

    def _factored(self) -> Shifted:
        vars(self).pop("shifted", None)  # one LU at a time
        for _ in range(4):
            try:
                return Shifted(self._P, self._target + self._offset, self._scale, self._factorize)
            except SingularShift as error:
                reason = str(error)
                self._offset = self._offset * _NEXT_OFFSET * 2**4 or self._first_offset
        suspect = "factorize may be at fault, or P" if self._factorize else "the polynomial may be"
        raise CertificationError(f"{reason} at every λ that was tried; {suspect} singular")


def radius_holding(
    P: MatrixPolynomial, target: complex, k: int, factorize: Factorize | None
) -> float:
    """Walk the shift towards the nearest Ritz value, until Arnoldi converges there."""
    point = target
    for _ in range(_MOST_MOVES):
        krylov = Shifting(P, point, 0.0, factorize).scout(_SOLVES, _MOST_SOLVES + _SOLVES)
        ritz = krylov.ritz()
        if ritz.residuals[0] <= _CONVERGED:
            krylov.extend(min(4 * k, _MOST_SOLVES - _SOLVES))
            ritz = krylov.ritz()
        values = ritz.values
        distances = np.sort(np.abs(values[ritz.residuals <= _CONVERGED] - target))
        if len(distances) > k:
            return float(distances[k] + (distances[k] - distances[0]) / 100)
        if len(distances) > _SOLVES // 2:
            return float(distances[0] + (distances[-1] - distances[0]) * (k + 1) / len(distances))
        if not np.isfinite(values[0]):
            break
        move = _STEP * (values[0] - point)
        point += move.real if P.is_real and abs(move.imag) < abs(move) / 10 else move
    raise CertificationError("too many eigenvalues are about equally far from the target")


def _log2(size: float) -> int:
    return round(math.log2(min(max(size, math.ulp(0.0)), sys.float_info.max)))
