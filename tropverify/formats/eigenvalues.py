"""``load_eigenvalues``: a list of eigenvalues, with their vectors if the file has them."""

from typing import Any, NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.explain.printout import Printout
from tropverify.formats.containers import read_file
from tropverify.formats.declared import check_list_length
from tropverify.formats.lists import find_values, find_vectors
from tropverify.formats.readers.agreement import check_agreement
from tropverify.formats.readers.freefem import read_freefem_list
from tropverify.formats.readers.mode_tables import read_mode_tables, refuse_printout, with_printout
from tropverify.formats.readers.slepc import read_slepc, read_slepc_binary
from tropverify.formats.saved.reference import is_reference, read_reference
from tropverify.formats.source import PathLike, Source, naming
from tropverify.formats.text.columns import Pick, choose_values
from tropverify.formats.text.grids import grid_of, plain_grid
from tropverify.formats.text.headings import Unit, says_frequency, unit_of
from tropverify.formats.text.lines import split_tables
from tropverify.formats.text.literals import quoted, to_array
from tropverify.formats.text.tables import Page, TextTable, read_table
from tropverify.formats.unread import refuse_by_suffix
from tropverify.formats.values import Container, dense, is_numeric
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.verdict.frequencies import UNITS
from tropverify.limits import MAX_EIGENVALUES, check_choice, check_count
from tropverify.reference import discs_of
from tropverify.verdict.listed import EigenvalueList

_FLOAT32_DIGITS = 7.0
_MOST_LINES = 50 * MAX_EIGENVALUES
"""Of a text that is no program's printout. A diagonal matrix in blocks takes many."""


class _Candidate(NamedTuple):
    """One of the tables in a file. Unless a program ``printed`` it, it is parsed only if chosen."""

    page: Page
    printed: TextTable | None = None

    def __str__(self) -> str:
        if self.printed:
            return f"line {self.printed.line_numbers[0]}, {self.printed.printout or 'a list'}"
        text = self.page.text.lstrip("\n")
        first = text.partition("\n")[0].strip()
        where = f"line {len(self.page.text) - len(text) + 1}, {quoted(first)}"
        return f"sheet {self.page.sheet}, {where}" if self.page.sheet else where


