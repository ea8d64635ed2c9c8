"""Matrix Market files.

SciPy's reader cannot keep decimals exact, and it reads ``1.5D+03`` and ``1,5`` as 1.5 and 1.
"""

import re
from typing import NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.declared import check_shape, check_sparse_shape
from tropverify.formats.source import line_error, line_of, on_line
from tropverify.formats.sparse import SYMMETRIES, Entries, first_outside
from tropverify.formats.text.literals import Literal, paired, parse_number, to_array, unsigned
from tropverify.formats.text.plain import plain_numbers
from tropverify.formats.values import Container, dense
from tropverify.kernel.arithmetic.arrays import Array

_WIDTHS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_BANNER = re.compile(r"\S.*")
_DATA_LINE = re.compile(r"^[^\S\n]*[^\s%].*", re.MULTILINE)


def is_matrix_market(start: str) -> bool:
    return start.lstrip()[:20].lower().startswith(("%%matrixmarket", "%matrixmarket"))


def read_matrix_market(text: str, exact: bool) -> Container:
    banner = next(_BANNER.finditer(text))
    _, kind, layout, field, symmetry = [*banner[0].lower().split(), "", "", "", ""][:5]
    is_known = field in _WIDTHS and symmetry in ("general", *SYMMETRIES)
    if kind != "matrix" or layout not in ("coordinate", "array") or not is_known:
        raise line_error("the Matrix Market banner is not one of a matrix", line_of(banner))
    sizes = _DATA_LINE.search(text, banner.end())
    if sizes is None:
        raise InputError("the file ends before the size of the matrix")
    is_sparse, is_skew = layout == "coordinate", symmetry == "skew-symmetric"
    with on_line(line_of(sizes)):
        rows, columns, *declared = _whole_numbers(sizes[0].split(), 3 if is_sparse else 2)
        shape = rows, columns
        if is_sparse:
            stored = declared[0]
            check_sparse_shape(shape, stored)
        else:
            triangle = rows * (rows - 1) // 2 + (0 if is_skew else rows)
            stored = rows * columns if symmetry == "general" else triangle
            check_shape(shape)
        if symmetry != "general" and rows != columns:
            raise InputError(f"a {symmetry} matrix must be square")
    places, values = Body(sizes, stored, shape if is_sparse else (), _WIDTHS[field]).read(exact)
    if not is_sparse and symmetry == "general":
        return Container({"matrix": values.reshape(shape, order="F")})
    if is_sparse:
        row, column = places.astype(np.int64).T - 1
    else:  # the lower triangle, by columns
        column, row = np.triu_indices(rows, int(is_skew))
    entries = Entries(row, column, values, shape)
    if symmetry != "general":
        if entries.triangles == 2:
            raise InputError(f"the matrix is declared {symmetry}, but both triangles are stored")
        entries = entries.mirrored(symmetry)
    return Container({"matrix": entries if is_sparse else dense(entries)})


class Body(NamedTuple):
    """After ``sizes`` come ``stored`` lines: an index for each of ``bounds``, and ``parts``."""

    sizes: re.Match[str]
    stored: int
    bounds: tuple[int, ...]
    parts: int
    first: int = 1
    """Where the indices start."""

    def read(self, exact: bool) -> tuple[Array, Array]:
        """The positions and the values."""
        return (None if exact else self._plainly()) or self._carefully(exact)

    def _plainly(self) -> tuple[Array, Array] | None:
        """At NumPy's speed; None if anything is amiss."""
        sizes, stored, bounds, parts, first = self
        table = plain_numbers(sizes.string, sizes.end())
        if table is None or table.shape != (stored, len(bounds) + parts) or table.dtype != float:
            return None
        faults = (first_outside(table[:, k] - first, 0, n - 1) for k, n in enumerate(bounds))
        if any(fault is not None for fault in faults):
            return None
        values = table[:, len(bounds) :].ravel() if parts else np.ones(stored)
        return table[:, : len(bounds)], paired(values) if parts == 2 else values

    def _carefully(self, exact: bool) -> tuple[Array, Array]:
        """Line by line, so that decimals can stay exact and a fault has a line."""
        sizes, stored, bounds, parts, first = self
        if (found := sum(1 for _ in _DATA_LINE.finditer(sizes.string, sizes.end()))) != stored:
            cause = f"{stored} entries are declared and {found} follow; is the file truncated?"
            raise line_error(cause, line_of(sizes))
        places, literals = [], []
        with on_line(lambda: line_of(line)):
            for line in _DATA_LINE.finditer(sizes.string, sizes.end()):
                if len(words := line[0].split()) != len(bounds) + parts:
                    raise InputError(f"expected {len(bounds) + parts} numbers, not {len(words)}")
                places.append(_whole_numbers(words[: len(bounds)], len(bounds)))
                if not all(0 <= i - first < n for i, n in zip(places[-1], bounds, strict=True)):
                    raise InputError("the position is outside the matrix")
                numbers = [parse_number(word) for word in words[len(bounds) :] or ["1"]]
                if any(part.im for part in numbers):
                    raise InputError("a complex entry must be written as two real numbers")
                literals.append(Literal(*(part.re for part in numbers)))
        return np.reshape(places, (stored, len(bounds))), to_array(literals, exact)


def _whole_numbers(words: list[str], count: int) -> list[int]:
    if len(words) != count:
        raise InputError(f"expected {count} whole numbers")
    return list(map(unsigned, words))
