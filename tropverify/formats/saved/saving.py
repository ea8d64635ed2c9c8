"""``save``: problems, solutions and references to .json, .csv, .npz and .mat."""

import io
from typing import Any

import numpy as np
import scipy.io

from tropverify.errors import InputError
from tropverify.formats.saved import documents
from tropverify.formats.saved.atomic import check_destination, write_atomically
from tropverify.formats.saved.reference import COLUMNS, reference_fields
from tropverify.formats.saved.sparse_problem import sparse_fields
from tropverify.formats.saved.uncertainty import uncertainty_fields
from tropverify.formats.source import PathLike
from tropverify.kernel.problem.family import centre_of
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    as_polynomial,
    fits_dense,
    given_shape,
    sparse_matrices,
)
from tropverify.reference import ReferenceSpectrum, discs_of, rounded_spectrum
from tropverify.solvers.solution import Solution

SUFFIXES = (".json", ".csv", ".npz", ".mat")

_LARGEST_SAVED_DENSE = 200


def save(path: PathLike, result: MatrixPolynomial | Solution | ReferenceSpectrum) -> None:
    """Write a result atomically, in the format that the suffix names: .json, .csv, .npz or .mat.

    `load`, `load_eigenvalues` and `load_reference` read it back. A CSV file has no eigenvectors
    and cannot hold a problem; only JSON holds a problem whose entries are not float64.
    A problem keeps its uncertainty, its irrational constants and its stated ``entry_digits``.
    """
    suffix = check_destination(path, SUFFIXES)
    if isinstance(result, MatrixPolynomial):
        result = as_polynomial(result, singular=True, inexact=True)
        content = _problem(result, suffix)
    elif isinstance(result, Solution):
        content = _solution(result, suffix)
    elif isinstance(result, ReferenceSpectrum):
        content = _reference(result, suffix)
    else:
        raise InputError(f"a {type(result).__name__} cannot be saved")
    write_atomically(path, content)


def _problem(P: MatrixPolynomial, suffix: str) -> bytes:
    if given_shape(P) != (P.n, P.n):
        raise InputError("a rectangular polynomial is not saved; keep its own matrices")
    stays_sparse = P.is_sparse and (P.n > _LARGEST_SAVED_DENSE or not fits_dense(P))
    others, P = uncertainty_fields(P), centre_of(P)
    if suffix == ".json":
        others = {name: np.asarray(value).tolist() for name, value in others.items()}
        return documents.to_json(
            documents.problem_document(P, as_lists=stays_sparse) | others
        ).encode()
    if suffix == ".csv" or not P.is_float64:
        raise InputError(f"a {suffix} file cannot hold this problem exactly; use .json")
    if stays_sparse and suffix == ".npz":
        return _arrays(sparse_fields(P) | others, suffix)
    stored = sparse_matrices(P) if stays_sparse else P.coefficients
    matrices = {f"A{k}": A for k, A in enumerate(stored)}
    return _arrays(documents.document("problem", **matrices) | others, suffix)


def _solution(solution: Solution, suffix: str) -> bytes:
    if suffix == ".json":
        return documents.to_json(documents.solution_document(solution, with_vectors=True)).encode()
    fields = documents.document("solution", method=solution.method, refined=int(solution.refined))
    if suffix == ".csv":
        columns = {
            "re": solution.eigenvalues.real,
            "im": solution.eigenvalues.imag,
            "backward_error": solution.backward_errors,
            "condition_number": solution.condition_numbers,
        }
        present = {name: column.tolist() for name, column in columns.items() if column is not None}
        return _csv(fields, list(present), list(zip(*present.values(), strict=True)))
    names = ("eigenvalues", "right", "left", "backward_errors", "condition_numbers")
    arrays = {name: value for name in names if (value := getattr(solution, name)) is not None}
    return _arrays(fields | arrays, suffix)


def _reference(reference: ReferenceSpectrum, suffix: str) -> bytes:
    if suffix == ".json":
        return documents.to_json(documents.reference_document(reference)).encode()
    fields, rows = reference_fields(reference)
    if suffix == ".csv":
        return _csv(fields, list(COLUMNS), rows + [("inf", "0", "0")] * reference.infinite)
    fields |= {name: np.array([row[k] for row in rows], str) for k, name in enumerate(COLUMNS)}
    fields["eigenvalues"] = rounded_spectrum(discs_of(reference), reference.infinite)
    return _arrays(fields, suffix)


def _csv(fields: dict[str, Any], header: list[str], rows: list[Any]) -> bytes:
    lines = [f"# {key}: {value}" for key, value in fields.items()]
    lines += [",".join(map(str, row)) for row in [header, *rows]]
    return "\n".join([*lines, ""]).encode()


def _arrays(fields: dict[str, Any], suffix: str) -> bytes:
    buffer = io.BytesIO()
    if suffix == ".npz":
        np.savez(buffer, **fields)
    else:
        scipy.io.savemat(buffer, fields, oned_as="column")
    return buffer.getvalue()
