"""Adds an Open-PSA model's basic events to the parts table, so that the rest of the package needs only the table.

The user's sheet gains three things, which its `Additions` record:

- a row for each basic event that has none;
- columns with the model's failure data, filled in the rows that have none of their own;
- a bound of one unit on each *bare* row. That is an added row, unless [defaults] give it resources, or the row of a
  common cause, against which more units do nothing.
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import compress

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.common.diagnostics import Diagnostic, doubt, key_text, note, remedy
from relmilp.common.errors import InputError, listing, nearest
from relmilp.model.names import Names
from relmilp.model.stages.shared_columns.wear import SHAPES, WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.model.structure.written import WrittenStructure
from relmilp.notation.cells import Cells
from relmilp.notation.names import displayed_names
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.open_psa.laws import Exponential, Probability, Weibull
from relmilp.reading.open_psa.model import BasicEvent, Model
from relmilp.reading.open_psa.name_checks import name_questions, require_every_name
from relmilp.reading.parts.columns import ALL_SOURCES, MODE_LISTS, column_under_another_measure
from relmilp.reading.parts.failure_data import duty_cycles, likeliest_rate_column
from relmilp.reading.parts.names import name_rows
from relmilp.reading.parts.row_selection import as_parts_table, table_of_parts
from relmilp.reading.question.structure import require_no_row_for_a_gate
from relmilp.reading.table.sheet import Additions, Sheet
from relmilp.reading.table.table import Table

_FAILURE_DATA = (*ALL_SOURCES, *MODE_LISTS, "availability")
_STRESSES = ("duty_cycle", "k_factor")
#: The defaults that hold only for a rate or a life.
DEFAULTS_FOR_A_RATE = ("mttr", *_STRESSES)
# The defaults that hold for a bare row too.
_ABOUT_ONE_UNIT = (*_FAILURE_DATA, "mission", *DEFAULTS_FOR_A_RATE)
_SAYS_PROBABILITY = re.compile(r"prob|pfd|pfh|unavail|chance|likelihood|(^|_)[pq](_|$)")
#: A row's cells, by the names of their columns.
_LawCells = dict[str, object]
_UNITS = {"failure_rate": "/h", WEIBULL_SCALE: "h", "mission": "h"}


def table_with_events(sheet: Sheet, keys: ProblemKeys, model: Model, written: WrittenStructure) -> Table:
    """Return the parts table with the rows and failure data that the structure needs from the model.

    `sheet` is the user's table, which may have no rows.
    """
    needed = [name for name in written.stage_names if name in model.events]
    users_table = table_of_parts(sheet, keys) if len(sheet.row_numbers) else None
    row_names = name_rows(users_table, {}) if users_table else None
    event_of_row = _events_of_rows(users_table, row_names, model, written) if users_table and row_names else []
    require_every_name(written, model, row_names)
    listed = set(event_of_row)
    added = [name for name in needed if name not in listed]
    event_of_row += added
    sheet = _with_rows(users_table, added) if users_table else _sheet_of_names(sheet, added)
    table = as_parts_table(sheet, keys)

    is_added = np.arange(table.size) >= table.size - len(added)
    gives_resources = any(not column.spec and not column_under_another_measure(column) for column in table.defaults)
    is_a_cause = np.array([name is not None and model.events[name].group == name for name in event_of_row])
    is_bare = is_a_cause | (is_added & (not gives_resources))
    cells = _cells_from_model(table, keys, model, event_of_row)
    notes = [*(users_table.diagnostics if users_table else ()), *model.diagnostics]
    notes += _law_diagnostics(table, keys, model, event_of_row, cells)
    notes += name_questions(written, model, added)
    laws = {row: model.events[name] for row, name in enumerate(event_of_row) if name and cells[row]}
    worked_out = [row for row, event in laws.items() if _becomes_a_probability(event)]
    worn = [row for row in worked_out if isinstance(laws[row].law, Weibull)]
    for row in np.flatnonzero(is_bare & ~table.given("max_units", "max_spares", "units", default=False)):
        cells[row]["max_units"] = 1
    if table.named("quantity"):
        for row in np.flatnonzero(is_added & (is_bare | ~table.given("quantity"))):
            cells[row]["quantity"] = 1

    names = list(dict.fromkeys(name for row in cells for name in row))
    additions = Additions(
        columns={name: _UNITS.get(name, "") for name in names},
        rows=dict(zip(table.numbers_of(is_added).tolist(), added, strict=True)),
        bare_rows=frozenset(table.numbers_of(is_bare).tolist()),
        withheld=_withheld_defaults(table, is_bare, cells),
        use_the_mission=any(map(_depends_on_the_mission, laws.values())),
        worn_rows=frozenset(table.numbers_of(worn).tolist()),
        worked_in=_STRESSES if worked_out else (),
    )
    columns = [Cells([row.get(name, "") for row in cells]) for name in names]
    sheet = replace(sheet, headers=sheet.headers + additions.headers, columns=sheet.columns + columns)
    table = as_parts_table(replace(sheet, additions=additions), keys)
    table.diagnostics += [*notes, *_added_row_notes(additions, model)]
    return table


def _withheld_defaults(table: Table, is_bare: Flags, cells: list[_LawCells]) -> dict[str, list[int]]:
    """Return the numbers of the rows to which each entry of [defaults] does not apply."""
    chances = {"unreliability", "reliability", "availability"}
    is_a_chance = table.given(*chances, default=False) | [not chances.isdisjoint(row) for row in cells]
    rows = {column.name: is_bare for column in table.defaults if column.name not in _ABOUT_ONE_UNIT}
    rows |= dict.fromkeys(DEFAULTS_FOR_A_RATE, is_a_chance)
    return {name: table.numbers_of(is_withheld).tolist() for name, is_withheld in rows.items()}


def _events_of_rows(table: Table, names: Names, model: Model, written: WrittenStructure) -> list[str | None]:
    """Return the basic event that each row names, or None for a row that is not in the model."""
    require_no_row_for_a_gate(written, names)
    event_of = {names.find(name, "[structure] open_psa"): name for name in model.events if names.has(name)}
    known = set(written.stage_names)
    unknown = [name for stage, name in enumerate(names.stages) if stage not in event_of and name not in known]
    if unknown:
        text = f'{table.sheet.source}: "{unknown[0]}" is not a basic event of {model.paths[0].name}.'
        naming = [column.header for column in table.columns if model.events.keys() & displayed_names(column.cells)]
        if naming and not event_of:
            choice = remedy(f'Take the names from "{naming[0]}"', columns={"part": naming[0]})
            raise InputError(text, "unknown-name", choice)
        meant = nearest(unknown[0], list(model.events)[:5000])
        hint = f' Did you mean "{meant}"?' if meant else ""
        raise InputError(f"{text}{hint} Correct its name, or remove its row.", "unknown-name")
    return [event_of.get(stage) for stage in names.stage_of_row.tolist()]


def _sheet_of_names(empty: Sheet, names: list[str]) -> Sheet:
    """Return a sheet that has only a column of these names."""
    return replace(empty, headers=["part"], columns=[Cells([*names])], row_numbers=np.arange(1, len(names) + 1))


def _with_rows(table: Table, names: list[str]) -> Sheet:
    """Return the table's sheet with a row added for each name. Its other cells are blank."""
    sheet = table.sheet
    naming = table.named("part", "stage")
    columns = [
        Cells([*cells.values, *(names if column in naming else [""] * len(names))], like=cells)
        for column, cells in zip(table.columns, sheet.columns, strict=True)
    ]
    last_row = max([sheet.row_numbers.max(), *sheet.margins])
    numbers = np.append(sheet.row_numbers, last_row + 1 + np.arange(len(names)))
    lookups = {header: lookup.padded(len(names)) for header, lookup in sheet.lookups.items()}
    return replace(sheet, columns=columns, row_numbers=numbers, lookups=lookups)


