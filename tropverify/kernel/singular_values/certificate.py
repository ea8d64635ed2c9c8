"""Certificates for singular values. See "Singular values" in the proofs."""

# See "Singular values" in docs/proofs.md.
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np
from flint import acb, ctx, fmpq_mat

from tropverify.errors import require
from tropverify.kernel.arithmetic import limbs
from tropverify.kernel.arithmetic.arb_numbers import midpoint, to_arb
from tropverify.kernel.arithmetic.arrays import Array, exponent_of, ldexp
from tropverify.kernel.arithmetic.balls import TINY
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.certificate import (
    ZERO,
    Certificate,
    Enclosure,
    Spectrum,
    issue,
    spectrum_in,
    unscaled_disc,
)
from tropverify.kernel.claims.regions import ORIGIN, Box, Disc, Exterior, Region
from tropverify.kernel.custody import lent
from tropverify.kernel.driver import Improver, proving, refine
from tropverify.kernel.hermitian.certificate import (
    EigenpairExaminer,
    EigenpairFindings,
    EigenpairProposal,
)
from tropverify.kernel.hermitian.pair import DefinitePencil
from tropverify.kernel.problem.integer_form import rank
from tropverify.kernel.singular_values.problem import (
    SingularValues,
    bordered,
    exact_parts,
    gram,
    squaring,
    upright,
)

_ROWS_AT_ONCE = 1024  # longer sums need narrower limbs, and more memory
_NOWHERE = Box(re=(-2, -1))  # it holds no singular value, and so says nothing


class GramPencil(DefinitePencil):
    """TᴴT - μI/2 for the upright T, scaled. ``A`` is only a guess, and the limbs enclose it."""

    def __init__(self, S: SingularValues) -> None:
        require(S.is_float64, "it takes entries of float64")
        whole = upright(S).toarray()
        top = int(exponent_of(whole))
        top += int(exponent_of(np.linalg.norm(ldexp(whole, -top), axis=0))) + 1
        self._T, (m, self.n) = ldexp(whole, -top), whole.shape
        self.exponents, self.scale = np.zeros(self.n, dtype=int), 2 * top - 1
        self.A, self.B = self._T.conj().T @ self._T, np.eye(self.n, dtype=whole.dtype) / 2
        self._rows = min(m, max(self.n, _ROWS_AT_ONCE))
        self.bits, self._cut = limbs.limb_bits(self._rows * (1 if S.is_real else 2)), ()

    def on_limbs(self, count: int) -> tuple[Fixed, ...]:
        if not self._cut or len(self._cut[0].limbs) < count + (self._rows < len(self._T)):
            count += 2 if self._rows < len(self._T) else 1  # the errors of the panels add up
            panels = np.split(self._T, range(self._rows, len(self._T), self._rows))
            G = reduce(limbs.add, (self._product(panel, count) for panel in panels))
            self._cut = G, Fixed.cut([self.B], self.bits, count)
        return self._cut

    def _product(self, panel: Array, count: int) -> Fixed:
        T = Fixed.cut([panel], self.bits, count, TINY)
        adjoint = Fixed(np.ascontiguousarray(T.limbs.conj().swapaxes(1, 2)), T.bits, T.error)
        return limbs.matrix_product(adjoint, T, count)


class GramProblem:
    """All the singular values, as the roots of the eigenvalues that `hermitian` encloses."""

    def __init__(self, S: SingularValues) -> None:
        self._S, self._pencil = S, GramPencil(S)

    @property
    def pencil(self) -> DefinitePencil:
        return lent(self._pencil)

    def certify(
        self, improver: Improver[EigenpairProposal, EigenpairFindings], digits: int
    ) -> Certificate:
        _, proved, allowed = refine(_GramExaminer(self._S, self._pencil, digits), improver)
        with proving():
            each = zip(proved.centres, proved.radii.tolist(), np.isinf(allowed), strict=True)
            scale = self._pencil.scale
            squares = [ZERO if zero else unscaled_disc(acb(c), r, scale) for c, r, zero in each]
        return _issued(self._S, Spectrum(_roots(squares, digits), 0, digits, ""))


