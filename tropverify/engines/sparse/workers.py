"""Where the discs of a wide region are proved: here, on local processes, or on a Dask cluster."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

from threadpoolctl import threadpool_limits

from tropverify.engines.sparse.subspace import Goal
from tropverify.engines.task import Task
from tropverify.errors import CertificationError, InputError, TropverifyError
from tropverify.kernel.messages import counted, step

SECONDS_TO_CONNECT = 10

Answered = TypeVar("Answered")

_DASK_LOGGERS = ("distributed", "distributed.client")
# A Dask worker has threads, and FLINT one precision. The caller may hold the package's own lock.
_one_at_a_time = threading.Lock()
# In a local worker: the function, with its problem, that every job calls.
_resident: list[Callable[[Goal], object]] = []


class DiscWorkers(ExitStack, Generic[Answered]):
    """They start with the first call that has several goals, and each gets ``function`` once."""

    def __init__(self, function: Callable[[Goal], Answered], task: Task) -> None:
        super().__init__()
        self._function, self._task = function, task
        self.are_several = task.scheduler is not None or (task.jobs or 1) > 1

    def map(self, goals: list[Goal]) -> list[Answered]:
        if not self.are_several or len(goals) == 1:
            return list(map(self._function, goals))
        futures = list(map(self._submit, goals))
        try:
            while pending := sum(not future.done() for future in futures):
                step(f"sparse: waiting for {counted(pending, 'disc')}")
                time.sleep(0.05)
            return [future.result() for future in futures]
        except (TropverifyError, MemoryError):
            raise
        except Exception as error:  # a dead process, or any of Dask's ways to lose a worker
            raise CertificationError(f"a worker failed: {type(error).__name__}: {error}") from None
        finally:
            for future in futures:
                future.cancel()

    @cached_property
    def _submit(self) -> Callable[[Goal], "Future[Answered]"]:
        if self._task.scheduler is not None:
            client = self.enter_context(dask_client(self._task.scheduler))
            (sent,) = client.scatter([deque([self._function])], hash=False)
            return lambda goal: client.submit(_on_one_thread, goal, sent, pure=False)
        # loky's workers do not run the caller's script again, and take lambdas.
        from joblib.externals.loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(self._task.jobs, initializer=_keep, initargs=(self._function,))
        self.callback(pool.shutdown, kill_workers=True)
        return partial(pool.submit, _on_one_thread)


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: run pip install distributed (the extra "tropverify[dask]")'
        ) from None
    with ExitStack() as stack:
        for own in map(logging.getLogger, _DASK_LOGGERS):  # we say it in one line ourselves
            stack.callback(own.setLevel, own.level)
            own.setLevel(logging.CRITICAL)
        try:
            client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            yield client
        finally:
            with suppress(Exception):  # tidying must not hide why the run ended
                client.close(timeout=SECONDS_TO_CONNECT)


def _keep(function: Callable[[Goal], object]) -> None:
    _resident.append(function)


def _on_one_thread(goal: Goal, sent: Sequence[Callable[[Goal], object]] = ()) -> object:
    with _one_at_a_time, threadpool_limits(1):
        return (sent or _resident)[0](goal)