def _cells_from_model(table: Table, keys: ProblemKeys, model: Model, event_of_row: list[str | None]) -> list[_LawCells]:
    """Return the cells that each row takes from the model. A mission or a shape in the row replaces the law's."""
    has_own_data = table.given(*_FAILURE_DATA, default=False)
    has_own_shape = table.given(*SHAPES, default=False)
    has_own_mission = table.given("mission", default=False)
    missions = table.values("mission")
    stresses = duty_cycles(table, keys) * table.values("k_factor")
    has_own = {name: table.given(name, default=False) & (table.values(name) != 1) for name in _STRESSES}
    has_own |= {name: table.given(name, default=False) for name in SHAPES}
    is_several_units = table.values("units") > 1
    rows: list[_LawCells] = [{} for _ in event_of_row]
    for row, name in enumerate(event_of_row):
        if name is None or has_own_data[row]:
            continue
        event = model.events[name]
        if event.law:
            if is_several_units[row]:
                text = "makes the row a fixed option, but the model's figure is for one unit."
                table.refuse("missing-value", [row], "units", f"{text} Give the row its own failure data.")
            if event.group and has_own_mission[row]:
                text = f'is for one event of the group "{event.group}", whose members must share one mission time.'
                table.refuse("unsupported", [row], "mission", f"{text} Leave it blank.")
            for column, is_given in has_own.items():
                if _becomes_a_probability(event) and is_given[row]:
                    text = "is not supported for a law in a group or with a shift. Include it in the model's law."
                    table.refuse("unsupported", [row], column, text)
            uses_mission = not np.isnan(missions[row]) and (has_own_mission[row] or _depends_on_the_mission(event))
            rows[row] = _cells_of_law(name, event, keys, float(missions[row]) if uses_mission else None, stresses[row])
        elif not (keys.skip_unrated or any(map(table.default, _FAILURE_DATA))):
            text = f'{event.place}: the basic event "{name}" has no probability, in the model or in the parts table.'
            meant = None if event.is_defined else model.meant_by(name)
            text += f' Did you mean "{meant}"?' if meant else ""
            raise InputError(f"{text} Give it one, or correct its name.", "no-rate")
        if has_own_shape[row]:
            rows[row].pop(WEIBULL_SHAPE, None)
    table.raise_errors()
    return rows


