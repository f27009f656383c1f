"""Rows with no failure rate: a blank, an MTBF of 0, or a marker."""

import re

import numpy as np

from relmilp.arrays import Flags
from relmilp.reading.headers import ALL_SOURCES
from relmilp.reading.table import Table

HINT = "If the part never fails at random, set skip_unrated (--skip-unrated)"
# "TBD" is not among them: a rate that is not known yet is not a rate of 0.
_MARKER = re.compile(r"(?i)[-–—]+|n/?a|n\.a\.?")


def take_markers(table: Table) -> Flags:
    """The rows that say they have no rate. With skip_unrated their markers become blanks; without, faults."""
    marked = np.zeros(table.size, np.bool_)
    for column in [column for name in ALL_SOURCES for column in table.named(name)]:
        values = table.rough_numbers(column)
        rows = values <= 0 if column.name == "mtbf" else values < 0
        for row in np.flatnonzero(np.isnan(values) & column.filled).tolist():
            rows[row] = isinstance(cell := column.cells[row], str) and bool(_MARKER.fullmatch(cell))
        if table.instructions.skip_unrated and rows.any():
            table.blank_out(column, rows)
        else:
            for row in np.flatnonzero(rows).tolist():
                table.fault(column, row, f"is no {column.name}. Enter one. {HINT}.")
        marked |= rows
    return marked
