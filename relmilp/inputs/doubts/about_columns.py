"""Warnings about columns: input that is valid, and may not be what was meant."""

import re

import numpy as np

from relmilp.arrays import Flags
from relmilp.errors import listing
from relmilp.notes import warning
from relmilp.reading.cells import Omitted
from relmilp.reading.column import Column
from relmilp.reading.column_names import mapped_name
from relmilp.reading.guesses import guesses, names_a_resource, resembles
from relmilp.reading.headers import ALL_SOURCES, SOURCES, counts_pieces, identifier, interpret, is_label
from relmilp.reading.numbers import is_mostly_numbers, rough_amount
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table
from relmilp.reading.unit_spellings import PERCENT, folded, is_physical
from relmilp.reading.unit_words import rate_in_words, time_in_words
from relmilp.reading.yielding_columns import LONG_RUN_COLUMNS, as_yielding
from relmilp.stages import REDUNDANCIES
from relmilp.system.parts import Parts

# "No." over 1, 2, 3 numbers the rows, and over 2, 6, 1 it counts the units.
_NUMBER_OR_COUNT = re.compile(r"(^|_)(no|nr|n|num|number|item|pos|position)$|^$")
_NO_COUNT = re.compile(
    r"(^|_)(year|date|level|lvl|page|sheet|zone|class|category|priority|criticality|severity|occurrence|detection"
    r"|rpn|trl|pack|moq|mttr|crew|lead_time|temp|temperature|voltage"
    r"|(part|serial|drawing|item|find|model)_(no|nr|number))(_|$)"
)
_NOT_FITTED = re.compile(
    r"hand|stock|spare|order|pack|buy|purchas|recommend|avail|receiv|issued|fail|bestand|lager|(^|_)(min|max)\w*"
)
_MULTIPLIES = re.compile(r"(no|number)_(of_)?(assys|assemblies)")
_SAYS_TOTAL = re.compile(r"(?<![a-z])(total|ext|extended|gesamt\w*|qty|quantity)(?![a-z])|^nλ")
_SAYS_BASE = re.compile(r"(?<![a-z])(base|generic)(?![a-z])|(λ|lambda)_? ?[bg](?![a-z])")
_PI_FACTOR = re.compile(r"(π|pi)_?[a-z]{1,2}")
_LEFT_OUT = re.compile(r"dn[pif]|(do_)?not_(populate|fit|install)\w*")
_COUNT_IN_A_NAME = re.compile(r"^[2-9]\d* ?[x×] \D|\((?:[x×] ?[2-9]\d*|[2-9]\d* ?(?:off|[x×]))\)")
_SAMPLE = 1000


def warn_about_columns(table: Table, parts: Parts, decisive: set[Column]) -> None:
    """`decisive` holds the resource columns that the question uses."""
    unexplained = [
        column
        for column in table.columns
        if column.dimension == "resource" and column not in decisive and not column.units_of and column.filled.any()
        if (column.name or not identifier(column.header)) and as_yielding(column).name not in LONG_RUN_COLUMNS
    ]
    spoken_for = {mapped_name(ours) for ours in table.instructions.mapping}
    if not table.named("quantity") and "quantity" not in {*spoken_for, *table.defaults} and _counts_matter(parts).any():
        _warn_about_possible_quantities(table, [column for column in unexplained if may_be_quantity(column)])
        _warn_about_counts_in_names(table, parts)
    if "quantity" not in spoken_for:
        _warn_about_second_quantities(table, unexplained)
    _warn_about_blank_quantities(table, parts)
    _warn_about_worksheets(table, parts, unexplained)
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
    return ~parts.finished & parts.where_model(lambda model: model.takes("quantity"))


def _is_named_like_a_quantity(column: Column) -> bool:
    return resembles(column.header) == "quantity" or any(guess.name == "quantity" for guess in guesses(column.header))


