"""A summary of how the input was understood: what each column became, and the facts that the answer rests on."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.model.demand.history import DemandHistory
from relmilp.model.parts import Parts
from relmilp.model.question import STAGE_TARGET
from relmilp.model.sites import Sites
from relmilp.model.stages import STAGE_COLUMNS
from relmilp.model.stages.shared_columns.wear import AGE, GAMMA_SHAPE, SHAPES, WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.notation.column_spec import Column, letters_of
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND, DEMAND_SD, MODE_LISTS, ON_ORDER, STOCK, is_part_number
from relmilp.reading.table.table import Table

_BASE_UNITS = {"time": "h", "rate": "1/h"}
# Bare lead times up to this are likelier to be days or weeks than hours.
_TWO_YEARS_IN_DAYS = 730
#: The columns whose effect depends on the length of the mission.
TIMED = ("mtbf", "failure_rate", "failures", WEIBULL_SCALE, "life_limit", "dormant_rate")
_OF_REPAIR_AND_RESUPPLY = (
    "lead_time",
    "local_repair",
    "nrts",
    "local_repair_time",
    "scrap",
    "replacement_time",
    "order_quantity",
    "variance_to_mean",
    "mttr",
    "crews",
)


@dataclass(frozen=True)
class ColumnReading:
    """What one of the user's columns was read as, and in which unit. `column` is None if it has no effect."""

    header: str
    column: str | None
    unit: str | None


@dataclass(frozen=True)
class Source:
    """The header and the unit from which a `column` was read. `header` is None for a default."""

    column: str
    header: str | None
    unit: str | None
    unit_assumed: bool


@dataclass(frozen=True)
class PerRow:
    """A setting that rows can give for themselves, such as a mission time: how many do, and from where."""

    rows: int
    header: str | None
    unit: str | None
    default: str | None


@dataclass(frozen=True)
class HistoryFacts:
    """The source and the span of a demand history, and how the demand was estimated from it."""

    source: str
    period: str
    periods: int
    first: str
    last: str
    #: "calibrated" or "plain".
    estimate: str


@dataclass(frozen=True)
class SiteFacts:
    """One depot or base, as it was read from the table of sites."""

    site: str
    supplied_by: str | None
    ship_time_hours: float
    fleet: int
    rate_factor: float
    site_target: float | None


@dataclass(frozen=True)
class QuestionFacts:
    """The inputs that affect the answer most, and are most often misread.

    docs/reference/results.md describes each field.
    """

    measure: str
    mission_hours: float | None
    mission_as_given: str | None
    mission_unit_assumed: bool
    redundancy: dict[str, int]
    redundancy_assumed: int
    quantity_header: str | None
    quantity_default: str | None
    rates: list[Source]
    lives: list[Source]
    repair_and_resupply: list[Source]
    own_missions: PerRow | None
    stage_targets: PerRow | None
    rate_factor: float
    fleet: int
    sites: list[SiteFacts]
    pool_header: str | None
    stock_header: str | None
    on_order_header: str | None
    history: HistoryFacts | None
    batches: bool
    demand_per: str
    #: The share of the time that a system runs, from the key `usage`.
    usage: float | None
    #: Known only with a result, since it depends on the parts that are chosen.
    expected_failures: float | None = None


def part_number_column(table: Table) -> Column | None:
    """The first column that is headed as part numbers and is neither empty nor hidden, if any."""
    shown = (column for column in table.columns if column.filled.any() and not column.cells.is_hidden)
    return next((column for column in shown if is_part_number(column.header)), None)


def unit_read(column: Column) -> str | None:
    """The unit or units in which a column's numbers were read, as text. None if they have no unit."""
    base = column.unit or _BASE_UNITS.get(column.kind, "")
    if column.cell_units:
        units = (unit or base for unit, filled in zip(column.cell_units, column.filled, strict=True) if filled)
        return ", ".join(sorted(filter(None, set(units)))) or None
    if column.kind in _BASE_UNITS and not column.unit and not column.lacks_unit.any():
        return "each cell's own unit"
    return base or None


