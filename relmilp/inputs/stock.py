"""A design that the user already has, in a column of a table."""

from pathlib import Path
from typing import Any

import numpy as np

from relmilp.errors import InputError
from relmilp.inputs.column_values import whole_numbers
from relmilp.inputs.row_names import displayed_name, name_rows
from relmilp.inputs.statement import Statement
from relmilp.reading.column_names import find_column
from relmilp.reading.headers import identifier
from relmilp.reading.instructions import Instructions
from relmilp.reading.selection import table_of_parts
from relmilp.reading.sheet import Sheet, read_sheet
from relmilp.reading.table import Table

UNITS_HEADER, SPARES_HEADER, STAGE_HEADER = "Recommended units", "Recommended spares", "Recommended for stage"


def read_stock(
    problem: Statement, path: Path | None, units_column: str | None, spares_column: str | None
) -> tuple[dict[str, Any], list[str]]:
    """The design as `evaluate` takes it, and notes on how it was read. With no path, from the parts table itself."""
    if units_column and spares_column:
        raise InputError("Name a column of units or a column of spares, not both.")
    header = units_column or spares_column or UNITS_HEADER
    mapping, decimal = problem.table.instructions.mapping, problem.table.instructions.decimal
    is_parts_table = path is None or path.absolute() == problem.table.sheet.path
    sheet = problem.table.sheet if is_parts_table else read_sheet(path, Instructions(mapping={**mapping, "": header}))
    present = {identifier(text) for text in sheet.headers}
    if header == UNITS_HEADER and identifier(header) not in present:
        raise InputError(
            f'{sheet.source} has no column "{UNITS_HEADER}", so there is no design to evaluate. Give the file that '
            "solve --output wrote, or name a column (--units-column, --spares-column), or the numbers (--units pump=2)."
        )
    header = sheet.headers[find_column(sheet, header, "The design")]
    naming = {
        ours: theirs for ours, theirs in mapping.items() if ours in ("part", "stage") and identifier(theirs) in present
    }
    instructions = Instructions(decimal=decimal, mapping=naming | {"min_units": header})
    table = Table(sheet, instructions) if is_parts_table else table_of_parts(sheet, instructions)
    counts = whole_numbers(table, "min_units", 0, np.nan)
    names = problem.system.parts.names
    listed = names if is_parts_table else name_rows(table)
    stages = _stage_column(table.sheet) or [listed.stages[stage] for stage in listed.stage_of_row]
    has_alternatives = np.array([len(names.rows_of(names.find(stage, sheet.source))) > 1 for stage in stages])
    table.fault_where(np.isnan(counts) & ~has_alternatives, None, f'column "{header}" is blank. Enter a whole number.')
    table.raise_faults()

    design: dict[str, dict[str, float]] = {}
    for stage, part, count, several in zip(stages, listed.parts, counts.tolist(), has_alternatives, strict=True):
        rows = names.rows_of(names.find(stage, sheet.source))
        row = next((row for row in rows if names.is_called(row, part)), rows[0])
        chosen, part = design.setdefault(stage, {}), part if several else names.parts[row]
        # A blank marks an alternative that is not in use. Spares are on top of the units of one part.
        if not np.isnan(count):
            if chosen and (spares_column or chosen.get(part)) and (count or spares_column):
                raise InputError(f'{sheet.source}: column "{header}" has two numbers for stage "{stage}". Keep one.')
            chosen[part] = chosen.get(part, 0) + count + (problem.system.parts.quantity[row] if spares_column else 0)
    return design, [f'The {"spares" if spares_column else "units"} are those in column "{header}" of {sheet.source}.']


def _stage_column(sheet: Sheet) -> list[str]:
    """Where names repeat, this column keeps each row with its stage, even if the file has been sorted."""
    return (
        [displayed_name(cell) for cell in sheet.columns[sheet.headers.index(STAGE_HEADER)]]
        if STAGE_HEADER in sheet.headers
        else []
    )
