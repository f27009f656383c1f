"""The forecast: a predictive distribution of each part's use in the coming periods, from the history alone.

In each period a part is used or not, and if it is, in one order of a random size. Its chance of use (`frequency.py`)
and the run of its sizes (`order_sizes.py`) are both uncertain, and stay as they turn out from one period to the next.
So the forecast is a mixture of six *scenarios*, two chances of use by three cases of size. Within a scenario the
periods are independent.

It has no random element, and never sees a price, a target or a measure.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.model.demand.frequency import fitted_frequency
from relmilp.model.demand.order_sizes import CASE_CHANCES, OrderSizes, order_sizes


@dataclass(frozen=True, eq=False)
class Forecast:
    """The predictive distribution of the use of each stage's part."""

    #: The length of a period, and how many of them the history has.
    period_hours: float
    periods_seen: int
    #: For each part, a low and a high chance of use in a period; and the chance that each is the true one.
    chances_of_use: Floats
    weights: Floats
    sizes: OrderSizes

    @staticmethod
    def of(used: Floats, period_hours: float) -> "Forecast":
        """The forecast from the units `used` of each part (a row) in each period, oldest first."""
        frequency = fitted_frequency(used)
        chances_of_use, weights = _two_point_rule(*frequency.of_the_parts(used))
        periods = used.shape[1]
        return Forecast(period_hours, periods, chances_of_use, weights, order_sizes(used, frequency.weights(periods)))

    @cached_property
    def chance_of_use(self) -> Floats:
        """Each part's chance of being used in a period."""
        return np.asarray((self.chances_of_use * self.weights).sum(axis=1))

    @cached_property
    def _size_moments(self) -> tuple[Floats, Floats]:
        """The mean of each part's next order, and of its square."""
        sizes, chances = self.sizes.of(np.arange(len(self.weights)))
        terms = sizes * (CASE_CHANCES @ chances)
        return terms.sum(axis=1), (terms * sizes).sum(axis=1)

    @property
    def mean_order(self) -> Floats:
        """Each part's mean use in a period in which it is used."""
        return self._size_moments[0]

    @property
    def mean(self) -> Floats:
        """Each part's mean use in a period."""
        return self.chance_of_use * self.mean_order

    @property
    def variance_to_mean(self) -> Floats:
        """The variance of each part's use in a period, over its mean."""
        return self._size_moments[1] / self.mean_order - self.mean

    def drawn(self, random: np.random.Generator, futures: int, periods: int, rate_factor: float) -> Floats:
        """Random use, by future, part and period. A `rate_factor` packs that many periods' orders into each."""
        count = len(self.weights)
        part = np.tile(np.arange(count), futures)
        is_high = random.random(len(part)) < self.weights[part, 1]
        chance = self.chances_of_use[part, is_high.astype(np.int64), None]
        shape = (len(part), periods)
        shares = np.minimum(rate_factor - np.arange(math.ceil(rate_factor)), 1)
        place = np.concatenate([np.flatnonzero(random.random(shape) < share * chance) for share in shares])
        cases = random.choice(len(CASE_CHANCES), len(part), p=CASE_CHANCES)
        sizes = self.sizes.drawn(random, part[place // periods], cases[place // periods])
        return np.bincount(place, sizes, math.prod(shape)).astype(np.float64).reshape(futures, count, periods)


def _two_point_rule(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Two values, and their chances, that have the mean, the variance and the skewness of each beta distribution."""
    mean = a / (a + b)
    deviation = np.sqrt(mean * (1 - mean) / (a + b + 1))
    half_skewness = (b - a) * np.sqrt(a + b + 1) / ((a + b + 2) * np.sqrt(a * b))
    scores = half_skewness[:, None] + np.hypot(1, half_skewness)[:, None] * [-1, 1]
    return np.clip(mean[:, None] + deviation[:, None] * scores, 0, 1), 1 / (1 + scores**2)
