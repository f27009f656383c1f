"""How a key is declared, and the checks of plain values such as switches and tables.

A key is one field of ProblemKeys or ReadOptions:

    mission: Key[float | str | None, Mission | None] = key(as_mission, "The mission time.", Flag("TIME"))

The first type is what a user may give, and the second is what the check returns and the rest of the source reads.
The argument of `Problem`, its entry in help(), the flag and the manual's row all follow from that field.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from typing import Any, Literal, Protocol, Self, TypeVar, cast

from relmilp.common.errors import InputError, require_count
from relmilp.common.flags import Flag

Given = TypeVar("Given", contravariant=True)
Checked = TypeVar("Checked", covariant=True)
Value = TypeVar("Value")
Regathers = Literal["never", "always", "if inferred"]


class Key(Protocol[Given, Checked]):
    """The annotation of a key's field, which at run time is a plain attribute.

    Type checkers take a dataclass's argument from `__set__` and its attribute from `__get__`, so one field has both.
    """

    def __get__(self, keys: object, owner: type) -> Checked: ...

    def __set__(self, keys: object, value: Given) -> None: ...


class Topic(StrEnum):
    """The groups in which help shows the keys, in order."""

    PROBLEM = "The system and the question"
    MONEY = "Money"
    STORES = "A stores list"
    READING = "Reading the table"


@dataclass(frozen=True)
class KeySpec:
    """All that is declared of a key, besides its name and its types. `key` describes the fields."""

    check: Callable[[Any, str], object]
    help: str
    flag: Flag | None
    in_python: str
    topic: Topic
    default: object
    rereads: bool
    regathers: Regathers
    rival: str

    @property
    def merge(self) -> Literal["replace", "by entry", "append"]:
        """How a flag or an argument of `load` combines with the problem file's value."""
        if self.flag is None or not self.flag.is_repeatable:
            return "replace"
        return "by entry" if self.flag.value_type is dict else "append"

    @property
    def flag_help(self) -> str:
        """The key's help with the example of its flag, for --help and the manual."""
        return f"{self.help} {self.flag.example}".strip() if self.flag else self.help


def key(
    check: Callable[[Any, str], Value],
    help: str,
    flag: Flag | None = None,
    in_python: str = "",
    *,
    topic: Topic = Topic.PROBLEM,
    default: object = None,
    rereads: bool = False,
    regathers: Regathers = "never",
    rival: str = "",
) -> Key[Any, Value]:
    """Declare a key.

    Args:
        check: takes the user's value, or None, and the key's name. Returns the checked value, or raises InputError.
        help: what the key means, for --help, help(Problem) and the manual.
        flag: how the command line sets it. None if only a problem file or Python can.
        in_python: details and examples for help(Problem) alone.
        topic: the group in which help shows it.
        default: what the signature of `Problem` shows.
        rereads: whether the parts table's file has to be read again when the key changes.
        regathers: whether the other tables have to be gathered again when it changes. "if inferred" is for a key
            that only affects what is inferred from them.
        rival: a key that says the same in another way, and is dropped when this one is set.
    """
    spec = KeySpec(check, help, flag, in_python, topic, default, rereads, regathers, rival)
    return cast("Key[Any, Value]", field(default=default, metadata={"spec": spec}))


@dataclass
class KeySet:
    """Some keys with their checked values. Make one with `read`, since the constructor checks nothing.

    It is never changed. It is not frozen only because mypy then gives an inherited Key the type that users give.
    """

    @classmethod
    def specs(cls) -> dict[str, KeySpec]:
        """The declaration of each key, by name."""
        return {declared.name: declared.metadata["spec"] for declared in fields(cls)}

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        """Check the user's values, of which any may be missing. Raises InputError for one that is wrong."""
        return cls(**{name: spec.check(given.get(name), name) for name, spec in cls.specs().items()})

    def with_checked(self, **values: object) -> Self:
        """A copy with these `values`, which are in their checked form already."""
        return replace(self, **values)


def as_given(value: object, key: str) -> Any:
    """The value unchanged, for a key that can only be checked against the table."""
    return value


def as_switch(value: object, key: str) -> bool:
    """Check that a key is true or false. A missing one is false."""
    if not isinstance(value, bool | None):
        raise InputError(f"{key} is {value!r}. Write true or false, without quotation marks.", "bad-key")
    return bool(value)


def as_optional_switch(value: object, key: str) -> bool | None:
    """Check that a key is true or false. A missing one stays None, so that the table can decide."""
    return None if value is None else as_switch(value, key)


def as_table(value: object, key: str) -> dict[str, Any]:
    """Check that a key is a TOML table or a dict, and strip its names. A missing one is empty."""
    if value is not None and not isinstance(value, Mapping):
        text = f"{key} is {value!r}. Write it as a table, [{key}], with name = value lines (a dict)."
        raise InputError(text, "bad-key")
    return {str(name).strip(): item for name, item in (value or {}).items()}


def as_optional_table(value: object, key: str) -> dict[str, Any] | None:
    """Check that a key is a TOML table or a dict. A missing one stays None."""
    return None if value is None else as_table(value, key)


def as_text(value: object, key: str) -> str | None:
    """Check that a key is text or missing, and strip it."""
    if value is not None and not isinstance(value, str):
        raise InputError(f"{key} is {value!r}. Give text, in quotation marks.", "bad-key")
    return None if value is None else value.strip()


def as_count(value: Any, key: str) -> int | None:
    """Check that a key is a positive whole number, or missing."""
    if value is None:
        return None
    require_count(key, value)
    return int(value)


def as_list(value: Any, key: str = "") -> list[Any]:
    """The value as a list: a single item becomes a list of one, and None an empty list."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple | range) else [value]
