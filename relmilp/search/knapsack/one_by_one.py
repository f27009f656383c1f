"""List the N best designs with a 0-1 solver: solve, forbid that design with one more row, and solve again."""

import math
from collections.abc import Callable

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.model.question import UNTIL_OPTIMAL
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.expanding_core import ExpandingCore, RejectedError
from relmilp.search.knapsack.knapsack import Knapsack
from relmilp.search.knapsack.n_best import RankedChoices

#: Each design adds a row, and so slows the next search.
MOST_ONE_BY_ONE = 100
_MOST_REJECTED = 100


def best_one_by_one(
    knapsack: Knapsack, count: int, strategy: CoreStrategy, accept: Callable[[Ints], bool], deadline: Deadline
) -> RankedChoices:
    """Return the `count` best designs, by solving repeatedly and forbidding each design that is found.

    Dominance is still safe: it counts the added rows, so no option is dropped in favour of one that they may forbid.
    """
    choices: list[Ints] = []
    bound = -math.inf
    finished = False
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
            choices.append(outcome.choice)
            knapsack = knapsack.excluding(outcome.choice)
        if outcome.choice is None or len(choices) == count:
            finished = True
            break
    return RankedChoices(np.array(choices, np.int64).reshape(len(choices), knapsack.stage_count), bound, finished)
