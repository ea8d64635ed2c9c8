"""The little that the kernel says while it works. It loads no numerical library."""

import logging

logger = logging.getLogger("tropverify")


def step(message: str) -> None:
    """Name the work that starts now. The command line shows it as a status line."""
    logger.info(message)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
