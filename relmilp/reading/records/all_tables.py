"""Reads all of a problem's tables: the parts table, the tables joined to it, its ledger, its sites and its fault tree.

A key that the user gives, such as `join` or `history`, is final, and nothing is added to it. Where none is given, the
arrangement is inferred from the tables, and returned as the keys that would state it.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relmilp.common.diagnostics import Diagnostic, Remedy, ask, key_text, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.notation.dates import read_dates
from relmilp.reading.keys.declaration import as_list
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.open_psa.model import Model, read_model
from relmilp.reading.records import sheet_roles
from relmilp.reading.records.find_key_columns import Link, links_between, plain_columns
from relmilp.reading.records.join import joined
from relmilp.reading.records.keys import MOST_JOINS, JoinKeys, as_history, as_joins, as_kinds, as_only, as_other_table
from relmilp.reading.records.ledger.columns import (
    SAYS_QUANTITY,
    date_column,
    parts_table_from_ledger,
    repeated_part_column,
)
from relmilp.reading.records.ledger.demand import Ledger, read_ledger
from relmilp.reading.records.ledger.movements import movements_in
from relmilp.reading.records.other_tables import TableOpener
from relmilp.reading.records.period_columns import period_headers, possible_histories, without_digits
from relmilp.reading.records.sheet_questions import about_a_register, about_parts_left_out, about_unjoined_sheets
from relmilp.reading.records.sites_schema import SitesKey, lists_sites
from relmilp.reading.table.header_matching import Schema
from relmilp.reading.table.sheet import OpenBooks, Sheet, open_workbook, read_sheet

# A name that says nothing for or against a ledger.
_GENERIC_SHEET_NAME = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|data|log) ?\d*")


class UsableTables(NamedTuple):
    """Which other tables the problem could use, given its measure and its keys."""

    is_long_run: bool
    takes_sites: bool
    #: Whether some key, such as demand_sd, would conflict with a history.
    excludes_a_history: bool


@dataclass(frozen=True, eq=False)
class Records:
    """All the tables of a problem, read and joined, with the keys that were inferred from them."""

    #: The parts table as it was read.
    parts_as_read: Sheet
    #: The parts table with the joined columns.
    sheet: Sheet
    ledger: Ledger | None
    sites: Sheet | None
    model: Model | None
    #: The problem keys that were inferred or completed from the tables.
    inferred_keys: dict[str, Any]
    #: The headers of the columns for each period, whether or not they are used.
    periods: list[str]
    #: The names of the workbook's other sheets that hold a table.
    other_sheets: list[str]
    paths: tuple[Path, ...]

    @property
    def key_headers(self) -> set[str]:
        """The headers of the parts table's columns on which other tables were joined, or a ledger was matched."""
        return {lookup.key for lookup in self.sheet.lookups.values()} | ({self.ledger.key} if self.ledger else set())

    def with_model(self, open_psa: Sequence[Path]) -> "Records":
        """A copy with the fault tree in these Open-PSA files, or with no fault tree if there are none."""
        model = read_model(open_psa) if open_psa else None
        if not model and not len(self.parts_as_read.row_numbers):
            raise InputError("Without open_psa the problem has no parts. Give parts too.", "no-rows")
        return replace(self, model=model, paths=(*self.paths, *(model.paths if model else ())))


