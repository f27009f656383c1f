"""A problem's keys: which there are, how changes combine, and those that say how to read the table."""

import re
from collections.abc import Mapping
from typing import Any

from relmilp.errors import InputError, require_count, require_known
from relmilp.inputs import settings
from relmilp.reading.headers import COLUMNS, identifier, interpret
from relmilp.reading.instructions import Instructions
from relmilp.reading.row_choice import RowChoice

KEYS = (
    *("parts", "name", "mission", "minimize", "target", "max_unreliability", "mixing", "priorities", "limits"),
    *("defaults", "columns", "resources", "constraints", "structure", "sheet", "encoding", "decimal", "units"),
    *("header_row", "skip_unrated", "skip_rows", "keep_rows", "confirm", "strict"),
    *("rate_factor", "pool", "fleet", "stock", "measure"),
)
#: With another value for one of these, the file has to be read again.
FILE_KEYS = ("sheet", "encoding", "header_row", "skip_rows", "keep_rows", "columns")


def override(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes. Setting one of two keys that exclude each other drops the other."""
    rivals = {"target": "max_unreliability", "minimize": "priorities"}
    rivals |= {second: first for first, second in rivals.items()}
    return {key: value for key, value in keys.items() if changes.get(rivals.get(key, "")) is None} | dict(changes)


def read_instructions(keys: Mapping[str, Any]) -> Instructions:
    if keys.get("decimal") not in (None, ".", ","):
        raise InputError(f'decimal is {keys["decimal"]!r}. Give "." or ",".')
    if keys.get("header_row") is not None:
        require_count("header_row", keys["header_row"])
    confirm = keys.get("confirm") or []
    return Instructions(
        sheet=keys.get("sheet"),
        encoding=settings.as_text(keys.get("encoding"), "encoding"),
        decimal=keys.get("decimal"),
        header_row=keys.get("header_row"),
        mapping=_texts(keys.get("columns"), "columns"),
        defaults=settings.as_table(keys.get("defaults"), "defaults"),
        units={name: unit for name, unit in _texts(keys.get("units"), "units").items() if unit},
        skip_unrated=settings.as_switch(keys.get("skip_unrated"), "skip_unrated"),
        skip_rows=RowChoice.read(keys.get("skip_rows"), "skip_rows"),
        keep_rows=RowChoice.read(keys.get("keep_rows"), "keep_rows"),
        confirm=tuple(map(str, confirm if isinstance(confirm, list) else [confirm])),
        stock=settings.as_text(keys.get("stock"), "stock"),
        pool=settings.as_text(keys.get("pool"), "pool"),
        measure=settings.read_measure(keys.get("measure")),
        resource_names=_resource_names(keys),
    )


def _texts(value: object, key: str) -> dict[str, str]:
    table = settings.as_table(value, key)
    return {name: settings.as_text(text, f"[{key}] {name}") or "" for name, text in table.items()}


def _resource_names(keys: Mapping[str, Any]) -> frozenset[str]:
    formulas = [*settings.as_table(keys.get("resources"), "resources").values()]
    formulas += settings.as_table(keys.get("defaults"), "defaults").values()
    priorities = keys.get("priorities")
    names = [keys.get("minimize"), *settings.as_table(keys.get("limits"), "limits")]
    names += priorities if isinstance(priorities, list | tuple) else []
    names += [word for formula in formulas if isinstance(formula, str) for word in re.findall(r"\w+", formula)]
    return frozenset(
        spelling for name in names if isinstance(name, str) for spelling in (identifier(name), interpret(name).name)
    )


def require_key(key: str) -> None:
    if key in COLUMNS and key not in KEYS:
        raise InputError(f'Unknown key "{key}". It is a column: to set it for every row, put it under [defaults].')
    require_known("key", key, KEYS)
