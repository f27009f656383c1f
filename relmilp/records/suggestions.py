"""Noticing that a workbook holds more than its parts table: a sheet to join, a ledger, or a column for each month.

The evidence is in the cells. Two sheets belong together if a column of one has the keys of a column of the other.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relmilp.diagnostics import Diagnostic, Remedy, Severity, diagnostic, remedy
from relmilp.errors import listing
from relmilp.reader.sheet import Sheet
from relmilp.records.ledger import SAYS_QUANTITY, doubt_about, likeliest_quantity
from relmilp.records.matching import as_a_number, distinct_keys
from relmilp.records.movements import movements_in
from relmilp.records.periods import likely_history
from relmilp.records.sites import lists_sites
from relmilp.schema.columns import Column
from relmilp.schema.headers import identifier, is_label, names_a_resource, plain_title
from relmilp.schema.units import folded
from relmilp.tables.cells import Cells
from relmilp.tables.dates import read_dates

SAYS_STOCK = re.compile(
    r"^(?!.*(safety|value|min|max|sicherheit|melde))"
    r".*(on_?(hand|board|shelf)"
    r"|(^|_)(stock|soh|qoh|balance|curbal|serviceable|unrestricted|(lager)?bestand)(_(qty|quantity|level))?$)"
)
_SAYS_ON_ORDER = re.compile(r"open|order|transit|due")
_SAYS_DATE = re.compile(r"date|datum|fecha|day|month|period|posted|when|time")
_NO_LEDGER = re.compile(r"order|purchas|price|receipt|(^|_)pos?(_|$)")
_NAMES_A_PART = re.compile(r"part|item|material|article|artikel|sku|class|key")
_MOST_COLUMNS = 30
# Of the keys of the table that has fewer.
_LEAST_SHARED = 0.6
_LEAST_DATED = 0.9


@dataclass(frozen=True)
class Suggestion:
    code: str
    text: str
    remedy: Remedy

    @property
    def is_history(self) -> bool:
        return "history" in self.remedy.keys

    def as_diagnostic(self, severity: Severity, **more_keys: Any) -> Diagnostic:
        text = self.text if severity == "warning" else self.text[0].upper() + self.text[1:]
        return diagnostic(severity, self.code, text, Remedy(self.remedy.label, self.remedy.keys | more_keys))


class _Key(NamedTuple):
    header: str
    values: set[str]
    rows: int


def suggestions(parts: Sheet, others: Iterable[Sheet], has_history: bool, has_sites: bool) -> Iterator[Suggestion]:
    """What the unread sheets, and the parts' own headers, seem to offer."""
    if not has_history and (history := likely_history(parts)):
        text = f"columns {history['columns']} look like a history of demand, which is not used."
        yield Suggestion("history-not-read", text, remedy("Plan from it", history=history))
    ours: list[_Key] | None = None
    joins: list[tuple[dict[str, Any], str]] = []
    for other in others:
        if not has_sites and lists_sites(other.headers):
            text = f'sheet "{other.name}" looks like a list of sites, which is not used: all stock is taken as at one.'
            yield Suggestion("sites-not-read", text, remedy("Place the stock at them", sites={"sheet": other.name}))
            continue
        ours = _possible_keys(parts) if ours is None else ours
        pairs = [(own, theirs) for theirs in _possible_keys(other) for own in ours if _share_keys(own, theirs)]
        if not pairs:
            continue
        own, theirs = max(pairs, key=_merit)
        on = own.header if own.header == theirs.header else {own.header: theirs.header}
        columns = [Column(h, c, plain_title(folded(h))) for h, c in zip(other.headers, other.columns, strict=True)]
        columns = [column for column in columns if column.header not in ("", theirs.header)]
        repeats = theirs.rows > len(theirs.values)
        if repeats and (date := _date_of_a_ledger(other, columns)):
            yield from () if has_history else [_ledger(other, on, theirs.header, date, columns)]
        else:
            joins += _join(parts, other, on, columns, repeats)
    if joins:
        text = f"there is more about these parts, which is not used: {'; '.join(words for _, words in joins)}."
        yield Suggestion("sheet-not-joined", text, remedy("Take it in, by a join", join=[keys for keys, _ in joins]))


