"""Each row's failure data, from a reliability, an MTBF, a failure rate, field data, a Weibull scale or a demand."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats
from relmilp.common.diagnostics import Remedy, key_text, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.common.hazards import CERTAIN_FAILURE
from relmilp.common.tolerances import PRINTED_ROUNDING
from relmilp.model.demand.history import DemandHistory
from relmilp.model.part_data import HOURS_A_YEAR, FailureData
from relmilp.model.sites import SITE_TARGET
from relmilp.model.stages.probability.lives import weibull_mean
from relmilp.model.stages.shared_columns.wear import AGE, GAMMA_SHAPE, SHAPES, WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.notation.cells import NO_VALUE
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import is_label, names_a_resource, rate_in_words, span_in_words, time_in_words
from relmilp.notation.units import PERCENT
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import ALL_SOURCES, COLUMNS_WITH_A_KEY, DEMAND, SOURCES, column_under_another_measure
from relmilp.reading.parts.demand import read_demand
from relmilp.reading.table.rows import skip_or_keep
from relmilp.reading.table.table import Table

_BY_TIME = ("mtbf", "failure_rate", "failures", WEIBULL_SCALE)
_NEVER_FAILS = remedy("Assume that it never fails at random", skip_unrated=True)


def read_failure_data(
    table: Table,
    keys: ProblemKeys,
    needs_none: Flags,
    sockets: Floats,
    history: DemandHistory | None,
    age_factor: float,
) -> FailureData:
    """Read each row's exposure, which is one unit's failure rate times the mission time or a year.

    `needs_none` marks the rows whose stage model takes no rate. `sockets` is each row's installed units in the fleet.
    """
    is_marked = _rows_marked_unrated(table, keys.skip_unrated)
    takes_default = ~(table.given(*ALL_SOURCES, default=False) | needs_none | is_marked)
    given = {
        name: table.given(name, default=False) | (takes_default & bool(table.default(name))) for name in ALL_SOURCES
    }
    given[DEMAND] |= history is not None
    by_time = np.any([given[name] for name in _BY_TIME], axis=0)
    sourceless = ~np.any(list(given.values()), axis=0) & ~needs_none
    mission = _mission_hours(table, keys, needs_time=by_time | table.given("life_limit"))
    running_hours = mission * duty_cycles(table, keys)
    stressed_hours = running_hours * table.values("k_factor") * keys.rate_factor
    exposures: dict[str, Callable[[], Floats]] = {
        "unreliability": lambda: _from_probability(table, "unreliability", keys.rate_factor),
        "reliability": lambda: _from_probability(table, "reliability", keys.rate_factor),
        "mtbf": lambda: stressed_hours / table.values("mtbf"),
        "failure_rate": lambda: stressed_hours * table.values("failure_rate"),
        "failures": lambda: stressed_hours * (table.values("failures") + 0.5) / table.values("hours"),
        WEIBULL_SCALE: lambda: (
            stressed_hours / (table.values(WEIBULL_SCALE) * weibull_mean(table.values(WEIBULL_SHAPE)))
        ),
    }
    _require_both_field_data(table, given["failures"], excused=sourceless & keys.skip_unrated)
    # The column that the user has named goes first.
    sources = sorted(filter(table.origins, exposures), key=lambda name: name not in table.mapped)
    exposure = _reconcile(table, {name: np.where(given[name], exposures[name](), np.nan) for name in sources})
    _require_a_source(table, keys, sourceless)
    by_demand = given[DEMAND]
    if by_demand.any():
        demand = read_demand(table, keys, history, displaces=by_demand & by_time)
        exposure = np.where(by_demand, demand / sockets * mission * keys.rate_factor, exposure)
    return FailureData(
        exposure=np.nan_to_num(exposure),
        mission_hours=mission,
        running_hours=running_hours,
        stressed_hours=stressed_hours,
        observed_failures=table.values("failures"),
        given={name: rows & ~by_demand for name, rows in given.items()} | {DEMAND: by_demand},
        unrated=sourceless,
        rate_factor=keys.rate_factor,
        age_factor=age_factor,
    )


def duty_cycles(table: Table, keys: ProblemKeys) -> Floats:
    """For each row, the share of the time in which a unit runs."""
    if not table.origins("duty_cycle"):
        return np.broadcast_to(np.float64(keys.usage or 1), table.size)
    return np.where(table.given("duty_cycle"), table.values("duty_cycle"), keys.usage or 1)


def _says_none(column: Column) -> Flags:
    if column.has_number.sum() == column.filled.sum():
        return np.zeros(len(column.cells), np.bool_)
    return column.cells.where(lambda cell: isinstance(cell, str) and NO_VALUE.fullmatch(cell))


def blank_what_does_not_apply(table: Table) -> None:
    """Treat dashes and "n/a" as blanks in columns that a row does not need, such as a life in a row with a rate."""
    for column in table.named("availability", *COLUMNS_WITH_A_KEY):
        table.blank_out(column, _says_none(column))
    if table.named(*SHAPES, DEMAND):
        is_rated = np.any([table.rough_numbers(column) > 0 for column in table.named(*ALL_SOURCES)], axis=0)
        for column in table.named(*ALL_SOURCES, *SHAPES):
            table.blank_out(column, _says_none(column) & is_rated)
        for column in table.named(AGE):
            table.blank_out(column, _says_none(column) & ~table.given(*SHAPES))


def _rows_marked_unrated(table: Table, skip_unrated: bool) -> Flags:
    """Which rows have a mark such as "n/a" or -1 for their rate.

    With skip_unrated it becomes a blank, and otherwise an error.
    """
    is_marked = np.zeros(table.size, np.bool_)
    for column in table.named(*ALL_SOURCES):
        values = table.rough_numbers(column)
        rows = (values <= 0 if column.name == "mtbf" else values < 0) | _says_none(column)
        if skip_unrated:
            table.blank_out(column, rows)
        else:
            table.refuse("no-rate", rows, column, f"is not a valid {column.name}. Enter one.", _NEVER_FAILS)
        is_marked |= rows
    return is_marked


def refuse_fractions_as_percentages(table: Table) -> None:
    """Record an error for a column such as reliability if its header says % but no value is above 1.

    Only columns whose values are seldom tiny are checked.
    """
    for column in table.named("reliability", "duty_cycle", "switch", "stage_target", "availability", SITE_TARGET):
        values = table.plain_numbers(column) if column.unit.lower() in PERCENT else None
        if values is not None and (values <= 1).any() and not (values > 1).any():
            text = "is ambiguous: the header says %, but no value is above 1."
            text += " Write % in the cells, or take it out of the header."
            table.refuse("ambiguous-number", np.flatnonzero(values <= 1)[:1], column, text)


def _mission_hours(table: Table, keys: ProblemKeys, needs_time: Flags) -> Floats:
    """Each row's mission time in hours. Under a long-run measure it is a year."""
    if keys.measure.is_long_run:
        return np.full(table.size, HOURS_A_YEAR)
    hours = table.values("mission")
    if keys.mission:
        return np.where(np.isnan(hours), keys.mission.hours, hours)
    advice = f"Give one, such as {key_text(mission='2 y')}."
    if needs_time.any() and not table.given("mission").any():
        text = f"{table.sheet.source} gives rates or times, so the problem needs a mission time. {advice}"
        raise InputError(text + hint_for_a_measure(table, keys), "no-mission")
    for column in table.named("mission")[:1]:
        text = f"is blank, and the problem has no mission time. {advice}"
        table.refuse("no-mission", needs_time & ~table.given("mission"), column, text)
    return hours


