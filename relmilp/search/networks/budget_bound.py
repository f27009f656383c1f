"""The tree search's bound: the least unreliability that a partial design can reach with the resources that it has left.

For a node v of the diagram and a budget b, with q[a] the chance that alternative a of v's layer fails:

    F(v, b) = the least over a of  q[a] F(v if it fails, b - use[a]) + (1 - q[a]) F(v if it works, b - use[a])

A partial design's bound is the sum of F(v, its budget), weighted by its chance of reaching each v.

This relaxes the problem in three ways, each of which can only lower F: a stage is chosen after seeing which earlier
ones have failed; one budget is obeyed at a time, each resource's and then all of them pooled; and each use is rounded
down to a grid. It is far tighter than giving every open stage the best option that it could afford.
"""

import numpy as np

from relmilp.common.arrays import Floats, Ints, nondominated
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.search.networks.tree import Batch, Tree

_STEPS = 512


class BudgetBound:
    """The tables of F, for designs within `room`."""

    def __init__(self, tree: Tree, room: Floats) -> None:
        extras = [own.use - own.use.min(axis=1, keepdims=True) for own in tree.alternatives]
        most = np.sum([extra.max(axis=1) for extra in extras], axis=0)
        self.slack = np.clip(room - tree.root().least[:, 0], 0, most)
        per_step = np.diag(np.divide(_STEPS, self.slack, out=np.zeros(len(room)), where=self.slack > 0))
        tight = np.flatnonzero(self.slack < most)
        pooled = [per_step[tight].mean(axis=0)] if len(tight) > 1 else []
        self._per_step = np.array([*per_step, *pooled]).reshape(len(room) + len(pooled), len(room))
        self._budgets = [*tight.tolist(), *range(len(room), len(self._per_step))]
        self._tables = [self._tabulate(tree, [budget @ extra for extra in extras]) for budget in self._per_step]
        self._unlimited = self._tabulate(tree, [np.zeros(own.size) for own in tree.alternatives])

    @staticmethod
    def _tabulate(tree: Tree, steps: list[Floats]) -> list[Floats]:
        tables = [np.repeat([[1.0], [0.0]], _STEPS + 1, axis=1)]
        for layer, own, cost in reversed(list(zip(tree.diagram.layers, tree.alternatives, steps, strict=True))):
            fails, works = own.chances
            cost = np.floor(np.minimum(cost * (1 - LOOSE_ROUNDING), _STEPS + 1))
            if_fails = tables[-1][layer.if_fails]
            if_works = tables[-1][layer.if_works]
            table = np.ones((layer.width, _STEPS + 1))
            for i in nondominated(np.array([fails, cost])):
                left = _STEPS + 1 - int(cost[i])
                chance = fails[i] * if_fails[:, :left] + works[i] * if_works[:, :left]
                np.minimum(table[:, _STEPS + 1 - left :], chance, out=table[:, _STEPS + 1 - left :])
            tables.append(table)
        return tables[::-1]

    @staticmethod
    def _look_up(tables: list[Floats], batch: Batch, steps: Ints) -> Floats:
        chance: Floats = batch.reach[0].copy()
        for reach, row in zip(batch.reach[1:], tables[batch.level][1:], strict=True):
            chance += reach * row[steps]
        return chance

    def unreliability(self, batch: Batch, room: Floats) -> Floats:
        """The bound for each partial design. `room` may be less than the tables were made for, never more."""
        bound = self._unlimited[batch.level][:, -1] @ batch.reach
        left = np.minimum(room[:, None] - batch.least, self.slack[:, None])
        for budget in self._budgets:
            steps = np.clip(self._per_step[budget] @ left + _STEPS * LOOSE_ROUNDING, 0, _STEPS).astype(np.int64)
            np.maximum(bound, self._look_up(self._tables[budget], batch, steps), out=bound)
        return bound

    def least_use(self, batch: Batch, row: int, unreliability: float) -> Floats:
        """The least of one resource with which each design can get down to this unreliability."""
        too_few = np.full(batch.size, -1)
        enough = np.full(batch.size, _STEPS)
        while (enough - too_few > 1).any():
            middle = (too_few + enough + 1) // 2
            reached = self._look_up(self._tables[row], batch, middle) <= unreliability
            too_few = np.where(reached, too_few, np.minimum(middle, enough - 1))
            enough = np.where(reached, middle, enough)
        return np.asarray(batch.least[row] + enough * (self.slack[row] / _STEPS))
