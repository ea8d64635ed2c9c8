"""Trade infinite eigenvalues for known finite ones, exactly."""

# See "No reach" in docs/proofs.md.
import math
from fractions import Fraction

import numpy as np

from tropverify.errors import require
from tropverify.kernel.arithmetic.arrays import Array, exponents_for
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.certificate import Certificate, issue, spectrum_in
from tropverify.kernel.claims.regions import Box, Disc, meets
from tropverify.kernel.problem.entries import Triplets
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    is_in_range,
    pattern_of,
    rounded_entries,
    sparse_matrices,
)

_MOST_POWER = 8
_TAME = 2.0**300  # within it and its reciprocal, scaling by the root's square is exact


class Multiplied:
    """``Q`` is P with each row and column times a power of (1 - λ/root), or of λ if that is 0.

    det Q is det P times a power of that factor, so they have the same eigenvalues but for the root.
    """

    def __init__(self, P: MatrixPolynomial, rows: Array, columns: Array, root: float) -> None:
        rows, columns = exponents_for(P.n, rows), exponents_for(P.n, columns)
        are_few = all(((own >= 0) & (own <= _MOST_POWER)).all() for own in (rows, columns))
        is_exact = not root or (abs(math.frexp(root)[0]) == 0.5 and 1 / _TAME < abs(root) < _TAME)
        require(are_few and is_exact and is_in_range(P), "the factors do not fit the problem")
        self._P, self._root = P, Disc(root, 0)
        i, j = pattern_of(P).nonzero()
        powers, terms = rows[i] + columns[j], np.array([A[i, j] for A in sparse_matrices(P)])
        # A single term times 1, 2, 1 and powers of two is exact in float64.
        parts = np.abs([terms.real, terms.imag])
        is_plain = ((parts == 0) | ((parts > 1 / _TAME) & (parts < _TAME))).all(axis=(0, 1))
        is_plain &= (np.count_nonzero(terms, axis=0) == 1) & (powers <= 2)
        is_plain |= (powers == 0) | (not root)
        exact = [row * P.n + column for _, row, column in rounded_entries(P)]
        is_plain &= ~np.isin(i.astype(np.int64) * P.n + j, exact)
        products = _times_factors(terms * is_plain, powers, root)
        if not is_plain.all():
            places = zip(i[~is_plain].tolist(), j[~is_plain].tolist(), strict=True)
            entries = [[P.entry(k, *place) for k in range(P.degree + 1)] for place in places]
            re, im = (
                _times_factors(part, powers[~is_plain], Fraction(root), len(products))
                for part in np.array(entries, dtype=object).T
            )
            products = products.astype(object)
            products[:, ~is_plain] = np.frompyfunc(
                lambda x, y: Exact(Fraction(x), Fraction(y)), 2, 1
            )(re, im)
        while len(products) > 2 and not products[-1].astype(bool).any():
            products = products[:-1]
        self.Q = MatrixPolynomial([Triplets((P.n, P.n), i, j, own) for own in products])

    def restored(self, certificate: Certificate) -> Certificate:
        """From one for Q in a region that lacks the root, to one for P in that region."""
        spectrum = spectrum_in(certificate, self.Q, certificate.spectrum.digits)
        region = spectrum.region or Box()
        planted = {disc for disc in spectrum.discs if meets(self._root, Disc(*disc))}
        is_apart = not any(meets(region, own) for own in (self._root, *(Disc(*d) for d in planted)))
        require(
            is_apart, "the claim takes in the place to which the infinite eigenvalues were moved"
        )
        discs = tuple(disc for disc in spectrum.discs if disc not in planted)
        return issue(self._P, spectrum._replace(discs=discs, fingerprint=self._P.fingerprint))


def _times_factors(terms: Array, powers: Array, root: float | Fraction, length: int = 0) -> Array:
    """Column c holds the coefficients of an entry, which is multiplied ``powers[c]`` times."""
    product = np.zeros((length or len(terms) + powers.max(), terms.shape[1]), dtype=terms.dtype)
    product[: len(terms)] = terms
    for done in range(powers.max()):
        own = product[:, powers > done]
        raised = np.roll(own, 1, axis=0)  # the last coefficient is still zero
        product[:, powers > done] = own - raised * (1 / root) if root else raised
    return product
