"""The file argument and the flags that every command on a problem shares."""

import functools
import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from relmilp.api.load import load
from relmilp.cli.interview import with_answers
from relmilp.cli.terminal import show_warnings
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.flags import Flag, flag_of
from relmilp.model.stages import REDUNDANCIES
from relmilp.reading.key_declaration import Topic
from relmilp.reading.keys import merged
from relmilp.reading.problem_keys import KEYS

_FILE = inspect.Parameter(
    "file",
    inspect.Parameter.POSITIONAL_OR_KEYWORD,
    annotation=Annotated[
        Path,
        typer.Argument(help="A problem file, a parts table or a fault tree.", show_default=False),
    ],
)


_REDUNDANCY_HELP = f"For rows with none: {', '.join(REDUNDANCIES)}. Spares wait on a shelf, and active units all run."
# Flags that give one column its default. Each has that column, its help and its form.
_SHORTCUTS = {
    "each": ("stage_target", "The target for each stage by itself.", Flag("R")),
    "redundancy": ("redundancy", _REDUNDANCY_HELP, Flag("KIND")),
    "max_units": ("max_units", "The most units, for rows with none.", Flag("N", int)),
    "max_spares": ("max_spares", "The most spares, for rows with none.", Flag("N", int)),
}


def _parameter(key: str, help: str, flag: Flag, topic: Topic) -> inspect.Parameter:
    """The parameter from which Typer makes a key's flag."""
    panel = "Problem (overrides the file)" if topic is Topic.PROBLEM else topic.value
    value_type: Any = flag.value_type
    if flag.is_repeatable:
        value_type = list[str]
        help += " Repeat for more."
    option = typer.Option(help=help, metavar=flag.metavar or None, rich_help_panel=panel, show_default=False)
    name = flag_of(key).removeprefix("--").replace("-", "_")
    return inspect.Parameter(name, _FILE.kind, default=None, annotation=Annotated[value_type | None, option])


_PARAMETERS = {key: _parameter(key, spec.flag_help, spec.flag, spec.topic) for key, spec in KEYS.items() if spec.flag}
_PARAMETERS |= {key: _parameter(key, help, flag, Topic.PROBLEM) for key, (_, help, flag) in _SHORTCUTS.items()}


def keys_from(**flags: Any) -> dict[str, Any]:
    """The keys that these flags set. Those that were not given are None, or missing."""
    keys = {key: flags[flag.name] for key, flag in _PARAMETERS.items() if flags.get(flag.name) not in (None, [])}
    # These two take a plain yes or no, in place of their keys.
    switches = {key: keys.pop(key) == ["yes"] for key in ("join", "history") if keys.get(key) in (["yes"], ["no"])}
    for key in [key for key in keys if key in KEYS and KEYS[key].merge == "by entry"]:
        keys[key] = _limits(keys[key]) if key == "limits" else pairs(flag_of(key), keys[key])
    if "join" in keys:
        keys["join"] = [_join(text) for text in keys["join"]]
    if "history" in keys:
        keys["history"] = _of_another_table(keys["history"])
    if "only" in keys:
        keys["only"] = {header: values.split(",") for header, values in keys["only"].items()}
    if "history" in switches:
        keys["history"] = switches["history"]
    if switches.get("join") is False:
        keys["join"] = []
    if re.match(r"(sheet|table)\s*=", keys.get("sites", "")):
        keys["sites"] = _join(keys["sites"])
    if "priorities" in keys:
        keys["priorities"] = keys["priorities"].split(",")
    defaults = {name: _number_or_text(text) for name, text in keys.pop("defaults", {}).items()}
    dropped = {name: value for name, value in defaults.items() if value == ""}
    defaults |= {column: keys.pop(key) for key, (column, _, _) in _SHORTCUTS.items() if key in keys} | dropped
    return keys | {"defaults": defaults} if defaults else keys


def takes_keys(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of all keys in place of its first parameter, the problem's keys."""
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        command(keys_from(**{flag.name: given.pop(flag.name) for flag in _PARAMETERS.values()}), **given)

    return _with_parameters(with_flags, [*own, *_PARAMETERS.values()])


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a file and those flags in place of its first two parameters: the Problem, and the
    Deadline of its `time_limit`.
    """
    first, _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_file(keys: dict[str, Any], file: Path, **given: Any) -> None:
        def attempt(keys: dict[str, Any]) -> None:
            # The time that reading takes counts towards the limit, and the time to answer a question does not.
            deadline = Deadline.start(given["time_limit"])
            problem = load(file, **keys)
            try:
                command(problem, deadline, **given)
            except InputError:
                show_warnings(problem)  # A misread table is the usual cause of a problem that cannot be solved.
                raise

        # A column that holds the design to evaluate is accounted for.
        if designs := [
            f"unknown-column:{given[name]}" for name in ("units_column", "spares_column") if given.get(name)
        ]:
            keys = keys | merged(keys, {"confirm": designs})
        with_answers(attempt, keys, given.get("as_json", False))

    return takes_keys(_with_parameters(with_file, [first, _FILE, *own]))


def _with_parameters(function: Callable[..., None], parameters: list[inspect.Parameter]) -> Callable[..., None]:
    """Typer builds a command's flags from its signature and annotations."""
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def pairs(flag: str, items: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (
            piece.strip() for piece in (item.rpartition("=") if flag == "--kind" else item.partition("="))
        )
        if not name or not equals:
            raise InputError(f'{flag} "{item}": write a name, =, and a value.')
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice. Keep one.")
    return found


def typed_values(texts: dict[str, str]) -> dict[str, Any]:
    """Numbers, true and false as what they are. The rest stays text."""

    def typed(text: str) -> Any:
        try:
            return json.loads(text)
        except ValueError:
            return text

    return {name: typed(text) for name, text in texts.items()}


def _join(text: str) -> dict[str, Any]:
    """From "sheet=Bins; on=Part No=Material; add=On hand,Reserved"."""
    return _of_another_table(pairs("--join", re.split(r"[;,](?=\s*[a-z_]+\s*=)", text)))


def _of_another_table(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of a join or a history, with their lists and numbers made from the flag's text."""
    for name in keys.keys() & {"add", "on", "rename"}:
        # "Part, No." is one header.
        keys[name] = [header.strip() for header in re.split("," if name == "add" else r",(?! )", keys[name])]
    if "only" in keys:
        keys["only"] = re.split(r",(?=[^,]*=)", keys["only"])
    if len(sheets := re.split(r",(?! )", keys.get("sheet", ""))) > 1:
        keys["sheet"] = sheets
    if re.match(r"(sheet|table)\s*=", keys.get("dates", "")):
        keys["dates"] = _join(keys["dates"])
    if "every_kind" in keys:
        keys["every_kind"] = keys["every_kind"].lower() in ("true", "yes")
    if keys.get("header_row", "").isdecimal():
        keys["header_row"] = int(keys["header_row"])
    return keys


def _number_or_text(text: str) -> float | str:
    try:
        return float(text) if len(text) < 17 else text
    except ValueError:
        return text


def _limits(items: list[str]) -> dict[str, dict[str, str]]:
    limits: dict[str, dict[str, str]] = {}
    for item in items:
        match = re.fullmatch(r"\s*(.+?)\s*(>=|<=|=)\s*(.+)", item)
        if not match:
            raise InputError(f'--limit "{item}": write mass=12 for at most, or "lift>=120" for at least.')
        name, relation, value = match.groups()
        if limits.setdefault(name, {}).setdefault("min" if relation == ">=" else "max", value) != value:
            raise InputError(f"--limit gives {name} twice. Keep one.")
    return limits
