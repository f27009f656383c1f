"""What `relmilp init` writes: an example, or a problem file that spells out how the user's table is read."""

import re
import textwrap
from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

from relmilp.api.problem import Problem
from relmilp.common.diagnostics import texts
from relmilp.common.errors import InputError
from relmilp.output.problem_file import relative_path
from relmilp.reading.checks import with_questions
from relmilp.reading.input_summary import unit_read
from relmilp.reading.keys.inferred import checked_keys, evident_pool, gather_records
from relmilp.reading.keys.old_confirmations import without_old_confirmations
from relmilp.reading.keys.problem_keys import KEYS, ProblemKeys
from relmilp.reading.open_psa.xml_files import is_a_model
from relmilp.reading.parts.columns import ALL_SOURCES, COLUMNS_WITH_A_KEY, PERIOD, POOL
from relmilp.reading.parts.failure_data import hint_for_a_measure, likeliest_rate_column
from relmilp.reading.parts.read_parts import spares_rows
from relmilp.reading.parts.resource_column import is_a_resource, likely_resources
from relmilp.reading.parts.row_selection import table_of_parts
from relmilp.reading.records.all_tables import Records
from relmilp.reading.table.table import Table

_TABLES = [key for key, spec in KEYS.items() if spec.merge == "by entry"]


def example_files() -> dict[str, bytes]:
    """The example problem file and parts table that `relmilp init` writes, by file name."""
    return {name: files("relmilp.cli").joinpath("starter", name).read_bytes() for name in ("problem.toml", "parts.csv")}


def problem_file_for(path: Path, folder: Path, keys: dict[str, Any]) -> str:
    """The text of a problem file, to be saved in `folder`, that says how the parts table at `path` is read.

    Every inferred key is written out. The question is left as comments, so that no example value decides the answer.
    """
    if is_a_model(path):
        text = f"{path} is a fault tree, and --from takes a parts table. The other commands take the tree as it is."
        raise InputError(
            f'{text} To use the tree with a parts table, add open_psa = "{path.name}" under [structure].', "bad-file"
        )
    keys = without_old_confirmations(keys)
    records = gather_records(path, keys)
    _require_no_open_question(records, keys)
    checked = checked_keys(records, keys)
    table = table_of_parts(records.sheet, checked)
    keys = _with_inferred_keys(keys, records, table, checked)
    resources = likely_resources(table)
    resource = resources[0].name if resources else "cost"
    defaults = _entries(keys, "defaults")
    if not ("redundancy" in checked.defaults or table.named("redundancy", "stock") or checked.measure.is_long_run):
        defaults.append(_line("redundancy", "spares", "or standby; without this line, active", is_active=False))
    sections = [
        [f"# {line}" for text in texts(table.diagnostics, "warning") for line in textwrap.wrap(text, 110)],
        _top_lines(path, folder, keys),
        _question_lines(keys, checked, table, resource),
        *(["[[join]]", *_lines_of_a_table(join, folder)] for join in keys.get("join", ())),
        ["[history]", *_lines_of_a_table(keys["history"], folder)] if isinstance(keys.get("history"), dict) else [],
        *([f"[{name}]", *_entries(keys, name)] for name in ("kinds", "only", "annual_cost") if keys.get(name)),
        ["[limits]", *(_entries(keys, "limits") or [_line(resource, 100, is_active=False)])],
        ["[defaults]", *defaults],
        ["# How each header is read.", "[columns]", *_column_lines(table, checked, records.key_headers)],
        ["[units]", *_entries(keys, "units"), *_unit_lines(table)],
    ]
    return "\n\n".join("\n".join(map(_escaped, lines)) for lines in sections if lines) + "\n"


def _top_lines(path: Path, folder: Path, keys: dict[str, Any]) -> list[str]:
    """The lines of the keys that come before any [table]."""
    lines = [_line("name", path.stem), _line("parts", relative_path(path, folder))]
    lines += [_line(key, value) for key, value in keys.items() if not _has_a_section(key, value) and key != "sites"]
    if sites := keys.get("sites"):
        where = sites if isinstance(sites, dict) else {"table": sites}
        lines.append(f"sites = {{ {', '.join(_lines_of_a_table(where, folder))} }}")
    elif "sites" in keys:
        lines.append(_line("sites", ""))
    return lines


def _question_lines(keys: dict[str, Any], checked: ProblemKeys, table: Table, resource: str) -> list[str]:
    """Example lines, as comments, for the keys of the question that the user has not given."""
    examples: list[tuple[str, object, str]] = []
    if hint_for_a_measure(table, checked):
        examples.append(("measure", "availability", "or fill-rate, no-shortage or backorders; these need no mission"))
    if not checked.measure.is_long_run:
        examples.append(("mission", "2 y", "needed with rates or MTBFs"))
    examples.append(
        ("minimize", resource, f"for the {checked.measure.best} within [limits], leave out this and the target")
    )
    examples.append(("target", 0.99, ""))
    lines = [_line(key, value, remark, is_active=False) for key, value, remark in examples if key not in keys]
    if not lines:
        return []
    return ["# The question. Take the # from the lines that you need, and give your own values.", *lines]


