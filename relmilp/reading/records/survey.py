"""What each sheet of a workbook is: the parts, a table to join, a ledger, the sites, or nothing to do with them."""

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
from relmilp.reading.key_spec import ReadOptions
from relmilp.reading.records.join import are_alike
from relmilp.reading.records.ledger_columns import (
    SAYS_GOING_OUT,
    SAYS_QUANTITY,
    date_column,
    quantity_columns,
    repeated_part_column,
)
from relmilp.reading.records.links import Link, keys_in, links_between, plain_columns
from relmilp.reading.records.matching import NO_MATCH, matched, places_among, varies_in_a_part
from relmilp.reading.records.movements import movements_in
from relmilp.reading.records.periods import likely_history
from relmilp.reading.records.sites import SITES, lists_sites
from relmilp.reading.table.header_rows import HeaderFinder
from relmilp.reading.table.matcher import Schema
from relmilp.reading.table.sheet import Sheet, sheet_of

_OF_PARTS = re.compile(
    r"(spare_)?(bom|bill_of_materials|parts?|items?|materials?|spares|artikel\w*|stuckliste)(_list|_master|_data)?"
)
_OF_STOCK = re.compile(
    r"(current_)?(stocks?|soh|inventory|on_hand|bins?|bin_contents|(lager)?bestand)(_on_hand|_list)?"
)
_OF_A_LEDGER = re.compile(r"issue|ledger|movement|transaction|usage|history|consumption|bewegung|verbrauch")
_OF_NO_LEDGER = re.compile(
    r"(?<!work_)order|purchas|price|receipt|stock|invent|bestand|forecast|(^|_)(pos?|bins?)(_|$)"
)
_SAYS_NO_UNITS = re.compile(r"min|max|point|reorder|safety|plant|werk|sloc|location|bin|lager(ort|platz)|batch|year")
_ROWS_ABOVE_THE_SITES = 10
_ROWS_OF_A_PART_IN_A_BOOK = 6


def tables_in(
    book: Workbook, path: Path, schema: Schema, options: ReadOptions, taken: Container[str]
) -> Iterator[Sheet]:
    """The visible sheets that hold a table, with their values alone. `taken` names those to pass over."""
    for grid in book.plain_grids(taken):
        with suppress(InputError):
            if len(grid) > 1:
                yield sheet_of(grid, path, HeaderFinder(SITES if _is_of_sites(grid) else schema, options), options)


def _is_of_sites(grid: Grid) -> bool:
    first_rows = range(min(len(grid), _ROWS_ABOVE_THE_SITES))
    return any(lists_sites(cell for cell in grid.row(index) if isinstance(cell, str)) for index in first_rows)


def _name_of(sheet: Sheet) -> str:
    return identifier(folded(sheet.name or ""))


def known_columns(sheet: Sheet, schema: Schema) -> set[str]:
    """The names of the schema's columns that its headers give."""
    return {match.spec.name for header in sheet.headers if (match := schema.likeliest(header))}


def has_rates(sheet: Sheet, schema: Schema) -> bool:
    return not known_columns(sheet, schema).isdisjoint(schema.with_role("source"))


