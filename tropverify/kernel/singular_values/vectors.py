"""Proved digits of right singular vectors, from a residual and the gap to the other values."""

# See "Singular values" in docs/proofs.md.
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tropverify.kernel.arithmetic import limbs
from tropverify.kernel.arithmetic.arrays import EPS, Array, exponent_of, ldexp, with_entries
from tropverify.kernel.arithmetic.balls import TINY, above
from tropverify.kernel.arithmetic.columns import NEGLIGIBLE, gamma, norm_of_moduli, rounded_columns
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import ZERO, Enclosure
from tropverify.kernel.claims.regions import Box
from tropverify.kernel.problem.polynomial import is_in_range
from tropverify.kernel.singular_values.certificate import real_part_of
from tropverify.kernel.singular_values.problem import SingularValues, stored_matrix, was_sparse
from tropverify.kernel.vectors.digits import Group, VectorDigits

_LIMBS = 4  # they leave the residual far below the rounding of a float64 vector
_ONE_DIGIT = 0.1


class SingularVectorDigits(VectorDigits):
    """Each column is a guess u at the left vector, above the right vector v that is measured."""

    @np.errstate(all="ignore")
    def add_by_residuals(self, are_astray: Array) -> None:
        """A bound without a digit may be weak, so it counts only for those that ``are_astray``."""
        S = self._P
        assert isinstance(S, SingularValues)
        groups, A, m = self._groups, stored_matrix(S), S.shape[0]
        if not groups or not is_in_range(S):
            return
        exponent = int(exponent_of(A.data)) + 1
        A, unit = with_entries(A, ldexp(A.data, -exponent)), Fraction(2) ** exponent
        own = np.concatenate([group.vectors for group in groups])
        sizes = [len(group.vectors) for group in groups]
        sigma, gaps = np.repeat(
            [self._shift_and_gap(group, unit, m < S.shape[1]) for group in groups], sizes, 0
        ).T
        z = self._floats[:, own] if self._floats.imag.any() else self._floats[:, own].real
        z = ldexp(z, -1 - exponent_of(z, axis=0))
        u, v = z[:m] * (sigma > 0), z[m:]
        halves = _residuals(A, v, u, sigma, S), _residuals(A.conj().T.tocsr(), u, v, sigma, S)
        lengths = np.linalg.norm(v, axis=0) * (1 - gamma(len(v))) - NEGLIGIBLE
        sines = np.where((lengths > 0) & (gaps > 0), above(np.hypot(*halves) / gaps / lengths), 1)
        is_telling = (sines < _ONE_DIGIT) | (are_astray[own] > 0)
        self._record(dict(zip(own[is_telling].tolist(), sines[is_telling].tolist(), strict=True)))

    def _shift_and_gap(self, group: Group, unit: Fraction, is_wide: bool) -> tuple[float, float]:
        """A point, and a lower bound on its distance from the eigenvalues of [0 A; Aᴴ 0] that are
        not the group's. A group that is far nearer to zero than to the others has the point zero.
        """
        (order, places, widest), region = self._in_order, self._judgement.spectrum.region or Box()
        low, high = real_part_of(region)
        own = {places[j] for j in group.eigenvalues.tolist()}
        near = range(max(min(own) - 1, 0), min(max(own) + 2, len(order)))
        others = [order[place].centre.re for place in near if place not in own]

        def gap_from(point: Fraction) -> Fraction:
            ends = [point - low] if low is not None and low > 0 else []
            ends += [] if high is None else [high - point]
            return min([*ends, *(abs(other - point) - widest for other in others)], default=unit)

        first = order[min(own)]
        sigma = Fraction(nearest_float(first.centre.re / unit))
        gap, from_zero = min(gap_from(sigma * unit), sigma * unit), gap_from(Fraction(0))
        # The null space of a wide matrix has more vectors than its singular values have.
        if min(own) == 0 and sigma * unit < from_zero / 2**26 and (first == ZERO or not is_wide):
            sigma, gap = Fraction(0), from_zero
        return float(sigma), nearest_float(gap / unit) * (1 - 2 * EPS) - TINY

    @cached_property
    def _in_order(self) -> tuple[list[Enclosure], dict[int, int], Fraction]:
        """The discs from the least, the place of each among them, and the largest radius."""
        order = sorted(range(len(self._discs)), key=self._discs.__getitem__)
        places = {j: place for place, j in enumerate(order)}
        return [self._discs[j] for j in order], places, max(radius for _, radius in self._discs)


def _residuals(A: csr_array, x: Array, y: Array, sigma: Array, S: SingularValues) -> Array:
    """Upper bounds on the norms of the columns of Ax - y·diag(σ), for the exact A."""
    terms = max(int(np.diff(A.indptr).max()), 1)
    bits = limbs.limb_bits(2 * (terms if was_sparse(S) else A.shape[1]))
    X, Y = (Fixed.cut([own + 0 * A.data[:1].sum()], bits, _LIMBS, TINY) for own in (x, y))
    if was_sparse(S):
        entries = Fixed.cut([A.data], bits, _LIMBS, TINY)
        image = limbs.multiply(entries, X, _LIMBS + 1, terms, lambda a, b: with_entries(A, a) @ b)
    else:
        image = limbs.matrix_product(Fixed.cut([A.toarray()], bits, _LIMBS, TINY), X, _LIMBS + 1)
    # σ may be as large as the norm, so it moves right by a limb, and so does the image.
    shifts = Fixed.cut([ldexp(sigma, -bits)], bits, _LIMBS + 2, TINY)
    scaled = limbs.multiply(Y, shifts, _LIMBS + 2, 1, np.multiply)
    norms = rounded_columns(limbs.subtract(image.lowered(1), scaled), bits).norms()
    rounding = 0.0 if S.is_float64 else EPS * norm_of_moduli(A)  # of the exact entries
    return above(norms + rounding * np.sqrt(2 * len(x)))
