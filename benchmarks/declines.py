"""How often the sparse engine declines a planted problem that float64 can solve, and why."""

import re
import sys
import time
import warnings
from collections import Counter
from itertools import count, islice

from threadpoolctl import threadpool_limits

import tropverify as tv
from benchmarks.harness import table
from benchmarks.planted import DIGITS, planted

PROBLEMS, SECONDS = 1000, 30


@threadpool_limits.wrap(1)
def run() -> None:
    warnings.simplefilter("ignore")  # a proof with a reach warns, and is an answer
    drawn = ((seed, planted(seed)) for seed in count())
    solved = ((seed, problem, problem.computed()) for seed, problem in drawn)
    usable = (each for each in solved if each[2] is not None)
    causes, seeds, times = Counter[tuple[str, str]](), dict[tuple[str, str], str](), []
    for seed, problem, values in islice(usable, PROBLEMS):
        start, options = time.perf_counter(), {"engine": "sparse", "timeout": SECONDS}
        try:
            report = tv.verify(problem.matrices, values, DIGITS, **options, **problem.claim)
            cause = None if report.passed else "WRONG: a right list has failed"
        except tv.CertificationError as error:
            cause = re.sub(
                r"^the sparse engine has no proof: |near \S+, |; .*|, while .*", "", str(error)
            )
        times.append(time.perf_counter() - start)
        if cause:
            print(f"seed {seed}, {problem.name}: {cause}", file=sys.stderr)
            causes[key := (problem.name, cause)] += 1
            seeds[key] = f"{seeds.get(key, '')} {seed}"
    rows = [[*key, number, seeds[key]] for key, number in causes.most_common()]
    median = sorted(times)[PROBLEMS // 2]
    title = f"{causes.total()} of {PROBLEMS} declined; the median took {median:.2g} s"
    table(title, ["problem", "cause", "count", "seeds"], rows)
