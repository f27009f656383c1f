"""The file argument and the flags that all commands on a problem share, and the parsing of those flags into keys."""

import functools
import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from relmilp.api.load import load
from relmilp.cli.prompts import with_answers
from relmilp.cli.terminal import show_warnings
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.flags import Flag, flag_of
from relmilp.model.stages import REDUNDANCIES
from relmilp.reading.keys.combining import merged
from relmilp.reading.keys.declaration import Topic
from relmilp.reading.keys.problem_keys import KEYS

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
    """The problem keys that these flags set, parsed from their text. A flag that was not given is None or missing."""
    keys = {key: flags[flag.name] for key, flag in _PARAMETERS.items() if flags.get(flag.name) not in (None, [])}
    switches = {}
    for key in ("join", "history"):
        # These two also take a plain yes or no.
        if keys.get(key) in (["yes"], ["no"]):
            switches[key] = keys.pop(key) == ["yes"]
    for key in [key for key in keys if key in KEYS and KEYS[key].merge == "by entry"]:
        keys[key] = _parse_limits(keys[key]) if key == "limits" else pairs(flag_of(key), keys[key])
    if "join" in keys:
        keys["join"] = [_parse_other_table(text) for text in keys["join"]]
    if "history" in keys:
        keys["history"] = _with_lists_and_numbers(keys["history"])
    if "only" in keys:
        keys["only"] = {header: values.split(",") for header, values in keys["only"].items()}
    if "history" in switches:
        keys["history"] = switches["history"]
    if switches.get("join") is False:
        keys["join"] = []
    if re.match(r"(sheet|table)\s*=", keys.get("sites", "")):
        keys["sites"] = _parse_other_table(keys["sites"])
    if "priorities" in keys:
        keys["priorities"] = keys["priorities"].split(",")
    defaults = {name: _number_or_text(text) for name, text in keys.pop("defaults", {}).items()}
    removed = {name: value for name, value in defaults.items() if value == ""}
    shortcuts = {column: keys.pop(key) for key, (column, _, _) in _SHORTCUTS.items() if key in keys}
    defaults |= shortcuts | removed
    return keys | {"defaults": defaults} if defaults else keys


def takes_keys(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command whose first parameter is a dict of problem keys, so that it takes the flags of all keys."""
    _, *parameters = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        command(keys_from(**{flag.name: given.pop(flag.name) for flag in _PARAMETERS.values()}), **given)

    return _with_parameters(with_flags, [*parameters, *_PARAMETERS.values()])


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that it takes a file and the flags of all keys, and asks any open questions.

    The command's first two parameters receive the loaded Problem and the Deadline of its `time_limit`.
    """
    first, _, *parameters = inspect.signature(command).parameters.values()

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

        # No question is asked about a column that holds the design to evaluate.
        headers = [given[name] for name in ("units_column", "spares_column") if given.get(name)]
        if designs := [f"unknown-column:{header}" for header in headers]:
            keys = keys | merged(keys, {"confirm": designs})
        with_answers(attempt, keys, given.get("as_json", False))

    return takes_keys(_with_parameters(with_file, [first, _FILE, *parameters]))


def _with_parameters(function: Callable[..., None], parameters: list[inspect.Parameter]) -> Callable[..., None]:
    """Set a function's signature and annotations, from which Typer builds a command's flags."""
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def pairs(flag: str, items: list[str] | None) -> dict[str, str]:
    """Parse the NAME=VALUE items of a repeated flag into a dict.

    Raises InputError for a bad item, or a name with two values.
    """
    values: dict[str, str] = {}
    for item in items or ():
        # A kind of movement may contain "=", and its meaning cannot.
        pieces = item.rpartition("=") if flag == "--kind" else item.partition("=")
        name, equals, value = map(str.strip, pieces)
        if not name or not equals:
            raise InputError(f'{flag} "{item}": write it as NAME=VALUE.')
        if values.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice. Keep one.")
    return values


def typed_values(texts: dict[str, str]) -> dict[str, Any]:
    """The same dict with each value parsed as JSON if it can be, such as a number, true or false.

    The rest stay text.
    """

    def typed(text: str) -> Any:
        try:
            return json.loads(text)
        except ValueError:
            return text

    return {name: typed(text) for name, text in texts.items()}


def _parse_other_table(text: str) -> dict[str, Any]:
    """Parse the keys of another table from text such as "sheet=Bins; on=Part No=Material; add=On hand,Reserved"."""
    return _with_lists_and_numbers(pairs("--join", re.split(r"[;,](?=\s*[a-z_]+\s*=)", text)))


def _with_lists_and_numbers(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of a join or a history, with their lists and numbers made from the flag's text."""
    for name in keys.keys() & {"add", "on", "rename"}:
        # "Part, No." is one header.
        keys[name] = [header.strip() for header in re.split("," if name == "add" else r",(?! )", keys[name])]
    if "only" in keys:
        keys["only"] = re.split(r",(?=[^,]*=)", keys["only"])
    sheets = re.split(r",(?! )", keys.get("sheet", ""))
    if len(sheets) > 1:
        keys["sheet"] = sheets
    if re.match(r"(sheet|table)\s*=", keys.get("dates", "")):
        keys["dates"] = _parse_other_table(keys["dates"])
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


def _parse_limits(items: list[str]) -> dict[str, dict[str, str]]:
    limits: dict[str, dict[str, str]] = {}
    for item in items:
        match = re.fullmatch(r"\s*(.+?)\s*(>=|<=|=)\s*(.+)", item)
        if not match:
            raise InputError(f'--limit "{item}": write mass=12 for at most, or "lift>=120" for at least.')
        name, relation, value = match.groups()
        side = "min" if relation == ">=" else "max"
        if limits.setdefault(name, {}).setdefault(side, value) != value:
            raise InputError(f"--limit gives {name} twice. Keep one.")
    return limits
