"""Tables of numbers in text: CSV, columns, and output pasted from a console."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.text.brackets import read_brackets
from tropverify.formats.text.dialect import Dialect, dialects, grouped_number
from tropverify.formats.text.headings import Headings
from tropverify.formats.text.literals import NUMBER, Literal, parse_number, quoted

_COMMENT = re.compile(r"(?:^|(?<=[\s\"]))(?:[#!]|//)(?![A-Z/0]+[!?A]).*|(?:^|(?<=\s))%\D.*|^%.*")
_NOISE = re.compile(
    r"[\s,;|\"=_*-]*|(?:>>>?|julia>|octave:\d+>|In \[\d+\]:).*|sep=.|```\w*"
    r"|(?:Name: .*)?dtype: \w+|Elapsed time is .*"
)
_PROMPT = re.compile(r"^Out ?\[\d+\]: *")
_TOUCHING = re.compile(r"(?<=[ED][+-]\d\d)(?=-\d?\.\d+[ED][+-]\d\d(?:[\s-]|$))")
_ERROR_CELL = re.compile(r"#[A-Z/0]+[!?A]")
_COLUMNS = re.compile(r"Columns? \d+(?: (?:through|and) \d+)?:?")
_FACTOR = re.compile(r"(1(?:\.0*)?e[+-]\d+) *\*|Common scale factor is (\S+)")
_LABEL = re.compile(r"[^\W\d][\w.]*(?:\( *\d+ *\))? *[=:] *(?=\S)")


class Line(NamedTuple):
    number: int
    text: str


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

    @property
    def literals(self) -> list[Literal]:
        return [item for row in self.rows for item in row]

    def width(self) -> int:
        """The common length of the rows."""
        for number, row in zip(self.line_numbers, self.rows, strict=False):
            if len(row) != len(self.rows[0]):
                cause = f"this row has {len(row)} numbers, and the first has {len(self.rows[0])}"
                raise self.source.error(cause, number)
        return len(self.rows[0])


def read_table(source: Source, text: str) -> TextTable:
    raw = [line.strip(" ") for line in text.split("\n")]
    stripped = [
        _TOUCHING.sub(" ", _COMMENT.sub("", _PROMPT.sub("", line))).rstrip() for line in raw
    ]
    stripped = ["" if _NOISE.fullmatch(line) else line for line in stripped]
    bracketed = read_brackets(source, "\n".join(stripped))
    if bracketed is not None:
        return TextTable(source, [bracketed[0]], shape=bracketed[1])
    lines = [Line(number, line) for number, line in enumerate(stripped, start=1) if line]
    if lines and all(_LABEL.match(line.text) for line in lines):
        lines = [Line(number, _LABEL.sub("", line, count=1)) for number, line in lines]
    while lines and any(all(line.text[0] == mark for line in lines) for mark in ",;"):
        raw = [line.removeprefix(lines[0].text[0]) for line in raw]  # an empty first column
        lines = [Line(number, line[1:]) for number, line in lines]
    first = next((i for i, line in enumerate(lines) if not _is_title(line.text)), None)
    if first is None:
        raise source.error("there are no numbers in the file")
    above = [line.lstrip("#%! ") for line in raw[: lines[first].number - 1]]
    header = next((line for line in reversed(above) if not _NOISE.fullmatch(line)), "")
    return _read_body(source, lines[first:], header)


def _is_title(line: str) -> bool:
    """A damaged line of numbers must not pass for one."""
    if _FACTOR.fullmatch(line.strip()) or NUMBER.fullmatch(line.strip()) or _ERROR_CELL.match(line):
        return False
    if re.fullmatch(r"[,;\t]0(?:[,;\t]\d+)*", line):  # pandas' own headings
        return True
    words = re.findall(r"[^\s,;|\"]+", line)
    numbers = [word for word in words if re.match(r"[(\[+-]*(\.?\d|nan|inf(?!o))", word, re.I)]
    wordy = re.search(r"[^\W\d_]{3}", re.sub(r"(?i)infinity|inf|nan", "", line))
    if not numbers:
        return bool(re.search(r"[^\W\d_]", line))
    if 2 * len(numbers) >= len(words) > 2 and re.search(r"[;\t]|,\S", line):
        return False
    if words[0] in numbers:  # as in "6×1 complex double" or "6-element Vector"
        return bool(wordy) and 2 * len(numbers) <= len(words) and not re.search(r"\d\.\d", words[0])
    return bool(wordy or _LABEL.match(line)) and (
        2 * len(numbers) < len(words) or not re.search(r"\d\.\d", line)
    )


def _read_body(source: Source, lines: list[Line], header: str) -> TextTable:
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
        raise source.error("there are no numbers in the file")
    texts = [line.text for block in blocks for line in block]
    readings = dialects(texts)
    tables, errors = [], []
    for dialect in readings[:1] if header.count(",") == 1 and ", " not in header else readings:
        try:
            tables.append(_parse(source, blocks, dialect, header, power))
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    if len(readings) == 1 and (cell := grouped_number(texts, readings[0])):
        number = next(line.number for block in blocks for line in block if cell in line.text)
        raise source.error(
            f"the mark in {quoted(cell)} may be for decimals or thousands; save the table with "
            "commas between the cells, decimal points, and no thousands separators",
            number,
        )
    tables[0].other_reading = tables[1] if len(tables) > 1 else None
    return tables[0]


def _parse(
    source: Source, blocks: list[list[Line]], dialect: Dialect, header: str, power: int
) -> TextTable:
    """Blocks of columns, which a console prints one below the other, go side by side."""
    if dialect.delimiter is None and all("\t" in text for text in (header, blocks[0][0].text)):
        dialect = dialect._replace(delimiter="\t")
    try:
        names = dialect.cells(header)
    except InputError:
        names = []
    spaced = re.split(r"\s{2,}", header.strip())
    if dialect.delimiter is None and len(spaced) > 1:  # headings of several words
        names = spaced
    needed = Headings.of(names).parts
    rows: list[list[Literal]] = [[] for _ in blocks[0]]
    for block in blocks:
        if len(block) != len(rows):
            raise source.error("this block of columns has another number of rows", block[0].number)
        for row, (number, line) in zip(rows, block, strict=True):
            try:
                row += dialect.numbers(line, needed)
                if needed and dialect.delimiter and len(row) > max(needed):
                    row += [Literal("nan")] * (len(names) - len(row))
            except InputError as error:
                raise source.error(str(error), number) from None
    if power:
        rows = [[item.times(power) for item in row] for row in rows]
    return TextTable(source, rows, [line.number for line in blocks[0]], names)


def _power_of_ten(source: Source, line: Line) -> int:
    try:
        factor = Decimal(parse_number(line.text).re)
    except InputError as error:
        raise source.error(str(error), line.number) from None
    if not factor.is_finite() or factor != Decimal(1).scaleb(factor.adjusted()):
        raise source.error("the common factor is not a power of ten", line.number)
    return factor.adjusted()
