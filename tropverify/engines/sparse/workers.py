"""Where the discs of a wide region are proved: here, on local processes, or on a Dask cluster."""

import logging
import multiprocessing
import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from tropverify.engines.task import Task
from tropverify.errors import CertificationError, InputError, TropverifyError

SECONDS_TO_CONNECT = 10

# A Dask worker has threads, and FLINT one precision. The caller may hold the package's own lock.
_one_at_a_time = threading.Lock()


class DiscWorkers(ExitStack):
    """They start with the first call that has more than one job."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self._task = task
        self._executor: Any = None
        self.are_several = task.scheduler is not None or (task.jobs or 1) > 1

    def map(self, function: Callable[[Any], Any], jobs: list[Any]) -> Iterator[Any]:
        if not self.are_several or len(jobs) == 1:
            yield from map(function, jobs)
            return
        self._executor = self._executor or self._started()
        futures = [self._executor.submit(_with_one_thread, function, job) for job in jobs]
        try:
            for future in futures:
                yield future.result()
        except (TropverifyError, MemoryError):
            raise
        except Exception as error:  # a dead process, or any of Dask's ways to lose a worker
            raise CertificationError(f"a worker failed: {type(error).__name__}: {error}") from None
        finally:
            for future in futures:
                future.cancel()

    def _started(self) -> Any:
        if self._task.scheduler is not None:
            client = dask_client(self._task.scheduler)
            self.callback(close_quietly, client)
            return client.get_executor(pure=False)
        try:
            pickle.dumps(self._task.factorize)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise InputError(
                "with jobs, factorize must be a function at the top level of a module"
            ) from None
        # A forked child would inherit BLAS's threads in whatever state they are.
        return self.enter_context(
            ProcessPoolExecutor(self._task.jobs, multiprocessing.get_context("spawn"))
        )


def dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: run pip install distributed (the extra "tropverify[dask]")'
        ) from None
    for name in ("distributed", "distributed.client"):  # we say it in one line ourselves
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def close_quietly(client: Any) -> None:
    with suppress(Exception):  # tidying must not hide why the run ended
        client.close(timeout=SECONDS_TO_CONNECT)


def _with_one_thread(function: Callable[[Any], Any], job: Any) -> Any:
    with _one_at_a_time, threadpool_limits(1):
        return function(job)
