"""The dimension of an unread column, judged from its header and its cells' units: a time, rate, fraction or amount."""

import re
from datetime import time, timedelta
from typing import Literal

import numpy as np

from relmilp.notation.cell_types import Formatted, Percentage
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import names_a_resource, rate_in_words, share_in_words, time_in_words, words_of
from relmilp.notation.units import PERCENT, hours_in, is_physical, rate_per_hour
from relmilp.reading.parts.resource_column import is_drawn_while_running

Dimension = Literal["time", "rate", "fraction"]
_HEADER_WORDS: dict[Dimension, str] = {
    "time": r"time|interval|life(time)?|duration|delay|\w+zeit|\w*dauer|mt[bt][a-z]+",
    "rate": r"rate|frequency",
    "fraction": r"share|ratio|fraction|probability|factor|multiplier|\w*faktor",
}


def dimension_of(column: Column) -> Dimension | None:
    """Whether a column holds times, rates or fractions, by its header or its cells' units. Otherwise None."""
    words = words_of(column.header)
    units = {column.unit, *(column.cell_units or ()), *units_in_cells(column)}
    rate = rate_in_words(column.header)
    if share_in_words(column.header):
        return "fraction"
    # "Annual usage (h)" is a running time.
    if any(rate_per_hour(unit) for unit in units if unit) or (rate.unit and not any(map(hours_in, rate.other_words))):
        return "rate"
    is_a_duration = any(issubclass(kind, time | timedelta | np.timedelta64) for kind in column.cells.types)
    if is_a_duration or any(hours_in(unit) for unit in units if unit) or time_in_words(column.header).unit:
        return "time"
    if not set(PERCENT).isdisjoint([*words, *units]):
        return "fraction"
    return next(
        (name for name, pattern in _HEADER_WORDS.items() if any(re.fullmatch(pattern, word) for word in words)), None
    )


def units_in_cells(column: Column) -> set[str]:
    """The units written in a column's cells or set by their number formats. A bare number adds the empty string."""
    cells = column.cells
    units = set(cells.suffixes)
    if any(issubclass(kind, Formatted | Percentage) for kind in cells.types):
        units |= {"%" if isinstance(cell, Percentage) else getattr(cell, "unit", "") for cell in cells.values}
    return units


def is_an_amount(column: Column) -> bool:
    """Whether a column holds money, mass, size, power or the like, including such an amount per year or per second."""
    units = {column.unit, *units_in_cells(column)}
    is_physical_amount = any(
        is_physical(re.split(r"/| per ", unit)[0]) for unit in units if unit and not hours_in(unit)
    )
    is_physical_amount |= is_drawn_while_running(column.header, column.unit)
    # "Power-on hours" and "Power (%)" may be a duty.
    is_a_time = time_in_words(column.header).unit and not rate_in_words(column.header).unit
    is_a_share = share_in_words(column.header) or not set(PERCENT).isdisjoint([*units, *words_of(column.header)])
    return not (is_a_time or is_a_share) and (is_physical_amount or names_a_resource(column.header))
