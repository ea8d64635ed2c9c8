"""MKL's PARDISO, from the library that pypardiso finds.

pypardiso's own ``solve`` takes only real matrices, and hashes the matrix at every call.
"""

import ctypes
import weakref
from contextlib import suppress
from functools import cache, partial
from importlib.metadata import files
from importlib.util import find_spec
from typing import cast

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from tropverify.errors import NotEnoughMemory
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.solvers.sparse.failures import SingularShift, SolverFailure

# MKL's codes for the kind of matrix, by whether it is complex and whether it is symmetric.
_KINDS = {(False, True): -2, (False, False): 11, (True, True): 6, (True, False): 13}
_DEFINITE = 2
_FACTOR, _SOLVE, _FREE = 12, 33, -1
# Places in MKL's iparm, counted from 0.
_NO_DEFAULTS, _ORDERING, _GIVEN_ORDER, _LEAST_PIVOT_DIGITS, _SCALING = 0, 1, 4, 9, 10
_TRANSPOSED, _MATCHING, _TWO_BY_TWO_PIVOTS, _INDICES_FROM_ZERO = 11, 12, 20, 34
_METIS, _NOT_CONJUGATED = 2, 2
_OUT_OF_MEMORY, _SINGULAR = (-2, -9), (-4, -7)
_OTHER_ERRORS = {
    -1: "its input is inconsistent",
    -3: "the reordering failed",
    -6: "the preordering failed",
    -8: "a 32-bit integer overflowed",
}


@cache
def library() -> ctypes.CDLL | None:
    if find_spec("pypardiso") is None:
        return None
    # Its own search for MKL walks through every installed package.
    with suppress(ImportError, OSError, StopIteration):
        return ctypes.CDLL(str(next(f for f in files("mkl") or () if "mkl_rt" in f.name).locate()))
    try:
        from pypardiso import ps
    except (ImportError, OSError):
        return None
    return cast(ctypes.CDLL, ps.libmkl)


class Pardiso:
    """The factors of one matrix, which are freed with this object."""

    def __init__(
        self, matrix: csr_array, order: Array | None, is_symmetric: bool, sign: int = 0
    ) -> None:
        """With a ``sign``, by Cholesky's method for the real symmetric matrix times that."""
        self._sign = sign or 1
        has_diagonal = bool(matrix.diagonal().all())
        if is_symmetric:  # it takes the upper triangle, with every diagonal entry stored
            upper, diagonal = scipy.sparse.triu(matrix, 1, "coo"), np.arange(matrix.shape[0])
            places = np.append(upper.row, diagonal), np.append(upper.col, diagonal)
            matrix = csr_array((np.append(upper.data, matrix.diagonal()), places), matrix.shape)
        matrix.sort_indices()
        self._options = options = np.zeros(64, dtype=np.int64)
        options[[_NO_DEFAULTS, _TWO_BY_TWO_PIVOTS, _INDICES_FROM_ZERO]] = True
        options[_ORDERING], options[_LEAST_PIVOT_DIGITS] = _METIS, 16
        # Without a diagonal it must match rows to columns, which takes its own ordering.
        options[[_SCALING, _MATCHING]] = not has_diagonal
        options[_GIVEN_ORDER] = is_ordered = has_diagonal and order is not None
        arrays = (matrix.indptr, matrix.indices, order if is_ordered else np.zeros(matrix.shape[0]))
        self._dtype, kind = matrix.dtype, _KINDS[matrix.dtype.kind == "c", is_symmetric]
        kind, data = (_DEFINITE, sign * matrix.data) if sign else (kind, matrix.data)
        indices = [np.array(array, dtype=np.int64) for array in arrays]
        handle = np.zeros(64, dtype=np.int64)
        self._call = partial(_call, handle, kind, data, indices, options)
        weakref.finalize(self, self._call, _FREE, np.zeros((1, 1)))
        self._call(_FACTOR, np.zeros((1, 1)))

    def solve(self, known: Array, transposed: bool) -> Array:
        self._options[_TRANSPOSED] = _NOT_CONJUGATED * transposed
        return self._call(_SOLVE, np.multiply(known, self._sign, dtype=self._dtype, order="F"))


def _call(
    handle: Array,
    kind: int,
    data: Array,
    indices: list[Array],
    options: Array,
    phase: int,
    known: Array,
) -> Array:
    mkl, found, error = library(), np.empty_like(known), np.zeros(1, dtype=np.int64)
    assert mkl is not None
    one, kinds, phases, size, columns, quiet = np.array(
        [[1], [kind], [phase], [len(indices[0]) - 1], [known.shape[1]], [0]], dtype=np.int64
    )
    arguments = handle, one, one, kinds, phases, size, data, *indices, columns, options, quiet
    pointers = (ctypes.c_void_p(array.ctypes.data) for array in (*arguments, known, found, error))
    mkl["pardiso_64"](*pointers)  # the integers of "pardiso" depend on MKL_INTERFACE_LAYER
    if (code := int(error[0])) in _OUT_OF_MEMORY:
        raise NotEnoughMemory("PARDISO has not enough memory for the factors")
    if code in _SINGULAR:
        raise SingularShift("PARDISO met a zero pivot in a shifted matrix P(σ)")
    if code:
        cause = _OTHER_ERRORS.get(code, "an internal error")
        raise SolverFailure(f"PARDISO failed with the code {code}: {cause}")
    return found
