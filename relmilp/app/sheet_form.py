"""The page's account of the user's file: every sheet with its role, and every column with what it is read as."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from relmilp.api.problem import data_of
from relmilp.app.choices import Menu
from relmilp.app.column_form import ShownColumn, column_of_parts, column_of_sites, first_cells
from relmilp.app.ledger_form import Kind, LedgerForm
from relmilp.app.reading import Reading
from relmilp.app.roles import JOINED, LEDGER, OF_SITES, STOCK_BY_SITE, Roles
from relmilp.common.errors import InputError
from relmilp.common.formatting import counted
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.reading.keys.declaration import as_list
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.parts.columns import PERIOD, POOL
from relmilp.reading.records.sites_schema import SITES
from relmilp.reading.table.header_matching import Matcher
from relmilp.reading.table.sheet import Sheet
from relmilp.reading.table.table import Table

MOST_COLUMNS = 150


@dataclass(frozen=True)
class ShownSheet:
    """One table of the user's file, as the page shows it."""

    title: str
    rows: int
    #: None for a file with one table.
    role: Menu | None = None
    #: For a ledger or a joined sheet: its column of keys, and the parts' column that this matches.
    match: list[Menu] = field(default_factory=list)
    columns: list[ShownColumn] = field(default_factory=list)
    #: For a ledger, the period that it is counted by, and its kinds of movement.
    period: Menu | None = None
    kinds: list[Kind] = field(default_factory=list)
    remark: str = ""

    @property
    def menus(self) -> Iterator[Menu]:
        """All its menus."""
        yield from filter(None, (self.role, self.period))
        yield from self.match
        yield from (menu for column in self.columns for menu in column.menus)
        yield from (kind.menu for kind in self.kinds)


def shown_sheets(reading: Reading) -> list[ShownSheet]:
    """The file's tables, that of the parts first. Empty if the parts cannot be read."""
    if reading.table is None or reading.survey.records is None:
        return []
    sheets = _Sheets(reading, reading.table)
    parts = reading.survey.records.parts_as_read
    others = [sheets.other(name) for name in reading.files.sheets if name != parts.name]
    return [replace(sheet, columns=sheet.columns[:MOST_COLUMNS]) for sheet in (*sheets.of_the_parts(parts), *others)]


