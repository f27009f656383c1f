"""The user's own rows, with the recommended units beside them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress, takewhile
from pathlib import Path

import numpy as np

from relmilp.analysis.conclusion import Result, problem_of, summary_of, verified_design
from relmilp.analysis.restocking import Transfer
from relmilp.analysis.stage_rows import reorder_points, units_to_buy, use_of_rows
from relmilp.common.arrays import none_for_nan
from relmilp.common.figures import is_money
from relmilp.model.names import displayed_name
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource
from relmilp.model.stages.stocked import order_quantities
from relmilp.model.system import Design
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import identifier, is_label
from relmilp.notation.numbers import CellError
from relmilp.notation.values import Formatted, FormattedDate
from relmilp.output import headline as wording
from relmilp.output.labels import is_itemised, labels_of
from relmilp.output.question_lines import question_lines
from relmilp.output.spreadsheets import Sections, SheetColumn, write_csv, write_workbook
from relmilp.reading.as_understood import part_number_column
from relmilp.reading.design.from_a_column import (
    AT_SITE_HEADER,
    ORDER_NOW_HEADER,
    REORDER_HEADER,
    SCHEDULED_HEADER,
    SPARES_HEADER,
    STAGE_HEADER,
    TO_BUY_HEADER,
    TOTAL_HEADER,
    UNITS_HEADER,
)
from relmilp.reading.problem import ProblemData
from relmilp.reading.table.table import Table

_OUR_HEADERS = (
    UNITS_HEADER,
    SPARES_HEADER,
    SCHEDULED_HEADER,
    REORDER_HEADER,
    ORDER_NOW_HEADER,
    TO_BUY_HEADER,
    STAGE_HEADER,
)
_DIGITS_OF_A_CELL = 15


def write_design_csv(result: Result, path: Path) -> None:
    table, own = _own_columns(result)
    # A hidden column that names the rows is the only way to tell them apart.
    columns = [
        SheetColumn(c.header, _with_shown_units(c), is_hidden=c.cells.is_hidden and not _names_the_rows(table, c))
        for c in own
    ]
    columns = _with_the_recommendation(result, columns, with_totals=False)
    write_csv(path, columns, table.sheet.separator, table.marks.of_the_table())


def write_design_workbook(result: Result, path: Path) -> None:
    problem = problem_of(result)
    summary = summary_of(result)
    table, own = _own_columns(result)
    used = {reading.header for reading in problem.columns if reading.column}
    labels = labels_of(problem)
    # A hidden column that the answer rests on stays hidden, so that the file can serve as the parts table too.
    columns = [
        SheetColumn(
            c.header, _as_numbers(table, c) if c.header in used else c.cells.values, is_hidden=c.cells.is_hidden
        )
        for c in own
        if c.header in used or not c.cells.is_hidden
    ]
    sections: Sections = [
        [[text] for text in summary.warnings],
        question_lines(summary.question),
        wording.headline(summary, labels),
        wording.resource_table(summary, labels) if summary.summed else [],
        wording.site_table(summary) if summary.sites else [],
        [[note] for note in wording.other_notes(summary)],
    ]
    columns = _with_the_recommendation(result, columns, with_totals=True)
    write_workbook(path, "Design", columns, sections)


def _names_the_rows(table: Table, column: Column) -> bool:
    return column.spec is not None and column.name in table.schema.with_role("name")


def _with_the_recommendation(result: Result, columns: list[SheetColumn], with_totals: bool) -> list[SheetColumn]:
    """A column of the user's that is headed like one of relmilp's is kept, under a header that tells them apart."""
    added = _recommendation(result, with_totals)
    taken = {identifier(column.header) for column in added}
    of_the_user = [replace(c, header=f"{c.header} (yours)") if identifier(c.header) in taken else c for c in columns]
    return _without_additions(result, [*of_the_user, *added])


def _without_additions(result: Result, columns: list[SheetColumn]) -> list[SheetColumn]:
    """Without a model's figures, and its events that stay as they are. So the file can serve as the parts table too."""
    problem = problem_of(result)
    table = problem.table
    additions = table.sheet.additions
    parts = problem.system.parts
    units = verified_design(result).design.stage_units(parts)[parts.stage[problem.part_of_row]]
    is_kept = ~(table.is_bare & np.isin(table.sheet.row_numbers, list(additions.rows)) & (units == 1))
    kept = [column for column in columns if column.header not in additions.headers]
    if is_kept.all() or not is_kept.any():
        return kept
    return [replace(column, cells=list(compress(column.cells, is_kept))) for column in kept]