def rows_in_effect(table: Table, parts: Parts, name: str) -> Flags:
    """The rows in which a value in this column can change a figure. `parts` has a row for each of the table's."""
    given = parts.failure.given
    is_long_run = parts.measure.is_long_run
    if name in ALL_SOURCES:
        earlier = ALL_SOURCES[: ALL_SOURCES.index(name)] if name != DEMAND else ()
        return np.asarray(given[name] & ~np.any([given[source] for source in earlier], axis=0))
    exceptions: dict[str, Callable[[], Flags]] = {
        "availability": lambda: parts.given["availability"],
        "hours": lambda: rows_in_effect(table, parts, "failures"),
        "duty_cycle": lambda: ~given[DEMAND],
        "k_factor": lambda: ~given[DEMAND],
        "mission": lambda: table.given(*TIMED) & (not is_long_run),
        AGE: lambda: table.given(*SHAPES) & (not is_long_run),
        WEIBULL_SHAPE: lambda: given[WEIBULL_SCALE] | (not is_long_run),
        GAMMA_SHAPE: lambda: np.full(table.size, not is_long_run),
        "dormant": lambda: ~parts.given["dormant_rate"] & parts.where_model(lambda model: model.takes(name)),
    }
    if name in exceptions:
        return np.asarray(exceptions[name]())
    return parts.where_model(lambda model: name not in STAGE_COLUMNS or model.takes(name))


def has_effect(table: Table, parts: Parts, column: Column) -> bool:
    """Whether this column or default was read, and can change a figure in some row."""
    if column.is_default:
        return bool((rows_in_effect(table, parts, column.name) & ~table.given(column.name, default=False)).any())
    if column not in table.used or column.spec is None:
        return column in table.used
    return not column.filled.any() or bool((rows_in_effect(table, parts, column.name) & column.filled).any())


def column_readings(table: Table, parts: Parts) -> list[ColumnReading]:
    """For each header, the column that it became (None if it has no effect) and the unit that it was read in."""
    in_effect = [column for column in table.columns if has_effect(table, parts, column)]
    readings = []
    for column in table.columns:
        name = column.name if column in in_effect else None
        unit = unit_read(column) if column in in_effect else column.unit or None
        for owner in in_effect:
            if column.units_of and owner.header == column.units_of:
                name = f"unit of {owner.name}"
        readings.append(ColumnReading(column.header, name, unit))
    return readings


def question_facts(table: Table, parts: Parts, keys: ProblemKeys, history: DemandHistory | None) -> QuestionFacts:
    """Collect the QuestionFacts of a problem. `parts` are as listed, with a row for each of the table's."""
    has_redundancy = parts.where_model(lambda model: model.redundancy is not None)
    words = sorted({model.redundancy for model in parts.models if model.redundancy})
    quantity = table.origins("quantity")
    mission = None if keys.measure.is_long_run else keys.mission
    return QuestionFacts(
        measure=parts.measure.name,
        mission_hours=mission.hours if mission else None,
        mission_as_given=mission.text if mission else None,
        mission_unit_assumed=bool(mission and not mission.has_unit),
        redundancy={word: int((has_redundancy & (parts.redundancy == word)).sum()) for word in words},
        redundancy_assumed=int((has_redundancy & ~table.given("redundancy")).sum()),
        quantity_header=next((column.header for column in quantity if not column.is_default), None),
        quantity_default=next((str(column.cells[0]) for column in quantity if column.is_default), None),
        rates=_sources(table, parts, *ALL_SOURCES, "hours", *MODE_LISTS, DEMAND_SD, "availability"),
        lives=_sources(table, parts, WEIBULL_SHAPE, GAMMA_SHAPE, AGE),
        repair_and_resupply=_sources(table, parts, *_OF_REPAIR_AND_RESUPPLY),
        own_missions=_per_row(table, "mission") if rows_in_effect(table, parts, "mission").any() else None,
        stage_targets=_per_row(table, STAGE_TARGET),
        rate_factor=parts.failure.rate_factor,
        fleet=parts.fleet,
        sites=_site_facts(parts.sites) if parts.sites else [],
        pool_header=table.headed(keys.pool, "pool").header if keys.pool else None,
        stock_header=next((column.header for column in table.named(STOCK)), None),
        on_order_header=next((column.header for column in table.named(ON_ORDER)), None),
        history=_history_facts(history) if history else None,
        batches=parts.batches,
        demand_per=keys.demand_per,
        usage=keys.usage,
    )


