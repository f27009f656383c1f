"""Reads the spares at each site, from a table with a column for each site or with a row for each part and site."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, doubt, note
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.model.sites import Sites
from relmilp.model.system import Design
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import ColumnSpec
from relmilp.notation.headers import identifier
from relmilp.notation.names import displayed_names
from relmilp.reading.design.from_a_column import STAGE_HEADER
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.parts.columns import is_part_number
from relmilp.reading.parts.pools import stock_of_pools
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.records.match_rows import NO_MATCH, matched, places_among
from relmilp.reading.records.other_tables import in_another_table, rows_kept_by
from relmilp.reading.records.stock_questions import SAYS_UNUSABLE, about_rows_added, about_unusable_rows
from relmilp.reading.sites.stock_layout import StockLayout, layout_by_columns, layout_in_file, layout_in_frame
from relmilp.reading.table.header_matching import Matcher, Schema
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Sheet
from relmilp.reading.table.table import Table

_SPARES = ColumnSpec("spares", "count", "the spares at a site", default=0, is_firm=False)
_SAYS_NOT_A_SITE = re.compile(
    r"(^|_)(total|all|sum|price|value|cost|min|max|minimum|maximum|(re)?order|rop|bin|time|mass|weight)(_|$)"
)
_SAYS_PART_NUMBER = re.compile(r"(material|matnr|item|article|artikel|sku)(_(code|id|no|number))?")
_SEVERAL = -2


@dataclass(frozen=True, eq=False)
class SiteStock:
    """The spares of each part at each site, as a design, with the diagnostics from reading them."""

    design: Design
    #: False for a design that relmilp wrote, which is a plan and not owned.
    is_todays: bool
    diagnostics: list[Diagnostic]
    #: The table that it was read from, and the headers of its columns of spares.
    sheet: Sheet
    counted: list[str]


def read_site_stock(problem: ProblemData, source: object, spares_column: str | None) -> SiteStock | None:
    """Read the spares at each site from `source`: a Path, a DataFrame, or None for the parts table.

    Returns None if that table names no site. `spares_column` is the header of the quantities, in a table with a row for
    each part and site.
    """
    sites = problem.system.parts.sites
    assert sites is not None
    parts_sheet = problem.table.sheet
    may_be_parts_table = source is None or (isinstance(source, Path) and source.absolute() == parts_sheet.path)
    layout = layout_by_columns(parts_sheet, sites) if may_be_parts_table and not spares_column else None
    is_parts_table = layout is not None
    if not is_parts_table and isinstance(source, Path):
        layout = layout_in_file(source, sites, spares_column)
    elif not is_parts_table and source is not None:
        layout = layout_in_frame(source, sites, spares_column)
    if layout is None:
        return None

    only = {header: values for header, values in problem.keys.only.items() if header in layout.sheet.headers}
    if only and not is_parts_table:
        layout = replace(layout, sheet=layout.sheet.without(~rows_kept_by(layout.sheet, only, "only"), []))
    sheet = layout.sheet
    options = ReadOptions.read({"decimal": problem.keys.decimal})
    table = Table(sheet, Matcher(Schema([]), pointed_to=dict.fromkeys(layout.counted, _SPARES)), options)
    notes = [] if is_parts_table else [in_another_table(item, sheet.source) for item in sheet.diagnostics]
    part = problem.part_of_row
    if not is_parts_table:
        part, about_parts = _parts_of_rows(problem, table, layout)
        notes += about_parts
    spares = np.zeros((table.size, len(sites)))
    site_of_row = np.zeros(table.size, np.int64)
    if layout.site_column is None:
        for site, index in zip(layout.sites, layout.counted, strict=True):
            spares[:, site] = _counts(table, index)
    else:
        site_of_row = _sites_of_rows(table, layout.site_column, sites)
        spares[np.arange(table.size), site_of_row] = _counts(table, layout.counted[0])
    table.raise_errors()

    spares[part == NO_MATCH] = 0
    has_stock = np.asarray(spares.any(axis=1))
    if layout.sites and problem.keys.pool:
        spares = _once_for_each_pool(table, spares, part, layout, notes)
    elif not layout.is_recommended:
        notes += about_rows_added(sheet, layout.counted, part * len(sites) + site_of_row, has_stock)
    if not is_parts_table:
        notes += about_unusable_rows(sheet, has_stock, only)
    if not is_parts_table and not layout.is_recommended:
        notes += _about_unread_columns(layout)
    is_filled = np.any([sheet.columns[index].filled for index in layout.counted], axis=0)
    design = _design(problem, part, spares, is_filled, sheet.source, notes)
    counted = [sheet.headers[index] for index in layout.counted]
    return SiteStock(
        design, not layout.is_recommended, [*_about_reading(layout, sites, spares), *notes], sheet, counted
    )


def _counts(table: Table, index: int) -> Floats:
    column = table.columns[index]
    counts = table.counts_in(column)
    is_wrong = (counts < 0) | (counts % 1 > 0) | (counts > 1e9)
    table.refuse("bad-cell", is_wrong, column, "is not a number of spares. Enter a whole number, 0 or more.")
    return counts


def _sites_of_rows(table: Table, index: int, sites: Sites) -> Ints:
    column = table.columns[index]
    site = places_among(sites.names, column.cells)
    unknown = np.flatnonzero(site == NO_MATCH)
    if unknown.size:
        advice = suggestion(column.cells[unknown[0]], sites.names)
        table.refuse("unknown-name", unknown, column, f"is not a site. {advice} Correct it, or remove the row.")
    return site


def _once_for_each_pool(
    table: Table, spares: Floats, part: Ints, layout: StockLayout, notes: list[Diagnostic]
) -> Floats:
    """The spares with each pool's whole stock in its first row. A figure that all its rows repeat is counted once."""
    _, first_rows, back = np.unique(part, return_index=True, return_inverse=True)
    first = first_rows[back]
    labels = displayed_names(table.sheet.columns[0])
    before = len(table.diagnostics)
    pooled = np.zeros(spares.shape)
    for site, index in zip(layout.sites, layout.counted, strict=True):
        stock = stock_of_pools(table, table.columns[index], spares[:, site], first, labels)
        pooled[first_rows, site] = stock[first_rows]
    notes += table.diagnostics[before:]
    return pooled


