"""Warnings about units: one that was assumed where the data or the sheet suggest another, and ones that conflict."""

import math
import re

import numpy as np

from relmilp.arrays import Flags, Floats
from relmilp.errors import listing
from relmilp.inputs.settings import Mission
from relmilp.notes import warning
from relmilp.reading.column import Column
from relmilp.reading.headers import split_brackets, unit_factor
from relmilp.reading.numbers import OTHER_MARK, fits_either_mark, rough_amount
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table
from relmilp.reading.unit_spellings import NAMED_RATES, hours_in, is_physical, symbol
from relmilp.reading.unit_words import Found, rate_in_words, time_in_words
from relmilp.stages.wear import WEIBULL_SCALE
from relmilp.system.parts import ABSURDLY_MANY_FAILURES, DOZENS_OF_FAILURES, Parts

# Failures of one unit in the mission.
_TYPICAL_AT_MOST, _HARDLY_ANY = 5, 1e-3
_SHORT_MISSION_HOURS = 100
_ABOUT_RATES = re.compile(r"(?i)mt[bt]f|failure rate")
_IN_THOUSANDS = re.compile(r"(?i)(mt[bt]f|rates?|figures|values|times).* in (thousands|millions)")
_TIMED = ("mtbf", "failure_rate", "hours", WEIBULL_SCALE, "life_limit")
_ASSUMED = {"time": ("hours", "h", "d"), "rate": ("failures per hour", "1/h", "1/y")}


def warn_about_units(table: Table, parts: Parts, mission: Mission | None, decisive: set[Column]) -> None:
    for column in [*table.columns, *table.defaults.values()]:
        if column.name in _TIMED and column.dimension != "resource" and column.filled.any():
            failures = _failures_of_a_unit(table, parts, column)
            if not _warn_about_points(table, column, is_implausible=bool((failures > DOZENS_OF_FAILURES).any())):
                _warn_about_time_unit(table, parts, column, failures)
        elif column in decisive or (column.name == "quantity" and column in table.used):
            _warn_about_points(table, column, is_implausible=False)
        if column.cell_units and (column.name in _TIMED or column in decisive):
            _warn_about_cell_units(table, column)
    for column in table.named("dormant_rate"):
        _warn_about_dormant_unit(table, column)
    if parts.measure.is_long_run:
        return
    for column in [*table.named("mission"), *filter(None, [table.defaults.get("mission")])]:
        _warn_about_own_missions(table, parts, column, mission)
    if mission and not mission.has_unit:
        _warn_about_mission(table, parts, mission)


def _failures_of_a_unit(table: Table, parts: Parts, column: Column) -> Floats:
    """In the mission, by this column. 0 for the rows that it does not give."""
    rows = ~table.given(column.name, default=False) if column.is_default else column.filled
    if column.name == "life_limit":
        return np.where(rows, parts.scheduled / parts.quantity, 0)
    source = "failures" if column.name == "hours" else column.name
    return np.where(rows & parts.failure.given[source], parts.failure.exposure, 0)


def rows_without_unit(column: Column) -> Flags:
    """The filled cells whose unit nothing states."""
    if column.unit:
        return np.zeros(len(column.cells), np.bool_)
    rows = column.filled.copy()
    if column.cell_units:
        rows &= np.array([not unit for unit in column.cell_units])
    for row, cell in enumerate(column.cells) if not set(map(type, column.cells)) <= {int, float} else ():
        if not isinstance(cell, int | float) and not (isinstance(cell, str) and cell[-1:].isdigit()):
            rows[row] &= not ((amount := rough_amount(cell)) and amount.suffix)
    return rows


def _warn_about_points(table: Table, column: Column, is_implausible: bool) -> bool:
    """30.000 is thirty in some countries and thirty thousand in others."""
    if not table.marks.is_open(column) or not (mark := table.marks.of(column)):
        return False
    cells = [str(cell) for cell in column.cells if fits_either_mark(cell, mark)]
    are_round = all(re.search(r"00(?!\d)", cell) for cell in cells)
    if column.name == "quantity":
        is_suspect = False  # 1.250 is refused as not whole, and 2.000 is how stock systems print 2.
    elif table.marks.evidence(column):
        is_suspect = are_round and (is_implausible or (column.dimension == "time" and mark == ","))
    else:
        is_suspect = is_implausible or table.sheet.separator != "," or (are_round and column.dimension == "time")
    if cells and is_suspect:
        amount = table.amount(column, cells[0])
        table.notes.append(
            warning(
                f'in column "{column.header}", {cells[0]} is read as {float(amount.value):g}. If the "{mark}" sets off '
                f'thousands, give --decimal "{OTHER_MARK[mark]}"; if not, give --decimal "{mark}".'
            )
        )
    return bool(cells) and is_suspect


