"""PETSc's binary files of matrices and vectors.

A file does not say which scalars its PETSc was built with. Its length tells.
"""

from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.sparse import Entries, first_outside, from_pointers
from tropverify.formats.values import Budget, Variables, check_shape, check_sparse_shape
from tropverify.kernel.arithmetic.arrays import Array

_MATRIX, _VECTOR, _INDEX_SET = 1211216, 1211214, 1211218
_DENSE = -1
_SCALARS = (">f8", ">c16", ">f4")


class _Mismatch(Exception):
    """The bytes are not what these types of integer and scalar would give."""


def is_petsc(data: bytes) -> bool:
    return _integer_type(data) is not None


def read_petsc(data: bytes) -> Variables:
    """They are named Mat1, Mat2, … and Vec1, Vec2, …, in the order of the file."""
    for scalar in _SCALARS:
        try:
            return _Reader(data, str(_integer_type(data)), scalar).objects()
        except _Mismatch:
            continue
    raise InputError("the PETSc file is truncated or damaged")


def _integer_type(data: bytes) -> str | None:
    for size in (4, 8):
        if len(data) >= size and int.from_bytes(data[:size]) in (_MATRIX, _VECTOR, _INDEX_SET):
            return f">i{size}"
    return None


class _Reader:
    def __init__(self, data: bytes, integer: str, scalar: str) -> None:
        self._data, self._integer, self._scalar, self._position = data, integer, scalar, 0

    def objects(self) -> Variables:
        matrices, vectors, budget = [], [], Budget()
        while self._position < len(self._data):
            budget.spend(0)
            kind, length = self._take(2, self._integer).tolist()
            if kind == _MATRIX:
                matrices.append(self._matrix(length))
            elif kind == _VECTOR:
                vectors.append(self._take(length, self._scalar))
            elif kind == _INDEX_SET:
                self._take(length, self._integer)
            else:
                raise _Mismatch
        return {
            f"{kind}{number}": value
            for kind, values in (("Mat", matrices), ("Vec", vectors))
            for number, value in enumerate(values, start=1)
        }

    def _matrix(self, rows: int) -> Any:
        columns, stored = self._take(2, self._integer).tolist()
        if stored == _DENSE:
            check_shape((rows, columns))
            return self._take(rows * columns, self._scalar).reshape(rows, columns)
        check_sparse_shape((rows, columns), stored)
        lengths, column = self._take(rows, self._integer), self._take(stored, self._integer)
        row = from_pointers(np.concatenate([[0], np.cumsum(lengths)]), stored)
        if row is None or first_outside(column, 0, columns - 1) is not None:
            raise _Mismatch
        return Entries(row, column, self._take(stored, self._scalar), (rows, columns))

    def _take(self, count: int, kind: str) -> Array:
        dtype, start = np.dtype(kind), self._position
        self._position += count * dtype.itemsize
        if count < 0 or self._position > len(self._data):
            raise _Mismatch
        return np.frombuffer(self._data, dtype, count, start).astype(dtype.newbyteorder("="))
