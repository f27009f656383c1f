"""Lagrangian bounds on what a state of the dynamic programme will cost once it is complete.

In the notation of `lagrangian.py`, at any multipliers p >= 0 a completion that fits costs at least

    the state's cost + p . the state's weights + sum of m[s] over the stages to come - p . W.

The last two terms depend on the step alone, and are tabulated for many multipliers round the best ones. The greatest of
these bounds is close to the linear relaxation of the stages to come, and takes one matrix product.

With many limits no fixed multipliers come close: at eight, a thousand of them keep a hundred times too many states. So
when the states grow, a sample of them looks for its own best multipliers, which then serve all. Which multipliers are
tried affects speed alone.
"""

from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from relmilp.common.arrays import Floats, Ints, owners, segment_min, spread, starts_of
from relmilp.common.tolerances import EPSILON, SUM_ROUNDING, TINY
from relmilp.common.tuning import TUNING
from relmilp.search.knapsack.knapsack import Knapsack

_Number = TypeVar("_Number", bound=np.generic)

# Matrix products this small stay in the cache and on one thread, so parallel sweeps do not fight over cores.
_SMALL_PRODUCT = 200_000
_FIRST_MULTIPLIERS = 16
_MULTIPLIERS_KEPT = 40
_STATES_TO_RANK_MULTIPLIERS = 300
_STATES_TO_CLIMB = 64
_MOST_CLIMBS = 4
# Another climb is worth its time if the last left no more than this share of the states.
_WORTH_ANOTHER = 0.8
# After a climb that did not pay for itself.
_STAGES_OF_REST = 4
_MOST_PRICED_OPTIONS = 20_000_000
# The nearest and the farthest multipliers that are tried, as shares of the best ones.
_NEAREST_AT_LEAST = 1e-9
_NEAREST_AT_MOST = 0.05
_FARTHEST = 4
# By the number of rows. With more, climbing finds better multipliers than further rings would.
_RINGS = {1: 24, 2: 8}
_RINGS_BEFORE_CLIMBING = 4
_NO_CHANGE = 1e-200
_ASCENT_STEPS = 12
# How far above the best bound the first step aims, as a share of the `scale`; and how that shrinks at each step.
_FIRST_AIM = 0.2
_SHRINK = 0.82
# Reduced costs below this share of the `scale` are all taken as close calls.
_CLOSE_CALL = 0.05
_RIDGE = 0.02


