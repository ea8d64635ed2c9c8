"""``load_eigenvalues``: a list of eigenvalues, with their vectors if the file has them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.containers import Container, Content, read_file
from tropverify.formats.lists import find_values, find_vectors
from tropverify.formats.readers.mode_tables import (
    ModeTable,
    read_mode_tables,
    refuse_printout,
    with_printout,
)
from tropverify.formats.readers.slepc import read_slepc
from tropverify.formats.saved.reference import is_reference, read_reference
from tropverify.formats.source import PathLike, Source
from tropverify.formats.text.columns import Pick, choose_values
from tropverify.formats.text.grids import grid_of, plain_grid
from tropverify.formats.text.headings import Unit, says_frequency, unit_of
from tropverify.formats.text.literals import quoted, to_array
from tropverify.formats.text.tables import Page, TextTable, read_table, split_page
from tropverify.formats.unread import refuse_by_suffix
from tropverify.formats.values import check_list_length, dense, flattened, inventory, is_numeric
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.polynomial import MatrixPolynomial, given_shape
from tropverify.kernel.verdict.frequencies import UNITS
from tropverify.limits import MAX_EIGENVALUES, check_choice, check_count
from tropverify.reference import discs_of
from tropverify.verdict.listed import EigenvalueList

_FLOAT32_DIGITS = 7.0
_MOST_LINES = 50 * MAX_EIGENVALUES
"""Of a text that is no program's printout. A diagonal matrix in blocks takes many."""


class _Candidate(NamedTuple):
    """One of the tables in a file. It is parsed only if it is chosen."""

    place: str
    read: Callable[[], ModeTable]


def load_eigenvalues(
    path: PathLike,
    *,
    variable: str | None = None,
    exact: bool = False,
    columns: str | None = None,
    table: int | None = None,
    frequencies: str | None = None,
) -> Array:
    """Read eigenvalues from any container that `load` reads, a mode table, or pasted output.

    Parameters
    ----------
    variable : str, optional
        Its name, in a file that has several.
    exact : bool
        Numbers in text keep their decimal values.
    columns : str, optional
        The column of the values, or those of the two parts, by heading or by number from 1:
        ``"2"``, ``"re,im"``.
    table : int, optional
        Which of several tables in the file, from 1.
    frequencies : {"hz", "rad"}, optional
        Return frequencies in this unit, and not eigenvalues. Nothing is converted.

    Returns
    -------
    ndarray
        Of complex128, or of exact numbers that `verify` and `variation` take.

    Raises
    ------
    InputError
        If the file could be read in two ways, or has frequencies that were not asked for.
    """
    source = Source.read(path)
    found = read_eigenvalues(
        source,
        variable=variable,
        exact=exact,
        columns=columns,
        table=table,
        frequencies=frequencies,
    )
    if found.frequencies and not frequencies:
        raise source.error(
            f"these are frequencies in {UNITS[found.frequencies]}, and not eigenvalues; pass "
            f'frequencies="{found.frequencies}" to have them, and again to verify'
        )
    return found.values


def read_listed(source: Source, P: MatrixPolynomial, **options: Any) -> EigenvalueList:
    """The values to check against P. An empty file claims that a region has no eigenvalue."""
    if source.data.strip() in (b"", b"[]"):
        return EigenvalueList(np.zeros(0, dtype=complex))
    return read_eigenvalues(source, expected=P.eigenvalue_count, n=given_shape(P)[1], **options)


def read_eigenvalues(
    source: Source,
    *,
    variable: str | None = None,
    exact: bool = False,
    expected: int | None = None,
    n: int | None = None,
    columns: str | None = None,
    table: int | None = None,
    frequencies: str | None = None,
    is_undamped: bool = False,
) -> EigenvalueList:
    """Vectors are looked for only if their length ``n`` is given.

    ``frequencies`` is the user's word that frequencies in this unit are wanted. It chooses their
    column, gives the unit that a heading lacks, and comes back in the result. With
    ``is_undamped`` the values must be of stiffness and mass, and a table of others is refused.
    """
    if table is not None:
        check_count("table", table)
    if frequencies is not None:
        check_choice("frequencies", frequencies, UNITS)
    if not isinstance(columns, str | None):
        raise InputError(f'columns must be a string such as "2" or "re,im"; got {columns!r}')
    content, wanted = read_file(source, exact, tall=()), Pick(expected, columns, frequencies)
    if _is_saved_reference(source, content) and variable is None:
        reference = read_reference(source)
        points = [disc.centre for disc in discs_of(reference)] + [np.inf] * reference.infinite
        return EigenvalueList(np.fromiter(points, dtype=object, count=len(points)))
    found = content if isinstance(content, Container) else _one_table(source, content, table)
    if is_undamped and found.printout and found.printout.misfit:
        raise source.error(found.printout.misfit)
    if isinstance(found, ModeTable):
        return _from_table(found, wanted, exact)
    with source.naming():
        if table not in (None, 1):
            raise InputError("--table is for text; name a variable with --eigenvalue-variable")
        return _from_variables(found, variable, wanted, n)


