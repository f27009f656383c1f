"""Shortlist the options of a parts list so long that they cannot all be held at once.

The stages are priced a piece at a time, and `knapsack/reduced_cost_fixing.py` says which options to keep. A sample of
the stages gives rough multipliers. A table of the options that are best near those gives an incumbent and accurate
multipliers. Both affect speed alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, ranges, segment_max, segment_min, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.tuning import TUNING
from relmilp.model.question import Objective, StoppingCriterion
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.core import best_multipliers
from relmilp.search.knapsack.dynamic_programme import NARROW_PASSES
from relmilp.search.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.search.knapsack.minimise import minimise
from relmilp.search.knapsack.reduced_cost_fixing import ListingBound
from relmilp.search.options.build import MAX_OPTIONS, build_options
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.scope import Scope
from relmilp.search.options.unit_ranges import UnitRanges, coupled_stages
from relmilp.search.options.verifier import Verifier

_ROUGH_GAP = 1e-6


def has_many_stages(scope: Scope) -> bool:
    """Whether the scope has too many options to hold at once, and `shortlist_many_stages` can handle it.

    That needs a series with one part in each stage, and no more than the usual limit on options.
    """
    parts = scope.system.parts
    count = (scope.ranges.last - scope.ranges.first + 1).sum()
    is_coupled = coupled_stages(scope.system, scope.question).any()
    is_plain = len(parts) == parts.stage_count and not (scope.system.structure.networks or is_coupled)
    is_every_size_an_option = bool(parts.is_monotone.all() and parts.lowest.all())
    return TUNING.options_to_tabulate < count <= MAX_OPTIONS and is_plain and is_every_size_an_option


def shortlist_many_stages(scope: Scope, deadline: Deadline) -> Options:
    """Return a reduced option table that still holds every design that is optimal in the first objective."""
    try:
        kept = _Pieces(scope, deadline).shortlisted_ranges()
    except NoDesignError:
        kept = scope.ranges

    return build_options(scope.system, scope.question, kept, True, deadline)


class _Pieces:
    """The stages, taken a few at a time. Each piece is a knapsack with the rows and capacities of the whole."""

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

    def shortlisted_ranges(self) -> UnitRanges:
        """Return each stage's range of units, narrowed by reduced-cost fixing.

        Raises NoDesignError if no incumbent is found near the rough multipliers, which proves nothing.
        """
        rough = self._rough_multipliers()

        def is_best_near_rough(piece: Knapsack, _: Floats) -> Flags:
            is_best = [piece.reduced_costs(factor * rough)[0] == 0 for factor in TUNING.near_multipliers]
            return np.asarray(np.any(is_best, axis=0))

        near, _ = self._ranges_around(is_best_near_rough, rough)
        ceiling, multipliers, estimate = self._incumbent_and_bound(near)

        # The true bound is known only after a pass over all the options. So the first pass uses the estimate, with a
        # little to spare, and is repeated if the true gap turns out wider.
        padded_ceiling = ceiling + estimate.allowance
        kept, bound = self._ranges_around(lambda _, reduced: estimate.keeps(reduced, padded_ceiling), multipliers)
        if bound.gap_to(ceiling) > estimate.gap_to(padded_ceiling):
            kept, _ = self._ranges_around(lambda _, reduced: bound.keeps(reduced, ceiling), multipliers)
        return kept

    def _rough_multipliers(self) -> Floats:
        """Return the best multipliers for a random sample of the stages, given their share of each capacity."""
        stage_count = len(self._sizes)
        sample = np.random.default_rng(0).permutation(stage_count)[: 1 + stage_count // self._count]
        capacity = self._capacity * len(sample) / stage_count
        return best_multipliers(replace(self._piece(sample), capacity=capacity), self._deadline)

    def _table(self, unit_ranges: UnitRanges) -> Options:
        return build_options(self._scope.system, self._scope.question, unit_ranges, True, self._deadline)

    def _incumbent_and_bound(self, near: UnitRanges) -> tuple[float, Floats, ListingBound]:
        """Solve within the `near` ranges. Return a verified design's cost, the multipliers, and the bound there.

        That bound is only an estimate for the whole list: an option outside the ranges may have a lower priced cost.
        """
        table = self._table(near)
        question = self._scope.question
        accept = Verifier(self._scope.system, table).acceptor(question)
        strategy = CoreStrategy(NARROW_PASSES)
        stopping = StoppingCriterion(_ROUGH_GAP)
        choice = minimise(table, question, strategy, stopping, accept, None, self._deadline).choice
        if choice is None:
            raise NoDesignError
        knapsack = as_knapsack(table, question)
        multipliers = best_multipliers(knapsack, self._deadline)
        return knapsack.value(choice), multipliers, ListingBound.of(knapsack, multipliers)

    def _piece(self, rows: Ints) -> Knapsack:
        system = self._scope.system
        sizes = self._sizes[rows]
        row = np.repeat(rows, sizes)
        units = ranges(self._first[rows], sizes)

        def amounts(objective: Objective) -> Floats:
            if objective.is_loss:
                return system.parts.loss(row, units)
            resource = system.resources[objective.name]
            use = objective.sign * resource.use(row, units)
            return use + resource.in_ticks(objective.loss_cost) * amounts(Objective()) if objective.loss_cost else use

        uses = [amounts(Objective(name, sign)) for name, sign in self._signed_resources]
        weights = np.array(uses).reshape(len(uses), len(row))
        return Knapsack(starts_of(sizes), amounts(self._scope.question.objectives[0]), weights, self._capacity)

    def _all_pieces(self) -> Iterator[tuple[Ints, Knapsack]]:
        for rows in np.array_split(np.arange(len(self._sizes)), min(self._count, len(self._sizes))):
            self._deadline.check()
            yield rows, self._piece(rows)

    def _ranges_around(
        self, keeps: Callable[[Knapsack, Floats], Flags], multipliers: Floats
    ) -> tuple[UnitRanges, ListingBound]:
        """Price every option. Return the narrowest ranges that hold the kept options, and the Lagrangian bound.

        `keeps` is given a piece and its reduced costs, and must keep an option in every stage.
        """
        first = self._first.copy()
        last = self._first.astype(np.float64)
        stage_minima = np.empty(len(first))
        for rows, piece in self._all_pieces():
            reduced, stage_minima[rows] = piece.reduced_costs(multipliers)
            kept = keeps(piece, reduced)
            position = ranges(np.zeros_like(rows), self._sizes[rows]).astype(np.float64)
            first[rows] += segment_min(np.where(kept, position, np.inf), piece.start).astype(np.int64)
            last[rows] += segment_max(np.where(kept, position, -np.inf), piece.start)
        return UnitRanges(first, last), ListingBound(stage_minima, float(multipliers @ self._capacity))
