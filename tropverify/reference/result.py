"""What a reference engine returns: discs that hold the spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
from mpmath.libmp import from_man_exp

from tropverify.errors import CertificationError
from tropverify.scalars import Exact, exact_value


class Disc(NamedTuple):
    """A closed disc. Its centre and radius are exact."""

    centre: Exact
    radius: Fraction

    def has_digits(self, digits: int) -> bool:
        """Whether the radius is at most 10^-digits of the centre's modulus."""
        return bool((self.radius * 10**digits) ** 2 <= self.centre.squared_modulus())


class Enclosure(NamedTuple):
    """An engine's claim: dyadic discs paired one to one with the finite nonzero eigenvalues."""

    discs: list[Disc]
    zero: int
    infinite: int


@dataclass(frozen=True, repr=False)
class ReferenceSpectrum:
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

    def __repr__(self) -> str:
        origin = "loaded, first proved" if self.loaded else "proved"
        lines = [
            f"ReferenceSpectrum: {len(self.eigenvalues)} finite and {self.infinite} infinite "
            f"eigenvalues, {self.digits} digits, {origin} by {self.engine}"
        ]
        for centre, radius in zip(self.eigenvalues[:10], self.radii, strict=False):
            lines.append(
                f"  {mpmath.nstr(centre, min(self.digits, 30))} ± {mpmath.nstr(radius, 2)}"
            )
        if len(self.eigenvalues) > 10:
            lines.append(f"  … and {len(self.eigenvalues) - 10} more")
        return "\n".join(lines)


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
