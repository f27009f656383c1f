"""Combining a problem's keys with newer ones, from flags, arguments or remedies."""

from collections.abc import Mapping
from typing import Any

from relmilp.reading.keys.declaration import as_list
from relmilp.reading.keys.problem_keys import KEYS
from relmilp.reading.keys.values import limit_sides
from relmilp.reading.parts.columns import WITH_A_KEY


def merged(keys: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """The keys in `more`, with each table and list extended by what `keys` has under the same name."""
    changes = dict(more)
    for name in keys.keys() & more.keys() & KEYS.keys():
        old = keys[name]
        new = more[name]
        if KEYS[name].merge == "append" and old and new:
            changes[name] = [*as_list(old), *as_list(new)]
        elif KEYS[name].merge == "by entry" and isinstance(old, Mapping) and isinstance(new, Mapping):
            changes[name] = {**old, **new}
            if name == "limits":
                # A new max for a limit leaves its min in place.
                for resource in old.keys() & new.keys():
                    changes[name][resource] = limit_sides(old[resource]) | limit_sides(new[resource])
    return changes


def override(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The `keys` with `changes` applied. Setting one of two keys that exclude each other drops the other."""
    dropped = {KEYS[name].rival for name, value in changes.items() if name in KEYS and value is not None}
    kept = {name: value for name, value in keys.items() if name not in dropped} | dict(changes)
    columns = kept.get("columns")
    if isinstance(columns, Mapping):
        # A key such as stock replaces the older entry of its name in [columns].
        replaced = [name for name in WITH_A_KEY if name in changes and name in (keys.get("columns") or ())]
        kept["columns"] = {name: header for name, header in columns.items() if name not in replaced}
    return kept
