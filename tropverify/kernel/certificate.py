"""What every proof ends in: discs that hold the spectrum."""

# See "From an engine to a reference" in docs/proofs.md.
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import acb

from tropverify.errors import CertificationError, require
from tropverify.kernel.arithmetic.arb_numbers import complex_midpoint, midpoint, to_acb, to_arb
from tropverify.kernel.arithmetic.scalars import Exact, log2_fraction, nearest_float
from tropverify.kernel.claims.regions import Box, Disc, Region, covers, meets
from tropverify.kernel.custody import SEAL, Sealed, lent
from tropverify.kernel.problem.polynomial import INEXACT_MARK, MatrixPolynomial, log2_scale_at_zero
from tropverify.kernel.vectors.subspaces import Basis
from tropverify.limits import DECIDING_DIGITS

SPARE_DIGITS = 0.5
"""Proofs aim so far beyond what is asked, to pay for tidying a disc and writing it in decimals."""


class Enclosure(NamedTuple):
    """A closed disc that holds an eigenvalue. Its centre and radius are exact."""

    centre: Exact
    radius: Fraction

    def has_digits(self, digits: int) -> bool:
        """Whether the radius is at most 10^-digits of the centre's modulus."""
        (a, b), (c, d), (r, s) = (x.as_integer_ratio() for x in (*self.centre, self.radius))
        return bool((r * 10**digits * b * d) ** 2 <= ((a * d) ** 2 + (c * b) ** 2) * s**2)

    def reciprocal(self) -> "Enclosure":
        """The disc for 1/λ, at Arb's working precision: |1/λ - 1/c| ≤ r / (|c|(|c| - r))."""
        centre, radius = to_acb(self.centre), to_arb(self.radius)
        require(abs(centre) > radius, "a disc of the reversal holds zero")
        inverse = 1 / centre
        spread = radius / (abs(centre) * (abs(centre) - radius)) + abs(inverse - inverse.mid())
        return Enclosure(complex_midpoint(inverse), midpoint(spread.upper()))


ZERO = Enclosure(Exact(Fraction(0)), Fraction(0))


class Spectrum(NamedTuple):
    """The finite eigenvalues of the problem with this hash pair one to one with the ``discs``.

    With a ``region``, the discs hold some of the eigenvalues, and all that lie there.
    ``is_definite`` if P is a Hermitian definite pencil, whose eigenvalues are real and semisimple.
    """

    discs: tuple[Enclosure, ...]
    infinite: int
    digits: int
    fingerprint: str
    region: Region | None = None
    failure_probability: float = 0.0
    normal_rank: int | None = None
    is_definite: bool = False
    reach: Fraction | None = None
    """If there is one, nothing is known of eigenvalues of a greater modulus."""

    @property
    def is_inexact(self) -> bool:
        """If so, the discs hold for every member of a family, and may lack the ``digits``."""
        return self.fingerprint.startswith(INEXACT_MARK)

    @property
    def zero(self) -> int:
        """The number of eigenvalues that are exactly zero."""
        return self.discs.count(ZERO)


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Sealed):
    """A proved spectrum, with enclosures of its invariant subspaces if those were asked for."""

    spectrum: Spectrum
    bases: tuple[Basis, ...]


def spectrum_in(certificate: Certificate, P: MatrixPolynomial, digits: int) -> Spectrum:
    """What an engine returned, if it is a certificate for this problem with at least the digits."""
    is_one = type(certificate) is Certificate and certificate.spectrum.digits >= digits
    if not is_one or certificate.spectrum.fingerprint != P.fingerprint:
        raise CertificationError("the engine returned no certificate for this problem")
    return certificate.spectrum._replace(digits=digits)


def narrowed(
    certificate: Certificate,
    digits: int,
    *,
    kept: Sequence[int] | None = None,
    region: Region | None = None,
    risk: float = 0.0,
) -> Certificate:
    """One that says less, and has no bases: fewer digits, or only the discs ``kept`` for a region.

    ``risk`` is added to the failure probability of a proof that has one.
    """
    require(type(certificate) is Certificate and risk >= 0, "this is no certificate")
    spectrum = certificate.spectrum
    chance = spectrum.failure_probability
    if chance and risk:
        spectrum = spectrum._replace(failure_probability=(chance + risk) * (1 + 2.0**-30))
    if kept is not None and region is not None:
        discs = dict(enumerate(spectrum.discs))
        part = tuple(discs.pop(j) for j in kept)
        is_known = region == spectrum.region or covers(spectrum.region or Box(), region)
        is_whole = not any(meets(region, Disc(*disc)) for disc in discs.values())
        require(is_known and is_whole, "the discs that are kept do not account for the region")
        spectrum = spectrum._replace(discs=part, infinite=0, region=region)
    return Certificate(SEAL, spectrum._replace(digits=min(digits, spectrum.digits)), ())


