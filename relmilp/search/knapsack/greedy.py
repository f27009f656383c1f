"""A greedy heuristic for the first incumbent. It proves nothing, but a good incumbent makes the core small."""

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.search.knapsack.knapsack import Knapsack
from relmilp.search.knapsack.lagrangian import LagrangianBound

_CANDIDATES = 3000
_ROUNDS = 40


def greedy_design(knapsack: Knapsack, lagrangian: LagrangianBound) -> Ints | None:
    """Return a feasible choice found greedily, or None if the heuristic finds none.

    It starts from the options with no reduced cost, makes the cheapest changes until the design fits, and then uses the
    capacity that is left.
    """
    count = min(knapsack.stage_count + _CANDIDATES, len(knapsack.cost)) - 1
    moves = np.flatnonzero(lagrangian.reduced <= np.partition(lagrangian.reduced, count)[count])
    moves = moves[np.bincount(knapsack.stage[moves])[knapsack.stage[moves]] > 1]
    stage = knapsack.stage[moves]
    choice = lagrangian.cheapest.copy()
    scale = knapsack.row_scales[:, None]
    for _ in range(_ROUNDS):
        over = knapsack.overflow(choice)[:, None] / scale
        change = (knapsack.weights[:, moves] - knapsack.weights[:, choice[stage]]) / scale
        if (over > 0).any():
            gain = np.maximum(over, 0).sum() - np.maximum(over + change, 0).sum(axis=0)
            order = _best_of_each_stage(lagrangian.reduced[moves], gain, stage)
            left = np.maximum(over + np.cumsum(change[:, order], axis=1), 0).sum(axis=0)
            taken = order[: left.argmin() + 1] if len(order) else order
        else:
            gain = (knapsack.cost[choice[stage]] - knapsack.cost[moves]) * (over + change <= 0).all(axis=0)
            order = _best_of_each_stage(lagrangian.reduced[moves], gain, stage)
            fits = (over + np.cumsum(change[:, order], axis=1) <= 0).all(axis=0)
            taken = order[np.logical_and.accumulate(fits)]
        if not len(taken):
            break
        choice[stage[taken]] = moves[taken]
    return None if (knapsack.overflow(choice) > 0).any() else choice


def _best_of_each_stage(reduced: Floats, gain: Floats, stage: Ints) -> Ints:
    """Return each stage's best move that gains something, in order of reduced cost for each unit gained."""
    useful = np.flatnonzero(gain > 0)
    with np.errstate(over="ignore"):
        order = useful[np.argsort(reduced[useful] / gain[useful], kind="stable")]
    return order[np.sort(np.unique(stage[order], return_index=True)[1])]
