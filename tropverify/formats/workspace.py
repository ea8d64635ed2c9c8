"""Tell the coefficients among a file's variables by their names, and refuse to guess."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tropverify.errors import InputError
from tropverify.formats.alignment import aligned
from tropverify.formats.containers import Container
from tropverify.formats.sparse import Role
from tropverify.formats.values import (
    Unreadable,
    Variables,
    field_of,
    flattened,
    inventory,
    is_diagonal,
    is_numeric,
    is_square,
    label,
    scopes,
)
from tropverify.kernel.problem.entries import as_triplets, summed_entries

VALUE_NAMES = re.compile(r"e|ev|evals?|eigs?|eigvals?|eigenvalues?|lam|lambdas?|l|w|d|values")
VECTOR_NAMES = re.compile(r"x|v|vr|right|evecs?|eigvecs?|eigenvectors|vectors")

_OTHER_VECTOR_NAMES = re.compile(r"[uwy]|vl|left|phi|psi|modes|(?:mode_?)?shapes|vecs?")
_NUMBERED = re.compile(r"(.*?)(\d{1,6})")
_MECHANICAL = (("k", "stiffness"), ("c", "d", "damping"), ("m", "mass"))
_PARTNERS = {"a": ("b",)} | dict.fromkeys(("k", "stif", "stiffness"), ("m", "mass"))
_COLLECTED, _COLLECTED_ZEROS = "Problem.A", "Problem.Zeros"
"""The matrix in a file of the SuiteSparse collection, and the places of its explicit zeros."""

_LARGEST_COMPARED = 1000
_NEARLY_SINGULAR = 1e-10


class Choice(NamedTuple):
    """Names as --variables takes them. ``note`` is given if the format itself fixed the problem."""

    names: list[str]
    note: str | None = None


def coefficient_names(container: Container, pencil: bool) -> Choice:
    variables, flat = container.variables, flattened(container.variables)
    if "coefficients" in flat:
        return Choice(["coefficients"])
    if (kind := label(variables, "kind")) in ("solution", "reference", "verification"):
        raise InputError(f"this is a saved {kind}, and not a problem")
    if choice := _by_roles(flat, pencil):
        return choice
    if pencil and (pair := _pencil_names(container)):
        return Choice(pair)
    names = _only_candidate(container)
    if label(variables, "kind") != "problem":
        _check_nothing_else_fits(flat, names)
    return Choice(names)


def only_matrix(container: Container) -> str | None:
    """The name of the matrix in a file that holds one coefficient."""
    flat = flattened(container.variables)
    numeric = [name for name, value in flat.items() if is_numeric(value)] or list(flat)
    square = [name for name in numeric if is_square(flat[name]) and name != _COLLECTED_ZEROS]
    names = numeric if len(numeric) == 1 else square
    return names[0] if len(names) == 1 else None


def structural_problem(names: dict[Role, str], pencil: bool) -> Choice:
    """Of matrices that a finite-element program calls stiffness, mass, and maybe damping."""
    K, M = names[Role.STIFFNESS], names[Role.MASS]
    if Role.DAMPING in names and not pencil:
        note = "these are stiffness, damping and mass, so the problem is K + λC + λ²M"
        return Choice([K, names[Role.DAMPING], M], note)
    return Choice(
        [K, f"-{M}"], "these are stiffness and mass, so the problem is K - λM, with λ = ω²"
    )


def unused_matrices(flat: Variables, names: list[str], shape: tuple[int, ...]) -> list[str]:
    used = {name.removeprefix("-") for name in names}
    return [
        name
        for name, value in flat.items()
        if is_square(value)
        and value.shape == shape
        and name not in used
        and name != _COLLECTED_ZEROS
    ]


def mechanical_power(name: str) -> int | None:
    """0, 1 or 2 for the usual names of the stiffness, damping and mass matrices."""
    field = field_of(name)
    return next((power for power, names in enumerate(_MECHANICAL) if field in names), None)


def numbered(name: str) -> tuple[str, int] | None:
    match = _NUMBERED.fullmatch(name)
    return (match[1], int(match[2])) if match else None


def _by_roles(flat: Variables, pencil: bool) -> Choice | None:
    """Nastran's KAAX and MAAX, say. Its damping matrix may or may not have been used."""
    by_role = {
        role: [name for name, A in flat.items() if getattr(A, "role", None) == role]
        for role in Role
    }
    pairs = [(K, M) for K in by_role[Role.STIFFNESS] for M in by_role[Role.MASS] if K[1:] == M[1:]]
    options = [f"{K},-{M}" for K, M in pairs]
    for K, M in [] if pencil else pairs:
        dampers = [B for B in by_role[Role.DAMPING] if flat[B].values.astype(bool).any()]
        options += [f"{K},{B},{M}" for B in dampers if B[1:] == K[1:]]
    if len(options) > 1:
        raise _ambiguous("the coefficients are ambiguous", options)
    if not pairs:
        return None
    return structural_problem({Role.STIFFNESS: pairs[0][0], Role.MASS: pairs[0][1]}, pencil)


