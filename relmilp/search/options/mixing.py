"""The options of an active k-out-of-n stage that mixes unlike parts: a dynamic programme on the number of units.

A *mix* is a count of each part. Its state is the distribution of the number of its units that work, from
`model/mixes.py`. The mixes of n units are those of n - 1, each with one more unit.

A mix is dropped if it overflows a limit, or if another uses no more and is no likelier to have too few working units,
at every threshold that later units could still bridge. Adding the same units to both keeps that order.

Invariant: each mix within the limits is listed, or is dominated by one that is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import localcontext
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from relmilp.common.arrays import Decimals, Flags, Floats, Ints, nondominated
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.model.coupling import Count
from relmilp.model.formulas.evaluation import WORKING
from relmilp.model.mixes import add_unit, hazard_of_working_units
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.options.rounding import Rounding
from relmilp.search.options.unit_ranges import UnitRanges

MAX_MIXES = 1_000_000
_MOST_CHANCES = 50_000_000


class TooManyMixesError(InputError):
    """A stage has too many ways to mix its unlike parts to list them all."""


@dataclass(frozen=True)
class Mixes:
    """Some ways to build one stage from unlike parts, with the loss and the resource use of each."""

    counts: Ints  # one row for each mix, one column for each part
    loss: Floats
    use: Floats  # one row for each of the question's resources


@dataclass(frozen=True)
class Mixer:
    """Lists the ways to build a stage from unlike parts, within the ranges of units and the limits."""

    system: System
    question: Question
    ranges: UnitRanges
    room: dict[tuple[str, int], Floats]  # for each limit, what each stage may use
    deadline: Deadline

    def mixes(self, rows: Ints, prune: bool, across_sizes: bool) -> Mixes:
        """Return the mixes of these rows, which are the parts of one stage.

        `prune` drops dominated mixes. With `across_sizes`, a mix may be dominated by one with fewer units.
        """
        pieces = [Mixes(np.zeros((0, len(rows)), np.int64), np.zeros(0), np.zeros((len(self.question.resources), 0)))]
        for fewest, most in self._spans(rows):
            usable = np.flatnonzero((self.ranges.first[rows] <= fewest) & (self.ranges.last[rows] >= most))
            if not usable.size:
                continue
            for mixes in self._grow(rows[usable], fewest, most, prune, across_sizes):
                counts = np.zeros((len(mixes.counts), len(rows)), np.int64)
                counts[:, usable] = mixes.counts
                pieces.append(Mixes(counts, mixes.loss, mixes.use))
                if sum(len(mixes.loss) for mixes in pieces) > MAX_MIXES:
                    raise self._too_many(rows)
        return Mixes(
            np.concatenate([mixes.counts for mixes in pieces]),
            np.concatenate([mixes.loss for mixes in pieces]),
            np.concatenate([mixes.use for mixes in pieces], axis=1),
        )

    @cached_property
    def _counts_of_parts(self) -> dict[int, set[Count]]:
        """For each stage, the counts of particular parts that some rule refers to."""
        counts: dict[int, set[Count]] = {}
        for name in self.question.resources:
            for count in (count for term in self.system.resources[name].couplings for count in term.counts):
                if count.rows is not None:
                    counts.setdefault(count.stage, set()).add(count)
        return counts

    def _spans(self, rows: Ints) -> list[tuple[int, int]]:
        """Return the runs of stage sizes over which the same parts are allowed, and each unit uses the same amounts."""
        edges = sorted({*self.ranges.first[rows].tolist(), *(self.ranges.last[rows].astype(np.int64) + 1).tolist()})
        if any(self.system.resources[name].is_curved(rows).any() for name in self.question.resources):
            edges = list(range(edges[0], edges[-1] + 1))
        return [(first, after - 1) for first, after in pairwise(edges)]

    def _grow(self, rows: Ints, fewest: int, most: int, prune: bool, across_sizes: bool) -> Iterator[Mixes]:
        """Yield the mixes of each size from `fewest` to `most`, each made by adding a unit to a smaller mix."""
        parts = self.system.parts
        needed = int(parts.quantity[rows[0]])
        exposures = parts.unit_hazard(rows)
        amounts = _Amounts(self.system, self.question, rows, max(most, 1))
        stage = int(parts.stage[rows[0]])
        stage_room = {signed_resource: by_stage[stage] for signed_resource, by_stage in self.room.items()}
        room = np.array([stage_room.get(resource, np.inf) for resource in self.question.signed_resources])
        ruled = self._counts_of_parts.get(stage, set())
        level = _Level(np.zeros((1, len(rows)), np.int64), np.eye(needed + 1, 1))
        rivals = level.take(np.zeros(0, np.int64))
        if fewest == 0:
            yield Mixes(level.counts, hazard_of_working_units(level.working, parts.fleet), amounts.of_no_units())
        for n in range(1, most + 1):
            self.deadline.check()
            parent, part, counts = _one_unit_more(level.counts)
            fitting = np.flatnonzero(amounts.may_fit(counts, room))
            if len(fitting) > MAX_MIXES or len(fitting) * needed > _MOST_CHANCES:
                raise self._too_many(rows)
            working = add_unit(level.working[:, parent[fitting]], exposures[part[fitting]])
            level = _Level(counts[fitting], working)
            is_complete = n >= max(fewest, needed)
            if prune:
                both = rivals.joined(level)
                # Mixes that differ in a count that some rule refers to cannot dominate each other.
                kinds = np.array([count.among(rows, both.counts) for count in ruled])
                criteria = np.vstack(
                    [both.chances_of_too_few(n, most), amounts.in_exact_order(both.counts), *kinds, *-kinds]
                )
                best = nondominated(criteria, self.deadline)
                level = both.take(best[best >= len(rivals.counts)])
                # A smaller mix can dominate a larger one only if it is an option itself.
                if across_sizes and is_complete:
                    rivals = both.take(best)
            if not len(level.counts):
                return
            if is_complete:
                yield Mixes(level.counts, hazard_of_working_units(level.working, parts.fleet), amounts.of(level.counts))

    def _too_many(self, rows: Ints) -> InputError:
        return TooManyMixesError(
            f"{self.system.parts.place(rows[0])} has too many mixes of parts to list (the limit is {MAX_MIXES:,}, or "
            "lower if many units must work). Lower its max_units, or remove some of its alternatives.",
            "too-large",
        )


def _one_unit_more(counts: Ints) -> tuple[Ints, Ints, Ints]:
    """Return every distinct mix with one more unit: its parent's index, the part that was added, and its counts."""
    kinds = counts.shape[1]
    grown = (counts[:, None, :] + np.eye(kinds, dtype=np.int64)).reshape(-1, kinds)
    order = np.lexsort(grown.T)
    is_first = np.append(True, (grown[order[1:]] != grown[order[:-1]]).any(axis=1))
    distinct = np.sort(order[is_first])
    return distinct // kinds, distinct % kinds, grown[distinct]


