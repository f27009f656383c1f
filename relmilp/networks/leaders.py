"""The best designs that the searches of a tree have found so far, and what a new one must do to join them."""

import math

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.networks.batch import Batch
from relmilp.networks.tree import Tree
from relmilp.options.capacities import hazard_capacity
from relmilp.system.question import Aim
from relmilp.tolerances import BOUND_ROUNDING


class Leaders:
    """A wanted design is within `room` and `max_hazard`, one of which holds its first objective under `ceiling`."""

    def __init__(self, tree: Tree, count: int, aim: Aim) -> None:
        self._tree, self.count, self.aim = tree, count, aim
        self._objective = tree.question.objectives[0]
        #: The objective's place among the senses; None for the hazard.
        self.row = None if self._objective.is_hazard else tree.question.senses.index(self._objective.sense)
        self.room, self.max_hazard = tree.room.copy(), hazard_capacity(tree.question)
        self.ceiling = self.max_hazard if self.row is None else float(self.room[self.row])
        self.found: Batch | None = None
        #: Set by a search that can come to a design again.
        self.may_meet_twice = False

    @property
    def is_full(self) -> bool:
        return self.found is not None and self.found.size == self.count

    @property
    def most_unreliable(self) -> float:
        return -math.expm1(-self.max_hazard) * (1 + BOUND_ROUNDING)

    @property
    def choices(self) -> Ints:
        return self._tree.choices(self.found.picks) if self.found else np.zeros((0, 0), np.int64)

    def _values(self, batch: Batch) -> Floats:
        return batch.hazard if self.row is None else batch.use[self.row]

    def record(self, complete: Batch) -> None:
        """Keep the best complete designs, and lower the ceiling once there are enough."""
        is_wanted = (complete.hazard <= self.max_hazard) & (self._values(complete) <= self.ceiling)
        complete = complete.take(np.flatnonzero(is_wanted))
        if complete.size:
            complete = complete.take(np.flatnonzero(self._tree.fit_exactly(complete)))
        if not complete.size:
            return
        designs = Batch.joined([self.found, complete]) if self.found else complete
        if self.may_meet_twice:
            designs = designs.take(np.sort(np.unique(designs.picks, axis=1, return_index=True)[1]))
        values = designs.hazard if self.row is None else self._tree.use_in_exact_order(designs)[self.row]
        self.found = designs.take(np.argsort(values, kind="stable")[: self.count])
        if self.is_full:
            self.lower_ceiling(float(self._values(self.found)[-1]))

    def lower_ceiling(self, known: float) -> None:
        """Take note of a design whose first objective is `known`."""
        self.ceiling = min(self.ceiling, self._tree.options.ceiling_after(self._objective, known, self.aim))
        if self.aim.any_design:
            return
        if self.row is None:
            self.max_hazard = self.ceiling
        else:
            self.room[self.row] = self.ceiling
