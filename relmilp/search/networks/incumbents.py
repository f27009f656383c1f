"""The best designs that the searches of a tree have found so far, and what a new one must do to join them."""

import math

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.tolerances import BOUND_ROUNDING
from relmilp.model.question import StoppingCriterion
from relmilp.search.networks.tree import Batch, Tree
from relmilp.search.options.capacities import loss_capacity


class Incumbents:
    """The `count` best designs so far.

    A design is *wanted* if it could join them: it is within `room` and `max_loss`. Once there are enough, one of those
    two is tightened to `cutoff`, just under the first objective of the last.
    """

    def __init__(self, tree: Tree, count: int, stopping: StoppingCriterion) -> None:
        self._tree = tree
        self.count = count
        self.stopping = stopping
        self._objective = tree.question.objectives[0]
        #: The objective's place among the senses; None for the loss.
        self.row = (
            None if self._objective.is_loss else tree.question.signed_resources.index(self._objective.signed_resource)
        )
        self.room = tree.room.copy()
        self.max_loss = loss_capacity(tree.question)
        self.cutoff = self.max_loss if self.row is None else float(self.room[self.row])
        self.found: Batch | None = None
        #: Set by a search that can come to a design again.
        self.may_meet_twice = False

    @property
    def is_full(self) -> bool:
        return self.found is not None and self.found.size == self.count

    @property
    def most_unreliable(self) -> float:
        return -math.expm1(-self.max_loss) * (1 + BOUND_ROUNDING)

    @property
    def choices(self) -> Ints:
        return self._tree.choices(self.found.picks) if self.found else np.zeros((0, 0), np.int64)

    def _values(self, batch: Batch) -> Floats:
        return batch.loss if self.row is None else batch.use[self.row]

    def record(self, complete: Batch) -> None:
        """Keep the best complete designs, and lower the cutoff once there are enough."""
        is_wanted = (complete.loss <= self.max_loss) & (self._values(complete) <= self.cutoff)
        complete = complete.take(np.flatnonzero(is_wanted))
        if complete.size:
            complete = complete.take(np.flatnonzero(self._tree.fit_exactly(complete)))
        if not complete.size:
            return
        designs = Batch.joined([self.found, complete]) if self.found else complete
        if self.may_meet_twice:
            designs = designs.take(np.sort(np.unique(designs.picks, axis=1, return_index=True)[1]))
        values = designs.loss if self.row is None else self._tree.use_in_exact_order(designs)[self.row]
        self.found = designs.take(np.argsort(values, kind="stable")[: self.count])
        if self.is_full:
            self.lower_cutoff(float(self._values(self.found)[-1]))

    def lower_cutoff(self, known: float) -> None:
        """Take note of a design whose first objective is `known`."""
        self.cutoff = min(self.cutoff, self._tree.options.ceiling_after(self._objective, known, self.stopping))
        if self.stopping.any_design:
            return
        if self.row is None:
            self.max_loss = self.cutoff
        else:
            self.room[self.row] = self.cutoff
