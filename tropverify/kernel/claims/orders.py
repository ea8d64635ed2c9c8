"""The orders in which eigenvalues can be claimed. `claim.ORDERS` gives each its name."""

# See "What a pass asserts" in docs/proofs.md.
from fractions import Fraction
from typing import NamedTuple, Protocol

from flint import acb, arb

from tropverify.kernel.arithmetic.arb_numbers import to_acb
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.claims.regions import ORIGIN, Box, Disc, Exterior, Region, exact_text


class Order(Protocol):
    @property
    def words(self) -> str:
        """What follows "the 3 eigenvalues" in a sentence."""

    def rank(self, point: acb) -> arb:
        """A ball that holds, for every point in the ball, what the order goes by. Least first."""

    def up_to(self, rank: Fraction) -> Region:
        """A region that holds all the points of at most this rank."""


class ByDistance(NamedTuple):
    """The nearest to ``target`` first; without one, those of least modulus."""

    target: Exact | None = None

    @property
    def words(self) -> str:
        target = self.target
        return "of least modulus" if target is None else f"nearest to {exact_text(target)}"

    def rank(self, point: acb) -> arb:
        return abs(point - to_acb(self.target or ORIGIN))

    def up_to(self, rank: Fraction) -> Region:
        return Disc(self.target or ORIGIN, max(rank, Fraction(0)))


class ByFallingModulus:
    words = "of greatest modulus"

    def rank(self, point: acb) -> arb:
        return -abs(point)

    def up_to(self, rank: Fraction) -> Region:
        return Exterior(max(-rank, Fraction(0)))


class ByRealPart(NamedTuple):
    """From the left if ``sign`` is 1, and from the right if it is -1."""

    sign: int

    @property
    def words(self) -> str:
        return f"of {'least' if self.sign > 0 else 'greatest'} real part"

    def rank(self, point: acb) -> arb:
        return self.sign * point.real

    def up_to(self, rank: Fraction) -> Region:
        return Box(re=(None, rank) if self.sign > 0 else (-rank, None))
