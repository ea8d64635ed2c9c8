"""Tell the coefficients among a file's variables by their names, and refuse to guess."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from tropverify.errors import InputError
from tropverify.formats.alignment import aligned
from tropverify.formats.sparse import Role
from tropverify.formats.values import (
    Container,
    Unreadable,
    Variables,
    field_of,
    is_diagonal,
    is_numeric,
    is_square,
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

_AMBIGUOUS = "the coefficients are ambiguous"
_LARGEST_COMPARED = 1000
_NEARLY_SINGULAR = 1e-10


def stiffness_and_mass(flat: Variables, pencil: bool) -> list[str] | None:
    """Nastran's KAAX and -MAAX, say. Its damping matrix may or may not have been used."""
    stiffnesses, dampers, masses = (
        [name for name, A in flat.items() if getattr(A, "role", None) == role]
        for role in (Role.STIFFNESS, Role.DAMPING, Role.MASS)
    )
    pairs = [(K, M) for K in stiffnesses for M in masses if K[1:] == M[1:]]
    dampers = [B for B in dampers if not pencil and flat[B].values.astype(bool).any()]
    options = [[K, f"-{M}"] for K, M in pairs]
    options += [[K, B, M] for K, M in pairs for B in dampers if B[1:] == K[1:]]
    if len(options) > 1:
        raise _ambiguous(options)
    return options[0] if options else None


def coefficient_names(container: Container, pencil: bool) -> list[str]:
    """As --variables takes them."""
    if "coefficients" in container.flat:
        return ["coefficients"]
    if (kind := container.label("kind")) in ("solution", "reference", "verification"):
        raise InputError(f"this is a saved {kind}, and not a problem")
    if pencil and (pair := _pencil_names(container)):
        return pair
    names = _only_candidate(container)
    if kind != "problem" and names != ["A", "-E"]:
        _check_nothing_else_fits(container.flat, names)
    return names


def only_matrix(container: Container) -> str | None:
    """The name of the matrix in a file that holds one coefficient."""
    flat = container.flat
    numeric = [name for name, value in flat.items() if is_numeric(value)] or list(flat)
    square = [name for name in numeric if is_square(flat[name]) and name != _COLLECTED_ZEROS]
    names = numeric if len(numeric) == 1 else square
    return names[0] if len(names) == 1 else None


def unused_matrices(flat: Variables, names: list[str], shape: tuple[int, ...]) -> list[str]:
    used = {_COLLECTED_ZEROS, *(name.removeprefix("-") for name in names)}
    alike = [name for name, value in flat.items() if is_square(value) and value.shape == shape]
    return [name for name in alike if name not in used]


def mechanical_power(name: str) -> int | None:
    """0, 1 or 2 for the usual names of the stiffness, damping and mass matrices."""
    field = field_of(name)
    return next((power for power, names in enumerate(_MECHANICAL) if field in names), None)


def numbered(name: str) -> tuple[str, int] | None:
    match = _NUMBERED.fullmatch(name)
    return (match[1], int(match[2])) if match else None


def _pencil_names(container: Container) -> list[str] | None:
    """A and B, or K and M, if the file has one such pair; or the two of a PETSc file."""
    flat = container.flat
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
        raise _ambiguous([[A, f"-{B}"] for A, B in pairs], "the pencil is ambiguous")
    return pairs[0] if pairs else None


def _only_candidate(container: Container) -> list[str]:
    flat = container.flat
    candidates = [
        [prefix + name for name in names]
        for prefix, scope in scopes(container.variables)
        for names in _candidates(scope)
    ]
    # A workspace often has scalars such as k, c, m or x0, x1 beside its matrices.
    if any(len(shape) > 1 and min(shape) > 1 for shape in map(_shape, flat.values())):
        candidates = [names for names in candidates if not _is_scalar(flat[names[0]])]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise _ambiguous(candidates)
    if len(flat) == 1:
        return list(flat)
    only = only_matrix(container)
    if only and (only == _COLLECTED or container.family == "petsc"):
        return [only]
    # Beside eigenvectors, E would rather be the eigenvalues.
    has_vectors = any(VECTOR_NAMES.fullmatch(name.lower()) for name in flat)
    if not has_vectors and all(name in flat and is_square(flat[name]) for name in "AE"):
        return ["A", "-E"]
    example = "A0,A1,A2"
    if {0, 2} <= {mechanical_power(name) for name in flat}:
        example = "K,0,M for K + λ²M, or K,-M for K - λM"
    raise InputError(
        f"cannot tell the coefficients among {container.inventory()}; "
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
        raise _ambiguous([[K, f"-{M}"], [K, "0", M], names], cause)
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
            f"{_AMBIGUOUS}: {', '.join(others[:6])} could be among them too; "
            f"say --variables {','.join(names)} if not, or name them in ascending powers"
        )
    # A workspace keeps its element matrices beside the assembled ones.
    stiffnesses, masses = (
        [name for name, A in flat.items() if mechanical_power(name) == power and is_square(A)]
        for power in (0, 2)
    )
    for K, M in itertools.product(stiffnesses, masses):
        if flat[K].shape == flat[M].shape and flat[K].shape not in shapes:
            raise _ambiguous([[K, f"-{M}"], [K, "0", M], names])


def _is_solver_output(flat: Variables, stiffness: str, damping: str, mass: str) -> bool:
    """As D is after [V, D] = eig(K, M), or eigs with its smaller D."""
    K, D, M = flat[stiffness], flat[damping], flat[mass]
    if not (is_square(K) and is_numeric(D) and _shape(M) == K.shape):
        return False
    if D.shape != K.shape:
        return field_of(damping) == "d"
    if not is_diagonal(D):
        return False
    has_vectors = any(_names_vectors(name) and _shape(V) == K.shape for name, V in flat.items())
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
    names_diagonal = field in ("i", "eye", "id") or (field != "e" and VALUE_NAMES.fullmatch(field))
    return _names_vectors(name) or bool(names_diagonal and is_diagonal(value))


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


def _ambiguous(options: list[list[str]], cause: str = _AMBIGUOUS) -> InputError:
    choices = " or ".join(f"--variables {','.join(names)}" for names in options[:4])
    return InputError(f"{cause}; choose with {choices}")
