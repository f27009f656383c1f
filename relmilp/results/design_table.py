"""The user's own rows, with the recommended units beside them."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from relmilp.inputs.row_names import displayed_name
from relmilp.inputs.stock import SPARES_HEADER, STAGE_HEADER, UNITS_HEADER
from relmilp.reading.cells import Formatted
from relmilp.reading.column import Column
from relmilp.reading.headers import is_label
from relmilp.reading.numbers import CellError, parse_amount
from relmilp.reading.table import Table
from relmilp.results import wording
from relmilp.results.question_lines import question_lines
from relmilp.results.result import Result, problem_of, verified_design

_NUMBER = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?%?")


def _columns(result: Result) -> list[tuple[str, list[object]]]:
    """The recommendation's columns. An alternative that is not chosen is left blank."""
    parts, design = problem_of(result).system.parts, verified_design(result).design
    units: list[object] = [""] * len(parts)
    spares, installed = (
        list(units),
        dict(zip(parts.stage[design.rows].tolist(), parts.quantity[design.rows].tolist(), strict=True)),
    )
    for row, stage, count in zip(
        design.rows.tolist(), parts.stage[design.rows].tolist(), design.counts.tolist(), strict=True
    ):
        # In a mix the first parts supply the units that must work, so that the column sums to the stage's spares.
        units[row], spares[row] = count, max(count - installed[stage], 0)
        installed[stage] = max(installed[stage] - count, 0)
    columns = [(UNITS_HEADER, units), (SPARES_HEADER, spares)]
    stages: list[object] = [parts.names.stages[stage] for stage in parts.stage]
    renamed = parts.names.repeated or parts.names.plain or any(name.startswith("row ") for name in parts.names.stages)
    return [*columns, (STAGE_HEADER, stages)] if renamed else columns


def _own_columns(result: Result) -> tuple[Table, list[Column]]:
    """With the cells as the user wrote them, and names as they were displayed."""
    table = problem_of(result).table
    columns = [
        replace(column, cells=[_as_name_if_formatted(cell) for cell in cells] if _holds_names(column) else cells)
        for column, cells in zip(table.columns, table.sheet.columns, strict=True)
        if column.header not in (UNITS_HEADER, SPARES_HEADER, STAGE_HEADER)
    ]
    return table, columns


def _holds_names(column: Column) -> bool:
    return column.dimension == "text" or (not column.units_of and is_label(column.name))


def _as_name_if_formatted(cell: object) -> object:
    return displayed_name(cell) if isinstance(cell, Formatted) else cell


def _with_shown_units(column: Column) -> list[object]:
    """Text has no formats, so a unit that was in one goes after the number."""
    if column.dimension == "resource" or not column.cell_units:
        return column.cells
    return [
        f"{cell} {unit}" if isinstance(cell, Formatted) and unit and unit == cell.unit else cell
        for cell, unit in zip(column.cells, column.cell_units, strict=True)
    ]


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta | np.timedelta64):
        return f"{parse_amount(cell, None).value.normalize():f} h"
    if isinstance(cell, list | tuple):
        return " ".join(map(str, cell))
    return "(a Python function)" if callable(cell) else str(cell)


def write_csv(result: Result, path: Path) -> None:
    def guarded(cell: object) -> str:
        """A spreadsheet would run a name that starts with = as a formula."""
        text = _as_text(cell)
        return f"'{text}" if text.lstrip("'").startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text) else text

    table, own = _own_columns(result)
    columns = [*((column.header, _with_shown_units(column)) for column in own), *_columns(result)]
    # The mark at the start tells Excel that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=";" if table.sheet.separator == ";" else ",")
        writer.writerows(zip(*(map(guarded, [header, *cells]) for header, cells in columns), strict=True))


def write_xlsx(result: Result, path: Path) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)

    def cell_for(page: Any, value: object, bold: bool) -> object:
        if type(value) in (int, float) or value == "":
            return None if value == "" else value
        if isinstance(value, Formatted):
            cell = WriteOnlyCell(page, float(value))
            cell.number_format = value.code
            return cell
        cell = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub(" ", _as_text(value)))
        cell.data_type = "s"  # Never a formula, whatever it starts with.
        if bold:
            cell.font = Font(bold=True)
        return cell

    def add_sheet(title: str, rows: Sequence[Sequence[object]], has_header: bool) -> None:
        page = book.create_sheet(title)
        for index in range(max(map(len, rows[:200]))):
            longest = max(len(str(row[index])) for row in rows[:200] if index < len(row))
            page.column_dimensions[get_column_letter(index + 1)].width = min(longest + 2, 45)
        page.freeze_panes = "A2" if has_header else None
        for number, row in enumerate(rows):
            page.append([cell_for(page, value, has_header and not number) for value in row])

    table, own = _own_columns(result)
    used = {reading["header"] for reading in problem_of(result).columns if reading["column"]}
    columns = [*((c.header, _as_numbers(table, c) if c.header in used else c.cells) for c in own), *_columns(result)]
    add_sheet("Design", list(zip(*([header, *cells] for header, cells in columns), strict=True)), has_header=True)
    summary = result.to_dict()
    sections: list[Sequence[Sequence[object]]] = [
        [[text] for text in summary["warnings"]],
        question_lines(summary["question"]),
        wording.headline(summary),
        wording.resource_table(summary),
        [[note] for note in wording.other_notes(summary)],
    ]
    add_sheet("Summary", [row for section in sections if section for row in (*section, ())], has_header=False)
    book.save(path)


def _as_numbers(table: Table, column: Column) -> list[object]:
    """Numbers that came as text become numbers, unless a spreadsheet's 15 digits would change them."""
    cells = list(column.cells)
    for row, cell in enumerate(cells) if column.dimension not in ("text", "list") else ():
        with suppress(CellError):
            amount = table.amount(column, cell)
            if isinstance(cell, str) and not amount.suffix and len(amount.value.as_tuple().digits) <= 15:
                cells[row] = float(amount.value)
    return cells
