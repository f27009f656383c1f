"""A stocked part at one site, under the one-for-one (s - 1, s) policy: each unit that is used is reordered at once.

X is the *pipeline*: the units in repair or on order at a random moment. By Palm's theorem, with Poisson demand X is
Poisson too, and its mean is the demand rate times the mean lead time, whatever the lead time's distribution. Lumpy
demand or an uncertain rate makes it negative binomial. With s spares:

    measure        the stage's figure                        its loss
    no-shortage    P(X <= s)                                 -ln of that
    fill-rate      P(X <= s - 1)                             1 less that, then weighted by demand
    backorders     EBO = E[max(X - s, 0)]                    itself
    availability   ((1 - EBO / sockets) / (1 + rho))^k       -ln of that

rho is the time to swap a unit over its time between failures. Each loss falls as s grows.

The fill rate above is exact for Poisson demand, whose arrivals see X as it is at a random moment. With a negative
binomial X it is the conventional approximation, which is optimistic. `probability/level_table.py` has the exact one
for demand that comes in batches, and all four figures for a part that is bought in lots.
`probability/forecast_table.py` has them all for demand that is forecast from a history.

Sherbrooke, "Optimal Inventory Modeling of Systems: Multi-Echelon Techniques", chapter 2;
Palm, "Analysis of the Erlang Traffic Formula for Busy-Signal Arrangements".
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.hazards import CERTAIN_FAILURE, as_hazard
from relmilp.model.demand.forecast import Forecast
from relmilp.model.measures import AVAILABILITY, BACKORDERS, FILL_RATE, NO_SHORTAGE, Measure
from relmilp.model.part_data import HOURS_A_YEAR, PartData, cached_for_the_table
from relmilp.model.stage_model import Conflict, StageColumn, StageModel
from relmilp.model.stages.probability import level_table
from relmilp.model.stages.probability.forecast_table import ForecastTable
from relmilp.model.stages.probability.level_table import MOST_LEVELS, Figure, LevelTable, levels_needed
from relmilp.model.stages.probability.pipeline import Pipeline
from relmilp.model.stages.repaired import MAN_HOURS, MTTR, downtime_ratio
from relmilp.model.stages.shared_columns.dormancy import DORMANT, DORMANT_RATE
from relmilp.model.stages.shared_columns.uncertain_rate import (
    ERROR_FACTOR,
    rate_assumptions,
    rate_shape,
    uncertainty_conflicts,
)
from relmilp.model.stages.shared_columns.wear import LIFE_COLUMNS, TAKEN_WITH_A_LIFE, mean_life_assumption
from relmilp.notation.column_spec import FILLERS, beside

#: The most units away, on average, for which the tails have been checked.
LONGEST_PIPELINE = 100_000

LEAD_TIME = StageColumn(
    "lead_time",
    "time",
    "the time until a failed unit is back or replaced",
    default=0,
    lookalikes=r"(^|_)(lead|leadtime|lt|tat|turn_?around|turn_time|deliv(ery)?|resupply|replenish\w*|delai)(_|$)"
    r"|wiederbeschaffung|planlieferzeit",
    fillers=f"{FILLERS}|supplier|shop|usual|typical|calculation",
    symbols="L LT",
    synonyms=MAN_HOURS,
    spellings="leadtime lead lt tat turnaround turnaround_time turn_around turn_around_time repair_tat "
    "repair_turnaround repair_turnaround_time repair_lead_time resupply_time replenishment_time "
    "replenishment_lead_time procurement_lead_time supplier_lead_time purchase_lead_time lieferzeit "
    "delivery_time planned_delivery_time",
    translations="wiederbeschaffungszeit planlieferzeit delailivraison delaiapprovisionnement plazoentrega",
)
VARIANCE_TO_MEAN = StageColumn(
    "variance_to_mean",
    "factor",
    "the variance of the number of units in repair or on order, over its mean; 1 is Poisson",
    least=1,
    most=1e4,
    default=1,
    lookalikes=r"(^|_)(variance|vmr|vtmr|dispersion)(_|$)",
    neutral=1,
    spellings="vmr vtmr variance_to_mean_ratio variance_mean_ratio",
)


ORDER_QUANTITY = StageColumn(
    "order_quantity",
    "count",
    "the lot size in which the part is bought",
    most=1e6,
    default=1,
    neutral=1,
    spellings="moq eoq roq order_qty reorder_qty reorder_quantity lot_size min_order min_order_qty minimum_order "
    "min_order_quantity minimum_order_qty minimum_order_quantity",
    translations="mindestbestellmenge losgroße losgrosse",
    lookalikes=r"(^|_)(moq|eoq|roq|(re)?order_?(qty|quantity|multiple)|lot_size|min(imum)?_(order|buy))(_|$)"
    r"|bestellmenge|losgro",
)
SCRAP = StageColumn(
    "scrap",
    "fraction",
    "the share of failed units that is scrapped and bought anew",
    default=0,
    neutral=0,
    spellings="scrap_rate scrap_ratio scrap_share scrap_fraction condemnation condemnation_rate ber ber_rate",
    lookalikes=r"(^|_)(scrap|condemn\w*|ber)(_(rate|ratio|share|fraction|pct|percent))?$",
)
REPLACEMENT_TIME = StageColumn(
    "replacement_time",
    "time",
    "the time to buy a replacement for a scrapped unit",
    default=0,
    # Alone, it is as likely to be the time to swap a unit.
    accepts=beside("scrap"),
)


def mean_lead_time(parts: PartData) -> Floats:
    """Each row's mean lead time in hours, over the failed units that are repaired and those that are scrapped."""
    return (
        parts.complements["scrap"] * parts.values["lead_time"]
        + parts.values["scrap"] * parts.values["replacement_time"]
    )


