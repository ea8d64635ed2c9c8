"""Cut a region into cells, until each lies within a proved disc."""

# See "From discs to a claim" in docs/proofs.md.
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from tropverify.kernel.claims.regions import Box, Disc, bounding_box, covers, meets

Cell = Disc | Box

# An engine splits its cells in the same way, and gives up after fewer failures than this.
_CELLS_FOR_A_DISC = 64


def is_covered(region: Cell, is_real: bool, discs: Iterable[Disc]) -> bool:
    """Whether every eigenvalue in the region lies in one of the discs."""
    cover = Cover(region, is_real)
    cover.discs += discs
    for _ in range(_CELLS_FOR_A_DISC * (len(cover.discs) + 1)):
        if cover.pending:
            cover.settle(cover.pending[-1], None)
    return not cover.pending


class Cover:
    """Every eigenvalue of the region lies in a ``pending`` cell, or in one of the ``discs``."""

    def __init__(self, region: Cell, is_real: bool) -> None:
        self._region = region
        self.discs: list[Disc] = []
        self.pending: list[Cell] = [region]
        if is_real:
            box = bounding_box(region)
            segment = Box(box.re, (0, 0))
            self.pending = [segment] if covers(box, segment) else []

    def settle(self, cell: Cell, disc: Disc | None) -> None:
        """Take in the result for a cell, and split the cell unless that covers it."""
        if disc is not None:
            self.discs.append(disc)
        cells = [
            part
            for old in self.pending
            for part in (_split(old) if old is cell and not self._is_done(old) else [old])
        ]
        self.pending = [part for part in cells if not self._is_done(part)]

    def _is_done(self, cell: Cell) -> bool:
        region = self._region
        if isinstance(region, Disc) and not meets(cell, region):
            return True
        return any(covers(disc, cell) for disc in self.discs)


def _split(cell: Cell) -> list[Cell]:
    """Cut a cell across its longer side.

    Thirds keep a cell on the real axis centred there, where it is cheap.
    """
    box = bounding_box(cell)
    (left, right), (bottom, top) = box.re, box.im
    assert left is not None and right is not None and bottom is not None and top is not None  # noqa: PT018
    if right - left >= top - bottom:
        return [Box(part, box.im) for part in _parts(left, right, 2)]
    return [Box(box.re, part) for part in _parts(bottom, top, 3 if bottom == -top else 2)]


def _parts(low: Fraction, high: Fraction, count: int) -> list[tuple[Fraction, Fraction]]:
    return list(pairwise(low + (high - low) * Fraction(j, count) for j in range(count + 1)))
