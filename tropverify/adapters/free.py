"""``free=``: which unknowns stay when the supported ones are left out."""

from collections.abc import Set
from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.entries import as_array
from tropverify.kernel.problem.foreign import type_name
from tropverify.kernel.problem.intake import check_square

_AT_REST = 1e-8  # of a vector's largest entry; a penalty leaves far less at a support


def free_unknowns(free: Any, shape: tuple[int, ...]) -> tuple[Array, str]:
    """Their indices in the order given, and a sentence for the report."""
    check_square("the problem", shape, ", so free cannot stand for both rows and columns")
    n, given = shape[0], _as_vector(free)
    if is_mask(given, n):
        if len(given) != n:
            raise InputError(f"free is a mask of {len(given)} entries, and there are {n} unknowns")
        given = np.flatnonzero(given)
    if not len(given):
        raise InputError("free leaves no unknown")
    if len(wrong := given[~((given >= 0) & (given < n) & (given == np.floor(given)))]):
        raise InputError(f"free has the index {wrong[0]}, and the unknowns are 0 to {n - 1}")
    if len(np.unique(given)) < len(given):
        raise InputError(f"free has an index twice, and is no mask of {n} zeros and ones either")
    note = f"Only the {len(given)} free unknowns of {n} were kept."
    return given.astype(np.intp), note


def is_mask(given: Array, n: int) -> bool:
    """Zeros and ones are indices only if none of them is repeated."""
    if given.dtype == bool:
        return True
    return len(given) == n and bool(np.isin(given, (0, 1)).all()) and len(np.unique(given)) < n


def free_rows(vectors: Array, kept: Array) -> Array:
    """Of eigenvectors that also have the rows of the supports, which must be at rest."""
    sizes = np.abs(vectors.astype(complex))
    at_supports = np.delete(sizes, kept, axis=0).max(axis=0, initial=0)
    if len(moving := np.flatnonzero(at_supports > _AT_REST * sizes.max(axis=0))):
        raise InputError(
            f"eigenvector #{moving[0] + 1} is not zero at the unknowns that free leaves out; "
            "check free, or give only the rows of the free unknowns"
        )
    return np.asarray(vectors[kept])


def _as_vector(free: Any) -> Array:
    try:
        given = np.asarray(sorted(free) if isinstance(free, Set) else as_array(free))
    except (TypeError, ValueError):
        given = np.asarray(None)
    if given.dtype.kind not in "biuf" or not given.ndim or given.size not in given.shape:
        raise InputError(
            f"free must be one mask or one list of indices, and this {type_name(free)} is neither"
        )
    return given.ravel()
