"""A single resource column: reading its cells as amounts or formulas in n, and judging whether it is a resource."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.diagnostics import Diagnostic, ask, note, remedy
from relmilp.notation.cell_types import Unreadable
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import is_label, names_a_resource, plain_title
from relmilp.notation.numbers import AmbiguousMarkError, Amount, CellError
from relmilp.notation.units import PERCENT, conversion, folded, hours_in, is_physical
from relmilp.reading.table.table import Table

_MENTIONS_N = re.compile(r"(?<![\w/])n(?!\w|/a\b)|/\s*n\b|\dn\b")
_NEVER_ADDS = re.compile(
    r"(^|_)(lead|leadtime|lieferzeit|delai|mttr|tat|life|age|year|date|temp|temperature|voltage|pressure|rating|level"
    r"|class|category|priority|criticality|severity|rpn|trl|moq|length|width|height|diameter|total|ext|extended"
    r"|alter|delivery|factor)(_|$)"
)
_POWER = re.compile(r"(^|_)(power|leistung|puissance|potencia|strom|courant|corriente)(_|$)|(^|_)current(_draw)?$")


@dataclass
class Amounts:
    """A resource column's cells, read: a number for each row or NaN, and any formulas and errors.

    `errors` has the rows for each column, kind of error and message.
    """

    values: Floats
    unit: str = ""
    formulas: dict[int, tuple[Column, Any]] = field(default_factory=dict)
    errors: dict[tuple[Column, type[CellError], str], list[int]] = field(default_factory=dict)
    #: The units of cells that were converted to `unit`.
    converted: set[str] = field(default_factory=set)

    def refuse(self, column: Column, rows: list[int], message: str, kind: type[CellError] = CellError) -> None:
        """Record an error for these rows of a column. It is only raised if the question uses the resource."""
        if rows:
            self.errors.setdefault((column, kind, message), []).extend(rows)

    def about_conversion(self, column: Column, has_limits: bool) -> Diagnostic:
        """The note that some cells were converted to `unit`.

        It is a question if that leaves the unit of a limit in doubt.
        """
        others = sorted(self.converted)
        text = f'column "{column.header}", the amounts in {" and ".join(others)} are converted to {self.unit}'
        if column.unit or not has_limits:
            return note("units-converted", f"In {text}.", column=column.header)
        choices = (remedy(f"Count in {unit}", units={column.name: unit}) for unit in (self.unit, *others))
        text = f"in {text}, which is then the unit of its totals and limits."
        return ask("mixed-units", text, *choices, column=column.header)

    @property
    def faulty_rows(self) -> list[int]:
        """The rows that have an error, in order."""
        return sorted({row for rows in self.errors.values() for row in rows})


def read_amounts(table: Table, column: Column, unit: str = "") -> Amounts:
    """Read a resource column in `unit`, or else in its own.

    A cell in a compatible unit, such as g for kg, is converted.
    """
    values = table.plain_numbers(column)
    if values is not None and not column.cell_units and not unit:
        return Amounts(values.copy(), column.unit)
    amounts = Amounts(np.full(len(column.cells), np.nan))
    numbers: dict[int, Amount] = {}
    for row in np.flatnonzero(column.filled).tolist():
        cell = column.cells[row]
        if callable(cell) or (isinstance(cell, str) and _MENTIONS_N.search(cell) and not isinstance(cell, Unreadable)):
            amounts.formulas[row] = column, cell
            continue
        try:
            number = table.amount(column, cell)
            if not abs(number.value) < 1e300 or re.match(r"[/eE]\s*\d", number.suffix):
                raise CellError("is not a number")
            numbers[row] = number
        except CellError as error:
            advice = "" if isinstance(error, AmbiguousMarkError) else ". Enter a number, or a formula in n"
            amounts.refuse(column, [row], f"{error}{advice}.", type(error))
    cell_units = column.cell_units or [""] * len(column.cells)
    header_unit = column.unit if unit else ""
    units = {row: number.suffix or cell_units[row] or header_unit for row, number in numbers.items()}
    amounts.unit = unit or column.unit
    is_stated = all(units.values()) or column.cell_units or any(number.is_currency for number in numbers.values())
    if not amounts.unit and is_stated and any(units.values()):
        amounts.unit = Counter(filter(None, units.values())).most_common(1)[0][0]
    for row, number in numbers.items():
        factor = conversion(units[row] or amounts.unit, amounts.unit)
        if factor is None and number.suffix:
            amounts.refuse(column, [row], "is not in the unit of the rest of its column. Convert it.")
        elif factor not in (None, 1):
            amounts.converted.add(units[row])
        amounts.values[row] = number.value * (factor or 1)
    return amounts


def is_only_words(column: Column) -> bool:
    """Whether a column plainly has no number and no formula. It is a quick test, to skip long columns of text."""
    text = column.cells.text
    has_a_number = re.search(r"(?m)^[^\w\n]*\d", text)
    return column.cells.types == {str} and not has_a_number and not ("n" in text and _MENTIONS_N.search(text))


def adds_up(header: str, unit: str, is_typed_in: bool) -> bool:
    """Whether to show the total of a column that the question does not use.

    A column that `is_typed_in` to the problem is assumed to add up. One from a file must plainly be an amount per unit.
    """
    return not never_adds_up(header, unit) and (
        is_typed_in or names_a_resource(header) or is_physical(unit) or is_drawn_while_running(header, unit)
    )


def never_adds_up(header: str, unit: str) -> bool:
    """Whether a total of this column would mean nothing, as for a lead time, a temperature or a percentage."""
    title = plain_title(folded(header))
    is_a_time = bool(hours_in(unit)) and not is_drawn_while_running(header, unit)
    return bool(_NEVER_ADDS.search(title)) or is_a_time or unit.lower() in (*PERCENT, "db", "dbm")


def is_drawn_while_running(header: str, unit: str) -> bool:
    """Whether a column is a power or a current, which only running units draw.

    A lower-case unit "w" or "a" means a week or a year, unless the header says otherwise.
    """
    title = plain_title(folded(header))
    if not unit or unit in ("w", "a"):
        return bool(_POWER.search(title))
    return bool(re.fullmatch(r"[mkMµμ]?(W|A|VA)|(?i:[km]w|ma|kva|watts?|amps?)", unit))


def likely_resources(table: Table) -> list[Column]:
    """The columns that a question could minimise or limit, likeliest first."""
    return sorted(filter(is_a_resource, table.columns), key=_rank_as_a_goal)


def _rank_as_a_goal(column: Column) -> tuple[bool, bool]:
    """A sort key that puts prices first, and then other well-known resources such as mass."""
    return not re.search("cost|price|preis|prix|precio", column.name), not names_a_resource(column.header)


def is_a_resource(column: Column) -> bool:
    """Whether a column could be minimised or limited: mostly numbers, and not a label or one of relmilp's columns."""
    resembles_ours = any(match.certainty == Certainty.MISSPELT or match.spec.is_firm for match in column.matches)
    is_plain = column.kind == "resource" and not is_label(column.name) and not resembles_ours
    return is_plain and column.cells.is_mostly_numbers