class _Sheets:
    def __init__(self, reading: Reading, table: Table) -> None:
        self._reading = reading
        self._table = table
        self._roles = Roles(reading)
        self._key_headers = reading.survey.records.key_headers if reading.survey.records else set()
        self._data = data_of(reading.problem) if reading.problem else None

    def of_the_parts(self, sheet: Sheet) -> Iterator[ShownSheet]:
        """The sheet of parts and, if it is itself the ledger that they were taken from, that ledger."""
        files = self._reading.files
        role = self._roles.menu(sheet.name) if sheet.name and len(files.sheets) > 1 else None
        title = f'Sheet "{sheet.name}"' if role else "The parts"
        own = [column for column in self._table.columns if column.header in sheet.headers]
        lines = self._lines([(column, column.header, column.cells) for column in own])
        yield ShownSheet(title, self._table.size, role, columns=lines)
        history = self._reading.survey.keys.get("history")
        if history and not history.keys() & {"sheet", "columns"}:
            yield self._ledger(ShownSheet("The issues", len(sheet.row_numbers)), [sheet], {history.get("on")})

    def other(self, name: str) -> ShownSheet:
        """Any sheet but that of the parts."""
        sheet = self._reading.files.sheets[name]
        shown = ShownSheet(f'Sheet "{name}"', len(sheet.row_numbers), self._roles.menu(name))
        role = self._roles.of(name)
        if role == JOINED:
            return replace(shown, match=self._roles.match_menus(name), columns=self._joined_columns(name, sheet))
        if role == LEDGER and name != self._roles.ledgers[0]:
            return replace(shown, remark=f'It is read as sheet "{self._roles.ledgers[0]}" is.')
        if role == LEDGER:
            years = [self._reading.files.sheets[year] for year in self._roles.ledgers]
            shown = replace(shown, match=self._roles.match_menus(name))
            return self._ledger(shown, years, set(self._roles.matched_on(name).values()))
        if role == OF_SITES:
            return replace(shown, columns=self._columns_of_sites(sheet))
        if role == STOCK_BY_SITE and self._reading.stock_by_site:
            pairs = zip(sheet.headers, sheet.columns, strict=True)
            return replace(shown, columns=list(filter(None, (self._as_stock(sheet, *pair) for pair in pairs))))
        return replace(shown, remark=f"Its columns are {', '.join(filter(None, sheet.headers[:MOST_COLUMNS]))}.")

    def _ledger(self, shown: ShownSheet, sheets: list[Sheet], keys: set[str]) -> ShownSheet:
        form = LedgerForm(self._reading.survey, sheets)
        columns = [form.column(header) for header in dict.fromkeys(sheets[0].headers) if header and header not in keys]
        return replace(shown, columns=columns, period=form.period, kinds=form.kinds(), remark=form.remark)

    def _joined_columns(self, name: str, sheet: Sheet) -> list[ShownColumn]:
        renamed = self._roles.join_of(name).get("rename", {})
        keys = self._roles.matched_on(name).values()
        by_header = {column.header.casefold(): column for column in self._table.columns}
        pairs = [pair for pair in zip(sheet.headers, sheet.columns, strict=True) if pair[0] not in keys]
        found = [(by_header.get(renamed.get(header, header).casefold()), header, cells) for header, cells in pairs]
        added = self._roles.join_of(name).get("add", ())
        return self._lines([(column, header, cells) for column, header, cells in found if column], added)

    def _lines(self, columns: list[tuple[Column, str, Cells]], added: object = ()) -> list[ShownColumn]:
        """A line for each column of the parts table, with its header and cells in its own sheet."""
        periods = [header for column, header, _ in columns if column.spec is PERIOD]
        lines = []
        for column, header, cells in columns:
            if column.spec is not PERIOD:
                remark = self._remark(column, header in as_list(added))
                stock = self._as_stock(self._table.sheet, header, cells)
                lines.append(
                    stock or column_of_parts(column, header, cells, remark, column.header in self._key_headers)
                )
            elif header == periods[0]:
                remark = f"The units used in each of {counted(len(periods), 'period')}"
                lines.append(ShownColumn(f"{header} to {periods[-1]}", first_cells(cells), True, remark=remark))
        return lines

    def _remark(self, column: Column, is_added: bool) -> str:
        data = self._data
        has_effect = not data or any(use.column for use in data.columns if use.header == column.header)
        remarks = {
            "It has no effect on this question.": column.spec and not has_effect,
            "A part's rows are added up.": is_added and column.spec,
            "Rows that have the same one share a stock.": data
            and column.header == data.keys.pool
            and column.spec is not POOL,
            f'It gives the units of "{column.units_of}".': column.units_of,
        }
        return " ".join(text for text, holds in remarks.items() if holds)

    def _as_stock(self, sheet: Sheet, header: str, cells: Cells) -> ShownColumn | None:
        """The line for a column that holds today's stock by site, or None for any other."""
        stock = self._reading.stock_by_site
        if not (stock and stock.sheet.name == sheet.name and header in stock.counted):
            return None
        return ShownColumn(header, first_cells(cells), True, remark="Today's spares, by site")

    def _columns_of_sites(self, sheet: Sheet) -> list[ShownColumn]:
        readings = self._reading.choices.readings
        of_sites = {
            key: {name: value for name, value in readings.get(key, {}).items() if name in SITES.specs}
            for key in ("columns", "units")
        }
        # If the readings are refused, the menus must still be there to change them.
        for keys in (of_sites, {}):
            with suppress(InputError):
                return list(map(column_of_sites, Table(sheet, Matcher(SITES), ReadOptions.read(keys)).columns))
        return []


def menus_of(sheets: list[ShownSheet]) -> dict[str, Menu]:
    """Every menu of the sheets, by the name of its field. That name stays the same as other menus come and go."""
    menus = {}
    for sheet in sheets:
        for menu in sheet.menus:
            name = "menu-" + hashlib.sha256(repr((sheet.title, menu.label)).encode()).hexdigest()[:12]
            while name in menus:
                name += "-again"
            menus[name] = menu
    return menus
