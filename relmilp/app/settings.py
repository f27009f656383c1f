"""The page's list of settings: the keys that no field shows, in words, so that the user can see and remove each."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from relmilp.app.question_form import QUESTION_KEYS
from relmilp.app.workspace import Keys, Reading
from relmilp.reading.keys.problem_keys import KEYS

# These keys say what the table itself is, so they cannot be removed.
_FIXED = ("name", "parts", "sheet", "structure")
# A key that was inferred from the workbook is removed by giving it this value.
_TURNED_OFF: Keys = {"join": [], "history": False, "sites": ""}
_WORDS = {
    "join": "Columns are taken from {}",
    "history": "Demand is from the history in {}",
    "sites": "Stock is placed at the sites in {}",
    "skip_unrated": "Each part with no rate is assumed never to fail",
    "header_row": "The headers are in row {}",
    "decimal": 'The decimal mark is "{}"',
    "confirm": "Confirmed as right: {}",
    "stock": 'Column "{}" is the stock that is owned',
    "pool": 'Rows with the same "{}" share a stock',
    "on_order": 'Column "{}" is on order, and adds to the stock',
    "order_quantity": 'Column "{}" is the lot size in which a part is bought',
}


class Setting(NamedTuple):
    """One entry in the page's list of settings: its description, and the problem's keys if it is removed."""

    words: str
    #: The keys without it.
    without: Keys


def settings_of(reading: Reading) -> list[Setting]:
    """The settings to list on the page: those that the user chose, and then those inferred from the workbook."""
    keys = reading.keys
    settings: list[Setting] = []
    for name in keys:
        if name not in (*_FIXED, *QUESTION_KEYS):
            settings += _settings_of_key(keys, name)
    inferred = reading.records.inferred_keys if reading.records else {}
    for name, turned_off in _TURNED_OFF.items():
        if name in inferred and name not in keys:
            for setting in _settings_of_key(keys | {name: inferred[name]}, name):
                settings.append(Setting(setting.words, {name: turned_off} | setting.without))
    return settings


def _settings_of_key(keys: Keys, name: str) -> Iterator[Setting]:
    """The settings that one key gives: one for each entry if the key is a table or a list, and else just one."""
    value = keys[name]
    others = _without(keys, name)
    words = _WORDS.get(name, name.replace("_", " ").capitalize() + ": {}")
    if value in ("", []) or (value is False and name == "history"):
        yield Setting(f"No {name.replace('_', ' ')} is used", others)
    elif name in ("columns", "units", "defaults", "kinds", "only"):
        for entry, item in value.items():
            if (name, entry) != ("defaults", "redundancy"):
                text = words.format(f"{entry} is {_in_words(item) or 'not used'}")
                yield Setting(text, others | {name: _without(value, entry)})
    elif isinstance(value, list) and KEYS[name].merge == "append":
        for place, item in enumerate(value):
            yield Setting(words.format(_in_words(item)), others | {name: value[:place] + value[place + 1 :]})
    else:
        yield Setting(words.format(_in_words(value)), others)


def _without(keys: Keys, dropped: str) -> Keys:
    return {name: value for name, value in keys.items() if name != dropped}


def _in_words(value: Any) -> str:
    """A key's value as text for the page, with any nested tables and lists written out."""
    if isinstance(value, Mapping):
        return ", ".join(
            f"{name} ({_in_words(item)})" if isinstance(item, Mapping | list) else f'{name} "{_in_words(item)}"'
            for name, item in value.items()
        )
    if isinstance(value, list | tuple):
        return "; ".join(map(_in_words, value))
    return str(value)
