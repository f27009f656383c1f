"""What `relmilp init` writes: an example, or a problem file that spells out how the user's table is read."""

import os
import textwrap
from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import Any

from relmilp.inputs.doubts.about_columns import may_be_quantity
from relmilp.inputs.doubts.about_units import rows_without_unit
from relmilp.inputs.failure_data import hint_for_a_measure, hint_for_rate_column
from relmilp.inputs.keys import read_instructions
from relmilp.inputs.understanding import unit_read
from relmilp.notes import warnings_among
from relmilp.reading.column import POOL, STOCK, Column
from relmilp.reading.guesses import names_a_resource, resembles
from relmilp.reading.headers import ALL_SOURCES, is_label
from relmilp.reading.numbers import is_mostly_numbers
from relmilp.reading.selection import table_of_parts
from relmilp.reading.sheet import read_sheet
from relmilp.reading.table import Table

_TABLES = ("limits", "defaults", "columns", "units")


def example_files() -> dict[str, bytes]:
    return {name: files("relmilp.cli").joinpath("starter", name).read_bytes() for name in ("problem.toml", "parts.csv")}


def problem_file_for(path: Path, folder: Path, keys: dict[str, Any]) -> str:
    """What the user has not said is written as a comment, so that no stand-in value decides the answer."""
    instructions = read_instructions(keys)
    table = table_of_parts(read_sheet(path, instructions), instructions)
    measure = instructions.measure
    resources = sorted(filter(_is_resource, table.columns), key=lambda column: not names_a_resource(column.header))
    resource = resources[0].name if resources else "cost"
    top = [_line("name", path.stem), _line("parts", _relative(path, folder))]
    top += [_line(key, value) for key, value in keys.items() if key not in _TABLES]
    question = [
        _line(key, value, remark, is_active=False)
        for key, value, remark in (
            ("mission", "2 y", "needed with rates or MTBFs"),
            ("minimize", resource, f"for the {measure.best} within [limits], leave out this and the target"),
            ("target", 0.99, ""),
        )
        if key not in keys and not (key == "mission" and measure.is_long_run)
    ]
    if "measure" not in keys and hint_for_a_measure(table):
        question.insert(
            0, _line("measure", "availability", "or fill-rate, no-shortage or backorders; no mission then", False)
        )
    redundancy = _line("redundancy", "spares", "or standby; without this line, active", is_active=False)
    is_redundancy_known = "redundancy" in instructions.defaults or table.named("redundancy") or measure.is_long_run
    sections = [
        [f"# {line}" for text in warnings_among(table.notes) for line in textwrap.wrap(text, 110)],
        top,
        ["# The question. Take the # from the lines that you need, and give your own values.", *question]
        * bool(question),
        ["[limits]", *(_entries(keys, "limits") or [_line(resource, 100, is_active=False)])],
        ["[defaults]", *_entries(keys, "defaults"), *([] if is_redundancy_known else [redundancy])],
        ["# How each header is read.", "[columns]", *_column_lines(table)],
        ["[units]", *(_entries(keys, "units") + _unit_lines(table))],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On another Windows drive.
        return path.resolve().as_posix()


def _line(key: str, value: object, remark: str = "", is_active: bool = True) -> str:
    return ("" if is_active else "# ") + _assignment(key, value) + (f"  # {remark}" if remark else "")


def _assignment(key: str, value: object) -> str:
    import tomli_w

    if isinstance(value, dict):
        inner = ", ".join(_assignment(side, bound) for side, bound in value.items())
        return f"{_assignment(key, 0).removesuffix('0')}{{ {inner} }}"
    return tomli_w.dumps({key: value}).strip()


def _entries(keys: dict[str, Any], table: str) -> list[str]:
    return [_line(key, value) for key, value in keys.get(table, {}).items()]


def _is_resource(column: Column) -> bool:
    is_plain = column.dimension == "resource" and not is_label(column.name) and not resembles(column.header)
    return is_plain and is_mostly_numbers(column.cells)


def _column_lines(table: Table) -> list[str]:
    given = table.instructions.mapping
    lines = [_line(ours, theirs) for ours, theirs in given.items()]
    names, headers = Counter(c.name for c in table.columns), Counter(c.header for c in table.columns)
    for column in table.columns:
        quoted = f'"{" ".join(column.header.split())}"'
        unit = f"in {unit_read(column)}" if unit_read(column) else ""
        if column.name in given:
            continue
        if column.name in (STOCK, POOL):
            lines.append(f"# {quoted} is the {column.name}")
        elif column.dimension != "resource":
            # A line here would set aside the other columns that give the same thing.
            is_alone = names[column.name] == headers[column.header] == 1 and bool(column.header)
            lines.append(_line(column.name, column.header, unit, is_active=is_alone))
        elif column.units_of:
            lines.append(f"# {quoted} gives the units of another column")
        elif not names["quantity"] and column.name and may_be_quantity(column):
            lines.append(_line("quantity", column.header, "if it is; now each row needs 1 unit", is_active=False))
        elif _is_resource(column):
            lines.append(f"# {quoted} is the resource {column.name} {unit}".rstrip())
        else:
            lines.append(f"# {quoted} is not used")
    if not any(names[name] or name in table.defaults for name in ALL_SOURCES):
        lines.append(f"# No column of failure data was found. Name it here, as in {hint_for_rate_column(table)}")
    return lines


def _unit_lines(table: Table) -> list[str]:
    return [
        _line(column.name, unit_read(column), "assumed, since the header has none", is_active=False)
        for column in table.columns
        if column.dimension in ("time", "rate") and not column.cell_units and rows_without_unit(column).any()
    ]
