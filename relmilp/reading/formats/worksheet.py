"""The Worksheet, which holds one sheet in the same form for xlsx, xls and ods, and helpers for their XML."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from xml.etree.ElementTree import Element

import numpy as np

from relmilp.notation.cell_types import Unreadable
from relmilp.notation.cells import Cells
from relmilp.notation.number_formats import with_format
from relmilp.reading.formats.grid import Grid, NumberedRow, require_size

#: The most columns that a sheet can have in Excel and in LibreOffice.
MOST_COLUMNS = 16_384
Place = tuple[int, int]  # row and column, from 0


@dataclass(frozen=True)
class Style:
    """The parts of a cell's formatting that can change how it is read."""

    number_format: str = ""
    is_struck: bool = False
    indent: float = 0
    is_raised: bool = False


PLAIN = Style()


@dataclass(eq=False)
class Worksheet:
    """One sheet of a workbook. Only filled rows and columns take memory, so a stray far cell costs nothing."""

    name: str
    is_hidden: bool = False
    columns: dict[int, Cells] = field(default_factory=dict)
    #: For each row that is stored, in order, its index in the columns.
    rows: dict[int, int] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[Place, Place]] = field(default_factory=list)

    def get(self, row: int, column: int) -> object:
        """Return the value at a row and column, counted from 0, or "" for a blank."""
        cells = self.columns.get(column)
        index = self.rows.get(row)
        return "" if cells is None or index is None or index >= len(cells) else cells[index]

    def put(self, row: int, column: int, value: object) -> None:
        """Store a value unchanged at a row and column, counted from 0."""
        if row not in self.rows or column not in self.columns:
            require_size(f'Sheet "{self.name}"', len(self.rows) + 1, len(self.columns) + 1)
        index = self.rows.setdefault(row, len(self.rows))
        values = self._cells(column).values
        values += [""] * (index + 1 - len(values))
        values[index] = value

    def _cells(self, column: int) -> Cells:
        if column not in self.columns:
            self.columns[column] = Cells([])
        return self.columns[column]

    def put_value(self, row: int, column: int, value: object) -> None:
        """Store a value as the spreadsheet shows it: text without its outer spaces, and a number to 15 digits."""
        if isinstance(value, str):
            self._cells(column).note_indent(row + 1, value)
            value = value.strip()
        elif isinstance(value, float):
            value = int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.15g}")
        self.put(row, column, value)

    def add_style(self, row: int, column: int, style: Style, displayed: str = "") -> None:
        """Apply a number format, strike-through and indent to a cell that is already stored."""
        value = self.get(row, column)
        if style.number_format.lower() not in ("", "general", "@") and value != "":
            self.put(row, column, with_format(value, style.number_format, displayed))
        if style.is_struck:
            self._cells(column).struck.add(row + 1)
        if style.indent:
            self._cells(column).indents[row + 1] = style.indent

    def add_runs(self, row: int, column: int, runs: Iterable[tuple[str, Style]]) -> None:
        """Apply the styles of a cell whose text is in several runs.

        A number that is partly struck out or raised becomes unreadable: a struck-out 4 before a 6 is not 46, and a
        footnote's mark is not a digit.
        """
        filled = [(text, style) for text, style in runs if text.strip()]
        text = "".join(text for text, _ in filled)
        if filled and all(style.is_struck for _, style in filled):
            self._cells(column).struck.add(row + 1)
        elif any(style.is_struck or style.is_raised for _, style in filled):
            self._cells(column).struck.discard(row + 1)
            if re.fullmatch(r"[\d.,\s]+", text):
                self.put(row, column, Unreadable(f"{text} (partly struck out or raised)"))

    def fill_merged(self) -> None:
        """Copy each merged cell down its rows. One merged across, and alone in its row, is marked as a remark."""
        for (top, left), (bottom, right) in self.merged:
            if right > left and [column for column in self.columns if self.get(top, column) != ""] == [left]:
                self.put(top, left, f"# {self.get(top, left)}")
            for row in range(top + 1, min(bottom, top + len(self.rows)) + 1):
                if row in self.rows:
                    self.put(row, left, self.get(top, left))

    def numbered_rows(self) -> Iterator[NumberedRow]:
        """Yield the number and the cells of each row that is stored."""
        return ((row + 1, [self.get(row, column) for column in self.columns]) for row in self.rows)

    def as_grid(self, source: str) -> Grid:
        """Return the cells as a Grid, with one blank row for each gap between the stored rows."""
        stored = np.array(sorted(self.rows), np.int64)
        numbers = np.union1d(stored, stored[:-1] + 1)
        blank = len(self.rows)
        order = np.array([self.rows.get(row, blank) for row in numbers.tolist()], np.int64)
        columns = []
        for column, cells in sorted(self.columns.items()):
            cells.is_hidden = column in self.hidden_columns
            padded = np.fromiter([*cells.values, *[""] * (blank + 1 - len(cells))], np.object_)
            columns.append(Cells(padded[order].tolist(), like=cells))
        return Grid(source, columns, numbers + 1, sheet=self.name, hidden_rows={row + 1 for row in self.hidden_rows})


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    """Return an XML name without its namespace, so that Strict and Transitional files read alike."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    """Return an XML element's attributes, by their names without namespaces."""
    return {local(name): value for name, value in element.attrib.items()}


def is_true(flag: str | None) -> bool:
    """Whether an XML attribute's value means true."""
    return flag in ("1", "true")
