"""Tables of numbers in text: CSV, columns, and output pasted from a console."""

import re
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.text.brackets import read_brackets
from tropverify.formats.text.dialect import Cell, Dialect, Remark, dialects, grouped_number
from tropverify.formats.text.header_lines import headings_of, is_unit_line
from tropverify.formats.text.labels import NAMED, Line, without_labels
from tropverify.formats.text.literals import NUMBER, Literal, parse_number, quoted
from tropverify.formats.text.notation import in_common_notation, r_vector

_COMMENT = re.compile(r"(?:^|(?<=[\s\"]))(?:[#!]|//)(?![A-Z/0]+[!?A]).*|(?:^|(?<=\s))%\D.*|^%.*")
_NOISE = re.compile(
    r"[\s,;:|\"=_*+-]*|(?:>>>?|julia>|octave:\d+>|In ?\[\d+\]:|(?:gp )?[?>] +[^\W\d]).*"
    r"|sep=.|```\w*|(?:Name: .*)?dtype: \w+|Elapsed time is .*"
)
_PROMPT = re.compile(r"^Out ?\[\d+\][:=] *")
_SERIES = re.compile(r"^(?:Name: (.*), )?dtype: \w+", re.MULTILINE)
_TOUCHING = re.compile(r"(?<=[ED][+-]\d\d)(?=-\d?\.\d+[ED][+-]\d\d(?:[\s-]|$))")
_ERROR_CELL = re.compile(r"#[A-Z/0]+[!?A]")
_COLUMNS = re.compile(r"Columns? \d+(?: (?:through|and) \d+)?:?")
_FACTOR = re.compile(r"(1(?:\.0*)?e[+-]\d+) *\*|Common scale factor is (\S+)")
_STARTS_WITH_A_NUMBER = re.compile(r"[\s,;|\"(+-]*\.?\d")
_NO_NUMBERS = "there are no numbers in the file"


class Page(NamedTuple):
    """A text, or the ``sheet`` of this name with tabs between its cells."""

    source: Source
    text: str
    sheet: str | None = None


@dataclass
class TextTable:
    """Rows of numbers. ``shape`` is given if brackets fixed it, and then there is one row."""

    source: Source
    rows: list[list[Literal]]
    line_numbers: list[int] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    shape: tuple[int, ...] | None = None
    other_reading: "TextTable | None" = None
    """With decimal commas, where each line is like ``1,5``."""
    title: str = ""
    """The last line above the numbers, whether or not it gave the ``header``."""
    row_labels: list[str] = field(default_factory=list)
    faults: dict[int, tuple[int, str]] = field(default_factory=dict)
    """For a column with a cell that is no number, the line and the cause. NaN stands in for it."""
    dialect: Dialect = field(default=Dialect(None))

    @property
    def literals(self) -> list[Literal]:
        return [item for row in self.checked().rows for item in row]

    def checked(self) -> "TextTable":
        """This table, if every cell is a number."""
        if self.faults:
            line, cause = min(self.faults.values())
            raise self.source.error(cause, line)
        return self

    def width(self) -> int:
        """The common length of the rows."""
        for number, row in zip(self.line_numbers, self.rows, strict=False):
            if len(row) != len(self.rows[0]):
                self.checked()
                cause = f"this row has {len(row)} numbers, and the first has {len(self.rows[0])}"
                raise self.source.error(cause, number)
        return len(self.rows[0])

    def column(self, index: int) -> list[Literal]:
        """Its cells must be numbers, whatever those of the other columns are."""
        if self.dialect.delimiter is None:
            self.width()  # nothing shows which cell a short row lacks
        if index in self.faults:
            line, cause = self.faults[index]
            raise self.source.error(cause, line)
        for number, row in zip(self.line_numbers, self.rows, strict=False):
            if index >= len(row):
                raise self.source.error(f"cell {index + 1} is empty", number)
        return [row[index] for row in self.rows]

    def without_first_column(self) -> "TextTable":
        has_heading = len(self.header) >= max(map(len, self.rows))
        return replace(
            self,
            rows=[row[1:] for row in self.rows],
            header=self.header[1:] if has_heading else self.header,
            faults={k - 1: fault for k, fault in self.faults.items() if k},
        )