def _law_diagnostics(
    table: Table, keys: ProblemKeys, model: Model, event_of_row: list[str | None], cells: list[_LawCells]
) -> Iterator[Diagnostic]:
    """Yield notes and questions on where the table replaces or changes the model's failure data."""

    def events(rows: Iterable[object]) -> list[str]:
        return list(dict.fromkeys(name for name in compress(event_of_row, rows) if name and model.events[name].law))

    replaced = events(table.given(*_FAILURE_DATA, default=False))
    if replaced:
        yield note("open-psa", f"The table's failure data replace the model's for {listing(replaced)}.")
    if members := [name for name in replaced if model.events[name].group not in (None, name)]:
        text = f"the table's figure for {listing(members)} is taken as its own failure, without the common cause."
        yield doubt("group-member-replaced", f"{text} The common cause keeps the model's figure.")
    is_for_the_mission = table.given("mtbf", "failure_rate", WEIBULL_SCALE, default=False)
    is_for_the_mission &= ~table.given("mission", default=False) & (not keys.measure.is_long_run)
    missions = np.nan_to_num(table.values("mission"), nan=keys.mission.hours if keys.mission else np.nan)
    own_times = [_time_of_law(model.events[name]) if name else None for name in event_of_row]
    is_other = [hours not in (None, mission) for hours, mission in zip(own_times, missions.tolist(), strict=True)]
    if timed := events(is_for_the_mission & is_other):
        text = f"the table's rate for {listing(timed)} applies to the whole mission, but the model's law has a time"
        yield doubt("model-law-changed", f"{text} of its own. To keep that time, give it in a column named mission.")
    if reshaped := events(table.given(*SHAPES) & [_lacks_a_shape(row) for row in cells]):
        text = f"a shape from the table or [defaults] changes the model's failure law for {listing(reshaped)}."
        yield doubt("model-law-changed", text)

    unread = [column for column in table.columns if column.name and not column.spec and column.has_number.any()]
    chances = [column.header for column in unread if _SAYS_PROBABILITY.search(column.name)]
    readings = [remedy(f'Read "{header}" as unreliability', columns={"unreliability": header}) for header in chances]
    for reading in readings or likeliest_rate_column(table, keys):
        (header,) = reading.keys["columns"].values()
        text = f'column "{header}" looks like failure data, but is not read, so the model\'s figures are used.'
        yield doubt("model-not-replaced", text, reading, column=header)


def _lacks_a_shape(cells: _LawCells) -> bool:
    return WEIBULL_SHAPE not in cells and not cells.keys().isdisjoint({"failure_rate", WEIBULL_SCALE})


