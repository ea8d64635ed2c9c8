"""``tropverify batch`` and ``sweep``."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Exit

import tropverify as tv
from tropverify.cli import console, options
from tropverify.cli.options import PLOT_SUFFIXES, check_output, flag, option
from tropverify.display import progress
from tropverify.errors import InputError
from tropverify.limits import check_count

if TYPE_CHECKING:
    from tropverify.batch.jobs import Plan
    from tropverify.batch.results import Results
    from tropverify.batch.summary import Summary

Number = TypeVar("Number", int, float)

Records = Annotated[
    Path,
    option(
        "FILE",
        "The file for the results, in JSON Lines. If it exists, the run resumes from it.",
        "--out",
        "-o",
    ),
]
Jobs = Annotated[
    int | None,
    option("N", "The number of processes. The default is one for each core.", "--jobs", "-j"),
]
Timeout = Annotated[float | None, option("SECONDS", "Give up on a problem after this time.")]


def batch(
    folder: Annotated[
        Path,
        Argument(
            metavar="DIR",
            help="A folder of problems. The values to check for problem NAME are in NAME.eig.*. "
            "Without that file, our own solver's are checked.",
        ),
    ],
    out: Records,
    *,
    check: options.CheckGroup,
    claim: options.ClaimGroup,
    stability: Annotated[
        bool,
        flag(
            "--stability", "Check whether each problem is stable, in place of checking eigenvalues."
        ),
    ] = False,
    criterion: options.CriterionGroup,
    factorize: options.SolverName = None,
    jobs: Jobs = None,
    scheduler: options.Scheduler = None,
    timeout: Timeout = None,
    as_json: options.Json = False,
    how: options.ReadingGroup,
) -> None:
    """Verify every problem in a folder, or check its stability.

    \b
    Examples:
      tropverify batch plants --out stable.jsonl --stability --discrete
      tropverify batch problems --out results.jsonl --jobs 4 --timeout 600
    """
    from tropverify.batch.folder import Folder
    from tropverify.batch.runner import records_of
    from tropverify.batch.summary import Summary
    from tropverify.solvers.sparse.factors import check_factorize
    from tropverify.stability.check import criterion_from
    from tropverify.verdict.listed import checked_options

    asked = checked_options(**check.options(), **claim.options())
    if stability:
        if (check._replace(engine="auto"), claim) != (options.CheckGroup(), options.ClaimGroup()):
            raise InputError("--stability checks no eigenvalues, so leave out their options")
        criterion_from(*criterion)
        asked = {"engine": check.engine, **criterion._asdict()}
    elif criterion != options.CriterionGroup():
        raise InputError("--discrete, --margin, --neutral and --reach need --stability")
    check_factorize(factorize)
    asked |= {"factorize": factorize} if factorize else {}
    plan = Folder(folder, how.reading(check.singular), asked, out)
    if count := len(plan.unused):
        names = ", ".join(plan.unused[:4]) + ", …" * (count > 4)
        progress.notice(f"not used, as neither problem nor eigenvalues ({count}): {names}")
    with _finished(plan, out, jobs, scheduler, timeout) as results:
        summary = Summary(records_of(plan, results))
    _conclude("batch", summary, {"records": out}, as_json)


def sweep(
    out: Records,
    count: Annotated[int, option("N", "The number of random problems.")] = 1000,
    check: Annotated[
        str, option("NAME", "What to check: verify for the solver, or splitting for Theorem 2.")
    ] = "verify",
    n: Annotated[str, option("LOW:HIGH", "The size of the coefficients.", "--n")] = "2:6",
    degree: Annotated[int, option("D", "The degree.")] = 2,
    norms: Annotated[
        str, option("LOW:HIGH", "The range of the coefficients' norms, drawn log-uniformly.")
    ] = "1e-8:1e8",
    condition: Annotated[
        str | None,
        option(
            "LOW:HIGH",
            "The range of the leading coefficient's condition number. By default it is left to "
            "chance.",
        ),
    ] = None,
    field: Annotated[
        str, option("NAME", "Whether the entries are real, complex or both.")
    ] = "both",
    seed: options.Seed = 0,
    min_digits: options.MinDigits = 8,
    method: options.Method = "tropical",
    plot: Annotated[
        Path | None, option("FILE", "Where to write the plot. The default is beside --out.")
    ] = None,
    worst: Annotated[
        Path | None, option("FILE", "Where to save the worst problem. The default is beside --out.")
    ] = None,
    jobs: Jobs = None,
    scheduler: options.Scheduler = None,
    timeout: Timeout = None,
    as_json: options.Json = False,
) -> None:
    """Check a solver, or Theorem 2, on seeded random problems.

    \b
    Examples:
      tropverify sweep --count 2000 --method flv --out flv.jsonl
      tropverify sweep --check splitting --n 1:8 --condition 1:1e8 --out bound.jsonl
    """
    from threadpoolctl import threadpool_limits

    from tropverify.batch.runner import records_of
    from tropverify.batch.summary import Summary, sweep_figure
    from tropverify.batch.sweep import Family, Sweep
    from tropverify.report.plots import save_figure
    from tropverify.verdict.listed import checked_options

    check_count("--count", count)
    conditions = None if condition is None else _span("condition", condition, float)
    asked = checked_options(min_digits=float(min_digits), method=method)
    sizes, scales = _span("n", n, int), _span("norms", norms, float)
    plan = Sweep(Family(sizes, degree, scales, conditions, field, check, seed, asked), count)
    check_output(out, (), [])
    plot, worst = plot or out.with_suffix(".png"), worst or out.with_suffix(".worst.json")
    check_output(plot, PLOT_SUFFIXES, [])
    check_output(worst, (".json", ".npz", ".mat"), [])
    if out.resolve() in (plot.resolve(), worst.resolve()):
        raise InputError("--out, --plot and --worst must be different files")
    with _finished(plan, out, jobs, scheduler, timeout) as results:
        summary = Summary(records_of(plan, results))
        save_figure(sweep_figure(records_of(plan, results), check, min_digits), plot)
    files = {"records": out, "plot": plot}
    if summary.worst is not None:
        with threadpool_limits(1):  # as in the worker, so that the bits are the same
            P = plan.job(summary.worst_index).problem()
        if P.fingerprint != summary.worst["fingerprint"]:
            progress.notice(
                "the worker's BLAS rounds differently: the saved problem differs in its last bits"
            )
        tv.save(worst, P)
        files["worst_problem"] = worst
    _conclude("sweep", summary, files, as_json)


def _span(name: str, text: str, convert: Callable[[str], Number]) -> tuple[Number, Number]:
    low, colon, high = text.partition(":")
    try:
        return convert(low), convert(high if colon else low)
    except ValueError:
        raise InputError(f"--{name} must be one number or LOW:HIGH; got {text!r}") from None


@contextmanager
def _finished(
    plan: "Plan", out: Path, jobs: int | None, scheduler: str | None, timeout: float | None
) -> Iterator["Results"]:
    from tropverify.batch.executors import cluster_workers, local_workers
    from tropverify.batch.results import Results
    from tropverify.batch.runner import run_plan

    if jobs is not None and scheduler is not None:
        raise InputError("give --jobs or --scheduler, not both")
    check_count("--jobs", 1 if jobs is None else jobs)
    if timeout is not None and not 0 < timeout < 1e9:
        raise InputError(f"--timeout must be a positive number of seconds; got {timeout}")
    with closing(Results(out)) as results:
        try:
            workers = cluster_workers(scheduler) if scheduler else local_workers(jobs)
            run_plan(plan, results, workers, timeout)
        except KeyboardInterrupt:
            progress.notice("interrupted; the same command resumes")
            raise Exit(130) from None
        yield results


def _conclude(kind: str, summary: "Summary", files: dict[str, Path], as_json: bool) -> None:
    from tropverify.formats.saved.documents import document

    if as_json:
        paths = {name: str(path) for name, path in files.items()}
        console.show_json(document(kind, **summary.fields(), **paths))
    else:
        sheet = summary.sheet()
        sheet.blocks += [f"{k.replace('_', ' ').capitalize()}: {path}" for k, path in files.items()]
        console.show(sheet)
    raise Exit(summary.exit_status)
