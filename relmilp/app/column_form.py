"""The page's table of parts, with a menu above each column that shows how it is read, and the keys that change that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relmilp.api.problem import data_of
from relmilp.app.workspace import Keys, Reading
from relmilp.notation.cell_types import Formatted, FormattedDate, Percentage
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import plain_title
from relmilp.notation.names import displayed_name
from relmilp.output.spreadsheets import as_text
from relmilp.reading.input_summary import unit_read
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY, PARTS, PERIOD, POOL
from relmilp.reading.parts.resource_column import is_a_resource

ROWS_SHOWN = 8
MOST_COLUMNS = 150
_LONGEST_CELL = 60
_NOT_USED = ""
_AMOUNT = "amount"
_COMMON = ("part", "quantity", "mtbf", "failure_rate", "reliability", "demand", "lead_time", "stock", "pool")
_UNITS = {
    "time": ("hours", "days", "weeks", "months", "years"),
    "rate": ("1/h", "1/day", "1/week", "1/month", "1/year", "FIT", "FPMH"),
}


def _choices() -> dict[str, dict[str, str]]:
    """The entries of a column's menu, in two groups: what the column can be read as, and the words for each."""
    described = {
        name: f"{name.replace('_', ' ')}: {spec.help}" for name, spec in (PARTS.specs | {"pool": POOL}).items()
    }
    common = {_NOT_USED: "not used", _AMOUNT: "amount: one unit's price, mass or the like"}
    common |= {name: described.pop(name) for name in _COMMON}
    return {"Common": common, "More": dict(sorted(described.items()))}


#: What a column can be read as, in groups.
CHOICES = _choices()


@dataclass(frozen=True)
class ShownColumn:
    """A column of the parts table as the page shows it: how it is read, its unit, and its first few cells."""

    #: Its place in the table, which names its fields.
    index: int
    header: str
    #: One of the CHOICES; or None for a period of the history, which is not changed by itself.
    choice: str | None
    unit: str
    other_units: tuple[str, ...]
    remark: str
    cells: list[str]


class ShownRow(NamedTuple):
    """A row of the parts table that the page shows, and which of its cells to mark as faulty."""

    #: Its position among the table's rows, from 0.
    place: int
    #: Its number, as a spreadsheet shows it.
    number: int
    #: The headers of its cells that an error names.
    faulty_headers: set[str | None]


def shown_rows(reading: Reading) -> list[ShownRow]:
    """The rows to show on the page: the table's first few, and the first few that an error or a question names."""
    if reading.table is None:
        return []
    errors = [item for item in reading.diagnostics if item.severity in ("error", "question")]
    numbers = np.asarray(reading.table.sheet.row_numbers)
    faulty = np.flatnonzero(np.isin(numbers, [row for item in errors for row in item.rows]))[:ROWS_SHOWN]
    shown = sorted({*range(min(len(numbers), ROWS_SHOWN)), *faulty.tolist()})
    return [
        ShownRow(index, number, {item.column for item in errors if number in item.rows})
        for index, number in zip(shown, numbers[shown].tolist(), strict=True)
    ]


def shown_columns(reading: Reading) -> list[ShownColumn]:
    """The columns to show on the page, each with how it is read and its cells in the rows that are shown."""
    if reading.table is None:
        return []
    columns = reading.table.columns
    has_effect = [bool(use.column) for use in data_of(reading.problem).columns] if reading.problem else None
    keys_of_other_tables = reading.records.key_headers if reading.records else set()
    pool = data_of(reading.problem).keys.pool if reading.problem else reading.keys.get("pool")
    rows = shown_rows(reading)
    shown = []
    for index, column in enumerate(columns[:MOST_COLUMNS]):
        is_read = has_effect[index] if has_effect else bool(column.spec) or is_a_resource(column)
        remarks = {
            "has no effect on this question": column.spec and not is_read,
            "matches the rows of another sheet": column.header in keys_of_other_tables,
            "also groups the rows that share a stock": column.header == pool and column.spec is not POOL,
            f'gives the units of "{column.units_of}"': column.units_of,
        }
        unit = unit_read(column) or ""
        if column.kind in _UNITS and column.lacks_unit.any():
            unit += " (assumed)"
        shown.append(
            ShownColumn(
                index=index,
                header=column.header,
                choice=_choice(column, is_read),
                unit=unit,
                other_units=_UNITS.get(column.kind, ()),
                remark="; ".join(text for text, holds in remarks.items() if holds),
                cells=[_as_shown(column.cells[row.place]) for row in rows],
            )
        )
    return shown


def _choice(column: Column, is_read: bool) -> str | None:
    """The menu entry for how a column is read now. None for a period of the history, which has no menu."""
    if column.spec is None:
        return _AMOUNT if is_read and not column.units_of else _NOT_USED
    if column.spec is PERIOD:
        return None
    return "pool" if column.spec is POOL else column.name


def _as_shown(cell: object) -> str:
    """A cell as text for the page, cut short if it is long."""
    is_formatted = isinstance(cell, Formatted | FormattedDate) and not isinstance(cell, Percentage)
    text = displayed_name(cell) if is_formatted or isinstance(cell, float) else as_text(cell)
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"


def with_the_readings(keys: Keys, reading: Reading, form: Mapping[str, str]) -> Keys:
    """The problem's keys, updated for each column whose meaning or unit the user has changed in the form."""
    for shown in shown_columns(reading):
        assert reading.table is not None
        column = reading.table.columns[shown.index]
        choice = form.get(f"column-{shown.index}", shown.choice)
        unit = form.get(f"unit-{shown.index}")
        if choice is not None and choice != shown.choice and any(choice in group for group in CHOICES.values()):
            keys = _read_as(keys, column, choice)
        elif unit in shown.other_units:
            keys = keys | {"units": keys.get("units", {}) | {column.name: unit}}
    return keys


def _read_as(keys: Keys, column: Column, choice: str) -> Keys:
    """The problem's keys, changed so that the column is read as `choice`. In [columns], "" leaves a column unread."""
    header = column.header
    own_name = PARTS.name_of(header)
    old_reading = _choice(column, is_read=True)
    keys = keys | {old_reading: ""} if old_reading in ("pool", *COLUMNS_WITH_A_KEY) else dict(keys)
    columns = {ours: theirs for ours, theirs in keys.get("columns", {}).items() if theirs != header}
    # A unit was given for the old reading, and may not suit the next column to be read so.
    units = {name: unit for name, unit in keys.get("units", {}).items() if name != column.name}

    if choice == _AMOUNT:
        # An amount needs a name that is not one of ours, such as "quantity".
        columns[f"{plain_title(header)}_each" if own_name in PARTS.specs else own_name] = header
    elif choice == _NOT_USED:
        columns.setdefault(column.name if column.spec and column.spec is not POOL else own_name, "")
    elif choice in ("pool", *COLUMNS_WITH_A_KEY):
        keys[choice] = header
        columns.pop(choice, None)
    else:
        columns[choice] = header
    return keys | {"columns": columns, "units": units}
