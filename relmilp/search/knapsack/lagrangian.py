"""The Lagrangian bound of a multiple-choice knapsack, and the search for good Lagrange multipliers.

In the notation of `knapsack.py`, put a multiplier p[r] >= 0 on each row, and let

    m[s]       = the least of c[j] + p . w[j] over the options j of stage s
    reduced[j] = c[j] + p . w[j] - m[s]      (never negative)
    bound      = sum of m[s] - p . W

A choice that fits has p . (its weights - W) <= 0, so

    its cost >= bound + the sum of its options' reduced costs.

This holds at any multipliers, so the search for them affects speed alone. The best multipliers give the bound of the
linear relaxation. One multiplier is found by bisection, and several by cutting planes.

Everett, "Generalized Lagrange Multiplier Method for Solving Problems of Optimum Allocation of Resources";
Kelley, "The Cutting-Plane Method for Solving Convex Programs".
"""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_argmin, segment_max, segment_min, spread, starts_of
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.tolerances import SUM_ROUNDING
from relmilp.search.knapsack.knapsack import Knapsack

# When to stop looking for better multipliers.
_CLOSE_LOGARITHMS = 1e-12
_PRECISION_FOR_ONE_STAGE = 1e-3
_FINEST_PRECISION = 1e-10
_OPTIONS_PRICED_AT_ONCE = 4000
_MOST_TRIES = 31
# This keeps the last, small improvements above the solver's tolerance.
_MAGNIFIED = 1e4


@dataclass(frozen=True, eq=False)
class LagrangianBound:
    """A lower bound on a knapsack's cost at some multipliers, with each option's reduced cost."""

    multipliers: Floats
    bound: float
    reduced: Floats
    cheapest: Ints  # the choice with no reduced cost, which need not fit

    @staticmethod
    def at(knapsack: Knapsack, multipliers: Floats) -> "LagrangianBound":
        """Return the bound at these multipliers, lowered by the most that rounding can have added."""
        priced = knapsack.priced_costs(multipliers)
        cheapest = segment_argmin(priced, knapsack.start)
        least = priced[cheapest]
        priced_capacity = float(multipliers @ knapsack.capacity)
        bound = least.sum() - priced_capacity - SUM_ROUNDING * (np.abs(least).sum() + abs(priced_capacity))
        return LagrangianBound(multipliers, float(bound), priced - spread(least, knapsack.start), cheapest)


def price_options(core: Knapsack, deadline: Deadline) -> LagrangianBound:
    """Return the Lagrangian bound and reduced costs at nearly the best multipliers, or the best found in time.

    The knapsack must be that of a `Core`: shifted, and with at least two options in every stage.
    """
    alone = np.diag([_single_multiplier(core, row) for row in range(len(core.capacity))])
    bounds = (LagrangianBound.at(core, multipliers) for multipliers in alone)
    best = max(bounds, key=lambda lagrangian: lagrangian.bound, default=None)
    if best is None:
        return LagrangianBound.at(core, np.zeros(0))
    if len(alone) < 2 or not best.multipliers.any():
        return best
    # HiGHS fixes its thread count for the thread that first calls it, so the user's own thread must not.
    try:
        return deadline.wait_for(lambda: _joint_multipliers(core, best, deadline))
    except OutOfTimeError:
        return best


