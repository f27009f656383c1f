"""An example of a stage model for a new measure: the failures in a mission that find no spare."""

import numpy as np

from relmilp.model.measures import SHORTAGES
from relmilp.model.stage_model import StageModel
from relmilp.model.stages.probability.pipeline import Pipeline


class Shortages(StageModel):
    redundancy = "spares"
    chosen_by = "spares that may run out"
    gist = "failed units are replaced while the stock lasts"
    measures = (SHORTAGES,)
    columns = ()
    also_takes = ("mtbf", "failure_rate", "quantity", "rate_factor")
    is_monotone = True
    can_mix = False
    replaces_units = True
    shares_stock = True

    def conflicts(self, parts):
        return ()

    def loss(self, parts, rows, n):
        return Pipeline(parts.demand[rows], np.zeros(len(rows))).backorders(n - parts.quantity[rows])

    def floor(self, parts, rows, n):
        return np.zeros(len(rows))

    def has_a_best_size(self, parts, rows):
        return parts.demand[rows] == 0

    def expected_failures(self, parts, rows):
        return parts.quantity[rows] * parts.failure.exposure[rows]

    def assumptions(self, parts):
        return {"go on failing when the stock has run out": True}


MODEL = Shortages()
