"""A fixed option: the row gives the whole stage's reliability, for its own number of units."""

from collections.abc import Iterable, Mapping

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.hazards import CERTAIN_FAILURE
from relmilp.model.measures import MISSION_RELIABILITY, Measure
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, RowDeclarations, StageColumn, StageModel


class FixedOption(StageModel):
    """A stage of one fixed size, whose row gives the reliability of the whole stage."""

    redundancy = None
    chosen_by = "units"
    gist = "fixed options"
    measures: tuple[Measure, ...] = (MISSION_RELIABILITY,)
    columns: tuple[StageColumn, ...] = ()
    also_takes: tuple[str, ...] = (
        "units",
        "reliability",
        "unreliability",
        "mtbf",
        "failure_rate",
        "duty_cycle",
        "k_factor",
        "quantity",
    )
    # It has one size only.
    is_monotone = True
    can_mix = False
    replaces_units = False
    shares_stock = False

    def applies_to(self, declared: RowDeclarations) -> Flags:
        return declared.given("units")

    def conflicts(self, parts: PartData) -> Iterable[Conflict]:
        return ()

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        return np.minimum(parts.failure.exposure[rows], CERTAIN_FAILURE)

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        return np.zeros(len(rows))

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        return np.ones(len(rows), np.bool_)

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return np.full(len(rows), np.nan)

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        return {"are fixed options, taken as given": True}


MODEL = FixedOption()
