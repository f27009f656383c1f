"""Shortlist the stock levels of a series whose stages have hundreds of levels each.

The table starts as a sample of each row's levels. Between two neighbours in the sample lies a *stretch* of levels that
have not been evaluated. None of them has less loss than the neighbour above, since one more unit is never worse, and
none uses less of a resource than its least over the stretch. That bounds their priced cost, and needs no convexity,
which a fill rate lacks.

Once there is an incumbent, `knapsack/reduced_cost_fixing.py` can rule out a whole stretch by that bound. Every other
stretch is split, until none is left. The sample and the multipliers affect speed alone.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, segment_min
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError
from relmilp.model.question import Objective, StoppingCriterion
from relmilp.model.verification import Verified
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.core import best_multipliers
from relmilp.search.knapsack.dynamic_programme import NARROW_PASSES
from relmilp.search.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.search.knapsack.minimise import minimise
from relmilp.search.knapsack.reduced_cost_fixing import ListingBound
from relmilp.search.options.build import MAX_OPTIONS, admissible, options_at, sampled_options
from relmilp.search.options.option_table import Options
from relmilp.search.options.scope import Scope
from relmilp.search.options.unit_ranges import ENDLESS, coupled_stages
from relmilp.search.options.verifier import Verifier, relative_gap, search_cost
from relmilp.search.search_result import SearchResult

# Below either of these, listing every level is quicker.
_MANY_LEVELS = 50_000
_MANY_FOR_EACH_ROW = 40
_FIRST_SAMPLE = 12
_MOST_REPRICINGS = 30
_ROUGH_GAP = 1e-7


class CutShortError(OutOfTimeError):
    """Time ran out before the table was complete. `result` has the best design and the gap by then."""

    def __init__(self, result: SearchResult) -> None:
        super().__init__()
        self.result = result


def has_many_stock_levels(scope: Scope) -> bool:
    """Whether `shortlist_stock_levels` can handle the scope, and is quicker than listing every level."""
    system = scope.system
    parts = scope.system.parts
    levels = scope.ranges.last - scope.ranges.first + 1
    if levels.sum() <= max(_MANY_LEVELS, _MANY_FOR_EACH_ROW * len(parts)) or levels.max() > ENDLESS:
        return False
    is_series = not system.structure.networks and not coupled_stages(system, scope.question).any()
    is_sampled_whole = levels <= 2
    return is_series and not parts.mixes.any() and bool((parts.is_monotone | is_sampled_whole).all())


def shortlist_stock_levels(scope: Scope, stopping: StoppingCriterion, deadline: Deadline) -> Options:
    """Return a reduced option table that still holds every design that is optimal in the first objective.

    Raises CutShortError at the time limit.
    """
    return _Refinement(scope, stopping, deadline).run()


@dataclass(frozen=True)
class _Stretches:
    """Runs of stock levels that have not been evaluated: `first` to `last` of each `row`."""

    row: Ints
    first: Ints
    last: Ints
    #: No level in the stretch has a lower reduced cost than this, measured from its stage's best in the table.
    reduced_cost: Floats
    #: The Lagrangian bound over the table and the stretches together, which holds for the whole scope.
    bound: ListingBound

    @property
    def may_undercut(self) -> Flags:
        """Which stretches may hold a level with a lower priced cost than any in the table. NaN counts as one."""
        return ~(self.reduced_cost >= 0)


class _Refinement:
    """Grows a sample of the stock levels until it holds every level that can be optimal."""

    def __init__(self, scope: Scope, stopping: StoppingCriterion, deadline: Deadline) -> None:
        # The incumbent need be no nearer to the optimum than the answer.
        self._rough = StoppingCriterion(max(stopping.gap, _ROUGH_GAP))
        self._system = scope.system
        self._question = scope.question
        self._deadline = deadline
        self._table = sampled_options(scope.system, scope.question, scope.ranges, _FIRST_SAMPLE)
        self._bound = -math.inf
        self._incumbent: Verified | None = None

    def run(self) -> Options:
        try:
            multipliers = self._stable_multipliers()
            self._find_incumbent(self._deadline.share(1 / 2))
            self._split_until_all_are_ruled_out(multipliers)
        except OutOfTimeError:
            if self._incumbent is None:
                self._find_incumbent(self._deadline)
            raise CutShortError(self._result_so_far()) from None
        return admissible(self._system, self._table)

    def _stable_multipliers(self) -> Floats:
        """Return the table's best multipliers, splitting stretches until none may undercut the table at those."""
        for _ in range(_MOST_REPRICINGS):
            multipliers = best_multipliers(as_knapsack(self._table, self._question), self._deadline)
            stretches = self._stretches(multipliers)
            if not self._split(stretches, stretches.may_undercut):
                break
        return multipliers

    def _find_incumbent(self, deadline: Deadline) -> None:
        table = admissible(self._system, self._table)
        verifier = Verifier(self._system, table)
        method = CoreStrategy(NARROW_PASSES[:1])
        accept = verifier.acceptor(self._question)
        choice = minimise(table, self._question, method, self._rough, accept, None, deadline).choice
        self._incumbent = None if choice is None else verifier.verified(choice)

    def _split_until_all_are_ruled_out(self, multipliers: Floats) -> None:
        knapsack = as_knapsack(self._table, self._question)
        if self._incumbent is not None:
            ceiling = search_cost(self._system, self._question.objectives[0], self._incumbent)
        elif self._is_plainly_infeasible(knapsack):
            return
        else:
            ceiling = knapsack.ceiling
        while True:
            stretches = self._stretches(multipliers)
            # Stretches that may undercut the table come first. Without them, the gap is as small as it gets.
            if (stretches.reduced_cost < 0).any():
                wanted = stretches.may_undercut
            else:
                wanted = stretches.bound.keeps(stretches.reduced_cost, ceiling)
            if not self._split(stretches, wanted):
                return

    def _is_plainly_infeasible(self, knapsack: Knapsack) -> bool:
        """Whether the target or a linear limit is broken even with every stage at its least.

        The sample has both ends of every range, so it has the least loss, and the least use of a linear resource.
        """
        is_broken = segment_min(knapsack.weights, knapsack.start).sum(axis=1) > knapsack.capacity
        names = [name for (name, _), broken in zip(knapsack.signed_resources, is_broken, strict=True) if broken]
        return any(Objective(name).is_loss or not self._system.resources[name].curves for name in names)

    def _stretches(self, multipliers: Floats) -> _Stretches:
        """Return the stretches between the table's levels, with a lower bound on each one's reduced cost."""
        table = self._table
        knapsack = as_knapsack(self._table, self._question)
        below = np.flatnonzero((table.row[1:] == table.row[:-1]) & (np.diff(table.units) > 1))
        row = table.row[below]
        first = table.units[below] + 1
        last = table.units[below + 1] - 1

        def least(objective: Objective) -> Floats:
            if objective.is_loss:
                return table.loss[below + 1]
            resource = self._system.resources[objective.name]
            use = resource.least(row, first, last.astype(np.float64), objective.sign)
            return use + resource.in_ticks(objective.loss_cost) * least(Objective())

        priced = least(self._question.objectives[0]).copy()
        for signed_resource, multiplier in zip(knapsack.signed_resources, multipliers.tolist(), strict=True):
            if multiplier:
                priced += multiplier * least(Objective(*signed_resource))
        stage = table.stage[below]
        of_table = ListingBound.of(knapsack, multipliers)
        stage_minima = of_table.stage_minima.copy()
        np.minimum.at(stage_minima, stage, priced)
        bound = replace(of_table, stage_minima=stage_minima)
        self._bound = max(self._bound, bound.value)
        return _Stretches(row, first, last, priced - of_table.stage_minima[stage], bound)

    def _split(self, stretches: _Stretches, wanted: Flags) -> bool:
        """Add the middle level of each wanted stretch to the table. Return False if none is wanted."""
        if not wanted.any():
            return False
        table = self._table
        if len(table.row) + wanted.sum() > MAX_OPTIONS:
            raise InputError(
                f"The search needs more than its limit of {MAX_OPTIONS:,} options. Set max_units or max_spares.",
                "too-large",
            )
        middles = (stretches.first + stretches.last)[wanted] // 2
        more = options_at(self._system, self._question, stretches.row[wanted], middles, self._deadline)
        row = np.append(table.row, more.row)
        units = np.append(table.units, more.units)
        order = np.lexsort([units, row, self._system.parts.stage[row]])
        self._table = replace(
            table,
            start=table.start + more.start,
            loss=np.append(table.loss, more.loss)[order],
            use={name: np.append(amounts, more.use[name])[order] for name, amounts in table.use.items()},
            units=units[order],
            row=row[order],
        )
        return True

    def _result_so_far(self) -> SearchResult:
        if self._incumbent is None:
            return SearchResult(None, proved=False)
        gap = relative_gap(self._system, self._question.objectives[0], self._incumbent, self._bound)
        return SearchResult(self._incumbent, proved=False, gap=gap)
