"""Arguments and options that several commands share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tropverify.errors import InputError

if TYPE_CHECKING:
    from tropverify.formats.problem import Problem, Reading
    from tropverify.problem.regions import Box, Disc

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

Files = Annotated[
    list[Path],
    Argument(
        metavar="PROBLEM...", help="One file with every coefficient, or a file each, A0 first."
    ),
]
Variables = Annotated[
    str | None,
    Option(
        metavar="NAMES",
        help="The coefficients' names in ascending powers: K,C,M or K,0,M or K,-M or A,-I.",
    ),
]
Descending = Annotated[
    bool, Option("--descending", help="The coefficients run from Ad down to A0.")
]
ExactText = Annotated[bool, Option("--exact", help="Keep decimals in text exact, not as float64.")]
StackAxis = Annotated[
    str | None, Option(metavar="first|last", help="The axis of the powers in a 3-D array.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Method = Annotated[
    str, Option(metavar="NAME", help="The solver: tropical, algorithm1, flv or unscaled.")
]
Engine = Annotated[
    str,
    Option(metavar="NAME", help="The prover: auto, newton, hermitian, exact, mpmath or sparse."),
]
Refine = Annotated[bool, Option("--refine", help="Round the solver's eigenvalues from a proof.")]
MinDigits = Annotated[
    float, Option(metavar="D", help="The digits that every eigenvalue must have.")
]
Partial = Annotated[bool, Option("--partial", help="The values are only some of the eigenvalues.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.")]
Out = Annotated[
    Path | None, Option("--out", "-o", metavar="FILE", help="Save to .json, .csv, .npz or .mat.")
]
AllRows = Annotated[bool, Option("--all", help="List every eigenvalue.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of the random draws.")]
EigenvalueVariable = Annotated[
    str | None,
    Option(metavar="NAME", help="The eigenvalues' name, in a file that has several lists."),
]
Pencil = Annotated[bool, Option("--pencil", help="Two matrices A and B stand for A - λB.")]
Singular = Annotated[
    bool, Option("--singular", help="P may be singular or rectangular: find where its rank drops.")
]
Layout = Annotated[
    str | None,
    Option(metavar="NAME", help="What a table in text holds: dense, triplets or symmetric."),
]
Columns = Annotated[
    str | None,
    Option(metavar="NAMES", help="The column of the values, or those of their two parts."),
]
TableNumber = Annotated[
    int | None, Option("--table", metavar="N", help="Which table, in a file that has several.")
]
Which = Annotated[
    str | None,
    Option(metavar="NAME", help="smallest or largest in modulus, leftmost, rightmost, or finite."),
]
Target = Annotated[str | None, Option(metavar="NUMBER", help="The eigenvalues nearest to this.")]
InDisc = Annotated[
    str | None, Option("--disc", metavar="CENTRE,RADIUS", help="Those in this disc.")
]
Re = Annotated[
    str | None, Option("--re", metavar="A:B", help="Those with A ≤ Re λ ≤ B; an end may be empty.")
]
Im = Annotated[str | None, Option("--im", metavar="A:B", help="The same for Im λ.")]
K = Annotated[
    int | None, Option("--k", "-k", metavar="N", help="How many, with --which or --target.")
]
Skip = Annotated[int, Option(metavar="N", help="So many come before them in that order.")]
EntryDigits = Annotated[
    int | None,
    Option(metavar="D", help="The entries were rounded to these; by default, as in the file."),
]
Atol = Annotated[
    str | None,
    Option(metavar="X|auto", help="Also pass within this distance; auto is for rigid-body modes."),
]
Frequencies = Annotated[
    str | None, Option(metavar="hz|rad", help="The values are frequencies, in Hz or rad/s.")
]
MinVectorDigits = Annotated[
    float | None, Option(metavar="D", help="The digits that every eigenvector must have.")
]
Jobs = Annotated[
    int | None,
    Option("--jobs", "-j", metavar="N", help="Processes for the discs of a wide region."),
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def region(disc: str | None, re: str | None, im: str | None) -> "Disc | Box | None":
    from tropverify.problem.regions import Box, Disc

    if disc is None:
        return (
            None if re is None and im is None else Box(_interval("--re", re), _interval("--im", im))
        )
    if re is not None or im is not None:
        raise InputError("give --disc, or --re and --im, not both")
    if disc.count(",") != 1:
        raise InputError(f"--disc must be CENTRE,RADIUS, as in 0,1e4 or 1+2i,0.5; got {disc!r}")
    return Disc(*disc.split(","))


def tolerance(atol: str | None) -> float | str | None:
    try:
        return atol if atol is None or atol == "auto" else float(atol)
    except ValueError:
        raise InputError(f"--atol must be a number or auto; got {atol!r}") from None


def _interval(option: str, text: str | None) -> list[str | None] | None:
    if text is None:
        return None
    if text.count(":") != 1:
        raise InputError(f"{option} must be A:B, where an end may be empty; got {text!r}")
    return [end.strip() or None for end in text.split(":")]


def reading(
    variables: str | None,
    descending: bool,
    exact: bool,
    axis: str | None,
    pencil: bool,
    layout: str | None,
    singular: bool = False,
    entry_digits: int | None = None,
) -> "Reading":
    from tropverify.formats.problem import Reading, split_names

    return Reading(
        split_names(variables), descending, exact, axis, pencil, layout, singular, entry_digits
    )


def read(files: list[Path], how: "Reading") -> "Problem":
    from tropverify.display import progress
    from tropverify.formats.problem import read_files

    progress.step(f"reading {files[0]}")
    return read_files(files, how)


def check_output(path: Path | None, suffixes: Iterable[str], inputs: Sequence[Path | None]) -> None:
    """Refuse a bad destination before the work, and never write over an input."""
    from tropverify.formats.saved.atomic import check_destination

    if path is not None:
        check_destination(path, suffixes)
        if path.exists() and any(p and p.exists() and path.samefile(p) for p in inputs):
            raise InputError(
                f"{path}: this is an input file, and would be lost; choose another name"
            )
