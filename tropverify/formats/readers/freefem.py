"""What FreeFEM writes with ``<<``: sparse matrices in two forms, and arrays."""

import re

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.declared import check_shape, check_sparse_shape
from tropverify.formats.readers.matrix_market import Body
from tropverify.formats.source import line_error, line_of, on_line
from tropverify.formats.sparse import Entries
from tropverify.formats.text.literals import split_numbers, to_array, unsigned
from tropverify.formats.text.tables import TextTable
from tropverify.formats.values import Container

_BANNER = re.compile(r"\s*# *(?:HashMatrix Matrix \(COO\)|(?P<morse>Sparse Matrix \(Morse\)))")
_SIZES = re.compile(r"^[^\S\n]*[^\s#].*", re.MULTILINE)
_DENSE = re.compile(r"\s*(\d+) (\d+)\t\n\t")
# Without its tabs, a list is known by a row of several values under the count.
_LIST = re.compile(r"\s*(\d{1,9})(?:(?P<tabs>\t\n\t)|[^\S\n]*\n\s*(?=\S+[^\S\n]+\S))")
_IN_A_ROW = 5


def is_freefem(start: str) -> bool:
    return bool(_BANNER.match(start) or _DENSE.match(start))


def read_freefem(text: str, exact: bool) -> Container:
    if dense := _DENSE.match(text):
        shape = unsigned(dense[1]), unsigned(dense[2])
        check_shape(shape)
        table = _numbers_after(dense, shape[0] * shape[1])
        return Container({"matrix": to_array(table.literals, exact).reshape(shape)})
    return Container({"matrix": _sparse(text, exact)})


def read_freefem_list(text: str) -> list[TextTable]:
    """Its length comes first, and must not pass for a value."""
    if not (start := _LIST.match(text)):
        return []
    if not start["tabs"]:
        rows = [len(row.split()) for row in text[start.end() :].split("\n") if row.strip()]
        if sum(rows) != int(start[1]) or rows[0] != min(sum(rows), _IN_A_ROW):
            return []
    return [_numbers_after(start, int(start[1]))]


def _numbers_after(start: re.Match[str], count: int) -> TextTable:
    """As one column."""
    table, first = TextTable([]), start.string.count("\n", 0, start.end()) + 1
    for number, line in enumerate(start.string[start.end() :].split("\n"), start=first):
        with on_line(number):
            items = split_numbers(line)
        table.rows += [[item] for item in items]
        table.line_numbers += [number] * len(items)
    if len(table.rows) != count or not count:
        raise InputError(f"{count} numbers are declared and {len(table.rows)} follow")
    return table


def _sparse(text: str, exact: bool) -> Entries:
    banner = _BANNER.match(text)
    is_morse = bool(banner and banner["morse"])
    is_complex = bool(re.search(r"^[^#\n]*\(", text[: 2**12], re.MULTILINE))
    if is_complex:
        text = text.translate(str.maketrans("(,)", "   "))
    if not (sizes := _SIZES.search(text)):
        raise InputError("the file ends before the size of the matrix")
    with on_line(line_of(sizes)):
        numbers = list(map(unsigned, sizes[0].split()))
        if len(numbers) not in ((4,) if is_morse else (6, 7)):
            raise InputError(
                "expected the sizes of a FreeFEM matrix, as the comment above has them"
            )
        rows, columns = shape = numbers[0], numbers[1]
        half, stored, first = (
            (*numbers[2:], 1) if is_morse else (numbers[3], numbers[2], numbers[4])
        )
        check_sparse_shape(shape, stored)
        if first > 1 or (half and rows != columns):
            raise InputError("these sizes and flags are not those of a FreeFEM matrix")
    places, values = Body(sizes, stored, shape, 1 + is_complex, first).read(exact)
    row, column = places.astype(np.int64).T - first
    entries = Entries(row, column, values, shape)
    if half and entries.triangles == 2:
        raise line_error("one triangle is declared, but both are stored", line_of(sizes))
    if half > 1 and is_complex:
        cause = "this triangle may be of a symmetric or a Hermitian matrix; assemble it with sym=0"
        raise line_error(cause, line_of(sizes))
    return entries.mirrored() if half else entries
