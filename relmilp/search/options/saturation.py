"""Ending a row's range of units where more of them gain nothing that could show in the answer.

A stage model's floor is a loss that no larger stage gets below. Once the loss at n is within a negligible amount of the
floor, and more units help no limit, any design with more can drop to n. This is the one rule that can make the best
design worse, so `ranges.forgone` adds up the most that it can cost, and `Scope.finer` checks that against the answer.
"""

from collections.abc import Callable

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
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


def saturate(system: System, question: Question, ranges: UnitRanges, negligible: float, beyond: int = 0) -> None:
    """End each row where more units gain less loss than `negligible`, and help no limit.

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
    parts = system.parts
    objectives = {(objective.name, objective.sign) for objective in question.objectives}
    # A stage that uses no more than this meets the limit whatever the others do.
    sure: dict[tuple[str, int], Floats] = {}
    for capacity in capacities(system.resources, question):
        if (capacity.name, capacity.sign) not in objectives and not capacity.resource.couplings:
            others = of_the_others(least_use(parts, ranges, capacity.resource, -capacity.sign))
            sure[capacity.name, capacity.sign] = (capacity.amount - capacity.margin + others)[parts.stage]

    def holds(rows: Ints, n: Ints) -> Flags:
        """Any design with more units can drop to n: it loses a negligible loss, and gets worse in no sense."""
        here = parts.loss(rows, n)
        floor = parts.loss_floor(rows, n)
        allowed = parts.max_loss[rows]
        # However negligible the gain, it may be what reaches the stage's own target.
        done = np.isfinite(here) & (here <= floor + negligible) & ((here <= allowed) | (floor >= allowed))
        done &= parts.is_on_offer(rows, n)
        for name, sign in question.signed_resources:
            resource = system.resources[name]
            rest = rows[done]
            at = n[done]
            use = sign * resource.use(rest, at, strict=False)
            no_help = resource.never_improves(rest, at, ranges.last[rest], sign)
            limit_cannot_bind = (name, sign) in sure and use <= sure[name, sign][rest]
            done[done] = no_help | limit_cannot_bind
        return done

    return holds
