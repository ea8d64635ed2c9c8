"""Which of the finite eigenvalues are meant: those in a region, or the first k in some order."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tropverify.arithmetic.arb_numbers import to_acb
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.decimals import number_text
from tropverify.arithmetic.scalars import Exact
from tropverify.errors import InputError
from tropverify.limits import MAX_EIGENVALUES, check_choice, check_count
from tropverify.problem.regions import (
    ORIGIN,
    Box,
    Disc,
    Exterior,
    Region,
    finite_number,
    is_about_within,
)

_ORDERS = {
    "smallest": "of least modulus",
    "largest": "of greatest modulus",
    "leftmost": "of least real part",
    "rightmost": "of greatest real part",
    "nearest": "nearest to",
}
_SCIPY_NAMES = {
    "SM": "smallest",
    "LM": "largest",
    "SA": "leftmost",
    "SR": "leftmost",
    "LA": "rightmost",
    "LR": "rightmost",
}
WHICH = ("finite", *_ORDERS)


@dataclass(frozen=True)
class Wanted:
    """The ``k`` that follow the first ``skip`` by ``which``, among those in ``region``.

    For "finite" it is all that lie there.
    """

    which: str
    target: Exact = ORIGIN
    region: Region | None = None
    k: int | None = None
    skip: int = 0

    @property
    def last(self) -> int:
        """The place of the last one that is wanted, from 1."""
        return self.skip + (self.k or 0)

    @property
    def is_ranked(self) -> bool:
        return self.which != "finite"

    def rank(self, point: Any) -> Any:
        """What the order goes by, least first. It moves no more than the point does."""
        if self.which in ("leftmost", "rightmost"):
            return point.real if self.which == "leftmost" else -point.real
        distance = abs(point - to_acb(self.target))
        return -distance if self.which == "largest" else distance

    def float_ranks(self, values: Array) -> Array:
        if self.which in ("leftmost", "rightmost"):
            return np.asarray(values.real if self.which == "leftmost" else -values.real)
        distances = np.abs(values - complex(self.target))
        return np.asarray(-distances if self.which == "largest" else distances)

    def select(self, values: Array) -> Array:
        """The increasing positions of the wanted ones among computed values."""
        kept = np.flatnonzero(np.isfinite(values))
        if self.region is not None:
            points = zip(kept, values[kept].tolist(), strict=True)
            kept = np.array([j for j, z in points if is_about_within(self.region, z)], dtype=int)
        if self.is_ranked:
            ranks = [self._exact_rank(z) for z in values[kept].tolist()]
            kept = kept[sorted(range(len(kept)), key=ranks.__getitem__)[self.skip : self.last]]
        return np.sort(kept)

    def _exact_rank(self, value: complex) -> Fraction:
        """In the order of `rank`. In float64 a far target would make all distances equal."""
        point = Exact(Fraction(value.real), Fraction(value.imag))
        if self.which in ("leftmost", "rightmost"):
            return point.re if self.which == "leftmost" else -point.re
        return point.squared_distance(self.target) * (-1 if self.which == "largest" else 1)

    def up_to(self, rank: Fraction) -> Region:
        """All the points of at most this rank."""
        if self.which == "leftmost":
            return Box(re=(None, rank))
        if self.which == "rightmost":
            return Box(re=(-rank, None))
        if self.which == "largest":
            return Exterior(max(-rank, Fraction(0)))
        return Disc(self.target, max(rank, Fraction(0)))

    def text(self, count: int | None = None) -> str:
        """As in "the 3 eigenvalues nearest to 2.5 with Im λ ≥ 0"."""
        count = self.k if self.is_ranked and count is None else count
        noun = "eigenvalue" if count == 1 else "eigenvalues"
        words = ["the", "" if count in (None, 1) else str(count)]
        words += [noun] if self.is_ranked or self.region else ["finite", noun]
        words.append(_ORDERS.get(self.which, ""))
        if self.which == "nearest":
            words.append(number_text(self.target))
        if self.region is not None:
            words.append(f"with {self.region!r}")
        if self.skip:
            words.append("after the first" + (f" {self.skip}" if self.skip > 1 else ""))
        return " ".join(filter(None, words))


def wanted_from(
    which: Any, target: Any, region: Any, k: Any = None, skip: Any = 0
) -> Wanted | None:
    """The checked options; None if they ask for the whole spectrum. k may be filled in later."""
    check_count("skip", skip, least=0)
    if skip and target is None and which in (None, "finite"):
        raise InputError("skip needs which or target, to say which eigenvalues come first")
    if which is None and target is None and region is None and k is None:
        return None
    if region is not None and not isinstance(region, Disc | Box):
        raise InputError(f"region must be a Disc or a Box; got {region!r}")
    if k is not None:
        check_count("k", k)
        if k > MAX_EIGENVALUES:
            raise InputError(f"k is {k}, and the limit is {MAX_EIGENVALUES}")
    if which is None and target is None and k is not None:
        raise InputError("k needs which or target, to say which k eigenvalues are meant")
    if which is None:
        which = "finite" if target is None else "nearest"
    given, which = which, _SCIPY_NAMES.get(which, which) if isinstance(which, str) else which
    check_choice("which", which, WHICH)
    if which == "nearest" and target is None:
        raise InputError("which is nearest, and there is no target")
    if which != "nearest" and target is not None:
        hint = '; for SciPy\'s sigma with "LM", give the target alone' if given == "LM" else ""
        raise InputError(f"a target means the nearest, and which is {given}{hint}")
    if which == "finite" and k is not None:
        raise InputError("which is finite, which means them all, so leave out k")
    point = ORIGIN if target is None else finite_number("the target", target)
    return Wanted(which, point, region, None if k is None else int(k), int(skip))


def check_k(wanted: Wanted, count: int) -> None:
    """``count`` is how many eigenvalues the problem has."""
    if wanted.is_ranked and wanted.k is None:
        raise InputError(f"say how many eigenvalues {wanted.text()[16:]} are wanted, with k (--k)")
    asked = f"k is {wanted.k}" + (f" after {wanted.skip} skipped" if wanted.skip else "")
    if wanted.last > count:
        raise InputError(f"{asked}, and the problem has {count} eigenvalues")
    if wanted.last > MAX_EIGENVALUES:
        raise InputError(f"{asked}, and the limit is {MAX_EIGENVALUES}")
