"""Say what long work needs before it starts, and refuse it at once if the memory is not there."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from tropverify.display import progress
from tropverify.errors import NotEnoughMemory

_WORTH_A_LOOK = 2**28  # bytes; for less, reading the limits costs more than it could save
_CGROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# The folder, the files of the limit and of the use, and the prefix of the counts of cached files.
# The system gives that cache back on demand.
_VERSION_1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
_VERSION_2 = "", "memory.max", "memory.current", ""


def announce(work: str, seconds: float, memory: float, advice: str = "") -> None:
    """Give notice of work that takes about so many seconds on one core, and so many bytes."""
    if memory < _WORTH_A_LOOK:
        progress.announce(work, seconds)
        return
    check_memory(work, seconds, memory, advice)
    progress.announce(work, seconds, f" and {_gigabytes(memory)} of memory")


def check_memory(work: str, seconds: float, memory: float, advice: str = "") -> None:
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
    limits += _room_in_cgroups(used.rss)
    return float(max(min(limits), 0))


def _room_in_cgroups(own_use: int) -> Iterator[int]:
    """What is left in this process's group and in all above it, in either version of cgroups."""
    groups = ["0::/"]
    with suppress(OSError):
        groups += _OWN_GROUPS.read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in groups if line.count(":") > 1):
        if controllers and "memory" not in controllers.split(","):
            continue
        folder, limit, usage, cache = _VERSION_1 if controllers else _VERSION_2
        own = PurePosixPath(path.lstrip("/"))
        for group in (_CGROUPS / folder / part for part in (own, *own.parents)):
            used = 0
            with suppress(OSError, ValueError):
                used = int((group / usage).read_text())
                counts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                used -= sum(
                    int(counts.get(f"{cache}{age}_file", 0)) for age in ("active", "inactive")
                )
            with suppress(OSError, ValueError):  # not there, or "max"
                yield int((group / limit).read_text()) - max(used, own_use)


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:.1f} GB"
