"""A matrix polynomial with its denominators cleared, and its determinant modulo a prime."""

# See "exact" in docs/proofs.md.
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpz, fmpz_mat, nmod, nmod_mat, nmod_poly

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.polynomial import MatrixPolynomial

_ARBITRARY_POINT = 1_414_213_562_373_095_049


@dataclass(frozen=True, eq=False)
class IntegerPolynomial:
    """Coefficients of Gaussian integers.

    ``parts`` holds Python ints with the shape (1, d + 1, n, n), or (2, d + 1, n, n) for the real
    and imaginary parts of a complex polynomial. ``row_factors`` are those by which `of` multiplied.
    """

    parts: Array
    row_factors: tuple[Fraction, ...] = ()

    @classmethod
    def of(cls, P: MatrixPolynomial) -> "IntegerPolynomial":
        """P with each row multiplied by a nonzero rational, which keeps its spectrum."""
        A = P.coefficients
        floats = A[None] if P.is_real else np.array([A.real, A.imag])
        parts, factors = np.zeros(floats.shape, dtype=object), []
        for row in range(P.n):
            where = np.nonzero(floats[:, :, row])
            if P.is_float64:
                ratios = [value.as_integer_ratio() for value in floats[:, :, row][where].tolist()]
            else:
                positions = np.transpose(where).tolist()
                ratios = [P.entry(k, row, j)[part].as_integer_ratio() for part, k, j in positions]
            common = math.lcm(*{denominator for _, denominator in ratios})
            integers = [numerator * (common // denominator) for numerator, denominator in ratios]
            content = math.gcd(*integers)
            parts[:, :, row][where] = np.array([i // content for i in integers], dtype=object)
            factors.append(Fraction(common, content or 1))
        return cls(parts, tuple(factors))

    @property
    def n(self) -> int:
        return int(self.parts.shape[2])

    @property
    def degree(self) -> int:
        return int(self.parts.shape[1]) - 1

    @property
    def is_real(self) -> bool:
        return len(self.parts) == 1

    @cached_property
    def determinant_bits(self) -> int:
        """A b such that every coefficient of det P has modulus below 2^b.

        A coefficient is at most the maximum of |det P| on the unit circle (Cauchy), where entry
        (i, j) is at most Σ_k |A_k[i, j]|. Hadamard's inequality, by rows or by columns, ends it.
        """
        squares = np.abs(self.parts).sum(axis=(0, 1)) ** 2
        return min(math.prod(squares.sum(axis=axis)).bit_length() for axis in (0, 1)) // 2 + 1

    @cached_property
    def _matrices(self) -> list[list[fmpz_mat]]:
        return [[fmpz_mat(A.tolist()) for A in part] for part in self.parts]

    def modulo(self, prime: int, i: int) -> list[nmod_mat]:
        """The coefficients modulo ``prime``, where ``i`` stands for √-1."""
        real, *imaginary = [[nmod_mat(A, prime) for A in part] for part in self._matrices]
        return [A + B * i for A, B in zip(real, imaginary[0], strict=True)] if imaginary else real


def primes() -> Iterator[tuple[int, int]]:
    """Word-size primes p ≡ 1 (mod 4), each with a square root of -1."""
    candidate = 2**62 - 2**40 + 1
    while True:
        candidate -= 4
        if fmpz(candidate).is_prime():
            yield candidate, int(nmod(-1, candidate).sqrt())


def looks_singular(Q: IntegerPolynomial) -> bool:
    """False proves P regular. True is wrong only by a chance of about N in 2^61."""
    return not _is_invertible_at(Q.modulo(*next(primes())), _ARBITRARY_POINT)


def rank(parts: Array) -> int:
    """The exact rank of a matrix of Gaussian integers, given as one or two ``parts``."""
    real = parts[0] if len(parts) == 1 else np.block([[parts[0], -parts[1]], [parts[1], parts[0]]])
    matrix, full = fmpz_mat(real.tolist()), min(real.shape)
    is_full = nmod_mat(matrix, next(primes())[0]).rank() == full
    return int(full if is_full else matrix.rank()) // len(parts)


def exact_nullity(P: MatrixPolynomial, k: int) -> int:
    """That of the coefficient A_k."""
    return P.n - rank(IntegerPolynomial.of(P).parts[:, k])


def determinant_modulo(coefficients: list[nmod_mat]) -> nmod_poly:
    """det P as an ``nmod_poly``, in O(N³)."""
    prime = coefficients[0].modulus()
    if int(coefficients[-1].det()):
        return _companion_determinant(coefficients)
    # A nonzero determinant has at most N roots.
    points = range(coefficients[0].nrows() * (len(coefficients) - 1) + 1)
    s = next((s for s in points if _is_invertible_at(coefficients, s)), None)
    if s is None:
        return nmod_poly([], prime)
    shifted = list(coefficients)
    for start in range(len(shifted) - 1 if s else 0):
        for k in range(len(shifted) - 2, start - 1, -1):
            shifted[k] = shifted[k] + shifted[k + 1] * s
    # The reversal of P(λ + s) has the invertible leading coefficient P(s).
    reversal = _companion_determinant(shifted[::-1])
    return nmod_poly(reversal.coeffs()[::-1], prime).compose(nmod_poly([-s, 1], prime))


def _is_invertible_at(coefficients: list[nmod_mat], s: int) -> bool:
    value = coefficients[-1]
    for A in coefficients[-2::-1]:
        value = value * s + A
    return bool(int(value.det()))


def _companion_determinant(coefficients: list[nmod_mat]) -> nmod_poly:
    *lower, leading = coefficients
    n, inverse = leading.nrows(), -leading.inv()
    size = n * len(lower)
    companion = nmod_mat(size, size, leading.modulus())
    for row in range(size - n):
        companion[row, row + n] = 1
    for k, A in enumerate(lower):
        for position, value in enumerate((inverse * A).entries()):
            companion[size - n + position // n, k * n + position % n] = value
    return companion.charpoly() * leading.det()