def _design(
    problem: ProblemData, part: Ints, spares: Floats, is_filled: Flags, source: str, notes: list[Diagnostic]
) -> Design:
    """The design with these spares. A part's rows add up, and of a stage's alternatives the one listed is used."""
    parts = problem.system.parts
    is_known = part != NO_MATCH
    placement = np.zeros((len(parts), spares.shape[1]), np.int64)
    np.add.at(placement, part[is_known], spares[is_known].astype(np.int64))
    is_stocked = placement.any(axis=1)
    several = np.flatnonzero(np.bincount(parts.stage, is_stocked) > 1)
    if several.size:
        stages = listing(parts.names.stages[stage] for stage in several)
        raise InputError(f"{source} has stock of several alternatives for {stages}. Keep one.", "bad-design")

    is_named = np.isin(np.arange(len(parts)), part[is_known & is_filled])
    order = np.lexsort([~is_named, ~is_stocked, parts.stage])
    rows = order[parts.names.first_row[:-1]]
    if missing := [parts.names.stages[stage] for stage in parts.stage[rows[~is_named[rows]]]]:
        notes.append(note("design-read", f"{source} has no figure for {listing(missing)}, taken as no spares."))
    return Design(rows, parts.quantity[rows] + placement[rows].sum(axis=1), placement[rows])


def _about_reading(layout: StockLayout, sites: Sites, spares: Floats) -> Iterator[Diagnostic]:
    sheet = layout.sheet
    headers = listing(sheet.headers[index] for index in layout.counted)
    if layout.is_a_guess:
        text = f"{sheet.source} is taken as today's stock, though it may hold orders or target levels."
        yield doubt("stock-miscounted", f'{text} Name the sheet of stock "Stock".')
    if layout.site_column is None:
        yield note("design-read", f"The spares at each site are those in {headers} of {sheet.source}.")
        if absent := [name for site, name in enumerate(sites.names) if site not in layout.sites]:
            yield doubt("stock-not-placed", f"{sheet.source} has no column for {listing(absent)}, taken as no spares.")
    else:
        where = sheet.headers[layout.site_column]
        yield note("design-read", f'The spares are those in {headers} of {sheet.source}, at the site in "{where}".')
        if absent := [sites.names[site] for site in np.flatnonzero(~spares.any(axis=0))]:
            yield note("design-read", f"{sheet.source} has no stock for {listing(absent)}, taken as no spares.")


def _about_unread_columns(layout: StockLayout) -> Iterator[Diagnostic]:
    """Report the unread columns of numbers. Where sites have columns, one may be a site that the problem lacks."""
    sheet = layout.sheet
    left = [
        header
        for index, (header, cells) in enumerate(zip(sheet.headers, sheet.columns, strict=True))
        if index not in (0, layout.site_column, *layout.counted)
        if cells.is_mostly_numbers and not _says_part_number(header)
    ]
    like_sites = [
        header
        for header in left
        if layout.sites and not (_SAYS_NOT_A_SITE.search(identifier(header)) or SAYS_UNUSABLE.search(header))
    ]
    if others := [header for header in left if header not in like_sites]:
        yield note("design-read", f"Not read from {sheet.source}: {listing(others)}.")
    if like_sites:
        text = f"in {sheet.source}, no site matches {listing(like_sites)}, so that stock is left out."
        yield doubt("site-not-known", text)


