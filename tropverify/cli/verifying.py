"""``tropverify verify``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    eigenvectors: Annotated[
        Path | None,
        Option(metavar="FILE", help="Their vectors as columns, unless that file has them."),
    ] = None,
    partial: options.Partial = False,
    method: options.Method = "tropical",
    refine: options.Refine = False,
    compare: Annotated[bool, Option("--compare", help="Put all the methods side by side.")] = False,
    engine: options.Engine = "auto",
    reference: Annotated[
        Path | None, Option(metavar="FILE", help="A saved reference, in place of a new proof.")
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write one page: .html.")] = None,
    plot: options.Plot = None,
    all_rows: options.AllRows = False,
    as_json: options.Json = False,
    variables: options.Variables = None,
    descending: options.Descending = False,
    exact: options.ExactText = False,
    stack_axis: options.StackAxis = None,
    eigenvalue_variable: options.EigenvalueVariable = None,
) -> None:
    """Prove each eigenvalue's digits, and find any that is missing.

    \b
    Examples:
      tropverify verify beam.mat --compare
      tropverify verify K.mtx C.mtx M.mtx --eigenvalues mine.txt --report out.html
    """
    from tropverify.arithmetic.decimals import number_text
    from tropverify.formats.saved.atomic import write_atomically
    from tropverify.formats.saved.reference import load_reference
    from tropverify.report.check_documents import verification_document
    from tropverify.report.comparison import compare_methods, comparison_table
    from tropverify.report.inputs import reading_blocks, reading_fields
    from tropverify.verdict.result import with_written_digits
    from tropverify.verdict.verify import verify as check
    from tropverify.verdict.wording import describe

    inputs = [*files, eigenvalues, eigenvectors, reference]
    options.check_output(report, (".html", ".htm"), inputs)
    options.check_output(plot, options.PLOT_SUFFIXES, inputs)
    if eigenvalues is None and (partial or eigenvectors or eigenvalue_variable):
        raise InputError("--partial, --eigenvectors and --eigenvalue-variable need --eigenvalues")
    if eigenvalues is not None and (refine or method != "tropical"):
        raise InputError("--method and --refine are for our solver, so leave out --eigenvalues")
    problem = options.read(files, options.reading(variables, descending, exact, stack_axis))
    given = eigenvalues and _given(problem.P, eigenvalues, eigenvectors, eigenvalue_variable, exact)
    result = check(
        problem.P,
        given.values if given else None,
        min_digits,
        eigenvectors=given.vectors if given else None,
        partial=partial,
        method=method,
        refine=refine,
        engine=engine,
        reference=load_reference(reference) if reference else None,
    )
    context = reading_blocks(problem)
    if given:
        result = with_written_digits(result, given.written_digits)
        vectors = "" if given.vectors is None else " and their eigenvectors"
        origin = f"{eigenvalues} ({given.variable})" if given.variable else eigenvalues
        first = number_text(given.values[0], 6)
        count = counted(len(given.values), "value")
        context.append(f"Read from {origin}: {count}{vectors}; the first is {first}.")
    methods = compare_methods(result) if compare else None
    context = [comparison_table(methods), *context] if methods else context
    with console.saving() as failures:
        if report:
            from tropverify.report.page import html_page

            write_atomically(report, html_page(result, ", ".join(problem.files), context).encode())
        if plot:
            from tropverify.report.plots import save_figure, verification_figure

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
    P: "MatrixPolynomial", values: Path, vectors: Path | None, variable: str | None, exact: bool
) -> "EigenvalueList":
    from tropverify.formats.eigenvalues import read_eigenvalues, read_vectors
    from tropverify.formats.source import Source

    given = read_eigenvalues(
        Source.read(values), variable=variable, exact=exact, expected=P.eigenvalue_count, n=P.n
    )
    if vectors is None:
        return given
    return given._replace(vectors=read_vectors(Source.read(vectors), P.n, len(given.values)))
