"""Keep two runs from sharing a results file. The lock is on a file beside it, which stays put."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from tropverify.errors import InputError
from tropverify.formats.saved.atomic import writing


class Lock:
    """The system frees it if the process dies, so a file that is left behind blocks nothing."""

    def __init__(self, results: Path) -> None:
        target = Path(os.path.realpath(results))
        self._path = target.with_name(f".{target.name}.lock")
        with writing(results):
            self._file = self._path.open("a+b")
        if not (_acquire(self._file) and self._is_still_there()):
            self._file.close()
            raise InputError(f"{results}: another run is writing to it")

    def release(self) -> None:
        if self._file.closed:
            return
        if sys.platform == "win32":  # it removes no open file
            self._file.close()
        with suppress(OSError):
            self._path.unlink()
        self._file.close()

    def _is_still_there(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._file.fileno()), self._path.stat())
        except OSError:
            return False


def _acquire(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # some network file systems have no locks
    return True
