"""Matrix Market files.

SciPy's reader cannot keep decimals exact, and it reads ``1.5D+03`` and ``1,5`` as 1.5 and 1.
"""

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.scalars import Exact
from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.text.literals import Literal, parse_number, to_array
from tropverify.formats.values import check_shape

_SIGNS = {"general": None, "symmetric": 1, "skew-symmetric": -1, "hermitian": 1}
_WIDTHS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}


def read_matrix_market(source: Source, text: str, exact: bool) -> Array:
    banner, *rest = text.lstrip().split("\n")
    offset = text[: text.index(banner)].count("\n") + 2
    lines = [(number, line.split()) for number, line in enumerate(rest, start=offset)]
    lines = [(number, words) for number, words in lines if words and words[0][0] != "%"]
    _, kind, layout, field, symmetry = [*banner.lower().split(), "", "", "", ""][:5]
    if (
        kind != "matrix"
        or layout not in ("coordinate", "array")
        or field not in _WIDTHS
        or symmetry not in _SIGNS
    ):
        raise source.error("the Matrix Market banner is not one of a matrix", offset - 1)
    if not lines:
        raise source.error("the file ends before the size of the matrix")
    number, is_sparse = lines[0][0], layout == "coordinate"
    try:
        rows, columns, *declared = _whole_numbers(lines[0][1], 2 + is_sparse)
        check_shape((rows, columns))
        if symmetry != "general" and rows != columns:
            raise InputError(f"a {symmetry} matrix must be square")
        count = declared[0] if is_sparse else _stored(rows, columns, symmetry)
        if count != len(lines) - 1:
            raise InputError(
                f"{count} entries are declared and {len(lines) - 1} follow; is the file truncated?"
            )
        places, literals = [], []
        for number, words in lines[1:]:  # noqa: B007 (the error names it)
            if len(words) != 2 * is_sparse + _WIDTHS[field]:
                raise InputError(
                    f"expected {2 * is_sparse + _WIDTHS[field]} numbers, not {len(words)}"
                )
            if is_sparse:
                places.append(_whole_numbers(words[:2], 2))
                if not (1 <= places[-1][0] <= rows and 1 <= places[-1][1] <= columns):
                    raise InputError("the position is outside the matrix")
            parts = [parse_number(word) for word in words[2 * is_sparse :] or ["1"]]
            if any(part.im for part in parts):
                raise InputError("a complex entry must be written as two real numbers")
            literals.append(Literal(*(part.re for part in parts)))
    except InputError as error:
        raise source.error(str(error), number) from None
    i, j = (
        np.reshape(places, (-1, 2)).T.astype(int) - 1
        if is_sparse
        else _positions(rows, columns, symmetry)
    )
    try:
        return _assembled((rows, columns), i, j, to_array(literals, exact), symmetry)
    except InputError as error:
        raise source.error(str(error)) from None


def _whole_numbers(words: list[str], count: int) -> list[int]:
    if len(words) != count or not all(w.isascii() and w.isdigit() and len(w) < 30 for w in words):
        raise InputError(f"expected {count} whole numbers")
    return [int(word) for word in words]


def _stored(rows: int, columns: int, symmetry: str) -> int:
    if symmetry == "general":
        return rows * columns
    return rows * (rows - 1) // 2 + (0 if symmetry == "skew-symmetric" else rows)


def _positions(rows: int, columns: int, symmetry: str) -> tuple[Array, Array]:
    """By columns, and only the lower triangle if the matrix has a symmetry."""
    if symmetry == "general":
        j, i = np.indices((columns, rows)).reshape(2, -1)
    else:
        j, i = np.triu_indices(rows, int(symmetry == "skew-symmetric"))
    return i, j


def _assembled(shape: tuple[int, int], i: Array, j: Array, values: Array, symmetry: str) -> Array:
    """Entries at one position add up, as in finite-element assembly."""
    matrix = np.zeros(shape, dtype=values.dtype)
    entries = list(zip(i.tolist(), j.tolist(), values.tolist(), strict=True))
    if (sign := _SIGNS[symmetry]) is not None:
        if (i < j).any() and (i > j).any():
            raise InputError(f"the matrix is declared {symmetry}, but both triangles are stored")
        flip = -1 if symmetry == "hermitian" else 1
        entries += [(c, r, _signed(v, sign, sign * flip)) for r, c, v in entries if r != c]
    for row, column, value in entries:
        old = matrix.item(row, column)
        if isinstance(old, Exact) and isinstance(value, Exact):
            value = Exact(old.re + value.re, old.im + value.im)
        elif old:
            value = complex(old) + complex(value) if matrix.dtype == object else old + value
        matrix[row, column] = value
    return matrix


def _signed(value: Exact | complex, real: int, imaginary: int) -> Exact | complex:
    if isinstance(value, Exact):
        return Exact(real * value.re, imaginary * value.im)
    return complex(real * value.real, imaginary * value.imag) if value.imag else real * value.real