def _require_both_field_data(table: Table, has_failures: Flags, excused: Flags) -> None:
    text = "needs both failures and hours. Fill in the missing one."
    rows = has_failures & ~table.given("hours")
    if rows.any():
        unread = [] if table.named("hours") else _unread_numbers(table)
        timed = [column.header for column in unread if time_in_words(column.header).unit]
        naming = [remedy(f'Read "{header}" as the hours', columns={"hours": header}) for header in timed[:1]]
        table.refuse("missing-value", rows, "failures", text, *naming, remedy("Set it aside", columns={"failures": ""}))
    rows = table.given("hours", default=False) & ~has_failures & ~(excused & bool(table.named("failures")))
    table.refuse("missing-value", rows, "hours", text, remedy("Set it aside", columns={"hours": ""}))


def _unread_numbers(table: Table) -> list[Column]:
    columns = (column for column in table.columns if column.name and not column.spec)
    return [column for column in columns if not is_label(column.name) and column.cells.is_mostly_numbers]


def hint_for_a_measure(table: Table, keys: ProblemKeys) -> str:
    """A sentence that suggests a long-run measure, if the table has columns that only those read. Otherwise empty."""
    idle = [column.header for column in _unread_numbers(table) if column_under_another_measure(column)]
    if not idle or keys.measure.is_long_run:
        return ""
    return f" To plan with {listing(idle)}, give a measure, such as {key_text(measure='availability')} or fill-rate."


def likeliest_rate_column(table: Table, keys: ProblemKeys) -> list[Remedy]:
    """For a table with no failure data, the remedy that reads the likeliest column as such. Empty if none is likely."""
    resources = keys.resource_names
    columns = [column for column in _unread_numbers(table) if not names_a_resource(column.header)]
    columns = [column for column in columns if column.name not in resources and "date" not in column.name.split("_")]
    guesses = []
    if keys.measure.is_long_run:
        guesses = [(DEMAND, column) for column in columns if re.search(r"usage|demand|consum|issue", column.name)]
    for column in columns:
        names = ["failure_rate"] if rate_in_words(column.header).unit else []
        names += [spec.name for spec in column.could_be(Certainty.LOOKALIKE) if spec.name in SOURCES]
        guesses += [(name, column) for name in names]
    timed = [
        column for column in columns if time_in_words(column.header).unit and not column_under_another_measure(column)
    ]
    # In "Used last 12 months" the time is a span, and the numbers are counts.
    timed = [column for column in timed if not span_in_words(column.header).unit]
    if len(timed) == 1:
        guesses.append(("mtbf", timed[0]))
    return [remedy(f'Read "{column.header}" as {name}', columns={name: column.header}) for name, column in guesses[:1]]


