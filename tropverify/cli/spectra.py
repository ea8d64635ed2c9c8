"""``tropverify solve``, ``reference`` and ``variation``."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tropverify.cli import console, options
from tropverify.display.sheet import Sheet, Table
from tropverify.errors import InputError

if TYPE_CHECKING:
    from tropverify.formats.problem import Problem

_ROWS = 40


def solve(
    files: options.Files,
    which: options.Which = None,
    target: options.Target = None,
    disc: options.InDisc = None,
    re: options.Re = None,
    im: options.Im = None,
    k: options.K = None,
    skip: options.Skip = 0,
    method: options.Method = "tropical",
    refine: options.Refine = False,
    vectors: Annotated[bool, Option(help="Compute eigenvectors and error measures.")] = True,
    out: options.Out = None,
    plot: options.Plot = None,
    all_rows: options.AllRows = False,
    as_json: options.Json = False,
    pencil: options.Pencil = False,
    layout: options.Layout = None,
    variables: options.Variables = None,
    descending: options.Descending = False,
    exact: options.ExactText = False,
    stack_axis: options.StackAxis = None,
) -> None:
    """Compute the eigenvalues in float64, with tropical scaling.

    \b
    Examples:
      tropverify solve K.mtx C.mtx M.mtx --refine --out modes.mat
      tropverify solve K.mtx M.mtx --pencil --which smallest --k 20
    """
    from tropverify.display import cost
    from tropverify.eigensolve import cost_of_a_solve, polyeig
    from tropverify.formats.saved.documents import solution_document
    from tropverify.reference.choice import require_regular
    from tropverify.solvers.solution import describe

    _check_outputs(files, out, plot)
    problem = options.read(
        files, options.reading(variables, descending, exact, stack_axis, pencil, layout)
    )
    part: dict[str, Any] = {
        "which": which,
        "target": target,
        "region": options.region(disc, re, im),
        "k": k,
    }
    if not any(option is not None for option in part.values()):
        cost.require(*cost_of_a_solve(problem.P, vectors))
        require_regular(problem.P)
    solution = polyeig(problem.P, method=method, refine=refine, vectors=vectors, skip=skip, **part)
    with console.saving() as failures:
        _write(problem, solution, solution.eigenvalues, out, plot)
    if as_json:
        _show_json(problem, solution_document(solution, with_vectors=False))
    else:
        sheet = describe(solution, sys.maxsize if all_rows or failures else _ROWS)
        _show(problem, sheet, None if failures else out)
    if failures:
        raise failures[0]


def reference(
    files: options.Files,
    digits: Annotated[int, Option(metavar="D", help="The digits to prove.")] = 30,
    which: options.Which = None,
    target: options.Target = None,
    disc: options.InDisc = None,
    re: options.Re = None,
    im: options.Im = None,
    k: options.K = None,
    skip: options.Skip = 0,
    singular: options.Singular = False,
    engine: options.Engine = "auto",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    plot: options.Plot = None,
    all_rows: options.AllRows = False,
    as_json: options.Json = False,
    pencil: options.Pencil = False,
    layout: options.Layout = None,
    variables: options.Variables = None,
    descending: options.Descending = False,
    exact: options.ExactText = False,
    stack_axis: options.StackAxis = None,
) -> None:
    """Prove the spectrum, or a part of it, to high precision.

    \b
    Examples:
      tropverify reference beam.mat --digits 50 --out beam.reference.json
      tropverify reference K.mtx M.mtx --pencil --disc 0,1e8 --digits 16
    """
    from tropverify.formats.saved.documents import reference_document
    from tropverify.reference.choice import reference_spectrum
    from tropverify.reference.result import describe, rounded_spectrum

    _check_outputs(files, out, plot)
    problem = options.read(
        files, options.reading(variables, descending, exact, stack_axis, pencil, layout, singular)
    )
    proved = reference_spectrum(
        problem.P,
        digits,
        engine,
        k=k,
        skip=skip,
        which=which,
        target=target,
        region=options.region(disc, re, im),
        jobs=jobs,
        scheduler=scheduler,
        singular=singular,
    )
    with console.saving() as failures:
        _write(problem, proved, rounded_spectrum(proved), out, plot)
    if as_json:
        _show_json(problem, reference_document(proved) | _facts(proved))
    else:
        sheet = describe(proved, sys.maxsize if all_rows or failures else _ROWS)
        _show(problem, sheet, None if failures else out)
    if failures:
        raise failures[0]


def variation(
    first: Annotated[Path, Argument(metavar="FILE", help="A list of eigenvalues.")],
    second: Annotated[Path, Argument(metavar="FILE", help="Another, of the same length.")],
    metric: Annotated[
        str, Option(metavar="NAME", help="absolute, relative or chordal.")
    ] = "absolute",
    as_json: options.Json = False,
    exact: options.ExactText = False,
    eigenvalue_variable: options.EigenvalueVariable = None,
    columns: options.Columns = None,
    table: options.TableNumber = None,
) -> None:
    """Match two spectra so that the largest distance is least.

    \b
    Example:
      tropverify variation mine.txt theirs.mat --metric relative
    """
    from tropverify.arithmetic.decimals import number_text
    from tropverify.display import progress
    from tropverify.display.sheet import sheet_of
    from tropverify.formats.eigenvalues import read_eigenvalues
    from tropverify.formats.saved.documents import document, real
    from tropverify.formats.source import Source
    from tropverify.matching.variation import variation as match

    lists, units = [], set()
    for path in (first, second):
        given = read_eigenvalues(
            Source.read(path),
            variable=eigenvalue_variable,
            exact=exact,
            columns=columns,
            table=table,
        )
        units.add(given.frequencies)
        if len(units) > 1:
            raise InputError(
                f"{first} and {second} are not in one unit: pick columns with --columns"
            )
        written = given.written_digits
        if not exact and written is not None and ((written > 21) & (written < 1e9)).any():
            progress.notice(f"{path} has more digits than float64; --exact keeps them")
        lists.append(given.values)
    result = match(lists[0], lists[1], metric)
    if as_json:
        pairing = {"permutation": result.permutation.tolist(), "worst": result.worst}
        console.show_json(document("variation", metric=metric, value=real(result.value), **pairing))
        return
    sheet = sheet_of(result)
    if result.worst is not None:
        pair = zip(
            (first, second), lists, (result.worst, result.permutation[result.worst]), strict=True
        )
        rows = [
            [str(path), f"#{i + 1} of {len(values)}", number_text(values[i], 17)]
            for path, values, i in pair
        ]
        sheet.blocks.append(Table("The farthest pair", [], rows))
    console.show(sheet)


def _check_outputs(files: list[Path], out: Path | None, plot: Path | None) -> None:
    from tropverify.formats.saved.saving import SUFFIXES

    options.check_output(out, SUFFIXES, files)
    options.check_output(plot, options.PLOT_SUFFIXES, files)


def _write(
    problem: "Problem", result: Any, values: Any, out: Path | None, plot: Path | None
) -> None:
    if out:
        from tropverify.formats.saved.saving import save

        save(out, result)
    if plot:
        from tropverify.report.plots import save_figure, spectrum_figure

        save_figure(spectrum_figure(problem.P, values), plot)


def _show(problem: "Problem", sheet: Sheet, out: Path | None) -> None:
    from tropverify.report.inputs import reading_blocks

    sheet.blocks += reading_blocks(problem) + ([f"Saved to {out}."] if out else [])
    console.show(sheet)


def _show_json(problem: "Problem", content: dict[str, Any]) -> None:
    from tropverify.report.inputs import reading_fields

    console.show_json(content | {"problem": reading_fields(problem)})


def _facts(proved: Any) -> dict[str, Any]:
    """Those that a whole spectrum's document lacks."""
    if proved.region is not None:
        return {}
    return {"failure_probability": proved.failure_probability, "normal_rank": proved.normal_rank}
