"""The best N designs of a series, dominated ones included, by a dynamic programme that can work in decimals."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from relmilp.arrays import Floats, Ints, efficient, segment_max
from relmilp.clock import Clock
from relmilp.knapsack.core import Core, core_threshold, first_core_size, restrict
from relmilp.knapsack.knapsack import as_knapsack
from relmilp.knapsack.prices import price
from relmilp.knapsack.sweep import Sieve, sweep
from relmilp.options.capacities import capacities, fits_exactly
from relmilp.options.option_table import OptionTable
from relmilp.options.tally import Tally
from relmilp.system.question import RELIABILITY, THE_BEST, Aim, Question, Sense
from relmilp.tolerances import BOUND_ROUNDING, TIE

MAX_LISTED_STATES = 1_000_000
_FIRST_WIDTH = 1000


class TooManyDesignsError(Exception):
    pass


@dataclass(frozen=True)
class Listing:
    """One choice in each row, cheapest first. No design that is not listed costs less than `bound`."""

    choices: Ints
    bound: float
    finished: bool


@dataclass(frozen=True)
class BestChoices:
    """Lists the `count` best designs by the first objective. Within rounding of a limit or a tie, decimals decide."""

    table: OptionTable
    question: Question
    count: int
    clock: Clock
    aim: Aim = THE_BEST
    widest: int = MAX_LISTED_STATES

    def search(self, known: Ints | None = None, at_once: bool = False) -> Listing:
        """Sweeps a core, then widens the core or the sweep, whichever may have left out a design that is wanted.

        `found` always holds the best designs seen. It ends since both have a largest size. `at_once` starts there.
        """
        full = as_knapsack(self.table, self.question)
        found = np.zeros((0, full.stage_count), np.int64) if known is None else known[None]
        dearest = float(segment_max(full.cost, full.start).sum())
        limit = min(full.ceiling, dearest + TIE * abs(dearest) + self._margin(dearest))
        outer = restrict(full, None, min(limit, self._ceiling(found)), dominance=False)
        if outer is None or not outer.knapsack.stage_count:
            return Listing(self._best_of(found, self._if_it_fits(outer.settled)) if outer else found, math.inf, True)
        pricing = price(outer.knapsack, self.clock)
        least = outer.offset + pricing.bound
        size = len(full.cost) if at_once else first_core_size(outer)
        width = self.widest if at_once else min(max(2 * self.count, _FIRST_WIDTH), self.widest)
        while True:
            ceiling = min(limit, self._ceiling(found))
            most_reduced_cost = ceiling - least + BOUND_ROUNDING * abs(least)
            kept = pricing.reduced <= core_threshold(pricing, size, most_reduced_cost)
            headroom = ceiling - outer.offset + BOUND_ROUNDING * abs(ceiling)
            core = restrict(outer.knapsack, kept, headroom, dominance=False)
            missed = math.inf
            if core:
                more, missed = self._sweep(core.within(outer), full.senses, pricing.prices[core.rows], width)
                found = self._best_of(found, more)
            if missed == -math.inf:
                return Listing(found, least, False)
            # A design that was left out is outside the core, or was dropped by the sweep for want of width.
            ceiling = min(limit, self._ceiling(found))
            outside = least + pricing.reduced.min(where=~kept, initial=np.inf)
            if min(missed, outside) > ceiling or min(missed, outside) == math.inf:
                return Listing(found, ceiling, True)
            size *= 3 if outside <= ceiling else 1
            width = min(width * 8, self.widest) if missed <= ceiling else width

    def _margin(self, cost: float) -> float:
        objective = self.question.objectives[0]
        return 0.0 if objective.is_hazard else float(self.table.rounding(objective.sense).margin(cost))

    def _ceiling(self, found: Ints) -> float:
        """The most that a design may cost and still take a place in the list."""
        if len(found) < self.count:
            return math.inf
        objective = self.question.objectives[0]
        return self.table.ceiling_after(objective, float(self.table.cost(objective)[found[-1]].sum()), self.aim)

    def _sweep(self, core: Core, senses: tuple[Sense, ...], prices: Floats, width: int) -> tuple[Ints, float]:
        """The core's best designs, and the least cost of any that the sweep left out: -inf if it gave up."""
        if not core.knapsack.stage_count:
            return self._if_it_fits(core.settled), math.inf
        rows = [self.question.objectives[0].sense, *(senses[row] for row in core.rows)]
        tally = Tally(self.table, self.question, self._doubtful_senses(core), core.settled)
        sieve = _ListingSieve(self.count, rows, tally, core.origin, self.clock)
        part = core.knapsack
        swept = sweep(part, prices, part.ceiling, width, self.clock, sieve, give_up=width >= self.widest)
        best = np.argsort(sieve.costs, kind="stable")[: self.count] if swept.states.size else np.zeros(0, np.int64)
        return core.expand(swept.trail.choices(best)), core.offset + swept.missed

    def _doubtful_senses(self, core: Core) -> list[Sense]:
        """Those in which floats are not exact, and that are the objective or may break their limit."""
        limits = {capacity.sense: capacity.amount for capacity in capacities(self.table.resources, self.question)}
        doubtful = []
        for name, sign in self.question.senses:
            use, margin = self.table.use[name], self.table.rounding((name, sign)).margin
            most = segment_max(sign * use[core.origin], core.knapsack.start).sum() + sign * use[core.settled].sum()
            is_objective = (name, sign) == self.question.objectives[0].sense
            if margin(most) and (is_objective or most + margin(most) > limits.get((name, sign), math.inf)):
                doubtful.append((name, sign))
        return doubtful

    def _if_it_fits(self, choice: Ints) -> Ints:
        choices = choice[None]
        for name, sign in self.question.senses:
            totals = sign * self.table.use[name][choices].sum(axis=1)
            exact_of = partial(self.table.exact_totals, name, choices)
            choices = choices[fits_exactly(self.table, self.question, (name, sign), totals, exact_of)]
        return choices

    def _best_of(self, found: Ints, more: Ints) -> Ints:
        choices, objective = np.unique(np.vstack([found, more]), axis=0), self.question.objectives[0]
        costs = self.table.cost(objective)[choices].sum(axis=1)
        if not objective.is_hazard:
            costs = self.table.in_exact_order([objective.sense], costs[None], choices.__getitem__)[0]
        return np.asarray(choices[np.argsort(costs, kind="stable")[: self.count]])


