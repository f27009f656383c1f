"""The search tree of some tied stages: at each level, one layer of their decision diagram takes an alternative.

A node of the tree is a partial design. The stages so far affect the system only through the chance of reaching each
node of the diagram's next layer, so a partial design is that vector and the resources used. A `Batch` holds many.

The tree leaves out a partial design only if it breaks a limit with every later stage at its least use.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, nondominated
from relmilp.common.hazards import as_hazard
from relmilp.model.coupling import Count, Coupling
from relmilp.model.formulas.intervals import Interval
from relmilp.model.question import Question, SignedResource
from relmilp.model.resource import Resource
from relmilp.model.structure.diagram import Diagram
from relmilp.search.options.capacities import fits_exactly
from relmilp.search.options.option_table import Options


@dataclass(frozen=True, eq=False)
class Alternatives:
    picks: Ints  # the option of each of its stages (rows) in each alternative (columns)
    criteria: Floats  # the loss, then the signed resources

    @staticmethod
    def of_stage(options: Options, criteria: Floats, stage: int) -> "Alternatives":
        picks = np.arange(options.start[stage], options.start[stage + 1])
        return Alternatives(picks[None], criteria[:, picks])

    @property
    def size(self) -> int:
        return len(self.picks.T)

    @property
    def use(self) -> Floats:
        return self.criteria[1:]

    @property
    def chances(self) -> tuple[Floats, Floats]:
        """Of failing, and of working."""
        return -np.expm1(-self.criteria[0]), np.exp(-self.criteria[0])

    def take(self, kept: Ints) -> "Alternatives":
        return Alternatives(self.picks[:, kept], self.criteria[:, kept])

    def within(self, slack: Floats) -> "Alternatives":
        extra = self.use - self.use.min(axis=1, keepdims=True, initial=np.inf)
        return self.take(np.flatnonzero((extra <= slack[:, None]).all(axis=0)))

    def nondominated(self, options: Options, signed_resources: list[SignedResource]) -> "Alternatives":
        use = options.in_exact_order(signed_resources, self.use, lambda some: self.picks.T[some])
        return self.take(nondominated(np.vstack([self.criteria[0], use])))

    def merged(self, other: "Alternatives", in_series: bool) -> "Alternatives":
        mine, theirs = np.divmod(np.arange(self.size * other.size), other.size)
        criteria = self.criteria[:, mine] + other.criteria[:, theirs]
        if not in_series:
            q1, r1 = self.chances
            q2, r2 = other.chances
            criteria[0] = as_hazard(q1[mine] * q2[theirs], r1[mine] + q1[mine] * r2[theirs])
        return Alternatives(np.vstack([self.picks[:, mine], other.picks[:, theirs]]), criteria)


class _Term(NamedTuple):
    row: int  # its sense's place among the question's
    sign: int
    resource: Resource
    coupling: Coupling


@dataclass(frozen=True)
class Terms:
    """Results have a row for each of the question's senses, and a column for each design."""

    options: Options
    signed_resource_count: int
    terms: tuple[_Term, ...]

    @staticmethod
    def of(options: Options, question: Question, among: Flags) -> "Terms":
        """The terms whose stages are among these. A term's stages are always tied into one group."""
        terms = (
            _Term(row, sign, options.resources[name], coupling)
            for row, (name, sign) in enumerate(question.signed_resources)
            for coupling in options.resources[name].ties
            if among[coupling.stages[0]]
        )
        return Terms(options, len(question.signed_resources), tuple(terms))

    def where(self, holds_of_stages: Callable[[Sequence[int]], bool]) -> "Terms":
        return replace(self, terms=tuple(term for term in self.terms if holds_of_stages(term.coupling.stages)))

    @cached_property
    def rows(self) -> Flags:
        """The senses that have a term."""
        return np.isin(np.arange(self.signed_resource_count), [term.row for term in self.terms])

    @property
    def counts(self) -> list[Count]:
        return list(dict.fromkeys(count for term in self.terms for count in term.coupling.counts))

    def least(self, settled: dict[Count, Floats], size: int) -> Floats:
        """With these counts in some stages, and any of their options in the others."""
        return self.least_within({count: (values, values) for count, values in settled.items()}, size)

    def least_within(self, ranges: dict[Count, Interval], size: int) -> Floats:
        least = np.zeros((self.signed_resource_count, size))
        for term in self.terms:
            least[term.row] += np.maximum(term.coupling.least(term.sign, self.options.unit_ranges, ranges), -1e300)
        return least

    def values(self, settled: dict[Count, Floats], size: int) -> Floats:
        total = np.zeros((self.signed_resource_count, size))
        for term in self.terms:
            values = term.coupling.values(settled.__getitem__)
            if (undefined := np.flatnonzero(~np.isfinite(values))).size:
                raise term.resource.undefined_coupling({c: int(settled[c][undefined[0]]) for c in term.coupling.counts})
            total[term.row] += term.sign * values
        return total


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
    def loss(self) -> Floats:
        """Of complete designs."""
        return as_hazard(self.reach[0], self.reach[1])

    def take(self, kept: Ints | slice) -> "Batch":
        return Batch(self.picks[:, kept], self.reach[:, kept], self.use[:, kept], self.least[:, kept])

    @staticmethod
    def joined(batches: Sequence["Batch"]) -> "Batch":
        columns = zip(*((b.picks, b.reach, b.use, b.least) for b in batches), strict=True)
        return batches[0] if len(batches) == 1 else Batch(*map(np.hstack, columns))


