"""``tropverify verify``."""

from pathlib import Path
from typing import Annotated

from typer import Exit

import tropverify as tv
from tropverify.cli import console, options
from tropverify.cli.options import PLOT_SUFFIXES, check_output, flag, option
from tropverify.errors import InputError


def verify(
    files: options.Files,
    eigenvalues: Annotated[
        Path | None,
        option(
            "FILE",
            "The file of eigenvalues to check. Without it, our own solver's are checked.",
            "--eigenvalues",
            "-e",
            section=options.VALUES,
        ),
    ] = None,
    *,
    picking: options.PickingGroup,
    claim: options.ClaimGroup,
    check: options.CheckGroup,
    output: options.OutputGroup,
    report: Annotated[
        Path | None,
        option("FILE", "Write the report, with plots, as one HTML page.", section=options.SHOWING),
    ] = None,
    how: options.ReadingGroup,
    eigenvectors: Annotated[
        Path | None,
        option(
            "FILE",
            "A file with the eigenvectors as columns, if the file of the values lacks them.",
            section=options.VECTORS,
        ),
    ] = None,
    min_vector_digits: Annotated[
        float | None,
        option(
            "D", "The correct digits that every eigenvector must have.", section=options.VECTORS
        ),
    ] = None,
    min_part_digits: Annotated[
        float | None,
        option(
            "D",
            "The correct digits that the real and the imaginary part must each have. Use it where "
            "a small damping or loss matters.",
            section="What is demanded of the values",
        ),
    ] = None,
    refine: options.Refine = False,
    compare: Annotated[
        bool, flag("--compare", "Show how many digits each of our solvers gets.", options.SOLVER)
    ] = False,
    running: options.RunningGroup,
    sharing: options.SharingGroup,
    reference: Annotated[
        Path | None,
        option(
            "FILE",
            "Compare with a spectrum that the reference command saved, and skip the proof.",
            section=options.RUNNING,
        ),
    ] = None,
) -> None:
    """Prove each eigenvalue's digits, and find any that is missing.

    The exit status is 0 if the check passes, 1 if it fails, 2 for bad input, and 3 if no proof was
    found. For SciPy's eigsh with sigma=S, say --target S, whatever its `which` was.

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
    from tropverify.formats.source import Source
    from tropverify.kernel.problem.polynomial import given_shape
    from tropverify.report.check_documents import verification_document
    from tropverify.report.comparison import compare_methods, comparison_table
    from tropverify.report.inputs import reading_blocks, reading_fields, values_line
    from tropverify.verdict.listed import checked_options, verify_listed

    inputs = [*files, eigenvalues, eigenvectors, reference]
    check_output(report, (".html", ".htm"), inputs)
    check_output(output.plot, PLOT_SUFFIXES, inputs)
    if eigenvalues is None and any((check.partial, eigenvectors, check.frequencies, *picking)):
        raise InputError(
            "--partial, --eigenvectors, --frequencies and the options that pick values from a "
            "file need --eigenvalues"
        )
    if eigenvalues is not None and (refine or check.method != "tropical"):
        raise InputError("--method and --refine are for our solver, so leave out --eigenvalues")
    if compare and how.uncertainty:
        raise InputError("--compare is for one model, so leave out --uncertainty")
    asked = checked_options(
        **check.options(),
        **claim.options(),
        min_vector_digits=min_vector_digits,
        min_part_digits=min_part_digits,
    )
    sources = list(map(Source.read, files))
    values = Source.read(eigenvalues) if eigenvalues else None
    reading = how.reading(check.singular)
    problem, given = read_job(sources, values, reading, asked, **picking.options())
    context = reading_blocks(problem)
    if given and eigenvectors:
        shape = given_shape(problem.P)[1], len(given.values)
        given = given._replace(vectors=read_vectors(Source.read(eigenvectors), *shape))
    if given and eigenvalues:
        context.append(values_line(eigenvalues, given))
    asked |= running._asdict() | sharing._asdict()
    asked |= {"refine": refine, "reference": reference and tv.load_reference(reference)}
    case = verify_listed(problem.P, given, asked)
    methods = compare_methods(case) if compare else None
    context = [comparison_table(methods), *context] if methods else context
    try:
        if report:
            from tropverify.report.page import html_page

            write_atomically(report, html_page(case, ", ".join(problem.files), context).encode())
        if output.plot:
            from tropverify.report.plots import save_figure
            from tropverify.report.verdict_plots import verification_figure

            save_figure(verification_figure(case), output.plot)
    finally:  # a failure to write must not cost the result
        if output.as_json:
            extra = {"problem": reading_fields(problem), "comparison": methods}
            console.show_json(verification_document(case) | extra)
        else:
            sheet = describe_case(case, None if output.all_rows else 8)
            sheet.blocks += context
            console.show(sheet)
    raise Exit(0 if case.passed else 1)
