"""A repairable standby stage: the model of `repaired.py`, with extra units that wait until they are needed."""

from collections.abc import Iterator, Mapping

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.measures import AVAILABILITY
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict
from relmilp.model.stages.repaired import CREWS, MTTR, Repaired
from relmilp.model.stages.shared_columns.dormancy import DORMANT, DORMANT_RATE, dormancy
from relmilp.model.stages.shared_columns.wear import LIFE_COLUMNS, SHAPES


class RepairedStandby(Repaired):
    """A repairable stage, judged by availability, whose extra units wait cold or warm until they are needed."""

    redundancy = "standby"
    chosen_by = "standby units that are repaired in place"
    gist = "waiting units take over, and failed ones are repaired in place"
    measures = (AVAILABILITY,)
    columns = (MTTR, CREWS, *LIFE_COLUMNS, DORMANT, DORMANT_RATE)
    description = "are standby and repaired in place: waiting units take over at once, and repair times are exponential"

    def waiting_share(self, parts: PartData, rows: Ints) -> Floats:
        return dormancy(parts, rows)

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        yield from super().conflicts(parts)
        for shape in SHAPES:
            reason = "a unit that waits does not age, so the mean life alone is not enough"
            yield Conflict.between(parts.values[shape] != 1, shape, "standby units that are repaired", reason)

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        is_warm = dormancy(parts, np.arange(len(parts))) > 0
        return {**super().assumptions(parts), "have units that can fail while they wait": is_warm}


MODEL = RepairedStandby()
