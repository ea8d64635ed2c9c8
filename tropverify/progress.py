"""Long computations say what they are doing through the ``tropverify`` logger."""

import logging

logger = logging.getLogger("tropverify")


def step(message: str) -> None:
    """Name the work that starts now. The command line shows it as a status line."""
    logger.info(message)


def notice(message: str) -> None:
    """Say something that the user should see even without a status line."""
    logger.warning(message)
