"""The long-run state of a stage whose crews repair it: a birth-and-death chain on w, the units that work.

The chance of w over that of w - 1 is the repair rate at w - 1 over the failure rate at w. That ratio never rises with
w, so the chances rise to one peak and then fall, and a sum of them can stop once its terms are negligible.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.hazards import CERTAIN_FAILURE
from relmilp.common.tolerances import NEGLIGIBLE_TERM

# Fixed, so that a sum is rounded alike whichever others are worked out with it.
_STEPS = np.arange(1.0, 17.0)


@dataclass(frozen=True)
class RepairChain:
    """One element for each stage. `units` and `crews` may be infinite."""

    units: Floats
    needed: Floats
    crews: Floats
    #: A running unit's rate times the repair time; above 0.
    load: Floats
    #: A waiting unit's rate over a running one's.
    dormancy: Floats

    def hazard(self) -> Floats:
        """-ln of the availability. Chances are relative to that of just the needed units working."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return np.minimum(np.log1p(self._down() / self._up()), CERTAIN_FAILURE)

    def _ratio(self, stages: Ints, working: Floats) -> Floats:
        """The chance that so many units work, over that of one fewer. Each stage is a row."""
        units, needed, crews, load, dormancy = (
            values[stages, None] for values in (self.units, self.needed, self.crews, self.load, self.dormancy)
        )
        repairing = np.clip(units - working + 1, 0, crews)
        failing = np.minimum(working, needed) + dormancy * np.maximum(working - needed, 0)
        return np.asarray(repairing / (load * failing))

    def _down(self) -> Floats:
        def ratios(stages: Ints, steps: Floats) -> Floats:
            working = self.needed[stages, None] + 1 - steps
            return np.where(working > 0, 1 / self._ratio(stages, working), 0)

        return _sum_of_products(ratios, np.zeros(len(self.load)), np.ones(len(self.load)))

    def _up(self) -> Floats:
        """With cold units and every crew busy the ratio is constant, for a stretch that may be millions long."""
        is_steady = (self.dormancy == 0) & np.isfinite(self.crews)
        stretch = np.where(is_steady, np.maximum(self.units - self.crews + 1 - self.needed, 0), 0)
        growth = np.where(stretch > 0, np.log(self.crews / (self.load * self.needed)), 0)
        total = np.where(growth == 0, stretch + 1, np.expm1((stretch + 1) * growth) / np.expm1(growth))
        last_term = np.where(np.isinf(stretch), 0, np.exp(stretch * growth))

        def ratios(stages: Ints, steps: Floats) -> Floats:
            return self._ratio(stages, (self.needed + stretch)[stages, None] + steps)

        return _sum_of_products(ratios, total, last_term)


def _sum_of_products(ratios: Callable[[Ints, Floats], Floats], total: Floats, term: Floats) -> Floats:
    """total + term * (r1 + r1 r2 + ...), for ratios that never rise. Infinite where it overflows."""
    steps = _STEPS
    while (open_ := np.flatnonzero(term > NEGLIGIBLE_TERM * total)).size:
        ratio = ratios(open_, steps)
        terms = np.where(ratio > 0, term[open_, None] * np.cumprod(ratio, axis=1), 0)
        total[open_] += terms.sum(axis=1)
        term[open_] = terms[:, -1]
        steps = steps + len(steps)
    return total