def _pencil_names(container: Container) -> list[str] | None:
    """A and B, or K and M, if the file has one such pair; or the two of a PETSc file."""
    flat = flattened(container.variables)
    square = [name for name, value in flat.items() if is_square(value)]
    if container.family == "petsc" and len(square) == 2:
        return square
    pairs = [
        [prefix + first, prefix + second]
        for prefix, scope in scopes(container.variables)
        for first in scope
        if (partners := _PARTNERS.get(first.lower()))
        for second in scope
        if second.lower() in partners
    ]
    pairs = [pair for pair in pairs if set(pair) <= set(square if square else flat)]
    if len(pairs) > 1:
        raise _ambiguous("the pencil is ambiguous", [f"{A},-{B}" for A, B in pairs])
    return pairs[0] if pairs else None


def _only_candidate(container: Container) -> list[str]:
    variables, flat = container.variables, flattened(container.variables)
    candidates = [
        [prefix + name for name in names]
        for prefix, scope in scopes(variables)
        for names in _candidates(scope)
    ]
    # A workspace often has scalars such as k, c, m or x0, x1 beside its matrices.
    if any(len(shape) > 1 and min(shape) > 1 for shape in map(_shape, flat.values())):
        candidates = [names for names in candidates if not _is_scalar(flat[names[0]])]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise _ambiguous(
            "the coefficients are ambiguous", [",".join(names) for names in candidates]
        )
    if len(flat) == 1:
        return list(flat)
    only = only_matrix(container)
    if only and (only == _COLLECTED or container.family == "petsc"):
        return [only]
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
        elif is_numeric(value) and len(value.shape) == 3:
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
    matched = [names for names in triples if len({_shape(scope[name]) for name in names}) == 1]
    yield from matched or triples


def _check_nothing_else_fits(flat: Variables, names: list[str]) -> None:
    if list(map(mechanical_power, names)) == [0, 1, 2] and _is_solver_output(flat, *names):
        K, D, M = names
        cause = f"{D} looks like an eigensolver's output, and not like damping"
        raise _ambiguous(cause, [f"{K},-{M}", f"{K},0,{M}", ",".join(names)])
    first = flat[names[0]]
    used = first if isinstance(first, list) else [flat[name] for name in names]
    if len(names) == 1 and len(_shape(first)) == 3:
        used = [*first, *np.moveaxis(first, 2, 0)]
    shapes = {_shape(A) for A in used if is_square(A)}
    others = [
        name
        for shape in shapes
        for name in unused_matrices(flat, names, shape)
        if not _is_result(name, flat[name]) and not _is_among(flat[name], used)
    ]
    if others:
        raise InputError(
            f"the coefficients are ambiguous: {', '.join(others[:6])} could be among them too; "
            f"say --variables {','.join(names)} if not, or name them in ascending powers"
        )
    # A workspace keeps its element matrices beside the assembled ones.
    stiffnesses, masses = (
        [name for name, A in flat.items() if mechanical_power(name) == power and is_square(A)]
        for power in (0, 2)
    )
    for K, M in itertools.product(stiffnesses, masses):
        if flat[K].shape == flat[M].shape and flat[K].shape not in shapes:
            options = [f"{K},-{M}", f"{K},0,{M}", ",".join(names)]
            raise _ambiguous("the coefficients are ambiguous", options)


