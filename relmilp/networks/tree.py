"""Partial designs of some tied stages, grown a layer at a time in NumPy batches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from relmilp.arrays import Flags, Floats, Ints, segment_min
from relmilp.clock import Clock
from relmilp.networks.items import Item, merge_pairs
from relmilp.options.bounds import coupled_stages
from relmilp.options.capacities import fits_exactly, room_by_sense
from relmilp.options.table import NoDesignError, Options
from relmilp.problem.diagram import Diagram, Layer, as_hazard
from relmilp.problem.floats import on_floats
from relmilp.problem.problem import System
from relmilp.problem.question import Question
from relmilp.problem.resource import Coupling, Resource


@dataclass(frozen=True)
class Batch:
    """One partial design in each column."""

    picks: Ints  # its alternative at each layer so far
    reach: Floats  # the chance of each node of the next layer
    use: Floats  # of each signed resource, so far
    least: Floats  # of each signed resource, however it is completed

    @property
    def level(self) -> int:
        return len(self.picks)

    @property
    def size(self) -> int:
        return len(self.picks.T)

    @property
    def hazard(self) -> Floats:
        """Of complete designs."""
        return as_hazard(self.reach[0], self.reach[1])

    def take(self, kept: Ints | slice) -> "Batch":
        return Batch(self.picks[:, kept], self.reach[:, kept], self.use[:, kept], self.least[:, kept])

    @staticmethod
    def joined(batches: Sequence["Batch"]) -> "Batch":
        columns = zip(*((b.picks, b.reach, b.use, b.least) for b in batches), strict=True)
        return batches[0] if len(batches) == 1 else Batch(*map(np.hstack, columns))


@dataclass(frozen=True)
class _Term:
    row: int
    sign: int
    resource: Resource
    coupling: Coupling


class Tree:
    """`room` is what these stages may use of each of the question's senses, when all others use their least."""

    def __init__(
        self, system: System, question: Question, options: Options, stages: Sequence[int], prune: bool, clock: Clock
    ) -> None:
        self.options, self.question = options, question
        senses, inside = question.senses, np.zeros(system.parts.stage_count, dtype=np.bool_)
        inside[list(stages)] = True
        terms = [
            _Term(row, sign, system.resources[name], coupling)
            for row, (name, sign) in enumerate(senses)
            for coupling in system.resources[name].couplings
        ]
        criteria = options.criteria(senses)
        least = segment_min(criteria[1:], options.start)
        self.room = room_by_sense(options, question) - least[:, ~inside].sum(axis=1)
        slack = self.room - least[:, inside].sum(axis=1)
        for term in terms:
            slack[term.row] -= self._least_of(term, {})
            self.room[term.row] -= 0 if inside[term.coupling.stages[0]] else self._least_of(term, {})
        self._terms = [term for term in terms if inside[term.coupling.stages[0]]]

        coupled = coupled_stages(system, question)
        items = {stage: Item.of_stage(options, criteria, stage).within(slack) for stage in stages}
        networks = [network for network in system.structure.networks if inside[network.stages[0]]]
        if prune:

            def pruned(item: Item) -> Item:
                clock.check()
                return item.within(slack).undominated(options, senses)

            items = {stage: item if coupled[stage] else pruned(item) for stage, item in items.items()}
            networks = [merge_pairs(network, items, pruned, coupled) for network in networks]
        if not all(item.size for item in items.values()):
            raise NoDesignError
        plain = [Layer.in_series(stage) for stage in stages if system.structure.plain[stage]]
        self.diagram = Diagram((*plain, *(layer for network in networks for layer in network.layers)))
        self.items = [items[stage] for stage in self.diagram.stages]
        self._level = {stage: level for level, stage in enumerate(self.diagram.stages)}
        least_by_level = np.array([*(item.use.min(axis=1) for item in self.items), np.zeros(len(senses))])
        self._to_come = np.cumsum(least_by_level[::-1], axis=0)[::-1, :, None]

    def root(self) -> Batch:
        use = np.zeros((len(self.room), 1))
        return Batch(
            np.zeros((0, 1), np.int64), np.array([[0.0], [1.0]]), use, self._to_come[0].copy() + self._pending(0, {}, 1)
        )

    def grow(self, batch: Batch, room: Floats) -> Batch:
        """Every way to settle the next layer that may still fit in `room`."""
        level, item = batch.level, self.items[batch.level]
        left = room[:, None] - self._to_come[level + 1] - batch.use
        fits: Flags = np.ones((batch.size, item.size), dtype=np.bool_)
        for row in set(range(len(room))) - {term.row for term in self._terms}:
            fits &= item.use[row] <= left[row][:, None]
        parent, pick = np.nonzero(fits)
        picks, use = np.vstack([batch.picks[:, parent], pick]), batch.use[:, parent] + item.use[:, pick]
        least = use + self._to_come[level + 1]
        if self._terms:
            units = self.pending_units(picks, level)
            least += self._pending(level + 1, units, len(pick))
            settled = self._settled_at(level, units, (least <= room[:, None]) | self._term_rows()[:, None])
            kept = np.flatnonzero((least + settled <= room[:, None]).all(axis=0))
            parent, pick, picks, use, least = (
                parent[kept],
                pick[kept],
                picks[:, kept],
                (use + settled)[:, kept],
                (least + settled)[:, kept],
            )
        fails, works = item.chances
        width = self.diagram.widths[level + 1]
        return Batch(
            picks,
            self.diagram.layers[level].advance(batch.reach[:, parent], fails[pick], works[pick], width),
            use,
            least,
        )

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

    def pending_units(self, picks: Ints, level: int) -> dict[int, Floats]:
        """The units of the settled stages in the terms that are not complete before `level`."""
        stages = {s for term in self._terms if self._last_level(term) >= level for s in term.coupling.stages}
        settled = {stage: self._level[stage] for stage in stages if self._level[stage] < len(picks)}
        return {stage: self.options.units[self.items[at].picks[0, picks[at]]] * 1.0 for stage, at in settled.items()}

    def _term_rows(self) -> Flags:
        return np.isin(np.arange(len(self.room)), [term.row for term in self._terms])

    def _last_level(self, term: _Term) -> int:
        return max(self._level[stage] for stage in term.coupling.stages)

    def _least_of(self, term: _Term, units: dict[int, Floats]) -> Floats:
        ranges = {s: (units[s], units[s]) if s in units else self.options.unit_ranges[s] for s in term.coupling.stages}
        return np.maximum(term.coupling.least(term.sign, ranges), -1e300)

    def _pending(self, level: int, units: dict[int, Floats], size: int) -> Floats:
        least = np.zeros((len(self.room), size))
        for term in self._terms:
            if self._last_level(term) >= level:
                least[term.row] += self._least_of(term, units)
        return least

    def _settled_at(self, level: int, units: dict[int, Floats], possible: Flags) -> Floats:
        total = np.zeros(possible.shape)
        for term in self._terms:
            if self._last_level(term) == level:
                values = on_floats(term.coupling.formula, {str(s): units[s] for s in term.coupling.stages})
                if (bad := np.flatnonzero(~np.isfinite(values) & possible.all(axis=0))).size:
                    raise term.resource.undefined_coupling({s: int(units[s][bad[0]]) for s in term.coupling.stages})
                total[term.row] += term.sign * np.nan_to_num(values, posinf=0, neginf=0)
        return total
