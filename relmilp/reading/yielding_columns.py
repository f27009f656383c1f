"""Columns whose headers an older table may use for something else, such as "Mission" or "Lead time".

Such a column stays a resource if the question uses it as one, and stays unused if its cells cannot be what it names.
One that only some measures use is idle under the others.
"""

from dataclasses import replace

from relmilp.reading.column import Column
from relmilp.reading.guesses import names_a_demand
from relmilp.reading.headers import DEMAND, YIELDING_COLUMNS, unit_factor
from relmilp.reading.instructions import Instructions
from relmilp.reading.numbers import is_mostly_numbers
from relmilp.stages import MODELS, is_read_under
from relmilp.stages.wear import AGE, WEIBULL_SCALE
from relmilp.system.measures import MISSION_RELIABILITY

#: No table for mission reliability needs these, so under another measure their headers are never in doubt.
LONG_RUN_COLUMNS = frozenset(
    name
    for name in YIELDING_COLUMNS
    if any(model.takes(name) for model in MODELS) and not is_read_under(name, MISSION_RELIABILITY)
)


def claimed(column: Column, instructions: Instructions, is_mapped: bool = False) -> Column:
    """The column as one of relmilp's, if it is one."""
    ours = as_yielding(column, is_mapped)
    is_idle = ours.name in LONG_RUN_COLUMNS and not is_read_under(ours.name, instructions.measure)
    # life_columns.py decides about these.
    needs_company = ours.name in (AGE, WEIBULL_SCALE) and not is_mapped and not column.is_default
    return column if is_idle or needs_company or column.name in instructions.resource_names else ours


def as_yielding(column: Column, is_mapped: bool = False) -> Column:
    """What it would be if nothing else had a claim on it."""
    for name, (dimension, others) in YIELDING_COLUMNS.items():
        for spelling in (*others.split(), name):
            if not f"{column.name}_".startswith(f"{spelling}_"):
                continue
            unit_in_title = column.name.removeprefix(spelling).replace("_", " ").strip()
            unit = unit_in_title or column.unit
            is_beyond_doubt = (is_mapped or column.is_default or name in LONG_RUN_COLUMNS) and not unit_in_title
            if is_beyond_doubt or (unit_factor(dimension, unit) and is_mostly_numbers(column.cells)):
                return replace(column, name=name, unit=unit, read_as=dimension)
    if column.name and column.dimension == "resource" and not is_mapped and names_a_demand(column.header):
        return replace(column, name=DEMAND, read_as="rate")
    return column
