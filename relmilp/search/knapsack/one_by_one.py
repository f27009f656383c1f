"""The N best designs by a 0-1 solver: solve, cut that design off with one more row, and solve again."""

import math
from collections.abc import Callable

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.model.question import UNTIL_OPTIMAL
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.best_choices import RankedChoices
from relmilp.search.knapsack.expanding_core import ExpandingCore, RejectedError
from relmilp.search.knapsack.knapsack import Knapsack

#: Each design adds a row, and so slows the next search.
MOST_ONE_BY_ONE = 100
_MOST_REJECTED = 100


def best_one_by_one(
    knapsack: Knapsack, count: int, strategy: CoreStrategy, accept: Callable[[Ints], bool], deadline: Deadline
) -> RankedChoices:
    """Dominance stays safe: it counts the added rows, so no option gives way to one that those may forbid."""
    found: list[Ints] = []
    bound = -math.inf
    for _ in range(count + _MOST_REJECTED):
        try:
            outcome = ExpandingCore(knapsack, strategy, UNTIL_OPTIMAL, accept, None, deadline).run()
        except RejectedError as rejected:
            knapsack = knapsack.excluding(rejected.choice)
            continue
        if not outcome.finished:
            break
        bound = outcome.bound
        if outcome.choice is not None:
            found.append(outcome.choice)
            knapsack = knapsack.excluding(outcome.choice)
        if outcome.choice is None or len(found) == count:
            return RankedChoices(np.array(found, np.int64).reshape(len(found), knapsack.stage_count), bound, True)
    return RankedChoices(np.array(found, np.int64).reshape(len(found), knapsack.stage_count), bound, False)