def functions_in(table: Table) -> dict[int, tuple[str, Callable[[int], float]]]:
    """The column's name and the function, for each row that gives its stage's reliability as a Python function."""
    functions: dict[int, tuple[str, Any]] = {}
    for column in table.origins("reliability", "unreliability"):
        if column.is_default and callable(column.cells[0]):
            rows = np.flatnonzero(~table.given(*SOURCES, default=False)).tolist()
            functions |= dict.fromkeys(rows, (column.name, column.cells[0]))
        elif not column.is_default and not column.cells.types <= {str, int, float}:
            functions |= {row: (column.name, cell) for row, cell in enumerate(column.cells.values) if callable(cell)}
    return functions


def _from_probability(table: Table, name: str, rate_factor: float) -> Floats:
    """The exposure -ln r from a column of reliabilities or unreliabilities. Certain failure stays certain."""
    value = table.values(name)
    complement = np.where(np.isnan(value), np.nan, table.numbers(name, complement=True))
    fails, works = (complement, value) if name == "reliability" else (value, complement)
    with np.errstate(divide="ignore"):
        exposure = np.where(fails < 0.5, -np.log1p(-fails), -np.log(works))
    return np.minimum(exposure * rate_factor, CERTAIN_FAILURE)


def _reconcile(table: Table, exposures: dict[str, Floats]) -> Floats:
    """Each row's exposure from its first source. Any other source must agree, up to the rounding of a printed table."""
    exposure = np.full(table.size, np.nan)
    rows_of: dict[str, Flags] = {}
    for name, by_this_source in exposures.items():
        for first, rows in rows_of.items():
            differs = rows & (np.abs(by_this_source - exposure) > PRINTED_ROUNDING * exposure)
            if differs.any():
                _refuse_disagreement(table, differs, first, name, by_this_source[differs] / exposure[differs])
            if (rows & ~np.isnan(by_this_source)).any():
                text = f"Where a row gives both {first} and {name}, they agree and {first} is used."
                table.diagnostics.append(note("column-displaced", text))
        rows_of[name] = np.isnan(exposure) & ~np.isnan(by_this_source)
        exposure = np.where(rows_of[name], by_this_source, exposure)
    return exposure


def _refuse_disagreement(table: Table, rows: Flags, first: str, second: str, ratio: Floats) -> None:
    """Record an error for rows whose two sources of failure data disagree.

    `ratio` is the second's rate over the first's. If it matches the quantity, one source is for all of the row's units.
    """
    quantity = table.values("quantity")[rows]
    headers = {name: table.origins(name)[0].header for name in (first, second)}
    pairs = ((first, ratio * quantity), (second, ratio / quantity))
    totals = [name for name, quotient in pairs if np.allclose(quotient, 1, PRINTED_ROUNDING)]
    text = f'disagrees with column "{headers[first]}".'
    text += f' "{headers[totals[0]]}" is for all the units of a row.' if totals else " Correct one."
    droppable = [name for name in totals or (second, first) if name not in table.mapped]
    choices = (remedy(f'Leave "{headers[name]}" out', columns={name: ""}) for name in droppable)
    table.refuse("columns-disagree", rows, second, text, *choices)


def _require_a_source(table: Table, keys: ProblemKeys, missing: Flags) -> None:
    for shape, sources in ((WEIBULL_SHAPE, "a weibull_scale, an mtbf"), (GAMMA_SHAPE, "an mtbf")):
        is_lonely = missing & table.given(shape, default=bool(missing.all()))
        text = f"is a shape, but the row gives no length of life. Give {sources} or a failure_rate too."
        table.refuse("missing-value", is_lonely, shape, text)
        if is_lonely.all():
            table.raise_errors()
    column = next(iter(table.named(*ALL_SOURCES)), None)
    sources = (
        "demand, mtbf or failure_rate"
        if keys.measure.is_long_run
        else "reliability, unreliability, mtbf or failure_rate"
    )
    if missing.all() and column is None:
        headers = ", ".join(map(repr, table.sheet.headers[:30]))
        text = f"{table.sheet.source} has no {sources} column among {headers}."
        text += f" Add one, or name yours, such as {key_text(columns={'mtbf': 'HEADER'})}."
        text += hint_for_a_measure(table, keys)
        if keys.measure.is_long_run:
            text += f" Demand can also come from what was used: {key_text(history={'table': 'issues.csv'})}."
        if table.sheet.path:
            text += f" If the headers are in another row, give its number, such as {key_text(header_row=5)}."
        raise InputError(text, "no-rate-column", *likeliest_rate_column(table, keys))
    advice = f"is blank. Give a {sources}." if column else f"Give a {sources}."
    if missing.all():
        table.refuse("no-rate", missing, column, f"{advice} No row has one.")
    elif missing.any() and not keys.skip_unrated:
        table.refuse("no-rate", missing, column, advice, _NEVER_FAILS, skip_or_keep(table.numbers_of(missing))[0])
