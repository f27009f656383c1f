"""Notes and warnings about life distributions and ages that have no effect, or less than the user may expect."""

import re

import numpy as np

from relmilp.inputs.doubts.about_the_measure import doubts_about_hours
from relmilp.reading.column import Column
from relmilp.reading.life_columns import as_life_column
from relmilp.reading.numbers import is_mostly_numbers
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table
from relmilp.reading.unit_words import time_in_words
from relmilp.stages.wear import AGE, GAMMA_SHAPE, WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.system.parts import Parts

_LIKE_AN_AGE = re.compile(
    r"(^|_)(age|tso|tsi|(run\w*|operating|service)_(hours|hrs|time)|(hours|time)_(run|since|in))(_|$)"
)
_LIKE_A_LOCATION = re.compile(r"(weibull_)?(gamma|γ|location|threshold|t0)(_.*)?")


def explain_lives(table: Table, parts: Parts, decisive: set[Column]) -> None:
    has_a_life = parts.given[WEIBULL_SHAPE] | parts.given[GAMMA_SHAPE]
    if parts.measure.is_long_run and has_a_life.any():
        rows = describe_rows(table, np.flatnonzero(has_a_life).tolist())
        table.notes.append(f"In the long run only the mean life is used, and neither its shape nor an age: {rows}.")
    elif ageless := np.flatnonzero((parts.values[AGE] > 0) & ~has_a_life).tolist():
        table.notes.append(f"age has no effect with no weibull_shape or gamma_shape: {describe_rows(table, ageless)}.")
    if has_a_life.any() and not parts.measure.is_long_run:
        for column in (*table.named(AGE), *filter(None, [table.defaults.get(AGE)])):
            table.notes += doubts_about_hours(table, column)
        for column in table.columns:
            if column.dimension == "resource" and column not in decisive and is_mostly_numbers(column.cells):
                _warn_about_unused_time(table, column)
    unread = {
        ours.name: column for column in table.columns if column not in decisive and (ours := as_life_column(column))
    }
    _explain_unread(table, unread)


def _warn_about_unused_time(table: Table, column: Column) -> None:
    if _LIKE_AN_AGE.search(column.name):
        remedy = f'If it is the installed units\' running time, say so (--column {AGE}="{column.header}").'
        table.doubt(column, f'column "{column.header}" is not used. {remedy}')
    elif _LIKE_A_LOCATION.fullmatch(column.name) and time_in_words(column.header).unit:
        table.doubt(column, f'column "{column.header}" is not used: a Weibull life has two parameters here.')


def _explain_unread(table: Table, unread: dict[str, Column]) -> None:
    if age := unread.get(AGE):
        table.notes.append(f'"{age.header}" has no effect here. It counts beside a weibull_shape or a gamma_shape.')
    shape, scale = unread.get(WEIBULL_SHAPE), unread.get(WEIBULL_SCALE)
    if shape and scale:
        flags = f'--column {WEIBULL_SHAPE}="{shape.header}" --column {WEIBULL_SCALE}="{scale.header}"'
        text = f'"{shape.header}" and "{scale.header}" are not used, since each row has a rate, taken to be constant.'
        table.doubt(shape, f"{text} If they are a Weibull fit, say so ({flags}).")
    elif scale and "weibull" in scale.name:
        table.doubt(scale, f'column "{scale.header}" is not used, since there is no {WEIBULL_SHAPE}. Add one.')
    elif shape and "shape" in shape.name:
        remedy = f'If it is a Weibull shape, say so (--column {WEIBULL_SHAPE}="{shape.header}").'
        table.doubt(shape, f'column "{shape.header}" is not used, so the rate is constant. {remedy}')
