"""Depth-first branch and bound over the layers of the decision diagram, for any structure and any constraints.

It branches on the next layer's alternatives, and prunes by `_BudgetBound`.

Invariant: every design that could still join the incumbents completes a partial design on the stack, and its first
objective is no less than that partial design's bound.

The bound is the least unreliability that a partial design can reach with the resources that it has left. For a node v
of the diagram and a budget b, with q[a] the chance that alternative a of v's layer fails:

    F(v, b) = the least over a of  q[a] F(v if it fails, b - use[a]) + (1 - q[a]) F(v if it works, b - use[a])

A partial design's bound is the sum of F(v, its budget), weighted by its chance of reaching each v.

This relaxes the problem in three ways, each of which can only lower F: a stage is chosen after seeing which earlier
ones have failed; one budget is obeyed at a time, each resource's and then all of them pooled; and each use is rounded
down to a grid. It is far tighter than giving every open stage the best option that it could afford.
"""

import math

import numpy as np

from relmilp.common.arrays import Floats, Ints, nondominated
from relmilp.common.tolerances import BOUND_ROUNDING, EPSILON, LOOSE_ROUNDING
from relmilp.common.tuning import TUNING
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.tree import Batch, Tree

# Rough measurements of the seconds for a step: fixed, for each node of the diagram, and for each array entry.
_STEP_SECONDS = 2e-4
_NODE_SECONDS = 1e-5
_NUMBER_SECONDS = 1e-8
# The grid that a budget is rounded to.
_STEPS = 512


class TreeSearch:
    """Depth-first branch and bound on a search tree, advanced one batch of partial designs at a time by `step`."""

    def __init__(self, tree: Tree, incumbents: Incumbents) -> None:
        self._tree = tree
        self._incumbents = incumbents
        self._budget_bound = _BudgetBound(tree, incumbents.room)
        self._least = tree.root().least[:, 0]
        self._stack = [self._promising(tree.root())]
        self._most_size = max(1, TUNING.tree_batch // (max(tree.diagram.widths) + len(tree.alternatives)))
        self._size = min(TUNING.first_tree_batch, self._most_size)

    @property
    def bound(self) -> float:
        """A lower bound on the first objective of any design still to be found that could join the incumbents."""
        return min((float(bounds[0]) for _, bounds in self._stack if len(bounds)), default=math.inf)

    def step(self) -> float:
        """Branch on one batch of partial designs. Returns estimated seconds, which are the same in every run."""
        tree = self._tree
        incumbents = self._incumbents
        batch, bounds = self._stack.pop()
        alive = int(np.searchsorted(bounds, incumbents.cutoff, side="right"))
        taken = min(alive, max(1, self._size // tree.alternatives[batch.level].size))
        if taken < alive:
            self._stack.append((batch.take(slice(taken, alive)), bounds[taken:alive]))
        if not taken:
            return 0.0
        grown = tree.grow(batch.take(slice(taken)), incumbents.room)
        if grown.level < len(tree.alternatives):
            self._stack.append(self._promising(grown))
        else:
            incumbents.record(grown)
        self._size = min(self._size + self._size // len(tree.alternatives) + 1, self._most_size)
        numbers = grown.reach.size + grown.picks.size
        return _STEP_SECONDS + _NODE_SECONDS * len(grown.reach) + _NUMBER_SECONDS * numbers

    def _promising(self, batch: Batch) -> tuple[Batch, Floats]:
        """The partial designs that may still beat the cutoff, with their bounds, best first."""
        room = self._incumbents.room
        row = self._incumbents.row
        max_unreliability = self._incumbents.max_unreliability
        if row is not None and 0 <= room[row] - self._least[row] < 0.8 * self._budget_bound.slack[row]:
            self._budget_bound = _BudgetBound(self._tree, room)
        unreliability = self._budget_bound.unreliability(batch, room)
        kept = np.flatnonzero(unreliability <= max_unreliability)
        if row is None:
            bounds = -np.log1p(-np.minimum(unreliability[kept] * (1 - BOUND_ROUNDING), 1 - EPSILON))
        else:
            bounds = self._budget_bound.least_use(batch.take(kept), row, max_unreliability)
        order = np.argsort(bounds, kind="stable")
        return batch.take(kept[order]), bounds[order]


class _BudgetBound:
    """Lower bounds on the unreliability of partial designs within `room`, from tables of F (see the top)."""

    def __init__(self, tree: Tree, room: Floats) -> None:
        extras = [layer.use - layer.use.min(axis=1, keepdims=True) for layer in tree.alternatives]
        most = np.sum([extra.max(axis=1) for extra in extras], axis=0)
        self.slack = np.clip(room - tree.root().least[:, 0], 0, most)
        per_step = np.diag(np.divide(_STEPS, self.slack, out=np.zeros(len(room)), where=self.slack > 0))
        tight = np.flatnonzero(self.slack < most)
        pooled = [per_step[tight].mean(axis=0)] if len(tight) > 1 else []
        self._per_step = np.array([*per_step, *pooled]).reshape(len(room) + len(pooled), len(room))
        self._budgets = [*tight.tolist(), *range(len(room), len(self._per_step))]
        self._tables = [self._tabulate(tree, [budget @ extra for extra in extras]) for budget in self._per_step]
        self._unlimited = self._tabulate(tree, [np.zeros(layer.size) for layer in tree.alternatives])

    @staticmethod
    def _tabulate(tree: Tree, steps: list[Floats]) -> list[Floats]:
        """F for each layer's nodes (rows) and each budget (columns), given each alternative's use in grid steps."""
        tables = [np.repeat([[1.0], [0.0]], _STEPS + 1, axis=1)]
        for layer, candidates, cost in reversed(list(zip(tree.diagram.layers, tree.alternatives, steps, strict=True))):
            fails, works = candidates.chances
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
        """A lower bound on each partial design's unreliability. `room` must not exceed that of the tables."""
        bound = self._unlimited[batch.level][:, -1] @ batch.reach
        left = np.minimum(room[:, None] - batch.least, self.slack[:, None])
        for budget in self._budgets:
            steps = np.clip(self._per_step[budget] @ left + _STEPS * LOOSE_ROUNDING, 0, _STEPS).astype(np.int64)
            np.maximum(bound, self._look_up(self._tables[budget], batch, steps), out=bound)
        return bound

    def least_use(self, batch: Batch, row: int, unreliability: float) -> Floats:
        """A lower bound on the resource in `row` that each partial design needs to reach this unreliability."""
        too_few = np.full(batch.size, -1)
        enough = np.full(batch.size, _STEPS)
        while (enough - too_few > 1).any():
            middle = (too_few + enough + 1) // 2
            reached = self._look_up(self._tables[row], batch, middle) <= unreliability
            too_few = np.where(reached, too_few, np.minimum(middle, enough - 1))
            enough = np.where(reached, middle, enough)
        return np.asarray(batch.least[row] + enough * (self.slack[row] / _STEPS))
