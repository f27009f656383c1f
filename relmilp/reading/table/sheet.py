"""Reads a file, a DataFrame or inline rows into a Sheet: the records under their headers, without titles or totals."""

import math
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Ints
from relmilp.common.diagnostics import Diagnostic, Remedy
from relmilp.common.errors import InputError
from relmilp.notation.cell_types import OMITTED
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Declared
from relmilp.reading.formats.csv_files import read_delimited
from relmilp.reading.formats.grid import Grid, read_bytes, require_size
from relmilp.reading.formats.unsupported_formats import refuse_unsupported_formats
from relmilp.reading.formats.workbook import Workbook, is_workbook
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.table.header_matching import Schema, find_header
from relmilp.reading.table.header_rows import HeaderFinder
from relmilp.reading.table.rows import RowSorter

_MOST_MARGINS = 100
_START_OF_A_FILE = 8
#: The header of an added column is this, and then what it is read as.
ADDED_HEADER_PREFIX = "the tree's "


#: The workbooks that are open, by their absolute paths.
OpenBooks = dict[Path, Workbook]


@dataclass(frozen=True)
class Fault:
    """An error in some cells of a joined column. It is raised only if the column is used."""

    rows: Flags
    code: str
    message: str
    remedies: tuple[Remedy, ...] = ()


@dataclass(frozen=True)
class Lookup:
    """Records which table, and which of its rows, the cells of a joined column came from."""

    source: str
    #: The header, in this sheet, of the key that found them.
    key: str
    #: For each row, the number of the other table's row. 0 for a cell that is the sheet's own.
    row_numbers: Ints
    faults: tuple[Fault, ...] = ()
    #: Its header in the other table, if it has another here.
    renamed_from: str = ""

    def take(self, rows: Ints) -> "Lookup":
        """Return the lookup for only these rows."""
        faults = tuple(replace(fault, rows=fault.rows[rows]) for fault in self.faults)
        return replace(self, row_numbers=self.row_numbers[rows], faults=faults)

    def padded(self, rows: int) -> "Lookup":
        """Return the lookup with this many rows added at the end, which did not come from the other table."""
        faults = tuple(replace(fault, rows=np.pad(fault.rows, (0, rows))) for fault in self.faults)
        return replace(self, row_numbers=np.pad(self.row_numbers, (0, rows)), faults=faults)


@dataclass(frozen=True)
class Additions:
    """The rows and columns of a sheet that came from an Open-PSA model, and not from the user's table."""

    #: Its last columns, by what they are read as, each with its unit.
    columns: dict[str, str] = field(default_factory=dict)
    #: Its last rows, by number, each with the name of its basic event.
    rows: dict[int, str] = field(default_factory=dict)
    #: The numbers of the rows in which a blank resource is 0.
    bare_rows: frozenset[int] = frozenset()
    #: For entries of [defaults], the numbers of the rows to which they do not apply.
    withheld: dict[str, list[int]] = field(default_factory=dict)
    #: Whether any of the figures was worked out from the problem's mission time.
    use_the_mission: bool = False
    #: The entries of [defaults] that were worked into any of them.
    worked_in: tuple[str, ...] = ()
    #: The numbers of the rows whose probability comes from a life that wears out.
    worn_rows: frozenset[int] = frozenset()

    @property
    def headers(self) -> list[str]:
        """The headers of the added columns, such as "the tree's failure_rate"."""
        return [ADDED_HEADER_PREFIX + name for name in self.columns]


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's records under their headers, before any column is recognised or converted."""

    source: str
    headers: list[str]
    columns: list[Cells]
    row_numbers: Ints
    path: Path | None = None
    #: Its name in its workbook.
    name: str | None = None
    separator: str = ""
    #: Its rows were typed into a problem, as dicts.
    is_inline: bool = False
    #: By header, the columns whose meaning and unit need no recognising.
    declared: Mapping[str, Declared] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    #: The titles and remarks around the table, by row number.
    margins: dict[int, str] = field(default_factory=dict)
    #: For each column that was joined from another table, by its header.
    lookups: dict[str, Lookup] = field(default_factory=dict)
    additions: Additions = field(default_factory=Additions)
    #: The headers by which the user has chosen its rows.
    chosen_by: tuple[str, ...] = ()
    #: The headers that other tables of the problem have too.
    shared_headers: frozenset[str] = frozenset()

    @property
    def title(self) -> str:
        """A short name for messages: the sheet's name in its workbook, or else the file's name without its suffix."""
        return self.name or (self.path.stem if self.path else self.source)

    def source_of(self, header: str) -> str:
        """Return the name of the table that a column came from, which is another table if it was joined."""
        return self.lookups[header].source if header in self.lookups else self.source

    def only(self, header: str, values: Sequence[object]) -> dict[str, list[object]]:
        """Return a value for the key `only` that keeps the rows with these values, in this table alone."""
        return {f"{self.title}: {header}" if header in self.shared_headers else header: list(values)}

    def find(self, header: str, place: str) -> int:
        """Return the index of the column that the user means by `header`. `place` names the key, for an error."""
        return find_header(self.headers, header, place, self.source)

    def without(self, rows: Flags, diagnostics: list[Diagnostic]) -> "Sheet":
        """Return a copy without these rows, and with the `diagnostics` that say why they were dropped."""
        if rows.all():
            reasons = " ".join(item.message for item in diagnostics)
            raise InputError(f"{self.source} has no rows left that are parts. {reasons}", "no-rows")
        kept = np.flatnonzero(~rows)
        columns = [cells.take(kept) for cells in self.columns]
        return replace(
            self,
            columns=columns,
            row_numbers=self.row_numbers[kept],
            diagnostics=self.diagnostics + diagnostics,
            lookups={header: lookup.take(kept) for header, lookup in self.lookups.items()},
        )


