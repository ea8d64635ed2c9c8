"""``tropverify stability``."""

from pathlib import Path
from typing import Annotated

from typer import Exit

import tropverify as tv
from tropverify.cli import console, options
from tropverify.display.sheet import sheet_of
from tropverify.errors import InputError


def stability(
    files: options.Files,
    *,
    criterion: options.CriterionGroup,
    radius: Annotated[
        bool,
        options.flag("--radius", "Find how much the entries can change while it stays stable."),
    ] = False,
    witness: Annotated[
        Path | None,
        options.option("FILE", "Save the unstable model that --uncertainty or --radius finds."),
    ] = None,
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
      tropverify stability A.mtx --uncertainty 1%
      tropverify stability A.mtx --radius --witness unstable.json
    """
    from tropverify.formats.saved.saving import SUFFIXES
    from tropverify.report.stability import stability_document, stability_figure
    from tropverify.stability.check import criterion_from
    from tropverify.stability.reading import model_of
    from tropverify.stability.result import describe_stability

    options.check_output(output.plot, options.PLOT_SUFFIXES, files)
    options.check_output(witness, [suffix for suffix in SUFFIXES if suffix != ".csv"], files)
    criterion_from(*criterion)
    if radius and (criterion.neutral or criterion.reach or engine != "auto"):
        raise InputError("--radius takes no --neutral, --reach or --engine")
    problem = how.read(files)
    if witness and not radius and problem.P.radii is None:
        raise InputError("--witness needs --uncertainty or --radius")
    result: tv.Stability | tv.StabilityRadius
    if radius:
        discrete, margin, *_ = criterion
        result = tv.stability_radius(
            problem.P, discrete=discrete, margin=margin, timeout=running.timeout
        )
        sheet, is_stable = sheet_of(result), result.proved > 0
    else:
        result = tv.check_stability(
            problem.P, engine=engine, **criterion._asdict(), **running._asdict()
        )
        sheet, is_stable = describe_stability(result, None if output.all_rows else 8), result.stable
    # The reader's notes on what two matrices stand for are those for `verify`.
    if model_of(problem.P, problem.P, result.discrete).is_surprising:
        problem = problem._replace(notes=[note for note in problem.notes if "λM" not in note])
    try:
        if witness and result.witness:
            tv.save(witness, result.witness)
            sheet.blocks.insert(1, f"The witness was saved to {witness}, as A0, A1 and so on.")
        elif result.witness:
            sheet.blocks.insert(1, "--witness FILE saves it.")
        if output.plot:
            from tropverify.report.plots import save_figure

            save_figure(stability_figure(result), output.plot)
    finally:  # a failure to write must not cost the result
        console.show_about(problem, stability_document(result) if output.as_json else sheet)
    raise Exit(0 if is_stable else 1)
