"""``tropverify verify``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from tropverify.cli import console, options
from tropverify.errors import InputError
from tropverify.kernel.messages import counted

if TYPE_CHECKING:
    from tropverify.verdict.listed import EigenvalueList


def verify(
    files: options.Files,
    eigenvalues: Annotated[
        Path | None,
        Option(
            "--eigenvalues",
            "-e",
            metavar="FILE",
            help="Their file; by default, our solver's values.",
            rich_help_panel=options.VALUES,
        ),
    ] = None,
    *,
    picking: options.PickingGroup,
    claim: options.ClaimGroup,
    check: options.CheckGroup,
    output: options.OutputGroup,
    report: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write one page: .html.", rich_help_panel=options.SHOWING),
    ] = None,
    how: options.ReadingGroup,
    eigenvectors: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="As columns, unless the values' file has them.",
            rich_help_panel=options.VECTORS,
        ),
    ] = None,
    min_vector_digits: Annotated[
        float | None,
        Option(
            metavar="D", help="The digits that each must have.", rich_help_panel=options.VECTORS
        ),
    ] = None,
    refine: options.Refine = False,
    compare: Annotated[
        bool,
        Option(
            "--compare", help="Put all the methods side by side.", rich_help_panel=options.SOLVER
        ),
    ] = False,
    running: options.RunningGroup,
    sharing: options.SharingGroup,
    reference: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A saved reference, in place of a new proof.",
            rich_help_panel=options.RUNNING,
        ),
    ] = None,
) -> None:
    """Prove each eigenvalue's digits, and find any that is missing.

    \b
    Examples:
      tropverify verify job.sti job.mas -e job.dat
      tropverify verify beam.mat --compare
      tropverify verify K.mtx C.mtx M.mtx --eigenvalues mine.txt --report out.html
      tropverify verify K.mtx M.mtx --pencil -e modes.txt --which smallest --atol auto
    """
    from tropverify.explain.wording import describe_case
    from tropverify.formats.eigenvalues import read_vectors
    from tropverify.formats.job import read_job
    from tropverify.formats.saved.atomic import write_atomically
    from tropverify.formats.saved.reference import load_reference
    from tropverify.formats.source import Source
    from tropverify.kernel.problem.polynomial import given_shape
    from tropverify.report.check_documents import verification_document
    from tropverify.report.comparison import compare_methods, comparison_table
    from tropverify.report.inputs import reading_blocks, reading_fields
    from tropverify.verdict.listed import checked_options, verify_listed

    inputs = [*files, eigenvalues, eigenvectors, reference]
    options.check_output(report, (".html", ".htm"), inputs)
    options.check_output(output.plot, options.PLOT_SUFFIXES, inputs)
    if eigenvalues is None and any((check.partial, eigenvectors, check.frequencies, *picking)):
        raise InputError(
            "--partial, --eigenvectors, --frequencies and the options that pick values from a "
            "file need --eigenvalues"
        )
    if eigenvalues is not None and (refine or check.method != "tropical"):
        raise InputError("--method and --refine are for our solver, so leave out --eigenvalues")
    asked = checked_options(
        **check.options(), **claim.options(), min_vector_digits=min_vector_digits
    )
    sources, values = (
        list(map(Source.read, files)),
        Source.read(eigenvalues) if eigenvalues else None,
    )
    reading = how.reading(check.singular)
    problem, given = read_job(sources, values, reading, asked, **picking.options())
    context = reading_blocks(problem)
    if given and eigenvectors:
        vectors = read_vectors(
            Source.read(eigenvectors), given_shape(problem.P)[1], len(given.values)
        )
        given = given._replace(vectors=vectors)
    if given and eigenvalues:
        context.append(_reading_line(eigenvalues, given))
    asked |= (
        running._asdict()
        | sharing._asdict()
        | {
            "refine": refine,
            "reference": reference and load_reference(reference),
        }
    )
    case = verify_listed(problem.P, given, asked, problem.has_mass)
    methods = compare_methods(case) if compare else None
    context = [comparison_table(methods), *context] if methods else context
    with console.saving() as failures:
        if report:
            from tropverify.report.page import html_page

            write_atomically(report, html_page(case, ", ".join(problem.files), context).encode())
        if output.plot:
            from tropverify.report.plots import save_figure
            from tropverify.report.verdict_plots import verification_figure

            save_figure(verification_figure(case), output.plot)
    if output.as_json:
        extra = {"problem": reading_fields(problem), "comparison": methods}
        console.show_json(verification_document(case) | extra)
    else:
        sheet = describe_case(case, None if output.all_rows else 8)
        sheet.blocks += context
        console.show(sheet)
    if failures:
        raise failures[0]
    raise Exit(0 if case.passed else 1)


def _reading_line(path: Path, given: "EigenvalueList") -> str:
    from tropverify.kernel.arithmetic.decimals import number_text

    part = given.variable or given.printout
    origin = f"{path} ({part})" if part else path
    line = f"Read from {origin}: {counted(len(given.values), 'value')}"
    if given.vectors is not None:
        line += " and their eigenvectors"
    return (
        f"{line}; the first is {number_text(given.values[0], 6)}."
        if len(given.values)
        else f"{line}."
    )
