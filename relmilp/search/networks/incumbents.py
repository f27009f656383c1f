"""The best designs that the tree and mesh searches have found so far, and the cutoff that a new one must meet."""

import math

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.tolerances import BOUND_ROUNDING
from relmilp.model.question import StoppingCriterion
from relmilp.search.networks.tree import Batch, Tree
from relmilp.search.options.capacities import loss_capacity


class Incumbents:
    """The `count` best designs found so far, shared by the tree search and the mesh search.

    A design is *wanted* if it could join them: it is within `room` and `max_loss`. Once there are `count` designs, the
    limit on the first objective is tightened to `cutoff`, just under the value of the worst of them.
    """

    def __init__(self, tree: Tree, count: int, stopping: StoppingCriterion) -> None:
        self._tree = tree
        self.count = count
        self.stopping = stopping
        self._objective = tree.question.objectives[0]
        #: The index of the objective among the signed resources, or None if the loss is minimised.
        self.row: int | None = None
        if not self._objective.is_loss:
            self.row = tree.question.signed_resources.index(self._objective.signed_resource)
        self.room = tree.room.copy()
        self.max_loss = loss_capacity(tree.question)
        self.cutoff = self.max_loss if self.row is None else float(self.room[self.row])
        self.designs: Batch | None = None
        #: Set by a search that can reach the same design twice.
        self.may_see_duplicates = False

    @property
    def is_full(self) -> bool:
        """Whether as many designs have been found as were asked for."""
        return self.designs is not None and self.designs.size == self.count

    @property
    def max_unreliability(self) -> float:
        """The highest unreliability that a new incumbent may have, with an allowance for rounding."""
        return -math.expm1(-self.max_loss) * (1 + BOUND_ROUNDING)

    @property
    def choices(self) -> Ints:
        """The option of each stage (columns) in each incumbent (rows), best first."""
        return self._tree.choices(self.designs.picks) if self.designs else np.zeros((0, 0), np.int64)

    def _values(self, batch: Batch) -> Floats:
        return batch.loss if self.row is None else batch.use[self.row]

    def record(self, complete: Batch) -> None:
        """Add the complete designs that fit and rank among the best, and lower the cutoff once there are enough."""
        is_wanted = (complete.loss <= self.max_loss) & (self._values(complete) <= self.cutoff)
        complete = complete.take(np.flatnonzero(is_wanted))
        if complete.size:
            complete = complete.take(np.flatnonzero(self._tree.fit_exactly(complete)))
        if not complete.size:
            return
        candidates = Batch.joined([self.designs, complete]) if self.designs else complete
        if self.may_see_duplicates:
            candidates = candidates.take(np.sort(np.unique(candidates.picks, axis=1, return_index=True)[1]))
        values = candidates.loss if self.row is None else self._tree.use_in_exact_order(candidates)[self.row]
        self.designs = candidates.take(np.argsort(values, kind="stable")[: self.count])
        if self.is_full:
            self.lower_cutoff(float(self._values(self.designs)[-1]))

    def lower_cutoff(self, known: float) -> None:
        """Tighten the cutoff, so that a new design must improve on a first objective of `known`."""
        self.cutoff = min(self.cutoff, self._tree.options.ceiling_after(self._objective, known, self.stopping))
        if self.stopping.any_design:
            return
        if self.row is None:
            self.max_loss = self.cutoff
        else:
            self.room[self.row] = self.cutoff
