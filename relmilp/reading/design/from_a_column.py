"""Reading a design to evaluate from a table's column of units or spares, and the headers that relmilp writes."""

from pathlib import Path
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.diagnostics import Diagnostic, caution, key_text, note
from relmilp.common.errors import InputError, listing
from relmilp.notation.column_spec import ColumnSpec
from relmilp.notation.headers import identifier
from relmilp.notation.names import displayed_names
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import PARTS
from relmilp.reading.parts.names import name_rows
from relmilp.reading.parts.pools import repeats, stock_of_pools
from relmilp.reading.parts.row_selection import as_parts_table, idle_columns, table_of_parts
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.table.header_matching import Matcher, Schema
from relmilp.reading.table.sheet import Sheet, read_sheet
from relmilp.reading.table.table import Table

UNITS_HEADER = "Recommended units"
SPARES_HEADER = "Recommended spares"
STAGE_HEADER = "Recommended for stage"
SCHEDULED_HEADER = "Recommended scheduled"
REORDER_HEADER = "Recommended reorder point"
ORDER_NOW_HEADER = "Recommended order now"
TO_BUY_HEADER = "Recommended to buy"
#: The start of a header that ends with the name of a figure of the estimated demand.
DEMAND_HEADER = "Recommended for demand: "
#: The start of a header that ends with a site's name.
AT_SITE_HEADER = "Recommended at "
#: The start of a header that ends with a resource's own header.
TOTAL_HEADER = "Recommended total: "


_COUNT = ColumnSpec("the_design", "count", "a row's units or spares")
_DESIGNS = Schema([*PARTS.specs.values(), _COUNT])


def _design_table(problem: ProblemData, path: Path | None, header: str) -> Table:
    """The table in which this header is read as the design's numbers. With no path, the parts table."""
    mapping = problem.keys.columns
    sheet = problem.table.sheet
    if path:
        sheet = read_sheet(path, PARTS, ProblemKeys.read({"columns": {**mapping, _COUNT.name: header}}))
    present = {identifier(text) for text in sheet.headers}
    if header == UNITS_HEADER and identifier(header) not in present:
        raise InputError(
            f'{sheet.source} has no column "{UNITS_HEADER}", so there is no design to evaluate. Give the file that '
            f"relmilp wrote, the numbers, or a column: {key_text(units_column='HEADER')} or "
            f"{key_text(spares_column='HEADER')}.",
            "bad-design",
        )
    columns = {name: mapping[name] for name in ("part", "stage") if identifier(mapping.get(name, "")) in present - {""}}
    columns[_COUNT.name] = sheet.headers[sheet.find(header, "The design")]
    keys = ProblemKeys.read({"decimal": problem.keys.decimal, "columns": columns})
    matcher = Matcher(_DESIGNS, idle_columns(keys))
    return table_of_parts(sheet, keys, matcher) if path else as_parts_table(sheet, keys, matcher)


