"""An exact dynamic programme over the stages (Bellman; Kettelle).

A state is a partial design: its cost and weights so far. A state is dropped when another
dominates it, or when at some prices no way of completing it gets under the ceiling.
"""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.arrays import EPSILON, Floats, Ints, efficient, segment_min, spread
from relmilp.clock import Clock, OutOfTimeError
from relmilp.reduction.knapsack import Knapsack, Outcome
from relmilp.reduction.prices import ROUNDING
from relmilp.solvers.task import Backend, Task

MAX_STATES = 100_000
MAX_TOTAL_STATES = 20_000_000
_BATCH = 250_000
# Matrix products this small stay in the cache and on one thread, so parallel sweeps do not fight over cores.
_SMALL_PRODUCT = 200_000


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


class Bounds:
    """Lower bounds on the cost of completing a state, at many prices round the best ones.

    Their maximum is close to the linear relaxation of the stages that remain, at the cost of
    one matrix product.
    """

    def __init__(self, knapsack: Knapsack, prices: Floats) -> None:
        cost, weights, start = knapsack.cost, knapsack.weights, knapsack.start
        priced = cost + prices @ weights
        reduced = priced - spread(segment_min(priced, start), start)
        typical = weights.sum(axis=1) / np.maximum((weights > 0).sum(axis=1), 1) + 1e-300
        money = float(prices @ typical) or float(cost.mean()) or 1.0
        self.order = _stage_order(knapsack, reduced, (money / typical) @ weights)
        finest = np.clip(np.quantile(reduced[reduced > 0], 0.02) / money, 1e-9, 0.05) if reduced.any() else 0.05
        nearby = np.maximum(
            prices + _offsets(len(prices), finest, len(cost)) * money / typical / max(len(prices), 1), 0
        )
        self.prices = np.column_stack([np.ones(len(nearby)), nearby])

        pieces = np.array_split(nearby, 1 + len(nearby) * len(cost) // 500_000)
        least = np.vstack([segment_min(cost + piece @ weights, start) for piece in pieces]).T[self.order]
        to_come = np.vstack([np.cumsum(least[::-1], axis=0)[::-1], np.zeros(len(nearby))])
        worth = nearby @ knapsack.capacity
        # A running sum errs by EPSILON for each term, and so do the states' own.
        allowance = ROUNDING + 2 * knapsack.stage_count * EPSILON
        self.rest = to_come - worth - allowance * (to_come[0] + worth)

    def central(self, states: Floats, done: int) -> Floats:
        return np.asarray(self.prices[0] @ states + self.rest[done, 0])

    def tightest(self, states: Floats, done: int, ceiling: float) -> Floats:
        """Some prices at a time, since most states that are over the ceiling show it early."""
        bounds, alive = np.full(states.shape[1], -np.inf), np.arange(states.shape[1])
        groups = 1 + len(self.prices) // 100 * (len(alive) > 200)
        for group in range(groups):
            prices, rest = self.prices[group::groups], self.rest[done, group::groups, None]
            step = max(1, _SMALL_PRODUCT // prices.size)
            for at in range(0, len(alive), step):
                some = alive[at : at + step]
                priced = prices @ states[:, some]
                priced += rest
                bounds[some] = np.maximum(bounds[some], priced.max(axis=0))
            alive = alive[bounds[alive] <= ceiling]
        return bounds


def _stage_order(knapsack: Knapsack, reduced: Floats, size: Floats) -> Ints:
    """Large, close calls first. The small ones that remain can fill any gap, so their relaxation is tight."""
    centre = spread(segment_min(np.where(reduced == 0, size, np.inf), knapsack.start), knapsack.start)
    change = np.abs(size - centre)
    reluctance = reduced + (5 * np.median(reduced[reduced > 0]) if reduced.any() else 1)
    slope = np.divide(reluctance, change, out=np.full(len(size), np.inf), where=change > 1e-200)
    return np.argsort(segment_min(slope, knapsack.start), kind="stable")


def _offsets(rows: int, finest: float, options: int) -> Floats:
    """No offset first, then rings of directions at growing distances."""
    if rows < 2:
        directions, rings = np.array([[1.0], [-1.0]])[:, :rows], 24
    elif rows == 2:
        angles = np.arange(12) * np.pi / 6
        directions, rings = np.column_stack([np.cos(angles), np.sin(angles)]), 8
    else:
        scattered = np.random.default_rng(0).normal(size=(min(12 * rows, 72), rows))
        axes = np.vstack([np.eye(rows)[:12], scattered / np.linalg.norm(scattered, axis=1, keepdims=True)])
        directions, rings = np.vstack([axes, -axes]), 8
    rings = max(2, min(rings, 20_000_000 // (options * len(directions))))
    offsets = np.geomspace(finest, 4, rings)[:, None, None] * directions
    return np.vstack([np.zeros(rows), offsets.reshape(rings * len(directions), rows)])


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
    bounds = Bounds(knapsack, prices)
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


@dataclass(frozen=True)
class DynamicProgramme:
    """A narrow one is a quick source of good designs, and is still a proof if it never had to drop a state."""

    width: int
    give_up: bool = False

    def __call__(self, task: Task) -> Outcome:
        knapsack = task.knapsack
        ceiling = min(knapsack.ceiling, task.known - task.tolerance)
        swept = sweep(knapsack, task.prices, ceiling, self.width, task.clock, Sieve(task.clock), self.give_up)
        choice, value = None, task.known
        if swept.states.size:
            choice = swept.trail.choices(swept.states[0].argmin(keepdims=True))[0]
            value = knapsack.value(choice)
        finished = swept.missed >= value - task.tolerance if choice is not None else swept.missed == math.inf
        note = (
            f"The dynamic programme outgrew its limit of {MAX_STATES:,} states at a stage or "
            f'{MAX_TOTAL_STATES:,} in all. Solver "auto" or "highs" can go on from there.'
        )
        bound = min(swept.missed, value if choice is not None else ceiling)
        return Outcome(choice, bound, finished, note="" if finished or task.clock.expired else note)


# Each narrow pass finds a better design, which shrinks the core for the next.
NARROW_PASSES: list[Backend] = [DynamicProgramme(width) for width in (100, 2_000, 30_000)]
FULL_PASSES: list[Backend] = [*NARROW_PASSES[:2], DynamicProgramme(MAX_STATES, give_up=True)]
