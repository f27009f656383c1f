"""Units that stand with each cell: in its format, or in a column of units."""

import re
from dataclasses import replace

from relmilp.reading.cells import Formatted
from relmilp.reading.column import Column
from relmilp.reading.headers import identifier, interpret, split_brackets, unit_factor
from relmilp.reading.numbers import is_mostly_numbers
from relmilp.reading.unit_spellings import NOT_TIME, folded, hours_in, is_physical

_UNIT_WORD = re.compile(
    r"(^|_)(units?(_of_measure(ment)?)?|uom|u_m|\w*einheit(en)?|unites?|unidad(es)?|basis|currency|wahrung)(_|$)"
)
_MOST_UNITS = 12


def with_cell_units(columns: list[Column]) -> list[Column]:
    columns = [_with_format_units(column) for column in columns]
    for index, units in enumerate(columns):
        owner = _owner(columns, index)
        if owner is not None:
            texts = [str(cell).strip("[]()") for cell in units.cells]
            source = f'column "{units.header}"'
            columns[owner] = replace(columns[owner], cell_units=texts, cell_units_from=source)
            columns[index] = replace(units, name="", unit="", units_of=columns[owner].header)
    return columns


def _with_format_units(column: Column) -> Column:
    """Words in a format that are no unit, such as "approx.", are decoration."""
    shown = {cell.unit for cell in column.cells if isinstance(cell, Formatted)}
    units = {unit for unit in shown if unit and _fits(column, unit)}
    if not units:
        return column
    texts = [cell.unit if isinstance(cell, Formatted) and cell.unit in units else "" for cell in column.cells]
    return replace(column, cell_units=texts, cell_units_from="the cells' format")


def _fits(column: Column, unit: str) -> bool:
    if column.dimension in ("time", "rate"):
        is_per_cent = column.dimension == "rate" and unit == "%"
        # Thousands of what? The cell is refused, which is better than dropping the k.
        return is_per_cent or unit == "k" or bool(unit_factor(column.dimension, unit) or NOT_TIME.search(unit))
    if column.dimension == "resource":
        return is_physical(unit) or bool(hours_in(unit))
    return column.dimension == "fraction" and unit == "%"


def _owner(columns: list[Column], index: int) -> int | None:
    """Whose units this column holds: the column that its header names, the one on its left, or the only timed one."""
    units, name = columns[index], identifier(folded(columns[index].header))
    is_free = (units.dimension == "resource" and bool(units.name or not units.header)) or units.name == "units"
    if not is_free or not all(isinstance(cell, str) for cell in units.cells):
        return None
    texts = {str(cell).strip("[]()") for cell in units.cells[:500]} - {""}
    if not texts or len(texts) > _MOST_UNITS:
        return None

    def takes(column: Column, share: float) -> bool:
        return sum(_fits(column, text) for text in texts) >= share * len(texts) and is_mostly_numbers(column.cells)

    says_unit = bool(_UNIT_WORD.search(name))
    subject = _UNIT_WORD.sub("_", name).strip("_") if says_unit else ""
    named = [i for i, column in enumerate(columns) if i != index and column.name and _is_called(column, subject)]
    if len(named) == 1:
        return named[0] if takes(columns[named[0]], 0.1) else None
    # Plant units or grades A and D must not pass for years and days.
    if any(len(text) == 1 and text not in "hdyg$€£" for text in texts):
        return None
    left = columns[index - 1] if index else units
    if left.dimension == "resource" and left.name and not left.unit and takes(left, 1):
        return index - 1 if says_unit else None
    timed = [i for i, column in enumerate(columns) if column.dimension in ("time", "rate")]
    timed = [i for i in timed if takes(columns[i], 0.5 if says_unit else 1)]
    if index - 1 in timed:
        return index - 1
    return timed[0] if len(timed) == 1 and subject in ("", "time", "rate") and not columns[timed[0]].unit else None


def _is_called(column: Column, subject: str) -> bool:
    subject = re.sub(r"^(of|de|der|du)_", "", subject)
    own = identifier(folded(split_brackets(column.header)[0]))
    return bool(subject) and (subject == own or interpret(subject).name == column.name)
