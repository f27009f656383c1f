"""The columns that give a unit a life distribution, and what they cannot be combined with."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, RowDeclarations, StageColumn
from relmilp.model.stages.lives import Gamma, Life, Weibull
from relmilp.notation.column_spec import Column, Phrase, beside
from relmilp.notation.headers import time_in_words
from relmilp.notation.units import NOT_TIME

WEIBULL_SHAPE = "weibull_shape"
GAMMA_SHAPE = "gamma_shape"
WEIBULL_SCALE = "weibull_scale"
AGE = "age"
SHAPES: dict[str, type[Life]] = {WEIBULL_SHAPE: Weibull, GAMMA_SHAPE: Gamma}


def made_of(naming: str, others: str, phrase: Phrase) -> bool:
    """Whether a header has one of the `naming` words, and besides a unit only those or the `others`."""
    words = {word for word in time_in_words(phrase.header).other_words if not NOT_TIME.fullmatch(word)}
    return bool(words & set(naming.split())) and words <= {*naming.split(), *others.split()}


def _is_a_weibull_shape(shape: Column, columns: Sequence[Column]) -> bool:
    """Words such as Beta, Eta and Age mean a life only in company."""
    is_in_company = "weibull" in shape.header.lower() or beside(WEIBULL_SCALE)(shape, columns)
    return is_in_company and bool(shape.has_number.any())


_SHAPE: dict[str, Any] = {"kind": "factor", "least": 0.1, "most": 100, "default": 1, "agrees_in_a_pool": False}
LIFE_COLUMNS = (
    StageColumn(
        WEIBULL_SHAPE,
        help="the shape of a Weibull life",
        **_SHAPE,
        symbols="k b m",
        is_named_by=partial(made_of, "shape beta β slope", "weibull parameter k b m"),
        accepts=_is_a_weibull_shape,
    ),
    StageColumn(GAMMA_SHAPE, help="the shape of a gamma life", **_SHAPE, spellings="erlang_shape", symbols="k"),
    StageColumn(
        AGE,
        "time",
        "the time that the installed units have already run",
        default=0,
        neutral=0,
        is_named_by=partial(made_of, "age tsn", "current unit running operating installed at start"),
        accepts=beside(*SHAPES),
        lookalikes=r"(^|_)(age|tso|tsi|(run\w*|operating|service)_(hours|hrs|time)|(hours|time)_(run|since|in))(_|$)",
        agrees_in_a_pool=False,
    ),
)
#: What a row with a life distribution may give its mean with, and scale it by.
TAKEN_WITH_A_LIFE = (WEIBULL_SCALE, "mtbf", "failure_rate", "duty_cycle", "k_factor", "rate_factor", "quantity")


def has_a_life(declared: RowDeclarations) -> Flags:
    return declared.given(WEIBULL_SHAPE) | declared.given(GAMMA_SHAPE)


def relative_ages(parts: PartData, rows: Ints) -> Floats:
    """In mean lives, like the exposure."""
    hours = parts.failure.stressed_hours[rows]
    exposure = parts.failure.exposure[rows]
    ages = parts.values[AGE][rows] * parts.failure.age_factor
    return ages * np.divide(exposure, hours, np.zeros(len(rows)), where=hours > 0)


def life_of(parts: PartData, row: int) -> Life:
    """Of an installed unit."""
    name = next(name for name in SHAPES if parts.given[name][row])
    return SHAPES[name](float(parts.values[name][row]), float(relative_ages(parts, np.array([row]))[0]))


def mission_hazards(parts: PartData, rows: Ints, ages: Floats) -> Floats:
    """Of one unit of each row, at these ages."""
    hazards = np.zeros(len(rows))
    for name, kind in SHAPES.items():
        own = parts.given[name][rows]
        hazards[own] = kind(parts.values[name][rows[own]], ages[own]).hazard(parts.failure.exposure[rows[own]])
    return hazards


def life_conflicts(parts: PartData, in_effect: dict[str, Flags]) -> Iterator[Conflict]:
    """Whatever the stage model. `in_effect` has the rows that set each column."""
    weibull = parts.given[WEIBULL_SHAPE]
    has_scale = parts.failure.given[WEIBULL_SCALE]
    yield Conflict.between(weibull & parts.given[GAMMA_SHAPE], GAMMA_SHAPE, WEIBULL_SHAPE, "a unit has one life")
    yield Conflict(has_scale & ~weibull, WEIBULL_SCALE, "needs a weibull_shape. Give one, or give an mtbf instead.")
    in_effect = in_effect | {name: parts.values[name] > 0 for name in ("dormant", "dormant_rate")}
    in_effect["dormant_rate"] &= parts.redundancy != "active"
    needs_a_constant_rate = ("dormant", "dormant_rate", "error_factor", "failures", "common_cause", "life_limit")
    for shape in SHAPES:
        for name in needs_a_constant_rate:
            yield Conflict.between(parts.given[shape] & in_effect[name], name, shape, "it needs a constant rate")
        for name in ("reliability", "unreliability"):
            yield Conflict.between(parts.given[shape] & in_effect[name], name, shape, "a life needs a scale or a mean")


def life_assumptions(parts: PartData) -> dict[str, Flags]:
    return {
        "have a Weibull life, known exactly": parts.given[WEIBULL_SHAPE],
        "have a gamma life, known exactly": parts.given[GAMMA_SHAPE],
        "start with installed units that have already run; their other units are new": parts.values[AGE] > 0,
    }


def mean_life_assumption(parts: PartData) -> dict[str, Flags]:
    has_one = parts.given[WEIBULL_SHAPE] | parts.given[GAMMA_SHAPE]
    return {"have a life distribution, of which only the mean is used": has_one}
