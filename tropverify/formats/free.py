"""The file of ``--free``: a mask, or the indices of the unknowns to keep."""

import re

import numpy as np

from tropverify.adapters.free import is_mask
from tropverify.errors import InputError
from tropverify.formats.containers import read_file
from tropverify.formats.source import Source, line_error, line_of, naming
from tropverify.formats.text.grids import plain_grid
from tropverify.formats.text.literals import quoted, to_array
from tropverify.formats.text.tables import Page, read_table
from tropverify.formats.values import Container, dense, is_numeric
from tropverify.kernel.arithmetic.arrays import Array

_STATED_START = re.compile(r"\A\W*from ([01])\W*?$", re.IGNORECASE | re.MULTILINE)
_OPENING = re.compile(r"^[^\S\n]*[^\s#%].*", re.MULTILINE)
_NUMBERS_OR_HEADING = re.compile(r"(?:\w+ *=)?[\s\[(\"]*\d[\W\deE]*|(?=.*[^\W\d]{3})[^\d/]*")
_TRUTHS = re.compile(r"\b(?:(true)|false)\b", re.IGNORECASE)


def read_free(source: Source, n: int) -> tuple[Array, str]:
    """A mask or indices from 0, and a note on how the file was taken."""
    with naming(source.name):
        content = read_file(source, False)
        if isinstance(content, Container):
            numbers, first = _from_variables(content), _start_of(source, content)
        elif len(content) > 1:
            raise InputError(
                "there are several sheets; keep the free unknowns in a file of their own"
            )
        else:
            numbers, first = _from_text(content[0])
        if numbers.size not in numbers.shape or numbers.dtype.kind not in "biufO":
            raise InputError("expected one row or one column: a mask, or the indices")
        numbers = numbers.ravel()
        numbers = (
            np.array([complex(z).real for z in numbers]) if numbers.dtype == object else numbers
        )
        if is_mask(numbers, n):
            return numbers.astype(bool), f"{source.name} is a mask, with 1 for a free unknown"
        first = _start_in(numbers, n) if first is None else first
        if not np.isin(numbers, np.arange(first, n + first)).all():
            raise InputError(
                f"expected a mask of {n} zeros and ones, or indices from {first} to {n + first - 1}"
            )
        return numbers - first, f"{source.name} lists the free unknowns, counted from {first}"


def _from_variables(container: Container) -> Array:
    names = [name for name, value in container.flat.items() if is_numeric(value)]
    names = container.matches("free") or names
    if len(names) != 1:
        raise InputError(f"expected one list, or one named free, among {container.inventory()}")
    return np.atleast_1d(dense(container.numeric(names[0], "a list of numbers")))


def _start_of(source: Source, container: Container) -> int | None:
    """That of the language whose file it is."""
    if container.family == "matlab":
        return 1
    return 0 if source.suffix in (".npy", ".npz") else None


def _from_text(page: Page) -> tuple[Array, int | None]:
    stated = _STATED_START.search(page.text)
    text = "\n" * stated[0].count("\n") + page.text[stated.end() :] if stated else page.text
    page = page._replace(text=_TRUTHS.sub(lambda word: "1" if word[1] else "0", text))
    first = int(stated[1]) if stated else None
    if opening := _OPENING.search(page.text):
        _check_opening(opening)
    if grid := plain_grid(page):
        return grid.array, first
    table = read_table(page)
    if table.shape is None and not table.row_labels:
        return to_array(table.literals, False).reshape(len(table.rows), table.width()), first
    return to_array(table.literals, False).reshape(table.shape or -1), first


def _check_opening(line: re.Match[str]) -> None:
    """A damaged first index would pass for a title, and its unknown would be lost."""
    if not _NUMBERS_OR_HEADING.fullmatch(line[0]):
        cause = f"{quoted(line[0])} is neither a number nor a heading; put # before a title"
        raise line_error(cause, line_of(line))


def _start_in(indices: Array, n: int) -> int:
    """Supports are often at both ends, and an error of one would go unseen."""
    if 0 in indices or n in indices:
        return 0 if 0 in indices else 1
    raise InputError(
        "the indices may count from 0 or from 1; add the first line '# from 0' or '# from 1', "
        f"or save a mask of {n} zeros and ones"
    )