class Gatherer:
    """Reads a problem's tables, each file once: the parts table when it is made, and the rest in `records`.

    Args:
        parts: the parts table, as `read_sheet` takes it, or as a Sheet.
        schema: the columns that the parts table may have.
        options: how to read the parts table.
        given: the problem's keys, as the user wrote them.
    """

    def __init__(self, parts: object, schema: Schema, options: ReadOptions, given: Mapping[str, Any]) -> None:
        self._schema = schema
        self._given = given
        #: The keys that have been inferred or completed so far, even if reading then fails.
        self.inferred: dict[str, Any] = {}
        self._diagnostics: list[Diagnostic] = []
        #: The sheets with dated rows that may or may not be issues.
        self._doubtful_ledgers: list[str | None] = []
        books: OpenBooks = {}
        self._unread = list(self._other_tables(parts, options, books))
        if self._unread and options.sheet is None and options.header_row is None:
            options = self._with_the_parts_sheet(options)
        self.parts_as_read = parts if isinstance(parts, Sheet) else read_sheet(parts, schema, options, books)
        self._unread = [other for other in self._unread if other.name != self.parts_as_read.name]
        self._other_sheets = [other.name or "" for other in self._unread]
        only = as_only(given.get("only"), "only")
        self._opener = TableOpener(self.parts_as_read, schema, options.decimal, books, only, self._unread)
        self._sheet = self.parts_as_read
        self._paths = [self.parts_as_read.path]

    def _other_tables(self, parts: object, options: ReadOptions, books: OpenBooks) -> list[Sheet]:
        """The tables on the sheets of the parts' workbook that no key names. Empty unless it has several sheets."""
        book = open_workbook(Path(parts), books) if isinstance(parts, str | os.PathLike) else None
        if not book or len(book.visible_sheets) < 2:
            return []
        assert isinstance(parts, str | os.PathLike)
        for_any_sheet = replace(ReadOptions.read({}), columns=options.columns)
        in_this_book = (entry for entry in self._tables_given() if entry.get("table") is None)
        taken = {str(name).casefold() for entry in in_this_book for name in as_list(entry.get("sheet"))}
        tables = sheet_roles.tables_in(book, Path(parts), self._schema, for_any_sheet, taken)
        return list(tables)

    def _tables_given(self) -> list[Mapping[str, Any]]:
        """The entries of `join`, `history` and `sites` that may name a table."""
        joins = as_joins(self._given.get("join"), "join") or ()
        entries = [*(keys.given for keys in joins), self._given.get("history"), self._given.get("sites")]
        return [entry for entry in entries if isinstance(entry, Mapping)]

    def _with_the_parts_sheet(self, options: ReadOptions) -> ReadOptions:
        name = sheet_roles.parts_sheet_name(self._unread, self._schema, options)
        if name is None:
            return options
        self.inferred["sheet"] = name
        self._diagnostics.append(note("sheet-chosen", f'Read sheet "{name}" for the parts.'))
        return replace(options, sheet=name)

    def records(self, sites: SitesKey | None, scope: UsableTables, open_psa: Sequence[Path]) -> Records:
        """Read the sites, the joins, the history and the fault tree, and return them with the parts table.

        Raises InputError if a table cannot be read, or has no row that matches.
        """
        model = read_model(open_psa) if open_psa else None
        sites_sheet = self._sites(sites, scope)
        if sites_sheet:
            # Stock by site is read once the sites are known.
            self._unread = [
                other for other in self._unread if not sheet_roles.holds_stock_by_site(other, sites_sheet, self._schema)
            ]
        history_key = self._given.get("history")
        wants_a_history = history_key not in (None, False) or (history_key is None and scope.is_long_run)
        lone_ledger = self._parts_from_a_ledger(history_key) if wants_a_history else None
        for keys in as_joins(self._given.get("join"), "join") or ():
            self._join(keys)
        ledgers = [lone_ledger] if lone_ledger else self._join_the_other_sheets()
        history = self._chosen_history(
            history_key, [*ledgers, *possible_histories(self._sheet)], scope, bool(sites_sheet)
        )
        ledger = self._ledger(history) if history is not None and "columns" not in history else None
        if history is not None and ledger is None:
            self.inferred["history"] = history
        if not sites_sheet:  # Otherwise `only` may be about a table of stock that is still to be read.
            self._opener.require_only_applied()
        sheet = self._with_whole_join_remedies(self._sheet)
        sheet = replace(sheet, diagnostics=[*self._diagnostics, *sheet.diagnostics])
        paths = (*self._paths, sites_sheet.path if sites_sheet else None, *(model.paths if model else ()))
        distinct_paths = tuple(dict.fromkeys(filter(None, paths)))
        headers = period_headers(self._sheet)
        return Records(
            self.parts_as_read,
            sheet,
            ledger,
            sites_sheet,
            model,
            self.inferred,
            headers,
            self._other_sheets,
            distinct_paths,
        )

    def _sites(self, given: SitesKey | None, scope: UsableTables) -> Sheet | None:
        lists = [other for other in self._unread if lists_sites(other.headers)]
        self._unread = [other for other in self._unread if other not in lists]
        if given:
            return self._opener.open_sites(given)
        if not lists or self._given.get("sites") is not None:
            return None
        keys = {"sheet": lists[0].name}
        if scope.takes_sites and len(lists) == 1:
            self.inferred["sites"] = keys
            return self._opener.open_sites(SitesKey(None, keys))
        text = f"sheet {listing(other.name for other in lists)} lists sites"
        if scope.is_long_run:
            measure = {} if scope.takes_sites else {"measure": "availability"}
            choices = [
                remedy(f'Plan for the sites in "{sheet.name}"', sites={"sheet": sheet.name}, **measure)
                for sheet in lists
            ]
            one_store = remedy("Plan for one store", sites="")
            self._diagnostics.append(ask("sheet-in-doubt", f"{text}. Is stock held at each site?", *choices, one_store))
        else:
            self._diagnostics.append(note("no-effect", f"The {text}, which are used only under a long-run measure."))
        return None

    def _parts_from_a_ledger(self, history_key: object) -> dict[str, Any] | None:
        """If the only table is a ledger, make the parts table from it, and return its keys of [history]."""
        keys = dict(history_key) if isinstance(history_key, Mapping) else {}
        if self.parts_as_read.is_inline or keys.keys() & {"table", "sheet", "columns"}:
            return None
        is_said_to_be_one = keys.keys() & {"on", "date", "dates"} and not self._unread
        if not (is_said_to_be_one or sheet_roles.is_a_ledger(self.parts_as_read, self._schema)):
            return None
        part = repeated_part_column(self.parts_as_read)
        on = keys.get("on") or (part and part.header)
        if not on:
            return None
        columns = plain_columns(self.parts_as_read)
        kinds = movements_in(columns, self.parts_as_read.columns[self.parts_as_read.find(str(on), "[history] on")], {})
        movement_headers = [column.header for column in columns if SAYS_QUANTITY.search(column.name)]
        movement_headers += [keys.get("date", ""), kinds.header if kinds else ""]
        self._sheet = parts_table_from_ledger(self._sheet, str(on), movement_headers, self._schema)
        return {"on": on}

    def _join(self, keys: JoinKeys, is_inferred: bool = False) -> None:
        other = self._opener.sheet(keys.other, keys.add)
        entry = keys.given | ({"add": keys.add} if keys.add else {})
        if not keys.other.on:
            link = self._sure_link(self._sheet, other, "[[join]]")
            inferred = sheet_roles.join_entry(self._sheet, other, link, self._schema) or {}
            entry = inferred | {"on": link.on} | entry
            entry = {name: value for name, value in entry.items() if value is not None}
            is_inferred = not keys.add
            (keys,) = as_joins([entry], "join") or ()
        table = self._opener.table(other, keys.other, keys.add)
        self._sheet = joined(self._sheet, table, keys, self._schema, is_inferred)
        self.inferred.setdefault("join", []).append(entry)
        self._paths.append(other.path)

    def _sure_link(self, ours: Sheet, theirs: Sheet, place: str) -> Link:
        links = links_between(ours, theirs, self._schema)
        if links and links[0].is_sure:
            return links[0]
        text = f"{place}: no column of {theirs.source} clearly has the keys of {ours.source}."
        advice = 'Set on to a header that both tables have, or to a pair such as on = { "Part No" = "Material" }.'
        raise InputError(f"{text} {advice}", "bad-key")

    def _join_the_other_sheets(self) -> list[dict[str, Any]]:
        """Join each unread sheet that surely has the parts' keys, and return the keys of [history] for each ledger.

        One join may bring the key of the next.
        """
        ledgers = []
        may_join = self._given.get("join") is None
        is_parts_sheet_inferred = "sheet" in self.inferred
        all_sheets = list(self._unread)
        while linked := self._next_linked_sheet():
            other, link = linked
            self._unread.remove(other)
            if link.repeats:
                part = plain_columns(other)[other.headers.index(link.theirs)]
                issues = sheet_roles.holds_issues(other, part, self._schema)
                if issues != "surely" and is_parts_sheet_inferred:
                    self._diagnostics += about_a_register(self._sheet, other, self._schema)
                if issues == "perhaps":
                    self._doubtful_ledgers.append(other.name)
                keys: dict[str, Any] = {"sheet": other.name, "on": link.on}
                if issues != "none":
                    ledgers.append(keys)
                    continue
                if orders := sheet_roles.work_orders_for(other, all_sheets, self._schema, link.theirs):
                    ledgers.append(keys | {"dates": {"sheet": orders.name}})
                    self._unread = [sheet for sheet in self._unread if sheet is not orders]
                    continue
            if may_join and len(self.inferred.get("join", ())) < MOST_JOINS:
                for entry in as_joins(sheet_roles.join_entry(self._sheet, other, link, self._schema), "join") or ():
                    if is_parts_sheet_inferred:
                        self._diagnostics += about_parts_left_out(self._sheet, other, link, self._schema)
                    self._join(entry, is_inferred=True)
        if may_join:
            joins = self.inferred.get("join", [])
            self._diagnostics += about_unjoined_sheets(self._sheet, self._unread, joins, self._schema)
        return _with_stacked_years(ledgers, all_sheets)

    def _with_whole_join_remedies(self, sheet: Sheet) -> Sheet:
        """Add the inferred joins to each remedy that sets `join`, since that key would otherwise drop them."""

        def whole(answer: Remedy) -> Remedy:
            if "join" not in answer.keys:
                return answer
            return remedy(answer.label, join=[*self.inferred["join"], *answer.keys["join"]])

        if self._given.get("join") is not None:
            return sheet
        lookups = {}
        for header, lookup in sheet.lookups.items():
            faults = tuple(replace(fault, remedies=tuple(map(whole, fault.remedies))) for fault in lookup.faults)
            lookups[header] = replace(lookup, faults=faults)
        return replace(sheet, lookups=lookups)

    def _next_linked_sheet(self) -> tuple[Sheet, Link] | None:
        for other in self._unread:
            links = links_between(self._sheet, other, self._schema)
            if links and links[0].is_sure:
                return other, links[0]
        return None

    def _chosen_history(
        self, history_key: object, offered: list[dict[str, Any]], scope: UsableTables, has_sites: bool
    ) -> dict[str, Any] | None:
        """The keys of [history], chosen among those `offered`, or None. Reading a ledger may add more."""
        keys = dict(history_key) if isinstance(history_key, Mapping) else {}
        if keys.keys() & {"table", "sheet", "columns"}:
            return keys
        if history_key is False or (history_key is None and not offered):
            return None
        if not offered:
            text = "[history] names no table, and no ledger or run of periods was found."
            advice = (
                'Give it a sheet, a table such as table = "issues.csv", or columns such as columns = "JAN24:DEC25".'
            )
            raise InputError(f"{text} {advice}", "bad-key")
        places = list(map(_place_of, offered))
        if history_key is None and not scope.is_long_run:
            self._diagnostics.append(
                note("no-effect", f"The history in {places[0]} is used only under a long-run measure.")
            )
            return None
        rates = sheet_roles.known_columns(self._sheet, self._schema) & set(self._schema.with_role("source"))
        if "columns" in offered[0]:
            rates.discard("demand")  # Beside the periods themselves, a demand is only their mean.
        is_contested = history_key is None and bool(rates or has_sites or scope.excludes_a_history)
        names = (name for name in as_list(offered[0].get("sheet")) if not _GENERIC_SHEET_NAME.fullmatch(name))
        is_doubtful = history_key is None and any(name in self._doubtful_ledgers for name in names)
        if len(offered) == 1 and not (is_contested or is_doubtful):
            return offered[0] | keys
        choices = [
            remedy(f"Plan from {place}", history=history) for place, history in zip(places, offered, strict=True)
        ]
        text = f"there may be a history of demand in {' and in '.join(places)}"
        if is_contested:
            text += ", besides the rates or the demand that you give."
        elif len(offered) > 1:
            text += ". Which should be used?"
        else:
            text += ", but nothing says that its rows are issues from the store."
        declining = [remedy("Use no history", history=False)] if history_key is None else []
        question = ask("which-history", text, *choices, *declining)
        if history_key is not None or not sheet_roles.has_rates(self._sheet, self._schema):
            raise InputError(str(question), diagnostics=[question])
        self._diagnostics.append(question)
        return None

    def _ledger(self, given: dict[str, Any]) -> Ledger:
        keys = as_history(given, "history")
        assert keys is not None and keys.ledger is not None
        self.inferred["history"] = given
        other = keys.ledger.other
        sheet = self._opener.sheet(other, filter(None, [keys.ledger.date, keys.ledger.quantity]))
        self._paths.append(sheet.path)
        if not other.on:
            given = given | {"on": self._sure_link(self._sheet, sheet, "[history]").on}
        if keys.ledger.dates is not None:
            sheet = self._with_dates(sheet, keys.ledger.dates)
        if not keys.ledger.date:
            date = date_column(plain_columns(sheet))
            if not date:
                advice = f"Name the column with {key_text(history={'date': 'HEADER'})}."
                advice += (
                    f" If the dates are in a table of work orders, give {key_text(history={'dates': 'orders.csv'})}."
                )
                raise InputError(f"[history]: {sheet.source} has no column of dates. {advice}", "bad-key")
            given = given | {"date": date.header}
        self.inferred["history"] = given
        kinds = as_kinds(self._given.get("kinds"), "kinds")
        ledger, self.inferred["history"] = read_ledger(self._sheet, sheet, given, kinds, self._opener)
        return ledger

    def _with_dates(self, ledger: Sheet, given: Mapping[str, Any]) -> Sheet:
        """The ledger joined to its table of work orders, which has the dates."""
        other = as_other_table(given, "[history] dates")
        orders = self._opener.sheet(other, ())
        self._paths.append(orders.path)
        on = given.get("on")
        if not on:
            links = links_between(ledger, orders, self._schema)
            on = links[0].on if links else self._sure_link(ledger, orders, other.place).on
        (keys,) = as_joins([{**given, "on": on}], "join") or ()
        return joined(ledger, self._opener.table(orders, keys.other, ()), keys, self._schema, is_inferred=False)


