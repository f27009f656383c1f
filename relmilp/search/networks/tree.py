"""The search tree of some tied stages: at each level, one layer of their decision diagram is given an alternative.

A *layer* is one variable of the diagram: a stage, or several that were merged. Its *alternatives* are the ways to build
it. A node of the tree is a partial design. The stages so far affect the system only through the chance of reaching each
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
    """The ways to build one layer of a decision diagram: the options of a stage, or the designs of merged stages."""

    picks: Ints  # the option of each of its stages (rows) in each alternative (columns)
    criteria: Floats  # the loss, then the signed resources

    @staticmethod
    def of_stage(options: Options, criteria: Floats, stage: int) -> "Alternatives":
        """The options of one stage, as the alternatives of a layer that holds only that stage."""
        picks = np.arange(options.start[stage], options.start[stage + 1])
        return Alternatives(picks[None], criteria[:, picks])

    @property
    def size(self) -> int:
        """The number of alternatives."""
        return len(self.picks.T)

    @property
    def use(self) -> Floats:
        """The use of each signed resource (rows) by each alternative (columns)."""
        return self.criteria[1:]

    @property
    def chances(self) -> tuple[Floats, Floats]:
        """The probability that each alternative fails, and the probability that it works."""
        return -np.expm1(-self.criteria[0]), np.exp(-self.criteria[0])

    def take(self, kept: Ints) -> "Alternatives":
        """The alternatives at these indices."""
        return Alternatives(self.picks[:, kept], self.criteria[:, kept])

    def within(self, slack: Floats) -> "Alternatives":
        """The alternatives that use at most `slack` more of each resource than the least that any of them uses."""
        extra = self.use - self.use.min(axis=1, keepdims=True, initial=np.inf)
        return self.take(np.flatnonzero((extra <= slack[:, None]).all(axis=0)))

    def nondominated(self, options: Options, signed_resources: list[SignedResource]) -> "Alternatives":
        """The alternatives that are not dominated in loss and resource use."""
        use = options.in_exact_order(signed_resources, self.use, lambda indices: self.picks.T[indices])
        return self.take(nondominated(np.vstack([self.criteria[0], use])))

    def merged(self, other: "Alternatives", in_series: bool) -> "Alternatives":
        """Every pair of an alternative of this layer with one of `other`, in series or else in parallel."""
        first, second = np.divmod(np.arange(self.size * other.size), other.size)
        criteria = self.criteria[:, first] + other.criteria[:, second]
        if not in_series:
            q1, r1 = self.chances
            q2, r2 = other.chances
            criteria[0] = as_hazard(q1[first] * q2[second], r1[first] + q1[first] * r2[second])
        return Alternatives(np.vstack([self.picks[:, first], other.picks[:, second]]), criteria)


class _Term(NamedTuple):
    row: int  # the index of its signed resource in the question
    sign: int
    resource: Resource
    coupling: Coupling


@dataclass(frozen=True)
class Terms:
    """The terms of constraint formulas that span several stages, evaluated for many designs at once.

    Results have a row for each of the question's signed resources, and a column for each design.
    """

    options: Options
    signed_resource_count: int
    terms: tuple[_Term, ...]

    @staticmethod
    def of(options: Options, question: Question, among: Flags) -> "Terms":
        """The question's terms on the stages flagged in `among`. A term's stages are always tied into one group."""
        terms = (
            _Term(row, sign, options.resources[name], coupling)
            for row, (name, sign) in enumerate(question.signed_resources)
            for coupling in options.resources[name].ties
            if among[coupling.stages[0]]
        )
        return Terms(options, len(question.signed_resources), tuple(terms))

    def where(self, test: Callable[[Sequence[int]], bool]) -> "Terms":
        """The terms whose stages pass this test."""
        return replace(self, terms=tuple(term for term in self.terms if test(term.coupling.stages)))

    @cached_property
    def rows(self) -> Flags:
        """Which signed resources have at least one term across stages."""
        return np.isin(np.arange(self.signed_resource_count), [term.row for term in self.terms])

    @property
    def counts(self) -> list[Count]:
        """The unit counts, such as n['pump'], that the terms refer to."""
        return list(dict.fromkeys(count for term in self.terms for count in term.coupling.counts))

    def least(self, fixed: dict[Count, Floats], size: int) -> Floats:
        """A lower bound on the terms of `size` designs, given the `fixed` unit counts and any options elsewhere."""
        return self.least_within({count: (values, values) for count, values in fixed.items()}, size)

    def least_within(self, ranges: dict[Count, Interval], size: int) -> Floats:
        """A lower bound on the terms of `size` designs, given a range for some of the unit counts."""
        least = np.zeros((self.signed_resource_count, size))
        for term in self.terms:
            least[term.row] += np.maximum(term.coupling.least(term.sign, self.options.unit_ranges, ranges), -1e300)
        return least

    def values(self, fixed: dict[Count, Floats], size: int) -> Floats:
        """The totals of the terms in `size` designs, given every unit count. Raises if a formula is undefined."""
        total = np.zeros((self.signed_resource_count, size))
        for term in self.terms:
            values = term.coupling.values(fixed.__getitem__)
            undefined = np.flatnonzero(~np.isfinite(values))
            if undefined.size:
                units = {count: int(fixed[count][undefined[0]]) for count in term.coupling.counts}
                raise term.resource.undefined_coupling(units)
            total[term.row] += term.sign * values
        return total


@dataclass(frozen=True)
class Batch:
    """Partial designs at the same level of the search tree, one in each column."""

    picks: Ints  # its alternative at each layer so far
    reach: Floats  # the chance of each node of the next layer
    use: Floats  # of each signed resource, so far
    least: Floats  # of each signed resource, however it is completed

    @property
    def level(self) -> int:
        """The number of layers that already have an alternative."""
        return len(self.picks)

    @property
    def size(self) -> int:
        """The number of designs in the batch."""
        return len(self.picks.T)

    @property
    def loss(self) -> Floats:
        """The loss, -ln of the reliability, of each design. The designs must be complete."""
        return as_hazard(self.reach[0], self.reach[1])

    def take(self, kept: Ints | slice) -> "Batch":
        """The designs at these indices."""
        return Batch(self.picks[:, kept], self.reach[:, kept], self.use[:, kept], self.least[:, kept])

    @staticmethod
    def joined(batches: Sequence["Batch"]) -> "Batch":
        """One batch with the designs of all these batches, which are at the same level."""
        columns = zip(*((b.picks, b.reach, b.use, b.least) for b in batches), strict=True)
        return batches[0] if len(batches) == 1 else Batch(*map(np.hstack, columns))


class Tree:
    """The search tree over some stages: their decision diagram, and the `alternatives` of each of its layers.

    `room` is how much of each signed resource the stages may use, and `terms` are the constraint terms across them.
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
        least_uses = [layer.use.min(axis=1) for layer in self.alternatives]
        least_by_level = np.array([*least_uses, np.zeros(len(self.room))])
        #: For each level, the least that its alternatives and all later ones use.
        self._to_come = np.cumsum(least_by_level[::-1], axis=0)[::-1, :, None]

    def root(self) -> Batch:
        """A batch that holds only the empty design, in which no layer is chosen yet."""
        at_the_root = np.array([[0.0], [1.0]])
        nothing = np.zeros((len(self.room), 1))
        return Batch(np.zeros((0, 1), np.int64), at_the_root, nothing, self._to_come[0] + self.terms.least({}, 1))

    def grow(self, batch: Batch, room: Floats) -> Batch:
        """Extend each partial design by every alternative of the next layer with which it may still fit in `room`."""
        level = batch.level
        candidates = self.alternatives[level]
        left = room[:, None] - self._to_come[level + 1] - batch.use
        fits: Flags = np.ones((batch.size, candidates.size), dtype=np.bool_)
        for row in np.flatnonzero(~self.terms.rows):
            fits &= candidates.use[row] <= left[row][:, None]
        parent, pick = np.nonzero(fits)
        picks = np.vstack([batch.picks[:, parent], pick])
        use = batch.use[:, parent] + candidates.use[:, pick]
        least = use + self._to_come[level + 1]
        if self.terms.rows.any():
            use, least = self._with_terms(level, picks, use, least)
            kept = np.flatnonzero((least <= room[:, None]).all(axis=0))
            parent = parent[kept]
            pick = pick[kept]
            picks = picks[:, kept]
            use = use[:, kept]
            least = least[:, kept]
        fails, works = candidates.chances
        reach = self.diagram.layers[level].advance(batch.reach[:, parent], fails[pick], works[pick])
        return Batch(picks, reach, use, least)

    def _with_terms(self, level: int, picks: Ints, use: Floats, least: Floats) -> tuple[Floats, Floats]:
        """`use` and `least` with the terms that this level completes. `least` also gains a bound on the later terms."""
        counts = self.pending_counts(picks, level)
        size = picks.shape[1]
        later = self.terms.where(lambda stages: self._last_level(stages) > level)
        completed = self.terms.where(lambda stages: self._last_level(stages) == level).values(counts, size)
        return use + completed, least + later.least(counts, size) + completed

    def completed(self, picks: Ints) -> Batch:
        """The batch of complete designs that have these alternatives at every layer."""
        criteria = np.array([layer.criteria[:, row] for layer, row in zip(self.alternatives, picks, strict=True)])
        use = criteria[:, 1:].sum(axis=0) + self.use_of_terms(picks)
        losses = criteria[:, 0]
        return Batch(picks, self.diagram.outcome(-np.expm1(-losses), np.exp(-losses)), use, use)

    def use_of_terms(self, picks: Ints) -> Floats:
        """What the constraint terms across stages add to the resource use of complete designs."""
        return self.terms.values(self.pending_counts(picks, 0), picks.shape[1])

    def choices(self, picks: Ints) -> Ints:
        """For each design (rows), the option of each stage that is chosen so far, in stage order."""
        chosen = np.vstack([layer.picks[:, row] for layer, row in zip(self.alternatives, picks, strict=False)])
        return np.sort(chosen.T, axis=1)

    def use_in_exact_order(self, batch: Batch) -> Floats:
        """Each design's resource use, as floats that sort in the same order as the exact decimal totals."""
        return self.options.in_exact_order(
            self.question.signed_resources, batch.use, lambda indices: self.choices(batch.picks[:, indices])
        )

    def fit_exactly(self, complete: Batch) -> Flags:
        """Which complete designs of the whole system meet the resource limits, in exact decimals."""
        fit = np.ones(complete.size, np.bool_)
        choices = self.choices(complete.picks)
        for signed_resource, totals in zip(self.question.signed_resources, complete.use, strict=True):
            exact_of = partial(self.options.exact_totals, signed_resource[0], choices)
            fit &= fits_exactly(self.options, self.question, signed_resource, totals, exact_of)
        return fit

    def pending_counts(self, picks: Ints, level: int) -> dict[Count, Floats]:
        """The unit counts that `picks` already fix, for the constraint terms that are not complete before `level`."""
        pending = self.terms.where(lambda stages: self._last_level(stages) >= level)
        levels = {count: self.level_of[count.stage] for count in pending.counts}
        return {count: self.counted(count)[picks[at]] for count, at in levels.items() if at < len(picks)}

    def counted(self, count: Count) -> Floats:
        """The value of a unit count, such as n['pump'], in each alternative of its stage's layer."""
        # A stage in a term is never merged with another, so its layer has one row of picks.
        picks = self.alternatives[self.level_of[count.stage]].picks[0]
        return self.options.counted(count, picks).astype(np.float64)

    def _last_level(self, stages: Sequence[int]) -> int:
        return max(self.level_of[stage] for stage in stages)
