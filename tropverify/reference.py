"""``reference_spectrum``, and the proved spectrum as users see it."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
from mpmath.libmp import from_man_exp

from tropverify.display.progress import timed
from tropverify.display.sheet import Printable, Sheet, Table, shortened
from tropverify.engines.choice import ENGINES, Proof, prove
from tropverify.engines.claimed_part import claimed_part
from tropverify.engines.task import Task
from tropverify.errors import CertificationError, InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import decimal_text, number_text
from tropverify.kernel.arithmetic.scalars import Exact, finite_number, nearest_float
from tropverify.kernel.arithmetic.threads import exclusive
from tropverify.kernel.certificate import Certificate, Enclosure, Spectrum, by_modulus, narrowed
from tropverify.kernel.claims.claim import Claim, check_k, claim_from
from tropverify.kernel.claims.regions import (
    Box,
    Disc,
    Region,
    common_box,
    covers,
    rounded_inwards,
)
from tropverify.kernel.messages import counted
from tropverify.kernel.problem.polynomial import (
    INEXACT_MARK,
    MatrixPolynomial,
    PolynomialLike,
    as_polynomial,
)
from tropverify.kernel.singular_values.problem import MARK, SingularValues
from tropverify.kernel.verdict.statement import chance_clause
from tropverify.limits import MAX_DIGITS, check_count
from tropverify.solvers.sparse.factors import Factorize


@dataclass(frozen=True, repr=False)
class ReferenceSpectrum(Printable):
    """The true eigenvalues, each as a number with a proved bound on its error.

    A number and its bound make a disc, and the finite eigenvalues pair one to one with the discs.

    If only some were asked for, it holds those, and ``region`` says where it has looked.

    Attributes
    ----------
    eigenvalues : tuple of mpmath.mpc
        The centres of the discs, by increasing modulus and repeated by multiplicity. They keep all
        their digits, but arithmetic on them rounds to mpmath's precision: use ``mpmath.workdps``.
    radii : tuple of mpmath.mpf
        Each is at most 10^-digits times the modulus of its centre, and zero for an eigenvalue that
        is exactly zero. If the ``sparse`` engine, or a proof with irrational entries, cannot tell
        an eigenvalue from zero, it gives a disc about zero. The discs of a family hold for every
        member, and have only the digits that the uncertainty leaves.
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
    reach : float
        The proof says nothing of eigenvalues whose modulus is greater than this. It is usually
        ``inf``. A saved reference keeps only ``region``, which lies within the reach.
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
    _others: tuple[Enclosure, ...] = ()
    """Known, and not asked for: ties, neighbours, and the rest of those in ``region``."""
    reach: float = math.inf

    @property
    def zero(self) -> int:
        """The number of eigenvalues that are exactly zero."""
        return sum(not (c or r) for c, r in zip(self.eigenvalues, self.radii, strict=True))

    @cached_property
    def _discs(self) -> list[Enclosure]:
        return [
            Enclosure(finite_number("a disc", centre), finite_number("a disc", radius).re)
            for centre, radius in zip(self.eigenvalues, self.radii, strict=True)
        ]

    def _sheet(self) -> Sheet:
        return describe_reference(self, 12)


