"""Finding a Weibull fit and an age among the columns. Words such as Beta, Eta and Age mean that only in company."""

from dataclasses import replace

import numpy as np

from relmilp.reading.column import Column
from relmilp.reading.headers import SOURCES, interpret
from relmilp.reading.instructions import Instructions
from relmilp.reading.numbers import is_mostly_numbers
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
        if words & naming and words <= naming | beside and is_mostly_numbers(column.cells):
            return replace(column, name=name, unit=unit, read_as="factor" if name == WEIBULL_SHAPE else "time")
    return None


def with_life_columns(columns: list[Column], instructions: Instructions) -> list[Column]:
    spoken_for = {interpret(ours).name for ours in instructions.mapping}
    present = {column.name for column in columns if column.dimension != "resource"}
    present |= {interpret(key).name for key in instructions.defaults}
    free = (column for column in columns if column.name not in instructions.resource_names)
    candidates = {column: ours for column in free if (ours := as_life_column(column)) and ours.name not in spoken_for}
    scales = [column for column, ours in candidates.items() if ours.name == WEIBULL_SCALE]
    # A table whose every row has a rate as well is whole without the pair, and may be older than its reading.
    is_rated = np.any([column.filled & (column.name in SOURCES) for column in columns], axis=0)
    has_a_scale = WEIBULL_SCALE in present or any((column.filled & ~is_rated).any() for column in scales)
    wanted = [
        c for c, ours in candidates.items() if ours.name == WEIBULL_SHAPE and (has_a_scale or "weibull" in c.name)
    ]
    is_weibull = bool(wanted) or WEIBULL_SHAPE in present
    wanted += [column for column in scales if is_weibull or (has_a_scale and "weibull" in column.name)]
    if is_weibull or GAMMA_SHAPE in present:
        wanted += [column for column, ours in candidates.items() if ours.name == AGE]
    return [candidates[column] if column in wanted else column for column in columns]
