"""Finds the spares by site in a file: which sheet holds them, and whether sites are its columns or its rows."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from pathlib import Path

from relmilp.common.diagnostics import key_text
from relmilp.common.errors import InputError, listing
from relmilp.model.sites import Sites
from relmilp.notation.column_spec import ColumnSpec
from relmilp.notation.headers import identifier
from relmilp.reading.design.from_a_column import AT_SITE_HEADER
from relmilp.reading.formats.grid import read_bytes
from relmilp.reading.formats.workbook import Workbook, is_workbook
from relmilp.reading.keys.inferred import SAYS_SITE
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.parts.columns import PARTS
from relmilp.reading.records.match_rows import NO_MATCH, places_among
from relmilp.reading.records.sites_schema import SITES, lists_sites
from relmilp.reading.table.header_matching import Schema
from relmilp.reading.table.sheet import OpenBooks, Sheet, read_sheet

# Words that leave a site's name as it is, in a header such as "On hand, North".
_AROUND_A_SITE = "(?:stock|on_hand|soh|qoh|qty|quantity|spares|units|pcs|ea|at|in|site|plant|base|warehouse)"
_ON_HAND = "stock|hand|soh|qoh|unrestricted|serviceable|balance|inventory|curbal|bestand|labst"
# The header of the quantities has a counting word, and no word outside these two lists. So "Damaged stock" is not one.
_COUNTING = f"{_ON_HAND}|onhand|lagerbestand|available|qty|quantity|spares|units|count|menge"
_BESIDE_COUNTING = "on|in|of|store|physical|usable|current|actual|level|ea|each|pcs"
_BESIDE_A_SHEETS_STOCK = {"by", "per", "site", "sites", "report", "list", "today", "levels"}
_SHEET_OF_OTHER_UNITS = re.compile(
    r"order|issue|usage|demand|transit|purchas|receipt|history|target|safety|(^|_)(min|max)(imum|max)?(_|$)"
)
# The header row is the one that names these columns.
_HEADERS = Schema(
    [PARTS.specs["part"], SITES.specs["site"], ColumnSpec("on_hand", "count", "", spellings="stock qty soh")]
)


class _Evidence(IntEnum):
    """How sure it is that a sheet holds today's stock, from the weakest evidence to the strongest."""

    #: Its name suggests something else, such as orders.
    AGAINST = auto()
    NONE = auto()
    #: Its name suggests something else, but the header of its quantities says stock.
    MIXED = auto()
    HEADER = auto()
    NAME = auto()
    #: It is a design that relmilp wrote.
    OURS = auto()


@dataclass(frozen=True, eq=False)
class StockLayout:
    """Where a sheet keeps its spares by site: in a column for each site, or in a row for each part and site."""

    sheet: Sheet
    #: The indices of the columns of spares.
    counted: list[int]
    #: With a column for each site, the site of each of those.
    sites: list[int]
    #: With a row for each part and site, the index of the column that names the site.
    site_column: int | None = None
    #: Whether its sheet is one of several, and nothing plainly says that it is the one.
    is_a_guess: bool = False

    @property
    def is_recommended(self) -> bool:
        """Whether the sheet is a design that relmilp wrote, and so a plan and not today's stock."""
        return self.sheet.headers[self.counted[0]].startswith(AT_SITE_HEADER)


def layout_in_file(path: Path, sites: Sites, spares_column: str | None) -> StockLayout | None:
    """Find the spares by site in a file, or None if it names no site. In a workbook, the likeliest sheet is taken.

    Raises InputError if several sheets are equally likely.
    """
    data = read_bytes(path)
    if not is_workbook(data):
        return _layout_in_sheet(path, None, {}, sites, spares_column)
    book = Workbook(data, path)
    names = book.visible_sheets
    layouts: list[StockLayout] = []
    for name in names:
        try:
            if layout := _layout_in_sheet(path, name, {path.absolute(): book}, sites, spares_column):
                layouts.append(layout)
        except InputError:
            # Any other sheet may hold anything.
            if len(names) == 1 or _is_called_stock(name):
                raise
    layouts = [layout for layout in layouts if not lists_sites(layout.sheet.headers)]
    if len(names) == 1:
        return next(iter(layouts), None)

    surest = max(map(_evidence_for, layouts), default=_Evidence.AGAINST)
    if surest == _Evidence.AGAINST:
        return None
    layouts = [layout for layout in layouts if _evidence_for(layout) == surest]
    if len(layouts) > 1:
        text = f"Sheets {listing(layout.sheet.name or '' for layout in layouts)} of {path} each have stock by site."
        raise InputError(f'{text} Name only the right one "Stock", or save it as a separate file.', "several-tables")
    return replace(layouts[0], is_a_guess=surest < _Evidence.HEADER)


def _evidence_for(layout: StockLayout) -> _Evidence:
    """How sure it is that this is today's stock. Orders, transfers and levels have parts, sites and quantities too."""
    name = layout.sheet.name or ""
    if layout.is_recommended:
        return _Evidence.OURS
    if _is_called_stock(name):
        return _Evidence.NAME
    header = identifier(layout.sheet.headers[layout.counted[0]])
    says_stock = re.search(_ON_HAND, header)
    if _SHEET_OF_OTHER_UNITS.search(identifier(name)):
        return _Evidence.MIXED if says_stock else _Evidence.AGAINST
    return _Evidence.HEADER if says_stock else _Evidence.NONE


