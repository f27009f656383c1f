"""Warnings about columns: input that is valid, and may not be what was meant."""

import re

import numpy as np

from relmilp.arrays import Flags
from relmilp.errors import listing
from relmilp.notes import warning
from relmilp.problem.parts import KINDS, Kind, Parts
from relmilp.reading.cells import Omitted
from relmilp.reading.column import Column
from relmilp.reading.column_names import mapped_name
from relmilp.reading.guesses import guesses, names_a_resource, resembles
from relmilp.reading.headers import SOURCES, counts_pieces, identifier, interpret, is_label
from relmilp.reading.numbers import is_mostly_numbers, rough_amount
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table
from relmilp.reading.unit_words import rate_in_words, time_in_words
from relmilp.reading.units import PERCENT, folded, is_physical

# "No." over 1, 2, 3 numbers the rows, and over 2, 6, 1 it counts the units.
_NUMBER_OR_COUNT = re.compile(r"(^|_)(no|nr|n|num|number|item|pos|position)$|^$")
_NO_COUNT = re.compile(
    r"(^|_)(year|date|level|lvl|page|sheet|zone|class|category|priority|criticality|severity|occurrence|detection"
    r"|rpn|mttr|lead_time|temp|temperature|voltage|(part|serial|drawing|item|find|model)_(no|nr|number))(_|$)"
)
_SAYS_TOTAL = re.compile(r"(?<![a-z])(total|ext|extended|gesamt\w*)(?![a-z])")
_SAMPLE = 1000


def warn_about_columns(table: Table, parts: Parts, decisive: set[Column]) -> None:
    """`decisive` holds the resource columns that the question uses."""
    unexplained = [
        column
        for column in table.columns
        if column.dimension == "resource" and column not in decisive and not column.units_of and column.filled.any()
        if column.name or not column.header
    ]
    spoken_for = {mapped_name(ours) for ours in table.instructions.mapping}
    if not table.named("quantity") and "quantity" not in {*spoken_for, *table.defaults} and _counts_matter(parts).any():
        _warn_about_possible_quantities(table, [column for column in unexplained if may_be_quantity(column)])
    _warn_about_blank_quantities(table, parts)
    for column in unexplained:
        _warn_about_lookalike(table, column, spoken_for)
    _warn_about_idle_defaults(table, parts)
    if (parts.quantity[~parts.finished] > 1).any():
        for column in table.used:
            is_per_unit = column in decisive or column.name in ("mtbf", "failure_rate")
            if is_per_unit and _SAYS_TOTAL.search(folded(column.header)):
                table.doubt(
                    column, f'column "{column.header}" is taken as the amount for one unit, not for the quantity.'
                )
    _warn_about_stages(table, parts)


def _counts_matter(parts: Parts) -> Flags:
    return ~parts.finished & np.not_equal(parts.kind, Kind.MODES)


def may_be_quantity(column: Column) -> bool:
    """Whole numbers, not all 1, that nothing else explains. Any language may head them, so the cells decide."""
    cells = [cell for cell in column.cells[:_SAMPLE] if cell != ""]
    amounts = [rough_amount(cell.lstrip("x×") if isinstance(cell, str) else cell) for cell in cells]
    numbers = [amount for amount in amounts if amount and (not amount.suffix or counts_pieces(amount.suffix))]
    values = [amount.value for amount in numbers]
    if 2 * len(values) <= len(cells) or (len(column.cells) <= _SAMPLE and set(values) == {1}):
        return False
    looks_like_one = resembles(column.header) == "quantity" or any(g.name == "quantity" for g in guesses(column.header))
    whole = sum(value >= 0 and value == int(value) for value in values)
    if whole < (0.5 if looks_like_one else 0.9) * len(values):
        return False
    if looks_like_one:
        return True
    name = identifier(folded(column.header))
    has_unit = is_physical(column.unit) or column.unit.lower() in PERCENT or bool(column.cell_units)
    if has_unit or time_in_words(column.header).unit or rate_in_words(column.header).unit:
        return False
    if names_a_resource(column.header) or _NO_COUNT.search(name):
        return False
    is_rising = len(values) > 1 and values == sorted(set(values))
    if _NUMBER_OR_COUNT.search(name):
        return not is_rising and min(values) < 1000
    return not is_label(name) and not (is_rising and len(values) > 4 and values[-1] - values[0] < len(values))


