"""Rewrite the generated parts of docs/reference from the schema: python -m docs.tools.reference

A table goes between `<!-- generated: NAME -->` and `<!-- end -->`. A message is the quote under its code.
"""

import contextlib
import math
import re
import tempfile
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

import typer

from relmilp.cli.commands import app
from relmilp.common.diagnostics import on_the_command_line
from relmilp.common.flags import flag_of
from relmilp.notation.column_spec import ColumnSpec
from relmilp.reading.keys.problem_keys import KEYS
from relmilp.reading.parts.columns import PARTS
from tests.diagnostic_examples import EXAMPLES

REFERENCE = Path(__file__).parents[1] / "reference"
_SPELLINGS_SHOWN = 4
_WIDTH = 120

# Where each key or column is explained.
_PAGES = {
    "../guides/repair.md": "measure lead_time demand variance_to_mean mttr crews availability",
    "../guides/planning.md": "fleet stock pool rate_factor stage_target dormant_rate",
    "../guides/money.md": "budget shortfall_cost annual_cost",
    "../guides/decisions.md#ranked-goals": "priorities",
    "../guides/sites.md": "sites local_repair nrts local_repair_time",
    "../guides/stores.md#joins": "join",
    "../guides/stores.md#demand-from-history": "history kinds",
    "../guides/stores.md#stocked-parts": (
        "batches demand_sd demand_per on_order order_quantity usage scrap replacement_time"
    ),
    "../guides/wear-out.md": "weibull_shape weibull_scale gamma_shape age",
    "../guides/networks.md": "structure",
    "stage-models.md": (
        "redundancy mixing switch dormant common_cause error_factor failures hours life_limit fails_if_all fails_if_any"
    ),
    "problem-file.md#formulas": "resources constraints",
    "problem-file.md#bounds-on-units": "min_units max_units max_spares",
    "parts-table.md#headers": "columns",
    "parts-table.md#files": "sheet encoding decimal header_row",
    "parts-table.md#rows-that-are-not-parts": "skip_rows keep_rows skip_unrated only",
    "parts-table.md#indented-lists": "indented",
    "parts-table.md#units": "idle_power",
    "warnings.md": "confirm strict",
}
_PAGE_OF = {name: page for page, names in _PAGES.items() for name in names.split()}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _linked(name: str) -> str:
    return f"[`{name}`]({_PAGE_OF[name]})" if name in _PAGE_OF else f"`{name}`"


def keys() -> str:
    """The manual's table of keys, in Markdown."""
    rows = []
    for name, spec in sorted(KEYS.items()):
        usage = f"{flag_of(name)} {spec.flag.metavar}".strip() if spec.flag else ""
        rows.append([_linked(name), f"`{usage}`" if usage else "", spec.flag_help])
    return _table(["key", "flag", "meaning"], rows)


def columns() -> str:
    """The manual's table of the parts table's columns, in Markdown."""

    def row(spec: ColumnSpec) -> list[str]:
        unlike = [name for name in spec.spellings.split() if spec.name not in name and not re.search(r"\b._", name)]
        spellings = ", ".join(name.replace("_", " ") for name in sorted(unlike, key=len)[:_SPELLINGS_SHOWN])
        # What a blank means in any other column depends on the measure.
        default = f"{spec.default:g}" if spec.is_firm and math.isfinite(spec.default) else ""
        return [_linked(spec.name), spec.kind, default, spellings, spec.help]

    return _table(
        ["column", "kind", "if blank", "also read from, among others", "meaning"], map(row, PARTS.specs.values())
    )


def flags() -> str:
    """The manual's table of the flags that set no key, with one row for all commands in which a flag means the same."""
    of_keys = {flag_of(name) for name in KEYS}
    commands = typer.main.get_command(app).commands
    users: dict[tuple[str, str], list[str]] = {}
    for name, command in commands.items():
        for parameter in command.params:
            if parameter.param_type_name == "option" and parameter.opts[0] not in of_keys:
                usage = "/".join([*parameter.opts, *parameter.secondary_opts])
                usage += "" if parameter.is_flag else f" {parameter.metavar}"
                users.setdefault((usage, parameter.help), []).append(name)
    on_a_file = {name for name, command in commands.items() if any(param.name == "file" for param in command.params)}
    rows = [
        [f"`{usage}`", "all on a FILE" if on_a_file <= set(names) else ", ".join(names), meaning]
        for (usage, meaning), names in sorted(users.items())
    ]
    return _table(["flag", "commands", "meaning"], rows)


def with_tables(page: str) -> str:
    """A page of the manual with each generated table rewritten."""
    tables = {table.__name__: table for table in (keys, columns, flags)}
    return re.sub(
        r"(?s)(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}\n{tables[match[2]]()}\n{match[3]}",
        page,
    )


def with_messages(page: str) -> str:
    """The page of warnings with each quoted message rewritten, by running that code's example in a new folder."""

    def quoted(match: re.Match[str]) -> str:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), on_the_command_line():
            item = next(item for item in EXAMPLES[match[2]].diagnostics() if item.code == match[2])
        text = f"{item.severity.title()}: {item.message}"
        lines = textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
        return match[1] + "".join(f"> {line}\n" for line in lines) + "\n"

    return re.sub(r"(?m)^(### (\S+)\n\n)(?:> .*\n)*\n?", quoted, page)


if __name__ == "__main__":
    for path in REFERENCE.glob("*.md"):
        text = with_tables(path.read_text(encoding="utf-8"))
        path.write_text(with_messages(text) if path.name == "warnings.md" else text, encoding="utf-8")
