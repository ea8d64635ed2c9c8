"""Put one spectrum together from several runs, without losing or doubling an eigenvalue."""

from dataclasses import fields

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.solvers.qz.runs import Run

_LEAST_GAP_BITS = 2e-3
_COST_OF_A_CUT = 1.0


def merge(runs: list[Run], wanted: slice) -> Run:
    """The ``wanted`` positions in the order of moduli, each from one run, losing the fewest bits.

    The choice passes from one run to another only in a gap of moduli that both see after the same
    number of eigenvalues. Equal moduli therefore come from one run.
    """
    choice = _cheapest_path(runs, wanted)

    def gather(name: str) -> Array:
        merged = np.array(getattr(runs[0], name)[..., wanted])
        for index, run in enumerate(runs[1:], start=1):
            merged[..., choice == index] = getattr(run, name)[..., wanted][..., choice == index]
        return merged

    return Run(*(gather(field.name) for field in fields(Run)))


def _cheapest_path(runs: list[Run], wanted: slice) -> Array:
    costs = np.array([run.lost_bits[wanted] for run in runs]).T
    choice = np.zeros(len(costs), dtype=int)
    if len(runs) == 1 or not len(costs):
        return choice
    moduli = np.clip([run.log2_moduli[wanted] for run in runs], -2000, 2000).T
    doubts = np.minimum([8 * run.errors[wanted].clip(max=1) for run in runs], 0.5).T
    staying = np.eye(len(runs), dtype=bool)
    totals, sources = costs[0], []
    for i in range(1, len(costs)):
        gaps = np.minimum.outer(moduli[i], moduli[i]) - np.maximum.outer(
            moduli[i - 1], moduli[i - 1]
        )
        may_cut = gaps > _LEAST_GAP_BITS + np.add.outer(doubts[i - 1], doubts[i])
        options = totals[:, None] + np.where(staying, 0, np.where(may_cut, _COST_OF_A_CUT, np.inf))
        sources.append(options.argmin(axis=0))
        totals = options.min(axis=0) + costs[i]
    choice[-1] = totals.argmin()
    for i in range(len(costs) - 1, 0, -1):
        choice[i - 1] = sources[i - 1][choice[i]]
    return choice
