"""What a claim means, by brute force in exact rationals. Nothing here comes from tropverify."""

import math
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

EPS = Fraction(1, 2**52)
FAR = Fraction(10) ** 500
_BITS = 1200


class Point(NamedTuple):
    re: Fraction
    im: Fraction = Fraction(0)

    def to(self, other):
        """The distance, within 2^-1200. Equal distances come out equal."""
        x, y = self.re - other.re, self.im - other.im
        if not x or not y:
            return abs(x + y)
        return Fraction(math.isqrt(math.floor((x * x + y * y) * 4**_BITS)), 2**_BITS)


ZERO = Point(Fraction(0))


class Claim(NamedTuple):
    """``which`` is None for the whole spectrum. ``box`` is (left, right, bottom, top)."""

    which: str | None = None
    target: Point = ZERO
    disc: tuple | None = None
    box: tuple | None = None
    k: int | None = None
    skip: int = 0

    def depth(self, z):
        if self.disc:
            return self.disc[1] - z.to(self.disc[0])
        parts = zip(self.box or [None] * 4, (z.re, z.re, z.im, z.im), (1, -1, 1, -1), strict=True)
        return min((sign * (x - end) for end, x, sign in parts if end is not None), default=FAR)

    def rank(self, z):
        if self.which in ("leftmost", "rightmost"):
            return z.re if self.which == "leftmost" else -z.re
        return z.to(self.target) * (-1 if self.which == "largest" else 1)

    @property
    def is_ranked(self):
        return self.which not in (None, "finite")


class Spectrum:
    def __init__(self, points, claim):
        self.points, self.claim = points, claim
        self.moduli = [z.to(ZERO) for z in points]
        self.depths = [claim.depth(z) for z in points]
        self.ranks = [claim.rank(z) for z in points]
        least = min(filter(None, self.moduli), default=1)
        self.scales = [modulus or least for modulus in self.moduli]

    def inside(self):
        return [j for j, depth in enumerate(self.depths) if depth >= 0]

    def wanted(self):
        """One exactly right answer, as positions."""
        if not self.claim.is_ranked:
            return self.inside()
        return sorted(self.inside(), key=self.ranks.__getitem__)[self.claim.skip :][: self.claim.k]

    def pairings(self, values, accepts):
        """All one-to-one pairings in which ``accepts(value, j, distance)``, with the distances."""
        options = [
            [(j, d) for j, z in enumerate(self.points) if accepts(value, j, d := value.to(z))]
            for value in values
        ]
        return (dict(pairs) for pairs in product(*options) if len(dict(pairs)) == len(values))

    def describes(self, listed, edge, cut):
        """Whether the claim is true of these positions, if j may move by edge[j] and cut[j]."""
        claim, depths, ranks = self.claim, self.depths, self.ranks
        if any(depths[j] < -edge[j] for j in listed):
            return False
        others = [j for j in range(len(depths)) if j not in listed and depths[j] >= -edge[j]]
        certain = {j for j in others if depths[j] > edge[j]}
        if not claim.is_ranked:
            return not certain

        def in_order(ahead, behind):
            return all(ranks[a] - ranks[b] <= min(cut[a], cut[b]) for a in ahead for b in behind)

        if not listed:
            return len(certain) <= claim.skip
        return any(
            in_order(before, listed)
            and in_order(listed, after := certain - set(before))
            and (len(listed) == claim.k or not after)
            for before in combinations(others, claim.skip)
        )
