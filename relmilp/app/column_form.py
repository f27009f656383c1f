"""A column as the page shows it: its first cells, and the menus for what it is read as and for its unit."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from relmilp.app.choices import Keys, Menu
from relmilp.app.question_form import is_an_amount
from relmilp.notation.cell_types import Formatted, FormattedDate, Percentage
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import plain_title
from relmilp.notation.names import displayed_name
from relmilp.output.plain_words import in_plain_words, name_in_words, unit_in_words
from relmilp.output.spreadsheets import as_text
from relmilp.reading.input_summary import unit_read
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY, PARTS, POOL
from relmilp.reading.records.sites_schema import SITES

NOT_USED = ""
_AMOUNT = "amount"
_WITH_A_KEY = ("pool", *COLUMNS_WITH_A_KEY)
_CELLS_SHOWN = 3
_CELLS_LOOKED_AT = 50
_LONGEST_CELL = 40
_COMMON = (
    "part",
    "stock",
    "on_order",
    "lead_time",
    "demand",
    "mtbf",
    "failure_rate",
    "reliability",
    "quantity",
    "order_quantity",
    "pool",
)
_UNITS = {
    "time": ("hours", "days", "weeks", "months", "years"),
    "rate": ("1/hour", "1/day", "1/week", "1/month", "1/year", "FIT", "FPMH"),
}


def _meanings(helps: dict[str, str]) -> dict[str, str]:
    return {name: in_plain_words(f"{name_in_words(name)} ({words})") for name, words in helps.items()}


_HELPS = {name: spec.help for name, spec in sorted((PARTS.specs | {"pool": POOL}).items())}
#: What a column of the parts can be read as, the common ones first; and a column of the sites.
_OF_PARTS = {NOT_USED: "Not used", _AMOUNT: "Amount (one unit's price, mass or the like)"}
_OF_PARTS |= _meanings({name: _HELPS[name] for name in _COMMON} | _HELPS)
_OF_PARTS["pool"] = "Part number (rows with the same one share a stock)"
_OF_SITES = {NOT_USED: "Not used"} | _meanings({name: spec.help for name, spec in SITES.specs.items()})


@dataclass(frozen=True)
class ShownColumn:
    """A line in the list of a sheet's columns."""

    header: str
    cells: list[str]
    is_used: bool
    menus: list[Menu] = field(default_factory=list)
    remark: str = ""


def as_shown(cell: object) -> str:
    """A cell as text for the page, cut short if it is long."""
    is_formatted = isinstance(cell, Formatted | FormattedDate) and not isinstance(cell, Percentage)
    text = displayed_name(cell) if is_formatted or isinstance(cell, float) else as_text(cell)
    text = text.removesuffix(" 00:00:00")
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"


def first_cells(cells: Cells) -> list[str]:
    """A column's first few different cells."""
    texts = (as_shown(cells[row]) for row in np.flatnonzero(cells.filled)[:_CELLS_LOOKED_AT].tolist())
    return list(dict.fromkeys(texts))[:_CELLS_SHOWN]


def column_of_parts(column: Column, header: str, cells: Cells, remark: str, is_a_key: bool) -> ShownColumn:
    """A column of the parts table. It may come from another sheet, where it has this `header` and these `cells`."""
    chosen = _reading_of(column)
    options = _OF_PARTS | {NOT_USED: "Only to match the rows of another sheet"} if is_a_key else _OF_PARTS
    menus = [Menu(f"How {header} is read", options, chosen, partial(_read_as, column)), *_unit_menus(column, header)]
    return ShownColumn(header, first_cells(cells), is_a_key or chosen != NOT_USED, menus, remark)


def column_of_sites(column: Column) -> ShownColumn:
    """A column of the table of sites."""
    chosen = column.name if column.spec else NOT_USED
    menu = Menu(f"How {column.header} is read", _OF_SITES, chosen, partial(_read_as, column))
    return ShownColumn(
        column.header, first_cells(column.cells), bool(chosen), [menu, *_unit_menus(column, column.header)]
    )


def _reading_of(column: Column) -> str:
    if column.spec is None:
        return _AMOUNT if is_an_amount(column) else NOT_USED
    return "pool" if column.spec is POOL else column.name


def _unit_menus(column: Column, header: str) -> list[Menu]:
    if column.spec is None or column.kind not in _UNITS:
        return []
    unit = unit_read(column) or ""
    in_force = unit_in_words(unit) + (" (assumed)" if column.lacks_unit.any() else "")
    # A unit that the file states is a fact about its numbers, and is changed there.
    offered = _UNITS[column.kind] if column.lacks_unit.any() or column.is_unit_given else ()
    others = {other: unit_in_words(other) for other in offered if unit_in_words(other) != in_force}
    given = unit if column.is_unit_given and unit in offered else ""

    def with_unit(keys: Keys, unit: str) -> Keys:
        return keys | {"units": keys.get("units", {}) | {column.name: unit}}

    return [Menu(f"The unit of {header}", {given: in_force} | others, given, with_unit)]


def _read_as(column: Column, keys: Keys, choice: str) -> Keys:
    """The keys, changed so that the column is read as `choice`. In [columns], "" leaves a column unread."""
    header = column.header
    own_name = PARTS.name_of(header)
    old_reading = _reading_of(column)
    keys = keys | {old_reading: ""} if old_reading in _WITH_A_KEY else dict(keys)
    columns = {ours: theirs for ours, theirs in keys.get("columns", {}).items() if theirs != header}
    # A unit was given for the column that had this reading, and may not suit the next.
    units = {name: unit for name, unit in keys.get("units", {}).items() if name not in (column.name, choice)}

    if column.spec and old_reading not in _WITH_A_KEY and choice in (NOT_USED, *_WITH_A_KEY):
        columns.setdefault(column.name, "")
    if choice == _AMOUNT:
        # An amount needs a name that is not like one of ours, such as "quantity".
        columns[f"{plain_title(header)}_as_an_amount" if column.matches else own_name] = header
    elif choice == NOT_USED:
        columns.setdefault(own_name if own_name not in _WITH_A_KEY else plain_title(header), "")
    elif choice in _WITH_A_KEY:
        keys[choice] = header
        columns.pop(choice, None)
    else:
        columns[choice] = header
    return keys | {"columns": columns, "units": units}
