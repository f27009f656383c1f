"""Bound the rounding error of totals in floats, and order close totals by their exact decimals.

The rule for every search: a float may discard a design only by more than this margin.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relmilp.common.arrays import Decimals, Floats, Ints
from relmilp.common.tolerances import EPSILON, LEAST_MARGIN, TIE

_LARGEST_EXACT_SUM = 2.0**52


@dataclass(frozen=True)
class Rounding:
    """The bound on the rounding error of one signed resource's totals in one option table.

    Each term of a total has a minimum, and `cancelling` is the sum of those minima's absolute values. So the terms'
    absolute values add up to at most the total's plus twice `cancelling`. Each term is right to a fraction of TIE, and
    each addition, or shift by a minimum, errs by at most EPSILON of that sum.
    """

    terms: int
    cancelling: float
    is_in_ticks: bool

    def margin(self, total: Any) -> Any:
        """Return the most that rounding can have changed a total, or each of an array. It is 0 for whole ticks."""
        size = np.abs(total) + 2 * self.cancelling
        margin = (TIE + 4 * self.terms * EPSILON) * size + LEAST_MARGIN
        return np.where(self.is_in_ticks & (size < _LARGEST_EXACT_SUM), 0.0, margin)[()]

    def in_exact_order(self, totals: Floats, exact_of: Callable[[Ints], Decimals]) -> Floats:
        """Return numbers that are in the same order as the exact totals, with the same ties.

        `exact_of` gives the exact totals at some indices, and is called only for totals that lie close together.
        """
        if len(totals) < 2 or not self.margin(np.abs(totals).max()):
            return totals
        order = np.argsort(totals, kind="stable")
        margins = self.margin(totals[order])
        is_near_next = np.diff(totals[order]) <= margins[1:] + margins[:-1]
        if not is_near_next.any():
            return totals
        # Runs of close totals are apart from each other, so one sort puts each run right within its own places.
        places = np.flatnonzero(np.append(is_near_next, False) | np.append(False, is_near_next))
        exact = exact_of(order[places])
        by_exact = np.argsort(exact, kind="stable")
        order[places] = order[places][by_exact]
        exact = exact[by_exact]
        is_new = np.ones(len(totals), np.bool_)
        is_new[places[1:]] = exact[1:] != exact[:-1]
        ranks = np.empty(len(totals))
        ranks[order] = np.cumsum(is_new)
        return ranks
