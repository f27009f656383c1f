"""Checks on units of measure: an assumed unit where the data or the sheet suggest another, and units that conflict."""

import math
import re
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.diagnostics import Diagnostic, ask, doubt, key_text, remedy
from relmilp.common.errors import listing
from relmilp.model.parts import ABSURDLY_MANY_FAILURES, DOZENS_OF_FAILURES
from relmilp.model.stages.shared_columns.wear import AGE, WEIBULL_SCALE
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import TIME_IN_USE, rate_in_words, split_brackets, time_in_words, unit_in_words
from relmilp.notation.numbers import OTHER_MARK, fits_either_mark, rough_amount
from relmilp.notation.units import NAMED_RATES, conversion, hours_in, is_physical, symbol
from relmilp.reading.checks.registry import Check, Findings, check
from relmilp.reading.input_summary import has_effect, is_in_man_hours, reason_against_hours
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.table.table import Table, as_warning_if_inline

# Plausible numbers of failures of one unit in the mission.
_TYPICAL_AT_MOST = 5
_HARDLY_ANY = 1e-3
_SHORT_MISSION_HOURS = 100
_WORDS_FOR_RATES = ("mtbf", "mttf", "failure rate")
_ABOUT_RATES = re.compile(f"(?im)^.*(?:{'|'.join(_WORDS_FOR_RATES)}).*")
_IN_THOUSANDS = re.compile(r"(?i)(mt[bt]f|rates?|figures|values|times).* in (thousands|millions)")
_TIMED = ("mtbf", "failure_rate", "hours", WEIBULL_SCALE, "life_limit")
_TIME_UNITS = {"h": "hours", "d": "days", "y": "years"}
# For each kind of column: what a bare number is read in, and the units to offer.
_ASSUMED = {
    "time": ("hours", ("h", "d", "y", "weeks", "months")),
    "rate": ("failures per hour", ("1/h", "1/y", "FIT", "FPMH")),
}


def _unit_check(function: Check) -> Check:
    """Register a check whose questions are only warnings for typed rows, where a bare time is hours by definition."""
    return check(lambda problem: (as_warning_if_inline(problem.table, item) for item in function(problem)))


def _without_unit(column: Column, reason: str) -> Diagnostic:
    """The question about a column or a default that has no unit, with a remedy for each likely unit."""
    words, units = _ASSUMED[column.kind]
    subject = f"the default {column.header}" if column.is_default else f'column "{column.header}"'

    def keys(unit: str) -> dict[str, Any]:
        # A default has a unit of its own, whatever that of the column is.
        if column.is_default and column.kind == "time":
            return {"defaults": {column.header: f"{column.cells[0]} {unit}"}}
        return {"units": {column.name: unit}}

    choices = [remedy(f"Read it in {_TIME_UNITS.get(unit, unit)}", **keys(unit)) for unit in units]
    text = f"{subject} has no unit, so it would be read in {words}, but {reason}."
    return ask(f"{column.kind}-without-unit", text, *choices, column=None if column.is_default else column.header)


def _failures_of_a_unit(problem: ProblemData, column: Column) -> Floats:
    """For each row, the failures of one unit in the mission according to this column. 0 where it gives none."""
    parts = problem.listed
    rows = ~problem.table.given(column.name, default=False) if column.is_default else column.filled
    if column.name == "life_limit":
        return np.where(rows, parts.scheduled / parts.quantity, 0)
    source = "failures" if column.name == "hours" else column.name
    return np.where(rows & parts.failure.given[source], parts.failure.exposure, 0)


@_unit_check
def unit_of_failure_data(problem: ProblemData) -> Findings:
    """Ask about the unit, scale or decimal mark of each column of failure data.

    A column gets at most one question, since all have the same symptom: a rate that is out by a large factor.
    """
    table = problem.table
    for column in (column for column in table.origins(*_TIMED) if column.filled.any()):
        failures = _failures_of_a_unit(problem, column)
        about_marks = list(_mark_in_doubt(table, column, is_implausible=bool((failures > DOZENS_OF_FAILURES).any())))
        if about_marks:
            yield from about_marks
        elif not column.is_unit_given:
            yield from _unit_in_doubt(problem, column, failures)


