"""The user's rows under their headers, from any source, without titles, blanks and totals."""

import math
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from relmilp.errors import InputError
from relmilp.reading.cells import OMITTED, Looks, is_blank
from relmilp.reading.delimited import read_delimited
from relmilp.reading.grid import Grid, read_bytes, require_size
from relmilp.reading.header_rows import read_header
from relmilp.reading.header_search import HeaderSearch
from relmilp.reading.headers import interpret
from relmilp.reading.instructions import Instructions
from relmilp.reading.rows import RowSorter
from relmilp.reading.workbooks.values import is_workbook, read_workbook


@dataclass(frozen=True)
class Sheet:
    source: str
    headers: list[str]
    columns: list[list[object]]
    row_numbers: list[int]
    path: Path | None = None
    separator: str = ""
    inline: bool = False
    notes: list[str] = field(default_factory=list)
    looks: Looks = field(default_factory=Looks)
    #: The titles and remarks round the table, by row number.
    margins: dict[int, str] = field(default_factory=dict)

    def without(self, rows: set[int], *notes: str) -> "Sheet":
        """A copy without the rows at these indices."""
        kept = [row for row in range(len(self.row_numbers)) if row not in rows]
        if not kept:
            raise InputError(f"{self.source} has no rows left that are parts. {' '.join(notes)}")
        return replace(
            self,
            columns=[[cells[row] for row in kept] for cells in self.columns],
            row_numbers=[self.row_numbers[row] for row in kept],
            notes=[*self.notes, *notes],
        )


def read_sheet(parts: object, instructions: Instructions) -> Sheet:
    if isinstance(parts, str | os.PathLike):
        return _from_file(Path(parts), instructions)
    if instructions.header_row is not None:
        raise InputError("header_row applies only where parts is a file. Remove it.")
    if instructions.sheet is not None or instructions.encoding is not None:
        raise InputError("sheet and encoding apply only where parts is a file. Remove them.")
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(parts, pandas.DataFrame):
        return _from_frame(parts)
    if isinstance(parts, Sequence) and all(isinstance(row, Mapping) for row in parts):
        return _from_rows(parts)
    raise InputError("parts must be the path of a table, a DataFrame, or a list of rows (dicts).")


def _read_grid(path: Path, instructions: Instructions, search: HeaderSearch) -> Grid:
    data = read_bytes(path)
    if is_workbook(data):
        if instructions.encoding is not None:
            raise InputError(f"{path} is a workbook, which carries its own encoding. Remove encoding.")
        return read_workbook(data, path, instructions.sheet, search)
    if instructions.sheet is not None:
        raise InputError(f"{path} is a text file, which has no sheets. Remove sheet.")
    return read_delimited(data, path, instructions.encoding, search)


def _from_file(path: Path, instructions: Instructions) -> Sheet:
    search = HeaderSearch.knowing(instructions.mapping.values(), instructions.header_row)
    grid = _read_grid(path, instructions, search)
    header = read_header(grid, search)
    headers = header.texts
    require_size(path, len(grid.rows), len(headers))
    named_rows = instructions.skip_rows.numbers | instructions.keep_rows.numbers
    kept, notes = RowSorter(grid, header, search, named_rows).part_rows()
    if not kept:
        raise InputError(f"{grid.source} has no rows under its header. Add one row for each part.")
    width, rows = len(headers), [grid.rows[i] for i in kept]
    columns = [[row[i] if i < len(row) else "" for row in rows] for i in range(width)]
    filled = [i for i in range(width) if headers[i] or not all(map(is_blank, columns[i]))]
    return Sheet(
        grid.source,
        [headers[i] for i in filled],
        [columns[i] for i in filled],
        [grid.row_numbers[i] for i in kept],
        path.absolute(),
        grid.separator,
        notes=grid.notes + header.notes + notes,
        looks=grid.looks.of_columns(filled),
        margins=_margins(grid, {*range(header.first, header.last + 1), *kept}),
    )


def _margins(grid: Grid, table_rows: set[int]) -> dict[int, str]:
    others = [index for index in range(len(grid.rows)) if index not in table_rows and any(grid.rows[index])]
    return {grid.row_numbers[index]: " ".join(map(str, grid.rows[index])).strip() for index in others[:100]}


def _plain(cell: object) -> object:
    if isinstance(cell, np.timedelta64 | np.datetime64):
        # item() would give a bare number of nanoseconds.
        return "" if np.isnat(cell) else cell
    if isinstance(cell, np.generic):
        # Through text, so that a float32 0.1 stays 0.1.
        cell = float(str(cell)) if isinstance(cell, np.floating) else cell.item()
    if isinstance(cell, np.ndarray):
        return cell.tolist()
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return cell.strip() if isinstance(cell, str) else cell


def _from_rows(rows: Sequence[Mapping[object, object]]) -> Sheet:
    if not rows:
        raise InputError("parts has no rows. Add one row for each part.")
    keys = list({key: None for row in rows for key in row})
    require_size("parts", len(rows), len(keys))
    columns = [[_plain(row[key]) if key in row else OMITTED for row in rows] for key in keys]
    return Sheet("parts", [str(key) for key in keys], columns, list(range(1, len(rows) + 1)), inline=True)


def _from_frame(frame: Any) -> Sheet:
    require_size("parts", *frame.shape)
    has_names = any(interpret(str(header)).name == "part" for header in frame.columns)
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    elif not has_names and frame.index.inferred_type == "string":
        frame = frame.reset_index(names="part")
    filled = frame.notna().any(axis=1).to_numpy()
    if not filled.any():
        raise InputError("parts has no rows. Add one row for each part.")
    columns = []
    for _, series in frame[filled].items():
        values, missing = series.to_numpy(), series.isna().to_numpy()
        if values.dtype in (np.float64, np.int64) and not missing.any():
            columns.append(values.tolist())
        else:
            columns.append(["" if gap else _plain(cell) for cell, gap in zip(values, missing, strict=True)])
    return Sheet("parts", [str(name) for name in frame.columns], columns, (np.flatnonzero(filled) + 1).tolist())
