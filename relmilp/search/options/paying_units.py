"""With no target, ending a row's range where no further unit can pay for itself.

Say that any number of units above n helps no limit, and costs more than n does by more than the price of all the loss
that is left to gain. Then a design with more than n is bettered by dropping to n, and has no target to miss by it.
A network's loss grows by no more than its stage's does, so this holds there too. No best design is lost.
"""

import math

import numpy as np

from relmilp.common.arrays import Flags, Ints
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.options.unit_ranges import SHORT, UnitRanges, coupled_stages, first_where

# A row whose units still pay this far out is left to the other rules.
_FURTHEST = 100_000


def with_only_units_that_pay(system: System, question: Question) -> System:
    """The system with tighter bounds on units, for a search that wants one best design and no list."""
    parts = system.parts
    objective = question.objectives[0]
    if objective.is_loss or math.isfinite(question.max_loss) or any(sign < 0 for _, sign in question.signed_resources):
        return system
    resource = system.resources[objective.name]
    multiplier = resource.in_ticks(objective.loss_cost or objective.shortfall_cost)

    def no_more_pay(rows: Ints, n: Ints) -> Flags:
        last = parts.highest[rows]
        loss = parts.loss(rows, n)
        is_an_option = np.isfinite(loss) & (loss <= parts.max_loss[rows]) & parts.is_on_offer(rows, n)
        is_an_option &= n >= parts.quantity[rows]
        most_gain = multiplier * np.maximum(np.where(is_an_option, loss, 0) - parts.loss_floor(rows, n), 0)
        use = resource.use(rows, n, strict=False)
        holds = is_an_option & (resource.least(rows, n + 1, last, 1) > use + most_gain + LOOSE_ROUNDING * np.abs(use))
        for name in question.limits:
            holds[holds] = system.resources[name].never_improves(rows[holds], n[holds], last[holds], 1)
        return np.asarray(holds)

    rows = UnitRanges.given(parts).longer_than(SHORT)
    rows = rows[~(parts.mixes | coupled_stages(system, question)[parts.stage])[rows]]
    if not resource.curves:
        rows = rows[resource.rate[rows] > 0]
    furthest = np.minimum(parts.highest[rows], parts.lowest[rows] + _FURTHEST)
    ends = first_where(no_more_pay, rows, parts.lowest[rows], furthest)
    highest = parts.highest.copy()
    highest[rows] = np.where(ends < furthest, ends, highest[rows])
    return system.with_bounds(parts.lowest, highest)
