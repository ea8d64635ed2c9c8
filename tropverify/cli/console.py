"""Results go to standard output; progress and messages go to standard error."""

import errno
import logging
import os
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from tropverify.display.sheet import Sheet, Table, printable
from tropverify.errors import InputError
from tropverify.kernel.messages import logger

if TYPE_CHECKING:
    from tropverify.formats.problem import Problem

_STYLES = {"plain": "bold", "good": "bold green", "bad": "bold red", "open": "bold yellow"}
_SECONDS_BETWEEN_LOG_LINES = 3


class _Progress(logging.Handler):
    """On a terminal, one line that is written over. In a log, a line every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.started = self.last_line = monotonic()
        self._shown, self.has_a_result = 0, False

    def emit(self, record: logging.LogRecord) -> None:
        message, now = printable(record.getMessage()), monotonic()
        status = f"[{now - self.started:.0f} s] {message}"
        self.clear()
        if record.levelno >= logging.WARNING:
            print(message, file=sys.stderr)
        elif sys.stderr.isatty():
            width = shutil.get_terminal_size().columns - 1
            print(status[:width], end="", file=sys.stderr, flush=True)
            self._shown = min(len(status), width)
        elif now - self.last_line > _SECONDS_BETWEEN_LOG_LINES:
            print(status, file=sys.stderr)
            self.last_line = now

    def clear(self) -> None:
        if self._shown:
            # Spaces, since older Windows consoles print escape codes as they are.
            print("\r" + " " * self._shown + "\r", end="", file=sys.stderr, flush=True)
            self._shown = 0


_progress = _Progress()


@contextmanager
def showing_progress() -> Iterator[None]:
    level, _progress.started, _progress.last_line = logger.level, monotonic(), monotonic()
    _progress.has_a_result = False
    logger.addHandler(_progress)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: logger.warning(f"warning: {message}")
            yield
    finally:
        _progress.clear()
        logger.removeHandler(_progress)
        logger.setLevel(level)


def show(sheet: Sheet) -> None:
    from rich.console import Console

    console = Console()
    with console.capture() as headline:
        console.out(printable(sheet.headline), style=_STYLES[sheet.tone], highlight=False, end="")
    write(f"{headline.get()}{sheet.body_text()}\n")


def show_about(problem: "Problem", result: Sheet | dict[str, Any], *last: str | Table) -> None:
    """A sheet or a JSON document, with what was read."""
    from tropverify.report.inputs import reading_blocks, reading_fields

    if isinstance(result, Sheet):
        result.blocks += [*reading_blocks(problem), *last]
        show(result)
    else:
        show_json(result | {"problem": reading_fields(problem)})


def show_json(content: dict[str, Any]) -> None:
    from tropverify.formats.saved.documents import to_json

    write(to_json(content))


def show_refusal(message: str, timed_out: bool) -> None:
    """As JSON, unless the result has been printed and only its saving failed."""
    from tropverify.formats.saved.documents import document

    if not _progress.has_a_result:
        show_json(document("no proof", message=message, timed_out=timed_out))


def write(text: str) -> None:
    _progress.clear()
    _progress.has_a_result = True
    try:
        print(text, end="", flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # A reader such as `head` has left, which is no failed check. Windows calls that EINVAL.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise InputError(f"the output cannot be written: {error.strerror}") from None


def complain(message: str) -> None:
    print(f"tropverify: {printable(message)}", file=sys.stderr)