def read_table(page: Page) -> TextTable:
    source = page.source
    text = page.text if page.sheet else in_common_notation(page.text)
    raw = [line.rstrip(" ") for line in text.split("\n")]
    stripped = r_vector(source, list(map(_content, raw)))
    bracketed = None if page.sheet else read_brackets(source, "\n".join(stripped))
    if bracketed is not None:
        return TextTable(source, [bracketed.literals], shape=bracketed.shape, title=bracketed.title)
    lines = [Line(number, line) for number, line in enumerate(stripped, start=1) if line]
    while lines and any(all(line.text[0] == mark for line in lines) for mark in ",;|\t"):
        raw = [line.removeprefix(lines[0].text[0]) for line in raw]  # an empty first column
        lines = [Line(number, line[1:]) for number, line in lines]
    labelled = without_labels(source, lines)
    body = labelled.lines if labelled else _from_first_row(source, lines)
    for line in lines:
        if line.number < body[0].number and labelled and not _is_title(line.text):
            raise source.error(f"{quoted(line.text)} is unlike the rows below it", line.number)
    above = [_uncommented(line) for line in raw[: body[0].number - 1]]
    above = [line for line in above if not _NOISE.fullmatch(line.strip())]
    table = _read_body(page, body, above)
    if labelled and labelled.headings:
        is_aligned = len(labelled.headings) == len(table.rows[0])
        table.header = labelled.headings if is_aligned else []
        table.title = f"{table.title} {' '.join(labelled.headings)}".strip()
    elif (series := _SERIES.search(text)) and not table.header and len(table.rows[0]) == 2:
        table.header = ["", series[1] or "value"]
    return table


def split_page(page: Page) -> list[Page]:
    """A page for each table, if words stand between the numbers. The lines keep their numbers."""
    lines, starts = page.text.split("\n"), [0]
    after_numbers = after_gap = False
    for index, line in enumerate(map(_content, lines)):
        if line.startswith(("[", "{", "array(", "$values")):
            break
        if line and not (_COLUMNS.fullmatch(line.strip()) or _FACTOR.fullmatch(line.strip())):
            if _STARTS_WITH_A_NUMBER.match(line) or not _is_title(line):
                after_numbers = True
            elif after_numbers and _is_between_tables(line, after_gap):
                starts.append(index)
                after_numbers = False
        after_gap = not line
    if not after_numbers and len(starts) > 1:
        starts.pop()  # words below the last table may be a damaged row of it
    ends = [*starts[1:], len(lines)]
    return [
        page._replace(text="\n" * start + "\n".join(lines[start:end]))
        for start, end in zip(starts, ends, strict=True)
    ]


def _is_between_tables(line: str, after_gap: bool) -> bool:
    words = re.split(r"[\s,;|\"]+", line)
    has_numbers = any(NUMBER.fullmatch(word) for word in words)
    return (after_gap and not re.search(r"\d\s*[:=]\s*\S", line)) or not has_numbers


def _content(line: str) -> str:
    line = _TOUCHING.sub(" ", _COMMENT.sub("", _PROMPT.sub("", line.strip(" ")))).rstrip()
    return "" if _NOISE.fullmatch(line) else line


def _uncommented(line: str) -> str:
    """The mark becomes a space, so that the words stay above their columns."""
    if re.match(r" *#[,;\t]", line):  # the heading of a column that counts the rows
        return line
    return re.sub(r"^[#%! ]+", lambda marks: " " * len(marks[0]), line)


def _from_first_row(source: Source, lines: list[Line]) -> list[Line]:
    first = next((k for k, line in enumerate(lines) if not _is_title(line.text)), None)
    if first is None:
        if len(lines) < 2 or not _is_like_a_row(lines[-2].text, lines[-1].text):
            raise source.error(_NO_NUMBERS)
        first = len(lines) - 1
    while first and _is_like_a_row(lines[first - 1].text, lines[first].text):
        first -= 1
    return lines[first:]


def _is_title(line: str) -> bool:
    """A damaged line of numbers must not pass for one."""
    if _FACTOR.fullmatch(line.strip()) or NUMBER.fullmatch(line.strip()) or _ERROR_CELL.match(line):
        return False
    if re.fullmatch(r"[,;\t]0(?:[,;\t]\d+)*", line) or (is_unit_line(line) and "/s" in line):
        return True  # pandas' own headings, or units such as 1/s
    words = re.findall(r"[^\s,;|\"]+", line)
    numbers = [
        word for word in words if re.match(r"[(\[+-]*(\.?\d(?!/s)|nan|inf(?!o))", word, re.I)
    ]
    wordy = re.search(r"[^\W\d_]{3}", re.sub(r"(?i)infinity|inf|nan", "", line))
    if not numbers:
        return bool(re.search(r"[^\W\d_]", line))
    if 2 * len(numbers) >= len(words) > 2 and re.search(r"[;\t]|,\S", line):
        return False
    if words[0] in numbers:  # as in "6×1 complex double" or "6-element Vector"
        return bool(wordy) and 2 * len(numbers) <= len(words) and not re.search(r"\d\.\d", words[0])
    return bool(wordy or NAMED.match(line)) and (
        2 * len(numbers) < len(words) or not re.search(r"\d\.\d", line)
    )


