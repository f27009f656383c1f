"""The keys that no field shows, in words: so nothing that decides the answer is hidden, and each can be taken back."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from relmilp.app.question_form import QUESTION_KEYS
from relmilp.app.workspace import Keys, Reading
from relmilp.reading.keys import KEYS

# What the table itself is, and so cannot be taken back.
_FIXED = ("name", "parts", "sheet", "structure")
_DECLINING: Keys = {"join": [], "history": False, "sites": ""}
_WORDS = {
    "join": "Columns are taken from {}",
    "history": "Demand is from the history in {}",
    "sites": "Stock is placed at the sites in {}",
    "skip_unrated": "Each part with no rate is taken never to fail",
    "header_row": "The headers are in row {}",
    "decimal": 'The decimal mark is "{}"',
    "confirm": "Confirmed as right: {}",
    "stock": 'Column "{}" is the stock that is owned',
    "pool": 'Rows with the same "{}" share a stock',
    "on_order": 'Column "{}" is on order, and adds to the stock',
    "order_quantity": 'Column "{}" is the lot in which a part is bought',
}


class Setting(NamedTuple):
    words: str
    #: The keys without it.
    without: Keys


def settings_of(reading: Reading) -> list[Setting]:
    """Those that the page has set, and then those that the workbook made evident, which a key must decline."""
    keys = reading.keys
    given = [own for name in keys if name not in (*_FIXED, *QUESTION_KEYS) for own in _of_one_key(keys, name)]
    found = reading.records.found if reading.records else {}
    for name, declining in _DECLINING.items():
        for setting in _of_one_key(keys | {name: found[name]}, name) if name in found.keys() - keys.keys() else ():
            given.append(Setting(setting.words, {name: declining} | setting.without))
    return given


def _of_one_key(keys: Keys, name: str) -> Iterator[Setting]:
    value = keys[name]
    others = {other: own for other, own in keys.items() if other != name}
    words = _WORDS.get(name, name.replace("_", " ").capitalize() + ": {}")
    if value in ("", []) or (value is False and name == "history"):
        yield Setting(f"No {name.replace('_', ' ')} is used", others)
    elif name in ("columns", "units", "defaults", "kinds", "only"):
        for entry, own in value.items():
            rest = {other: kept for other, kept in value.items() if other != entry}
            if (name, entry) != ("defaults", "redundancy"):
                yield Setting(words.format(f"{entry} is {_in_words(own) or 'not used'}"), others | {name: rest})
    elif isinstance(value, list) and KEYS[name].merge == "append":
        for place, own in enumerate(value):
            yield Setting(words.format(_in_words(own)), others | {name: value[:place] + value[place + 1 :]})
    else:
        yield Setting(words.format(_in_words(value)), others)


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ((name, _in_words(own), isinstance(own, Mapping | list)) for name, own in value.items())
        return ", ".join(f"{name} ({own})" if is_nested else f'{name} "{own}"' for name, own, is_nested in pairs)
    if isinstance(value, list | tuple):
        return "; ".join(map(_in_words, value))
    return str(value)
