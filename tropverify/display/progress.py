"""Long computations say what they are doing through the ``tropverify`` logger."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from tropverify.kernel.messages import logger

_SECONDS_WORTH_A_NOTICE = 5


def notice(message: str) -> None:
    """Say something that the user should see even without a status line."""
    logger.warning(message)


@contextmanager
def quiet() -> Iterator[None]:
    """Hide the steps of many small computations, so that the caller's own count shows."""
    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)


def announce(work: str, seconds: float, more: str = "") -> None:
    """Give notice of work that is expected to take long."""
    if seconds > _SECONDS_WORTH_A_NOTICE:
        notice(f"{work} will take about {duration(seconds)}{more}")


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
