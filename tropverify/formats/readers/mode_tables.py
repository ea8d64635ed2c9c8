"""The tables of modes in the printouts of CalculiX, Abaqus, Nastran and Ansys."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.text.labels import Line
from tropverify.formats.text.literals import Literal, quoted, split_numbers
from tropverify.formats.text.tables import TextTable


class ModeTable(NamedTuple):
    """``is_lowest`` if it is of a frequency analysis, which starts at the lowest mode."""

    table: TextTable
    is_lowest: bool = False


class _Layout(NamedTuple):
    """``title`` and ``headings`` are matched without their spaces."""

    title: str
    headings: str
    columns: tuple[str, ...]
    is_lowest: bool = False
    is_paged: bool = False


_RADIANS, _HERTZ = "frequency (rad/s)", "frequency (Hz)"
_MODAL = ("eigenvalue", _RADIANS, _HERTZ)
_LAYOUTS = [
    _Layout(
        "REALEIGENVALUES", "ORDER", ("mode", "order", *_MODAL, "mass", "stiffness"), True, True
    ),
    _Layout(
        "COMPLEXEIGENVALUESUMMARY",
        "ORDER",
        ("mode", "order", "real", "imag", _HERTZ, "damping"),
        is_paged=True,
    ),
    _Layout("COMPLEXEIGENVALUEOUTPUT", "EIGENVALUE", ("mode", "real", "imag", _HERTZ, "damping")),
    _Layout("EIGENVALUEOUTPUT", "NODAL.*EIGENVALUE", ("diameter no.", "mode", *_MODAL, "growth")),
    _Layout("EIGENVALUEOUTPUT", "NODAL", ("diameter no.", "mode", _RADIANS, _HERTZ, "growth")),
    _Layout("EIGENVALUEOUTPUT", "EIGENVALUE.*MASS", ("mode", *_MODAL, "mass", "damping"), True),
    _Layout("EIGENVALUEOUTPUT", "EIGENVALUE.*FREQUENCY", ("mode", *_MODAL, "growth"), True),
    _Layout("EIGENVALUEOUTPUT", "FREQUENCY", ("mode", _RADIANS, _HERTZ, "growth")),
    _Layout("EIGENVALUEOUTPUT", "EIGENVALUE", ("mode", "eigenvalue")),
    _Layout("BUCKLINGFACTOROUTPUT", "FACTOR", ("mode", "eigenvalue")),
    _Layout(r"FREQUENCIESFROM\w+ITERATION", r"MODEFREQUENCY\(HERTZ\)", ("mode", _HERTZ), True),
]
_TITLE_WORDS = ("E I G E N V A L U E", "B U C K L I N G", "FREQUENCIES FROM")
_LINE = re.compile(r"(.*)\n?")
_ROW = re.compile(r"\s*\d+\*?\s+(?:[-+.\d*]|nan|inf)", re.IGNORECASE)
_NEW_PAGE = re.compile(r"1.*\bPAGE +\d+")
_DECIMAL = re.compile(r"\d\.\d+[ED][+-]\d")
_TOUCHING = re.compile(r"(?<=[ED][+-]\d\d)(?=-\d?\.\d)")
_MOST_HEADING_LINES = 8


def read_mode_tables(source: Source, text: str) -> list[ModeTable]:
    tables: list[ModeTable] = []
    number, counted = 1, 0
    for start in sorted({text.rfind("\n", 0, at) + 1 for at in _title_places(text)}):
        number, counted = number + text.count("\n", counted, start), start
        found = _table(source, _lines(text, start, number))
        if found is None:
            continue
        layout, table = found
        if tables and layout.is_paged and _continues(tables[-1].table, table):
            tables[-1].table.rows += table.rows
            tables[-1].table.line_numbers += table.line_numbers
        else:
            tables.append(ModeTable(table, layout.is_lowest))
    return tables


def _title_places(text: str) -> Iterator[int]:
    for words in _TITLE_WORDS:
        yield from (found.start() for found in re.finditer(words, text))


def _lines(text: str, start: int, number: int) -> Iterator[Line]:
    for offset, found in enumerate(_LINE.finditer(text, start)):
        if found[1].strip():
            yield Line(number + offset, found[1])


def _table(source: Source, lines: Iterator[Line]) -> tuple[_Layout, TextTable] | None:
    title = next(lines)
    name = "".join(title.text.split()).strip("01*")  # Nastran has a digit for the printer there
    layouts = [layout for layout in _LAYOUTS if re.fullmatch(layout.title, name)]
    if not layouts:
        return None
    headings: list[str] = []
    rows: list[Line] = []
    for line in lines:
        if _ROW.match(line.text) and not _NEW_PAGE.match(line.text):
            rows.append(line)
        elif _is_damaged_row(line, rows):
            raise source.error(
                f"{quoted(line.text.strip())} is not a row of this table", line.number
            )
        elif rows or len(headings) == _MOST_HEADING_LINES:
            break
        else:
            headings.append("".join(line.text.split()))
    layout = next((one for one in layouts if re.search(one.headings, "".join(headings))), None)
    if layout is None or not rows:
        raise source.error("this table of modes is empty, or has unknown columns", title.number)
    numbers = [_numbers(source, row) for row in rows]
    table = TextTable(source, numbers, [row.number for row in rows], title=title.text.strip())
    if not len(layout.columns) - 1 <= table.width() <= len(layout.columns):  # the last may be empty
        cause = f"expected {len(layout.columns)} numbers in this row, not {table.width()}"
        raise source.error(cause, rows[0].number)
    table.header = list(layout.columns[: table.width()])
    return layout, table


def _is_damaged_row(line: Line, rows: list[Line]) -> bool:
    """Ending the table there would silently lose the modes from it on."""
    follows_a_row = bool(rows) and line.number == rows[-1].number + 1
    return len(_DECIMAL.findall(line.text)) >= (1 if follows_a_row else 2)


def _numbers(source: Source, row: Line) -> list[Literal]:
    """Abaqus puts a star after the number of some modes."""
    try:
        return split_numbers(_TOUCHING.sub(" ", re.sub(r"^(\s*\d+)\*", r"\1", row.text)))
    except InputError as error:
        raise source.error(str(error), row.number) from None


def _continues(earlier: TextTable, later: TextTable) -> bool:
    """The numbers of the modes go on across a page, and start again in another analysis."""
    goes_on = float(later.rows[0][0].re) > float(earlier.rows[-1][0].re)
    return goes_on and earlier.header == later.header
