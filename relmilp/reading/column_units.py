"""The unit of each column and cell, from wherever the user has put it."""

import math
import re
from dataclasses import replace

from relmilp.errors import InputError, suggestion
from relmilp.reading.column import Column
from relmilp.reading.column_names import mapped_name
from relmilp.reading.guesses import is_neutral
from relmilp.reading.headers import counts_pieces, identifier, interpret, split_brackets, unit_factor
from relmilp.reading.instructions import Instructions
from relmilp.reading.numbers import CellError
from relmilp.reading.sheet import Sheet
from relmilp.reading.unit_columns import with_cell_units
from relmilp.reading.unit_spellings import NOT_TIME, PERCENT, folded, hours_in, is_physical, rate_per_hour, symbol
from relmilp.reading.unit_words import rate_in_words, time_in_words, words_of
from relmilp.reading.yielding_columns import LONG_RUN_COLUMNS
from relmilp.system.stage_model import Dimension

_WORKING_TIME = re.compile(r"(?i)(work(ing)?|business)[ _-]?days?|(arbeits|werk)tag")
_EXAMPLES = {
    "time": "h, d, y or one of their spellings",
    "rate": "1/h, 1/y, FIT, FPMH or a form such as per 10^6 h",
    "fraction": "% or no unit",
}


class UnitError(CellError):
    """The cell is a number, in a unit that does not fit. The message has its own remedy."""


def with_units(
    sheet: Sheet, columns: list[Column], defaults: list[Column], instructions: Instructions
) -> tuple[list[Column], list[Column]]:
    columns = [replace(column, unit=_header_unit(sheet, column)) for column in columns]
    for ours, theirs in instructions.mapping.items():
        name, place = mapped_name(ours), f"[columns] {ours}"
        # Brackets that are part of the header itself have been read with it.
        is_verbatim = any(identifier(theirs) == identifier(column.header) for column in columns)
        for unit in filter(None, (interpret(ours).unit, "" if is_verbatim else split_brackets(theirs)[1])):
            columns = [_given(column, unit, place) if column.name == name else column for column in columns]
    for key, unit in instructions.units.items():
        meant = _columns_called(key, [*columns, *defaults])
        columns, defaults = (
            [_given(column, unit, f"[units] {key}") if column in meant else column for column in group]
            for group in (columns, defaults)
        )
    return with_cell_units(columns), defaults


def _header_unit(sheet: Sheet, column: Column) -> str:
    """What stands in brackets if that is a whole unit, or else what the header's words say."""
    dimension, (title, in_brackets) = column.dimension, split_brackets(column.header)
    # A title such as "Failures per year" is a unit itself, and the brackets may still multiply it.
    is_multiplied = column.unit == title and rate_per_hour(f"{in_brackets} {title}")
    bracketed = in_brackets if is_multiplied and in_brackets else column.unit
    if dimension in ("text", "resource") or (bracketed and unit_factor(dimension, bracketed)):
        return bracketed
    if column.name == "mtbf" and (rate := rate_in_words(column.header).unit) and not rate.startswith("1/"):
        raise InputError(
            f'{sheet.source}, column "{column.header}": {rate} is a unit of failure_rate, not of mtbf. '
            f'Write --column failure_rate="{column.header}".'
        )
    if column.name in LONG_RUN_COLUMNS and _WORKING_TIME.search(column.header):
        raise InputError(
            f'{sheet.source}, column "{column.header}": working days leave out weekends, in which parts fail too. '
            "Convert them to calendar days: with a five-day week, times 1.4."
        )
    if dimension in ("time", "rate"):
        find = time_in_words if dimension == "time" else rate_in_words
        # The brackets may hold a multiplier alone, as in "Failures per year (x10^-3)".
        multiplied = f"{bracketed} {find(title).unit.removeprefix('1')}"
        if bracketed and find(title).unit and unit_factor(dimension, multiplied):
            return multiplied
        found = find(column.header)
        has_unread_figure = any(re.search(r"\d", word) and word in folded(bracketed) for word in found.other_words)
        if found.unit and not (bracketed and (found.unexplained_scale or has_unread_figure)):
            return found.unit
    elif dimension == "fraction" and not bracketed and set(words_of(column.header)) & set(PERCENT):
        return "%"
    if dimension == "count":
        is_mapped = interpret(column.header).name != column.name and not column.is_guessed
        if counts_pieces(bracketed) or (is_mapped and not time_in_words(bracketed).unexplained_scale):
            return ""
    return "" if is_neutral(bracketed, column.name) else bracketed


