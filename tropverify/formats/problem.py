"""``load``: a matrix polynomial from one file, or from one file for each coefficient."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from tropverify.display import progress
from tropverify.errors import InputError
from tropverify.formats.containers import Container, read_content
from tropverify.formats.selection import (
    STACK_AXES,
    STANDARD_NOTE,
    Selection,
    mechanical_power,
    minus,
    numbered,
    select,
)
from tropverify.formats.source import PathLike, Source
from tropverify.formats.text.literals import to_array
from tropverify.formats.text.tables import TextTable
from tropverify.formats.values import flattened, inventory, is_numeric, look_up
from tropverify.limits import check_choice
from tropverify.problem.polynomial import MatrixPolynomial

_TRIPLETS = re.compile(r"(?:i j|rows? col\w*) (?:v|val\w*|data)", re.IGNORECASE)


class Reading(NamedTuple):
    """The options of `load`."""

    variables: Sequence[str] | None = None
    descending: bool = False
    exact: bool = False
    stack_axis: str | None = None
    pencil: bool = False


class Problem(NamedTuple):
    """A polynomial, with the files and the name of each coefficient, A₀ first."""

    P: MatrixPolynomial
    files: list[str]
    names: list[str]
    notes: list[str]


def load(
    *paths: PathLike,
    variables: str | Sequence[str] | None = None,
    descending: bool = False,
    exact: bool = False,
    stack_axis: str | None = None,
    pencil: bool = False,
) -> MatrixPolynomial:
    """Read a matrix polynomial from .mat, .npz, .npy, Matrix Market, JSON or text files.

    Parameters
    ----------
    *paths
        One file with all the coefficients, or the files of A₀, A₁, … in that order.
    variables : str or list of str, optional
        The names of the coefficients, as in ``"K,C,M"``, ``"K,0,M"`` or ``"K,-M"``; or the name
        of one cell array or stack.
    descending : bool
        The coefficients are listed from A_d down to A₀.
    exact : bool
        Numbers in text keep their decimal values, and are not rounded to float64.
    stack_axis : {"first", "last"}, optional
        The axis of the powers in a 3-D array.
    pencil : bool
        Two matrices A and B stand for A - λB.

    Raises
    ------
    InputError
        If a file cannot be read, or could be read in two ways.
    """
    reading = Reading(split_names(variables), descending, exact, stack_axis, pencil)
    problem = read_files(paths, reading)
    for note in problem.notes:
        progress.notice(f"{problem.files[0]}: {note}")
    return problem.P


def split_names(variables: str | Sequence[str] | None) -> list[str] | None:
    if variables is None:
        return None
    return variables.replace(",", " ").split() if isinstance(variables, str) else list(variables)


def read_files(paths: Sequence[PathLike], reading: Reading) -> Problem:
    return read_problem([Source.read(path) for path in paths], reading)


def read_problem(sources: list[Source], reading: Reading) -> Problem:
    if not sources:
        raise InputError("no problem file was given")
    if reading.stack_axis is not None:
        check_choice("stack_axis", reading.stack_axis, STACK_AXES)
    files = [source.name for source in sources]
    found = _from_one(sources[0], reading) if len(files) == 1 else _from_several(sources, reading)
    if STANDARD_NOTE not in found.notes:
        found = _arranged(found, reading)
    names = found.names
    try:
        P = MatrixPolynomial(found.matrices)
    except InputError as error:
        raise InputError(f"{', '.join(files)}: {error}") from None
    return Problem(
        P,
        files,
        names,
        found.notes + _order_notes(names if len(files) > 1 and not reading.pencil else []),
    )


def _arranged(found: Selection, reading: Reading) -> Selection:
    step = -1 if reading.descending else 1
    matrices, names = found.matrices[::step], found.names[::step]
    if not reading.pencil:
        return Selection(matrices, names, found.notes)
    if len(matrices) != 2 or not is_numeric(matrices[1]) or names[1].startswith("-"):
        raise InputError(
            f"--pencil takes two matrices A and B, without a sign; got {', '.join(names)}"
        )
    return Selection([matrices[0], minus(matrices[1])], [names[0], f"-{names[1]}"], found.notes)


def _from_one(source: Source, reading: Reading) -> Selection:
    content = read_content(source, reading.exact)
    if isinstance(content, TextTable):
        if content.other_reading is not None:
            raise source.error("a table is one coefficient; give a file for each, A0 first")
        content = Container({"the table": _table_array(content, reading.exact)}, "json")
    try:
        names = reading.variables or (_pencil_names(content) if reading.pencil else None)
        if names and len(names) > 1 and len(flattened(content.variables)) == 1:
            content = _named_after_file(content, source)
        found = select(content, names, reading.stack_axis)
    except InputError as error:
        raise source.error(str(error)) from None
    powers = [mechanical_power(name) for name in found.names]
    if reading.descending and powers == [0, 1, 2] and not reading.variables:
        raise source.error("the names K, C and M fix the order, so leave out --descending")
    return found


def _pencil_names(content: Container) -> list[str] | None:
    """A and B, or K and M, if the file has one such pair."""
    by_field = {name.rpartition(".")[2].lower(): name for name in flattened(content.variables)}
    pairs = [pair for pair in ("ab", "km") if set(pair) <= set(by_field)]
    return [by_field[field] for field in pairs[0]] if len(pairs) == 1 else None


def _named_after_file(content: Container, source: Source) -> Container:
    """The only matrix of a file also goes by the file's name, and by A."""
    ((name, value),) = flattened(content.variables).items()
    return content._replace(variables=dict.fromkeys([name, _stem(source.name), "A"], value))


