"""Keys as flags of the command line."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence

# The flag of a key that is a table sets one of its entries.
_FLAGS_OF_TABLES = {
    "columns": "--column",
    "units": "--unit",
    "defaults": "--default",
    "limits": "--limit",
    "history": "--history",
    "annual_cost": "--annual-cost",
    "kinds": "--kind",
    "only": "--only",
}
_ALWAYS_QUOTED = ("columns", "confirm", "decimal", "join", "pool", "sheet", "stock")


def flag_of(key: str) -> str:
    return _FLAGS_OF_TABLES.get(key, "--" + key.replace("_", "-"))


def as_flags(key: str, value: object) -> Iterator[str]:
    def quoted(item: object) -> str:
        item = _as_text(item, "; " if key == "join" else ",")
        is_plain = key not in _ALWAYS_QUOTED and re.fullmatch(r"[\w/%.,-]+", str(item))
        return str(item) if is_plain else _in_quotes(str(item))

    if key in ("history", "join") and value in (True, False, []):
        yield f"{flag_of(key)} {'yes' if value else 'no'}"
    elif isinstance(value, bool):
        yield flag_of(key if value else f"no_{key}")
    elif isinstance(value, Mapping) and key in _FLAGS_OF_TABLES:
        for name, item in value.items():
            entry = name if re.fullmatch(r"[\w.-]+", name) else _in_quotes(name)
            yield f"{flag_of(key)} {entry}={quoted(item)}"
    elif isinstance(value, Mapping) and key == "sites":
        yield f"{flag_of(key)} {quoted(value)}"
    elif isinstance(value, Mapping):
        yield from (f'[{key}] {name} = "{item}"' for name, item in value.items())
    else:
        items = value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
        yield from (f"{flag_of(key)} {quoted(item)}" for item in items)


def _in_quotes(text: str) -> str:
    """A header is the user's text, and a shell must not expand it."""
    return shlex.quote(text) if re.search(r'["`\\!]|\$[\w({@#?*$-]', text) else f'"{text}"'


def _as_text(value: object, separator: str) -> str:
    """A table inside a key, as a flag takes it: "sheet=Bins; on=Part No; add=On hand"."""
    if isinstance(value, list):
        return ",".join(map(str, value))
    if not isinstance(value, Mapping):
        return str(value)
    return separator.join(f"{name}={_as_text(item, ',')}" for name, item in value.items())
