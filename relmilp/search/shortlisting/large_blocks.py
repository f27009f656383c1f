"""Shortlist the designs of large blocks while they are listed, so that the lists stay short.

The rule is that of `knapsack/reduced_cost_fixing.py`, with each block as one stage. The multipliers come from a first
solution on a few options of each stage, and affect speed alone.
"""

import math
from collections.abc import Callable

import numpy as np

from relmilp.common.arrays import Floats, nondominated
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.common.tuning import TUNING
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.knapsack.core import best_multipliers
from relmilp.search.knapsack.knapsack import as_knapsack
from relmilp.search.knapsack.reduced_cost_fixing import ListingBound
from relmilp.search.networks.block_designs import Budget
from relmilp.search.networks.blocks import blocks_as_stages, combinations_in, tied_groups
from relmilp.search.options.option_table import NoDesignError, Options, OptionTable


def shortlist_blocks(
    system: System,
    question: Question,
    options: Options,
    ceiling_from: Callable[[OptionTable], float],
    prune: bool,
    deadline: Deadline,
) -> OptionTable:
    """Return the system as a series, with each block as one stage, keeping every design that is good enough.

    `ceiling_from` gives a value of the first objective, in ticks, that a table can already achieve. Every design that
    is at least as good is kept. `prune` drops dominated designs of a block too.

    A block design's priced resources are a lower bound on its priced cost, since its loss is never negative. So the
    fixing rule becomes a budget on them, and a design that is over it is never built.
    """
    groups = tied_groups(system, question)
    keep_all = 0 if prune else math.inf
    if all(combinations_in(options, group) <= TUNING.small_block for group in groups):
        return blocks_as_stages(system, question, options, deadline, keep_all)
    try:
        coarse = as_knapsack(
            blocks_as_stages(system, question, _thinned(options, groups, question), deadline), question
        )
    except NoDesignError:
        return blocks_as_stages(system, question, options, deadline, keep_all)
    multipliers = best_multipliers(coarse, deadline)
    objective = question.objectives[0]
    # In a priced cost, each resource counts by its limit's multiplier, and once more if it is the objective.
    factors = dict(zip(coarse.signed_resources, multipliers, strict=True))
    factors[objective.signed_resource] = factors.get(objective.signed_resource, 0.0) + 1
    resource_multipliers = np.array([factors.get(resource, 0.0) for resource in question.signed_resources])
    roundings = [options.rounding(resource) for resource in question.signed_resources]
    cancelling = resource_multipliers @ np.array([rounding.cancelling for rounding in roundings])

    def within(amounts: Floats) -> OptionTable:
        budgets = [
            Budget(resource_multipliers, amount + LOOSE_ROUNDING * (abs(amount) + cancelling)) for amount in amounts
        ]
        return blocks_as_stages(system, question, options, deadline, keep_all, budgets)

    # A block's least priced cost is at most the coarse one. So this table has the true least, and its bound is valid.
    blocks = slice(-len(groups), None)
    coarse_minima = ListingBound.of(coarse, multipliers).stage_minima[blocks]
    table = within(coarse_minima)
    knapsack = as_knapsack(table, question)
    bound = ListingBound.of(knapsack, multipliers)
    ceiling = min(ceiling_from(table), knapsack.ceiling)
    needed = bound.stage_minima[blocks] + max(bound.gap_to(ceiling), 0)
    return table if (needed <= coarse_minima).all() else within(needed)


def _thinned(options: Options, groups: list[list[int]], question: Question) -> Options:
    """Return the options with only a few nondominated ones in each tied stage, closer together at the cheap end."""
    kept = np.ones(len(options.loss), dtype=np.bool_)
    criteria = options.criteria(question.signed_resources)
    for group in groups:
        count = max(2, int(TUNING.coarse_block ** (1 / len(group))))
        for stage in group:
            of_stage = np.arange(options.start[stage], options.start[stage + 1])
            efficient = of_stage[nondominated(criteria[:, of_stage])]
            riskiest_first = efficient[np.argsort(-options.loss[efficient])]
            positions = np.ceil(np.linspace(0, 1, count) ** 2 * (len(efficient) - 1)).astype(np.int64)
            kept[of_stage] = False
            kept[riskiest_first[positions]] = True
    return options.take(np.flatnonzero(kept))