def _columns_called(key: str, columns: list[Column]) -> list[Column]:
    by_header = [column for column in columns if identifier(column.header) == identifier(key)]
    by_name = [column for column in columns if column.name == interpret(key).name]
    if not (meant := by_name if key == interpret(key).name and by_name else by_header or by_name):
        known = dict.fromkeys(column.name for column in columns if column.name and column.dimension != "text")
        raise InputError(f'[units]: there is no column "{key}". {suggestion(key, known)}')
    return meant


def _given(column: Column, unit: str, place: str) -> Column:
    dimension = column.dimension
    if dimension == "text" or not unit_factor(dimension, unit):
        remedy = f"Use {_EXAMPLES[dimension]}" if dimension in _EXAMPLES else "Remove it"
        raise InputError(f'{place}: "{unit}" is not a unit of {column.name}. {remedy}.')
    if column.unit and _contradicts(dimension, column.unit, unit):
        if column.is_default:
            return column
        raise InputError(
            f'{place}: the unit "{unit}" contradicts column "{column.header}", which is in "{column.unit}". '
            "Correct one: units say what the numbers are, and convert nothing."
        )
    return replace(column, unit=unit, is_unit_given=True)


def _contradicts(dimension: Dimension, own: str, given: str) -> bool:
    if dimension == "resource":
        return is_physical(own) and symbol(own) != symbol(given)
    own_factor, given_factor = unit_factor(dimension, own), unit_factor(dimension, given)
    if own_factor is None or given_factor is None:
        return bool(NOT_TIME.search(own) or hours_in(own) or rate_per_hour(own))
    # "AFR" and "per year" leave open whether the numbers are per cent.
    adds_per_cent = "%" in given and "%" not in own and math.isclose(own_factor, 100 * given_factor)
    return not adds_per_cent and not math.isclose(own_factor, given_factor)


def cell_factor(source: str, column: Column, row: int, suffix: str) -> float:
    """What turns this cell's number into the column's base unit. `suffix` is what the cell has after its number."""
    dimension, beside = column.dimension, column.cell_units[row] if column.cell_units else ""
    if dimension == "count" and suffix:
        if not counts_pieces(suffix):
            raise CellError("is not a count")
        return 1.0
    if dimension == "rate" and "%" in (suffix, beside):
        return _per_cent_rate(column, beside if beside != "%" else "")
    if not suffix and beside and not unit_factor(dimension, beside):
        raise UnitError(
            f'is in "{beside}" ({column.cell_units_from}), which is not a unit of {column.name}. Convert it'
        )
    factor = unit_factor(dimension, suffix or beside or column.unit)
    if factor is None and suffix:
        raise CellError(f"is not a number in a unit of {column.name}")
    if factor is None:
        remedy = f"Use {_EXAMPLES[dimension]}" if dimension in _EXAMPLES else "Remove it from the header"
        if dimension in ("time", "rate") and not NOT_TIME.search(column.unit):
            remedy += f", in the header or in [units] (--unit {column.name}=UNIT)"
        raise InputError(
            f'{source}, column "{column.header}": "{column.unit}" is not a unit of {column.name}. {remedy}.'
        )
    return factor


def _per_cent_rate(column: Column, beside: str) -> float:
    """A cell of 2% needs a period from its column. If that says per cent too, it counts once."""
    unit = beside or column.unit
    per_hour = rate_per_hour(unit) if re.search(r"/|per|pro|par|por", unit.lower()) else None
    if per_hour is None:
        raise UnitError(f"is a percentage, but of what time? Give it in [units] (--unit {column.name}=%/y, say)")
    return per_hour if "%" in unit else per_hour / 100
