"""The little that the kernel says while it works. It loads no numerical library."""

# See "The kernel's boundary" in docs/proofs.md.
import logging
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from itertools import groupby

_MOST_RUNS = 12

logger = logging.getLogger("tropverify")


watcher: ContextVar[Callable[[str], None] | None] = ContextVar("watcher", default=None)
"""It is told of every step, and may end the work by raising."""

waited: ContextVar[float] = ContextVar("waited", default=0.0)
"""The seconds that the present call has waited for its turn, which count towards its timeout."""


def step(message: str) -> None:
    """Name the work that starts now. The command line shows it as a status line."""
    if watch := watcher.get():
        watch(message)
    logger.info(message)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def positions_text(positions: Iterable[int]) -> str:
    """From 1, with runs joined, as in "#1 to #6 and #9"."""
    ordered, parts = sorted(positions), []
    for _, pairs in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0]):
        run = [f"#{position + 1}" for _, position in pairs]
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    if len(parts) > _MOST_RUNS:
        parts = [*parts[:_MOST_RUNS], f"others, {len(ordered)} in all"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
