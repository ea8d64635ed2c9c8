"""``tropverify stability``."""

from typer import Exit

from tropverify.cli import console, options


def stability(
    files: options.Files,
    *,
    criterion: options.CriterionGroup,
    engine: options.EngineName = "auto",
    running: options.RunningGroup,
    output: options.OutputGroup,
    how: options.ReadingGroup,
) -> None:
    """Prove that a model is stable, or prove an eigenvalue that is not.

    The exit status is 0 only if it is stable.

    \b
    Examples:
      tropverify stability K.mtx C.mtx M.mtx --margin 0.01
      tropverify stability A.mtx B.mtx --pencil --discrete --plot poles.png
    """
    from tropverify.formats.saved.documents import document
    from tropverify.report.stability import stability_fields, stability_figure
    from tropverify.stability.check import check_stability, criterion_from
    from tropverify.stability.reading import model_of
    from tropverify.stability.result import describe_stability

    options.check_output(output.plot, options.PLOT_SUFFIXES, files)
    criterion_from(*criterion)
    problem = how.read(files)
    result = check_stability(problem.P, engine=engine, **criterion._asdict(), **running._asdict())
    # The reader's notes on what two matrices stand for are those for `verify`.
    if model_of(problem.P, problem.P, result.discrete).is_surprising:
        problem = problem._replace(notes=[note for note in problem.notes if "λM" not in note])
    try:
        if output.plot:
            from tropverify.report.plots import save_figure

            save_figure(stability_figure(result), output.plot)
    finally:  # a failure to write must not cost the result
        if output.as_json:
            console.show_about(problem, document("stability", **stability_fields(result)))
        else:
            console.show_about(problem, describe_stability(result, None if output.all_rows else 8))
    raise Exit(0 if result.stable else 1)
