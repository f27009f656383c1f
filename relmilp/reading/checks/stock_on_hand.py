"""Checks on the stock on hand and on order in a parts table, which may include units that cannot be used."""

import re

import numpy as np

from relmilp.common.diagnostics import ask, doubt
from relmilp.common.errors import listing
from relmilp.reading.checks.column_dimension import dimension_of, is_an_amount
from relmilp.reading.checks.registry import Findings, TableData, table_check
from relmilp.reading.checks.unread_columns import unexplained_columns
from relmilp.reading.keys.inferred import part_key, repeated_rows
from relmilp.reading.parts.columns import DEMAND, ON_ORDER, STOCK
from relmilp.reading.parts.pools import lists_bins
from relmilp.reading.records.stock_questions import about_unusable_rows
from relmilp.reading.table.rows import skip_or_keep

_SAYS_RESERVED = re.compile(r"reserv(ed|ier)|allocated|committed|blocked|gesperrt|quarantine|unserviceable|back_?order")
# For `Cells.containing`: a cell that starts with one of these words.
_OBSOLETE = dict.fromkeys(["\nobsolete", "\ndiscontinued", "\nsuperseded", "\ninactive", "\ndo not reorder"], "")


@table_check
def stock_reserved(data: TableData) -> Findings:
    """Ask whether the stock on hand includes units that another column shows to be reserved or unfit for use."""
    table = data.table
    if STOCK in table.mapped:
        return
    for stock in table.named(STOCK):
        reserved = [c for c in unexplained_columns(data) if _SAYS_RESERVED.search(c.name) and not is_an_amount(c)]
        headers = [c.header for c in reserved if np.nansum(table.rough_numbers(c)) and not dimension_of(c)]
        has_a_rival = any(column.resembles(STOCK) for column in data.unread)
        if headers and not has_a_rival and not re.search("(?i)unrestricted|serviceable", stock.header):
            text = f'"{stock.header}" may include the units in {listing(headers)}.'
            yield doubt("stock-miscounted", f"{text} Give only the stock that is free to use.", column=stock.header)


@table_check
def delivered_in_part(data: TableData) -> Findings:
    """Ask whether the units on order include those that another column shows to be delivered already."""
    table = data.table
    for ordered in table.named(ON_ORDER):
        # An order is open until its last unit has come, so a sheet's name in front of the header says nothing.
        if re.search("(?i)open|outstanding|due|remaining|on.order", ordered.header.rpartition(": ")[2]):
            continue
        for column in data.unread:
            if not (re.search("receiv|deliver|geliefert", column.name) and column.cells.is_mostly_numbers):
                continue
            is_delivered = np.nan_to_num(table.rough_numbers(column)) != 0
            if not dimension_of(column) and is_delivered.any():
                text = f'"{ordered.header}" may include the units in "{column.header}". Give only what is still due.'
                rows = table.sheet.row_numbers[is_delivered]
                yield doubt("stock-miscounted", text, column=ordered.header, rows=rows)


@table_check
def bin_not_usable(data: TableData) -> Findings:
    """In a parts table with a row for each bin, ask about bins whose stock is marked as unusable."""
    table = data.table
    if not lists_bins(table):
        return
    for stock in table.named(STOCK):
        key = None if stock.header in table.sheet.lookups else part_key(table, data.records)
        if key:
            is_one_of_several = repeated_rows(key, data.is_spares) & (table.rough_numbers(stock) > 0)
            yield from about_unusable_rows(table.sheet, is_one_of_several, table.sheet.chosen_by, key.cells)


@table_check
def part_obsolete(data: TableData) -> Findings:
    """Ask about parts in a store's list that are marked as obsolete. In a bill of materials they are still fitted."""
    table = data.table
    is_in_a_store = table.given(DEMAND) | bool(data.keys.history)
    is_open = is_in_a_store & ~np.isin(table.sheet.row_numbers, data.keys.keep_rows.numbers)
    if not is_open.any():
        return
    for column in data.unread:
        if column.header in table.sheet.chosen_by or re.search("vendor|supplier", column.name):
            continue
        rows = is_open & column.cells.containing(_OBSOLETE)
        if rows.any():
            numbers = table.numbers_of(rows)
            text = f'{table.describe(rows)}: "{column.header}" says that the part is no longer bought.'
            yield ask("column-without-a-place", text, *skip_or_keep(numbers), rows=numbers)
