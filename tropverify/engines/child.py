"""Work in another process, which can be ended at any moment. LAPACK and FLINT cannot."""

import ctypes
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any, BinaryIO, Generic, TypeVar

from tropverify.display import progress
from tropverify.errors import CertificationError
from tropverify.kernel.messages import logger, step

Returned = TypeVar("Returned")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_WORTH_A_PROCESS = 1.0  # expected seconds; starting one takes about as long
_PR_SET_PDEATHSIG = 1


def needs_a_child(seconds: float) -> bool:
    """Whether there is a timeout, and work that is expected to take so long could overrun it."""
    return progress.has_a_deadline() and seconds >= _WORTH_A_PROCESS


def within_the_timeout(work: Callable[[], Returned], seconds: float) -> Returned:
    if not needs_a_child(seconds):
        return work()
    with closing(Child(work)) as child:
        return child()


def python_process(module: str, settings: dict[str, str], **options: Any) -> Any:
    """It runs the module, finds the packages that we find, and talks through its two pipes."""
    settings = settings | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    command = [sys.executable, "-P", "-m", module]
    return subprocess.Popen(command, env=os.environ | settings, **pipes, **options)


def end_process(process: Any) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            pipe.close()


def pipes_to_the_parent() -> tuple["queue.SimpleQueue[Any]", BinaryIO]:
    """In the child: what the parent sends, and where to answer. The child ends with that pipe."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # keeps the channel apart from anything that a library may print
    return _received(sys.stdin.buffer, lambda _: os._exit(0)), answers


class Child(Generic[Returned]):
    """It gets ``function`` once. A call runs it there, and repeats here all that it says."""

    def __init__(self, function: Callable[..., Returned], *, one_thread: bool = False) -> None:
        from joblib import wrap_non_picklable_objects  # a user's solver may be a lambda

        self._unsent = [wrap_non_picklable_objects(function, keep_wrapper=False)]
        self._process = python_process(__name__, ONE_THREAD if one_thread else {})
        self._said = _received(self._process.stdout, lambda said: said.put(("died", None)))

    def __call__(self, *arguments: object) -> Returned:
        with suppress(BrokenPipeError):
            for request in (*self._unsent, arguments):
                pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
        self._unsent = []
        while True:
            try:
                kind, content = self._said.get(timeout=0.1)  # a timeout can end only short waits
            except queue.Empty:
                continue
            if kind == "result":
                return content  # type: ignore[no-any-return]
            if kind == "died":
                self._said.put((kind, content))
                content = CertificationError(
                    f"a worker died with the status {self._process.wait()}"
                )
            if kind in ("died", "error"):
                raise content
            _REPEAT[kind](content)

    def close(self) -> None:
        end_process(self._process)


_REPEAT: dict[str, Any] = {"step": step, "notice": progress.notice, "warning": warnings.warn}


def _received(
    pipe: BinaryIO, at_the_end: Callable[["queue.SimpleQueue[Any]"], object]
) -> "queue.SimpleQueue[Any]":
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(Exception):  # the other side has gone, perhaps within a message
            while True:
                messages.put(pickle.load(pipe))  # from our own process, never from a file
        at_the_end(messages)

    threading.Thread(target=listen, daemon=True).start()
    return messages


def _serve() -> None:
    # Neither Ctrl-C nor the parent's death may have to wait for LAPACK to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    requests, answers = pipes_to_the_parent()

    def say(kind: str, content: object) -> None:
        answers.write(pickle.dumps((kind, content)))
        answers.flush()

    def pass_on(record: logging.LogRecord) -> bool:
        say("notice" if record.levelno > logging.INFO else "step", record.getMessage())
        return False

    logger.setLevel(logging.INFO)
    logger.addFilter(pass_on)
    warnings.showwarning = lambda message, *_, **__: say("warning", message)
    function = requests.get()
    while True:
        try:
            say("result", function(*requests.get()))
        except Exception as error:
            say("error", error)


if __name__ == "__main__":
    _serve()
