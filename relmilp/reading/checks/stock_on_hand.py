"""Checks on the stock and the orders in a parts table, which may hold more than can be used."""

import re

import numpy as np

from relmilp.common.diagnostics import ask, doubt
from relmilp.common.errors import listing as listed
from relmilp.reading.checks.column_dimension import dimension_of, is_an_amount
from relmilp.reading.checks.registry import Found, Listing, table_check
from relmilp.reading.checks.unread_columns import unknown_numbers
from relmilp.reading.evident import part_key, repeated_rows
from relmilp.reading.parts.columns import DEMAND, ON_ORDER, STOCK
from relmilp.reading.parts.pools import lists_bins
from relmilp.reading.records.stock_rows import about_unusable_rows
from relmilp.reading.table.rows import skip_or_keep

_SPOKEN_FOR = re.compile(r"reserv(ed|ier)|allocated|committed|blocked|gesperrt|quarantine|unserviceable|back_?order")
# For `Cells.containing`: a cell that starts with one of these words.
_OBSOLETE = dict.fromkeys(["\nobsolete", "\ndiscontinued", "\nsuperseded", "\ninactive", "\ndo not reorder"], "")


@table_check
def stock_spoken_for(listing: Listing) -> Found:
    """What is on hand may include units that are promised to a job, or unfit for use."""
    table = listing.table
    for stock in [] if STOCK in table.mapped else table.named(STOCK):
        others = [own for own in unknown_numbers(listing) if _SPOKEN_FOR.search(own.name) and not is_an_amount(own)]
        headers = [own.header for own in others if np.nansum(table.rough_numbers(own)) and not dimension_of(own)]
        has_a_rival = any(own.resembles(STOCK) for own in listing.unread)
        if headers and not has_a_rival and not re.search("(?i)unrestricted|serviceable", stock.header):
            text = f'"{stock.header}" may include what is in {listed(headers)}. Give what is free to use.'
            yield doubt("stock-miscounted", text, column=stock.header)


@table_check
def delivered_in_part(listing: Listing) -> Found:
    """What was ordered is on order only until it comes."""
    table = listing.table
    for column in table.named(ON_ORDER):
        if not re.search("(?i)open|outstanding|due|remaining|on.order", column.header):
            for other in (own for own in listing.unread if re.search("receiv|deliver|geliefert", own.name)):
                if other.cells.is_mostly_numbers and not dimension_of(other) and np.nansum(table.rough_numbers(other)):
                    text = f'"{column.header}" may include what is in "{other.header}". Give what is still due.'
                    yield doubt("stock-miscounted", text, column=column.header)


@table_check
def bin_not_usable(listed: Listing) -> Found:
    table = listed.table
    for stock in table.named(STOCK) if lists_bins(table) else ():
        if stock.header not in table.sheet.lookups and (key := part_key(table, listed.records)):
            is_one_of_several = repeated_rows(key, listed.is_spares) & (table.rough_numbers(stock) > 0)
            yield from about_unusable_rows(table.sheet, is_one_of_several, table.sheet.chosen_by, key.cells)


@table_check
def part_obsolete(listing: Listing) -> Found:
    """A store keeps the record of a part that it no longer buys. In a bill, the part is fitted all the same."""
    table = listing.table
    is_in_a_store = table.given(DEMAND) | bool(listing.keys.history)
    is_open = is_in_a_store & ~np.isin(table.sheet.row_numbers, listing.keys.keep_rows.numbers)
    for column in listing.unread if is_open.any() else ():
        is_settled = column.header in table.sheet.chosen_by or re.search("vendor|supplier", column.name)
        if not is_settled and (rows := is_open & column.cells.containing(_OBSOLETE)).any():
            numbers = table.numbers_of(rows)
            text = f'{table.describe(rows)}: "{column.header}" says that it is no longer bought.'
            yield ask("column-without-a-place", text, *skip_or_keep(numbers), rows=numbers)
