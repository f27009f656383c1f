"""A finished option: the row gives the whole stage's reliability, for its own number of units."""

from collections.abc import Iterable, Mapping

import numpy as np

from relmilp.arrays import Flags, Floats, Ints
from relmilp.hazards import CERTAIN_FAILURE
from relmilp.system.measures import MISSION_RELIABILITY
from relmilp.system.parts import Parts
from relmilp.system.stage_model import Conflict, Declared, StageModel


class Finished(StageModel):
    redundancy = None
    chosen_by = "units"
    gist = "finished options"
    measures = (MISSION_RELIABILITY,)
    columns = ()
    also_takes = ("units", "reliability", "unreliability", "mtbf", "failure_rate", "duty_cycle", "k_factor", "quantity")
    # It has one size only.
    is_monotone = True
    can_mix = False
    replaces_units = False
    shares_stock = False

    def claims(self, declared: Declared) -> Flags:
        return declared.given("units")

    def conflicts(self, parts: Parts) -> Iterable[Conflict]:
        return ()

    def loss(self, parts: Parts, rows: Ints, n: Ints) -> Floats:
        return np.minimum(parts.failure.exposure[rows], CERTAIN_FAILURE)

    def floor(self, parts: Parts, rows: Ints, n: Ints) -> Floats:
        return np.zeros(len(rows))

    def has_a_best_size(self, parts: Parts, rows: Ints) -> Flags:
        return np.ones(len(rows), np.bool_)

    def counts_only_spares(self, parts: Parts, rows: Ints) -> Flags:
        return np.zeros(len(rows), np.bool_)

    def expected_failures(self, parts: Parts, rows: Ints) -> Floats:
        return np.full(len(rows), np.nan)

    def assumptions(self, parts: Parts) -> Mapping[str, Flags | bool]:
        return {"are finished options, taken as given": True}


MODEL = Finished()