def may_be_quantity(column: Column) -> bool:
    """Whole numbers, not all 1, that nothing else explains. Any language may head them, so the cells decide."""
    cells = [cell for cell in column.cells[:_SAMPLE] if cell != ""]
    amounts = [rough_amount(cell.lstrip("x×") if isinstance(cell, str) else cell) for cell in cells]
    numbers = [amount for amount in amounts if amount and (not amount.suffix or counts_pieces(amount.suffix))]
    values = [amount.value for amount in numbers]
    if 2 * len(values) <= len(cells) or (len(column.cells) <= _SAMPLE and set(values) == {1}):
        return False
    looks_like_one = _is_named_like_a_quantity(column)
    whole = sum(value >= 0 and value == int(value) for value in values)
    if whole < (0.5 if looks_like_one else 0.9) * len(values):
        return False
    name = identifier(folded(column.header))
    if looks_like_one:
        return not _NOT_FITTED.search(name)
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


def _warn_about_counts_in_names(table: Table, parts: Parts) -> None:
    if rows := [row for row, name in enumerate(parts.names.parts[:_SAMPLE]) if _COUNT_IN_A_NAME.search(name)]:
        text = "the name holds a count, but each row needs 1 unit. Add a quantity column, or give --default quantity=1."
        table.notes.append(warning(f"{describe_rows(table, rows)}: {text}"))


def _warn_about_second_quantities(table: Table, unexplained: list[Column]) -> None:
    """Such as the quantity in the whole system, beside that in one assembly."""
    for used in table.named("quantity")[:1]:
        for column in unexplained:
            is_named_so = _is_named_like_a_quantity(column) or _MULTIPLIES.fullmatch(column.name)
            if is_named_so and may_be_quantity(column) and column.cells != used.cells:
                table.notes.append(
                    warning(
                        f'the quantity is taken from column "{used.header}", but "{column.header}" counts units too. '
                        f'Name the one that holds the units in the whole system (--column quantity="{used.header}").'
                    )
                )


def _warn_about_worksheets(table: Table, parts: Parts, unexplained: list[Column]) -> None:
    """Columns that change what a row means: in a failure-mode analysis, a handbook prediction or a board's list."""
    names = parts.names.parts
    for column in unexplained:
        is_mode = re.fullmatch(r"(failure_)?modes?", column.name) and parts.names.repeated
        if is_mode and (rows := [row for row in range(1, len(names)) if names[row] == names[row - 1]]):
            text = "another failure mode of the part above is counted as another part. Give one row for each part."
            table.doubt(column, f"{describe_rows(table, rows)}: {text}")
        elif _LEFT_OUT.fullmatch(column.name):
            table.doubt(column, f'column "{column.header}" is not used, so every row is taken as fitted.')
    factors = [column.header for column in unexplained if _PI_FACTOR.fullmatch(column.name)]
    for rate in table.named("failure_rate") if factors and not table.named("k_factor") else ():
        if _SAYS_BASE.search(folded(rate.header)):
            table.doubt(
                rate, f'column "{rate.header}" is used without {listing(factors)}. Give their product as k_factor.'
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
    # A status of "Active" throughout says nothing about redundancy.
    words = {str(cell).lower() for cell in column.cells[:_SAMPLE]} - {""}
    if words <= set(REDUNDANCIES) and (words - {"active"} or "redundan" in column.name):
        meant = "redundancy"
    elif is_mostly_numbers(column.cells):
        meant = resembles(column.header) or ""
        meant = "" if interpret(meant).dimension == "text" else meant
    else:
        return
    has_own_rates = any(table.named(name) for name in ALL_SOURCES)
    if meant in ("", "quantity", *spoken_for) or table.named(meant) or (meant in SOURCES and has_own_rates):
        return
    is_a_share = meant in ("duty_cycle", "common_cause") and "hours" not in column.name
    if is_a_share and np.nanmax(table.rough_numbers(column), initial=0) > 100:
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
    for default in (*table.defaults.values(), *table.resource_defaults.values()):
        name = default.name
        own = [column for column in table.columns if (column.name, column.dimension) == (name, default.dimension)]
        has_own = np.any([np.zeros(table.size, np.bool_), *(column.filled for column in own)], axis=0)
        takers = parts.failure.given[name] & ~has_own if name in SOURCES else ~has_own
        if not takers.any():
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
