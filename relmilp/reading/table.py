"""A sheet whose headers are understood, giving columns as checked numbers."""

import re
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from relmilp.arrays import Flags, Floats
from relmilp.errors import InputError
from relmilp.notes import warning
from relmilp.reading.cells import Formatted, Unreadable, is_blank
from relmilp.reading.column import Column
from relmilp.reading.column_names import ambiguous_columns, default_columns, find_column, name_columns
from relmilp.reading.column_units import UnitError, cell_factor, with_units
from relmilp.reading.decimal_marks import DecimalMarks
from relmilp.reading.headers import unit_factor
from relmilp.reading.instructions import Instructions
from relmilp.reading.numbers import AmbiguousMarkError, Amount, CellError, is_mostly_numbers
from relmilp.reading.sheet import Sheet
from relmilp.reading.unit_spellings import PERCENT
from relmilp.tolerances import PRINTED_ROUNDING, TIE

_PLAIN_NUMBERS = re.compile(r"[0-9.eE+\-\n]*")
_MOST_FAULTS = 200
_LARGEST_TO_SCALE = 1e100


class Table:
    """Faults in cells are collected, so that `raise_faults` can report them all at once."""

    def __init__(self, sheet: Sheet, instructions: Instructions) -> None:
        self.sheet, self.instructions = sheet, instructions
        self.size = len(sheet.row_numbers)
        self.notes = list(sheet.notes)
        named = name_columns(sheet, instructions, self.notes)
        self.columns, defaults = with_units(sheet, named, default_columns(instructions), instructions)
        self.defaults = {column.name: column for column in defaults if column.dimension != "resource"}
        self.resource_defaults = {column.name: column for column in defaults if column.dimension == "resource"}
        self.used: list[Column] = []
        self.marks = DecimalMarks(self.columns, instructions.decimal, sheet.separator, self.notes)
        self._confirmed = {sheet.headers[find_column(sheet, header, "confirm")] for header in instructions.confirm}
        self._faults: dict[tuple[int, str], str] = {}

    def doubt(self, column: Column, text: str) -> None:
        """Warn about how a column was read, unless the user has confirmed it."""
        self.notes += self.doubts(column, text)

    def doubts(self, column: Column, text: str) -> list[str]:
        if column.is_default:
            return [warning(text)]
        is_confirmed = column.header in self._confirmed
        return [] if is_confirmed else [warning(f'{text} If it is right as read: --confirm "{column.header}".')]

    def blank_out(self, column: Column, rows: Flags) -> None:
        cells = ["" if blank else cell for cell, blank in zip(column.cells, rows.tolist(), strict=True)]
        self.columns[self.columns.index(column)] = replace(column, cells=cells)

    def set_aside(self, name: str) -> None:
        self.columns = [replace(c, name="", read_as=None) if c in self.named(name) else c for c in self.columns]
        self.defaults.pop(name, None)

    def named(self, name: str) -> list[Column]:
        """Not resources, which may have the name of a yielding column."""
        return [column for column in self.columns if column.name == name and column.dimension != "resource"]

    def headed(self, header: str, place: str) -> Column:
        return self.columns[find_column(self.sheet, header, place)]

    def use(self, column: Column) -> None:
        if column not in self.used:
            self.used.append(column)

    def origin(self, name: str, row: int) -> Column | None:
        """The column or default that gives this row its value."""
        own = (column for column in self.named(name) if not is_blank(column.cells[row]))
        return next(own, self.defaults.get(name))

    def fault(self, column: Column | None, row: int, message: str) -> None:
        """Record what is wrong with a cell, or with a row. Only the first fault in each is kept."""
        if column and column.is_default:
            key, place = (0, column.header), f'[defaults] {column.header}: "{column.cells[0]}" '
        elif column:
            number, cell = self.sheet.row_numbers[row], column.cells[row]
            content = "the cell" if is_blank(cell) else f'"{str(cell)[:80]}"'
            key, place = (number, column.header), f'row {number}, column "{column.header}": {content} '
        else:
            number = self.sheet.row_numbers[row]
            key, place = (number, ""), f"row {number}: "
        self._faults.setdefault(key, place + message)

    def fault_where(self, rows: Flags, name: str | None, message: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            self.fault(self.origin(name, row) if name else None, row, message)

    def raise_faults(self) -> None:
        faults = [self._faults[key] for key in sorted(self._faults, key=lambda key: key[0])]
        if len(faults) == 1:
            raise InputError(f"{self.sheet.source}, {faults[0]}")
        if faults:
            rest = [f"... and {len(faults) - _MOST_FAULTS:,} more"] if len(faults) > _MOST_FAULTS else []
            heading = f"{self.sheet.source} has {len(faults):,} faults:"
            raise InputError("\n  ".join([heading, *faults[:_MOST_FAULTS], *rest]))

    def given(self, name: str, default: bool = True) -> Flags:
        """The rows that have something in this column, be it valid or not."""
        filled = np.full(self.size, default and name in self.defaults)
        for column in self.named(name):
            filled |= column.filled
        return filled

    def cells(self, name: str) -> list[object]:
        default = self.defaults[name].cells[0] if name in self.defaults else ""
        columns = self.named(name)
        if len(columns) > 1 and any(other.cells != columns[0].cells for other in columns):
            raise ambiguous_columns(self.sheet, name, columns)
        if not columns:
            return [default] * self.size
        self.use(columns[0])
        return [default if is_blank(cell) else cell for cell in columns[0].cells]

    def numbers(self, name: str, complement: bool = False) -> Floats:
        """The column in hours, per hour or as fractions; NaN where it is blank or faulty.

        With `complement` it is 1 minus the value, taken before any digit of 0.999999999999 is lost.
        """
        values = np.full(self.size, np.nan)
        for column in self.named(name):
            self.use(column)
            more = self._convert(column, complement)
            tolerance = PRINTED_ROUNDING if column.dimension in ("time", "rate") else TIE
            for row in np.flatnonzero(np.abs(more - values) > tolerance * np.abs(values)).tolist():
                first = self.origin(name, row)
                assert first is not None
                remedy = f'Correct one, or choose one in [columns] (--column {name}="{first.header}").'
                self.fault(column, row, f'disagrees with "{first.cells[row]}" in "{first.header}". {remedy}')
            values = np.where(np.isnan(values), more, values)
        if name in self.defaults:
            values[~self.given(name, default=False)] = self._convert(self.defaults[name], complement)[0]
        return values

    def plain_numbers(self, column: Column) -> Floats | None:
        """The column at once, if all its cells are numbers that can be read in only one way."""
        kinds = set(map(type, column.cells))
        if kinds == {str}:
            text = "\n".join(map(str, column.cells))
            if not _PLAIN_NUMBERS.fullmatch(text) or ("." in text and self.marks.of(column) != "."):
                return None
        elif not kinds <= {int, float, Formatted}:
            return None
        try:
            values = np.array([np.nan if cell == "" else cell for cell in column.cells], dtype=np.float64)
        except (ValueError, OverflowError):
            return None
        return None if np.isinf(values).any() else values

    def rough_numbers(self, column: Column) -> Floats:
        """The numbers as written, in no unit, and NaN for any other cell. No fault is recorded."""
        if (values := self.plain_numbers(column)) is not None:
            return values
        values = np.full(len(column.cells), np.nan)
        for row, cell in enumerate(column.cells):
            with suppress(CellError):
                values[row] = np.nan if is_blank(cell) else self.amount(column, cell).value
        return values

    def amount(self, column: Column, cell: object) -> Amount:
        if isinstance(cell, Unreadable):
            raise CellError("is not a number")
        if column.dimension == "count" and isinstance(cell, str):
            cell = cell.removeprefix("x").removeprefix("×")
        return self.marks.amount(column, cell)

    def scaled(self, column: Column, cell: object, row: int) -> Decimal:
        """A cell of a known column, in that column's base unit."""
        amount = self.amount(column, cell)
        return amount.value * Decimal(repr(cell_factor(self.sheet.source, column, row, amount.suffix)))

    def _convert(self, column: Column, complement: bool) -> Floats:
        factor = unit_factor(column.dimension, column.unit)
        values = self.plain_numbers(column)
        if column.unit.lower() in PERCENT and values is not None:
            self._refuse_fractions_as_percentages(column, values)
        if values is not None and not complement and not column.cell_units:
            # A fraction must be scaled in decimals, to keep its nines.
            is_scalable = column.dimension in ("time", "rate") and not (np.abs(values) > _LARGEST_TO_SCALE).any()
            if factor == 1 or (factor and is_scalable):
                return values * factor
        values = np.full(len(column.cells), np.nan)
        may_be_something_else = not column.is_default and not is_mostly_numbers(column.cells)
        for row, cell in enumerate(column.cells):
            if not is_blank(cell) and not (callable(cell) and column.name.endswith("reliability")):
                try:
                    value = self.scaled(column, cell, row)
                    if not abs(value) < Decimal("1e300"):
                        raise CellError("is too large")
                    values[row] = 1 - value if complement else value
                except CellError as error:
                    remedy = "" if isinstance(error, AmbiguousMarkError | UnitError) else ". Enter a number"
                    if may_be_something_else and remedy:
                        remedy += f', or set the column aside if it means something else (--column {column.name}="")'
                    self.fault(column, row, f"{error}{remedy}.")
        return values

    def _refuse_fractions_as_percentages(self, column: Column, values: Floats) -> None:
        seldom_tiny = column.name in ("reliability", "duty_cycle", "switch", "stage_target")
        if seldom_tiny and (values <= 1).any() and not (values > 1).any():
            row = int(np.flatnonzero(values <= 1)[0])
            remedy = "Write % in the cells, or take it out of the header."
            self.fault(column, row, f"is ambiguous: the header says %, but no value is above 1. {remedy}")
