"""The keys `join`, `history`, `only` and `kinds`, checked as far as they can be without the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relmilp.common.errors import InputError, require_known, suggestion
from relmilp.model.demand.history import PERIODS, Period
from relmilp.notation.cells import Cells
from relmilp.notation.dates import DATE_ORDERS, read_dates
from relmilp.reading.keys.declaration import as_list, as_switch, as_table, as_text
from relmilp.reading.records.ledger.movements import MEANINGS, Meaning

MOST_JOINS = 20
_HOW_TO_READ = ("sheet", "header_row", "encoding", "decimal", "skip_rows")
_OF_ANY_TABLE = ("table", "on", *_HOW_TO_READ)
_OF_A_LEDGER = (*_OF_ANY_TABLE, "date", "dates", "quantity", "kind", "only", "every_kind", "from", "to")
_OF_ANY_HISTORY = ("period", "date_order", "estimate")


@dataclass(frozen=True, eq=False)
class OtherTable:
    """A table whose rows are matched with the parts by a key."""

    #: For messages: "[[join]]" or "[history]".
    place: str
    #: A path, a DataFrame or a list of dicts. None for the file of the parts.
    table: object
    #: Keys of `ReadOptions`.
    reading: dict[str, Any]
    #: Pairs of headers: the parts table's, and this one's. Empty while they are still to be found.
    on: list[tuple[str, str]]


@dataclass(frozen=True, eq=False)
class JoinKeys:
    """One entry of [[join]]: another table whose columns are added to the parts. The columns in `add` are summed."""

    other: OtherTable
    add: list[str]
    #: The new header that some of its columns get in the parts table.
    rename: dict[str, str]
    #: As the user wrote it, for remedies.
    given: dict[str, Any]


@dataclass(frozen=True, eq=False)
class LedgerKeys:
    """The keys of [history] for a ledger, which is a table with a row for each issue or return."""

    other: OtherTable
    date: str | None
    #: The keys of a table of work orders, which has the dates.
    dates: dict[str, Any] | None
    #: Empty if each row is one unit, and None while it is still to be found.
    quantity: str | None
    #: The header of the kinds of movement. Empty if there are none, and None while it is still to be found.
    kind: str | None
    #: For some headers, the values of the rows that count.
    only: dict[str, list[object]]
    #: Whether rows count whatever their kind of movement.
    every_kind: bool
    #: A day in the first period, and one in the last.
    start: np.datetime64 | None
    end: np.datetime64 | None


@dataclass(frozen=True, eq=False)
class HistoryKeys:
    """The checked [history]. It has either a `ledger`, or `columns` of periods as "FIRST:LAST" or a list of headers."""

    columns: str | list[str] | None
    ledger: LedgerKeys | None
    period: Period | None
    date_order: str | None
    is_calibrated: bool


def as_joins(value: object, key: str) -> tuple[JoinKeys, ...] | None:
    """Check the entries of [[join]].

    Entries that differ only in `add` are merged, so that a remedy can extend a join.
    """
    if value is None:
        return None
    entries = as_list(value)
    if len(entries) > MOST_JOINS:
        raise InputError(
            f"There are {len(entries)} joins, above the limit of {MOST_JOINS}. Merge some tables.", "too-large"
        )
    joins: dict[str, JoinKeys] = {}
    for entry in entries:
        given = as_table(entry, "[join]")
        _require_known_keys(given, "[[join]]", (*_OF_ANY_TABLE, "add", "rename"))
        add = [str(header) for header in as_list(given.pop("add", None))]
        other = as_other_table(given, "[[join]]")
        if other.table is None and "sheet" not in given:
            raise InputError('[[join]] names no table. Give it a sheet, or a table = "stores.csv".', "bad-key")
        rename = {header: str(new) for header, new in _as_pairs(given.get("rename")).items()}
        table = other.table if isinstance(other.table, str) else id(other.table)
        keys = joins.setdefault(repr((table, other.reading, other.on)), JoinKeys(other, [], rename, given))
        keys.add.extend(header for header in add if header not in keys.add)
    return tuple(joins.values())


def as_history(value: object, key: str) -> HistoryKeys | None:
    """Check the key `history`: a table of keys, true to find a ledger, or false or None for no history."""
    if value is None or value is False:
        return None
    given = {} if value is True else as_table(value, key)
    _require_known_keys(given, "[history]", ("columns", *_OF_A_LEDGER, *_OF_ANY_HISTORY))
    period = _as_choice(given, "period", list(PERIODS))
    order = _as_choice(given, "date_order", DATE_ORDERS)
    is_calibrated = _as_choice(given, "estimate", ("calibrated", "plain")) != "plain"
    if "columns" not in given:
        return HistoryKeys(None, _as_ledger(given, order), PERIODS[period or "month"], order, is_calibrated)
    if of_a_ledger := [name for name in _OF_A_LEDGER if name in given]:
        raise InputError(
            f"[history] has both columns and {of_a_ledger[0]}, which is only for a ledger. Keep one.", "bad-key"
        )
    columns = given["columns"]
    headers = columns.strip() if isinstance(columns, str) else [str(header) for header in as_list(columns)]
    if not headers:
        raise InputError(
            '[history] columns is empty. Give the first and the last header, such as "JAN24:DEC25".', "bad-key"
        )
    return HistoryKeys(headers, None, PERIODS[period] if period else None, order, is_calibrated)


def _require_known_keys(given: Mapping[str, Any], place: str, known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            advice = f"A key of the whole problem must come before {place} in the file."
            raise InputError(f'Unknown key in {place} "{name}". {suggestion(name, known)} {advice}', "unknown-name")


def _as_choice(given: Mapping[str, Any], name: str, choices: Sequence[str]) -> str | None:
    text = as_text(given.get(name), f"[history] {name}")
    if text is None:
        return None
    require_known(name, text.lower(), choices)
    return text.lower()


def _as_pairs(value: object) -> dict[str, Any]:
    """Read a table, or a flag's text such as "Part No=Material". A header alone is paired with itself."""
    if isinstance(value, Mapping):
        return {str(name).strip(): item for name, item in value.items()}
    pairs: dict[str, Any] = {}
    for item in as_list(value):
        name, equals, paired = map(str.strip, str(item).partition("="))
        pairs |= _as_pairs(item) if isinstance(item, Mapping) else {name: paired if equals else name}
    return pairs