def _is_like_a_row(line: str, row: str) -> bool:
    """Many words make a row look like a title. Its numbers are where the next row has some."""
    dialect = dialects([row])[0]
    if dialect.delimiter is None and "\t" in line and "\t" in row:
        dialect = Dialect("\t")
    try:
        upper, lower = dialect.read(line), dialect.read(row)
    except InputError:
        return False
    if len(upper) != len(lower) or not line.strip() or line[0] in ",;\t":
        return False
    pairs = [
        (isinstance(a, Literal), isinstance(b, Literal)) for a, b in zip(upper, lower, strict=True)
    ]
    if (True, True) not in pairs:
        return False
    has_words = (False, False) in pairs
    return has_words or (dialect.delimiter is not None and pairs[0] == (True, True))


def _read_body(page: Page, lines: list[Line], above: list[str]) -> TextTable:
    source = page.source
    power, blocks = 0, [list[Line]()]
    for number, line in lines:
        if factor := _FACTOR.fullmatch(line.strip()):
            if any(blocks) or power:
                raise source.error("a second array starts here; keep one in a file", number)
            power = _power_of_ten(source, Line(number, factor[1] or factor[2]))
        elif _COLUMNS.fullmatch(line.strip()):
            blocks.append([])
        else:
            blocks[-1].append(Line(number, line))
    blocks = [block for block in blocks if block]
    if not blocks:
        raise source.error(_NO_NUMBERS)
    texts = [line.text for block in blocks for line in block]
    readings = [Dialect("\t")] if page.sheet else dialects(texts)
    header = above[-1] if above else ""
    has_two_headings = header.count(",") == 1 and ", " not in header
    tables = [
        _parse(source, blocks, dialect, above)
        for dialect in readings[: 1 if has_two_headings else 2]
    ]
    tables = [table for table in tables if not table.faults] or tables[:1]
    if len(readings) == 1 and (cell := grouped_number(texts, readings[0])):
        number = next(line.number for block in blocks for line in block if cell in line.text)
        raise source.error(
            f"the mark in {quoted(cell)} may be for decimals or thousands; save the table with "
            "commas between the cells, decimal points, and no thousands separators",
            number,
        )
    for table in tables if power else ():
        table.rows = [[item.times(power) for item in row] for row in table.rows]
    tables[0].other_reading = tables[1] if len(tables) > 1 else None
    return tables[0]


def _parse(
    source: Source, blocks: list[list[Line]], dialect: Dialect, above: list[str]
) -> TextTable:
    """Blocks of columns, which a console prints one below the other, go side by side."""
    title = " ".join(above[-2:] if above and is_unit_line(above[-1]) else above[-1:]).strip()
    if (
        dialect.delimiter is None
        and all("\t" in text for text in (*above[-1:], blocks[0][0].text))
        and above
    ):
        dialect = dialect._replace(delimiter="\t")
    cells: list[list[Cell]] = [[] for _ in blocks[0]]
    faults: dict[int, tuple[int, str]] = {}
    for block in blocks:
        if len(block) != len(cells):
            raise source.error("this block of columns has another number of rows", block[0].number)
        for row, (number, line) in zip(cells, block, strict=True):
            try:
                found = dialect.read(line)
            except InputError as error:
                raise source.error(str(error), number) from None
            for column, cell in enumerate(found, start=len(row)):
                if isinstance(cell, Remark):
                    faults.setdefault(column, (number, cell.cause))
            row += found
    rows = [[Literal("nan") if isinstance(c, Remark) else c for c in row] for row in cells]
    header = headings_of(above, dialect, max(map(len, rows)))
    numbers = [line.number for line in blocks[0]]
    table = TextTable(source, rows, numbers, header, title=title, faults=faults, dialect=dialect)
    labels = [
        row[0].text
        for row in cells
        if len(row) > 1 and isinstance(row[0], Remark) and row[0].is_word
    ]
    if len(labels) < len(rows):
        return table
    return replace(table.without_first_column(), row_labels=labels)


def _power_of_ten(source: Source, line: Line) -> int:
    try:
        factor = Decimal(parse_number(line.text).re)
    except InputError as error:
        raise source.error(str(error), line.number) from None
    if not factor.is_finite() or factor != Decimal(1).scaleb(factor.adjusted()):
        raise source.error("the common factor is not a power of ten", line.number)
    return factor.adjusted()
