"""Bracketed arrays, as NumPy, Python, Julia and MATLAB print them."""

import re
from typing import Any, NamedTuple

from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.text.literals import NUMBER, Literal, literal, quoted
from tropverify.formats.values import check_depth, check_shape

_OPENING = re.compile(
    r"^[ \t]*(?:[\w.]+[ \t]*=[ \t]*)?(?:[\w.]+\(|\w+(?:\{\w+\})?)?"
    r"(?!\[\d+\] *[=:])(?=[\[{][\s\[{]*(?:[-+\d.(]|inf|nan|np\.|I\b)(?!/s))",
    re.MULTILINE | re.IGNORECASE,
)
_CLOSING = re.compile(r"\s*(?:(?:,\s*)?(?:dtype|shape)=(?:\([\d, ]*\)|[\w.']+)\s*){0,2}\)?\s*;?\s*")
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:complex|float|int)\d+\(([^()]*)\)")
_BETWEEN = re.compile(r"\s*(?:,\s*)?")


class Bracketed(NamedTuple):
    """The numbers in row-major order, and the last words before them."""

    literals: list[Literal]
    shape: tuple[int, ...]
    title: str


def read_brackets(source: Source, text: str) -> Bracketed | None:
    """None if the text is not such an array."""
    opening = _OPENING.search(text)
    if opening is None or re.search(
        r"^[ \t]*[-+(.]?\d\S*(\s[^a-z\n]*)?$", text[: opening.start()], re.M
    ):
        return None
    start, text = (
        opening.end(),
        text[: opening.end()] + _NUMPY_SCALAR.sub(r"\1", text[opening.end() :]),
    )
    stack: list[list[Any]] = [[]]
    position = start
    try:
        while position < len(text) and not (len(stack) == 1 and _CLOSING.fullmatch(text, position)):
            position = _advance(text, position, stack)
        if len(stack) > 1:
            raise InputError("a bracket is not closed; is the file truncated?")
        title = text[:start].strip().rpartition("\n")[2]
        return Bracketed(*_rectangular(stack[0][0] if len(stack[0]) == 1 else stack[0]), title)
    except InputError as error:
        raise source.error(str(error), text.count("\n", 0, position) + 1) from None


def _advance(text: str, position: int, stack: list[list[Any]]) -> int:
    character, end = text[position], position + 1
    if character in "[{":
        stack.append([])
        check_depth(len(stack))
    elif len(stack) == 1:
        raise InputError(f"{quoted(text[position:].split()[0])} follows the closing bracket")
    elif character in "]}":
        stack[-2].append(_rows(stack.pop()))
    elif character == ";":
        stack[-1].append(None)
    elif text.startswith("...\n", position) and "=" in text[:position] and "];" in text:
        end = position + 4  # MATLAB's continuation
    elif text.startswith(("...", "…", "⋮"), position):
        raise InputError("the printout leaves values out; save them with savetxt or tolist()")
    elif match := NUMBER.match(text, position):
        stack[-1].append(literal(match))
        end = match.end()
    else:
        raise InputError(f"{quoted(text[position:].split()[0])} is not a number")
    between = _BETWEEN.match(text, end)
    return between.end() if between else end


def _rows(items: list[Any]) -> list[Any]:
    """MATLAB and Julia end a row with a semicolon, which stands here as None."""
    if None not in items:
        return items
    rows: list[list[Any]] = [[]]
    for item in items:
        if item is None:
            rows.append([])
        else:
            rows[-1].append(item)
    return [row for row in rows if row]


def _rectangular(items: list[Any]) -> tuple[list[Literal], tuple[int, ...]]:
    shape = [len(items)]
    while any(isinstance(item, list) for item in items):
        lengths = {len(item) if isinstance(item, list) else -1 for item in items}
        if len(lengths) > 1:
            raise InputError("the rows have different lengths")
        shape.append(lengths.pop())
        items = [entry for item in items for entry in item]
    check_shape(shape)
    return items, tuple(shape)
