"""One lock around all that changes the process's state: FLINT's precision, the warning filters."""

# See "The kernel's boundary" in docs/proofs.md.
import os
import threading
import time
from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import ParamSpec, TypeVar

from flint import ctx

from tropverify.errors import TimedOut
from tropverify.kernel.messages import waited

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_BITS = 53
_OTHER = "a call in another thread ran"
_lock = threading.RLock()


def exclusive(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Calls from several threads take turns, and none depends on the caller's FLINT precision."""

    @wraps(function)
    def locked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        timeout, started, lock = options.get("timeout"), time.monotonic(), _lock
        seconds = float(timeout) if isinstance(timeout, Real) else -1
        if not lock.acquire(timeout=seconds if 0 < seconds < threading.TIMEOUT_MAX else -1):
            raise TimedOut(f"the timeout of {seconds:g} seconds has passed, while {_OTHER}")
        token = waited.set(time.monotonic() - started)
        try:
            with ctx.workprec(_BITS):
                return function(*arguments, **options)
        finally:
            lock.release()
            waited.reset(token)

    return locked


def _renew_lock() -> None:
    """The thread that held it does not exist in a forked child."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
