"""What a container holds: arrays, sparse matrices, lists for cells, and dicts for structs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tropverify.errors import InputError
from tropverify.formats.alignment import aligned
from tropverify.formats.sparse import Entries
from tropverify.kernel.problem.entries import Triplets, to_dense
from tropverify.limits import (
    MAX_EIGENVALUES,
    MAX_ENTRIES,
    MAX_NESTING,
    MAX_PARTS,
    MAX_SPARSE_EIGENVALUES,
)

Variables = dict[str, Any]

FORMAT_VERSION = 1
"""Of every JSON document, record and saved file that this version can hold."""

NEWEST_VERSION = 2
"""It adds partial references and sparse problems, which an earlier release must not misread."""


MAX_STORED_ENTRIES = 200_000_000
"""Most entries that a sparse matrix may declare."""


class Unreadable(NamedTuple):
    """Stands for a variable that was refused. It is an error only if that variable is wanted."""

    reason: str


class Budget:
    """Refuses deep nesting and endless parts while a container is read."""

    def __init__(self) -> None:
        self._parts = self._entries = 0

    def spend(self, depth: int, entries: int = 0) -> None:
        self._parts += 1
        self._entries += entries
        check_depth(depth)
        if self._parts > MAX_PARTS or self._entries > 3 * MAX_ENTRIES:
            raise InputError("the file declares more parts or numbers than the limits allow")


def check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"the nesting is past the limit of {MAX_NESTING} levels")


def check_shape(shape: Sequence[int]) -> None:
    """Refuse a dense array that nothing can need. One axis may be long, as eigenvectors are."""
    _check_signs(shape)
    *shorter, longest = sorted([0, *shape])
    too_long = longest > MAX_SPARSE_EIGENVALUES or max(shorter, default=0) > MAX_EIGENVALUES
    if too_long or math.prod(shape) > MAX_ENTRIES:
        raise InputError(
            f"the declared size {shape_text(shape)} is past the limits of a dense array "
            f"({MAX_EIGENVALUES} along its shorter side, {MAX_ENTRIES} numbers)"
        )


def check_sparse_shape(shape: Sequence[int], stored: int = 0) -> None:
    _check_signs([*shape, stored])
    if max(shape, default=0) > MAX_SPARSE_EIGENVALUES or stored > MAX_STORED_ENTRIES:
        raise InputError(
            f"the declared size {shape_text(shape)} is past the limits of a sparse matrix "
            f"({MAX_SPARSE_EIGENVALUES} along a side, {MAX_STORED_ENTRIES} entries)"
        )


def check_list_length(length: int) -> None:
    if length > MAX_EIGENVALUES:
        raise InputError(f"a list of {length} values is past the limit of {MAX_EIGENVALUES}")


def _check_signs(sizes: Sequence[int]) -> None:
    if min(sizes, default=0) < 0:
        raise InputError("a declared size is negative")


def check_version(version: Any) -> None:
    if isinstance(version, bool) or not isinstance(version, int | float) or not 0 < version < 1e6:
        raise InputError("the format version is missing or damaged")
    if version not in (FORMAT_VERSION, NEWEST_VERSION):
        raise InputError(
            f"the file has format version {version:g}, and this release reads up to "
            f"{NEWEST_VERSION}; "
            "upgrade tropverify"
        )


def is_sparse(value: Any) -> bool:
    return isinstance(value, Entries | Triplets) or scipy.sparse.issparse(value)


def is_square(value: Any) -> bool:
    """Whether it is a square matrix, and more than one number."""
    return is_numeric(value) and len(value.shape) == 2 and value.shape[0] == value.shape[1] > 1


def is_numeric(value: Any) -> bool:
    """Object arrays hold exact numbers. Cells are lists."""
    if is_sparse(value):
        return True
    return isinstance(value, np.ndarray) and value.dtype.kind in "biufcO"


def dense(value: Any) -> Any:
    if not is_sparse(value):
        return value
    check_shape(value.shape)
    (matrix,), _ = aligned([value], ["the matrix"])
    return matrix.dense() if isinstance(matrix, Triplets) else to_dense(matrix)


def is_diagonal(value: Any) -> bool:
    if not is_square(value):
        return False
    if isinstance(value, Entries):
        return not value.triangles
    nonzero = value.astype(bool)
    return bool(nonzero.sum() == nonzero.diagonal().sum())


def scopes(variables: Variables, prefix: str = "") -> Iterator[tuple[str, Variables]]:
    """The top level and every struct within it, each with the prefix of its names."""
    yield prefix, variables
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from scopes(value, f"{prefix}{name}.")


def flattened(variables: Variables) -> Variables:
    return {
        prefix + name: value
        for prefix, scope in scopes(variables)
        for name, value in scope.items()
        if not isinstance(value, dict)
    }


def field_of(name: str) -> str:
    """Without the names of the structs around it, and in lower case."""
    return name.rpartition(".")[2].lower()


def look_up(variables: Variables, name: str) -> Any:
    """By its dotted name, or by its field's name if that is unique."""
    flat = flattened(variables)
    matches = [name] if name in flat else [key for key in flat if key.endswith(f".{name}")]
    if len(matches) != 1:
        raise InputError(f"there is no one variable {name!r}; the file has {inventory(variables)}")
    value = flat[matches[0]]
    if isinstance(value, Unreadable):
        raise InputError(f"{name}: {value.reason}")
    return value


def label(variables: Variables, name: str) -> Any:
    """A lone string or number such as ``kind`` or ``format``; None if there is none."""
    value = variables.get(name)
    if isinstance(value, np.ndarray) and value.size == 1:
        return value.ravel().tolist()[0]
    return value if isinstance(value, str) else None


def inventory(variables: Variables) -> str:
    def described(name: str, value: Any) -> str:
        if isinstance(value, Unreadable):
            return f"{name} ({value.reason})"
        return f"{name} ({shape_text(value.shape)})" if is_numeric(value) else name

    items = [described(*item) for item in flattened(variables).items()]
    return ", ".join(items if len(items) <= 12 else [*items[:12], "…"]) or "nothing"


def shape_text(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "1"
