"""A pair with its residual R and its correction F ≈ (BV)⁻¹ER."""

import math

import numpy as np

from tropverify.arithmetic import inverse
from tropverify.arithmetic.arrays import Array, ldexp
from tropverify.arithmetic.balls import Ball, size
from tropverify.arithmetic.limbs import MAX_BITS
from tropverify.errors import CertificationError
from tropverify.reference.newton.frame import Frame
from tropverify.reference.newton.residual import Evaluation

_GUARD_BITS = 3


class State:
    """R is good to about ``bits`` in the eigenvalues.

    If the frame is that of ``previous``, each block that has not moved keeps its columns of R.
    """

    def __init__(
        self, at: Evaluation, frame: Frame, bits: float, previous: "State | None" = None
    ) -> None:
        self.at, self.frame = at, frame
        A, pair = at.A, at.pair
        last_columns = self.frame.Z[:, -A.n :]
        exponents = self.frame.residual_exponents(self.at)
        norms = pair.norms[pair.layout.owners]
        # How far one unit of error in the normalized residual can move an eigenvalue.
        reach = ldexp(size(last_columns[: len(norms)]).T, exponents).sum(axis=0) / norms
        guard = math.log2(np.clip(reach.max(), 1, 1e300) * A.inner_size) + _GUARD_BITS
        self.count = math.ceil((bits + guard) / A.bits)
        if self.count * A.bits > MAX_BITS:
            raise CertificationError(f"it needs over {MAX_BITS} bits")
        moved = np.ones(len(pair.blocks), dtype=bool)
        if previous is not None and previous.frame is frame and previous.at.A is A:
            moved = pair.moved_since(previous.at.pair)
        if previous is None or moved.all() or not moved.any():
            self.R: Ball = pair.whole_ball(self.at.residual(self.count).scaled(exponents))
            self.F: Array = last_columns @ self.R.mid
        else:
            self.R = self._updated(previous.R, moved)
            self.F, columns = previous.F.copy(), pair.whole(moved[pair.layout.owners]) > 0
            self.F[:, columns] = last_columns @ self.R.mid[:, columns]
        if not np.isfinite(self.F).all():
            raise CertificationError("the spectrum spans more than the range of float64")

    def accuracy(self, blocks: Array) -> float:
        """About how many bits of these blocks are right."""
        pair = self.at.pair
        chosen = np.flatnonzero(pair.whole(blocks[pair.layout.owners]))
        norms = pair.whole(pair.norms[pair.layout.owners])[chosen]
        roots = np.sqrt(size(self.F)[chosen][:, chosen] / norms)
        return -math.log2(np.clip((roots * roots.T).max(), 2.0**-MAX_BITS, 1e300))

    def enclose_correction(self) -> Ball | None:
        return inverse.solve(self.frame.Z, self.frame.basis(self.at), self.R)

    def _updated(self, old: Ball, moved: Array) -> Ball:
        """A column of R depends only on its own block of the pair."""
        pair = self.at.pair
        columns = np.flatnonzero(moved[pair.layout.owners])
        part = Evaluation(self.at.A, pair.part(moved))
        new = part.residual(self.count).scaled(self.frame.residual_exponents(part, moved))
        mid, rad = (array[:, : pair.layout.width].copy() for array in old)
        mid[:, columns], rad[:, columns] = new
        return pair.whole_ball(Ball(mid, rad))