class _GramExaminer(EigenpairExaminer):
    def _zeros(self, new: EigenpairProposal, candidates: Array) -> int:
        return self._nullity if new.takes_rank and candidates.size else 0

    @cached_property
    def _nullity(self) -> int:
        assert isinstance(self._P, SingularValues)
        parts = exact_parts(self._P)[: 2 - self._P.is_real]
        stacked = fmpq_mat([row for part in parts for row in part.tolist()]).numer_denom()[0]
        integers = np.array(stacked.tolist(), dtype=object).reshape(len(parts), -1, stacked.ncols())
        return self._P.eigenvalue_count - rank(integers)


def from_squares(
    S: SingularValues, exponent: int | None, proof: Certificate, digits: int
) -> Certificate:
    """From one for `squaring` with this exponent, or without one for `gram`."""
    spectrum = spectrum_in(proof, gram(S) if exponent is None else squaring(S, exponent), digits)
    region = spectrum.region
    if region is not None:
        low, high = real_part_of(region)
        with ctx.workprec(64):
            top = None if high is None else midpoint(to_arb(max(high, Fraction(0))).sqrt().lower())
        has_zero = (low is None or low <= 0) and (high is None or high > 0)
        region = Box(re=(None, top)) if has_zero else _NOWHERE
    return _issued(S, spectrum._replace(discs=_roots(spectrum.discs, digits), region=region))


def from_bordered(
    S: SingularValues, proof: Certificate, digits: int, *, outwards: bool
) -> Certificate:
    """From one for `bordered`. With ``outwards``, a half-line is given as an exterior."""
    spectrum = spectrum_in(proof, bordered(S), digits)
    low, high = real_part_of(spectrum.region or Box())
    # Zero may be an eigenvalue and no singular value, so the region must stay clear of it.
    positive = [disc for disc in spectrum.discs if disc.centre.re > disc.radius]
    doubtful = [c.re + r for c, r in spectrum.discs if -r <= c.re <= r]
    least = min((c.re - r for c, r in positive), default=high or Fraction(1)) / 2**40
    start = max(least, *(2 * top for top in doubtful), low or least)
    region: Region = _NOWHERE
    if start > 0 and (high is None or start <= high):
        region = Exterior(start) if outwards and high is None else Box(re=(start, high))
    discs = tuple(Enclosure(Exact(centre.re), radius) for centre, radius in positive)
    return _issued(S, spectrum._replace(discs=discs, region=region))


def _issued(S: SingularValues, spectrum: Spectrum) -> Certificate:
    require(spectrum.reach is None, "the proof has a reach")
    own = spectrum._replace(infinite=0, fingerprint=S.fingerprint, normal_rank=None)
    return issue(S, own._replace(is_definite=True))


def real_part_of(region: Region) -> tuple[Fraction | None, Fraction | None]:
    """An interval of the real axis that lies within the region. None is no bound."""
    if isinstance(region, Exterior):
        return region.radius, None
    if isinstance(region, Disc):
        half = region.radius - abs(region.centre.im)
        return (region.centre.re - half, region.centre.re + half) if half >= 0 else _NOWHERE.re
    bottom, top = region.im
    return region.re if (bottom or 0) <= 0 <= (top or 0) else _NOWHERE.re


def _roots(squares: Iterable[Enclosure], digits: int) -> tuple[Enclosure, ...]:
    """Each disc holds a real λ ≥ 0, and |√λ - √c| ≤ |λ - c|/√c."""
    roots = []
    with ctx.workprec(4 * digits + 64):
        for (x, _), radius in squares:
            if x > radius:
                root = to_arb(x).sqrt()
                spread = (to_arb(radius) / root + root.rad()).upper()
                roots.append(Enclosure(Exact(midpoint(root)), midpoint(spread)))
            else:
                roots.append(Enclosure(ORIGIN, midpoint(to_arb(abs(x) + radius).sqrt().upper())))
    return tuple(roots)
