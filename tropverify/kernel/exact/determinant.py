"""det P and its square-free factors, exactly, from their images modulo primes."""

# See "exact" in docs/proofs.md.
import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from flint import fmpq_poly, fmpz, fmpz_poly, nmod_poly

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.scalars import gaussian_product
from tropverify.kernel.messages import step
from tropverify.kernel.problem.integer_form import IntegerPolynomial, determinant_modulo, primes

GaussianPolynomial: TypeAlias = tuple[fmpz_poly, fmpz_poly]
"""The real and imaginary parts, as ``fmpz_poly``."""


def determinant(Q: IntegerPolynomial) -> GaussianPolynomial:
    def image(prime: int, i: int) -> list[nmod_poly]:
        return [determinant_modulo(Q.modulo(prime, i))]

    return _lift(image, Q.determinant_bits, Q.is_real, "exact determinant")[0]


def squarefree_factors(f: GaussianPolynomial) -> list[tuple[GaussianPolynomial, int]]:
    """Eigenpairs (g, m) such that f is a constant times the product of the g^m."""
    real, imaginary = f
    if imaginary.is_zero():
        return [((g, fmpz_poly()), int(m)) for g, m in real.factor_squarefree()[1]]
    length = max(real.length(), imaginary.length())

    def factors_modulo(prime: int, i: int) -> list[tuple[nmod_poly, int]]:
        reduced = nmod_poly(real, prime) + nmod_poly(imaginary, prime) * i
        leading, factors = reduced.factor_squarefree()
        return [(g * leading, int(m)) for g, m in sorted(factors, key=lambda factor: factor[1])]

    multiplicities = [m for _, m in factors_modulo(*next(primes()))]
    if multiplicities in ([], [1]):
        return [(f, 1)] if length > 1 else []

    def image(prime: int, i: int) -> list[nmod_poly]:
        return [g for g, _ in factors_modulo(prime, i)]

    # A factor with the leading coefficient of f is integral (Gauss) and this small (Mignotte).
    bits = max(real.height_bits(), imaginary.height_bits()) + 2 * length
    failure = CertificationError("the square-free factors of the determinant could not be found")
    try:
        lifted = _lift(image, bits, False, "square-free factors")
        factors = list(zip(lifted, multiplicities, strict=True))
    except ValueError:  # an unlucky prime changed the number of factors
        raise failure from None
    if not _is_factorization(f, factors):
        raise failure
    return factors


def common_factor(f: GaussianPolynomial, g: GaussianPolynomial) -> GaussianPolynomial:
    """A greatest common divisor of a nonzero f and any g."""
    if f[1].is_zero() and g[1].is_zero():
        return f[0].gcd(g[0]), fmpz_poly()
    length, degrees = len(coefficients_of(f)), set()

    def image(prime: int, i: int) -> list[nmod_poly]:
        a, b = (nmod_poly(h[0], prime) + nmod_poly(h[1], prime) * i for h in (f, g))
        if a.length() == length:
            degrees.add((divisor := a.gcd(b)).degree())
            return [divisor * a[length - 1]]
        return [a]

    bits = max(f[0].height_bits(), f[1].height_bits()) + 2 * length
    (found,) = _lift(image, bits, False, "common factor")
    # Modulo a prime that keeps the degree of f, the divisor is at least as long as the true one.
    is_long_enough = len(coefficients_of(found)) - 1 in degrees
    if not (is_long_enough and _divides(found, f) and _divides(found, g)):
        raise CertificationError("the common factor of two minors could not be found")
    return _primitive(found)


def _divides(divisor: GaussianPolynomial, f: GaussianPolynomial) -> bool:
    conjugate = divisor[0], -divisor[1]
    norm = fmpq_poly(gaussian_product(divisor, conjugate)[0])
    return all((fmpq_poly(part) % norm).is_zero() for part in gaussian_product(f, conjugate))


def coefficients_of(f: GaussianPolynomial) -> list[tuple[int, int]]:
    """The coefficients in ascending powers, up to the last nonzero one."""
    return [(int(f[0][k]), int(f[1][k])) for k in range(max(f[0].length(), f[1].length()))]


def _lift(
    image: Callable[[int, int], Sequence[nmod_poly]], bits: int, is_real: bool, task: str
) -> list[GaussianPolynomial]:
    """The polynomials with these images and with coefficients below 2^bits in modulus."""
    modulus = fmpz(1)
    lifted: list[fmpz_poly] = []
    total = math.ceil((bits + 1) / 61)  # every prime is above 2^61
    for count, (prime, i) in zip(range(total), primes(), strict=False):
        step(f"{task}: prime {count + 1} of {total}")
        parts = []
        if is_real:
            for residue in image(prime, i):
                parts += [residue, residue * 0]
        else:
            # The two square roots of -1 give a + ib and a - ib.
            for plus, minus in zip(image(prime, i), image(prime, prime - i), strict=True):
                parts.append((plus + minus) * pow(2, -1, prime))
                parts.append((plus - minus) * pow(2 * i, -1, prime))
        inverse = pow(int(modulus % prime), -1, prime)
        lifted = lifted or [fmpz_poly()] * len(parts)
        for index, (known, residue) in enumerate(zip(lifted, parts, strict=True)):
            digits = (residue - nmod_poly(known, prime)) * inverse
            lifted[index] = known + fmpz_poly([int(digit) for digit in digits.coeffs()]) * modulus
        modulus *= prime
    centred = ([c - modulus if 2 * c > modulus else c for c in g.coeffs()] for g in lifted)
    signed = list(map(fmpz_poly, centred))
    return list(zip(signed[::2], signed[1::2], strict=True))


def _is_factorization(f: GaussianPolynomial, factors: list[tuple[GaussianPolynomial, int]]) -> bool:
    product = (fmpz_poly([1]), fmpz_poly())
    for g, multiplicity in factors:
        for _ in range(multiplicity):
            product = _primitive(gaussian_product(product, g))
    if not coefficients_of(product):
        return False
    return gaussian_product(product, _leading(f)) == gaussian_product(f, _leading(product))


def _leading(f: GaussianPolynomial) -> GaussianPolynomial:
    real, imaginary = coefficients_of(f)[-1]
    return fmpz_poly([real]), fmpz_poly([imaginary])


def _primitive(f: GaussianPolynomial) -> GaussianPolynomial:
    """A nonzero multiple of f with small coefficients, so that powers of it do not swell."""
    if not coefficients_of(f):
        return f
    leading = _leading(f)
    real, imaginary = gaussian_product(f, (leading[0], -leading[1]))
    content = real.content().gcd(imaginary.content())
    return real // content, imaginary // content
