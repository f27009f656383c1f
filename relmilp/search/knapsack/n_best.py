"""List the N best designs of a series system, dominated ones included, with exact totals where floats are in doubt.

This is the expanding core with the N-th best design in place of the incumbent. Dominance would lose designs that belong
in the list, so for N above 1 a state counts as dominated only when N others use the same resources and have no more
loss. With N = 1 it is the exact search that `minimise.py` falls back on.

A 0-1 solver lists them one by one instead: solve, forbid that design with one more row, and solve again.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from relmilp.common.arrays import Floats, Ints, nondominated, segment_max
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import BOUND_ROUNDING, TIE
from relmilp.common.tuning import TUNING
from relmilp.model.question import MEASURE_GOAL, UNTIL_OPTIMAL, Objective, Question, SignedResource, StoppingCriterion
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.core import Core, core_threshold, first_core_size, restrict
from relmilp.search.knapsack.dynamic_programme import DominanceFilter, sweep
from relmilp.search.knapsack.expanding_core import ExpandingCore, RejectedError
from relmilp.search.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.search.knapsack.lagrangian import price_options
from relmilp.search.knapsack.reduced_cost_fixing import fixing_gap
from relmilp.search.options.capacities import capacities, fits_exactly
from relmilp.search.options.exact_totals import ExactTotals
from relmilp.search.options.option_table import OptionTable

MAX_LISTED_STATES = 1_000_000
#: Each design adds a row, and so slows the next search.
MOST_ONE_BY_ONE = 100
_MOST_REJECTED = 100


class TooManyDesignsError(Exception):
    """There are too many designs to list within the limits on memory and work."""


@dataclass(frozen=True)
class RankedChoices:
    """The best designs that were found, one in each row, cheapest first. No other design costs less than `bound`."""

    choices: Ints
    bound: float
    finished: bool


@dataclass(frozen=True)
class BestChoices:
    """Lists the `count` best designs by the first objective. Exact decimals decide near a limit or a tie."""

    table: OptionTable
    question: Question
    count: int
    deadline: Deadline
    stopping: StoppingCriterion = UNTIL_OPTIMAL
    widest: int = MAX_LISTED_STATES

    def search(self, known: Ints | None = None, at_once: bool = False) -> RankedChoices:
        """Return the best designs, starting from the `known` design if there is one.

        It sweeps a core, and then widens the core or the sweep, whichever may have left out a wanted design. That ends,
        since both have a largest size. `at_once` starts with both at their largest.
        """
        full = as_knapsack(self.table, self.question)
        best = np.zeros((0, full.stage_count), np.int64) if known is None else known[None]
        dearest = float(segment_max(full.cost, full.start).sum())
        limit = min(full.ceiling, dearest + TIE * abs(dearest) + self._margin(dearest))
        outer = restrict(full, None, min(limit, self._ceiling(best)), dominance=False)
        if outer is None:
            return RankedChoices(best, math.inf, True)
        if not outer.knapsack.stage_count:
            return RankedChoices(self._best_of(best, self._if_it_fits(outer.settled)), math.inf, True)
        lagrangian = price_options(outer.knapsack, self.deadline)
        bound = outer.offset + lagrangian.bound
        size = len(full.cost) if at_once else first_core_size(outer)
        width = self.widest if at_once else min(max(2 * self.count, TUNING.first_ranking_width), self.widest)
        while True:
            ceiling = min(limit, self._ceiling(best))
            kept = lagrangian.reduced <= core_threshold(lagrangian, size, fixing_gap(ceiling, bound))
            headroom = ceiling - outer.offset + BOUND_ROUNDING * abs(ceiling)
            core = restrict(outer.knapsack, kept, headroom, dominance=False)
            missed = math.inf
            if core:
                multipliers = lagrangian.multipliers[core.rows]
                more, missed = self._sweep(core.within(outer), full.signed_resources, multipliers, width)
                best = self._best_of(best, more)
            if missed == -math.inf:
                return RankedChoices(best, bound, False)
            # A design that was left out is outside the core, or was dropped by the sweep because it was too narrow.
            ceiling = min(limit, self._ceiling(best))
            outside = bound + lagrangian.reduced.min(where=~kept, initial=np.inf)
            if min(missed, outside) > ceiling or min(missed, outside) == math.inf:
                return RankedChoices(best, ceiling, True)
            if outside <= ceiling:
                size *= 3
            if missed <= ceiling:
                width = min(width * 8, self.widest)

    @property
    def _objective_resource(self) -> SignedResource:
        """The signed resource of the objective. An objective with a penalty is compared in floats, like a loss."""
        objective = self.question.objectives[0]
        return objective.signed_resource if objective.is_exact else Objective().signed_resource

    def _margin(self, cost: float) -> float:
        """Return the most by which rounding can have changed this value of the objective."""
        objective = self.question.objectives[0]
        return float(self.table.rounding(objective.signed_resource).margin(cost)) if objective.is_exact else 0.0

    def _ceiling(self, best: Ints) -> float:
        """Return the most that a design may cost and still take a place in the list."""
        if len(best) < self.count:
            return math.inf
        objective = self.question.objectives[0]
        return self.table.ceiling_after(objective, float(self.table.cost(objective)[best[-1]].sum()), self.stopping)

    def _sweep(
        self, core: Core, signed_resources: tuple[SignedResource, ...], multipliers: Floats, width: int
    ) -> tuple[Ints, float]:
        """Return the core's best designs, and the least cost of any that the sweep left out (-inf if it gave up)."""
        if not core.knapsack.stage_count:
            return self._if_it_fits(core.settled), math.inf
        rows = [self._objective_resource, *(signed_resources[row] for row in core.rows)]
        exact_totals = ExactTotals(self.table, self.question, self._resources_needing_decimals(core), core.settled)
        dominance = _RankingFilter(self.count, rows, exact_totals, core.origin, self.deadline)
        part = core.knapsack
        swept = sweep(part, multipliers, part.ceiling, width, self.deadline, dominance, give_up=width >= self.widest)
        best = np.argsort(dominance.costs, kind="stable")[: self.count] if swept.states.size else np.zeros(0, np.int64)
        return core.expand(swept.backpointers.choices(best)), core.offset + swept.missed

    def _resources_needing_decimals(self, core: Core) -> list[SignedResource]:
        """Return the signed resources that are inexact in floats, and are the objective or may break their limit."""
        limits = {
            capacity.signed_resource: capacity.amount for capacity in capacities(self.table.resources, self.question)
        }
        doubtful = []
        for name, sign in self.question.signed_resources:
            use = self.table.use[name]
            margin = self.table.rounding((name, sign)).margin
            most = segment_max(sign * use[core.origin], core.knapsack.start).sum() + sign * use[core.settled].sum()
            is_objective = (name, sign) == self._objective_resource
            if margin(most) and (is_objective or most + margin(most) > limits.get((name, sign), math.inf)):
                doubtful.append((name, sign))
        return doubtful

    def _if_it_fits(self, choice: Ints) -> Ints:
        """Return the choice as a one-row array if it meets every limit exactly, and otherwise an array with no rows."""
        choices = choice[None]
        for name, sign in self.question.signed_resources:
            totals = sign * self.table.use[name][choices].sum(axis=1)
            exact_of = partial(self.table.exact_totals, name, choices)
            choices = choices[fits_exactly(self.table, self.question, (name, sign), totals, exact_of)]
        return choices

    def _best_of(self, best: Ints, more: Ints) -> Ints:
        """Merge two arrays of choices, and return the `count` cheapest distinct ones in order."""
        choices = np.unique(np.vstack([best, more]), axis=0)
        objective = self.question.objectives[0]
        costs = self.table.cost(objective)[choices].sum(axis=1)
        if objective.is_exact:
            costs = self.table.in_exact_order([objective.signed_resource], costs[None], choices.__getitem__)[0]
        return np.asarray(choices[np.argsort(costs, kind="stable")[: self.count]])


