"""JSON documents as variables. Numbers are float64, and numbers in strings are exact."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.declared import check_depth, check_shape
from tropverify.formats.source import line_error
from tropverify.formats.text.literals import NUMBER, Literal, parse_number, quoted
from tropverify.formats.values import Container, Unreadable
from tropverify.kernel.arithmetic.scalars import Exact, exact_value, from_parts

_FRACTION = re.compile(r"[\d/ij+ -]*\d/\d[\d/ij+ -]*")
_ROW_NUMBER = re.compile(r"[0-9]{1,9}")
_PARTS = (("re", "im"), ("real", "imag"))
# Text in these fields of our own documents is never a number.
_TEXT_FIELDS = ("fingerprint", "checksum", "kind", "engine", "method", "constants", "remarks")


def parse_json(text: str) -> Any:
    """The document, with each number as a `Literal`."""
    try:
        return json.loads(
            text,
            object_pairs_hook=_without_repeats,
            parse_float=parse_number,
            parse_int=parse_number,
            parse_constant=parse_number,
        )
    except json.JSONDecodeError as error:
        is_cut = error.pos >= len(text.rstrip()) or "Unterminated" in error.msg
        hint = "; is the file truncated?" if is_cut else ""
        raise line_error(f"not valid JSON: {error.msg}{hint}", error.lineno) from None
    except RecursionError:
        raise InputError("the nesting is past the limit") from None


def read_json(text: str, exact: bool) -> Container:
    value = _variable(parse_json(text), exact, 0)
    return Container(value if isinstance(value, dict) else {"list": value}, "json")


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {quoted(key)} appears twice")
        fields[key] = value
    return fields


def _variable(node: Any, exact: bool, depth: int) -> Any:
    """A struct, a cell or an array. A lone number becomes an array too."""
    node = _from_pandas(node, depth)
    if isinstance(node, list):
        check_depth(depth)
        check_shape([len(node)])
        return _gathered([_item(item, exact, depth + 1) for item in node])
    if isinstance(node, dict) and not _complex_parts(node):
        check_depth(depth)
        return {
            key: value if key in _TEXT_FIELDS else _variable(value, exact, depth + 1)
            for key, value in node.items()
        }
    item = _item(node, exact, depth)
    return item if isinstance(item, Unreadable | np.ndarray) else _gathered([item])[..., 0]


def _item(node: Any, exact: bool, depth: int) -> Any:
    if isinstance(node, Literal):
        return node.value(exact)
    if isinstance(node, str):
        if _FRACTION.fullmatch(node):
            return exact_value(node)
        if NUMBER.fullmatch(text := node.strip()):
            return parse_number(text).value(True)
        return Unreadable(f"{quoted(node)} is not a number")
    if parts := _complex_parts(node):
        check_depth(depth)
        return _combined(*(_item(part, exact, depth + 1) for part in parts))
    if isinstance(node, list | dict):
        return _variable(node, exact, depth)
    return Unreadable(f"{json.dumps(node)} is not a number")


def _from_pandas(node: Any, depth: int) -> Any:
    """A table in any of the forms of pandas' to_json becomes a list for each column."""
    if not isinstance(node, list | dict) or not node:
        return node
    if isinstance(node, list):
        are_records = all(_is_record(item) and item.keys() == node[0].keys() for item in node)
        return {key: [item[key] for item in node] for key in node[0]} if are_records else node
    if node.keys() - {"index"} == {"columns", "data"}:
        headings, rows = node["columns"], node["data"]
        lists = isinstance(headings, list) and isinstance(rows, list)
        if lists and all(isinstance(row, list) and len(row) == len(headings) for row in rows):
            names = [name.re if isinstance(name, Literal) else str(name) for name in headings]
            return _without_repeats((key, [row[k] for row in rows]) for k, key in enumerate(names))
    if all(_ROW_NUMBER.fullmatch(key) for key in node):
        items = [node[key] for key in sorted(node, key=int)]
        if all(map(_is_record, items)):
            return _from_pandas(items, depth)
        if depth and all(map(_is_scalar, items)):
            return items
    return node


def _is_record(node: Any) -> bool:
    is_struct = isinstance(node, dict) and not _complex_parts(node)
    return is_struct and all(map(_is_scalar, node.values()))


def _is_scalar(node: Any) -> bool:
    return not any(isinstance(part, list | dict) for part in _complex_parts(node) or [node])


def _complex_parts(node: Any) -> tuple[Any, Any] | None:
    for real, imaginary in _PARTS if isinstance(node, dict) else ():
        if real in node and imaginary in node:
            return node[real], node[imaginary]
    return None


def _combined(real: Any, imaginary: Any) -> Any:
    if isinstance(real, float) and isinstance(imaginary, float):
        return complex(real, imaginary)
    if isinstance(real, np.ndarray) and isinstance(imaginary, np.ndarray):
        if real.shape == imaginary.shape:
            pairs = zip(real.ravel().tolist(), imaginary.ravel().tolist(), strict=True)
            values = _gathered([_combined(*pair) for pair in pairs])
            return values.reshape(real.shape) if isinstance(values, np.ndarray) else values
    elif all(isinstance(z, float | Exact) and not getattr(z, "im", 0) for z in (real, imaginary)):
        return from_parts(real, imaginary)
    return Unreadable("re and im must be real numbers, or real arrays of one shape")


def _gathered(items: list[Any]) -> Any:
    """An array if the items are numbers or arrays of one shape, and otherwise a cell."""
    if unreadable := [item for item in items if isinstance(item, Unreadable)]:
        return unreadable[0]
    if all(isinstance(item, float | complex) for item in items):
        return np.array(items)
    if all(isinstance(item, float | complex | Exact) for item in items):
        return np.fromiter(items, dtype=object, count=len(items))
    if all(isinstance(item, np.ndarray) and item.shape == items[0].shape for item in items):
        return np.stack(items)
    return items
