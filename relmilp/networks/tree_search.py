"""Exact search of a system with any structure and any constraints: a layer at a time, depth first, in batches."""

import math

import numpy as np

from relmilp.arrays import Floats
from relmilp.networks.batch import Batch
from relmilp.networks.leaders import Leaders
from relmilp.networks.outlook import Outlook
from relmilp.networks.tree import Tree
from relmilp.tolerances import BOUND_ROUNDING, EPSILON

# Memory is at most one batch of this many numbers for each layer.
_BATCH = 2_000_000
# The first batches are small, to reach a complete design soon.
_FIRST_BATCH = 200
# Measured roughly: what a step costs by itself, for each node of the diagram, and for each number.
_STEP_SECONDS, _NODE_SECONDS, _NUMBER_SECONDS = 2e-4, 1e-5, 1e-8


class TreeSearch:
    def __init__(self, tree: Tree, leaders: Leaders) -> None:
        self._tree, self._leaders = tree, leaders
        self._outlook = Outlook(tree, leaders.room)
        self._least = tree.root().least[:, 0]
        self._stack = [self._promising(tree.root())]
        self._most = max(1, _BATCH // (max(tree.diagram.widths) + len(tree.items)))
        self._size = min(_FIRST_BATCH, self._most)

    @property
    def bound(self) -> float:
        """No wanted design that is still to be found is better."""
        return min((float(bounds[0]) for _, bounds in self._stack if len(bounds)), default=math.inf)

    def step(self) -> float:
        """Returns about how many seconds that takes, which unlike a clock is the same in every run."""
        tree, leaders = self._tree, self._leaders
        batch, bounds = self._stack.pop()
        alive = int(np.searchsorted(bounds, leaders.ceiling, side="right"))
        taken = min(alive, max(1, self._size // tree.items[batch.level].size))
        if taken < alive:
            self._stack.append((batch.take(slice(taken, alive)), bounds[taken:alive]))
        if not taken:
            return 0.0
        grown = tree.grow(batch.take(slice(taken)), leaders.room)
        if grown.level < len(tree.items):
            self._stack.append(self._promising(grown))
        else:
            leaders.record(grown)
        self._size = min(self._size + self._size // len(tree.items) + 1, self._most)
        numbers = grown.reach.size + grown.picks.size
        return _STEP_SECONDS + _NODE_SECONDS * len(grown.reach) + _NUMBER_SECONDS * numbers

    def _promising(self, batch: Batch) -> tuple[Batch, Floats]:
        """The designs that may yet beat the ceiling, with their bounds, best first."""
        room, row, most = self._leaders.room, self._leaders.row, self._leaders.most_unreliable
        if row is not None and 0 <= room[row] - self._least[row] < 0.8 * self._outlook.slack[row]:
            self._outlook = Outlook(self._tree, room)
        unreliability = self._outlook.unreliability(batch, room)
        kept = np.flatnonzero(unreliability <= most)
        if row is None:
            bounds = -np.log1p(-np.minimum(unreliability[kept] * (1 - BOUND_ROUNDING), 1 - EPSILON))
        else:
            bounds = self._outlook.least_use(batch.take(kept), row, most)
        order = np.argsort(bounds, kind="stable")
        return batch.take(kept[order]), bounds[order]