class _RankingFilter(DominanceFilter):
    """The dominance filter for a ranking, which keeps every state that could be among the `count` best.

    `rows` names each row of the states. The rows that `exact_totals` follows are compared in decimals.
    """

    def __init__(
        self, count: int, rows: list[SignedResource], exact_totals: ExactTotals, origin: Ints, deadline: Deadline
    ) -> None:
        super().__init__(deadline)
        self._count = count
        self._exact_totals = exact_totals
        self._origin = origin
        self._plain = [
            row for row, signed_resource in enumerate(rows) if signed_resource not in exact_totals.signed_resources
        ]
        compared = [*(rows[row] for row in self._plain), *exact_totals.signed_resources]
        self._is_loss = np.array([name == MEASURE_GOAL for name, _ in compared])
        self._cost_row = compared.index(rows[0])
        #: For the states that were kept last: numbers that are in the same order as their exact costs.
        self.costs = self._grown_costs = np.zeros(1)

    def survivors(self, states: Floats, parents: Ints, options: Ints, are_complete: bool) -> Ints:
        options = self._origin[options]
        criteria = np.vstack([states[self._plain], self._exact_totals.criteria(parents, options)])
        self._grown_costs = criteria[self._cost_row]
        if are_complete:
            fitting = np.flatnonzero(self._exact_totals.fit(parents, options))
            return fitting[np.argsort(self._grown_costs[fitting], kind="stable")[: self._count]]
        return nondominated(criteria, self.deadline) if self._count == 1 else self._best_of_each_kind(criteria)

    def keep(self, kept: Ints, parents: Ints, options: Ints) -> None:
        self._exact_totals.advance(parents[kept], self._origin[options[kept]])
        self.costs = self._grown_costs[kept]

    def _best_of_each_kind(self, criteria: Floats) -> Ints:
        """Return the states to keep: of those that differ in loss alone, only the `count` most reliable."""
        count = self._count
        resources = criteria[~self._is_loss]
        # A cheap fingerprint shows whether any kind can be over its share.
        fingerprints = np.sort(np.sqrt(np.arange(2, 2 + len(resources))) @ resources)
        if not (fingerprints[count:] == fingerprints[:-count]).any():
            return np.arange(criteria.shape[1])
        by_kind_then_loss = np.lexsort([*criteria[self._is_loss], *resources])
        kinds = resources[:, by_kind_then_loss]
        # A state is among the best of its kind if the one `count` places before it is of another.
        is_among_the_best = np.append(np.ones(count, np.bool_), (kinds[:, count:] != kinds[:, :-count]).any(axis=0))
        return by_kind_then_loss[is_among_the_best]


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
