"""The pipeline: the number X of a part's units that are in repair or on order, at a random moment.

`model/stages/stocked.py` has the model that it belongs to.
"""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.model.stages.probability.tails import Chances, negative_binomial_tails, poisson_tails


@dataclass(frozen=True)
class Pipeline:
    """The distribution of X, the number of each part's units that are in repair or on order.

    `overdispersion` is the variance-to-mean ratio minus 1. X is Poisson where that is 0, and else negative binomial.
    """

    mean: Floats
    overdispersion: Floats

    def take(self, rows: Ints) -> "Pipeline":
        """The pipelines of these rows only."""
        return Pipeline(self.mean[rows], self.overdispersion[rows])

    def tails(self, spares: Ints) -> Chances:
        """The chances of a shortage and of none: P(X > spares) and P(X <= spares). `spares` may be -1."""
        above = np.ones(len(spares))
        at_most = np.zeros(len(spares))
        is_lumpy = (self.overdispersion > 0) & (self.mean > 0)
        plain = np.flatnonzero(~is_lumpy & (spares >= 0))
        lumpy = np.flatnonzero(is_lumpy & (spares >= 0))
        above[plain], at_most[plain] = poisson_tails(spares[plain], self.mean[plain])
        excess = self.overdispersion[lumpy]
        above[lumpy], at_most[lumpy] = negative_binomial_tails(
            spares[lumpy], self.mean[lumpy] / excess, excess / (1 + excess), 1 / (1 + excess)
        )
        return above, at_most

    def backorders(self, spares: Ints) -> Floats:
        """The expected backorders with s spares: E[max(X - s, 0)] = E[X; X > s] - s P(X > s).

        x P(X = x) is the mean times P(Y = x - 1), where Y has the same overdispersion and a shape that is larger by 1.
        """
        larger = Pipeline(self.mean + self.overdispersion, self.overdispersion)
        return np.maximum(self.mean * larger.tails(spares - 1)[0] - spares * self.tails(spares)[0], 0)
