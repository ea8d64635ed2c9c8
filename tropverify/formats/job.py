"""A problem and the values to check against it, each read in the light of the other."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from tropverify.display import progress
from tropverify.explain.printout import Analysis
from tropverify.formats.eigenvalues import read_eigenvalues
from tropverify.formats.problem import Problem, Reading, read_problem
from tropverify.formats.source import Source
from tropverify.kernel.problem.origin import origin_of
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    given_shape,
    pattern_of,
    sparse_matrices,
)
from tropverify.verdict.listed import EigenvalueList, Options, has_claim

_LEAST_SIZE_FOR_A_TRIANGLE = 10  # smaller triangular problems are common, and quick to prove
_VALUES_TRIED, _NEARLY = 20, 1e-5
_ONE_TRIANGLE = (
    "all entries are on one side of the diagonal, and the values do not fit that triangle; if it "
    "stands for a symmetric matrix, export both sides, or mark the file as symmetric"
)


def read_job(
    sources: list[Source], values: Source | None, reading: Reading, options: Options, **picking: Any
) -> tuple[Problem, EigenvalueList | None]:
    """``options`` are those for `verify`, and ``picking`` those for `read_eigenvalues`."""
    problem = read_problem(sources, reading)
    if values is None:
        return problem, None
    if values.data.strip() in (b"", b"[]"):  # it claims that a region has no eigenvalue
        return problem, EigenvalueList(np.zeros(0, dtype=complex))
    picking |= {"exact": reading.exact, "frequencies": options["frequencies"]}
    picking |= {"expected": problem.P.eigenvalue_count, "n": given_shape(problem.P)[1]}
    is_undamped = problem.has_roles and problem.P.degree == 1 and not has_claim(options)
    picking |= {"is_undamped": is_undamped, "scalars": reading.scalars}
    given = read_eigenvalues(values, **picking)
    if given.vectors is None and (free := origin_of(problem.P).free):
        picking["n"] = free[1]  # the vectors may have the rows of the supports too
        given = read_eigenvalues(values, **picking)
    is_plain_pair = problem.names == problem.files and len(problem.files) == 2
    analysis = given.printout.analysis if given.printout and is_plain_pair else None
    # K + λM has no frequencies, unless the file of M has the minus sign already.
    is_generalized = analysis is Analysis.GENERALIZED or (
        analysis is Analysis.FREQUENCY and sparse_matrices(problem.P)[1].trace().real > 0
    )
    is_part = len(given.values) < problem.P.eigenvalue_count
    if is_generalized and is_part and not (has_claim(options) or reading.names):
        problem = read_problem(sources, reading._replace(pencil=True))
        problem.notes.append(f"{values.name} is of a generalized problem, so this is A - λB")
    if _lacks_a_triangle(problem.P, given):
        progress.notice(f"{problem.files[0]}: {_ONE_TRIANGLE}")  # before a proof that may be long
        problem.notes.append(_ONE_TRIANGLE)
    return problem, given


def _lacks_a_triangle(P: MatrixPolynomial, given: EigenvalueList) -> bool:
    """Whether P is triangular, and most values are no roots of its diagonal entries."""
    rows, columns = pattern_of(P).nonzero()
    if P.n < _LEAST_SIZE_FOR_A_TRIANGLE or (rows < columns).any() == (rows > columns).any():
        return False
    values = given.values[:: len(given.values) // _VALUES_TRIED + 1]
    points = np.array([complex(value) for value in values])
    if given.frequencies:
        points = points * (2 * np.pi if given.frequencies == "hz" else 1)
        points = points**2 if P.degree == 1 else 1j * points
    points, diagonals = points[np.isfinite(points)], [A.diagonal() for A in sparse_matrices(P)]
    with np.errstate(all="ignore"):
        are_roots = [
            (abs(polyval(z, diagonals)) <= _NEARLY * polyval(abs(z), np.abs(diagonals))).any()
            for z in points
        ]
    return 2 * sum(are_roots) < len(points)
