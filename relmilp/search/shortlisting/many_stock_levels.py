"""A series whose stages have hundreds of stock levels each: list only the levels that can still win.

The table starts as a sample of each row's levels. Between two neighbours in the sample lies a *stretch* of levels that
have not been evaluated. None of them has less loss than the neighbour above, since one more unit is never worse, and
none uses less of a resource than its least over the stretch. That bounds their priced cost, and needs no convexity,
which a fill rate lacks.

At any prices, a design costs at least the Lagrangian bound plus its options' reduced costs. So once a design is known,
a stretch whose reduced cost takes the bound past that design's cost holds no level of a design as good. Every other
stretch is split, until none is left. The sample and the prices affect speed alone.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_min
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError
from relmilp.common.tolerances import LOOSE_ROUNDING, TINY
from relmilp.model.question import Objective, StoppingCriterion
from relmilp.model.verification import Verified
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.core import best_multipliers
from relmilp.search.knapsack.dynamic_programme import NARROW_PASSES
from relmilp.search.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.search.knapsack.minimise import minimise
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
    """Time ran out before the table was whole. `found` has the design and the gap that were known by then."""

    def __init__(self, found: SearchResult) -> None:
        super().__init__()
        self.found = found


def has_long_ranges(scope: Scope) -> bool:
    """Whether this module can list the scope's options, and is the quicker way."""
    system = scope.system
    parts = scope.system.parts
    levels = scope.ranges.last - scope.ranges.first + 1
    if levels.sum() <= max(_MANY_LEVELS, _MANY_FOR_EACH_ROW * len(parts)) or levels.max() > ENDLESS:
        return False
    is_series = not system.structure.networks and not coupled_stages(system, scope.question).any()
    is_sampled_whole = levels <= 2
    return is_series and not parts.mixes.any() and bool((parts.is_monotone | is_sampled_whole).all())


def levels_that_can_win(scope: Scope, deadline: Deadline) -> Options:
    """A table that holds every design of the scope that is best by the first objective.

    Raises CutShortError at the time limit.
    """
    return _Refinement(scope, deadline).run()


@dataclass(frozen=True)
class _Stretches:
    """Levels `first` to `last` of each `row`, all priced at least `reduced_cost` above the table's best."""

    row: Ints
    first: Ints
    last: Ints
    reduced_cost: Floats
    #: The Lagrangian bound, less an allowance for rounding: every design of the scope costs more.
    bound: float


class _Refinement:
    def __init__(self, scope: Scope, deadline: Deadline) -> None:
        self._system = scope.system
        self._question = scope.question
        self._deadline = deadline
        self._table = sampled_options(scope.system, scope.question, scope.ranges, _FIRST_SAMPLE)
        self._bound = -math.inf
        self._incumbent: Verified | None = None

    def run(self) -> Options:
        try:
            multipliers = self._settled_multipliers()
            self._find_a_design(self._deadline.share(1 / 2))
            self._split_until_none_can_win(multipliers)
        except OutOfTimeError:
            if self._incumbent is None:
                self._find_a_design(self._deadline)
            raise CutShortError(self._result_so_far()) from None
        return admissible(self._system, self._table)

    def _settled_multipliers(self) -> Floats:
        """Price the table, and split the stretches that may undercut it at those prices, until none does."""
        for _ in range(_MOST_REPRICINGS):
            multipliers = best_multipliers(as_knapsack(self._table, self._question), self._deadline)
            if not self._split(self._stretches(multipliers), 0):
                break
        return multipliers

    def _find_a_design(self, deadline: Deadline) -> None:
        table = admissible(self._system, self._table)
        verifier = Verifier(self._system, table)
        method = CoreStrategy(NARROW_PASSES[:1])
        accept = verifier.acceptor(self._question)
        choice = minimise(table, self._question, method, StoppingCriterion(_ROUGH_GAP), accept, None, deadline).choice
        self._incumbent = None if choice is None else verifier.verified(choice)

    def _split_until_none_can_win(self, multipliers: Floats) -> None:
        knapsack = as_knapsack(self._table, self._question)
        if self._incumbent is not None:
            ceiling = search_cost(self._system, self._question.objectives[0], self._incumbent)
        elif self._is_out_of_reach(knapsack):
            return
        else:
            ceiling = knapsack.ceiling
        while True:
            stretches = self._stretches(multipliers)
            # The bound is true, and the gap as small as it gets, once no stretch undercuts the table.
            is_undercut = bool((stretches.reduced_cost < 0).any())
            if not self._split(stretches, 0 if is_undercut else ceiling - stretches.bound):
                return

    def _is_out_of_reach(self, knapsack: Knapsack) -> bool:
        """The sample has both ends of every range, and so the least loss, and the least of a linear resource."""
        is_broken = segment_min(knapsack.weights, knapsack.start).sum(axis=1) > knapsack.capacity
        names = [name for (name, _), broken in zip(knapsack.signed_resources, is_broken, strict=True) if broken]
        return any(Objective(name).is_loss or not self._system.resources[name].curves for name in names)

    def _stretches(self, multipliers: Floats) -> _Stretches:
        table = self._table
        knapsack = as_knapsack(self._table, self._question)
        below = np.flatnonzero((table.row[1:] == table.row[:-1]) & (np.diff(table.units) > 1))
        row = table.row[below]
        first = table.units[below] + 1
        last = table.units[below + 1] - 1

        def least(of: Objective) -> Floats:
            if of.is_loss:
                return table.loss[below + 1]
            resource = self._system.resources[of.name]
            use = resource.least(row, first, last.astype(np.float64), of.sign)
            return use + resource.in_ticks(of.loss_cost) * least(Objective())

        priced = least(self._question.objectives[0]).copy()
        for signed_resource, multiplier in zip(knapsack.signed_resources, multipliers.tolist(), strict=True):
            if multiplier:
                priced += multiplier * least(Objective(*signed_resource))
        of_table = segment_min(knapsack.cost + multipliers @ knapsack.weights, knapsack.start)
        least_of_stage = of_table.copy()
        np.minimum.at(least_of_stage, table.stage[below], priced)
        worth = float(multipliers @ knapsack.capacity)
        rounding = LOOSE_ROUNDING * (np.abs(of_table).sum() + abs(worth)) + TINY
        bound = float(least_of_stage.sum() - worth - rounding)
        self._bound = max(self._bound, bound)
        return _Stretches(row, first, last, priced - of_table[table.stage[below]], bound)

    def _split(self, stretches: _Stretches, most_reduced_cost: float) -> bool:
        """Evaluate the middle of each stretch that is below this reduced cost. False if there is none."""
        wanted = ~(stretches.reduced_cost >= most_reduced_cost)
        if not wanted.any():
            return False
        table = self._table
        if len(table.row) + wanted.sum() > MAX_OPTIONS:
            raise InputError(
                f"Over the limit of {MAX_OPTIONS:,} options can be best. Set max_units or max_spares.", "too-large"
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
