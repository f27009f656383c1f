"""How far a total in floats can be from the same total in decimals, and an order that only the decimals decide.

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
    """For one resource, counted with one sign, in one table.

    Each term of a total is at least its own least, so the terms' sizes add up to no more than the total's plus twice
    `cancelling`, the sum of the sizes of those leasts. Each term is right to a fraction of TIE, and each addition,
    or shift by a least, errs by EPSILON of that size at most.
    """

    terms: int
    cancelling: float
    is_in_ticks: bool

    def margin(self, total: Any) -> Any:
        """For a total or an array of totals. 0 where whole numbers of ticks make the floats exact."""
        size = np.abs(total) + 2 * self.cancelling
        margin = (TIE + 4 * self.terms * EPSILON) * size + LEAST_MARGIN
        return np.where(self.is_in_ticks & (size < _LARGEST_EXACT_SUM), 0.0, margin)[()]

    def in_exact_order(self, totals: Floats, exact_of: Callable[[Ints], Decimals]) -> Floats:
        """Numbers that compare just as the exact totals do. `exact_of` is asked only for those that lie close."""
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
