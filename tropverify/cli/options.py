"""Arguments and options that several commands share, in groups that a command takes as one."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Option

from tropverify.errors import InputError

if TYPE_CHECKING:
    from tropverify.formats.problem import Problem, Reading

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

# Sections of the help that take options from several groups. Four are the docstrings of groups.
VALUES, SHOWING, RUNNING = "The values to check", "What to show", "How a proof runs"
CLAIM, VECTORS, SOLVER = "Which eigenvalues are meant", "Eigenvectors", "Our own solver"


def option(metavar: str, text: str, *flags: str, section: str | None = None) -> Any:
    """One that takes a value. Without ``flags`` it has the name of its parameter."""
    return Option(*flags, metavar=metavar, help=text, rich_help_panel=section)


def flag(name: str, text: str, section: str | None = None) -> Any:
    return Option(name, help=text, rich_help_panel=section)


Files = Annotated[
    list[Path],
    Argument(
        metavar="PROBLEM...",
        help="One file that holds all the coefficients, or one file for each, starting with A0. A "
        "single matrix A means A - λI.",
    ),
]
Json = Annotated[bool, flag("--json", "Print JSON.")]
ExactText = Annotated[
    bool, flag("--exact", "Take decimal numbers in text exactly, without rounding them to float64.")
]
Method = Annotated[
    str, option("NAME", "The solver: tropical, algorithm1, flv or unscaled.", section=SOLVER)
]
EngineName = Annotated[
    str,
    option(
        "NAME",
        "The method of proof: auto, newton, hermitian, exact, mpmath or sparse.",
        section=RUNNING,
    ),
]
SolverName = Annotated[
    str | None,
    option(
        "NAME",
        "The library for sparse LUs: superlu, or pardiso, which is the default if installed.",
        section=RUNNING,
    ),
]
Refine = Annotated[
    bool,
    flag("--refine", "Take the eigenvalues from a proof, so that every digit is right.", SOLVER),
]
MinDigits = Annotated[float, option("D", "The digits that every eigenvalue must have.")]
Singular = Annotated[
    bool,
    flag(
        "--singular",
        "Allow a singular or rectangular problem. Its eigenvalues are where its rank drops.",
    ),
]
Out = Annotated[Path | None, option("FILE", "Save to .json, .csv, .npz or .mat.", "--out", "-o")]
Seed = Annotated[int, option("N", "The seed of the random draws.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.")]


class ClaimGroup(NamedTuple):
    """Which eigenvalues are meant."""

    which: Annotated[
        str | None,
        option(
            "NAME",
            "The values are the smallest or largest in modulus, the leftmost or rightmost by real "
            "part, or all that are finite.",
        ),
    ] = None
    target: Annotated[
        str | None, option("NUMBER", "They are the eigenvalues nearest to this number.")
    ] = None
    disc: Annotated[
        str | None, option("CENTRE,RADIUS", "They are all the eigenvalues in this disc.")
    ] = None
    re: Annotated[
        str | None,
        option("A:B", "They are all with A ≤ Re λ ≤ B. Leave out A or B for no bound.", "--re"),
    ] = None
    im: Annotated[str | None, option("A:B", "They are all with A ≤ Im λ ≤ B.", "--im")] = None
    k: Annotated[
        int | None,
        option("N", "How many eigenvalues to take, as in --which smallest -k 6.", "--k", "-k"),
    ] = None
    skip: Annotated[
        int, option("N", "Skip the first N eigenvalues: --skip 2 starts at the third.")
    ] = 0

    def options(self) -> dict[str, Any]:
        """As keyword arguments."""
        from tropverify.kernel.claims.regions import Box, Disc

        which, target, disc, re, im, k, skip = self
        region: Box | Disc | None = None
        if re is not None or im is not None:
            region = Box(_interval("--re", re), _interval("--im", im))
        if disc is not None:
            if region is not None:
                raise InputError("give --disc, or --re and --im, not both")
            if disc.count(",") != 1:
                raise InputError(
                    f"--disc must be CENTRE,RADIUS, as in 0,1e4 or 1+2i,0.5; got {disc!r}"
                )
            region = Disc(*disc.split(","))
        return {"which": which, "target": target, "region": region, "k": k, "skip": skip}


class CheckGroup(NamedTuple):
    """What is demanded of the values."""

    min_digits: Annotated[
        str | None,
        option(
            "D|auto",
            "The correct digits that every eigenvalue must have. The default is 8, or 4 for a "
            "program's table of modes. auto asks for what a stable solver gets.",
        ),
    ] = None
    atol: Annotated[
        str | None,
        option(
            "X|auto",
            "Also accept a value whose absolute error is at most X. auto accepts only values that "
            "stand for zero, such as rigid-body modes.",
        ),
    ] = None
    frequencies: Annotated[
        str | None, option("hz|rad", "The values are frequencies, in Hz or rad/s.", section=VALUES)
    ] = None
    partial: Annotated[
        bool,
        flag(
            "--partial",
            "Check only the digits of the given values, and not whether any is missing.",
            CLAIM,
        ),
    ] = False
    singular: Singular = False
    method: Method = "tropical"
    engine: EngineName = "auto"

    def options(self) -> dict[str, Any]:
        """As keyword arguments."""
        return self._asdict() | {
            "atol": _number_or_auto("--atol", self.atol),
            "min_digits": _number_or_auto("--min-digits", self.min_digits),
        }


class ReadingGroup(NamedTuple):
    """How to read the problem."""

    pencil: Annotated[bool, flag("--pencil", "Two matrices A and B stand for A - λB.")] = False
    layout: Annotated[
        str | None,
        option(
            "NAME",
            "What a text file lists: the rows of the matrix (dense), each entry with its row and "
            "column (triplets), or those of one triangle (symmetric).",
        ),
    ] = None
    variables: Annotated[
        str | None,
        option(
            "NAMES",
            "The variables to use as A0, A1 and so on, such as K,C,M or K,0,M or K,-M or A,-I.",
        ),
    ] = None
    descending: Annotated[
        bool, flag("--descending", "The coefficients are listed from the highest power down to A0.")
    ] = False
    exact: ExactText = False
    entry_digits: Annotated[
        int | None,
        option(
            "D",
            "The matrix entries were rounded to D significant digits. By default this is inferred "
            "from the file.",
        ),
    ] = None
    stack_axis: Annotated[
        str | None, option("first|last", "Which axis of a 3-D array runs over the coefficients.")
    ] = None
    scalars: Annotated[
        str | None,
        option("TYPE", "The number type in a PETSc file, such as complex64 or float128."),
    ] = None
    svd: Annotated[
        bool,
        flag(
            "--svd",
            "Work on the singular values of one matrix of any shape. This is for verify, "
            "reference and batch.",
        ),
    ] = False
    free: Annotated[
        Path | None,
        option(
            "FILE",
            "Keep only the unknowns that this file names, by a mask of 0 and 1 or by indices. Use "
            "it to leave out supports.",
        ),
    ] = None
    uncertainty: Annotated[
        str | None,
        option(
            "X|file",
            "Prove it for every model whose entries differ by up to X: 0.01, 1% or absolute=1e-3. "
            "With file, it is the rounding of the entries in their file.",
        ),
    ] = None

    def reading(self, singular: bool = False) -> "Reading":
        from tropverify.formats.problem import Reading
        from tropverify.formats.source import Source

        free = self.free and Source.read(self.free)
        return Reading(**self._asdict(), singular=singular)._replace(free=free)

    def read(self, files: list[Path], singular: bool = False) -> "Problem":
        from tropverify.formats.problem import read_files

        return read_files(files, self.reading(singular))


class PickingGroup(NamedTuple):
    """The values to check."""

    eigenvalue_variable: Annotated[
        str | None,
        option("NAME", "The variable that holds the eigenvalues, if the file has several."),
    ] = None
    columns: Annotated[
        str | None,
        option(
            "NAMES",
            "The column that holds the values, or the two that hold their real and imaginary "
            "parts.",
        ),
    ] = None
    table: Annotated[int | None, option("N", "Use the Nth table, if the file has several.")] = None

    def options(self) -> dict[str, Any]:
        """As keyword arguments."""
        return {"variable": self.eigenvalue_variable, "columns": self.columns, "table": self.table}


class CriterionGroup(NamedTuple):
    """What stable means."""

    discrete: Annotated[
        bool, flag("--discrete", "Time is discrete, so stable means |λ| < 1 in place of Re λ < 0.")
    ] = False
    margin: Annotated[
        str,
        option("X", "Ask for Re λ < -X, or for |λ| < 1 - X in discrete time. X may be negative."),
    ] = "0"
    neutral: Annotated[
        int,
        option(
            "N",
            "Ignore up to N eigenvalues that are 0 but for rounding, such as those of a conserved "
            "quantity. In discrete time they are at 1.",
        ),
    ] = 0
    reach: Annotated[str | None, option("R", "Ignore the eigenvalues with |λ| > R.")] = None


class RunningGroup(NamedTuple):
    """How a proof runs."""

    factorize: SolverName = None
    timeout: Annotated[float | None, option("SECONDS", "Give up after this time.")] = None


class SharingGroup(NamedTuple):
    """How a proof runs."""

    jobs: Annotated[
        int | None,
        option(
            "N", "The number of processes that share the proof for a wide region.", "--jobs", "-j"
        ),
    ] = None
    scheduler: Scheduler = None


class OutputGroup(NamedTuple):
    """What to show."""

    plot: Annotated[Path | None, option("FILE", "Write a plot: .png, .svg or .pdf.")] = None
    all_rows: Annotated[bool, flag("--all", "List every eigenvalue.")] = False
    as_json: Json = False


def _number_or_auto(name: str, text: str | None) -> float | str | None:
    try:
        return text if text is None or text == "auto" else float(text)
    except ValueError:
        raise InputError(f"{name} must be a number or auto; got {text!r}") from None


def _interval(name: str, text: str | None) -> list[str | None] | None:
    if text is None:
        return None
    if text.count(":") != 1:
        raise InputError(f"{name} must be A:B, where an end may be empty; got {text!r}")
    return [end.strip() or None for end in text.split(":")]


def check_output(path: Path | None, suffixes: Iterable[str], inputs: Sequence[Path | None]) -> None:
    """Refuse a bad destination before the work, and never write over an input."""
    from tropverify.formats.saved.atomic import check_destination

    if path is None:
        return
    check_destination(path, suffixes)
    if path.exists() and any(p and p.exists() and path.samefile(p) for p in inputs):
        raise InputError(f"{path}: this is an input file, and would be lost; choose another name")