def _single_multiplier(core: Knapsack, row: int) -> float:
    """Return the best multiplier for one row, as if it were the only row.

    It narrows a bracket on the logarithm, drops the options that the bracket rules out, and ends with an exact slope.
    That makes it much quicker on a long list than the plain bisection in `common/bisection.py`.
    """
    start = core.start
    cost = core.cost
    weight = core.weights[row]
    room = float(core.capacity[row])
    if weight[segment_argmin(cost, start)].sum() <= room or not cost.any():
        return 0.0
    least_cost = cost.min(where=cost > 0, initial=np.inf)
    least_weight = weight.min(where=weight > 0, initial=np.inf)
    # The bracket spans every ratio of a cost to a weight, short of underflow and overflow.
    low = max(math.log(least_cost) - math.log(weight.max()) - 10, -700)
    high = min(math.log(cost.max()) - math.log(least_weight) + 1, 600 - math.log(weight.max()))
    while high - low > _CLOSE_LOGARITHMS:
        # A short list tries several multipliers at once, which takes no longer than one.
        tries = min(max(_OPTIONS_PRICED_AT_ONCE // len(cost), 1), _MOST_TRIES)
        middles = low + (high - low) * np.arange(1, tries + 1) / (tries + 1)
        priced = cost + np.exp(middles)[:, None] * weight
        is_cheapest = priced == spread(segment_min(priced, start), start)
        picks = segment_min(np.where(is_cheapest, weight, np.inf), start)
        too_low = int(np.count_nonzero(picks.sum(axis=1) > room))
        kept = np.ones(len(cost), np.bool_)
        if too_low:
            low = middles[too_low - 1]
            picked = picks[too_low - 1]
            kept &= weight <= spread(picked, start)
        if too_low < tries:
            high = middles[too_low]
            picked = picks[too_low]
            kept &= weight >= spread(picked, start)
        # `picked` is from either end of the bracket. Rounding must not leave a stage with no option.
        kept |= weight == spread(picked, start)
        sizes = np.add.reduceat(kept, start[:-1], dtype=np.int64)
        room -= picked[sizes == 1].sum()
        left = np.flatnonzero(kept & np.repeat(sizes > 1, np.diff(start)))
        start = starts_of(sizes[sizes > 1])
        cost = cost[left]
        weight = weight[left]
        if sizes.max() <= 2:
            return float(np.clip(_critical_slope(cost, weight, room), math.exp(low), math.exp(high)))
    return math.exp(high)


def _critical_slope(cost: Floats, weight: Floats, room: float) -> float:
    """Return the best multiplier when each stage has two options: the gain per weight at which the room runs out."""
    extra = weight[1::2] - weight[::2]
    real = np.flatnonzero(extra)
    slopes = (cost[::2] - cost[1::2])[real] / extra[real]
    order = np.argsort(-slopes)
    over = np.cumsum(np.abs(extra[real][order])) > room - np.minimum(weight[::2], weight[1::2]).sum()
    return float(slopes[order[over.argmax()]]) if over.any() else 0.0


def _joint_multipliers(core: Knapsack, start: LagrangianBound, deadline: Deadline) -> LagrangianBound:
    """Optimise all the multipliers together, by Kelley's cutting planes inside a box round the best so far."""
    capacity = core.row_scales
    dearest = segment_max(core.cost, core.start).sum()
    precision = max(_PRECISION_FOR_ONE_STAGE / core.stage_count**2, _FINEST_PRECISION)
    # In terms of what each whole capacity is worth, all multipliers have one scale.
    centre = start.multipliers * capacity
    best = -math.inf
    radius = 0.5
    trial = centre
    costs = []
    slopes = []
    planes = _Planes(len(capacity))
    for _ in range(60 * len(capacity)):
        choice = segment_argmin(core.priced_costs(trial / capacity), core.start)
        costs.append(core.value(choice))
        slopes.append(core.overflow(choice) / capacity)
        planes.add(slopes[-1])
        value = costs[-1] + float(slopes[-1] @ trial)
        if value > best:
            at_edge = np.abs(trial - centre).max() > 0.99 * radius * centre.sum()
            centre = trial
            best = value
            radius = min(radius * 2, 8) if at_edge else radius
        scale = centre.sum()
        if best > 2 * dearest or deadline.expired or not 0 < scale < 1e250:
            break
        heights = (np.array(costs) + np.array(slopes) @ centre - best) / scale
        step, promise = planes.best_step(heights, np.maximum(-radius, -centre / scale), radius)
        if promise * scale <= precision * abs(best):
            break
        trial = np.maximum(centre + step * scale, 0)
    return LagrangianBound.at(core, centre / capacity)


class _Planes:
    """The cutting planes that lie above the bound, kept in one linear programme so that each solve is warm-started."""

    def __init__(self, size: int) -> None:
        import highspy

        self._size = size
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("threads", 1)
        self._highs.addVars(size + 1, np.full(size + 1, -np.inf), np.full(size + 1, np.inf))
        self._highs.changeColCost(size, -1.0)

    def add(self, slopes: Floats) -> None:
        self._highs.addRow(-np.inf, np.inf, self._size + 1, np.arange(self._size + 1), np.append(-slopes, 1))

    def best_step(self, heights: Floats, lowest: Floats, highest: float) -> tuple[Floats, float]:
        """Return the step within the box that maximises the lowest plane, and that plane's height there.

        `heights` are the planes' heights before the step.
        """
        import highspy

        highs = self._highs
        size = self._size
        planes = len(heights)
        highs.changeColsBounds(size, np.arange(size), lowest * _MAGNIFIED, np.full(size, highest * _MAGNIFIED))
        highs.changeRowsBounds(planes, np.arange(planes), np.full(planes, -np.inf), heights * _MAGNIFIED)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.zeros(size), 0.0
        solution = np.array(highs.getSolution().col_value) / _MAGNIFIED
        return solution[:-1], float(solution[-1])
