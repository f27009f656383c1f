"""Opens a table other than the parts table, filters its rows by the key `only`, and reports how it was read."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.common.diagnostics import Diagnostic, caution, doubt, finding_of, note
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.common.formatting import counted
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import ColumnSpec
from relmilp.notation.headers import identifier
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.records.keys import OtherTable
from relmilp.reading.records.match_rows import distinct_keys, rows_with
from relmilp.reading.records.sites_schema import SITES, SitesKey
from relmilp.reading.table.header_matching import Matcher, Schema
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import OpenBooks, Sheet, read_sheet
from relmilp.reading.table.table import Table

_UNITS = ColumnSpec("quantity", "count", "units that are added up", is_firm=False)


@dataclass(frozen=True)
class TableOpener:
    """Opens the tables that go with the sheet `parts`. The problem's keys `decimal` and `only` apply to them too."""

    parts: Sheet
    schema: Schema
    decimal: str | None
    books: OpenBooks
    only: Mapping[str, Sequence[object]]
    #: The other tables in the parts' workbook.
    others: Sequence[Sheet]
    _applied: set[str] = field(default_factory=set)
    _headers: list[str] = field(default_factory=list)

    def sheet(self, other: OtherTable, headers: Iterable[str]) -> Sheet:
        """Read the other table, less its skipped and struck-out rows. `headers` help to find its header row."""
        headers = list(headers)
        if isinstance(names := other.reading.get("sheet"), list):
            tables = (replace(other, reading=other.reading | {"sheet": name}) for name in names)
            return _one_under_another([self.sheet(table, headers) for table in tables], other.place)
        known = [*(theirs for _, theirs in other.on), *headers]
        # The header row is the one that has the headers which `columns` maps. Their names here mean nothing.
        mapping = {str(place): text for place, text in enumerate(known)}
        options = ReadOptions.read({"decimal": self.decimal, **other.reading, "columns": mapping})
        try:
            if other.table is None and "sheet" not in other.reading:
                sheet = self.parts
            else:
                name = f"the table of {other.place}"
                sheet = read_sheet(self._source(other.table), self.schema, options, self.books, name)
        except InputError as error:
            # The remedies' flags are those of the parts table.
            cause = error.diagnostics[0]
            where = f" For this table, that key goes inside {other.place}." if cause.remedies else ""
            raise InputError(f"{other.place}: {error}{where}", cause.code) from None
        if options.skip_rows.kinds - {"hidden"}:
            raise InputError(f"{other.place} skip_rows takes hidden, or the numbers of rows, such as 8-10.", "bad-key")
        struck = _struck_rows(sheet, [theirs for _, theirs in other.on])
        hidden = sheet.hidden_rows if options.skip_rows.kinds else ()
        is_skipped = np.isin(sheet.row_numbers, [*options.skip_rows.numbers, *hidden, *struck])
        if is_skipped.any():
            text = f"Skipped {listed_rows(sheet.row_numbers[is_skipped])}: struck out, or as skip_rows asks."
            sheet = sheet.without(is_skipped, [note("rows-skipped", text)])
        rest = (table for table in (self.parts, *self.others) if table.source != sheet.source)
        return replace(sheet, shared_headers=frozenset(header for table in rest for header in table.headers))

    def table(self, sheet: Sheet, other: OtherTable, added: Iterable[str], is_filtered: bool = True) -> Table:
        """The sheet as a Table that reads just the `added` columns, as counts. `is_filtered` applies `only` first."""
        sheet = with_only(sheet, self.only_for(sheet)) if is_filtered else sheet
        pointed_to = {sheet.find(header, other.place): _UNITS for header in added}
        options = ReadOptions.read({"decimal": self.decimal, **other.reading})
        return Table(sheet, Matcher(Schema([]), pointed_to=pointed_to), options)

    def only_for(self, sheet: Sheet) -> dict[str, Sequence[object]]:
        """The entries of `only` that apply to this table, keyed by its own headers.

        A header that the parts table also has belongs to the parts table, unless this table's title comes before it.
        """
        self._headers.extend(sheet.headers)
        taken = set() if sheet.source == self.parts.source else set(map(identifier, self.parts.headers))
        headers = {identifier(header): header for header in sheet.headers if identifier(header) not in taken}
        headers |= {identifier(f"{sheet.title}: {header}"): header for header in sheet.headers}
        entries = {header: values for header, values in self.only.items() if identifier(header) in headers}
        self._applied.update(entries)
        return {headers[identifier(header)]: values for header, values in entries.items()}

    def require_only_applied(self) -> None:
        """Raise InputError if an entry of `only` names a column that none of the opened tables has."""
        self.only_for(self.parts)
        for header in self.only.keys() - self._applied:
            raise InputError(
                f'only: no table has a column "{header}". {suggestion(header, self._headers)}', "unknown-name"
            )

    def open_sites(self, sites: SitesKey) -> Sheet:
        """Read the table of sites. Raises InputError, worded for sites, if it cannot be read."""
        try:
            return read_sheet(self._source(sites.table), SITES, ReadOptions.read(sites.reading), self.books, "sites")
        except InputError as error:
            raise InputError(f"sites: {error}".replace("each part", "each site"), error.diagnostics[0].code) from None

    def _source(self, table: object) -> object:
        if table is None and self.parts.name is None:
            text = f"{self.parts.source} is not a workbook, so it has no other sheets. Name a file with table."
            raise InputError(text, "bad-key")
        if not isinstance(table, str | os.PathLike):
            return self.parts.path if table is None else table
        path = Path(table)
        beside_the_parts = self.parts.path and self.parts.path.parent / path
        return beside_the_parts if beside_the_parts and not path.exists() and beside_the_parts.exists() else path


