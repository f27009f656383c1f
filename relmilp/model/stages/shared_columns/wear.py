"""Wear-out: the columns that give a unit a Weibull or gamma life, its hazard over a mission, and their conflicts."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, RowDeclarations, StageColumn
from relmilp.model.stages.active import Active
from relmilp.model.stages.probability.lives import Gamma, Life, Weibull
from relmilp.notation.column_spec import Column, Phrase, beside
from relmilp.notation.headers import time_in_words
from relmilp.notation.units import NOT_TIME

WEIBULL_SHAPE = "weibull_shape"
GAMMA_SHAPE = "gamma_shape"
WEIBULL_SCALE = "weibull_scale"
AGE = "age"
SHAPES: dict[str, type[Life]] = {WEIBULL_SHAPE: Weibull, GAMMA_SHAPE: Gamma}


def header_is_made_of(naming: str, others: str, phrase: Phrase) -> bool:
    """Whether a header has at least one of the `naming` words, and otherwise only `others` and a unit."""
    words = {word for word in time_in_words(phrase.header).other_words if not NOT_TIME.fullmatch(word)}
    return bool(words & set(naming.split())) and words <= {*naming.split(), *others.split()}


def _is_a_weibull_shape(shape: Column, columns: Sequence[Column]) -> bool:
    """Whether a column such as "Beta" is a Weibull shape: it has numbers, and says Weibull or has a scale beside it."""
    has_context = "weibull" in shape.header.lower() or beside(WEIBULL_SCALE)(shape, columns)
    return has_context and bool(shape.has_number.any())


_SHAPE: dict[str, Any] = {"kind": "factor", "least": 0.1, "most": 100, "default": 1, "agrees_in_a_pool": False}
LIFE_COLUMNS = (
    StageColumn(
        WEIBULL_SHAPE,
        help="the shape parameter of a Weibull life",
        **_SHAPE,
        symbols="k b m",
        is_named_by=partial(header_is_made_of, "shape beta β slope", "weibull parameter k b m"),
        accepts=_is_a_weibull_shape,
    ),
    StageColumn(
        GAMMA_SHAPE, help="the shape parameter of a gamma life", **_SHAPE, spellings="erlang_shape", symbols="k"
    ),
    StageColumn(
        AGE,
        "time",
        "the time that the installed units have already run",
        default=0,
        neutral=0,
        is_named_by=partial(header_is_made_of, "age tsn", "current unit running operating installed at start"),
        accepts=beside(*SHAPES),
        lookalikes=r"(^|_)(age|tso|tsi|(run\w*|operating|service)_(hours|hrs|time)|(hours|time)_(run|since|in))(_|$)",
        agrees_in_a_pool=False,
    ),
)
#: What a row with a life distribution may give its mean with, and scale it by.
TAKEN_WITH_A_LIFE = (WEIBULL_SCALE, "mtbf", "failure_rate", "duty_cycle", "k_factor", "rate_factor", "quantity")


def has_a_life(declared: RowDeclarations) -> Flags:
    """Which rows give a life distribution, through a Weibull or a gamma shape."""
    return declared.given(WEIBULL_SHAPE) | declared.given(GAMMA_SHAPE)


def relative_ages(parts: PartData, rows: Ints) -> Floats:
    """The age of each row's installed units, in mean lives."""
    hours = parts.failure.stressed_hours[rows]
    exposure = parts.failure.exposure[rows]
    ages = parts.values[AGE][rows] * parts.failure.age_factor
    return ages * np.divide(exposure, hours, np.zeros(len(rows)), where=hours > 0)


def life_of(parts: PartData, row: int) -> Life:
    """The distribution of the remaining life of one of a row's installed units."""
    name = next(name for name in SHAPES if parts.given[name][row])
    return SHAPES[name](float(parts.values[name][row]), float(relative_ages(parts, np.array([row]))[0]))


def mission_hazards(parts: PartData, rows: Ints, ages: Floats) -> Floats:
    """-ln of the chance that one unit of each row survives the mission, starting at these ages in mean lives."""
    hazards = np.zeros(len(rows))
    for name, kind in SHAPES.items():
        has_shape = parts.given[name][rows]
        life = kind(parts.values[name][rows[has_shape]], ages[has_shape])
        hazards[has_shape] = life.hazard(parts.failure.exposure[rows[has_shape]])
    return hazards


def life_conflicts(parts: PartData, in_effect: dict[str, Flags]) -> Iterator[Conflict]:
    """Conflicts for rows whose life distribution is incomplete, or is combined with a column that rules it out.

    They hold under every stage model. `in_effect` has the rows that set each column.
    """
    weibull = parts.given[WEIBULL_SHAPE]
    has_scale = parts.failure.given[WEIBULL_SCALE]
    has_both = weibull & parts.given[GAMMA_SHAPE]
    yield Conflict.between(has_both, GAMMA_SHAPE, WEIBULL_SHAPE, "a unit can have only one life distribution")
    yield Conflict(has_scale & ~weibull, WEIBULL_SCALE, "needs a weibull_shape. Give one, or give an mtbf instead.")
    in_effect = in_effect | {name: parts.values[name] > 0 for name in ("dormant", "dormant_rate")}
    in_effect["dormant_rate"] &= parts.redundancy != Active.redundancy
    needs_a_constant_rate = ("dormant", "dormant_rate", "error_factor", "failures", "common_cause", "life_limit")
    for shape in SHAPES:
        for name in needs_a_constant_rate:
            reason = f"{name} needs a constant failure rate"
            yield Conflict.between(parts.given[shape] & in_effect[name], name, shape, reason)
        for name in ("reliability", "unreliability"):
            reason = "a life distribution needs a scale or a mean life instead"
            yield Conflict.between(parts.given[shape] & in_effect[name], name, shape, reason)


def life_assumptions(parts: PartData) -> dict[str, Flags]:
    """The report's assumptions about lives and ages, each with the rows that it applies to."""
    return {
        "have a Weibull life, known exactly": parts.given[WEIBULL_SHAPE],
        "have a gamma life, known exactly": parts.given[GAMMA_SHAPE],
        "start with installed units that have already run; their other units are new": parts.values[AGE] > 0,
    }


def mean_life_assumption(parts: PartData) -> dict[str, Flags]:
    """The report's assumption that only the mean of a life distribution is used, with the rows that it applies to."""
    has_a_shape = parts.given[WEIBULL_SHAPE] | parts.given[GAMMA_SHAPE]
    return {"have a life distribution, of which only the mean is used": has_a_shape}
