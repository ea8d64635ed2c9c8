"""Closed regions of the complex plane, held exactly."""

# See "What a pass asserts" in docs/proofs.md.
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from flint import acb, arb

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arb_numbers import to_acb, to_arb
from tropverify.kernel.arithmetic.decimals import decimal_text, number_text
from tropverify.kernel.arithmetic.scalars import Exact, finite_number, log2_fraction, nearest_float

Interval: TypeAlias = tuple[Fraction | None, Fraction | None]

ORIGIN = Exact(Fraction(0))

_FLOAT_ROUNDING = Fraction(1, 2**51)
_DIGITS_OF_A_SHORT_BOUND, _DIGITS_AS_TYPED, _MOST_DIGITS_SHOWN = 6, 15, 80


class Side(NamedTuple):
    """How far a point lies within one side of a region, as a ball.

    ``width`` is the distance to the opposite side, if there is one.
    """

    depth: arb
    width: Fraction | None = None
    is_real_axis: bool = False


@dataclass(frozen=True, init=False, repr=False)
class Disc:
    """The closed disc |λ - centre| ≤ radius.

    Examples
    --------
    >>> Disc(2.5, 1)
    |λ - 2.5| ≤ 1
    """

    centre: Exact
    radius: Fraction

    def __init__(self, centre: object, radius: object) -> None:
        size = finite_number("the radius of a disc", radius)
        if size.im or size.re < 0:
            raise InputError(f"the radius of a disc must be real and at least 0; got {radius!r}")
        object.__setattr__(self, "centre", finite_number("the centre of a disc", centre))
        object.__setattr__(self, "radius", size.re)

    def sides(self, point: acb) -> list[Side]:
        return [Side(to_arb(self.radius) - abs(point - to_acb(self.centre)), 2 * self.radius)]

    def __repr__(self) -> str:
        if not self.centre:
            return f"|λ| ≤ {exact_text(self.radius)}"
        centre = exact_text(self.centre)
        centre = f"({centre})" if self.centre.im or self.centre.re < 0 else centre
        return f"|λ - {centre}| ≤ {exact_text(self.radius)}"


@dataclass(frozen=True, init=False, repr=False)
class Box:
    """The λ whose real and imaginary parts lie in these closed intervals. None is no bound.

    Examples
    --------
    >>> Box(re=(0, None))
    Re λ ≥ 0
    """

    re: Interval
    im: Interval

    def __init__(self, re: Any = None, im: Any = None) -> None:
        object.__setattr__(self, "re", _interval("re", re))
        object.__setattr__(self, "im", _interval("im", im))

    @property
    def is_bounded(self) -> bool:
        return None not in (*self.re, *self.im)

    def sides(self, point: acb) -> list[Side]:
        sides = []
        axes = (self.re, point.real, False), (self.im, point.imag, True)
        for (low, high), part, is_imaginary in axes:
            width = None if low is None or high is None else high - low
            if low is not None:
                sides.append(Side(part - to_arb(low), width, is_imaginary and not low))
            if high is not None:
                sides.append(Side(to_arb(high) - part, width, is_imaginary and not high))
        return sides

    def __repr__(self) -> str:
        bounds = [_interval_text("Re λ", *self.re), _interval_text("Im λ", *self.im)]
        return " and ".join(filter(None, bounds)) or "λ finite"


@dataclass(frozen=True, repr=False)
class Exterior:
    """The finite λ with |λ| ≥ radius: where a proof of the largest eigenvalues has looked."""

    radius: Fraction

    def __post_init__(self) -> None:
        if not self.radius >= 0:
            raise InputError(f"the radius of an exterior must be at least 0; got {self.radius}")
        object.__setattr__(self, "radius", finite_number("a radius", self.radius).re)

    def sides(self, point: acb) -> list[Side]:
        return [Side(abs(point) - to_arb(self.radius))]

    def __repr__(self) -> str:
        return f"|λ| ≥ {exact_text(self.radius)}"


Region: TypeAlias = Disc | Box | Exterior


def covers(outer: Region, inner: Region) -> bool:
    """Decided exactly. A pair of kinds for which there is no rule gives False."""
    if isinstance(outer, Box):
        box = bounding_box(inner)
        return _within(box.re, outer.re) and _within(box.im, outer.im)
    if isinstance(outer, Exterior):
        if isinstance(inner, Disc):
            return inner.centre.squared_modulus() >= (outer.radius + inner.radius) ** 2
        if isinstance(inner, Box):
            return squared_distance(inner, ORIGIN) >= outer.radius**2
        return inner.radius >= outer.radius
    if isinstance(inner, Disc):
        room = outer.radius - inner.radius
        return room >= 0 and outer.centre.squared_distance(inner.centre) <= room**2
    if isinstance(inner, Box) and inner.is_bounded:
        xs, ys = ([end for end in ends if end is not None] for ends in (inner.re, inner.im))
        corners = [Exact(x, y) for x in xs for y in ys]
        return all(outer.centre.squared_distance(z) <= outer.radius**2 for z in corners)
    return False


