"""Approximate eigenpairs (X, Λ) of A - λB, and enclosures of BX and of R = AX - BXΛ."""

# See "hermitian" in docs/proofs.md.
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb

from tropverify.errors import CertificationError, require
from tropverify.kernel.arithmetic import limbs
from tropverify.kernel.arithmetic.arb_numbers import float_above
from tropverify.kernel.arithmetic.arrays import (
    Array,
    exponent_of,
    exponents_for,
    largest_part,
    ldexp,
)
from tropverify.kernel.arithmetic.balls import TINY
from tropverify.kernel.arithmetic.columns import Columns, joined, rounded_columns
from tropverify.kernel.arithmetic.limbs import EXPONENTS, Fixed
from tropverify.kernel.problem.polynomial import MatrixPolynomial

_COLUMNS_AT_ONCE = 128  # fewer save memory, and more make BLAS faster


def is_hermitian(P: MatrixPolynomial) -> bool:
    """Whether P is a Hermitian pencil whose second coefficient could be definite."""
    if P.degree != 1 or not P.is_float64:
        return False
    A, B = P.coefficients
    signs = np.sign(B.diagonal().real)
    has_one_sign = signs[0] and (signs == signs[0]).all()
    return bool(has_one_sign and all(np.array_equal(M, M.conj().T) for M in (A, B)))


class DefinitePencil:
    """A - μB is a multiple of D·P(2^scale μ)·D for D = 2^exponents, with all parts below one half.

    Any exponents keep the spectrum. Underflow in the scaling is carried as an error.
    """

    def __init__(self, P: MatrixPolynomial, exponents: Array) -> None:
        require(is_hermitian(P), "it takes A - λB in float64, with A Hermitian and B definite")
        self.n, self.exponents = P.n, exponents_for(P.n, exponents)
        sign = -np.sign(P.coefficients[1, 0, 0].real)
        self.A, a = _normalized(sign * P.coefficients[0], self.exponents)
        self.B, b = _normalized(-sign * P.coefficients[1], self.exponents)
        self.scale = a - b
        real_terms = self.n if P.is_real else 2 * self.n
        self.bits = limbs.limb_bits(real_terms)
        self._cut: tuple[Fixed, ...] = ()

    def on_limbs(self, count: int) -> tuple[Fixed, ...]:
        if not self._cut or len(self._cut[0].limbs) < count:
            self._cut = tuple(Fixed.cut([M], self.bits, count, TINY) for M in (self.A, self.B))
        return self._cut


def _normalized(M: Array, exponents: Array) -> tuple[Array, int]:
    """DMD over 2^top, and top."""
    if not (exponents.any() and M.any()):
        top = int(exponent_of(M)) + 1
        return ldexp(M, -top), top
    both = np.add.outer(exponents, exponents)
    top = int((np.frexp(largest_part(M))[1] + both)[M != 0].max()) + 1
    return ldexp(M, both - top), top


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """Some columns 2^exponent·X and their real ``values``, all exact. R takes ``count`` limbs."""

    pencil: DefinitePencil
    X: Fixed
    exponent: int
    values: tuple[arb, ...]
    count: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "X", self.X.as_exact())
        object.__setattr__(self, "values", tuple(value.real.mid() for value in self.values))
        shape = self.pencil.n, len(self.values)
        if self.X.limbs.shape[1:] != shape or self.exponent not in EXPONENTS:
            raise CertificationError("the vectors do not fit the values")

    @cached_property
    def enclosures(self) -> tuple[Columns, Columns, Columns]:
        """X, BX and R, a block of columns at a time."""
        (A, B), count, bits = self.pencil.on_limbs(self.count), self.count, self.X.bits
        pieces = []
        for start in range(0, len(self.values), _COLUMNS_AT_ONCE):
            columns = slice(start, start + _COLUMNS_AT_ONCE)
            X, values = self.X.part(columns), self.values[columns]
            # BX and Λ can exceed one, so each moves right by whole limbs, and AX by both.
            shift = max(-(-(int(np.frexp(max(map(float_above, values)))[1]) + 1) // bits), 0)
            unit, wide = 2.0 ** (-bits * shift), count + shift + 1
            diagonal = limbs.from_balls([z * unit for z in values], (len(values),), bits, wide)
            BX = limbs.matrix_product(B, X, count + 1)
            BXL = limbs.multiply(BX.lowered(1), diagonal, wide, 1, np.multiply)
            R = limbs.subtract(limbs.matrix_product(A, X, count).lowered(shift + 1), BXL)
            scaled = ((X, 0), (BX, 0), (R, bits * (shift + 1)))
            pieces.append([rounded_columns(M, self.exponent + e) for M, e in scaled])
        X_all, BX_all, R_all = map(joined, zip(*pieces, strict=True))
        return X_all, BX_all, R_all

    def some(self, chosen: Array) -> "Eigenpairs":
        """Where ``chosen`` is true. A column's enclosures depend on it alone, and are kept."""
        values = tuple(value for value, is_in in zip(self.values, chosen, strict=True) if is_in)
        part = Eigenpairs(self.pencil, self.X.part(chosen), self.exponent, values, self.count)
        vars(part)["enclosures"] = tuple(M.part(chosen) for M in self.enclosures)
        return part


def columns_of(parts: Sequence[Eigenpairs], positions: Array) -> Fixed:
    """These columns of all the parts side by side, which must share their exponent."""
    first, start = parts[0], 0
    count = max(len(part.X.limbs) for part in parts)
    stack = np.zeros((count, first.pencil.n, len(positions)), dtype=first.X.limbs.dtype)
    for part in parts:
        is_alike = part.exponent == first.exponent and part.X.bits == first.X.bits
        if not is_alike or part.X.limbs.dtype != stack.dtype:
            raise CertificationError("the vectors do not fit together")
        own = (start <= positions) & (positions < start + len(part.values))
        stack[: len(part.X.limbs), :, own] = part.X.limbs[..., positions[own] - start]
        start += len(part.values)
    return Fixed(stack, first.X.bits, 0.0)
