"""Which part each row of a table of stock by site is about."""

import re
from collections.abc import Iterator

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.diagnostics import Diagnostic, doubt
from relmilp.common.errors import InputError, listing
from relmilp.notation.cells import Cells
from relmilp.notation.headers import identifier
from relmilp.reading.design.from_a_column import STAGE_HEADER
from relmilp.reading.parts.columns import is_part_number
from relmilp.reading.problem import ProblemData
from relmilp.reading.records.matching import NO_MATCH, matched
from relmilp.reading.sites.stock_layout import StockLayout
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.table import Table

_SAYS_PART_NUMBER = re.compile(r"(material|matnr|item|article|artikel|sku)(_(code|id|no|number))?")
_SEVERAL = -2


def parts_of_rows(problem: ProblemData, table: Table, layout: StockLayout) -> tuple[Ints, list[Diagnostic]]:
    """For each row, its row of the system's parts or NO_MATCH; and the warnings. The way that matches most decides."""
    sheet = table.sheet
    names = problem.system.parts.names
    free = [index for index in range(len(sheet.headers)) if index not in (*layout.counted, layout.site_column)]
    theirs = [(sheet.headers[index], sheet.columns[index]) for index in free]
    ways = list(_ways_to_match(problem, theirs))
    part = max(ways, key=_parts_matched, default=np.full(table.size, NO_MATCH))
    is_unknown = part == NO_MATCH
    if is_unknown.all():
        text = f"{sheet.source} has no column that names the parts, such as {listing(names.stages, 2)}. Add one."
        raise InputError(text, "bad-design")

    warnings = []
    if is_unknown.any():
        text = f"in {sheet.source}, no part is known for {listed_rows(table.numbers_of(is_unknown))}: left out."
        warnings.append(doubt("stock-not-placed", f"{text} Each row needs a name or a number that is one part's."))
    for numbers in (cells for header, cells in theirs if says_part_number(header)):
        by_number = max(_by_number(problem, [numbers]), key=_parts_matched, default=part)
        is_other = (by_number != part) & (by_number != _SEVERAL)
        if _parts_matched(by_number) and (differs := numbers.filled & ~is_unknown & is_other).any():
            text = f"in {sheet.source}, {listed_rows(table.numbers_of(differs))}: the part number is not that of the"
            warnings.append(doubt("stock-miscounted", f"{text} part that is named, and the name is followed."))
            return part, warnings
    # A way that mostly agrees is another name for the same parts, and no chance likeness.
    for way in (way for way in ways if 2 * ((way == part) & ~is_unknown).sum() >= (way != NO_MATCH).sum()):
        if (differs := (way != NO_MATCH) & ~is_unknown & (way != part)).any():
            text = f"in {sheet.source}, {listed_rows(table.numbers_of(differs))}: two columns name different parts,"
            followed = listing(names.parts[row] for row in part[differs])
            return part, [*warnings, doubt("stock-miscounted", f"{text} and {followed} is taken. Correct one.")]
    return part, warnings


def says_part_number(header: str) -> bool:
    return is_part_number(header) or bool(_SAYS_PART_NUMBER.fullmatch(identifier(header)))


def _ways_to_match(problem: ProblemData, theirs: list[tuple[str, Cells]]) -> Iterator[Ints]:
    """Each gives the part of every row, or NO_MATCH. The surest come first."""
    names = problem.system.parts.names
    stages = Cells([names.stages[stage] for stage in names.stage_of_row])
    parts = Cells([*names.parts])
    itself = np.arange(len(names.parts))
    columns = [cells for _, cells in theirs]
    ways = []
    if len(names.parts) > len(names.stages):
        ways += [_by_key([stages, parts], [one, other], itself) for one in columns for other in columns]
    else:
        ways += [_by_key([stages], [cells], itself) for header, cells in theirs if header == STAGE_HEADER]
    ways += _by_number(problem, [cells for header, cells in theirs if says_part_number(header)])
    ways += [_by_key([ours], [cells], itself) for ours in (stages, parts) for cells in columns]
    ways += _by_number(problem, columns)
    return (np.where(way == _SEVERAL, NO_MATCH, way) for way in ways)


def _by_number(problem: ProblemData, theirs: list[Cells]) -> list[Ints]:
    """For each of their columns, and each of ours with part numbers."""
    ours = [column.cells for column in problem.table.columns if says_part_number(column.header)]
    return [_by_key([numbers], [cells], problem.part_of_row) for numbers in ours for cells in theirs]


def _by_key(ours: list[Cells], theirs: list[Cells], part_of_ours: Ints) -> Ints:
    """For each of their rows, the part that has its key: NO_MATCH if none has, and _SEVERAL if more than one."""
    first_of_ours, first_of_theirs = matched(ours, theirs)
    shared = first_of_ours[part_of_ours != part_of_ours[first_of_ours]]
    part = np.where(np.isin(first_of_theirs, shared), _SEVERAL, part_of_ours[first_of_theirs])
    return np.where(first_of_theirs == NO_MATCH, NO_MATCH, part)


def _parts_matched(part_of_row: Ints) -> int:
    return len(set(part_of_row.tolist()) - {NO_MATCH, _SEVERAL})
