"""Long computations say what they are doing through the ``tropverify`` logger."""

import ctypes
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial, wraps
from numbers import Real
from typing import ParamSpec, TypeVar, cast

from tropverify.errors import InputError, TimedOut
from tropverify.kernel.messages import logger, waited, watcher

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SECONDS_WORTH_A_NOTICE = 5
_SECONDS_OF_SILENCE, _LONGEST_SILENCE = 10.0, 120  # the waits double, so a long run says little
_GRACE = 0.5  # seconds past the timeout, in which the work may still end at a step of its own

_has_a_deadline = ContextVar("has_a_deadline", default=False)


def notice(message: str) -> None:
    """Say something that the user should see even without a status line."""
    logger.warning(message)


@contextmanager
def quiet() -> Iterator[None]:
    """Hide the steps of many small computations, so that the caller's own count shows."""
    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)


def announce(work: str, seconds: float, more: str = "") -> None:
    """Give notice of work that is expected to take long."""
    if seconds > _SECONDS_WORTH_A_NOTICE:
        notice(f"{work} will take about {duration(seconds)}{more}")


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"


class _TimeIsUp(BaseException):
    """No `Exception`, so that no fallback takes it for an engine's refusal."""


def has_a_deadline() -> bool:
    return _has_a_deadline.get()


@contextmanager
def watched(timeout: float | None = None) -> Iterator[None]:
    """Work that says now and then what it is doing, and ends when the timeout has passed."""
    is_number = isinstance(timeout, Real) and not isinstance(timeout, bool)
    if timeout is not None and not (is_number and timeout > 0):
        raise InputError(f"timeout must be a positive number of seconds; got {timeout!r}")
    started, doing = time.monotonic() - waited.get(), "preparing"
    outer, ended = watcher.get(), threading.Event()

    def watch(message: str) -> None:
        nonlocal doing
        if outer:
            outer(message)
        if timeout is not None and time.monotonic() - started > timeout:
            raise _TimeIsUp
        doing = f"at this step: {message}"

    def speak() -> None:
        wait = _SECONDS_OF_SILENCE
        while not ended.wait(wait):
            notice(f"after {duration(time.monotonic() - started)}, still {doing}")
            wait = min(2 * wait, _LONGEST_SILENCE)

    if outer is None and not logger.isEnabledFor(logging.INFO):
        threading.Thread(target=speak, daemon=True).start()
    token = watcher.set(watch)
    try:
        with nullcontext() if timeout is None else _interrupted_at(started + timeout + _GRACE):
            yield
    except _TimeIsUp:
        if timeout is None or time.monotonic() - started <= timeout:
            raise  # it is that of a call around this one
        raise TimedOut(
            f"the timeout of {float(timeout):g} seconds has passed, while {doing}"
        ) from None
    finally:
        ended.set()
        watcher.reset(token)


@contextmanager
def _interrupted_at(deadline: float) -> Iterator[None]:
    """Raise `_TimeIsUp` in this thread, as Ctrl-C would raise its error, between any two steps."""
    interrupt = partial(
        ctypes.pythonapi.PyThreadState_SetAsyncExc, ctypes.c_ulong(threading.get_ident())
    )
    ended, turn = threading.Event(), threading.Lock()

    def wait() -> None:
        if not ended.wait(min(deadline - time.monotonic(), threading.TIMEOUT_MAX)):
            with turn:
                if not ended.is_set():
                    interrupt(ctypes.py_object(_TimeIsUp))

    token = _has_a_deadline.set(True)
    try:
        threading.Thread(target=wait, daemon=True).start()
        yield
    finally:
        _has_a_deadline.reset(token)
        with turn:
            ended.set()


def timed(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The call is `watched`, with its own keyword ``timeout`` if it has one."""

    @wraps(function)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with watched(cast(float | None, options.get("timeout"))):
            return function(*arguments, **options)

    return run
