"""Life distributions, with time counted in mean lives. Arguments are arrays that broadcast, or numbers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.hazards import as_hazard

# Over a time this much shorter than the age, a difference of two hazards would lose digits.
_BRIEF = 1e-3


@dataclass(frozen=True)
class Life(ABC):
    """The distribution of the remaining life of a unit that has survived to `age`. Times are in mean lives."""

    shape: Any
    age: Any

    @abstractmethod
    def hazard(self, time: Floats) -> Floats:
        """The cumulative hazard over a further `time`: -ln of the chance that the unit lasts that much longer."""

    @abstractmethod
    def density(self, time: Floats) -> Floats:
        """The probability density of failing after a further `time`, which must be above 0."""


def weibull_mean(shape: Floats) -> Floats:
    """The mean of a Weibull life with this shape, as a multiple of its scale (the characteristic life)."""
    from scipy.special import gamma

    return np.asarray(gamma(1 + 1 / shape))


class Weibull(Life):
    """The remaining life of a unit whose life from new has a Weibull distribution with mean 1."""

    def hazard(self, time: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            from_new = (weibull_mean(self.shape) * (self.age + time)) ** self.shape
            share_to_come = -np.expm1(-self.shape * np.log1p(np.divide(time, self.age)))
            return np.where(time > 0, from_new * share_to_come, 0)

    def density(self, time: Floats) -> Floats:
        until = self.age + time
        rate = self.shape / until * (weibull_mean(self.shape) * until) ** self.shape
        return np.asarray(rate * np.exp(-self.hazard(time)))


class Gamma(Life):
    """The remaining life of a unit whose life from new has a gamma distribution with mean 1."""

    def hazard(self, time: Floats) -> Floats:
        hazard = self._hazard_from_new(self.age + time) - self._hazard_from_new(self.age)
        is_brief = time < _BRIEF * self.age
        if is_brief.any():
            # Simpson's rule on the hazard rate.
            with np.errstate(divide="ignore", invalid="ignore"):
                start, middle, end = (self._hazard_rate(self.age + share * time) for share in (0, 0.5, 1))
                return np.where(is_brief, time * (start + 4 * middle + end) / 6, hazard)
        return hazard

    def density(self, time: Floats) -> Floats:
        return np.exp(self._log_density(self.age + time) + self._hazard_from_new(self.age))

    def _hazard_from_new(self, time: Floats) -> Floats:
        from scipy.special import gammainc, gammaincc

        return as_hazard(gammainc(self.shape, self.shape * time), gammaincc(self.shape, self.shape * time))

    def _log_density(self, time: Floats) -> Floats:
        from scipy.special import gammaln

        return np.asarray(self.shape * (np.log(self.shape * time) - time) - np.log(time) - gammaln(self.shape))

    def _hazard_rate(self, time: Floats) -> Floats:
        return np.exp(self._log_density(time) + self._hazard_from_new(time))
