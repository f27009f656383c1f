"""A stored `confirm` may name a warning that has since become a reading. It turns into the key that says the same."""

from collections.abc import Mapping
from typing import Any

from relmilp.problem.columns import PARTS, WITH_A_KEY
from relmilp.problem.keys import merged
from relmilp.schema.columns import Certainty
from relmilp.schema.keys import as_list
from relmilp.stages.wear import WEIBULL_SCALE, WEIBULL_SHAPE

_NO_LIFE = {"columns": {WEIBULL_SHAPE: "", WEIBULL_SCALE: ""}}
#: For each code that is gone, what its confirmation said.
_SAID_BY: dict[str, dict[str, Any]] = {
    "assembly-not-multiplied": {"indented": False},
    "column-not-read": {"columns": dict.fromkeys(WITH_A_KEY, ""), "confirm": ["unknown-column"]},
    "history-not-read": {"history": False},
    "ledger-quantity-not-read": {"history": {"quantity": ""}},
    "life-not-read": _NO_LIFE,
    "power-of-waiting-units": {"idle_power": True},
    "receipts-in-ledger": {"history": {"every_kind": True}},
    "sheet-not-joined": {"join": []},
    "sites-not-read": {"sites": ""},
    "struck-out-rows": {"keep_rows": ["struck-out"]},
}


def migrated(given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, with no such code. One that the user has given stays as it is."""
    keys = dict(given)
    kept = []
    said = []
    for entry in as_list(given.get("confirm")):
        code, _, header = str(entry).partition(":")
        if code == "column-not-read" and header:
            said.append(_left_unread(header))
            kept.append(f"unknown-column:{header}")
        elif code in _SAID_BY:
            said.append(_SAID_BY[code])
        else:
            kept.append(entry)
            # A bare header confirmed whatever was said about its column, which was then that it is not read.
            said.append({"pool": ""} if code == "part-stocked-apart" else _left_unread(str(entry)))
    if keys.get("confirm") is not None:
        keys["confirm"] = kept
    for own in said:
        columns = {name: "" for name in own.get("columns", ()) if keys.get(name) is None}
        earlier = own | {"columns": columns} if columns else {name: own[name] for name in own if name != "columns"}
        later = {name: value for name, value in keys.items() if value is not None}
        keys |= earlier | merged(earlier, {name: later[name] for name in earlier if name in later})
    return keys


def _left_unread(header: str) -> dict[str, Any]:
    names = (match.spec.name for match in PARTS.matches(header) if match.certainty <= Certainty.GUESSED)
    return {"columns": {name: "" for name in names if name in WITH_A_KEY}}
