"""What a reference engine returns: discs that hold the spectrum."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np
from mpmath.libmp import from_man_exp

from tropverify.arithmetic.arb_numbers import complex_midpoint, midpoint, to_acb, to_arb
from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.decimals import decimal_text, number_text
from tropverify.arithmetic.scalars import Exact, exact_value, log2_fraction, nearest_float
from tropverify.display.sheet import Printable, Sheet, Table, counted, shortened
from tropverify.errors import CertificationError
from tropverify.limits import DECIDING_DIGITS
from tropverify.problem.polynomial import MatrixPolynomial, log2_scale_at_zero
from tropverify.problem.regions import Box, Region, rounded_inwards
from tropverify.reference.modes import Modes


class Disc(NamedTuple):
    """A closed disc. Its centre and radius are exact."""

    centre: Exact
    radius: Fraction

    def has_digits(self, digits: int) -> bool:
        """Whether the radius is at most 10^-digits of the centre's modulus."""
        (a, b), (c, d), (r, s) = (x.as_integer_ratio() for x in (*self.centre, self.radius))
        return bool((r * 10**digits * b * d) ** 2 <= ((a * d) ** 2 + (c * b) ** 2) * s**2)

    def reciprocal(self) -> "Disc":
        """At Arb's working precision: |1/λ - 1/c| ≤ r / (|c|(|c| - r))."""
        centre, radius = to_acb(self.centre), to_arb(self.radius)
        if not abs(centre) > radius:
            raise CertificationError("a disc of the reversal holds zero")
        inverse: Any = 1 / centre
        spread = radius / (abs(centre) * (abs(centre) - radius)) + abs(inverse - inverse.mid())
        return Disc(complex_midpoint(inverse), midpoint(spread.upper()))


class Enclosure(NamedTuple):
    """An engine's claim: dyadic discs paired one to one with the finite nonzero eigenvalues.

    With a ``region`` they are paired with some of the eigenvalues, and with all that lie there.
    """

    discs: list[Disc]
    zero: int
    infinite: int
    region: Region | None = None
    failure_probability: float = 0.0
    modes: Modes | None = None


@dataclass(frozen=True, repr=False)
class ReferenceSpectrum(Printable):
    """A proved spectrum: the finite eigenvalues pair one to one with the discs, each in its own.

    If only some were asked for, it holds those, and ``region`` says where it has looked.

    Attributes
    ----------
    eigenvalues : tuple of mpmath.mpc
        The centres, by increasing modulus and repeated by multiplicity. They keep all their
        digits, but arithmetic on them rounds to mpmath's precision: use ``mpmath.workdps``.
    radii : tuple of mpmath.mpf
        Each at most 10^-digits of its centre's modulus. A zero eigenvalue has radius zero. The
        ``sparse`` engine may instead give a disc about zero, if it cannot tell one from zero.
    infinite : int
        The number of eigenvalues at infinity; 0 in a partial reference, which has only finite ones.
    engine : str
        The engine that proved it.
    digits : int
        The digits that were asked for.
    fingerprint : str
        The hash of the problem that it belongs to.
    loaded : bool
        True if it was read from a file, and not proved again.
    region : Disc, Box or the exterior of a circle, or None
        Where a partial reference knows every eigenvalue; None for the whole spectrum.
    failure_probability : float
        A bound on the chance that the proof's own random draws misled it; 0.0 if it drew none.
    normal_rank : int or None
        With ``singular=True``, the rank of P(λ) at all but finitely many λ.
    """

    eigenvalues: tuple[Any, ...]
    radii: tuple[Any, ...]
    infinite: int
    engine: str
    digits: int
    fingerprint: str
    loaded: bool = False
    region: Region | None = None
    failure_probability: float = 0.0
    normal_rank: int | None = None
    _others: tuple[Disc, ...] = ()
    """Known, and not asked for: ties, neighbours, and the rest of those in ``region``."""

    @property
    def zero(self) -> int:
        """The number of eigenvalues that are exactly zero."""
        return sum(not (c or r) for c, r in zip(self.eigenvalues, self.radii, strict=True))

    @cached_property
    def _discs(self) -> list[Disc]:
        return [
            Disc(_finite(centre), _finite(radius).re)
            for centre, radius in zip(self.eigenvalues, self.radii, strict=True)
        ]

    def _sheet(self) -> Sheet:
        return describe(self, 12)


def describe(reference: ReferenceSpectrum, most: int) -> Sheet:
    origin = "loaded from a file; first proved" if reference.loaded else "proved"
    count = len(reference.eigenvalues)
    what = f"{count} finite and {reference.infinite} infinite eigenvalues"
    if reference.region is not None:
        what = counted(count, "eigenvalue")
    headline = f"{what}, {origin} to {reference.digits} digits by the {reference.engine} engine"
    rows = [
        [
            str(position),
            re if im == "0" else f"{re} {'-' if im[0] == '-' else '+'} {im.lstrip('-')}i",
            radius,
        ]
        for position, (re, im, radius) in enumerate(
            decimal_discs(discs_of(reference), reference.digits), start=1
        )
    ]
    table = shortened(Table("", ["#", "eigenvalue", "radius"], rows), most)
    return Sheet(
        headline + chance_text(reference), [*scope_lines(reference), *([table] if rows else [])]
    )