@exclusive
@timed
def reference_spectrum(
    P: PolynomialLike,
    digits: int = 30,
    engine: str = "auto",
    *,
    k: int | None = None,
    skip: int = 0,
    which: str | None = None,
    target: Any = None,
    region: Disc | Box | None = None,
    factorize: Factorize | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    singular: bool = False,
    timeout: float | None = None,
) -> ReferenceSpectrum:
    """Prove the spectrum of P, or a part of it, to the given number of digits.

    Parameters
    ----------
    P : MatrixPolynomial, list of coefficients, or one matrix A for A - λI
    digits : int
        The digits to prove. Each eigenvalue gets a disc whose radius is at most 10^-digits times
        the modulus of its centre. The discs of a family are as narrow as its tolerance allows.
    engine : {"auto", "newton", "hermitian", "exact", "mpmath", "sparse"}
        The method of proof. For N eigenvalues, ``newton`` takes a time proportional to N³, and
        ``hermitian`` is its faster form for symmetric problems. ``exact`` takes N⁴ and settles
        every case. ``mpmath`` is a second opinion for small problems. ``sparse`` proves a part of
        a large spectrum, with a stated failure probability. ``auto`` takes the fastest that
        succeeds, but prefers one without a failure probability if that takes only seconds.
    k, skip, which, target, region
        Ask for only a part of the spectrum, as in `verify`. Eigenvalues on the edge of the region
        are included, and so is any of a family whose disc meets the region.
    factorize : {"superlu", "pardiso"} or callable, optional
        The sparse LU for the ``sparse`` engine. The default is PARDISO where it is installed. A
        callable takes a SciPy sparse matrix, and returns a function that solves with it or an
        object with such a method ``solve``. It is given blocks of columns if it accepts them. A
        bad solver can make the proof fail, but cannot make it wrong.
    timeout : float, optional
        Give up after this many seconds, with `CertificationError`.
    jobs, scheduler
        The number of processes, or the address of a Dask cluster, over which the ``sparse`` engine
        spreads the proof for a wide region.
    singular : bool
        Allow P to be singular or rectangular. The result then has its ``normal_rank``, and the
        finite points where the rank drops. Rounding the data usually destroys such eigenvalues.

    Returns
    -------
    ReferenceSpectrum

    Raises
    ------
    SingularPolynomialError
        If det P is identically zero, without ``singular``.
    CertificationError
        If the engine has no proof within its limits.

    Examples
    --------
    >>> reference = reference_spectrum([-27, 27, -9, 1])
    >>> [complex(value) for value in reference.eigenvalues], reference.infinite
    ([(3+0j), (3+0j), (3+0j)], 0)
    """
    P, claim = as_problem(P, singular), claim_from(which, target, region, k, skip)
    check_count("digits", digits)
    if digits > MAX_DIGITS:
        raise InputError(f"digits is {digits}, and the limit is {MAX_DIGITS}")
    if claim is not None:
        check_k(claim, P.eigenvalue_count)
    task = Task(
        int(digits),
        claim,
        singular=singular,
        engine=engine,
        factorize=factorize,
        jobs=jobs,
        scheduler=scheduler,
    )
    return restricted(P, prove(P, task), claim)


def as_problem(P: PolynomialLike, singular: bool) -> MatrixPolynomial:
    """A polynomial, or what `singular_values_of` made."""
    if isinstance(P, SingularValues) and singular:
        raise InputError("singular is for a polynomial without full rank, so leave it out")
    return P if isinstance(P, SingularValues) else as_polynomial(P, singular, inexact=True)


def describe_reference(reference: ReferenceSpectrum, most: int) -> Sheet:
    origin = provenance(reference)
    count = len(reference.eigenvalues)
    what = f"{count} finite and {reference.infinite} infinite eigenvalues"
    noun = "singular value" if reference.fingerprint.startswith(MARK) else "eigenvalue"
    if reference.region is not None or noun != "eigenvalue":
        what = counted(count, noun)
    headline = f"{what}, {origin} to {reference.digits} digits by the {reference.engine} engine"
    if reference.reach < math.inf:
        headline += f"; for |λ| ≤ {number_text(reference.reach, 2)}"
    discs = discs_of(reference)
    rows = [[str(j + 1), *_disc_texts(disc, reference.digits)] for j, disc in enumerate(discs)]
    table = Table("", ["#", noun, "radius"], rows)
    if reference.fingerprint.startswith(INEXACT_MARK):
        counts, digits = Counter(discs), [_digits_of(disc, reference.digits) for disc in discs]
        own = dict(zip(discs, digits, strict=True))
        rows = [[*_disc_texts(disc, own[disc] + 1), str(count)] for disc, count in counts.items()]
        table = Table("", ["eigenvalue", "within", "count"], rows)
        if (least := min(digits, default=reference.digits)) < reference.digits:
            widest = f"with {counted(least, 'digit')} or more" if least else "some with no digit"
            headline = f"{what}, {origin} to lie in these discs, {widest}"
    table = shortened(table, most)
    headline += chance_clause(reference.failure_probability)
    return Sheet(headline, [*scope_lines(reference), *([table] if rows else [])])


def _disc_texts(disc: Enclosure, digits: int) -> tuple[str, str]:
    ((re, im, radius),) = decimal_discs([disc], digits)
    return re if im == "0" else f"{re} {'-' if im[0] == '-' else '+'} {im.lstrip('-')}i", radius


def _digits_of(disc: Enclosure, most: int) -> int:
    return bisect_left(range(1, most + 1), True, key=lambda digits: not disc.has_digits(digits))


def provenance(reference: ReferenceSpectrum) -> str:
    if "_certificate" in vars(reference):
        return "proved"
    if reference.loaded:
        return "loaded from a file; first proved"
    return "changed or built by hand; said to be proved"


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


