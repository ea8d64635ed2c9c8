"""The matrices in the files of a problem. A table is a dense matrix, or a list of entries."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.containers import Content, read_file
from tropverify.formats.declared import shape_text
from tropverify.formats.readers import petsc, triplets
from tropverify.formats.readers.mode_tables import read_mode_tables
from tropverify.formats.source import Source, naming
from tropverify.formats.sparse import DIRECTIONS_OF_A_NODE, Entries
from tropverify.formats.text.grids import Grid, grid_of, plain_grid
from tropverify.formats.text.tables import Page, TextTable, read_table
from tropverify.formats.unread import refuse_by_suffix
from tropverify.formats.values import Container, Unreadable, is_square

LAYOUTS = ("dense", "triplets", "symmetric")
"""What a table holds: the rows of a matrix, all its entries, or the entries of one triangle."""

_LAST_USUAL_DIRECTION = 6
_MODES = "this is a table of modes; put --eigenvalues before it"


class _TwoWays(NamedTuple):
    """A square table of three to five rows, which could as well list that many entries."""

    page: Page
    grid: Grid
    entries: Entries


def read_matrices(
    sources: list[Source], exact: bool, layout: str | None, scalars: str | None
) -> list[Container]:
    containers = []
    for source in sources:
        with naming(source.name):
            try:
                content = read_file(source, exact, triplets.WIDTHS, scalars)
            except petsc.MayBeSingle:  # one build of PETSc wrote all the matrices of a problem
                if not any(petsc.is_surely_float64(other.unpacked().data) for other in sources):
                    raise
                content = read_file(source, exact, triplets.WIDTHS, "float64")
            containers.append(_container(content, exact, layout, len(sources) == 1))
    sizes = {A.shape[0] for one in containers for A in one.flat.values() if is_square(A)}
    for k, source in enumerate(sources):
        with naming(source.name):
            variables = {
                name: _one_way(value, sizes) if isinstance(value, _TwoWays) else value
                for name, value in containers[k].variables.items()
            }
        containers[k] = replace(containers[k], variables=variables)
    return containers


def _container(content: Content, exact: bool, layout: str | None, is_alone: bool) -> Container:
    if isinstance(content, Container):
        if content.printout:
            raise InputError(_MODES)
        return content
    variables: dict[str, Any] = {}
    for page in content:
        name = page.sheet or "the table"
        try:
            with page.naming():
                variables[name] = _matrix(page, exact, layout, is_alone and len(content) == 1)
        except InputError as error:
            if len(content) == 1:
                _refuse_what_is_no_matrix(page)
                raise
            variables[name] = Unreadable(str(error))
    return Container(variables, "json")


def _refuse_what_is_no_matrix(page: Page) -> None:
    with page.naming():
        if read_mode_tables(page.text):
            raise InputError(_MODES) from None
        refuse_by_suffix(page.source)


def _matrix(page: Page, exact: bool, layout: str | None, is_alone: bool) -> Any:
    grid = None if exact else plain_grid(page)
    grid = grid or grid_of(_one_reading(read_table(page), is_alone), exact)
    if not grid.is_bare:
        return grid.array
    places, origin = triplets.headed_columns(grid.header), triplets.origin_of(page.source)
    is_headed = places and len(grid.header) == grid.array.shape[1]
    if layout != "dense" and (is_headed or layout or origin.program):
        grid = grid._replace(array=grid.array[:, places]) if is_headed else grid
        entries = triplets.listed_entries(grid, origin)
        return entries if origin.program else _whole(grid, entries, layout)
    array = _without_labels(grid)
    rows, columns = array.shape
    is_polynomial = is_alone and rows == 1
    if layout or array is not grid.array or columns not in triplets.WIDTHS or is_polynomial:
        return array
    return _list_or_rows(page, grid)


def _one_reading(table: TextTable, is_alone: bool) -> TextTable:
    rows = table.rows
    if is_alone and table.other_reading is not None:
        raise InputError("a table is one coefficient; give a file for each, A0 first")
    if is_alone and table.row_labels and len(table.literals) == 1:
        raise InputError("there is one number after some words, and no matrix; is it truncated?")
    if not is_alone and table.shape is not None and len(table.shape) == 1 < table.shape[0]:
        raise InputError("this is one list; end each row of a matrix with a semicolon")
    if table.shape is None and all(
        len(row) == 2 and row[0].im and f"{row[0].re}{row[0].im}".isdigit() and not row[1].im
        for row in rows
    ):
        raise InputError("this shows positions and values; save it as Matrix Market or .mat")
    if table.other_reading is not None and len(rows) == 1:
        return table.other_reading  # one number is square, and two in a row are not
    return table


def _without_labels(grid: Grid) -> Any:
    """pandas heads the columns 0, 1, …, and R and pandas number the rows without a heading."""
    array, header = grid.array, grid.header
    rows, columns = array.shape
    has_index_heading = header[:1] == [""] and len(header) == columns
    lacks_one_heading = len(header) == rows > 1 and any(_counts(array[:, 0], k) for k in (0, 1))
    if columns == rows + 1 and (has_index_heading or lacks_one_heading):
        return array[:, 1:]
    return array[1:] if rows == columns + 1 > 2 and _counts(array[0], 0) else array


def _counts(numbers: Any, start: int) -> bool:
    return all(complex(number) == k for k, number in enumerate(numbers, start=start))


def _list_or_rows(page: Page, grid: Grid) -> Any:
    """A table that is not square can only be a list, unless its first columns are no positions."""
    rows, columns = grid.array.shape
    if rows != columns and _counts(grid.array[0], 0):
        raise grid.error(
            "this may be an entry or the heading that pandas writes; "
            "save with header=False, or say --layout triplets if it is an entry",
            row=0,
        )
    try:
        entries = triplets.listed_entries(grid, triplets.Writer())
    except InputError:
        if rows > 2 * columns:
            raise
        return grid.array
    return _TwoWays(page, grid, entries) if rows == columns else _whole(grid, entries, None)


def _whole(grid: Grid, entries: Entries, layout: str | None) -> Entries:
    """Nothing in a plain list says whether one triangle stands for both."""
    if entries.is_labelled or layout == "triplets":
        return entries
    if layout == "symmetric":
        return entries if entries.stores_mirror_images() else entries.mirrored()
    if entries.triangles == 1:
        raise grid.error(
            "all entries are on one side of the diagonal, as this one is; say --layout symmetric "
            "to mirror them, or --layout triplets if the matrix is triangular",
            int((entries.row != entries.column).argmax()),
        )
    return entries


def _one_way(table: _TwoWays, other_sizes: set[int]) -> Any:
    page, grid, entries = table
    if not _is_likely_a_list(grid, entries, max([len(grid.array), *other_sizes])):
        return grid.array
    with page.naming():
        if other_sizes and len(grid.array) not in other_sizes:
            return _whole(grid, entries, None)
        raise grid.error(
            f"this may be a {shape_text(grid.array.shape)} matrix, or a list of positions and "
            "values; say --layout dense or --layout triplets, or add a header line such as "
            "'row col value'",
            row=0,
        )


def _is_likely_a_list(grid: Grid, entries: Entries, n: int) -> bool:
    """Small matrices of whole numbers are common, and few of them make a sensible list."""
    places = set(zip(entries.row.tolist(), entries.column.tolist(), strict=True))
    on_diagonal = entries.row == entries.column
    is_symmetric = np.array_equal(grid.array, grid.array.T)
    if is_symmetric or len(places) < len(entries.row) or not on_diagonal.any():
        return False
    if entries.is_labelled:
        nodes, directions = np.divmod(entries.unknowns, DIRECTIONS_OF_A_NODE)
        return bool(nodes.all() and directions.all() and directions.max() <= _LAST_USUAL_DIRECTION)
    if entries.has_index_zero:
        starts_at_corner = not entries.row[0] and not entries.column[0]
        return starts_at_corner and entries.last < n and bool(entries.values.astype(bool).all())
    return entries.last <= n
