"""A problem as a problem file: its keys in TOML, with any table that is only in memory written out too."""

import os
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from relmilp.common.errors import InputError
from relmilp.common.files import PROBLEM_FILE_MARK
from relmilp.model.typed import Site
from relmilp.notation.cell_types import OMITTED
from relmilp.notation.headers import split_brackets
from relmilp.output.spreadsheets import SheetColumn, as_text
from relmilp.reading.keys.problem_keys import KEYS
from relmilp.reading.parts.typed_rows import mission_of_the_lives
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.records.sites_schema import site_row
from relmilp.reading.table.sheet import Sheet, plain_cell


class ProblemFile:
    """The text of a problem file that is to lie at `path`, and the `tables` that it needs beside it.

    A table that was read from a file is named by its path. Rows and Parts are written into the text. A DataFrame
    becomes a CSV file, since rows in a problem file are not read quite as a table is.
    """

    def __init__(self, problem: ProblemData, given: Mapping[str, Any], path: Path) -> None:
        self._path = path
        self.tables: dict[Path, list[SheetColumn]] = {}
        keys = {name: value for name, value in given.items() if value is not KEYS[name].default and value is not None}
        keys["name"] = problem.name
        sheet = problem.records.parts_as_read
        if mission_of_the_lives(sheet) is not None:
            text = "A problem file cannot hold a life that is not exponential, Weibull or gamma."
            raise InputError(f"{text} Give that part its reliability over the mission instead.", "unsupported")
        if sheet.declared:
            # A problem file cannot say that a DataFrame came with these.
            keys = problem.records.inferred_keys | keys | {"typed_rows": True}
        if len(sheet.row_numbers):
            keys["parts"] = self._parts(sheet)
        self.text = f"{PROBLEM_FILE_MARK}\n" + tomli_w.dumps(self._plain(keys, ()))

    def _parts(self, sheet: Sheet) -> object:
        if sheet.path:
            return sheet.path
        if not sheet.is_inline:
            cells = (column.values for column in sheet.columns)
            return self._as_a_file("parts", list(map(SheetColumn, sheet.headers, cells)))
        headers = []
        for header in sheet.headers:
            unit = sheet.declared[header].unit if header in sheet.declared else ""
            headers.append(f"{header} ({unit})" if unit and unit != "h" and not split_brackets(header)[1] else header)
        rows = zip(*(column.values for column in sheet.columns), strict=True)
        return [
            {header: cell for header, cell in zip(headers, row, strict=True) if cell is not OMITTED} for row in rows
        ]

    def _as_a_file(self, subject: str, columns: list[SheetColumn]) -> Path:
        if any(callable(cell) for column in columns for cell in column.cells):
            raise _function_error(subject)
        path = self._path.with_name(f"{self._path.stem}-{subject}.csv")
        self.tables[path] = columns
        return path

    def _plain(self, value: Any, place: tuple[str, ...]) -> Any:
        """The value in types that TOML has. `place` is its key, and the keys that it lies under."""
        if hasattr(value, "columns"):
            columns = [SheetColumn(str(name), list(map(plain_cell, cells))) for name, cells in value.items()]
            value = self._as_a_file("-".join(name for name in place if name != "table"), columns)
        if isinstance(value, Site):
            value = site_row(value)
        if isinstance(value, Mapping):
            return {str(key): self._plain(item, (*place, str(key))) for key, item in value.items() if item is not None}
        if isinstance(value, list | tuple | range | np.ndarray):
            is_of_tables = place[-1] == "join"
            return [self._plain(item, (*place, str(i)) if is_of_tables else place) for i, item in enumerate(value, 1)]
        if isinstance(value, os.PathLike) or (isinstance(value, str) and value and _names_a_file(place)):
            return relative_path(Path(value), self._path.parent)
        if callable(value):
            raise _function_error(".".join(place))
        value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
        if isinstance(value, timedelta | np.timedelta64):
            return as_text(value)
        return value if isinstance(value, str | int | float | Decimal | date) else str(value)


def _names_a_file(place: tuple[str, ...]) -> bool:
    """Whether text at this place among the keys is a path."""
    is_of_a_table = place[0] in ("join", "history", "sites") and place[-1] in ("table", "dates") and "on" not in place
    return is_of_a_table or place in (("sites",), ("structure", "open_psa"))


def _function_error(place: str) -> InputError:
    text = f"{place} holds a Python function, which a problem file cannot."
    return InputError(f"{text} Write it as a formula or as a row for each number of units.", "unsupported")


def relative_path(path: Path, folder: Path) -> str:
    """A path as a problem file in this folder names it."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On another Windows drive.
        return path.resolve().as_posix()