@_unit_check
def decimal_mark_of_a_resource(problem: ProblemData) -> Findings:
    """Ask about the decimal mark of a resource that is limited or minimised, if its numbers can be read in two ways."""
    for column in (column for column in problem.table.columns if column in problem.decisive):
        yield from _mark_in_doubt(problem.table, column, is_implausible=False)


def _mark_in_doubt(table: Table, column: Column, is_implausible: bool) -> Findings:
    """Ask about a number such as 30.000, which is thirty in some countries and thirty thousand in others."""
    mark = table.marks.of(column) if table.marks.is_open(column) else None
    if not mark:
        return
    cells = [str(cell) for cell in column.cells.values if fits_either_mark(cell, mark)]
    are_round = all(re.search(r"00(?!\d)", cell) for cell in cells)
    are_round_times = are_round and column.kind == "time"
    if table.marks.evidence(column):
        is_suspect = (are_round and is_implausible) or (are_round_times and mark == ",")
    else:
        is_suspect = is_implausible or table.sheet.separator != "," or are_round_times
    if cells and is_suspect:
        text = f'in column "{column.header}", {cells[0]} is read as {float(table.amount(column, cells[0]).value):g}.'
        thousands = remedy(f'Take "{mark}" as the thousands separator', decimal=OTHER_MARK[mark])
        decimals = remedy(f'Take "{mark}" as the decimal mark', decimal=mark)
        yield ask("decimal-mark-assumed", text, thousands, decimals, column=column.header)


def _unit_in_doubt(problem: ProblemData, column: Column, failures: Floats) -> Findings:
    table = problem.table
    header = None if column.is_default else column.header
    # Filters and lamps do fail dozens of times, so a stated unit gets more trust.
    # But "Hours" is the column's name as much as its unit.
    is_trusted = problem.listed.where_model(lambda model: model.replaces_units) & (column.name != "hours")
    is_absurd = failures > np.where(is_trusted, ABSURDLY_MANY_FAILURES, DOZENS_OF_FAILURES)
    said = _IN_THOUSANDS.search("\n".join(table.sheet.margins.values()))
    scale = "" if split_brackets(column.header)[1] else unit_in_words(column.kind, column.header).unexplained_scale
    reason = _reason_for_another_unit(problem, column, failures * column.lacks_unit) if column.lacks_unit.any() else ""
    if reason:
        yield _without_unit(column, reason)
    elif is_absurd.any():
        and_mission = "" if problem.keys.measure.is_long_run else " and the mission"
        text = f'{_how_often(problem, column, failures * is_absurd)}. Check "{column.header}"{and_mission}.'
        yield doubt("implausible-rate", text, column=header, rows=table.numbers_of(is_absurd))
    elif re.search(r"(?i)\bafr\b", column.header) and "%" not in column.unit and _has_bare_numbers(column):
        text = f'column "{column.header}" is read as failures a year, not as per cent.'
        per_year = remedy("Read it as failures a year", units={column.name: "1/y"})
        per_cent = remedy("Read it as per cent", units={column.name: "%/y"})
        yield ask("per-cent-or-not", text, per_year, per_cent, column=header)
    elif said and column.factor(column.unit) == 1:
        text = f'the sheet says "{said[0]}", but column "{column.header}" is read without that multiple.'
        unit = "1000 h" if said[2].lower() == "thousands" else "10^6 h"
        multiplied = [remedy(f"Read it in {said[2]}", units={column.name: unit})] if column.kind == "time" else []
        yield doubt("scale-not-applied", text, *multiplied, column=header)
    elif scale:
        text = f'column "{column.header}" is read in {column.unit or "the units of its cells"}, ignoring "{scale}".'
        yield doubt("scale-not-applied", text, column=header)


def _has_bare_numbers(column: Column) -> bool:
    amounts = map(rough_amount, column.cells.counts)
    return not column.cell_units and any(amount and not amount.suffix for amount in amounts)


