"""The tables of modes in the printouts of CalculiX, Abaqus, Nastran, Ansys and OpenSees."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tropverify.errors import InputError
from tropverify.explain.printout import Analysis, Printout
from tropverify.formats.source import line_error, on_line
from tropverify.formats.text.labels import Line
from tropverify.formats.text.literals import Literal, quoted, split_numbers
from tropverify.formats.text.tables import TextTable
from tropverify.limits import MAX_EIGENVALUES


class _Layout(NamedTuple):
    """``title`` and ``headings`` are matched without their spaces."""

    program: str
    analysis: Analysis
    title: str
    headings: str
    columns: tuple[str, ...]


_REAL, _COMPLEX, _BUCKLING = Analysis.FREQUENCY, Analysis.COMPLEX, Analysis.BUCKLING
_DIAMETER, _RADIANS, _HERTZ = "diameter no.", "frequency (rad/s)", "frequency (Hz)"
_MODAL, _DAMPED = ("eigenvalue", _RADIANS, _HERTZ), ("real", "imag", _HERTZ, "damping")
_GENERALIZED, _GROWING = (*_MODAL, "mass", "stiffness"), ("mode", _RADIANS, _HERTZ, "growth")
_OUTPUT, _SUMMARY = "EIGENVALUEOUTPUT", "COMPLEXEIGENVALUESUMMARY"
_LAYOUTS = [
    _Layout("Nastran", _REAL, "REALEIGENVALUES", "ORDER", ("mode", "order", *_GENERALIZED)),
    _Layout("Nastran", _COMPLEX, _SUMMARY, "ORDER", ("mode", "order", *_DAMPED)),
    _Layout("Abaqus", _COMPLEX, f"COMPLEX{_OUTPUT}", "EIGENVALUE", ("mode", *_DAMPED)),
    _Layout(
        "CalculiX", _REAL, _OUTPUT, "NODAL.*EIGENVALUE", (_DIAMETER, "mode", *_MODAL, "growth")
    ),
    _Layout("CalculiX", _COMPLEX, _OUTPUT, "NODAL", (_DIAMETER, *_GROWING)),
    _Layout("Abaqus", _REAL, _OUTPUT, "EIGENVALUE.*MASS", ("mode", *_MODAL, "mass", "damping")),
    _Layout("CalculiX", _REAL, _OUTPUT, "EIGENVALUE.*FREQUENCY", ("mode", *_MODAL, "growth")),
    _Layout("CalculiX", _COMPLEX, _OUTPUT, "FREQUENCY", _GROWING),
    _Layout("Abaqus", _BUCKLING, _OUTPUT, "EIGENVALUE", ("mode", "eigenvalue")),
    _Layout("CalculiX", _BUCKLING, "BUCKLINGFACTOROUTPUT", "FACTOR", ("mode", "eigenvalue")),
    _Layout(
        "Ansys", _REAL, r"FREQUENCIESFROM\w+ITERATION", r"MODEFREQUENCY\(HERTZ\)", ("mode", _HERTZ)
    ),
    _Layout(
        "OpenSees", _REAL, r"2\.EIGENVALUEANALYSIS:", "LAMBDAOMEGAFREQ", ("mode", *_MODAL, "period")
    ),
]
_TITLE_WORDS = (
    "E I G E N V A L U E",
    "B U C K L I N G",
    "FREQUENCIES FROM",
    "EIGENVALUE ANALYSIS:",
)
_MECHANICAL_HEADER = ["Mode", "Frequency [Hz]"]
_PLACE = re.compile(r"^(?: *(S T E P) +(\d+)|0.* (SUBCASE) +(\d+) *$)", re.MULTILINE)
_RANGE = re.compile(r" *FREQUENCY RANGE REQUESTED *= *(\d*\.\d*(?:E[-+]\d+)?)?")
_RESIDUAL_VECTORS = re.compile(r"(BEFORE|AFTER)AUGMENTATION")
_OTHER_OUTPUT = re.compile(
    r"^ [a-z].* for set \S+ and time +\d|^ *Abaqus.* Date \d|N A S T R A N|\* (?:ANSYS|MAPDL) - ",
    re.MULTILINE,
)
_LINE = re.compile(r"(.*)\n?")
_ROW = re.compile(r"\s*\d+\*?\s+(?:[-+.\d*]|nan|inf)", re.IGNORECASE)
_NEW_PAGE = re.compile(r"1.*\bPAGE +\d+")
_DECIMAL = re.compile(r"\d\.\d+[ED][+-]\d")
_PLAIN_DECIMAL = re.compile(r"(?<!\S)-?\d+[.,]\d+(?:e[-+]\d+)?(?!\S)")
_TOUCHING = re.compile(r"(?<=[ED][+-]\d\d)(?=-\d?\.\d)")
_MOST_HEADING_LINES = 8
_OPENING = 2**16


def read_mode_tables(text: str) -> list[TextTable]:
    tables: list[TextTable] = []
    number, counted, place = 1, 0, ""
    titles = (title.start() for words in _TITLE_WORDS for title in re.finditer(words, text))
    for start in sorted({text.rfind("\n", 0, at) + 1 for at in titles}):
        line_end = text.find("\n", start)  # Abaqus names the step in a line that looks like a title
        for named in _PLACE.finditer(text, counted, line_end):
            place = f"step {named[2]}" if named[1] else f"subcase {named[4]}"
        number, counted = number + text.count("\n", counted, start), start
        found = _table(_lines(text, start, number), place)
        if found and not (tables and _join(tables[-1], found)):
            tables.append(found)
    return tables


def with_printout(table: TextTable) -> TextTable:
    """A table that was copied from Ansys Mechanical is known by its headings."""
    if table.header[-2:] != _MECHANICAL_HEADER or table.faults or min(map(len, table.rows)) < 2:
        return table
    modes = _mode_numbers([row[-2] for row in table.rows])
    return replace(table, printout=modes and Printout("Ansys", _REAL, *modes))


def refuse_printout(text: str) -> None:
    """For a text without a table of modes, whose other numbers must not be taken for them."""
    if _OTHER_OUTPUT.search(text, 0, _OPENING):
        raise InputError(
            "this is a program's printout without a table of eigenvalues; see that the job has a "
            "frequency step, and look for an ERROR or FATAL message"
        )


def _lines(text: str, start: int, number: int) -> Iterator[Line]:
    for offset, found in enumerate(_LINE.finditer(text, start)):
        if found[1].strip():
            yield Line(number + offset, found[1])


def _table(lines: Iterator[Line], place: str) -> TextTable | None:
    title = next(lines)
    name = "".join(title.text.split()).strip("01*")  # Nastran has a digit for the printer there
    layouts = [layout for layout in _LAYOUTS if re.fullmatch(layout.title, name)]
    if not layouts:
        return None
    headings: list[str] = []
    rows: list[Line] = []
    least_hertz = 0.0
    for line in lines:
        if bounds := _RANGE.match(line.text):
            least_hertz = float(f"0{bounds[1] or ''}")
        elif _ROW.match(line.text) and not _NEW_PAGE.match(line.text):
            rows.append(line)
        elif _is_damaged_row(line, rows):
            raise line_error(f"{quoted(line.text.strip())} is not a row of this table", line.number)
        elif rows or len(headings) == _MOST_HEADING_LINES:
            break
        else:
            headings.append("".join(line.text.split()))
    layout = next((one for one in layouts if re.search(one.headings, "".join(headings))), None)
    if layout is None or not rows:
        raise line_error("this table of modes is empty, or has unknown columns", title.number)
    numbers = [_numbers(row) for row in rows]
    table = TextTable(numbers, [row.number for row in rows], title=title.text.strip())
    if not len(layout.columns) - 1 <= table.width() <= len(layout.columns):  # the last may be empty
        cause = f"expected {len(layout.columns)} numbers in this row, not {table.width()}"
        raise line_error(cause, rows[0].number)
    table.header = list(layout.columns[: table.width()])
    modes = _mode_numbers(table.column(layout.columns.index("mode"))) or (1, len(rows))
    diameter = numbers[0][0].re if layout.columns[0] == _DIAMETER else None
    if stage := _RESIDUAL_VECTORS.search("".join(headings)):
        place = f"{place} {stage[1].lower()} residual vectors".strip()
    table.printout = Printout(layout.program, layout.analysis, *modes, place, diameter, least_hertz)
    return table


def _mode_numbers(column: list[Literal]) -> tuple[int, int] | None:
    """The first and the last, if they are whole numbers that ascend."""
    modes = [float(item.re) for item in column]
    are_counts = all(mode.is_integer() and 1 <= mode <= MAX_EIGENVALUES for mode in modes)
    return (int(modes[0]), int(modes[-1])) if are_counts and modes == sorted(set(modes)) else None


def _is_damaged_row(line: Line, rows: list[Line]) -> bool:
    """Ending the table there would silently lose the modes from it on."""
    follows_a_row = bool(rows) and line.number == rows[-1].number + 1
    if (follows_a_row or not rows) and len(_PLAIN_DECIMAL.findall(line.text)) >= 3:
        return True
    return len(_DECIMAL.findall(line.text)) >= (1 if follows_a_row else 2)


def _numbers(row: Line) -> list[Literal]:
    """Abaqus puts a star after the number of some modes."""
    with on_line(row.number):
        return split_numbers(_TOUCHING.sub(" ", re.sub(r"^(\s*\d+)\*", r"\1", row.text)))


def _join(table: TextTable, more: TextTable) -> bool:
    """Add the rows to the table if they continue it, and say whether they did.

    Nastran's mode numbers go on across a page, and start again in another analysis.
    """
    before, after = table.printout, more.printout
    if not (before and after and after.program == "Nastran" and after.first > before.last):
        return False
    if table.header != more.header:
        return False
    table.rows += more.rows
    table.line_numbers += more.line_numbers
    table.printout = before._replace(last=after.last)
    return True