@dataclass(frozen=True)
class _Level:
    """Mixes under construction, with the distribution of each one's number of working units."""

    counts: Ints  # one row for each mix
    working: Floats  # one column for each mix: the chances that 0, 1, ... and enough units work

    def take(self, kept: Ints) -> "_Level":
        return _Level(self.counts[kept], self.working[:, kept])

    def joined(self, other: "_Level") -> "_Level":
        return _Level(np.vstack([self.counts, other.counts]), np.hstack([self.working, other.working]))

    def chances_of_too_few(self, n: int, most: int) -> Floats:
        """Return each mix's chance that at most j units work, for each j that can still matter.

        Whatever units are added, the stage's unreliability is a weighted sum of these. So a mix that is no worse in
        any of them, and uses no more, stays at least as good.
        """
        needed = len(self.working) - 1
        # With fewer working, even all the units still to come cannot make up the number; and at most n is certain.
        first = max(needed - 1 - (most - n), 0)
        last = min(needed, n)
        return np.asarray(self.working[:last].cumsum(axis=0)[first:])


class _Amounts:
    """The resource use of mixes of some parts, over a run of stage sizes in which each unit uses the same amounts."""

    def __init__(self, system: System, question: Question, rows: Ints, size: int) -> None:
        self._rows = rows
        self._size = size
        self._signed_resources = question.signed_resources
        self._resources = {name: system.resources[name] for name in question.resources}
        sizes = np.full(len(rows), size)
        self._per_unit = {name: resource.use(rows, sizes) / size for name, resource in self._resources.items()}

    def of_no_units(self) -> Floats:
        use = [resource.use(self._rows[:1], np.zeros(1, np.int64)) for resource in self._resources.values()]
        return np.array(use).reshape(-1, 1)

    def of(self, counts: Ints) -> Floats:
        """Return each mix's (a column's) use of each resource (a row)."""
        use = np.zeros((len(self._resources), len(counts)))
        for row, (name, per_unit) in enumerate(self._per_unit.items()):
            use[row] = counts @ per_unit
            # Parts whose formulas have opposite signs cancel, and an option's use must keep its digits.
            cancelled = np.flatnonzero(np.abs(use[row]) < counts @ np.abs(per_unit) / 2)
            if cancelled.size:
                use[row, cancelled] = self._exact(name, 1, counts, cancelled).astype(np.float64)
        return use

    def may_fit(self, counts: Ints, room: Floats) -> Flags:
        """Flag the mixes that may still fit. One over a limit stays over it, unless a part counts negatively."""
        fits = np.ones(len(counts), np.bool_)
        for (name, sign), amount in zip(self._signed_resources, room, strict=True):
            if (sign * self._per_unit[name] >= 0).all():
                fits &= counts @ (sign * self._per_unit[name]) <= amount
        return fits

    def in_exact_order(self, counts: Ints) -> Floats:
        """Return, for each signed resource, numbers that are in the same order as the mixes' exact totals."""
        totals = np.zeros((len(self._signed_resources), len(counts)))
        for row, (name, sign) in enumerate(self._signed_resources):
            per_unit = sign * self._per_unit[name]
            cancelling = self._size * max(-float(per_unit.min()), 0)
            rounding = Rounding(len(per_unit), cancelling, self._resources[name].tick is not None)
            totals[row] = rounding.in_exact_order(counts @ per_unit, partial(self._exact, name, sign, counts))
        return totals

    def _exact(self, name: str, sign: int, counts: Ints, which: Ints) -> Decimals:
        ones = np.ones_like(self._rows)
        with localcontext(WORKING):
            per_unit = sign * self._resources[name].exact_use(self._rows, ones, self._size * ones)
            return np.asarray(counts[which].astype(np.object_) @ per_unit)