def read_vectors(source: Source, n: int, count: int) -> Array:
    content = read_file(source, False)
    if not isinstance(content, Container):
        if len(content) > 1:
            raise source.error(
                "there are several sheets; keep the eigenvectors in a file of their own"
            )
        return (plain_grid(content[0]) or grid_of(read_table(content[0]), False)).array
    flat = flattened(content.variables)
    vectors = find_vectors(flat, n, count)
    if content.family == "petsc" and [value.shape for value in flat.values()] == [(n,)] * count:
        return np.column_stack(list(flat.values()))
    if vectors is None and len(flat) == 1 and is_numeric(only := next(iter(flat.values()))):
        return np.asarray(dense(only))
    if vectors is None:
        raise source.error(f"no {n}×{count} matrix X or V among {inventory(content.variables)}")
    return vectors


def _is_saved_reference(source: Source, content: Content) -> bool:
    """One in text is known by its comments, so its table need not be parsed."""
    if isinstance(content, Container):
        return is_reference(source, content)
    page = content[0]
    return not page.sheet and is_reference(page.source, TextTable(source, []))


def _one_table(source: Source, pages: list[Page], number: int | None) -> ModeTable:
    candidates = [candidate for page in pages for candidate in _candidates(page, number)]
    if number is None and len(candidates) == 1:
        number = 1
    if number is None or number > len(candidates):
        places = [f"{k} ({one.place})" for k, one in enumerate(candidates[:8], start=1)]
        count = "is 1 table" if len(candidates) == 1 else f"are {len(candidates)} tables"
        raise source.error(f"there {count}; choose with --table: {', '.join(places)}")
    try:
        return candidates[number - 1].read()
    except InputError:
        if len(pages) == 1 and not read_mode_tables(source, pages[0].text):
            refuse_by_suffix(source)
        raise


def _candidates(page: Page, number: int | None) -> list[_Candidate]:
    source, text = page.source, page.text
    if printed := read_mode_tables(source, text) or read_slepc(source, text):
        return [
            _Candidate(f"line {one.table.line_numbers[0]}, {one.printout}", one._replace)
            for one in printed
        ]
    if number is None:
        refuse_printout(source, text)
    if text.count("\n") > _MOST_LINES:
        refuse_by_suffix(source)
        raise source.error(f"there are more lines than a list of {MAX_EIGENVALUES} values can have")
    parts = split_page(page)
    if len(parts) > 1:
        refuse_by_suffix(page.source)
    return [_Candidate(_place(part), partial(_plain_table, part)) for part in parts]


def _place(page: Page) -> str:
    text = page.text.lstrip("\n")
    first = text.partition("\n")[0].strip()
    where = f"line {len(page.text) - len(text) + 1}, {quoted(first)}"
    return f"sheet {page.sheet}, {where}" if page.sheet else where


def _plain_table(page: Page) -> ModeTable:
    return with_printout(read_table(page))


def _from_table(found: ModeTable, wanted: Pick, exact: bool) -> EigenvalueList:
    literals, unit, is_frequency = choose_values(found.table, wanted)
    with found.table.source.naming():
        check_list_length(len(literals))
        if unit and unit.power:
            literals = [item.times(unit.power) for item in literals]
        return EigenvalueList(
            _as_complex(to_array(literals, exact)),
            written_digits=np.array([item.significant_digits() for item in literals]),
            frequencies=_unit(unit, is_frequency, wanted.unit, "--columns"),
            printout=found.printout,
        )


def _from_variables(
    container: Container, variable: str | None, wanted: Pick, n: int | None
) -> EigenvalueList:
    flat = flattened(container.variables)
    name, values = find_values(
        container.variables, variable, wanted.columns, wanted.expected, wanted.unit
    )
    unit = unit_of(name)
    if unit and unit.name == "rad" and np.iscomplexobj(values):
        unit = None  # the eigenvalues of a damped problem
    if unit and unit.power:
        raise InputError(f"{name} is in a multiple of Hz; save it in Hz")
    is_frequency = says_frequency(name) and variable is None and wanted.columns is None
    return EigenvalueList(
        _as_complex(values),
        find_vectors(flat, n, len(values)) if n else None,
        np.full(len(values), _FLOAT32_DIGITS) if values.dtype.char in "fF" else None,
        name if name and len(flat) > 1 else None,
        _unit(unit, is_frequency, wanted.unit, "--eigenvalue-variable"),
        container.printout,
    )


def _unit(named: Unit | None, is_frequency: bool, asked: str | None, option: str) -> str | None:
    if named and asked and named.name != asked:
        raise InputError(
            f"the frequencies are in {UNITS[named.name]}, so say --frequencies {named.name}"
        )
    if is_frequency and not named and not asked:
        raise InputError(
            "these are called frequencies, but have no unit; say --frequencies hz or "
            f"--frequencies rad, or choose them with {option} if they are the eigenvalues"
        )
    return named.name if named else asked


def _as_complex(values: Array) -> Array:
    """Wider types stay as they are, and lose no digit."""
    return values.astype(complex) if values.dtype.char in "efdFD" else values
