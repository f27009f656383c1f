"""Partial designs of some tied stages, grown a layer at a time in NumPy batches."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from relmilp.arrays import Flags, Floats, Ints, segment_min
from relmilp.clock import Clock
from relmilp.networks.batch import Batch
from relmilp.networks.items import Item, merge_pairs
from relmilp.networks.terms import Terms
from relmilp.options.capacities import fits_exactly, room_by_sense
from relmilp.options.option_table import NoDesignError, Options
from relmilp.options.unit_ranges import coupled_stages
from relmilp.structure.diagram import Diagram, Layer
from relmilp.system.coupling import Count
from relmilp.system.question import Question
from relmilp.system.system import System


class Tree:
    """Some stages, as the layers of one diagram with the alternatives (`items`) of each.

    `room` is what they may use of each of the question's senses, when all other stages use their least.
    """

    def __init__(
        self, system: System, question: Question, options: Options, stages: Sequence[int], prune: bool, clock: Clock
    ) -> None:
        self.options, self.question = options, question
        is_inside = np.isin(np.arange(system.parts.stage_count), stages)
        criteria = options.criteria(question.senses)
        least = segment_min(criteria[1:], options.start)
        self.terms, other_terms = (Terms.of(options, question, side) for side in (is_inside, ~is_inside))
        self.room = room_by_sense(options, question) - least[:, ~is_inside].sum(axis=1) - other_terms.least({}, 1)[:, 0]
        slack = self.room - least[:, is_inside].sum(axis=1) - self.terms.least({}, 1)[:, 0]

        def pruned(item: Item) -> Item:
            clock.check()
            return item.within(slack).undominated(options, question.senses)

        items = {stage: Item.of_stage(options, criteria, stage).within(slack) for stage in stages}
        networks = [network for network in system.structure.networks if is_inside[network.stages[0]]]
        if prune:
            # A coupled stage's units count in a term as well, so none of its options dominates another.
            coupled = coupled_stages(system, question)
            items = {stage: item if coupled[stage] else pruned(item) for stage, item in items.items()}
            networks = [merge_pairs(network, items, pruned, coupled) for network in networks]
        if not all(item.size for item in items.values()):
            raise NoDesignError

        plain = [Layer.in_series(stage) for stage in stages if system.structure.plain[stage]]
        self.diagram = Diagram((*plain, *(layer for network in networks for layer in network.layers)))
        self.items = [items[stage] for stage in self.diagram.stages]
        self.level_of = {stage: level for level, stage in enumerate(self.diagram.stages)}
        least_by_level = np.array([*(item.use.min(axis=1) for item in self.items), np.zeros(len(self.room))])
        #: For each level, the least that its items and all later ones use.
        self._to_come = np.cumsum(least_by_level[::-1], axis=0)[::-1, :, None]

    def root(self) -> Batch:
        at_the_root, nothing = np.array([[0.0], [1.0]]), np.zeros((len(self.room), 1))
        return Batch(np.zeros((0, 1), np.int64), at_the_root, nothing, self._to_come[0] + self.terms.least({}, 1))

    def grow(self, batch: Batch, room: Floats) -> Batch:
        """Every way to settle the next layer that may still fit in `room`."""
        level, item = batch.level, self.items[batch.level]
        left = room[:, None] - self._to_come[level + 1] - batch.use
        fits: Flags = np.ones((batch.size, item.size), dtype=np.bool_)
        for row in np.flatnonzero(~self.terms.rows):
            fits &= item.use[row] <= left[row][:, None]
        parent, pick = np.nonzero(fits)
        picks, use = np.vstack([batch.picks[:, parent], pick]), batch.use[:, parent] + item.use[:, pick]
        least = use + self._to_come[level + 1]
        if self.terms.rows.any():
            use, least = self._with_terms(level, picks, use, least)
            kept = np.flatnonzero((least <= room[:, None]).all(axis=0))
            parent, pick, picks, use, least = parent[kept], pick[kept], picks[:, kept], use[:, kept], least[:, kept]
        fails, works = item.chances
        reach = self.diagram.layers[level].advance(batch.reach[:, parent], fails[pick], works[pick])
        return Batch(picks, reach, use, least)

    def _with_terms(self, level: int, picks: Ints, use: Floats, least: Floats) -> tuple[Floats, Floats]:
        """Adds the terms that this level completes to both, and the least of the later ones to `least`."""
        counts, size = self.pending_counts(picks, level), picks.shape[1]
        later = self.terms.where(lambda stages: self._last_level(stages) > level)
        completed = self.terms.where(lambda stages: self._last_level(stages) == level).values(counts, size)
        return use + completed, least + later.least(counts, size) + completed

    def completed(self, picks: Ints) -> Batch:
        """Whole designs, from their alternatives at every layer."""
        criteria = np.array([item.criteria[:, row] for item, row in zip(self.items, picks, strict=True)])
        use = criteria[:, 1:].sum(axis=0) + self.use_of_terms(picks)
        return Batch(picks, self.diagram.outcome(-np.expm1(-criteria[:, 0]), np.exp(-criteria[:, 0])), use, use)

    def use_of_terms(self, picks: Ints) -> Floats:
        """What the terms across stages add to whole designs."""
        return self.terms.values(self.pending_counts(picks, 0), picks.shape[1])

    def choices(self, picks: Ints) -> Ints:
        """For each design (rows), the options of its settled stages, in stage order."""
        chosen = np.vstack([item.picks[:, row] for item, row in zip(self.items, picks, strict=False)])
        return np.sort(chosen.T, axis=1)

    def use_in_exact_order(self, batch: Batch) -> Floats:
        return self.options.in_exact_order(
            self.question.senses, batch.use, lambda some: self.choices(batch.picks[:, some])
        )

    def fit_exactly(self, complete: Batch) -> Flags:
        """Which designs of the whole system meet the limits."""
        fit, choices = np.ones(complete.size, np.bool_), self.choices(complete.picks)
        for sense, totals in zip(self.question.senses, complete.use, strict=True):
            exact_of = partial(self.options.exact_totals, sense[0], choices)
            fit &= fits_exactly(self.options, self.question, sense, totals, exact_of)
        return fit

    def pending_counts(self, picks: Ints, level: int) -> dict[Count, Floats]:
        """Those of the settled stages, in the terms that are not complete before `level`."""
        pending = self.terms.where(lambda stages: self._last_level(stages) >= level)
        levels = {count: self.level_of[count.stage] for count in pending.counts}
        return {count: self.counted(count)[picks[at]] for count, at in levels.items() if at < len(picks)}

    def counted(self, count: Count) -> Floats:
        """In each alternative of its stage's layer. A stage in a term is never merged with another."""
        return self.options.counted(count, self.items[self.level_of[count.stage]].picks[0]).astype(np.float64)

    def _last_level(self, stages: Sequence[int]) -> int:
        return max(self.level_of[stage] for stage in stages)
