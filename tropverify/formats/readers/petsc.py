"""PETSc's binary files of matrices and vectors.

A file does not say which scalars its PETSc was built with. Its length leaves at most two kinds,
and where the numbers speak for the rarer one, another matrix of the problem or the user must say
which it is.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.declared import Budget, check_shape, check_sparse_shape
from tropverify.formats.readers.cursor import Cursor, Damaged
from tropverify.formats.sparse import Entries, first_outside, from_pointers
from tropverify.formats.values import Container, Variables
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import Exact

_MATRIX, _VECTOR, _INDEX_SET = 1211216, 1211214, 1211218
_DENSE = -1

SCALARS = {
    "float64": 8,
    "complex128": 16,
    "float32": 4,
    "complex256": 32,
    "complex64": 8,
    "float128": 16,
}
"""With their bytes. Of two that have the same, the usual one comes first."""

# The parts of a complex64 matrix lie within so many bits, as the lower halves of doubles seldom do.
_BITS_OF_A_SINGLE, _WITNESSES_OF_A_SINGLE, _SHORT = 40, 8, 4
_RANGE_OF_A_DOUBLE = 1e60
_SAMPLED = 1000
_BITS_OF_NO_SINGLE = 100  # no imaginary parts of one matrix span so many


class MayBeSingle(InputError):
    """A file fits float64, and its numbers look like complex64."""


def is_petsc(data: bytes) -> bool:
    return _integer_type(data) is not None


def read_petsc(data: bytes, scalars: str | None) -> Container:
    """They are named Mat1, Mat2, … and Vec1, Vec2, …, in the order of the file."""
    for scalar in [scalars] if scalars else SCALARS:
        try:
            variables = _Reader(data, scalar).objects()
        except Damaged:  # the bytes are not what this type of scalar would give
            continue
        if not scalars and (first := variables.get("Mat1")) is not None:
            _refuse_in_doubt(first.values if isinstance(first, Entries) else first.ravel(), scalar)
        return Container(variables, "petsc")
    unless = f", or its scalars are not {scalars}" if scalars else ""
    raise InputError(f"the PETSc file is truncated or damaged{unless}")


def is_surely_float64(data: bytes) -> bool:
    """Whether a matrix would be absurd in complex64. Short numbers such as 2.5 show nothing."""
    try:
        variables = _Reader(data, "complex64").objects() if is_petsc(data) else {}
    except (Damaged, InputError):
        return False
    for A in (A for A in variables.values() if A.ndim == 2):  # a vector may be of another type
        pairs = A.values if isinstance(A, Entries) else A.ravel()
        if len(lower := np.abs(pairs.imag[pairs.imag != 0])):
            if not np.isfinite(lower).all() or lower.min() < np.finfo(np.float32).tiny:
                return True
            if np.log2(lower.max()) - np.log2(lower.min()) > _BITS_OF_NO_SINGLE:
                return True
    return False


def _refuse_in_doubt(values: Array, scalar: str) -> None:
    rival = {"float64": "complex64", "complex128": "float128"}.get(scalar)
    values = values[values != 0][:_SAMPLED]
    if rival is None or not len(values):
        return
    others = decoded(values.astype(values.dtype.newbyteorder(">")).tobytes(), rival)
    if _may_be_single(others) if rival == "complex64" else _may_be_quadruple(values, others):
        usual, other = (number_text(numbers[0], 6) for numbers in (values, others))
        raise (MayBeSingle if rival == "complex64" else InputError)(
            f"the first entry is {usual} if PETSc's scalars are {scalar}, and {other} if they are "
            f"{rival}; say --scalars {scalar} or --scalars {rival}"
        )


def _may_be_single(pairs: Array) -> bool:
    """The lower half of a double is zero or arbitrary, and seldom a likely imaginary part."""
    parts = np.abs(pairs.view(np.float32))
    if not np.isfinite(parts).all() or not len(lower := np.unique(parts[1::2][parts[1::2] > 0])):
        return False
    if abs(np.log2(lower[[0, -1]].astype(float) / float(parts.max()))).max() > _BITS_OF_A_SINGLE:
        return False
    return len(lower) >= _WITNESSES_OF_A_SINGLE or max(map(_digits, parts)) <= _SHORT


def _may_be_quadruple(pairs: Array, quadruples: Array) -> bool:
    """Its upper half is a double near 2, and its lower half is zero or arbitrary."""
    upper, lower = np.abs(pairs.real), np.abs(pairs.imag[pairs.imag != 0])
    if not ((upper >= 2.0**-8) & (upper < 2.0**8)).all():
        return False
    if len(lower):
        are_likely = (lower > 1 / _RANGE_OF_A_DOUBLE) & (lower < _RANGE_OF_A_DOUBLE)
        return bool(2 * are_likely.sum() < len(lower))
    is_shorter = sum(_digits(np.float64(z.re)) for z in quadruples) < sum(map(_digits, upper))
    return bool(is_shorter and ((upper >= 1) & (upper < 4)).all())


def _digits(number: np.floating[Any]) -> int:
    return len(np.format_float_scientific(number).partition("e")[0].strip("-").replace(".", ""))


def decoded(data: bytes | memoryview, scalar: str) -> Array:
    if scalar not in ("float128", "complex256"):
        return np.frombuffer(data, np.dtype(scalar).newbyteorder(">")).astype(scalar)
    parts = [_quadruple(int.from_bytes(data[k : k + 16])) for k in range(0, len(data), 16)]
    numbers = map(Exact, parts) if scalar == "float128" else map(Exact, parts[::2], parts[1::2])
    return np.fromiter(numbers, dtype=object)


def _quadruple(bits: int) -> Fraction:
    """IEEE's binary128, which NumPy's float128 is not."""
    exponent, fraction = divmod(bits % 2**127, 2**112)
    if exponent == 2**15 - 1:
        raise InputError("an entry is infinite or NaN")
    size = (fraction + 2**112 * bool(exponent)) * Fraction(2) ** (max(exponent, 1) - 16383 - 112)
    return -size if bits >> 127 else size


def _integer_type(data: bytes | memoryview) -> str | None:
    for size in (4, 8):
        if len(data) >= size and int.from_bytes(data[:size]) in (_MATRIX, _VECTOR, _INDEX_SET):
            return f">i{size}"
    return None


class _Reader(Cursor):
    def __init__(self, data: bytes, scalar: str) -> None:
        super().__init__(data, ">")
        self._integer, self._scalar = np.dtype(_integer_type(data)), scalar

    def objects(self) -> Variables:
        vectors: list[Array] = []
        matrices, budget = [], Budget()
        while self.rest:
            budget.spend(0)
            kind, length = self._integers(2).tolist()
            if kind == _MATRIX:
                matrices.append(self._matrix(length))
            elif kind == _VECTOR:
                vectors.append(self._vector(length, may_be_real=bool(matrices or vectors)))
            elif kind == _INDEX_SET:
                self._integers(length)
            else:
                raise Damaged
        return {
            f"{kind}{number}": value
            for kind, values in (("Mat", matrices), ("Vec", vectors))
            for number, value in enumerate(values, start=1)
        }

    def _matrix(self, rows: int) -> Any:
        columns, stored = self._integers(2).tolist()
        if stored == _DENSE:
            check_shape((rows, columns))
            return self._scalars(rows * columns, self._scalar).reshape(rows, columns)
        check_sparse_shape((rows, columns), stored)
        lengths, column = self._integers(rows), self._integers(stored)
        row = from_pointers(np.concatenate([[0], np.cumsum(lengths)]), stored)
        if row is None or first_outside(column, 0, columns - 1) is not None:
            raise Damaged
        return Entries(row, column, self._scalars(stored, self._scalar), (rows, columns))

    def _vector(self, length: int, may_be_real: bool) -> Array:
        """Real vectors may follow complex objects. The next object's mark then comes early."""
        size = SCALARS[self._scalar]
        end = length * size
        is_whole = end == len(self.rest) or _integer_type(self.rest[end : end + 8]) is not None
        is_real = may_be_real and not is_whole and size > SCALARS["float32"]
        return self._scalars(length, f"float{4 * size}" if is_real else self._scalar)

    def _scalars(self, count: int, scalar: str) -> Array:
        return decoded(self.take(count * SCALARS[scalar]), scalar)

    def _integers(self, count: int) -> Array:
        kind = self._integer
        return np.frombuffer(self.take(count * kind.itemsize), kind).astype(kind.newbyteorder("="))