def layout_in_frame(frame: object, sites: Sites, spares_column: str | None) -> StockLayout | None:
    """Find the spares by site in a DataFrame, or None if it names no site."""
    return _layout(read_sheet(frame, _HEADERS, ReadOptions.read({}), name="the design"), sites, spares_column)


def _is_called_stock(sheet_name: str) -> bool:
    """Whether a sheet's name means stock, as "SOH" and "Stock by site 2026" do, and "Consignment stock" does not."""
    words = [word for word in identifier(sheet_name).split("_") if not word.isdecimal()]
    return _says_spares(" ".join(word for word in words if word not in _BESIDE_A_SHEETS_STOCK))


def _layout_in_sheet(
    path: Path, name: str | None, books: OpenBooks, sites: Sites, spares_column: str | None
) -> StockLayout | None:
    """Find the spares by site in one sheet, or None.

    The sites' names help to find the header row only at a second try, since they may be cells of the first row of data.
    """
    sheet = None
    with suppress(InputError):
        sheet = read_sheet(path, _HEADERS, ReadOptions.read({"sheet": name}), books)
    layout = _layout(sheet, sites, spares_column) if sheet else None
    if layout:
        return layout
    as_headers = {str(site): header for site, header in enumerate(sites.names)}
    sheet = read_sheet(path, _HEADERS, ReadOptions.read({"sheet": name, "columns": as_headers}), books)
    return _layout(sheet, sites, spares_column)


def _layout(sheet: Sheet, sites: Sites, spares_column: str | None) -> StockLayout | None:
    by_columns = None if spares_column else layout_by_columns(sheet, sites)
    # One header alone may only look like a site, as "Depot" does over a column of depots.
    if by_columns and (len(by_columns.counted) > 1 or sheet.columns[by_columns.counted[0]].is_mostly_numbers):
        return by_columns
    site_column = _column_of_sites(sheet, sites)
    if site_column is None:
        return by_columns
    return StockLayout(sheet, [_column_of_quantities(sheet, spares_column)], [], site_column)


def layout_by_columns(sheet: Sheet, sites: Sites) -> StockLayout | None:
    """The layout of a sheet with a column of spares for each site, or None if no header names a site."""
    column_of_site = _site_columns(sites, sheet.headers)
    return StockLayout(sheet, list(column_of_site.values()), list(column_of_site)) if column_of_site else None


def _site_columns(sites: Sites, headers: list[str]) -> dict[int, int]:
    """For each site that has a column of spares, that column's index. Recommended spares come before any other."""
    ours = {site: AT_SITE_HEADER + name for site, name in enumerate(sites.names)}
    column_of_site = {site: headers.index(header) for site, header in ours.items() if header in headers}
    if column_of_site:
        return column_of_site
    site_of = [_site_of_a_header(header, sites) for header in headers]
    for site, name in enumerate(sites.names):
        columns = [index for index, named in enumerate(site_of) if named == site]
        columns = [index for index in columns if headers[index] == name] or columns
        if len(columns) > 1:
            text = f'Columns {listing(headers[index] for index in columns)} both give the stock at "{name}".'
            raise InputError(f"{text} Rename one.", "ambiguous-column")
        if columns:
            column_of_site[site] = columns[0]
    return column_of_site


def _site_of_a_header(header: str, sites: Sites) -> int | None:
    """The site that a header names, or None. The longest name wins: "Newman Plant" is not taken for "Newman"."""
    if header in sites.names:
        return sites.names.index(header)
    words = identifier(header)
    fitting = [
        site
        for site, name in enumerate(map(identifier, sites.names))
        if name in words and re.fullmatch(rf"({_AROUND_A_SITE}_)*{re.escape(name)}(_{_AROUND_A_SITE})*", words)
    ]
    return max(fitting, key=lambda site: len(sites.names[site]), default=None)


def _column_of_sites(sheet: Sheet, sites: Sites) -> int | None:
    """The index of the column whose cells name sites. Numbers may match by chance, so their header must say site."""
    naming = [
        index for index, cells in enumerate(sheet.columns) if (places_among(sites.names, cells) != NO_MATCH).any()
    ]
    headed = [index for index in naming if _says_site(sheet.headers[index])]
    candidates = headed or [index for index in naming if not sheet.columns[index].is_mostly_numbers]
    # If none of its cells is a site, the error should say that.
    candidates = candidates or [
        index for index, header in enumerate(sheet.headers) if identifier(header) in ("site", "plant")
    ]
    if len(candidates) > 1:
        text = f"In {sheet.source}, {listing(sheet.headers[index] for index in candidates)} may each name the site."
        raise InputError(f'{text} Give only the right column the header "Site".', "ambiguous-column")
    return candidates[0] if candidates else None


def _says_site(header: str) -> bool:
    return SITES.name_of(header) == "site" or bool(SAYS_SITE.fullmatch(identifier(header)))


def _says_spares(header: str) -> bool:
    name = identifier(header).replace("unrestricted_use", "unrestricted")
    words = set(name.split("_")) - set(_BESIDE_COUNTING.split("|"))
    return bool(words) and words <= set(_COUNTING.split("|"))


def _column_of_quantities(sheet: Sheet, header: str | None) -> int:
    if header:
        return sheet.find(header, "The design")
    numeric = [index for index, cells in enumerate(sheet.columns) if cells.is_mostly_numbers]
    candidates = [index for index in numeric if _says_spares(sheet.headers[index])]
    if len(candidates) != 1:
        text = f"{sheet.source} has no single column of stock among {listing(sheet.headers)}."
        raise InputError(f"{text} Name it: {key_text(spares_column='HEADER')}.", "bad-design")
    return candidates[0]
