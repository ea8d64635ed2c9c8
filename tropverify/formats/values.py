"""What a file holds: named arrays, sparse matrices, lists for cells, and dicts for structs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tropverify.errors import InputError
from tropverify.explain.printout import Printout
from tropverify.formats.alignment import aligned
from tropverify.formats.declared import check_shape, shape_text
from tropverify.formats.sparse import Entries
from tropverify.kernel.problem.entries import Triplets, to_dense

Variables = dict[str, Any]


class Unreadable(NamedTuple):
    """Stands for a variable that was refused. It is an error only if that variable is wanted."""

    reason: str


@dataclass(frozen=True)
class Container:
    """``family`` is "matlab", "numpy", "json" or "petsc": each orders matrices in its own way."""

    variables: Variables
    family: str = "numpy"
    printout: Printout | None = None
    """Of a program's binary file of modes."""
    uncertainty: Variables | None = None
    """What one of our own files says of its entries, besides their values."""

    @cached_property
    def flat(self) -> Variables:
        """With each field of a struct under its dotted name."""
        return {
            prefix + name: value
            for prefix, scope in scopes(self.variables)
            for name, value in scope.items()
            if not isinstance(value, dict)
        }

    def matches(self, name: str) -> list[str]:
        return [name] if name in self.flat else [k for k in self.flat if k.endswith(f".{name}")]

    def look_up(self, name: str) -> Any:
        """By its dotted name, or by its field's name if that is unique."""
        if len(matches := self.matches(name)) != 1:
            raise InputError(f"there is no one variable {name!r}; the file has {self.inventory()}")
        if isinstance(value := self.flat[matches[0]], Unreadable):
            raise InputError(f"{name}: {value.reason}")
        return value

    def numeric(self, name: str, what: str = "a matrix") -> Any:
        if not is_numeric(value := self.look_up(name)):
            raise InputError(f"{name} is not {what}")
        return value

    def label(self, name: str) -> Any:
        """A lone string or number such as ``kind`` or ``format``; None if there is none."""
        value = self.variables.get(name)
        if isinstance(value, np.ndarray) and value.size == 1:
            return value.ravel().tolist()[0]
        return value if isinstance(value, str) else None

    def inventory(self) -> str:
        def described(name: str, value: Any) -> str:
            if isinstance(value, Unreadable):
                return f"{name} ({value.reason})"
            return f"{name} ({shape_text(value.shape)})" if is_numeric(value) else name

        items = [described(*item) for item in self.flat.items()]
        return ", ".join(items if len(items) <= 12 else [*items[:12], "…"]) or "nothing"


def or_unreadable(read: Callable[..., Any], *arguments: Any) -> Any:
    """A variable, or what stands for it if it is refused."""
    try:
        return read(*arguments)
    except InputError as error:
        return Unreadable(str(error))


def is_sparse(value: Any) -> bool:
    return isinstance(value, Entries | Triplets) or scipy.sparse.issparse(value)


def is_square(value: Any) -> bool:
    """Whether it is a square matrix, and more than one number."""
    return is_numeric(value) and len(value.shape) == 2 and value.shape[0] == value.shape[1] > 1


def is_numeric(value: Any) -> bool:
    """Object arrays hold exact numbers. Cells are lists."""
    return is_sparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufcO")


def dense(value: Any) -> Any:
    if not is_sparse(value):
        return value
    check_shape(value.shape)
    (matrix,), _ = aligned([value], ["the matrix"])
    return matrix.dense() if isinstance(matrix, Triplets) else to_dense(matrix)


def is_diagonal(value: Any) -> bool:
    if not is_square(value):
        return False
    if isinstance(value, Entries):
        return not value.triangles
    nonzero = value.astype(bool)
    return bool(nonzero.sum() == nonzero.diagonal().sum())


def scopes(variables: Variables, prefix: str = "") -> Iterator[tuple[str, Variables]]:
    """The top level and every struct within it, each with the prefix of its names."""
    yield prefix, variables
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from scopes(value, f"{prefix}{name}.")


def field_of(name: str) -> str:
    """Without the names of the structs around it, and in lower case."""
    return name.rpartition(".")[2].lower()