def _reason_for_another_unit(problem: ProblemData, column: Column, failures: Floats) -> str:
    """Why the assumed unit of a column is in doubt, as the end of a sentence. Empty if it is not."""
    table = problem.table
    if failures.max() > DOZENS_OF_FAILURES or (failures.any() and np.median(failures[failures > 0]) > _TYPICAL_AT_MOST):
        return f"then {_how_often(problem, column, failures)}"
    if column.is_default:
        other = next((c for c in table.named(column.name) if c.factor(c.unit) != 1), None)
        return f'column "{other.header}" is in {other.unit}' if other else ""
    if scale := unit_in_words(column.kind, column.header).unexplained_scale:
        return f'its header says "{scale}"'
    if column.cell_units or (column.filled & ~column.lacks_unit).any():
        suffixes = [amount.suffix for amount in map(rough_amount, column.cells.shapes) if amount]
        units = [*suffixes, *(column.cell_units or ())]
        if other_unit := next((unit for unit in units if column.factor(unit) != 1), ""):
            return f"other cells are in {other_unit}"
    for number, text in table.sheet.margins.items():
        if unit := _unit_in_a_remark(column, text):
            return f'row {number} says "{unit}"'
    for other in (other for other in table.columns if other not in table.used):
        text = other.cells.text.lower()
        remarks = _ABOUT_RATES.findall(other.cells.text) if any(word in text for word in _WORDS_FOR_RATES) else []
        if unit := next(filter(None, (_unit_in_a_remark(column, remark) for remark in remarks)), ""):
            return f'column "{other.header}" says "{unit}"'
    return ""


def _unit_in_a_remark(column: Column, text: str) -> str:
    """The unit that a remark such as "All times in days" gives, if it is not the column's assumed one.

    A length of time, as in "2 year mission", says nothing about the columns.
    """
    if column.kind == "time":
        phrases = re.findall(
            r"(?i)(?:\bin|\ben|[(\[=]|units?:?|^)\s*((?:[^\W\d]+ (?:of )?)?[^\W\d]+)(?=\W*$|\W\W)", text
        )
        units = [] if re.search(r"(?i)mission|lead", text) else [time_in_words(phrase).unit for phrase in phrases]
    else:
        speaks_of_rates = re.search(r"(?i)rate|fail|λ|\bfits?\b|fpmh|taux|tasa", text)
        units = [rate_in_words(text[:300]).unit] if speaks_of_rates else []
    return next((unit for unit in units if column.factor(unit) != 1), "")


def _how_often(problem: ProblemData, column: Column, failures: Floats) -> str:
    table = problem.table
    row = int(failures.argmax())
    period = problem.keys.measure.period
    events = "scheduled replacements" if column.name == "life_limit" else "failures"
    return f"{table.describe([row])} expects {failures[row]:,.0f} {events} of each unit {period}"


@_unit_check
def units_disagree(problem: ProblemData) -> Findings:
    """Ask about a resource that mixes units which cannot be converted, or a header whose unit is not its cells'."""
    for column in problem.table.columns:
        cell_units = zip(column.cell_units or (), column.filled, strict=False)
        units = sorted({unit for unit, is_filled in cell_units if unit and is_filled})
        if units and column in problem.decisive:
            yield from _about_mixed_units(column, units)
        elif column.spec and column.name in _TIMED and column.unit and not column.is_unit_given:
            factor = column.factor(column.unit)
            if others := [unit for unit in units if factor and not math.isclose(column.factor(unit) or factor, factor)]:
                text = f'column "{column.header}" says {column.unit}, but {column.cell_units_from} says {others[0]}.'
                text += f" It would be read in {others[0]}. If that is wrong, correct the table."
                yield doubt("units-disagree", text, column=column.header)


def _about_mixed_units(column: Column, cell_units: list[str]) -> Findings:
    units = {*cell_units, column.unit} if is_physical(column.unit) else set(cell_units)
    symbols = sorted({symbol(unit) for unit in units})
    # "$" and "US$" are one unit, but "g" and "kg" are two.
    are_one_unit = any(all(short in other for other in symbols) for short in set(symbols) - {"g", "m", "l"})
    if not are_one_unit and not all(conversion(unit, cell_units[0]) for unit in units):
        text = f'column "{column.header}" mixes {listing(symbols)} ({column.cell_units_from}),'
        text += " and its numbers would be added without conversion. Convert them to one unit."
        yield doubt("units-disagree", text, column=column.header)


