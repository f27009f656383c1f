"""Depth-first branch and bound over the layers of the decision diagram, for any structure and any constraints.

It branches on the next layer's alternatives, and prunes by `budget_bound.py`.

Invariant: every design that could still join the incumbents completes a partial design on the stack, and its first
objective is no less than that one's bound.
"""

import math

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.tolerances import BOUND_ROUNDING, EPSILON
from relmilp.common.tuning import TUNING
from relmilp.search.networks.budget_bound import BudgetBound
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.tree import Batch, Tree

# Measured roughly: what a step costs by itself, for each node of the diagram, and for each number.
_STEP_SECONDS = 2e-4
_NODE_SECONDS = 1e-5
_NUMBER_SECONDS = 1e-8


class TreeSearch:
    def __init__(self, tree: Tree, incumbents: Incumbents) -> None:
        self._tree = tree
        self._incumbents = incumbents
        self._budget_bound = BudgetBound(tree, incumbents.room)
        self._least = tree.root().least[:, 0]
        self._stack = [self._promising(tree.root())]
        self._most = max(1, TUNING.tree_batch // (max(tree.diagram.widths) + len(tree.alternatives)))
        self._size = min(TUNING.first_tree_batch, self._most)

    @property
    def bound(self) -> float:
        """No wanted design that is still to be found is better."""
        return min((float(bounds[0]) for _, bounds in self._stack if len(bounds)), default=math.inf)

    def step(self) -> float:
        """Branch on one batch. Returns an estimate of the seconds spent, which is the same in every run."""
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
        self._size = min(self._size + self._size // len(tree.alternatives) + 1, self._most)
        numbers = grown.reach.size + grown.picks.size
        return _STEP_SECONDS + _NODE_SECONDS * len(grown.reach) + _NUMBER_SECONDS * numbers

    def _promising(self, batch: Batch) -> tuple[Batch, Floats]:
        """The designs that may yet beat the ceiling, with their bounds, best first."""
        room = self._incumbents.room
        row = self._incumbents.row
        most = self._incumbents.most_unreliable
        if row is not None and 0 <= room[row] - self._least[row] < 0.8 * self._budget_bound.slack[row]:
            self._budget_bound = BudgetBound(self._tree, room)
        unreliability = self._budget_bound.unreliability(batch, room)
        kept = np.flatnonzero(unreliability <= most)
        if row is None:
            bounds = -np.log1p(-np.minimum(unreliability[kept] * (1 - BOUND_ROUNDING), 1 - EPSILON))
        else:
            bounds = self._budget_bound.least_use(batch.take(kept), row, most)
        order = np.argsort(bounds, kind="stable")
        return batch.take(kept[order]), bounds[order]