def _from_several(sources: list[Source], reading: Reading) -> Selection:
    stems = {_stem(source.name): source for source in sources}
    named = {name.removeprefix("-") for name in reading.variables or ()} - ({"0", "I"} - set(stems))
    if named == set(stems) and len(stems) == len(sources):  # as in K.mtx M.mtx --variables K,0,M
        by_stem = {stem: _one_matrix(source, stem, reading.exact) for stem, source in stems.items()}
        return select(Container(by_stem, "numpy"), reading.variables, None)
    names: Sequence[str | None] = reading.variables or [None]
    if len(names) not in (1, len(sources)):
        raise InputError("with several files, --variables takes one name, or one for each file")
    pairs = zip(sources, list(names) * len(sources), strict=False)
    matrices = [_one_matrix(source, name, reading.exact) for source, name in pairs]
    return Selection(matrices, [source.name for source in sources], [])


def _one_matrix(source: Source, name: str | None, exact: bool) -> Any:
    content = read_content(source, exact)
    if isinstance(content, TextTable):
        if content.shape is not None and len(content.shape) == 1 < content.shape[0]:
            raise source.error("this is one list; end each row of a matrix with a semicolon")
        return _table_array(content, exact)
    flat = flattened(content.variables)
    names = [key for key, value in flat.items() if is_numeric(value)] or list(flat)
    try:
        if name is None and len(names) != 1:
            raise InputError(
                f"expected one matrix, and found {inventory(content.variables)}; "
                "name it with --variables, or put --eigenvalues before a file of eigenvalues"
            )
        return look_up(content.variables, name if name and len(names) != 1 else names[0])
    except InputError as error:
        raise source.error(str(error)) from None


def _table_array(table: TextTable, exact: bool) -> Any:
    if table.other_reading is not None and len(table.rows) == 1:
        table = table.other_reading  # one number is square, and two in a row are not
    shape = table.shape or (len(table.rows), table.width())
    try:
        array = to_array(table.literals, exact).reshape(shape)
    except InputError as error:
        raise table.source.error(str(error)) from None
    return _without_labels(array, table) if table.shape is None else array


def _without_labels(array: Any, table: TextTable) -> Any:
    """pandas heads the columns 0, 1, …, and numbers the rows under an empty first heading."""
    rows, columns = array.shape
    displayed = all(
        r[0].im and f"{r[0].re}{r[0].im}".isdigit() and not r[-1].im for r in table.rows
    )
    if (columns == 2 and displayed) or _TRIPLETS.fullmatch(" ".join(table.header)):
        raise table.source.error(
            "this lists positions and values; save it as Matrix Market or .mat"
        )
    if table.header[:1] == [""] and len(table.header) == columns == rows + 1:
        return array[:, 1:]
    labels = [item.re for item in table.rows[0]]
    if rows == columns + 1 > 2 and labels == [str(k) for k in range(columns)]:
        return array[1:]
    return np.asarray(array)


def _stem(file: str) -> str:
    return PurePath(file).name.partition(".")[0]


def _order_notes(files: list[str]) -> list[str]:
    """The order of the files rules, but a shell's * sorts C before K, and A10 before A2."""
    stems = list(map(_stem, files))
    if list(map(mechanical_power, stems)) == [0, 2] and stems != files:
        return [
            "this is K + λM; --variables K,0,M gives K + λ²M, and --variables K,-M gives K - λM"
        ]
    for powers in (map(mechanical_power, stems), ((numbered(s) or (s, None))[1] for s in stems)):
        known = list(powers)
        if None not in known and known != sorted(known, key=lambda power: power or 0):
            return [
                f"the files are taken as A0, A1, … in the order {', '.join(stems)}, "
                "though their names suggest another; reorder them or see --descending"
            ]
    return []