def sheet_of_the_parts(sheets: Sequence[Sheet], schema: Schema, options: ReadOptions) -> str | None:
    """None if no sheet has known headers. Raises InputError if several are as likely, and each is whole by itself."""
    finder = HeaderFinder(schema, options)
    tables = [own for own in sheets if finder.score(own.headers).likely and not lists_sites(own.headers)]
    lists = [own for own in tables if not is_a_ledger(own, schema)] or tables

    # Several of these are the years of one history.
    with_periods = [own for own in lists if likely_history(own)]

    def standing(sheet: Sheet) -> tuple[bool, ...]:
        is_rated = has_rates(sheet, schema) or (len(with_periods) == 1 and sheet in with_periods)
        is_named = bool(_OF_PARTS.fullmatch(_name_of(sheet)))
        is_a_bill = "quantity" in known_columns(sheet, schema)
        return is_rated and is_a_bill, is_named and is_a_bill, is_named, is_rated

    def merit(sheet: Sheet) -> tuple[Any, ...]:
        is_stock = bool(_OF_STOCK.fullmatch(_name_of(sheet)))
        has_its_own = "lead_time" in known_columns(sheet, schema), any(map(names_money, sheet.headers))
        return standing(sheet), sheet not in with_periods, sum(has_its_own), not is_stock, finder.score(sheet.headers)

    if not lists:
        return None
    best = max(lists, key=merit)
    rivals = [own.name or "" for own in lists if own is best or _are_rivals(best, own, schema)]
    if len(rivals) > 1:
        choices = (remedy(f'Read "{name}"', sheet=name) for name in rivals[:8])
        workbook = best.source.rpartition(", sheet ")[0]
        raise InputError(f"{workbook} has parts tables on sheets {listing(rivals)}.", "several-tables", *choices)
    return best.name


def _are_rivals(one: Sheet, other: Sheet, schema: Schema) -> bool:
    """Each is a parts table by itself, as those of two plants or two years are."""
    if has_rates(one, schema) and has_rates(other, schema):
        # Field data or a demand on a sheet of their own are more about the same parts.
        return (
            not known_columns(one, schema)
            .intersection(schema.with_role("source"))
            .isdisjoint(known_columns(other, schema))
        )
    return one.headers == other.headers and not _year_of(other)


def _year_of(sheet: Sheet) -> str:
    """The one in its name, if it has a column for each month."""
    year = re.search(r"(19|20)\d\d", sheet.name or "")
    return year[0] if year and likely_history(sheet) else ""


def is_a_ledger(sheet: Sheet, schema: Schema) -> bool:
    """By itself: it has many dated rows for each part, and no rate."""
    part = None if has_rates(sheet, schema) else repeated_part_column(sheet)
    return part is not None and issues_in(sheet, part, schema) != "none"


def issues_in(sheet: Sheet, part: Column, schema: Schema) -> Literal["surely", "perhaps", "none"]:
    """For a table in which parts repeat. A list of bins may have the date of a count, and one of orders a due date."""
    columns = [column for column in plain_columns(sheet) if column.header != part.header]
    if date_column(columns) is None:
        return "none"
    movements = movements_in(columns, part.cells, {})
    name = _name_of(sheet)
    if movements and "issue" in movements.meanings:
        return "surely"
    if movements and "unknown" not in movements.meanings:
        return "none"
    if _OF_A_LEDGER.search(name) and not re.search("purchas|price|receipt", name):
        return "surely"
    has_issues = any(SAYS_GOING_OUT.search(column.name) for column in columns)
    # A part has many entries in a stock book, and only a few bins.
    is_a_book = part.filled.sum() >= _ROWS_OF_A_PART_IN_A_BOOK * len(keys_in(part.cells))
    if is_a_book and any(SAYS_GOING_OUT.search(own.name) for own in quantity_columns(columns)):
        return "surely"
    if _OF_NO_LEDGER.search(name):
        return "none"
    held = [own for own in columns if (m := schema.likeliest(own.header)) and m.spec.name in ("stock", "on_order")]
    # A ledger may repeat a part's stock in each of its rows.
    if held and (not has_issues or any(varies_in_a_part(own.cells, part.cells) for own in held)):
        return "none"
    return "surely" if has_issues else "perhaps"


def holds_stock_by_site(sheet: Sheet, sites: Sheet, schema: Schema) -> bool:
    is_only_of_units = known_columns(sheet, schema) <= {"part", "stage", "stock", "on_order", "quantity"}
    return is_only_of_units and _names_sites(sheet, sites)


def table_of_dates(ledger: Sheet, others: Sequence[Sheet], schema: Schema, part: str) -> Sheet | None:
    """For a ledger with no dates: one of work orders, with a dated row for each order that the ledger names."""
    for other in (other for other in others if other is not ledger):
        links = (link for link in links_between(ledger, other, schema) if link.ours != part and not link.repeats)
        if any(re.search("(?i)order|wo|job|auftrag", link.ours) for link in links) and date_column(
            plain_columns(other)
        ):
            return other
    return None


