"""Which columns of a ledger hold its dates, its quantities and its parts."""

import re
from collections.abc import Container, Iterable
from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.errors import InputError
from relmilp.model.names import displayed_name, displayed_names
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.dates import month_of, read_dates
from relmilp.notation.headers import is_label, names_a_resource
from relmilp.notation.units import is_physical
from relmilp.reading.records.links import NAMES_A_PART, keys_in, plain_columns
from relmilp.reading.records.matching import distinct_keys, varies_in_a_part
from relmilp.reading.table.matcher import Schema
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Fault, Lookup, Sheet

SAYS_QUANTITY = re.compile(r"(^|_)(qty|quantity|\w*menge|anzahl|quantite|cantidad|units|pcs|issued)(_|$)")
SAYS_GOING_OUT = re.compile(
    r"(^|_)(issue[ds]?|out|used|usage|consumed|consumption|demand|abgang|verbrauch|salidas?|sorties?)(_|$)"
)
_SAYS_NO_QUANTITY = re.compile(r"date|value|cost|price|wert|_(to|by|no|nr|id|ref|number|code)$")
_SAYS_SOMETHING_ELSE = re.compile(
    r"(^|_)(in|rec\w+|req\w*|order\w*|planned|balance|hand|remaining|invoiced|entry|created|due)(_|$)"
)
_SAYS_DATE = re.compile(r"date|datum|fecha|day|week|month|year|period|posted|when|time")
_SAYS_NO_FIGURE = re.compile(r"doc|beleg|order|type|movement|mvt|bwa|bewegung|plant|werk|account|cent(re|er)|betrag")
_SAYS_MONTH = re.compile(r"month|monat|mois|mes|period")
_LEAST_DATED = 0.9
# Fiscal periods after the twelfth close the year, and have no more than this share of the rows.
_MOST_IN_CLOSING_PERIODS = 0.12


def date_column(columns: Iterable[Column]) -> Column | None:
    """Of several, that of the issue itself, and not of its request or its entry."""
    for column in sorted(columns, key=lambda own: (_doubt_about(own), not _SAYS_DATE.search(own.name))):
        cells = column.cells
        is_named = _SAYS_DATE.search(column.name) and not re.search("lead|deliver|repair", column.name)
        has_digits = cells.types != {str} or re.search(r"\d", cells.text)
        may_be = is_named or not (cells.is_mostly_numbers or is_label(column.name))
        if may_be and has_digits and (~np.isnat(read_dates(cells).days)).sum() > _LEAST_DATED * cells.filled.sum():
            return column
    return None


def with_their_months(years: Column, sheet: Sheet) -> Cells | None:
    """The dates, where one column has the year and another the month, or the number of a fiscal period.

    Raises InputError if its numbers may be quarters or weeks.
    """
    for column in (own for own in plain_columns(sheet) if _SAYS_MONTH.search(own.name) and own.header != years.header):
        texts = [displayed_name(cell).lower().removeprefix("p") for cell in column.cells.values]
        numbers = np.array([int(text[:9]) if text.isdecimal() else month_of(text) or 0 for text in texts])
        if not numbers.all():
            continue
        may_be_quarters = "period" in column.name and column.cells.is_mostly_numbers and numbers.max() <= 4
        if may_be_quarters or (numbers > 12).mean() > _MOST_IN_CLOSING_PERIODS:
            text = f'{sheet.source}: the numbers in "{column.header}" may be no months.'
            raise InputError(f"{text} Give one column of dates, such as 2024-03, 2024-Q1 or 2024-W10.", "bad-date")
        pairs = zip(displayed_names(years.cells), np.minimum(numbers, 12).tolist(), strict=True)
        return Cells([f"{year}-{month:02}" for year, month in pairs])
    return None


def quantity_columns(columns: Iterable[Column]) -> list[Column]:
    """Those whose headers say most surely that they hold the units that went out. More than one is a doubt."""
    named = (own for own in columns if SAYS_QUANTITY.search(own.name) or SAYS_GOING_OUT.search(own.name))
    numeric = [own for own in named if own.cells.is_mostly_numbers and not _SAYS_NO_QUANTITY.search(own.name)]
    least = min(map(_doubt_about_a_quantity, numeric), default=None)
    surest = [own for own in numeric if _doubt_about_a_quantity(own) == least]
    return [own for own in surest if own is surest[0] or own.cells.values != surest[0].cells.values]


