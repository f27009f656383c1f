"""A replay of stock levels against the demand that really came.

Each unit that is used is reordered, and is back one lead time later. So a period's demand meets the inventory position
of one lead time earlier, less the demand since. Nothing arrives during a period. A lead time that is not a whole number
of periods takes its share of the earliest one.

One for one, the position is always s. In lots of Q it starts at s, and falls with demand until a lot is ordered.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.hazards import as_hazard
from relmilp.model.demand.history import DemandHistory
from relmilp.model.measures import AVAILABILITY, FILL_RATE, NO_SHORTAGE, Measure
from relmilp.model.part_data import PartData
from relmilp.model.stages.stocked import availability_loss


@dataclass(frozen=True)
class Outcome:
    """The units demanded, met from the shelf and owed in a replay, for each part (rows) and period (columns)."""

    demanded: Floats
    met: Floats
    #: The backorders at the period's start.
    owed: Floats

    @property
    def fill_rate(self) -> float:
        """The share of all the units demanded that came from the shelf."""
        total = self.demanded.sum()
        return float(self.met.sum() / total) if total else 1.0

    @property
    def standard_error(self) -> float:
        """The standard error of the replay's fill rate, with the parts taken as independent."""
        residuals = self.met.sum(axis=1) - self.fill_rate * self.demanded.sum(axis=1)
        return float(np.sqrt((residuals**2).sum()) / (self.demanded.sum() or 1))

    def losses(self, parts: PartData, measure: Measure) -> Floats:
        """Each part's observed loss under the measure: the model's formula, applied to what happened in the replay."""
        if measure is FILL_RATE:
            return np.asarray((self.demanded - self.met).sum(axis=1) / (self.demanded.sum() or 1))
        if measure is NO_SHORTAGE:
            is_short = (self.owed > 0).mean(axis=1)
            return as_hazard(is_short, 1 - is_short)
        backorders: Floats = self.owed.mean(axis=1)
        return availability_loss(parts, np.arange(len(parts)), backorders) if measure is AVAILABILITY else backorders

    def without(self, parts: Sequence[int]) -> "Outcome":
        """The same outcome, as if these parts had had no demand."""
        is_kept = ~np.isin(np.arange(len(self.met)), parts)[:, None]
        return Outcome(self.demanded * is_kept, self.met * is_kept, self.owed * is_kept)


class Replay:
    """A replay of the last `periods` of a history against any stock levels, for these lead times and lot sizes."""

    def __init__(self, history: DemandHistory, periods: int, lead_hours: Floats, order_quantity: Ints) -> None:
        count = len(history)
        replayed = np.arange(count - periods, count)
        used_before = np.pad(history.used.cumsum(axis=1), ((0, 0), (1, 0)))
        ordered_at = np.maximum(replayed - lead_hours[:, None] / history.period.hours, 0)
        whole = np.floor(ordered_at).astype(np.int64)
        used_by_then = np.take_along_axis(used_before, whole, axis=1)
        used_by_then += (ordered_at - whole) * np.take_along_axis(history.used, whole, axis=1)
        self._order_quantity = order_quantity
        self._demanded = history.used[:, replayed]
        self._away = used_before[:, replayed] - used_by_then
        self._not_yet_ordered = np.floor(used_by_then) % order_quantity[:, None]

    def of(self, spares: Ints) -> Outcome:
        """The outcome that these stock levels would have had. As in the model, less than one lot is not reordered."""
        is_stocked = (spares >= self._order_quantity)[:, None]
        net_stock = np.where(is_stocked, spares[:, None] - self._not_yet_ordered, 0) - self._away
        return Outcome(self._demanded, np.clip(net_stock, 0, self._demanded), np.maximum(-net_stock, 0))
