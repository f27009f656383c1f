"""A resource column's cells: numbers in one unit, formulas in n, or faults."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relmilp.arrays import Floats
from relmilp.reading.cells import Unreadable, is_blank
from relmilp.reading.column import Column
from relmilp.reading.numbers import AmbiguousMarkError, CellError
from relmilp.reading.table import Table
from relmilp.reading.unit_spellings import symbol

_MENTIONS_N = re.compile(r"(?<![\w/])n(?!\w|/a\b)|/\s*n\b|\dn\b")


@dataclass
class ResourceCells:
    """A column's numbers, the rows that hold a formula instead, and the cells that hold neither."""

    values: Floats
    unit: str = ""
    formulas: dict[int, tuple[Column, Any]] = field(default_factory=dict)
    faults: list[tuple[Column, int, str]] = field(default_factory=list)


def read_cells(table: Table, column: Column) -> ResourceCells:
    values = table.plain_numbers(column)
    if values is not None:
        return ResourceCells(values, column.unit)
    cells = ResourceCells(np.full(len(column.cells), np.nan), column.unit)
    suffixes = {}
    for row, cell in enumerate(column.cells):
        if callable(cell) or (isinstance(cell, str) and _MENTIONS_N.search(cell) and not isinstance(cell, Unreadable)):
            cells.formulas[row] = (column, cell)
        elif not is_blank(cell):
            try:
                amount = table.amount(column, cell)
                if not abs(amount.value) < 1e300 or re.match(r"[/eE]\s*\d", amount.suffix):
                    raise CellError("is not a number")
                cells.values[row], suffixes[row] = amount.value, amount
            except CellError as error:
                remedy = "" if isinstance(error, AmbiguousMarkError) else ". Enter a number, or a formula in n"
                cells.faults.append((column, row, f"{error}{remedy}."))
    written = [amount.suffix for amount in suffixes.values() if amount.suffix]
    if not cells.unit and written and (len(written) == len(suffixes) or any(a.is_currency for a in suffixes.values())):
        cells.unit = written[0]
    for row, amount in suffixes.items():
        if amount.suffix and symbol(amount.suffix) != symbol(cells.unit):
            cells.faults.append((column, row, "is not in the unit of the rest of its column. Convert it."))
    return cells


def is_only_words(column: Column) -> bool:
    """A quick way to pass over a long column of text."""
    if set(map(type, column.cells)) != {str}:
        return False
    return not any(re.match(r"\W*\d", str(cell)) or _MENTIONS_N.search(str(cell)) for cell in set(column.cells))
