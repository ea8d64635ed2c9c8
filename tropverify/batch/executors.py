"""Local threads or a Dask cluster, behind the standard ``Executor``."""

import os
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple

from tropverify.batch import isolation
from tropverify.display import progress
from tropverify.engines.workers import dask_client
from tropverify.errors import InputError


class Workers(NamedTuple):
    """``capacity`` is how many jobs can run at once, now. It raises if the workers are lost."""

    executor: Executor
    capacity: Callable[[], int]
    run: str


@contextmanager
def local_workers(jobs: int | None) -> Iterator[Workers]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = (cores or 1) if jobs is None else jobs
    executor, run = ThreadPoolExecutor(count), secrets.token_hex()
    try:
        yield Workers(executor, lambda: count, run)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        isolation.end_run(run)
        executor.shutdown()


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    def capacity() -> int:
        try:
            threads = sum(client.nthreads().values())
        except Exception:  # Dask raises several kinds once its connection is gone
            raise InputError(f"the scheduler at {address} was lost; run again to resume") from None
        if not threads:
            progress.notice(f"waiting for a worker to join {address}")
        return int(threads)

    run = secrets.token_hex()
    with dask_client(address) as client:
        try:
            yield Workers(client.get_executor(pure=False), capacity, run)
        finally:
            with suppress(Exception):  # tidying must not hide why the run ended
                client.run(isolation.end_run, run, on_error="ignore")
