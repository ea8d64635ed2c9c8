"""``load_eigenvalues``: a list of eigenvalues, with their vectors if the file has them."""

import re
from typing import NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.scalars import from_parts
from tropverify.errors import InputError
from tropverify.formats.containers import Container, read_content
from tropverify.formats.saved.reference import is_reference, read_reference
from tropverify.formats.source import PathLike, Source
from tropverify.formats.text.columns import eigenvalue_literals
from tropverify.formats.text.headings import Headings
from tropverify.formats.text.literals import to_array
from tropverify.formats.text.tables import TextTable
from tropverify.formats.values import (
    Variables,
    check_shape,
    dense,
    flattened,
    inventory,
    is_numeric,
    look_up,
    shape_text,
)
from tropverify.reference.result import discs_of

_VALUE_NAMES = re.compile(r"e|ev|evals?|eigs?|eigvals?|eigenvalues?|lam|lambdas?|l|w|d|values")
_VECTOR_NAMES = re.compile(r"x|v|vr|right|evecs?|eigvecs?|eigenvectors|vectors")
_FLOAT32_DIGITS = 7.0


class EigenvalueList(NamedTuple):
    """``written_digits`` is how many digits the file gives each value, where that is few.

    ``frequencies`` is "hz" or "rad" if the file says that its values are such. ``lowest_modes`` is
    true of a finite-element program's mode table, which claims to start at the lowest mode.
    """

    values: Array
    vectors: Array | None = None
    written_digits: Array | None = None
    variable: str | None = None
    frequencies: str | None = None
    lowest_modes: bool = False


def load_eigenvalues(path: PathLike, *, variable: str | None = None, exact: bool = False) -> Array:
    """Read a list of eigenvalues from any container that `load` reads, or from pasted output.

    Parameters
    ----------
    variable : str, optional
        Its name, in a file that has several.
    exact : bool
        Numbers in text keep their decimal values.

    Returns
    -------
    ndarray
        Of complex128, or of exact numbers that `verify` and `variation` take.
    """
    return read_eigenvalues(Source.read(path), variable=variable, exact=exact).values


def read_eigenvalues(
    source: Source,
    *,
    variable: str | None = None,
    exact: bool = False,
    expected: int | None = None,
    n: int | None = None,
    columns: str | None = None,
    table: int | None = None,
) -> EigenvalueList:
    """Vectors are looked for only if their length ``n`` is given."""
    content = read_content(source, exact)
    if is_reference(source, content) and variable is None:
        reference = read_reference(source)
        points = [disc.centre for disc in discs_of(reference)] + [np.inf] * reference.infinite
        return EigenvalueList(np.fromiter(points, dtype=object, count=len(points)))
    literals = eigenvalue_literals(content, expected) if isinstance(content, TextTable) else []
    try:
        if isinstance(content, Container):
            return _from_variables(content.variables, variable, expected, n)
        check_shape([len(literals)])
        written = np.array([item.significant_digits() for item in literals])
        return EigenvalueList(_as_complex(to_array(literals, exact)), None, written)
    except InputError as error:
        raise source.error(str(error)) from None


def read_vectors(source: Source, n: int, count: int) -> Array:
    content = read_content(source, False)
    if isinstance(content, TextTable):
        shape = content.shape or (len(content.rows), content.width())
        return to_array(content.literals, False).reshape(shape)
    flat = flattened(content.variables)
    vectors = _vectors(flat, n, count)
    if vectors is None and len(flat) == 1 and is_numeric(only := next(iter(flat.values()))):
        return np.asarray(dense(only))
    if vectors is None:
        raise source.error(f"no {n}×{count} matrix X or V among {inventory(content.variables)}")
    return vectors


def _from_variables(
    variables: Variables, name: str | None, expected: int | None, n: int | None
) -> EigenvalueList:
    flat = flattened(variables)
    if name is None and (parts := _split_parts(flat)):
        name = " and ".join(parts)
        columns = np.column_stack([flat[part].ravel() for part in parts])
        return EigenvalueList(_from_columns(columns), variable=name)
    name = name or _only_list(variables, expected)
    value = look_up(variables, name)
    if not is_numeric(value):
        raise InputError(f"{name} is not an array of numbers")
    value = dense(value)
    values = _as_list(name, value, expected)
    written = np.full(len(values), _FLOAT32_DIGITS) if value.dtype.char in "fF" else None
    vectors = _vectors(flat, n, len(values)) if n else None
    return EigenvalueList(_as_complex(values), vectors, written, name if len(flat) > 1 else None)


def _split_parts(flat: Variables) -> list[str]:
    """The names of two real vectors such as re and im, or LAPACK's wr and wi."""
    names = [
        name
        for name, value in flat.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    ]
    parts = [names[k] for k in Headings.of(names).parts]
    shapes = {flat[part].shape for part in parts}
    is_vector = len(shapes) == 1 and sum(length > 1 for length in shapes.pop()) <= 1
    return parts if is_vector and "eigenvalues" not in flat else []


def _only_list(variables: Variables, expected: int | None) -> str:
    flat = flattened(variables)
    if "eigenvalues" in flat or len(flat) == 1:
        return "eigenvalues" if "eigenvalues" in flat else next(iter(flat))
    lengths = {
        name: max(value.shape, default=1) for name, value in flat.items() if is_numeric(value)
    }
    named = [name for name in lengths if _VALUE_NAMES.fullmatch(_field(name))]
    lists = [name for name in lengths if sum(length > 1 for length in flat[name].shape) == 1]
    diagonals = [name for name in named if name not in lists and lengths[name] > 1]
    names = [name for name in named if name in lists] or lists + diagonals or named
    fitting = [name for name in names if lengths[name] == expected]
    if len(names) == 1 or len(fitting) == 1:
        return (fitting or names)[0]
    raise InputError(
        f"cannot tell the eigenvalues among {inventory(variables)}; "
        "name them with --eigenvalue-variable"
    )


def _as_list(name: str, value: Array, expected: int | None) -> Array:
    is_real = value.dtype.kind != "c" and not (
        value.dtype == object and any(complex(z).imag for z in value.flat)
    )
    is_pairs = value.ndim == 2 and value.shape[1] == 2 and is_real
    if value.size in (1, *value.shape) and not (is_pairs and expected == 1):
        return value.ravel()
    is_square = value.ndim == 2 and len(value) == value.shape[1]
    if is_square and not (value.astype(bool) & ~np.eye(len(value), dtype=bool)).any():
        if is_pairs and value[1, 1]:
            raise InputError(f"{name} may be a diagonal matrix or two real columns; save a vector")
        return value.diagonal()
    if is_pairs:
        return _from_columns(value)
    raise InputError(
        f"{name} is {shape_text(value.shape)}: expected a vector, two real columns "
        "or a diagonal matrix"
    )


def _from_columns(columns: Array) -> Array:
    pairs = [from_parts(re, im) for re, im in columns.tolist()]
    return np.fromiter(pairs, dtype=object if columns.dtype == object else complex)


def _vectors(flat: Variables, n: int, count: int) -> Array | None:
    named = [value for name, value in flat.items() if _VECTOR_NAMES.fullmatch(_field(name))]
    fitting = [value for value in named if is_numeric(value) and value.shape == (n, count)]
    return np.asarray(dense(fitting[0])) if len(fitting) == 1 else None


def _as_complex(values: Array) -> Array:
    """Wider types stay as they are, and lose no digit."""
    return values.astype(complex) if values.dtype.char in "efdFD" else values


def _field(name: str) -> str:
    return name.rpartition(".")[2].lower()
