"""Columns whose headers an older table may use for something else, such as "Mission".

Such a column stays a resource if the question uses it as one, and stays unused if its cells cannot be what it names.
"""

from dataclasses import replace

from relmilp.reading.column import Column
from relmilp.reading.headers import YIELDING_COLUMNS, unit_factor
from relmilp.reading.instructions import Instructions
from relmilp.reading.numbers import is_mostly_numbers


def claimed(column: Column, instructions: Instructions, is_mapped: bool = False) -> Column:
    """The column as one of relmilp's, if it is one."""
    if column.name in instructions.resource_names:
        return column
    for name, (dimension, others) in YIELDING_COLUMNS.items():
        for spelling in (*others.split(), name):
            if not f"{column.name}_".startswith(f"{spelling}_"):
                continue
            unit_in_title = column.name.removeprefix(spelling).replace("_", " ").strip()
            unit = unit_in_title or column.unit
            is_asked_for = (is_mapped or column.is_default) and not unit_in_title
            if is_asked_for or (unit_factor(dimension, unit) and is_mostly_numbers(column.cells)):
                return replace(column, name=name, unit=unit, read_as=dimension)
    return column
