"""Bound tightening: dropping the numbers of units that cannot meet the limits or the target.

- Too many: the stage alone breaks a limit, with every other stage at its least use; or its floor misses the target.
- Too few: the stage's own loss misses the target. Losses are never negative, so no other stage can make up for it.

Either way no feasible design is lost.
"""

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.tolerances import TIE
from relmilp.model.formulas.curves import MOST_UNITS, in_pieces
from relmilp.model.parts import Parts
from relmilp.model.question import Question
from relmilp.model.resource import Resource
from relmilp.model.system import System
from relmilp.search.options.capacities import Capacity, capacities
from relmilp.search.options.unit_ranges import (
    ENDLESS,
    UnitRanges,
    first_where,
    least_use,
    of_the_others,
    share_among_mixes,
)


def _least_coupled(resource: Resource, sign: int, fewest: Floats, most: Floats) -> Floats:
    """Return a lower bound on what the terms across stages add, with each stage (a row) within its range of units."""
    total = np.zeros(fewest.shape[1:])
    for coupling in resource.couplings:
        units = {stage: (fewest[stage], np.minimum(most[stage], MOST_UNITS)) for stage in coupling.stages}
        least = coupling.least(sign, units)
        total = total + least * (1 - TIE * np.sign(least))
    return total


def stage_room(parts: Parts, ranges: UnitRanges, capacity: Capacity) -> Floats:
    """Return the most of a limited resource that each stage can use, when all the other stages use their least."""
    resource = capacity.resource
    sign = capacity.sign
    coupled = _least_coupled(resource, sign, *ranges.of_stages(parts)) if resource.couplings else 0
    return capacity.amount + capacity.margin - coupled - of_the_others(least_use(parts, ranges, resource, sign))


def narrow(system: System, question: Question, ranges: UnitRanges) -> None:
    """Drop from `ranges` the numbers of units that break a limit or the target whatever the other stages do."""
    parts = system.parts
    _narrow_by_target(system, question, ranges)
    for _ in range(8):
        before = ranges.last.copy()
        for capacity in capacities(system.resources, question):
            last = share_among_mixes(parts, _last_affordable(parts, ranges, capacity))
            ranges.last = np.maximum(ranges.first, np.minimum(ranges.last, last))
            _narrow_coupled_stages(parts, ranges, capacity)
        # Only a limit in which some stage counts negatively gains from another round.
        if np.array_equal(before, ranges.last) or not any(
            resource.is_constraint for resource in system.resources.values()
        ):
            return


def _narrow_by_target(system: System, question: Question, ranges: UnitRanges) -> None:
    """Drop the numbers of units at which a stage's loss alone misses the system's target or its own."""
    parts = system.parts
    # A plain stage's loss is part of the system's.
    of_system = np.where(system.structure.plain[parts.stage], question.max_loss, np.inf)
    allowed = np.minimum(of_system, parts.max_loss) * (1 + TIE)
    # In a monotone stage, fewer units than are enough only add to the loss.
    rows = np.flatnonzero(parts.is_monotone & ~parts.mixes & np.isfinite(allowed))
    enough = first_where(
        lambda some, n: parts.loss(some, n) <= allowed[some], rows, ranges.first[rows], ranges.last[rows]
    )
    ranges.first[rows] = np.where(np.isfinite(enough), enough, ranges.first[rows])

    def too_many(rows: Ints, n: Ints) -> Flags:
        """Whether n and every larger size miss the target. An infinite floor means that none of them is an option."""
        return parts.loss_floor(rows, n) > np.minimum(allowed[rows], 1e300)

    rows = np.flatnonzero(~parts.is_monotone | (np.isfinite(parts.max_loss) & ~parts.mixes))
    ranges.last[rows] = first_where(too_many, rows, ranges.first[rows], ranges.last[rows])


def _last_affordable(parts: Parts, ranges: UnitRanges, capacity: Capacity) -> Floats:
    """Return the most units of each row that fit within this limit."""
    resource = capacity.resource
    sign = capacity.sign
    room = stage_room(parts, ranges, capacity)[parts.stage]
    rate = sign * resource.rate * resource.copies(np.arange(len(parts)))
    last = np.full(len(parts), np.inf)
    growing = np.flatnonzero((rate > 0) & ~parts.is_fixed)
    last[growing] = np.floor(room[growing] / rate[growing] * (1 + TIE)) - resource.offset[growing]

    def no_more_fit(rows: Ints, n: Ints) -> Flags:
        # The value at n + 1 is a quick way to rule out most rows.
        beyond = ~(sign * resource.use(rows, n + 1, strict=False) <= room[rows])
        rest = rows[beyond]
        beyond[beyond] = resource.least(rest, n[beyond] + 1, ranges.last[rest], sign) > room[rest]
        return beyond

    curved = np.flatnonzero(resource.is_curved(np.arange(len(parts))))
    last[curved] = first_where(no_more_fit, curved, ranges.first[curved], ranges.last[curved])
    return last


def _narrow_coupled_stages(parts: Parts, ranges: UnitRanges, capacity: Capacity) -> None:
    """Tighten the ranges of the stages that appear together in a term of this limit's formula."""
    resource = capacity.resource
    sign = capacity.sign
    if not resource.couplings:
        return
    least = least_use(parts, ranges, resource, sign)
    room = capacity.amount + capacity.margin - least.sum() + TIE * np.abs(least).sum()
    fewest, most = ranges.of_stages(parts)

    def no_more_fit(stages: Ints, n: Ints) -> Flags:
        cases = np.tile(fewest[:, None], len(stages))
        cases[stages, np.arange(len(stages))] = n + 1
        return np.asarray(_least_coupled(resource, sign, cases, most[:, None]) > room)

    stages = np.unique([stage for coupling in resource.couplings for stage in coupling.stages])
    most[stages] = first_where(no_more_fit, stages, fewest[stages].astype(np.int64), most[stages])
    for stage in stages[most[stages] - fewest[stages] > ENDLESS].tolist():
        others = of_the_others(least)[stage]
        most[stage] = _last_by_pieces(capacity, stage, fewest, most, capacity.amount + capacity.margin - others)
    ranges.last = np.maximum(ranges.first, np.minimum(ranges.last, most[parts.stage]))


def _last_by_pieces(capacity: Capacity, stage: int, fewest: Floats, most: Floats, room: float) -> float:
    """Return the most units of a stage that may fit, bounding its own use and its shared terms together.

    It works over short ranges, which shows that a formula such as a * b - 3 * a grows.
    """
    resource = capacity.resource
    sign = capacity.sign
    starts, ends = in_pieces(fewest[[stage]], np.minimum(most[[stage]], MOST_UNITS))
    low = np.tile(fewest[:, None], len(starts))
    high = np.tile(most[:, None], len(starts))
    low[stage] = starts
    high[stage] = ends
    # A constraint counts a stage's units alike in all its rows.
    rows = np.full(len(starts), resource.parts.names.rows_of(stage)[0])
    stage_use = resource.least(rows, starts.astype(np.int64), ends, sign)
    may_fit = ~(stage_use - TIE * np.abs(stage_use) + _least_coupled(resource, sign, low, high) > room)
    last = float(ends[may_fit].max(initial=fewest[stage]))
    return last if last < MOST_UNITS else float(most[stage])
