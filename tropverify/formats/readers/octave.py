"""Octave's text format, which its ``save`` writes by default."""

import math
from typing import Any

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.text.literals import Literal, split_numbers, to_array
from tropverify.formats.values import Budget, Unreadable, Variables, check_shape


def read_octave(source: Source, text: str, exact: bool) -> Variables:
    reader = _Reader(text, exact)
    variables: Variables = {}
    try:
        while reader.seek_name():
            name, value = reader.variable(0)
            variables[name] = value
    except InputError as error:
        raise source.error(str(error), reader.line_number) from None
    return variables


class _Reader:
    def __init__(self, text: str, exact: bool) -> None:
        numbered = enumerate(text.replace("\n%", "\n#").split("\n"), start=1)
        self._lines = [(number, line.strip()) for number, line in numbered if line.strip()]
        self._position, self._exact, self._budget = 0, exact, Budget()

    @property
    def line_number(self) -> int:
        return self._lines[max(self._position - 1, 0)][0]

    def seek_name(self) -> bool:
        while self._peek() and not self._peek().startswith("# name:"):
            self._position += 1
        return bool(self._peek())

    def variable(self, depth: int) -> tuple[str, Any]:
        self._budget.spend(depth)
        if not self.seek_name():
            raise InputError("the file ends within a cell or struct; is it truncated?")
        name, kind = self._field("name"), self._field("type").removeprefix("global ")
        if kind == "cell":
            return name, [self.variable(depth + 1)[1] for _ in range(math.prod(self._shape(depth)))]
        if kind in ("scalar struct", "struct"):
            count = math.prod(self._shape(depth)) if self._peek().startswith("# ndims") else 1
            fields = dict(
                self.variable(depth + 1) for _ in range(self._whole(self._field("length")))
            )
            if kind == "struct":  # each field is a cell, with an entry for each element
                cells = {key: v for key, v in fields.items() if isinstance(v, list) and v}
                return name, {key: cell[0] if count == 1 else cell for key, cell in cells.items()}
            return name, fields
        if "permutation" in kind or not kind.endswith(("matrix", "scalar")):
            return name, Unreadable(f"Octave's type {kind} is not read")
        values = self._numeric(kind, depth)
        if kind.startswith("float") and not self._exact:
            with np.errstate(over="ignore"):
                values = values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)
        return name, values

    def _numeric(self, kind: str, depth: int) -> Array:
        if kind.endswith("scalar"):
            return to_array(self._numbers(1), self._exact).reshape(1, 1)
        stored = self._whole(self._field("nnz")) if "sparse" in kind else 0
        by_columns = self._peek().startswith("# ndims")
        shape = self._shape(depth)
        if "sparse" not in kind and "diagonal" not in kind:
            values = to_array(self._numbers(math.prod(shape)), self._exact)
            return values.reshape(shape, order="F" if by_columns else "C")
        if len(shape) != 2:
            raise InputError(f"a {kind} must have two dimensions")
        if "diagonal" in kind:
            literals, places = self._numbers(min(shape)), [list(range(min(shape)))] * 2
        else:
            triples = self._numbers(3 * stored)
            literals = triples[2::3]
            places = [[self._index(item, shape[k]) for item in triples[k::3]] for k in (0, 1)]
        values = to_array(literals, self._exact)
        matrix = np.zeros(shape, dtype=values.dtype)
        matrix[places[0], places[1]] = values
        return matrix

    def _shape(self, depth: int) -> list[int]:
        if self._peek().startswith("# ndims"):
            shape = [
                self._whole(item.re) for item in self._numbers(self._whole(self._field("ndims")))
            ]
        else:
            shape = [self._whole(self._field(key)) for key in ("rows", "columns")]
        check_shape(shape)
        self._budget.spend(depth + len(shape) - 2, math.prod(shape))
        return shape

    def _numbers(self, count: int) -> list[Literal]:
        numbers: list[Literal] = []
        while len(numbers) < count and self._peek() and not self._peek().startswith("#"):
            numbers += split_numbers(self._next().replace("NA", "NaN"))
        if len(numbers) != count:
            raise InputError(
                f"{count} numbers are declared and {len(numbers)} follow; is the file truncated?"
            )
        return numbers

    def _field(self, key: str) -> str:
        found, _, value = self._next().partition(":")
        if found != f"# {key}":
            raise InputError(f"expected '# {key}:'; is the file truncated?")
        return value.strip()

    def _index(self, item: Literal, length: int) -> int:
        index = self._whole(item.re) - 1
        if not 0 <= index < length:
            raise InputError("a position is outside the matrix")
        return index

    @staticmethod
    def _whole(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 30):
            raise InputError("expected a whole number")
        return int(text)

    def _peek(self) -> str:
        return self._lines[self._position][1] if self._position < len(self._lines) else ""

    def _next(self) -> str:
        line = self._peek()
        self._position += bool(line)
        return line