def load_eigenvalues(
    path: PathLike,
    *,
    variable: str | None = None,
    exact: bool = False,
    columns: str | None = None,
    table: int | None = None,
    frequencies: str | None = None,
) -> Array:
    """Read eigenvalues from any format that `load` reads, a table of modes, or pasted output.

    Parameters
    ----------
    variable : str, optional
        The variable that holds the eigenvalues, if the file has several.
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
    picking: dict[str, Any] = {"variable": variable, "columns": columns, "table": table}
    found = read_eigenvalues(source, exact=exact, frequencies=frequencies, **picking)
    if found.frequencies and not frequencies:
        raise InputError(
            f"{source.name}: these are frequencies in {UNITS[found.frequencies]}, and not "
            f'eigenvalues; pass frequencies="{found.frequencies}" to have them, and again to verify'
        )
    return found.values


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
    scalars: str | None = None,
) -> EigenvalueList:
    """Vectors are looked for only if their length ``n`` is given.

    ``frequencies`` is the user's word that frequencies in this unit are wanted. It chooses their
    column, gives the unit that a heading lacks, and comes back in the result. With
    ``is_undamped`` the values must be of stiffness and mass, and a table of others is refused.
    ``scalars`` are those of the PETSc that wrote the file.
    """
    if table is not None:
        check_count("table", table)
    if frequencies is not None:
        check_choice("frequencies", frequencies, UNITS)
    if not isinstance(columns, str | None):
        raise InputError(f'columns must be a string such as "2" or "re,im"; got {columns!r}')
    wanted = Pick(expected, columns, frequencies)
    with naming(source.name):
        content = read_slepc_binary(source.data, scalars) or read_file(source, exact, tall=())
        if is_reference(content) and variable is None:
            reference = read_reference(source)
            points = [disc.centre for disc in discs_of(reference)] + [np.inf] * reference.infinite
            return EigenvalueList(np.fromiter(points, dtype=object, count=len(points)))
        if isinstance(content, Container):
            _check_fit(content.printout, is_undamped)
            if table not in (None, 1):
                raise InputError("--table is for text; name a variable with --eigenvalue-variable")
            return _from_variables(content, variable, wanted, n)
        page, printed = _one_table(content, table)
        with page.naming():
            found = printed or _plain_table(page)
            _check_fit(found.printout, is_undamped)
            if n is not None and columns is None:  # they are about to be verified
                check_agreement(found)
            return _from_table(found, wanted._replace(is_csv=page.source.suffix == ".csv"), exact)


def read_vectors(source: Source, n: int, count: int) -> Array:
    with naming(source.name):
        content = read_file(source, False)
        if not isinstance(content, Container):
            page, *others = content
            if others:
                cause = "there are several sheets; keep the eigenvectors in a file of their own"
                raise InputError(cause)
            with page.naming():
                return (plain_grid(page) or grid_of(read_table(page), False)).array
        vectors, values = find_vectors(content, n, count), list(content.flat.values())
        shapes = [value.shape for value in values] if content.family == "petsc" else []
        if len(shapes) == count and len(set(shapes)) == 1 == len(shapes[0]):
            return np.column_stack(values)
        if vectors is None and len(values) == 1 and is_numeric(values[0]):
            return np.asarray(dense(values[0]))
        if vectors is None:
            raise InputError(f"no {n}×{count} matrix X or V among {content.inventory()}")
        return vectors


def _check_fit(printout: Printout | None, is_undamped: bool) -> None:
    if is_undamped and printout and printout.misfit:
        raise InputError(printout.misfit)


def _one_table(pages: list[Page], number: int | None) -> _Candidate:
    candidates = []
    for page in pages:
        with page.naming():
            candidates += _candidates(page, number)
    if number is None and len(candidates) == 1:
        number = 1
    if number is None or number > len(candidates):
        places = [f"{k} ({one})" for k, one in enumerate(candidates[:8], start=1)]
        count = "is 1 table" if len(candidates) == 1 else f"are {len(candidates)} tables"
        raise InputError(f"there {count}; choose with --table: {', '.join(places)}")
    return candidates[number - 1]


def _candidates(page: Page, number: int | None) -> list[_Candidate]:
    if (
        printed := read_mode_tables(page.text)
        or read_slepc(page.text)
        or read_freefem_list(page.text)
    ):
        return [_Candidate(page, table) for table in printed]
    if number is None:
        refuse_printout(page.text)
    if page.text.count("\n") > _MOST_LINES:
        refuse_by_suffix(page.source)
        raise InputError(f"there are more lines than a list of {MAX_EIGENVALUES} values can have")
    parts = split_tables(page.text)
    if len(parts) > 1:
        refuse_by_suffix(page.source)
    return [_Candidate(page._replace(text=part)) for part in parts]


def _plain_table(page: Page) -> TextTable:
    try:
        return with_printout(read_table(page))
    except InputError:
        refuse_by_suffix(page.source)
        raise


def _from_table(table: TextTable, wanted: Pick, exact: bool) -> EigenvalueList:
    literals, unit, is_frequency = choose_values(table, wanted)
    check_list_length(len(literals))
    if unit and unit.power:
        literals = [item.times(unit.power) for item in literals]
    return EigenvalueList(
        _as_complex(to_array(literals, exact)),
        written_digits=np.array([item.significant_digits() for item in literals]),
        frequencies=_unit(unit, is_frequency, wanted.unit, "--columns"),
        printout=table.printout,
    )


def _from_variables(
    container: Container, variable: str | None, wanted: Pick, n: int | None
) -> EigenvalueList:
    name, values = find_values(container, variable, wanted)
    unit = unit_of(name)
    if unit and unit.name == "rad" and np.iscomplexobj(values):
        unit = None  # the eigenvalues of a damped problem
    if unit and unit.power:
        raise InputError(f"{name} is in a multiple of Hz; save it in Hz")
    is_frequency = says_frequency(name) and variable is None and wanted.columns is None
    return EigenvalueList(
        _as_complex(values),
        find_vectors(container, n, len(values)) if n else None,
        np.full(len(values), _FLOAT32_DIGITS) if values.dtype.char in "fF" else None,
        name if name and len(container.flat) > 1 else None,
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
