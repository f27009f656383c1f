"""A tree's alternatives in flat arrays, for the mesh search.

A *layer* is one stage of the decision diagram, or several that were merged. An option's *strength* is -ln q, where q is
its chance of failing, so that a cut set fails with chance exp(-the sum of its layers' strengths).
"""

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, owners, starts_of
from relmilp.common.tolerances import TINY
from relmilp.search.networks.tree import Batch, Tree


class Mesh:
    """Each layer's options run from its weakest to its strongest.

    A design is an option for each layer (rows), and a box is a first and a last. Several stand side by side in columns.
    """

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        orders = [np.argsort(-own.criteria[0], kind="stable") for own in tree.alternatives]
        self.start = starts_of(np.array([own.size for own in tree.alternatives]))
        self._pick = np.concatenate(orders)
        self.layer = owners(self.start)
        criteria = np.hstack([own.criteria[:, order] for own, order in zip(tree.alternatives, orders, strict=True)])
        #: -ln of the chance of failing. TINY is far below any loss that counts.
        self.strength: Floats = -np.log(np.maximum(-np.expm1(-criteria[0]), TINY))
        #: Of each sense (rows), above the layer's least.
        self.extra: Floats = criteria[1:] - np.minimum.reduceat(criteria[1:], self.start[:-1], axis=1)[:, self.layer]
        #: What every design uses besides.
        self.least: Floats = tree.root().least[:, 0]
        self._least_of_terms = self.least - np.minimum.reduceat(criteria[1:], self.start[:-1], axis=1).sum(axis=1)
        self.fails = -np.expm1(-criteria[0])
        self.works = np.exp(-criteria[0])
        #: The layers whose stage is in a term across stages.
        self.is_coupled: Flags = np.isin(tree.diagram.stages, [count.stage for count in tree.terms.counts])

    @property
    def whole_box(self) -> tuple[Ints, Ints]:
        return self.start[:-1, None], self.start[1:, None] - 1

    @property
    def can_leave_out(self) -> bool:
        """Whether some layer has an option that is certain to fail."""
        return bool((self.works == 0).any())

    def inside(self, first: Ints, last: Ints) -> Flags:
        """For each option (rows), the boxes that hold it."""
        option = np.arange(len(self.layer))[:, None]
        return (option >= first[self.layer]) & (option <= last[self.layer])

    def box_round(self, options: Flags) -> tuple[Ints, Ints]:
        """The smallest boxes that hold these options, of which each layer must have one."""
        option = np.arange(len(self.layer))[:, None]
        first = np.minimum.reduceat(np.where(options, option, len(option)), self.start[:-1])
        return first, np.maximum.reduceat(np.where(options, option, 0), self.start[:-1])

    def sums(self, per_option: Floats) -> Floats:
        return np.add.reduceat(per_option, self.start[:-1], axis=-2)

    def minima(self, per_option: Floats) -> Floats:
        return np.minimum.reduceat(per_option, self.start[:-1], axis=-2)

    def running_minima(self, per_option: Floats) -> tuple[Floats, Floats]:
        """Roughly, within each layer: the least of these finite values up to each option, and from each on."""
        # The steps between layers are so large that each starts afresh.
        steps = (np.ptp(per_option) + 1) * self.layer[:, None]
        forwards = np.minimum.accumulate(per_option - steps) + steps
        return forwards, np.minimum.accumulate((per_option + steps)[::-1])[::-1] - steps

    def last_up_to(self, strengths: Floats) -> Ints:
        """Each layer's strongest option that is no stronger than this, or else its first."""
        count = np.add.reduceat(self.strength[:, None] <= strengths[self.layer], self.start[:-1], dtype=np.int64)
        return np.asarray(self.start[:-1, None] + np.maximum(count - 1, 0))

    def extra_of(self, designs: Ints) -> Floats:
        """Above `least`, with the terms across stages."""
        of_terms = self.tree.use_of_terms(self._pick[designs]) - self._least_of_terms[:, None]
        return np.asarray(self.extra[:, designs].sum(axis=1) + of_terms)

    def least_extra(self, first: Ints, last: Ints) -> Floats:
        """The same, for any design in each box."""
        inside = self.inside(first, last)
        terms = self.tree.terms
        least = self.minima(np.where(inside, self.extra[:, :, None], np.inf)).sum(axis=1)
        ranges = {}
        for count in terms.counts:
            own = self.layer == self.tree.level_of[count.stage]
            values = np.where(inside[own], self.tree.counted(count)[self._pick[own], None], np.nan)
            ranges[count] = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        return np.asarray(least + terms.least_within(ranges, first.shape[1]) - self._least_of_terms[:, None])

    def evaluated(self, designs: Ints) -> Batch:
        return self.tree.completed(self._pick[designs])
