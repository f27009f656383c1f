"""Records: the parts table, with the tables that are joined to it, its ledger, its sites and its fault tree.

A key that is given is the whole answer for its subject. What no key says is worked out from the tables, and comes
back as the keys that would say it.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relmilp.common.diagnostics import Diagnostic, Remedy, ask, confirmation, note, remedy, spelt
from relmilp.common.errors import InputError, listing
from relmilp.notation.dates import read_dates
from relmilp.reading.key_spec import ReadOptions, as_list
from relmilp.reading.open_psa.model import Model, read_model
from relmilp.reading.records import survey
from relmilp.reading.records.join import joined
from relmilp.reading.records.keys import MOST_JOINS, JoinKeys, as_history, as_joins, as_kinds, as_only, as_other_table
from relmilp.reading.records.ledger import Ledger, read_ledger
from relmilp.reading.records.ledger_columns import SAYS_QUANTITY, date_column, parts_in_a_ledger, repeated_part_column
from relmilp.reading.records.links import Link, keys_in, links_between, plain_columns
from relmilp.reading.records.movements import movements_in
from relmilp.reading.records.other_tables import Opener
from relmilp.reading.records.periods import period_headers, possible_histories, without_its_period
from relmilp.reading.records.sites import SitesKey, lists_sites
from relmilp.reading.table.matcher import Schema
from relmilp.reading.table.sheet import OpenBooks, Sheet, open_workbook, read_sheet

_NO_NAME = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|data|log) ?\d*")
# A sheet with one of these is about parts, whatever heads its keys.
_OF_PARTS_ALONE = {"stock", "on_order", "order_quantity", "mtbf", "failure_rate"}


class Scope(NamedTuple):
    """What the question has a use for."""

    is_long_run: bool
    takes_sites: bool
    #: Whether some key of it would not go with a history.
    excludes_a_history: bool


class _SheetInDoubt(NamedTuple):
    sheet: str | None
    text: str
    #: The ways to join it, the likeliest first: the two headers in words, and the entry of `join`.
    joins: list[tuple[str, dict[str, Any]]]

    def question(self, earlier: list[dict[str, Any]]) -> Diagnostic:
        choices = (remedy(f"Match {headers}", join=[*earlier, entry]) for headers, entry in self.joins)
        leave = confirmation("sheet-in-doubt", self.sheet, "Leave it out")
        return ask("sheet-in-doubt", self.text, *choices, leave, column=self.sheet)


@dataclass(frozen=True, eq=False)
class Records:
    #: The parts table as it was read, and with the joined columns.
    own: Sheet
    sheet: Sheet
    ledger: Ledger | None
    sites: Sheet | None
    model: Model | None
    #: The keys that were worked out, or completed.
    found: dict[str, Any]
    #: The headers of the columns for each period, whether or not they are used.
    periods: list[str]
    #: The names of the workbook's other sheets that hold a table.
    other_sheets: list[str]
    paths: tuple[Path, ...]

    @property
    def key_headers(self) -> set[str]:
        """Of the columns by which other tables were matched."""
        return {lookup.key for lookup in self.sheet.lookups.values()} | ({self.ledger.key} if self.ledger else set())

    def with_model(self, open_psa: Sequence[Path]) -> "Records":
        """The same tables, with the model in these files or with none."""
        model = read_model(open_psa) if open_psa else None
        if not model and not len(self.own.row_numbers):
            raise InputError("Without open_psa the problem has no parts. Give parts too.", "no-rows")
        return replace(self, model=model, paths=(*self.paths, *(model.paths if model else ())))


class Gatherer:
    """Reads a problem's tables, each file once: first the parts table, which is `own`, and then the `records`.

    Args:
        parts: the parts table, as `read_sheet` takes it, or as a Sheet.
        schema: of the parts table.
        options: how to read it.
        given: the problem's keys, as the user wrote them.
    """

    def __init__(self, parts: object, schema: Schema, options: ReadOptions, given: Mapping[str, Any]) -> None:
        self._schema = schema
        self._given = given
        self._found: dict[str, Any] = {}
        self._diagnostics: list[Diagnostic] = []
        #: The dated sheets of which nothing says that their rows are issues.
        self._doubtful_ledgers: list[str | None] = []
        books: OpenBooks = {}
        self._unread = list(self._other_tables(parts, options, books))
        if self._unread and options.sheet is None and options.header_row is None:
            options = self._with_the_sheet(options)
        self.own = parts if isinstance(parts, Sheet) else read_sheet(parts, schema, options, books)
        self._unread = [other for other in self._unread if other.name != self.own.name]
        self._other_sheets = [other.name or "" for other in self._unread]
        only = as_only(given.get("only"), "only")
        self._opener = Opener(self.own, schema, options.decimal, books, only, self._unread)
        self._sheet = self.own
        self._paths = [self.own.path]

    def _other_tables(self, parts: object, options: ReadOptions, books: OpenBooks) -> list[Sheet]:
        book = open_workbook(Path(parts), books) if isinstance(parts, str | os.PathLike) else None
        if not book or len(book.visible_sheets) < 2:
            return []
        assert isinstance(parts, str | os.PathLike)
        for_any_sheet = replace(ReadOptions.read({}), columns=options.columns)
        entries = [*(own.given for own in as_joins(self._given.get("join"), "join") or ()), *self._tables_given()]
        taken = {
            str(name).casefold() for own in entries if own.get("table") is None for name in as_list(own.get("sheet"))
        }
        tables = survey.tables_in(book, Path(parts), self._schema, for_any_sheet, taken)
        return list(tables)

    def _tables_given(self) -> list[Mapping[str, Any]]:
        return [entry for name in ("history", "sites") if isinstance(entry := self._given.get(name), Mapping)]

    def _with_the_sheet(self, options: ReadOptions) -> ReadOptions:
        if (name := survey.sheet_of_the_parts(self._unread, self._schema, options)) is None:
            return options
        self._found["sheet"] = name
        self._diagnostics.append(note("sheet-chosen", f'Read sheet "{name}" for the parts.'))
        return replace(options, sheet=name)

    def records(self, sites: SitesKey | None, scope: Scope, open_psa: Sequence[Path]) -> Records:
        """Raises InputError if a table cannot be read, or has no row that matches."""
        model = read_model(open_psa) if open_psa else None
        of_sites = self._sites(sites, scope)
        if of_sites:
            # Stock by site is read once the sites are known.
            self._unread = [
                other for other in self._unread if not survey.holds_stock_by_site(other, of_sites, self._schema)
            ]
        wish = self._given.get("history")
        wants_a_history = wish not in (None, False) or (wish is None and scope.is_long_run)
        own_ledger = self._stand_alone(wish) if wants_a_history else None
        for keys in as_joins(self._given.get("join"), "join") or ():
            self._join(keys)
        ledgers = [own_ledger] if own_ledger else self._join_the_other_sheets()
        history = self._chosen_history(wish, [*ledgers, *possible_histories(self._sheet)], scope, bool(of_sites))
        ledger = self._ledger(history) if history is not None and "columns" not in history else None
        if history is not None and ledger is None:
            self._found["history"] = history
        if not of_sites:  # Otherwise it may be about a table of stock that is still to be read.
            self._opener.require_only_to_have_applied()
        sheet = self._offering_every_join(self._sheet)
        sheet = replace(sheet, diagnostics=[*self._diagnostics, *sheet.diagnostics])
        paths = (*self._paths, of_sites.path if of_sites else None, *(model.paths if model else ()))
        found_paths = tuple(dict.fromkeys(filter(None, paths)))
        headers = period_headers(self._sheet)
        return Records(self.own, sheet, ledger, of_sites, model, self._found, headers, self._other_sheets, found_paths)

    def _sites(self, given: SitesKey | None, scope: Scope) -> Sheet | None:
        lists = [other for other in self._unread if lists_sites(other.headers)]
        self._unread = [other for other in self._unread if other not in lists]
        if given:
            return self._opener.open_sites(given)
        if not lists or self._given.get("sites") is not None:
            return None
        keys = {"sheet": lists[0].name}
        if scope.takes_sites and len(lists) == 1:
            self._found["sites"] = keys
            return self._opener.open_sites(SitesKey(None, keys))
        text = f"sheet {listing(other.name for other in lists)} lists sites"
        if scope.is_long_run:
            measure = {} if scope.takes_sites else {"measure": "availability"}
            choices = [
                remedy(f'Place the stock by "{own.name}"', sites={"sheet": own.name}, **measure) for own in lists
            ]
            one_store = remedy("Plan for one store", sites="")
            self._diagnostics.append(ask("sheet-in-doubt", f"{text}. Is stock held at each?", *choices, one_store))
        else:
            self._diagnostics.append(note("no-effect", f"The {text}, which count only under a long-run measure."))
        return None

    def _stand_alone(self, wish: object) -> dict[str, Any] | None:
        """If the only table is a ledger, its parts become the parts table. Returns its keys."""
        keys = dict(wish) if isinstance(wish, Mapping) else {}
        if self.own.is_inline or keys.keys() & {"table", "sheet", "columns"}:
            return None
        if not (
            (keys.keys() & {"on", "date", "dates"} and not self._unread) or survey.is_a_ledger(self.own, self._schema)
        ):
            return None
        part = repeated_part_column(self.own)
        if not (on := keys.get("on") or (part and part.header)):
            return None
        columns = plain_columns(self.own)
        kinds = movements_in(columns, self.own.columns[self.own.find(str(on), "[history] on")], {})
        of_each_row = [own.header for own in columns if SAYS_QUANTITY.search(own.name)]
        of_each_row += [keys.get("date", ""), kinds.header if kinds else ""]
        self._sheet = parts_in_a_ledger(self._sheet, str(on), of_each_row, self._schema)
        return {"on": on}

    def _join(self, keys: JoinKeys, is_worked_out: bool = False) -> None:
        other = self._opener.sheet(keys.other, keys.add)
        entry = keys.given | ({"add": keys.add} if keys.add else {})
        if not keys.other.on:
            link = self._only_link(self._sheet, other, "[[join]]")
            entry = (survey.join_keys(self._sheet, other, link, self._schema) or {}) | {"on": link.on} | entry
            entry = {name: value for name, value in entry.items() if value is not None}
            is_worked_out = not keys.add
            (keys,) = as_joins([entry], "join") or ()
        table = self._opener.table(other, keys.other, keys.add)
        self._sheet = joined(self._sheet, table, keys, self._schema, is_worked_out)
        self._found.setdefault("join", []).append(entry)
        self._paths.append(other.path)

    def _only_link(self, ours: Sheet, theirs: Sheet, place: str) -> Link:
        links = links_between(ours, theirs, self._schema)
        if links and links[0].is_sure:
            return links[0]
        advice = 'Give on, the header that both tables have, or a pair such as on = { "Part No" = "Material" }.'
        raise InputError(
            f"{place}: no column of {theirs.source} plainly has the keys of {ours.source}. {advice}", "bad-key"
        )

    def _join_the_other_sheets(self) -> list[dict[str, Any]]:
        """Returns the keys of each ledger among them. One join may bring the key of the next."""
        ledgers = []
        may_join = self._given.get("join") is None
        everything = list(self._unread)
        while linked := next(filter(None, map(self._surely_linked, self._unread)), None):
            other, link = linked
            self._unread.remove(other)
            part = plain_columns(other)[other.headers.index(link.theirs)]
            keys: dict[str, Any] = {"sheet": other.name, "on": link.on}
            issues = survey.issues_in(other, part, self._schema) if link.repeats else "none"
            if link.repeats and issues != "surely":
                self._diagnostics += self._about_a_register(other)
            if issues != "none":
                ledgers.append(keys)
                self._doubtful_ledgers += [other.name] if issues == "perhaps" else []
            elif link.repeats and (dates := survey.table_of_dates(other, everything, self._schema, link.theirs)):
                ledgers.append(keys | {"dates": {"sheet": dates.name}})
                self._unread = [own for own in self._unread if own is not dates]
            elif may_join and len(self._found.get("join", ())) < MOST_JOINS:
                for entry in as_joins(survey.join_keys(self._sheet, other, link, self._schema), "join") or ():
                    self._diagnostics += self._about_parts_left_out(other, link)
                    self._join(entry, is_worked_out=True)
        if may_join:
            self._diagnostics += self._about_the_sheets_left()
        return _stacked(ledgers, everything)

    def _about_a_register(self, other: Sheet) -> Iterator[Diagnostic]:
        """With rates and no quantities, a sheet with several rows for a part may list the units that are fitted."""
        known = survey.known_columns(self._sheet, self._schema)
        is_rated = not known.isdisjoint(set(self._schema.with_role("source")) - {"demand"})
        has_units = not survey.known_columns(other, self._schema).isdisjoint(["stock", "on_order", "quantity"])
        if is_rated and "quantity" not in known and not has_units and "sheet" in self._found:
            text = f'sheet "{other.name}" has several rows for a row of "{self.own.name}", which has no quantity.'
            fitted = remedy("It lists the parts that are fitted", sheet=other.name)
            yield ask("sheet-in-doubt", text, fitted, remedy("Plan without that", sheet=self.own.name))

    def _about_parts_left_out(self, other: Sheet, link: Link) -> Iterator[Diagnostic]:
        """A bill picks its parts from a longer list of rates. A mere list of names may be out of date."""
        is_a_bill = "quantity" in survey.known_columns(self._sheet, self._schema)
        if "sheet" not in self._found or is_a_bill or not survey.has_rates(other, self._schema):
            return
        ours = self._sheet.columns[self._sheet.headers.index(link.ours)]
        theirs = other.columns[other.headers.index(link.theirs)]
        if missing := sorted(keys_in(theirs) - keys_in(ours)):
            text = f'sheet "{other.name}" has rates for {listing(missing)}, which "{self.own.name}" lacks.'
            choices = (remedy(f'Plan for the parts of "{own.name}"', sheet=own.name) for own in (other, self.own))
            yield ask("sheet-in-doubt", text, *choices)

    def _offering_every_join(self, sheet: Sheet) -> Sheet:
        """`join` is the whole answer, so a remedy that changes one entry must keep the others."""

        def whole(own: Remedy) -> Remedy:
            return remedy(own.label, join=[*self._found["join"], *own.keys["join"]]) if "join" in own.keys else own

        if self._given.get("join") is not None:
            return sheet
        lookups = {}
        for header, lookup in sheet.lookups.items():
            faults = tuple(replace(fault, remedies=tuple(map(whole, fault.remedies))) for fault in lookup.faults)
            lookups[header] = replace(lookup, faults=faults)
        return replace(sheet, lookups=lookups)

    def _surely_linked(self, other: Sheet) -> tuple[Sheet, Link] | None:
        links = links_between(self._sheet, other, self._schema)
        return (other, links[0]) if links and links[0].is_sure else None

    def _about_the_sheets_left(self) -> list[Diagnostic]:
        """`join` is the whole answer, so where it may be given for several sheets, they have one question."""
        doubts = list(filter(None, map(self._doubt_about, self._unread)))
        earlier = self._found.get("join", [])
        joinable = [own for own in doubts if own.joins]
        if len(doubts) < 2 or not joinable:
            return [own.question(earlier) for own in doubts]
        keys = (f'For "{own.sheet}", a join would match {own.joins[0][0]}.' for own in joinable)
        text = " ".join([f"sheets {listing(own.sheet for own in doubts)} have figures, and no sure key.", *keys])
        groups = [joinable, *([own] for own in joinable if len(joinable) > 1)]
        choices = (
            remedy(
                f"Join {listing(own.sheet for own in group)} and no other",
                join=[*earlier, *(own.joins[0][1] for own in group)],
            )
            for group in groups
        )
        return [ask("sheet-in-doubt", text, *choices, remedy("Leave them all out", join=earlier))]

    def _doubt_about(self, other: Sheet) -> _SheetInDoubt | None:
        """If it has the parts' keys in doubt, or figures that the parts lack and no key at all."""
        joins = [
            (f'"{link.ours}" with its "{link.theirs}"', entry)
            for link in links_between(self._sheet, other, self._schema)
            if (entry := survey.join_keys(self._sheet, other, link, self._schema))
        ]
        lacking = survey.known_columns(other, self._schema) - survey.known_columns(self._sheet, self._schema)
        lacking -= set(self._schema.with_role("name"))
        if joins:
            text = f'sheet "{other.name}" has figures, but few of its keys match, or they may just count the rows.'
        elif lacking and (lacking & _OF_PARTS_ALONE or "part" in survey.known_columns(other, self._schema)):
            text = f'sheet "{other.name}" has {listing(sorted(lacking))}, but none of its columns has the parts\' keys.'
            text += " Write them alike in both sheets."
        else:
            return None
        return _SheetInDoubt(other.name, text, joins[:4])

    def _chosen_history(
        self, wish: object, offered: list[dict[str, Any]], scope: Scope, has_sites: bool
    ) -> dict[str, Any] | None:
        """The keys of [history], but for those that only the ledger itself can tell."""
        keys = dict(wish) if isinstance(wish, Mapping) else {}
        if keys.keys() & {"table", "sheet", "columns"}:
            return keys
        if wish is False or (wish is None and not offered):
            return None
        if not offered:
            advice = 'Give it a sheet, a table = "issues.csv", or its columns, as columns = "JAN24:DEC25".'
            raise InputError(
                f"[history] names no table, and no ledger or run of periods was found. {advice}", "bad-key"
            )
        places = list(map(_place_of, offered))
        if wish is None and not scope.is_long_run:
            self._diagnostics.append(
                note("no-effect", f"The history in {places[0]} counts only under a long-run measure.")
            )
            return None
        rates = survey.known_columns(self._sheet, self._schema) & set(self._schema.with_role("source"))
        # Beside the periods themselves, a demand is only their mean.
        rates -= {"demand"} if "columns" in offered[0] else set()
        is_contested = wish is None and bool(rates or has_sites or scope.excludes_a_history)
        names = (name for name in as_list(offered[0].get("sheet")) if not _NO_NAME.fullmatch(name))
        is_doubtful = wish is None and any(name in self._doubtful_ledgers for name in names)
        if len(offered) == 1 and not (is_contested or is_doubtful):
            return offered[0] | keys
        choices = [remedy(f"Plan from {place}", history=own) for place, own in zip(places, offered, strict=True)]
        text = f"there may be a history of demand in {' and in '.join(places)}"
        if is_contested:
            text += ", beside the rates or the demand that you give."
        else:
            text += ". Which is it?" if len(offered) > 1 else ", but nothing says that its rows are issues."
        declining = [remedy("Use no history", history=False)] if wish is None else []
        question = ask("which-history", text, *choices, *declining)
        if wish is not None or not survey.has_rates(self._sheet, self._schema):
            raise InputError(str(question), diagnostics=[question])
        self._diagnostics.append(question)
        return None

    def _ledger(self, given: dict[str, Any]) -> Ledger:
        keys = as_history(given, "history")
        assert keys is not None and keys.ledger is not None
        other = keys.ledger.other
        sheet = self._opener.sheet(other, filter(None, [keys.ledger.date, keys.ledger.quantity]))
        self._paths.append(sheet.path)
        given = given if other.on else given | {"on": self._only_link(self._sheet, sheet, "[history]").on}
        if keys.ledger.dates is not None:
            sheet = self._with_dates(sheet, keys.ledger.dates)
        if not keys.ledger.date:
            if not (date := date_column(plain_columns(sheet))):
                named, other_table = spelt(history={"date": "HEADER"}), spelt(history={"dates": "orders.csv"})
                advice = f"Name it with {named}, or a table of work orders that has them with {other_table}."
                raise InputError(f"[history]: {sheet.source} has no column of dates. {advice}", "bad-key")
            given = given | {"date": date.header}
        kinds = as_kinds(self._given.get("kinds"), "kinds")
        ledger, self._found["history"] = read_ledger(self._sheet, sheet, given, kinds, self._opener)
        return ledger

    def _with_dates(self, ledger: Sheet, given: Mapping[str, Any]) -> Sheet:
        """The ledger with the columns of its work orders."""
        orders = self._opener.sheet(other := as_other_table(given, "[history] dates"), ())
        self._paths.append(orders.path)
        on = given.get("on") or next((link.on for link in links_between(ledger, orders, self._schema)), None)
        (keys,) = as_joins([{**given, "on": on or self._only_link(ledger, orders, other.place).on}], "join") or ()
        return joined(ledger, self._opener.table(orders, keys.other, ()), keys, self._schema, False)