def _place_of(history: Mapping[str, Any]) -> str:
    if "sheet" in history:
        return f"sheet {listing(as_list(history['sheet']))}"
    columns = history.get("columns")
    if isinstance(columns, list):
        return f'columns "{columns[0]}" to "{columns[-1]}"'
    return f'columns "{columns}"' if columns else "the table itself"


def _with_stacked_years(ledgers: list[dict[str, Any]], sheets: list[Sheet]) -> list[dict[str, Any]]:
    """Treat ledgers with the same headers and no overlap in time as the years of one ledger.

    If their sheets' names differ in more than digits, the combined ledger is only offered beside the separate ones.
    """
    years = [sheet for sheet in sheets if sheet.name in [keys["sheet"] for keys in ledgers]]
    if len(years) < 2 or any(sheet.headers != years[0].headers for sheet in years):
        return ledgers
    columns = [date_column(plain_columns(sheet)) for sheet in years]
    days = [read_dates(column.cells).days for column in columns if column]
    spans = sorted((np.nanmin(dates), np.nanmax(dates)) for dates in days)
    are_apart = len(spans) == len(years) and all(before[1] < after[0] for before, after in pairwise(spans))
    if not are_apart:
        return ledgers
    whole = ledgers[0] | {"sheet": [sheet.name for sheet in years]}
    return [whole] if len({without_digits(sheet.source) for sheet in years}) == 1 else [*ledgers, whole]


def empty_parts_table(source: Path) -> Sheet:
    """An empty parts table, for a problem that has only a fault tree."""
    return Sheet(str(source), [], [], np.zeros(0, np.int64), is_inline=True)
