"""Test a demand estimate: plan the stock on the first two thirds of a history, and replay the last third.

The plan is the cheapest that meets the user's targets, from empty shelves, since today's stock has seen the later
periods. Under budgets, the target is whatever the tightest of them reaches.

The plan is found by Everett's Lagrange multiplier method on a sample of the levels: at a multiplier on the loss, each
part takes the level whose priced total is least, and the multiplier is bisected. That is near the optimum and far
quicker, and no proof rests on it.

Everett, "Generalized Lagrange Multiplier Method for Solving Problems of Optimum Allocation of Resources".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Floats, Ints, widening_steps
from relmilp.common.bisection import bisect_multiplier
from relmilp.common.deadline import Deadline
from relmilp.model.demand.history import DemandHistory, Trial
from relmilp.model.demand.replay import Outcome, Replay
from relmilp.model.measures import AVAILABILITY, NO_SHORTAGE, Measure
from relmilp.model.part_data import PartData
from relmilp.model.stages.probability.level_table import MOST_LEVELS, LevelTable, levels_needed
from relmilp.model.stages.probability.pipeline import Pipeline
from relmilp.model.stages.stocked import availability_loss, mean_lead_time, order_quantities, tabulated_figure

# A replay has too few shortages to test a share above 99%, so a higher target is tried at that.
_LEAST_TRIED_LOSS = 0.01
# On thin stock a wider spread raises the chance of no shortage, and so the promise. A lower chance is tried at a half.
_MOST_TRIED_SHORTAGE_LOSS = math.log(2)
# The tables end where the chance of more is exp(-depth): far beyond any level that such a target asks for.
_DEPTH = 11
_SAMPLED_LEVELS = 96
# The logarithm of the multiplier lies within this of 0.
_LARGEST_LOG_MULTIPLIER = 100.0
_HALVINGS = 20


class Budget(NamedTuple):
    """A limit on spending for new stock. Stock that is already owned does not count against it."""

    unit_cost: Floats
    amount: float


@dataclass(frozen=True)
class Planning:
    """The parts, costs, target and budgets from which the calibration plans stock. Arrays have an entry per part."""

    parts: PartData
    measure: Measure
    unit_cost: Floats
    #: The most loss of the system. Infinite where there is no target.
    max_loss: float
    #: The tightest of these, if there are any, takes the place of `unit_cost` and `max_loss`.
    budgets: tuple[Budget, ...] = ()


class Trials:
    """Runs hold-out trials of one demand history and one question, at any factor on the variance-to-mean ratios."""

    def __init__(self, history: DemandHistory, planning: Planning, deadline: Deadline) -> None:
        self._history = history
        self._planning = planning
        self._deadline = deadline
        self._replayed = history.usual_hold_out
        self._known = history.first(len(history) - self._replayed)
        self._lead_hours = mean_lead_time(planning.parts)
        self._lots = order_quantities(planning.parts)
        self._rows = np.arange(len(planning.parts))
        self._replay = Replay(history, self._replayed, self._lead_hours, self._lots)
        self._plans: dict[float, tuple[Ints, float]] = {}

    def at(self, factor: float, left_out: tuple[int, ...] = ()) -> Trial:
        """Return the promised and the achieved loss at this factor. The `left_out` parts do not count in the replay."""
        outcome, promised = self._replayed_at(factor)
        achieved = outcome.without(left_out).losses(self._planning.parts, self._planning.measure).sum()
        return Trial(factor, len(self._known), self._replayed, promised, float(achieved))

    def worst_parts(self, factor: float) -> list[int]:
        """Return all the parts in order of their loss in the replay at this factor, the greatest first."""
        losses = self._replayed_at(factor)[0].losses(self._planning.parts, self._planning.measure)
        return list(np.argsort(-losses, kind="stable").tolist())

    def has_surged(self, part: int) -> bool:
        """Whether the part's mean demand, or its peak in a period, at least doubled in the replayed periods."""
        before = self._known.used[part]
        after = self._history.used[part, len(before) :]
        return bool(after.any() and (after.mean() >= 2 * before.mean() or after.max() >= 2 * before.max()))

    def is_within_the_limit(self, factor: float) -> bool:
        """Whether the real plan's tables of stock levels would be small enough to build at this factor."""
        return bool(levels_needed(self._pipelines(self._history, factor), self._lots).sum() <= MOST_LEVELS)

    def _pipelines(self, history: DemandHistory, factor: float) -> Pipeline:
        """Return the distribution of each part's demand during its lead time."""
        return Pipeline(history.rate * self._lead_hours, history.ratio_times(factor) - 1)

    def _replayed_at(self, factor: float) -> tuple[Outcome, float]:
        """Return the outcome of replaying the plan at this factor, and the loss that the plan promised."""
        if factor not in self._plans:
            self._deadline.check()
            self._plans[factor] = self._plan(factor)
        spares, promised = self._plans[factor]
        return self._replay.of(spares), promised

    def _plan(self, factor: float) -> tuple[Ints, float]:
        """Return each part's planned stock level, and the loss that the plan promises."""
        planning = self._planning
        levels, part_loss = self._sampled_levels(factor)
        loss = part_loss
        if planning.measure.weighs_by_demand:
            loss = part_loss * (self._known.rate / self._known.rate.sum())[:, None]
        is_allowed = part_loss <= self._testable_target(planning.parts.max_own_loss, part_loss[:, -1])[:, None]

        def cost_of(units: Ints, unit_cost: Floats) -> Floats:
            return np.where(is_allowed, unit_cost[:, None] * units, np.inf)

        def loss_within(budget: Budget) -> float:
            to_buy = cost_of(np.maximum(levels - planning.parts.stock[:, None], 0), budget.unit_cost)
            within, _ = _levels_around_threshold(to_buy, loss, lambda cost, _: cost > budget.amount)
            return float(loss[self._rows, within].sum())

        reached = [(loss_within(budget), budget.unit_cost) for budget in planning.budgets]
        max_loss, unit_cost = max(reached, key=lambda pair: pair[0], default=(planning.max_loss, planning.unit_cost))
        if planning.measure is NO_SHORTAGE and math.isfinite(max_loss):
            max_loss = min(max_loss, _MOST_TRIED_SHORTAGE_LOSS)
        target = self._testable_target(np.array(max_loss), loss[:, -1].sum())
        _, chosen = _levels_around_threshold(cost_of(levels, unit_cost), loss, lambda _, total: bool(total <= target))
        return levels[self._rows, chosen], float(loss[self._rows, chosen].sum())

    def _testable_target(self, max_loss: Floats, floor: Floats) -> Floats:
        """Return the target, loosened if it is too strict for a replay to test.

        `floor` is the loss that no amount of stock removes.
        """
        least_testable = _LEAST_TRIED_LOSS if self._planning.measure.is_a_share else 0.0
        return np.maximum(max_loss, floor + least_testable)

    def _sampled_levels(self, factor: float) -> tuple[Ints, Floats]:
        """Return a sample of each part's (a row's) stock levels, and the part's loss at each.

        The levels are no stock, one lot, and then ever wider steps.
        """
        measure = self._planning.measure
        table = LevelTable(tabulated_figure(measure), self._pipelines(self._known, factor), self._lots, _DEPTH)
        lot = self._lots[:, None]
        stocked = lot + widening_steps(table.sizes[:, None] - lot, _SAMPLED_LEVELS).astype(np.int64)
        levels = np.pad(stocked, ((0, 0), (1, 0)))
        rows = self._rows[:, None]
        figures = table.at(rows, levels)
        return levels, availability_loss(self._planning.parts, rows, figures) if measure is AVAILABILITY else figures


def _levels_around_threshold(cost: Floats, loss: Floats, is_ample: Callable[[float, float], bool]) -> tuple[Ints, Ints]:
    """Return each part's best level (a column) just before, and just after, a rising multiplier makes the plan ample.

    `is_ample` is given the plan's total cost and its total loss.
    """
    rows = np.arange(len(cost))

    def best_levels(multiplier: float) -> Ints:
        return np.asarray((cost + multiplier * loss).argmin(axis=1))

    def is_high_enough(multiplier: float) -> bool:
        chosen = best_levels(multiplier)
        return is_ample(cost[rows, chosen].sum(), loss[rows, chosen].sum())

    below, above = bisect_multiplier(is_high_enough, _LARGEST_LOG_MULTIPLIER, _HALVINGS)
    return best_levels(below), best_levels(above)