def _parts_of_rows(problem: ProblemData, table: Table, layout: StockLayout) -> tuple[Ints, list[Diagnostic]]:
    """For each row of a table of stock, the index of its part or NO_MATCH; and the questions about that match.

    Of all the ways to match by name or by part number, the one that finds the most parts is used.
    """
    sheet = table.sheet
    names = problem.system.parts.names
    free = [index for index in range(len(sheet.headers)) if index not in (*layout.counted, layout.site_column)]
    theirs = [(sheet.headers[index], sheet.columns[index]) for index in free]
    ways = list(_ways_to_match(problem, theirs))
    part = max(ways, key=_parts_matched, default=np.full(table.size, NO_MATCH))
    is_unknown = part == NO_MATCH
    if is_unknown.all():
        text = f"{sheet.source} has no column that names the parts, such as {listing(names.stages, 2)}. Add one."
        raise InputError(text, "bad-design")

    questions = []
    if is_unknown.any():
        text = f"in {sheet.source}, {listed_rows(table.numbers_of(is_unknown))}: no single part matches, so the"
        text += " stock is left out. Each row needs a name or a part number that identifies one part."
        questions.append(doubt("stock-not-placed", text))
    for numbers in (cells for header, cells in theirs if _says_part_number(header)):
        by_number = max(_by_number(problem, [numbers]), key=_parts_matched, default=part)
        differs = numbers.filled & ~is_unknown & (by_number != part) & (by_number != _SEVERAL)
        if _parts_matched(by_number) and differs.any():
            text = f"in {sheet.source}, {listed_rows(table.numbers_of(differs))}: the part number does not belong to"
            questions.append(doubt("stock-miscounted", f"{text} the part that is named. The name is used."))
            return part, questions
    for way in ways:
        # A way that mostly agrees is another name for the same parts, and not a chance likeness.
        mostly_agrees = 2 * ((way == part) & ~is_unknown).sum() >= (way != NO_MATCH).sum()
        differs = (way != NO_MATCH) & ~is_unknown & (way != part)
        if mostly_agrees and differs.any():
            text = f"in {sheet.source}, {listed_rows(table.numbers_of(differs))}: two columns name different parts,"
            followed = listing(names.parts[row] for row in part[differs])
            return part, [*questions, doubt("stock-miscounted", f"{text} and {followed} is used. Correct one of them.")]
    return part, questions


def _says_part_number(header: str) -> bool:
    return is_part_number(header) or bool(_SAYS_PART_NUMBER.fullmatch(identifier(header)))


def _ways_to_match(problem: ProblemData, theirs: list[tuple[str, Cells]]) -> Iterator[Ints]:
    """For each way to match their columns with the parts, the surest first: the part of every row, or NO_MATCH."""
    names = problem.system.parts.names
    stages = Cells([names.stages[stage] for stage in names.stage_of_row])
    parts = Cells([*names.parts])
    itself = np.arange(len(names.parts))
    columns = [cells for _, cells in theirs]
    ways = []
    if len(names.parts) > len(names.stages):
        ways += [_by_key([stages, parts], [stage, part], itself) for stage in columns for part in columns]
    else:
        ways += [_by_key([stages], [cells], itself) for header, cells in theirs if header == STAGE_HEADER]
    ways += _by_number(problem, [cells for header, cells in theirs if _says_part_number(header)])
    ways += [_by_key([ours], [cells], itself) for ours in (stages, parts) for cells in columns]
    ways += _by_number(problem, columns)
    return (np.where(way == _SEVERAL, NO_MATCH, way) for way in ways)


def _by_number(problem: ProblemData, theirs: list[Cells]) -> list[Ints]:
    """The part of every row, for each pair of a column of theirs and a column of our part numbers."""
    ours = [column.cells for column in problem.table.columns if _says_part_number(column.header)]
    return [_by_key([numbers], [cells], problem.part_of_row) for numbers in ours for cells in theirs]


def _by_key(ours: list[Cells], theirs: list[Cells], part_of_ours: Ints) -> Ints:
    """For each of their rows, the part that has its key: NO_MATCH if none has, and _SEVERAL if more than one."""
    first_of_ours, first_of_theirs = matched(ours, theirs)
    shared = first_of_ours[part_of_ours != part_of_ours[first_of_ours]]
    part = np.where(np.isin(first_of_theirs, shared), _SEVERAL, part_of_ours[first_of_theirs])
    return np.where(first_of_theirs == NO_MATCH, NO_MATCH, part)


def _parts_matched(part_of_row: Ints) -> int:
    return len(set(part_of_row.tolist()) - {NO_MATCH, _SEVERAL})
