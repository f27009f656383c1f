"""A stored `confirm` may name a warning that has since become a reading. It turns into the key that says the same."""

from collections.abc import Mapping
from typing import Any

from relmilp.model.stages.wear import WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.notation.column_spec import Certainty
from relmilp.notation.headers import span_in_words, split_brackets
from relmilp.reading.key_declaration import as_list
from relmilp.reading.keys import merged
from relmilp.reading.parts.amounts import is_drawn_while_running
from relmilp.reading.parts.columns import DEMAND, PARTS, PRICED_PER, WITH_A_KEY, is_part_number

Keys = dict[str, Any]

#: For each code that no longer means what it did, what its confirmation said.
_SAID_BY: dict[str, Keys] = {
    "assembly-not-multiplied": {"indented": False},
    "column-not-read": {"confirm": ["unknown-column"], **dict.fromkeys(WITH_A_KEY, "")},
    "history-not-read": {"history": False},
    "ledger-quantity-not-read": {"history": {"quantity": ""}},
    "life-not-read": {"columns": {WEIBULL_SHAPE: "", WEIBULL_SCALE: ""}},
    "part-stocked-apart": {"pool": ""},
    "power-of-waiting-units": {"idle_power": True},
    "receipts-in-ledger": {"history": {"every_kind": True}},
    "sheet-not-joined": {"join": []},
    "sites-not-read": {"sites": ""},
    "struck-out-rows": {"keep_rows": ["struck-out"]},
}


def migrated(given: Mapping[str, Any]) -> Keys:
    """The keys, with no such code. One that the user has given stays as it is."""
    keys = {name: value for name, value in given.items() if value is not None and name != "confirm"}
    for entry in as_list(given.get("confirm")):
        said = _said_by(str(entry))
        said = {name: value for name, value in said.items() if name not in (keys.get("columns") or ())}
        # The user's own keys win, and lists and tables of both are put together.
        keys = said | keys | merged(said, keys)
    return keys


def _said_by(entry: str) -> Keys:
    code, colon, header = entry.partition(":")
    if code == "column-not-read" and colon:
        return {"confirm": [f"unknown-column:{header}"], **_left_unread(header)}
    if code == "column-without-a-place" and PRICED_PER in _columns_named_by(header):
        return {"confirm": [entry], "columns": {PRICED_PER: ""}}
    if code in _SAID_BY:
        return _SAID_BY[code]
    is_a_code = entry.islower() and "-" in entry
    is_a_header = not colon and not is_a_code
    return {"confirm": [entry], **(_said_by_a_bare_header(entry) if is_a_header else {})}


def _said_by_a_bare_header(header: str) -> Keys:
    """It confirmed whatever was said about its column."""
    names = _columns_named_by(header)
    if "quantity" in names:
        return _SAID_BY["assembly-not-multiplied"]
    if is_part_number(header):
        return _SAID_BY["part-stocked-apart"]
    if is_drawn_while_running(header, split_brackets(header)[1]):
        return _SAID_BY["power-of-waiting-units"]
    if WEIBULL_SHAPE in names and "weibull" not in header.lower():
        return _SAID_BY["life-not-read"]
    return _left_unread(header)


def _columns_named_by(header: str) -> set[str]:
    return {match.spec.name for match in PARTS.matches(header) if match.certainty <= Certainty.GUESSED}


def _left_unread(header: str) -> Keys:
    names = _columns_named_by(header)
    if DEMAND in names and span_in_words(header).unit:
        return {"columns": {DEMAND: ""}}
    if PRICED_PER in names:
        return {"columns": {PRICED_PER: ""}}
    return dict.fromkeys(names.intersection(WITH_A_KEY), "")
