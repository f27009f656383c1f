"""Two rules that end a row's range of units where more units gain too little.

- `cap_useless_units` ends it where the gain in loss is too small to show in the answer.
- `cap_unprofitable_units` ends it, if there is no target, where no further unit pays for itself.
"""

import math
from collections.abc import Callable

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.options.capacities import capacities
from relmilp.search.options.unit_ranges import (
    SHORT,
    UnitRanges,
    coupled_stages,
    first_where,
    least_use,
    of_the_others,
    share_among_mixes,
)

# A row whose units still pay this far out is left to the other rules.
_FURTHEST = 100_000


def cap_useless_units(
    system: System, question: Question, ranges: UnitRanges, negligible: float, beyond: int = 0
) -> None:
    """End each row's range where more units would remove less loss than `negligible`, and help no limit.

    A stage model's floor is a loss that no larger stage gets below. Once the loss at n is within a negligible amount of
    the floor, and more units help no limit, any design with more can drop to n. This is the only rule that can make the
    best design worse. So `ranges.forgone` adds up the most that it can cost, and `Scope.refined` checks that against
    the answer.

    `beyond` more units are kept, for a ranking that may need that many designs.
    """
    parts = system.parts
    everything = np.arange(len(parts))
    curved = np.any([system.resources[name].is_curved(everything) for name in question.resources], axis=0)
    eligible = ~coupled_stages(system, question)[parts.stage] & ~(parts.mixes & curved)
    for _ in range(8):
        rows = ranges.longer_than(SHORT)
        rows = rows[eligible[rows]]
        end = ranges.last.copy()
        is_saturated = _saturation_test(system, question, ranges, negligible)
        end[rows] = first_where(is_saturated, rows, ranges.first[rows], end[rows])
        cut = np.flatnonzero(end < ranges.last)
        n = end[cut].astype(np.int64)
        ranges.forgone += float(np.maximum(parts.loss(cut, n) - parts.loss_floor(cut, n), 0).sum())
        if beyond:
            end = np.maximum(end, parts.next_size - 1)
        ranges.last = np.minimum(ranges.last, share_among_mixes(parts, end) + beyond)
        eligible[cut] = False
        if len(cut) in (0, len(rows)):
            return


def _saturation_test(
    system: System, question: Question, ranges: UnitRanges, negligible: float
) -> Callable[[Ints, Ints], Flags]:
    """Return a test of whether a row needs no more than n units."""
    parts = system.parts
    objectives = {(objective.name, objective.sign) for objective in question.objectives}
    # A stage that uses no more than this meets the limit whatever the others do.
    always_fits: dict[tuple[str, int], Floats] = {}
    for capacity in capacities(system.resources, question):
        if (capacity.name, capacity.sign) not in objectives and not capacity.resource.couplings:
            others = of_the_others(least_use(parts, ranges, capacity.resource, -capacity.sign))
            always_fits[capacity.name, capacity.sign] = (capacity.amount - capacity.margin + others)[parts.stage]

    def holds(rows: Ints, n: Ints) -> Flags:
        """Whether any design with more units can drop to n, with negligibly more loss and no resource worse off."""
        loss = parts.loss(rows, n)
        floor = parts.loss_floor(rows, n)
        allowed = parts.max_loss[rows]
        # However negligible the gain, it may be what reaches the stage's own target.
        done = np.isfinite(loss) & (loss <= floor + negligible) & ((loss <= allowed) | (floor >= allowed))
        done &= parts.is_on_offer(rows, n)
        for name, sign in question.signed_resources:
            resource = system.resources[name]
            rest = rows[done]
            at = n[done]
            use = sign * resource.use(rest, at, strict=False)
            no_help = resource.never_improves(rest, at, ranges.last[rest], sign)
            limit_cannot_bind = (name, sign) in always_fits and use <= always_fits[name, sign][rest]
            done[done] = no_help | limit_cannot_bind
        return done

    return holds


def cap_unprofitable_units(system: System, question: Question) -> System:
    """Return the system with each row's units capped where no further unit pays for itself.

    It applies only with no target, and only to a search for one best design, not a ranking.

    Suppose that any number of units above n helps no limit, and that its extra cost exceeds the penalty on all the loss
    that is left to remove. Then a design with more than n improves by dropping to n, and has no target to miss. A
    network's loss grows by no more than its stage's does, so this holds there too. No best design is lost.
    """
    parts = system.parts
    objective = question.objectives[0]
    if objective.is_loss or math.isfinite(question.max_loss) or any(sign < 0 for _, sign in question.signed_resources):
        return system
    resource = system.resources[objective.name]
    penalty = resource.in_ticks(objective.loss_cost or objective.shortfall_cost)

    def no_further_unit_pays(rows: Ints, n: Ints) -> Flags:
        last = parts.highest[rows]
        loss = parts.loss(rows, n)
        is_an_option = np.isfinite(loss) & (loss <= parts.max_loss[rows]) & parts.is_on_offer(rows, n)
        is_an_option &= n >= parts.quantity[rows]
        most_gain = penalty * np.maximum(np.where(is_an_option, loss, 0) - parts.loss_floor(rows, n), 0)
        use = resource.use(rows, n, strict=False)
        holds = is_an_option & (resource.least(rows, n + 1, last, 1) > use + most_gain + LOOSE_ROUNDING * np.abs(use))
        for name in question.limits:
            holds[holds] = system.resources[name].never_improves(rows[holds], n[holds], last[holds], 1)
        return np.asarray(holds)

    rows = UnitRanges.given(parts).longer_than(SHORT)
    rows = rows[~(parts.mixes | coupled_stages(system, question)[parts.stage])[rows]]
    if not resource.curves:
        rows = rows[resource.rate[rows] > 0]
    furthest = np.minimum(parts.highest[rows], parts.lowest[rows] + _FURTHEST)
    ends = first_where(no_further_unit_pays, rows, parts.lowest[rows], furthest)
    highest = parts.highest.copy()
    highest[rows] = np.where(ends < furthest, ends, highest[rows])
    return system.with_bounds(parts.lowest, highest)
