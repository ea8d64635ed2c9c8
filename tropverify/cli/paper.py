"""``tropverify roots``, ``bound`` and ``reproduce``."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

import tropverify as tv
from tropverify.cli import console, options
from tropverify.cli.options import PLOT_SUFFIXES, check_output, flag, option
from tropverify.errors import InputError
from tropverify.limits import check_choice, check_count, check_problem_size

if TYPE_CHECKING:
    from tropverify.experiments.trials import Experiment

EXPERIMENTS = ("intro", "table1", "table2", "figure1", "figure2", "sharpness")


def roots(files: options.Files, output: options.OutputGroup, how: options.ReadingGroup) -> None:
    """Estimate the sizes of the eigenvalues by tropical algebra, and compare.

    \b
    Example:
      tropverify roots beam.mat --plot roots.png
    """
    from tropverify.display import cost
    from tropverify.eigensolve import cost_of_a_solve
    from tropverify.engines.choice import require_regular
    from tropverify.report.location import Estimates

    check_output(output.plot, PLOT_SUFFIXES, files)
    problem = how.read(files)
    cost.check_memory(*cost_of_a_solve(problem.P, False))
    require_regular(problem.P)
    estimates = Estimates.of(problem.P)
    if output.plot:
        from tropverify.report.plots import estimates_figure, save_figure

        save_figure(estimates_figure(estimates), output.plot)
    rows = sys.maxsize if output.all_rows else 40
    console.show_about(problem, estimates.document() if output.as_json else estimates.sheet(rows))


def bound(
    files: options.Files,
    matrices: Annotated[
        bool, flag("--matrices", "Check Theorem 1 on two matrices, in place of Theorem 2.")
    ] = False,
    as_json: options.Json = False,
    *,
    how: options.ReadingGroup,
) -> None:
    """Check the paper's Theorem 2, and count eigenvalues by their size.

    \b
    Examples:
      tropverify bound K.mtx C.mtx M.mtx
      tropverify bound A.txt B.txt --matrices
    """
    from tropverify.display.sheet import sheet_of
    from tropverify.formats.saved.documents import document
    from tropverify.formats.selection import STANDARD_NOTE
    from tropverify.report.check_documents import bound_fields
    from tropverify.report.location import annuli_fields, annuli_table
    from tropverify.theorems.bounds import UNDECIDED, VIOLATED
    from tropverify.theorems.perturbation import check_pair

    problem = how.read(files)
    count = 1 if STANDARD_NOTE in problem.notes else problem.P.degree + 1
    if matrices and count != 2:
        raise InputError(f"--matrices takes two matrices, and got {count}")
    check_problem_size(problem.P.n, problem.P.degree)
    check = check_pair(problem.P) if matrices else tv.check_splitting(problem.P)
    annuli = [] if matrices else tv.pellet_annuli(problem.P)
    if as_json:
        content = document("bound", theorem=1 if matrices else 2, **bound_fields(check))
        console.show_about(problem, content | {"annuli": annuli_fields(annuli)})
    else:
        sheet = sheet_of(check)
        sheet.blocks += [annuli_table(annuli)] if annuli else []
        console.show_about(problem, sheet)
    small = check.small if isinstance(check, tv.SplittingCheck) else None
    outcomes = {check.outcome, (small or check).outcome}
    raise Exit(1 if VIOLATED in outcomes else 3 if UNDECIDED in outcomes else 0)


def reproduce(
    what: Annotated[str, Argument(metavar="WHAT", help=f"{', '.join(EXPERIMENTS)} or all.")],
    out: Annotated[Path, option("DIR", "The folder for figures.", "--out", "-o")] = Path("figures"),
    image_format: Annotated[
        str, option("NAME", "The format of the figures: png, svg or pdf.", "--format")
    ] = "png",
    draws: Annotated[
        int | None, option("N", "The number of random problems. The default is the paper's.")
    ] = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Regenerate the results of Gaubert and Sharify's paper.

    \b
    Examples:
      tropverify reproduce intro
      tropverify reproduce all --format svg
    """
    from tropverify.formats.saved.documents import document

    check_choice("the experiment", what, (*EXPERIMENTS, "all"))
    check_choice("--format", image_format, [suffix[1:] for suffix in PLOT_SUFFIXES])
    check_count("--seed", seed, least=0)
    check_count("--draws", 1 if draws is None else draws)
    results: dict[str, object] = {}
    for name in EXPERIMENTS if what == "all" else [what]:
        sheet, fields, figure = _experiment(name, seed, draws)
        if figure is not None:
            from tropverify.report.plots import save_figure

            path = _made(out) / f"{name}.{image_format}"
            save_figure(figure, path)
            sheet.blocks.append(f"Saved to {path}.")
            fields["file"] = str(path)
        if not as_json:
            if results:
                console.write("\n")
            console.show(sheet)
        results[name] = fields
    if as_json:
        console.show_json(document("reproduction", seed=seed, **results))


def _experiment(name: str, seed: int, draws: int | None) -> "Experiment":
    from threadpoolctl import threadpool_limits

    from tropverify.experiments import introduction, printed, tables

    if name == "intro":
        return introduction.introduction()
    # At these sizes more threads only wait for each other.
    with threadpool_limits(1):
        if name in printed.TABLES:
            return tables.table(name, seed, draws or printed.SETTINGS[name].draws)
        from tropverify.experiments import figures, sharpness  # Matplotlib is slow to import

        if name == "sharpness":
            return sharpness.sharpness(seed)
        return figures.figure(name, seed, draws or printed.SETTINGS[name].draws)


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}") from None
    return folder