def _one_under_another(sheets: list[Sheet], place: str) -> Sheet:
    first = sheets[0]
    if unlike := [sheet.source for sheet in sheets if sheet.headers != first.headers]:
        text = f"{place}: {unlike[0]} and {first.source} have different headers. Make them the same."
        raise InputError(text, "bad-key")
    columns = zip(*(sheet.columns for sheet in sheets), strict=True)
    return replace(
        first,
        source=f"{first.source} with {listing(sheet.name for sheet in sheets[1:])}",
        columns=[Cells([cell for cells in column for cell in cells.values], like=column[0]) for column in columns],
        row_numbers=np.concatenate([sheet.row_numbers for sheet in sheets]),
        diagnostics=[item for sheet in sheets for item in sheet.diagnostics],
        hidden_rows=set().union(*(sheet.hidden_rows for sheet in sheets)),
    )


def _struck_rows(sheet: Sheet, keys: list[str]) -> set[int]:
    """The numbers of the rows whose key is struck out or, if no key is known yet, whose first cell is."""
    indices = [index for index, header in enumerate(sheet.headers) if header in keys] or [0]
    return set().union(*(sheet.columns[index].struck for index in indices))


def with_only(sheet: Sheet, only: Mapping[str, Sequence[object]]) -> Sheet:
    """A copy of the sheet with just the rows that these entries of the key `only` keep, and a note that says so."""
    if not only:
        return sheet
    is_kept = rows_kept_by(sheet, only, "only")
    text = f"Kept {is_kept.sum():,} of {len(is_kept):,} rows by {listing(only)}, as only asks."
    return replace(sheet.without(~is_kept, [note("rows-skipped", text)]), chosen_by=tuple(only))


def rows_kept_by(sheet: Sheet, only: Mapping[str, Sequence[object]], place: str) -> Flags:
    """For each row, whether it meets every entry of `only`. Raises InputError for a value that no row has."""
    is_wanted = np.ones(len(sheet.row_numbers), np.bool_)
    for header, values in only.items():
        cells = sheet.columns[sheet.find(header, place)]
        rows, absent = rows_with(cells, values)
        if absent:
            text = f'{place}: column "{header}" of {sheet.source} has no {listing(absent)}.'
            raise InputError(f"{text} Choose from {listing(distinct_keys(cells)[0], 20)}.", "unknown-name")
        is_wanted &= rows
    return is_wanted


def key_columns(ours: Sheet, theirs: Sheet, other: OtherTable) -> tuple[list[Cells], list[Cells]]:
    """The cells of the key columns that `on` names: those of our table, and those of theirs."""
    place = f"{other.place} on"
    return (
        [ours.columns[ours.find(header, place)] for header, _ in other.on],
        [theirs.columns[theirs.find(header, place)] for _, header in other.on],
    )


def about_reading(table: Table, other: OtherTable) -> Iterator[Diagnostic]:
    """The diagnostics from reading another table, and a question if some of its rows are hidden."""
    sheet = table.sheet
    advice = f"If that is wrong, change the table, or give skip_rows inside {other.place}."
    for item in (*table.diagnostics, *table.marks.notes()):
        yield in_another_table(item, sheet.source, advice)
    if hidden := sorted(sheet.hidden_rows.intersection(sheet.row_numbers.tolist() if sheet.hidden_rows else ())):
        text = f"in {sheet.source}, {listed_rows(hidden)}: hidden, but counted like any other row."
        yield doubt("other-table", f'{text} To leave hidden rows out, give skip_rows = "hidden" inside {other.place}.')


def in_another_table(item: Diagnostic, source: str, advice: str = "If that is wrong, change the table.") -> Diagnostic:
    """Reword a diagnostic to name the other table that it is about.

    Its rows and remedies are dropped, since they would be taken for those of the parts table.
    """
    text = finding_of(item).replace("of a part", "of a record")
    if item.severity == "note":
        return note("other-table", f"In {source}: {text}")
    report = doubt if item.severity == "question" else caution
    return report("other-table", f"in {source}: {text} {advice}")


def about_near_misses(pairs: list[tuple[str, str]], source: str, key: str) -> Iterator[Diagnostic]:
    """Ask about keys of another table that are left out although they nearly match a part's key."""
    if pairs:
        examples = "; ".join(f'"{ours}" and "{theirs}"' for ours, theirs in pairs[:3])
        text = f"{source} has a near match, which is left out, for {counted(len(pairs), 'key')}: {examples}."
        yield doubt("no-match", f"{text} If they are the same part, spell them alike.", column=key)
