"""The design table that `--output` writes: the user's own rows, with the recommended units beside them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress, takewhile
from pathlib import Path

import numpy as np

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.site_stock import Transfer
from relmilp.analysis.stage_rows import is_itemised, use_of_rows, whole_lots_due
from relmilp.common.arrays import none_for_nan
from relmilp.common.formatting import is_money
from relmilp.model.resource import Resource
from relmilp.notation.cell_types import Formatted, FormattedDate
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import identifier, is_label
from relmilp.notation.names import displayed_name
from relmilp.notation.numbers import CellError
from relmilp.output.spreadsheets import SheetColumn, write_csv
from relmilp.output.stage_columns import COUNTS, DUE_NOW, UNITS_TO_READ_BACK, View, count_columns, demand_columns
from relmilp.reading.design.from_a_column import (
    AT_SITE_HEADER,
    DEMAND_HEADER,
    SPARES_HEADER,
    STAGE_HEADER,
    TOTAL_HEADER,
    UNITS_HEADER,
)
from relmilp.reading.input_summary import part_number_column
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.table.table import Table

_OUR_HEADERS = (*(count.workbook_header for count in COUNTS if View.WORKBOOK in count.views), STAGE_HEADER)
_DIGITS_OF_A_CELL = 15


def write_design_csv(conclusion: Conclusion, path: Path) -> None:
    """Write the user's rows and the recommended units as a CSV file."""
    table, users_columns = _users_columns(conclusion)
    # A hidden column that names the rows is the only way to tell them apart.
    columns = [
        SheetColumn(
            column.header,
            _with_shown_units(column),
            is_hidden=column.cells.is_hidden and not _names_the_rows(table, column),
        )
        for column in users_columns
    ]
    columns = _with_the_recommendation(conclusion, columns, with_totals=False)
    write_csv(path, columns, table.sheet.separator, table.marks.of_the_table())


def design_columns(conclusion: Conclusion) -> list[SheetColumn]:
    """The user's rows, the recommended units and their totals, for a workbook."""
    problem = conclusion.problem
    table, users_columns = _users_columns(conclusion)
    used = {reading.header for reading in problem.columns if reading.column}
    # A hidden column that the answer rests on stays hidden, so that the file can serve as the parts table too.
    columns = [
        SheetColumn(
            column.header,
            _as_numbers(table, column) if column.header in used else column.cells.values,
            is_hidden=column.cells.is_hidden,
        )
        for column in users_columns
        if column.header in used or not column.cells.is_hidden
    ]
    return _with_the_recommendation(conclusion, columns, with_totals=True)


def _names_the_rows(table: Table, column: Column) -> bool:
    return column.spec is not None and column.name in table.schema.with_role("name")


def _with_the_recommendation(
    conclusion: Conclusion, columns: list[SheetColumn], with_totals: bool
) -> list[SheetColumn]:
    """The user's columns and then relmilp's. One of theirs with the same header as one of ours gets "(yours)"."""
    added = _recommendation(conclusion, with_totals)
    taken = {identifier(column.header) for column in added}
    of_the_user = [
        replace(column, header=f"{column.header} (yours)") if identifier(column.header) in taken else column
        for column in columns
    ]
    return _without_open_psa_rows(conclusion, [*of_the_user, *added])


def _without_open_psa_rows(conclusion: Conclusion, columns: list[SheetColumn]) -> list[SheetColumn]:
    """The columns without the figures and the unchanged events that came from an Open-PSA model.

    That way the file can serve as the parts table too.
    """
    problem = conclusion.problem
    table = problem.table
    additions = table.sheet.additions
    parts = problem.system.parts
    units = conclusion.placed.design.stage_units(parts)[parts.stage[problem.part_of_row]]
    is_kept = ~(table.is_bare & np.isin(table.sheet.row_numbers, list(additions.rows)) & (units == 1))
    kept = [column for column in columns if column.header not in additions.headers]
    if is_kept.all() or not is_kept.any():
        return kept
    return [replace(column, cells=list(compress(column.cells, is_kept))) for column in kept]


def _purchase_columns(problem: ProblemData, transfers: list[Transfer]) -> Iterator[SheetColumn]:
    """Each transfer's part number, and what a purchase uses of each resource in the question."""
    names = problem.system.parts.names
    row_of = {(names.stages[stage], names.parts[row]): row for row, stage in enumerate(names.stage_of_row)}
    rows = np.array([row_of[transfer.stage, transfer.part] for transfer in transfers], np.int64)
    if numbers := part_number_column(problem.table):
        first_listed = np.unique(problem.part_of_row, return_index=True)[1]
        yield SheetColumn(numbers.header, [numbers.cells[listed] for listed in first_listed[rows]])
    bought = np.array([0 if transfer.source else transfer.units for transfer in transfers])
    for name in problem.question.resources:
        resource = problem.system.resources[name]
        if resource.adds_up and not (resource.curves or resource.is_constraint):
            amounts = resource.in_user_units(resource.rate[rows] * bought)
            yield SheetColumn(f"{name} to buy", amounts.tolist())


def write_transfers_csv(conclusion: Conclusion, path: Path) -> None:
    """Write what a restocking plan buys and moves, as a CSV file."""
    table = conclusion.problem.table
    transfers = conclusion.transfers
    columns = [
        SheetColumn("Action", ["move" if transfer.source else "buy" for transfer in transfers]),
        SheetColumn("Stage", [transfer.stage for transfer in transfers]),
        SheetColumn("Part", [transfer.part for transfer in transfers]),
        SheetColumn("Units", [transfer.units for transfer in transfers]),
        SheetColumn("From", [transfer.source or "" for transfer in transfers]),
        SheetColumn("To", [transfer.destination for transfer in transfers]),
        *_purchase_columns(conclusion.problem, transfers),
    ]
    write_csv(path, columns, table.sheet.separator, table.marks.of_the_table())


