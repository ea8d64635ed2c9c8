"""Tables that list entries: plain ``i j value``, CalculiX's .sti and .mas, and Abaqus's .mtx."""

import re
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.source import Source, without_packing
from tropverify.formats.sparse import DIRECTIONS_OF_A_NODE, Entries, Role, first_outside
from tropverify.formats.text.grids import Grid
from tropverify.formats.text.literals import paired
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.limits import MAX_SPARSE_EIGENVALUES

REAL_WIDTH, COMPLEX_WIDTH, LABELLED_WIDTH = WIDTHS = 3, 4, 5

_CALCULIX_ROLES = {
    ".sti": Role.STIFFNESS,
    ".mas": Role.MASS,
    ".con": Role.STIFFNESS,
    ".sph": Role.MASS,
}
_THERMAL_NOTE = "conductivity and heat capacity stand for stiffness and mass"
_CALCULIX_START = re.compile(rb"1 1 [ -]\d\.\d{13}e[+-]\d\d\r?\n[12] 2 [ -]\d\.\d{13}e")
_ABAQUS_NAME = re.compile(r"(STIF|MASS|DMPV|DMPS)\d+\.mtx$", re.IGNORECASE)
_ABAQUS_ROLES = {
    "STIF": Role.STIFFNESS,
    "MASS": Role.MASS,
    "DMPV": Role.DAMPING,
    "DMPS": Role.STRUCTURAL_DAMPING,
}
_ABAQUS_FIXED = 1e36
_LARGEST_NODE = 10**12
_HEADINGS = (
    r"i|r|rows?(?:[ _]?(?:index|idx|ind))?",
    r"j|c|col(?:umn)?s?(?:[ _]?(?:index|idx|ind))?",
    r"[vxs]|val\w*|data|entry|[akm]_?ij|re|real\w*",
    r"im|imag\w*",
)


class Writer(NamedTuple):
    """The program that wrote a list of entries, if its name or its layout tells."""

    program: str | None = None
    role: Role | None = None
    notes: tuple[str, ...] = ()


def origin_of(source: Source) -> Writer:
    if role := _CALCULIX_ROLES.get(source.suffix):
        notes = (_THERMAL_NOTE,) if source.suffix in (".con", ".sph") else ()
        return Writer("CalculiX", role, notes)
    if abaqus := _ABAQUS_NAME.search(without_packing(source.name).name):
        return Writer("Abaqus", _ABAQUS_ROLES[abaqus[1].upper()])
    return Writer("CalculiX") if _CALCULIX_START.match(source.data) else Writer()


def headed_columns(header: list[str]) -> list[int]:
    """The places of the row, the column, and the value or its parts, if they are so headed."""
    found = [
        [k for k, name in enumerate(header) if re.fullmatch(pattern, name, re.IGNORECASE)]
        for pattern in _HEADINGS
    ]
    if any(len(places) != 1 for places in found[:REAL_WIDTH]):
        return []
    return [places[0] for places in found if places]


def listed_entries(grid: Grid, origin: Writer) -> Entries:
    """Only a known program's triangle is mirrored here."""
    width = grid.array.shape[1]
    allowed = {"CalculiX": [REAL_WIDTH], "Abaqus": [REAL_WIDTH, LABELLED_WIDTH], None: WIDTHS}
    if width not in allowed[origin.program]:
        cause = f"expected a row, a column and a value on each line, and found {width} numbers"
        raise grid.error(cause, 0)
    entries = _labelled(grid) if width == LABELLED_WIDTH else _indexed(grid)
    entries = replace(entries, role=origin.role, notes=origin.notes)
    if origin.program == "CalculiX":
        return _from_calculix(grid, entries)
    if origin.program == "Abaqus" or width == LABELLED_WIDTH:
        return _from_abaqus(entries)
    return _with_declared_size(entries) if width == REAL_WIDTH else entries


def _indexed(grid: Grid) -> Entries:
    row, column = (_whole_column(grid, k, 0, MAX_SPARSE_EIGENVALUES, "an index") for k in (0, 1))
    if grid.array.shape[1] == REAL_WIDTH:
        return Entries(row, column, grid.array[:, 2].copy())
    if any(_floats(grid.array[:, k]).imag.any() for k in (2, 3)):
        raise grid.error("a complex entry must be one number, or two real ones", 0)
    return Entries(row, column, paired(grid.array[:, 2:].real.ravel()))


def _labelled(grid: Grid) -> Entries:
    """Abaqus gives the nodes that it adds itself negative numbers."""
    row, column = (
        _whole_column(grid, k, -_LARGEST_NODE, _LARGEST_NODE, "a node") * DIRECTIONS_OF_A_NODE
        + _whole_column(grid, k + 1, 0, DIRECTIONS_OF_A_NODE - 1, "a direction")
        for k in (0, 2)
    )
    return Entries(row, column, grid.array[:, -1].copy(), is_labelled=True)


def _whole_column(grid: Grid, column: int, least: int, most: int, what: str) -> Array:
    numbers = _floats(grid.array[:, column])
    if np.iscomplexobj(numbers):
        numbers = np.where(numbers.imag, np.nan, numbers.real)
    if (fault := first_outside(numbers, least, most)) is not None:
        cause = f"{numbers[fault]:g} is not {what}, or is past the limits"
        raise grid.error(cause, fault)
    return numbers.astype(np.int64)


def _floats(values: Array) -> Array:
    return np.array([complex(z) for z in values]) if values.dtype == object else values


def _with_declared_size(entries: Entries) -> Entries:
    """A first line may be the size and the count, as in Matrix Market."""
    rest = Entries(entries.row[1:], entries.column[1:], entries.values[1:])
    n = int(entries.row[0])
    counts_the_rest = len(rest.values) and complex(entries.values[0]) == len(rest.values)
    if not counts_the_rest or entries.column[0] != n or n < rest.last:
        return entries
    # A zero in the last place keeps the size, from whichever number the indices count.
    last = n - 1 if rest.has_index_zero else n
    row, column, values = entries.row.copy(), entries.column.copy(), entries.values.copy()
    row[0], column[0], values[0] = last, last, Exact(Fraction(0)) if values.dtype == object else 0
    note = "the first line is taken as the size and the number of entries"
    return replace(entries.noting(note), row=row, column=column, values=values)


def _from_calculix(grid: Grid, entries: Entries) -> Entries:
    """It writes the upper triangle with the whole diagonal, so a gap there shows a damaged file."""
    n = entries.last
    if (misplaced := (entries.row > entries.column) | (entries.row == 0)).any():
        cause = "CalculiX writes the upper triangle and counts from 1, but this entry is elsewhere"
        raise grid.error(cause, int(misplaced.argmax()))
    if not ((entries.row == n) & (entries.column == n)).any():
        raise InputError("the last column has no diagonal entry; is the file truncated?")
    return replace(entries, row=entries.row - 1, column=entries.column - 1, size=(n, n)).mirrored()


def _from_abaqus(entries: Entries) -> Entries:
    on_diagonal = entries.row == entries.column
    is_fixed = _floats(entries.values[on_diagonal]).real >= _ABAQUS_FIXED * (1 - 1e-6)
    if len(fixed := entries.row[on_diagonal][is_fixed]):
        note = f"the unknowns with 1e36 on the diagonal are fixed, and are left out ({len(fixed)})"
        entries = replace(entries.noting(note), fixed=fixed)
    return entries if entries.stores_mirror_images() else entries.mirrored()
