"""The core of a knapsack: the smaller knapsack that is left once some options are ruled out.

`restrict` drops an option for one of three reasons:

- The caller excludes it, usually by its reduced cost. The caller must then account for it in its bound.
- It is too dear or too heavy even with every other stage at its least, so it is in no design that is asked for.
- It is dominated: another option of its stage is no dearer and no heavier, and can take its place in any design.

Each stage's least cost and weights are then taken off. What remains are the differences that decide the answer, so
a solver's tolerances apply to those, and not to totals that may be many powers of ten larger.
"""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, nondominated, segment_max, segment_min, spread, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import BOUND_ROUNDING
from relmilp.search.knapsack.knapsack import Knapsack, sums_exactly
from relmilp.search.knapsack.lagrangian import LagrangianBound, price_options

_PAIRWISE = 12


@dataclass(frozen=True, eq=False)
class Core:
    """A knapsack with some options ruled out, and the indices that lead back to the full knapsack.

    In `knapsack` every stage has a choice, every row can overflow, and each stage's least cost and weights are 0.
    """

    knapsack: Knapsack
    offset: float  # the cost that the shift took away
    origin: Ints  # each option's index in the full knapsack
    rows: Ints  # each row's index in the full knapsack
    settled: Ints  # the full knapsack's options in the stages that have no choice left

    def expand(self, choice: Ints) -> Ints:
        """Convert a choice in the core to one in the full knapsack. An array with one choice in each row works too."""
        settled = np.broadcast_to(self.settled, (*choice.shape[:-1], len(self.settled)))
        return np.sort(np.concatenate([settled, self.origin[choice]], axis=-1))

    def find(self, choice: Ints) -> Ints:
        """Return the core's indices of those options of a full choice that are in the core."""
        at = np.minimum(np.searchsorted(self.origin, choice), len(self.origin) - 1)
        return np.asarray(at[self.origin[at] == choice])

    def within(self, outer: "Core") -> "Core":
        """Convert this core of `outer`'s knapsack to a core of the full knapsack."""
        settled = np.sort(np.concatenate([outer.settled, outer.origin[self.settled]]))
        return Core(
            self.knapsack, outer.offset + self.offset, outer.origin[self.origin], outer.rows[self.rows], settled
        )


def first_core_size(outer: Core) -> int:
    """Return how many options the first core should have beyond one for each stage. Each limit needs some more."""
    return 40 + 30 * len(outer.rows)


def core_threshold(lagrangian: LagrangianBound, size: int, needed: float) -> float:
    """Return the reduced cost up to which about `size` extra options enter the core.

    `needed` is the reduced cost that a proof must reach. It is returned if it lets in not many more options.
    """
    count = len(lagrangian.cheapest) + size
    wanted = lagrangian.reduced[lagrangian.reduced <= needed]
    return needed if len(wanted) <= count + 2 * size else float(np.partition(wanted, count)[count])


def restrict(full: Knapsack, kept: Flags | None, ceiling: float, dominance: bool) -> Core | None:
    """Return the core that holds the designs that use only `kept` options and cost at most `ceiling`.

    Args:
        full: the knapsack to reduce.
        kept: for each option, whether it may be used. None keeps all.
        ceiling: the most that a design may cost.
        dominance: whether to drop dominated options, which is safe when one best design is enough.

    Returns:
        The core, or None if it is plain that there is no such design.
    """
    origin = np.arange(len(full.cost)) if kept is None else np.flatnonzero(kept)
    part = full if kept is None else full.take(origin)
    for attempt in range(4):
        if not np.diff(part.start).all():
            return None
        least_cost = segment_min(part.cost, part.start)
        least = segment_min(part.weights, part.start)
        cost = part.cost - spread(least_cost, part.start)
        weights = part.weights - spread(least, part.start)
        offset = float(least_cost.sum())
        room = full.capacity - least.sum(axis=1)
        headroom = ceiling - offset + BOUND_ROUNDING * abs(offset)
        if (room < 0).any() or headroom < 0:
            return None
        # A row that the heaviest options cannot overflow limits nothing.
        rows = np.flatnonzero(segment_max(weights, part.start).sum(axis=1) > room)
        # With every other stage at its least, an option that is still too dear or too heavy is in no design.
        useful = (cost <= headroom) & (weights <= room[:, None]).all(axis=0)
        if dominance and useful.all():
            useful = ~_dominated(part.start, np.vstack([cost, weights[rows]]))
            dominance = False
        if useful.all() or attempt == 3:
            break
        part = part.take(np.flatnonzero(useful))
        origin = origin[useful]

    sizes = np.diff(part.start)
    free = np.repeat(sizes > 1, sizes)
    weights = weights[rows] if free.all() else weights[np.ix_(rows, free)]
    capacity = np.array([_usable_capacity(row, amount) for row, amount in zip(weights, room[rows], strict=True)])
    knapsack = Knapsack(starts_of(sizes[sizes > 1]), cost[free], weights, capacity, headroom)
    return Core(knapsack, offset, origin[free], rows, origin[~free])


def best_multipliers(full: Knapsack, deadline: Deadline) -> Floats:
    """Return a good Lagrange multiplier for each row of a full knapsack, or zeros if it is plainly infeasible."""
    multipliers = np.zeros(len(full.capacity))
    core = restrict(full, None, np.inf, dominance=False)
    if core and core.knapsack.stage_count:
        multipliers[core.rows] = price_options(core.knapsack, deadline).multipliers
    return multipliers


def _usable_capacity(weights: Floats, capacity: float) -> float:
    """Round a capacity down to a multiple of the weights' greatest common divisor, if they are whole numbers."""
    if not sums_exactly(weights):
        return capacity
    divisor = np.gcd.reduce(weights[:256].astype(np.int64))
    divisor = 1 if divisor == 1 else np.gcd.reduce(weights.astype(np.int64))
    return float(capacity // divisor * divisor) if divisor else capacity


def _dominated(start: Ints, criteria: Floats) -> Flags:
    """Flag the options that another of their stage equals or beats in every row. Of equal options the first is kept."""
    sizes = np.diff(start)
    dominated = np.zeros(criteria.shape[1], dtype=np.bool_)
    short = np.flatnonzero(np.repeat(sizes <= _PAIRWISE, sizes))
    followers = np.repeat(start[1:], sizes) - np.arange(start[-1]) - 1
    for distance in range(1, min(sizes.max(), _PAIRWISE)):
        short = short[followers[short] >= distance]
        earlier = criteria[:, short]
        later = criteria[:, short + distance]
        earlier_wins = (earlier <= later).all(axis=0)
        dominated[short[earlier_wins] + distance] = True
        dominated[short[~earlier_wins & (later <= earlier).all(axis=0)]] = True
    for stage in np.flatnonzero(sizes > _PAIRWISE):
        first = start[stage]
        last = start[stage + 1]
        dominated[first:last] = True
        dominated[first + nondominated(criteria[:, first:last])] = False
    return dominated
