"""Decides what each sheet of a workbook is: the parts table, a table to join, a ledger, the sites, or unrelated."""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from relmilp.common.diagnostics import remedy
from relmilp.common.errors import InputError, listing
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.dates import month_in_header
from relmilp.notation.headers import identifier, is_label, names_a_resource, names_money, time_in_words
from relmilp.notation.units import folded, is_physical
from relmilp.reading.formats.grid import Grid
from relmilp.reading.formats.workbook import Workbook
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.records.find_key_columns import Link, cells_under, keys_in, links_between, plain_columns
from relmilp.reading.records.join import are_alike
from relmilp.reading.records.ledger.columns import (
    SAYS_GOING_OUT,
    SAYS_QUANTITY,
    date_column,
    quantity_columns,
    repeated_part_column,
)
from relmilp.reading.records.ledger.movements import movements_in
from relmilp.reading.records.match_rows import NO_MATCH, matched, places_among, varies_within_a_part
from relmilp.reading.records.period_columns import likely_history
from relmilp.reading.records.sites_schema import SITES, lists_sites
from relmilp.reading.table.header_matching import Schema
from relmilp.reading.table.header_rows import HeaderFinder
from relmilp.reading.table.sheet import Sheet, sheet_of

_PARTS_SHEET = re.compile(
    r"(spare_)?(bom|bill_of_materials|parts?|items?|materials?|spares|artikel\w*|stuckliste)(_list|_master|_data)?"
)
_ORDERS_SHEET = re.compile(r"(?i)\b(pos?|orders|purchase.order)\b")
_SAYS_RECEIVED = re.compile(r"(?i)received|delivered|\bpo\b")
_SAYS_ORDERED = re.compile(r"(?i)order")
_STOCK_SHEET = re.compile(
    r"(current_)?(stocks?|soh|inventory|on_hand|bins?|bin_contents|(lager)?bestand)(_on_hand|_list)?"
)
_LEDGER_SHEET = re.compile(r"issue|ledger|movement|transaction|usage|history|consumption|bewegung|verbrauch")
_NOT_A_LEDGER_SHEET = re.compile(
    r"(?<!work_)order|purchas|price|receipt|stock|invent|bestand|forecast|(^|_)(pos?|bins?)(_|$)"
)
_SAYS_NOT_UNITS = re.compile(
    r"min|max|point|reorder|safety|plant|werk|sloc|location|bin|lager(ort|platz)|batch|year|_(no|number)$"
)
#: The known columns that count units, and so add up over the rows of one part.
UNIT_COUNTS = frozenset({"stock", "on_order", "quantity"})
_ROWS_ABOVE_THE_SITES = 10
_LEAST_LEDGER_ROWS_PER_PART = 6


def tables_in(
    book: Workbook, path: Path, schema: Schema, options: ReadOptions, taken: Container[str]
) -> Iterator[Sheet]:
    """The visible sheets of a workbook that hold a table, read without their formats. Those in `taken` are skipped."""
    for grid in book.plain_grids(taken):
        with suppress(InputError):
            if len(grid) > 1:
                yield sheet_of(grid, path, HeaderFinder(SITES if _holds_sites(grid) else schema, options), options)


def _holds_sites(grid: Grid) -> bool:
    first_rows = range(min(len(grid), _ROWS_ABOVE_THE_SITES))
    return any(lists_sites(cell for cell in grid.row(index) if isinstance(cell, str)) for index in first_rows)


def _name_of(sheet: Sheet) -> str:
    return identifier(folded(sheet.name or ""))


def known_columns(sheet: Sheet, schema: Schema) -> set[str]:
    """The names of the schema's columns that the sheet's headers match."""
    return {match.spec.name for header in sheet.headers if (match := schema.likeliest(header))}


def has_rates(sheet: Sheet, schema: Schema) -> bool:
    """Whether the sheet has a column of failure data or of demand."""
    return not known_columns(sheet, schema).isdisjoint(schema.with_role("source"))