class CompletionBounds:
    """Lower bounds on the cost of completing a partial design, for one sweep of the dynamic programme.

    `order` is the order in which to take the stages. A state is a column: its cost, then its weights.
    """

    def __init__(self, knapsack: Knapsack, multipliers: Floats) -> None:
        cost = knapsack.cost
        weights = knapsack.weights
        reduced, _ = knapsack.reduced_costs(multipliers)
        typical_weights = weights.sum(axis=1) / np.maximum((weights > 0).sum(axis=1), 1) + TINY
        typical_worth = float(multipliers @ typical_weights) or float(cost.mean()) or 1.0
        # At these multipliers each row's typical weight is worth the same, which gives even an unpriced row a scale.
        even_multipliers = typical_worth / typical_weights
        self.order = _stage_order(knapsack, reduced, even_multipliers @ weights)

        close_call = np.quantile(reduced[reduced > 0], 0.02) / typical_worth if reduced.any() else _NEAREST_AT_MOST
        offsets = _offsets(len(multipliers), np.clip(close_call, _NEAREST_AT_LEAST, _NEAREST_AT_MOST), len(cost))
        trial_multipliers = np.maximum(multipliers + offsets * even_multipliers / max(len(multipliers), 1), 0)
        self._knapsack = knapsack
        self._best_multipliers = multipliers
        self._next_climb = 0
        self._state_multipliers, self._rest = self._tabulated(trial_multipliers)
        self._central = self._state_multipliers[0], self._rest[:, 0].copy()

    def central(self, states: Floats, done: int) -> Floats:
        """Return each state's bound after `done` stages, using only the knapsack's best multipliers."""
        state_multipliers, rest = self._central
        return np.asarray(state_multipliers @ states + rest[done])

    def tightest(self, states: Floats, done: int, ceiling: float) -> Floats:
        """Return each state's greatest bound over all the multipliers, after `done` stages.

        A state whose bound is over the `ceiling` may get any bound that shows this.
        """
        states = np.concatenate([states, np.ones((1, states.shape[1]))])
        bounds = _greatest_up_to(ceiling, self._table(done), states)
        has_many_limits = len(self._best_multipliers) >= TUNING.limits_to_climb
        if has_many_limits and self._next_climb <= done < self._knapsack.stage_count:
            self._tighten(bounds, states, done, ceiling)
        return bounds

    def _tighten(self, bounds: Floats, states: Floats, done: int, ceiling: float) -> None:
        """Raise the `bounds` with new multipliers, for as long as that rules out many states."""
        alive = np.flatnonzero(bounds <= ceiling)
        for _ in range(_MOST_CLIMBS):
            # A climb takes time for each option, and saves some for each state.
            if len(alive) <= TUNING.states_to_climb * (1 + len(self._knapsack.cost) / 1000):
                break
            self._keep_the_best_multipliers(_sample(states, _STATES_TO_RANK_MULTIPLIERS), done)
            added = self._add_multipliers_for(states.take(_sample(alive, _STATES_TO_CLIMB), axis=1), done)
            if not added:
                break
            more = _greatest_up_to(ceiling, self._table(done)[-added:], states.take(alive, axis=1))
            bounds[alive] = np.maximum(bounds[alive], more)
            alive = alive[more <= ceiling]
            if len(more) - len(alive) < TUNING.states_to_climb / 2:
                self._next_climb = done + _STAGES_OF_REST
            if len(alive) > _WORTH_ANOTHER * len(more):
                break

    def _table(self, done: int) -> Floats:
        """Return the matrix whose rows, multiplied by a state with a 1 appended, each give a bound."""
        return np.concatenate([self._state_multipliers, self._rest[done, :, None]], axis=1)

    def _tabulated(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Return, for each set of multipliers, its factors on a state and its constant term at each step."""
        on_a_state = np.column_stack([np.ones(len(multipliers)), multipliers])
        return on_a_state, _completion_terms(self._knapsack, multipliers, self.order)

    def _keep_the_best_multipliers(self, states: Floats, done: int) -> None:
        """Keep only the multipliers that most often give these states their greatest bound, the best first."""
        wins = np.bincount((states.T @ self._table(done).T).argmax(axis=1), minlength=len(self._state_multipliers))
        kept = np.argsort(-wins, kind="stable")[:_MULTIPLIERS_KEPT]
        self._state_multipliers = self._state_multipliers[kept]
        self._rest = self._rest[:, kept]

    def _add_multipliers_for(self, states: Floats, done: int) -> int:
        """Add multipliers that suit these states, and return how many sets were added."""
        bounds = states.T @ self._table(done).T
        scale = float(bounds.max(axis=1).mean() - self._central[1][0])
        if not scale > TINY:
            return 0
        # Multipliers that overflow are dropped below.
        with np.errstate(all="ignore"):
            multipliers = self._ascent.climb(
                states[:-1], self._state_multipliers[bounds.argmax(axis=1), 1:], done, scale
            )
            state_multipliers, rest = self._tabulated(multipliers)
        is_finite = np.isfinite(rest).all(axis=0)
        self._state_multipliers = np.vstack([self._state_multipliers, state_multipliers[is_finite]])
        self._rest = np.hstack([self._rest, rest[:, is_finite]])
        return int(is_finite.sum())

    @cached_property
    def _ascent(self) -> "_MultiplierAscent":
        return _MultiplierAscent(self._knapsack, self._best_multipliers, self.order)


def _sample(columns: NDArray[_Number], size: int) -> NDArray[_Number]:
    return columns[..., :: max(columns.shape[-1] // size, 1)]


def _greatest_up_to(ceiling: float, table: Floats, states: Floats) -> Floats:
    """Return each state's greatest bound, or any bound over the ceiling.

    A few multipliers are tried first, since most states that are over the ceiling show it early.
    """
    if table.size * states.shape[1] <= _SMALL_PRODUCT or len(table) <= _FIRST_MULTIPLIERS:
        return _greatest(table, states)
    bounds = _greatest(table[:_FIRST_MULTIPLIERS], states)
    alive = np.flatnonzero(bounds <= ceiling)
    bounds[alive] = np.maximum(bounds[alive], _greatest(table[_FIRST_MULTIPLIERS:], states.take(alive, axis=1)))
    return bounds


def _greatest(table: Floats, states: Floats) -> Floats:
    """Return each state's greatest bound over all the rows of the table."""
    bounds = np.empty(states.shape[1])
    step = max(1, _SMALL_PRODUCT // table.size)
    for at in range(0, len(bounds), step):
        np.max(table @ states[:, at : at + step], axis=0, out=bounds[at : at + step])
    return bounds


def _completion_terms(knapsack: Knapsack, trial_multipliers: Floats, order: Ints) -> Floats:
    """Return what to add to a state's priced cost to bound it, by stages done (rows) and multipliers (columns)."""
    pieces = np.array_split(
        trial_multipliers, 1 + len(trial_multipliers) * len(knapsack.cost) // TUNING.priced_options_batch
    )
    priced_pieces = (knapsack.priced_costs(piece) for piece in pieces)
    least_by_stage = np.vstack([segment_min(priced, knapsack.start) for priced in priced_pieces]).T[order]
    from_each_stage_on = np.cumsum(least_by_stage[::-1], axis=0)[::-1]
    to_come = np.vstack([from_each_stage_on, np.zeros(len(trial_multipliers))])
    priced_capacity = trial_multipliers @ knapsack.capacity
    # A running sum errs by EPSILON for each term, and so do the states' own.
    allowance = SUM_ROUNDING + 2 * knapsack.stage_count * EPSILON
    return np.asarray(to_come - priced_capacity - allowance * (to_come[0] + priced_capacity))


def _stage_order(knapsack: Knapsack, reduced: Floats, sizes: Floats) -> Ints:
    """Return the order in which to take the stages: those with large, close decisions first.

    The small stages that remain can fill any gap, so their relaxation is tight.
    """
    size_of_cheapest = segment_min(np.where(reduced == 0, sizes, np.inf), knapsack.start)
    change = np.abs(sizes - spread(size_of_cheapest, knapsack.start))
    reluctance = reduced + (5 * np.median(reduced[reduced > 0]) if reduced.any() else 1)
    reluctance_for_size = np.divide(reluctance, change, out=np.full(len(sizes), np.inf), where=change > _NO_CHANGE)
    return np.argsort(segment_min(reluctance_for_size, knapsack.start), kind="stable")


def _offsets(rows: int, nearest: float, options: int) -> Floats:
    """Return offsets from the best multipliers: zero first, and then rings of directions at growing distances."""
    directions = _directions(rows)
    rings = max(2, min(_RINGS.get(rows, _RINGS_BEFORE_CLIMBING), _MOST_PRICED_OPTIONS // (options * len(directions))))
    offsets = np.geomspace(nearest, _FARTHEST, rings)[:, None, None] * directions
    return np.vstack([np.zeros(rows), offsets.reshape(rings * len(directions), rows)])


def _directions(rows: int) -> Floats:
    if rows < 2:
        return np.array([[1.0], [-1.0]])[:, :rows]
    if rows == 2:
        angles = np.arange(12) * np.pi / 6
        return np.column_stack([np.cos(angles), np.sin(angles)])
    axes = np.vstack([np.eye(rows)[:12], np.full(rows, rows**-0.5)])
    return np.vstack([axes, -axes])


class _MultiplierAscent:
    """Finds better multipliers for particular states, by subgradient ascent. They affect speed alone.

    A state's Lagrangian bound is concave in the multipliers, and its slope is the overflow of the cheapest priced
    completion. So many states can climb at once, by steps that each aim a little above the best bound so far. Each
    stage is taken as a chain of changes from its lightest option on, which is exact if the chain is convex.

    Polyak, "Minimization of Unsmooth Functionals".

    Args:
        knapsack: a core's knapsack.
        multipliers: its best multipliers.
        order: the order in which the stages are taken.
    """

    def __init__(self, knapsack: Knapsack, multipliers: Floats, order: Ints) -> None:
        # In units of a typical weight, all rows have one scale.
        self._units = knapsack.weights.mean(axis=1) + ~knapsack.weights.any(axis=1)
        self._multipliers = multipliers * self._units
        self._capacity = knapsack.capacity / self._units
        weights = knapsack.weights / self._units[:, None]
        in_order = np.lexsort((weights.sum(axis=0), np.argsort(order)[knapsack.stage]))
        options = np.vstack([knapsack.cost, weights])[:, in_order]
        start = starts_of(np.diff(knapsack.start)[order])
        self._changes = np.diff(options)[:, np.diff(owners(start)) == 0]
        self._first_change = start - np.arange(len(start))
        self._lightest_rest = np.cumsum(options[:, start[-2::-1]], axis=1)[:, ::-1]

    def climb(self, states: Floats, multipliers: Floats, done: int, scale: float) -> Floats:
        """Return, for each state (a column) after `done` stages, multipliers (a row) likely to beat its current ones.

        `scale` is about how much there is to gain. No multiplier in the result is negative, but some may not be finite.
        """
        changes = self._changes[:, self._first_change[done] :].copy()
        changes[0] /= scale
        costs = changes[0]
        weights = changes[1:]
        overflow = states[1:] / self._units[:, None] + (self._lightest_rest[1:, done] - self._capacity)[:, None]
        metric = _inverse_curvature(weights, np.abs(costs + self._multipliers @ weights / scale))

        trial = (multipliers * self._units).T / scale
        best = trial.copy()
        best_bounds = np.full(states.shape[1], -np.inf)
        for step in range(_ASCENT_STEPS):
            taken = changes @ (weights.T @ trial < -costs[:, None])
            slopes = overflow + taken[1:]
            bounds = taken[0] + (trial * slopes).sum(axis=0)
            np.copyto(best, trial, where=bounds > best_bounds)
            best_bounds = np.fmax(best_bounds, bounds)
            slopes[(trial <= 0) & (slopes < 0)] = 0
            directions = metric @ slopes
            lengths = (best_bounds + _FIRST_AIM * _SHRINK**step - bounds) / (slopes * directions).sum(axis=0)
            trial = np.maximum(trial + lengths * directions, 0)
        return np.asarray(best.T * scale / self._units)


def _inverse_curvature(weights: Floats, reduced: Floats) -> Floats:
    """Return the matrix that scales each ascent step.

    The bound bends most across the weights of nearly tied options, so steps are shortest that way.
    """
    curvature = (weights / (reduced + _CLOSE_CALL)) @ weights.T
    return np.asarray(np.linalg.inv(curvature + np.diag(_RIDGE * (np.nan_to_num(curvature.diagonal()) + _RIDGE))))
