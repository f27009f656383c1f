"""The role of each sheet of a workbook, and the keys that give it another or match its rows by other columns."""

from collections.abc import Sequence
from typing import Any

from relmilp.app.choices import Keys, Menu
from relmilp.app.reading import Reading
from relmilp.reading.keys.declaration import as_list
from relmilp.reading.parts.columns import PARTS
from relmilp.reading.records.find_key_columns import Link, cells_under, keys_in, links_between
from relmilp.reading.records.sheet_roles import holds_stock_by_site, join_entry
from relmilp.reading.table.sheet import Sheet

OF_PARTS = "parts"
JOINED = "joined"
LEDGER = "ledger"
OF_SITES = "sites"
STOCK_BY_SITE = "stock"
WORK_ORDERS = "orders"
UNUSED = ""
_ROLES = {
    OF_PARTS: "The list of parts",
    JOINED: "More about each part, such as its stock or price",
    LEDGER: "A history of issues or movements",
    OF_SITES: "The sites that hold stock",
    UNUSED: "Not used",
}
# These follow from the other sheets, and cannot be chosen freely.
_FOUND_ROLES = {STOCK_BY_SITE: "Today's stock at each site", WORK_ORDERS: "The dates of the issues' work orders"}


class Roles:
    """The roles of a reading's sheets. Its parts table must be readable."""

    def __init__(self, reading: Reading) -> None:
        assert reading.survey.records is not None
        self._reading = reading
        self._records = reading.survey.records
        self._sheets = reading.files.sheets
        keys = reading.survey.keys
        self._joins: list[Keys] = list(keys.get("join") or ())
        self._history: Keys = keys.get("history") or {}
        self._sites: Keys = keys["sites"] if isinstance(keys.get("sites"), dict) else {}
        #: The names of the ledger's sheets. It may have one for each year.
        self.ledgers: list[str] = as_list(self._history.get("sheet"))

    def of(self, name: str) -> str:
        """The role that is in force for a sheet."""
        names: dict[str, Sequence[str | None]] = {
            OF_PARTS: [self._records.parts_as_read.name],
            LEDGER: self.ledgers,
            WORK_ORDERS: [self._history.get("dates", {}).get("sheet")],
            JOINED: [entry.get("sheet") for entry in self._joins],
            OF_SITES: [self._sites.get("sheet")],
            STOCK_BY_SITE: [name] if self._is_the_stock_by_site(name) else [],
        }
        return next((role for role, sheets in names.items() if name in sheets), UNUSED)

    def _is_the_stock_by_site(self, name: str) -> bool:
        if self._reading.problem:
            return bool(self._reading.stock_by_site and self._reading.stock_by_site.sheet.name == name)
        return self._may_be_stock_by_site(name) and self._reading.choices.readings.get("stock") != ""

    def _may_be_stock_by_site(self, name: str) -> bool:
        sites = self._records.sites
        return bool(sites and holds_stock_by_site(self._sheets[name], sites, PARTS))

    def menu(self, name: str) -> Menu:
        """The menu of a sheet's role. The parts need a sheet, so that role can only be given to another."""
        role = self.of(name)
        options = dict(_ROLES)
        if role == OF_PARTS:
            options = {role: _ROLES[role]}
        elif role in _FOUND_ROLES:
            options = {role: _FOUND_ROLES[role]} | ({UNUSED: _ROLES[UNUSED]} if role == STOCK_BY_SITE else {})
        elif self._reading.choices.readings.get("stock") == "" and self._may_be_stock_by_site(name):
            options[STOCK_BY_SITE] = _FOUND_ROLES[STOCK_BY_SITE]
        return Menu(f"What sheet {name} holds", options, role, lambda keys, new: self._with_role(keys, name, new))

    def _with_role(self, keys: Keys, name: str, role: str) -> Keys:
        if role == OF_PARTS:
            return {"name": keys["name"], "parts": keys["parts"], "sheet": name}
        # With one sheet fewer to choose from, another might be taken for the parts.
        keys = self._without_its_role(keys, name) | {"sheet": self._records.parts_as_read.name}
        sheet = self._sheets[name]
        if role == JOINED:
            return keys | {"join": [*self._other_joins(name), self._join_entry(sheet, self._likeliest_link(sheet))]}
        if role == LEDGER:
            is_another_year = self.ledgers and self._sheets[self.ledgers[0]].headers == sheet.headers
            if is_another_year:
                return keys | {"history": self._history | {"sheet": [*self.ledgers, name]}}
            return keys | {"history": {"sheet": name, "on": self._likeliest_link(sheet).on}, "kinds": {}}
        if role == OF_SITES:
            return keys | {"sites": {"sheet": name}}
        return {key: value for key, value in keys.items() if (role, key) != (STOCK_BY_SITE, "stock")}

    def _without_its_role(self, keys: Keys, name: str) -> Keys:
        """The keys with a sheet left out, and with the other sheets held to the roles that they have."""
        role = self.of(name)
        keys = keys | {"join": self._other_joins(name)}
        if role == LEDGER:
            years = [other for other in self.ledgers if other != name]
            return keys | ({"history": self._history | {"sheet": years}} if years else {"history": False, "kinds": {}})
        if role == JOINED:
            gone = set(self._sheets[name].headers) - set(self._records.parts_as_read.headers)
            columns = {ours: header for ours, header in keys.get("columns", {}).items() if header not in gone}
            keys = {key: value for key, value in keys.items() if not (isinstance(value, str) and value in gone)}
            return keys | {"columns": columns, "history": self._history or False}
        return keys | {OF_SITES: {"sites": ""}, STOCK_BY_SITE: {"stock": ""}}.get(role, {})

    def _other_joins(self, name: str) -> list[Keys]:
        return [entry for entry in self._joins if entry.get("sheet") != name]

    def join_of(self, name: str) -> Keys:
        """The entry of the key `join` for a sheet that is joined."""
        return next(entry for entry in self._joins if entry.get("sheet") == name)

    def matched_on(self, name: str) -> dict[str, str]:
        """For a ledger or a joined sheet: each header of the parts that its rows are matched by, with its own."""
        on: Any = (self.join_of(name) if self.of(name) == JOINED else self._history).get("on")
        return on if isinstance(on, dict) else {header: header for header in as_list(on)}

    def match_menus(self, name: str) -> list[Menu]:
        """The menus for the sheet's column of keys and for the parts' column that it matches."""
        sheet = self._sheets[name]
        ours, theirs = next(iter(self.matched_on(name).items()), ("", ""))
        joined_from_it = [
            header for header, lookup in self._records.sheet.lookups.items() if lookup.source == sheet.source
        ]
        of_the_parts = [header for header in self._records.sheet.headers if header and header not in joined_from_it]

        def with_theirs(keys: Keys, header: str) -> Keys:
            shared = keys_in(cells_under(sheet, header))
            likeliest = max(of_the_parts, key=lambda own: len(shared & keys_in(cells_under(self._records.sheet, own))))
            return self._matched(keys, name, likeliest, header)

        def with_ours(keys: Keys, header: str) -> Keys:
            return self._matched(keys, name, header, theirs or sheet.headers[0])

        return [
            Menu(
                f"The column of {name} that says which part",
                {header: header for header in sheet.headers if header},
                theirs,
                with_theirs,
            ),
            Menu(
                f"The column of the parts that {name} matches",
                {header: header for header in of_the_parts},
                ours,
                with_ours,
            ),
        ]

    def _matched(self, keys: Keys, name: str, ours: str, theirs: str) -> Keys:
        link = _link(self._sheets[name], ours, theirs)
        if self.of(name) != JOINED:
            return keys | {"history": self._history | {"on": link.on}}
        entry = self._join_entry(self._sheets[name], link)
        return keys | {"join": [entry if other.get("sheet") == name else other for other in self._joins]}

    def _likeliest_link(self, sheet: Sheet) -> Link:
        parts = self._records.parts_as_read
        return next(iter(links_between(parts, sheet, PARTS)), _link(sheet, parts.headers[0], sheet.headers[0]))

    def _join_entry(self, sheet: Sheet, link: Link) -> Keys:
        parts = self._records.parts_as_read if link.ours in self._records.parts_as_read.headers else self._records.sheet
        return join_entry(parts, sheet, link, PARTS) or {"sheet": sheet.name, "on": link.on}


def _link(sheet: Sheet, ours: str, theirs: str) -> Link:
    cells = cells_under(sheet, theirs)
    return Link(ours, theirs, repeats=bool(cells.filled.sum() > len(keys_in(cells))), is_sure=True)
