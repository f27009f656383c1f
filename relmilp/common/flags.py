"""How a key is written as a flag of the command line, in --help and in the remedies of messages."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Flag:
    """The command line's form of a key."""

    #: What --help calls its value. Empty for a switch.
    metavar: str = ""
    #: With `dict`, each use of the flag sets one entry as NAME=VALUE. With `list`, each adds one item.
    value_type: type = str
    #: For --help and the manual, after the key's own help.
    example: str = ""
    #: Only where it is not the key's name with hyphens, as with "--limit" for limits.
    name: str = ""
    #: Whether messages put even a single word in quotation marks.
    is_always_quoted: bool = False

    @property
    def is_repeatable(self) -> bool:
        """Whether the flag may be given several times."""
        return self.value_type in (dict, list)


SWITCH = Flag(value_type=bool)
#: The flag of each key that has one. `reading/keys/problem_keys.py` fills it from the declarations of the keys.
FLAGS: dict[str, Flag] = {}


def flag_of(key: str) -> str:
    """The name of the flag that sets this key or argument, such as "--time-limit"."""
    return FLAGS.get(key, Flag()).name or "--" + key.replace("_", "-")


def as_flags(key: str, value: object) -> Iterator[str]:
    """The flags that give a key this value, quoted for a shell. With no such flag, lines for a problem file."""
    flag = flag_of(key)
    if key in ("history", "join") and value in (True, False, []):
        yield f"{flag} {'yes' if value else 'no'}"
    elif isinstance(value, bool):
        yield flag if value else flag_of(f"no_{key}")
    elif isinstance(value, Mapping) and key not in FLAGS:
        yield from (f'[{key}] {name} = "{item}"' for name, item in value.items())
    elif isinstance(value, Mapping) and FLAGS[key].value_type is dict:
        for name, item in value.items():
            entry = name if re.fullmatch(r"[\w.-]+", name) else _in_quotes(name)
            yield f"{flag} {entry}={_argument(key, item)}"
    else:
        items = value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
        yield from (f"{flag} {_argument(key, item)}" for item in items)


def _argument(key: str, value: object) -> str:
    text = _as_text(value, "; " if key == "join" else ",")
    is_plain = not FLAGS.get(key, Flag()).is_always_quoted and re.fullmatch(r"[\w/%.,-]+", text)
    return text if is_plain else _in_quotes(text)


def _in_quotes(text: str) -> str:
    """Quote a user's text, such as a header, so that a shell does not expand it."""
    return shlex.quote(text) if re.search(r'["`\\!]|\$[\w({@#?*$-]', text) else f'"{text}"'


def _as_text(value: object, separator: str) -> str:
    """A list or a table in the form that a flag takes, such as "sheet=Bins; on=Part No; add=On hand"."""
    if isinstance(value, list):
        return ",".join(map(str, value))
    if not isinstance(value, Mapping):
        return str(value)
    return separator.join(f"{name}={_as_text(item, ',')}" for name, item in value.items())
