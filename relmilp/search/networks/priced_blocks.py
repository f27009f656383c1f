"""Reduced-cost fixing for blocks, applied while their designs are listed, so that the lists stay short.

The prices come from a first solution on a few options of each stage. Any prices give a true Lagrangian bound.
"""

import math
from collections.abc import Callable

import numpy as np

from relmilp.common.arrays import Floats, nondominated, segment_min
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.common.tuning import TUNING
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.knapsack.core import best_multipliers
from relmilp.search.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.search.knapsack.lagrangian import LagrangianBound
from relmilp.search.networks.blocks import combinations_in, in_series, tied_groups
from relmilp.search.networks.listing import Budget
from relmilp.search.options.option_table import NoDesignError, Options, OptionTable


def series_table(
    system: System,
    question: Question,
    options: Options,
    worst_wanted: Callable[[OptionTable], float],
    prune: bool,
    deadline: Deadline,
) -> OptionTable:
    """A table that holds every design as good as the ones wanted.

    `worst_wanted` gives the first objective, in ticks, that some table can already achieve. A
    block's design whose priced resources alone exceed the block's priced optimum by more than the
    gap to that value is in no better system, and is never built.
    """
    groups = tied_groups(system, question)
    keep_all = 0 if prune else math.inf
    if all(combinations_in(options, group) <= TUNING.small_block for group in groups):
        return in_series(system, question, options, deadline, keep_all)
    try:
        coarse = as_knapsack(in_series(system, question, _thinned(options, groups, question), deadline), question)
    except NoDesignError:
        return in_series(system, question, options, deadline, keep_all)
    multipliers = best_multipliers(coarse, deadline)
    first = question.objectives[0]
    by_signed_resource = dict(zip(coarse.signed_resources, multipliers, strict=True))
    resource_multipliers = np.array(
        [
            (signed_resource == first.signed_resource) + by_signed_resource.get(signed_resource, 0.0)
            for signed_resource in question.signed_resources
        ]
    )

    cancelling = resource_multipliers @ np.array(
        [options.rounding(signed_resource).cancelling for signed_resource in question.signed_resources]
    )

    def block_optima(knapsack: Knapsack) -> Floats:
        return segment_min(knapsack.cost + multipliers @ knapsack.weights, knapsack.start)[-len(groups) :]

    def within(amounts: Floats) -> OptionTable:
        budgets = [
            Budget(resource_multipliers, amount + LOOSE_ROUNDING * (abs(amount) + cancelling)) for amount in amounts
        ]
        return in_series(system, question, options, deadline, keep_all, budgets)

    # The coarse optima are upper bounds, so this table has the true ones, and the bound from it holds.
    table = within(block_optima(coarse))
    knapsack = as_knapsack(table, question)
    needed = block_optima(knapsack) + max(
        min(worst_wanted(table), knapsack.ceiling) - LagrangianBound.at(knapsack, multipliers).bound, 0
    )
    return table if (needed <= block_optima(coarse)).all() else within(needed)


def _thinned(options: Options, groups: list[list[int]], question: Question) -> Options:
    """A few nondominated options for each tied stage, closer together at the cheap end."""
    kept = np.ones(len(options.loss), dtype=np.bool_)
    criteria = options.criteria(question.signed_resources)
    for group in groups:
        count = max(2, int(TUNING.coarse_block ** (1 / len(group))))
        for stage in group:
            own = np.arange(options.start[stage], options.start[stage + 1])
            kept[own] = False
            own = own[nondominated(criteria[:, own])]
            own = own[np.argsort(-options.loss[own])]
            kept[own[np.ceil(np.linspace(0, 1, count) ** 2 * (len(own) - 1)).astype(np.int64)]] = True
    return options.take(np.flatnonzero(kept))
