"""Harwell–Boeing and Rutherford–Boeing files. SciPy reads only the real unsymmetric ones."""

import re
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.sparse import Entries, first_outside, from_pointers
from tropverify.formats.text.fortran import fields, reals, whole
from tropverify.formats.text.literals import paired, quoted
from tropverify.formats.values import check_sparse_shape
from tropverify.kernel.arithmetic.arrays import Array

_HEADER = re.compile(
    r".*\n(?P<counts>(?:[ \t]*\d+\b){4,5})[ \t]*\n"
    r"[ \t]*(?P<type>[RCPIQ][SUHZR][AE])(?P<sizes>(?:[ \t]+\d+){3,4})[ \t]*\n"
    r"(?P<formats>[ \t]*\(.*)\n",
    re.IGNORECASE | re.ASCII,
)
_FORMAT = re.compile(
    r"\((?:(?P<scale>[+-]?\d{1,2})P,?)?(?P<count>\d{0,4})\(?(?:(?P<skip>\d)X,)?(?:\dP,?)?"
    r"(?:[IEDFG]|ES)(?P<width>[1-9]\d{0,2})(?:\.(?P<decimals>\d{1,3}))?",
)
_SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}
_PARTS = {"R": 1, "I": 1, "C": 2, "P": 0}
_COUNTS_LINE, _TYPE_LINE, _FORMATS_LINE = 2, 3, 4


class _Block(NamedTuple):
    """The lines of the pointers, of the indices or of the values."""

    what: str
    lines: list[str]
    first_line: int
    layout: re.Match[str]


def is_harwell_boeing(start: str) -> bool:
    return _HEADER.match(start) is not None


def read_harwell_boeing(source: Source, text: str, exact: bool) -> Entries:
    header = _HEADER.match(text)
    assert header is not None
    field, symmetry, storage = list(header["type"].upper())
    with source.naming(_TYPE_LINE):
        if storage == "E" or field not in _PARTS:
            raise InputError(
                f"the type {header['type']} has element matrices or no values, and is not read; "
                "export the assembled matrix"
            )
        rows, columns, stored = map(whole, header["sizes"].split()[:3])
        check_sparse_shape((rows, columns), stored)
        if symmetry in _SYMMETRIES and rows != columns:
            raise InputError(f"a {_SYMMETRIES[symmetry]} matrix must be square")
    blocks = _blocks(source, text, header, has_values=field != "P")
    pointers = _indices(source, blocks[0], columns + 1, stored + 1)
    row, column = _indices(source, blocks[1], stored, rows), from_pointers(pointers, stored)
    if column is None:
        raise source.error("the column pointers do not add up", blocks[0].first_line)
    if field == "P":
        entries = Entries(row, column, np.ones(stored), (rows, columns))
        entries = entries.noting("only a pattern is stored, and its entries are taken as 1")
    else:
        values = _values(source, blocks[2], stored * _PARTS[field], exact)
        entries = Entries(row, column, paired(values) if field == "C" else values, (rows, columns))
    if symmetry not in _SYMMETRIES:
        return entries
    if entries.stores_mirror_images():  # the collection itself has such files
        return entries.noting(
            f"the header says {_SYMMETRIES[symmetry]}, but both triangles are stored, "
            "and are taken as they are"
        )
    return entries.mirrored(_SYMMETRIES[symmetry])


def _blocks(source: Source, text: str, header: re.Match[str], has_values: bool) -> list[_Block]:
    with source.naming(_COUNTS_LINE):
        _, *counts = map(whole, header["counts"].split())
    layouts = list(_FORMAT.finditer(header["formats"].upper().replace(" ", "")))
    names = ["pointers", "indices", "values"] if has_values else ["pointers", "indices"]
    if len(layouts) < len(names):
        raise source.error(f"expected Fortran formats for the {', '.join(names)}", _FORMATS_LINE)
    has_right_hand_sides = any(counts[3:])  # they add a line to the header
    lines, start, blocks = text.split("\n"), _FORMATS_LINE + int(has_right_hand_sides), []
    for name, count, layout in zip(names, counts, layouts, strict=False):
        blocks.append(_Block(name, lines[start : start + count], start + 1, layout))
        start += count
    return blocks


def _words(source: Source, block: _Block, count: int) -> tuple[list[str], list[int]]:
    """The fields, and how many come before each line.

    Some writers keep to the spaces and not to the widths that they declare, and some fill the
    widths and leave no spaces.
    """
    width = int(block.layout["width"]) + int(block.layout["skip"] or 0)
    line_length = width * int(block.layout["count"] or 1)
    for split in (str.split, lambda line: fields(line[:line_length], width)):
        words: list[str] = []
        starts = []
        for line in block.lines:
            starts.append(len(words))
            words += split(line)
        if len(words) == count:
            return words, starts
    raise source.error(
        f"{count} {block.what} are declared and {len(words)} follow; is the file truncated?",
        block.first_line,
    )


def _indices(source: Source, block: _Block, count: int, most: int) -> Array:
    words, starts = _words(source, block, count)
    numbers = reals(source, words, lambda k: _line(block, starts, k), exact=False)
    if (fault := first_outside(numbers, 1, most)) is not None:
        cause = f"{quoted(words[fault])} among the {block.what} is outside the matrix"
        raise source.error(cause, _line(block, starts, fault))
    return numbers.astype(np.int64) - 1


def _values(source: Source, block: _Block, count: int, exact: bool) -> Array:
    words, starts = _words(source, block, count)
    if int(block.layout["decimals"] or 0):
        for k, word in enumerate(words):
            if "." not in word and word.lstrip("+-0").isdigit():
                cause = f"{quoted(word)} has no decimal point, where the format implies one"
                raise source.error(cause, _line(block, starts, k))
    if scale := int(block.layout["scale"] or 0):  # it scales only what has no exponent
        words = [w if re.search(r"[\d.][-+EeDd]", w) else f"{w}e{-scale}" for w in words]
    return reals(source, words, lambda k: _line(block, starts, k), exact)


def _line(block: _Block, starts: list[int], index: int) -> int:
    return block.first_line + bisect_right(starts, index) - 1
