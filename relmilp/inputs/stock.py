"""Spares that are already owned: the design keeps them, and does not pay for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.errors import listing
from relmilp.inputs.column_values import whole_numbers
from relmilp.inputs.pools import Pools
from relmilp.reading.column import STOCK, Column
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table
from relmilp.system.parts import Parts


def with_stock(table: Table, parts: Parts, pools: Pools) -> Parts:
    if not (columns := table.named(STOCK)):
        return parts
    listed = whole_numbers(table, STOCK, 0, 0)
    table.fault_where(
        (listed > 0) & ~parts.counts_only_spares,
        STOCK,
        'is a stock of spares, in a row whose redundancy is not "spares". Leave it blank, or make it a '
        "spares row (--redundancy spares, where the row has none).",
    )
    stock = of_pools(table, columns[0], listed, pools.first, parts.names.parts).astype(np.int64)
    # Scheduled replacements come off the same shelf.
    kept = parts.quantity + np.maximum(stock - parts.scheduled, 0)
    lowest = np.where(stock > 0, np.maximum(parts.lowest, kept), parts.lowest)
    if rows := np.flatnonzero(lowest > parts.highest).tolist():
        table.notes.append(f"The stock is above max_units or max_spares, and is kept: {describe_rows(table, rows)}.")
    return replace(parts, stock=stock, lowest=lowest, highest=np.maximum(parts.highest, lowest))


def of_pools(table: Table, column: Column, listed: Floats, first: Ints, keys: Sequence[str]) -> Floats:
    """For each row, its pool's stock. A figure that several rows repeat is one shelf, looked up each time."""
    total, rows_with_some = (np.bincount(first, weights)[first] for weights in (listed, listed > 0))
    most = np.zeros(len(listed))
    np.maximum.at(most, first, listed)
    is_repeated = total == most[first] * rows_with_some
    for rows, reading in (
        (is_repeated, "the same stock, which is counted once"),
        (~is_repeated, "stocks, which are added"),
    ):
        if pools := [keys[row] for row in np.unique(first[rows & (rows_with_some > 1)])]:
            table.doubt(column, f"the rows of {listing(pools)} give {reading}. Give each pool's stock in one row.")
    return np.where(is_repeated, most[first], total)
