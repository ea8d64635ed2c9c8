"""From the names of variables to the coefficients: with their signs, and of one size."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tropverify.errors import InputError
from tropverify.formats.alignment import aligned
from tropverify.formats.declared import shape_text
from tropverify.formats.sparse import UNDAMPED_NOTE
from tropverify.formats.values import Container, Unreadable, dense, is_numeric, is_sparse, is_square
from tropverify.formats.workspace import coefficient_names, stiffness_and_mass, unused_matrices
from tropverify.kernel.problem.entries import negated, summed_entries
from tropverify.limits import check_problem_size

STACK_AXES = ("first", "last")
ZERO_NAME, IDENTITY = "0", "I"

STANDARD_NOTE = "one matrix is the standard problem, A - λI"


class Selection(NamedTuple):
    """Matrices in the file's own order, what to call each, and anything the user should know.

    ``is_final`` if the order and the signs are not for --descending or --pencil to change.
    """

    matrices: list[Any]
    names: list[str]
    notes: list[str]
    is_final: bool = False

    def fixed(self, note: str) -> "Selection":
        """Made final, with a note that says what the problem is."""
        return self._replace(notes=[note, *self.notes], is_final=True)


class Term(NamedTuple):
    """A coefficient. ``matrix`` is None for the names 0 and I."""

    name: str
    matrix: Any
    is_negative: bool = False


def select(
    container: Container, names: Sequence[str] | None, stack_axis: str | None, pencil: bool
) -> Selection:
    pair = None if names else stiffness_and_mass(container.flat, pencil)
    chosen = list(names or pair or coefficient_names(container, pencil))
    if len(chosen) == 1:
        found = _unstacked(chosen[0], container, stack_axis)
    else:
        found = assembled([_term(container, name) for name in chosen])
    if not names and found.matrices:
        shape = getattr(found.matrices[0], "shape", ())
        if unused := unused_matrices(container.flat, chosen, shape):
            found.notes.append(f"not used, though of the same size: {', '.join(unused)}")
    return found.fixed(UNDAMPED_NOTE) if pair else found


def assembled(terms: list[Term]) -> Selection:
    stored = [term for term in terms if term.matrix is not None]
    if not stored:
        raise InputError("--variables names no variable")
    matrices, notes = aligned([term.matrix for term in stored], [term.name for term in stored])
    remaining, result = iter(matrices), []
    for term in terms:
        if term.matrix is None:
            matrix = _times_identity(1 if term.name == IDENTITY else 0, matrices[0])
        else:
            matrix = next(remaining)
        result.append(minus(matrix) if term.is_negative else matrix)
    names = [f"-{term.name}" if term.is_negative else term.name for term in terms]
    return Selection(result, names, notes)


def minus(matrix: Any) -> Any:
    return negated(summed_entries(matrix) if scipy.sparse.issparse(matrix) else matrix)


def _term(container: Container, signed: str) -> Term:
    """``I`` is the identity unless the file has a variable of that name."""
    name = signed.removeprefix("-")
    is_special = name == ZERO_NAME or (name == IDENTITY and name not in container.flat)
    return Term(name, None if is_special else container.numeric(name), name != signed)


def _times_identity(factor: int, model: Any) -> Any:
    """Of the model's shape, and sparse if that is."""
    shape = model.shape if len(model.shape) == 2 else (1, 1)
    matrix = factor * scipy.sparse.eye_array(*shape, format="csr")
    return matrix if is_sparse(model) else matrix.toarray()


def _unstacked(signed: str, container: Container, axis: str | None) -> Selection:
    name = signed.removeprefix("-")
    value, family = container.look_up(name), container.family
    is_one_number = is_numeric(value) and value.shape in ((), (1,), (1, 1))
    if is_square(value) or is_one_number:
        value = value if value.ndim == 2 else value.reshape(1, 1)
        terms = [Term(name, value, name != signed), Term(IDENTITY, None, True)]
        return assembled(terms).fixed(STANDARD_NOTE)
    if name != signed:
        raise InputError(f"a sign goes before a square matrix, and {name} is none")
    if isinstance(value, list):
        for index, item in enumerate(value, start=1):
            if isinstance(item, Unreadable):
                raise InputError(f"{name}{{{index}}}: {item.reason}")
        from_one = family != "json"
        labels = [f"{name}{{{k + 1}}}" if from_one else f"{name}[{k}]" for k in range(len(value))]
        matrices, notes = aligned(value, labels)
        return Selection(matrices, labels, notes)
    if not is_numeric(value):
        raise InputError(f"{name} is not numeric")
    if value.ndim == 3:
        value = dense(value)
        axis, notes = (axis, []) if axis else _stack_axis(name, value, family)
        check_problem_size(1, value.shape[0 if axis == "first" else 2] - 1)
        if axis == "first":
            return Selection(list(value), [f"{name}[{k}]" for k in range(len(value))], notes)
        pages = list(np.moveaxis(value, 2, 0))
        return Selection(pages, [f"{name}(:,:,{k + 1})" for k in range(len(pages))], notes)
    if (size := math.prod(value.shape)) > 1 and size in value.shape:
        check_problem_size(1, size - 1)
        note = "read as a scalar polynomial; --descending is for the order of roots and polyval"
        scalars = list(dense(value).reshape(-1, 1, 1))
        return Selection(scalars, [f"{name}[{k}]" for k in range(len(scalars))], [note])
    raise InputError(
        f"{name} is one {shape_text(value.shape)} array, which is not square; for a polynomial "
        "give a file for each coefficient, A0 first, and for its singular values give --svd"
    )


def _stack_axis(name: str, stack: Any, family: str) -> tuple[str, list[str]]:
    first, middle, last = stack.shape
    if family == "json" or first != middle:
        return "first", []
    if middle != last:
        return "last", []
    symmetric = [bool((stack == stack.swapaxes(*pair)).all()) for pair in ((1, 2), (0, 1))]
    if symmetric[0] != symmetric[1]:
        axis, why = STACK_AXES[symmetric[1]], "the one that gives symmetric matrices"
    elif family == "matlab":
        axis, why = "last", "as is usual in MATLAB"
    else:
        raise InputError(
            f"{name} is {shape_text(stack.shape)}, so the axis of the powers is ambiguous; "
            "say --stack-axis first or --stack-axis last"
        )
    return axis, [f"the powers are taken along the {axis} axis, {why}; --stack-axis overrides it"]
