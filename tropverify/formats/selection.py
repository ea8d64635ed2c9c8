"""Find the coefficients among a file's variables, and refuse to guess their order."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tropverify.errors import InputError
from tropverify.formats.containers import Container
from tropverify.formats.values import (
    Unreadable,
    Variables,
    dense,
    flattened,
    inventory,
    is_numeric,
    label,
    look_up,
    scopes,
    shape_text,
)
from tropverify.problem.entries import negated, summed_entries

STACK_AXES = ("first", "last")

STANDARD_NOTE = "one matrix is the standard problem, A - λI"

_NUMBERED = re.compile(r"(.*?)(\d{1,6})")
_MECHANICAL = (("k", "stiffness"), ("c", "d", "damping"), ("m", "mass"))


class Selection(NamedTuple):
    """Matrices in the file's own order, what to call each, and anything the user should know."""

    matrices: list[Any]
    names: list[str]
    notes: list[str]


def select(container: Container, names: Sequence[str] | None, stack_axis: str | None) -> Selection:
    variables = container.variables
    chosen = list(names) if names else _only_candidate(variables)
    if len(chosen) == 1:
        found = _unstacked(chosen[0], look_up(variables, chosen[0]), container.family, stack_axis)
    else:
        found = Selection(_named_matrices(variables, chosen), chosen, [])
    if not names and found.matrices:
        shape = getattr(found.matrices[0], "shape", ())
        same = [
            name for name, v in flattened(variables).items() if is_numeric(v) and v.shape == shape
        ]
        if (unused := [name for name in same if name not in chosen]) and max(shape, default=0) > 1:
            found.notes.append(f"not used, though of the same size: {', '.join(unused)}")
    return found


def mechanical_power(name: str) -> int | None:
    """0, 1 or 2 for the usual names of the stiffness, damping and mass matrices."""
    field = name.rpartition(".")[2].lower()
    return next((power for power, names in enumerate(_MECHANICAL) if field in names), None)


def numbered(name: str) -> tuple[str, int] | None:
    match = _NUMBERED.fullmatch(name)
    return (match[1], int(match[2])) if match else None


def _only_candidate(variables: Variables) -> list[str]:
    flat = flattened(variables)
    candidates = [
        [prefix + name for name in names]
        for prefix, scope in scopes(variables)
        for names in _candidates(scope)
    ]
    if "coefficients" in flat:
        return ["coefficients"]
    if (kind := label(variables, "kind")) in ("solution", "reference", "verification"):
        raise InputError(f"this is a saved {kind}, and not a problem")
    # A workspace often has scalars such as k, c, m or x0, x1 beside its matrices.
    if any(
        min(getattr(value, "shape", ()) or [0]) > 1 and value.ndim > 1 for value in flat.values()
    ):
        candidates = [
            names
            for names in candidates
            if getattr(flat[names[0]], "shape", None) not in ((), (1,), (1, 1))
        ]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        options = " or ".join(f"--variables {','.join(names)}" for names in candidates[:4])
        raise InputError(f"the coefficients are ambiguous; choose with {options}")
    if len(flat) == 1:
        return list(flat)
    example = "A0,A1,A2"
    if {0, 2} <= {mechanical_power(name) for name in flat}:
        example = "K,0,M for K + λ²M, or K,-M for K - λM"
    raise InputError(
        f"cannot tell the coefficients among {inventory(variables)}; "
        f"name them in ascending powers with --variables, as in {example}"
    )


def _candidates(scope: Variables) -> Iterator[list[str]]:
    families: dict[str, list[tuple[int, str]]] = defaultdict(list)
    roles: list[list[str]] = [[], [], []]
    for name, value in scope.items():
        if isinstance(value, list):
            if len(value) > 1 and all(map(is_numeric, value)):
                yield [name]
        elif is_numeric(value) and value.ndim == 3:
            yield [name]
        elif is_numeric(value) or isinstance(value, Unreadable):
            if member := numbered(name):
                families[member[0].lower()].append((member[1], name))
            elif (power := mechanical_power(name)) is not None:
                roles[power].append(name)
    for family in map(sorted, families.values()):
        if len(family) > 1 and [index for index, _ in family] == list(range(len(family))):
            yield [name for _, name in family]
    triples = [[k, c, m] for k in roles[0] for c in roles[1] for m in roles[2]]
    matched = [t for t in triples if len({getattr(scope[name], "shape", None) for name in t}) == 1]
    yield from matched or triples


def _named_matrices(variables: Variables, names: list[str]) -> list[Any]:
    """``0`` is a zero matrix, ``I`` the identity unless the file has one, and ``-M`` is -M."""
    special = {"0"} if "I" in flattened(variables) else {"0", "I"}
    plain = [name.removeprefix("-") for name in names]
    found = {name: look_up(variables, name) for name in plain if name not in special}
    if not found:
        raise InputError("--variables names no variable")
    for name, value in found.items():
        if not is_numeric(value):
            raise InputError(f"{name} is not a matrix")
    model = next(iter(found.values()))
    matrices = [
        found[name] if name in found else times_identity(int(name == "I"), model) for name in plain
    ]
    return [minus(A) if name[0] == "-" else A for name, A in zip(names, matrices, strict=True)]


def times_identity(factor: int, model: Any) -> Any:
    """Of the model's shape, and sparse if that is."""
    shape = model.shape if model.ndim == 2 else (1, 1)
    matrix = factor * scipy.sparse.eye_array(*shape, format="csr")
    return matrix if scipy.sparse.issparse(model) else matrix.toarray()


def minus(matrix: Any) -> Any:
    return negated(summed_entries(matrix) if scipy.sparse.issparse(matrix) else matrix)


def _unstacked(name: str, value: Any, family: str, axis: str | None) -> Selection:
    if isinstance(value, list):
        for index, item in enumerate(value, start=1):
            if isinstance(item, Unreadable):
                raise InputError(f"{name}{{{index}}}: {item.reason}")
        first = family != "json"
        labels = [f"{name}{{{k + 1}}}" if first else f"{name}[{k}]" for k in range(len(value))]
        return Selection(value, labels, [])
    if not is_numeric(value):
        raise InputError(f"{name} is not numeric")
    if value.ndim == 2 and value.shape[0] == value.shape[1] > 1:
        return Selection([value, times_identity(-1, value)], [name, "-I"], [STANDARD_NOTE])
    value = dense(value)
    if value.ndim == 3:
        axis, notes = (axis, []) if axis else _stack_axis(name, value, family)
        if axis == "first":
            return Selection(list(value), [f"{name}[{k}]" for k in range(len(value))], notes)
        pages = list(np.moveaxis(value, 2, 0))
        return Selection(pages, [f"{name}(:,:,{k + 1})" for k in range(len(pages))], notes)
    if value.size > 1 and value.size in value.shape:
        note = "read as a scalar polynomial; --descending is for the order of roots and polyval"
        scalars = list(value.reshape(-1, 1, 1))
        return Selection(scalars, [f"{name}[{k}]" for k in range(len(scalars))], [note])
    raise InputError(
        f"{name} is one {shape_text(value.shape)} array, which is not square; for a polynomial "
        "give a file for each coefficient, A0 first"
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