def _possible_keys(sheet: Sheet) -> list[_Key]:
    """Small numbers match each other by chance, so a column of numbers needs the header of a key."""
    keys = []
    for header, cells in list(zip(sheet.headers, sheet.columns, strict=True))[:_MOST_COLUMNS]:
        name = identifier(folded(header))
        is_named = (is_label(name) or _NAMES_A_PART.search(name)) and not SAYS_STOCK.search(name)
        if header and (not cells.is_mostly_numbers or (is_named and not names_a_resource(header))):
            keys.append(_Key(header, set(map(as_a_number, distinct_keys(cells)[0])) - {""}, int(cells.filled.sum())))
    return keys


def _share_keys(own: _Key, theirs: _Key) -> bool:
    """And one of the two tables has a row for each key, or nearly."""
    shared = len(own.values & theirs.values)
    tells_rows_apart = 2 * len(own.values) > own.rows or len(theirs.values) == theirs.rows
    return shared >= max(2, _LEAST_SHARED * min(len(own.values), len(theirs.values))) and tells_rows_apart


def _merit(pair: tuple[_Key, _Key]) -> tuple[int, bool, bool]:
    own, theirs = pair
    return len(own.values & theirs.values), is_label(identifier(own.header)), own.header == theirs.header


def _date_of_a_ledger(sheet: Sheet, columns: list[Column]) -> Column | None:
    """A list of bins may have the date of a count, and a list of orders that of a delivery."""
    says_so = re.search(r"issue|ledger|movement|transaction|usage|history", (sheet.name or "").lower())
    if not says_so and (
        _NO_LEDGER.search(identifier(sheet.name or "")) or any(SAYS_STOCK.search(c.name) for c in columns)
    ):
        return None
    for column in sorted(columns, key=doubt_about):
        sample = Cells([cell for cell in column.cells.head if cell != ""])
        is_named = _SAYS_DATE.search(column.name) or not column.cells.is_mostly_numbers
        if len(sample) and is_named and (~np.isnat(read_dates(sample).days)).mean() >= _LEAST_DATED:
            return column
    return None


def _ledger(sheet: Sheet, on: object, key: str, date: Column, columns: list[Column]) -> Suggestion:
    keys: dict[str, Any] = {"sheet": sheet.name, "on": on, "date": date.header}
    if quantity := likeliest_quantity(columns):
        keys["quantity"] = quantity.header
    movements = movements_in(columns, sheet.columns[sheet.headers.index(key)])
    # Whether an unknown kind is demand is for the user to say, when the ledger is read and warns of it.
    if movements and {"issue", "no demand"} <= set(movements.meanings) and "unknown" not in movements.meanings:
        keys["only"] = movements.only(movements.is_demand())
    text = f'sheet "{sheet.name}" looks like a ledger of issues, a history of demand that is not used.'
    return Suggestion("history-not-read", text, remedy("Plan from it", history=keys))


def _join(
    parts: Sheet, other: Sheet, on: object, columns: list[Column], repeats: bool
) -> Iterator[tuple[dict[str, Any], str]]:
    """The keys of the join, and what it brings in words. Nothing if the other sheet has no new figures."""
    known = set(map(identifier, parts.headers))
    figures = [c for c in columns if c.cells.is_mostly_numbers and (not is_label(c.name) or SAYS_STOCK.search(c.name))]
    if new := [column for column in figures if identifier(column.header) not in known]:
        keys: dict[str, Any] = {"sheet": other.name, "on": on}
        amounts = [c for c in new if any(own.search(c.name) for own in (SAYS_STOCK, SAYS_QUANTITY, _SAYS_ON_ORDER))]
        if repeats and (added := [c.header for c in amounts if not re.search(r"min|max|point|reorder", c.name)]):
            keys["add"] = added
        yield keys, f'sheet "{other.name}" has {listing((column.header for column in new), 4)}'
