"""Where the discs of a wide region are proved: here, on local processes, or on a Dask cluster."""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property
from typing import Any, Generic, TypeVar

from threadpoolctl import threadpool_limits

from tropverify.engines.child import Child
from tropverify.engines.task import Task
from tropverify.errors import CertificationError, InputError, TropverifyError
from tropverify.kernel.messages import counted, step

SECONDS_TO_CONNECT = 10

Job = TypeVar("Job")
Answered = TypeVar("Answered")

_DASK_LOGGERS = ("distributed", "distributed.client")
# A Dask worker has threads, and FLINT one precision. The caller may hold the package's own lock.
_one_at_a_time = threading.Lock()


class DiscWorkers(ExitStack, Generic[Job, Answered]):
    """They start with the first call that has several jobs, and each gets ``function`` once."""

    def __init__(self, function: Callable[[Job], Answered], task: Task) -> None:
        super().__init__()
        self._function, self._task = function, task
        self.are_several = task.scheduler is not None or (task.jobs or 1) > 1

    def map(self, jobs: list[Job]) -> list[Answered]:
        if not self.are_several or len(jobs) == 1:
            return list(map(self._function, jobs))
        futures = list(map(self._submit, jobs))
        try:
            while pending := sum(not future.done() for future in futures):
                step(f"sparse: waiting for {counted(pending, 'disc')}")
                time.sleep(0.05)
            return [future.result() for future in futures]
        except (TropverifyError, MemoryError):
            raise
        except Exception as error:  # any of Dask's ways to lose a worker
            raise CertificationError(f"a worker failed: {type(error).__name__}: {error}") from None
        finally:
            for future in futures:
                future.cancel()

    @cached_property
    def _submit(self) -> Callable[[Job], "Future[Answered]"]:
        if self._task.scheduler is not None:
            client = self.enter_context(dask_client(self._task.scheduler))
            (sent,) = client.scatter([deque([self._function])], hash=False)
            return lambda job: client.submit(_on_one_thread, job, sent, pure=False)
        threads = self.enter_context(ThreadPoolExecutor(self._task.jobs))
        idle: queue.SimpleQueue[Child[Answered]] = queue.SimpleQueue()
        for _ in range(self._task.jobs or 1):
            idle.put(self.enter_context(closing(Child(self._function, one_thread=True))))

        def run(job: Job) -> Answered:
            with ExitStack() as stack:
                stack.callback(idle.put, child := idle.get())
                return child(job)

        return lambda job: threads.submit(run, job)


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


def _on_one_thread(job: Job, sent: deque[Callable[[Job], object]]) -> object:
    with _one_at_a_time, threadpool_limits(1):
        return sent[0](job)