def parts_sheet_name(sheets: Sequence[Sheet], schema: Schema, options: ReadOptions) -> str | None:
    """The name of the sheet that is most likely the parts table, or None if no sheet has known headers.

    Raises InputError if several sheets could each be the whole parts table.
    """
    finder = HeaderFinder(schema, options)
    tables = [sheet for sheet in sheets if finder.score(sheet.headers).likely and not lists_sites(sheet.headers)]
    lists = [sheet for sheet in tables if not is_a_ledger(sheet, schema)] or tables

    # Several of these are the years of one history.
    with_periods = [sheet for sheet in lists if likely_history(sheet)]

    def likelihood(sheet: Sheet) -> tuple[Any, ...]:
        """The signs of a parts table, the strongest first."""
        is_rated = has_rates(sheet, schema) or (len(with_periods) == 1 and sheet in with_periods)
        is_named = bool(_PARTS_SHEET.fullmatch(_name_of(sheet)))
        is_a_bill = "quantity" in known_columns(sheet, schema)
        is_stock = bool(_STOCK_SHEET.fullmatch(_name_of(sheet)))
        has_lead_time = "lead_time" in known_columns(sheet, schema)
        has_price = any(map(names_money, sheet.headers))
        return (
            is_rated and is_a_bill,
            is_named and is_a_bill,
            is_named,
            is_rated,
            sheet not in with_periods,
            has_lead_time + has_price,
            not is_stock,
            finder.score(sheet.headers),
        )

    if not lists:
        return None
    best = max(lists, key=likelihood)
    rivals = [sheet.name or "" for sheet in lists if sheet is best or _are_rivals(best, sheet, schema)]
    if len(rivals) > 1:
        choices = (remedy(f'Read "{name}"', sheet=name) for name in rivals[:8])
        workbook = best.source.rpartition(", sheet ")[0]
        raise InputError(f"{workbook} has parts tables on sheets {listing(rivals)}.", "several-tables", *choices)
    return best.name


def _are_rivals(first: Sheet, second: Sheet, schema: Schema) -> bool:
    """Whether each of two sheets is a whole parts table, as those of two plants or two years are."""
    if has_rates(first, schema) and has_rates(second, schema):
        # Another kind of rate, such as field data or a demand, is more data about the same parts.
        shared = known_columns(first, schema) & known_columns(second, schema)
        return not shared.isdisjoint(schema.with_role("source"))
    return first.headers == second.headers and not _year_of(second)


def _year_of(sheet: Sheet) -> str:
    """The year in the sheet's name, if it has a column for each month. Otherwise empty."""
    year = re.search(r"(19|20)\d\d", sheet.name or "")
    return year[0] if year and likely_history(sheet) else ""


def is_a_ledger(sheet: Sheet, schema: Schema) -> bool:
    """Whether a sheet, judged alone, is a ledger of issues: it has several dated rows for each part, and no rates."""
    part = None if has_rates(sheet, schema) else repeated_part_column(sheet)
    return part is not None and holds_issues(sheet, part, schema) != "none"


def holds_issues(sheet: Sheet, part: Column, schema: Schema) -> Literal["surely", "perhaps", "none"]:
    """Whether the rows of a table in which parts repeat are issues from a store: "surely", "perhaps" or "none".

    Dates alone do not show it: a list of bins may have the date of a count, and a list of orders a due date.
    """
    columns = [column for column in plain_columns(sheet) if column.header != part.header]
    if date_column(columns) is None:
        return "none"
    movements = movements_in(columns, part.cells, {})
    name = _name_of(sheet)
    if movements and "issue" in movements.meanings:
        return "surely"
    if movements and "unknown" not in movements.meanings:
        return "none"
    if _LEDGER_SHEET.search(name) and not re.search("purchas|price|receipt", name):
        return "surely"
    has_issues = any(SAYS_GOING_OUT.search(column.name) for column in columns)
    # A part has many entries in a stock book, and only a few bins.
    has_many_entries = part.filled.sum() >= _LEAST_LEDGER_ROWS_PER_PART * len(keys_in(part.cells))
    if has_many_entries and any(SAYS_GOING_OUT.search(column.name) for column in quantity_columns(columns)):
        return "surely"
    if _NOT_A_LEDGER_SHEET.search(name):
        return "none"
    matches = ((column, schema.likeliest(column.header)) for column in columns)
    held = [column for column, known in matches if known and known.spec.name in ("stock", "on_order")]
    # A ledger may repeat a part's stock in each of its rows.
    if held and (not has_issues or any(varies_within_a_part(column.cells, part.cells) for column in held)):
        return "none"
    return "surely" if has_issues else "perhaps"


def holds_stock_by_site(sheet: Sheet, sites: Sheet, schema: Schema) -> bool:
    """Whether a sheet holds the stock at each site: it has only names and counts, and it names some of the sites."""
    is_only_of_units = known_columns(sheet, schema) <= {"part", "stage", *UNIT_COUNTS}
    return is_only_of_units and _names_sites(sheet, sites)


def work_orders_for(ledger: Sheet, others: Sequence[Sheet], schema: Schema, part: str) -> Sheet | None:
    """For a ledger with no dates, the sheet that has one dated row for each of its work orders, or None.

    `part` is the header of the ledger's column of parts.
    """
    for other in others:
        if other is ledger:
            continue
        links = (link for link in links_between(ledger, other, schema) if link.ours != part and not link.repeats)
        shares_orders = any(re.search("(?i)order|wo|job|auftrag", link.ours) for link in links)
        if shares_orders and date_column(plain_columns(other)):
            return other
    return None