def _is_solver_output(flat: Variables, stiffness: str, damping: str, mass: str) -> bool:
    """As D is after [V, D] = eig(K, M), or eigs with its smaller D."""
    K, D, M = flat[stiffness], flat[damping], flat[mass]
    if not (is_square(K) and is_numeric(D) and _shape(M) == K.shape):
        return False
    if D.shape != K.shape:
        return field_of(damping) == "d"
    if not is_diagonal(D):
        return False
    has_vectors = any(
        _names_vectors(name) and _shape(value) == K.shape for name, value in flat.items()
    )
    if has_vectors and field_of(damping) == "d":
        return True
    return K.shape[0] <= _LARGEST_COMPARED and _are_eigenvalues(K, D, M)


def _are_eigenvalues(*matrices: Any) -> bool:
    """Whether the least and the largest entry on the diagonal of D make K - λM singular."""
    K, D, M = (_floats(A).toarray() for A in matrices)
    with np.errstate(all="ignore"):
        diagonal = np.sort(D.diagonal())
        shifted = [K - value * M for value in (diagonal[0], diagonal[-1])]
        if not diagonal.any() or not np.isfinite(shifted).all():
            return False
        singular_values = np.linalg.svd(shifted, compute_uv=False)
        # A badly scaled K is nearly singular wherever it is shifted to.
        elsewhere = np.linalg.svd(K / 2 - diagonal[-1] / np.e * M, compute_uv=False)[-1]
    return bool((singular_values[:, -1] < _NEARLY_SINGULAR * elsewhere).all())


def _floats(matrix: Any) -> Any:
    """As a sparse matrix of complex128, whatever it was."""
    (matrix,), _ = aligned([matrix], ["the matrix"])
    A = summed_entries(matrix) if scipy.sparse.issparse(matrix) else as_triplets(matrix)
    return scipy.sparse.csr_array((A.values.astype(complex), (A.row, A.column)), shape=A.shape)


def _is_result(name: str, value: Any) -> bool:
    """Eigenvectors, eigenvalues on a diagonal, or the identity. E is often a mass matrix."""
    field = field_of(name)
    names_values = VALUE_NAMES.fullmatch(field) is not None and field != "e"
    if names_values or field in ("i", "eye", "id"):
        return is_diagonal(value) or _names_vectors(name)
    return _names_vectors(name)


def _names_vectors(name: str) -> bool:
    return any(names.fullmatch(field_of(name)) for names in (VECTOR_NAMES, _OTHER_VECTOR_NAMES))


def _is_among(matrix: Any, used: list[Any]) -> bool:
    """A cell is often saved with the matrices that it was made of."""
    candidate = _floats(matrix)
    alike = (_floats(A) for A in used if _shape(A) == matrix.shape)
    return any(not (candidate != A).nnz or not (candidate != -A).nnz for A in alike)


def _shape(value: Any) -> tuple[int, ...]:
    return tuple(value.shape) if is_numeric(value) else ()


def _is_scalar(value: Any) -> bool:
    return is_numeric(value) and value.shape in ((), (1,), (1, 1))


def _ambiguous(cause: str, options: list[str]) -> InputError:
    choices = " or ".join(f"--variables {option}" for option in options[:4])
    return InputError(f"{cause}; choose with {choices}")