def _for_the_buyer(problem: ProblemData, transfers: list[Transfer]) -> Iterator[SheetColumn]:
    """Each transfer's part number, and what a purchase uses of each resource in the question."""
    names = problem.system.parts.names
    row_of = {(names.stages[stage], names.parts[row]): row for row, stage in enumerate(names.stage_of_row)}
    rows = np.array([row_of[own.stage, own.part] for own in transfers], np.int64)
    if numbers := part_number_column(problem.table):
        first_listed = np.unique(problem.part_of_row, return_index=True)[1]
        yield SheetColumn(numbers.header, [numbers.cells[listed] for listed in first_listed[rows]])
    bought = np.array([0 if own.source else own.units for own in transfers])
    for name in problem.question.resources:
        resource = problem.system.resources[name]
        if resource.adds_up and not (resource.curves or resource.is_constraint):
            amounts = resource.in_user_units(resource.rate[rows] * bought)
            yield SheetColumn(f"{name} to buy", amounts.tolist(), is_summed=bool(transfers))


def write_transfers(result: Result, path: Path) -> None:
    """What a result's plan buys and moves, as a CSV file or a workbook."""
    table = problem_of(result).table
    summary = summary_of(result)
    transfers = summary.plan.transfers if summary.plan else []
    columns = [
        SheetColumn("Action", ["move" if own.source else "buy" for own in transfers]),
        SheetColumn("Stage", [own.stage for own in transfers]),
        SheetColumn("Part", [own.part for own in transfers]),
        SheetColumn("Units", [own.units for own in transfers], is_summed=bool(transfers)),
        SheetColumn("From", [own.source or "" for own in transfers]),
        SheetColumn("To", [own.destination for own in transfers]),
        *_for_the_buyer(problem_of(result), transfers),
    ]
    if path.suffix.lower() == ".csv":
        write_csv(path, columns, table.sheet.separator, table.marks.of_the_table())
    else:
        sections: Sections = [
            [[text] for text in summary.warnings],
            wording.headline(summary),
            wording.site_table(summary),
        ]
        write_workbook(path, "To buy and to move", columns, sections)


def _recommendation(result: Result, with_totals: bool) -> list[SheetColumn]:
    """An alternative that is not chosen is left blank, and so is every row of a pool but its first."""
    problem = problem_of(result)
    verified = verified_design(result)
    system = problem.system
    parts = problem.system.parts
    design = verified.design
    listed_rows = np.unique(problem.part_of_row, return_index=True)[1][design.rows].tolist()

    def column(header: str, values: Sequence[object], is_summed: bool, number_format: str = "General") -> SheetColumn:
        of_row = dict(zip(listed_rows, values, strict=True))
        cells = [of_row.get(row, "") for row in range(problem.table.size)]
        return SheetColumn(header, cells, is_summed, number_format, is_marked=True)

    # Figures for one system do not add to those for a fleet.
    is_summed = bool(parts.copies.max() == 1)
    units = column(UNITS_HEADER, design.counts.tolist(), False)
    columns = [column(SPARES_HEADER, _spares(parts, design), is_summed)]
    if parts.sites and design.placement is not None:
        at_sites = zip(parts.sites.names, design.placement.T.tolist(), strict=True)
        columns += [column(AT_SITE_HEADER + site, spares, True) for site, spares in at_sites]
    if parts.scheduled.any():
        scheduled = parts.scheduled[design.rows] * (design.counts > 0)
        columns.append(column(SCHEDULED_HEADER, scheduled.tolist(), is_summed))
    if problem.has_lots:
        points = reorder_points(parts, design.rows, design.counts)
        columns.append(column(REORDER_HEADER, ["" if point is None else point for point in points], False))
        due = whole_lots_due(parts, design, points)
        columns.append(column(ORDER_NOW_HEADER, due, True))
        for own in system.resources.values() if with_totals else ():
            if is_itemised(own) and own.header and not own.curves and verified.totals[own.name] is not None:
                amounts = (own.in_user_units(own.rate)[design.rows] * due).tolist()
                header = f"{TOTAL_HEADER}{own.header}, order now"
                columns.append(column(header, amounts, True, _format_of(problem, own)))
    if problem.buys_other_than_spares:
        columns.append(column(TO_BUY_HEADER, units_to_buy(parts, design).tolist(), True))
    # For a fleet or a store, the units are one system's and all the spares. They serve `evaluate`, and no reader.
    is_a_store = parts.fleet > 1 or problem.history or problem.has_lots
    columns = [*columns, units] if is_a_store else [units, *columns]
    for name, resource in system.resources.items() if with_totals else ():
        if is_itemised(resource) and verified.totals[name] is not None:
            amounts = use_of_rows(system, design, name).tolist()
            columns.append(
                column(TOTAL_HEADER + (resource.header or name), amounts, True, _format_of(problem, resource))
            )
    names = parts.names
    is_pooled = bool(problem.keys.pool)
    if is_pooled or names.repeated or names.plain or any(name.startswith("row ") for name in names.stages):
        stages = [names.stages[stage] for stage in parts.stage[problem.part_of_row]]
        columns.append(SheetColumn(STAGE_HEADER, stages, is_marked=True))
    return columns


