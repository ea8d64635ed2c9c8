"""``tropverify verify``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from tropverify.cli import console, options
from tropverify.display.sheet import counted
from tropverify.errors import InputError

if TYPE_CHECKING:
    from tropverify.formats.eigenvalues import EigenvalueList
    from tropverify.problem.polynomial import MatrixPolynomial


def verify(
    files: options.Files,
    eigenvalues: Annotated[
        Path | None,
        Option(
            "--eigenvalues",
            "-e",
            metavar="FILE",
            help="The values to check; by default, our solver's.",
        ),
    ] = None,
    min_digits: options.MinDigits = 8,
    which: options.Which = None,
    target: options.Target = None,
    disc: options.InDisc = None,
    re: options.Re = None,
    im: options.Im = None,
    k: options.K = None,
    skip: options.Skip = 0,
    singular: options.Singular = False,
    atol: options.Atol = None,
    frequencies: options.Frequencies = None,
    eigenvectors: Annotated[
        Path | None,
        Option(metavar="FILE", help="Their vectors as columns, unless that file has them."),
    ] = None,
    min_vector_digits: options.MinVectorDigits = None,
    partial: options.Partial = False,
    method: options.Method = "tropical",
    refine: options.Refine = False,
    compare: Annotated[bool, Option("--compare", help="Put all the methods side by side.")] = False,
    engine: options.Engine = "auto",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    reference: Annotated[
        Path | None, Option(metavar="FILE", help="A saved reference, in place of a new proof.")
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write one page: .html.")] = None,
    plot: options.Plot = None,
    all_rows: options.AllRows = False,
    as_json: options.Json = False,
    pencil: options.Pencil = False,
    layout: options.Layout = None,
    variables: options.Variables = None,
    descending: options.Descending = False,
    exact: options.ExactText = False,
    entry_digits: options.EntryDigits = None,
    stack_axis: options.StackAxis = None,
    eigenvalue_variable: options.EigenvalueVariable = None,
    columns: options.Columns = None,
    table: options.TableNumber = None,
) -> None:
    """Prove each eigenvalue's digits, and find any that is missing.

    \b
    Examples:
      tropverify verify beam.mat --compare
      tropverify verify K.mtx C.mtx M.mtx --eigenvalues mine.txt --report out.html
      tropverify verify K.mtx M.mtx --pencil -e modes.txt --which smallest --atol auto
      tropverify verify A.mtx --re 0: -e none.txt
    """
    from tropverify.formats.saved.atomic import write_atomically
    from tropverify.formats.saved.reference import load_reference
    from tropverify.report.check_documents import verification_document
    from tropverify.report.comparison import compare_methods, comparison_table
    from tropverify.report.inputs import reading_blocks, reading_fields
    from tropverify.verdict.checking import Checking
    from tropverify.verdict.wording import describe

    inputs = [*files, eigenvalues, eigenvectors, reference]
    options.check_output(report, (".html", ".htm"), inputs)
    options.check_output(plot, options.PLOT_SUFFIXES, inputs)
    if eigenvalues is None and any(
        (partial, eigenvectors, eigenvalue_variable, frequencies, columns, table)
    ):
        raise InputError(
            "--partial, --eigenvectors, --frequencies and the options that pick values from a "
            "file need --eigenvalues"
        )
    if eigenvalues is not None and (refine or method != "tropical"):
        raise InputError("--method and --refine are for our solver, so leave out --eigenvalues")
    region, tolerance = options.region(disc, re, im), options.tolerance(atol)
    checking = Checking(
        min_digits,
        method,
        partial,
        engine,
        which,
        target,
        region,
        k,
        tolerance,
        frequencies,
        min_vector_digits,
        singular,
        skip,
    )
    problem = options.read(
        files,
        options.reading(
            variables, descending, exact, stack_axis, pencil, layout, singular, entry_digits
        ),
    )
    context, given = reading_blocks(problem), None
    if eigenvalues is not None:
        picking = {
            "variable": eigenvalue_variable,
            "exact": exact,
            "columns": columns,
            "table": table,
            "frequencies": checking.unit,
        }
        given = _given(problem.P, eigenvalues, eigenvectors, picking)
        context.append(_reading_line(eigenvalues, given))
    loaded = load_reference(reference) if reference else None
    result = checking.run(
        problem.P, given, refine=refine, reference=loaded, jobs=jobs, scheduler=scheduler
    )
    methods = compare_methods(result) if compare else None
    context = [comparison_table(methods), *context] if methods else context
    with console.saving() as failures:
        if report:
            from tropverify.report.page import html_page

            write_atomically(report, html_page(result, ", ".join(problem.files), context).encode())
        if plot:
            from tropverify.report.plots import save_figure
            from tropverify.report.verdict_plots import verification_figure

            save_figure(verification_figure(result), plot)
    if as_json:
        extra = {"problem": reading_fields(problem), "comparison": methods}
        console.show_json(verification_document(result) | extra)
    else:
        sheet = describe(result, None if all_rows else 8)
        sheet.blocks += context
        console.show(sheet)
    if failures:
        raise failures[0]
    raise Exit(0 if result.passed else 1)


def _given(
    P: "MatrixPolynomial", values: Path, vectors: Path | None, picking: dict[str, Any]
) -> "EigenvalueList":
    from tropverify.formats.eigenvalues import read_listed, read_vectors
    from tropverify.formats.source import Source
    from tropverify.problem.polynomial import given_shape

    given = read_listed(Source.read(values), P, **picking)
    if vectors is None:
        return given
    length = given_shape(P)[1]
    return given._replace(vectors=read_vectors(Source.read(vectors), length, len(given.values)))


def _reading_line(path: Path, given: "EigenvalueList") -> str:
    from tropverify.arithmetic.decimals import number_text

    origin = f"{path} ({given.variable})" if given.variable else path
    line = f"Read from {origin}: {counted(len(given.values), 'value')}"
    if given.vectors is not None:
        line += " and their eigenvectors"
    return (
        f"{line}; the first is {number_text(given.values[0], 6)}."
        if len(given.values)
        else f"{line}."
    )
