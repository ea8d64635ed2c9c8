"""Give the matrices of one problem the same unknowns, in the same order."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.sparse import Entries
from tropverify.kernel.arithmetic.arrays import Array


def aligned(matrices: list[Any], names: list[str]) -> tuple[list[Any], list[str]]:
    """The matrices with each `Entries` made a sparse matrix, and the notes on how."""
    unsized = [A for A in matrices if isinstance(A, Entries) and A.size is None]
    if any(A.is_labelled for A in unsized):
        matrices = _by_labels(matrices, names)
    elif unsized:
        matrices = _by_indices(matrices, unsized)
    matrices = _without_fixed(matrices)
    subjects = defaultdict(list)
    for name, A in zip(names, matrices, strict=True):
        for note in A.notes if isinstance(A, Entries) else ():
            subjects[note].append(name)
    notes = [f"{' and '.join(which)}: {note}" for note, which in subjects.items()]
    return [A.matrix() if isinstance(A, Entries) else A for A in matrices], notes


def _by_labels(matrices: list[Any], names: list[str]) -> list[Entries]:
    for name, A in zip(names, matrices, strict=True):
        if not (isinstance(A, Entries) and A.is_labelled):
            raise InputError(
                f"{name} has no labels of node and direction, so it cannot be lined up with the "
                "matrices that have them; export all in one format"
            )
    unknowns = reduce(np.union1d, (A.unknowns for A in matrices))
    return [
        _renumbered(A, lambda labels: np.searchsorted(unknowns, labels), len(unknowns))
        for A in matrices
    ]


def _by_indices(matrices: list[Any], unsized: list[Entries]) -> list[Any]:
    """A list of entries may end early, or lack the first unknown. The others then tell."""
    from_zero = [A.last for A in unsized if A.has_index_zero]
    last = max(A.last for A in unsized)
    if from_zero and max(from_zero) < last:
        raise InputError("the indices seem to count from 0 in one file, and from 1 in another")
    first = 0 if from_zero else 1
    declared = [A.shape[0] for A in matrices if _has_a_size(A)]
    n = max([last + 1 - first, *declared])

    def placed(A: Entries) -> Entries:
        if first == 0:
            A = A.noting("the indices count from 0")
        if A.last + 1 - first < n:
            A = A.noting(f"the last rows and columns of the {n} have no entries, and are zero")
        return _renumbered(A, lambda indices: indices - first, n)

    return [placed(A) if any(A is other for other in unsized) else A for A in matrices]


def _has_a_size(matrix: Any) -> bool:
    if isinstance(matrix, Entries):
        return matrix.size is not None
    return bool(getattr(matrix, "shape", ()))


def _renumbered(A: Entries, number: Callable[[Array], Array], n: int) -> Entries:
    fixed = None if A.fixed is None else number(A.fixed)
    return replace(A, row=number(A.row), column=number(A.column), size=(n, n), fixed=fixed)


def _without_fixed(matrices: list[Any]) -> list[Any]:
    """The program's own modes are those of the free unknowns."""
    holders = [A for A in matrices if isinstance(A, Entries) and A.fixed is not None]
    if not holders or any(getattr(A, "shape", None) != holders[0].shape for A in matrices):
        return matrices
    is_free = np.ones(holders[0].shape[0], dtype=bool)
    for A in holders:
        is_free[A.fixed] = False
    if not is_free.any():
        raise InputError("every unknown is fixed")
    return [_restricted(A, is_free) for A in matrices]


def _restricted(A: Any, is_free: Array) -> Any:
    if isinstance(A, np.ndarray):
        return A[np.ix_(is_free, is_free)]
    if not isinstance(A, Entries):
        return A.tocsr()[is_free][:, is_free]
    kept, place = is_free[A.row] & is_free[A.column], np.cumsum(is_free) - 1
    A = replace(A, row=A.row[kept], column=A.column[kept], values=A.values[kept], fixed=None)
    return _renumbered(A, place.take, int(is_free.sum()))
