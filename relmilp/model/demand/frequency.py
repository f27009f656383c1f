"""How often each part is used, and how fast the past fades: both fitted to the whole list.

The parts' chances of use in a period are taken to follow one beta distribution, which each part's own periods update.
Older periods count for less. The beta and the fading are those that best predict the history's middle third from its
first, and its last third from the other two.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from relmilp.common.arrays import Floats

# The prior on the beta's two parameters, and on the fading over the whole history. Each is lognormal, with this median
# and this deviation. It decides only where the list is short.
_PRIOR_MEDIANS = np.log([0.5, 1.5, 1.0])
_PRIOR_DEVIATION = 1.5
_BOUNDS = [(-7, 7), (-7, 7), (-4, 3)]
_TOLERANCE = 1e-7
# The prior on the error in the logarithm of a part's mean order. It counts as one part.
_USUAL_SIZE_ERROR = 0.5


@dataclass(frozen=True)
class Frequency:
    """The list's beta distribution of the chance of use in a period, and the fading of older periods."""

    #: The beta's parameters. They count as so many periods with use and without.
    with_use: float
    without_use: float
    #: A period's weight is exp(-fading) times that of the next.
    fading: float

    def weights(self, periods: int) -> Floats:
        """The weight of each of so many periods, oldest first. The last has 1."""
        return np.asarray(np.exp(-self.fading * np.arange(periods - 1, -1, -1)))

    def updated(self, is_used: Floats) -> tuple[Floats, Floats]:
        """The parameters of each part's own beta distribution. Its row of `is_used` has 1 or 0 for each period."""
        weights = self.weights(is_used.shape[1])
        uses = is_used @ weights
        return self.with_use + uses, self.without_use + np.maximum(weights.sum() - uses, 0)

    def of_the_parts(self, used: Floats) -> tuple[Floats, Floats]:
        """The parameters of each part's beta distribution for the coming periods, from the units `used` in each.

        The list's beta was fitted to parts that are used. A part that never was may be dead stock, or new. So its mean
        also takes in what the last third brought for the parts that had no use before then.
        """
        a, b = self.updated(np.sign(used))
        start = _ends_of_the_thirds(used.shape[1])[1]
        afterwards = used[~used[:, :start].any(axis=1), start:]
        mean = (a + np.count_nonzero(afterwards)) / (a + b + afterwards.size)
        return a, np.where(used.any(axis=1), b, a * (1 - mean) / mean)


def _ends_of_the_thirds(periods: int) -> list[int]:
    return [round(periods * third / 3) for third in (1, 2, 3)]


class _Third:
    """One third of a history, to be predicted from the periods before it."""

    def __init__(self, used: Floats, start: int, end: int) -> None:
        # A part with no use so far may be on the list only because it was used later.
        known = used[used[:, :start].any(axis=1), :end]
        self._periods = end - start
        self._was_used = np.sign(known[:, :start])
        self._orders = np.count_nonzero(known[:, start:], axis=1)
        self._is_used_again = self._orders > 0
        used_again = known[self._is_used_again]
        self._earlier = used_again[:, :start]
        self._later_size = used_again[:, start:].sum(axis=1) / self._orders[self._is_used_again]

    def misfit(self, frequency: Frequency) -> float:
        """-ln of the likelihood of the parts' numbers of orders and of their mean sizes, less a constant."""
        from scipy.special import betaln

        a, b = frequency.updated(self._was_used)
        of_the_orders = (betaln(a, b) - betaln(a + self._orders, b + self._periods - self._orders)).sum()
        weights = frequency.weights(self._earlier.shape[1])
        size = (self._earlier @ weights) / (self._was_used @ weights)[self._is_used_again]
        # The errors are taken as Laplace's, so that one surge does not decide the fading.
        errors = np.append(np.abs(np.log(size / self._later_size)), _USUAL_SIZE_ERROR)
        return float(of_the_orders + (len(errors) - 1) * np.log(errors.mean()))


def fitted_frequency(used: Floats) -> Frequency:
    """The most probable Frequency, given the units `used` of each part (a row) in each period."""
    from scipy.optimize import minimize

    periods = used.shape[1]
    thirds = [_Third(used, start, end) for start, end in pairwise(_ends_of_the_thirds(periods)) if 0 < start < end]

    def frequency_at(logs: Floats) -> Frequency:
        with_use, without_use, fading = np.exp(logs).tolist()
        return Frequency(with_use, without_use, fading / periods)

    def misfit(logs: Floats) -> float:
        of_the_prior = ((logs - _PRIOR_MEDIANS) ** 2).sum() / (2 * _PRIOR_DEVIATION**2)
        # For each part, so that the search takes the same steps however long the list is.
        return float(of_the_prior + sum(third.misfit(frequency_at(logs)) for third in thirds)) / len(used)

    return frequency_at(minimize(misfit, _PRIOR_MEDIANS, method="L-BFGS-B", bounds=_BOUNDS, tol=_TOLERANCE).x)
