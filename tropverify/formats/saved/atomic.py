"""Write a file whole or not at all."""

import os
import secrets
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tropverify.errors import InputError
from tropverify.formats.source import PathLike


def check_destination(path: PathLike, suffixes: Iterable[str] | None = None) -> str:
    """The suffix of a file that can be written. Call it before long work, not only after."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, not a {type(path).__name__}")
    path, allowed = Path(path), list(suffixes or ())
    if allowed and path.suffix.lower() not in allowed:
        raise InputError(f"{path}: the name must end in one of {', '.join(allowed)}")
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    return path.suffix.lower()


def write_atomically(path: PathLike, content: bytes | Iterable[bytes]) -> None:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    temporary = target.with_name(f".tropverify-{secrets.token_hex(6)}.tmp")
    with catching_interrupts():
        try:
            with open(temporary, "xb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        finally:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def catching_interrupts() -> Iterator[None]:
    """The command line lets Ctrl-C kill it at once. Within this block, clean-up runs first."""
    is_main = threading.current_thread() is threading.main_thread()
    fatal = is_main and signal.getsignal(signal.SIGINT) is signal.SIG_DFL
    if fatal:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        if fatal:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
