"""Cut a region into cells, until each lies within a proved disc."""

from fractions import Fraction
from itertools import pairwise

from tropverify.problem.regions import Box, Disc, bounding_box, covers, squared_distance
from tropverify.reference.sparse.patches import Patch

Cell = Disc | Box


class Cover:
    """Every eigenvalue of the region lies in a ``pending`` cell or in one of the ``patches``."""

    def __init__(self, region: Cell, is_real: bool) -> None:
        self._region = region
        self.patches: list[Patch] = []
        self.pending: list[Cell] = [region]
        if is_real:
            box = bounding_box(region)
            segment = Box(box.re, (0, 0))
            self.pending = [segment] if covers(box, segment) else []

    def settle(self, cell: Cell, patch: Patch | None) -> None:
        """Take in the result for a cell, and split the cell unless that covers it."""
        if patch is not None:
            self.patches.append(patch)
        cells = [
            part
            for old in self.pending
            for part in (_split(old) if old is cell and not self._is_done(old) else [old])
        ]
        self.pending = [part for part in cells if not self._is_done(part)]

    def _is_done(self, cell: Cell) -> bool:
        region = self._region
        if (
            isinstance(region, Disc)
            and isinstance(cell, Box)
            and squared_distance(cell, region.centre) > region.radius**2
        ):
            return True
        return any(covers(patch.region, cell) for patch in self.patches)


def _split(cell: Cell) -> list[Cell]:
    """Across the longer side.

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