def decimal_discs(discs: Iterable[Enclosure], digits: int) -> list[tuple[str, str, str]]:
    """re, im and radius as text. The radius also covers the rounding of the centre."""
    written = []
    for centre, radius in discs:
        re, im = (decimal_text(part, digits + 3) for part in centre)
        moved = abs(finite_number("a disc", re).re - centre.re) + abs(
            finite_number("a disc", im).re - centre.im
        )
        written.append((re, im, decimal_text(radius + moved, 2, "up")))
    return written


def discs_of(reference: ReferenceSpectrum) -> list[Enclosure]:
    """The reference's discs as exact rationals."""
    return reference._discs


def as_number(value: Exact) -> Any:
    """A dyadic number as mpmath's, with every digit."""
    return mpmath.mp.make_mpc((_raw(value.re), _raw(value.im)))


def as_reference(
    source: Certificate | Spectrum,
    engine: str,
    listed: Collection[int] | None = None,
    *,
    loaded: bool = False,
    normal_rank: int | None = None,
) -> ReferenceSpectrum:
    """It shows the discs at the ``listed`` positions, by default all. They must be dyadic."""
    spectrum = source if isinstance(source, Spectrum) else source.spectrum
    listed = range(len(spectrum.discs)) if listed is None else listed
    discs = sorted((spectrum.discs[j] for j in listed), key=by_modulus)
    reference = ReferenceSpectrum(
        tuple(as_number(centre) for centre, _ in discs),
        tuple(mpmath.mp.make_mpf(_raw(radius)) for _, radius in discs),
        spectrum.infinite,
        engine,
        spectrum.digits,
        spectrum.fingerprint,
        loaded,
        _known_region(spectrum),
        spectrum.failure_probability,
        normal_rank or spectrum.normal_rank,
        tuple(disc for j, disc in enumerate(spectrum.discs) if j not in listed),
        math.inf if spectrum.reach is None else nearest_float(spectrum.reach),
    )
    vars(reference)["_discs"] = discs  # spares converting them back
    if isinstance(source, Certificate):
        # It is no field, so `dataclasses.replace` gives a reference that is no longer proved.
        vars(reference)["_certificate"] = source
    return reference


def source_of(reference: ReferenceSpectrum) -> Certificate | Spectrum:
    """Its certificate, unless it was loaded, changed or built by hand."""
    return vars(reference).get("_certificate") or spectrum_of(reference)


def _known_region(spectrum: Spectrum) -> Region | None:
    """A reference has no reach, so its region is a part that lies within that."""
    if spectrum.reach is None or spectrum.region is None:
        return spectrum.region
    box = common_box(spectrum.region, Disc(0, spectrum.reach * Fraction(7, 10)))
    if not (covers(spectrum.region, box) and covers(Disc(0, spectrum.reach), box)):
        raise CertificationError("no box lies within both the proved region and its reach")
    return box


def spectrum_of(reference: ReferenceSpectrum) -> Spectrum:
    """All that it knows: the discs that it shows, and then a partial reference's others."""
    return Spectrum(
        (*reference._discs, *reference._others),
        reference.infinite,
        reference.digits,
        reference.fingerprint,
        reference.region,
        reference.failure_probability,
        reference.normal_rank,
        reference.engine in ENGINES and ENGINES[reference.engine].is_definite,
    )


def restricted(P: MatrixPolynomial, proof: Proof, claim: Claim | None) -> ReferenceSpectrum:
    """A reference of the claimed eigenvalues, with what a later check of that claim will need."""
    assert proof.certificate is not None
    whole, rank = narrowed(proof.certificate, proof.spectrum.digits), proof.spectrum.normal_rank
    if claim is None:
        return as_reference(whole, proof.engine, normal_rank=rank)
    part, count = claimed_part(P, whole, claim)
    return as_reference(part, proof.engine, range(count), normal_rank=rank)


def _raw(value: Fraction) -> Any:
    """mpmath's raw form of a dyadic number, untouched by its global precision."""
    if value.denominator.bit_count() != 1:
        raise ValueError("a disc must have a dyadic centre and radius")
    return from_man_exp(value.numerator, 1 - value.denominator.bit_length())


def rounded_spectrum(discs: Iterable[Enclosure], infinite: int) -> Array:
    """All the eigenvalues in complex128, the infinite ones last."""
    values = [complex(disc.centre) for disc in discs] + [np.inf] * infinite
    return np.where(np.isfinite(values), values, np.inf).astype(complex)
