"""``tropverify solve``, ``reference`` and ``variation``."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import tropverify as tv
from tropverify.cli import console, options
from tropverify.cli.options import PLOT_SUFFIXES, check_output, option
from tropverify.display.sheet import Sheet, Table
from tropverify.errors import InputError

if TYPE_CHECKING:
    from tropverify.formats.problem import Problem
    from tropverify.kernel.arithmetic.arrays import Array

_ROWS = 40

_Shown = dict[str, Any] | Callable[[int], Sheet]
"""A JSON document, or what makes a sheet of so many rows."""


def solve(
    files: options.Files,
    *,
    claim: options.ClaimGroup,
    method: options.Method = "tropical",
    refine: options.Refine = False,
    vectors: Annotated[bool, Option(help="Compute eigenvectors and error measures.")] = True,
    running: options.RunningGroup,
    out: options.Out = None,
    output: options.OutputGroup,
    how: options.ReadingGroup,
) -> None:
    """Compute the eigenvalues in float64, with tropical scaling.

    \b
    Examples:
      tropverify solve K.mtx C.mtx M.mtx --refine --out modes.mat
      tropverify solve K.mtx M.mtx --pencil --which smallest --k 20
    """
    from tropverify.display import cost
    from tropverify.eigensolve import cost_of_a_solve
    from tropverify.engines.choice import require_regular
    from tropverify.formats.saved.documents import solution_document
    from tropverify.solvers.solution import describe

    _check_outputs(files, out, output)
    problem, part = how.read(files), claim.options()
    if claim == options.ClaimGroup():
        cost.check_memory(*cost_of_a_solve(problem.P, vectors))
        require_regular(problem.P)
    solution = tv.polyeig(
        problem.P, method=method, refine=refine, vectors=vectors, **part, **running._asdict()
    )
    shown: _Shown = partial(describe, solution)
    if output.as_json:
        shown = solution_document(solution, with_vectors=False)
    _conclude(problem, solution, solution.eigenvalues, shown, out, output)


def reference(
    files: options.Files,
    digits: Annotated[int, option("D", "The digits to prove.")] = 30,
    *,
    claim: options.ClaimGroup,
    singular: options.Singular = False,
    engine: options.EngineName = "auto",
    running: options.RunningGroup,
    sharing: options.SharingGroup,
    out: options.Out = None,
    output: options.OutputGroup,
    how: options.ReadingGroup,
) -> None:
    """Prove the spectrum, or a part of it, to high precision.

    \b
    Examples:
      tropverify reference beam.mat --digits 50 --out beam.reference.json
      tropverify reference K.mtx M.mtx --pencil --disc 0,1e8 --digits 16
    """
    from tropverify.formats.saved.documents import reference_document
    from tropverify.kernel.problem.origin import origin_of
    from tropverify.reference import describe_reference, discs_of, rounded_spectrum

    _check_outputs(files, out, output)
    problem, asked = how.read(files, singular), claim.options()
    asked |= running._asdict() | sharing._asdict()
    proved = tv.reference_spectrum(problem.P, digits, engine, singular=singular, **asked)
    shown: _Shown = partial(describe_reference, proved)
    if output.as_json:
        shown = reference_document(proved)
        if proved.region is None:  # a partial one's document has these
            shown |= {key: getattr(proved, key) for key in ("failure_probability", "normal_rank")}
    if problem.P.radii is not None:
        origin = origin_of(problem.P)
        problem.notes.extend(
            text.removesuffix(".") for text in (*origin.notes[-1:], *origin.allowances)
        )
    values = rounded_spectrum(discs_of(proved), proved.infinite)
    _conclude(problem, proved, values, shown, out, output)


def variation(
    first: Annotated[Path, Argument(metavar="FILE", help="A list of eigenvalues.")],
    second: Annotated[Path, Argument(metavar="FILE", help="Another, of the same length.")],
    metric: Annotated[str, option("NAME", "absolute, relative or chordal.")] = "absolute",
    as_json: options.Json = False,
    exact: options.ExactText = False,
    *,
    picking: options.PickingGroup,
) -> None:
    """Match two spectra so that the largest distance is least.

    \b
    Example:
      tropverify variation mine.txt theirs.mat --metric relative
    """
    from tropverify.display import progress
    from tropverify.display.sheet import sheet_of
    from tropverify.formats.eigenvalues import read_eigenvalues
    from tropverify.formats.saved.documents import document, real
    from tropverify.formats.source import Source
    from tropverify.kernel.arithmetic.decimals import number_text

    lists, units = [], set()
    for path in (first, second):
        given = read_eigenvalues(Source.read(path), exact=exact, **picking.options())
        units.add(given.frequencies)
        if len(units) > 1:
            raise InputError(
                f"{first} and {second} are not in one unit: pick columns with --columns"
            )
        written = given.written_digits
        if not exact and written is not None and ((written > 21) & (written < 1e9)).any():
            progress.notice(f"{path} has more digits than float64; --exact keeps them")
        lists.append(given.values)
    result = tv.variation(lists[0], lists[1], metric)
    if as_json:
        pairing = {"permutation": result.permutation.tolist(), "worst": result.worst}
        console.show_json(document("variation", metric=metric, value=real(result.value), **pairing))
        return
    sheet = sheet_of(result)
    if result.worst is not None:
        places = result.worst, result.permutation[result.worst]
        rows = [
            [str(path), f"#{i + 1} of {len(values)}", number_text(values[i], 17)]
            for path, values, i in zip((first, second), lists, places, strict=True)
        ]
        sheet.blocks.append(Table("The farthest pair", [], rows))
    console.show(sheet)


def _check_outputs(files: list[Path], out: Path | None, output: options.OutputGroup) -> None:
    from tropverify.formats.saved.saving import SUFFIXES

    check_output(out, SUFFIXES, files)
    check_output(output.plot, PLOT_SUFFIXES, files)


def _conclude(
    problem: "Problem",
    result: "tv.Solution | tv.ReferenceSpectrum",
    values: "Array",
    shown: _Shown,
    out: Path | None,
    output: options.OutputGroup,
) -> None:
    rows, saved = sys.maxsize, []  # a result that cannot be saved is printed whole
    try:
        if out:
            tv.save(out, result)
        if output.plot:
            from tropverify.report.plots import save_figure, spectrum_figure

            save_figure(spectrum_figure(problem.P, values), output.plot)
        rows = sys.maxsize if output.all_rows else _ROWS
        saved = [f"Saved to {out}."] if out else []
    finally:
        console.show_about(problem, shown(rows) if callable(shown) else shown, *saved)
