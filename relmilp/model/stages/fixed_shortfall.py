"""A fixed option in the long run: the row gives the whole stage's shortfall, for its own number of units."""

from collections.abc import Iterator, Mapping

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.measures import AVAILABILITY, BACKORDERS, NO_SHORTAGE
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, RowDeclarations, StageColumn, StageModel
from relmilp.notation.column_spec import beside

SHORTFALL = StageColumn(
    "shortfall",
    "factor",
    "with units, the whole stage's unavailability, backorders or chance of a shortage",
    is_firm=False,
    accepts=beside("units"),
)


class FixedShortfall(StageModel):
    """A stage of one fixed size, whose row gives its shortfall under the problem's own measure."""

    redundancy = None
    chosen_by = "units with a shortfall"
    gist = "fixed options"
    measures = (AVAILABILITY, BACKORDERS, NO_SHORTAGE)
    columns = (SHORTFALL,)
    also_takes = ("units", "quantity")
    # It has one size only.
    is_monotone = True
    can_mix = False
    replaces_units = False
    shares_stock = False

    def applies_to(self, declared: RowDeclarations) -> Flags:
        return declared.given(SHORTFALL.name)

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        message = "is for a whole stage, so the row needs its number of units. Give units too."
        yield Conflict(~parts.is_fixed, SHORTFALL.name, message)
        is_certain = (parts.values[SHORTFALL.name] >= 1) & parts.measure.is_a_share
        yield Conflict(is_certain, SHORTFALL.name, f"is not below 1, as the {parts.measure.shortfall_noun} must be.")
        is_in_a_fleet = np.full(len(parts), parts.fleet > 1)
        yield Conflict(is_in_a_fleet, SHORTFALL.name, "is not supported with a fleet. Leave out one of the two.")

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        return parts.measure.loss_at(parts.values[SHORTFALL.name][rows])

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        return np.zeros(len(rows))

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        return np.ones(len(rows), np.bool_)

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return np.full(len(rows), np.nan)

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        return {"are fixed options, taken as given": True}


MODEL = FixedShortfall()