def rounded_inwards(region: Region) -> Region:
    """For a sentence: a part of the region, whose numbers have few digits."""
    if isinstance(region, Exterior):
        return Exterior(_towards(region.radius, 1, region.radius))
    if isinstance(region, Box):
        return Box(_inwards(*region.re), _inwards(*region.im))
    centre = Exact(*(_towards(part, 0, region.radius) for part in region.centre))
    radius = region.radius - abs(centre.re - region.centre.re) - abs(centre.im - region.centre.im)
    return Disc(centre, _towards(radius, -1, radius))


def _inwards(low: Fraction | None, high: Fraction | None) -> Interval:
    width = None if low is None or high is None else high - low
    low, high = (
        None if end is None else _towards(end, side, abs(end) if width is None else width)
        for end, side in ((low, 1), (high, -1))
    )
    return low, high


def _towards(value: Fraction, side: int, scale: Fraction) -> Fraction:
    """Rounded up, down or for 0 to nearest, at some digits of ``scale``. Short ones stay short."""
    if not scale:
        return value
    digits = math.floor(log2_fraction(scale) * math.log10(2)) + 1 - _DIGITS_OF_A_SHORT_BOUND
    unit = Fraction(10) ** digits
    nearest = round(value / unit) * unit
    is_beyond = (value - nearest) * side > scale * _FLOAT_ROUNDING
    return nearest + side * unit if is_beyond else nearest


def meets(region: Region, disc: Disc) -> bool:
    """Whether the two have a point in common, decided exactly."""
    if isinstance(region, Box):
        return squared_distance(region, disc.centre) <= disc.radius**2
    if isinstance(region, Disc):
        return region.centre.squared_distance(disc.centre) <= (region.radius + disc.radius) ** 2
    return disc.centre.squared_modulus() >= max(region.radius - disc.radius, Fraction(0)) ** 2


def numbers_of(region: Region) -> list[Fraction | None]:
    """All that defines the region. None is an absent bound."""
    if isinstance(region, Box):
        return [*region.re, *region.im]
    return [*region.centre, region.radius] if isinstance(region, Disc) else [region.radius]


def bounding_box(region: Region) -> Box:
    if isinstance(region, Disc):
        (x, y), r = region.centre, region.radius
        return Box((x - r, x + r), (y - r, y + r))
    return region if isinstance(region, Box) else Box()


def common_box(first: Region, second: Region) -> Box:
    """A box that holds every point which lies in both."""
    a, b = bounding_box(first), bounding_box(second)
    intervals = []
    for lows, highs in (zip(a.re, b.re, strict=True), zip(a.im, b.im, strict=True)):
        low = max((x for x in lows if x is not None), default=None)
        high = min((x for x in highs if x is not None), default=None)
        intervals.append((low, high if low is None or high is None else max(low, high)))
    return Box(*intervals)


def squared_distance(box: Box, point: Exact) -> Fraction:
    total = Fraction(0)
    for (low, high), part in zip((box.re, box.im), point, strict=True):
        if low is not None and part < low:
            total += (low - part) ** 2
        elif high is not None and part > high:
            total += (part - high) ** 2
    return total


def _interval(name: str, given: Any) -> Interval:
    try:
        low, high = (None, None) if given is None else given
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair (low, high); got {given!r}") from None
    low, high = _end(name, low, "-inf"), _end(name, high, "inf")
    if low is not None and high is not None and low > high:
        raise InputError(f"{name} runs from {exact_text(low)} down to {exact_text(high)}")
    return low, high


def _end(name: str, value: object, no_bound: str) -> Fraction | None:
    if value is None or value in (no_bound, float(no_bound)):
        return None
    exact = finite_number(f"a bound of {name}", value)
    if exact.im:
        raise InputError(f"a bound of {name} must be real; got {value!r}")
    return exact.re


def _within(inner: Interval, outer: Interval) -> bool:
    above = outer[0] is None or (inner[0] is not None and inner[0] >= outer[0])
    return above and (outer[1] is None or (inner[1] is not None and inner[1] <= outer[1]))


def _interval_text(name: str, low: Fraction | None, high: Fraction | None) -> str:
    if low is None:
        return "" if high is None else f"{name} ≤ {exact_text(high)}"
    if high is None:
        return f"{name} ≥ {exact_text(low)}"
    if low == high:
        return f"{name} = {exact_text(low)}"
    return f"{exact_text(low)} ≤ {name} ≤ {exact_text(high)}"


def exact_text(value: Fraction | Exact) -> str:
    """With the digits that tell it from its neighbours, among floats if it is one."""
    parts = value if isinstance(value, Exact) else Exact(value)
    for digits in range(_DIGITS_AS_TYPED, _MOST_DIGITS_SHOWN):
        shown = (Fraction(decimal_text(part, digits)) for part in parts)
        if all(x in (y, nearest_float(y)) for x, y in zip(parts, shown, strict=True)):
            break
    return number_text(value, digits)
