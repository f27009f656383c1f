"""load: a Problem from a file."""

import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from relmilp.api.problem import Arguments, Problem, changed_problem, overrides_the_arguments_of, with_inputs
from relmilp.common.diagnostics import Diagnostic
from relmilp.common.errors import InputError
from relmilp.common.files import PathLike
from relmilp.reading.formats.csv_files import decode
from relmilp.reading.formats.grid import read_bytes
from relmilp.reading.keys.combining import merged, override
from relmilp.reading.keys.declaration import as_list
from relmilp.reading.keys.problem_keys import require_key
from relmilp.reading.open_psa.xml_files import is_a_model

# Keys that no column may be called. The list is closed: a later key's name may be a column of an older file.
_NEVER_COLUMNS = (
    "parts mission minimize target max_unreliability limits priorities mixing skip_unrated resources constraints "
    "structure columns defaults sheet encoding decimal header_row skip_rows keep_rows confirm strict"
)


@overrides_the_arguments_of(Arguments)
def load(path: PathLike, **overrides: Any) -> Problem:
    """Read a problem file, a bare parts table, or an Open-PSA model.

    Args:
        path: a .toml file, a table (CSV, TSV, xlsx, xls or ods), or a model in .xml.
        overrides: any of `Problem`'s arguments, in place of the file's keys. `limits`, `defaults`, `columns`, `units`,
            `history`, `kinds`, `only` and `annual_cost` override entry by entry; `join`, `skip_rows`,
            `keep_rows` and `confirm` add to the file's.

    Returns:
        A Problem. Look at its `warnings`.

    Raises:
        InputError: a file cannot be read, or a key or a cell is wrong. Its `diagnostics` have the place and remedies.
    """
    path = Path(path)
    if is_a_model(path):
        with_the_model = {"open_psa": path, **(overrides.get("structure") or {})}
        return changed_problem({"name": path.stem, **overrides, "structure": with_the_model}, overrides)
    if path.suffix.lower() != ".toml":
        return changed_problem({"parts": path, **overrides}, overrides)
    keys, notes = _read_toml(path)
    _resolve_paths(keys, path)
    changes = merged(keys, overrides)
    try:
        for key in keys:
            require_key(key)
        _refuse_misplaced_keys(keys)
        problem = changed_problem(override({"name": path.stem, **keys}, changes), overrides)
    except InputError as error:
        names_its_file = isinstance(keys.get("parts"), Path) and str(error).startswith(str(keys["parts"]))
        message = str(error) if names_its_file else f"{path}: {error}"
        raise InputError(message, diagnostics=error.diagnostics) from error.__cause__
    return with_inputs(problem, [path.absolute()], notes)


def _resolve_paths(keys: dict[str, Any], path: Path) -> None:
    """Make every path among the keys relative to the folder of the problem file at `path`, in place."""
    if isinstance(keys.get("parts"), str):
        keys["parts"] = _beside(path, keys["parts"])
    history = keys["history"] if isinstance(keys.get("history"), dict) else {}
    if isinstance(history.get("dates"), str):
        history["dates"] = {"table": history["dates"]}
    for entry in (*as_list(keys.get("join")), history, history.get("dates"), keys.get("sites")):
        if isinstance(entry, dict) and isinstance(entry.get("table"), str):
            entry["table"] = str(_beside(path, entry["table"]))
    if isinstance(keys.get("sites"), str) and keys["sites"]:
        keys["sites"] = str(_beside(path, keys["sites"]))
    structure = keys.get("structure")
    if isinstance(structure, dict) and "open_psa" in structure:
        files = as_list(structure["open_psa"])
        structure["open_psa"] = [_beside(path, file) if isinstance(file, str) and file else file for file in files]


def _beside(problem_file: Path, name: str) -> Path:
    return problem_file.parent / name.strip().replace("\\", "/")


def _read_toml(path: Path) -> tuple[dict[str, Any], list[Diagnostic]]:
    text, notes = decode(read_bytes(path), path)
    # Text pasted from a page or a word processor has no-break spaces, which look like the real thing.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    try:
        return tomllib.loads(text, parse_float=_number), notes
    except (ValueError, RecursionError) as error:
        hint = "Each line is key = value, with text in straight quotation marks and a point in decimals."
        if re.search(r'"[^"\n]*\\', text):
            hint += " In a path, write / in place of each backslash."
        raise InputError(f"{path} is not valid TOML: {error}. {hint}", "bad-file") from None


def _number(text: str) -> float | Decimal:
    """Parse a TOML float, as a Decimal if a float would lose digits, such as the last nines of a reliability."""
    value = float(text)
    return value if len(text) < 17 or Decimal(repr(value)) == Decimal(text) else Decimal(text)


def _refuse_misplaced_keys(keys: Mapping[str, Any]) -> None:
    """Raise InputError for a key of the problem below a [table] line, where TOML makes it an entry of that table."""
    tables = {name: keys.get(name) for name in ("limits", "defaults", "columns", "units", "resources")}
    if isinstance(keys.get("parts"), list) and keys["parts"]:
        tables["[parts]"] = keys["parts"][-1]
    for name, table in tables.items():
        if not isinstance(table, Mapping):
            continue
        for key in table:
            if key in _NEVER_COLUMNS.split() and not _is_a_rows_own_mission(keys, name, key):
                raise InputError(
                    f"{key} comes after [{name}], so TOML puts it in that table. Move it to the top of the file.",
                    "bad-key",
                )


def _is_a_rows_own_mission(keys: Mapping[str, Any], table: str, key: str) -> bool:
    """Whether this is a `mission` that belongs where it is. In the last row, it does if the other rows have one too."""
    if key != "mission" or table in ("limits", "resources"):
        return False
    rows = [row for row in keys["parts"][:-1] if isinstance(row, Mapping)] if table == "[parts]" else []
    return not rows or any(key in place for place in (keys, keys.get("defaults") or {}, *rows))
