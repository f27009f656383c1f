"""Reduced-cost fixing while the option table is built, for a list whose options are too many to hold at once.

At any prices, a design costs at least the Lagrangian bound plus its options' reduced costs. So given some design, an
option whose reduced cost alone takes the bound past that design's cost is in none as good. A sample of the stages gives
rough prices, a table of the options that are best near those gives the design and fine prices, and both affect speed
alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, ranges, segment_min, spread, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.common.tuning import TUNING
from relmilp.model.question import Objective, StoppingCriterion
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.core import best_multipliers
from relmilp.search.knapsack.dynamic_programme import NARROW_PASSES
from relmilp.search.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.search.knapsack.minimise import minimise
from relmilp.search.options.build import MAX_OPTIONS, build_options
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.scope import Scope
from relmilp.search.options.unit_ranges import UnitRanges, coupled_stages
from relmilp.search.options.verifier import Verifier

_ROUGH_GAP = 1e-6


def is_too_long_to_tabulate(scope: Scope) -> bool:
    """Only a series of one part in each stage is dealt with here, and only within the usual limit on options."""
    parts = scope.system.parts
    count = (scope.ranges.last - scope.ranges.first + 1).sum()
    is_coupled = coupled_stages(scope.system, scope.question).any()
    is_plain = len(parts) == parts.stage_count and not (scope.system.structure.networks or is_coupled)
    is_every_size_an_option = bool(parts.is_monotone.all() and parts.lowest.all())
    return TUNING.options_to_tabulate < count <= MAX_OPTIONS and is_plain and is_every_size_an_option


def options_worth_their_price(scope: Scope, deadline: Deadline) -> Options:
    """They hold every design of the scope that is best by the first objective."""
    system = scope.system
    question = scope.question
    try:
        kept = _Pieces(scope, deadline).worth_their_price()
    except NoDesignError:
        kept = scope.ranges

    return build_options(system, question, kept, True, deadline)


class _Pieces:
    """Stages a few at a time, each time as a knapsack with the rows and the capacities of the whole."""

    def __init__(self, scope: Scope, deadline: Deadline) -> None:
        self._scope = scope
        self._deadline = deadline
        self._first = scope.ranges.first
        self._sizes = (scope.ranges.last - scope.ranges.first + 1).astype(np.int64)
        self._count = 1 + int(self._sizes.sum()) // TUNING.options_in_a_piece
        last = scope.ranges.last
        shape = as_knapsack(self._table(UnitRanges(last.astype(np.int64), last)), scope.question)
        self._signed_resources = shape.signed_resources
        self._capacity = shape.capacity

    def worth_their_price(self) -> UnitRanges:
        """Raises NoDesignError if the options near the rough prices have no design, which proves nothing."""
        sample = np.random.default_rng(0).permutation(len(self._sizes))[: 1 + len(self._sizes) // self._count]
        rough = best_multipliers(
            replace(self._piece(sample), capacity=self._capacity * len(sample) / len(self._sizes)), self._deadline
        )
        near, _ = self._ranges(
            lambda piece: np.any([_reduced(piece, x * rough)[0] == 0 for x in TUNING.near_multipliers], axis=0), rough
        )
        cost, multipliers, least_of_near = self._design_and_multipliers(near)
        # The bound from the near options is too high by what the others undercut them, which is known only afterwards.
        worth = float(multipliers @ self._capacity)
        most = cost - (least_of_near - worth) + 2 * (rounding := LOOSE_ROUNDING * (abs(cost) + abs(worth)))
        kept, least = self._ranges(lambda piece: _reduced(piece, multipliers)[0] <= most, multipliers)
        if (needed := cost - (least - worth) + rounding) > most:
            kept, _ = self._ranges(lambda piece: _reduced(piece, multipliers)[0] <= needed, multipliers)
        return kept

    def _table(self, unit_ranges: UnitRanges) -> Options:
        return build_options(self._scope.system, self._scope.question, unit_ranges, True, self._deadline)

    def _design_and_multipliers(self, near: UnitRanges) -> tuple[float, Floats, float]:
        """A verified design's cost, the best prices, and the sum of the stages' least priced costs."""
        table = self._table(near)
        question = self._scope.question
        accept = Verifier(self._scope.system, table).acceptor(question)
        choice = minimise(
            table, question, CoreStrategy(NARROW_PASSES), StoppingCriterion(_ROUGH_GAP), accept, None, self._deadline
        ).choice
        if choice is None:
            raise NoDesignError
        knapsack = as_knapsack(table, question)
        multipliers = best_multipliers(knapsack, self._deadline)
        return knapsack.value(choice), multipliers, _reduced(knapsack, multipliers)[1]

    def _piece(self, rows: Ints) -> Knapsack:
        system = self._scope.system
        sizes = self._sizes[rows]
        row = np.repeat(rows, sizes)
        units = ranges(self._first[rows], sizes)

        def amounts(of: Objective) -> Floats:
            if of.is_loss:
                return system.parts.loss(row, units)
            resource = system.resources[of.name]
            use = of.sign * resource.use(row, units)
            return use + resource.in_ticks(of.loss_cost) * amounts(Objective()) if of.loss_cost else use

        weights = np.array(
            [amounts(Objective(*signed_resource)) for signed_resource in self._signed_resources]
        ).reshape(len(self._signed_resources), len(row))
        return Knapsack(starts_of(sizes), amounts(self._scope.question.objectives[0]), weights, self._capacity)

    def _all(self) -> Iterator[tuple[Ints, Knapsack]]:
        for rows in np.array_split(np.arange(len(self._sizes)), min(self._count, len(self._sizes))):
            self._deadline.check()
            yield rows, self._piece(rows)

    def _ranges(self, keeps: Callable[[Knapsack], Flags], multipliers: Floats) -> tuple[UnitRanges, float]:
        """The ranges round the options that are kept, and the sum of all the stages' least priced costs."""
        first = self._first.copy()
        last = self._first.astype(np.float64)
        least = 0.0
        for rows, piece in self._all():
            place = ranges(0 * rows, self._sizes[rows]).astype(np.float64)
            kept = keeps(piece)
            first[rows] += segment_min(np.where(kept, place, np.inf), piece.start).astype(np.int64)
            last[rows] -= segment_min(np.where(kept, -place, np.inf), piece.start)
            least += _reduced(piece, multipliers)[1]
        return UnitRanges(first, last), least


def _reduced(knapsack: Knapsack, multipliers: Floats) -> tuple[Floats, float]:
    priced = knapsack.cost + multipliers @ knapsack.weights
    least = segment_min(priced, knapsack.start)
    return priced - spread(least, knapsack.start), float(least.sum())
