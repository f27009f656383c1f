"""The failures of many sockets together, from those of each."""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.hazards import as_hazard
from relmilp.common.tolerances import LEAST_RENEWAL_CHANCE

# Far enough below the least chance that is kept for a billion sockets to add up to nothing.
_NEGLIGIBLE = LEAST_RENEWAL_CHANCE * 1e-20


@dataclass(frozen=True)
class FailureCount:
    """The chances of `fewest` failures, of one more, and so on."""

    fewest: int
    chances: Floats

    def plus(self, other: "FailureCount") -> "FailureCount":
        chances = np.convolve(self.chances, other.chances)
        # Rounding in the total would otherwise double with each doubling of the sockets.
        chances /= chances.sum()
        first, last = np.flatnonzero(chances > _NEGLIGIBLE)[[0, -1]]
        return FailureCount(self.fewest + other.fewest + int(first), chances[first : last + 1])

    def times(self, sockets: int) -> "FailureCount":
        if sockets == 1:
            return self
        half = self.times(sockets // 2)
        return half.plus(half).plus(self) if sockets % 2 else half.plus(half)

    def hazards(self) -> Floats:
        """With `fewest` - 1 spares, with `fewest`, and so on, until the last is 0."""
        at_least = np.append(np.cumsum(self.chances[::-1])[::-1], 0)
        return as_hazard(at_least, np.append(0, np.cumsum(self.chances))) + 0.0


NO_FAILURES = FailureCount(0, np.ones(1))


def given_that_each_switch_works(chances: Floats, switch_fails: float) -> tuple[FailureCount, float]:
    """For one socket: its failures if every switch-over works, and the hazard that one does not."""
    with np.errstate(divide="ignore"):
        logarithms = np.append(0, np.arange(1, len(chances)) * np.log1p(-switch_fails))
    covered = chances * np.exp(logarithms)
    hazard = float(as_hazard(np.array(chances @ -np.expm1(logarithms)), np.array(covered.sum())))
    return FailureCount(0, covered / covered.sum()) if covered.any() else NO_FAILURES, hazard


def poisson_chances(mean: float) -> Floats:
    """Of 0, 1, 2 and so on failures in a socket with a constant rate. The last few are negligible."""
    from scipy.special import gammaln, xlogy

    failures = np.arange(int(mean + 20 * np.sqrt(mean)) + 100)
    return np.asarray(np.exp(xlogy(failures, mean) - mean - gammaln(failures + 1)))
