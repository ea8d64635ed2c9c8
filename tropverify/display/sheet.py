"""A result described once, as lines and tables, for the terminal, the REPL, notebooks and HTML."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Tone = Literal["plain", "good", "bad", "open"]


class Table(NamedTuple):
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        rows = [[printable(cell) for cell in row] for row in [self.columns, *self.rows] if row]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in rows]
        return "\n".join([printable(self.caption), *lines] if self.caption else lines)

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{_escaped(cell)}</{tag}>' for cell in cells)}</tr>\n"

        body = "".join(row(cells, "td") for cells in self.rows)
        head = (
            f"<caption>{_escaped(self.caption)}</caption><thead>{row(self.columns, 'th')}</thead>"
        )
        return f"<table>{head}<tbody>{body}</tbody></table>"


@dataclass
class Sheet:
    """A headline, then lines of text and tables."""

    headline: str
    blocks: list[str | Table] = field(default_factory=list)
    tone: Tone = "plain"

    def body_text(self) -> str:
        pieces, after_table = [], False
        for block in self.blocks:
            is_table = isinstance(block, Table)
            pieces.append("\n\n" if is_table or after_table else "\n")
            pieces.append(block.text() if isinstance(block, Table) else printable(block))
            after_table = is_table
        return "".join(pieces)

    def text(self) -> str:
        return printable(self.headline) + self.body_text()

    def body_html(self) -> str:
        return "\n".join(
            block.html() if isinstance(block, Table) else f"<p>{_escaped(block)}</p>"
            for block in self.blocks
        )

    def html(self) -> str:
        return f"<p><strong>{_escaped(self.headline)}</strong></p>\n{self.body_html()}"


class Printable:
    """Prints as its sheet, in a REPL and in a notebook."""

    def _sheet(self) -> Sheet:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._sheet().text()

    def _repr_html_(self) -> str:
        return self._sheet().html()


def sheet_of(result: Printable) -> Sheet:
    return result._sheet()


def printable(text: str) -> str:
    """Control characters spelled out, so that a file's name or content cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shortened(table: Table, most: int) -> Table:
    """The table with its first and last rows only, if it has more than ``most``."""
    if len(table.rows) <= most:
        return table
    gap = ["…"] + [""] * (len(table.rows[0]) - 1)
    return table._replace(rows=[*table.rows[: most // 2], gap, *table.rows[-(most // 2) :]])


def _escaped(text: str) -> str:
    return html.escape(printable(text))
