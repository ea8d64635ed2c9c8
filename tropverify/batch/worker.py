"""A child process that runs the jobs its parent sends, and ends when its parent does."""

import pickle
from typing import Any

from tropverify.batch.jobs import execute
from tropverify.engines.child import pipes_to_the_parent
from tropverify.kernel.messages import logger


def main() -> None:
    jobs, answers = pipes_to_the_parent()
    logger.disabled = True
    answer: Any = "ready"
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = execute(jobs.get())


if __name__ == "__main__":
    main()
