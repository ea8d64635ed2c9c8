"""Run a job in a child process, where it can be timed out and where a crash harms no other.

A local thread and a Dask worker both call `run_isolated`. Each child has one BLAS thread, so that
jobs neither fight for cores nor depend on how many there are.
"""

import pickle
import subprocess
import threading
from typing import Any

from tropverify.batch.jobs import CRASHED, TIMED_OUT, Job, record_of
from tropverify.engines.child import ONE_THREAD, end_process, python_process
from tropverify.formats.saved.documents import Document

_lock = threading.Lock()
_idle: list["_Child"] = []
_busy: dict["_Child", str] = {}
_abandoned: set[str] = set()


class _Child:
    def __init__(self) -> None:
        self.process: Any = python_process(
            "tropverify.batch.worker",
            ONE_THREAD,
            # Ctrl-C is for the parent, which then ends its children.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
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
        end_process(self.process)

    def _time_out(self) -> None:
        self.timed_out = True
        self.process.kill()


def run_isolated(job: Job, timeout: float | None, run: str) -> Document:
    """``run`` names the run that the job belongs to, since a cluster can serve several."""
    child = _take_child(run)
    if child is None:
        return record_of(job, CRASHED, message="its run has ended")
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
        del _busy[child]
        if run in _abandoned:
            child.close()
        else:
            _idle.append(child)
    return record


def end_run(run: str) -> None:
    """Kill the run's jobs, refuse those that are still queued, and close the idle children."""
    with _lock:
        _abandoned.add(run)
        for child, owner in _busy.items():
            if owner == run:
                child.process.kill()
        while _idle:
            _idle.pop().close()


def _take_child(run: str) -> _Child | None:
    with _lock:
        if run in _abandoned:
            return None
        while _idle and (_idle[-1].timed_out or _idle[-1].process.poll() is not None):
            _idle.pop().close()
        child = _idle.pop() if _idle else _Child()
        _busy[child] = run
        return child