def order_quantities(parts: PartData) -> Ints:
    """The lot size in which each row is bought; 1 for one-for-one reordering."""
    # Stores systems write 0 where there is no minimum.
    return np.maximum(parts.values["order_quantity"], 1).astype(np.int64)


def _is_lumpy(parts: PartData) -> Flags:
    """Which rows have demand that is not Poisson."""
    return (parts.values["variance_to_mean"] > 1) | bool(parts.forecast)


def _comes_in_batches(parts: PartData) -> Flags:
    return _is_lumpy(parts) & parts.batches


def pipelines_of(parts: PartData) -> Pipeline:
    """The distribution of each row's units in repair or on order, from its demand and its mean lead time."""
    mean = parts.demand * (mean_lead_time(parts) / HOURS_A_YEAR)
    # The extra variance comes from lumpy demand or from an uncertain rate, never from both.
    return Pipeline(mean, parts.values["variance_to_mean"] - 1 + mean / rate_shape(parts, np.arange(len(parts))))


def _shortage_hazard(pipeline: Pipeline, spares: Ints) -> Floats:
    """-ln of the chance that no unit is owed, with this many spares."""
    return as_hazard(*pipeline.tails(spares))


def _share_that_waits(pipeline: Pipeline, spares: Ints) -> Floats:
    """The share of demands that wait: P(X >= s). The shelf is empty once all spares are away, before any is owed."""
    return pipeline.tails(spares - 1)[0]


# For each measure, a part's figure in closed form and from a table. Availability follows from the backorders.
_FIGURES: dict[Measure, tuple[Callable[[Pipeline, Ints], Floats], Figure]] = {
    AVAILABILITY: (Pipeline.backorders, level_table.backorders),
    FILL_RATE: (_share_that_waits, level_table.share_that_waits),
    NO_SHORTAGE: (_shortage_hazard, level_table.shortage_hazard),
    BACKORDERS: (Pipeline.backorders, level_table.backorders),
}