def issue(P: MatrixPolynomial, proved: Spectrum, bases: Iterable[Basis] = ()) -> Certificate:
    """The last step of every proof. It counts the discs, tidies them, and checks their digits."""
    require(not P.fingerprint.startswith(INEXACT_MARK), "this proof is for exact entries only")
    if proved.region is None and len(proved.discs) + proved.infinite != P.eigenvalue_count:
        raise CertificationError("the proof did not account for every eigenvalue")
    spectrum = proved._replace(discs=tuple(sorted(map(tidy, proved.discs), key=by_modulus)))
    check_digits(spectrum)
    return Certificate(SEAL, spectrum, lent(tuple(bases)))


def check_digits(spectrum: Spectrum) -> None:
    """Only a proof of a part of the spectrum may leave a disc about zero."""
    for disc in spectrum.discs:
        is_about_zero = spectrum.region is not None and not disc.centre
        is_narrow = spectrum.is_inexact or is_about_zero or disc.has_digits(spectrum.digits)
        if disc.radius < 0 or not is_narrow:
            raise CertificationError(f"the discs are too wide for {spectrum.digits} digits")


def unscaled_disc(centre: acb, radius: float, scale: int) -> Enclosure:
    """From a disc for μ = λ/2^scale to the one for λ."""
    point, unit = complex_midpoint(centre), Fraction(2) ** scale
    point = Exact(point.re * unit, point.im * unit) if scale else point
    return Enclosure(point, Fraction(radius) * unit)


def is_sharp(spectrum: Spectrum, P: MatrixPolynomial) -> bool:
    """Whether every disc has `DECIDING_DIGITS`. One about zero has them of P's own scale there."""
    has_digits = spectrum.digits >= DECIDING_DIGITS
    if has_digits and spectrum.is_inexact:
        has_digits = all(disc.has_digits(DECIDING_DIGITS) for disc in spectrum.discs if disc.centre)
    return has_digits and not too_wide_at_zero(spectrum.discs, P, DECIDING_DIGITS)


def too_wide_at_zero(discs: Sequence[Enclosure], P: MatrixPolynomial, digits: float) -> Fraction:
    """The radius of the widest disc about zero, if that lacks the digits; else 0."""
    widest = max((disc.radius for disc in discs if not disc.centre), default=Fraction(0))
    if not widest:
        return widest
    scale = log2_scale_beside_zero(discs, P)
    return widest if log2_fraction(widest) > scale - digits * math.log2(10) else Fraction(0)


def log2_scale_beside_zero(discs: Sequence[Enclosure], P: MatrixPolynomial) -> float:
    """That of P's rows, or the least modulus of the discs not about zero if that is smaller."""
    others = (log2_fraction(disc.centre.squared_modulus()) / 2 for disc in discs if disc.centre)
    return min([log2_scale_at_zero(P), *others])


def by_modulus(disc: Enclosure) -> tuple[float, Fraction, Exact]:
    """A key to sort by. Rounding is monotone, so the float decides all but the ties."""
    square = disc.centre.squared_modulus()
    return nearest_float(square), square, disc.centre


def tidy(disc: Enclosure) -> Enclosure:
    """A disc that contains the given one, without the digits of its centre that are noise.

    A part within r of zero becomes zero, and the other moves by at most r/2. The new radius adds
    both moves and is rounded up, which makes it less than 2.7r.
    """
    if not disc.radius:
        return disc
    parts = (*disc.centre, disc.radius)
    common = 16 * math.lcm(*(part.denominator for part in parts))
    x, y, r = (part.numerator * (common // part.denominator) for part in parts)
    unit = 1 << r.bit_length() - 1
    u, v = ((p + unit // 2) // unit * unit if abs(p) > r else 0 for p in (x, y))
    radius = r + abs(u - x) + abs(v - y)
    radius += -radius % (unit // 8)
    return Enclosure(Exact(Fraction(u, common), Fraction(v, common)), Fraction(radius, common))
