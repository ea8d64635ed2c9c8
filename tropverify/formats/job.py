"""A problem and the values to check against it, each read in the light of the other."""

from typing import Any

import numpy as np

from tropverify.explain.printout import Analysis
from tropverify.formats.eigenvalues import read_eigenvalues
from tropverify.formats.problem import Problem, Reading, read_problem
from tropverify.formats.source import Source
from tropverify.kernel.problem.polynomial import given_shape, origin_of, sparse_matrices
from tropverify.verdict.listed import EigenvalueList, Options, has_claim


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
    return problem, given
