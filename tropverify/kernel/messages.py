"""The little that the kernel says while it works. It loads no numerical library."""

import logging
from collections.abc import Callable
from contextvars import ContextVar

logger = logging.getLogger("tropverify")


watcher: ContextVar[Callable[[str], None] | None] = ContextVar("watcher", default=None)
"""It is told of every step, and may end the work by raising."""


def step(message: str) -> None:
    """Name the work that starts now. The command line shows it as a status line."""
    if watch := watcher.get():
        watch(message)
    logger.info(message)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
