"""What a check demands of the values. Any demand is safe, since a pass states what it allowed."""

# See "What a pass asserts" in docs/proofs.md.
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.claims.claim import Claim


class Reason(IntEnum):
    """Why a value may pass without its digits."""

    ATOL = 1
    ZERO = auto()
    """Its eigenvalue is zero but for the rounding of the entries."""
    NOISE = auto()
    """Its eigenvalue is lost in the rounding of the larger ones."""
    CLUSTER = auto()
    """Rounding scatters its eigenvalue among others."""
    INFINITY = auto()


class Excuse(NamedTuple):
    """Value i passes within ``limits[i]`` of one of the marked ``eigenvalues``.

    For `Reason.INFINITY`, both must have at least that modulus. A limit of NaN excuses nothing. An
    excuse that is not granted passes no value, and only lets a failure be told well.
    """

    reason: Reason
    limits: Array
    eigenvalues: Array
    is_granted: bool = True


class Demands(NamedTuple):
    """``claim`` is None for the whole spectrum, or with ``partial`` for no claim at all."""

    claim: Claim | None = None
    partial: bool = False
    digits: Array = np.zeros(0)
    """Those that each value must have."""
    excuses: tuple[Excuse, ...] = ()
    part_digits: float = 0.0
    """Those that the real and the imaginary part must each have."""
    zeros: frozenset[int] = frozenset()
    """The positions of the eigenvalues that also count as lying at zero."""
    ties_by_errors: bool = False
    """Whether ranks tie within twice the values' largest error, as a stable solver's can."""
    divergence: bool = False
    """Whether the values are frequencies of a quadratic, which a real eigenvalue lacks."""
    rigid_modes: frozenset[int] = frozenset()
    """Eigenvalues that stand for a frequency of zero. One that is neither negative nor below the
    real axis does so in place of an eigenvalue at zero."""

    @property
    def is_whole(self) -> bool:
        return self.claim is None and not self.partial

    @property
    def atol(self) -> float:
        """The number that the user gave, or 0."""
        stated = (own.limits for own in self.excuses if own.reason == Reason.ATOL)
        return float(max((limits.max(initial=0) for limits in stated), default=0))
