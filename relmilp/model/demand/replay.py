"""A replay of stock levels against a run of demand: the one that really came, or many that are simulated.

Each unit that is used is reordered, and is back one lead time later. So a period's demand meets the inventory position
of one lead time earlier, less the demand since. Nothing arrives during a period. A lead time that is not a whole number
of periods takes its share of the earliest one.

One for one, the position is always s. In lots of Q it starts at s, and falls with demand until a lot is ordered.
"""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.hazards import as_hazard
from relmilp.model.measures import BACKORDERS, FILL_RATE, NO_SHORTAGE
from relmilp.model.stages.stocked import availability_loss
from relmilp.model.system import System

_IN_A_RUN = (1, 2)


@dataclass(frozen=True)
class Outcome:
    """The units demanded, met from the shelf and owed in a replay. The axes are the run, the part and the period."""

    demanded: Floats
    met: Floats
    #: The backorders at the period's start.
    owed: Floats

    @property
    def standard_error(self) -> float:
        """The standard error of the first run's fill rate, with the parts taken as independent."""
        met, demanded = self.met[0].sum(axis=1), self.demanded[0].sum(axis=1)
        total = demanded.sum() or 1
        return float(np.linalg.norm(met - met.sum() / total * demanded) / total)

    def system_losses(self, system: System, stage_losses: Floats) -> list[float]:
        """The system's loss in each run. A stage that is not stocked has nothing to replay, and keeps its own."""
        parts = system.parts
        if system.measure is FILL_RATE:
            demanded = self.demanded.sum(axis=_IN_A_RUN)
            losses = (demanded - self.met.sum(axis=_IN_A_RUN)) / np.where(demanded > 0, demanded, 1)
        elif system.measure is NO_SHORTAGE:
            # Counted for all parts at once, since real shortages come together.
            is_short = self.owed.any(axis=1).mean(axis=1)
            losses = as_hazard(is_short, 1 - is_short)
        elif system.measure is BACKORDERS:
            losses = self.owed.mean(axis=2).sum(axis=1)
        else:
            of_the_stocked = availability_loss(parts, np.arange(len(parts)), self.owed.mean(axis=2))
            return [system.loss(run) for run in np.where(parts.shares_stock, of_the_stocked, stage_losses)]
        return list(losses.tolist())


class Replay:
    """A replay of the last `periods` of each run of demand, against any stock levels.

    Args:
        used: the units used, by run, part and period.
        periods: how many are replayed. The earlier ones only fill the pipeline.
        lead_periods: the lead time in periods, by run, part and replayed period, or in a shape that broadcasts to that.
        order_quantity: each part's lot size.
    """

    def __init__(self, used: Floats, periods: int, lead_periods: Floats, order_quantity: Ints) -> None:
        first = used.shape[2] - periods
        used_before = used.cumsum(axis=2) - used
        ordered_at = np.maximum(np.arange(first, used.shape[2]) - lead_periods, 0)
        whole, share = np.divmod(ordered_at, 1)
        when = whole.astype(np.int64)
        used_by_then = np.take_along_axis(used_before, when, axis=2) + share * np.take_along_axis(used, when, axis=2)
        self._order_quantity = order_quantity
        self._demanded = used[..., first:]
        self._away = used_before[..., first:] - used_by_then
        self._not_yet_ordered = np.floor(used_by_then) % order_quantity[:, None] if order_quantity.max() > 1 else 0

    def of(self, spares: Ints) -> Outcome:
        """The outcome that these stock levels would have had. As in the model, less than one lot is not reordered."""
        is_stocked = (spares >= self._order_quantity)[:, None]
        net_stock = np.where(is_stocked, spares[:, None] - self._not_yet_ordered, 0) - self._away
        return Outcome(self._demanded, np.clip(net_stock, 0, self._demanded), np.maximum(-net_stock, 0))