def _warn_about_time_unit(table: Table, parts: Parts, column: Column, failures: Floats) -> None:
    if column.is_unit_given:
        return
    assumed = rows_without_unit(column)
    # Filters and lamps do fail dozens of times, so a stated unit gets more trust.
    # But "Hours" is the column's name as much as its unit.
    is_trusted = parts.where_model(lambda model: model.replaces_units) & (column.name != "hours")
    if assumed.any() and (reason := _reason_for_another_unit(table, column, failures * assumed)):
        words, base, other = _ASSUMED[column.dimension]
        subject = f"the default {column.header}" if column.is_default else f'column "{column.header}"'
        remedy = f"Give its unit: --unit {column.name}={base}, or {other} and so on."
        table.notes.append(warning(f"{subject} has no unit, so it is read in {words}, but {reason}. {remedy}"))
    elif (absurd := failures > np.where(is_trusted, ABSURDLY_MANY_FAILURES, DOZENS_OF_FAILURES)).any():
        and_mission = "" if parts.measure.is_long_run else " and the mission"
        table.doubt(column, f'{_how_often(table, column, failures * absurd)}. Check "{column.header}"{and_mission}.')
    elif re.search(r"(?i)\bafr\b", column.header) and "%" not in column.unit and _has_bare_numbers(column):
        table.notes.append(
            warning(
                f'column "{column.header}" is read as failures a year, not as per cent. '
                f"Give its unit: --unit {column.name}=1/y, or %/y."
            )
        )
    elif (said := _IN_THOUSANDS.search("\n".join(table.sheet.margins.values()))) and unit_factor(
        column.dimension, column.unit
    ) == 1:
        table.doubt(column, f'the sheet says "{said[0]}", but column "{column.header}" is read as it stands.')
    elif not split_brackets(column.header)[1] and (scale := _found_in(column, column.header).unexplained_scale):
        table.doubt(column, f'column "{column.header}" is read in {column.unit or "its cells"}, leaving out "{scale}".')


def _found_in(column: Column, text: str) -> Found:
    return time_in_words(text) if column.dimension == "time" else rate_in_words(text)


def _has_bare_numbers(column: Column) -> bool:
    return not column.cell_units and any((a := rough_amount(cell)) and not a.suffix for cell in column.cells[:200])


def _reason_for_another_unit(table: Table, column: Column, failures: Floats) -> str:
    if failures.max() > DOZENS_OF_FAILURES or (failures.any() and np.median(failures[failures > 0]) > _TYPICAL_AT_MOST):
        return f"then {_how_often(table, column, failures)}"
    if column.is_default:
        other = next((own for own in table.named(column.name) if unit_factor(own.dimension, own.unit) != 1), None)
        return f'column "{other.header}" is in {other.unit}' if other else ""
    if scale := _found_in(column, column.header).unexplained_scale:
        return f'its header says "{scale}"'
    if column.cell_units or (column.filled & ~rows_without_unit(column)).any():
        own = [a.suffix for cell in column.cells[:1000] if (a := rough_amount(cell))] + (column.cell_units or [])
        if other_unit := next((unit for unit in own if unit_factor(column.dimension, unit) != 1), ""):
            return f"other cells are in {other_unit}"
    for number, text in table.sheet.margins.items():
        if unit := _unit_in_a_remark(column, text):
            return f'row {number} says "{unit}"'
    for other in (other for other in table.columns if other not in table.used):
        remarks = (cell for cell in other.cells[:1000] if isinstance(cell, str) and _ABOUT_RATES.search(cell))
        if unit := next(filter(None, (_unit_in_a_remark(column, remark) for remark in remarks)), ""):
            return f'column "{other.header}" says "{unit}"'
    return ""


