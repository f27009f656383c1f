"""The file argument and the flags that every command on a problem shares."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from relmilp.api.load import load
from relmilp.cli.terminal import show_warnings
from relmilp.clock import Clock
from relmilp.errors import InputError
from relmilp.stages import REDUNDANCIES
from relmilp.system.measures import MEASURES

_FILE = inspect.Parameter(
    "file",
    inspect.Parameter.POSITIONAL_OR_KEYWORD,
    annotation=Annotated[Path, typer.Argument(help="A problem file (.toml) or a parts table.", show_default=False)],
)


def _flag(help_text: str, metavar: str | None = None, panel: str = "Problem (overrides the file)") -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _reading(help_text: str, metavar: str | None = None) -> Any:
    return _flag(help_text, metavar, panel="Reading the table")


def keys_from(
    mission: Annotated[str | None, _flag('The mission time, such as "2 y".', "TIME")] = None,
    measure: Annotated[str | None, _flag(f"{', '.join(MEASURES)}.", "NAME")] = None,
    minimize: Annotated[str | None, _flag("A resource, or spares for their number.", "NAME")] = None,
    target: Annotated[str | None, _flag("The least reliability, or other measure.", "R")] = None,
    max_unreliability: Annotated[str | None, _flag("The target, as a failure probability.", "Q")] = None,
    each: Annotated[str | None, _flag("The same for each stage by itself.", "R")] = None,
    limit: Annotated[
        list[str] | None, _flag('mass=12 for at most, "lift>=120" for at least. Repeat for more.', "NAME=X")
    ] = None,
    priorities: Annotated[str | None, _flag("Ranked goals, such as reliability,cost.", "NAMES")] = None,
    redundancy: Annotated[str | None, _flag(f"For rows with none: {', '.join(REDUNDANCIES)}.", "KIND")] = None,
    max_units: Annotated[int | None, _flag("For rows with none.", "N")] = None,
    max_spares: Annotated[int | None, _flag("For rows with none.", "N")] = None,
    default: Annotated[list[str] | None, _flag("A value for any column, for rows with none.", "COLUMN=X")] = None,
    mixing: Annotated[bool | None, _flag("Let an active stage mix its alternative parts.")] = None,
    fleet: Annotated[int | None, _flag("Identical systems that share their spares.", "N")] = None,
    stock: Annotated[str | None, _flag("The column of spares that you already own.", "HEADER")] = None,
    pool: Annotated[str | None, _flag("Rows with the same value in this column share a stock.", "HEADER")] = None,
    rate_factor: Annotated[float | None, _flag("Multiply every rate.", "X")] = None,
    column: Annotated[list[str] | None, _reading('What a header means: quantity="No. fitted".', "OURS=THEIRS")] = None,
    sheet: Annotated[str | None, _reading("The workbook's sheet, by name or number.", "SHEET")] = None,
    encoding: Annotated[str | None, _reading("The table's encoding, if the guess is wrong.", "NAME")] = None,
    decimal: Annotated[str | None, _reading('The decimal mark, "." or ",", if nothing settles it.', "MARK")] = None,
    unit: Annotated[list[str] | None, _reading("A column's unit: mtbf=d, failure_rate=1/y.", "COLUMN=UNIT")] = None,
    header_row: Annotated[int | None, _reading("The row that holds the headers.", "N")] = None,
    skip_unrated: Annotated[bool | None, _reading("A row with no rate never fails at random.")] = None,
    skip_rows: Annotated[
        list[str] | None, _reading("No parts: 5,8-10, hidden, struck-out, nameless or parents.", "ROWS")
    ] = None,
    keep_rows: Annotated[list[str] | None, _reading("Parts, whatever they look like.", "ROWS")] = None,
    confirm: Annotated[list[str] | None, _reading("This column is right as it is read.", "HEADER")] = None,
    strict: Annotated[bool | None, _reading("Make every warning an error.")] = None,
) -> dict[str, Any]:
    shortcuts = {"redundancy": redundancy, "max_units": max_units, "max_spares": max_spares, "stage_target": each}
    defaults = {name: _number_or_text(value) for name, value in pairs("--default", default).items()}
    keys = {
        "mission": mission,
        "measure": measure,
        "minimize": minimize,
        "target": target,
        "max_unreliability": max_unreliability,
        "limits": _limits(limit or []) or None,
        "priorities": None if priorities is None else priorities.split(","),
        "defaults": defaults | {name: value for name, value in shortcuts.items() if value is not None} or None,
        "mixing": mixing,
        "fleet": fleet,
        "stock": stock,
        "pool": pool,
        "rate_factor": rate_factor,
        "columns": pairs("--column", column) or None,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
        "units": pairs("--unit", unit) or None,
        "header_row": header_row,
        "skip_unrated": skip_unrated,
        "skip_rows": skip_rows or None,
        "keep_rows": keep_rows or None,
        "confirm": confirm or None,
        "strict": strict,
    }
    return {key: value for key, value in keys.items() if value is not None}


def takes_keys(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags above in place of its first parameter, the problem's keys."""
    flags = inspect.signature(keys_from).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        command(keys_from(**{name: given.pop(name) for name in flags}), **given)

    return _with_parameters(with_flags, [*own, *flags.values()])


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a file and the flags above in place of its first two parameters: the Problem, and the
    Clock of its `time_limit`.
    """
    first, _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_file(keys: dict[str, Any], file: Path, **given: Any) -> None:
        # The time that reading takes counts towards the limit.
        clock = Clock.start(given["time_limit"])
        problem = load(file, **keys)
        try:
            command(problem, clock, **given)
        except InputError:
            show_warnings(problem)  # A misread table is the usual cause of a problem that cannot be solved.
            raise

    return takes_keys(_with_parameters(with_file, [first, _FILE, *own]))


def _with_parameters(function: Callable[..., None], parameters: list[inspect.Parameter]) -> Callable[..., None]:
    """Typer builds a command's flags from its signature and annotations."""
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def pairs(flag: str, items: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (piece.strip() for piece in item.partition("="))
        if not name or not equals:
            raise InputError(f'{flag} "{item}": write a name, =, and a value.')
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice. Keep one.")
    return found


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
