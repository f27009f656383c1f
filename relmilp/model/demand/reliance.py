"""How far a forecast's figure can be relied on: the best that the history supports, and the range of a year's outcome.

The forecast leaves out two things. One is the units of a surge beyond LARGEST_SURGE times its part's mean order. The
other is an order unlike any so far; as by Jeffreys's prior, half such an order is expected in a span as long as the
history. The history cannot show that a stock would lose less than these two would cost it.
"""

import math

import numpy as np

from relmilp.model.demand.order_sizes import LARGEST_SURGE
from relmilp.model.demand.replay import Replay
from relmilp.model.measures import AVAILABILITY, FILL_RATE, NO_SHORTAGE
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.stages.stocked import availability_loss, lead_periods, order_quantities
from relmilp.model.system import Design, System
from relmilp.model.verification import Verified

_UNSEEN_ORDERS = 0.5
# One simulated year in this many is worse than the likely range, and one is better.
_ONE_IN = 20
# The years are simulated in batches of about so many parts times periods. A long list gets the fewest years.
_CELLS = 1_000_000
_MOST_YEARS = 1000


def least_supported_loss(system: System, design: Design) -> float:
    """The least loss that the history supports for a design. It is 0 where the parts have no forecast."""
    parts = system.parts
    forecast = parts.forecast
    if not forecast:
        return 0.0
    surges = forecast.sizes.surges
    # A surge is set against as many mean orders as its part's stock now covers.
    covered = ((design.counts - parts.quantity) / forecast.sizes.typical)[surges.part]
    # It counts as at most twice the largest, so that one slip in a quantity does not condemn the whole history.
    beyond = np.clip(surges.multiple - np.maximum(covered, LARGEST_SURGE), 0, LARGEST_SURGE)
    unseen = _UNSEEN_ORDERS * forecast.chance_of_use / forecast.chance_of_use.sum()
    orders = (unseen + np.bincount(surges.part, beyond > 0, len(unseen))) / forecast.periods_seen
    units = (
        unseen * forecast.mean_order + np.bincount(surges.part, beyond * surges.typical, len(unseen))
    ) / forecast.periods_seen
    if system.measure is FILL_RATE:
        return float(units.sum() / (units + forecast.mean).sum())

    # Each such order is owed for one lead time.
    periods_owed = parts.failure.rate_factor * lead_periods(parts, forecast)
    losses = periods_owed * (orders if system.measure is NO_SHORTAGE else units)
    if system.measure is AVAILABILITY:
        rows = parts.names.lead_rows
        losses = availability_loss(parts, rows, losses) - availability_loss(parts, rows, np.zeros(len(rows)))
    return system.loss(losses * parts.shares_stock[parts.names.lead_rows])


def likely_losses(system: System, verified: Verified) -> tuple[float, float]:
    """The least and the most loss that a design is likely to come to over a year, if demand follows the forecast.

    The years are simulated from a fixed seed, and replayed.
    """
    parts = system.parts
    forecast = parts.forecast
    assert forecast is not None
    lead = lead_periods(parts, forecast)
    year = max(round(HOURS_A_YEAR / forecast.period_hours), 1)
    # The pipeline is filled before the year starts, and one period comes before that.
    periods = year + math.ceil(lead.max()) + 1
    lots = order_quantities(parts)
    at_a_time = max(int(_CELLS / (len(lead) * periods * max(parts.failure.rate_factor, 1))), 1)
    # A further year is as likely to fall in any of the gaps between these, however few they are.
    outside = max(min(at_a_time, _MOST_YEARS) // _ONE_IN, 1)
    years = outside * _ONE_IN - 1

    random = np.random.default_rng(0)
    spares = verified.design.counts - parts.quantity
    losses: list[float] = []
    while len(losses) < years:
        used = forecast.drawn(random, min(at_a_time, years - len(losses)), periods, parts.failure.rate_factor)
        # That period puts each part at a random place in its cycle of lots.
        used[..., 0] = random.integers(lots, size=used.shape[:2])
        # As in the forecast, an order in the earliest period of a lead time is wholly inside it or outside.
        whole_leads = np.floor(lead[:, None] + random.random((len(used), len(lead), year)))
        outcome = Replay(used, year, whole_leads, lots).of(spares)
        losses += outcome.system_losses(system, verified.stage_losses)
    losses.sort()
    return losses[outside - 1], losses[-outside]
