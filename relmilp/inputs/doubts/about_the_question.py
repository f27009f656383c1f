"""Warnings about questions that are valid, and seldom the ones that were meant."""

import math
import re
from collections import Counter

import numpy as np

from relmilp.errors import listing
from relmilp.inputs.pools import is_a_key
from relmilp.inputs.row_names import displayed_name
from relmilp.notes import warning
from relmilp.reading.column import Column
from relmilp.reading.guesses import is_part_number
from relmilp.reading.table import Table
from relmilp.system.parts import Parts
from relmilp.system.question import Question

# Keys that belong at the top of a problem file, and that an older table may have as a header.
_KEYS_AS_HEADERS = ("fleet", "rate_factor")


def part_number_column(table: Table) -> Column | None:
    return next((column for column in table.columns if is_part_number(column.header) and column.filled.any()), None)


def warn_about_unpooled_parts(table: Table, parts: Parts) -> None:
    """With no column of part numbers, a name counts as one if it has a digit, and comes again with the same rate."""
    numbers = part_number_column(table)
    column = numbers or next(iter(table.named("part")), None)
    if table.instructions.pool or column is None or not (numbers or parts.names.repeated):
        return
    is_whole_stage = np.bincount(parts.stage)[parts.stage] == 1
    rows = np.flatnonzero(parts.shares_stock & is_whole_stage & column.filled).tolist()
    uses = Counter((displayed_name(column.cells[row]), 0 if numbers else parts.failure.exposure[row]) for row in rows)
    repeated = [key for (key, _), count in uses.items() if count > 1 and is_a_key(key)]
    if repeated := [key for key in repeated if numbers or re.search(r"\d", key)]:
        table.doubt(
            column,
            f'column "{column.header}" repeats {listing(repeated)}, and each row is stocked apart. '
            f'To give the rows of a part one stock, which needs fewer spares: --pool "{column.header}".',
        )


def warn_about_keys_as_columns(table: Table, decisive: set[Column]) -> None:
    for column in table.columns:
        is_typed_key = table.sheet.inline or column.name == "rate_factor"
        if column.name in _KEYS_AS_HEADERS and is_typed_key and column not in decisive:
            text = f'column "{column.header}" has no effect. {column.name} is a key of the whole problem'
            table.doubt(column, f"{text}: put it at the top of the file (--{column.name.replace('_', '-')}).")


def doubts_about_the_goal(parts: Parts, question: Question, minimize: str | None) -> list[str]:
    has_target = math.isfinite(question.max_hazard) or parts.has_stage_targets
    if minimize and not has_target and all(limit.low is None for limit in question.limits.values()):
        return [warning(f"with no target, the least {minimize} is sought whatever the reliability. Give --target.")]
    can_grow = parts.is_monotone & (parts.highest > parts.lowest) & (parts.failure.exposure > 0)
    if not question.resources and can_grow.any() and np.isfinite(parts.highest[can_grow]).all():
        remedy = "--minimize spares" if has_target else "--limit spares=20, or --minimize spares with a --target"
        text = "nothing is limited or minimised, so the best design simply has each stage at max_units or max_spares."
        return [warning(f"{text} Give {remedy}, say.")]
    return []
