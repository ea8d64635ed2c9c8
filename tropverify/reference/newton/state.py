"""A pair with its residual R and its correction F ≈ (BV)⁻¹ER."""

import math
from functools import cached_property

import numpy as np

from tropverify.arithmetic import inverse
from tropverify.arithmetic.arrays import Array, ldexp
from tropverify.arithmetic.balls import Ball, multiply, size
from tropverify.arithmetic.limbs import MAX_BITS
from tropverify.errors import CertificationError
from tropverify.reference.newton.frame import Frame
from tropverify.reference.newton.residual import Evaluation

_GUARD_BITS = 3


class State:
    """R is good to about ``bits`` in the eigenvalues.

    If the frame is that of ``previous``, each block that has not moved keeps its columns of R,
    and of the products with Z.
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
        self.bits = self.count * A.bits
        if self.bits > MAX_BITS:
            raise CertificationError(f"it needs over {MAX_BITS} bits")
        self._moved = np.ones(len(pair.blocks), dtype=bool)
        self._kept_ZW: Ball | None = None
        if previous is not None and previous.frame is frame and previous.at.A is A:
            moved = pair.moved_since(previous.at.pair)
            self._moved = moved if moved.any() else self._moved
        if previous is None or self._moved.all():
            self.R: Ball = pair.whole_ball(at.residual(self.count).scaled(exponents))
            self._ZR: Ball = self._times(last_columns, self.R, None)
        else:
            self.R = self._updated(previous.R, self._moved)
            self._ZR = self._times(last_columns, self.R, previous._ZR)
            self._kept_ZW = vars(previous).get("_ZW")
        self.F: Array = self._ZR.mid
        for array in (self.F, *frame):  # the guesses read them, and later states rely on them
            array.flags.writeable = False
        if not np.isfinite(self.F).all():
            raise CertificationError("the spectrum spans more than the range of float64")

    def accuracy(self, blocks: Array) -> float:
        """About how many bits of these blocks are right. R shows no more than its limbs hold."""
        pair = self.at.pair
        chosen = np.flatnonzero(pair.whole(blocks[pair.layout.owners]))
        norms = pair.whole(pair.norms[pair.layout.owners])[chosen]
        roots = np.sqrt(size(self.F)[chosen][:, chosen] / norms)
        return -math.log2(np.clip((roots * roots.T).max(), 2.0**-self.bits, 1e300))

    def enclose_correction(self) -> Ball | None:
        if self.frame.Z.shape != (self.at.pair.whole_layout.width,) * 2:
            return None
        return inverse.correct(self._ZW, self._ZR)

    @cached_property
    def _ZW(self) -> Ball:
        return self._times(self.frame.Z, self.frame.basis(self.at), self._kept_ZW)

    def _times(self, Z: Array, M: Ball, old: Ball | None) -> Ball:
        """Z·M, for M with the columns of the whole pair.

        Those of unmoved blocks come from ``old``.
        """
        pair = self.at.pair
        width, twins = pair.layout.width, np.flatnonzero(pair.mirrored[pair.layout.owners])
        wanted = pair.whole((self._moved | (old is None))[pair.layout.owners]) > 0
        # If swapping the twins' rows conjugates Z, then Z·conj(m) is conj(Z·m) with them swapped.
        swap = np.concatenate([np.arange(width), twins])
        swap[twins] = width + np.arange(len(twins))
        is_symmetric = len(Z) == len(swap) and len(twins) > 0 and np.array_equal(Z[swap], Z.conj())
        columns = np.flatnonzero(wanted[:width] if is_symmetric else wanted)
        part = multiply(Z, Ball(M.mid[:, columns], M.rad[:, columns]), len(M.mid))
        if len(columns) == len(wanted):
            return part
        shape = len(Z), len(wanted)
        mid, rad = (
            (array.copy() for array in old) if old else (np.empty(shape, complex), np.empty(shape))
        )
        mid[:, columns], rad[:, columns] = part
        if is_symmetric:
            mid[:, width:], rad[:, width:] = mid[:, twins][swap].conj(), rad[:, twins][swap]
        return Ball(mid, rad)

    def _updated(self, old: Ball, moved: Array) -> Ball:
        """A column of R depends only on its own block of the pair."""
        pair = self.at.pair
        columns = np.flatnonzero(moved[pair.layout.owners])
        part = Evaluation(self.at.A, pair.part(moved))
        new = part.residual(self.count).scaled(self.frame.residual_exponents(part, moved))
        mid, rad = (array[:, : pair.layout.width].copy() for array in old)
        mid[:, columns], rad[:, columns] = new
        return pair.whole_ball(Ball(mid, rad))
