"""Units that can fail while they wait."""

import math

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.system.parts import Parts
from relmilp.system.stage_model import StageColumn

DORMANT = StageColumn.fraction("dormant", if_blank=0, neutral=math.nan, spellings="dormancy dormancy_factor")
DORMANT_RATE = StageColumn(
    "dormant_rate", "rate", 0, math.inf, "a rate, 0 or more", 0, neutral=math.nan, spellings="dormant_failure_rate"
)


def dormancy(parts: Parts, rows: Ints) -> Floats:
    """A waiting unit's exposure as a share of a working unit's. It waits all the time, whatever the duty cycle."""
    ratio = parts.values["dormant"][rows]
    if (by_rate := np.flatnonzero(parts.given["dormant_rate"][rows])).size:
        own, failure = rows[by_rate], parts.failure
        waiting = parts.values["dormant_rate"][own] * failure.mission_hours[own] * failure.rate_factor
        # Where no working unit fails, no spare is ever called on.
        ratio[by_rate] = np.divide(waiting, failure.exposure[own], np.zeros(len(own)), where=failure.exposure[own] > 0)
    return ratio
