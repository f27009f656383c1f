"""Warm standby: units that can fail while they wait."""

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import StageColumn
from relmilp.notation.column_spec import FILLERS

DORMANT = StageColumn(
    "dormant",
    "fraction",
    "a waiting unit's rate, as a share of a running unit's",
    default=0,
    spellings="dormancy dormancy_factor",
    fillers=FILLERS,
    is_firm=True,
)
DORMANT_RATE = StageColumn(
    "dormant_rate",
    "rate",
    "a waiting unit's failure rate",
    default=0,
    spellings="dormant_failure_rate",
    lookalikes=r"^(dormant|storage|standby|non_?op[a-z]*)_.*(rate|mt[bt]f|fit|fpmh)",
)


def dormancy(parts: PartData, rows: Ints) -> Floats:
    """A waiting unit's exposure as a share of a working unit's. It waits all the time, whatever the duty cycle."""
    ratio = parts.values["dormant"][rows]
    if (by_rate := np.flatnonzero(parts.given["dormant_rate"][rows])).size:
        own = rows[by_rate]
        failure = parts.failure
        waiting = parts.values["dormant_rate"][own] * failure.mission_hours[own] * failure.rate_factor
        # Where no working unit fails, no spare is ever called on.
        ratio[by_rate] = np.divide(waiting, failure.exposure[own], np.zeros(len(own)), where=failure.exposure[own] > 0)
    return ratio
