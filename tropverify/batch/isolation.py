"""Run a job in a child process, where it can be timed out and where a crash harms no other.

A local thread and a Dask worker both call `run_isolated`. Each child has one BLAS thread, so that
jobs neither fight for cores nor depend on how many there are.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from tropverify.batch.jobs import CRASHED, TIMED_OUT, Job, record_of
from tropverify.formats.saved.documents import Document

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_lock = threading.Lock()
_idle: list["_Child"] = []
_busy: set["_Child"] = set()


class _Child:
    def __init__(self) -> None:
        settings = dict.fromkeys(_THREAD_VARIABLES, "1")
        settings["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", "tropverify.batch.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings,
            start_new_session=True,  # Ctrl-C is for the parent, which then ends its children
        )
        self.timed_out = self._ready = False

    def run(self, job: Job, timeout: float | None) -> Document:
        if not self._ready:  # starting up does not count towards the time-out
            self._ready = pickle.load(self.process.stdout) == "ready"
        timer = threading.Timer(timeout or 0, self._time_out)
        if timeout:
            timer.start()
        try:
            pickle.dump(job, self.process.stdin)
            self.process.stdin.flush()
            return dict(pickle.load(self.process.stdout))
        finally:
            timer.cancel()
            if timeout:
                timer.join()

    def close(self) -> None:
        self.process.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                pipe.close()
        self.process.wait()

    def _time_out(self) -> None:
        self.timed_out = True
        self.process.kill()


def run_isolated(job: Job, timeout: float | None) -> Document:
    child = _take_child()
    try:
        record = child.run(job, timeout)
    except (EOFError, OSError, pickle.UnpicklingError):
        child.close()
        if child.timed_out:
            record = record_of(job, TIMED_OUT, message=f"no result within {timeout:g} seconds")
        else:
            message = f"the worker process died with the status {child.process.returncode}"
            record = record_of(job, CRASHED, message=message)
    with _lock:
        _busy.discard(child)
        _idle.append(child)
    return record


def close_idle() -> None:
    with _lock:
        while _idle:
            _idle.pop().close()


def kill_busy() -> None:
    with _lock:
        for child in _busy:
            child.process.kill()


def _take_child() -> _Child:
    with _lock:
        while _idle and (_idle[-1].timed_out or _idle[-1].process.poll() is not None):
            _idle.pop().close()
        child = _idle.pop() if _idle else _Child()
        _busy.add(child)
        return child
