"""Walk a MAT-file of version 5 to 7 before SciPy does: it trusts declared sizes and types."""

import math
import struct
import zlib
from collections.abc import Iterator

from tropverify.errors import InputError
from tropverify.formats.values import Budget, check_shape
from tropverify.limits import MAX_FILE_BYTES

_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_COMPLEX_FLAG = 0x800
_HEAD_BYTES = 512

Element = tuple[int, memoryview]


class _Damaged(Exception):
    pass


def screen(data: bytes) -> tuple[bytes, dict[str, str]]:
    """A MAT-file of the variables that are safe to load, and the reason against each other one."""
    order = "<" if data[126:128] == b"IM" else ">"
    safe, refused, budget = [data[:128]], {}, Budget()
    try:
        for kind, body in _elements(memoryview(data)[128:], order):
            head = (
                zlib.decompressobj().decompress(body, _HEAD_BYTES)[8:]
                if kind == _COMPRESSED
                else body
            )
            name = "?"
            try:
                name, _, shape, _ = _header(_elements(memoryview(head), order), order)
                check_shape(shape)
                if kind == _COMPRESSED:
                    kind, body = _inflated(body, order, MAX_FILE_BYTES - sum(map(len, safe)))
                _walk((kind, body), order, budget, 0)
                safe.append(struct.pack(order + "II", kind, len(body)) + body)
            except InputError as error:
                refused[name] = str(error)
    except (_Damaged, struct.error, zlib.error, StopIteration):
        raise InputError("the MAT-file is truncated or damaged") from None
    return b"".join(safe), refused


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    position = 0
    while position < len(data):
        kind, length = struct.unpack_from(order + "II", data, position)
        start = position + 8
        if kind >> 16:  # a small element keeps its data within its tag
            kind, length, start = kind & 0xFFFF, kind >> 16, position + 4
            if length > 4:
                raise _Damaged
        if start + length > len(data):
            raise _Damaged
        yield kind, data[start : start + length]
        end = start + length
        position = end if kind == _COMPRESSED else end + (position - end) % 8


def _inflated(body: memoryview, order: str, room: int) -> Element:
    length = struct.unpack(order + "II", zlib.decompressobj().decompress(body, 8))[1]
    if length > room:
        raise InputError(f"it unpacks to more than the limit of {MAX_FILE_BYTES} bytes")
    stream = zlib.decompressobj()
    whole = stream.decompress(body, length + 16)
    if not stream.eof:
        raise _Damaged
    return next(_elements(memoryview(whole), order))


def _header(parts: Iterator[Element], order: str) -> tuple[str, int, list[int], bool]:
    """The name, the class, the shape, and whether it is complex."""
    flags = struct.unpack(order + "II", next(parts)[1])[0]
    if flags & 0xFF > _LAST_NUMERIC + 1:  # an object, which has no shape
        return bytes(next(parts)[1]).decode("latin-1"), flags & 0xFF, [], False
    sizes = next(parts)[1]
    shape = list(struct.unpack(f"{order}{len(sizes) // 4}i", sizes))
    return bytes(next(parts)[1]).decode("latin-1"), flags & 0xFF, shape, bool(flags & _COMPLEX_FLAG)


def _walk(element: Element, order: str, budget: Budget, depth: int) -> None:
    kind, body = element
    if kind != _MATRIX:
        raise _Damaged
    if not body:
        return
    parts = _elements(body, order)
    _, group, shape, is_complex = _header(parts, order)
    check_shape(shape)
    count = math.prod(shape)
    budget.spend(depth, 0 if group == _SPARSE else count)
    if group == _STRUCT:
        (width,) = struct.unpack(order + "i", next(parts)[1])
        fields = len(next(parts)[1]) // max(width, 1)
        if not fields:
            check_shape([count])
        count *= fields
    if group in (_CELL, _STRUCT):
        for _ in range(count):
            _walk(next(parts), order, budget, depth + 1)
    elif _CHAR <= group <= _LAST_NUMERIC:
        for _ in range(1 + (is_complex and group != _CHAR) + 2 * (group == _SPARSE)):
            kind, numbers = next(parts)
            if kind not in _ITEM_BYTES or (
                group > _SPARSE and len(numbers) != count * _ITEM_BYTES[kind]
            ):
                raise _Damaged
    else:
        raise InputError("MATLAB objects and function handles are not read")
    if next(parts, None) is not None:
        raise _Damaged