def other_figures(columns: Iterable[Column]) -> list[Column]:
    """The columns of numbers that nothing shows to be money, a date or a code."""
    figures = (own for own in columns if own.cells.is_mostly_numbers and not is_physical(own.unit))
    unexplained = (own for own in figures if not (is_label(own.name) or names_a_resource(own.header)))
    patterns = (_SAYS_NO_QUANTITY, _SAYS_NO_FIGURE, _SAYS_DATE)
    return [own for own in unexplained if not any(pattern.search(own.name) for pattern in patterns)]


def _doubt_about_a_quantity(column: Column) -> tuple[int, bool]:
    """A header such as "Issue slip" says what it is about, and not that it counts. It comes after a plain "Qty"."""
    says_it_counts = bool(SAYS_QUANTITY.search(column.name) or SAYS_GOING_OUT.fullmatch(column.name))
    return (_doubt_about(column) if says_it_counts else 1), not says_it_counts


def _doubt_about(column: Column) -> int:
    """How unlikely this column is to be about the issue itself, and not its request or a receipt."""
    if SAYS_GOING_OUT.search(column.name):
        return 0
    return 2 if _SAYS_SOMETHING_ELSE.search(column.name) else 1


def repeated_part_column(sheet: Sheet) -> Column | None:
    """The column that names the parts, if each has several rows as it would in a ledger."""
    named = [own for own in plain_columns(sheet) if NAMES_A_PART.search(own.name)]
    repeated = [own for own in named if 0 < 2 * len(keys_in(own.cells)) <= own.filled.sum()]
    return max(repeated, key=lambda own: (len(keys_in(own.cells)), is_label(own.name)), default=None)


def parts_in_a_ledger(ledger: Sheet, key: str, of_each_row: Container[str], schema: Schema) -> Sheet:
    """A parts table, with the first row of each key and the columns that are about the part."""
    keys = ledger.columns[ledger.find(key, "[history] on")]
    part_of_row = distinct_keys(keys)[1]
    kept = {}
    lookups = {}
    for index, (header, cells) in enumerate(zip(ledger.headers, ledger.columns, strict=True)):
        known = schema.likeliest(header)
        is_a_figure = names_a_resource(header) or (known and known.spec.kind != "text")
        if header not in of_each_row and not varies_in_a_part(cells, keys):
            kept[index] = cells
        elif header not in of_each_row and is_a_figure:
            kept[index], fault = _one_for_each_part(cells, part_of_row, ledger.row_numbers)
            lookups[header] = Lookup(ledger.source, key, np.zeros(len(keys), np.int64), (fault,))
    headers = [ledger.headers[index] for index in kept]
    narrow = replace(ledger, headers=headers, columns=list(kept.values()), lookups=lookups, hidden_rows=set())
    is_first = np.isin(np.arange(len(keys)), np.unique(part_of_row, return_index=True)[1]) & keys.filled
    return narrow.without(~is_first, [])


def _one_for_each_part(cells: Cells, part_of_row: Ints, row_numbers: Ints) -> tuple[Cells, Fault]:
    """Each row gets its part's first figure. The fault is for the parts that have another too."""
    figures: dict[int, object] = {}
    for part, cell in zip(part_of_row.tolist(), cells.values, strict=True):
        if cell != "":
            figures.setdefault(part, cell)
    firsts = [figures.get(part, "") for part in part_of_row.tolist()]
    differs = cells.filled & [first != cell for first, cell in zip(firsts, cells.values, strict=True)]
    text = f"is not the same in all the rows of its part: see {listed_rows(row_numbers[differs])}."
    text += " Make them equal, or give today's figures on a sheet with one row for each part."
    return Cells(firsts, like=cells), Fault(np.isin(part_of_row, part_of_row[differs]), "columns-disagree", text)
