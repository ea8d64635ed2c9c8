"""For a partial check: the claim that the values seem to make, and what that would have skipped."""

from typing import Any, NamedTuple

import numpy as np
from flint import acb, ctx

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.claims.claim import ORDERS, Claim
from tropverify.kernel.claims.orders import Order
from tropverify.kernel.claims.regions import Box

_ENDS = [name for name in ORDERS if name != "nearest"]
_TIE = 1e-8  # ranks this near, relative to the modulus, count as equal


class LikelyClaim(NamedTuple):
    """A claim, with its ``options`` in words. ``end`` has them for `verify`, if it names an end."""

    options: str
    skipped: list[int]
    end: dict[str, Any] | None


def seeming_claim(
    spectrum: Array, served: Array, is_real: bool, orders: bool
) -> LikelyClaim | None:
    """The claim that the values at the positions ``served`` make. ``orders`` if ends are known."""
    given = spectrum[served]
    if not len(given) or not np.isfinite(given).all():
        return None
    free = np.ones(len(spectrum), dtype=bool)
    free[served] = False
    slack = _TIE * np.abs(given)
    one_of_each_pair = is_real and (given.imag >= -slack).all() and (given.imag > slack).sum() > 1
    if one_of_each_pair:
        free &= spectrum.imag >= -_TIE * np.abs(spectrum)

    def before_the_last(ranks: Array) -> list[int]:
        last = served[ranks[served].argmax()]
        ahead = np.flatnonzero(free & (ranks < ranks[last] - _TIE * abs(spectrum[last])))
        return list(ahead[np.argsort(ranks[ahead])].tolist())

    def claim(python: str, command: str, ranks: Array, which: str | None = None) -> LikelyClaim:
        if one_of_each_pair:
            python, command = f"{python}, region=Box(im=(0, None))", f"{command} --im 0:"
        end = {"which": which, "region": Box(im=(0, None)) if one_of_each_pair else None}
        return LikelyClaim(f"{python} ({command})", before_the_last(ranks), end if which else None)

    with np.errstate(all="ignore"):
        centre = complex(*(part.min() / 2 + part.max() / 2 for part in (given.real, given.imag)))
        target = number_text(centre, 6).replace(" ", "").replace("i", "j")
        within = claim(f"target={target}", f"--target={target}", np.abs(spectrum - centre))
        ends = [
            claim(f'which="{end}"', f"--which {end}", float_ranks(Claim(end).order, spectrum), end)
            for end in (_ENDS if orders else ())
        ]
    # An end of the spectrum is the likelier wish, unless many lie between it and the values.
    allowance = len(within.skipped) + max(len(given) // 2, 1)
    likely = [end for end in ends if len(end.skipped) <= allowance]
    return min(likely, key=lambda end: len(end.skipped), default=within)


@exclusive
def float_ranks(order: Order, values: Array) -> Array:
    with ctx.workprec(53):
        return np.array([float(order.rank(acb(z))) for z in values.tolist()])