class StockFigures:
    """Each stocked part's figure under a measure at any stock level, in closed form or else from a table."""

    def __init__(self, parts: PartData, measure: Measure) -> None:
        self._pipelines = pipelines_of(parts)
        self._closed_form, figure_in_lots = _FIGURES[measure]
        lots = order_quantities(parts)
        counts_units = _comes_in_batches(parts) & (measure is FILL_RATE)
        self._tables = []
        self._has_closed_form = ~counts_units & (lots == 1)
        for figure, is_tabulated in (
            (level_table.share_of_units_that_wait, counts_units),
            (figure_in_lots, ~counts_units & (lots > 1)),
        ):
            rows = np.flatnonzero(is_tabulated)
            if rows.size:
                place = np.where(is_tabulated, np.cumsum(is_tabulated) - 1, -1)
                self._tables.append((place, LevelTable(figure, self._pipelines.take(rows), lots[rows])))

    def at(self, rows: Ints, spares: Ints) -> Floats:
        """The figure of each of `rows` with its number of `spares`. For availability it is the expected backorders."""
        figures = np.empty(len(rows))
        plain = self._has_closed_form[rows]
        figures[plain] = self._closed_form(self._pipelines.take(rows[plain]), spares[plain])
        for place, table in self._tables:
            in_table = place[rows] >= 0
            figures[in_table] = table.at(place[rows[in_table]], spares[in_table])
        return figures


def lead_periods(parts: PartData, forecast: Forecast) -> Floats:
    """Each stage's mean lead time, in the forecast's periods."""
    return mean_lead_time(parts)[parts.names.lead_rows] / forecast.period_hours


_LATEST_TABLES: WeakKeyDictionary[Forecast, tuple[tuple[bytes, float], ForecastTable]] = WeakKeyDictionary()


def _forecast_table(parts: PartData, forecast: Forecast) -> ForecastTable:
    """The table for these parts' lead times. Each forecast's latest is kept, since every measure reads the same one."""
    periods = lead_periods(parts, forecast)
    times = (periods.tobytes(), parts.failure.rate_factor)
    latest = _LATEST_TABLES.get(forecast)
    if not latest or latest[0] != times:
        # The table has a copy, so that it does not keep its own key alive.
        latest = _LATEST_TABLES[forecast] = times, ForecastTable(replace(forecast), periods, parts.failure.rate_factor)
    return latest[1]


class ForecastFigures:
    """Each stocked part's figure under a measure at any stock level, where its demand is a forecast."""

    def __init__(self, parts: PartData, forecast: Forecast, measure: Measure) -> None:
        table = _forecast_table(parts, forecast)
        figures = {FILL_RATE: table.share_of_units_that_wait, NO_SHORTAGE: table.shortage_hazard}
        self._figure = figures.get(measure, table.backorders)
        self._stage = parts.stage
        self._lots = order_quantities(parts)

    def at(self, rows: Ints, spares: Ints) -> Floats:
        """The figure of each of `rows` with its number of `spares`. For availability it is the expected backorders."""
        return self._figure(self._stage[rows], spares, self._lots[rows])


def stock_figures(parts: PartData, measure: Measure) -> StockFigures | ForecastFigures:
    """The figures of the stocked parts under a measure, for the kind of demand that they have."""
    return ForecastFigures(parts, parts.forecast, measure) if parts.forecast else StockFigures(parts, measure)


@cached_for_the_table
def _stock_figures(parts: PartData) -> StockFigures | ForecastFigures:
    return stock_figures(parts, parts.measure)


def _levels_in_tables(parts: PartData) -> Floats | Ints:
    """How many stock levels each row needs in a table. A row whose figures have a closed form needs none."""
    if parts.forecast:
        return _forecast_table(parts, parts.forecast).points[parts.stage]
    lots = order_quantities(parts)
    return np.where(_comes_in_batches(parts) | (lots > 1), levels_needed(pipelines_of(parts), lots), 0)


def availability_loss(parts: PartData, rows: Ints, backorders: Floats) -> Floats:
    """-ln of the availability that each row allows, from its expected backorders and its time to swap a unit.

    Each backorder is an empty socket, and they are spread at random over the fleet.
    """
    empty_share = np.minimum(backorders / parts.sockets[rows], 1)
    with np.errstate(divide="ignore"):
        waiting = -parts.quantity[rows] * np.log1p(-empty_share)
    return np.minimum(_swapping_loss(parts, rows) + waiting, CERTAIN_FAILURE)


def _swapping_loss(parts: PartData, rows: Ints) -> Floats:
    """-ln of the availability that is left when the only downtime is for swapping failed units."""
    return np.minimum(parts.quantity[rows] * np.log1p(downtime_ratio(parts, rows)), CERTAIN_FAILURE)


