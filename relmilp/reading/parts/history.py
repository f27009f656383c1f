"""Each stage's demand history, from a ledger or from a column for each period."""

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.diagnostics import note
from relmilp.common.errors import InputError, listing
from relmilp.model.demand.history import LARGEST_RATIO, DemandHistory
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND_SD, PERIOD
from relmilp.reading.parts.pools import (
    about_counting_twice,
    first_rows_of_pools,
    repeats,
    repeats_a_lookup,
    repeats_in_a_group,
)
from relmilp.reading.records.ledger.demand import Ledger
from relmilp.reading.records.period_columns import about_blank_ends, period_columns
from relmilp.reading.table.table import Table

REPLACED_BY_A_HISTORY = (*ALL_SOURCES, "hours", "duty_cycle", "k_factor", "variance_to_mean", DEMAND_SD)


def set_aside_what_a_history_replaces(table: Table) -> None:
    """Stop reading the table's rates and the other columns that a demand history replaces, and add a note."""
    if replaced := table.origins(*REPLACED_BY_A_HISTORY):
        text = f"The history is used in place of {listing(column.header for column in replaced)}."
        table.diagnostics.append(note("column-displaced", text))
    for column in table.named(*REPLACED_BY_A_HISTORY):
        table.reassign(column, None)
    table.defaults = [column for column in table.defaults if column not in replaced]


def read_history(table: Table, keys: ProblemKeys, ledger: Ledger | None) -> DemandHistory:
    """Read each stage's demand in each period.

    The rows of a pool add up, but a record that several of them look up counts once.
    """
    assert keys.history is not None
    pool = first_rows_of_pools(table, keys.pool)
    if ledger:
        rows = ledger.row_numbers.searchsorted(table.sheet.row_numbers)
        key = ledger.first_with_the_key[rows]
        is_repeat = repeats_in_a_group(pool, key)
        is_shared = repeats(key) & ~is_repeat
        if is_shared.any():
            table.diagnostics.append(about_counting_twice(table, is_shared, ledger.key, "history", keys.pool))
        used = ledger.used[rows] * ~is_repeat[:, None]
        period = ledger.period
        labels = ledger.labels
        source = ledger.source
        table.diagnostics += ledger.diagnostics
    else:
        periods = period_columns(table.sheet, keys.history)
        used = _from_columns(table, keys, periods.indices)
        period = periods.period
        labels = [table.sheet.headers[index] for index in periods.indices]
        source = "a column for each"
        table.diagnostics += [*periods.diagnostics, *about_blank_ends(table.sheet, periods)]
    first_rows, stage_of_row = np.unique(pool, return_inverse=True)
    if len(first_rows) < table.size:
        of_stages = np.zeros((len(first_rows), len(labels)))
        np.add.at(of_stages, stage_of_row, used)
        used = of_stages
    history = DemandHistory(np.maximum(used, 0), period, labels, source, stage_of_row, keys.history.is_calibrated)
    text = f"the demand's variance is over the limit of {LARGEST_RATIO:,} times its mean. Count it in a larger unit."
    table.refuse("too-large", first_rows[history.plain_ratio > LARGEST_RATIO], None, text)
    table.raise_errors()
    if not history.used.any():
        raise InputError(f"The history has no demand at all in {history.span()}. Check [history].", "no-rate")
    return history


def _from_columns(table: Table, keys: ProblemKeys, indices: list[int]) -> Floats:
    columns = [table.columns[index] for index in indices]
    if taken := [column.header for column in columns if column.spec is not PERIOD]:
        raise InputError(
            f"[history] columns includes {listing(taken)}, which another key also names. Keep one.", "bad-key"
        )
    used = np.transpose([table.counts_in(column) * ~repeats_a_lookup(table, column, keys.pool) for column in columns])
    if (used < 0).sum() > (used > 0).sum():
        text = "Most of the history is negative, so those figures are taken as issues, and the rest as returns."
        table.diagnostics.append(note("signs-turned", text))
        return -used
    return used
