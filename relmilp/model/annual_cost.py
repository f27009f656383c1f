"""What a stocked part costs in a year, at each stock level s.

X is the pipeline and B the expected backorders, as in `stages/stocked.py`. Q is the lot size.

    holding     the cost of one unit on the shelf  x  E[on the shelf],  which is the mean position - E[X] + B
    shortage    the cost of one unit that is owed  x  B
    ordering    the cost of an order               x  the orders in a year: demand / Q, or the demand if s = 0

Holding never falls as s grows, and the other two never rise. Their sum can fall and rise more than once, so every
bound here takes each of the three at its own best end of a range, and assumes nothing about the sum.
"""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.formulas.curves import MOST_UNITS
from relmilp.model.measures import BACKORDERS
from relmilp.model.part_data import PartData
from relmilp.model.stages.stocked import ForecastFigures, StockFigures, order_quantities, pipelines_of, stock_figures
from relmilp.model.system import System

ANNUAL_COST = "annual_cost"
COMPONENTS = ("holding", "shortage", "ordering")


@dataclass(frozen=True, eq=False)
class AnnualCost:
    """Each stocked part's yearly holding, shortage and ordering cost, as a `Curve` of its number of units."""

    parts: PartData
    #: For each row, the cost of one unit on the shelf for a year, of one that is owed for a year, and of one order.
    holding: Floats
    shortage: Floats
    ordering: Floats
    label = f"[{ANNUAL_COST}]"

    @cached_property
    def _backorders(self) -> StockFigures | ForecastFigures:
        return stock_figures(self.parts, BACKORDERS)

    @cached_property
    def _lots(self) -> Ints:
        return order_quantities(self.parts)

    @cached_property
    def _mean_away(self) -> Floats:
        return pipelines_of(self.parts).mean

    def components(self, rows: Ints, n: Ints) -> Floats:
        """The yearly holding, shortage and ordering costs (three rows), with n units of each of `rows`."""
        lot = self._lots[rows]
        spares = n - self.parts.quantity[rows]
        # Less than one lot runs out, and is not reordered.
        is_stocked = spares >= lot
        owed = self._backorders.at(rows, spares * is_stocked)
        position = spares - (lot - 1) / 2
        on_the_shelf = np.maximum(position - self._mean_away[rows] + owed, 0) * is_stocked
        orders = self.parts.demand[rows] / np.where(is_stocked, lot, 1)
        return np.array([self.holding[rows] * on_the_shelf, self.shortage[rows] * owed, self.ordering[rows] * orders])

    def values(self, rows: Ints, n: Ints) -> Floats:
        return np.asarray(self.components(rows, n).sum(axis=0))

    def exact(self, rows: Ints, n: Ints) -> list[Decimal]:
        return [Decimal(f"{value:.15g}") for value in self.values(rows, n).tolist()]

    def least(self, rows: Ints, first: Ints, last: Floats, sign: int) -> Floats:
        at_first = sign * self.components(rows, first)
        at_last = sign * self.components(rows, np.minimum(last, MOST_UNITS).astype(np.int64))
        return np.asarray(np.minimum(at_first, at_last).sum(axis=0))

    def never_improves(self, rows: Ints, n: Ints, last: Floats, sign: int) -> Flags:
        return self.least(rows, n + 1, last, sign) >= sign * self.values(rows, n)


def annual_cost_of(system: System) -> AnnualCost | None:
    """The system's model of annual cost. None without the key [annual_cost], even if a column has that name."""
    curves = system.resources[ANNUAL_COST].curves if ANNUAL_COST in system.resources else ()
    return next((curve for curve in curves if isinstance(curve, AnnualCost)), None)
