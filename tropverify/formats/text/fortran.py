"""Numbers in fields of a fixed width, as Fortran programs write them."""

import re
from collections.abc import Callable

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.formats.text.literals import parse_number, quoted
from tropverify.formats.text.plain import plain_numbers
from tropverify.kernel.arithmetic.arrays import Array

# In a field of its own, 1.5-3 can only be 1.5E-3, and E 01 is E+01.
_REAL = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:(?:[ED] ?|(?=[+-]))(?P<exponent>[+-]?\d+))?",
    re.IGNORECASE | re.ASCII,
)


def fields(line: str, width: int) -> list[str]:
    line = line.rstrip()
    return [line[start : start + width].strip() for start in range(0, len(line), width)]


def reals(source: Source, words: list[str], line_of: Callable[[int], int], exact: bool) -> Array:
    """``line_of`` gives the line of the word with an index, for a message."""
    column = None if exact else plain_numbers("\n".join(words))
    if column is not None and column.shape == (len(words), 1) and column.dtype == float:
        return column.ravel()
    values = np.empty(len(words), dtype=object if exact else float)
    for index, word in enumerate(words):
        try:
            if (match := _REAL.fullmatch(word)) is None:
                raise InputError(f"{quoted(word)} is not a number")
            values[index] = parse_number(f"{match['digits']}e{match['exponent'] or 0}").value(exact)
        except InputError as error:
            raise source.error(str(error), line_of(index)) from None
    return values


def whole(word: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,15}", word):
        raise InputError(f"{quoted(word)} is not a whole number" if word else "a field is empty")
    return int(word)
