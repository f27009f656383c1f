"""How a key is declared, and the checks of plain values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from relmilp.common.errors import InputError, require_count


@dataclass(frozen=True)
class KeySpec:
    help: str
    #: From the user's value, or None, and the key's name: the checked value.
    read: Callable[[Any, str], Any]
    #: What its flag takes. A switch takes nothing, and None means that it has no flag.
    metavar: str | None = None
    value_type: type = str
    #: How a flag or an argument of `load` goes with the file's own value.
    merge: Literal["replace", "by entry", "append"] = "replace"
    #: Whether the file has to be read again when it changes.
    rereads: bool = False
    #: A key that says the same in another way, and is dropped when this one is set.
    rival: str = ""


def key(*arguments: Any, **more: Any) -> Any:
    """A field whose KeySpec has these arguments."""
    return field(metadata={"spec": KeySpec(*arguments, **more)})


def as_given(value: Any, key: str) -> Any:
    return value


def as_switch(value: object, key: str) -> bool:
    if not isinstance(value, bool | None):
        raise InputError(f"{key} is {value!r}. Write true or false, without quotation marks.", "bad-key")
    return bool(value)


def as_table(value: object, key: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        text = f"{key} is {value!r}. Write it as a table, [{key}], with name = value lines (a dict)."
        raise InputError(text, "bad-key")
    return {str(name).strip(): item for name, item in (value or {}).items()}


def as_text(value: object, key: str) -> str | None:
    if value is not None and not isinstance(value, str):
        raise InputError(f"{key} is {value!r}. Give text, in quotation marks.", "bad-key")
    return None if value is None else value.strip()


def as_count(value: Any, key: str) -> int | None:
    if value is not None:
        require_count(key, value)
    return None if value is None else int(value)


def as_list(value: Any, key: str = "") -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple | range) else [value]
