"""What the proof for one patch needs of whoever finds its eigenvectors."""

from fractions import Fraction
from typing import NamedTuple, Protocol

from tropverify.engines.sparse.correction import NearbySolver
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.claims.regions import Region
from tropverify.kernel.problem.companion import Companion
from tropverify.kernel.sparse.pair import SparsePair
from tropverify.kernel.sparse.probes import NoBound, Probed, Stepper


class Located(NamedTuple):
    """A region, with invariant pairs (V, T) whose first ``inner`` columns belong within it.

    ``left`` is None where symmetry gives it. Without a ``Sigma`` to move them, they border.
    """

    region: Region
    right: tuple[Array, Array]
    left: tuple[Array, Array] | None
    inner: int
    reach: Fraction | None = None
    Sigma: Array | None = None
    rung: int = 0


class Finder(Protocol):
    @property
    def companion(self) -> Companion: ...

    @property
    def size(self) -> float:
        """About the moduli that matter, in the pencil's own variable."""

    def locate(self) -> Located: ...

    def stepper(self, probed: Probed, pair: SparsePair, L: Array) -> Stepper: ...

    def learn(self, failure: NoBound) -> None:
        """From probes that failed, so that the next `locate` does better."""

    def release(self) -> None:
        """The probes have succeeded, so what only served the search can go."""

    def solver(self, T: Array, gains: Array, transposed: bool) -> NearbySolver:
        """For a Newton step that shrinks the residual of each column by its gain."""
