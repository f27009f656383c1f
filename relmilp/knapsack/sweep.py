"""One pass of the dynamic programme over the stages (Bellman; Kettelle).

A state is a partial design: its cost and weights so far. A state is dropped when another
dominates it, or when at some prices no way of completing it gets under the ceiling.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relmilp.arrays import Floats, Ints, efficient
from relmilp.clock import Clock, OutOfTimeError
from relmilp.knapsack.completion_bounds import CompletionBounds
from relmilp.knapsack.knapsack import Knapsack

MAX_TOTAL_STATES = 60_000_000
_BATCH = 250_000
_FEW_CRITERIA, _FEW_STATES, _MOST_OF_THEM, _STATES_FOR_EACH_SKIP = 3, 50, 0.8, 15


class Sieve:
    """Which grown states are worth keeping: by default, the undominated. Each is a parent state plus an option."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._stages_to_skip = 0

    def survivors(self, states: Floats, parents: Ints, options: Ints, are_complete: bool) -> Ints:
        """In many dimensions few states dominate others, and finding those costs more than carrying them."""
        if self._stages_to_skip:
            self._stages_to_skip -= 1
            return np.arange(states.shape[1])
        kept = efficient(states, self.clock)
        if len(states) > _FEW_CRITERIA and len(kept) > max(_MOST_OF_THEM * states.shape[1], _FEW_STATES):
            self._stages_to_skip = len(kept) // _STATES_FOR_EACH_SKIP
        return kept

    def keep(self, kept: Ints, parents: Ints, options: Ints) -> None:
        """Hears which of the survivors go on to the next stage."""


class Trail:
    """How each state came about, stage by stage."""

    def __init__(self, start: Ints) -> None:
        self._start = start
        self._steps: list[tuple[int, NDArray[Any]]] = []

    def add(self, stage: int, parents: Ints, options: Ints) -> None:
        # One number holds both, since the trail is most of a sweep's memory.
        first, after = self._start[stage : stage + 2]
        codes = parents * (after - first) + (options - first)
        self._steps.append((stage, codes.astype(np.min_scalar_type(codes.max(initial=0)))))

    def choices(self, which: Ints) -> Ints:
        """For these states of the last step (rows), the option of each stage."""
        picked = np.empty((len(which), len(self._start) - 1), dtype=np.int64)
        for stage, codes in reversed(self._steps) if len(which) else ():
            which, picked[:, stage] = np.divmod(
                codes[which].astype(np.int64), self._start[stage + 1] - self._start[stage]
            )
        return picked + self._start[:-1]


@dataclass(frozen=True)
class Sweep:
    """The complete designs that a sweep reached. No design that it left out costs less than `missed`."""

    states: Floats  # the cost, then the weights
    missed: float
    trail: Trail
    #: The states that it kept, over all stages.
    work: int = 0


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
        size, found = own.shape[1], []
        batch = max(1, _BATCH // size)
        for first in range(0, states.shape[1], batch):
            if clock.expired:
                return stopped
            grown = (states[:, None, first : first + batch] + own[:, :, None]).reshape(len(options), -1)
            places = np.flatnonzero((bounds.central(grown, done) <= ceiling) & (grown <= room).all(axis=0))
            bound = bounds.tightest(grown.take(places, axis=1), done, ceiling)
            places, bound = places[bound <= ceiling], bound[bound <= ceiling]
            option, parent = np.divmod(places, grown.shape[1] // size)
            found.append((grown.take(places, axis=1), first + parent, knapsack.start[stage] + option, bound))
            if give_up and sum(len(piece[1]) for piece in found) > 8 * width:
                return stopped
        states, parents, added, bound = found[0] if len(found) == 1 else map(np.hstack, zip(*found, strict=True))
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
        states = states.take(kept, axis=1)
        sieve.keep(kept, parents, added)
        trail.add(stage, parents[kept], added[kept])
        if not len(kept):
            break
    return Sweep(states, missed, trail, total)
