"""Better prices for particular states of the dynamic programme. They affect speed alone.

A state's Lagrangian bound is concave in the prices, and its slope is the overflow of the cheapest priced completion.
So many states can climb at once, by subgradient steps that each aim a little above the best bound so far.

Polyak, "Minimization of Unsmooth Functionals".
"""

import numpy as np

from relmilp.common.arrays import Floats, Ints, owners, starts_of
from relmilp.search.knapsack.knapsack import Knapsack

_STEPS = 12
# How far above the best bound the first step aims, as a share of the `scale`; and how that shrinks at each step.
_FIRST_AIM = 0.2
_SHRINK = 0.82
# Reduced costs below this share of the `scale` are all taken as close calls.
_CLOSE_CALL = 0.05
_RIDGE = 0.02


class MultiplierAscent:
    """Each stage is taken as a chain of changes from its lightest option on, which is exact if the chain is convex.

    Args:
        knapsack: a core's knapsack.
        prices: its best prices.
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

    def climbed(self, states: Floats, multipliers: Floats, done: int, scale: float) -> Floats:
        """For each of the `states` (columns) after `done` stages, multipliers (rows) likely to beat its `multipliers`.

        `scale` is about how much there is to gain. The result has no negative price, but may have some not finite.
        """
        changes = self._changes[:, self._first_change[done] :].copy()
        changes[0] /= scale
        costs, weights = changes[0], changes[1:]
        overflow = states[1:] / self._units[:, None] + (self._lightest_rest[1:, done] - self._capacity)[:, None]
        metric = _inverse_curvature(weights, np.abs(costs + self._multipliers @ weights / scale))

        trial = (multipliers * self._units).T / scale
        best = trial.copy()
        best_bounds = np.full(states.shape[1], -np.inf)
        for step in range(_STEPS):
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
    """The bound bends most across the weights of the close calls, so steps are shortest that way."""
    curvature = (weights / (reduced + _CLOSE_CALL)) @ weights.T
    return np.asarray(np.linalg.inv(curvature + np.diag(_RIDGE * (np.nan_to_num(curvature.diagonal()) + _RIDGE))))