class _ListingSieve(Sieve):
    """`rows` says what each row of the states is. Those that the tally follows are compared in decimals."""

    def __init__(self, count: int, rows: list[Sense], tally: Tally, origin: Ints, clock: Clock) -> None:
        super().__init__(clock)
        self._count, self._tally, self._origin = count, tally, origin
        self._plain = [row for row, sense in enumerate(rows) if sense not in tally.senses]
        compared = [*(rows[row] for row in self._plain), *tally.senses]
        self._is_hazard = np.array([name == RELIABILITY for name, _ in compared])
        self._cost_row = compared.index(rows[0])
        #: Of the states that were kept last, numbers that compare as their costs do.
        self.costs = self._grown_costs = np.zeros(1)

    def survivors(self, states: Floats, parents: Ints, options: Ints, are_complete: bool) -> Ints:
        options = self._origin[options]
        criteria = np.vstack([states[self._plain], self._tally.criteria(parents, options)])
        self._grown_costs = criteria[self._cost_row]
        if are_complete:
            fitting = np.flatnonzero(self._tally.fit(parents, options))
            return fitting[np.argsort(self._grown_costs[fitting], kind="stable")[: self._count]]
        return efficient(criteria, self.clock) if self._count == 1 else self._best_of_each_kind(criteria)

    def keep(self, kept: Ints, parents: Ints, options: Ints) -> None:
        self._tally.advance(parents[kept], self._origin[options[kept]])
        self.costs = self._grown_costs[kept]

    def _best_of_each_kind(self, criteria: Floats) -> Ints:
        """Of partial designs that differ in hazard alone, only the `count` most reliable are needed."""
        count, resources = self._count, criteria[~self._is_hazard]
        # A cheap fingerprint shows whether any kind can be over its share.
        fingerprints = np.sort(np.sqrt(np.arange(2, 2 + len(resources))) @ resources)
        if not (fingerprints[count:] == fingerprints[:-count]).any():
            return np.arange(criteria.shape[1])
        by_kind_then_hazard = np.lexsort([*criteria[self._is_hazard], *resources])
        kinds = resources[:, by_kind_then_hazard]
        # A state is among the best of its kind if the one `count` places before it is of another.
        is_among_the_best = np.append(np.ones(count, np.bool_), (kinds[:, count:] != kinds[:, :-count]).any(axis=0))
        return by_kind_then_hazard[is_among_the_best]
