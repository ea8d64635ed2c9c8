"""From circles that no eigenvalue crosses to discs that hold for every member."""

# See "From circles to discs" in docs/proofs.md.
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np
from flint import acb, arb

from tropverify.errors import require
from tropverify.kernel.arithmetic.arb_numbers import midpoint, to_acb, to_arb
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.balls import above, moduli
from tropverify.kernel.arithmetic.scalars import finite_number, nearest_float
from tropverify.kernel.certificate import (
    ZERO,
    Certificate,
    Enclosure,
    Spectrum,
    by_modulus,
    spectrum_in,
    tidy,
)
from tropverify.kernel.claims.regions import Disc, covers
from tropverify.kernel.custody import SEAL, owned
from tropverify.kernel.driver import proving
from tropverify.kernel.family.form import Form, most_finite
from tropverify.kernel.problem.family import centre_of, is_family, possible_entries, spread_of
from tropverify.kernel.problem.inexact import USUAL_BITS
from tropverify.kernel.problem.polynomial import MatrixPolynomial

_BITS_OF_THE_ROOM = 53  # `rounding_errors` leaves each constant room to move by so little


class Circles(NamedTuple):
    """An engine's circles for a form. The kernel tests them again."""

    form: Form
    centres: Array
    radii: Array


class Centre(NamedTuple):
    """A certificate for the whole spectrum of ``centre_of(P, bits)``."""

    certificate: Certificate
    bits: int


def certify(
    P: MatrixPolynomial,
    proposals: Sequence[Circles],
    powers: tuple[Array, Array],
    digits: int,
    centre: Centre | None = None,
) -> Certificate:
    """Each eigenvalue follows a path from a start, and gets the least disc that holds that path.

    The starts are the eigenvalues of the ``centre``, or else the centres of the one form.
    """
    are_own = all(type(own.form) is Form and own.form.P is P for own in proposals)
    require(are_own and (centre or len(proposals) == 1), "the circles do not fit the problem")
    if centre is None:
        points = proposals[0].form.frame.centres.tolist()
        starts = [Enclosure(finite_number("a centre", z), Fraction(0)) for z in points]
    else:
        known = spectrum_in(centre.certificate, centre_of(P, centre.bits), 1)
        is_usable = known.region is None and centre.bits >= USUAL_BITS
        require(is_usable, "the proof for the centre must be of its whole spectrum")
        starts = list(known.discs)
    best: dict[int, Enclosure] = {}
    region: Disc | None = None
    is_regular = False  # a circle that passes proves it of every member
    with proving():
        points = np.array([complex(start.centre) for start in starts], dtype=complex)
        blur = above(2 * EPS * moduli(points) + [nearest_float(start.radius) for start in starts])
        for form, *circles in proposals:
            centres, radii = (M * 1.0 for M in owned(circles))
            is_clear, counts = form.circles(centres, radii)
            inflation, is_regular = form.inflation, is_regular or bool(is_clear.any())
            if centre and spread_of(P).constants:
                inflation = min(inflation, centre.bits - _BITS_OF_THE_ROOM)
            for z, r, count in zip(
                *(M[is_clear].tolist() for M in (centres, radii, counts)), strict=True
            ):
                circle = Enclosure(finite_number("a centre", z), Fraction(r))
                held = np.flatnonzero(above(moduli(points - z) + blur) < r).tolist()
                for j in held:
                    discs = [best.get(j, circle), circle]
                    if centre and inflation > 0:
                        discs.append(_shrunk(circle, count, starts[j], inflation, is_family(P)))
                    best[j] = min(discs, key=lambda disc: disc.radius)
                if len(held) == count and (region is None or region.radius < circle.radius):
                    region = Disc(*circle)
    is_whole = is_regular and len(best) == most_finite(P, powers)
    require(is_whole or region, "the tolerance is too large for any disc, or a member is singular")
    # Each copy of zero has a disc that holds it, so if the counts agree, those discs are its own.
    at_zero = [j for j, (centre, radius) in best.items() if centre.squared_modulus() <= radius**2]
    is_known = is_whole or covers(cast(Disc, region), Disc(0, 0))
    if is_known and len(at_zero) == _least_zeros(P):
        best |= dict.fromkeys(at_zero, ZERO)
    discs = sorted(best.values(), key=by_modulus)
    infinite, region = (P.eigenvalue_count - len(discs), None) if is_whole else (0, region)
    return Certificate(SEAL, Spectrum(tuple(discs), infinite, digits, P.fingerprint, region), ())


def _least_zeros(P: MatrixPolynomial) -> int:
    """The power of λ that divides the rows, or else the columns, of every member."""
    present = possible_entries(P)
    return max(int(present.any(axis=axis).argmax(axis=0).sum()) for axis in (1, 2))


def _shrunk(
    circle: Enclosure, count: int, start: Enclosure, inflation: int, is_wide: bool
) -> Enclosure:
    """By Schwarz's lemma, since the circle would hold for radii 2^inflation times as large."""
    share, radius, blur = arb((1, -inflation)), to_arb(circle.radius), to_arb(start.radius)
    if count == 1:
        offset: acb = to_acb(start.centre) - to_acb(circle.centre)
        path = (radius + abs(offset) + blur) * share
    else:
        path = 4 * count * radius * (2 * share).root(count)
    disc = Enclosure(start.centre, midpoint((blur + path).upper()))
    return disc if is_wide and count == 1 else tidy(disc)
