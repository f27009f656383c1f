"""Removing the rows that tie only a few stages, by merging those stages into one.

A rule such as "as many pumps as valves" makes the Lagrangian bound weak, and adds a dimension to the dynamic
programme. Once the two stages are one, whose options are the pairs that meet the rule, it costs nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Ints, segment_max, segment_min, starts_of
from relmilp.search.knapsack.knapsack import Knapsack

_MOST_COMBINATIONS = 20_000


@dataclass(frozen=True, eq=False)
class Merged:
    """A knapsack with some of its stages merged, and the way back to the original options."""

    knapsack: Knapsack
    #: The original options of the stages that were left alone. They come first.
    alone: Ints
    #: For each merged stage, a row for each of its options, with the original options that it stands for.
    groups: list[Ints]

    def original(self, choice: Ints) -> Ints:
        """The original knapsack's choice for a choice in the merged one."""
        first_group = self.knapsack.stage_count - len(self.groups)
        places = (choice - self.knapsack.start[:-1])[first_group:]
        of_groups = [group[place] for group, place in zip(self.groups, places.tolist(), strict=True)]
        return np.sort(np.concatenate([self.alone[choice[:first_group]], *of_groups]))


def merged(knapsack: Knapsack) -> Merged | None:
    """The same problem without the rows that merging can remove. None if one of them proves that no choice fits."""
    start = knapsack.start
    # Each merged group is held under its first stage.
    leader = np.arange(knapsack.stage_count)
    groups: dict[int, Ints] = {}
    sizes = np.diff(start)
    rows_left = []
    for row, (weights, capacity) in enumerate(zip(knapsack.weights, knapsack.capacity, strict=True)):
        least = segment_min(weights, start)
        leaders = np.unique(leader[segment_max(weights, start) > least]).tolist()
        if np.log(sizes[leaders]).sum() > math.log(_MOST_COMBINATIONS):
            rows_left.append(row)
            continue
        is_tied = np.isin(leader, leaders)
        combinations = np.zeros((1, 0), np.int64)
        for stage in leaders:
            options = groups.pop(stage, np.arange(start[stage], start[stage + 1])[:, None])
            repeated = np.repeat(combinations, len(options), axis=0)
            combinations = np.hstack([repeated, np.tile(options, (len(combinations), 1))])
        combinations = combinations[weights[combinations].sum(axis=1) + least[~is_tied].sum() <= capacity]
        if not len(combinations):
            return None
        if leaders:
            leader[is_tied] = leaders[0]
            groups[leaders[0]] = combinations
            sizes[leaders[0]] = len(combinations)

    is_alone = ~np.isin(leader, list(groups))
    alone = np.flatnonzero(is_alone[knapsack.stage])
    amounts = np.vstack([knapsack.cost, knapsack.weights[rows_left]])
    amounts = np.hstack([amounts[:, alone], *(amounts[:, group].sum(axis=2) for group in groups.values())])
    new_start = starts_of(np.append(sizes[is_alone], sizes[list(groups)]))
    smaller = Knapsack(new_start, amounts[0], amounts[1:], knapsack.capacity[rows_left])
    return Merged(smaller, alone, list(groups.values()))