def _names_sites(sheet: Sheet, sites: Sheet) -> bool:
    """Whether its headers, or the cells of a column, are names from the table of sites."""
    names = next(
        (cells for h, cells in zip(sites.headers, sites.columns, strict=True) if SITES.name_of(h) == "site"), None
    )
    if names is None:
        return False
    known = list(keys_in(names))
    in_headers = any(
        re.search(rf"(^|_){re.escape(identifier(own))}(_|$)", identifier(h)) for own in known for h in sheet.headers
    )
    texts = (cells for cells in sheet.columns if not cells.is_mostly_numbers)
    return in_headers or any((places_among(known, cells) != NO_MATCH).any() for cells in texts)


def figures_in(sheet: Sheet, schema: Schema, key: str = "") -> list[Column]:
    """The columns that could bear on a design."""

    def could_count(column: Column) -> bool:
        known = schema.likeliest(column.header)
        if known and known.spec.role != "name":
            return True
        is_a_code = is_label(column.name) and not re.search("stock|hand", column.name)
        return column.cells.is_mostly_numbers and not is_a_code

    return [column for column in plain_columns(sheet) if column.header not in ("", key) and could_count(column)]


def join_keys(parts: Sheet, other: Sheet, link: Link, schema: Schema) -> dict[str, Any] | None:
    """The entry of `join` for this sheet. None if it has no figures that the parts lack, or is another parts table."""
    figures = figures_in(other, schema, link.theirs)
    if not figures or _are_rivals(parts, other, schema):
        return None
    keys: dict[str, Any] = {"sheet": other.name, "on": link.on}
    if added := [column.header for column in figures if link.repeats and _adds_up(column, schema)]:
        keys["add"] = added
    renamed = {column.header: name for column in figures if (name := _new_header(column, parts, other, link, schema))}
    return keys | {"rename": renamed} if renamed else keys


def _adds_up(column: Column, schema: Schema) -> bool:
    """Whether its rows for one part are units in several places, and no figure of the part that each repeats."""
    if known := schema.likeliest(column.header):
        return known.spec.name in ("stock", "on_order", "quantity")
    is_an_amount = names_a_resource(column.header) or is_physical(column.unit) or time_in_words(column.header).unit
    numbers = column.cells.plain_numbers(None)
    return not is_an_amount and not _SAYS_NO_UNITS.search(column.name) and numbers is not None


def _new_header(column: Column, parts: Sheet, other: Sheet, link: Link, schema: Schema) -> str | None:
    """A header that would mean something else among the parts' own is told apart by its sheet."""
    known = schema.likeliest(column.header)
    apart = f"{other.name}: {column.header}"
    if month_in_header(column.header) and (year := _year_of(other)):
        return f"{column.header} {year}"
    if (known and known.spec.name == "quantity") or SAYS_QUANTITY.fullmatch(column.name):
        is_stock = _OF_STOCK.fullmatch(_name_of(other)) and "stock" not in known_columns(other, schema)
        return f"{column.header} on hand" if is_stock and known and known.certainty == Certainty.SPELT else apart
    twins = [
        cells
        for h, cells in zip(parts.headers, parts.columns, strict=True)
        if identifier(h) == identifier(column.header)
    ]
    return apart if twins and _disagree(twins[0], column.cells, parts, other, link) else None


def _disagree(ours: Cells, theirs: Cells, parts: Sheet, other: Sheet, link: Link) -> bool:
    our_keys = parts.columns[parts.headers.index(link.ours)]
    their_keys = other.columns[other.headers.index(link.theirs)]
    pairs = zip(matched([our_keys], [their_keys])[1].tolist(), theirs.values, strict=True)
    return any(
        row != NO_MATCH and "" not in (ours[row], cell) and not are_alike(ours[row], cell) for row, cell in pairs
    )