class Tree:
    """Some stages, as the layers of one diagram with the `alternatives` of each.

    `room` is what they may use of each of the question's senses, and `terms` are those across its stages.
    """

    def __init__(
        self,
        options: Options,
        question: Question,
        diagram: Diagram,
        alternatives: list[Alternatives],
        terms: Terms,
        room: Floats,
    ) -> None:
        self.options = options
        self.question = question
        self.diagram = diagram
        self.alternatives = alternatives
        self.terms = terms
        self.room = room
        self.level_of = {stage: level for level, stage in enumerate(self.diagram.stages)}
        least_by_level = np.array([*(own.use.min(axis=1) for own in self.alternatives), np.zeros(len(self.room))])
        #: For each level, the least that its alternatives and all later ones use.
        self._to_come = np.cumsum(least_by_level[::-1], axis=0)[::-1, :, None]

    def root(self) -> Batch:
        at_the_root = np.array([[0.0], [1.0]])
        nothing = np.zeros((len(self.room), 1))
        return Batch(np.zeros((0, 1), np.int64), at_the_root, nothing, self._to_come[0] + self.terms.least({}, 1))

    def grow(self, batch: Batch, room: Floats) -> Batch:
        """Every way to settle the next layer that may still fit in `room`."""
        level = batch.level
        own = self.alternatives[batch.level]
        left = room[:, None] - self._to_come[level + 1] - batch.use
        fits: Flags = np.ones((batch.size, own.size), dtype=np.bool_)
        for row in np.flatnonzero(~self.terms.rows):
            fits &= own.use[row] <= left[row][:, None]
        parent, pick = np.nonzero(fits)
        picks = np.vstack([batch.picks[:, parent], pick])
        use = batch.use[:, parent] + own.use[:, pick]
        least = use + self._to_come[level + 1]
        if self.terms.rows.any():
            use, least = self._with_terms(level, picks, use, least)
            kept = np.flatnonzero((least <= room[:, None]).all(axis=0))
            parent = parent[kept]
            pick = pick[kept]
            picks = picks[:, kept]
            use = use[:, kept]
            least = least[:, kept]
        fails, works = own.chances
        reach = self.diagram.layers[level].advance(batch.reach[:, parent], fails[pick], works[pick])
        return Batch(picks, reach, use, least)

    def _with_terms(self, level: int, picks: Ints, use: Floats, least: Floats) -> tuple[Floats, Floats]:
        """Adds the terms that this level completes to both, and the least of the later ones to `least`."""
        counts = self.pending_counts(picks, level)
        size = picks.shape[1]
        later = self.terms.where(lambda stages: self._last_level(stages) > level)
        completed = self.terms.where(lambda stages: self._last_level(stages) == level).values(counts, size)
        return use + completed, least + later.least(counts, size) + completed

    def completed(self, picks: Ints) -> Batch:
        """Whole designs, from their alternatives at every layer."""
        criteria = np.array([own.criteria[:, row] for own, row in zip(self.alternatives, picks, strict=True)])
        use = criteria[:, 1:].sum(axis=0) + self.use_of_terms(picks)
        return Batch(picks, self.diagram.outcome(-np.expm1(-criteria[:, 0]), np.exp(-criteria[:, 0])), use, use)

    def use_of_terms(self, picks: Ints) -> Floats:
        """What the terms across stages add to whole designs."""
        return self.terms.values(self.pending_counts(picks, 0), picks.shape[1])

    def choices(self, picks: Ints) -> Ints:
        """For each design (rows), the options of its settled stages, in stage order."""
        chosen = np.vstack([own.picks[:, row] for own, row in zip(self.alternatives, picks, strict=False)])
        return np.sort(chosen.T, axis=1)

    def use_in_exact_order(self, batch: Batch) -> Floats:
        return self.options.in_exact_order(
            self.question.signed_resources, batch.use, lambda some: self.choices(batch.picks[:, some])
        )

    def fit_exactly(self, complete: Batch) -> Flags:
        """Which designs of the whole system meet the limits."""
        fit = np.ones(complete.size, np.bool_)
        choices = self.choices(complete.picks)
        for signed_resource, totals in zip(self.question.signed_resources, complete.use, strict=True):
            exact_of = partial(self.options.exact_totals, signed_resource[0], choices)
            fit &= fits_exactly(self.options, self.question, signed_resource, totals, exact_of)
        return fit

    def pending_counts(self, picks: Ints, level: int) -> dict[Count, Floats]:
        """Those of the settled stages, in the terms that are not complete before `level`."""
        pending = self.terms.where(lambda stages: self._last_level(stages) >= level)
        levels = {count: self.level_of[count.stage] for count in pending.counts}
        return {count: self.counted(count)[picks[at]] for count, at in levels.items() if at < len(picks)}

    def counted(self, count: Count) -> Floats:
        """In each alternative of its stage's layer. A stage in a term is never merged with another."""
        return self.options.counted(count, self.alternatives[self.level_of[count.stage]].picks[0]).astype(np.float64)

    def _last_level(self, stages: Sequence[int]) -> int:
        return max(self.level_of[stage] for stage in stages)
