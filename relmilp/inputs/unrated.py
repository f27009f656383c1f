"""Rows with no failure rate: a blank, an MTBF of 0, or a marker."""

import re

import numpy as np

from relmilp.arrays import Flags
from relmilp.reading.column import Column
from relmilp.reading.headers import ALL_SOURCES, DEMAND
from relmilp.reading.table import Table
from relmilp.stages.wear import AGE, SHAPES

HINT = "If the part never fails at random, set skip_unrated (--skip-unrated)"
# "TBD" is not among them: a rate that is not known yet is not a rate of 0.
_MARKER = re.compile(r"(?i)[-–—]+|n/?a|n\.a\.?")


def _markers_in(table: Table, column: Column) -> Flags:
    rows = np.isnan(table.rough_numbers(column)) & column.filled
    for row in np.flatnonzero(rows).tolist():
        rows[row] = isinstance(cell := column.cells[row], str) and bool(_MARKER.fullmatch(cell))
    return rows


def blank_what_does_not_apply(table: Table) -> None:
    """A list that gives some rows a life or a demand and others a rate often has dashes in the unused cells."""
    if not any(table.named(name) for name in (*SHAPES, DEMAND)):
        return
    sources = [column for name in ALL_SOURCES for column in table.named(name)]
    is_rated = np.any([table.rough_numbers(column) > 0 for column in sources], axis=0)
    for column in (*sources, *(column for name in SHAPES for column in table.named(name))):
        table.blank_out(column, _markers_in(table, column) & is_rated)
    for column in table.named(AGE):
        table.blank_out(column, _markers_in(table, column) & ~np.any([table.given(name) for name in SHAPES], axis=0))


def take_markers(table: Table) -> Flags:
    """The rows that say they have no rate. With skip_unrated their markers become blanks; without, faults."""
    marked = np.zeros(table.size, np.bool_)
    for column in [column for name in ALL_SOURCES for column in table.named(name)]:
        values = table.rough_numbers(column)
        rows = (values <= 0 if column.name == "mtbf" else values < 0) | _markers_in(table, column)
        if table.instructions.skip_unrated and rows.any():
            table.blank_out(column, rows)
        else:
            for row in np.flatnonzero(rows).tolist():
                table.fault(column, row, f"is no {column.name}. Enter one. {HINT}.")
        marked |= rows
    return marked
