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
        metavar="PROBLEM...", help="One file with every coefficient, or a file each, A0 first."
    ),
]
Json = Annotated[bool, flag("--json", "Print JSON.")]
ExactText = Annotated[bool, flag("--exact", "Keep decimals in text exact, not as float64.")]
Method = Annotated[
    str, option("NAME", "The solver: tropical, algorithm1, flv or unscaled.", section=SOLVER)
]
EngineName = Annotated[
    str,
    option(
        "NAME", "The prover: auto, newton, hermitian, exact, mpmath or sparse.", section=RUNNING
    ),
]
SolverName = Annotated[
    str | None, option("NAME", "The sparse LU: pardiso if installed, or superlu.", section=RUNNING)
]
Refine = Annotated[bool, flag("--refine", "Round the solver's eigenvalues from a proof.", SOLVER)]
MinDigits = Annotated[float, option("D", "The digits that every eigenvalue must have.")]
Singular = Annotated[
    bool, flag("--singular", "P may be singular or rectangular: find where its rank drops.")
]
Out = Annotated[Path | None, option("FILE", "Save to .json, .csv, .npz or .mat.", "--out", "-o")]
Seed = Annotated[int, option("N", "The seed of the random draws.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.")]


class ClaimGroup(NamedTuple):
    """Which eigenvalues are meant."""

    which: Annotated[
        str | None,
        option("NAME", "smallest or largest in modulus, leftmost, rightmost, or finite."),
    ] = None
    target: Annotated[str | None, option("NUMBER", "The eigenvalues nearest to this.")] = None
    disc: Annotated[str | None, option("CENTRE,RADIUS", "Those in this disc.")] = None
    re: Annotated[
        str | None, option("A:B", "Those with A ≤ Re λ ≤ B; an end may be empty.", "--re")
    ] = None
    im: Annotated[str | None, option("A:B", "The same for Im λ.", "--im")] = None
    k: Annotated[int | None, option("N", "How many, with --which or --target.", "--k", "-k")] = None
    skip: Annotated[int, option("N", "So many come before them in that order.")] = 0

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
            "The digits that every eigenvalue must have: by default 8, or 4 of a program's "
            "table. auto is what a stable solver gets.",
        ),
    ] = None
    atol: Annotated[
        str | None,
        option("X|auto", "Also pass within this distance; auto is for rigid-body modes."),
    ] = None
    frequencies: Annotated[
        str | None, option("hz|rad", "The values are frequencies, in Hz or rad/s.", section=VALUES)
    ] = None
    partial: Annotated[
        bool, flag("--partial", "The values are only some of the eigenvalues.", CLAIM)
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
        str | None, option("NAME", "What a table in text holds: dense, triplets or symmetric.")
    ] = None
    variables: Annotated[
        str | None,
        option(
            "NAMES", "The coefficients' names in ascending powers: K,C,M or K,0,M or K,-M or A,-I."
        ),
    ] = None
    descending: Annotated[
        bool, flag("--descending", "The coefficients run from Ad down to A0.")
    ] = False
    exact: ExactText = False
    entry_digits: Annotated[
        int | None, option("D", "The entries were rounded to these; by default, as in the file.")
    ] = None
    stack_axis: Annotated[
        str | None, option("first|last", "The axis of the powers in a 3-D array.")
    ] = None
    scalars: Annotated[
        str | None, option("TYPE", "Those of a PETSc file, such as complex64 or float128.")
    ] = None
    svd: Annotated[
        bool,
        flag(
            "--svd",
            "The singular values of one matrix of any shape, for verify, reference and batch.",
        ),
    ] = False
    free: Annotated[
        Path | None, option("FILE", "Keep only these unknowns: a mask of 0 and 1, or indices.")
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
        str | None, option("NAME", "The eigenvalues' name, in a file that has several lists.")
    ] = None
    columns: Annotated[
        str | None, option("NAMES", "The column of the values, or those of their two parts.")
    ] = None
    table: Annotated[int | None, option("N", "Which table, in a file that has several.")] = None

    def options(self) -> dict[str, Any]:
        """As keyword arguments."""
        return {"variable": self.eigenvalue_variable, "columns": self.columns, "table": self.table}


class CriterionGroup(NamedTuple):
    """What stable means."""

    discrete: Annotated[bool, flag("--discrete", "Stable means |λ| < 1, and not Re λ < 0.")] = False
    margin: Annotated[
        str, option("X", "Every eigenvalue must keep this far from the edge; may be negative.")
    ] = "0"
    neutral: Annotated[
        int, option("N", "Set aside N eigenvalues that are 0 but for rounding; 1 if discrete.")
    ] = 0
    reach: Annotated[str | None, option("R", "Leave out the eigenvalues of a modulus above R.")] = (
        None
    )


class RunningGroup(NamedTuple):
    """How a proof runs."""

    factorize: SolverName = None
    timeout: Annotated[float | None, option("SECONDS", "Give up after this time.")] = None


class SharingGroup(NamedTuple):
    """How a proof runs."""

    jobs: Annotated[
        int | None, option("N", "Processes for the discs of a wide region.", "--jobs", "-j")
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
