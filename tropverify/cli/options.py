"""Arguments and options that several commands share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tropverify.errors import InputError

if TYPE_CHECKING:
    from tropverify.formats.problem import Problem, Reading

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
        metavar="NAMES", help="The coefficients' names in ascending powers: K,C,M or K,0,M or K,-M."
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
Engine = Annotated[str, Option(metavar="NAME", help="The prover: auto, newton, exact or mpmath.")]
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


def reading(variables: str | None, descending: bool, exact: bool, axis: str | None) -> "Reading":
    from tropverify.formats.problem import Reading, split_names

    return Reading(split_names(variables), descending, exact, axis)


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
