"""Upper bounds on the errors of values, against the discs of a proved spectrum."""

# See "Digits" in docs/proofs.md.
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import acb, arb, ctx

from tropverify.kernel.arithmetic.arb_numbers import float_above, float_below, to_acb, to_arb
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import Exact, Extended
from tropverify.kernel.certificate import Enclosure, Spectrum
from tropverify.kernel.claims.standing import working_precision
from tropverify.kernel.verdict.demands import Demands

NO_PARTNER = -1

_BITS_FOR_A_LOGARITHM = 80
_ROOM_OVER_THE_RADIUS = 10  # with less, the disc could cost a right part its digits


class Comparison:
    """Computed values against every known eigenvalue: the finite ones in order, then the infinite.

    In a check of the whole spectrum, a huge value may stand for an infinite eigenvalue. Real
    frequencies of a quadratic say nothing of damping, so they are held against i·Im λ.
    """

    def __init__(self, values: Sequence[Extended], spectrum: Spectrum, demands: Demands) -> None:
        self.values, self.spectrum, self.discs = tuple(values), spectrum, spectrum.discs
        self.finite_may_be_infinite = demands.is_whole
        are_imaginary = values and all(isinstance(z, Exact) and not z.re for z in values)
        if demands.divergence and are_imaginary and not demands.part_digits:
            self.discs = tuple(map(_without_damping, self.discs))
        with working_precision(spectrum):
            self._points = [to_acb(z) if isinstance(z, Exact) else None for z in values]
            self._centres = [to_acb(disc.centre) for disc in self.discs]
            self._radii = [to_arb(disc.radius) for disc in self.discs]
            pairs = zip(self._centres, self._radii, strict=True)
            self.least_moduli = tuple(abs(centre) - radius for centre, radius in pairs)
            self._least_nonzero = self._bound_on_least_nonzero()

    def real_partners(self, columns: Array) -> Array:
        """The columns, with NO_PARTNER for those that the value may not have."""
        is_infinite = columns >= len(self.discs)
        barred = (columns < 0) | (columns >= len(self.discs) + self.spectrum.infinite)
        if not self.finite_may_be_infinite:
            barred |= is_infinite & np.array([z != math.inf for z in self.values], dtype=bool)
        return np.where(barred, NO_PARTNER, columns)

    def scale(self, j: int) -> arb:
        """At most what an error at the finite eigenvalue j is relative to."""
        centre, radius = self.discs[j]
        if centre:
            return max(self.least_moduli[j].lower(), arb(0))
        return arb(0) if radius else self._least_nonzero

    def greatest_modulus(self, j: int) -> arb:
        return (abs(self._centres[j]) + self._radii[j]).upper()

    def digits(self, partners: Array) -> Array:
        """Lower bounds on -log₁₀ of the errors, between zero and the reference's own digits."""
        errors = self._errors(partners)
        with ctx.workprec(_BITS_FOR_A_LOGARITHM):
            log_ten = arb(10).log()
            return np.array([_digits(error, log_ten, self.spectrum.digits) for error in errors])

    def distances(self, partners: Array) -> Array:
        """Upper bounds on |value - eigenvalue|; inf unless both are finite."""
        with working_precision(self.spectrum):
            bounds = (self._distance(i, j) for i, j in enumerate(partners.tolist()))
            return np.array([0.0 if bound == 0 else float_above(bound) for bound in bounds])

    def are_beyond(self, i: int, j: int, modulus: float) -> bool:
        """Whether the value and the eigenvalue both have at least this modulus."""
        with working_precision(self.spectrum):
            point = self._points[i]
            is_far = self.values[i] == math.inf if point is None else abs(point) >= modulus
            return bool(is_far and (j >= len(self.discs) or self.least_moduli[j] >= modulus))

    def parts(self, i: int, j: int, digits: float) -> tuple[bool, list[float]]:
        """Whether the real and the imaginary part have the digits, and bounds on those that count
        as zero. The disc is too wide to measure such a part, so its error is relative to |λ|."""
        has_digits, zero_parts = True, [0.0, 0.0]
        if (point := self._points[i]) is None or not 0 <= j < len(self.discs):
            return has_digits, zero_parts
        with working_precision(self.spectrum):
            centre, radius, share = self._centres[j], self._radii[j], arb(10) ** -digits
            pairs = (point.real, centre.real), (point.imag, centre.imag)
            for axis, (given, true) in enumerate(pairs):
                scale = abs(true) - radius
                # A family's disc cannot shrink, so it excuses only a part that may be zero.
                room = 0 if self.spectrum.is_inexact else _ROOM_OVER_THE_RADIUS
                if not share * scale > room * radius:
                    bound, scale = abs(true) + radius, self.scale(j)
                    zero_parts[axis] = 0.0 if bound == 0 else float_above(bound)
                has_digits &= bool(abs(given - true) + radius <= share * scale)
        return has_digits, zero_parts

    def largest_error(self, partners: Array) -> float:
        """An upper bound on the errors in this pairing."""
        errors = (error for error in self._errors(partners) if not error.is_zero())
        return max(map(float_above, errors), default=0.0)

    def _bound_on_least_nonzero(self) -> arb:
        """Of the whole spectrum's moduli, from below; 1 if there is none."""
        pairs = zip(self.discs, self.least_moduli, strict=True)
        bounds = [least.lower() for disc, least in pairs if disc.centre or disc.radius]
        if self.spectrum.region is not None:
            bounds = bounds or [arb(1)]
            bounds += [side.depth.lower() for side in self.spectrum.region.sides(acb(0))]
        if self.spectrum.reach is not None:
            bounds.append(to_arb(self.spectrum.reach).lower())
        return max(min(bounds, default=arb(1)), arb(0))

    @cached_property
    def _greatest(self) -> arb:
        """Of the finite moduli, from above; at least 1 if they may all be zero."""
        may_all_be_zero = not any(least > 0 for least in self.least_moduli)
        moduli = map(self.greatest_modulus, range(len(self.discs)))
        return max([arb(int(may_all_be_zero)), *moduli])

    def _distance(self, i: int, j: int) -> arb:
        if (point := self._points[i]) is None or not 0 <= j < len(self.discs):
            return arb("inf")
        return abs(point - self._centres[j]) + self._radii[j]

    def _errors(self, partners: Array) -> list[arb]:
        """Balls whose upper ends bound the errors, wherever in its disc an eigenvalue lies."""
        errors = []
        with working_precision(self.spectrum):
            for i, j in enumerate(partners.tolist()):
                point = self._points[i]
                if j < len(self.discs):
                    distance = self._distance(i, j)
                    is_absolute = j == NO_PARTNER or distance == 0
                    errors.append(distance if is_absolute else distance / self.scale(j))
                elif point is None:
                    errors.append(arb(0) if self.values[i] == math.inf else arb("inf"))
                else:
                    errors.append(self._greatest / abs(point))
        return errors


def _without_damping(disc: Enclosure) -> Enclosure:
    """A disc that holds i·Im λ, unless λ may be real."""
    (_, y), radius = disc
    return Enclosure(Exact(Fraction(0), y), radius) if abs(y) > radius else disc


def _digits(error: arb, log_ten: arb, cap: int) -> float:
    bound = error.abs_upper()
    if not bound < 1:
        return 0.0
    return float(cap if bound == 0 else min(float_below(bound.log() / log_ten), cap))
