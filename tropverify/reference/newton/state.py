"""A pair with its residual R and its correction F ≈ (BV)⁻¹ER."""

import math

import numpy as np

from tropverify.arithmetic import inverse as enclosure
from tropverify.arithmetic.arrays import Array, ldexp
from tropverify.arithmetic.balls import Ball, size
from tropverify.arithmetic.limbs import MAX_BITS
from tropverify.errors import CertificationError
from tropverify.reference.newton.coefficients import Coefficients
from tropverify.reference.newton.frame import Frame
from tropverify.reference.newton.pair import Pair
from tropverify.reference.newton.residual import Evaluation


class State:
    """R is good to about ``bits`` in the eigenvalues.

    A state that follows ``previous`` keeps its frame, and its columns of R for every block of the
    pair that has not moved at all.
    """

    def __init__(
        self, A: Coefficients, pair: Pair, bits: float, previous: "State | None" = None
    ) -> None:
        self.at = Evaluation(A, pair)
        self.frame: Frame = previous.frame if previous else Frame(self.at)
        last_columns = self.frame.Z[:, -A.n :]
        exponents = self.frame.residual_exponents(self.at)
        norms = pair.norms[pair.layout.owners]
        # How far one unit of error in the normalized residual can move an eigenvalue.
        reach = ldexp(size(last_columns[: len(norms)]).T, exponents).sum(axis=0) / norms
        guard = math.log2(np.clip(reach.max(), 1, 1e300) * A.inner_size) + 3
        self.count = math.ceil((bits + guard) / A.bits)
        if self.count * A.bits > MAX_BITS:
            raise CertificationError(f"it needs over {MAX_BITS} bits")
        moved = pair.moved_since(previous.at.pair) if previous else np.ones(len(pair.blocks), bool)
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
        return enclosure.solve(self.frame.Z, self.frame.basis(self.at), self.R)

    def _updated(self, old: Ball, moved: Array) -> Ball:
        """A column of R depends only on its own block of the pair."""
        pair = self.at.pair
        columns = np.flatnonzero(moved[pair.layout.owners])
        part = Evaluation(self.at.A, pair.part(moved))
        new = part.residual(self.count).scaled(self.frame.residual_exponents(part, columns))
        mid, rad = (array[:, : pair.layout.width].copy() for array in old)
        mid[:, columns], rad[:, columns] = new
        return pair.whole_ball(Ball(mid, rad))
