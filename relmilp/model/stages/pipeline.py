"""The pipeline: the number X of a part's units that are in repair or on order, at a random moment. See `stocked.py`."""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.model.stages.probability.tails import Chances, negative_binomial_tails, poisson_tails


@dataclass(frozen=True)
class Pipeline:
    """Poisson where the `overdispersion`, which is the variance-to-mean ratio less 1, is 0. Else negative binomial."""

    mean: Floats
    overdispersion: Floats

    def take(self, rows: Ints) -> "Pipeline":
        return Pipeline(self.mean[rows], self.overdispersion[rows])

    def tails(self, spares: Ints) -> Chances:
        """P(X > spares) and P(X <= spares). `spares` may be -1."""
        above = np.ones(len(spares))
        at_most = np.zeros(len(spares))
        is_lumpy = (self.overdispersion > 0) & (self.mean > 0)
        plain, lumpy = (np.flatnonzero(rows & (spares >= 0)) for rows in (~is_lumpy, is_lumpy))
        above[plain], at_most[plain] = poisson_tails(spares[plain], self.mean[plain])
        excess = self.overdispersion[lumpy]
        above[lumpy], at_most[lumpy] = negative_binomial_tails(
            spares[lumpy], self.mean[lumpy] / excess, excess / (1 + excess), 1 / (1 + excess)
        )
        return above, at_most

    def backorders(self, spares: Ints) -> Floats:
        """E[max(X - s, 0)] = E[X; X > s] - s P(X > s).

        x P(X = x) is the mean times P(Y = x - 1), where Y has the same overdispersion and a shape that is larger by 1.
        """
        larger = Pipeline(self.mean + self.overdispersion, self.overdispersion)
        return np.maximum(self.mean * larger.tails(spares - 1)[0] - spares * self.tails(spares)[0], 0)
