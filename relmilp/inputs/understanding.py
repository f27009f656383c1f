"""Telling the user how their table was understood."""

from collections import Counter
from typing import Any

from relmilp.errors import listing
from relmilp.inputs.doubts.about_units import rows_without_unit
from relmilp.inputs.settings import Mission
from relmilp.reading.column import STOCK, Column
from relmilp.reading.headers import ALL_SOURCES, MODE_LISTS
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table
from relmilp.stages.wear import AGE, GAMMA_SHAPE, WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.system.parts import Parts
from relmilp.system.question import STAGE_TARGET

_BASE_UNITS = {"time": "h", "rate": "1/h"}


def unit_read(column: Column) -> str | None:
    """The unit or units that a column's numbers were taken to be in."""
    base = column.unit or _BASE_UNITS.get(column.dimension, "")
    if column.cell_units:
        units = (unit or base for unit, filled in zip(column.cell_units, column.filled, strict=True) if filled)
        return ", ".join(filter(None, dict.fromkeys(units))) or None
    if column.dimension in _BASE_UNITS and not column.unit and not rows_without_unit(column).any():
        return "each cell's own unit"
    return base or None


def column_readings(table: Table) -> list[dict[str, str | None]]:
    """For each header, the column that it became (None if unused) and the unit that it was read in."""
    used_headers = {column.header: column.name for column in table.used}
    readings = []
    for column in table.columns:
        if column.units_of in used_headers and column.units_of:
            name, unit = f"unit of {used_headers[column.units_of]}", None
            readings.append({"header": column.header, "column": name, "unit": unit})
        elif column in table.used:
            readings.append({"header": column.header, "column": column.name, "unit": unit_read(column)})
        else:
            readings.append({"header": column.header, "column": None, "unit": column.unit or None})
    return readings


def question_facts(table: Table, parts: Parts, mission: Mission | None) -> dict[str, Any]:
    """What decides the answer most, and is most often misread or forgotten."""
    modelled = parts.where_model(lambda model: model.redundancy is not None)
    kinds = Counter(parts.redundancy[modelled].tolist())
    quantity = [*table.named("quantity"), *filter(None, [table.defaults.get("quantity")])]
    is_long_run = parts.measure.is_long_run
    mission = None if is_long_run else mission
    return {
        "measure": parts.measure.name,
        "mission_hours": mission and mission.hours,
        "mission_as_given": mission and mission.text,
        "mission_unit_assumed": bool(mission and not mission.has_unit),
        "redundancy": dict(sorted(kinds.items())),
        "redundancy_assumed": int((modelled & ~table.given("redundancy")).sum()),
        "quantity_header": next((column.header for column in quantity if not column.is_default), None),
        "quantity_default": next((str(column.cells[0]) for column in quantity if column.is_default), None),
        "rates": _sources(table, (*ALL_SOURCES, "hours", *MODE_LISTS)),
        "lives": _sources(table, (WEIBULL_SHAPE, GAMMA_SHAPE, AGE)),
        "repair_and_resupply": _sources(table, ("lead_time", "variance_to_mean", "mttr", "crews")),
        "own_missions": None if is_long_run else _own_column(table, "mission"),
        "stage_targets": _own_column(table, STAGE_TARGET),
        "rate_factor": parts.failure.rate_factor,
        "fleet": parts.fleet,
        "pool_header": table.instructions.pool and table.headed(table.instructions.pool, "pool").header,
        "stock_header": next((column.header for column in table.named(STOCK)), None),
    }


def _sources(table: Table, names: tuple[str, ...]) -> list[dict[str, Any]]:
    return [
        {
            "column": column.name,
            "header": None if column.is_default else column.header,
            "unit": unit_read(column),
            "unit_assumed": column.dimension in _BASE_UNITS and bool(rows_without_unit(column).any()),
        }
        for name in names
        for column in (*table.named(name), *filter(None, [table.defaults.get(name)]))
        if column.filled.any()
    ]


def _own_column(table: Table, name: str) -> dict[str, Any] | None:
    if not (rows := int(table.given(name).sum())):
        return None
    column, default = next(iter(table.named(name)), None), table.defaults.get(name)
    return {
        "rows": rows,
        "header": column and column.header,
        "unit": unit_read(column or table.defaults[name]),
        "default": default and str(default.cells[0]),
    }


def input_notes(
    table: Table,
    parts: Parts,
    listed: Parts,
    readings: list[dict[str, str | None]],
    mission: Mission | None,
    mixing: bool,
) -> list[str]:
    """`listed` has a row for each of the table's, where `parts` has one for each pool."""
    notes = []
    renamed = [
        f'"{reading["header"]}" as {reading["column"]}' + (f" in {reading['unit']}" if reading["unit"] else "")
        for reading in readings
        if reading["column"] not in (None, reading["header"])
    ]
    if renamed:
        notes.append(f"Columns read: {', '.join(renamed)}.")
    unused = [
        column.header or "(no header)"
        for column, reading in zip(table.columns, readings, strict=True)
        if not reading["column"] and column.filled.any()
    ]
    if unused:
        notes.append(f"Columns not used in the model: {listing(unused, 40)}.")
    if len(parts) > parts.stage_count and table.sheet.path:
        notes.append(f"Rows that share a stage are alternatives: {len(parts):,} rows, {parts.stage_count:,} stages.")
    if listed.failure.unrated.any():
        rows = describe_rows(table, listed.failure.unrated.nonzero()[0].tolist())
        notes.append(f"With no rate, and taken never to fail at random: {rows}.")
    has_a_mission = mission or table.given("mission").any()
    if has_a_mission and parts.measure.is_long_run:
        notes.append(f"The mission time has no effect on {parts.measure.noun}, which is a long-run average.")
    elif has_a_mission and not any(
        table.given(name).any()
        for name in ("mtbf", "failure_rate", "failures", WEIBULL_SCALE, "life_limit", "dormant_rate")
    ):
        notes.append("The mission time has no effect: every reliability is already given for the whole mission.")
    if mixing and not parts.mixes.any():
        notes.append("mixing has no effect: no stage has two active parts to mix.")
    return notes
