"""Step 1 of reading a ledger: find the columns of its dates, its quantities and its parts."""

import re
from collections.abc import Container, Iterable
from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.errors import InputError
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.dates import month_of, read_dates
from relmilp.notation.headers import is_label, names_a_resource
from relmilp.notation.names import displayed_name, displayed_names
from relmilp.notation.units import is_physical
from relmilp.reading.records.find_key_columns import NAMES_A_PART, keys_in, plain_columns
from relmilp.reading.records.match_rows import distinct_keys, varies_within_a_part
from relmilp.reading.table.header_matching import Schema
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Fault, Lookup, Sheet

SAYS_QUANTITY = re.compile(r"(^|_)(qty|quantity|\w*menge|anzahl|quantite|cantidad|units|pcs|issued)(_|$)")
SAYS_GOING_OUT = re.compile(
    r"(^|_)(issue[ds]?|out|used|usage|consumed|consumption|demand|abgang|verbrauch|salidas?|sorties?)(_|$)"
)
_SAYS_NOT_A_QUANTITY = re.compile(r"date|value|cost|price|wert|_(to|by|no|nr|id|ref|number|code)$")
_SAYS_ANOTHER_EVENT = re.compile(
    r"(^|_)(in|rec\w+|req\w*|order\w*|planned|balance|hand|remaining|invoiced|entry|created|due)(_|$)"
)
_SAYS_DATE = re.compile(r"date|datum|fecha|day|week|month|year|period|posted|when|time")
_SAYS_A_CODE = re.compile(r"doc|beleg|order|type|movement|mvt|bwa|bewegung|plant|werk|account|cent(re|er)|betrag")
_SAYS_MONTH = re.compile(r"month|monat|mois|mes|period")
_LEAST_DATED = 0.9
# Fiscal periods after the twelfth close the year, and have no more than this share of the rows.
_MOST_IN_CLOSING_PERIODS = 0.12


def date_column(columns: Iterable[Column]) -> Column | None:
    """A ledger's column of dates, or None. The date of the issue is preferred to that of its request or entry."""
    for column in sorted(columns, key=lambda column: (_rank(column), not _SAYS_DATE.search(column.name))):
        cells = column.cells
        is_named = _SAYS_DATE.search(column.name) and not re.search("lead|deliver|repair", column.name)
        has_digits = cells.types != {str} or re.search(r"\d", cells.text)
        may_be = is_named or not (cells.is_mostly_numbers or is_label(column.name))
        if may_be and has_digits:
            dated = np.count_nonzero(~np.isnat(read_dates(cells).days))
            if dated > _LEAST_DATED * cells.filled.sum():
                return column
    return None


def dates_from_year_and_month(years: Column, sheet: Sheet) -> Cells | None:
    """Dates such as "2024-03", from a column of years and another of months or fiscal periods. Otherwise None.

    Raises InputError if the other column's numbers may be quarters or weeks.
    """
    for column in plain_columns(sheet):
        if not _SAYS_MONTH.search(column.name) or column.header == years.header:
            continue
        texts = [displayed_name(cell).lower().removeprefix("p") for cell in column.cells.values]
        numbers = np.array([int(text[:9]) if text.isdecimal() else month_of(text) or 0 for text in texts])
        if not numbers.all():
            continue
        may_be_quarters = "period" in column.name and column.cells.is_mostly_numbers and numbers.max() <= 4
        if may_be_quarters or (numbers > 12).mean() > _MOST_IN_CLOSING_PERIODS:
            text = f'{sheet.source}: the numbers in "{column.header}" may not be months.'
            raise InputError(f"{text} Give one column of dates, such as 2024-03, 2024-Q1 or 2024-W10.", "bad-date")
        pairs = zip(displayed_names(years.cells), np.minimum(numbers, 12).tolist(), strict=True)
        return Cells([f"{year}-{month:02}" for year, month in pairs])
    return None


def quantity_columns(columns: Iterable[Column]) -> list[Column]:
    """The columns whose headers say most surely that they hold the units issued. The user chooses among several."""
    named = (c for c in columns if SAYS_QUANTITY.search(c.name) or SAYS_GOING_OUT.search(c.name))
    numeric = [c for c in named if c.cells.is_mostly_numbers and not _SAYS_NOT_A_QUANTITY.search(c.name)]
    least = min(map(_quantity_rank, numeric), default=None)
    surest = [c for c in numeric if _quantity_rank(c) == least]
    return [c for c in surest if c is surest[0] or c.cells.values != surest[0].cells.values]


