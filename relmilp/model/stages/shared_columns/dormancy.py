"""Warm standby: units that can fail while they wait."""

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import StageColumn
from relmilp.notation.column_spec import FILLERS

DORMANT = StageColumn(
    "dormant",
    "fraction",
    "a waiting unit's failure rate, as a share of a running unit's",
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
    """A waiting unit's failure exposure as a share of a working unit's: 0 for cold standby, and 1 for hot.

    A unit waits all the time, whatever the duty cycle.
    """
    ratio = parts.values["dormant"][rows]
    by_rate = np.flatnonzero(parts.given["dormant_rate"][rows])
    if by_rate.size:
        rated = rows[by_rate]
        failure = parts.failure
        waiting = parts.values["dormant_rate"][rated] * failure.mission_hours[rated] * failure.rate_factor
        working = failure.exposure[rated]
        # Where no working unit fails, no spare is ever called on.
        ratio[by_rate] = np.divide(waiting, working, np.zeros(len(rated)), where=working > 0)
    return ratio
