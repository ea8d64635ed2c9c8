"""What a file may declare: sizes, nesting and versions. They are checked before memory is spent."""

import math
from collections.abc import Sequence
from typing import Any

from tropverify import limits
from tropverify.errors import InputError
from tropverify.limits import MAX_EIGENVALUES, MAX_ENTRIES, MAX_SPARSE_EIGENVALUES

FORMAT_VERSION = 1
"""Of every JSON document, record and saved file that this version can hold."""

VERSION_WITH_PARTS = 2
"""It adds partial references and sparse problems, which an earlier release must not misread."""

NEWEST_VERSION = 3
"""It adds families, their references, irrational entries, and stated ``entry_digits``."""

MAX_STORED_ENTRIES = 200_000_000
"""Most entries that a sparse matrix may declare."""


class Budget:
    """Refuses deep nesting and endless parts while a container is read."""

    def __init__(self) -> None:
        self._parts = self._entries = 0

    def spend(self, depth: int, entries: int = 0) -> None:
        self._parts += 1
        self._entries += entries
        check_depth(depth)
        if self._parts > limits.MAX_PARTS or self._entries > 3 * MAX_ENTRIES:
            raise InputError("the file declares more parts or numbers than the limits allow")


def check_depth(depth: int) -> None:
    if depth > limits.MAX_NESTING:
        raise InputError(f"the nesting is past the limit of {limits.MAX_NESTING} levels")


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


def check_unpacked(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(f"it unpacks to more than the limit of {limits.MAX_FILE_BYTES} bytes")


def _check_signs(sizes: Sequence[int]) -> None:
    if min(sizes, default=0) < 0:
        raise InputError("a declared size is negative")


def check_version(version: Any) -> None:
    if isinstance(version, bool) or not isinstance(version, int | float) or not 0 < version < 1e6:
        raise InputError("the format version is missing or damaged")
    if version not in (FORMAT_VERSION, VERSION_WITH_PARTS, NEWEST_VERSION):
        raise InputError(
            f"the file has format version {version:g}, and this release reads up to "
            f"{NEWEST_VERSION}; upgrade tropverify"
        )


def shape_text(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "1"