@_unit_check
def unit_of_other_times(problem: ProblemData) -> Findings:
    """Ask for the unit of a lead time, repair time, age or dormant rate, where hours are in doubt."""
    table = problem.table
    for column in table.origins("lead_time", "replacement_time", "local_repair_time", "mttr", AGE):
        reason = reason_against_hours(table, column) if has_effect(table, problem.listed, column) else ""
        if reason:
            yield _without_unit(column, reason)
    scaled = [rate for rate in table.named("failure_rate") if rate.factor(rate.unit) != 1]
    for column in table.named("dormant_rate"):
        if scaled and column.lacks_unit.any():
            yield _without_unit(column, f'"{scaled[0].header}" is in {scaled[0].unit}')


@_unit_check
def man_hours(problem: ProblemData) -> Findings:
    """Ask about times in man-hours, which equal elapsed hours only for a crew of one."""
    for column in filter(is_in_man_hours, (*problem.table.columns, *problem.table.defaults)):
        text = f'column "{column.header}" is in man-hours, which are read as elapsed hours,'
        text += " as if one person did the work. For a larger crew, divide by its size."
        yield doubt("man-hours", text, column=column.header)


@_unit_check
def running_time_assumed(problem: ProblemData) -> Findings:
    """Ask for the usage if a long-run problem has rates per operating hour, since units are taken to run all year."""
    table = problem.table
    if not problem.keys.measure.is_long_run or problem.keys.usage:
        return
    for column in table.named(*ALL_SOURCES):
        is_by_the_clock = column.filled & ~table.given("duty_cycle") & ~problem.listed.failure.given[DEMAND]
        if TIME_IN_USE.search(column.header) and is_by_the_clock.any():
            text = f'"{column.header}" counts time in use, but each unit is taken to run all the time, 8,760 h a year.'
            advice = f"Give the time that a system runs, such as {key_text(usage='3000 h/y')}."
            yield doubt("running-time-assumed", f"{text} {advice}", column=column.header)


@_unit_check
def mission_without_unit(problem: ProblemData) -> Findings:
    """Ask for the unit of a mission time that has none, if it is implausibly short in hours.

    Otherwise a bare mission and bare rates are safe: they are in the same unit, whatever it is.
    """
    mission = problem.keys.mission
    columns = problem.table.named(*_TIMED[:-1])
    if mission is None or mission.has_unit or problem.keys.measure.is_long_run:
        return
    in_longer_units = [column for column in columns if _is_in_days_or_longer(column.unit)]
    if columns and mission.hours <= _SHORT_MISSION_HOURS and 0 < problem.listed.failure.exposure.max() < _HARDLY_ANY:
        reason = "then hardly anything can fail in it"
    elif in_longer_units and mission.hours < 1000:
        reason = f'column "{in_longer_units[0].header}" is in {in_longer_units[0].unit}'
    else:
        return
    text = f"the mission has no unit, so it would be read as {mission.hours:g} h, but {reason}."
    choices = (remedy(f"Read it in {word}", mission=f"{mission.text} {unit}") for unit, word in _TIME_UNITS.items())
    yield ask("mission-without-unit", text, *choices)


@_unit_check
def row_mission_without_unit(problem: ProblemData) -> Findings:
    """Ask about small bare numbers in a mission column, which may be years, or may only number the missions."""
    table = problem.table
    mission = problem.keys.mission
    if problem.keys.measure.is_long_run:
        return
    for column in table.origins("mission"):
        longest = problem.listed.failure.mission_hours[table.given("mission")].max(initial=0)
        is_in_hours = mission is None or mission.text == f"{mission.hours:.12g} h" or not mission.has_unit
        is_short = longest <= _SHORT_MISSION_HOURS or bool(mission and not is_in_hours and longest < mission.hours / 20)
        if is_short and column.lacks_unit.any():
            reason = "such a short mission may be in days or years,"
            reason += f" or the column may not be a mission time at all ({key_text(columns={'mission': ''})})"
            yield _without_unit(column, reason)


def _is_in_days_or_longer(unit: str) -> bool:
    period = re.split(r"/|per ", unit.lower())[-1]
    return period not in NAMED_RATES and hours_in(period) in (24, 168, 730, 8760)
