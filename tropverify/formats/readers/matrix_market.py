"""Matrix Market files.

SciPy's reader cannot keep decimals exact, and it reads ``1.5D+03`` and ``1,5`` as 1.5 and 1.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.sparse import SYMMETRIES, Entries, first_outside
from tropverify.formats.text.literals import Literal, paired, parse_number, to_array
from tropverify.formats.text.plain import plain_numbers
from tropverify.formats.values import check_shape, check_sparse_shape, dense
from tropverify.kernel.arithmetic.arrays import Array

_WIDTHS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_BANNER = re.compile(r"\S.*")
_DATA_LINE = re.compile(r"^[^\S\n]*[^\s%].*", re.MULTILINE)


class _Header(NamedTuple):
    """``stored`` entries follow ``end``, each of ``indices`` and ``parts`` numbers."""

    shape: tuple[int, int]
    symmetry: str
    stored: int
    indices: int
    parts: int
    end: int
    line: int


def is_matrix_market(start: str) -> bool:
    return start.lstrip()[:20].lower().startswith(("%%matrixmarket", "%matrixmarket"))


def read_matrix_market(source: Source, text: str, exact: bool) -> Any:
    header = _header(source, text)
    body = None if exact else _plain_body(text, header)
    places, values = body or _careful_body(source, text, header, exact)
    if not header.indices and header.symmetry == "general":
        return values.reshape(header.shape, order="F")
    row, column = places.astype(np.int64).T - 1 if header.indices else _positions(header)
    entries = Entries(row, column, values, header.shape)
    if header.symmetry != "general":
        if entries.triangles == 2:
            raise source.error(
                f"the matrix is declared {header.symmetry}, but both triangles are stored"
            )
        entries = entries.mirrored(header.symmetry)
    return entries if header.indices else dense(entries)


def _header(source: Source, text: str) -> _Header:
    banner = next(_BANNER.finditer(text))
    _, kind, layout, field, symmetry = [*banner[0].lower().split(), "", "", "", ""][:5]
    if (
        kind != "matrix"
        or layout not in ("coordinate", "array")
        or field not in _WIDTHS
        or symmetry not in ("general", *SYMMETRIES)
    ):
        line = text.count("\n", 0, banner.start()) + 1
        raise source.error("the Matrix Market banner is not one of a matrix", line)
    sizes = _DATA_LINE.search(text, banner.end())
    if sizes is None:
        raise source.error("the file ends before the size of the matrix")
    line, is_sparse = text.count("\n", 0, sizes.start()) + 1, layout == "coordinate"
    with source.naming(line):
        rows, columns, *declared = _whole_numbers(sizes[0].split(), 3 if is_sparse else 2)
        if is_sparse:
            check_sparse_shape((rows, columns), declared[0])
        else:
            check_shape((rows, columns))
        if symmetry != "general" and rows != columns:
            raise InputError(f"a {symmetry} matrix must be square")
    stored = declared[0] if is_sparse else _stored(rows, columns, symmetry)
    indices = 2 if is_sparse else 0
    return _Header((rows, columns), symmetry, stored, indices, _WIDTHS[field], sizes.end(), line)


def _plain_body(text: str, header: _Header) -> tuple[Array, Array] | None:
    table = plain_numbers(text, header.end)
    shape = header.stored, header.indices + header.parts
    if table is None or table.shape != shape or table.dtype != float:
        return None
    places, parts = table[:, : header.indices], table[:, header.indices :].ravel()
    for indices, length in zip(places.T, header.shape, strict=False):
        if first_outside(indices, 1, length) is not None:
            return None
    if not header.parts:
        return places, np.ones(header.stored)
    return places, paired(parts) if header.parts == 2 else parts


def _careful_body(source: Source, text: str, header: _Header, exact: bool) -> tuple[Array, Array]:
    """Line by line, so that decimals can stay exact and a fault has a line."""
    places, literals = [], []
    width, number = header.indices + header.parts, header.line
    try:
        if (found := sum(1 for _ in _DATA_LINE.finditer(text, header.end))) != header.stored:
            raise InputError(
                f"{header.stored} entries are declared and {found} follow; is the file truncated?"
            )
        for number, words in _lines(text, header):  # noqa: B007 (the error names it)
            if len(words) != width:
                raise InputError(f"expected {width} numbers, not {len(words)}")
            places.append(_whole_numbers(words[: header.indices], header.indices))
            if not all(1 <= i <= n for i, n in zip(places[-1], header.shape, strict=False)):
                raise InputError("the position is outside the matrix")
            parts = [parse_number(word) for word in words[header.indices :] or ["1"]]
            if any(part.im for part in parts):
                raise InputError("a complex entry must be written as two real numbers")
            literals.append(Literal(*(part.re for part in parts)))
        number = 0
        return np.reshape(places, (header.stored, header.indices)), to_array(literals, exact)
    except InputError as error:
        raise source.error(str(error), number) from None


def _lines(text: str, header: _Header) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text[header.end :].split("\n"), start=header.line):
        if (words := line.split()) and not words[0].startswith("%"):
            yield number, words


def _whole_numbers(words: list[str], count: int) -> list[int]:
    if len(words) != count or not all(w.isascii() and w.isdigit() and len(w) < 30 for w in words):
        raise InputError(f"expected {count} whole numbers")
    return [int(word) for word in words]


def _stored(rows: int, columns: int, symmetry: str) -> int:
    if symmetry == "general":
        return rows * columns
    return rows * (rows - 1) // 2 + (0 if symmetry == "skew-symmetric" else rows)


def _positions(header: _Header) -> tuple[Array, Array]:
    """Of the lower triangle, by columns."""
    column, row = np.triu_indices(header.shape[0], int(header.symmetry == "skew-symmetric"))
    return row, column