def read_design_column(
    problem: ProblemData, path: Path | None, units_column: str | None, spares_column: str | None
) -> tuple[dict[str, Any], list[Diagnostic]]:
    """Read a design from a column, as the dict that `evaluate` takes, with notes on how it was read.

    With no path, the column is in the parts table itself.
    """
    if units_column and spares_column:
        raise InputError("Name a column of units or a column of spares, not both.", "bad-design")
    is_parts_table = path is None or path.absolute() == problem.table.sheet.path
    has_own_design = identifier(UNITS_HEADER) in map(identifier, problem.table.sheet.headers)
    if is_parts_table and not (units_column or spares_column or has_own_design):
        spares_column = problem.facts.stock_header
    table = _design_table(problem, None if is_parts_table else path, units_column or spares_column or UNITS_HEADER)
    sheet = table.sheet
    header = table.named(_COUNT.name)[0].header
    counts = table.values(_COUNT.name).copy()
    parts = problem.system.parts
    stages, part_names = _stages_and_parts(problem, table, is_parts_table)
    indices = np.array([parts.names.find(stage, sheet.source) for stage in stages])
    has_alternatives = np.bincount(parts.stage)[indices] > 1
    is_pooled = np.bincount(parts.stage[problem.part_of_row])[indices] > np.bincount(parts.stage)[indices]
    notes_before = len(table.diagnostics)
    if is_parts_table and spares_column and header == problem.facts.stock_header:
        # As the problem read it: once for each pool, and with what is on order.
        owned = parts.stock[problem.part_of_row]
        counts = np.where(np.isnan(counts) & (owned == 0), np.nan, owned)
    elif is_pooled.any():
        counts = _one_count_for_each_pool(table, counts, np.where(is_pooled, indices, -1), stages)
    is_first = ~is_pooled | ~repeats(indices)
    # A row that was added for an event of a model is not in the user's file, so it has no figure.
    is_first &= ~np.isin(sheet.row_numbers, list(sheet.additions.rows))
    is_blank = np.isnan(counts) & ~has_alternatives & is_first
    if spares_column:
        counts[is_blank] = 0
    else:
        table.refuse("missing-value", is_blank, None, f'column "{header}" is blank. Enter a whole number.')
    table.raise_errors()

    design: dict[str, dict[str, float]] = {}
    for listed in np.flatnonzero(is_first).tolist():
        stage = stages[listed]
        part = part_names[listed]
        count = float(counts[listed])
        rows = parts.names.rows_of(indices[listed])
        row = next((row for row in rows if parts.names.is_called(row, part)), rows[0])
        chosen = design.setdefault(stage, {})
        part = part if has_alternatives[listed] else parts.names.parts[row]
        # A blank marks an alternative that is not in use. Spares are on top of the units of one part.
        if not np.isnan(count):
            if chosen and (spares_column or chosen.get(part)) and (count or spares_column):
                raise InputError(
                    f'{sheet.source}: column "{header}" has two numbers for stage "{stage}". Keep one.', "bad-design"
                )
            if spares_column:
                # Scheduled replacements come out of the stock, and on top of any other column of spares.
                scheduled = parts.scheduled[row] if header == problem.facts.stock_header else 0
                count = parts.quantity[row] + max(count - scheduled, 0)
            chosen[part] = chosen.get(part, 0) + count
    source = f'The {"spares" if spares_column else "units"} are those in column "{header}" of {sheet.source}.'
    notes = [note("design-read", source, column=header), *table.diagnostics[notes_before:]]
    if spares_column and parts.scheduled.any():
        notes.append(_about_scheduled(problem, header))
    if is_blank.any():
        text = f"Blank, and taken as no spares: {listing(stages[row] for row in np.flatnonzero(is_blank))}."
        notes.append(note("design-read", text, column=header, rows=table.numbers_of(is_blank)))
    return design, notes


def _about_scheduled(problem: ProblemData, header: str) -> Diagnostic:
    parts = problem.system.parts
    if header != problem.facts.stock_header:
        text = f'Scheduled replacements are taken to be carried on top of "{header}".'
        return note("design-read", f"{text} To take them out of that column, give {key_text(stock=header)}.")
    if short := [parts.names.stages[stage] for stage in np.unique(parts.stage[parts.scheduled > parts.stock])]:
        text = f"the stock of {listing(short)} does not cover the scheduled replacements."
        return caution(
            "stock-short-of-scheduled", f"{text} The reliability holds only once the rest are bought, as to_buy shows."
        )
    return note("design-read", "Scheduled replacements come out of the stock, and the rest of it is the spares.")


def _stages_and_parts(problem: ProblemData, table: Table, is_parts_table: bool) -> tuple[list[str], list[str]]:
    """The names of each row's stage and part."""
    names = problem.system.parts.names if is_parts_table else name_rows(table, {})
    rows = problem.part_of_row if is_parts_table else range(table.size)
    stages = _stage_column(table.sheet) or [names.stages[names.stage_of_row[row]] for row in rows]
    pool = problem.facts.pool_header
    if not is_parts_table and STAGE_HEADER not in table.sheet.headers and pool in table.sheet.headers:
        keys = displayed_names(table.headed(pool, "pool").cells)
        known = problem.system.parts.names.index
        stages = [key if key in known else stage for key, stage in zip(keys, stages, strict=True)]
    return stages, [names.parts[row] for row in rows]


def _one_count_for_each_pool(table: Table, counts: Floats, pool_of_row: Ints, stages: list[str]) -> Floats:
    """For each row, the count of its whole pool.

    `pool_of_row` is -1 for a row in none. An all-blank pool stays blank.
    """
    first_of_pool: dict[int, int] = {}
    first = np.array([row if pool < 0 else first_of_pool.setdefault(pool, row) for row, pool in enumerate(pool_of_row)])
    totals = stock_of_pools(table, table.named(_COUNT.name)[0], np.nan_to_num(counts), first, stages)
    return np.where(np.bincount(first, ~np.isnan(counts))[first] > 0, totals, np.nan)


def _stage_column(sheet: Sheet) -> list[str]:
    """Each row's stage from relmilp's own column, if any. It identifies rows with repeated names even after sorting."""
    return displayed_names(sheet.columns[sheet.headers.index(STAGE_HEADER)]) if STAGE_HEADER in sheet.headers else []
