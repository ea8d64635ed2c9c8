"""Closed regions of the complex plane, held exactly."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from tropverify.arithmetic.arb_numbers import to_acb, to_arb
from tropverify.arithmetic.decimals import number_text
from tropverify.arithmetic.scalars import Exact, exact_value, log2_fraction, nearest_float
from tropverify.errors import InputError

Interval: TypeAlias = tuple[Fraction | None, Fraction | None]

ORIGIN = Exact(Fraction(0))

_ROUNDING = Fraction(1, 10**13)
_FLOAT_ROUNDING = Fraction(1, 2**51)
_DIGITS_AS_TYPED, _DIGITS_OF_A_SHORT_BOUND = 15, 6


class Side(NamedTuple):
    """How far a point lies within one side of a region, as a ball.

    ``width`` is the distance to the opposite side, if there is one.
    """

    depth: Any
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

    def __init__(self, centre: Any, radius: Any) -> None:
        size = finite_number("the radius of a disc", radius)
        if size.im or size.re < 0:
            raise InputError(f"the radius of a disc must be real and at least 0; got {radius!r}")
        object.__setattr__(self, "centre", finite_number("the centre of a disc", centre))
        object.__setattr__(self, "radius", size.re)

    def sides(self, point: Any) -> list[Side]:
        return [Side(to_arb(self.radius) - abs(point - to_acb(self.centre)), 2 * self.radius)]

    def __repr__(self) -> str:
        if not self.centre:
            return f"|λ| ≤ {_text(self.radius)}"
        centre = _text(self.centre, self.radius)
        centre = f"({centre})" if self.centre.im or self.centre.re < 0 else centre
        return f"|λ - {centre}| ≤ {_text(self.radius)}"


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

    def sides(self, point: Any) -> list[Side]:
        sides = []
        for (low, high), part, is_imaginary in (
            (self.re, point.real, False),
            (self.im, point.imag, True),
        ):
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

    def sides(self, point: Any) -> list[Side]:
        return [Side(abs(point) - to_arb(self.radius))]

    def __repr__(self) -> str:
        return f"|λ| ≥ {_text(self.radius)}"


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
        corners = [
            Exact(x, y) for x in inner.re for y in inner.im if x is not None and y is not None
        ]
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


def _text(value: Fraction | Exact, width: Fraction = Fraction(0)) -> str:
    """With enough digits to place a region of this width."""
    size = max(map(abs, value)) if isinstance(value, Exact) else abs(value)
    spread = log2_fraction(size / width) * math.log10(2) if size and width else 0
    return number_text(
        value, max(_DIGITS_AS_TYPED, math.ceil(spread) + _DIGITS_OF_A_SHORT_BOUND + 2)
    )


def is_about_within(region: Region, value: complex) -> bool:
    """For a computed value: one that rounding has moved just off the edge still counts."""
    point = exact_value(value)
    if not isinstance(point, Exact):
        return False
    return meets(region, Disc(point, _ROUNDING * max(map(abs, point))))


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


def circle_around(region: Disc | Box) -> tuple[complex, float]:
    """About the centre and radius of the least disc that holds a bounded region."""
    if isinstance(region, Disc):
        return complex(region.centre), nearest_float(region.radius)
    corners = zip(region.re, region.im, strict=True)
    low, high = (complex(Exact(x or Fraction(0), y or Fraction(0))) for x, y in corners)
    return low / 2 + high / 2, abs(high / 2 - low / 2)


def squared_distance(box: Box, point: Exact) -> Fraction:
    total = Fraction(0)
    for (low, high), part in zip((box.re, box.im), point, strict=True):
        if low is not None and part < low:
            total += (low - part) ** 2
        elif high is not None and part > high:
            total += (part - high) ** 2
    return total


def region_code(region: Region) -> str:
    """One word that holds the region exactly, for files."""
    words = ("" if x is None else str(x) for x in numbers_of(region))
    return ":".join([type(region).__name__.lower(), *words])


def region_from_code(code: str) -> Region:
    kind, *words = code.split(":")
    numbers: list[Any] = [finite_number("a bound", word).re if word else None for word in words]
    if (kind, len(numbers)) == ("box", 4):
        return Box(numbers[:2], numbers[2:])
    if (kind, len(numbers)) == ("disc", 3) and None not in numbers:
        return Disc(Exact(*numbers[:2]), numbers[2])
    if (kind, len(numbers)) == ("exterior", 1) and None not in numbers:
        return Exterior(numbers[0])
    raise InputError(f"{code[:40]!r} is not a region")


def finite_number(name: str, value: Any) -> Exact:
    try:
        exact = exact_value(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not isinstance(exact, Exact):
        raise InputError(f"{name} must be finite; got {value!r}")
    return exact


def _interval(name: str, given: Any) -> Interval:
    try:
        low, high = (None, None) if given is None else given
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair (low, high); got {given!r}") from None
    low, high = _end(name, low, "-inf"), _end(name, high, "inf")
    if low is not None and high is not None and low > high:
        raise InputError(f"{name} runs from {_text(low)} down to {_text(high)}")
    return low, high


def _end(name: str, value: Any, no_bound: str) -> Fraction | None:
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
        return "" if high is None else f"{name} ≤ {_text(high)}"
    if high is None:
        return f"{name} ≥ {_text(low)}"
    if low == high:
        return f"{name} = {_text(low)}"
    return f"{_text(low, high - low)} ≤ {name} ≤ {_text(high, high - low)}"