def _site_facts(sites: Sites) -> list[SiteFacts]:
    return [
        SiteFacts(
            site=name,
            supplied_by=sites.names[sites.supplier[site]] if site != sites.top else None,
            ship_time_hours=float(sites.ship_time[site]),
            fleet=int(sites.fleet[site]),
            rate_factor=float(sites.rate_factor[site]),
            site_target=sites.target(site),
        )
        for site, name in enumerate(sites.names)
    ]


def _history_facts(history: DemandHistory) -> HistoryFacts:
    return HistoryFacts(
        source=history.source,
        period=history.period.name,
        periods=len(history),
        first=history.labels[0],
        last=history.labels[-1],
        estimate="calibrated" if history.is_calibrated else "plain",
    )


def _sources(table: Table, parts: Parts, *names: str) -> list[Source]:
    return [
        Source(
            column=column.name,
            header=None if column.is_default else column.header,
            unit=unit_read(column),
            unit_assumed=column.kind in _BASE_UNITS and bool(column.lacks_unit.any()),
        )
        for column in table.origins(*names)
        if column.filled.any() and has_effect(table, parts, column)
    ]


def _per_row(table: Table, name: str) -> PerRow | None:
    rows = int(table.given(name).sum())
    if not rows:
        return None
    first = table.origins(name)[0]
    default = table.default(name)
    header = None if first.is_default else first.header
    return PerRow(rows, header, unit_read(first), str(default.cells[0]) if default else None)


def reason_against_hours(table: Table, column: Column) -> str:
    """Why a lead time, a repair time or an age with no unit may not be in hours. Empty if nothing suggests that."""
    if column.is_unit_given or not column.lacks_unit.any():
        return ""
    if (column.filled & ~column.lacks_unit).any():
        return "other cells have a unit"
    timed = [other for other in table.named("mtbf", WEIBULL_SCALE, "lead_time", "mttr") if other is not column]
    # Thousands of hours are still hours.
    longer = next((other for other in timed if 1 < (other.factor(other.unit) or 1) != 1000), None)
    longest = np.nanmax(table.rough_numbers(column), initial=0)
    is_short = 0 < longest <= _TWO_YEARS_IN_DAYS
    is_a_supply_time = column.name in ("lead_time", "replacement_time", "local_repair_time")
    if longer and (is_short or (longest > 0 and not is_a_supply_time)):
        return f'column "{longer.header}" is in {longer.unit}'
    if column.name == "mttr" or table.sheet.is_inline:
        return ""
    # A header such as lead_time was written for relmilp, whose times are in hours.
    if table.sheet.path and column.header != column.name and column.name != AGE and longest > 0:
        return "such times are often in days, weeks or months"
    return "numbers this small are more often in a longer unit" if is_short else ""


def is_in_man_hours(column: Column) -> bool:
    """Whether a column of times is in labour hours, which are not elapsed time."""
    if not (column.spec and column.kind == "time" and column.spec.synonyms):
        return False
    units = {column.unit, *(column.cell_units or ()), *re.findall(r"[^\W\d].*", column.cells.text)}
    return any(letters_of(unit) in column.spec.synonyms for unit in units)
