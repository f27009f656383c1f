"""Finding a Weibull fit and an age among the columns. Words such as Beta, Eta and Age mean that only in company."""

from dataclasses import replace

import numpy as np

from relmilp.arrays import Flags
from relmilp.reading.column import Column
from relmilp.reading.headers import SOURCES, interpret
from relmilp.reading.instructions import Instructions
from relmilp.reading.numbers import rough_amount
from relmilp.reading.unit_spellings import NOT_TIME
from relmilp.reading.unit_words import time_in_words
from relmilp.stages.wear import AGE, GAMMA_SHAPE, WEIBULL_SCALE, WEIBULL_SHAPE

# For each column: the words that name it, and those that may stand beside them.
_WORDS = {
    WEIBULL_SHAPE: ({"shape", "beta", "β", "slope"}, {"weibull", "parameter"}),
    WEIBULL_SCALE: ({"scale", "eta", "η", "characteristic", "char", "char."}, {"weibull", "parameter", "life"}),
    AGE: ({"age", "tsn"}, {"current", "unit", "running", "operating", "installed", "at", "start"}),
}


def as_life_column(column: Column) -> Column | None:
    """What it would be, in the right company."""
    if not column.name or column.dimension != "resource":
        return None
    found = time_in_words(column.header)
    words = {word for word in found.other_words if not NOT_TIME.fullmatch(word)}
    unit = found.unit or " ".join(set(found.other_words) - words)
    for name, (naming, beside) in _WORDS.items():
        if words & naming and words <= naming | beside and (name == AGE or _numbers_in(column).any()):
            return replace(column, name=name, unit=unit, read_as="factor" if name == WEIBULL_SHAPE else "time")
    return None


def _numbers_in(column: Column) -> Flags:
    return np.array([rough_amount(cell) is not None for cell in column.cells])


def _is_needed(scale: Column, columns: list[Column]) -> bool:
    """A table whose every row has a rate as well is whole without it, and may be older than its reading."""
    is_rated = np.any([_numbers_in(column) for column in columns if column.name in SOURCES], axis=0)
    return bool((_numbers_in(scale) & ~is_rated).any())


def with_life_columns(columns: list[Column], instructions: Instructions) -> list[Column]:
    spoken_for = {interpret(ours).name for ours in instructions.mapping}
    present = {column.name for column in columns if column.dimension != "resource"}
    present |= {interpret(key).name for key in instructions.defaults}
    free = (column for column in columns if column.name not in instructions.resource_names)
    candidates = {column: ours for column in free if (ours := as_life_column(column)) and ours.name not in spoken_for}
    scales = [column for column, ours in candidates.items() if ours.name == WEIBULL_SCALE]
    has_a_scale = WEIBULL_SCALE in present or any(_is_needed(scale, columns) for scale in scales)
    wanted = [
        c for c, ours in candidates.items() if ours.name == WEIBULL_SHAPE and (has_a_scale or "weibull" in c.name)
    ]
    is_weibull = bool(wanted) or WEIBULL_SHAPE in present
    wanted += [column for column in scales if is_weibull or (has_a_scale and "weibull" in column.name)]
    if is_weibull or GAMMA_SHAPE in present:
        wanted += [column for column, ours in candidates.items() if ours.name == AGE]
    return [candidates[column] if column in wanted else column for column in columns]
