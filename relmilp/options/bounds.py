"""How many units of each row are worth considering. Every bound here is proved, never guessed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relmilp.arrays import TIE, Flags, Floats, Ints, segment_min
from relmilp.errors import InputError
from relmilp.options.capacities import Capacity, capacities
from relmilp.options.reliability import hazard, hazard_floor, improves_steadily
from relmilp.problem.curves import MOST_UNITS
from relmilp.problem.parts import Kind, Parts
from relmilp.problem.problem import System
from relmilp.problem.question import Question
from relmilp.problem.resource import Resource

# A range longer than this counts as having no end.
ENDLESS = 10**7
# Listing this many options for a row is quicker than reasoning about them.
SHORT = 32


@dataclass
class UnitRanges:
    first: Ints
    last: Floats
    # The most hazard that cutting off useless units can have cost.
    loss: float = 0.0

    @staticmethod
    def given(parts: Parts) -> "UnitRanges":
        return UnitRanges(parts.lowest.copy(), parts.highest.copy())

    def longer_than(self, size: int) -> Ints:
        return np.flatnonzero(self.last - self.first > size)

    def of_stages(self, parts: Parts) -> tuple[Floats, Floats]:
        return stage_least(parts, self.first.astype(np.float64)), -stage_least(parts, -self.last)


def stage_least(parts: Parts, per_row: Floats) -> Floats:
    return segment_min(np.where(parts.allowed, per_row, np.inf)[parts.names.rows_by_stage], parts.names.first_row)


def first_where(holds: Callable[[Ints, Ints], Flags], rows: Ints, first: Ints, last: Floats) -> Floats:
    """For each row an n below `last` at which `holds`, or else `last`. The least such n, if it holds from there on."""
    fails_at, holds_at = first - 1, np.minimum(last, first + ENDLESS + 1).astype(np.int64)
    end, stride = holds_at.copy(), 8
    while (open_ := np.flatnonzero(holds_at - fails_at > 1)).size:
        n = np.minimum(fails_at[open_] + stride, (fails_at[open_] + holds_at[open_]) // 2)
        found = holds(rows[open_], n)
        holds_at[open_[found]], fails_at[open_[~found]] = n[found], n[~found]
        stride = min(2 * stride, ENDLESS)
    return np.where(holds_at < end, holds_at, last)


def _least_use(parts: Parts, ranges: UnitRanges, resource: Resource, sign: int) -> Floats:
    return stage_least(parts, resource.least(np.arange(len(parts)), ranges.first, ranges.last, sign))


def _least_coupled(resource: Resource, sign: int, fewest: Floats, most: Floats) -> Floats:
    """The least that the terms across stages add, for stages (rows) within these ranges."""
    total = np.zeros(fewest.shape[1:])
    for coupling in resource.couplings:
        least = coupling.least(sign, {s: (fewest[s], np.minimum(most[s], MOST_UNITS)) for s in coupling.stages})
        total = total + least * (1 - TIE * np.sign(least))
    return total


def _of_the_others(per_stage: Floats) -> Floats:
    """For each stage, a hair less than the sum over all the others."""
    finite = np.where(np.isfinite(per_stage), per_stage, 0)
    endless = per_stage == -np.inf
    total = finite.sum() - finite - TIE * np.abs(finite).sum()
    return np.where(endless.sum() - endless > 0, -np.inf, total)


def stage_room(parts: Parts, ranges: UnitRanges, capacity: Capacity) -> Floats:
    """The most that each stage can use, when all the others use their least."""
    resource, sign = capacity.resource, capacity.sign
    coupled = _least_coupled(resource, sign, *ranges.of_stages(parts)) if resource.couplings else 0
    return capacity.amount + capacity.margin - coupled - _of_the_others(_least_use(parts, ranges, resource, sign))


def _share_among_mixes(parts: Parts, last: Floats) -> Floats:
    """A mix may have as many units as any of its parts could have alone."""
    if not parts.mixes.any():
        return last
    return np.where(parts.mixes, -stage_least(parts, np.where(parts.mixes, -last, np.inf))[parts.stage], last)


def narrow(system: System, question: Question, ranges: UnitRanges) -> None:
    """Drop the numbers of units that break a limit or the target whatever the other stages do."""
    parts = system.parts
    _narrow_by_target(system, question, ranges)
    for _ in range(8):
        before = ranges.last.copy()
        for capacity in capacities(system.resources, question):
            last = _share_among_mixes(parts, _last_affordable(parts, ranges, capacity))
            ranges.last = np.maximum(ranges.first, np.minimum(ranges.last, last))
            _narrow_coupled_stages(parts, ranges, capacity)
        # Only a limit in which some stage counts negatively gains from another round.
        if np.array_equal(before, ranges.last) or not any(r.is_constraint for r in system.resources.values()):
            return


def _narrow_by_target(system: System, question: Question, ranges: UnitRanges) -> None:
    parts = system.parts
    allowed = np.where(system.structure.plain[parts.stage], question.max_hazard * (1 + TIE), np.inf)
    rows = np.flatnonzero(improves_steadily(parts) & ~parts.mixes & np.isfinite(allowed))
    enough = first_where(lambda r, n: hazard(parts, r, n) <= allowed[r], rows, ranges.first[rows], ranges.last[rows])
    ranges.first[rows] = np.where(np.isfinite(enough), enough, ranges.first[rows])

    def too_many(rows: Ints, n: Ints) -> Flags:
        return hazard_floor(parts, rows, n) > np.minimum(allowed[rows], 1e300)

    rows = np.flatnonzero(parts.kind == Kind.MODES)
    ranges.last[rows] = first_where(too_many, rows, ranges.first[rows], ranges.last[rows])


def _last_affordable(parts: Parts, ranges: UnitRanges, capacity: Capacity) -> Floats:
    resource, sign = capacity.resource, capacity.sign
    room, rate = stage_room(parts, ranges, capacity)[parts.stage], sign * resource.rate
    last = np.full(len(parts), np.inf)
    growing = np.flatnonzero((rate > 0) & ~parts.finished)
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
    resource, sign = capacity.resource, capacity.sign
    if not resource.couplings:
        return
    least = _least_use(parts, ranges, resource, sign)
    room = capacity.amount + capacity.margin - least.sum() + TIE * np.abs(least).sum()
    fewest, most = ranges.of_stages(parts)

    def no_more_fit(stages: Ints, n: Ints) -> Flags:
        cases = np.tile(fewest[:, None], len(stages))
        cases[stages, np.arange(len(stages))] = n + 1
        return np.asarray(_least_coupled(resource, sign, cases, most[:, None]) > room)

    stages = np.unique([stage for coupling in resource.couplings for stage in coupling.stages])
    most[stages] = first_where(no_more_fit, stages, fewest[stages].astype(np.int64), most[stages])
    ranges.last = np.maximum(ranges.first, np.minimum(ranges.last, most[parts.stage]))


def least_hazard(system: System, ranges: UnitRanges) -> float:
    """A hazard that no design gets below, whatever it may use."""
    parts, rows = system.parts, np.arange(len(system.parts))
    least = np.where(improves_steadily(parts), hazard_floor(parts, rows, ranges.first), 0)
    ended = np.flatnonzero((improves_steadily(parts) | parts.finished) & (ranges.last - ranges.first <= ENDLESS))
    least[ended] = hazard(parts, ended, ranges.last[ended].astype(np.int64))
    return system.structure.hazard(stage_least(parts, np.where(parts.mixes, 0, least))) - ranges.loss


def coupled_stages(system: System, question: Question) -> Flags:
    coupled = np.zeros(system.parts.stage_count, dtype=np.bool_)
    for name in question.resources:
        for coupling in system.resources[name].couplings:
            coupled[list(coupling.stages)] = True
    return coupled


def saturate(system: System, question: Question, ranges: UnitRanges, negligible: float, beyond: int = 0) -> None:
    """End each row where more units gain less hazard than `negligible`, and help no limit.

    `beyond` more are kept, for a ranking that may need that many designs.
    """
    parts = system.parts
    everything = np.arange(len(parts))
    curved = np.any([system.resources[name].is_curved(everything) for name in question.resources], axis=0)
    eligible = ~coupled_stages(system, question)[parts.stage] & ~(parts.mixes & curved)
    for _ in range(8):
        rows = ranges.longer_than(SHORT)
        rows = rows[eligible[rows]]
        end = ranges.last.copy()
        end[rows] = first_where(
            _saturation_test(system, question, ranges, negligible), rows, ranges.first[rows], end[rows]
        )
        cut = np.flatnonzero(end < ranges.last)
        n = end[cut].astype(np.int64)
        ranges.loss += float(np.maximum(hazard(parts, cut, n) - hazard_floor(parts, cut, n), 0).sum())
        ranges.last = np.minimum(ranges.last, _share_among_mixes(parts, end) + beyond)
        eligible[cut] = False
        if len(cut) in (0, len(rows)):
            return


def _saturation_test(
    system: System, question: Question, ranges: UnitRanges, negligible: float
) -> Callable[[Ints, Ints], Flags]:
    parts = system.parts
    objectives = {(objective.name, objective.sign) for objective in question.objectives}
    # A stage that uses no more than this meets the limit whatever the others do.
    sure: dict[tuple[str, int], Floats] = {}
    for capacity in capacities(system.resources, question):
        if (capacity.name, capacity.sign) not in objectives and not capacity.resource.couplings:
            others = _of_the_others(_least_use(parts, ranges, capacity.resource, -capacity.sign))
            sure[capacity.name, capacity.sign] = (capacity.amount - capacity.margin + others)[parts.stage]

    def holds(rows: Ints, n: Ints) -> Flags:
        here = hazard(parts, rows, n)
        done = np.isfinite(here) & (here <= hazard_floor(parts, rows, n) + negligible)
        for name, sign in question.senses:
            resource, rest, at = system.resources[name], rows[done], n[done]
            use = sign * resource.use(rest, at, strict=False)
            no_help = resource.never_improves(rest, at, ranges.last[rest], sign)
            done[done] = no_help | (use <= sure[name, sign][rest] if (name, sign) in sure else False)
        return done

    return holds


def require_bounded(system: System, question: Question) -> None:
    """Refuse a stage for which more units are always better and never cost anything that counts."""
    parts = system.parts
    ranges = UnitRanges.given(parts)
    rows = ranges.longer_than(ENDLESS)
    perfect = improves_steadily(parts) & (parts.failure.exposure == 0)
    modes = (parts.kind == Kind.MODES) & (parts.fails_if_any.any(axis=1) | ~parts.fails_if_all.any(axis=1))
    settled = (perfect | modes)[rows]
    for name, sign in question.senses:
        resource = system.resources[name]
        if sign > 0 and (not resource.is_constraint or name == question.objectives[0].name):
            rest = rows[~settled]
            near, far = (resource.least(rest, ranges.first[rest] + n, ranges.last[rest], 1) for n in (10**4, 10**8))
            settled[~settled] = (far > near + 0.01 * np.abs(np.nan_to_num(near))) & np.isfinite(near) | (far >= 1e299)
    if not settled.all():
        ranges.last[rows[settled]] = ranges.first[rows[settled]] + 1000
        narrow(system, question, ranges)
        if (endless := ranges.longer_than(ENDLESS)).size:
            raise unbounded(system, question, int(endless[0]))


def unbounded(system: System, question: Question, row: int) -> InputError:
    parts = system.parts
    n = parts.lowest[row] + np.arange(SHORT)
    for name in question.resources:
        # A formula that is undefined is the likelier cause, and has its own message.
        system.resources[name].use(np.full(SHORT, row), n)
    if question.resources:
        reason = f"more units are not shown to use more {' or '.join(question.resources)}"
    else:
        reason = "there is no limit and nothing to minimize"
    column = "max_spares or max_units" if parts.kind[row] == Kind.SPARES else "max_units"
    return InputError(
        f"{parts.place(row)}: nothing bounds the number of units: {reason}. "
        f"Set {column} for it, or put a limit on a resource that it uses."
    )
