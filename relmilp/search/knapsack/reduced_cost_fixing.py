"""Reduced-cost fixing: the one rule by which a search leaves out options that cannot be in a good enough design.

In the notation of `lagrangian.py`, take any multipliers p >= 0. An option's *priced cost* is c[j] + p . w[j], m[s] is
the least priced cost in stage s, and the Lagrangian bound is B = sum of m[s] - p . W. A *ceiling* is the most that a
wanted design may cost, usually the cost of the incumbent.

Rule: an option j of stage s may be left out if its reduced cost, c[j] + p . w[j] - m[s], is more than ceiling - B.

Proof. A design that fits has weights of at most W, so its cost is at least the sum of its priced costs less p . W.
That is B plus the sum of its options' reduced costs. None of those is negative, so a design that uses j costs at least
B plus j's reduced cost, which is over the ceiling.

- It holds at any multipliers and with any incumbent. Poor ones only keep more options.
- It holds with a lower bound in place of any priced cost, provided that m[s] is at most every priced cost in stage s.
  So an option can be left out without being evaluated.
- Allowances for rounding only ever lower B and raise the ceiling, so they can only keep more options.

The searches of a core call `fixing_gap` with a bound from `lagrangian.py`. The files in `search/shortlisting/` apply
the rule while the options are still being listed, through `ListingBound`.
"""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, segment_min
from relmilp.common.tolerances import BOUND_ROUNDING, LOOSE_ROUNDING, TINY
from relmilp.search.knapsack.knapsack import Knapsack


def fixing_gap(ceiling: float, bound: float) -> float:
    """Return the largest reduced cost that an option can have in a design that costs at most `ceiling`.

    `bound` is the Lagrangian bound, already lowered for its own rounding. The gap is negative if no design is that
    cheap.
    """
    return ceiling - bound + BOUND_ROUNDING * abs(bound)


@dataclass(frozen=True, eq=False)
class ListingBound:
    """The Lagrangian bound of a knapsack whose options are still being listed, and the fixing rule that it gives.

    Its allowance for rounding is far larger than a core's, since its costs have not been shifted to start at 0, and
    an option may be priced here by other arithmetic than in the final table. That costs only a few more options.
    """

    #: For each stage, a priced cost that none of its options is below, whether they are listed or not.
    stage_minima: Floats
    #: The sum of each multiplier times its row's capacity.
    priced_capacity: float

    @staticmethod
    def of(knapsack: Knapsack, multipliers: Floats) -> "ListingBound":
        """Return the bound from this knapsack's options. It is valid if no unlisted option has a lower priced cost."""
        stage_minima = segment_min(knapsack.priced_costs(multipliers), knapsack.start)
        return ListingBound(stage_minima, float(multipliers @ knapsack.capacity))

    @property
    def allowance(self) -> float:
        """The amount by which the bound is lowered to allow for rounding."""
        return LOOSE_ROUNDING * (float(np.abs(self.stage_minima).sum()) + abs(self.priced_capacity)) + TINY

    @property
    def value(self) -> float:
        """The Lagrangian bound: every design that meets the limits costs more than this."""
        return float(self.stage_minima.sum()) - self.priced_capacity - self.allowance

    def gap_to(self, ceiling: float) -> float:
        """Return the largest reduced cost that an option can have in a design that costs at most `ceiling`."""
        return fixing_gap(ceiling + LOOSE_ROUNDING * abs(ceiling), self.value)

    def keeps(self, reduced_costs: Floats, ceiling: float) -> Flags:
        """Flag the options that may be in a design that costs at most `ceiling`. A reduced cost of NaN is kept."""
        return ~(reduced_costs > self.gap_to(ceiling))
