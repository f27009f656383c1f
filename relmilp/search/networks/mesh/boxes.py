"""The designs and boxes of the mesh search, over a search tree's alternatives in flat arrays.

A *layer* is one stage of the decision diagram, or several that were merged. An option's *strength* is -ln q, where q is
its chance of failing, so that a cut set fails with chance exp(-the sum of its layers' strengths).
"""

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, owners, starts_of
from relmilp.common.tolerances import TINY
from relmilp.search.networks.tree import Batch, Tree


class Mesh:
    """A network's options in flat arrays, sorted within each layer from the least reliable to the most.

    A design is one option for each layer (rows). A *box* is a range of options for each layer, given by the first and
    the last. Arrays hold several designs or boxes, one in each column.
    """

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        orders = [np.argsort(-layer.criteria[0], kind="stable") for layer in tree.alternatives]
        self.start = starts_of(np.array([layer.size for layer in tree.alternatives]))
        self._pick = np.concatenate(orders)
        self.layer = owners(self.start)
        criteria = np.hstack([layer.criteria[:, order] for layer, order in zip(tree.alternatives, orders, strict=True)])
        self.fails = -np.expm1(-criteria[0])
        self.works = np.exp(-criteria[0])
        #: -ln of the chance of failing. TINY is far below any loss that counts.
        self.strength: Floats = -np.log(np.maximum(self.fails, TINY))
        least_by_layer = np.minimum.reduceat(criteria[1:], self.start[:-1], axis=1)
        #: Each option's use of each signed resource (rows), above the least in its layer.
        self.extra: Floats = criteria[1:] - least_by_layer[:, self.layer]
        #: The least that any design uses of each signed resource.
        self.least: Floats = tree.root().least[:, 0]
        self._least_of_terms = self.least - least_by_layer.sum(axis=1)
        #: The layers whose stage is in a term across stages.
        self.is_coupled: Flags = np.isin(tree.diagram.stages, [count.stage for count in tree.terms.counts])

    @property
    def whole_box(self) -> tuple[Ints, Ints]:
        """The first and the last option of each layer: the box that holds every design."""
        return self.start[:-1, None], self.start[1:, None] - 1

    @property
    def can_leave_out(self) -> bool:
        """Whether some layer can be left out, which is an option that is certain to fail."""
        return bool((self.works == 0).any())

    def inside(self, first: Ints, last: Ints) -> Flags:
        """Whether each option (rows) lies in each box (columns), from its `first` to its `last` options."""
        option = np.arange(len(self.layer))[:, None]
        return (option >= first[self.layer]) & (option <= last[self.layer])

    def enclosing_box(self, options: Flags) -> tuple[Ints, Ints]:
        """The smallest box that holds the flagged options, for each column. Every layer must have one flagged."""
        option = np.arange(len(self.layer))[:, None]
        first = np.minimum.reduceat(np.where(options, option, len(option)), self.start[:-1])
        return first, np.maximum.reduceat(np.where(options, option, 0), self.start[:-1])

    def sums(self, per_option: Floats) -> Floats:
        """The sum of these values over each layer's options."""
        return np.add.reduceat(per_option, self.start[:-1], axis=-2)

    def minima(self, per_option: Floats) -> Floats:
        """The least of these values over each layer's options."""
        return np.minimum.reduceat(per_option, self.start[:-1], axis=-2)

    def running_minima(self, per_option: Floats) -> tuple[Floats, Floats]:
        """The running minima of these finite values over each layer's options, forwards and backwards, roughly."""
        # The steps between layers are so large that each starts afresh.
        steps = (np.ptp(per_option) + 1) * self.layer[:, None]
        forwards = np.minimum.accumulate(per_option - steps) + steps
        return forwards, np.minimum.accumulate((per_option + steps)[::-1])[::-1] - steps

    def round_down(self, strengths: Floats) -> Ints:
        """Each layer's strongest option that does not exceed the given strength, or else its weakest option."""
        count = np.add.reduceat(self.strength[:, None] <= strengths[self.layer], self.start[:-1], dtype=np.int64)
        return np.asarray(self.start[:-1, None] + np.maximum(count - 1, 0))

    def extra_of(self, designs: Ints) -> Floats:
        """Each design's use of each signed resource above `least`, including the constraint terms across stages."""
        of_terms = self.tree.use_of_terms(self._pick[designs]) - self._least_of_terms[:, None]
        return np.asarray(self.extra[:, designs].sum(axis=1) + of_terms)

    def least_extra(self, first: Ints, last: Ints) -> Floats:
        """A lower bound on the resource use above `least` of any design in each box."""
        inside = self.inside(first, last)
        terms = self.tree.terms
        least = self.minima(np.where(inside, self.extra[:, :, None], np.inf)).sum(axis=1)
        ranges = {}
        for count in terms.counts:
            in_layer = self.layer == self.tree.level_of[count.stage]
            values = np.where(inside[in_layer], self.tree.counted(count)[self._pick[in_layer], None], np.nan)
            ranges[count] = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        return np.asarray(least + terms.least_within(ranges, first.shape[1]) - self._least_of_terms[:, None])

    def evaluated(self, designs: Ints) -> Batch:
        """These designs with their exact reliability and resource use, from the decision diagram."""
        return self.tree.completed(self._pick[designs])
