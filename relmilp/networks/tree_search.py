"""Exact search over a whole system with any structure and any constraints: depth first, in batches."""

import math

import numpy as np

from relmilp.arrays import Floats
from relmilp.clock import Clock
from relmilp.knapsack.best_choices import Listing
from relmilp.networks.batch import Batch
from relmilp.networks.outlook import Outlook
from relmilp.networks.tree import Tree
from relmilp.options.capacities import hazard_capacity
from relmilp.system.question import Aim
from relmilp.tolerances import BOUND_ROUNDING, EPSILON

# Memory is at most one batch of this many numbers for each layer.
_BATCH = 2_000_000
# The first batches are small, to reach a complete design soon.
_FIRST_BATCH = 200


class BranchAndBound:
    """Finds the `count` best designs by the first objective, or as nearly as `aim` asks."""

    def __init__(self, tree: Tree, count: int, aim: Aim, clock: Clock) -> None:
        self._tree, self._count, self._aim, self._clock = tree, count, aim, clock
        question, first = tree.question, tree.question.objectives[0]
        self._row = None if first.is_hazard else question.senses.index((first.name, first.sign))
        self._objective = first
        self._room, self._max_hazard = tree.room.copy(), hazard_capacity(question)
        self._ceiling = self._max_hazard if self._row is None else self._room[self._row]
        self._outlook = Outlook(tree, self._room)
        self._found: list[Batch] = []

    def run(self, stop_when_full: bool = False) -> Listing:
        tree = self._tree
        stack = [self._promising(tree.root())]
        most = max(1, _BATCH // (max(tree.diagram.widths) + len(tree.items)))
        size = min(_FIRST_BATCH, most)
        while stack and not self._clock.expired:
            batch, bounds = stack.pop()
            alive = int(np.searchsorted(bounds, self._ceiling, side="right"))
            taken = min(alive, max(1, size // tree.items[batch.level].size))
            if taken < alive:
                stack.append((batch.take(slice(taken, alive)), bounds[taken:alive]))
            if not taken:
                continue
            grown = tree.grow(batch.take(slice(taken)), self._room)
            if grown.level < len(tree.items):
                stack.append(self._promising(grown))
            elif self._record(grown) and (stop_when_full or self._aim.any_design):
                break
            size = min(size + size // len(tree.items) + 1, most)
        open_bounds = [float(bounds[0]) for _, bounds in stack if len(bounds) and bounds[0] <= self._ceiling]
        choices = tree.choices(self._found[0].picks) if self._found else np.zeros((0, 0), np.int64)
        return Listing(choices, min([self._ceiling, *open_bounds]), finished=not open_bounds)

    def _promising(self, batch: Batch) -> tuple[Batch, Floats]:
        """The designs that may yet beat the ceiling, with their bounds, best first."""
        most = -math.expm1(-self._max_hazard) * (1 + BOUND_ROUNDING)
        unreliability = self._outlook.unreliability(batch, self._room)
        kept = np.flatnonzero(unreliability <= most)
        if self._row is None:
            bounds = -np.log1p(-np.minimum(unreliability[kept] * (1 - BOUND_ROUNDING), 1 - EPSILON))
        else:
            bounds = self._outlook.least_use(batch.take(kept), self._row, most)
        order = np.argsort(bounds, kind="stable")
        return batch.take(kept[order]), bounds[order]

    def _values(self, batch: Batch) -> Floats:
        return batch.hazard if self._row is None else batch.use[self._row]

    def _record(self, complete: Batch) -> bool:
        """Keep the best complete designs, and lower the ceiling once there are enough. True if there are."""
        is_wanted = (complete.hazard <= self._max_hazard) & (self._values(complete) <= self._ceiling)
        complete = complete.take(np.flatnonzero(is_wanted))
        if not complete.size:
            return False
        designs = Batch.joined([*self._found, complete.take(np.flatnonzero(self._tree.fit_exactly(complete)))])
        if not designs.size:
            return False
        values = designs.hazard if self._row is None else self._tree.use_in_exact_order(designs)[self._row]
        self._found = [designs.take(np.argsort(values, kind="stable")[: self._count])]
        if is_full := self._found[0].size == self._count:
            self.lower_ceiling(float(self._values(self._found[0])[-1]))
        return is_full

    def lower_ceiling(self, known: float) -> None:
        """Take note of a design whose first objective is `known`."""
        self._ceiling = min(self._ceiling, self._tree.options.ceiling_after(self._objective, known, self._aim))
        if self._aim.any_design:
            return
        if self._row is None:
            self._max_hazard = self._ceiling
        else:
            self._room[self._row] = self._ceiling
            if self._ceiling - self._tree.root().least[self._row, 0] < 0.8 * self._outlook.slack[self._row]:
                self._outlook = Outlook(self._tree, self._room)
