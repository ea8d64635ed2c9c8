"""The ``tropverify`` command. Each command imports the numerical code only when it runs."""

import os
import signal
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Annotated, Any

import typer

from tropverify import __version__
from tropverify.cli import collections, console, paper, spectra, stability, verifying
from tropverify.cli.groups import CommandWithSections, with_groups_spread
from tropverify.display import progress
from tropverify.errors import (
    CertificationError,
    InputError,
    SingularPolynomialError,
    TimedOut,
    TropverifyError,
)

_NO_MEMORY = "there is not enough memory for this problem"

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _answering(command: Callable[..., None]) -> Callable[..., None]:
    """The timeout covers the files too, and with ``--json`` even the lack of a proof is JSON."""

    @wraps(command)
    def answer(**options: Any) -> None:
        running = options.get("running")
        try:
            with progress.watched(running and running.timeout):
                command(**options)
        except (CertificationError, MemoryError) as error:
            if getattr(options.get("output"), "as_json", options.get("as_json")):
                console.show_refusal(str(error) or _NO_MEMORY, isinstance(error, TimedOut))
            raise

    return answer


for command in (
    verifying.verify,
    stability.stability,
    spectra.solve,
    spectra.reference,
    spectra.variation,
    paper.roots,
    paper.bound,
    paper.reproduce,
    collections.batch,
    collections.sweep,
):
    app.command(cls=CommandWithSections, no_args_is_help=False)(
        with_groups_spread(_answering(command))
    )


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tropverify {__version__}")
        raise typer.Exit


@app.callback(no_args_is_help=True)
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Solve P(λ) = A0 + A1 λ + ... + Ad λ^d, and prove how many digits are right.

    Exit status: 0 passed, 1 the check failed, 2 bad input or a singular polynomial, 3 no proof.

    \b
    Example:
      tropverify verify beam.mat --eigenvalues mine.txt
    """


def run(arguments: Sequence[str]) -> int:
    """The exit status of one command line."""
    try:
        with console.showing_progress():
            app(list(arguments), prog_name="tropverify")
    except SystemExit as stop:
        return int(stop.code or 0)
    except TropverifyError as error:
        console.complain(str(error))
        return 2 if isinstance(error, InputError | SingularPolynomialError) else 3
    except MemoryError:
        console.complain(_NO_MEMORY)
        return 3
    except Exception as error:
        if os.environ.get("TROPVERIFY_DEBUG"):
            raise
        console.complain(
            f"internal error, {type(error).__name__}: {error} (TROPVERIFY_DEBUG=1 shows where)"
        )
        return 3
    return 0


def main() -> None:
    # Python's handler would have to wait for LAPACK or FLINT to return, which can take minutes.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.stdout is sys.__stdout__ and sys.stdout and sys.stderr and not sys.stdout.isatty():
        # BLAS prints complaints when SuperLU meets a singular matrix, and those would spoil JSON.
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
        os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(run(sys.argv[1:]))
