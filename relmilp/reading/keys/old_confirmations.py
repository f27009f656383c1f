"""Keeping the meaning of older problem files, whose `confirm` may name a warning that no longer exists.

relmilp now reads what such a warning said was ignored, so each old code becomes the key that declines that reading.
"""

from collections.abc import Mapping
from typing import Any

from relmilp.model.stages.shared_columns.wear import WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.notation.column_spec import Certainty
from relmilp.notation.headers import span_in_words, split_brackets
from relmilp.reading.keys.combining import merged
from relmilp.reading.keys.declaration import as_list
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY, DEMAND, PARTS, PRICED_PER, is_part_number
from relmilp.reading.parts.resource_column import is_drawn_while_running

Keys = dict[str, Any]

#: For each code that no longer means what it did, the keys that keep the meaning of its confirmation.
_KEYS_OF_OLD_CODES: dict[str, Keys] = {
    "assembly-not-multiplied": {"indented": False},
    "calibrated": {},
    "column-not-read": {"confirm": ["unknown-column"], **dict.fromkeys(COLUMNS_WITH_A_KEY, "")},
    "history-not-read": {"history": False},
    "ledger-quantity-not-read": {"history": {"quantity": ""}},
    "life-not-read": {"columns": {WEIBULL_SHAPE: "", WEIBULL_SCALE: ""}},
    "not-calibrated": {},
    "part-stocked-apart": {"pool": ""},
    "power-of-waiting-units": {"idle_power": True},
    "receipts-in-ledger": {"history": {"every_kind": True}},
    "sheet-not-joined": {"join": []},
    "sites-not-read": {"sites": ""},
    "struck-out-rows": {"keep_rows": ["struck-out"]},
    "surge-in-history": {},
}


def without_old_confirmations(given: Mapping[str, Any]) -> Keys:
    """The keys, with each old code in `confirm` replaced by keys that mean the same. The user's own keys win."""
    keys = {name: value for name, value in given.items() if value is not None and name != "confirm"}
    for entry in as_list(given.get("confirm")):
        implied = _keys_for(str(entry))
        implied = {name: value for name, value in implied.items() if name not in (keys.get("columns") or ())}
        # The user's own keys win, and lists and tables of both are put together.
        keys = implied | keys | merged(implied, keys)
    return keys


def _keys_for(entry: str) -> Keys:
    """The keys that one entry of `confirm` becomes."""
    code, colon, header = entry.partition(":")
    if code == "column-not-read" and colon:
        return {"confirm": [f"unknown-column:{header}"], **_keys_that_leave_unread(header)}
    if code == "column-without-a-place" and PRICED_PER in _columns_named_by(header):
        return {"confirm": [entry], "columns": {PRICED_PER: ""}}
    if code in _KEYS_OF_OLD_CODES:
        return _KEYS_OF_OLD_CODES[code]
    is_a_code = entry.islower() and "-" in entry
    if colon or is_a_code:
        return {"confirm": [entry]}
    return {"confirm": [entry], **_keys_for_a_bare_header(entry)}


def _keys_for_a_bare_header(header: str) -> Keys:
    """The keys for a header with no code, which used to confirm every warning about its column."""
    names = _columns_named_by(header)
    if "quantity" in names:
        return _KEYS_OF_OLD_CODES["assembly-not-multiplied"]
    if is_part_number(header):
        return _KEYS_OF_OLD_CODES["part-stocked-apart"]
    if is_drawn_while_running(header, split_brackets(header)[1]):
        return _KEYS_OF_OLD_CODES["power-of-waiting-units"]
    if WEIBULL_SHAPE in names and "weibull" not in header.lower():
        return _KEYS_OF_OLD_CODES["life-not-read"]
    return _keys_that_leave_unread(header)


def _columns_named_by(header: str) -> set[str]:
    return {match.spec.name for match in PARTS.matches(header) if match.certainty <= Certainty.GUESSED}


def _keys_that_leave_unread(header: str) -> Keys:
    names = _columns_named_by(header)
    if DEMAND in names and span_in_words(header).unit:
        return {"columns": {DEMAND: ""}}
    if PRICED_PER in names:
        return {"columns": {PRICED_PER: ""}}
    return dict.fromkeys(names.intersection(COLUMNS_WITH_A_KEY), "")