def _warn_about_possible_quantities(table: Table, columns: list[Column]) -> None:
    for column in columns:
        if column.header:
            subject, remedy = f'column "{column.header}"', f'say so (--column quantity="{column.header}")'
        else:
            subject, remedy = "a column with no header", 'head it "quantity"'
        table.notes.append(
            warning(
                f"no quantity column was found, so each row needs 1 unit, but {subject} holds whole numbers. "
                f"If they are the quantity, {remedy}; if not, give --default quantity=1."
            )
        )


def _warn_about_blank_quantities(table: Table, parts: Parts) -> None:
    if not (columns := table.named("quantity")):
        return
    blank = np.flatnonzero(~table.given("quantity") & _counts_matter(parts) & ~parts.failure.unrated).tolist()
    if rows := [row for row in blank if not isinstance(columns[0].cells[row], Omitted)]:
        table.notes.append(
            warning(
                f'{describe_rows(table, rows)}: column "{columns[0].header}" is blank, so a quantity of 1 is assumed. '
                "Fill it in, or give --default quantity=1."
            )
        )


def _warn_about_lookalike(table: Table, column: Column, spoken_for: set[str]) -> None:
    """Only where the column that it looks like is missing, and the cells could be that column's."""
    if not column.header or column in table.used:
        return
    if all(str(cell).lower() in ("", *KINDS) for cell in column.cells):
        meant = "redundancy"
    elif is_mostly_numbers(column.cells):
        meant = resembles(column.header) or ""
        meant = "" if interpret(meant).dimension == "text" else meant
    else:
        return
    has_own_rates = any(table.named(name) for name in SOURCES)
    if meant in ("", "quantity", *spoken_for) or table.named(meant) or (meant in SOURCES and has_own_rates):
        return
    if meant in ("duty_cycle", "common_cause") and np.nanmax(table.rough_numbers(column), initial=0) > 100:
        return
    if meant in ("units", "hours") or (meant == "life_limit" and "cost" in column.name):
        return
    table.notes.append(
        warning(
            f'column "{column.header}" is not used, but looks like {meant}. If it is, say so '
            f'(--column {meant}="{column.header}"); if not, give --column {meant}="".'
        )
    )


def _warn_about_idle_defaults(table: Table, parts: Parts) -> None:
    for name, default in table.defaults.items():
        has_own = table.given(name, default=False)
        takers = parts.failure.given[name] & ~has_own if name in SOURCES else ~has_own
        if not takers.any():
            own = table.named(name)
            reason = f'column "{own[0].header}" fills every row' if own and has_own.all() else "every row has a rate"
            remedy = f', or set the column aside (--column {name}="")' if own else ""
            text = f"the default {default.header} = {default.cells[0]} applies to no row: {reason}. Remove it{remedy}."
            table.notes.append(warning(text))


def _warn_about_stages(table: Table, parts: Parts) -> None:
    if parts.finished.all() and len(parts) == parts.stage_count:
        table.doubt(
            table.origin("units", 0) or table.columns[0],
            "the units column makes every row a finished option, so there is nothing to choose. "
            "If it holds the units that must work, call it quantity; if rows are alternatives, give them a stage.",
        )
    for column in table.named("stage")[:1]:
        spellings: dict[str, list[str]] = {}
        for stage in parts.names.stages:
            spellings.setdefault(stage.casefold(), []).append(stage)
        for same in (names for names in spellings.values() if len(names) > 1):
            table.doubt(column, f"{listing(same)} are separate stages. Spell them alike if they are alternatives.")
