"""An example of a stage model in which more units can be worse: each other unit's heat adds to a unit's rate."""

import numpy as np

from relmilp.common.hazards import as_hazard
from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.stage_model import StageColumn, StageModel


class Crowded(StageModel):
    redundancy = "crowded"
    chosen_by = 'redundancy "crowded"'
    gist = "units heat each other"
    measures = (MISSION_RELIABILITY,)
    columns = (
        StageColumn("heating", "factor", "what each other unit adds to the rate", most=100, default=0, neutral=0),
    )
    also_takes = ("mtbf", "failure_rate", "duty_cycle", "k_factor", "rate_factor")
    is_monotone = False
    can_mix = False
    replaces_units = False
    shares_stock = False

    def conflicts(self, parts):
        return ()

    def loss(self, parts, rows, n):
        rate = parts.failure.rate[rows] * (1 + parts.values["heating"][rows] * (n - 1))
        all_fail = (-np.expm1(-rate * parts.failure.stressed_hours[rows])) ** n
        return as_hazard(all_fail, 1 - all_fail)

    def floor(self, parts, rows, n):
        return np.zeros(len(rows))

    def has_a_best_size(self, parts, rows):
        return np.zeros(len(rows), np.bool_)

    def expected_failures(self, parts, rows):
        return parts.failure.exposure[rows]

    def assumptions(self, parts):
        return {"are crowded: each unit heats the others": True}


MODEL = Crowded()