def _place_of(history: Mapping[str, Any]) -> str:
    if "sheet" in history:
        return f"sheet {listing(as_list(history['sheet']))}"
    if isinstance(columns := history.get("columns"), list):
        return f'columns "{columns[0]}" to "{columns[-1]}"'
    return f'columns "{columns}"' if columns else "the table itself"


def _stacked(ledgers: list[dict[str, Any]], sheets: list[Sheet]) -> list[dict[str, Any]]:
    """Ledgers with the same headers and no day in common are the years of one. Under unlike names, they only may be."""
    own = [sheet for sheet in sheets if sheet.name in [keys["sheet"] for keys in ledgers]]
    if len(own) < 2 or any(sheet.headers != own[0].headers for sheet in own):
        return ledgers
    columns = [date_column(plain_columns(sheet)) for sheet in own]
    days = [read_dates(column.cells).days for column in columns if column]
    spans = sorted((np.nanmin(each), np.nanmax(each)) for each in days)
    are_apart = len(spans) == len(own) and all(before[1] < after[0] for before, after in pairwise(spans))
    if not are_apart:
        return ledgers
    whole = ledgers[0] | {"sheet": [sheet.name for sheet in own]}
    return [whole] if len({without_its_period(sheet.source) for sheet in own}) == 1 else [*ledgers, whole]


def no_parts(source: Path) -> Sheet:
    """For a fault tree that stands alone."""
    return Sheet(str(source), [], [], np.zeros(0, np.int64), is_inline=True)
