"""``load``: a matrix polynomial from one file, or from one file for each coefficient."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from tropverify.display import progress
from tropverify.display.progress import timed
from tropverify.errors import InputError
from tropverify.formats.alignment import aligned
from tropverify.formats.file_sets import File, from_files, order_notes, stem_of
from tropverify.formats.free import read_free
from tropverify.formats.matrices import LAYOUTS, read_matrices
from tropverify.formats.readers.petsc import SCALARS
from tropverify.formats.saved.uncertainty import restored, saved_in
from tropverify.formats.selection import STACK_AXES, STANDARD_NOTE, Selection, minus, select
from tropverify.formats.source import PathLike, Source, naming
from tropverify.formats.values import Container, is_numeric
from tropverify.formats.workspace import mechanical_power
from tropverify.kernel.messages import step
from tropverify.kernel.problem.origin import with_origin
from tropverify.kernel.problem.polynomial import MatrixPolynomial, as_polynomial
from tropverify.limits import check_choice
from tropverify.policy.rounding import as_from_a_file
from tropverify.singular_values import singular_values_of
from tropverify.uncertainty import tolerances_in, uncertain


class Reading(NamedTuple):
    """The options of `load`."""

    variables: str | Sequence[str] | None = None
    descending: bool = False
    exact: bool = False
    stack_axis: str | None = None
    pencil: bool = False
    layout: str | None = None
    singular: bool = False
    entry_digits: int | None = None
    scalars: str | None = None
    svd: bool = False
    free: Any = None
    """A mask, indices, or the `Source` of either."""
    uncertainty: str | None = None

    @property
    def names(self) -> list[str]:
        if isinstance(self.variables, str):
            return self.variables.replace(",", " ").split()
        return list(self.variables or ())


class Problem(NamedTuple):
    """A polynomial, with the files and the name of each coefficient, A₀ first."""

    P: MatrixPolynomial
    files: list[str]
    names: list[str]
    notes: list[str]
    has_roles: bool = False
    """Whether their format called the matrices stiffness and mass."""


@timed
def load(
    *paths: PathLike,
    variables: str | Sequence[str] | None = None,
    descending: bool = False,
    exact: bool = False,
    stack_axis: str | None = None,
    pencil: bool = False,
    layout: str | None = None,
    singular: bool = False,
    entry_digits: int | None = None,
    scalars: str | None = None,
    free: Any = None,
) -> MatrixPolynomial:
    """Read a matrix polynomial from the files of MATLAB, NumPy or a finite-element program.

    Sparse formats give a sparse polynomial. Matrices that their format calls stiffness and mass
    give K - λM.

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
    layout : {"dense", "triplets", "symmetric"}, optional
        What the tables in text hold: rows, a list of all entries, or a list of one triangle.
    singular : bool
        The matrices may be rectangular.
    entry_digits : int, optional
        As in `MatrixPolynomial`. By default, the digits that the entries have in the file.
    scalars : str, optional
        The number type in a PETSc file: "float32", "float64", "float128", "complex64",
        "complex128" or "complex256".
    free : boolean mask, indices from 0, or the name of a file, optional
        Keep only these unknowns.

    Raises
    ------
    InputError
        If a file cannot be read, or could be read in two ways.
    """
    reading = Reading(
        variables, descending, exact, stack_axis, pencil, layout, singular, entry_digits, scalars
    )
    free = Source.read(free) if isinstance(free, str | os.PathLike) else free
    problem = read_files(paths, reading._replace(free=free))
    for note in problem.notes:
        progress.notice(
            note if note.startswith(problem.files[0]) else f"{problem.files[0]}: {note}"
        )
    return problem.P


def read_files(paths: Sequence[PathLike], reading: Reading) -> Problem:
    return read_problem([Source.read(path) for path in paths], reading)


def read_problem(sources: list[Source], reading: Reading) -> Problem:
    if not sources:
        raise InputError("no problem file was given")
    paths = [source.name for source in sources]
    step(f"reading {', '.join(paths)}")
    for name, choices in (("stack_axis", STACK_AXES), ("layout", LAYOUTS), ("scalars", SCALARS)):
        if getattr(reading, name) is not None:
            check_choice(name, getattr(reading, name), choices)
    containers = read_matrices(sources, reading.exact, reading.layout, reading.scalars)
    files = [File(*pair) for pair in zip(sources, containers, strict=True)]
    moving = reading.names, reading.descending, reading.pencil, reading.stack_axis, reading.svd
    saved = saved_in(containers, is_rearranged=any(moving))
    if reading.svd:
        return _singular_values(files, reading)
    if len(files) == 1:
        found = _arranged(_from_one(files[0], reading), reading)
    else:
        found = _arranged(from_files(files, reading.names, reading.pencil), reading)
        if not found.is_final:
            found.notes.extend(order_notes(found.names, paths))
    with naming(", ".join(paths)):
        P = as_polynomial(found.matrices, reading.singular)
        P = restored(P, saved)
    if isinstance(free := reading.free, Source):
        free, note = read_free(free, P.n)
        found.notes.append(note)
    P = MatrixPolynomial(P, free=free)
    has_roles = found.is_final and STANDARD_NOTE not in found.notes
    powers = [mechanical_power(stem_of(name.removeprefix("-"))) for name in found.names]
    is_named = powers == [0, 2] and found.names[1].startswith("-")
    P = with_origin(
        as_from_a_file(P, reading.entry_digits),
        names=tuple(found.names),
        has_mass=P.degree == 1 and (has_roles or is_named),
        is_order_known=found.is_final or reading.descending or reading.pencil,
    )
    if reading.uncertainty is not None:
        P = uncertain(P, **tolerances_in(reading.uncertainty))
    return Problem(P, paths, found.names, found.notes, has_roles)


def _singular_values(files: list[File], reading: Reading) -> Problem:
    for name in ("descending", "pencil", "singular", "free", "uncertainty"):
        if getattr(reading, name):
            raise InputError(f"--svd takes one matrix as it stands, so leave out --{name}")
    if len(files) > 1 or len(reading.names) > 1:
        raise InputError("--svd takes one matrix; put --eigenvalues before the file of the values")
    (source, container), names = files[0], reading.names
    with naming(source.name):
        shapes = {name: A.shape for name, A in container.flat.items() if is_numeric(A)}
        names = names or [
            name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1
        ]
        names = names or list(shapes)
        if len(names) != 1:
            raise InputError(
                f"expected one matrix among {container.inventory()}; name it with --variables"
            )
        (A,), notes = aligned([container.numeric(names[0])], names)
        S = as_from_a_file(singular_values_of(A), reading.entry_digits)
    return Problem(S, [source.name], [names[0] or source.name], notes)


def _arranged(found: Selection, reading: Reading) -> Selection:
    if found.is_final:
        if reading.descending and STANDARD_NOTE not in found.notes:
            raise InputError("stiffness and mass fix the order, so leave out --descending")
        return found
    step = -1 if reading.descending else 1
    matrices, names = found.matrices[::step], found.names[::step]
    if not reading.pencil:
        return Selection(matrices, names, found.notes)
    if len(matrices) != 2 or not is_numeric(matrices[1]) or names[1].startswith("-"):
        raise InputError(
            f"--pencil takes two matrices A and B, without a sign; got {', '.join(names)}"
        )
    return Selection([matrices[0], minus(matrices[1])], [names[0], f"-{names[1]}"], found.notes)


def _from_one(file: File, reading: Reading) -> Selection:
    source, container = file
    if reading.names and len(container.flat) == 1:
        # The only variable of a file also goes by the file's name, and by A.
        ((name, value),) = container.flat.items()
        aliases = [name, name.rpartition(".")[2], file.stem, "A"]
        container = Container(dict.fromkeys(aliases, value), container.family)
    with naming(source.name):
        found = select(container, reading.names, reading.stack_axis, reading.pencil)
        powers = [mechanical_power(name) for name in found.names]
        if reading.descending and powers == [0, 1, 2] and not reading.names:
            raise InputError("the names K, C and M fix the order, so leave out --descending")
    return found
