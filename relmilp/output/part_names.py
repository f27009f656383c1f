"""The columns that name each part in a list: its number and its description, under the user's own headers."""

import numpy as np

from relmilp.notation.column_spec import Column
from relmilp.notation.headers import is_label
from relmilp.notation.names import displayed_name
from relmilp.reading.input_summary import part_number_column
from relmilp.reading.problem_data import ProblemData


def name_columns(problem: ProblemData, rows: list[int]) -> dict[str, list[str]]:
    """For each header, the texts of these rows of the system's parts. Only a stage's name may be a hidden cell's."""
    names = problem.system.parts.names
    listed = np.unique(problem.part_of_row, return_index=True)[1][rows].tolist()
    columns = {column.header: [displayed_name(column.cells[row]) for row in listed] for column in _naming(problem)}
    if columns and all(map(any, zip(*columns.values(), strict=True))):
        return columns
    stages = [names.stages[stage] for stage in names.stage_of_row[rows]]
    return {"Stage": stages} | columns | {"Stage": stages}


def _naming(problem: ProblemData) -> list[Column]:
    table = problem.table
    pool = table.headed(problem.keys.pool, "pool") if problem.keys.pool else None
    descriptions = [column for column in table.columns if "descr" in column.header.lower()][:1]
    candidates = (
        *table.named("stage"),
        part_number_column(table) or pool or _identifier(problem),
        *table.named("part"),
        *descriptions,
    )
    return [column for column in candidates if column and column.filled.any() and not column.cells.is_hidden]


def _identifier(problem: ProblemData) -> Column | None:
    """The first unread column that has a code of its own for each row, such as "Item No." or "Ref"."""
    table = problem.table
    for column in table.columns:
        is_a_code = column.header in problem.records.key_headers or is_label(column.name)
        is_a_code = is_a_code and not column.header.startswith("Recommended")
        if is_a_code and not (column.spec or column.cells.is_hidden) and len(column.cells.counts) == table.size:
            return column
    return None