def _added_row_notes(additions: Additions, model: Model) -> Iterator[Diagnostic]:
    if bare := [name for number, name in additions.rows.items() if number in additions.bare_rows]:
        text = f"Events with no row in the table stay at one unit and use no resources: {listing(bare)}."
        if any(model.events[name].group != name for name in bare):
            text += f" To allow more units, give an event a row, or price all with {key_text(defaults={'cost': 1})}."
        yield note("open-psa", text)
    if with_defaults := [name for number, name in additions.rows.items() if number not in additions.bare_rows]:
        yield note("open-psa", f"Events with no row in the table take [defaults]: {listing(with_defaults)}.")


def _cells_of_law(
    name: str, event: BasicEvent, keys: ProblemKeys, rows_mission: float | None, stress: float
) -> _LawCells:
    """Return the parts table's cells that express a basic event's law, by the names of their columns.

    Args:
        name: the event's name, for messages.
        event: a basic event that has a law.
        keys: the problem's keys.
        rows_mission: the row's mission in hours, which overrides any time in the law.
        stress: the hours of wear in each hour of the mission. Only a law that becomes a probability needs it here.
    """
    law = event.law
    assert law is not None
    if isinstance(law, Probability):
        chance = law.value if event.group is None else float(f"{event.share * law.value:.15g}")
        # In a fault tree for the long run, a bare probability is an unavailability.
        return {"availability": 1 - Decimal(repr(chance))} if keys.measure.is_long_run else {"unreliability": chance}
    if keys.measure.is_long_run:
        if _becomes_a_probability(event):
            text = f'{event.place}: "{name}" has a law in a group or with a shift, which has no {keys.measure.noun}.'
            raise InputError(f"{text} Give it a probability in the model, or a row with its own data.", "unsupported")
        return _life_cells(law)

    times = rows_mission, law.hours, keys.mission.hours if keys.mission else None
    hours = next((time for time in times if time is not None), None)
    if hours is None:
        text = f'{event.place}: "{name}" depends on <system-mission-time>, so the problem needs a mission time.'
        raise InputError(f"{text} Give one, such as {key_text(mission='1 y')}.", "no-mission")
    if _becomes_a_probability(event) or hours == 0:
        chance = event.share * -math.expm1(-_hazard(law, hours * stress * keys.rate_factor))
        return {"unreliability": _without_rate_factor(chance, keys.rate_factor)}
    if rows_mission is None and law.hours is not None:
        return _life_cells(law) | {"mission": law.hours}
    return _life_cells(law)


def _becomes_a_probability(event: BasicEvent) -> bool:
    """Whether an event's law must become a probability: no column can hold a group's share, or a shift."""
    if isinstance(event.law, Weibull):
        return bool(event.group or event.law.shift)
    return isinstance(event.law, Exponential) and bool(event.group)


def _without_rate_factor(chance: float, rate_factor: float) -> float:
    """Undo the rate factor in `chance`, since the table will raise every reliability to that power again."""
    if rate_factor == 1 or chance in (0, 1):
        return chance
    return -math.expm1(math.log1p(-chance) / rate_factor)


def _life_cells(law: Exponential | Weibull) -> _LawCells:
    """Return the cells for a law's failure rate, or for its Weibull scale and shape."""
    if isinstance(law, Exponential):
        return {"failure_rate": law.per_hour}
    return {WEIBULL_SCALE: law.scale, WEIBULL_SHAPE: law.shape}


def _hazard(law: Exponential | Weibull, hours: float) -> float:
    """Return a law's cumulative hazard after this many hours."""
    if isinstance(law, Exponential):
        return law.per_hour * hours
    with np.errstate(over="ignore"):
        return float(np.float64(max(hours - law.shift, 0) / law.scale) ** law.shape)


def _depends_on_the_mission(event: BasicEvent) -> bool:
    """Whether the event's law runs for the system's mission time, and not for a time of its own."""
    return isinstance(event.law, Exponential | Weibull) and event.law.hours is None


def _time_of_law(event: BasicEvent) -> float | None:
    """Return the time in hours that the event's law states, or None if it states none."""
    return event.law.hours if isinstance(event.law, Exponential | Weibull) else None