def possible_quantity_columns(columns: Iterable[Column]) -> list[Column]:
    """The columns of numbers that could be a ledger's quantities, as they are not plainly money, dates or codes."""
    figures = (c for c in columns if c.cells.is_mostly_numbers and not is_physical(c.unit))
    unexplained = (c for c in figures if not (is_label(c.name) or names_a_resource(c.header)))
    patterns = (_SAYS_NOT_A_QUANTITY, _SAYS_A_CODE, _SAYS_DATE)
    return [c for c in unexplained if not any(pattern.search(c.name) for pattern in patterns)]


def _quantity_rank(column: Column) -> tuple[int, bool]:
    """A sort key, lowest for the likeliest quantity. "Issue slip" names the issue but no count, so it follows "Qty"."""
    says_it_counts = bool(SAYS_QUANTITY.search(column.name) or SAYS_GOING_OUT.fullmatch(column.name))
    return (_rank(column) if says_it_counts else 1), not says_it_counts


def _rank(column: Column) -> int:
    """A sort key: 0 for a header about the issue itself, 2 for a request, a receipt or the like, and otherwise 1."""
    if SAYS_GOING_OUT.search(column.name):
        return 0
    return 2 if _SAYS_ANOTHER_EVENT.search(column.name) else 1


def repeated_part_column(sheet: Sheet) -> Column | None:
    """The column that names the parts, if they average two rows or more as in a ledger. Otherwise None."""
    named = [column for column in plain_columns(sheet) if NAMES_A_PART.search(column.name)]
    repeated = [column for column in named if 0 < 2 * len(keys_in(column.cells)) <= column.filled.sum()]
    return max(repeated, key=lambda column: (len(keys_in(column.cells)), is_label(column.name)), default=None)


def parts_table_from_ledger(ledger: Sheet, key: str, movement_headers: Container[str], schema: Schema) -> Sheet:
    """A parts table made from a ledger: the first row of each part, and the columns that describe the part.

    `key` is the header of the parts, and `movement_headers` are those that describe a single movement.
    """
    keys = ledger.columns[ledger.find(key, "[history] on")]
    part_of_row = distinct_keys(keys)[1]
    kept = {}
    lookups = {}
    for index, (header, cells) in enumerate(zip(ledger.headers, ledger.columns, strict=True)):
        known = schema.likeliest(header)
        is_a_figure = names_a_resource(header) or (known and known.spec.kind != "text")
        if header not in movement_headers and not varies_within_a_part(cells, keys):
            kept[index] = cells
        elif header not in movement_headers and is_a_figure:
            kept[index], fault = _one_for_each_part(cells, part_of_row, ledger.row_numbers)
            lookups[header] = Lookup(ledger.source, key, np.zeros(len(keys), np.int64), (fault,))
    headers = [ledger.headers[index] for index in kept]
    narrow = replace(ledger, headers=headers, columns=list(kept.values()), lookups=lookups, hidden_rows=set())
    is_first = np.isin(np.arange(len(keys)), np.unique(part_of_row, return_index=True)[1]) & keys.filled
    return narrow.without(~is_first, [])


def _one_for_each_part(cells: Cells, part_of_row: Ints, row_numbers: Ints) -> tuple[Cells, Fault]:
    """The column with each part's first figure in all its rows, and the fault of the parts whose rows differ."""
    figures: dict[int, object] = {}
    for part, cell in zip(part_of_row.tolist(), cells.values, strict=True):
        if cell != "":
            figures.setdefault(part, cell)
    firsts = [figures.get(part, "") for part in part_of_row.tolist()]
    differs = cells.filled & [first != cell for first, cell in zip(firsts, cells.values, strict=True)]
    text = f"is not the same in all the rows of its part: see {listed_rows(row_numbers[differs])}."
    text += " Make them equal, or give today's figures on a sheet with one row for each part."
    return Cells(firsts, like=cells), Fault(np.isin(part_of_row, part_of_row[differs]), "columns-disagree", text)