def chance_text(reference: ReferenceSpectrum) -> str:
    if not reference.failure_probability:
        return ""
    return f" (failure probability ≤ {number_text(reference.failure_probability, 1, 'up')})"


def scope_lines(reference: ReferenceSpectrum) -> list[str]:
    lines = []
    if reference.normal_rank is not None:
        lines.append(
            f"The normal rank is {reference.normal_rank}, and the eigenvalues are the points "
            "where it drops. Rounding the data of a singular polynomial usually destroys them."
        )
    if reference.region is not None and reference.region != Box():
        region = rounded_inwards(reference.region)
        lines.append(f"This is part of the spectrum. The proof accounts for all with {region!r}.")
    return lines


def decimal_discs(discs: Iterable[Disc], digits: int) -> list[tuple[str, str, str]]:
    """re, im and radius as text. The radius also covers the rounding of the centre."""
    written = []
    for centre, radius in discs:
        re, im = (decimal_text(part, digits + 3) for part in centre)
        moved = abs(_finite(re).re - centre.re) + abs(_finite(im).re - centre.im)
        written.append((re, im, decimal_text(radius + moved, 2, "up")))
    return written


def rounded_spectrum(reference: ReferenceSpectrum) -> Array:
    """All the eigenvalues in complex128, the infinite ones last."""
    values = [complex(disc.centre) for disc in discs_of(reference)] + [np.inf] * reference.infinite
    return np.where(np.isfinite(values), values, np.inf).astype(complex)


def discs_of(reference: ReferenceSpectrum) -> list[Disc]:
    """The reference's discs as exact rationals."""
    return reference._discs


def known_discs(reference: ReferenceSpectrum) -> list[Disc]:
    """Those of `discs_of`, then those of a partial reference's other eigenvalues."""
    return [*reference._discs, *reference._others]


def is_sharp(reference: ReferenceSpectrum, P: MatrixPolynomial) -> bool:
    """Whether every disc has `DECIDING_DIGITS`. One about zero has them of P's own scale there."""
    discs = known_discs(reference)
    return reference.digits >= DECIDING_DIGITS and not too_wide_at_zero(discs, P, DECIDING_DIGITS)


def too_wide_at_zero(discs: list[Disc], P: MatrixPolynomial, digits: float) -> Fraction:
    """The radius of the widest disc about zero, if that lacks the digits; else 0.

    The scale is that of P's rows, or the least modulus of the other discs if that is smaller.
    """
    widest = max((disc.radius for disc in discs if not disc.centre), default=Fraction(0))
    if not widest:
        return widest
    others = (log2_fraction(disc.centre.squared_modulus()) / 2 for disc in discs if disc.centre)
    scale = min([log2_scale_at_zero(P), *others])
    return widest if log2_fraction(widest) > scale - digits * math.log2(10) else Fraction(0)


def as_number(value: Exact) -> Any:
    """A dyadic number as mpmath's, with every digit."""
    return mpmath.mp.make_mpc((_raw(value.re), _raw(value.im)))


def from_discs(
    discs: Iterable[Disc], *, others: Iterable[Disc] = (), **fields: Any
) -> ReferenceSpectrum:
    """Sort discs with dyadic centres and radii into a reference, after checking their size."""
    empty = ReferenceSpectrum((), (), **fields)
    ordered, others = sorted(discs, key=_by_modulus), list(others)
    for disc in ordered + others:
        is_about_zero = empty.engine == "sparse" and not disc.centre
        if disc.radius < 0 or not (is_about_zero or disc.has_digits(empty.digits)):
            raise CertificationError(
                f"the discs from {empty.engine} are too wide for {empty.digits} digits"
            )
    return _filled(empty, ordered, others)


def with_discs(
    reference: ReferenceSpectrum, discs: list[Disc], others: list[Disc], region: Region
) -> ReferenceSpectrum:
    """A partial reference, from some of the discs of another."""
    return _filled(
        replace(reference, infinite=0, region=region), sorted(discs, key=_by_modulus), others
    )


def _filled(empty: ReferenceSpectrum, discs: list[Disc], others: list[Disc]) -> ReferenceSpectrum:
    centres = tuple(as_number(centre) for centre, _ in discs)
    radii = tuple(mpmath.mp.make_mpf(_raw(radius)) for _, radius in discs)
    reference = replace(empty, eigenvalues=centres, radii=radii, _others=tuple(others))
    vars(reference)["_discs"] = discs  # spares converting them back
    return reference


def _by_modulus(disc: Disc) -> tuple[float, Fraction, Exact]:
    """Rounding is monotone, so the float decides all but the ties."""
    square = disc.centre.squared_modulus()
    return nearest_float(square), square, disc.centre


def _raw(value: Fraction) -> Any:
    """mpmath's raw form of a dyadic number, untouched by its global precision."""
    if value.denominator.bit_count() != 1:
        raise ValueError("a disc must have a dyadic centre and radius")
    return from_man_exp(value.numerator, 1 - value.denominator.bit_length())


def _finite(value: Any) -> Exact:
    exact = exact_value(value)
    if not isinstance(exact, Exact):
        raise ValueError("a disc must have a finite centre and radius")
    return exact
