"""Notes and warnings about input that belongs to another measure, or that this one may have been meant to use."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from relmilp.inputs.doubts.about_units import rows_without_unit
from relmilp.notes import warning
from relmilp.reading.column import Column
from relmilp.reading.column_names import mapped_name
from relmilp.reading.headers import ALL_SOURCES, DEMAND, identifier, unit_factor
from relmilp.reading.numbers import is_mostly_numbers
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table
from relmilp.reading.yielding_columns import LONG_RUN_COLUMNS, as_yielding
from relmilp.stages import is_read_under
from relmilp.stages.wear import WEIBULL_SCALE
from relmilp.system.measure import Measure
from relmilp.system.measures import MEASURES
from relmilp.system.parts import Parts
from relmilp.system.question import RELIABILITY

_LOOKALIKES = {
    "lead_time": r"(^|_)(lead|leadtime|lt|tat|turn_?around|turn_time|delivery|resupply|replenish\w*|delai)(_|$)",
    "mttr": r"(^|_)(mttr|mdt|mct|down_?time|repair_(time|hours|hrs|duration)|time_to_(repair|restore|replace))(_|$)",
    "crews": r"(^|_)(crews?|repairm[ae]n|technicians|mechanics|fitters)(_|$)",
    "variance_to_mean": r"(^|_)(variance|vmr|vtmr|dispersion)(_|$)",
    DEMAND: r"(^|_)(demands?|usage|consumption|removals?)(_|$)",
}
_TIME_IN_USE = re.compile(r"(?i)(?<![a-z])(fh|flight|flying|operating|running|betriebs|flug)")
_DELAYS = re.compile(r"(^|_)(mldt|aldt|logistics?_(delay|time)|response_time|travel_time)(_|$)")
_REMOVALS = re.compile(r"mtbu?r(_|$)|mean_time_between_(unscheduled_)?removals")
# Bare lead times up to this are likelier to be days or weeks than hours.
_TWO_YEARS_IN_DAYS = 730


def warn_about_long_run_columns(table: Table, parts: Parts, decisive: set[Column]) -> None:
    set_aside = {mapped_name(ours) for ours, theirs in table.instructions.mapping.items() if not theirs}
    for column in (*table.columns, *table.resource_defaults.values()):
        if column.dimension == "resource" and column.name and not column.units_of and column.filled.any():
            _explain_unread(table, parts, column, column in decisive, set_aside)
    for name in ("lead_time", "mttr"):
        for column in (*table.named(name), *filter(None, [table.defaults.get(name)])):
            table.notes += doubts_about_hours(table, column)
    if parts.measure.is_long_run:
        _warn_about_running_time(table, parts)
        _warn_about_blank_lead_times(table, parts)


def _warn_about_running_time(table: Table, parts: Parts) -> None:
    is_by_the_clock = ~table.given("duty_cycle") & ~parts.failure.given[DEMAND]
    for column in (column for name in ALL_SOURCES for column in table.named(name)):
        if _TIME_IN_USE.search(column.header) and (column.filled & is_by_the_clock).any():
            text = f'"{column.header}" counts time in use, and each unit is taken to run all the time, 8,760 h a year.'
            table.doubt(column, f"{text} Give the share that it runs: --default duty_cycle=0.34 for 3,000 h.")


def _warn_about_blank_lead_times(table: Table, parts: Parts) -> None:
    is_assumed = ~parts.shares_stock & ~table.given("redundancy") & (parts.failure.exposure > 0)
    for column in table.named("lead_time")[:1] if is_assumed.any() and not table.sheet.inline else ():
        rows = describe_rows(table, np.flatnonzero(is_assumed).tolist())
        table.doubt(column, f'{rows}: "{column.header}" is blank, so the part is repaired in place, and not stocked.')


def _explain_unread(table: Table, parts: Parts, column: Column, is_a_resource: bool, set_aside: set[str]) -> None:
    measure, name = parts.measure, as_yielding(column).name
    if name in LONG_RUN_COLUMNS:
        if is_a_resource and is_read_under(name, measure):
            table.doubt(column, f'the question uses "{column.header}" as a resource, so it is not read as {name}.')
        elif not is_a_resource and not is_read_under(name, measure):
            takers = [other.name for other in MEASURES.values() if is_read_under(name, other)]
            table.notes.append(
                f'"{column.header}" has no effect here. It counts under --measure {" or ".join(takers)}.'
            )
    elif measure.is_long_run and not is_a_resource and is_mostly_numbers(column.cells):
        title = identifier(column.header)
        if _REMOVALS.match(title) and parts.shares_stock.any():
            remedy = f'Every removal needs a spare, so it may be the better figure (--column mtbf="{column.header}").'
            table.doubt(column, f'column "{column.header}" is not used. {remedy}')
        if _DELAYS.search(title):
            table.doubt(column, f'column "{column.header}" is not used. Add it to the mttr or the lead_time.')
        for meant, pattern in _LOOKALIKES.items():
            is_missing = is_read_under(meant, measure) and not table.given(meant).any() and meant not in set_aside
            if is_missing and re.search(pattern, title):
                remedy = f'If it is, say so (--column {meant}="{column.header}").'
                table.doubt(column, f'column "{column.header}" is not used, but looks like {meant}. {remedy}')


def doubts_about_hours(table: Table, column: Column) -> list[str]:
    """For a lead time, a repair time or an age with no unit, where the table suggests a longer one than hours."""
    bare = rows_without_unit(column)
    if column.is_unit_given or not bare.any():
        return []
    timed = (
        other
        for name in ("mtbf", WEIBULL_SCALE, "lead_time", "mttr")
        for other in table.named(name)
        if other is not column
    )
    longer = next((other for other in timed if 1 < (unit_factor("time", other.unit) or 1) != 1000), None)
    longest = np.nanmax(table.rough_numbers(column)[bare], initial=0)
    is_short = 0 < longest <= _TWO_YEARS_IN_DAYS
    if (column.filled & ~bare).any():
        reason = "other cells have one"
    elif longer and (is_short or (column.name != "lead_time" and longest > 0)):
        reason = f'column "{longer.header}" is in {longer.unit}'
    elif column.name != "mttr" and is_short and not table.sheet.inline:
        reason = "numbers this small are more often in a longer unit"
    else:
        return []
    remedy = f"Give its unit: --unit {column.name}=h, or d, weeks or y."
    return [warning(f'"{column.header}" has no unit, so it is read in hours, but {reason}. {remedy}')]


def doubts_about_the_keys(measure: Measure, keys: Mapping[str, Any]) -> list[str]:
    """Keys that were written for a mission, in a problem that has another measure."""
    if not measure.is_long_run:
        return []
    doubts: list[str] = []
    if keys["max_unreliability"] is not None:
        doubts.append(warning(f"max_unreliability is taken as the most {measure.shortfall_noun}. Give target instead."))
    if RELIABILITY in (goal.strip().lower() for goal in keys["priorities"] or ()):
        doubts.append(warning(f'in priorities, "{RELIABILITY}" is taken as {measure.noun}. Write "{measure.name}".'))
    return doubts