def read_sheet(
    source: object, schema: Schema, options: ReadOptions, books: OpenBooks | None = None, name: str = "parts"
) -> Sheet:
    """Read a table's headers and records from a file, a DataFrame or inline rows.

    Args:
        source: the path of a table, a DataFrame, or a list of dicts.
        schema: the columns by which its header is found.
        options: how to read it.
        books: the workbooks that are open already. One that is opened here is added.
        name: what messages call a source that is not a file.
    """
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        finder = HeaderFinder(schema, options)
        grid = _read_grid(path, finder, options, {} if books is None else books)
        return sheet_of(grid, path, finder, options)
    for key in ("header_row", "sheet", "encoding"):
        if getattr(options, key) is not None:
            raise InputError(f"{key} applies only where {name} is a file. Remove it.", "bad-key")
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        sheet = _from_frame(source, schema)
    elif isinstance(source, Sequence) and all(isinstance(row, Mapping) for row in source):
        sheet = _from_rows(source)
    else:
        raise InputError(f"{name} must be the path of a table, a DataFrame, or a list of rows (dicts).", "bad-key")
    if not len(sheet.row_numbers):
        raise InputError(f"{name} has no rows. Add one row for each part.", "no-rows")
    return replace(sheet, source=name)


def open_workbook(path: Path, books: OpenBooks) -> Workbook | None:
    """Return the workbook at `path`, or None for a text file. A newly opened workbook is added to `books`."""
    if path.absolute() not in books and is_workbook(read_bytes(path, _START_OF_A_FILE)):
        books[path.absolute()] = Workbook(read_bytes(path), path)
    return books.get(path.absolute())


def _read_grid(path: Path, finder: HeaderFinder, options: ReadOptions, books: OpenBooks) -> Grid:
    if book := open_workbook(path, books):
        if options.encoding is not None:
            raise InputError(f"{path} is a workbook, which carries its own encoding. Remove encoding.", "bad-key")
        return book.grid(options.sheet, finder.best_score)
    if options.sheet is not None:
        raise InputError(f"{path} is a text file, which has no sheets. Remove sheet.", "bad-key")
    data = read_bytes(path)
    refuse_unsupported_formats(data, path)
    return read_delimited(data, path, options.encoding, finder.best_score)


def sheet_of(grid: Grid, path: Path, finder: HeaderFinder, options: ReadOptions) -> Sheet:
    """Find the header and the records among a file's cells, and return them as a Sheet."""
    header = finder.read(grid)
    named_rows = options.skip_rows.numbers + options.keep_rows.numbers
    records, about_rows = RowSorter(grid, header, finder, named_rows).records()
    if not len(records):
        raise InputError(f"{grid.source} has no rows under its header. Add one row for each part.", "no-rows")
    columns = [(text, cells.take(records)) for text, cells in zip(header.texts, grid.columns, strict=False)]
    columns = [(text, cells) for text, cells in columns if text or cells.filled.any()]
    is_margin = np.any([cells.filled for cells in grid.columns], axis=0)
    is_margin[records] = is_margin[header.rows] = False
    margins = np.flatnonzero(is_margin)[:_MOST_MARGINS].tolist()
    return Sheet(
        source=grid.source,
        headers=[text for text, _ in columns],
        columns=[cells for _, cells in columns],
        row_numbers=grid.row_numbers[records],
        path=path.absolute(),
        name=grid.sheet,
        separator=grid.separator,
        diagnostics=grid.diagnostics + header.diagnostics + about_rows,
        hidden_rows=grid.hidden_rows,
        margins={int(grid.row_numbers[index]): " ".join(map(str, grid.row(index))).strip() for index in margins},
    )


def plain_cell(cell: object) -> object:
    """Return a value from pandas, NumPy or the user as a plain cell: stripped, and "" if it is missing."""
    if isinstance(cell, np.timedelta64 | np.datetime64):
        # item() would give a bare number of nanoseconds.
        return "" if np.isnat(cell) else cell
    if isinstance(cell, np.generic):
        # Through text, so that a float32 0.1 stays 0.1.
        cell = float(str(cell)) if isinstance(cell, np.floating) else cell.item()
    if isinstance(cell, np.ndarray):
        return cell.tolist()
    if cell is None or type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return cell.strip() if isinstance(cell, str) else cell


def _from_rows(rows: Sequence[Mapping[object, object]]) -> Sheet:
    keys = list({key: None for row in rows for key in row})
    require_size("parts", len(rows), len(keys))
    columns = [Cells([plain_cell(row[key]) if key in row else OMITTED for row in rows]) for key in keys]
    return Sheet("parts", [str(key) for key in keys], columns, np.arange(1, len(rows) + 1), is_inline=True)


def _from_frame(frame: Any, schema: Schema) -> Sheet:
    require_size("parts", *frame.shape)
    name = next(iter(schema.with_role("name")), None)
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    elif name and frame.index.inferred_type == "string" and name not in map(schema.name_of, map(str, frame.columns)):
        frame = frame.reset_index(names=name)
    filled = frame.notna().any(axis=1).to_numpy()
    columns = []
    for _, series in frame[filled].items():
        values = series.to_numpy()
        is_missing = series.isna().to_numpy()
        if values.dtype in (np.float64, np.int64):
            columns.append(Cells(values.tolist()).blanked(is_missing))
        else:
            cells = ["" if gap else plain_cell(cell) for cell, gap in zip(values, is_missing, strict=True)]
            columns.append(Cells(cells))
    return Sheet("parts", [str(header) for header in frame.columns], columns, np.flatnonzero(filled) + 1)
