"""What was read, so that a misreading cannot stay silent."""

from pathlib import Path

from tropverify.display.sheet import Table, shortened
from tropverify.formats.declared import shape_text
from tropverify.formats.problem import Problem
from tropverify.formats.saved.documents import Document, real
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import power_of_two
from tropverify.kernel.messages import counted
from tropverify.kernel.problem.family import centre_of
from tropverify.kernel.problem.polynomial import given_shape
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.verdict.listed import EigenvalueList


def reading_blocks(problem: Problem) -> list[str | Table]:
    P = problem.P
    field = ("real" if P.is_real else "complex") + (
        "" if centre_of(P).is_float64 else ", with exact entries"
    )
    origin = problem.files[0] if len(problem.files) == 1 else f"{len(problem.files)} files"
    size = shape_text(given_shape(P))
    notes = [f"Note: {note}." for note in problem.notes]
    if isinstance(P, SingularValues):
        return [f"Read from {origin}: {problem.names[0]}, {size}, {field}.", *notes]
    lines = [
        [f"A{k}", name, f"norm {number_text(power_of_two(log), 3)}"]
        for k, (name, log) in enumerate(zip(problem.names, P.log2_norms.tolist(), strict=True))
    ]
    caption = f"Read from {origin}: {size}, degree {P.degree}, {field}; A_k multiplies λ^k"
    return [shortened(Table(caption, [], lines), 24), *notes]


def reading_fields(problem: Problem) -> Document:
    P = problem.P
    return {
        "files": problem.files,
        "order": problem.names,
        "n": P.shape[1] if isinstance(P, SingularValues) else P.n,
        "shape": list(given_shape(P)),
        "degree": P.degree,
        "real": P.is_real,
        "norms": [real(power_of_two(log)) for log in P.log2_norms.tolist()],
        "fingerprint": P.fingerprint,
        "notes": problem.notes,
    }


def values_line(path: Path, given: EigenvalueList) -> str:
    part = given.variable or given.printout
    origin = f"{path} ({part})" if part else path
    vectors = "" if given.vectors is None else " and their eigenvectors"
    first = f"; the first is {number_text(given.values[0], 6)}" if len(given.values) else ""
    return f"Read from {origin}: {counted(len(given.values), 'value')}{vectors}{first}."