def as_other_table(given: Mapping[str, Any], place: str) -> OtherTable:
    """The table that the keys of a join or a history point to. `place` names those keys in messages."""
    on = [(ours, str(theirs)) for ours, theirs in _as_pairs(given.get("on")).items()]
    return OtherTable(place, given.get("table"), {name: given[name] for name in _HOW_TO_READ if name in given}, on)


def as_only(value: object, key: str) -> dict[str, list[object]]:
    """Read `only`: for some headers, the values of the rows to keep. In a flag's text, commas separate the values."""
    is_from_a_flag = not isinstance(value, Mapping)
    return {
        header: as_list(values.split(",") if is_from_a_flag and isinstance(values, str) else values)
        for header, values in _as_pairs(value).items()
    }


def as_kinds(value: object, key: str) -> dict[str, Meaning]:
    """Read `kinds`: what each kind of ledger movement means, by the kind's name in folded case."""
    kinds = {}
    for kind, meaning in as_table(value, key).items():
        words = str(meaning).lower().replace("-", " ").replace("_", " ")
        require_known(f'meaning of "{kind}"', words, MEANINGS)
        kinds[kind.casefold()] = MEANINGS[MEANINGS.index(words)]
    return kinds


def _as_ledger(given: Mapping[str, Any], order: str | None) -> LedgerKeys:
    dates = given.get("dates")
    if dates is not None:
        dates = dict(dates) if isinstance(dates, Mapping) else {"table": dates}
    return LedgerKeys(
        other=as_other_table(given, "[history]"),
        date=as_text(given.get("date"), "[history] date"),
        dates=dates,
        quantity=as_text(given.get("quantity"), "[history] quantity"),
        kind=as_text(given.get("kind"), "[history] kind"),
        only=as_only(given.get("only"), "[history] only"),
        every_kind=as_switch(given.get("every_kind"), "[history] every_kind"),
        start=_as_day(given, "from", order),
        end=_as_day(given, "to", order),
    )


def _as_day(given: Mapping[str, Any], name: str, order: str | None) -> np.datetime64 | None:
    """Read `from` or `to` as a day. A month or a year means its first day for `from`, and its last for `to`."""
    if given.get(name) is None:
        return None
    dates = read_dates(Cells([given[name]]), order)
    if np.isnat(dates.days[0]) or dates.example:
        raise InputError(
            f'[history] {name}: "{given[name]}" is not a date, or is ambiguous. Write it as 2024-01-31.', "bad-key"
        )
    grain = PERIODS[dates.grains.pop()]
    number = int(grain.numbers_of(dates.days)[0])
    return grain.first_day(number) if name == "from" else grain.first_day(number + 1) - np.timedelta64(1, "D")
