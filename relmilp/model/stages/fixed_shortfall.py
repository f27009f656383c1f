"""A fixed option in the long run: the row gives the whole stage's shortfall, for its own number of units."""

from collections.abc import Iterator

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.measures import AVAILABILITY, BACKORDERS, NO_SHORTAGE
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, RowDeclarations, StageColumn
from relmilp.model.stages.fixed_option import FixedOption
from relmilp.notation.column_spec import beside

SHORTFALL = StageColumn(
    "shortfall",
    "factor",
    "with units, the whole stage's unavailability, backorders or chance of a shortage",
    is_firm=False,
    accepts=beside("units"),
)


class FixedShortfall(FixedOption):
    """A stage of one fixed size, whose row gives its shortfall under the problem's own measure."""

    chosen_by = "units with a shortfall"
    measures = (AVAILABILITY, BACKORDERS, NO_SHORTAGE)
    columns = (SHORTFALL,)
    also_takes = ("units", "quantity")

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


MODEL = FixedShortfall()
