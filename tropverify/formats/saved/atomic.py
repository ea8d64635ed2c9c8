"""Write a file whole or not at all."""

import os
import secrets
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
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
    with catching_interrupts(), writing(path):
        if path.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
        probe = _temporary_beside(path)
        probe.touch(exist_ok=False)  # permissions alone do not show a read-only disk
        probe.unlink()
    return path.suffix.lower()


def write_atomically(
    path: PathLike, content: bytes | Iterable[bytes], release: Callable[[], None] | None = None
) -> None:
    """``release`` closes the old file once the new one is whole: Windows replaces no open file."""
    target, temporary = Path(os.path.realpath(path)), _temporary_beside(path)
    with catching_interrupts(), writing(path):
        try:
            with open(temporary, "xb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            if release:
                release()
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Names the file in any failure to write it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def _temporary_beside(path: PathLike) -> Path:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    # Replacing a file takes only the folder's permission, and the superuser has every one.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise InputError(f"{path}: cannot be written: it is read-only")
    return target.with_name(f".tropverify-{secrets.token_hex(6)}.tmp")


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