class Stocked(StageModel):
    """A part that is stocked at one site and resupplied after a lead time, one for one or in lots."""

    redundancy = "spares"
    chosen_by = "spares that are resupplied"
    gist = "failed units are replaced from stock, which is resupplied"
    measures = tuple(_FIGURES)
    columns = (
        *(LEAD_TIME, VARIANCE_TO_MEAN, ORDER_QUANTITY, SCRAP, REPLACEMENT_TIME),
        *(MTTR, ERROR_FACTOR, DORMANT, DORMANT_RATE, *LIFE_COLUMNS),
    )
    also_takes = (*TAKEN_WITH_A_LIFE, "failures", "demand")
    is_monotone = True
    can_mix = False
    replaces_units = True
    shares_stock = True

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        missing = Conflict.missing(
            parts, "lead_time", 'the time until a failed unit is back or replaced, such as "6 weeks"'
        )
        yield replace(missing, rows=missing.rows & (parts.values["scrap"] < 1))
        lacks_a_time = (parts.values["scrap"] > 0) & ~parts.given["replacement_time"]
        no_time = "is a scrap share, so the row needs a replacement_time: the time to buy a new unit. Fill it in."
        yield Conflict(lacks_a_time, "scrap", no_time, "missing-value")
        other = "a history" if parts.forecast else "variance_to_mean"
        yield from uncertainty_conflicts(parts, other, _is_lumpy(parts), "both set the variance of demand")
        for name in ("dormant", "dormant_rate"):
            yield Conflict.between(
                parts.values[name] > 0, name, self.chosen_by, "spares are assumed not to fail on the shelf"
            )
        too_long = f"puts over {LONGEST_PIPELINE:,} units in the pipeline, which is past the limit. Check its unit."
        yield Conflict(pipelines_of(parts).mean > LONGEST_PIPELINE, "lead_time", too_long)
        levels = _levels_in_tables(parts)
        is_the_worst = (levels == levels.max()) & (levels.sum() > MOST_LEVELS)
        too_many = f"the list needs more than the limit of {MOST_LEVELS:,} stock levels, and this part needs the most."
        advice = "Count bulk items in a larger unit, or split the list."
        yield Conflict(is_the_worst, None, f"{too_many} {advice}", "too-large")

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        figures = _stock_figures(parts).at(rows, n - parts.quantity[rows])
        return availability_loss(parts, rows, figures) if parts.measure is AVAILABILITY else figures

    def next_size(self, parts: PartData, rows: Ints) -> Ints:
        """The units with one lot of spares, since a part is either not stocked or stocked with at least one lot."""
        return parts.quantity[rows] + order_quantities(parts)[rows]

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """The availability lost while failed units are swapped, which no stock removes. 0 under other measures."""
        return _swapping_loss(parts, rows) if parts.measure.counts_downtime else np.zeros(len(rows))

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        waits_for_its_own_batch = _comes_in_batches(parts) & (parts.demand > 0) & (parts.measure is FILL_RATE)
        return np.asarray((pipelines_of(parts).mean == 0) & ~waits_for_its_own_batch)[rows]

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return parts.quantity[rows] * parts.failure.exposure[rows]

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        premises = (
            "No repair waits for another, no unit is taken from another system, and units go on failing during a "
            "shortage. Resources count the spares only"
        )
        in_lots = order_quantities(parts) > 1
        is_forecast = bool(parts.forecast)
        is_lumpy = _is_lumpy(parts) & (not is_forecast)
        return {
            f"are stocked at one site, and reordered one for one. {premises}": ~in_lots,
            f"are stocked at one site, and reordered in lots at a reorder point. {premises}": in_lots,
            "have failed units that are scrapped and bought anew": parts.values["scrap"] > 0,
            "have the demand that is forecast from the history, and nothing arrives during a period": is_forecast,
            "have demand in batches of logarithmic size, and a fill rate that counts units": is_lumpy & parts.batches,
            **({} if is_forecast else rate_assumptions(parts)),
            **mean_life_assumption(parts),
            "have lumpy demand: the number in repair or on order is negative binomial": is_lumpy,
            "keep the system down while a unit is swapped": parts.values["mttr"] > 0,
        }


MODEL = Stocked()
