"""Which numbers in a text table are the eigenvalues."""

import re
from dataclasses import replace

from tropverify.formats.text.headings import Headings
from tropverify.formats.text.literals import Literal
from tropverify.formats.text.tables import TextTable


def eigenvalue_literals(table: TextTable, expected: int | None) -> list[Literal]:
    """``expected`` is the count, if it is known. It settles only tables of one or two rows."""
    if table.other_reading is not None:
        return _settled(table, table.other_reading, expected)
    if table.shape is not None:
        if len(table.shape) != 2:
            if len(table.shape) > 2:
                raise table.source.error("expected a list, and found an array of more dimensions")
            return table.literals
        width, literals = table.shape[1], table.literals
        rows = [literals[i * width : (i + 1) * width] for i in range(table.shape[0])]
        table = TextTable(table.source, rows)
    table = _without_index(table)
    named = _by_header(table)
    return _by_shape(table, expected) if named is None else named


def _without_index(table: TextTable) -> TextTable:
    """Without a column that only numbers the rows."""
    header, rows = table.header, table.rows
    headings, width = Headings.of(header), len(rows[0])
    is_whole = width > 1 and all(row[0].re.isdigit() and not row[0].im for row in rows)
    if is_whole and len(header) == width and headings.counter[:1] == [0]:
        header = header[1:]
    elif is_whole and len(header) == width - 1 and headings.parts:
        pass  # a printed DataFrame has no heading over its index
    elif len(rows) < 2 or not _is_indexed(rows) or (headings.parts and len(header) == width):
        return table
    elif all(len(row) == 2 and not row[1].im for row in rows):
        if any(float(row[1].re) for row in rows) and (len(rows) > 2 or "." in rows[0][1].re):
            raise table.source.error(
                "the first column may be an index or the real part; "
                "add the header line 're im' or 'index eigenvalue'",
                *table.line_numbers[:1],
            )
        return table
    else:
        header = header[1:] if len(header) == width else header
    return replace(table, rows=[row[1:] for row in rows], header=header)


def _by_shape(table: TextTable, expected: int | None) -> list[Literal]:
    rows, literals = table.rows, table.literals
    if _is_diagonal(rows):
        if (
            len(rows) == 2
            and not any(item.im for item in literals)
            and "Diagonal" not in table.header
        ):
            raise table.source.error(
                "this may be a diagonal matrix or two real columns; "
                "give one value on each line, or add the header line 're im'"
            )
        return [row[i] for i, row in enumerate(rows)]
    if all(item.im is not None for item in literals):
        return literals
    is_real = all(item.im is None for item in literals)
    if len(rows) == 1 and not (is_real and len(literals) == 2):
        return literals
    if len(rows) == 1 and expected != 1:
        if expected is None:
            raise table.source.error(
                "two numbers on one line may be two eigenvalues or one; "
                "give one on each line, or add the header line 're im'"
            )
        return literals
    width = table.width()
    if width == 1:
        return literals
    if width == 2 and is_real:
        return [Literal(re.re, im.re) for re, im in rows]
    if len(rows) == 2 and is_real and expected == width:
        return [Literal(re.re, im.re) for re, im in zip(*rows, strict=True)]
    raise table.source.error(
        f"expected one complex column or two real ones, and found {width} columns; "
        "name them 're' and 'im' in a header line",
        *table.line_numbers[:1],
    )


def _by_header(table: TextTable) -> list[Literal] | None:
    header, rows, headings = table.header, table.rows, Headings.of(table.header)
    if len(header) < 2:
        return None
    if headings.parts and len(header) == 2 and all(len(r) == 1 and not r[0].im for r in rows):
        raise table.source.error(
            f"the header has {' and '.join(header)}, but the rows have one part"
        )
    if len(header) != len(rows[0]):
        return None
    if headings.parts and table.width():
        real, imaginary = headings.parts
        if not any(row[real].im or row[imaginary].im for row in rows):
            return [Literal(row[real].re, row[imaginary].re) for row in rows]
    beside = len(headings.counter) + len(headings.other)
    if len(headings.value) == 1 == len(header) - beside and table.width():
        return [row[headings.value[0]] for row in rows]
    if len(headings.real) > 1 or (headings.other and len(header) == 2):
        raise table.source.error(
            f"the columns {', '.join(header)} are not one real and one imaginary part"
        )
    return None


def _settled(columns: TextTable, decimals: TextTable, expected: int | None) -> list[Literal]:
    """Lines such as ``1,5`` are two columns or one, unless the digits or the header tell."""
    seconds = [row[1] for row in columns.rows if len(row) == 2]
    like_decimals = any(re.match(r"0\d|\d{10}", item.re) for item in seconds)
    no_matter = seconds == [Literal("0")] * len(columns.rows)
    if like_decimals or no_matter or Headings.of(columns.header).value == [0]:
        return eigenvalue_literals(decimals, expected)
    raise columns.source.error(
        "the comma may separate two columns or mark decimals; "
        "add the header line 're,im' for columns, or 'eigenvalue' for decimals",
        columns.line_numbers[0],
    )


def _is_indexed(rows: list[list[Literal]]) -> bool:
    firsts = [row[0] if len(row) > 1 else None for row in rows]
    return any(firsts == [Literal(str(k + start)) for k in range(len(rows))] for start in (0, 1))


def _is_diagonal(rows: list[list[Literal]]) -> bool:
    """As MATLAB's [V, D] = eig gives."""
    if len(rows) < 2 or any(len(row) != len(rows) for row in rows):
        return False
    if len(rows) == 2 and rows[1][1].im is None and not float(rows[1][1].re):
        return False  # as two columns it has the same values
    return not any(
        float(part or 0)
        for i, row in enumerate(rows)
        for j, z in enumerate(row)
        if i != j
        for part in z
    )