def _require_no_open_question(records: Records, keys: dict[str, Any]) -> None:
    """Raise any open questions, which the file's keys would otherwise answer silently.

    Errors are let through, since they may only mean that the problem has no goal yet.
    """
    try:
        Problem(cast(Any, records), **keys)
    except InputError as error:
        if questions := [item for item in error.diagnostics if item.severity == "question"]:
            raise with_questions(questions) from None


def _with_inferred_keys(given: dict[str, Any], records: Records, table: Table, checked: ProblemKeys) -> dict[str, Any]:
    keys = given | records.inferred_keys
    pool = evident_pool(table, checked, records, spares_rows(table, checked)) if checked.pool is None else None
    if pool:
        keys["pool"] = pool
    for name in COLUMNS_WITH_A_KEY:
        columns = table.named(name)
        if len(columns) == 1:
            keys[name] = columns[0].header
    if records.ledger and records.ledger.kinds:
        keys["kinds"] = records.ledger.kinds
    return keys


def _has_a_section(key: str, value: object) -> bool:
    return (key in _TABLES and isinstance(value, dict)) or (key == "join" and bool(value))


def _escaped(line: str) -> str:
    """Escape a line's control characters, which TOML does not allow even in a comment."""
    return re.sub(r"[\x00-\x1f\x7f]", lambda sign: f"\\u{ord(sign[0]):04x}", line)


def _lines_of_a_table(keys: dict[str, Any], folder: Path) -> list[str]:
    is_a_path = {key: key in ("table", "dates") and isinstance(value, str) for key, value in keys.items()}
    return [_line(key, relative_path(Path(value), folder) if is_a_path[key] else value) for key, value in keys.items()]


def _line(key: str, value: object, remark: str = "", is_active: bool = True) -> str:
    """One line of TOML, with any remark after it. Unless it `is_active`, it is commented out."""
    return ("" if is_active else "# ") + _assignment(key, value) + (f"  # {remark}" if remark else "")


def _assignment(key: str, value: object) -> str:
    """The TOML for key = value on one line, with tables and lists inline."""
    import tomli_w

    if isinstance(value, dict):
        inner = ", ".join(_assignment(side, bound) for side, bound in value.items())
        return f"{_assignment(key, 0).removesuffix('0')}{{ {inner} }}"
    if isinstance(value, list):
        inner = ", ".join(_assignment("x", item).removeprefix("x = ") for item in value)
        return f"{_assignment(key, 0).removesuffix('0')}[{inner}]"
    return tomli_w.dumps({key: value}).strip()


def _entries(keys: dict[str, Any], table: str) -> list[str]:
    return [_line(key, value) for key, value in keys.get(table, {}).items()]


def _column_lines(table: Table, keys: ProblemKeys, key_headers: set[str]) -> list[str]:
    given = keys.columns | (keys.sites.reading["columns"] if keys.sites else {})
    lines = [_line(ours, theirs) for ours, theirs in given.items() if ours not in COLUMNS_WITH_A_KEY or not theirs]
    names = Counter(column.name for column in table.columns)
    headers = Counter(column.header for column in table.columns)
    for column in table.columns:
        quoted = f'"{" ".join(column.header.split())}"'
        unit = f"in {unit_read(column)}" if unit_read(column) else ""
        if column.name in given or column.spec is PERIOD:
            continue
        if column.spec is POOL or (column.spec and column.name in COLUMNS_WITH_A_KEY):
            lines.append(f"# {quoted} is the {column.name}")
        elif column.kind != "resource":
            # A line here would set aside the other columns that give the same thing.
            is_alone = names[column.name] == headers[column.header] == 1 and bool(column.header)
            lines.append(_line(column.name, column.header, unit, is_active=is_alone))
        elif column.header in key_headers:
            lines.append(f"# {quoted} matches the rows of another table")
        elif column.units_of:
            lines.append(f"# {quoted} gives the units of another column")
        elif is_a_resource(column):
            lines.append(f"# {quoted} is the resource {column.name} {unit}".rstrip())
        else:
            lines.append(f"# {quoted} is not used")
    if not table.origins(*ALL_SOURCES) and not keys.history:
        guesses = [remedy.keys["columns"] for remedy in likeliest_rate_column(table, keys)] or [{"mtbf": "HEADER"}]
        lines.append("# No column of failure data was found. Name it here.")
        lines += [_line(name, header, is_active=False) for name, header in guesses[0].items()]
    return lines


def _unit_lines(table: Table) -> list[str]:
    return [
        _line(column.name, unit_read(column), "assumed, since the header has none", is_active=False)
        for column in table.columns
        if column.kind in ("time", "rate") and not column.cell_units and column.lacks_unit.any()
    ]
