"""`min_digits="auto"` passes SciPy's honest output, and catches it once it is spoiled.

Run this file as a script for the tallies of a longer run.
"""

import sys
from collections import Counter

import numpy as np
import pytest

from tests.verdict import honest

CHANGES = ("moved", "lost", "doubled", "swapped")


def tally_of(family, seeds):
    """Also returns the reports of honest output that failed, and the longest first line."""
    tally, wronged, longest = Counter(), [], ""
    for seed in seeds:
        case = honest.solved(family, seed)
        if case is None or not honest.is_backward_stable(case):
            tally["not stable"] += 1
            continue
        reports = {"honest": case.verified()}
        changes = honest.spoiled(case, reports["honest"], np.random.default_rng(seed))
        reports |= {name: case.verified(**change) for name, change in changes.items()}
        for name, report in reports.items():
            tally.update([name] + [f"{name} passed"] * report.passed)
            longest = max(longest, repr(report).partition("\n")[0], key=len)
        if reports["moved"].passed and honest.is_still_stable(case, changes["moved"]["values"]):
            tally["still stable"] += 1
        wronged += [] if reports["honest"].passed else [(seed, reports["honest"])]
    return tally, wronged, longest


@pytest.mark.parametrize("family", honest.FAMILIES)
def test_honest_output_passes_and_spoiled_output_does_not(family):
    tally, wronged, longest = tally_of(family, range(30))
    assert wronged == []
    assert min(tally[name] for name in ("honest", "moved", "doubled", "swapped")) >= 15
    assert tally["moved passed"] - tally["still stable"] <= 0.02 * tally["moved"]
    assert all(tally[f"{name} passed"] <= 0.02 * tally[name] for name in CHANGES[1:])
    assert len(longest) <= 140


if __name__ == "__main__":
    for family in honest.FAMILIES:
        tally, wronged, longest = tally_of(family, range(*map(int, sys.argv[1:])))
        caught = [
            f"{name} {tally[name] - tally[f'{name} passed']}/{tally[name]}"
            for name in (*CHANGES, "nudged")
        ]
        print(
            f"{family.__name__}: {tally['honest passed']}/{tally['honest']} pass, and "
            f"{tally['not stable']} were not stable; caught {', '.join(caught)}; "
            f"{tally['still stable']} moved ones were still backward stable; "
            f"longest line {len(longest)}; wronged {[seed for seed, _ in wronged]}",
            flush=True,
        )