def _unit_in_a_remark(column: Column, text: str) -> str:
    """As in "All times in days". A length of time, as in "2 year mission", says nothing about the columns."""
    if column.dimension == "time":
        phrases = re.findall(
            r"(?i)(?:\bin|\ben|[(\[=]|units?:?|^)\s*((?:[^\W\d]+ (?:of )?)?[^\W\d]+)(?=\W*$|\W\W)", text
        )
        units = [] if re.search(r"(?i)mission|lead", text) else [time_in_words(phrase).unit for phrase in phrases]
    else:
        speaks_of_rates = re.search(r"(?i)rate|fail|λ|\bfits?\b|fpmh|taux|tasa", text)
        units = [rate_in_words(text[:300]).unit] if speaks_of_rates else []
    return next((unit for unit in units if unit_factor(column.dimension, unit) != 1), "")


def _how_often(table: Table, column: Column, failures: Floats) -> str:
    row = int(failures.argmax())
    period = table.instructions.measure.period
    events = "scheduled replacements" if column.name == "life_limit" else "failures"
    return f"{describe_rows(table, [row])} expects {failures[row]:,.0f} {events} of each unit {period}"


def _warn_about_cell_units(table: Table, column: Column) -> None:
    assert column.cell_units
    units = {unit for unit, filled in zip(column.cell_units, column.filled, strict=True) if unit and filled}
    if column.dimension == "resource":
        symbols = {symbol(unit) for unit in units} | ({symbol(column.unit)} if is_physical(column.unit) else set())
        if len(symbols) > 1 and not any(all(one in other for other in symbols) for one in symbols - {"g", "m", "l"}):
            mixed = f'column "{column.header}" mixes {listing(sorted(symbols))} ({column.cell_units_from})'
            table.doubt(column, f"{mixed}, and its numbers are added as they stand. Convert them to one unit.")
    elif own := column.unit and not column.is_unit_given and unit_factor(column.dimension, column.unit):
        others = [u for u in sorted(units) if not math.isclose(unit_factor(column.dimension, u) or own, own)]
        if others:
            conflict = f'column "{column.header}" says {column.unit}, but {column.cell_units_from} says {others[0]}'
            table.doubt(column, f"{conflict}, which is used. Correct one.")


def _warn_about_mission(table: Table, parts: Parts, mission: Mission) -> None:
    """Where neither the mission nor the rates have a unit, they are in the same one, whatever it is."""
    columns = [column for name in _TIMED[:-1] for column in table.named(name)]
    stated = [column for column in columns if column.unit]
    in_longer_units = [column for column in stated if _is_in_days_or_longer(column.unit)]
    is_trifling = mission.hours <= _SHORT_MISSION_HOURS and 0 < parts.failure.exposure.max() < _HARDLY_ANY
    if columns and is_trifling:
        reason = "then hardly anything can fail in it"
    elif in_longer_units and mission.hours < 1000:
        reason = f'column "{in_longer_units[0].header}" is in {in_longer_units[0].unit}'
    else:
        return
    table.notes.append(
        warning(
            f"the mission has no unit, so it is read as {mission.hours:g} hours, but {reason}. "
            f'Give its unit: --mission "{mission.hours:g} h", or d or y.'
        )
    )


def _warn_about_own_missions(table: Table, parts: Parts, column: Column, mission: Mission | None) -> None:
    """Small bare numbers under "Mission" may be years, or number the missions."""
    is_in_hours = mission is None or mission.text == f"{mission.hours:.12g} h" or not mission.has_unit
    longest = parts.failure.mission_hours[table.given("mission")].max(initial=0)
    is_short = longest <= _SHORT_MISSION_HOURS or bool(mission and not is_in_hours and longest < mission.hours / 20)
    if is_short and not column.is_unit_given and rows_without_unit(column).any():
        table.notes.append(
            warning(
                f'"{column.header}" has no unit, so it is read as each row\'s mission in hours. Give its unit '
                '(--unit mission=h, or d or y), or set it aside (--column mission="").'
            )
        )


def _warn_about_dormant_unit(table: Table, column: Column) -> None:
    others = [other for other in table.named("failure_rate") if unit_factor("rate", other.unit) != 1]
    if others and not column.is_unit_given and rows_without_unit(column).any():
        table.notes.append(
            warning(
                f'column "{column.header}" has no unit, so it is read in failures per hour, but "{others[0].header}" '
                f"is in {others[0].unit}. Give its unit: --unit dormant_rate=1/h, or FIT and so on."
            )
        )


def _is_in_days_or_longer(unit: str) -> bool:
    period = re.split(r"/|per ", unit.lower())[-1]
    return period not in NAMED_RATES and hours_in(period) in (24, 168, 730, 8760)