def _spares(parts: Parts, design: Design) -> list[int]:
    """In a mix the first parts supply the units that must work, so that the column sums to the stage's spares."""
    stages = parts.stage[design.rows].tolist()
    still_needed = dict(zip(stages, parts.quantity[design.rows].tolist(), strict=True))
    spares = []
    for stage, count in zip(stages, design.counts.tolist(), strict=True):
        spares.append(max(count - still_needed[stage], 0))
        still_needed[stage] = max(still_needed[stage] - count, 0)
    return spares


def whole_lots_due(parts: Parts, design: Design, points: list[int | None]) -> list[int]:
    """The units, in whole lots, that take today's stock above its reorder point."""
    lots = order_quantities(parts)[design.rows]
    short = np.array([-1 if point is None else point for point in points]) + 1 - parts.stock[design.rows]
    return list((-(-np.maximum(short, 0) // lots) * lots).tolist())


def _format_of(problem: ProblemData, resource: Resource) -> str:
    """That of the user's own column."""
    cells = (
        cell for column in problem.table.columns if column.header == resource.header for cell in column.cells.values
    )
    plain = "#,##0.00" if is_money(resource.unit) else "General"
    return next((cell.code for cell in cells if isinstance(cell, Formatted)), plain)


def _own_columns(result: Result) -> tuple[Table, list[Column]]:
    """With the cells as the user wrote them, and names as they were displayed."""
    table = problem_of(result).table
    stale = _earlier_recommendation(table.sheet.headers)
    columns = [
        replace(column, cells=_as_names(cells) if _holds_names(column) else cells)
        for index, (column, cells) in enumerate(zip(table.columns, table.sheet.columns, strict=True))
        if index not in stale
    ]
    return table, columns


def _earlier_recommendation(headers: list[str]) -> range:
    """The columns that relmilp added to a table of its own: a run of its headers, with the units and the spares."""
    if not {UNITS_HEADER, SPARES_HEADER} <= set(headers):
        return range(0)
    first = min(headers.index(UNITS_HEADER), headers.index(SPARES_HEADER))
    run = list(takewhile(lambda h: h in _OUR_HEADERS or h.startswith((TOTAL_HEADER, AT_SITE_HEADER)), headers[first:]))
    return range(first, first + len(run)) if {UNITS_HEADER, SPARES_HEADER} <= set(run) else range(0)


def _holds_names(column: Column) -> bool:
    return column.kind == "text" or (not column.units_of and is_label(column.name))


def _as_names(cells: Cells) -> Cells:
    shown = [displayed_name(cell) if isinstance(cell, Formatted | FormattedDate) else cell for cell in cells.values]
    return Cells(shown, like=cells)


def _with_shown_units(column: Column) -> list[object]:
    """Text has no formats, so a unit that was in one goes after the number."""
    if column.kind == "resource" or not column.cell_units:
        return column.cells.values
    return [
        f"{cell} {unit}" if isinstance(cell, Formatted) and unit and unit == cell.unit else cell
        for cell, unit in zip(column.cells.values, column.cell_units, strict=True)
    ]


def _as_numbers(table: Table, column: Column) -> list[object]:
    """Numbers that came as text become numbers, unless a spreadsheet's 15 digits would change them."""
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
