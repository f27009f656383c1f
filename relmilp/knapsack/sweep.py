"""One pass of the dynamic programme over the stages (Bellman; Kettelle).

A state is a partial design: its cost and weights so far. A state is dropped when another
dominates it, or when at some prices no way of completing it gets under the ceiling.
"""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.arrays import Floats, Ints, efficient
from relmilp.clock import Clock, OutOfTimeError
from relmilp.knapsack.completion_bounds import CompletionBounds
from relmilp.knapsack.knapsack import Knapsack

MAX_TOTAL_STATES = 20_000_000
_BATCH = 250_000


class Sieve:
    """Which grown states are worth keeping: by default, the undominated. Each is a parent state plus an option."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock

    def survivors(self, states: Floats, parents: Ints, options: Ints, are_complete: bool) -> Ints:
        return efficient(states, self.clock)

    def keep(self, kept: Ints, parents: Ints, options: Ints) -> None:
        """Hears which of the survivors go on to the next stage."""


class Trail:
    """How each state came about, stage by stage."""

    def __init__(self, start: Ints) -> None:
        self._start = start
        self._steps: list[tuple[int, Ints]] = []

    def add(self, stage: int, parents: Ints, options: Ints) -> None:
        # One number holds both, since the trail is most of a sweep's memory.
        self._steps.append((stage, parents * self._start[-1] + options))

    def choices(self, which: Ints) -> Ints:
        """For these states of the last step (rows), the option of each stage."""
        picked = np.empty((len(which), len(self._start) - 1), dtype=np.int64)
        for stage, codes in reversed(self._steps) if len(which) else ():
            which, picked[:, stage] = np.divmod(codes[which], self._start[-1])
        return picked


@dataclass(frozen=True)
class Sweep:
    """The complete designs that a sweep reached. No design that it left out costs less than `missed`."""

    states: Floats  # the cost, then the weights
    missed: float
    trail: Trail


def sweep(
    knapsack: Knapsack,
    prices: Floats,
    ceiling: float,
    width: int,
    clock: Clock,
    sieve: Sieve,
    give_up: bool = False,
) -> Sweep:
    """Search a core for designs that cost at most `ceiling`, with at most `width` states at a time.

    Past that it keeps the most promising or, with `give_up`, stops.
    """
    bounds = CompletionBounds(knapsack, prices)
    options = np.vstack([knapsack.cost, knapsack.weights])
    room = np.append(ceiling, knapsack.capacity)[:, None]
    states, missed, total = np.zeros((len(options), 1)), math.inf, 0
    trail = Trail(knapsack.start)
    stopped = Sweep(states[:, :0], -math.inf, Trail(knapsack.start))
    for done, stage in enumerate(bounds.order.tolist(), 1):
        own = options[:, knapsack.start[stage] : knapsack.start[stage + 1]]
        # A grown state's code is its parent's index times `size`, plus its option's place in the stage.
        size, found = own.shape[1], []
        batch = max(1, _BATCH // size)
        for first in range(0, states.shape[1], batch):
            if clock.expired:
                return stopped
            grown = (states[:, first : first + batch, None] + own[:, None, :]).reshape(len(options), -1)
            codes = np.flatnonzero((bounds.central(grown, done) <= ceiling) & (grown <= room).all(axis=0))
            bound = bounds.tightest(grown[:, codes], done, ceiling)
            codes, bound = codes[bound <= ceiling], bound[bound <= ceiling]
            found.append((grown[:, codes], codes + first * size, bound))
            if give_up and sum(len(piece[1]) for piece in found) > 8 * width:
                return stopped
        states, codes, bound = found[0] if len(found) == 1 else map(np.hstack, zip(*found, strict=True))
        parents, added = codes // size, knapsack.start[stage] + codes % size
        try:
            kept = sieve.survivors(states, parents, added, are_complete=done == knapsack.stage_count)
        except OutOfTimeError:
            return stopped
        total += min(len(kept), width)
        if (give_up and len(kept) > width) or total > MAX_TOTAL_STATES:
            return stopped
        if len(kept) > width:
            kept = kept[np.argpartition(bound[kept], width)]
            missed, kept = min(missed, float(bound[kept[width]])), kept[:width]
        states = states[:, kept]
        sieve.keep(kept, parents, added)
        trail.add(stage, parents[kept], added[kept])
        if not len(kept):
            break
    return Sweep(states, missed, trail)