def _recommendation(conclusion: Conclusion, with_totals: bool) -> list[SheetColumn]:
    """The columns that relmilp adds. An alternative that is not chosen is blank, as is a pool after its first row."""
    problem = conclusion.problem
    system = problem.system
    parts = system.parts
    design = conclusion.placed.design
    listed_rows = np.unique(problem.part_of_row, return_index=True)[1][design.rows].tolist()
    totalled = [
        resource
        for name, resource in system.resources.items()
        if with_totals and is_itemised(resource) and conclusion.placed.totals[name] is not None
    ]

    def column(header: str, values: Sequence[object], is_summed: bool, number_format: str = "General") -> SheetColumn:
        of_row = {row: value for row, value in zip(listed_rows, values, strict=True) if value is not None}
        cells = [of_row.get(row, "") for row in range(problem.table.size)]
        return SheetColumn(header, cells, is_summed, number_format, is_marked=True)

    counts = count_columns(problem, View.WORKBOOK)
    if parts.fleet > 1 or problem.history or problem.has_lots:
        # For a fleet or a store this figure is of no use to a reader, so it comes last.
        counts.sort(key=lambda count: count is UNITS_TO_READ_BACK)
    columns = []
    for count in counts:
        columns.append(column(count.workbook_header, count.of_rows(parts, design), count.adds_up(parts)))
        if count is DUE_NOW:
            for resource in (resource for resource in totalled if resource.header and not resource.curves):
                amounts = resource.in_user_units(resource.rate)[design.rows] * whole_lots_due(parts, design)
                header = f"{TOTAL_HEADER}{resource.header}, order now"
                columns.append(column(header, amounts.tolist(), True, _format_of(problem, resource)))
    for resource in totalled:
        amounts = use_of_rows(system, design, resource.name)
        header = TOTAL_HEADER + (resource.header or resource.name)
        columns.append(column(header, amounts.tolist(), True, _format_of(problem, resource)))
    for header, figures in demand_columns(problem).items():
        columns.append(
            column(DEMAND_HEADER + header.lower(), figures[parts.stage[design.rows]].round(3).tolist(), False)
        )

    names = parts.names
    if problem.keys.pool or names.repeated or names.plain or any(name.startswith("row ") for name in names.stages):
        stages = [names.stages[stage] for stage in parts.stage[problem.part_of_row]]
        columns.append(SheetColumn(STAGE_HEADER, stages, is_marked=True))
    return columns


def _format_of(problem: ProblemData, resource: Resource) -> str:
    """The number format of the user's own column for this resource, or else a plain one."""
    cells = (
        cell for column in problem.table.columns if column.header == resource.header for cell in column.cells.values
    )
    plain = "#,##0.00" if is_money(resource.unit) else "General"
    return next((cell.code for cell in cells if isinstance(cell, Formatted)), plain)


def _users_columns(conclusion: Conclusion) -> tuple[Table, list[Column]]:
    """The parts table and its columns, with the cells as the user wrote them and the names as they were displayed."""
    table = conclusion.problem.table
    stale = _earlier_recommendation(table.sheet.headers)
    columns = [
        replace(column, cells=_as_names(cells) if _holds_names(column) else cells)
        for index, (column, cells) in enumerate(zip(table.columns, table.sheet.columns, strict=True))
        if index not in stale
    ]
    return table, columns


def _earlier_recommendation(headers: list[str]) -> range:
    """Where the table has the columns that an earlier run added. They are replaced."""
    if not {UNITS_HEADER, SPARES_HEADER} <= set(headers):
        return range(0)
    first = min(headers.index(UNITS_HEADER), headers.index(SPARES_HEADER))
    run = list(takewhile(_is_our_header, headers[first:]))
    return range(first, first + len(run)) if {UNITS_HEADER, SPARES_HEADER} <= set(run) else range(0)


def _is_our_header(header: str) -> bool:
    return header in _OUR_HEADERS or header.startswith((TOTAL_HEADER, AT_SITE_HEADER, DEMAND_HEADER))


def _holds_names(column: Column) -> bool:
    return column.kind == "text" or (not column.units_of and is_label(column.name))


def _as_names(cells: Cells) -> Cells:
    shown = [displayed_name(cell) if isinstance(cell, Formatted | FormattedDate) else cell for cell in cells.values]
    return Cells(shown, like=cells)


def _with_shown_units(column: Column) -> list[object]:
    """The column's cells for a CSV file, where a unit that was in a number's format goes after the number."""
    if column.kind == "resource" or not column.cell_units:
        return column.cells.values
    return [
        f"{cell} {unit}" if isinstance(cell, Formatted) and unit and unit == cell.unit else cell
        for cell, unit in zip(column.cells.values, column.cell_units, strict=True)
    ]


def _as_numbers(table: Table, column: Column) -> list[object]:
    """The column's cells, with numbers that came as text turned into numbers, unless 15 digits would change them."""
    cells = list(column.cells.values)
    if column.kind in ("text", "list"):
        return cells
    is_short_text = column.cells.types == {str} and column.cells.longest <= _DIGITS_OF_A_CELL
    if is_short_text and (numbers := table.plain_numbers(column)) is not None:
        return list(none_for_nan(numbers))
    for row, cell in enumerate(cells):
        with suppress(CellError):
            amount = table.amount(column, cell)
            if isinstance(cell, str) and not amount.suffix and len(amount.value.as_tuple().digits) <= _DIGITS_OF_A_CELL:
                cells[row] = float(amount.value)
    return cells
