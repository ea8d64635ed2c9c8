"""T - F in the nearly diagonal form that Gershgorin's theorem takes."""

from typing import Protocol

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.balls import Ball
from tropverify.arithmetic.diagonal_form import BlockBases, DiagonalForm, nearly_diagonal
from tropverify.reference.newton.pair import Layout, Pair


class Similarities(BlockBases, Protocol):
    """Untrusted changes of basis that make the discs small. Any choice is sound."""

    def weights(self, H: Array, layout: Layout, points: Array, distances: Array) -> Array: ...


def diagonal_form(pair: Pair, F: Ball, similarities: Similarities) -> DiagonalForm | None:
    """Of T - F; None if it overflows."""
    return nearly_diagonal(
        pair.whole_blocks,
        F,
        similarities,
        lambda H, points, distances: similarities.weights(H, pair.whole_layout, points, distances),
    )