def _names_sites(sheet: Sheet, sites: Sheet) -> bool:
    """Whether the sheet's headers, or the cells of one of its columns, include names from the table of sites."""
    site_header = next((header for header in sites.headers if SITES.name_of(header) == "site"), None)
    if site_header is None:
        return False
    names = list(keys_in(cells_under(sites, site_header)))
    patterns = (rf"(^|_){re.escape(identifier(name))}(_|$)" for name in names)
    in_headers = any(re.search(pattern, identifier(header)) for pattern in patterns for header in sheet.headers)
    texts = (cells for cells in sheet.columns if not cells.is_mostly_numbers)
    return in_headers or any((places_among(names, cells) != NO_MATCH).any() for cells in texts)


def _figure_columns(sheet: Sheet, schema: Schema, key: str) -> list[Column]:
    """The columns, other than the `key`, that could affect a design."""

    def could_matter(column: Column) -> bool:
        known = schema.likeliest(column.header)
        if known and known.spec.role != "name":
            return True
        is_a_code = is_label(column.name) and not re.search("stock|hand", column.name)
        return column.cells.is_mostly_numbers and not is_a_code

    return [column for column in plain_columns(sheet) if column.header not in ("", key) and could_matter(column)]


def join_entry(parts: Sheet, other: Sheet, link: Link, schema: Schema) -> dict[str, Any] | None:
    """The entry of the key `join` that joins the other sheet to the parts on this link.

    None if that sheet has no figures, or is another parts table.
    """
    figures = _figure_columns(other, schema, link.theirs)
    if not figures or _are_rivals(parts, other, schema):
        return None
    keys: dict[str, Any] = {"sheet": other.name, "on": link.on}
    if added := [column.header for column in figures if link.repeats and _adds_up(column, other, schema)]:
        keys["add"] = added
    for column in figures:
        if header := _new_header(column, parts, other, link, schema):
            keys.setdefault("rename", {})[column.header] = header
    return keys


def _is_an_amount_ordered(column: Column, sheet: Sheet, schema: Schema) -> bool:
    """Whether a header such as "Order Qty" stands in a list of orders, where it is no lot size."""
    known = schema.likeliest(column.header)
    lists_orders = _ORDERS_SHEET.search(sheet.name or "") or any(map(_SAYS_RECEIVED.search, sheet.headers))
    return bool(known and known.spec.name == "order_quantity" and lists_orders and _SAYS_ORDERED.match(column.header))


def _adds_up(column: Column, sheet: Sheet, schema: Schema) -> bool:
    """Whether the column's rows for one part are units in several places, and not one figure that each row repeats."""
    if known := schema.likeliest(column.header):
        return known.spec.name in UNIT_COUNTS or _is_an_amount_ordered(column, sheet, schema)
    is_an_amount = names_a_resource(column.header) or is_physical(column.unit) or time_in_words(column.header).unit
    numbers = column.cells.plain_numbers(None)
    return not is_an_amount and not _SAYS_NOT_UNITS.search(column.name) and numbers is not None


def _new_header(column: Column, parts: Sheet, other: Sheet, link: Link, schema: Schema) -> str | None:
    """A new header for a joined column that would be misread in the parts table, or None to keep its own."""
    known = schema.likeliest(column.header)
    prefixed = f"{other.name}: {column.header}"
    year = _year_of(other) if month_in_header(column.header) else ""
    if year:
        return f"{column.header} {year}"
    if _is_an_amount_ordered(column, other, schema):
        return f"{other.name}: Qty"
    if (known and known.spec.name == "quantity") or SAYS_QUANTITY.fullmatch(column.name):
        is_stock = _STOCK_SHEET.fullmatch(_name_of(other)) and "stock" not in known_columns(other, schema)
        return f"{column.header} on hand" if is_stock and known and known.certainty == Certainty.SPELT else prefixed
    twins = [header for header in parts.headers if identifier(header) == identifier(column.header)]
    return prefixed if twins and _disagree(cells_under(parts, twins[0]), column.cells, parts, other, link) else None


def _disagree(ours: Cells, theirs: Cells, parts: Sheet, other: Sheet, link: Link) -> bool:
    our_keys = cells_under(parts, link.ours)
    their_keys = cells_under(other, link.theirs)
    pairs = zip(matched([our_keys], [their_keys])[1].tolist(), theirs.values, strict=True)
    return any(
        row != NO_MATCH and "" not in (ours[row], cell) and not are_alike(ours[row], cell) for row, cell in pairs
    )
