"""Say what long work needs before it starts, and refuse it at once if the memory is not there."""

import sys
from contextlib import suppress
from pathlib import Path

from tropverify.display import progress
from tropverify.errors import NotEnoughMemory

_WORTH_A_LOOK = 2**28
_CONTAINER = Path("/sys/fs/cgroup")


def announce(work: str, seconds: float, memory: float, advice: str = "") -> None:
    """``memory`` is in bytes. Both figures are rough, and for one core."""
    if memory < _WORTH_A_LOOK:
        progress.announce(work, seconds)
        return
    require(work, seconds, memory, advice)
    progress.announce(work, seconds, f" and {_gigabytes(memory)} of memory")


def require(work: str, seconds: float, memory: float, advice: str = "") -> None:
    if memory >= _WORTH_A_LOOK and memory > (free := available_memory()):
        raise NotEnoughMemory(
            f"{work} needs about {progress.duration(seconds)} and {_gigabytes(memory)} of memory, "
            f"and {_gigabytes(free)} is free{advice}"
        )


def available_memory() -> float:
    """The least of what the machine, this process's limit and its container allow."""
    import psutil

    limits = [psutil.virtual_memory().available + psutil.swap_memory().free]
    used = psutil.Process().memory_info()
    if sys.platform == "linux":
        import resource

        ceiling = resource.getrlimit(resource.RLIMIT_AS)[0]
        if ceiling != resource.RLIM_INFINITY:
            limits.append(ceiling - used.vms)
    with suppress(OSError, ValueError):
        limits.append(int((_CONTAINER / "memory.max").read_text()) - used.rss)
    return float(max(min(limits), 0))


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:.1f} GB"
