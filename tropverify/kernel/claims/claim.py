"""Which of the finite eigenvalues are meant: those in a region, or the first k in some order."""

# See "What a pass asserts" in docs/proofs.md.
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.scalars import Exact, finite_number
from tropverify.kernel.claims.orders import ByDistance, ByFallingModulus, ByRealPart, Order
from tropverify.kernel.claims.regions import ORIGIN, Box, Disc
from tropverify.kernel.problem.entries import as_array
from tropverify.limits import MAX_EIGENVALUES, check_choice, check_count

ORDERS: dict[str, Callable[[Exact], Order]] = {
    "smallest": lambda target: ByDistance(),
    "largest": lambda target: ByFallingModulus(),
    "leftmost": lambda target: ByRealPart(1),
    "rightmost": lambda target: ByRealPart(-1),
    "nearest": ByDistance,
}
_SCIPY_NAMES = {
    "SM": "smallest",
    "LM": "largest",
    "SA": "leftmost",
    "SR": "leftmost",
    "LA": "rightmost",
    "LR": "rightmost",
}


@dataclass(frozen=True)
class Claim:
    """The ``k`` that follow the first ``skip`` by ``which``, among those in ``region``.

    For "finite" it is all that lie there.
    """

    which: str
    target: Exact = ORIGIN
    region: Disc | Box | None = None
    k: int | None = None
    skip: int = 0

    @property
    def last(self) -> int:
        """The place of the last one that is wanted, from 1."""
        return self.skip + (self.k or 0)

    @property
    def is_ranked(self) -> bool:
        return self.which != "finite"

    @property
    def order(self) -> Order:
        """The order that ``which`` names. Only a ranked claim has one."""
        return ORDERS[self.which](self.target)

    def text(self, count: int | None = None) -> str:
        """The claim in words, as in "the 3 eigenvalues nearest to 2.5 with Im λ ≥ 0"."""
        count = self.k if self.is_ranked and count is None else count
        noun = "eigenvalue" if count == 1 else "eigenvalues"
        words = ["the", "" if count in (None, 1) else str(count)]
        words += [noun] if self.is_ranked or self.region else ["finite", noun]
        if self.is_ranked:
            words.append(self.order.words)
        if self.region is not None:
            words.append(f"with {self.region!r}")
        if self.skip:
            words.append("after the first" + (f" {self.skip}" if self.skip > 1 else ""))
        return " ".join(filter(None, words))


def claim_from(which: Any, target: Any, region: Any, k: Any = None, skip: Any = 0) -> Claim | None:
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
    check_choice("which", which, ("finite", *ORDERS))
    if which == "nearest" and target is None:
        raise InputError("which is nearest, and there is no target")
    if which != "nearest" and target is not None:
        hint = '; for SciPy\'s sigma with "LM", give the target alone' if given == "LM" else ""
        raise InputError(f"a target means the nearest, and which is {given}{hint}")
    if which == "finite" and k is not None:
        raise InputError("which is finite, which means them all, so leave out k")
    point = ORIGIN if target is None else finite_number("the target", as_array(target))
    return Claim(which, point, region, None if k is None else int(k), int(skip))


def check_k(claim: Claim, count: int) -> None:
    """Refuse a k that is lacking, or too large for a problem with ``count`` eigenvalues."""
    if claim.is_ranked and claim.k is None:
        raise InputError(f"say how many eigenvalues {claim.text()[16:]} are wanted, with k (--k)")
    asked = f"k is {claim.k}" + (f" after {claim.skip} skipped" if claim.skip else "")
    if claim.last > count:
        raise InputError(f"{asked}, and the problem has {count} eigenvalues")
    if claim.last > MAX_EIGENVALUES:
        raise InputError(f"{asked}, and the limit is {MAX_EIGENVALUES}")
