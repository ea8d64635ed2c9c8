"""A child process that runs the jobs its parent sends, and ends when its parent does."""

import os
import pickle
import queue
import sys
import threading
from typing import Any, BinaryIO

from tropverify.batch.jobs import execute
from tropverify.kernel.messages import logger


def main() -> None:
    # Keep the channel apart from anything that a library may print.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    logger.disabled = True
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, jobs), daemon=True).start()
    answer: Any = "ready"
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = execute(jobs.get())


def _listen(channel: BinaryIO, jobs: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            jobs.put(pickle.load(channel))  # from the parent's pipe, never from a file
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
