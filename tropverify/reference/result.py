"""What a reference engine returns: discs that hold the spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np
from mpmath.libmp import from_man_exp

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.decimals import decimal_text
from tropverify.arithmetic.scalars import Exact, exact_value
from tropverify.display.sheet import Printable, Sheet, Table, shortened
from tropverify.errors import CertificationError


class Disc(NamedTuple):
    """A closed disc. Its centre and radius are exact."""

    centre: Exact
    radius: Fraction

    def has_digits(self, digits: int) -> bool:
        """Whether the radius is at most 10^-digits of the centre's modulus."""
        (a, b), (c, d), (r, s) = (x.as_integer_ratio() for x in (*self.centre, self.radius))
        return bool((r * 10**digits * b * d) ** 2 <= ((a * d) ** 2 + (c * b) ** 2) * s**2)


class Enclosure(NamedTuple):
    """An engine's claim: dyadic discs paired one to one with the finite nonzero eigenvalues."""

    discs: list[Disc]
    zero: int
    infinite: int


@dataclass(frozen=True, repr=False)
class ReferenceSpectrum(Printable):
    """A proved spectrum: the finite eigenvalues pair one to one with the discs, each in its own.

    Attributes
    ----------
    eigenvalues : tuple of mpmath.mpc
        The centres, by increasing modulus and repeated by multiplicity. They keep all their
        digits, but arithmetic on them rounds to mpmath's precision: use ``mpmath.workdps``.
    radii : tuple of mpmath.mpf
        Each at most 10^-digits of its centre's modulus. A zero eigenvalue has radius zero.
    infinite : int
        The number of eigenvalues at infinity.
    engine : str
        The engine that proved it.
    digits : int
        The digits that were asked for.
    fingerprint : str
        The hash of the problem that it belongs to.
    loaded : bool
        True if it was read from a file, and not proved again.
    """

    eigenvalues: tuple[Any, ...]
    radii: tuple[Any, ...]
    infinite: int
    engine: str
    digits: int
    fingerprint: str
    loaded: bool = False

    @property
    def zero(self) -> int:
        """The number of eigenvalues that are exactly zero."""
        return sum(not value for value in self.eigenvalues)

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
    headline = (
        f"{len(reference.eigenvalues)} finite and {reference.infinite} infinite eigenvalues, "
        f"{origin} to {reference.digits} digits by the {reference.engine} engine"
    )
    rows = [
        [
            str(position),
            re if im == "0" else f"{re} {'-' if im[0] == '-' else '+'} {im.lstrip('-')}i",
            radius,
        ]
        for position, (re, im, radius) in enumerate(decimal_discs(reference), start=1)
    ]
    table = shortened(Table("", ["#", "eigenvalue", "radius"], rows), most)
    return Sheet(headline, [table] if rows else [])


def decimal_discs(reference: ReferenceSpectrum) -> list[tuple[str, str, str]]:
    """re, im and radius as text. The radius also covers the rounding of the centre."""
    written = []
    for centre, radius in discs_of(reference):
        re, im = (decimal_text(part, reference.digits + 3) for part in centre)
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


def from_discs(
    discs: Iterable[Disc],
    *,
    infinite: int,
    engine: str,
    digits: int,
    fingerprint: str,
    loaded: bool = False,
) -> ReferenceSpectrum:
    """Sort discs with dyadic centres and radii into a reference, after checking their size."""
    ordered = sorted(discs, key=lambda disc: (disc.centre.squared_modulus(), disc.centre))
    if not all(disc.radius >= 0 and disc.has_digits(digits) for disc in ordered):
        raise CertificationError(f"the discs from {engine} are too wide for {digits} digits")
    centres = tuple(mpmath.mp.make_mpc((_raw(c.re), _raw(c.im))) for c, _ in ordered)
    radii = tuple(mpmath.mp.make_mpf(_raw(radius)) for _, radius in ordered)
    return ReferenceSpectrum(centres, radii, infinite, engine, digits, fingerprint, loaded)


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
